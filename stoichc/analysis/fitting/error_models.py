"""How observations scatter about the model: each kind's likelihood, for many runs at once."""

import math
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools

KINDS = ("lognormal", "normal", "poisson")
# A model's value counts as at least this where it must be above 0, so that a far start still has a likelihood.
LEAST = 1e-300

_LOG_ROOT_TAU = 0.5 * math.log(2 * math.pi)
_NEWTON_STEPS = 8


class Terms(NamedTuple):
    """`nll` and `sd` are by run. The rest are by run and observation: the derivative of `nll` by the model's value
    on the errors' scale, and the Gauss-Newton weight on that scale.
    """

    nll: Array
    sd: Array
    slopes: Array
    weights: Array


class Scatter:
    """The errors of one observed value. Data at or below a detection `limit` say only that."""

    def __init__(self, kind: str, data: Array, limit: float | None = None) -> None:
        self.kind, self.data, self.limit = kind, data, limit
        self.is_below: Bools = np.zeros(len(data), bool) if limit is None else data <= limit
        self.is_censored = bool(self.is_below.any())
        self.scaled = self.on_scale(data if limit is None else np.maximum(data, limit))
        seen = self.scaled[~self.is_below]
        if kind == "poisson":
            self._constant = sum(math.lgamma(count + 1) for count in data.tolist())
        else:
            self._constant = len(seen) * _LOG_ROOT_TAU + (float(seen.sum()) if kind == "lognormal" else 0.0)
        self.size = 1.0 if kind != "normal" else float(np.abs(data).max(initial=0)) or 1.0
        """What an sd of 100% would be."""

    @property
    def has_sd(self) -> bool:
        return self.kind != "poisson"

    def on_scale(self, values: Array) -> Array:
        return values if self.kind == "normal" else np.log(np.maximum(values, LEAST))

    def stretch(self, values: Array) -> Array | float:
        """The derivative of `on_scale`."""
        return 1.0 if self.kind == "normal" else (values > LEAST) / np.maximum(values, LEAST)

    def terms(self, values: Array, least_sd: float, sd: Array | None = None) -> Terms:
        """Without `sd`, at the most likely one."""
        scaled = self.on_scale(values)
        if self.kind == "poisson":
            means = np.maximum(values, LEAST)
            nll = means.sum(axis=1) - scaled @ self.data + self._constant
            # A count far above its mean would have no weight, and its step no limit.
            return Terms(nll, np.full(len(values), np.nan), means - self.data, np.maximum(means, 0.1 * self.data))
        gaps = scaled - self.scaled
        if self.is_censored:
            return self._censored(gaps, least_sd, sd)
        count = len(self.data)
        squares = np.einsum("ij,ij->i", gaps, gaps)
        variance = np.maximum(squares / count, (least_sd * self.size) ** 2) if sd is None else sd * sd
        nll = 0.5 * (squares / variance + count * np.log(variance)) + self._constant
        weights = 1 / variance[:, None]
        return Terms(nll, np.sqrt(variance), gaps * weights, weights)

    def _censored(self, gaps: Array, least_sd: float, sd: Array | None) -> Terms:
        from scipy.special import erfcx, log_ndtr

        def hazard(z: Array) -> tuple[Array, Array]:
            """The first two derivatives of -log Phi(-z)."""
            slope = math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))
            return slope, np.clip(slope * (slope - z), 0, 1)

        seen, below = gaps[:, ~self.is_below], gaps[:, self.is_below]
        count, squares, most = seen.shape[1], (seen * seen).sum(axis=1), 1 / (least_sd * self.size)
        if sd is None:  # the likelihood is convex in 1/sd
            all_squares = squares + (np.maximum(below, 0) ** 2).sum(axis=1)
            sharpness = np.minimum(np.sqrt(max(count, 1) / all_squares), most)
            for _ in range(_NEWTON_STEPS):
                slope, bend = hazard(below * sharpness[:, None])
                first = squares * sharpness - count / sharpness + (slope * below).sum(axis=1)
                second = squares + count / sharpness**2 + (bend * below * below).sum(axis=1)
                sharpness = np.clip(sharpness - first / second, 0.2 * sharpness, most)
        else:
            sharpness = 1 / sd
        z = gaps * sharpness[:, None]
        slopes, weights = z.copy(), np.ones_like(z)
        slopes[:, self.is_below], weights[:, self.is_below] = hazard(z[:, self.is_below])
        nll = 0.5 * squares * sharpness**2 - count * np.log(sharpness) - log_ndtr(-z[:, self.is_below]).sum(axis=1)
        return Terms(
            nll + self._constant, 1 / sharpness, slopes * sharpness[:, None], weights * sharpness[:, None] ** 2
        )

    def residuals(self, values: Array, sd: float) -> Array:
        """Of one run, in standard deviations; NaN below the limit."""
        if self.kind == "poisson":
            return (self.data - values) / np.sqrt(np.maximum(values, LEAST))
        return np.where(self.is_below, np.nan, (self.scaled - self.on_scale(values)) / sd)
