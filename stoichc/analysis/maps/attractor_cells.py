"""Fills the cells of a map that have no stable equilibrium with what a run settles on."""

from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Effort, LimitSet, Orbit, classify, typical_sizes
from stoichc.analysis.equilibria import Outcome, SteadyState
from stoichc.analysis.initial import initial_states
from stoichc.analysis.maps.boundaries import Cell, Edge, Point, differing
from stoichc.analysis.maps.cells import CellSolver
from stoichc.analysis.maps.crossings import between, end_of_outcome, smoothed
from stoichc.analysis.maps.laps import close
from stoichc.analysis.maps.outcome_grid import OutcomeGrid, numbered
from stoichc.analysis.maps.steady_grid import SteadyGrid
from stoichc.analysis.setting import Setting
from stoichc.analysis.sweeps import Plan, Workers, run_chunk, run_tasks, slices
from stoichc.analysis.trajectories import Periodicity, accuracy
from stoichc.errors import StoichError
from stoichc.notices import announce
from stoichc.progress import stage

_CELLS_AT_ONCE, _LARGEST_SPECK = 128, 3
_TRANSIENT_STEPS = 6000
_EFFORT = Effort(first=150, chaos_from=2000, longest=40_000, spectrum=40_000)
_MORE_EFFORT = Effort(first=16_000, chaos_from=16_000, longest=32_000, spectrum=100_000)


class _Settled(NamedTuple):
    """`y` is on the attractor, and `period` is 0 unless that is a cycle. An undecided run may have a `leaning`."""

    outcome: Outcome
    means: Array
    y: Array
    sizes: Array
    period: float
    leaning: Outcome | None = None


class AttractorGrid(OutcomeGrid):
    def __init__(self, steady: SteadyGrid, found: dict[Cell, _Settled]) -> None:
        verdicts = [
            (found[cell].outcome,) if cell in found else steady.verdicts[number]
            for cell, number in np.ndenumerate(steady.region)
        ]
        super().__init__(steady.setting, steady.axes, *numbered(verdicts))
        self._steady, self._attractors, self.search, self.notices = steady, found, steady.search, steady.notices

    def outcomes(self, i: int, j: int) -> list[SteadyState]:
        return self._steady.outcomes(i, j)

    @cached_property
    def surfaces(self) -> Array:
        table = self._steady.surfaces.copy()
        for (i, j), one in self._attractors.items():
            table[i * self.shape[1] + j] = np.where(np.isfinite(one.means), one.means, np.nan)
        return table

    @np.errstate(all="ignore")
    def crossings(self) -> dict[Edge, Point]:
        """Between two attractors, where a species can invade a cycle. The edge of chaos is known only to a cell."""
        edges = [edge for edge in differing(self.region) if all(cell in self._attractors for cell in edge)]
        with stage("locating boundaries", aside=True):
            shares = {edge: share for edge in edges if (share := self._invasion(edge)) is not None}
        rest = [edge for edge in edges if edge not in shares]
        shares.update(zip(rest, smoothed(self.region, rest), strict=True))
        steady = self._steady.crossings_of(self.region, self.verdicts)
        return steady | {edge: between(self.xs, self.ys, edge, share) for edge, share in shares.items()}

    def _invasion(self, edge: Edge) -> float | None:
        for way in (edge, edge[::-1]):
            own, other = (self._attractors[cell] for cell in way)
            if own.period and set(other.outcome.present) - set(own.outcome.present):
                growth = partial(self._invaders_growth, way, [own])
                if (first := growth(0.0)) is not None and first < 0 and (growth(1.0) or 0) > 0:
                    share = end_of_outcome(growth, first)
                    return share if share is None or way == edge else 1 - share
        return None

    def _invaders_growth(self, edge: Edge, path: list[_Settled], share: float) -> float | None:
        last, setting = path[-1], self._steady.solver.setting_at(*between(self.xs, self.ys, edge, share))
        if not (lap := close(Orbit(setting, last.y, last.sizes), last.period, forced=False)):
            return None
        path.append(last._replace(y=lap.start.y, period=lap.period))
        return max(lap.invasion.values(), default=None)


def with_attractors(steady: SteadyGrid, executor: Workers | None) -> OutcomeGrid:
    cells = np.argwhere(np.array([not verdict for verdict in steady.verdicts])[steady.region])
    if not len(cells):
        return steady
    points = np.column_stack([steady.xs[cells[:, 0]], steady.ys[cells[:, 1]]])
    threads = steady.threads if executor is None else 1
    found: dict[Cell, _Settled] = {}
    chunks = slices(len(cells), _CELLS_AT_ONCE)
    with stage("attractors", len(cells)) as report:
        for chunk, own in run_tasks(
            chunks, lambda c: partial(_settle_cells, steady.solver, points[c], threads), executor
        ):
            found.update(zip(map(tuple, cells[chunk].tolist()), own, strict=True))
            report(len(found), len(cells))
    result = AttractorGrid(steady, found | (decided := _specks_decided(steady, found)))
    if count := sum(one.leaning == one.outcome for one in decided.values()):
        notice = (
            f"{count} cell{'s' * (count > 1)} on the edge of chaos went by the sign of an exponent within its error"
        )
        announce([notice])
        result.notices += (notice,)
    return result


def _specks_decided(steady: SteadyGrid, found: dict[Cell, _Settled]) -> dict[Cell, _Settled]:
    """An undecided cell among decided ones is near a threshold, where runs settle slowly, so it gets a longer run.
    At the very edge of chaos no run is long enough, and either of the two that meet there is as right as a cell is."""
    decided = {}
    specks = [cell for cell, one in found.items() if one.outcome.stability == "undecided"]
    with stage("undecided cells", len(specks), aside=True) as report:
        for done, (i, j) in enumerate(specks, 1):
            around = [found[c].outcome for c in product(range(i - 1, i + 2), range(j - 1, j + 2)) if c in found]
            if sum(one.stability == "undecided" for one in around) <= _LARGEST_SPECK:
                point = steady.xs[i], steady.ys[j]
                setting = steady.solver.own_setting(*point) or steady.solver.setting_at(*point)
                start = initial_states(setting, setting.givens, {}, 1).y[:, 0]
                new = _settle(setting, start, found[i, j].y, _MORE_EFFORT)
                if new.leaning and new.leaning._replace(stability="chaos") in around:
                    new = new._replace(outcome=new.leaning)
                decided[i, j] = new
            report(done, len(specks))
    return decided


def _settle_cells(solver: CellSolver, points: Array, threads: int) -> list[_Settled]:
    """The lanes take all the runs through their transients together. Each is then told apart in a few swings."""
    setting = solver.setting
    givens = solver.givens_at(points[:, 0], points[:, 1])
    starts = initial_states(setting, givens.T, {}, len(points)).y.T
    middle = len(points) // 2
    scout = Orbit(
        solver.setting_at(points[middle, 0], points[middle, 1]), starts[middle], typical_sizes(starts[middle])
    )
    try:
        scout.advance(1e30, 1e-7, _TRANSIENT_STEPS)
        plan = Plan(
            setting,
            scout.t,
            0.0,
            accuracy(setting, starts[middle], 1e-7, None, None, "auto")._replace(max_steps=50 * _TRANSIENT_STEPS),
            threads,
        )
        ends = run_chunk(plan, givens, {})["y"]
    except StoichError:
        ends = starts
    return [
        _settle(solver.own_setting(*point) or solver.setting_at(*point), start, end)
        for point, start, end in zip(points, starts, ends, strict=True)
    ]


@np.errstate(all="ignore")
def _settle(setting: Setting, start: Array, end: Array, effort: Effort = _EFFORT) -> _Settled:
    # A species that the lanes' answer rounds to 0 may yet come back.
    end = np.where(np.isfinite(end).all(), np.where((end == 0) & (start > 0), 1e-200, end), start)
    unknown = np.full(len(setting.names.reported), np.nan)
    try:
        found = classify(Orbit(setting, end, typical_sizes(start)), Periodicity(0.0, 0.0), effort, start)
        limit = LimitSet(setting, found, [])
    except StoichError:
        return _Settled(Outcome((), (), "undecided"), unknown, start, start, 0.0)
    outcome = Outcome(limit.present * (found.kind != "undecided"), (), found.kind)
    period = found.cycle.period if found.cycle and found.kind == "cycle" else 0.0
    settled = _Settled(outcome, np.array(list(limit.mean.values())), found.orbit.y, found.orbit.sizes, period)
    if found.kind != "undecided" or found.unbounded or found.cycle or len(found.lyapunov) < 2:
        return settled
    # One of the two largest exponents is the 0 along the run.
    return settled._replace(leaning=Outcome(limit.present, (), "chaos" if found.lyapunov[:2].sum() > 0 else "cycle"))
