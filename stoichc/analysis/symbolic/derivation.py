"""One regime's equilibria in closed form, each checked against the compiled model."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import Regime
from stoichc.analysis.pointwise import inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of, linked_among, species_names, weights_of
from stoichc.analysis.symbolic.algebra import Algebra, Expr, NoClosedForm, number
from stoichc.analysis.symbolic.elimination import Elimination, Steps, reordered, size, tidy
from stoichc.compiler.system import replaced_by_totals
from stoichc.errors import listing
from stoichc.native.api import ABSENT, LATER, UNKNOWN

_AGREEMENT = 1e-7
_LARGEST_POLYNOMIAL = 6


class Derivation(NamedTuple):
    """The Jacobian is that of the `residents`, and has no entries that are 0. `y` is the formulas' value."""

    y: Array
    where: Steps
    equilibrium: Steps
    residents: list[Expr]
    jacobian: Steps
    coefficients: Steps
    conditions: list[Expr]
    invasion: Steps
    doubts: list[str]


def _unused(algebra: Algebra, name: str) -> Expr:
    while name in algebra.symbols:
        name += "_"
    return sympy.Symbol(name)


def _values(algebra: Algebra, steps: Steps) -> dict[Expr, complex]:
    """Every symbol's value at the model's parameters."""
    values = {algebra.symbols[name]: complex(value) for name, value in algebra.setting.params.items()}
    values |= {algebra.states[index]: 0j for index in algebra.absent}
    for symbol, formula in [*((s, f) for s, f in algebra.definitions.items() if not algebra.varies(s)), *steps]:
        values[symbol] = number(formula, values)
    return values


def _solve(algebra: Algebra, states: list[int], known: Steps) -> Iterator[Steps]:
    """The derived values that the equations use are unknowns too, which keeps the formulas short."""
    replaced = replaced_by_totals(algebra.setting.system, states)
    equations = [
        algebra.without_absent(algebra.deficit(replaced[i]) if i in replaced else algebra.rate(i)) for i in states
    ]
    unknowns, solved = [algebra.states[index] for index in states], dict(known)
    for equation in equations:  # grows on the way
        for symbol in sorted(equation.free_symbols, key=str):
            if symbol not in (*unknowns, *solved) and symbol in algebra.definitions and algebra.varies(symbol):
                unknowns.append(symbol)
                equations.append(symbol - algebra.without_absent(algebra.definitions[symbol]))
    positive = [algebra.states[index] for index in states if algebra.setting.system.states[index].per_capita]
    spare = (name for n in itertools.count() if (name := _unused(algebra, f"c{n}")) not in solved)
    plain = {symbol: formula for symbol, formula in known if size(formula) <= 1}
    for steps in Elimination(positive, spare).solutions([e.xreplace(plain) for e in equations], unknowns, known):
        yield reordered(steps, equations, known)


def _point(algebra: Algebra, steps: Steps, states: list[int], pins: Array, guess: Array) -> Array | None:
    """The formulas' value, if it is real and the compiled rates vanish there."""
    values = _values(algebra, steps)
    y = np.array([values.get(symbol, other) for symbol, other in zip(algebra.states, guess, strict=True)], complex)
    if not np.isfinite(y).all() or y.imag.any():
        return None
    point = y.real.copy()
    seen = inspect(algebra.setting, point, pins)
    return point if (np.abs(seen.values.rates[states]) <= _AGREEMENT * seen.sizes.rates[states]).all() else None


def derive(setting: Setting, regime: Regime, guess: Array) -> Iterator[Derivation]:
    """`guess` has values for the quotas of absent species, to choose their branches by."""
    absent, residents = (np.flatnonzero(regime.roles == role).tolist() for role in (ABSENT, UNKNOWN))
    quotas = np.flatnonzero(regime.roles > LATER).tolist()
    algebra = Algebra(setting, absent, regime.pins)
    linkage = linkage_of(setting)
    for steps in _solve(algebra, residents, []):
        if (y := _point(algebra, steps, residents, regime.pins, guess)) is None:
            continue
        # A linked population's slopes are 0 without it too, and that solution belongs to the smaller community.
        if linkage.community(i for i in regime.community if y[i] or i not in linkage.group_of) != regime.community:
            continue
        # An absent species' quota settles in the community, and its invasion rate needs that value.
        settling = Algebra(setting, absent, inspect(setting, y, regime.pins).modes)
        settling.definitions |= algebra.definitions
        try:
            for more in _solve(settling, quotas, steps) if quotas else ():
                settled = _point(settling, more, quotas, regime.pins, y)
                if settled is not None and (settled[quotas] >= 0).all():
                    steps, y = more, settled
                    break
        except NoClosedForm:
            pass  # the invasion rates that need it are left out, with a word
        yield _Appendix(setting, regime, steps, y).derivation(residents)


class _Appendix:
    """What follows from an equilibrium's formulas."""

    def __init__(self, setting: Setting, regime: Regime, steps: Steps, y: Array) -> None:
        self.seen, self.steps, self.y = inspect(setting, y, regime.pins), list(steps), y
        absent = np.flatnonzero(regime.roles == ABSENT).tolist()
        self.pinned = Algebra(setting, absent, self.seen.modes)
        self.free = Algebra(setting, absent, regime.pins, self.seen.modes)
        self.where: dict[Expr, Expr] = {}
        self.doubts: list[str] = []
        for index in range(len(y)):
            self.pinned.rate(index)  # gathers the definitions
        for total in range(len(setting.system.totals)):
            self.pinned.deficit(total)
        for _, formula in steps:
            self._define(self.pinned, formula)

    def _define(self, algebra: Algebra, expr: Expr) -> None:
        """Adds the derived values that a formula uses."""
        for symbol in sorted(expr.free_symbols, key=str):
            if symbol in algebra.definitions and symbol not in self.where and symbol not in dict(self.steps):
                formula = algebra.without_absent(algebra.definitions[symbol])
                self._define(algebra, formula)
                if algebra.varies(symbol):
                    self.steps.append((symbol, tidy(formula, self.steps)))
                else:
                    self.where[symbol] = formula

    def _checked(self, algebra: Algebra, expr: Expr, expected: float, scale: float) -> Expr | None:
        expr = algebra.without_absent(expr)
        self._define(algebra, expr)
        expr = self._tidied(expr)
        self._define(algebra, expr)
        try:
            got = number(expr, _values(algebra, [*self.where.items(), *self.steps]))
        except KeyError:  # a quota with no steady value
            return None
        return expr if got == expected or abs(got - expected) <= _AGREEMENT * (abs(expected) + scale) else None

    def _tidied(self, expr: Expr) -> Expr:
        if expr.atoms(sympy.core.function.AppliedUndef):
            return expr.func(*map(self._tidied, expr.args))
        return expr if expr.has(sympy.zoo, sympy.nan) else tidy(expr, self.steps)

    def _jacobian(self, residents: list[int], replaced: dict[int, int]) -> sympy.Matrix | None:
        """Among the residents that are free to move. The `replaced` ones follow from them, by the totals."""
        algebra, entries, free = self.pinned, [], [index for index in residents if index not in replaced]
        weights = sympy.Matrix(
            len(replaced), len(residents), [algebra.weight(n, i) for n in replaced.values() for i in residents]
        )
        follows = -weights[:, [residents.index(i) for i in replaced]].inv() * weights
        numbers, pivots = weights_of(algebra.setting)[list(replaced.values())], list(replaced)
        numeric = self.seen.jacobian - self.seen.jacobian[:, pivots] @ np.linalg.solve(numbers[:, pivots], numbers)
        for row, column in itertools.product(free, repeat=2):
            entry = algebra.derivative(algebra.rate(row), algebra.states[column])
            for place, pivot in enumerate(pivots):
                entry += (
                    algebra.derivative(algebra.rate(row), algebra.states[pivot])
                    * follows[place, residents.index(column)]
                )
            expected, scale = numeric[row, column], self.seen.sizes.rates[row] / (abs(self.y[column]) or 1)
            if algebra.setting.system.states[row].per_capita:
                entry, expected, scale = entry * algebra.states[row], expected * self.y[row], scale * abs(self.y[row])
            entries.append(self._checked(algebra, entry, expected, scale))
        return None if None in entries else sympy.Matrix(len(free), len(free), entries)

    def derivation(self, residents: list[int]) -> Derivation:
        algebra, setting = self.pinned, self.pinned.setting
        replaced = replaced_by_totals(setting.system, residents)
        matrix, entries = self._jacobian(residents, replaced), []
        residents = [index for index in residents if index not in replaced]
        count = len(residents)
        coefficients: Steps = []
        if matrix is None:
            self.doubts.append("its Jacobian does not agree with the numerical one, and is left out")
        else:
            for row, column in itertools.product(range(count), repeat=2):
                if matrix[row, column] != 0:
                    name = _unused(algebra, f"J{row + 1}{'_' * (count > 9)}{column + 1}")
                    entries.append((name, matrix[row, column]))
                    matrix[row, column] = name
            if count > _LARGEST_POLYNOMIAL:
                self.doubts.append(f"Routh-Hurwitz coefficients are written out for up to {_LARGEST_POLYNOMIAL} states")
            elif count:
                coefficients = self._coefficients(matrix, entries)
        invasion = []
        linked = linked_among(setting, algebra.absent)
        for members in linked:
            who = listing(species_names(setting, members))
            self.doubts.append(f"the invasion rate of {who} is a leading eigenvalue, and is not written out")
        for index in sorted(set(algebra.absent).difference(setting.excluded, *linked)):
            rate = self._checked(
                self.free, self.free.rate(index), self.seen.values.rates[index], self.seen.sizes.rates[index]
            )
            if rate is None:
                self.doubts.append(f"the invasion rate of {algebra.states[index]} has no formula that could be checked")
            else:
                invasion.append((algebra.states[index], rate))
        names = [algebra.states[index] for index in residents]
        conditions = _conditions([name for name, _ in coefficients])
        where = list(self.where.items())
        return Derivation(self.y, where, self.steps, names, entries, coefficients, conditions, invasion, self.doubts)

    def _coefficients(self, matrix: sympy.Matrix, entries: Steps) -> Steps:
        values = _values(self.pinned, [*self.where.items(), *self.steps, *entries])
        formulas = [tidy(term) for term in matrix.charpoly(sympy.Dummy()).all_coeffs()[1:]]
        numeric = np.array([number(entry, values) for entry in matrix]).reshape(matrix.shape)
        expected, scales = (
            np.poly(numeric)[1:],
            np.poly(-np.abs(np.linalg.eigvals(numeric)) - 1e-9 * np.abs(numeric).max())[1:],
        )
        if not (np.abs(expected - [number(formula, values) for formula in formulas]) <= 1e-5 * scales).all():
            self.doubts.append("its Routh-Hurwitz coefficients do not agree with the numerical ones, and are left out")
            return []
        return [(_unused(self.pinned, f"A{place}"), formula) for place, formula in enumerate(formulas, 1)]


def _conditions(coefficients: list[Expr]) -> list[Expr]:
    """Liénard and Chipart's form: all coefficients are positive, and so is every other Hurwitz determinant."""
    count, terms = len(coefficients), dict(enumerate([1, *coefficients]))
    hurwitz = sympy.Matrix(count, count, lambda row, column: terms.get(2 * column - row + 1, 0))
    return [*coefficients, *(tidy(hurwitz[:order, :order].det()) for order in range(count - 1, 1, -2))]
