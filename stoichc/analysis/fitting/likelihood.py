"""The likelihood of the data, with its gradient and curvature, at many points at once."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.derivatives import RunBatch, Runs
from stoichc.analysis.fitting.error_models import KINDS
from stoichc.analysis.fitting.observations import Observations, Series
from stoichc.analysis.fitting.unknowns import Unknowns
from stoichc.native import api
from stoichc.native.arrays import NULL, pointer, struct, structs

_NUMBERS_AT_ONCE = 4_000_000
# Errors below this many times the tolerance cannot be told from the integrator's own.
_RESOLVED = 100


class Precision(NamedTuple):
    rtol: float
    atol: ArrayLike | None
    method: str
    max_step: float | None
    max_steps: int | None
    threads: int


class Scores(NamedTuple):
    """A row for each point. `nll` is infinite where a run failed. `sd` is by series, and NaN where it has none.

    The `gradient` and the Gauss-Newton `curvature` are by the unknowns' coordinates.
    """

    nll: Array
    sd: Array
    gradient: Array
    curvature: Array

    def rows(self, which: Ints | Bools | int) -> "Scores":
        return Scores(*(part[which] for part in self))


class Likelihood:
    """Minus the logarithm of the data's density. Each error's size is the most likely one, unless it is given."""

    def __init__(self, data: Observations, unknowns: Unknowns, precision: Precision) -> None:
        self.data, self.unknowns, self.precision = data, unknowns, precision
        self.least_sd = _RESOLVED * precision.rtol
        self._own = [np.array(unknowns.of(number), int) for number in range(len(data.experiments))]
        self._observed = [one.name for one in data.series]
        self._batches = [self.batch(number, one.times) for number, one in enumerate(data.experiments)]
        self._score, self._threads = data.experiments[0].setting.code.core.stoichc_score, precision.threads
        self._take(data)

    def _take(self, data: Observations) -> None:
        self.data, size = data, len(self.unknowns)
        self._counts = [len(one.times) for one in data.experiments]
        self._at_once = max(_NUMBERS_AT_ONCE // (len(self._observed) * sum(self._counts) * (size + 1)), 16)
        series = [self._described(one) for one in data.series]
        fields = {
            "series": structs(api.Observed, [struct(api.Observed, **one)[0] for one in series]),
            "cells": len(self._observed) * np.array(self._counts, np.intc),
            "directions": np.array([len(own) for own in self._own], np.intc),
            "unknown": np.array([np.pad(own, (0, size - len(own))) for own in self._own], np.intc),
        }
        self._evidence = struct(api.Evidence, unknowns=size, series_count=len(series), **fields)
        self._pointed_to = series, fields

    def _described(self, series: Series) -> dict[str, object]:
        scatter = series.scatter
        return {
            "errors": KINDS.index(scatter.kind),
            "count": len(scatter.data),
            "constant": scatter.constant,
            "least_sd": self.least_sd * scatter.size,
            "experiment": series.experiments.astype(np.intc),
            "cell": (series.moments * len(self._observed) + self._observed.index(series.name)).astype(np.intc),
            "is_below": scatter.is_below.astype(np.intc),
            "data": scatter.scaled if scatter.has_sd else scatter.data,
        }

    def batch(self, experiment: int, times: Array) -> RunBatch:
        one, (rtol, atol, method, max_step, max_steps, _) = self.data.experiments[experiment], self.precision
        by = [self.unknowns.items[place].target for place in self._own[experiment]]
        init = {name: value for name, value in one.init.items() if name not in by}
        return RunBatch(one.setting, by, self._observed, times, init, rtol, atol, method, max_step, max_steps)

    def with_precision(self, **changes: Any) -> "Likelihood":
        return Likelihood(self.data, self.unknowns, self.precision._replace(**changes))

    def with_unknowns(self, unknowns: Unknowns) -> "Likelihood":
        return Likelihood(self.data, unknowns, self.precision)

    def earliest(self, count: int, least_sd: float) -> "Likelihood":
        """Of the observations at the first `count` times of each experiment."""
        part = copy(self)
        part.least_sd = least_sd
        part._take(self.data.earliest(count))
        return part

    def _runs(self, values: Array, derivatives: bool) -> list[Runs]:
        return [
            batch.run(values if len(own) == values.shape[1] else values[:, own], count, derivatives, self._threads)
            for batch, own, count in zip(self._batches, self._own, self._counts, strict=True)
        ]

    def predict(self, values: Array) -> list[Array]:
        """By series, the model's values: points by observations."""
        runs, firsts = self._runs(values, False), np.cumsum([0, *self._counts])
        joined = np.concatenate([one.values for one in runs], axis=1)
        return [
            joined[:, firsts[one.experiments] + one.moments, self._observed.index(one.name)] for one in self.data.series
        ]

    def failure(self, x: Array) -> str:
        """Why the runs at this point fail, or "" if they do not."""
        for one, runs in zip(self.data.experiments, self._runs(self.unknowns.values(x[None]), True), strict=True):
            if runs.status[0]:
                return RunBatch.why(int(runs.status[0])) + f", in the experiment {one.name}" * bool(one.name)
        return ""

    def __call__(self, x: Array, derivatives: bool = True, sd: Array | None = None) -> Scores:
        """`x` is points by coordinates, and `sd` points by series."""
        if len(x) > self._at_once:
            cuts = [slice(first, first + self._at_once) for first in range(0, len(x), self._at_once)]
            parts = [self(x[cut], derivatives, None if sd is None else sd[cut]) for cut in cuts]
            return Scores(*map(np.concatenate, zip(*parts, strict=True)))
        values = np.ascontiguousarray(self.unknowns.values(x))
        runs, size, edge = self._runs(values, derivatives), x.shape[1] * derivatives, 1 + len(self.data.series)
        out = np.empty((len(x), edge + size * (size + 1)))
        # cffi passes a list of pointers as an array of them.
        arrays = (
            [pointer(one.values) for one in runs],
            [pointer(one.derivatives) for one in runs if one.derivatives is not None] or NULL,
            pointer(self.unknowns.stretch(values)),
            NULL if sd is None else pointer(np.ascontiguousarray(sd)),
        )
        if self._score(self._evidence, len(x), *arrays, pointer(out)):
            raise MemoryError
        curvature = out[:, edge + size :].reshape(len(x), size, size)
        return Scores(out[:, 0], out[:, 1:edge], out[:, edge : edge + size], curvature)
