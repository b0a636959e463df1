"""Restates a question where intervals alone cannot answer it: at 0, at infinity, and where terms cancel.

An equation x * g = 0 becomes two cases, x = 0 and g = 0. Each case gets more equations, which every root satisfies
because they follow from the others by exact arithmetic. So no root is lost.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stoichc.analysis.proof.expansion import Exact, Expansion
from stoichc.analysis.proof.intervals import Packed, Question
from stoichc.compiler.structure import polynomials
from stoichc.compiler.structure.polynomials import Monomial, TooLarge, add, atoms_of, by_powers_of, multiply
from stoichc.native import api

# Bounds on the algebra's own cost: cases, the terms of an implied equation, and the ways that one is nested.
_MOST_CASES, _MOST_TERMS, _MOST_NESTINGS, _MOST_ROWS = 512, 60, 4, 6000


class Restated(NamedTuple):
    """With `dependent` equations, any roots lie on a curve or a surface."""

    question: Question
    dependent: bool = False


def restated(question: Question, as_typed: Callable[[float], Fraction]) -> Iterator[Restated]:
    """Cases that between them hold every root, each once."""
    pending, count = [question], 1
    while pending:
        case = pending.pop()
        try:
            expansion = Expansion(case, as_typed)
            rates = [expansion.of(row) for row in case.equations]
            equations = [expansion.simplified(rate) for rate in rates]
            if any(equation.keys() == {()} for equation in equations):
                continue
            if count < _MOST_CASES and (unknown := _vanishing_factor(case, equations)) is not None:
                zero, other = case.inputs.copy(), case.inputs.copy()
                zero.fix(unknown, 0.0, 0.0)
                other.kinds[unknown] = api.INPUT_NOT_ZERO
                pending += [case._replace(inputs=other), case._replace(inputs=zero)]
                count += 1
            else:
                yield _with_consequences(case, expansion, rates, equations)
        except ZeroDivisionError:  # the rates are undefined throughout this case
            continue
        except (TooLarge, OverflowError, RecursionError):
            yield Restated(case)


def _vanishing_factor(case: Question, equations: list[Exact]) -> int | None:
    factors = (atom for equation in equations for atom, _ in polynomials.common_factor(equation))
    return min((atom for atom in factors if atom < case.packed.tape.states), default=None)


def _with_consequences(case: Question, expansion: Expansion, rates: list[Exact], equations: list[Exact]) -> Restated:
    tape, kinds = expansion.tape, case.inputs.kinds
    rows = []
    for row, rate, equation in zip(case.equations, rates, equations, strict=True):
        # A factor that is not 0 in this case is taken out, or the equation would be singular beside it.
        has_factor = any(p > 0 and a < tape.states and kinds[a] for a, p in polynomials.common_factor(rate))
        rows += [expansion.horner(equation) if has_factor else row] if equation else []
    equations = [equation for equation in equations if equation]
    eliminated, dependent = _eliminated(expansion, equations)
    known: set[Hashable] = set()
    implied = [*case.implied, *case.equations]
    for polynomial in (*equations, *_balances(case, expansion, rates), *eliminated):
        if (
            0 < len(polynomial) <= _MOST_TERMS
            and polynomials.frozen(polynomial) not in known
            and len(tape.rows) < _MOST_ROWS
        ):
            known.add(polynomials.frozen(polynomial))
            repeated = [a for a in sorted(atoms_of(polynomial) - expansion.fixed) if _occurrences(polynomial, a) > 1]
            implied += [expansion.horner(polynomial, atom) for atom in repeated[:_MOST_NESTINGS]] or [
                expansion.horner(polynomial)
            ]
    unknowns = int(np.count_nonzero(kinds)) - (case.along.input >= 0)
    question = case._replace(packed=Packed.of(tape), equations=rows, implied=implied)
    return Restated(question, dependent or len(rows) < unknowns)


def _occurrences(polynomial: Exact, atom: int) -> int:
    return sum(own == atom for monomial in polynomial for own, _ in monomial)


def _balances(case: Question, expansion: Expansion, rates: list[Exact]) -> Iterator[Exact]:
    """Sums of the equations in which the fluxes between states cancel, as they do in a nutrient's balance."""

    def most_tangled(row: Exact) -> Monomial | None:
        degrees = {monomial: float(sum(abs(float(power)) for _, power in monomial)) for monomial in row}
        return max(row, key=lambda monomial: (degrees[monomial], monomial), default=None)

    own = case.per_capita
    pairs = zip(case.equations, rates, strict=True)
    slopes: list[Exact] = [multiply(rate, expansion.of(own[row])) if row in own else rate for row, rate in pairs]
    for _, row in polynomials.eliminate(slopes, most_tangled):
        with contextlib.suppress(TooLarge):
            yield expansion.simplified(row)


def _eliminated(expansion: Expansion, equations: list[Exact]) -> tuple[list[Exact], bool]:
    """What is left as unknowns are taken out one by one, and whether some equation came to nothing."""
    found: list[Exact] = []
    dependent = False
    while options := [
        (len(parts[1]) > 1, len(atoms_of(parts[1]) - expansion.fixed), len(equation), place, atom)
        for place, equation in enumerate(equations)
        for atom in atoms_of(equation) - expansion.fixed
        if (parts := by_powers_of(equation, atom)).keys() <= {0, 1}
    ]:
        *_, place, atom = min(options)
        linear, others, equations = equations[place], equations[:place] + equations[place + 1 :], []
        for other in others:
            with contextlib.suppress(TooLarge):
                reduced = (
                    expansion.simplified(_substituted(expansion, other, linear, atom))
                    if _occurrences(other, atom)
                    else other
                )
                dependent |= not reduced
                equations += [reduced] * (0 < len(reduced) <= _MOST_TERMS)
        found += [linear]
    return found + equations, dependent


def _substituted(expansion: Expansion, polynomial: Exact, linear: Exact, atom: int) -> Exact:
    """With x = -b / a from a x + b = 0, and times the power of a that clears it. That holds where a is 0, too."""
    parts, line = by_powers_of(polynomial, atom), by_powers_of(linear, atom)
    if any(power != int(power) for power in parts):
        raise TooLarge
    raised, root = expansion.ring.raised, polynomials.scaled(line.get(0, {}), Fraction(-1))
    degree = int(max(parts))
    return add(
        *(multiply(part, multiply(raised(root, int(k)), raised(line[1], degree - int(k)))) for k, part in parts.items())
    )
