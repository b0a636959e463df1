"""The prior of each fitted value and of each error's size."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting import Z95, Estimate, Interval
from stoichc.analysis.setting import Setting
from stoichc.analysis.uncertainty.distributions import Distribution, read_distribution
from stoichc.errors import InputError, listing, unknown
from stoichc.numerals import numeral

Priors = Mapping[str, str] | None

# The standard deviation of a default prior's logarithm: a factor of 10.
_DECADE = 2.3
_LEAST_MASS, _CUT_SHOWN = 1e-12, 1e-3
_WIDEST_SD = 1e8
_SD = re.compile(r"\s*sd\s*\((.*)\)\s*")


class Quantity(NamedTuple):
    """What is sampled. Its coordinate is its logarithm, or with a `scale`, its value in that.

    `stated` says which `bounds` a user gave, and `interval` is what the data alone allow.
    """

    name: str
    target: str
    unit: str
    scale: float | None
    guess: float
    estimate: float
    bounds: tuple[float, float]
    stated: tuple[bool, bool]
    interval: Interval
    identifiable: bool

    def coordinates(self, values: Array) -> Array:
        return np.log(values) if self.scale is None else values / self.scale

    def values(self, z: Array) -> Array:
        return np.exp(z) if self.scale is None else z * self.scale


class Prior:
    """A distribution, cut at its quantity's bounds. `low`, `high`, `centre` and `spread` are coordinates."""

    def __init__(self, of: Quantity, given: Distribution | None) -> None:
        self.of, self.is_default = of, given is None
        self.distribution = given or _default(of)
        self._whole = self.distribution.in_scipy()
        self._shares = self._whole.cdf(of.bounds)
        if not self._shares[1] - self._shares[0] > _LEAST_MASS:
            low, high = map(numeral, of.bounds)
            way = f"; `--fit {of.target}=LOW:HIGH` sets others" * (not _SD.fullmatch(of.name))
            raise InputError(
                f"the prior of `{of.name}`, {self.distribution}, lies outside its bounds, {low} to {high}{way}"
            )
        self._ends = np.clip(self._whole.support(), *of.bounds)
        self.low, self.high = of.coordinates(self._ends).tolist()
        below, self.centre, above = self.quantiles(np.array([0.1587, 0.5, 0.8413])).tolist()
        self.spread = max((above - below) / 2, 1e-12)

    def __str__(self) -> str:
        low = self.of.bounds[0] if self.of.stated[0] or self.of.scale else 0.0
        lost = (self._shares[0], 1 - self._shares[1])
        cuts = [numeral(end) for end, share in zip((low, self.of.bounds[1]), lost, strict=True) if share > _CUT_SHOWN]
        return str(self.distribution) + f", cut at {listing(cuts)}" * bool(cuts)

    def log_density(self, z: Array) -> Array:
        """Of the coordinate, so with the Jacobian of a logarithm; but for a constant."""
        return self.distribution.log_density(self.of.values(z)) + (z if self.of.scale is None else 0)

    def quantiles(self, shares: Array) -> Array:
        low, high = self._shares
        return self.of.coordinates(np.clip(self._whole.ppf(low + shares * (high - low)), *self._ends))

    def share_below(self, value: float) -> float:
        low, high = self._shares
        return float(np.clip((self._whole.cdf(value) - low) / (high - low), 0, 1))


def _default(of: Quantity) -> Distribution:
    """Flat between stated bounds. Wide bounds are arbitrary, so without those it has a width of its own.

    It lies about the spec's value, or the nearest that the data allow, so that a poor guess does not pull.
    """
    if all(of.stated):
        return Distribution("uniform" if of.scale else "loguniform", of.bounds)
    low, high = of.interval
    centre = min(max(of.guess, -math.inf if low is None else low), math.inf if high is None else high)
    if of.scale is None:
        return Distribution("lognormal", (math.log(float(f"{centre:.2g}")), _DECADE))
    size = max(of.scale, abs(centre), *(abs(end) for end in of.interval if end is not None))
    return Distribution("normal", (float(f"{centre:.2g}"), float(f"{10 * size:.1g}")))


def _quantities(fit: Estimate) -> list[Quantity]:
    """The unknowns, and then the errors' sizes."""
    found = [
        Quantity(
            one.name,
            one.target,
            fit.label(place).unit,
            one.scale,
            one.guess,
            fit.estimates[one.name],
            (one.low, one.high),
            one.stated,
            fit.intervals[one.name],
            fit.identifiable[one.name],
        )
        for place, one in enumerate(fit.unknowns.items)
    ]
    for series in (one for one in fit.data.series if one.scatter.has_sd):
        sd, size, name = fit.error_sd[series.name], series.scatter.size, f"sd({series.name})"
        reach = math.exp(Z95 / math.sqrt(2 * len(series.times)))
        unit = fit.setting.names.labels(series.name)[0].unit * (series.scatter.kind == "normal")
        bounds = (fit.likelihood.least_sd * size, _WIDEST_SD * size)
        found.append(Quantity(name, name, unit, None, sd, sd, bounds, (False, False), (sd / reach, sd * reach), True))
    return found


def _meant(setting: Setting, name: str) -> list[str]:
    """The elements that a name stands for, as the model spells them."""
    if name.strip() == "sd" and not setting.names.labels(name):
        return [f"sd({own})" for own in setting.names.reported]
    sd = _SD.fullmatch(name)
    own, at, experiment = (sd[1] if sd else name).partition("@")
    groups = setting.names.observable if sd else setting.names.settable
    found = [group.all[place] + at + experiment.strip() for group in groups for place in group.find(own)]
    if not found:
        what = "state or derived value" if sd else "parameter or state"
        raise InputError(f"for a prior, {unknown(what, own, [n for group in groups for n in group.families])}")
    return [f"sd({one})" for one in found] if sd else found


def read_priors(setting: Setting, priors: Priors) -> list[tuple[str, list[str], Distribution]]:
    """Each name, what it stands for, and its distribution; those that stand for least come last, and so prevail."""
    if priors is not None and not hasattr(priors, "keys"):
        raise InputError(f"`priors` must map names to text, as in {{'r': 'normal(1, 0.5)'}}, not {priors!r:.60}")
    read = []
    for name, text in dict(priors or {}).items():
        inputs.tidy(name)  # raises if it is not text
        read.append((name, _meant(setting, name), read_distribution(text, name)))
    return sorted(read, key=lambda one: ("@" in one[0], -len(one[1])))


def choose_priors(fit: Estimate, priors: Priors) -> list[Prior]:
    quantities, given = _quantities(fit), dict[str, Distribution]()
    for name, meant, distribution in read_priors(fit.setting, priors):
        if not (own := [one.name for one in quantities if one.name in meant or one.target in meant]):
            have = listing(f"`{one.name}`" for one in quantities)
            raise InputError(f"`{name}` has a prior, but is not fitted; a prior can be given to {have}")
        given |= dict.fromkeys(own, distribution)
    return [Prior(one, given.get(one.name)) for one in quantities]
