"""Reasons not to take a fit at its word."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting.estimate import Estimate
from stoichc.analysis.fitting.likelihood import Likelihood
from stoichc.analysis.fitting.observations import Observations, Series
from stoichc.analysis.fitting.profiles import RISE95
from stoichc.analysis.fitting.starts import ENOUGH, Search
from stoichc.analysis.fitting.unknowns import Unknowns
from stoichc.analysis.trajectories import simulate
from stoichc.errors import StoichError, StoichWarning, listing
from stoichc.numerals import numeral

# The normal distribution's 99% point: a caution should seldom be a false alarm.
_UNLIKELY = 2.33


def on_bounds(unknowns: Unknowns, x: Array, gradient: Array) -> Iterator[str]:
    """Where a flat profile has only drifted to a wide bound, the verdicts say enough."""
    for place, one in enumerate(unknowns.items):
        for is_on, word, bound, is_stated in zip(
            (x[place] <= unknowns.low[place], x[place] >= unknowns.high[place]),
            ("lower", "upper"),
            (one.low, one.high),
            one.stated,
            strict=True,
        ):
            if is_on and (is_stated or abs(gradient[place]) > 0.01):
                yield (
                    f"`{one.name}` sits on its {word} bound, {numeral(bound)}, and the other intervals take that as "
                    f"given; `--fit {one.target}=LOW:HIGH` sets other bounds"
                )


def of_search(search: Search, agreeing: int) -> Iterator[str]:
    if agreeing < min(ENOUGH - 1, search.tried) or search.tried == 1:
        yield (
            f"only {max(agreeing, 1)} of {search.tried} starts reached this fit, so a better one may have been missed; "
            "try more `--starts`, or values in the spec that are nearer the truth"
        )


def of_size(data: Observations, fitted: int) -> Iterator[str]:
    """For a linear model, the likelihood ratio is a function of Student's t."""
    count = data.count
    if count < 5 * fitted + 10 and any(one.scatter.has_sd for one in data.series):
        from scipy.special import stdtr

        left = count - fitted
        covered = 2 * stdtr(left, math.sqrt(left * math.expm1(2 * RISE95 / count))) - 1
        if covered < 0.9:
            yield (
                f"with {count} observations for {fitted} fitted values, a 95% interval holds the truth only about "
                f"{covered:.0%} of the time"
            )


def _runs_of(series: Series, residuals: Array) -> tuple[float, int]:
    """The correlation of each time's mean residual with the next time's, and the number of such pairs."""
    known = ~np.isnan(residuals)
    cells, which = np.unique(np.c_[series.experiments, series.moments][known], axis=0, return_inverse=True)
    means = np.bincount(which.ravel(), residuals[known]) / np.bincount(which.ravel())
    follows = cells[1:, 0] == cells[:-1, 0]
    return float((means[1:] * means[:-1])[follows].sum() / max(means @ means, 1e-300)), int(follows.sum())


def _explained(series: Series, values: Array) -> float:
    """The share of the data's variance, on the errors' scale."""
    scatter = series.scatter
    data, model = (scatter.scaled, scatter.on_scale(values)) if scatter.has_sd else (scatter.data, values)
    model = np.where(scatter.is_below, np.maximum(model, data), model)
    return 1 - float(np.mean((data - model) ** 2) / data.var()) if data.var() > 0 else 1.0


def of_residuals(likelihood: Likelihood, predicted: Sequence[Array], sds: Array) -> Iterator[str]:
    exact, flat, correlated, fitted = [], [], {}, {one.target for one in likelihood.unknowns.items}
    for one, values, sd in zip(likelihood.data.series, predicted, sds.tolist(), strict=True):
        if sd <= 1.0001 * likelihood.least_sd * one.scatter.size:
            exact.append(f"`{one.name}`")
            continue
        residuals = one.scatter.residuals(values, sd)
        correlation, pairs = _runs_of(one, residuals)
        if pairs > 5 and correlation > max(0.3, _UNLIKELY / math.sqrt(pairs)):
            correlated[f"`{one.name}`"] = correlation
        if len(values) > 5 and _explained(one, values) < (0.3 if f"`{one.name}`" in correlated else 0.15):
            flat.append(f"`{one.name}`")
        yield from _of_groups(likelihood.data, one, residuals)
        yield from _of_one(likelihood, one, residuals, one.name in fitted)
    if exact:
        yield (
            f"the model meets the data on {listing(exact)} as closely as `rtol` can tell, so the errors' sizes, the "
            "likelihood and the intervals are not those of any noise"
        )
    if flat:
        yield (
            f"the fit explains little more of {listing(flat)} than a flat line would; if the data cycle, the model may "
            "be unable to keep their phase, and a shorter stretch may fit"
        )
    if correlated:
        most = min(max(correlated.values()), 0.99)
        yield (
            f"the residuals of {listing(correlated)} are correlated from one time to the next (up to {most:.2f}), "
            f"so the intervals are too narrow, perhaps by a factor of {math.sqrt((1 + most) / (1 - most)):.1f}"
        )


def _of_groups(data: Observations, series: Series, residuals: Array) -> Iterator[str]:
    """Rows that were taken as replicates may be of other sites or variables."""
    known = ~np.isnan(residuals)
    rows, own = series.rows[known].tolist(), residuals[known] - residuals[known].mean()
    for heading, cells in data.unused.items():
        labels, which, counts = np.unique([cells[row] for row in rows], return_inverse=True, return_counts=True)
        if 1 < len(labels) <= len(own) / 3 and own.any():
            share = float((np.bincount(which, own) ** 2 / counts).sum() / (own @ own))
            if share > 0.4 and share * (len(own) - len(labels)) > 10 * (1 - share) * (len(labels) - 1):
                yield (
                    f"the residuals of `{series.name}` differ by the column `{heading}`, whose rows were fitted as "
                    "one; `--where` picks some of them, and `--by` makes experiments of them"
                )


def _of_one(likelihood: Likelihood, series: Series, residuals: Array, is_fitted: bool) -> Iterator[str]:
    count, experiments = len(residuals), likelihood.data.experiments
    if not series.scatter.has_sd:
        spread = float(np.minimum(residuals**2, 1e12).mean())
        if spread > max(1.3, 1 + _UNLIKELY * math.sqrt(2 / count)):
            yield (
                f"`{series.name}` varies {numeral(spread, 2)} times as much as Poisson counts do, so the intervals are "
                f"too narrow by a factor of about {numeral(math.sqrt(spread), 2)}; lognormal errors estimate their size"
            )
        return
    typical = 1.48 * float(np.nanmedian(np.abs(residuals)))
    worst = int(np.nanargmax(np.abs(residuals)))
    is_first = series.times == np.array([one.setting.start for one in experiments])[series.experiments]
    is_state = bool(experiments[0].setting.names.states.find(series.name))
    if is_state and not is_fitted and (np.abs(residuals[is_first]) > 3.5 * min(typical, 1)).any():
        yield f"the initial value of `{series.name}` is far from its first observation; `--fit {series.name}` frees it"
    elif count > 12 and abs(residuals[worst]) > max(3.0, 6 * typical):
        name = experiments[series.experiments[worst]].name
        yield (
            f"`{series.name}` = {numeral(series.scatter.data[worst])} at t = {series.times[worst]:.10g}"
            f"{f' in {name}' * bool(name)} lies far from the fit, beside the other observations, and may steer it"
        )


def of_runs(estimate: Estimate) -> Iterator[str]:
    """What `simulate` has to say at the best fit, as a batch of runs checks less."""
    unknowns, (rtol, atol, method, max_step, *_) = estimate.unknowns, estimate.likelihood.precision
    for number, one in enumerate(estimate.data.experiments):
        own = {unknowns.items[at].target: estimate.values[at] for at in unknowns.of(number)}
        params = {name: value for name, value in own.items() if name in one.setting.params}
        how = (one.init | {name: own[name] for name in own if name not in params}, rtol, atol, method, max_step)
        if one.times[-1] > one.setting.start:
            try:
                with warnings.catch_warnings(action="ignore", category=StoichWarning):
                    notices = simulate(one.setting.with_params(params), None, one.times, *how).notices
            except StoichError as error:
                notices = (str(error),)
            yield from (f"at the best fit, {notice}" for notice in notices)
