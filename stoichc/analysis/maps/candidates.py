"""Roots that nothing can invade, at many pairs of parameter values, and the C that finds and refines them."""

import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.equilibria import Regime, SearchSpace, rare_growth
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of, linked_among
from stoichc.analysis.sweeps import Arrays
from stoichc.analysis.threads import run_shared
from stoichc.native import api
from stoichc.native.api import DELICATE, FEASIBLE
from stoichc.native.arrays import pointer, struct

Number = TypeVar("Number", bound=np.generic)

BAND_ROWS = 16
_STARTS = 16
# The values of a MapJob's `failed`.
_NO_MEMORY, _TOO_MANY_ROOTS = 1, 2
_ROUND_OFF = 1e-100
_SEARCH_BUDGET, _FRESH_BUDGET = 40_000, 200_000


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


class CandidateFinder:
    """`places` holds the elements of the parameters along the first and the second axis."""

    def __init__(
        self,
        setting: Setting,
        places: tuple[list[int], list[int]],
        regimes: list[Regime],
        bounds: tuple[Array, Array, Array],
    ) -> None:
        self.setting, self.places, self.regimes, self.bounds = setting, places, regimes, bounds
        self._axis = np.zeros(len(setting.givens) + 1, np.intc)
        self._axis[places[0]], self._axis[places[1]] = 1, 2
        left_out = [bool({i, state.holder} & setting.excluded) for i, state in enumerate(setting.system.states)]
        self._excluded = np.array(left_out, np.intc)
        self._roles = np.array([regime.roles for regime in self.regimes])
        self._pins = np.array([regime.pins for regime in self.regimes])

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
            if job.failed == _NO_MEMORY:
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
        return Candidates(place[order], regime[order], y[order], flags[order]), job.failed == _TOO_MANY_ROOTS

    def examine(self, points: Array, found: Candidates) -> tuple[Array, Array]:
        """Refines the guesses in place, and gives each candidate's modes and the Jacobian of its slopes."""
        count, states = found.y.shape
        modes, jacobians = np.empty((count, len(self.setting.program.switches))), np.empty((count, states, states))
        arrays = points[found.place], found.regime, found.y, found.flags, modes, jacobians
        self.setting.code.core.stoichc_examine(job := self._job(), count, *map(pointer, arrays))
        if job.failed == _NO_MEMORY:
            raise MemoryError
        if linkage_of(self.setting).groups:
            with np.errstate(all="ignore"):
                for regime in np.unique(found.regime).tolist():
                    self._mend_linked(points, found, jacobians, regime)
        return modes, jacobians

    def _mend_linked(self, points: Array, found: Candidates, jacobians: Array, number: int) -> None:
        """Drops the roots of a regime that a smaller one has. Where the growth of an absent population is not linear,
        puts its rate for its block of the Jacobian."""
        regime, linkage = self.regimes[number], linkage_of(self.setting)
        rows, own = np.flatnonzero((found.regime == number) & (found.flags != 0)), list(regime.community)
        if not len(rows):
            return
        patterns, which = distinct_rows(found.y[rows][:, own] > _ROUND_OFF * self.bounds[0][own])
        alone = [state for state in own if state not in linkage.group_of]
        whole = [linkage.community([*alone, *itertools.compress(own, row)]) == regime.community for row in patterns]
        found.flags[rows[~np.array(whole)[which]]] = 0
        rows = rows[np.array(whole)[which]]
        givens = self.givens_at(*points[found.place[rows]].T)
        for members in linked_among(self.setting, np.flatnonzero(regime.roles == api.ABSENT).tolist()):
            block, rare, places = np.ix_(members, members), None, range(len(rows))
            for count, place in enumerate([*places[len(rows) // 2 :], *places[: len(rows) // 2][::-1]]):
                row, constants = rows[place], self.setting.prepare(givens[place])
                rare = rare_growth(self.setting, found.y[row], members, regime.pins, constants, rare)
                if not count and rare.is_linear and np.allclose(rare.matrix, jacobians[row][block], 1e-9, 0):
                    break
                jacobians[row][block] = rare.rate * np.eye(len(members))
                found.y[row] = rare.with_quotas(self.setting, found.y[row])


def by_eigenvalues(jacobians: Array) -> tuple[Bools, Bools, Bools]:
    """Which are beyond doubt stable, which centres, and which unstable."""
    jacobians[~np.isfinite(jacobians).all(axis=(1, 2))] = 0
    values = np.linalg.eigvals(jacobians)
    lead = values[np.arange(len(values)), values.real.argmax(axis=1)]
    size = np.abs(values).max(axis=1)
    is_centre = (np.abs(lead.real) <= 1e-15 * size) & (np.abs(lead.imag) > 1e-3 * size)
    return lead.real < -1e-9 * size, is_centre, lead.real > 1e-9 * size


def distinct_rows(rows: NDArray[Number]) -> tuple[NDArray[Number], Ints]:
    """As numpy.unique along rows, but quick where the same row comes many times running."""
    changes = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
    distinct, which = np.unique(rows[changes], axis=0, return_inverse=True)
    return distinct, which.ravel()[np.cumsum(changes) - 1]
