"""Where a boundary passes between two cells that have attractors."""

from collections.abc import Callable

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.maps.boundaries import Edge, Point

_WITHIN, _MOST_TRIES = 1e-3, 14
# In cells: how far a boundary that only runs show is smoothed, and how near it may then come to a cell's middle.
_BLUR, _CLEARANCE = 1.0, 0.1


def between(xs: Array, ys: Array, edge: Edge, share: float) -> Point:
    (i, j), (k, m) = edge
    return float(xs[i] + share * (xs[k] - xs[i])), float(ys[j] + share * (ys[m] - ys[j]))


def end_of_outcome(growth: Callable[[float], float | None], at_start: float) -> float | None:
    """The share of an edge at which a cycle ceases to be an outcome; None if it never does.

    `growth` is None where there is no cycle, as past a fold. The method is regula falsi, in its Illinois form.
    """
    low, high, below, above, side = 0.0, 1.0, at_start, growth(1.0), 0
    if above is not None and above <= 0:
        return None
    share = 0.5
    for _ in range(_MOST_TRIES):
        last, is_smooth = share, above is not None and np.isfinite(above - below) and below < 0
        share = low + (high - low) * (below / (below - (above or 0)) if is_smooth else 0.5)
        if high - low < _WITHIN or (is_smooth and side and abs(share - last) < 0.3 * _WITHIN):
            break
        if (value := growth(share)) is not None and value <= 0:
            low, below, above, side = share, value, above and above / (1 + (side < 0)), -1
        else:
            high, above, below, side = share, value, below / (1 + (side > 0)), 1
    return share


def smoothed(region: Ints, edges: list[Edge]) -> list[float]:
    """For edges on which no cycle ends, the shares at which a smooth curve parts the cells as they are."""
    if not edges:
        return []
    from scipy.ndimage import gaussian_filter

    numbers = {int(region[cell]) for edge in edges for cell in edge}
    blurred = {number: gaussian_filter((region == number) * 1.0, _BLUR, mode="nearest") for number in numbers}
    shares = []
    for first, second in edges:
        own, other = blurred[int(region[first])], blurred[int(region[second])]
        lead, lag = own[first] - other[first], own[second] - other[second]
        shares.append(float(np.clip(lead / (lead - lag), _CLEARANCE, 1 - _CLEARANCE)) if lead > lag + 1e-9 else 0.5)
    return shares
