"""Many runs, each with its own parameters."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.accuracy import METHODS, REASONS, SCIPY_METHODS, Accuracy, accuracy
from stoichc.analysis.initial import given_states, initial_states
from stoichc.analysis.inputs import Array
from stoichc.analysis.point import derived_values
from stoichc.analysis.result import Column, announce
from stoichc.analysis.setting import Setting
from stoichc.analysis.simulate import DEFAULT_UNTIL, Series
from stoichc.analysis.threads import Progress, run_shared, thread_count
from stoichc.errors import InputError, listing
from stoichc.native.arrays import pointer, struct

_CHUNK_NUMBERS = 1 << 20
# Past this, the unrolled kernel takes longer to build than it is likely to save.
_MOST_LANE_STATES = 32


class Grid:
    """The broadcast arrays of a sweep. They are flattened a chunk at a time, to bound the memory."""

    def __init__(self, setting: Setting, vary: Mapping[str, Any]) -> None:
        arrays = {inputs.tidy(name): inputs.finite_array(value, f"`{name}`").copy() for name, value in vary.items()}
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
        self.states = {place: name for name in arrays for place in setting.names.states.find(name)}
        self.parameters = {
            place: name
            for name in arrays
            if name not in self.states.values()
            for place in setting.parameter_places(name)
        }

    def flat(self, name: str, rows: slice = slice(None)) -> Array:
        values: Array = np.broadcast_to(self.arrays[name], self.shape).flat[rows]
        return values

    def chunks(self) -> Iterator[slice]:
        size = max(256, _CHUNK_NUMBERS // (len(self.setting.givens) + 4 * len(self.setting.system.states)))
        return (slice(first, min(first + size, self.runs)) for first in range(0, self.runs, size))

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


class Sweep(Series):
    """`y` holds the final states: runs by states, NaN where a run failed. `status` is 0 where it did not."""

    _view = "sweep"

    def __init__(self, grid: Grid, until: float, ends: Ends, notices: list[str]) -> None:
        self._setting, self._grid, self.until, self.notices = grid.setting, grid, until, tuple(notices)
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
        grid, node = self._grid, self._setting.system.parameters[place].node
        if place in grid.parameters:
            return grid.flat(grid.parameters[place])
        parts = [(grid.setting.evaluate([node], grid.givens(c).T)[0], c.stop - c.start) for c in grid.chunks()]
        return np.concatenate([np.broadcast_to(*part) for part in parts])

    def _varied(self) -> list[Column]:
        names, grid = self._setting.names, self._grid
        columns = []
        for name in grid.arrays:
            is_state = name in grid.states.values()
            group = names.states if is_state else names.parameters
            unit = group.labels[group.find(name)[0]].unit
            columns.append(Column(f"initial {name}" if is_state else name, unit, grid.flat(name)))
        return columns

    def _columns(self) -> list[Column]:
        return [*self._varied(), *self._value_columns(), Column("status", "", self.reasons)]

    def _fields(self) -> dict[str, Any]:
        return {
            "until": self.until,
            "shape": self.shape,
            "vary": {name: self._grid.flat(name) for name in self._grid.arrays},
            "states": self.states,
            "y": self.y,
            "values": {column.name: column.values for column in self._value_columns()},
            "status": self.status,
            "reasons": self.reasons,
            "reached": self.reached,
        }


class Plan(NamedTuple):
    """All that a chunk of runs needs."""

    grid: Grid
    until: float
    given: dict[int, Any]
    accuracy: Accuracy


def sweep(
    setting: Setting,
    vary: Mapping[str, Any],
    *,
    until: Any,
    init: Any,
    rtol: Any,
    atol: Any,
    method: str,
    max_step: Any,
    threads: Any,
    progress: Progress | None,
) -> Sweep:
    if method in SCIPY_METHODS:
        raise InputError(f"a sweep runs in C, so its method is {listing(METHODS, 'or')}, not {method}")
    grid, given = Grid(setting, inputs.mapping(vary, "what to vary")), given_states(setting, init)
    end = DEFAULT_UNTIL if until is None else inputs.positive(until, "`until`")
    typical = np.nan_to_num(initial_states(setting, setting.givens, given, 1).y[:, 0])
    plan = Plan(grid, end, given, accuracy(setting, typical, rtol, atol, max_step, method))
    workers = thread_count(threads)
    ends = Ends(np.empty((grid.runs, len(typical))), np.empty(grid.runs, np.intc), np.empty(grid.runs))
    notices: dict[str, None] = {}
    for rows in grid.chunks():
        part, found = run_chunk(plan, rows, workers, progress)
        notices |= dict.fromkeys(found)
        ends.y[rows], ends.status[rows], ends.reached[rows] = part
    if progress:
        progress(grid.runs, grid.runs)
    said = [*notices, *_failure_notices(grid, ends)]
    announce(said)
    return Sweep(grid, end, ends, said)


def run_chunk(plan: Plan, rows: slice, threads: int, progress: Progress | None = None) -> tuple[Ends, list[str]]:
    grid, setting, runs = plan.grid, plan.grid.setting, rows.stop - rows.start
    code, givens = setting.code, grid.givens(rows)
    given = plan.given | {place: grid.flat(name, rows) for place, name in grid.states.items()}
    start = initial_states(setting, givens.T, given, runs)
    ends = Ends(np.ascontiguousarray(start.y.T), np.full(runs, code.core.RUNNING, np.intc), np.zeros(runs))
    for refused in start.faults.values():
        ends.status[refused] = code.core.BAD_START
    tolerances = plan.accuracy._replace(atol=pointer(plan.accuracy.atol))
    job = struct(
        "Sweep", model=code.model, accuracy=tolerances, until=plan.until, count=runs, given=givens, **ends._asdict()
    )

    def poll() -> None:
        if progress:
            progress(rows.start + job.finished, grid.runs)

    if _suits_lanes(setting):
        run_shared(code.lanes.stoichc_lanes, job, min(threads, runs), poll)
    if (ends.status == code.core.RUNNING).any():
        run_shared(code.core.stoichc_sweep, job, min(threads, runs), poll)
    ends.y[ends.status != 0] = np.nan
    return ends, [*start.notices, *_end_notices(setting, ends, givens, plan.accuracy)]


def _suits_lanes(setting: Setting) -> bool:
    """Lanes aim at a switch and land near it, which is exact enough for a kink but not for a jump."""
    small = len(setting.system.states) <= _MOST_LANE_STATES and len(setting.program.switches) <= 4 * _MOST_LANE_STATES
    return small and not any(switch.jump for switch in setting.program.switches)


def _end_notices(setting: Setting, ends: Ends, givens: Array, wanted: Accuracy) -> list[str]:
    """A sweep keeps no trajectories, so budgets and appetites are checked where each run ends."""
    system, code = setting.system, setting.code
    breached = np.zeros((len(ends.y), len(system.budgets) + len(system.appetites)), np.intc)
    arrays: tuple[Any, ...] = givens, ends.reached, ends.y, breached
    code.core.stoichc_audit_ends(code.model, wanted.rtol, len(ends.y), *map(pointer, arrays))
    pools = [index for index, state in enumerate(system.states) if state.kind == "pool"]
    overdrawn = [budget.nutrient for place, budget in enumerate(system.budgets) if breached[:, place].any()]
    overdrawn += [f"`{setting.names.states.all[i]}`" for i in pools if (ends.y[:, i] < -1e4 * wanted.atol[i]).any()]
    return [f"in some runs, {name} is taken up even when none is left" for name in overdrawn] + [
        f"in some runs, `{setting.names.states.all[appetite.state]}` builds in more {appetite.nutrient} than it eats"
        for place, appetite in enumerate(system.appetites, len(system.budgets))
        if (breached[:, place] * ends.y[:, appetite.state] > 0).any()
    ]


def _failure_notices(grid: Grid, ends: Ends) -> Iterator[str]:
    for status in sorted(set(ends.status[ends.status != 0].tolist())):
        failed = ends.status == status
        first = slice(int(failed.argmax()), int(failed.argmax()) + 1)
        where = ", ".join(f"{name} = {grid.flat(name, first)[0]:.6g}" for name in grid.arrays)
        yield (
            f"{failed.sum():,} of {grid.runs:,} runs failed ({REASONS[status]}), and their states are NaN; "
            f"the first has {where} and stopped at t = {ends.reached[first][0]:.6g}"
        )
