"""The map of stable equilibria, from the complete search."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.equilibria import SteadyState, Verdict, check_parameters
from stoichc.analysis.maps.boundaries import Edge, Point, steady_crossings
from stoichc.analysis.maps.candidates import BAND_ROWS, Candidates
from stoichc.analysis.maps.cells import CellSolver, Judged
from stoichc.analysis.maps.outcome_grid import OutcomeGrid, map_axes
from stoichc.analysis.maps.proved_cells import proved_candidates
from stoichc.analysis.pointwise import derived_values
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import reduced
from stoichc.analysis.sweeps import Arrays, Checkpoint, Task, Workers, fingerprint, run_chunks, slices
from stoichc.analysis.threads import thread_count
from stoichc.notices import announce
from stoichc.progress import stage

_FINE, _MOST_REGIMES_TO_REFINE = 200, 300


class SteadyGrid(OutcomeGrid):
    def __init__(
        self,
        solver: CellSolver,
        axes: dict[str, Array],
        found: Candidates,
        judged: Judged,
        threads: int,
        known: Sequence[Verdict],
    ) -> None:
        """Regions are numbered as in `known`, and then as they are first met."""
        numbers, firsts = np.unique(judged.region, return_index=True)
        verdicts = list(dict.fromkeys([*known, *(judged.verdicts[n] for n in numbers[firsts.argsort()])]))
        places = {verdict: place for place, verdict in enumerate(verdicts)}
        region = np.array([places.get(verdict, -1) for verdict in judged.verdicts])[judged.region]
        super().__init__(solver.setting, axes, verdicts, region)
        self.solver, self._found, self.threads = solver, found, threads
        self._stands, self._on_jumps = judged.stands, judged.on_jumps

    def outcomes(self, i: int, j: int) -> list[SteadyState]:
        i, j = self.cell(i, j)
        return self.solver.equilibria_at(float(self.xs[i]), float(self.ys[j]), self._found.at(i * self.shape[1] + j))

    def crossings(self) -> dict[Edge, Point]:
        return self.crossings_of(self.region, self.verdicts)

    def crossings_of(self, region: Ints, verdicts: list[Verdict]) -> dict[Edge, Point]:
        """Of these regions, which may tell more cells apart than its own do."""
        with stage("locating boundaries", aside=True):
            return steady_crossings(self.solver, self.xs, self.ys, region, verdicts, self._found, self.threads)

    @cached_property
    def fine(self) -> OutcomeGrid:
        """A coarse grid is subdivided, as a region narrower than a cell has no smooth outline."""
        lines = {name: _subdivided(line) for name, line in self.axes.items()}
        if min(self.shape) < 2 or min(self.shape) >= _FINE or len(self.solver.regimes) > _MOST_REGIMES_TO_REFINE:
            return self
        xs, ys = lines.values()
        part = self.solver.survey(xs, ys, slice(0, len(xs)), self.threads)
        return _assembled(self.solver, lines, [part], self.threads, self.verdicts)

    @cached_property
    def surfaces(self) -> Array:
        setting, single = self.setting, np.array([len(verdict) == 1 for verdict in self.verdicts])
        found = self._found.take(self._stands & single[self.region.ravel()[self._found.place]])
        sliding = np.flatnonzero(~np.isnan(self._on_jumps).all(axis=1))
        sliding = sliding[single[self.region.ravel()[sliding]]]
        cells, y = np.append(found.place, sliding), np.vstack([found.y, self._on_jumps[sliding]])
        rows, columns = np.divmod(cells, self.shape[1])
        givens = self.solver.givens_at(self.xs[rows], self.ys[columns])
        table = np.full((self.region.size, len(setting.system.states) + len(setting.system.values)), np.nan)
        table[cells] = np.hstack([y, derived_values(setting, np.zeros(len(givens)), y, givens)])
        for cell in np.flatnonzero(self.solver.apart(_points(self.xs, self.ys)) & single[self.region.ravel()]).tolist():
            if len(outcomes := self.outcomes(*divmod(cell, self.shape[1]))) == 1:
                table[cell] = list(outcomes[0].values.values())
        return np.where(np.isfinite(table), table, np.nan)


def map_outcomes(
    setting: Setting,
    vary: Mapping[str, ArrayLike],
    threads: int | None = None,
    max_species: int | None = None,
    executor: Workers | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> SteadyGrid:
    setting.require_no_time("outcome maps")
    axes = map_axes(setting, vary)
    (first, xs), (second, ys) = axes.items()
    most = None if max_species is None else inputs.count(max_species, "`max_species`", 0)
    places = setting.parameter_places(first), setting.parameter_places(second)
    solver = CellSolver(reduced(setting, [*places[0], *places[1]]), places, most)
    for x in (xs.min(), xs.max()):
        for y in (ys.min(), ys.max()):
            check_parameters(solver.setting_at(x, y))
    workers = thread_count(1 if threads is None and executor is not None else threads)
    size, kept, finished = len(xs), None, 0
    if executor is not None or checkpoint is not None:
        size = BAND_ROWS * (workers if executor is None else 1)
    if checkpoint is not None:
        # Release 1.0.0 knew no totals, so its chunks of a model with some are worked out again.
        needs = ["totals"] * bool(solver.setting.system.totals)
        kept = Checkpoint(
            checkpoint, fingerprint(setting, "map", first, xs, second, ys, -1 if most is None else most), size, needs
        )

    cells = len(xs) * len(ys)

    def task_for(rows: slice) -> Task:
        within = (lambda done: report(finished + done, cells)) if executor is None else None
        return partial(solver.survey, xs, ys, rows, workers, within)

    parts = {}
    with stage("cells", cells) as report:
        for rows, part in run_chunks(slices(len(xs), kept.chunk_size if kept else size), task_for, executor, kept):
            parts[rows.start] = part
            finished += (rows.stop - rows.start) * len(ys)
            report(finished, cells)
    result = _assembled(solver, axes, [parts.pop(start) for start in sorted(parts)], thread_count(threads), ())
    announce(result.notices)
    result.notices = (*(kept.notices if kept else ()), *result.notices)
    return result


def _assembled(
    solver: CellSolver, axes: dict[str, Array], parts: list[Arrays], threads: int, known: Sequence[Verdict]
) -> SteadyGrid:
    """Verdicts are `known` only for the finer map that is drawn."""
    xs, ys = axes.values()
    crowded = any(part["crowded"] for part in parts)
    found = Candidates._make(np.concatenate([part.pop(f) for part in parts]) for f in Candidates._fields)
    with stage("proving", aside=True):
        proved, report = proved_candidates(solver, xs, ys)
    with stage("comparing neighbours", aside=True):
        found = solver.spread(xs, ys, solver.joined(found, proved))
    solver.span(xs, ys, threads)
    judged = solver.judge(_points(xs, ys), found, threads, to_draw=bool(known))
    result = SteadyGrid(solver, axes, found, judged, threads, known)
    result.search = report
    result.notices = ("some cells have too many equilibria to follow, so outcomes may be missing",) * (
        crowded and not report["proved"]
    )
    if solver.max_species is not None:
        result.notices += (f"communities of more than {solver.max_species} species were not searched",)
    return result


def _points(xs: Array, ys: Array) -> Array:
    return np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)


def _subdivided(line: Array) -> Array:
    parts = -(-_FINE // len(line))
    return np.interp(np.arange((len(line) - 1) * parts + 1) / parts, np.arange(len(line)), np.sort(line))
