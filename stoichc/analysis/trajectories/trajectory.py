"""One trajectory."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.bounds import negative_in_runs
from stoichc.analysis.clock import dates_at, end_time, moment
from stoichc.analysis.initial import Init, initial_state
from stoichc.analysis.pointwise import derived_values
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories.amounts import relative_for_amounts
from stoichc.analysis.trajectories.coarse_grid import coarse_grid_notices
from stoichc.analysis.trajectories.failures import blurred_pool, why_stopped
from stoichc.analysis.trajectories.onsets import extinctions, no_onsets, onset_notices
from stoichc.analysis.trajectories.schedule import check_schedule, end_of_run
from stoichc.analysis.trajectories.tolerances import SCIPY_METHODS, Stats, accuracy
from stoichc.errors import ComputationError, InputError, unknown
from stoichc.native import api
from stoichc.native.arrays import struct
from stoichc.notices import announce
from stoichc.progress import stage

DEFAULT_POINTS = 1001

# Round-off in a rate makes a run crawl, so a shorter run is spared the check for it.
_CRAWLING_STEPS = 5000


class StateRows(Answer):
    """Rows of states, with the derived values and parameters that go with them."""

    y: Array

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the columns of `y`."""
        return self.setting.names.states.all

    @cached_property
    def _derived(self) -> Array:
        raise NotImplementedError

    def _parameter(self, place: int) -> Array:
        return np.full(len(self.y), self.setting.params[self.setting.names.parameters.all[place]])

    def __getitem__(self, name: str) -> Array:
        """A state, derived value or parameter, with a value for each row. A family gives rows by elements."""
        names = self.setting.names
        for group, column in (
            (names.states, lambda place: self.y[:, place]),
            (names.values, lambda place: self._derived[:, place]),
            (names.parameters, self._parameter),
        ):
            if places := group.find(name):
                whole = group.own(name) not in group.index
                return np.column_stack([column(place) for place in places]) if whole else column(places[0])
        raise unknown("state, derived value or parameter", name, (n for group in names[::-1] for n in group.all))

    def value_columns(self) -> list[Column[Array]]:
        labels = (*self.setting.names.states.labels, *self.setting.names.values.labels)
        return [Column(label.name, label.unit, self[label.name]) for label in labels]


class Trajectory(StateRows):
    """`t` holds the times, and `y` the states at them: points by states."""

    def __init__(
        self,
        setting: Setting,
        t: Array,
        y: Array,
        stats: Stats,
        notices: list[str],
        origin: float | None = None,
        onsets: Array | None = None,
    ) -> None:
        """A stretch of an attractor counts `t` from its `origin`, in the model's own time."""
        self.origin, self._onsets = origin, np.zeros(0) if onsets is None else onsets
        self.setting, self.t, self.y, self.stats, self.notices = setting, t, y, stats, tuple(notices)

    @property
    def extinctions(self) -> dict[str, float]:
        return extinctions(self.setting, self._onsets)

    @property
    def last_onset(self) -> float:
        """Of an extinction or a slide, as the time since the start; -1 if there is none."""
        return float((self._onsets[np.isfinite(self._onsets)] - self.setting.start).max(initial=-1))

    @cached_property
    def _derived(self) -> Array:
        return derived_values(self.setting, (self.origin or 0.0) + self.t, self.y)

    def columns(self) -> list[Column[Cells]]:
        time = "time" if any("t" in group.index for group in self.setting.names.observable) else "t"
        return [Column(time, self.setting.system.time_unit, self.t), *self.value_columns()]

    def dimensions(self) -> dict[str, int]:
        return {self.columns()[0].name: len(self.t)}

    def dates(self) -> NDArray[np.datetime64] | None:
        return dates_at(self.setting, self.t) if self.origin is None else None

    def fields(self) -> Json:
        values = {column.name: column.values for column in self.value_columns()}
        return {
            "states": self.states,
            "t": self.t,
            "y": self.y,
            "values": values,
            "stats": self.stats,
            "extinctions": self.extinctions,
        }


@lru_cache(maxsize=4)
def _even_times(start: float, end: float, count: int) -> Array:
    """A short run takes microseconds, and is often repeated with other parameters."""
    times = np.arange(count, dtype=np.float64)
    times *= end - start
    times /= count - 1
    times += start
    times[-1] = end
    return times


def output_times(setting: Setting, until: float | None, points: ArrayLike | None) -> Array:
    start = setting.start
    if points is None or isinstance(points, int) or np.ndim(points) == 0:
        count = DEFAULT_POINTS if points is None else inputs.count(points, "`points`", least=2)
        if count * len(setting.system.states) > limits.OUTPUT_NUMBERS:
            raise InputError(f"{count:,} points would pass the limit of {limits.OUTPUT_NUMBERS:,} numbers in a result")
        span = start, end_of_run(setting, until), count
        return _even_times(*span).copy() if count <= DEFAULT_POINTS else _even_times.__wrapped__(*span)
    times = np.array(inputs.finite_array(points, "`points`"))
    if times.ndim != 1 or not len(times) or times[0] < start or times[-1] <= start or (np.diff(times) < 0).any():
        raise InputError(f"`points` must be a count, or a list of times that rises from {start:.15g} or later")
    if until is not None and times[-1] > end_time(setting, until):
        raise InputError(f"`points` go on to {moment(setting, times[-1])}, past `until`")
    return times


def simulate(
    setting: Setting,
    until: float | None,
    points: ArrayLike | None,
    init: Init,
    rtol: float,
    atol: ArrayLike | None,
    method: str,
    max_step: float | None,
) -> Trajectory:
    times = output_times(setting, until, points)
    start, notices = initial_state(setting, init)
    by_scipy = isinstance(method, str) and method in SCIPY_METHODS
    if setting.system.events or setting.system.forcings or setting.clock_start:
        notices = notices + check_schedule(setting, times[-1])
    if by_scipy and setting.system.events:
        raise InputError(f"SciPy's {method} knows nothing of this model's events; use auto, explicit or rosenbrock")
    asked = wanted = accuracy(setting, start, rtol, atol, max_step, "auto" if by_scipy else method)
    if atol is None and (finer := relative_for_amounts(setting, start, asked.atol)) is not asked.atol:
        wanted = asked._replace(atol=finer)
    code, system = setting.code, setting.system
    y = np.empty((len(times), len(start)))
    breaches = np.zeros(2 * len(system.budgets) + len(system.appetites) + 1, np.longlong)
    onsets, offset = no_onsets(setting), setting.clock_offset
    ticks = times - offset if offset else times
    job = struct(
        api.Simulation,
        model=code.model,
        c=setting.constants,
        start=start,
        times=ticks,
        count=len(times),
        y=y,
        first_breach=breaches,
        onsets=onsets,
        accuracy=wanted.native(),
        **{"from": setting.clock_start},
    )
    announce(notices)
    if system.bounds:
        _refuse_negative_flows(setting, np.array([setting.start]), start[None])
    progress = _integrate(setting, job, float(times[-1]) - setting.start)
    if offset:
        onsets += offset
    if system.bounds:
        # A run that a negative rate has ended did not get to its next output.
        rows = job.filled
        seen = np.vstack([start, y[:rows]])
        when = np.r_[setting.start, times[:rows], offset + progress.t]
        _refuse_negative_flows(setting, when, np.vstack([seen, seen[-1]]))
    if progress.status and not (by_scipy and progress.status == api.TOO_MANY_STEPS):
        raise ComputationError(why_stopped(setting, progress, offset))
    if by_scipy:
        from stoichc.analysis.trajectories.scipy_methods import Task
        from stoichc.analysis.trajectories.second_opinion import Guide, checked_run

        guide = None if progress.status else Guide(y, progress.steps, onsets)
        y[:], stats, found = checked_run(Task(setting, start, times, asked, method), guide)
        code.core.stoichc_audit(job)
    else:
        counts = {
            "stiff_steps": progress.stiff_steps,
            "rejected_steps": progress.rejected,
            "switches": progress.switches,
        }
        stats, found = {"method": method, "steps": progress.steps, **counts}, onset_notices(setting, onsets)
    found += _breach_notices(setting, times, y, breaches.tolist(), wanted.atol)
    if system.space:
        found += coarse_grid_notices(setting, times, y)
    if progress.steps > _CRAWLING_STEPS:
        found += _swamped_notices(setting, times[-1], y[-1])
    announce(found)
    return Trajectory(setting, times, y, stats, notices + found, onsets=onsets)


def _swamped_notices(setting: Setting, t: float, y: Array) -> list[str]:
    from stoichc.analysis.pointwise import SWAMPED_ADVICE, swamped_formulas, swamped_phrase

    formulas = swamped_formulas(setting, y, range(len(y)), t=t)
    return [f"the run ends where {swamped_phrase(formulas)}, so it is rough; {SWAMPED_ADVICE}"] * bool(formulas)


def _refuse_negative_flows(setting: Setting, times: Array, y: Array) -> None:
    for fault, row in negative_in_runs(setting, times, y, setting.givens).items():
        when = moment(setting, times[row])
        raise InputError(f"{fault}, and that fails at t = {when}; `max` or `min` can keep it in bounds")


def _integrate(setting: Setting, job: api.Simulation, span: float) -> api.Progress:
    core = setting.code.core
    try:
        # Most runs end within the first call, and are spared the cost of a stage.
        if core.stoichc_simulate(job) == api.RUNNING:
            with stage("time", span) as report:
                while core.stoichc_simulate(job) == api.RUNNING:
                    report(job.progress.t - setting.clock_start, span)
    except BaseException:
        core.stoichc_abandon(job)
        raise
    return job.progress


def _breach_notices(setting: Setting, times: Array, y: Array, first: list[int], atol: Array) -> list[str]:
    """Each is said once, however many places it holds in."""
    system, labels = setting.system, setting.names.states.labels
    overdrawn = "is taken up even when none is left: check that growth and uptake fall to 0 with it"
    found = [
        (row, "from", f"{b.nutrient} {overdrawn}") for b, row in zip(system.budgets, first, strict=False) if row >= 0
    ]
    pools = setting.code.once("pools", lambda: [i for i, state in enumerate(system.states) if state.kind == "pool"])
    for index in np.compress(y.min(axis=0)[pools] < 0, pools).tolist() if pools else ():
        if (below := y[:, index] < -100 * atol[index] - 1e-7 * y[:, index].max()).any():
            found.append((int(below.argmax()), "from", f"`{labels[index].unplaced}` {overdrawn}"))
    for appetite, row in zip(system.appetites, first[len(system.budgets) :], strict=False):
        if row >= 0 and y[row:, appetite.state].any():
            name = labels[appetite.state].unplaced
            found.append((row, "at", f"`{name}` builds in more {appetite.nutrient} than it eats"))
    for budget, row in zip(system.budgets, first[len(system.budgets) + len(system.appetites) :], strict=False):
        if row >= 0:
            found.append((row, "at", blurred_pool(budget.nutrient)))
    earliest: dict[tuple[str, str], int] = {}
    for row, word, what in found:
        earliest[word, what] = min(row, earliest.get((word, what), row))
    return [f"{word} t = {moment(setting, times[row])}, {what}" for (word, what), row in earliest.items()]
