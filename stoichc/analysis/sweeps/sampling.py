"""Points that fill a box of parameters evenly."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.errors import InputError, unknown

SAMPLERS = ("sobol", "lhs")


def samples(
    ranges: Mapping[str, Sequence[float]], count: int, method: str = "sobol", seed: int = 0, log: Sequence[str] = ()
) -> dict[str, Array]:
    """Values for `Model.sweep`: a scrambled Sobol sequence, or a Latin hypercube ("lhs").

    `ranges` has (low, high) by name. Those named in `log` are spread evenly in their logarithm.
    """
    from scipy.stats import qmc

    size, logged = inputs.count(count, "the number of samples"), inputs.names_in(log, "`log`")
    if method not in SAMPLERS:
        raise unknown("sampler", str(method), SAMPLERS)
    if size > limits.GRID_CELLS or not inputs.mapping(ranges, "`ranges`"):
        raise InputError(f"samples need at least one range, and their limit is {limits.GRID_CELLS:,}")
    for name in set(logged) - set(ranges):
        raise unknown("range", name, ranges)
    sampler = (qmc.Sobol if method == "sobol" else qmc.LatinHypercube)(
        len(ranges), seed=inputs.count(seed, "`seed`", 0)
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that a power of 2 is best
        shares = sampler.random(size).T
    values = {}
    for (name, ends), share in zip(ranges.items(), shares, strict=True):
        bounds = np.array(inputs.range_ends(ends, name, name in logged))
        low, high = np.log(bounds) if name in logged else bounds
        values[name] = np.exp(low + share * (high - low)) if name in logged else low + share * (high - low)
    return values
