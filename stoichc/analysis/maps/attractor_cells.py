"""Fills the cells of a map that have no stable equilibrium with what a run settles on."""

import copy
from functools import partial

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Effort, LimitSet, Orbit, classify, typical_sizes
from stoichc.analysis.equilibria import Outcome
from stoichc.analysis.initial import initial_states
from stoichc.analysis.maps.cells import CellSolver
from stoichc.analysis.maps.outcome_grid import OutcomeGrid
from stoichc.analysis.sweeps import Plan, Workers, run_chunk, run_tasks, slices
from stoichc.analysis.trajectories import Periodicity, accuracy
from stoichc.errors import StoichError
from stoichc.progress import stage

_CELLS_AT_ONCE = 128
_TRANSIENT_STEPS = 6000
_EFFORT = Effort(first=150, chaos_from=2000, longest=40_000, spectrum=40_000)


def with_attractors(steady: OutcomeGrid, executor: Workers | None) -> OutcomeGrid:
    cells = np.flatnonzero(np.array([not verdict for verdict in steady.verdicts])[steady.region.ravel()])
    if not len(cells):
        return steady
    rows, columns = np.divmod(cells, steady.shape[1])
    points = np.column_stack([steady.xs[rows], steady.ys[columns]])
    threads = steady.threads if executor is None else 1
    outcomes: dict[int, Outcome] = {}
    result = copy.copy(steady)
    result.settled = {}
    chunks = slices(len(cells), _CELLS_AT_ONCE)
    with stage("attractors", len(cells)) as report:
        for chunk, (kinds, means) in run_tasks(
            chunks, lambda c: partial(_settle_cells, steady.solver, points[c], threads), executor
        ):
            outcomes.update(zip(cells[chunk].tolist(), kinds, strict=True))
            result.settled.update(zip(cells[chunk].tolist(), means, strict=True))
            report(len(outcomes), len(cells))
    verdicts = [
        (outcomes[cell],) if cell in outcomes else steady.verdicts[n] for cell, n in enumerate(steady.region.flat)
    ]
    numbers = {verdict: number for number, verdict in enumerate(dict.fromkeys(verdicts))}
    result.verdicts, result.region = (
        list(numbers),
        np.reshape([numbers[verdict] for verdict in verdicts], steady.shape),
    )
    return result


def _settle_cells(solver: CellSolver, points: Array, threads: int) -> tuple[list[Outcome], Array]:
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
    outcomes, means = [], np.full((len(points), len(setting.system.states) + len(setting.system.values)), np.nan)
    for point, start, end, row in zip(points, starts, ends, means, strict=True):
        here = solver.own_setting(*point) or solver.setting_at(*point)
        # A species that the lanes' answer rounds to 0 may yet come back.
        end = np.where(np.isfinite(end).all(), np.where((end == 0) & (start > 0), 1e-200, end), start)
        try:
            with np.errstate(all="ignore"):
                found = LimitSet(
                    here, classify(Orbit(here, end, typical_sizes(start)), Periodicity(0.0, 0.0), _EFFORT, start), []
                )
            outcomes.append(Outcome(found.present * (found.kind != "undecided"), (), found.kind))
            row[:] = list(found.mean.values())
        except StoichError:
            outcomes.append(Outcome((), (), "undecided"))
    return outcomes, means
