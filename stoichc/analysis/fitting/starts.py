"""The search for the best fit, from many starts."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.fitting.descent import Descent, descend
from stoichc.analysis.fitting.error_models import LEAST
from stoichc.analysis.fitting.likelihood import Likelihood, Scores
from stoichc.errors import ComputationError
from stoichc.progress import stage

# Starts agree if their likelihoods are this close, and this many of them are enough.
AGREEMENT, ENOUGH = 0.1, 4
_ROUNDS = 3
_LEAST_POPULATION, _GENERATIONS = 16, 200
_GROWTH = 1.6
# On part of the data, errors count as at least this large, and a point is drawn to within this of where it was.
_BLUR, _TETHER = 0.05, 1.0


class Search(NamedTuple):
    """Where each start that could be run ended, best first."""

    x: Array
    nll: Array
    tried: int

    def reaching(self, nll: float) -> int:
        """How many starts ended at this fit. One led to it, if only by way of a profile."""
        return max(int((self.nll <= nll + AGREEMENT).sum()), 1)

    def joined(self, x: Array, nll: Array, tried: int) -> "Search":
        x, nll = np.vstack([self.x, x]), np.concatenate([self.nll, nll])
        order = nll.argsort(kind="stable")[: np.isfinite(nll).sum()]
        return Search(x[order], nll[order], self.tried + tried)


def search(likelihood: Likelihood, count: int | None, seed: int) -> Search:
    """Without a `count`, it goes on in rounds while few starts agree."""
    unknowns, random = likelihood.unknowns, np.random.default_rng(seed)
    size = count or min(16 + 4 * len(unknowns), 64)
    found = Search(np.empty((0, len(unknowns))), np.empty(0), 0)
    for turn in range(1 if count else _ROUNDS):
        starts = _starts(likelihood, size, turn, random)
        if len(found.x):  # a near miss often has the best fit beside it
            starts[: size // 4] = found.x[0] + 0.3 * random.standard_normal((size // 4, len(unknowns)))
        with stage("starts"):
            ends = _from(likelihood, starts)
        found = found.joined(ends.x, ends.scores.nll, size)
        if len(found.x) and found.reaching(found.nll[0]) >= ENOUGH:
            return found
    if not len(found.x):
        raise ComputationError(
            f"none of the {found.tried} starts could be run; at the spec's own values, {_why_not(likelihood)}"
        )
    if len(found.x) < _LEAST_POPULATION:
        return found
    with stage("evolving the starts"):
        ends = _evolved(likelihood, found, random)
    return found.joined(ends.x, ends.scores.nll, 1)


def _evolved(likelihood: Likelihood, found: Search, random: np.random.Generator) -> Descent:
    """Where an observation can fall on either side of a jump, the likelihood has steps that no gradient sees."""
    from scipy.optimize import differential_evolution

    unknowns = likelihood.unknowns
    bounds, size = (unknowns.low, unknowns.high), min(len(found.x), 15 * len(unknowns))
    near = unknowns.guess + 0.5 * random.standard_normal((size, len(unknowns)))
    best = differential_evolution(
        lambda x: np.minimum(likelihood(x.T, derivatives=False).nll, 1e100),
        np.transpose(bounds),
        strategy="rand1bin",
        maxiter=_GENERATIONS,
        tol=0,
        atol=AGREEMENT,
        mutation=(0.4, 0.9),
        recombination=0.9,
        seed=random,
        polish=False,
        init=np.clip(np.vstack([found.x[: max(size // 4, 1)], near]), *bounds),
        updating="deferred",
        vectorized=True,
    )
    return descend(lambda x, _: likelihood(x), best.x[None], bounds, 3e-3, 100)


def _why_not(likelihood: Likelihood) -> str:
    unknowns = likelihood.unknowns
    if why := likelihood.failure(unknowns.guess):
        return why
    for one, values in zip(
        likelihood.data.series, likelihood.predict(unknowns.values(unknowns.guess[None])), strict=True
    ):
        if (wrong := ~np.isfinite(values[0])).any():
            return f"`{one.name}` is not finite at t = {one.times[wrong][0]:.10g}"
    return "the likelihood or its gradient is not finite"


def _starts(likelihood: Likelihood, count: int, turn: int, random: np.random.Generator) -> Array:
    """The spec's own values; then points ever further from them, and points anywhere within stated bounds."""
    unknowns = likelihood.unknowns
    low, high = unknowns.low, unknowns.high
    shares = (random.permuted(np.tile(np.arange(count), (len(low), 1)), axis=1).T + random.random((count, 1))) / count
    reach = np.linspace(1, 3 + turn, count)[:, None]
    is_anywhere = np.arange(count)[:, None] % 3 == 2
    lows = np.where(is_anywhere & unknowns.stated[0], low, np.maximum(unknowns.guess - reach, low))
    highs = np.where(is_anywhere & unknowns.stated[1], high, np.minimum(unknowns.guess + reach, high))
    starts: Array = lows + shares * (highs - lows)
    if not turn:
        starts[:2] = unknowns.guess
    for place, first in _first_observed(likelihood).items():
        starts[1::4, place] = starts[2::4, place] = starts[3::4, place] = first
    return starts


def _first_observed(likelihood: Likelihood) -> dict[int, float]:
    """Coordinates for the initial values of states that are observed."""
    unknowns, series = likelihood.unknowns, {one.name: one for one in likelihood.data.series}
    values, places = unknowns.values(unknowns.guess), []
    for place, unknown in enumerate(unknowns.items):
        if one := series.get(unknown.target):
            data = one.scatter.data[(one.experiments == unknown.experiment) | (unknown.experiment is None)]
            if len(data) and (data[0] > LEAST or unknown.scale):
                values[place] = data[0]
                places.append(place)
    return dict(zip(places, unknowns.coordinates(values)[places].tolist(), strict=True))


def _from(likelihood: Likelihood, starts: Array) -> Descent:
    """Every other start meets the data a little at a time.

    Over many cycles, a period that is a little wrong is no better than any other, and a flat line beats them all.
    Over the first half cycle the right period is downhill, and each stretch then leads to the next.
    """
    unknowns, data = likelihood.unknowns, likelihood.data
    bounds, longest = (unknowns.low, unknowns.high), max(len(one.times) for one in data.experiments)
    count = max(4.0, 1.5 * len(unknowns) * longest / data.count)
    while count * 1.2 < longest and len(starts) > 1:
        part, before = likelihood.earliest(round(count), _BLUR), np.clip(starts[1::2], *bounds)

        def tethered(x: Array, points: Ints, part: Likelihood = part, before: Array = before) -> Scores:
            scores, pull = part(x), (x - before[points]) / _TETHER
            return Scores(
                scores.nll + 0.5 * (pull * pull).sum(axis=1),
                scores.sd,
                scores.gradient + pull / _TETHER,
                scores.curvature + np.eye(len(unknowns)) / _TETHER**2,
            )

        starts[1::2] = descend(tethered, before, bounds, 0.05, 12).x
        count *= _GROWTH
    ends = descend(lambda x, _: likelihood(x), starts, bounds, 3e-3, 25)
    # Only those that are still in the race are worth the rest of the way.
    unfinished = np.flatnonzero(~ends.converged & np.isfinite(ends.scores.nll))
    hopeful = unfinished[ends.scores.nll[unfinished].argsort(kind="stable")[: max(len(starts) // 4, 1)]]
    if len(hopeful):
        further = descend(lambda x, _: likelihood(x), ends.x[hopeful], bounds, 3e-3, 100)
        ends.x[hopeful], ends.scores.nll[hopeful] = further.x, further.scores.nll
    return ends
