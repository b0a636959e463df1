"""Outcomes at many pairs of parameter values: C finds the candidates, and their eigenvalues decide."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.conserved import lack_weights, reduced, released
from stoichc.analysis.equilibria import (
    VERDICTS,
    Outcome,
    SearchSpace,
    SteadyState,
    Verdict,
    find_equilibria,
    from_roots,
    regimes_of,
    search_bounds,
    verdict_of,
)
from stoichc.analysis.limitations import bits, structure_of
from stoichc.analysis.setting import Setting
from stoichc.analysis.sweeps import Arrays
from stoichc.analysis.threads import run_shared
from stoichc.native import api
from stoichc.native.api import DELICATE, FEASIBLE
from stoichc.native.arrays import pointer, struct
from stoichc.progress import stage

Number = TypeVar("Number", bound=np.generic)

BAND_ROWS = 16
_STABLE, _NEUTRAL, _UNSTABLE, _DOUBTFUL = range(4)
_STARTS = 16
_SEARCH_BUDGET, _FRESH_BUDGET = 40_000, 200_000
_CHUNK_NUMBERS = 1 << 18


class Candidates(NamedTuple):
    """Roots that nothing can invade, in order of `place`. Flags of 0 mark a guess, yet to be refined."""

    place: Ints
    regime: Ints
    y: Array
    flags: Ints

    def take(self, rows: slice | Ints | Bools) -> "Candidates":
        return Candidates._make(part[rows] for part in self)

    def at(self, place: int) -> "Candidates":
        return self.take(slice(*np.searchsorted(self.place, [place, place + 1])))


class Judged(NamedTuple):
    """`region` numbers each place's verdict. `stands` marks the candidates that are outcomes."""

    region: Ints
    verdicts: list[Verdict]
    stands: NDArray[np.bool_]


class CellSolver:
    """`places` holds the elements of the parameters along the first and the second axis."""

    def __init__(self, setting: Setting, places: tuple[list[int], list[int]], max_species: int | None) -> None:
        self.setting, self.places, self.max_species = setting, places, max_species
        self.regimes = regimes_of(setting, max_species).all
        self.bounds = search_bounds(setting)
        self._axis = np.zeros(len(setting.givens) + 1, np.intc)
        self._axis[places[0]], self._axis[places[1]] = 1, 2
        left_out = [bool({i, state.holder} & setting.excluded) for i, state in enumerate(setting.system.states)]
        self._excluded = np.array(left_out, np.intc)
        self._roles = np.array([regime.roles for regime in self.regimes])
        self._pins = np.array([regime.pins for regime in self.regimes])

    def __reduce__(self) -> tuple[object, ...]:
        return CellSolver, (self.setting, self.places, self.max_species)

    def _job(self, **fields: object) -> api.MapJob:
        space = SearchSpace(self.setting, self.bounds).native[0]
        shared = {"given": self.setting.givens, "axis": self._axis, "excluded": self._excluded}
        return struct(
            api.MapJob, space=space, regimes=len(self.regimes), roles=self._roles, pins=self._pins, **shared, **fields
        )

    def setting_at(self, x: float, y: float) -> Setting:
        return self.setting.with_overrides(
            dict.fromkeys(self.places[0], float(x)) | dict.fromkeys(self.places[1], float(y))
        )

    def givens_at(self, xs: Array, ys: Array) -> Array:
        """Points by givens."""
        givens = np.tile(self.setting.givens, (len(xs), 1))
        givens[:, self.places[0]], givens[:, self.places[1]] = xs[:, None], ys[:, None]
        return givens

    def apart(self, points: Array) -> Bools:
        """The places where the totals have no weights, as with an exchange of 0. Each needs totals of its own."""
        if not self.setting.system.totals:
            return np.zeros(len(points), bool)
        return lack_weights(self.setting, self.givens_at(points[:, 0], points[:, 1]))

    def own_setting(self, x: float, y: float) -> Setting | None:
        """Of a place that is `apart`."""
        return reduced(released(self.setting_at(x, y))) if self.apart(np.array([[x, y]]))[0] else None

    def survey(
        self, xs: Array, ys: Array, rows: slice, threads: int, report: Callable[[int], None] | None = None
    ) -> Arrays:
        """The candidates in some rows of a grid; and whether some regime was too `crowded` with roots."""
        # A small map can afford a search in every cell. The budgets are in starts of a model of 5 states.
        work, regimes = len(xs) * len(ys) * max(0.2, len(self.setting.system.states) / 5) ** 2, len(self.regimes)
        effort = {
            "starts": _STARTS,
            "search_every": int(np.clip(work * regimes * _STARTS // _SEARCH_BUDGET, 1, 2048)),
            "fresh_starts": float(np.clip(_FRESH_BUDGET / (work * regimes**0.5), 0.5, 8 * regimes)),
        }
        none = Candidates(
            np.zeros(0, np.int64), np.zeros(0, np.intc), np.zeros((0, len(self._excluded))), np.zeros(0, np.intc)
        )
        function = self.setting.code.core.stoichc_survey
        found, crowded = self._collect(function, xs[rows], ys, none, threads, report, rows_before=rows.start, **effort)
        return {
            **found._replace(place=found.place + rows.start * len(ys))._asdict(),
            "crowded": np.array(crowded),
            "totals": np.array(len(self.setting.system.totals)),
        }

    def joined(self, found: Candidates, more: Candidates) -> Candidates:
        """With those of `more`, all true roots, that it lacks. They are marked for the full treatment."""
        new = [
            row
            for row, (place, regime, y) in enumerate(zip(more.place.tolist(), more.regime, more.y, strict=True))
            if not ((own := found.at(place)).regime == regime)[
                np.isclose(own.y, y, 1e-6, 1e-12 * self.bounds[0]).all(axis=1)
            ].any()
        ]
        marked = more.take(np.array(new, int))._replace(flags=np.full(len(new), FEASIBLE | DELICATE, np.intc))
        both = Candidates._make(np.concatenate(parts) for parts in zip(found, marked, strict=True))
        return both.take(np.argsort(both.place, kind="stable")) if new else found

    def spread(self, xs: Array, ys: Array, found: Candidates) -> Candidates:
        """With those that the neighbouring cells' candidates lead to."""
        return self._collect(self.setting.code.core.stoichc_spread, xs, ys, found, 1, None)[0]

    def _collect(
        self,
        function: Callable[[api.MapJob], None],
        xs: Array,
        ys: Array,
        known: Candidates,
        threads: int,
        report: Callable[[int], None] | None,
        **fields: object,
    ) -> tuple[Candidates, bool]:
        """Runs a native pass that adds to the candidates, with more room if it needs it."""
        cells, count = len(xs) * len(ys), len(known.place)
        grid = {"xs": xs, "ys": ys, "rows": len(xs), "columns": len(ys), "band_rows": BAND_ROWS}
        capacity = max(count + cells // 8, 0 if count else 2 * cells) + 1000
        while True:
            first, following = np.full(cells, -1, np.longlong), np.full(capacity, -1, np.longlong)
            regime, flags, y = (
                np.empty(capacity, np.intc),
                np.empty(capacity, np.intc),
                np.empty((capacity, known.y.shape[1])),
            )
            regime[:count], flags[:count], y[:count] = known.regime, known.flags, known.y
            followed = np.flatnonzero(known.place[1:] == known.place[:-1])
            following[followed] = followed + 1
            first[known.place] = np.searchsorted(known.place, known.place)
            lists = {"first": first, "following": following, "regime": regime, "flags": flags, "y": y}
            job = self._job(capacity=capacity, count=count, **grid, **lists, **fields)
            run_shared(function, job, threads, lambda: report(job.finished) if report else None)  # noqa: B023 (called at once)
            if job.failed == 1:
                raise MemoryError
            if job.count < capacity:
                break
            capacity = 2 * job.count
        place, link, cell = np.empty(job.count, np.int64), first, np.arange(cells)
        while len(link):
            link, cell = link[link >= 0], cell[link >= 0]
            place[link] = cell
            link = following[link]
        order = np.lexsort((y[: job.count].sum(axis=1), regime[: job.count], place))
        return Candidates(place[order], regime[order], y[order], flags[order]), job.failed == 2

    def equilibria_at(self, x: float, y: float, candidates: Candidates) -> list[SteadyState]:
        """The outcomes of one place, with all the care that `equilibria` takes."""
        if own := self.own_setting(x, y):
            return list(find_equilibria(own, self.max_species).outcomes)
        space = SearchSpace(self.setting_at(x, y), self.bounds)
        roots = [space.refine(self.regimes[r], guess) for r, guess in zip(candidates.regime, candidates.y, strict=True)]
        found = from_roots(space, [r for r in roots if r and r.flags & FEASIBLE], max_species=self.max_species)
        return [equilibrium for equilibrium in found if equilibrium.stability != "unstable"]

    def judge(self, points: Array, found: Candidates, threads: int) -> Judged:
        """`points` has the two parameters of each place. Guesses among the candidates are refined in place."""
        states, switches = found.y.shape[1], len(self.setting.program.switches)
        size = max(1, _CHUNK_NUMBERS // (states**2 + switches))
        parts = [found.take(slice(first, first + size)) for first in range(0, len(found.place), size)]
        examined = []
        with ThreadPoolExecutor(threads) as pool, stage("judging stability", aside=True) as report:
            for one in pool.map(lambda part: self._examine(points, part), parts):
                examined.append(one)
                report(len(examined), float(len(parts)))
        numbers: dict[Outcome, int] = {}
        kinds = np.concatenate(
            [np.zeros(0, int)]
            + [
                np.array([code if isinstance(code, int) else numbers.setdefault(code, len(numbers)) for code in codes])[
                    which
                ]
                for codes, which in examined
            ]
        )
        stands, doubtful = kinds >= 0, self.apart(points)
        doubtful[found.place[kinds == -_DOUBTFUL]] = True
        stands[1:] &= ~(
            (found.place[1:] == found.place[:-1]) & np.isclose(found.y[1:], found.y[:-1], 1e-7, 0).all(axis=1)
        )
        table = _padded(found.place[stands], kinds[stands], len(points))
        rows, region = _distinct(np.sort(table, axis=1))
        outcomes = list(numbers)
        verdicts = {verdict_of([outcomes[kind] for kind in row if kind >= 0]): None for row in rows.tolist()}
        known = {verdict: number for number, verdict in enumerate(verdicts)}
        close_calls = np.flatnonzero(doubtful).tolist()
        with stage("close calls", aside=True) as report:
            for done, place in enumerate(close_calls):
                report(done, len(close_calls))
                careful = self.equilibria_at(points[place, 0], points[place, 1], found.at(place))
                region[place] = known.setdefault(verdict_of([Outcome.of(e) for e in careful]), len(known))
                span = slice(*np.searchsorted(found.place, [place, place + 1]))
                stands[span] = [any(np.allclose(y, e.y, 1e-6, 0) for e in careful) for y in found.y[span]]
        return Judged(region, list(known), stands)

    def _examine(self, points: Array, part: Candidates) -> tuple[list[Outcome | int], Ints]:
        """The distinct results among these candidates, and which is whose. A number stands for no outcome."""
        setting, (count, states) = self.setting, part.y.shape
        modes, jacobians = np.empty((count, len(setting.program.switches))), np.empty((count, states, states))
        arrays = points[part.place], part.regime, part.y, part.flags, modes, jacobians
        setting.code.core.stoichc_examine(self._job(), count, *map(pointer, arrays))
        verdict = _verdicts(jacobians)
        verdict[part.flags & DELICATE != 0] = _DOUBTFUL
        verdict[part.flags == 0] = _UNSTABLE
        species = [s.state for s in setting.system.species]
        rows, which = _distinct(np.column_stack([verdict, part.y[:, species] == 0, np.nan_to_num(modes)]))
        codes: list[Outcome | int] = []
        for row in rows:
            absent = [state for state, gone in zip(species, row[1:], strict=False) if gone]
            present = tuple(setting.names.states.all[state] for state in species if state not in absent)
            limitation = structure_of(setting).limitation(bits(absent), row[1 + len(species) :])
            stands = row[0] in (_STABLE, _NEUTRAL)
            codes.append(Outcome(present, tuple(limitation.items()), VERDICTS[int(row[0])]) if stands else -int(row[0]))
        return codes, which


def _verdicts(jacobians: Array) -> Ints:
    """By eigenvalues where they leave no doubt."""
    regular = np.isfinite(jacobians).all(axis=(1, 2))
    jacobians[~regular] = 0
    values = np.linalg.eigvals(jacobians)
    lead = values[np.arange(len(values)), values.real.argmax(axis=1)]
    size = np.abs(values).max(axis=1)
    verdict = np.where(lead.real < -1e-9 * size, _STABLE, np.where(lead.real > 1e-9 * size, _UNSTABLE, _DOUBTFUL))
    verdict[(np.abs(lead.real) <= 1e-15 * size) & (np.abs(lead.imag) > 1e-3 * size)] = _NEUTRAL
    return verdict


def _distinct(rows: NDArray[Number]) -> tuple[NDArray[Number], Ints]:
    """As numpy.unique along rows, but quick where the same row comes many times running."""
    changes = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
    distinct, which = np.unique(rows[changes], axis=0, return_inverse=True)
    return distinct, which.ravel()[np.cumsum(changes) - 1]


def _padded(place: Ints, values: Ints, places: int) -> Ints:
    """A row of values for each place, filled up with -1."""
    rank = np.arange(len(place)) - np.searchsorted(place, place)
    table = np.full((places, rank.max(initial=0) + 1), -1)
    table[place, rank] = values
    return table
