"""SciPy's solvers on the compiled functions."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import OptimizeResult

from stoichc.analysis.arrays import Array
from stoichc.analysis.clock import moment
from stoichc.analysis.pointwise import inspect, rates_at
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories.tolerances import Accuracy, Stats
from stoichc.errors import ComputationError, InputError
from stoichc.progress import Report, stage

_IMPLICIT = ("LSODA", "Radau", "BDF")
# Those work on a dense Jacobian.
_MOST_IMPLICIT_STATES = 4000
_MOST_EVALUATIONS = 3_000_000
_MOST_AT_ONE_TIME = 20_000
# A solver whose pace would take it this far past that limit is stopped at once, when it has had this many
# evaluations for each of our own steps.
_HOPELESS, _EVALUATIONS_A_STEP = 3, 200
_LARGEST_LOG = 660.0
# LSODA refuses a span within the round-off of its time.
_SHORTEST_SPAN = 1e-12


class Task(NamedTuple):
    """`guide_steps` is how many steps our own method took for it."""

    setting: Setting
    start: Array
    times: Array
    accuracy: Accuracy
    method: str
    guide_steps: float = np.inf


class _LogSystem:
    """Species go as logarithms, and absent ones are left out, so none turns negative or appears from 0.

    Time is counted from the start.
    """

    def __init__(self, task: Task, report: Report) -> None:
        setting, start, self._task, self._report = task.setting, task.start, task, report
        per_capita = np.array([state.per_capita for state in setting.system.states])
        self.setting, self.start = setting, start
        self.moving = np.flatnonzero(~per_capita | (start > 0))
        self.logged = per_capita[self.moving]
        self.evaluations, self.landmark = 0, 0.0

    def states(self, u: Array) -> Array:
        """For one point, or for a row of coordinates for each."""
        y = np.zeros((*u.shape[:-1], len(self.start)))
        y[..., self.moving] = np.where(self.logged, self.start[self.moving] * np.exp(np.minimum(u, _LARGEST_LOG)), u)
        return y

    def slopes(self, t: float, u: Array) -> Array:
        self.evaluations += 1
        if self.evaluations % _MOST_AT_ONE_TIME == 0:
            until, gained = float(self._task.times[-1]) - self.setting.start, abs(t - self.landmark)
            self._report(t, until)
            is_slow = (until - t) * _MOST_AT_ONE_TIME > _HOPELESS * _MOST_EVALUATIONS * gained
            is_hopeless = is_slow and self.evaluations > _EVALUATIONS_A_STEP * self._task.guide_steps
            if is_hopeless or gained <= 1e-6 * abs(t) or self.evaluations > _MOST_EVALUATIONS:
                raise self.failure(t, u, f"SciPy's {self._task.method} makes too little headway")
            self.landmark = t
        return rates_at(self.setting, self.setting.start + t, self.states(u))[self.moving]

    def jacobian(self, t: float, u: Array) -> Array:
        y = self.states(u)
        jacobian = inspect(self.setting, y, t=self.setting.start + t).jacobian[np.ix_(self.moving, self.moving)]
        return np.nan_to_num(jacobian * np.where(self.logged, y[self.moving], 1.0), posinf=0.0, neginf=0.0)

    def failure(self, t: float, u: Array, fallback: str) -> ComputationError:
        t, y, names = self.setting.start + t, self.states(u), self.setting.names.states.all
        rates = rates_at(self.setting, t, y)[self.moving]
        cause = f"{fallback}; use the method auto"
        if not np.isfinite(rates).all():
            cause = f"the rate of `{names[self.moving[np.isfinite(rates).argmin()]]}` is not a finite number"
        return ComputationError(f"the run stopped at t = {moment(self.setting, t, 9)}: {cause}")


def _solve(system: _LogSystem, task: Task, span: tuple[float, float], first: Array) -> OptimizeResult:
    setting, wanted = task.setting, task.accuracy
    solution = solve_ivp(
        system.slopes,
        span,
        first,
        method=task.method,
        dense_output=True,
        rtol=max(wanted.rtol, 3e-14),
        atol=np.where(system.logged, wanted.rtol, wanted.atol[system.moving]),
        max_step=min([wanted.max_step, *(np.diff(f.times).min(initial=np.inf) for f in setting.system.forcings)]),
        **({"jac": system.jacobian} if task.method in _IMPLICIT else {}),
    )
    sound = np.isfinite(solution.y).all(axis=0) & (solution.y[system.logged] < _LARGEST_LOG).all(axis=0)
    if not solution.success or not sound.all():
        last = -1 if sound.all() else sound.argmin()
        raise system.failure(solution.t[last], solution.y[:, last], solution.message.rstrip("."))
    return solution


def integrate(task: Task, stops: Array | None = None) -> tuple[Array, Stats]:
    """With `stops`, which run from the start to the end, the solver starts afresh at each."""
    setting, start, _, wanted, method, _ = task
    times = task.times - setting.start
    if method in _IMPLICIT and len(start) > _MOST_IMPLICIT_STATES:
        raise InputError(
            f"SciPy's {method} takes at most {_MOST_IMPLICIT_STATES:,} states, and this model has {len(start):,}; "
            "use auto or rosenbrock"
        )
    y, steps = np.zeros((len(times), len(start))), 0
    with np.errstate(all="ignore"), stage(f"SciPy's {method}", float(times[-1])) as report:
        system = _LogSystem(task, report)
        if not len(system.moving):
            return y, {"method": method, "steps": 0}
        u, began = np.where(system.logged, 0.0, start[system.moving]), 0.0
        if not np.isfinite(system.slopes(0.0, u)).all():
            raise system.failure(0.0, u, "")
        for end in times[-1:] if stops is None else stops[1:] - setting.start:
            if end - began < _SHORTEST_SPAN * end and end < times[-1]:
                continue
            solution, rows = _solve(system, task, (began, end), u), (times >= began) & (times <= end)
            if rows.any():
                y[rows] = system.states(solution.sol(times[rows]).T)
            u, began, steps = solution.y[:, -1], end, steps + len(solution.t) - 1
    biomass = [species.state for species in setting.system.species]
    if (y[:, biomass] < -100 * wanted.atol[biomass] - 100 * wanted.rtol * y[:, biomass].max(axis=0)).any():
        row, column = np.unravel_index(y[:, biomass].argmin(), (len(y), len(biomass)))
        name, when = setting.names.states.all[biomass[column]], moment(setting, task.times[row])
        raise ComputationError(f"`{name}` is driven below 0 by t = {when}")
    y[:, biomass] = np.maximum(y[:, biomass], 0.0)
    y[times == 0] = start
    return y, {"method": method, "steps": steps}
