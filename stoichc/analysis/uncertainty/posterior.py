"""Draws from the posterior, and reasons not to take them at their word."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting import Estimate
from stoichc.analysis.uncertainty.density import Density
from stoichc.analysis.uncertainty.diagnostics import effective_size, r_hat
from stoichc.analysis.uncertainty.ensembles import ENSEMBLES, R_HAT, Walks, is_mixed, thinned, walk
from stoichc.analysis.uncertainty.priors import Prior, Priors, choose_priors
from stoichc.errors import InputError, listing
from stoichc.notices import announce
from stoichc.numerals import numeral
from stoichc.progress import stage

DRAWS = 2000
ENDS = (0.025, 0.975)

_FEWEST, _MOST, _ENOUGH = 16, 200_000, 400
# A prior decides a value whose posterior is this wide beside it:
# one that the data leave open, and one that they identify.
_UNMOVED = (0.15, 0.5)
# A prior is at odds with the data if it gives what they allow no more than this.
_AT_ODDS = 0.01
_FAILING = 0.05
_CURVES, _CURVE_POINTS = 600, 300


class Bands(NamedTuple):
    """Times by series. `curve` has the 2.5%, 50% and 97.5% points of the run, and `data` the outer two of new data."""

    t: Array
    curve: Array
    data: Array


class Draws(Answer):
    """`values` is draws by quantities, and `z` has their coordinates. The chains come one after another, and then the
    few draws that do not divide among them."""

    def __init__(self, fit: Estimate, density: Density, walks: Walks, count: int, seed: int) -> None:
        self.fit, self.setting, self.priors, self.seed = fit, fit.original, density.priors, seed
        self.names = [one.of.name for one in self.priors]
        self.length, self.walkers, self.steps = count // ENSEMBLES, walks.z.shape[1], walks.steps
        kept = thinned(walks, math.ceil(count / ENSEMBLES))
        self.z = np.vstack([*kept[:, : self.length], kept[: count % ENSEMBLES, -1]])
        self.values = density.values(self.z)
        self.draws = dict(zip(self.names, self.values.T.copy(), strict=True))
        self.mean = {name: float(line.mean()) for name, line in self.draws.items()}
        self.sd = {name: float(line.std(ddof=1)) for name, line in self.draws.items()}
        self.median = {name: float(np.median(line)) for name, line in self.draws.items()}
        self.intervals = {name: tuple(np.quantile(line, ENDS).tolist()) for name, line in self.draws.items()}
        self.rhat = {name: r_hat(self.chains(name)) for name in self.names}
        # A few draws from each of many slow walkers look independent, but are worth no more than all the steps.
        sizes = zip(self.names, walks.ess.tolist(), strict=True)
        self.ess = {name: min(effective_size(self.chains(name)), most) for name, most in sizes}
        self.mixed = is_mixed(walks)

    def chains(self, name: str) -> Array:
        return self.draws[name][: ENSEMBLES * self.length].reshape(ENSEMBLES, -1)

    def undecided(self) -> list[int]:
        """The quantities that their prior has as much say in as the data."""
        widths = np.diff(np.quantile(self.z, [0.1587, 0.8413], axis=0), axis=0)[0] / 2
        return [
            place
            for place, (one, width) in enumerate(zip(self.priors, widths, strict=True))
            if width > _UNMOVED[one.of.identifiable] * one.spread and not (one.of.identifiable and all(one.of.stated))
        ]

    @np.errstate(all="ignore")
    def bands(self, experiment: int) -> Bands:
        fit, random = self.fit, np.random.default_rng(self.seed)
        one, rows = fit.data.experiments[experiment], random.permutation(len(self.values))[:_CURVES]
        count = min(max(_CURVE_POINTS, 3 * len(one.times)), 4 * _CURVE_POINTS)
        times = np.unique(np.linspace(one.setting.start, one.times[-1], count))
        values = self.values[rows][:, fit.unknowns.of(experiment)]
        runs = fit.likelihood.batch(experiment, times).run(values, derivatives=False)
        rows, curves = rows[runs.status == 0], runs.values[runs.status == 0]
        data = np.empty((2, *curves.shape[1:]))
        for place, series in enumerate(fit.data.series):
            # Every time gets the same errors, several to a run, so that the band is smooth.
            own = np.repeat(curves[:, :, place], 8, axis=0)
            noise = random.normal(size=(len(own), 1))
            if series.scatter.has_sd:
                noise *= np.repeat(self.draws[f"sd({series.name})"][rows], 8)[:, None]
                own = own + noise if series.scatter.kind == "normal" else own * np.exp(noise)
            else:
                own = random.poisson(np.clip(np.nan_to_num(own), 0, 1e18)).astype(float)
            data[:, :, place] = np.quantile(own, ENDS, axis=0)
        return Bands(times, np.quantile(curves, [ENDS[0], 0.5, ENDS[1]], axis=0), data)

    def columns(self) -> list[Column[Cells]]:
        chain = np.append(np.repeat(np.arange(ENSEMBLES), self.length), np.arange(len(self.values) % ENSEMBLES))
        draw = np.append(np.tile(np.arange(self.length), ENSEMBLES), [self.length] * (len(self.values) % ENSEMBLES))
        own = (Column(one.of.name, one.of.unit, self.draws[one.of.name]) for one in self.priors)
        return [*own, Column("chain", "", chain), Column("draw", "", draw.astype(int))]

    def fields(self) -> Json:
        return {
            **{name: getattr(self, name) for name in ("mean", "sd", "median", "intervals", "rhat", "ess", "mixed")},
            "priors": {one.of.name: str(one) for one in self.priors},
            "default_priors": [one.of.name for one in self.priors if one.is_default],
            "chains": ENSEMBLES,
            "seed": self.seed,
            "draws": self.draws,
        }


def draw_count(count: object) -> int:
    if (checked := inputs.count(count, "the number of draws", _FEWEST)) > _MOST:
        raise InputError(f"{checked:,} draws are more than the limit of {_MOST:,}")
    return checked


@np.errstate(all="ignore")
def sample_posterior(fit: Estimate, count: int, priors: Priors, seed: int) -> Draws:
    """Its notices begin with the fit's, which hold for it too."""
    count, seed = draw_count(count), inputs.count(seed, "`seed`", 0)
    density = Density(fit, choose_priors(fit, priors))
    with stage("sampling", 1.0) as report:
        walks = walk(density, count, seed, report)
        report(1.0, 1.0)
    found = Draws(fit, density, walks, count, seed)
    notices = [*_of_mixing(found, walks), *_of_defaults(found), *_of_bounds(found), *_of_conflicts(found.priors)]
    if density.failed > _FAILING * density.tried:
        share = density.failed / density.tried
        notices.append(f"runs failed at {share:.0%} of the points that the sampler tried; those count as impossible")
    announce(notices)
    found.notices = (*fit.notices, *notices)
    return found


def _named(priors: Sequence[Prior]) -> str:
    return listing((f"`{one.of.name}`" for one in priors), most=6)


def _of_mixing(found: Draws, walks: Walks) -> Iterator[str]:
    count, worst, least = len(found.values), max(found.rhat.values()), min(found.ess.values())
    if not found.mixed:
        slowest = found.names[int(walks.rhat.argmax() if walks.rhat.max() >= R_HAT else walks.ess.argmin())]
        yield (
            f"the sampler has not mixed, above all in `{slowest}` (R-hat up to {max(worst, walks.rhat.max()):.3f}, "
            f"effective size down to {least:.0f}), so do not rely on these draws; give narrower priors, fit fewer "
            "values, or ask for more draws, which allows more steps"
        )
    elif least < _ENOUGH or worst >= R_HAT:
        yield (
            f"the {count:,} draws have an effective size of {least:.0f} and R-hat up to {worst:.3f}, so the ends of "
            "their intervals are rough; ask for more draws"
        )


def _of_defaults(found: Draws) -> Iterator[str]:
    if own := [found.priors[place] for place in found.undecided() if found.priors[place].is_default]:
        first = own[0]
        yield (
            f"the data do not settle {_named(own)}, so the default prior does, which for `{first.of.name}` is {first}; "
            "say what you know, with `--prior` (`priors=` of `sample`)"
        )


def _of_bounds(found: Draws) -> Iterator[str]:
    for one, z in zip(found.priors, found.z.T, strict=True):
        for bound, is_stated in zip(one.of.bounds, one.of.stated, strict=True):
            edge = float(one.of.coordinates(np.array(bound)))
            share = (np.abs(z - edge) < min(z.std(), 1 if one.of.scale is None else np.inf) / 2).mean()
            if not is_stated and share > 0.01:
                yield (
                    f"the draws of `{one.of.name}` reach {numeral(bound, 3)}, a bound that nobody stated, "
                    "so they depend on it"
                )


def _of_conflicts(priors: Sequence[Prior]) -> Iterator[str]:
    for one in (one for one in priors if not one.is_default):
        low, high = one.of.interval
        if low is not None and one.share_below(low) > 1 - _AT_ODDS:
            where = f"above {numeral(low, 3)}"
        elif high is not None and one.share_below(high) < _AT_ODDS:
            where = f"below {numeral(high, 3)}"
        else:
            continue
        yield (
            f"the prior of `{one.of.name}`, {one.distribution}, is at odds with the data, which alone put it {where}; "
            "the posterior is a compromise that may suit neither"
        )
