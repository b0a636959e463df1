"""A fit from many starts, with a profile interval for each estimate, by stoichc and by pyPESTO.

Each function here compiles, and gives another that does the timed work.
"""

from typing import NamedTuple

import numpy as np
from fit_cases import SEED
from fit_sides import amici_parts, our_model, table

STARTS = 20
# Both sides are given one guess, off by up to this factor, and bounds that reach this factor either side of it.
GUESS_FACTOR, REACH = 2, 10
# pyPESTO fits the errors' sds as parameters.
FIRST_SD, SD_BOUNDS = 0.5, (0.01, 10)


class Found(NamedTuple):
    """All as logarithms. `ends` has the two of each 95% interval."""

    estimates: np.ndarray
    ends: np.ndarray


def guess_and_bounds(case):
    guess = case.logs + np.log(GUESS_FACTOR) * np.random.default_rng(SEED).uniform(-1, 1, len(case.truth))
    return guess, guess - np.log(REACH), guess + np.log(REACH)


def by_stoichc(case, rtol):
    guess, low, high = np.exp(guess_and_bounds(case)).tolist()
    values, bounds = (
        dict(zip(case.truth, guess, strict=True)),
        dict(zip(case.truth, zip(low, high, strict=True), strict=True)),
    )
    init = {name: values.pop(name) for name in case.states if name in values}
    model, data = our_model(case).with_params(values), table(case)

    def fit(starts=STARTS):
        found = model.fit(data, bounds, init=init, starts=starts, threads=1, rtol=rtol, progress=False)
        estimates, ends = ([own[name] for name in case.truth] for own in (found.estimates, found.intervals))
        return Found(np.log(estimates), np.log(np.array(ends, float)))

    fit(1)
    return fit


def by_pypesto(case, rtol, family, stride, near=None):
    """AMICI's forward sensitivities, and fides on the Fisher information.

    A profile steps by `stride` standard errors, and so needs far fewer points than by pyPESTO's own rule. Given a
    point `near` the best, it starts only from there.
    """
    import pypesto
    from pypesto import optimize, profile

    model, solver, measured = amici_parts(case, rtol, "forward", family)
    count, series = len(case.truth), len(case.observed)
    guess, low, high = (
        np.append(own, np.log([sd] * series))
        for own, sd in zip(guess_and_bounds(case), (FIRST_SD, *SD_BOUNDS), strict=True)
    )
    if near is not None:
        guess[:count], guess[count:] = near, np.log(case.sd)
    optimiser = optimize.FidesOptimizer(None, {"fatol": max(100 * rtol, 1e-7), "frtol": 0, "maxiter": 100}, verbose=0)

    def fit():
        np.random.seed(SEED)
        objective = pypesto.AmiciObjective(model, solver, [measured], guess_steadystate=False)
        spread = pypesto.startpoint.LatinHypercubeStartpoints()
        problem = pypesto.Problem(objective, low, high, x_guesses=[guess], startpoint_method=spread)
        result = optimize.minimize(problem, optimiser, STARTS if near is None else 1, progress_bar=False)
        errors, paths = np.sqrt(np.diag(np.linalg.inv(result.optimize_result.hess[0]))), []
        for place in range(count):
            steps = {f"{which}_step_size_absolute": stride * errors[place] for which in ("min", "default", "max")}
            options = profile.ProfileOptions(default_step_size_relative=0, step_size_precheck_mode="off", **steps)
            profile.parameter_profile(
                problem, result, optimiser, profile_index=[place], profile_options=options, progress_bar=False
            )
            paths.append(result.profile_result.list[-1][place])
        return Found(result.optimize_result.x[0][:count], np.array([_ends(*path) for path in enumerate(paths)]))

    return fit


def _ends(place, path):
    """Interpolated in the signed root of the rise, which is nearly straight, so that pyPESTO may take long steps."""
    from scipy.interpolate import PchipInterpolator
    from scipy.stats import norm

    x, kept = np.unique(path.x_path[place], return_index=True)
    rises = path.fval_path[kept] - path.fval_path.min()
    roots = np.sign(x - x[rises.argmin()]) * np.sqrt(2 * rises)
    if not (np.diff(roots) > 0).all():
        return np.full(2, np.nan)
    return PchipInterpolator(roots, x, extrapolate=False)(norm.ppf([0.025, 0.975]))
