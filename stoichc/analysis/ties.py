"""Orders that round-off cannot change. Numbers that agree to nine digits are tied, and keep the order given."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.arrays import Array, Complexes, Ints

T = TypeVar("T")

# Far above the round-off of a root or an eigenvalue, and far below what is printed.
TIE = 1e-9


def ranks(values: ArrayLike, sizes: ArrayLike | None = None) -> Ints:
    """Each value's place from the lowest, shared by ties. `sizes` are what to measure ties by, if not the values."""
    array = np.asarray(values, float)
    # Most calls rank a few numbers, for which plain Python is several times as quick as NumPy.
    numbers, scale = array.tolist(), (np.zeros(len(array)) + np.abs(array if sizes is None else sizes)).tolist()
    places = [0] * len(numbers)
    for below, above in itertools.pairwise(array.argsort(kind="stable").tolist()):
        gap, tie = numbers[above] - numbers[below], TIE * max(scale[above], scale[below])
        is_first_nan = math.isnan(numbers[above]) and not math.isnan(numbers[below])
        places[above] = places[below] + (gap > (tie if math.isfinite(tie) else 0) or is_first_nan)
    return np.array(places, int)


def in_order(items: Iterable[T], key: Callable[[T], ArrayLike]) -> list[T]:
    """As `sorted`, by a number or a row of numbers."""
    listed = list(items)
    if len(listed) < 2:
        return listed
    columns = np.array([key(item) for item in listed], float).reshape(len(listed), -1).T
    return [listed[place] for place in np.lexsort([ranks(column) for column in columns[::-1]])]


def leading_first(values: Complexes, heights: Array) -> Complexes:
    """Eigenvalues or multipliers, by falling `heights`. Among ties the real come first, then pair by pair."""
    if len(values) < 2:
        return values
    sizes = np.abs(values)
    return values[
        np.lexsort(
            (-values.imag, -values.real * (values.imag == 0), ranks(np.abs(values.imag), sizes), ranks(-heights, sizes))
        )
    ]
