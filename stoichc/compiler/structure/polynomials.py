"""Formulas multiplied out, exactly, so that like terms meet and cancel.

A polynomial is a sum of coefficients times powers of atoms. An atom is a number that stands for a state, for a
function that cannot be multiplied out, or for a sum in a denominator. Powers may be negative or fractional.
"""

import functools
import itertools
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import Generic, Protocol, Self, TypeVar

Power = int | Fraction
Monomial = tuple[tuple[int, Power], ...]
"""Atoms with their powers, in rising order."""


class Coefficient(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __bool__(self) -> bool: ...


C = TypeVar("C", bound=Coefficient)
K = TypeVar("K")
Polynomial = dict[Monomial, C]

# Past this many terms, multiplying out costs more than it can show.
MOST_TERMS = 600


class TooLarge(Exception):
    pass


def times(first: Monomial, second: Monomial, power: Power = 1) -> Monomial:
    """first * second^power"""
    powers = dict(first)
    for atom, own in second:
        powers[atom] = powers.get(atom, 0) + own * power
    return tuple(sorted(item for item in powers.items() if item[1]))


def summed(terms: Iterable[tuple[K, C]]) -> dict[K, C]:
    total: dict[K, C] = {}
    for key, coefficient in terms:
        total[key] = total[key] + coefficient if key in total else coefficient
    return {key: coefficient for key, coefficient in total.items() if coefficient}


def add(*parts: dict[K, C]) -> dict[K, C]:
    return summed(term for part in parts for term in part.items())


def scaled(terms: dict[K, C], factor: C) -> dict[K, C]:
    return {key: coefficient * factor for key, coefficient in terms.items()}


def multiply(first: Polynomial[C], second: Polynomial[C]) -> Polynomial[C]:
    if min(len(first), len(second)) > 1 and len(first) * len(second) > MOST_TERMS:
        raise TooLarge
    return summed((times(one, other), a * b) for one, a in first.items() for other, b in second.items())


def common_factor(polynomial: Polynomial[C]) -> Monomial:
    """Each atom to its lowest power."""
    powers = [dict(monomial) for monomial in polynomial]
    lowest = ((atom, min(own.get(atom, 0) for own in powers)) for atom in sorted(atoms_of(polynomial)))
    return tuple(item for item in lowest if item[1])


def divided(polynomial: Polynomial[C], factor: Monomial) -> Polynomial[C]:
    return {times(monomial, factor, -1): coefficient for monomial, coefficient in polynomial.items()}


def atoms_of(polynomial: Polynomial[C]) -> set[int]:
    return {atom for monomial in polynomial for atom, _ in monomial}


def by_powers_of(polynomial: Polynomial[C], atom: int) -> dict[Power, Polynomial[C]]:
    parts: dict[Power, Polynomial[C]] = {}
    for monomial, coefficient in polynomial.items():
        rest = tuple(item for item in monomial if item[0] != atom)
        parts.setdefault(dict(monomial).get(atom, 0), {})[rest] = coefficient
    return parts


def frozen(polynomial: Polynomial[C]) -> Hashable:
    return frozenset(polynomial.items())


def eliminate(
    rows: Iterable[dict[K, C]], choose: Callable[[dict[K, C]], K | None]
) -> list[tuple[K | None, dict[K, C]]]:
    """Gauss-Jordan elimination of sparse rows. Each comes back with the pivot that `choose` gave it, if any."""
    done: list[tuple[K | None, dict[K, C]]] = []
    for row in rows:
        for pivot, other in done:
            if pivot is not None and pivot in row:
                row = add(row, scaled(other, -row[pivot]))
        if (pivot := choose(row)) is not None:
            row = {key: coefficient / row[pivot] for key, coefficient in row.items()}
            done = [(p, add(other, scaled(row, -other[pivot])) if pivot in other else other) for p, other in done]
        done.append((pivot, row))
    return done


class Ring(Generic[C]):
    """Hands out atoms, from `first` up. Equal keys get one atom."""

    def __init__(self, one: C, first: int) -> None:
        self.one, self._first = one, first
        self._atoms: dict[Hashable, int] = {}
        self.denominators: dict[int, Polynomial[C]] = {}

    def atom(self, key: Hashable) -> int:
        return self._atoms.setdefault(key, self._first + len(self._atoms))

    def single(self, atom: int, power: Power = 1) -> Polynomial[C]:
        return {((atom, power),): self.one}

    def raised(self, base: Polynomial[C], power: int) -> Polynomial[C]:
        if len(base) == 1 and abs(power) > MOST_TERMS:
            raise TooLarge
        factor = base if power >= 0 else self.inverse(base)
        return functools.reduce(multiply, itertools.repeat(factor, abs(power)), {(): self.one})

    def inverse(self, polynomial: Polynomial[C]) -> Polynomial[C]:
        """Raises ZeroDivisionError for 0."""
        if not polynomial:
            raise ZeroDivisionError
        if len(polynomial) == 1:
            return {times((), monomial, -1): self.one / coefficient for monomial, coefficient in polynomial.items()}
        inner = tuple(item for item in common_factor(polynomial) if item[0] in self.denominators)
        above = self.cleared(polynomial)
        factor = common_factor(above)
        lead = above[max(above)] if above else self.one
        monic = scaled(divided(above, factor), self.one / lead)
        if len(monic) < 2:
            return multiply(self.inverse(above), {times((), inner, -1): self.one})
        self.denominators[atom := self.atom(frozen(monic))] = monic
        return {times((), times(times(factor, inner), ((atom, 1),)), -1): self.one / lead}

    def cleared(self, polynomial: Polynomial[C]) -> Polynomial[C]:
        """Times the sums that it is divided by, and over those that it has as a factor."""
        polynomial = divided(polynomial, tuple(i for i in common_factor(polynomial) if i[0] in self.denominators))
        for atom in sorted(atoms_of(polynomial) & self.denominators.keys()):
            parts = by_powers_of(polynomial, atom).items()
            polynomial = add(
                *(multiply(part, self.raised(self.denominators[atom], int(power))) for power, part in parts)
            )
        return polynomial
