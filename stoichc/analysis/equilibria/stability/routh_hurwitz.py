"""Characteristic polynomials and the Routh-Hurwitz criteria, free of floating point's round-off.

Small problems are done in exact rationals. Large ones are done in decimals with so many digits that only
a true tie could be misjudged, and again in rationals if the eigenvalues disagree.
"""

import decimal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np

from stoichc.analysis.arrays import Array

Exact = Any
"""A Fraction or a Decimal, as `arithmetic` chose; the two do not mix."""
Polynomial = list[Exact]
"""1, A1, ..., An, of s^n + A1 s^(n-1) + ... + An."""

LARGEST_EXACT = 8


@contextmanager
def arithmetic(size: int, exact: bool = False) -> Iterator[type]:
    """The kind of number to work in, for a problem of this size."""
    context = decimal.Context(prec=80 + 6 * min(size, 60), Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
    with decimal.localcontext(context):
        yield Fraction if exact or size <= LARGEST_EXACT else decimal.Decimal


def characteristic(matrix: Array, number: type) -> Polynomial:
    return _in_whole_numbers(matrix) if number is Fraction else _by_hessenberg(matrix, number)


def _in_whole_numbers(matrix: Array) -> Polynomial:
    """By the recurrence of Faddeev and LeVerrier, which is exact on whole numbers and has no fraction to reduce."""
    size, ratios = len(matrix), [entry.as_integer_ratio() for entry in matrix.ravel().tolist()]
    unit = max((below for _, below in ratios), default=1)
    whole = np.array([above * (unit // below) for above, below in ratios], dtype=object).reshape(size, size)
    polynomial, power = [Fraction(1)], whole.copy()
    for degree in range(1, size + 1):
        coefficient = -power.trace() // degree
        polynomial.append(Fraction(coefficient, unit**degree))
        power.flat[:: size + 1] += coefficient
        power = whole.dot(power) if degree < size else power
    return polynomial


def _by_hessenberg(matrix: Array, number: type) -> Polynomial:
    """By reduction to Hessenberg form, and expansion along the last column."""
    size = len(matrix)
    h = np.array([[number(entry) for entry in row] for row in matrix.tolist()], dtype=object)
    for column in range(size - 2):
        top = column + 1
        pivot = max(range(top, size), key=lambda row: abs(h[row, column]))
        if h[pivot, column] == 0:
            continue
        h[[top, pivot]] = h[[pivot, top]]
        h[:, [top, pivot]] = h[:, [pivot, top]]
        for row in range(top + 1, size):
            if ratio := h[row, column] / h[top, column]:
                h[row, column:] -= ratio * h[top, column:]
                h[:, top] += ratio * h[:, row]
    minors = [np.array([number(1)], dtype=object)]
    for last in range(size):
        polynomial = np.append(minors[last], number(0))
        chain = number(1)
        for row in range(last, -1, -1):
            polynomial[last - row + 1 :] -= chain * h[row, last] * minors[row]
            chain *= h[row, row - 1] if row else 0
            if not chain:
                break
        minors.append(polynomial)
    return list(minors[-1])


def product(polynomials: Sequence[Polynomial], number: type) -> Polynomial:
    result = np.array([number(1)], dtype=object)
    for polynomial in polynomials:
        result = np.convolve(result, np.array(polynomial, dtype=object))
    return list(result)


def shifted(polynomial: Polynomial, by: Exact) -> Polynomial:
    """The polynomial whose roots lie `by` further to the left."""
    moved = list(polynomial)
    for end in range(len(moved), 1, -1):
        for place in range(1, end):
            moved[place] += by * moved[place - 1]
    return moved


def _routh_rows(polynomial: Polynomial) -> Iterator[list[Exact]]:
    """The rows of the Routh array after the first. It ends early at a row that starts with 0."""
    above, row = polynomial[0::2], polynomial[1::2]
    while row:
        yield row
        if row[0] == 0:
            return
        ratio = above[0] / row[0]
        above, row = row, [a - ratio * b for a, b in zip(above[1:], [*row[1:], 0], strict=False)]


def is_hurwitz(polynomial: Polynomial) -> bool:
    """Whether every root has a negative real part."""
    return all(row[0] > 0 for row in _routh_rows(polynomial))


def verdict(polynomial: Polynomial, margin: Exact) -> str:
    """A root within `margin` of the imaginary axis counts as on it."""
    if is_hurwitz(shifted(polynomial, -margin)):
        return "stable"
    return "neutral" if is_hurwitz(shifted(polynomial, margin)) else "unstable"


def determinants(polynomial: Polynomial) -> list[Exact]:
    """The leading minors of the Hurwitz matrix, D1 to Dn."""
    minors: list[Exact] = []
    row: list[Exact] = []
    for row in _routh_rows(polynomial):
        minors.append(row[0] * minors[-1] if minors else row[0])
    sizes = range(len(minors) + 1, len(polynomial))
    return minors + [_hurwitz_minor(polynomial, size) if any(row) else row[0] for size in sizes]


def _hurwitz_minor(polynomial: Polynomial, size: int) -> Exact:
    zero = 0 * polynomial[0]
    rows = [
        [polynomial[k] if 0 <= (k := 2 * j - i + 1) < len(polynomial) else zero for j in range(size)]
        for i in range(size)
    ]
    result = polynomial[0]
    while rows:
        pivot = max(range(len(rows)), key=lambda place: abs(rows[place][0]))
        top = rows.pop(pivot)
        result *= -top[0] if pivot % 2 else top[0]
        if not result:
            break
        rows = [[a - row[0] / top[0] * b for a, b in zip(row[1:], top[1:], strict=True)] for row in rows]
    return result


def to_float(value: Exact) -> float:
    """NaN where a double is too small or too large to hold it."""
    try:
        near = float(value)
    except OverflowError:
        return np.nan
    return near if np.isfinite(near) and (near != 0 or value == 0) else np.nan
