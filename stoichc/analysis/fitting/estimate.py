"""The best fit, and what is known about it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting.identifiability import covariance_of, identify
from stoichc.analysis.fitting.likelihood import Likelihood, Scores
from stoichc.analysis.fitting.profiles import Z95, Side
from stoichc.analysis.fitting.starts import Search
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Label

_CURVE_POINTS = 400


class Curve(NamedTuple):
    """One experiment's run at the best fit, times by series, with a 95% band for where the true curve lies."""

    t: Array
    values: Array
    low: Array
    high: Array


class Estimate(Answer):
    """`x` is the best fit in the unknowns' coordinates. `setting` has its values, and `original` the spec's."""

    def __init__(
        self,
        original: Setting,
        likelihood: Likelihood,
        x: Array,
        scores: Scores,
        sides: Sequence[tuple[Side, Side]],
        search: Search,
        agreeing: int,
    ) -> None:
        self.original, self.likelihood, self.x, self.scores = original, likelihood, x, scores
        self.sides, self.search, self.agreeing = sides, search, agreeing
        self.unknowns, self.data = unknowns, data = likelihood.unknowns, likelihood.data
        self.values = unknowns.exact_values(x)
        self.setting = self.setting_at(self.values)
        self.estimates = dict(zip(unknowns.names, self.values.tolist(), strict=True))
        sds = zip(data.series, scores.sd.tolist(), strict=True)
        self.error_sd = {one.name: sd for one, sd in sds if one.scatter.has_sd}
        self.nll = float(scores.nll)
        self.aic = 2 * (self.nll + len(unknowns) + len(self.error_sd))
        found = identify(unknowns, x, scores.curvature, sides)
        self.intervals = dict(zip(unknowns.names, found.intervals, strict=True))
        self.identifiable = dict(zip(unknowns.names, found.identifiable, strict=True))
        self.verdicts = tuple(found.verdicts)
        self.predicted = [values[0] for values in likelihood.predict(self.values[None])]

    def setting_at(self, values: Array) -> Setting:
        """With these values of the unknowns that all experiments share, and with no experiment's own conditions."""
        experiments, names = self.data.experiments, self.original.names
        shared = {
            one.target: value
            for one, value in zip(self.unknowns.items, values.tolist(), strict=True)
            if one.experiment is None
        }
        firsts = {one.setting.first_time for one in experiments}
        setting = replace(self.original, first_time=firsts.pop()) if len(firsts) == 1 else self.original
        starts = {names.states.index[name]: value for name, value in shared.items() if name in names.states.index}
        setting = setting.with_params({name: value for name, value in shared.items() if name in names.parameters.index})
        return replace(setting, starts={**setting.starts, **starts})

    @property
    def fixed(self) -> Setting:
        """The original, less the values that were only starts."""
        fitted = {self.original.names.parameters.index.get(one.target) for one in self.unknowns.items}
        return replace(
            self.original, overrides={at: x for at, x in self.original.overrides.items() if at not in fitted}
        )

    def label(self, place: int) -> Label:
        one = self.unknowns.items[place]
        return self.original.names.labels(one.target)[0]._replace(name=one.name)

    @cached_property
    def covariance(self) -> Array:
        """Of the coordinates, from the curvature."""
        return covariance_of(self.unknowns, self.x, self.scores.curvature)

    @cached_property
    def residuals(self) -> list[Array]:
        """By series, in standard deviations."""
        parts = zip(self.data.series, self.predicted, self.scores.sd.tolist(), strict=True)
        return [one.scatter.residuals(values, sd) for one, values, sd in parts]

    def profile(self, place: int) -> tuple[Array, Array]:
        """An unknown's values, rising, and how far `nll` is above its least at each."""
        below, above = self.sides[place]
        x = np.vstack([below.x[::-1], above.x[1:]])
        return self.unknowns.values(x)[:, place], np.concatenate([below.rises[::-1], above.rises[1:]])

    @np.errstate(all="ignore")
    def curve(self, experiment: int) -> Curve:
        """The band is by the delta method, on the errors' scale."""
        one, own = self.data.experiments[experiment], self.unknowns.of(experiment)
        count = max(_CURVE_POINTS, min(4 * len(one.times), 10 * _CURVE_POINTS))
        times = np.unique(np.linspace(one.setting.start, one.times[-1], count))
        runs = self.likelihood.batch(experiment, times).run(self.values[None, own])
        assert runs.derivatives is not None
        values, slopes = runs.values[0], runs.derivatives[0] * self.unknowns.stretch(self.values)[own]
        reach = Z95 * np.sqrt(np.einsum("tsi,ij,tsj->ts", slopes, self.covariance[np.ix_(own, own)], slopes))
        is_ratio = np.array([series.scatter.kind != "normal" for series in self.data.series]) & (values > 0)
        low, high = (np.where(is_ratio, values * np.exp(s * reach / values), values + s * reach) for s in (-1, 1))
        return Curve(times, values, low, high)

    def columns(self) -> list[Column[Cells]]:
        names = [*self.estimates, *(f"sd({name})" for name in self.error_sd)]
        ends = np.array([self.intervals.get(name, (None, None)) for name in names], float)
        return [
            Column("name", "", names),
            Column("estimate", "", [*self.estimates.values(), *self.error_sd.values()]),
            Column("low", "", ends[:, 0]),
            Column("high", "", ends[:, 1]),
            Column("identifiable", "", [self.identifiable.get(name, True) for name in names]),
        ]

    def fields(self) -> Json:
        names = [one.name for one in self.data.experiments]
        observed = {
            one.name: {
                "column": one.column,
                "errors": one.scatter.kind,
                "experiment": [names[number] for number in one.experiments.tolist()] if names[0] else None,
                "t": one.times,
                "data": one.scatter.data,
                "fitted": fitted,
                "residuals": residuals,
            }
            for one, fitted, residuals in zip(self.data.series, self.predicted, self.residuals, strict=True)
        }
        profiles = (dict(zip(("values", "rise"), self.profile(place), strict=True)) for place in range(len(self.x)))
        return {
            "estimates": self.estimates,
            "error_sd": self.error_sd,
            "nll": self.nll,
            "aic": self.aic,
            "intervals": self.intervals,
            "identifiable": self.identifiable,
            "verdicts": self.verdicts,
            "starts": {"tried": self.search.tried, "ran": len(self.search.nll), "agreed": self.agreeing},
            "profiles": dict(zip(self.unknowns.names, profiles, strict=True)),
            "observed": observed,
        }
