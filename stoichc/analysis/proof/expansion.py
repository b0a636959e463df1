"""The rows of a tape as exact polynomials, and polynomials as rows again."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction

import numpy as np

from stoichc.analysis.proof.intervals import Question
from stoichc.compiler.structure import polynomials
from stoichc.compiler.structure.polynomials import Monomial, Polynomial, Ring, TooLarge, add, by_powers_of, multiply
from stoichc.compiler.structure.tape import Op, operands
from stoichc.native import api

Exact = Polynomial[Fraction]


class Expansion:
    """An unknown's atom is the number of its input. Raises ZeroDivisionError where a formula is undefined."""

    def __init__(self, question: Question, as_typed: Callable[[float], Fraction]) -> None:
        self.tape, self._inputs, self._as_typed = question.packed.tape.copy(), question.inputs, as_typed
        self._constants, self._numbers = question.constants().tolist(), list(self.tape.numbers)
        self.ring = Ring(Fraction(1), self.tape.first_number)
        self._known: dict[int, Exact] = {}
        self._rows: dict[int, int] = {}
        self.fixed: set[int] = set()
        """The atoms that are constants, such as exp(a)."""
        low, high = self._inputs.table[:2]
        self.never_zero = set(
            np.flatnonzero((self._inputs.kinds == api.INPUT_NOT_ZERO) | (low > 0) | (high < 0)).tolist()
        )

    def of(self, root: int) -> Exact:
        pending = [root]
        while pending:
            if needed := [place for place in self._needs(pending[-1]) if place not in self._known]:
                pending += needed
            elif (place := pending.pop()) not in self._known:
                try:
                    self._known[place] = self._expand(place)
                except TooLarge:
                    self._known[place] = self._opaque(place, place)
        return self._known[root]

    def _needs(self, place: int) -> Sequence[int]:
        row = self.tape.rows[place]
        if row.op == Op.PICK:
            selector = self._constants[row.a][0]
            return () if math.isnan(selector) else [row.c if selector else row.b]
        if row.op == Op.INPUT or row.op > Op.PICK or self._constants[place] == [0, 0]:
            return ()
        return operands(row)

    def _opaque(self, place: int, key: Hashable) -> Exact:
        atom, (value, width) = self.ring.atom(key), self._constants[place]
        self._rows.setdefault(atom, place)
        if not math.isnan(value):
            self.fixed.add(atom)
        if self.tape.rows[place].op == Op.EXP or abs(value) > width:
            self.never_zero.add(atom)
        return self.ring.single(atom)

    def _expand(self, place: int) -> Exact:
        row, (value, width) = self.tape.rows[place], self._constants[place]
        if width == 0:
            return {(): Fraction(value)} if value else {}
        if row.op == Op.INPUT:
            return self._input(place, row.a)
        parts = [self._known[operand] for operand in self._needs(place)]
        match row.op:
            case Op.ADD:
                return add(*parts)
            case Op.NEG:
                return polynomials.scaled(parts[0], Fraction(-1))
            case Op.MUL:
                return multiply(*parts)
            case Op.DIV | Op.MONOD:
                below = parts[1] if row.op == Op.DIV else add(multiply(parts[0], parts[1]), parts[2])
                return multiply(parts[0], self.ring.inverse(below)) if parts[0] else {}
            case Op.POW if power := self._power(*parts):
                return power
            case Op.PICK if parts:
                return parts[0]
        return self._opaque(place, (row.op, *map(polynomials.frozen, parts)) if parts else place)

    def _input(self, place: int, number: int) -> Exact:
        if number >= self.tape.first_number:
            return {(): self._numbers[number - self.tape.first_number]}
        if self._inputs.kinds[number] != api.INPUT_FIXED:
            self._rows[number] = place
            return self.ring.single(number)
        is_given = number >= self.tape.states
        return {(): self._as_typed(self._constants[place][0])} if is_given else self._opaque(place, place)

    def _power(self, base: Exact, exponent: Exact) -> Exact | None:
        power = exponent.get(()) if len(exponent) == 1 else None
        if power is not None and power.denominator == 1:
            return self.ring.raised(base, int(power))
        if power is None or len(base) != 1:
            return None
        # (c x)^p is c^p x^p, for c > 0.
        [(monomial, factor)] = base.items()
        if len(monomial) != 1 or monomial[0][1] != 1 or monomial[0][0] >= self.tape.first_number or factor < 0:
            return None
        raised = self.ring.single(monomial[0][0], power)
        if factor == 1:
            return raised
        atom = self.ring.atom((factor, power))
        self._rows[atom] = self.tape.power(self.tape.number(factor), power)
        self.fixed.add(atom)
        self.never_zero.add(atom)
        return multiply(raised, self.ring.single(atom))

    def simplified(self, polynomial: Exact) -> Exact:
        """With the same roots, no denominators, no factor that cannot be 0, and its largest coefficient 1."""
        cleared = self.ring.cleared(polynomial)
        factor: Monomial = tuple((a, p) for a, p in polynomials.common_factor(cleared) if p < 0 or a in self.never_zero)
        largest = max(cleared.values(), key=abs, default=Fraction(1))
        return polynomials.scaled(polynomials.divided(cleared, factor), 1 / largest)

    def horner(self, polynomial: Exact, outermost: int | None = None) -> int:
        """A row in which the `outermost` atom's highest power leads when it is large, and its lowest when small."""
        counts = Counter(atom for monomial in polynomial for atom, _ in monomial)
        if not counts:
            return self.tape.number(polynomial.get((), 0))
        atom = max(counts, key=lambda a: (a not in self.fixed, counts[a], -a)) if outermost is None else outermost
        parts = sorted(by_powers_of(polynomial, atom).items(), reverse=True, key=lambda item: item[0])
        row = self.horner(parts[0][1])
        for (higher, _), (power, part) in itertools.pairwise([*parts, (0, {})]):
            if higher != power:
                row = self.tape.product([row, self.tape.power(self._rows[atom], higher - power)])
            row = self.tape.sum([row, self.horner(part)]) if part else row
        return row
