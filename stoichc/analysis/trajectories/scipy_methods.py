"""SciPy's solvers on the compiled functions."""

import numpy as np
from scipy.integrate import solve_ivp

from stoichc.analysis.arrays import Array
from stoichc.analysis.evaluation import inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories.tolerances import Accuracy, Stats
from stoichc.errors import ComputationError

_IMPLICIT = ("LSODA", "Radau", "BDF")
_MOST_EVALUATIONS = 3_000_000
_MOST_AT_ONE_TIME = 20_000
_LARGEST_LOG = 660.0


class _LogSystem:
    """Species go as logarithms, and absent ones are left out, so none turns negative or appears from 0."""

    def __init__(self, setting: Setting, start: Array) -> None:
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
            if abs(t - self.landmark) <= 1e-6 * abs(t) or self.evaluations > _MOST_EVALUATIONS:
                raise self.failure(t, u, "SciPy's solver makes no headway")
            self.landmark = t
        return inspect(self.setting, self.states(u), t=t).values.rates[self.moving]

    def jacobian(self, t: float, u: Array) -> Array:
        y = self.states(u)
        jacobian = inspect(self.setting, y, t=t).jacobian[np.ix_(self.moving, self.moving)]
        return np.nan_to_num(jacobian * np.where(self.logged, y[self.moving], 1.0), posinf=0.0, neginf=0.0)

    def failure(self, t: float, u: Array, fallback: str) -> ComputationError:
        y, names = self.states(u), self.setting.names.states.all
        rates = inspect(self.setting, y, t=t).values.rates[self.moving]
        cause = f"{fallback}; the method `auto` can tell more"
        if np.abs(y).max() > 1e10 * np.abs(self.start).max():
            cause = f"`{names[np.abs(y).argmax()]}` blows up, growing without bound"
        elif not np.isfinite(rates).all():
            cause = f"the rate of `{names[self.moving[np.isfinite(rates).argmin()]]}` is not a finite number"
        return ComputationError(f"the run stopped at t = {t:.9g}: {cause}")


def integrate(setting: Setting, start: Array, times: Array, wanted: Accuracy, method: str) -> tuple[Array, Stats]:
    system = _LogSystem(setting, start)
    if not len(system.moving):
        return np.zeros((len(times), len(start))), {"method": method, "steps": 0}
    first = np.where(system.logged, 0.0, start[system.moving])
    with np.errstate(all="ignore"):
        if not np.isfinite(system.slopes(0.0, first)).all():
            raise system.failure(0.0, first, "")
        solution = solve_ivp(
            system.slopes,
            (0.0, times[-1]),
            first,
            method=method,
            dense_output=True,
            rtol=max(wanted.rtol, 3e-14),
            atol=np.where(system.logged, wanted.rtol, wanted.atol[system.moving]),
            max_step=min([wanted.max_step, *(np.diff(f.times).min(initial=np.inf) for f in setting.system.forcings)]),
            **({"jac": system.jacobian} if method in _IMPLICIT else {}),
        )
        sound = np.isfinite(solution.y).all(axis=0) & (solution.y[system.logged] < _LARGEST_LOG).all(axis=0)
        if not solution.success or not sound.all():
            last = -1 if sound.all() else sound.argmin()
            raise system.failure(solution.t[last], solution.y[:, last], solution.message.rstrip("."))
        y = system.states(solution.sol(times).T)
    biomass = [species.state for species in setting.system.species]
    if (y[:, biomass] < -100 * wanted.atol[biomass] - 100 * wanted.rtol * y[:, biomass].max(axis=0)).any():
        row, column = np.unravel_index(y[:, biomass].argmin(), (len(y), len(biomass)))
        raise ComputationError(f"`{setting.names.states.all[biomass[column]]}` is driven below 0 by t = {times[row]:g}")
    y[:, biomass] = np.maximum(y[:, biomass], 0.0)
    y[times == 0] = start
    return y, {"method": method, "steps": len(solution.t) - 1}
