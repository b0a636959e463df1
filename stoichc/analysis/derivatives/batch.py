"""Many runs that differ in a few parameters and initial values, with their derivatives by those."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.analysis.derivatives.library import library_for
from stoichc.analysis.initial import Init, given_states
from stoichc.analysis.setting import Setting
from stoichc.analysis.threads import run_shared
from stoichc.analysis.trajectories import REASONS, accuracy, check_schedule, relative_for_amounts
from stoichc.errors import InputError, unknown
from stoichc.native import api
from stoichc.native.arrays import NULL, pointer, struct
from stoichc.native.build import ffi

# A thread pays for its start once it has about this many operations to do, which take about a millisecond.
_WORK_PER_THREAD = 3e6
# About how many numbers each direction needs for each state and each given, and how many there may be.
_ARRAYS_BY_STATE, _ARRAYS_BY_GIVEN, _MOST_NUMBERS = 40, 4, 200_000_000
_OWN_REASONS = {
    api.NO_DERIVATIVE: "a derivative is not finite",
    api.UNFOLLOWED_SLIDE: "it slides along a switch in a way that derivatives cannot follow",
}
_BATCH, _DOUBLES, _INTS = ffi.typeof("Batch *"), ffi.typeof("double[]"), ffi.typeof("int[]")


class Runs(NamedTuple):
    """`values` are by run, time and what is reported; `derivatives` then by direction. A failed run's are all NaN."""

    values: Array
    derivatives: Array | None
    status: NDArray[np.intc]


class Watched(NamedTuple):
    """One run, with how far it got, and by direction the first time of each doubt in api.h."""

    runs: Runs
    progress: api.Progress
    doubts: Array


class RunBatch:
    """`by` are elements of parameters or states, and `of` of states or derived values. A state means its initial value.

    Where a derivative does not exist, as for a parameter just on a condition, `run` gives that of one side.
    """

    def __init__(
        self,
        setting: Setting,
        by: Sequence[str],
        of: Sequence[str],
        times: Array,
        init: Init = None,
        rtol: float = 1e-8,
        atol: ArrayLike | None = None,
        method: str = "auto",
        max_step: float | None = None,
        max_steps: int | None = None,
    ) -> None:
        self.setting = setting = setting.unrolled()
        self.by, self.of = tuple(by), tuple(of)
        self.times = np.array(inputs.finite_array(times, "the times"))
        if self.times.ndim != 1 or not len(self.times) or (np.diff(self.times, prepend=setting.start) < 0).any():
            raise InputError(f"the times must rise from t = {setting.start:.15g}, when runs begin")
        check_schedule(setting, float(self.times[-1]))
        states, code = len(setting.system.states), setting.code
        self.givens = _givens(setting, init)
        self.slots = [_slot(setting, name) for name in by]
        for slot in (slot for slot, count in Counter(self.slots).items() if count > 1):
            raise InputError(f"`{by[self.slots.index(slot)]}` is named twice")
        if len(by) * (_ARRAYS_BY_STATE * states + _ARRAYS_BY_GIVEN * len(self.givens)) > _MOST_NUMBERS:
            raise InputError(
                f"derivatives by {len(by):,} values at once need too much memory here; take a few at a time"
            )
        report = [_reported(setting, name) for name in of]
        derived = tuple(place - states for place in report if place >= states)
        wanted = accuracy(setting, np.ones(states), rtol, atol, max_step, method)
        wanted = wanted._replace(
            max_steps=limits.STEPS if max_steps is None else inputs.count(max_steps, "`max_steps`")
        )
        native = wanted.native()
        unbounded = np.full(states, np.inf)
        self.library = library_for(setting, self.slots)
        reporting = self.library.reporting(derived)
        fields = {
            "formulas": reporting.formulas,
            "tables": self.library.tables,
            "switch_role": reporting.switch_role,
            "accuracy": native if atol is not None else (*native[:2], NULL, *native[3:]),
            "most_atol": np.concatenate([relative_for_amounts(setting, np.full(states, y), unbounded) for y in (0, 1)]),
            "given": self.givens,
            "slot": np.array([*self.slots, 0], np.intc),
            "report": np.array([*report, 0], np.intc),
            "times": self.times - setting.clock_offset,
            "from": setting.clock_start,
            "offset": setting.clock_offset,
        }
        self._plan = struct(api.Variations, model=code.model, directions=len(by), reported=len(of), **fields)
        self._pointed_to = fields, reporting, wanted
        self._core = code.core
        # Of a run to each of the times, with and without derivatives, when that was last seen.
        self._work = [0.0, 0.0]

    def run(self, values: ArrayLike, count: int | None = None, derivatives: bool = True, threads: int = 1) -> Runs:
        """A run for each row of `values`, to the first `count` of the times."""
        count = len(self.times) if count is None else count
        job, runs, _ = self._job(values, count, derivatives)
        if derivatives and not self._work[True]:
            self._plan.compiled_step = self.library.compiled_step
        size = len(runs.status)
        threads = min(threads, size)
        if threads > 1 and size * count * self._work[derivatives] > 2 * _WORK_PER_THREAD:
            runs.status.fill(api.RUNNING)
            threads = min(threads, int(size * count * self._work[derivatives] / _WORK_PER_THREAD))
            run_shared(self._core.stoichc_share_batch, job, threads, lambda: None)
        elif self._core.stoichc_begin_batch(job):
            run_shared(self._core.stoichc_share_batch, job, max(threads, 1), lambda: None)
        self._work[derivatives] = job.run_work / count
        return runs

    def watch(self, least_size: float, report: Callable[[float], None]) -> Watched:
        """The setting's own run, in which a parameter or initial value that follows a formula still does so.

        `least_size` is as in api.h, and `report` is told the time reached. No other run may be under way.
        """
        job, runs, _ = self._job(self.givens[None, self.slots], len(self.times), True)
        job.progress = progress = struct(api.Progress)
        doubts = np.full((len(self.by), api.DOUBTS), np.inf)
        job.doubts = pointer(doubts)
        self._plan.may_follow, self._plan.least_size = 1, least_size
        try:
            if self._core.stoichc_begin_batch(job):
                run_shared(self._core.stoichc_share_batch, job, 1, lambda: report(progress.t))
        finally:
            self._plan.may_follow, self._plan.least_size = 0, 0.0
        return Watched(runs, progress, doubts)

    def _job(self, values: ArrayLike, count: int, derivatives: bool) -> tuple[api.Batch, Runs, Array]:
        """A short run takes microseconds, so this goes to cffi directly. The last array must outlive the job."""
        table = np.ascontiguousarray(values, np.float64)
        if table.ndim != 2 or table.shape[1] != len(self.by) or not 0 < count <= len(self.times):
            raise ValueError(f"a batch takes rows of {len(self.by)} values, and 1 to {len(self.times)} times")
        shape, view = (len(table), count, len(self.of)), ffi.from_buffer
        runs = Runs(
            np.empty(shape), np.empty((*shape, len(self.by))) if derivatives else None, np.empty(len(table), np.intc)
        )
        changes = view(_DOUBLES, runs.derivatives) if derivatives else NULL
        arrays = view(_DOUBLES, table), view(_DOUBLES, runs.values), changes, view(_INTS, runs.status)
        return ffi.new(_BATCH, (self._plan, len(table), count, *arrays)), runs, table

    @staticmethod
    def why(status: int) -> str:
        return _OWN_REASONS.get(status) or REASONS[status]


def _givens(setting: Setting, init: Init) -> Array:
    """As in compiler/variations/starting.py."""
    starts = np.full((2, len(setting.system.states)), np.nan)
    own = given_states(setting, init)
    for row, values in zip(starts, ({**setting.starts, **dict.fromkeys(setting.excluded, 0.0)}, own), strict=True):
        row[list(values)] = list(values.values())
    for state in setting.excluded.intersection(state for state, value in own.items() if value):
        raise InputError(f"`{setting.names.states.all[state]}` has been left out, so it cannot start at {own[state]:g}")
    return np.concatenate([setting.givens, *starts])


def _slot(setting: Setting, name: str) -> int:
    names = setting.names
    if (own := names.own(name)) in names.parameters.index:
        return names.parameters.index[own]
    if names.states.index.get(own) in setting.excluded:
        raise InputError(f"`{name}` has been left out, so its initial value cannot change; start it at 0 instead")
    if own in names.states.index:
        return len(setting.givens) + len(names.states.all) + names.states.index[own]
    raise unknown("parameter or state", name, names.parameters.all + names.states.all)


def _reported(setting: Setting, name: str) -> int:
    names = setting.names
    if (own := names.own(name)) in names.states.index:
        return names.states.index[own]
    if own in names.values.index:
        return len(names.states.all) + names.values.index[own]
    raise unknown("state or derived value", name, names.reported)
