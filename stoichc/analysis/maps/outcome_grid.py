"""The outcomes over a grid of two parameters."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import VERDICTS, SteadyState, Verdict, check_parameters
from stoichc.analysis.maps.boundaries import Boundary, Cell, Outline, Point, outline_through, steady_crossings
from stoichc.analysis.maps.candidates import BAND_ROWS, Candidates
from stoichc.analysis.maps.cells import CellSolver, Judged
from stoichc.analysis.maps.proved_cells import MapReport, proved_candidates
from stoichc.analysis.pointwise import derived_values
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import conserved, reduced
from stoichc.analysis.sweeps import Arrays, Checkpoint, Task, Workers, fingerprint, run_chunks, slices
from stoichc.analysis.threads import thread_count
from stoichc.errors import InputError, unknown
from stoichc.notices import announce
from stoichc.progress import stage

_FINE, _MOST_REGIMES_TO_REFINE = 200, 300


class OutcomeGrid(Answer):
    """`region[i, j]` numbers a cell's entry in `regions`, with `i` along the first parameter."""

    search: MapReport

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
        self.setting, self.solver, self._found, self.threads = solver.setting, solver, found, threads
        self.axes = axes
        self.xs, self.ys = axes.values()
        self.shape = (len(self.xs), len(self.ys))
        self._stands, self._on_jumps = judged.stands, judged.on_jumps
        self.settled: dict[int, Array] = {}
        numbers, firsts = np.unique(judged.region, return_index=True)
        self.verdicts = list(dict.fromkeys([*known, *(judged.verdicts[n] for n in numbers[firsts.argsort()])]))
        places = {verdict: place for place, verdict in enumerate(self.verdicts)}
        self.region = np.array([places.get(verdict, -1) for verdict in judged.verdicts])[judged.region].reshape(
            self.shape
        )

    @property
    def regions(self) -> list[Json]:
        """For each region: its `outcomes` (none, one, or alternatives), any `attractor`, and its count of `cells`."""
        counts = np.bincount(self.region.ravel()).tolist()
        return [
            {
                "outcomes": [outcome.to_dict() for outcome in verdict if outcome.stability in VERDICTS],
                "attractor": next(
                    ({"kind": o.stability, "present": list(o.present)} for o in verdict if o.stability not in VERDICTS),
                    None,
                ),
                "cells": count,
            }
            for verdict, count in zip(self.verdicts, counts, strict=True)
        ]

    def cell(self, i: int, j: int) -> tuple[int, int]:
        """Checked, and counted from the start."""
        for index, (name, line) in zip((i, j), self.axes.items(), strict=True):
            if not -len(line) <= inputs.count(index, "a cell's index", -len(line)) < len(line):
                raise InputError(f"the map has {len(line)} values of `{name}`, so there is no index {index}")
        return int(i) % self.shape[0], int(j) % self.shape[1]

    def outcomes(self, i: int, j: int) -> list[SteadyState]:
        """The outcomes of one cell."""
        i, j = self.cell(i, j)
        return self.solver.equilibria_at(float(self.xs[i]), float(self.ys[j]), self._found.at(i * self.shape[1] + j))

    @cached_property
    def outline(self) -> Outline:
        with stage("locating boundaries", aside=True):
            return outline_through(self.crossings(), self.xs, self.ys, self.region)

    def crossings(self) -> dict[tuple[Cell, Cell], Point]:
        return steady_crossings(self.solver, self.xs, self.ys, self.region, self.verdicts, self._found, self.threads)

    @property
    def boundaries(self) -> list[Boundary]:
        """The curves between regions, located to a thousandth of a cell."""
        return self.outline.boundaries

    @cached_property
    def fine(self) -> "OutcomeGrid":
        """The map to draw. A coarse grid is subdivided, as a region narrower than a cell has no smooth outline."""
        lines = {name: _subdivided(line) for name, line in self.axes.items()}
        if (
            self.settled
            or min(self.shape) < 2
            or min(self.shape) >= _FINE
            or len(self.solver.regimes) > _MOST_REGIMES_TO_REFINE
        ):
            return self
        xs, ys = lines.values()
        part = self.solver.survey(xs, ys, slice(0, len(xs)), self.threads)
        return _assembled(self.solver, lines, [part], self.threads, self.verdicts)

    @cached_property
    def _surfaces(self) -> Array:
        """Cells by states and derived values."""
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
        for cell, means in self.settled.items():
            table[cell] = means
        return np.where(np.isfinite(table), table, np.nan)

    def __getitem__(self, name: str) -> Array:
        """A state or derived value in each cell; its mean on an attractor; else NaN without one single outcome."""
        names = self.setting.names
        places = self.setting.code.once("reported", lambda: {own: place for place, own in enumerate(names.reported)})
        if names.own(name) not in places:
            raise unknown("state or derived value", name, names.reported)
        return self._surfaces[:, places[names.own(name)]].reshape(self.shape)

    def columns(self) -> list[Column[Cells]]:
        names, region = self.setting.names, self.region.ravel()
        grids = np.meshgrid(self.xs, self.ys, indexing="ij")
        units = [names.parameters.labels[self.setting.parameter_places(name)[0]].unit for name in self.axes]
        words = {
            "present": [" | ".join(" ".join(o.present) or "none" for o in verdict) for verdict in self.verdicts],
            "limitation": [" | ".join(", ".join(map(" ".join, o.limitation)) for o in v) for v in self.verdicts],
            "stability": [" | ".join(outcome.stability for outcome in verdict) for verdict in self.verdicts],
        }
        return [
            *(Column(name, unit, grid.ravel()) for name, unit, grid in zip(self.axes, units, grids, strict=True)),
            Column("region", "", region),
            *(Column(name, "", np.array(texts, object)[region]) for name, texts in words.items()),
            *(Column(n.name, n.unit, self[n.name].ravel()) for n in names.states.labels + names.values.labels),
        ]

    def dimensions(self) -> dict[str, int]:
        return dict(zip(self.axes, self.region.shape, strict=True))

    def fields(self) -> Json:
        boundaries = [boundary._asdict() for boundary in self.boundaries]
        return {
            "axes": self.axes,
            "shape": self.shape,
            "regions": self.regions,
            "region": self.region,
            "boundaries": boundaries,
            "search": self.search,
            "conserved": conserved(self.setting),
        }


def map_axes(setting: Setting, vary: Mapping[str, ArrayLike]) -> dict[str, Array]:
    if len(inputs.mapping(vary, "what to vary")) != 2:
        raise InputError(f"a map needs two parameters, not {len(vary)}; `thresholds` follows one")
    axes = {
        setting.names.parameters.own(name): np.array(inputs.finite_array(line, f"`{name}`"), ndmin=1)
        for name, line in vary.items()
    }
    first, *others = (setting.parameter_places(name) for name in axes)
    if not others or set(first) & set(others[0]):
        raise InputError("a map needs two different parameters")
    for name, line in axes.items():
        if line.ndim != 1 or not len(line) or (len(line) > 1 and not np.ptp(line)):
            raise InputError(f"the range of `{name}` is empty, or is not a plain list of values")
    cells = np.prod([float(len(line)) for line in axes.values()])
    if cells > limits.GRID_CELLS or 2 * cells * len(setting.system.states) > limits.OUTPUT_NUMBERS:
        raise InputError(
            f"{cells:,.0f} cells pass the limit of {limits.GRID_CELLS:,}, or of {limits.OUTPUT_NUMBERS:,} numbers"
        )
    return axes


def map_outcomes(
    setting: Setting,
    vary: Mapping[str, ArrayLike],
    threads: int | None = None,
    max_species: int | None = None,
    executor: Workers | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> OutcomeGrid:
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
) -> OutcomeGrid:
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
    result = OutcomeGrid(solver, axes, found, judged, threads, known)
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
