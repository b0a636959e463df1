"""Proves that no branch is missing: every regime's equilibria along the whole range are covered by verified arcs."""

import itertools
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.equilibria import (
    Doubt,
    Regime,
    Regimes,
    Root,
    SearchSpace,
    Sliding,
    doubt_of,
    regimes_of,
    regimes_with,
    settle,
    slidings_of,
    too_many_surfaces,
)
from stoichc.analysis.gradients.branch_search import BranchSearch
from stoichc.analysis.gradients.gradient import Gradient
from stoichc.analysis.proof import Boxes, Prover
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of
from stoichc.native.api import FEASIBLE, LATER, UNKNOWN
from stoichc.progress import Report, stage

# A feasible stretch shorter than this share of the parameter's value is not looked for.
_RESOLUTION = 1e-8
# Undecided boxes within this share of each other are reported as one.
_NEIGHBOURS = 0.02
# Where two branches cross, no amount of work decides, so a gradient gets less than a single setting.
_EFFORT = 0.3
# Branches on a jump start from up to this many of a regime's undecided boxes.
_MOST_STARTS = 24
_ROUND_OFF = 1e-12
_TOGETHER = "these species may be at rest together, as identical ones can"
_LOST = "a branch there could not be followed"


class Arcs(NamedTuple):
    """Boxes of one regime. Each that is not doubtful holds exactly one arc of equilibria, and a point on it."""

    regime: Regime
    boxes: Boxes


class GradientDoubt(NamedTuple):
    doubt: Doubt
    low: float
    high: float


class Cover:
    """`arcs` hold every equilibrium along the gradient, but for those within the `doubts`."""

    def __init__(self, gradient: Gradient, regimes: Regimes, max_species: int | None) -> None:
        setting = gradient.setting
        self._gradient, self._states, self._max_species = gradient, len(setting.system.states), max_species
        self._column = self._states + gradient.places[0]
        self.arcs: list[Arcs] = []
        self.doubts: list[GradientDoubt] = []
        self._on_jumps: list[tuple[float, Regime, Array]] = []
        prover = self._prover(setting, gradient.bounds, _EFFORT)
        with stage("proving", len(regimes.all)) as report:
            for done, regime in enumerate(regimes.all, 1):
                self._add_arcs(regime, prover.roots(regime.roles == UNKNOWN, regime.pins))
                report(done, len(regimes.all))
        for clash in regimes.clashes:
            for low, high in self._clashing(prover.rules_out(clash.species, clash.pins)):
                if first := next(regimes_with(setting, clash, max_species), None):
                    self.doubts.append(GradientDoubt(Doubt(first, _TOGETHER, *gradient.bounds[1:]), low, high))
        values = gradient.low + (gradient.high - gradient.low) * np.array([0.382, 0.001, 1])
        slidings, is_all = slidings_of([gradient.at(value) for value in values], gradient.bounds)
        for sliding in slidings:
            self._cover_jumps(sliding, _EFFORT / len(slidings))
        if not is_all:
            self.doubts.append(GradientDoubt(too_many_surfaces(slidings, max_species), gradient.low, gradient.high))

    def _prover(self, setting: Setting, bounds: tuple[Array, Array, Array], effort: float) -> Prover:
        gradient, prover = self._gradient, Prover(setting, *bounds[1:], effort)
        prover.follow(gradient.places, gradient.low, gradient.high, _RESOLUTION, _RESOLUTION * gradient.finest)
        return prover

    def _add_arcs(self, regime: Regime, boxes: Boxes) -> None:
        if not len(boxes.status) and self.arcs:
            return
        boxes = boxes.take(boxes.doubtful | self._has_everyone(regime, boxes))
        self.arcs.append(Arcs(regime, boxes))
        for part in self._clusters(boxes.take(boxes.doubtful), _NEIGHBOURS) if boxes.doubtful.any() else ():
            self.doubts.append(GradientDoubt(doubt_of(regime, part), *self._span(part)))

    def _has_everyone(self, regime: Regime, boxes: Boxes) -> Bools:
        """A linked population's slopes are 0 without it too, and such an arc belongs to the smaller community."""
        linkage, own = linkage_of(self._gradient.setting), list(regime.community)
        if not linkage.groups:
            return np.ones(len(boxes.status), bool)
        there = (boxes.point[:, own] > _ROUND_OFF * boxes.high[:, own]) | ~np.isin(own, list(linkage.group_of))
        rows = list(map(tuple, there.tolist()))
        whole = {row: linkage.community(itertools.compress(own, row)) == regime.community for row in set(rows)}
        return np.array([whole[row] for row in rows], bool)

    def _cover_jumps(self, sliding: Sliding, effort: float) -> None:
        prover = self._prover(sliding.setting, sliding.bounds, effort)
        regimes = regimes_of(sliding.setting, self._max_species)
        for own in sliding.possible(regimes.all):
            boxes = sliding.boxes(prover.roots(own.roles == UNKNOWN, own.pins))
            for part in self._clusters(boxes.take(boxes.doubtful), _NEIGHBOURS):
                doubt = sliding.doubt(doubt_of(own._replace(roles=own.roles[: self._states]), part))
                self.doubts.append(GradientDoubt(doubt, *self._span(part)))
            doubtful = np.flatnonzero(boxes.doubtful)
            for row in [*np.flatnonzero(~boxes.doubtful), *doubtful[:: len(doubtful) // _MOST_STARTS + 1]]:
                y, at = boxes.point[row, : self._states], float(boxes.point[row, self._column])
                self._on_jumps.append((at, sliding._replace(model=self._gradient.at(at)).regime(own, y), y))
        for clash in regimes.clashes:
            for low, high in self._clashing(sliding.boxes(prover.rules_out(clash.species, clash.pins))):
                if own_regime := next(regimes_with(sliding.setting, clash, self._max_species), None):
                    doubt = sliding.doubt(Doubt(own_regime, _TOGETHER, *sliding.bounds[1:]))
                    self.doubts.append(GradientDoubt(doubt, low, high))

    def _span(self, boxes: Boxes) -> tuple[float, float]:
        return float(boxes.low[:, self._column].min()), float(boxes.high[:, self._column].max())

    def _clusters(self, boxes: Boxes, reach: float) -> list[Boxes]:
        """Those that lie together along the gradient."""
        order = boxes.low[:, self._column].argsort()
        low, high = boxes.low[order, self._column], np.maximum.accumulate(boxes.high[order, self._column])
        gaps = np.flatnonzero(low[1:] - high[:-1] > reach * np.abs(low[1:]))
        return [boxes.take(rows) for rows in np.split(order, gaps + 1) if len(rows)]

    def _clashing(self, boxes: Boxes) -> list[tuple[float, float]]:
        """Where one species takes over from another, both can rest at that one value. That hides no branch."""
        spans = map(self._span, self._clusters(boxes, 0))
        return [(low, high) for low, high in spans if high - low > _RESOLUTION * (abs(high) + self._gradient.finest)]

    def samples(self) -> tuple[Array, Array, Array]:
        """For each arc: the parameter and the states at a point on it, and the length of the range that it spans."""
        boxes = Boxes.joined([boxes.take(~boxes.doubtful) for _, boxes in self.arcs])
        y, low, high = (table[:, : self._states] for table in (boxes.point, boxes.low, boxes.high))
        # What cannot be told from 0 says nothing of a state's size.
        sure = np.where((low > 0) | (high < 0), y, 0.0)
        # An arc that runs across the gradient has a wide box only where round-off blurs it.
        widths, along = (boxes.high - boxes.low)[:, self._column], boxes.held == self._column
        step = (self._gradient.high - self._gradient.low) / self._gradient.steps
        return boxes.point[:, self._column], sure, np.where(along, widths, np.minimum(widths, step))

    def regimes_at(self, at: float) -> list[Regime] | None:
        """Those that may have a root at this value. None if there is any doubt about that."""
        if self._gradient.setting.program.surfaces or any(part.low <= at <= part.high for part in self.doubts):
            return None
        spans = ((regime, boxes.low[:, self._column], boxes.high[:, self._column]) for regime, boxes in self.arcs)
        return [regime for regime, low, high in spans if ((low <= at) & (at <= high)).any()]

    def follow(self, search: BranchSearch, report: Report) -> None:
        """Adds the branch of each arc that none passes through yet."""
        for done, (regime, boxes) in enumerate(self.arcs):
            report(done, len(self.arcs))
            rows = np.flatnonzero(~boxes.doubtful)
            # The longest arcs come first: they are furthest from where the branch ends or is singular.
            rows = rows[np.argsort(boxes.low[rows, self._column] - boxes.high[rows, self._column], kind="stable")]
            seen = 0
            failures: list[int] = []
            while len(rows) and len(failures) < 10:
                for curve in search.curves[seen:]:
                    if curve.tracer.regime is regime and len(rows):
                        points = boxes.point[rows]
                        rows = rows[~curve.tracer.holds_each(curve.rows, points, points[:, self._column])]
                seen = len(search.curves)
                if len(rows):
                    at, y = float(boxes.point[rows[0], self._column]), boxes.point[rows[0], : self._states]
                    failures += [] if self._add(search, regime, y, at) else [rows[0]]
                    rows = rows[1:]
            if failures:
                low, high = boxes.low[[*failures, *rows]].min(axis=0), boxes.high[[*failures, *rows]].max(axis=0)
                doubt = Doubt(regime, _LOST, low[: self._states], high[: self._states])
                self.doubts.append(GradientDoubt(doubt, float(low[self._column]), float(high[self._column])))

    def follow_jumps(self, search: BranchSearch) -> None:
        """Adds the branches of rest states on jumps. An arc where the sides push apart has none."""
        for at, regime, y in self._on_jumps:
            if root := settle(SearchSpace(self._gradient.at(at), self._gradient.bounds), regime, y):
                search.add_root(root, at)

    def note_lost(self, search: BranchSearch) -> None:
        for curve in search.curves:
            for point in curve.ends_that_are("lost"):
                doubt = Doubt(curve.tracer.regime, _LOST, point.y, point.y)
                self.doubts.append(GradientDoubt(doubt, point.at, point.at))

    def _add(self, search: BranchSearch, regime: Regime, y: Array, at: float) -> bool:
        space, later = SearchSpace(self._gradient.at(at), self._gradient.bounds), regime.roles >= LATER
        root = space.refine(regime, np.where(later, space.scale, y))
        y = np.where(later, root.y if root else space.scale, y)
        return search.add_root(Root(regime, y, 0 * y, FEASIBLE), at)
