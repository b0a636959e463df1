"""The likelihood of the data, with its gradient and curvature, at many points at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.derivatives import RunBatch
from stoichc.analysis.fitting.observations import Observations
from stoichc.analysis.fitting.unknowns import Unknowns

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

    def rows(self, which: Ints | slice | int) -> "Scores":
        return Scores(*(part[which] for part in self))


class Predictions(NamedTuple):
    """By series: the model's values, points by observations, and their `derivatives` by the unknowns' values."""

    values: list[Array]
    derivatives: list[Array]
    status: Ints


class Likelihood:
    """Minus the logarithm of the data's density. Each error's size is the most likely one, unless it is given."""

    def __init__(self, data: Observations, unknowns: Unknowns, precision: Precision) -> None:
        self.data, self.unknowns, self.precision = data, unknowns, precision
        self.least_sd = _RESOLVED * precision.rtol
        self._own = [np.array(unknowns.of(number)) for number in range(len(data.experiments))]
        self._observed = [one.name for one in data.series]
        self._batches = [self.batch(number, one.times) for number, one in enumerate(data.experiments)]
        self._take(data)

    def _take(self, data: Observations) -> None:
        self.data, numbers = data, np.arange(len(data.experiments) + 1)
        self._edges = [one.experiments.searchsorted(numbers).tolist() for one in data.series]
        self._columns = [self._observed.index(one.name) for one in data.series]
        size = max(data.count, len(self._observed) * max(len(one.times) for one in data.experiments))
        self._at_once = max(_NUMBERS_AT_ONCE // (size * (len(self.unknowns) + 1)), self.precision.threads)

    def batch(self, experiment: int, times: Array, of: Sequence[str] | None = None) -> RunBatch:
        one, (rtol, atol, method, max_step, max_steps, _) = self.data.experiments[experiment], self.precision
        by = [self.unknowns.items[place].target for place in self._own[experiment]]
        init = {name: value for name, value in one.init.items() if name not in by}
        return RunBatch(one.setting, by, of or self._observed, times, init, rtol, atol, method, max_step, max_steps)

    def earliest(self, count: int, least_sd: float) -> "Likelihood":
        """Of the observations at the first `count` times of each experiment."""
        part = Likelihood.__new__(Likelihood)
        vars(part).update(vars(self), least_sd=least_sd)
        part._take(self.data.earliest(count))
        return part

    def why(self, status: int) -> str:
        return self._batches[0].why(status)

    def predict(self, values: Array, derivatives: bool = False) -> Predictions:
        series, threads, points = self.data.series, self.precision.threads, len(values)
        if len(self._batches) == 1:  # the usual case, with no arrays to piece together
            runs = self._batches[0].run(values, len(self.data.experiments[0].times), derivatives, threads)
            picks = [(slice(None), one.moments, column) for one, column in zip(series, self._columns, strict=True)]
            slopes = [] if runs.derivatives is None else [runs.derivatives[pick] for pick in picks]
            return Predictions([runs.values[pick] for pick in picks], slopes, runs.status)
        found = Predictions(
            [np.empty((points, len(one.times))) for one in series],
            [np.zeros((points, len(one.times), len(self.unknowns))) for one in series if derivatives],
            np.zeros(points, int),
        )
        for number, (batch, own) in enumerate(zip(self._batches, self._own, strict=True)):
            runs = batch.run(values[:, own], len(self.data.experiments[number].times), derivatives, threads)
            np.maximum(found.status, runs.status, out=found.status)
            for place, (one, column) in enumerate(zip(series, self._columns, strict=True)):
                rows = slice(*self._edges[place][number : number + 2])
                found.values[place][:, rows] = runs.values[:, one.moments[rows], column]
                if runs.derivatives is not None:
                    found.derivatives[place][:, rows, own] = runs.derivatives[:, one.moments[rows], column]
        return found

    def __call__(self, x: Array, derivatives: bool = True, sd: Array | None = None) -> Scores:
        """`x` is points by coordinates, and `sd` points by series. NumPy's warnings must be off."""
        if len(x) > self._at_once:
            cuts = [slice(first, first + self._at_once) for first in range(0, len(x), self._at_once)]
            parts = [self(x[cut], derivatives, None if sd is None else sd[cut]) for cut in cuts]
            return Scores(*map(np.concatenate, zip(*parts, strict=True)))
        values = self.unknowns.values(x)
        found, (points, size) = self.predict(values, derivatives), x.shape
        size *= derivatives
        nll, sds = np.zeros(points), np.empty((points, len(found.values)))
        gradient, curvature = np.zeros((points, 1, size)), np.zeros((points, size, size))
        stretch = self.unknowns.stretch(values)[:, None]
        for place, (one, own) in enumerate(zip(self.data.series, found.values, strict=True)):
            terms = one.scatter.terms(own, self.least_sd, None if sd is None else sd[:, place])
            nll += terms.nll
            sds[:, place] = terms.sd
            if derivatives:
                slopes = found.derivatives[place] * stretch
                slopes *= np.atleast_3d(one.scatter.stretch(own))
                gradient += terms.slopes[:, None] @ slopes
                curvature += slopes.transpose(0, 2, 1) @ (slopes * terms.weights[:, :, None])
        if not np.isfinite(nll.sum() + curvature.sum()):
            failed = ~np.isfinite(nll + curvature.sum(axis=(1, 2)))
            nll[failed], gradient[failed], curvature[failed] = np.inf, 0, 0
        return Scores(nll, sds, gradient[:, 0], curvature)
