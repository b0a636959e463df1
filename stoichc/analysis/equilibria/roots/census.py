"""The roots of every regime: proved where that can be done, and from Newton's starts in what is left."""

import itertools
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from stoichc.analysis.equilibria.roots.continua import is_isolated
from stoichc.analysis.equilibria.roots.doubts import Doubt, doubt_of, unsettled_clashes
from stoichc.analysis.equilibria.roots.regimes import Regime, Regimes
from stoichc.analysis.equilibria.roots.search_space import ENCLOSED, Root, SearchSpace
from stoichc.analysis.equilibria.roots.sliding import sliding_rests
from stoichc.analysis.pointwise import inspect, swamped_phrase
from stoichc.analysis.proof import Boxes, Prover
from stoichc.native.api import ABSENT, FEASIBLE, LATER, ON_KINK, UNKNOWN, UNSETTLED
from stoichc.notices import announce
from stoichc.progress import Report

_FEWEST_STARTS, _MOST_STARTS, _START_BUDGET = 40, 160, 12_000
# Newton's method starts in up to this many of a regime's undecided boxes; in a few, to see if there is a continuum.
_MOST_BOX_STARTS, _GLANCES = 300, 8
# A regime that is not decided lists at most this many roots: sin(x) has no end of them.
_MOST_UNPROVED_ROOTS = 1000
# Points enough to tell a regime's continua apart, and to find a stable part of each.
_MOST_ON_CONTINUA = 24
_BATCH, _LONG_SECONDS = 64, 60


def default_starts(regimes: int) -> int:
    return min(max(_START_BUDGET // max(regimes, 1), _FEWEST_STARTS), _MOST_STARTS)


class Census:
    """`starts` is how many of Newton's starts each undecided regime gets; more than usual buys more proof too."""

    def __init__(self, space: SearchSpace, starts: int, effort: float = 1.0) -> None:
        self.space, self._starts, self._effort = space, starts, effort
        self._prover = Prover(space.setting, *space.bounds[1:], effort * max(1, starts / _MOST_STARTS))
        states, excluded = space.setting.system.states, space.setting.excluded
        self._counts = np.array([state.holder not in excluded for state in states])
        self.roots: list[Root] = []
        self.swamped: dict[str, list[Doubt]] = {}
        """Where round-off hides whether there is a root, by the formula that is to blame."""
        self.doubts: list[Doubt] = []
        self.searched: list[Regime] = []
        self.starts_taken, self.cut_short = 0, False

    def take(self, regimes: Regimes, max_species: int | None = None, progress: Report | None = None) -> None:
        # Taken in a scattered order, the first few tell how long all will take.
        order = np.argsort(np.arange(len(regimes.all)) * 0.6180339887 % 1).tolist()
        began = time.monotonic()
        for done, place in enumerate(order, 1):
            self._search(regimes.all[place])
            if done == 4 * _BATCH and (seconds := (time.monotonic() - began) * len(order) / done) > _LONG_SECONDS:
                narrow = "narrow it with `--max-species N` or `--without`"
                announce([f"searching {len(order):,} regimes will take about {seconds / 60:.0f} minutes; {narrow}"])
            if progress and (done % _BATCH == 0 or done == len(order) > _BATCH):
                progress(done, len(order))
        more, doubts = unsettled_clashes(self._prover, self.space.setting, self.space.bounds, regimes, max_species)
        self.doubts += doubts
        for regime in more:
            self._search(regime)
        places = {regime.key: place for place, regime in enumerate([*regimes.all, *more])}
        self.roots.sort(key=lambda root: places[root.regime.key])
        self.doubts.sort(key=lambda doubt: (len(doubt.regime.community), places.get(doubt.regime.key, len(places))))
        if self.space.setting.program.surfaces:
            roots, doubts = sliding_rests(self.space, max_species, self._effort)
            self.roots += roots
            self.doubts += doubts

    def _search(self, regime: Regime) -> None:
        self.searched.append(regime)
        boxes = self._prover.roots(regime.roles == UNKNOWN, regime.pins, partial(self._is_hopeless, regime))
        if not len(boxes.status):
            return
        doubts, sure = len(self.doubts), np.flatnonzero(~boxes.doubtful)
        if boxes.doubtful.any():
            hopeless = boxes.exhausted and self._is_hopeless(regime, boxes)
            self.doubts.append(doubt_of(regime, boxes._replace(exhausted=boxes.exhausted and not hopeless)))
            for formulas, doubt in filter(None, self._swamped_in(regime, boxes)):
                self.swamped.setdefault(formulas, []).append(doubt)
            self.cut_short |= len(sure) > _MOST_UNPROVED_ROOTS
            sure = sure[np.abs(boxes.point[sure, : len(self._counts)]).max(axis=1).argsort()[:_MOST_UNPROVED_ROOTS]]
        roots = [root for row in sure.tolist() for root in self._completed(regime, boxes, row)]
        if len(self.doubts) > doubts:
            roots = [
                root._replace(distinct=root.distinct and is_isolated(self.space, root._replace(distinct=False)))
                for root in roots
            ]
        self._keep(regime, roots + (self._from_starts(regime, boxes, roots) if boxes.doubtful.any() else []), doubts)

    def _keep(self, regime: Regime, roots: list[Root], earlier_doubts: int) -> None:
        for root in roots:
            if not (formulas := self.space.swamped(root)):
                self.roots.append(root)
                continue
            doubt = Doubt(regime, swamped_phrase(formulas), root.y, root.y)
            self.swamped.setdefault(formulas, []).append(doubt)
            if len(self.doubts) == earlier_doubts:
                self.doubts.append(doubt)

    def _refined_in(self, regime: Regime, boxes: Boxes, most: int) -> list[Root | None]:
        """By Newton's method, from a spread of the undecided boxes."""
        points, space = boxes.point[boxes.doubtful, : len(self._counts)], self.space
        return [
            space.refine(regime, np.where(regime.roles >= LATER, space.scale, y))
            for y in points[:: -(-len(points) // most)]
        ]

    def _swamped_in(self, regime: Regime, boxes: Boxes) -> Iterator[tuple[str, Doubt] | None]:
        """For each of a spread of the undecided boxes, the formula that round-off swamps there, if any."""
        rows, count = np.flatnonzero(boxes.doubtful), len(self._counts)
        for row in rows[:: -(-len(rows) // _GLANCES)]:
            low, high, y = (table[row, :count] for table in (boxes.low, boxes.high, boxes.point))
            formulas = self.space.swamped(
                Root(regime, np.where(regime.roles >= LATER, self.space.scale, y), np.zeros(count), 0)
            )
            yield (formulas, Doubt(regime, swamped_phrase(formulas), low, high)) if formulas else None

    def _is_hopeless(self, regime: Regime, boxes: Boxes) -> bool:
        return all(self._swamped_in(regime, boxes)) or self._holds_continuum(regime, boxes)

    def _holds_continuum(self, regime: Regime, boxes: Boxes) -> bool:
        roots = (root for root in self._refined_in(regime, boxes, _GLANCES) if root and root.flags & FEASIBLE)
        return any(not is_isolated(self.space, root) and not self.space.is_on_asymptote(root) for root in roots)

    def _completed(self, regime: Regime, boxes: Boxes, row: int) -> Iterator[Root]:
        """A proved root, once for each steady value of the absent species' quotas."""
        count, later = len(self._counts), regime.roles >= LATER
        low, high, middle = (table[row, :count] for table in (boxes.low, boxes.high, boxes.point))
        distinct, ends, guess = (
            not boxes.status[row] & ON_KINK,
            [(low, high)],
            np.where(later, self.space.scale, middle),
        )
        proved = regime.roles < LATER
        if (wanted := (regime.roles > LATER) & self._counts).any():
            quotas = self._prover.quotas(wanted, low, high)
            if quotas.doubtful.any():
                self.doubts.append(Doubt(regime, "an absent species' quota has no one steady value", low, high))
            elif len(quotas.status):
                proved, ends = proved | wanted, list(zip(quotas.low[:, :count], quotas.high[:, :count], strict=True))
        for low, high in ends:
            middle = np.where(proved, low / 2 + high / 2, guess)
            refined = self.space.refine(regime, middle) or Root(
                regime, middle, 0 * middle, UNSETTLED * bool(later.any())
            )
            # Newton's method on the compiled model often lands on the very number, such as 1.
            y = np.where(~proved | ((low <= refined.y) & (refined.y <= high)), refined.y, middle)
            y[proved & (low <= 0) & (high >= 0)] = 0
            uncertainty = np.where(proved, np.maximum(high - low, np.spacing(np.abs(y))), refined.uncertainty)
            flags = FEASIBLE | ENCLOSED | refined.flags & UNSETTLED * (not proved.all())
            root = Root(regime, y, uncertainty * (regime.roles != ABSENT), flags, distinct)
            if self.space.is_its_own(root) and self._is_at_rest(root):
                yield root

    def _is_at_rest(self, root: Root) -> bool:
        """Clearing denominators lets in points where one is 0. Those count if the rates fade there."""
        setting, unknown = self.space.setting, root.regime.roles == UNKNOWN
        seen = inspect(setting, root.y, root.regime.pins)
        with np.errstate(all="ignore"):
            slack = 1e-6 * seen.sizes.rates + np.nan_to_num(np.abs(seen.jacobian)) @ root.uncertainty
            if np.isfinite(seen.values.rates[unknown]).all():
                return not (np.abs(seen.values.rates) > slack)[unknown].any()
            near, nearer = (
                inspect(setting, np.where(unknown & (root.y == 0), gap, root.y), root.regime.pins)
                for gap in (1e-40, 1e-80)
            )
            fading = np.abs(nearer.values.rates) <= 1e-6 * np.maximum(np.abs(near.values.rates), nearer.sizes.rates)
        return bool((fading & np.isfinite(nearer.values.rates))[unknown].all())

    def _from_starts(self, regime: Regime, boxes: Boxes, known: list[Root]) -> list[Root]:
        """Only a root in an undecided box can be a true one."""
        space, count, unknown = self.space, len(self._counts), regime.roles == UNKNOWN
        low, high = (table[boxes.doubtful, :count][:, unknown] for table in (boxes.low, boxes.high))
        searched, refined = space.search(regime, self._starts), self._refined_in(regime, boxes, _MOST_BOX_STARTS)
        self.starts_taken += searched.starts + len(refined)
        found: list[Root] = []
        taken = np.reshape([root.y for root in known], (-1, count))
        singular = 0
        for root in (*searched.roots, *refined):
            if not root or not root.flags & FEASIBLE or len(found) + len(known) >= _MOST_UNPROVED_ROOTS:
                continue
            close = (np.abs(taken - root.y) <= 1e-4 * (np.abs(root.y) + space.scale))[:, unknown].all(axis=1)
            if any(space.same(other, root) for other in itertools.compress([*known, *found], np.ravel(close))):
                continue
            y, slack = root.y[unknown], (4 * root.uncertainty + 1e-6 * np.abs(root.y))[unknown]
            if not ((low <= y + slack) & (y - slack <= high)).all(axis=1).any() or space.is_on_asymptote(root):
                continue
            singular += not (isolated := is_isolated(space, root))
            if isolated or singular <= _MOST_ON_CONTINUA:
                found.append(root)
                taken = np.vstack([taken, root.y])
            elif singular > _MOST_BOX_STARTS:
                break
        self.cut_short |= searched.cut_short and not singular
        return found
