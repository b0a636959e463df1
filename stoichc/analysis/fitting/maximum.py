"""From a setting and a table to the best fit, with its profiles."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting import cautions
from stoichc.analysis.fitting.columns import DataSource, Roles
from stoichc.analysis.fitting.estimate import Estimate
from stoichc.analysis.fitting.likelihood import Likelihood, Precision
from stoichc.analysis.fitting.observations import read_observations
from stoichc.analysis.fitting.refinement import refined
from stoichc.analysis.fitting.starts import Search, search
from stoichc.analysis.fitting.unknowns import Unknowns, Wanted, choose_unknowns
from stoichc.analysis.initial import Init, starting_from
from stoichc.analysis.setting import Setting
from stoichc.analysis.threads import thread_count
from stoichc.analysis.trajectories import check_schedule
from stoichc.errors import InputError
from stoichc.notices import announce

# The starts need only find the right valley.
_ROUGH_RTOL = 1e-5
_FAR_OFF = 100


class Options(NamedTuple):
    """As `Model.fit` has them."""

    errors: str | Mapping[str, str] = "lognormal"
    limit: float | Mapping[str, float] | None = None
    each: str | Sequence[str] = ()
    init: Init = None
    rtol: float = 1e-8
    atol: ArrayLike | None = None
    method: str = "auto"
    max_step: float | None = None
    threads: int | None = None


def likelihood_of(setting: Setting, data: DataSource, wanted: Wanted, roles: Roles, options: Options) -> Likelihood:
    seen = read_observations(setting, data, roles, options.errors, options.limit, options.init)
    unknowns = choose_unknowns(setting, wanted, options.each, seen)
    for one in seen.experiments:
        if one.setting.system.events or one.setting.system.forcings:
            check_schedule(one.setting, float(one.times[-1]))
    if all(one.times[-1] == one.setting.start for one in seen.experiments):
        raise InputError(f"every observation in {seen.source} is at the start of the run, so there is no run to fit")
    rtol, threads = inputs.positive(options.rtol, "`rtol`"), thread_count(options.threads)
    return Likelihood(seen, unknowns, Precision(rtol, options.atol, options.method, options.max_step, None, threads))


@np.errstate(all="ignore")
def best_fit(
    setting: Setting, data: DataSource, wanted: Wanted, roles: Roles, starts: int | None, seed: int, options: Options
) -> Estimate:
    count = None if starts is None else inputs.count(starts, "`starts`")
    if count and count > limits.FIT_STARTS:
        raise InputError(f"{count:,} starts are more than the limit of {limits.FIT_STARTS:,}")
    asked = likelihood_of(setting, data, wanted, roles, options)
    announce(asked.data.notices)
    asked = _scaled_by_effect(asked)
    steps = _steps_allowed(asked)
    rough = asked.with_precision(rtol=max(asked.precision.rtol, _ROUGH_RTOL), max_steps=steps)
    unknowns, found = _searched(rough, count, inputs.count(seed, "`seed`", 0))
    likelihood = asked.with_unknowns(unknowns).with_precision(max_steps=20 * steps)
    best, sides, notices = refined(likelihood, found)
    original = starting_from(setting, options.init)
    level = rough.with_unknowns(unknowns)(best.x, derivatives=False).nll[0]
    estimate = Estimate(original, likelihood, best.x[0], best.scores.rows(0), sides, found, found.reaching(level))
    notices += [
        *cautions.of_runs(estimate),
        *cautions.on_bounds(likelihood.unknowns, estimate.x, estimate.scores.gradient),
        *cautions.of_search(found, estimate.agreeing),
        *cautions.of_residuals(likelihood, estimate.predicted, estimate.scores.sd),
        *cautions.of_size(likelihood.data, len(estimate.x)),
    ]
    announce(notices := list(dict.fromkeys(notices)))
    estimate.notices = (*asked.data.notices, *notices)
    return estimate


def _searched(rough: Likelihood, count: int | None, seed: int) -> tuple[Unknowns, Search]:
    """The search is made again if it shows that a plain scale was far off."""
    found, before = search(rough, count, seed), rough.unknowns
    if (unknowns := _scaled_to_fit(rough, found.x[0])) is before:
        return unknowns, found
    found = found._replace(x=np.clip(unknowns.coordinates(before.values(found.x)), unknowns.low, unknowns.high))
    if any(
        new.scale and old.scale and new.scale > _FAR_OFF * old.scale
        for new, old in zip(unknowns.items, before.items, strict=True)
    ):
        again = search(rough.with_unknowns(unknowns), count, seed)
        found = found.joined(again.x, again.nll, again.tried)
    return unknowns, found


def _changes_of_an_sd(likelihood: Likelihood, x: Array) -> Array:
    """For each unknown, the change that moves the typical observation by one standard deviation."""
    unknowns, curvature = likelihood.unknowns, likelihood(x[None]).curvature[0]
    return unknowns.stretch(unknowns.values(x)) * np.sqrt(likelihood.data.count / curvature.diagonal())


def _scaled_by_effect(likelihood: Likelihood) -> Likelihood:
    """A value of 0 in the spec says nothing of its size, so its effect must."""
    unknowns = likelihood.unknowns
    if not (is_zero := ~unknowns.is_log & (unknowns.guess == 0)).any():
        return likelihood
    sizes = np.where(is_zero, _changes_of_an_sd(likelihood, unknowns.guess), np.nan)
    return likelihood.with_unknowns(unknowns.rescaled(sizes, with_bounds=True))


def _scaled_to_fit(likelihood: Likelihood, x: Array) -> Unknowns:
    """Steps and tolerances take a plain coordinate to be about 1, and the estimate may be far from the guess."""
    unknowns = likelihood.unknowns
    if unknowns.is_log.all():
        return unknowns
    values = unknowns.values(x)
    least = np.minimum(_changes_of_an_sd(likelihood, x), unknowns.stretch(values))
    return unknowns.rescaled(np.maximum(np.abs(values), least), with_bounds=False)


def _steps_allowed(likelihood: Likelihood) -> int:
    """A far start can oscillate so fast that it would take all the time. The spec's own values show what is fair."""
    data, unknowns = likelihood.data, likelihood.unknowns
    steps = 1000 + 20 * max(len(one.times) for one in data.experiments)
    for factor in (1, 8, 64, 512):
        trial = likelihood.with_precision(rtol=_ROUGH_RTOL, max_steps=factor * steps // 4)
        if not trial.failure(unknowns.guess):
            return factor * steps
    return 8 * steps
