"""Sobol' indices and their intervals, from a value at each point of a design.

The estimators are those of `scipy.stats.sobol_indices`. That cannot leave a sample out, gives 0 for what is undefined,
and resamples as if the points were independent, which makes its intervals several times too wide.
Source: Saltelli, Annoni, Azzini, Campolongo, Ratto and Tarantola (2010), Variance based sensitivity analysis of model
output, Computer Physics Communications 181:259.
"""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array

_LEVEL = 0.95
_BLOCKS = 32


class Estimates(NamedTuple):
    """Each has a row of first-order indices and a row of total ones, by what is varied."""

    best: Array
    low: Array
    high: Array


def estimate(values: Array) -> Estimates:
    """`values` is samples by (A, B, then A with each input from B). A sample with a NaN is left out.

    Each block of a Sobol' sequence fills the box evenly, so leaving out one at a time shows the error: the jackknife.
    The blocks also fill each other's gaps, which it cannot see, so the intervals err on the wide side.
    """
    from scipy.special import stdtrit

    kept = np.isfinite(values).all(axis=1).reshape(len(values))
    scaled = values / np.abs(values[kept]).max()  # so that squares neither overflow nor vanish
    centred = np.where(kept[:, None], scaled - scaled[kept, :2].mean(), 0.0)
    a, b, change = centred[:, :1], centred[:, 1:2], centred[:, 2:] - centred[:, :1]
    terms = np.hstack([kept[:, None], (a + b) / 2, (a**2 + b**2) / 2, change, b * change, change**2 / 2])
    blocks = terms.reshape(min(_BLOCKS, len(terms)), -1, terms.shape[1]).sum(axis=1)
    blocks = blocks[blocks[:, 0] > 0]
    index, others = _indices(blocks.sum(axis=0)[None])[0], _indices(blocks.sum(axis=0) - blocks)
    error = np.sqrt((len(blocks) - 1) * others.var(axis=0))
    reach = np.nan_to_num(stdtrit(len(blocks) - 1, (1 + _LEVEL) / 2) * error, nan=np.inf)
    return Estimates(*np.clip([index, index - reach, index + reach], 0, 1))


def _indices(sums: Array) -> Array:
    """For each row of sums of the terms."""
    with np.errstate(all="ignore"):
        means = sums[:, 1:] / sums[:, :1]
        mean, square = means[:, :1], means[:, 1:2]
        change, product, jump = np.split(means[:, 2:], 3, axis=1)
        indices: Array = np.stack([product - mean * change, jump], axis=1) / (square - mean**2)[:, None]
    return indices
