"""One trajectory."""

from functools import cached_property
from typing import Any

import numpy as np

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.answer import Column, Pictured
from stoichc.analysis.arrays import Array
from stoichc.analysis.evaluation import derived_values
from stoichc.analysis.initial import initial_state
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories.failures import why_stopped
from stoichc.analysis.trajectories.schedule import check_schedule, last_covered
from stoichc.analysis.trajectories.tolerances import SCIPY_METHODS, accuracy
from stoichc.errors import ComputationError, InputError, unknown
from stoichc.native.arrays import pointer
from stoichc.native.build import ffi
from stoichc.notices import announce

DEFAULT_UNTIL = 1000.0
DEFAULT_POINTS = 1001


class Series(Pictured):
    """Rows of states, with the derived values and parameters that go with them."""

    y: Array

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the columns of `y`."""
        return self._setting.names.states.all

    @cached_property
    def _derived(self) -> Array:
        raise NotImplementedError

    def _parameter(self, place: int) -> Array:
        return np.full(len(self.y), self._setting.params[self._setting.names.parameters.all[place]])

    def __getitem__(self, name: str) -> Array:
        """A state, derived value or parameter, with a value for each row. A family gives rows by elements."""
        names = self._setting.names
        for group, column in (
            (names.states, lambda place: self.y[:, place]),
            (names.values, lambda place: self._derived[:, place]),
            (names.parameters, self._parameter),
        ):
            if places := group.find(name):
                whole = inputs.tidy(name) not in group.index
                return np.column_stack([column(place) for place in places]) if whole else column(places[0])
        raise unknown("state, derived value or parameter", name, (n for group in names[::-1] for n in group.all))

    def _value_columns(self) -> list[Column]:
        labels = (*self._setting.names.states.labels, *self._setting.names.values.labels)
        return [Column(label.name, label.unit, self[label.name]) for label in labels]


class Simulation(Series):
    """`t` holds the times, and `y` the states at them: points by states."""

    _view = "simulation"

    def __init__(self, setting: Setting, t: Array, y: Array, stats: dict[str, Any], notices: list[str]) -> None:
        self._setting, self.t, self.y, self.stats, self.notices = setting, t, y, stats, tuple(notices)

    @cached_property
    def _derived(self) -> Array:
        return derived_values(self._setting, self.t, self.y)

    def _columns(self) -> list[Column]:
        time = "time" if any("t" in group.index for group in self._setting.names[1:]) else "t"
        return [Column(time, self._setting.system.time_unit, self.t), *self._value_columns()]

    def _dimensions(self) -> dict[str, int]:
        return {self._columns()[0].name: len(self.t)}

    def _fields(self) -> dict[str, Any]:
        values = {column.name: column.values for column in self._value_columns()}
        return {"states": self.states, "t": self.t, "y": self.y, "values": values, "stats": self.stats}


def output_times(setting: Setting, until: Any, points: Any) -> Array:
    if points is None or isinstance(points, int) or np.ndim(points) == 0:
        count = DEFAULT_POINTS if points is None else inputs.count(points, "`points`", least=2)
        if count * len(setting.system.states) > limits.OUTPUT_NUMBERS:
            raise InputError(f"{count:,} points would pass the limit of {limits.OUTPUT_NUMBERS:,} numbers in a result")
        end = last_covered(setting, DEFAULT_UNTIL) if until is None else inputs.positive(until, "`until`")
        times = np.arange(count, dtype=np.float64)
        times *= end
        times /= count - 1
        times[-1] = end
        return times
    times = np.array(inputs.finite_array(points, "`points`"))
    if times.ndim != 1 or not len(times) or times[0] < 0 or times[-1] <= 0 or (np.diff(times) < 0).any():
        raise InputError("`points` must be a count, or a list of times that rises from 0 or later")
    if until is not None and times[-1] > inputs.positive(until, "`until`"):
        raise InputError(f"`points` go on to {times[-1]:g}, past `until`")
    return times


def simulate(
    setting: Setting, until: Any, points: Any, init: Any, rtol: Any, atol: Any, method: str, max_step: Any
) -> Simulation:
    times = output_times(setting, until, points)
    start, notices = initial_state(setting, init)
    by_scipy = isinstance(method, str) and method in SCIPY_METHODS
    if setting.system.events or setting.system.forcings:
        notices = notices + check_schedule(setting, times[-1])
    if by_scipy and setting.system.events:
        raise InputError(f"SciPy's {method} knows nothing of this model's events; use auto, explicit or rosenbrock")
    wanted = accuracy(setting, start, rtol, atol, max_step, "auto" if by_scipy else method)
    code, system = setting.code, setting.system
    y = np.empty((len(times), len(start)))
    breaches = ffi.new("long long[]", len(system.budgets) + len(system.appetites) + 1)
    job = ffi.new("Simulation *")
    job.model, job.c, job.start = code.model, pointer(setting.constants), pointer(start)
    job.times, job.count, job.y, job.first_breach = pointer(times), len(times), pointer(y), breaches
    job.accuracy = (wanted.rtol, wanted.max_step, pointer(wanted.atol), wanted.max_steps, wanted.method)
    announce(notices)
    if by_scipy:
        from stoichc.analysis.trajectories.scipy_methods import integrate

        y[:], stats = integrate(setting, start, times, wanted, method)
        code.core.stoichc_audit(job)
    else:
        stats = {"method": method, **_integrate(setting, job)}
    found = _breach_notices(setting, times, y, list(breaches), wanted.atol)
    announce(found)
    return Simulation(setting, times, y, stats, notices + found)


def _integrate(setting: Setting, job: Any) -> dict[str, int]:
    core = setting.code.core
    try:
        while core.stoichc_simulate(job) == core.RUNNING:
            pass
    except BaseException:
        core.stoichc_abandon(job)
        raise
    progress = job.progress
    if progress.status:
        raise ComputationError(why_stopped(setting, progress))
    return {
        "steps": progress.steps,
        "stiff_steps": progress.stiff_steps,
        "rejected_steps": progress.rejected,
        "switches": progress.switches,
    }


def _breach_notices(setting: Setting, times: Array, y: Array, first: list[int], atol: Array) -> list[str]:
    system, names = setting.system, setting.names.states.all
    overdrawn = "is taken up even when none is left: check that growth and uptake fall to 0 with it"
    notices = [
        f"from t = {times[row]:g}, {budget.nutrient} {overdrawn}"
        for budget, row in zip(system.budgets, first, strict=False)
        if row >= 0
    ]
    for index, state in enumerate(system.states):
        if state.kind == "pool" and (below := y[:, index] < -100 * atol[index] - 1e-7 * y[:, index].max()).any():
            notices.append(f"from t = {times[below.argmax()]:g}, `{names[index]}` {overdrawn}")
    for appetite, row in zip(system.appetites, first[len(system.budgets) :], strict=False):
        if row >= 0 and y[row:, appetite.state].any():
            name = names[appetite.state]
            notices.append(f"at t = {times[row]:g}, `{name}` builds in more {appetite.nutrient} than it eats")
    return notices
