"""Orders that round-off cannot change. Numbers that agree to nine digits are tied, and keep the order given."""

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
    numbers = np.asarray(values, float)
    order = np.argsort(numbers, kind="stable")
    scale = np.abs(np.broadcast_to(numbers if sizes is None else sizes, numbers.shape))[order]
    rising = numbers[order]
    with np.errstate(invalid="ignore"):
        apart = np.diff(rising) > np.nan_to_num(TIE * np.maximum(scale[1:], scale[:-1]), posinf=0.0)
    places = np.zeros(len(numbers), int)
    places[order[1:]] = np.cumsum(apart | (np.isnan(rising[1:]) & ~np.isnan(rising[:-1])))
    return places


def in_order(items: Iterable[T], key: Callable[[T], ArrayLike]) -> list[T]:
    """As `sorted`, by a number or a row of numbers."""
    listed = list(items)
    if len(listed) < 2:
        return listed
    columns = np.array([key(item) for item in listed], float).reshape(len(listed), -1).T
    return [listed[place] for place in np.lexsort([ranks(column) for column in columns[::-1]])]


def leading_first(values: Complexes, heights: Array) -> Complexes:
    """Eigenvalues or multipliers, by falling `heights`. Among ties the real come first, then pair by pair."""
    sizes = np.abs(values)
    return values[
        np.lexsort(
            (-values.imag, -values.real * (values.imag == 0), ranks(np.abs(values.imag), sizes), ranks(-heights, sizes))
        )
    ]
