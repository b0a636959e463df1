"""How observations scatter about the model."""

import math

import numpy as np

from stoichc.analysis.arrays import Array, Bools

# Both are as in C, which works out the likelihood.
KINDS = ("lognormal", "normal", "poisson")
LEAST = 1e-300

_LOG_ROOT_TAU = 0.5 * math.log(2 * math.pi)


class Scatter:
    """The errors of one observed value. Data at or below a detection `limit` say only that."""

    def __init__(self, kind: str, data: Array, limit: float | None = None) -> None:
        self.kind, self.data, self.limit = kind, data, limit
        self.is_below: Bools = np.zeros(len(data), bool) if limit is None else data <= limit
        self.scaled = self.on_scale(data if limit is None else np.maximum(data, limit))
        seen = self.scaled[~self.is_below]
        if kind == "poisson":
            self.constant = sum(math.lgamma(count + 1) for count in data.tolist())
        else:
            self.constant = len(seen) * _LOG_ROOT_TAU + (float(seen.sum()) if kind == "lognormal" else 0.0)
        self.size = 1.0 if kind != "normal" else float(np.abs(data).max(initial=0)) or 1.0
        """What an sd of 100% would be."""

    @property
    def has_sd(self) -> bool:
        return self.kind != "poisson"

    def on_scale(self, values: Array) -> Array:
        return values if self.kind == "normal" else np.log(np.maximum(values, LEAST))

    def residuals(self, values: Array, sd: float) -> Array:
        """Of one run, in standard deviations; NaN below the limit."""
        if self.kind == "poisson":
            return (self.data - values) / np.sqrt(np.maximum(values, LEAST))
        return np.where(self.is_below, np.nan, (self.scaled - self.on_scale(values)) / sd)
