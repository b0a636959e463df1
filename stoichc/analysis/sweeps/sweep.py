"""Many runs, each with its own parameters."""

import math
import os
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.answer import Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.clock import moment
from stoichc.analysis.initial import Init, given_states, initial_states
from stoichc.analysis.pointwise import derived_values
from stoichc.analysis.setting import Setting
from stoichc.analysis.sweeps.batch import Plan, run_chunk
from stoichc.analysis.sweeps.checkpoint import Checkpoint, fingerprint
from stoichc.analysis.sweeps.chunks import Task, run_chunks, slices
from stoichc.analysis.sweeps.executors import Workers
from stoichc.analysis.threads import thread_count
from stoichc.analysis.trajectories import (
    METHODS,
    REASONS,
    SCIPY_METHODS,
    Coarseness,
    StateRows,
    accuracy,
    check_schedule,
    coarse_grid_over,
    coarseness_in,
    end_of_run,
    has_layers,
    relative_for_amounts,
)
from stoichc.compiler.lanes.kernel import MOST_INLINE_STATES
from stoichc.errors import InputError, listing
from stoichc.notices import announce
from stoichc.progress import Report

_CHUNK_NUMBERS = 1 << 20
_SMALLEST_CHUNK, _LARGEST_SHARED_CHUNK = 32, 8192


class Grid:
    """The broadcast arrays of a sweep. They are flattened a chunk at a time, to bound the memory."""

    def __init__(
        self, setting: Setting, vary: Mapping[str, ArrayLike], labels: Mapping[str, list[str]] | None = None
    ) -> None:
        """`labels` are the columns of a table that only name its runs."""
        self.labels = labels or {}
        arrays = {
            setting.names.own(name): inputs.finite_array(value, f"`{name}`").copy() for name, value in vary.items()
        }
        if not arrays:
            raise InputError("a sweep needs at least one parameter to vary")
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = listing(f"`{name}` {array.shape}" for name, array in arrays.items())
            raise InputError(f"the shapes of {shapes} do not broadcast; for a grid, use numpy.meshgrid") from None
        self.setting, self.arrays, self.runs = setting, arrays, math.prod(self.shape)
        if not self.runs:
            raise InputError("the sweep has no runs: an array of values is empty")
        if self.runs > limits.GRID_CELLS or self.runs * len(setting.system.states) > limits.OUTPUT_NUMBERS:
            raise InputError(
                f"{self.runs:,} runs pass the limit of {limits.GRID_CELLS:,} runs "
                f"or {limits.OUTPUT_NUMBERS:,} numbers in a result"
            )
        names = setting.names.families_first(arrays)
        self.states = {place: name for name in names for place in setting.names.states.find(name)}
        self.parameters = {
            place: name
            for name in names
            if name not in self.states.values()
            for place in setting.parameter_places(name)
        }

    def flat(self, name: str, rows: slice = slice(None)) -> Array:
        values: Array = np.broadcast_to(self.arrays[name], self.shape).flat[rows]
        return values

    def chunk_size(self) -> int:
        return max(256, _CHUNK_NUMBERS // (len(self.setting.givens) + 4 * len(self.setting.system.states)))

    def chunks(self) -> list[slice]:
        return slices(self.runs, self.chunk_size())

    def givens(self, rows: slice) -> Array:
        """Runs by givens."""
        givens = np.tile(self.setting.givens, (rows.stop - rows.start, 1))
        for place, name in self.parameters.items():
            givens[:, place] = self.flat(name, rows)
        return givens


class Ends(NamedTuple):
    y: Array
    status: NDArray[np.intc]
    reached: Array


class FinalStates(StateRows):
    """`y` holds the final states: runs by states, NaN where a run failed. `status` is 0 where it did not.

    With a window, `mean`, `minimum` and `maximum` have an array for each state and derived value.
    """

    def __init__(self, grid: Grid, plan: Plan, ends: Ends, summary: Array | None, notices: list[str]) -> None:
        self.setting, self._grid, self.notices = grid.setting, grid, tuple(notices)
        self.until, self.window, self.accuracy = plan.until, plan.window or None, plan.accuracy
        names = self.setting.names.reported
        self.mean, self.minimum, self.maximum = (
            {} if summary is None else dict(zip(names, summary[row], strict=True)) for row in range(3)
        )
        self.y, self.status, self.reached = ends
        self.shape = grid.shape

    @property
    def reasons(self) -> list[str]:
        """Each run's status in words."""
        return [REASONS[status] for status in self.status.tolist()]

    @cached_property
    def _derived(self) -> Array:
        grid = self._grid
        parts = [derived_values(grid.setting, self.reached[c], self.y[c], grid.givens(c)) for c in grid.chunks()]
        return np.concatenate(parts)

    def _parameter(self, place: int) -> Array:
        grid, node = self._grid, self.setting.system.parameters[place].node
        if place in grid.parameters:
            return grid.flat(grid.parameters[place])
        parts = [(grid.setting.evaluate([node], grid.givens(c).T)[0], c.stop - c.start) for c in grid.chunks()]
        return np.concatenate([np.broadcast_to(*part) for part in parts])

    def givens_of(self, run: int) -> Array:
        givens: Array = self._grid.givens(slice(run, run + 1))[0]
        return givens

    def varied(self) -> list[Column[Array]]:
        names, grid = self.setting.names, self._grid
        columns = []
        for name in grid.arrays:
            heading = f"initial {name}" if name in grid.states.values() else name
            columns.append(Column(heading, names.labels(name)[0].unit, grid.flat(name)))
        return columns

    def labels(self) -> list[Column[list[str]]]:
        return [Column(name, "", cells) for name, cells in self._grid.labels.items()]

    def columns(self) -> list[Column[Cells]]:
        values = self.value_columns()
        kept = [
            Column(f"{word} {column.name}", column.unit, table[column.name])
            for column in values
            for word, table in (("mean", self.mean), ("minimum", self.minimum), ("maximum", self.maximum))
            if table
        ]
        return [*self.labels(), *self.varied(), *values, *kept, Column("status", "", self.reasons)]

    def dimensions(self) -> dict[str, int]:
        along: dict[int, str] = {}
        for column in self.varied():
            grid = column.values.reshape(self.shape)
            changing = [axis for axis in range(grid.ndim) if np.ptp(grid, axis=axis).any()]
            if len(changing) == 1 and len(np.unique(grid)) == self.shape[changing[0]]:
                along.setdefault(changing[0], column.name)
        is_grid = along and len(along) == len(self.shape) == len(self._grid.arrays)
        return {along[axis]: size for axis, size in enumerate(self.shape)} if is_grid else {"run": len(self.y)}

    def fields(self) -> Json:
        return {
            "until": self.until,
            "shape": self.shape,
            "vary": {name: self._grid.flat(name) for name in self._grid.arrays},
            "labels": dict(self._grid.labels),
            "states": self.states,
            "y": self.y,
            "values": {column.name: column.values for column in self.value_columns()},
            "status": self.status,
            "reasons": self.reasons,
            **{name: getattr(self, name) for name in ("reached", "window", "mean", "minimum", "maximum")},
        }


def run_sweep(
    setting: Setting,
    vary: Mapping[str, ArrayLike] | str | os.PathLike[str],
    *,
    until: float | None,
    init: Init,
    rtol: float,
    atol: ArrayLike | None,
    method: str,
    max_step: float | None,
    window: float | None,
    threads: int | None,
    executor: Workers | None,
    checkpoint: str | os.PathLike[str] | None,
    progress: Report | None,
    quiet: bool = False,
) -> FinalStates:
    """With `quiet`, its notices are not announced."""
    if method in SCIPY_METHODS:
        raise InputError(f"a sweep runs in C, so its method is {listing(METHODS, 'or')}, not {method}")
    labels, of_table = None, list[str]()
    if isinstance(vary, str | os.PathLike):
        from stoichc.analysis.sweeps.run_table import read_runs

        vary = table = read_runs(setting, vary)
        labels, of_table = table.labels, table.notices
        announce(of_table)
    space = setting.system.space
    if space and space.kind == "patches" and len(setting.system.states) <= MOST_INLINE_STATES:
        # A few patches leave the lanes free for runs.
        setting = setting.unrolled()
    grid, given = Grid(setting, inputs.mapping(vary, "what to vary"), labels), given_states(setting, init)
    end = end_of_run(setting, until)
    span = 0.0 if window is None else inputs.positive(window, "`window`")
    if span > end - setting.start + 2 * math.ulp(setting.start) or (span and end - span == end):
        lasts = f"lasts {end - setting.start:g}" if setting.start else f"ends at {end:g}"
        raise InputError(f"`window` must be a part of the run, which {lasts}, not {span:g}")
    typical = np.nan_to_num(initial_states(setting, setting.givens, given, 1).y[:, 0])
    wanted = accuracy(setting, typical, rtol, atol, max_step, method)
    # A checkpoint is named by the tolerances as they were asked for.
    used = wanted if atol is not None else wanted._replace(atol=relative_for_amounts(setting, typical, wanted.atol))
    cores = thread_count(1 if threads is None and executor is not None else threads)
    plan = Plan(setting, end, span, used, cores, setting.start)
    size, kept = grid.chunk_size(), None
    if executor is not None or checkpoint is not None:
        size = min(size, max(_SMALLEST_CHUNK, min(grid.runs // 64, _LARGEST_SHARED_CHUNK)))
    if checkpoint is not None:
        axes = [part for name, array in grid.arrays.items() for part in (name, array.shape, array)]
        kept = Checkpoint(
            checkpoint, fingerprint(setting, "sweep", end, span, *wanted, sorted(given.items()), *axes), size
        )
    finished = 0

    def task_for(rows: slice) -> Task:
        starts = given | {place: grid.flat(name, rows) for place, name in grid.states.items()}
        report = (lambda runs: progress(finished + runs, grid.runs)) if progress and executor is None else None
        return partial(run_chunk, plan, grid.givens(rows), starts, report)

    ends = Ends(np.empty((grid.runs, len(typical))), np.empty(grid.runs, np.intc), np.empty(grid.runs))
    summary = np.empty((3, len(typical) + len(setting.system.values), grid.runs)) if span else None
    timed = grid.chunks() if setting.system.events or setting.system.forcings or setting.clock_start else []
    notices = {notice for rows in timed for notice in check_schedule(setting, end, grid.givens(rows).T)}
    layers = [Coarseness()] * (grid.runs * has_layers(setting))
    for rows, part in run_chunks(slices(grid.runs, kept.chunk_size if kept else size), task_for, executor, kept):
        ends.y[rows], ends.status[rows], ends.reached[rows] = part["y"], part["status"], part["reached"]
        if summary is not None:
            summary[:, :, rows] = part["summary"].transpose(1, 2, 0)[:, : summary.shape[1]]
        notices.update(part["notices"].tolist())
        if layers:
            layers[rows] = coarseness_in(part, rows.stop - rows.start)
        finished += rows.stop - rows.start
        if progress:
            progress(finished, grid.runs)
    said = [*sorted(notices), *_failure_notices(grid, ends)]
    if layers:
        said += coarse_grid_over(setting, {name: grid.flat(name) for name in grid.arrays}, layers)
    announce(() if quiet else said)
    return FinalStates(
        grid, plan._replace(accuracy=wanted), ends, summary, [*of_table, *(kept.notices if kept else ()), *said]
    )


def _failure_notices(grid: Grid, ends: Ends) -> Iterator[str]:
    for status in sorted(set(ends.status[ends.status != 0].tolist())):
        failed = ends.status == status
        first = slice(int(failed.argmax()), int(failed.argmax()) + 1)
        where = ", ".join(f"{name} = {grid.flat(name, first)[0]:.6g}" for name in grid.arrays)
        yield (
            f"{failed.sum():,} of {grid.runs:,} runs failed ({REASONS[status]}), and their states are NaN; "
            f"the first has {where} and stopped at t = {moment(grid.setting, ends.reached[first][0])}"
        )
