"""Solves equations as an appendix does: one unknown after another, each in terms of those before it."""

import functools
import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import sympy

from stoichc.analysis.symbolic.algebra import Expr, NoClosedForm

Steps = list[tuple[Expr, Expr]]
"""Each symbol with its formula."""

_SHORT = 24
_REMEMBERED = 1024


class _Pivot(NamedTuple):
    cost: tuple[int, ...]
    place: int
    unknown: Expr
    formula: Expr


def size(expr: Expr) -> int:
    return sum(1 for part in sympy.preorder_traversal(expr) if part.is_Symbol)


def tidy(expr: Expr, known: Steps = ()) -> Expr:  # type: ignore[assignment]
    """The shortest form found, with or without the formulas of the symbols that are `known`."""
    best = _shortest(expr)
    for symbol, formula in reversed(known):
        if best.has(symbol) and size(formula) <= _SHORT:
            best = min(best, _shortest(best.xreplace({symbol: formula})), key=size)
    return best


# Factoring is most of the work, and communities have many of their equations in common.
@functools.lru_cache(maxsize=_REMEMBERED)
def _factored_numerator(expr: Expr) -> Expr:
    return sympy.factor(sympy.together(expr).as_numer_denom()[0])


@functools.lru_cache(maxsize=_REMEMBERED)
def _shortest(expr: Expr) -> Expr:
    factored = sympy.factor(expr)
    gathered = sympy.Mul(
        *(
            base.func(_gathered(base.base), base.exp) if base.is_Pow else _gathered(base)
            for base in sympy.Mul.make_args(factored)
        )
    )
    return _plus_first(min(expr, gathered, _gathered(sympy.expand_mul(expr)), key=size))


def _gathered(total: Expr) -> Expr:
    """A sum with its commonest factor taken out of the terms that have it, and so on."""
    if not total.is_Add:
        return total
    factors = [factor for term in total.args for factor in sympy.Mul.make_args(term) if not factor.is_number]
    commonest = max(factors, key=lambda factor: (factors.count(factor), str(factor)), default=None)
    if factors.count(commonest) < 2:
        return total
    having = [term for term in total.args if commonest in sympy.Mul.make_args(term)]
    inner = _gathered(sympy.Add(*(sympy.Mul(*(f for f in sympy.Mul.make_args(t) if f != commonest)) for t in having)))
    return _plus_first(commonest * inner) + _gathered(sympy.Add(*(t for t in total.args if t not in having)))


def _plus_first(expr: Expr) -> Expr:
    """(b - a) / c in place of -(a - b) / c."""
    if not (expr.is_Mul and expr.args[0].is_negative):
        return expr
    for factor in sorted(expr.args, key=lambda factor: not factor.is_Add):
        base, power = factor.as_base_exp()
        if base.is_Add and abs(power) == 1 and any(term.could_extract_minus_sign() for term in base.args):
            return sympy.Mul(-expr / factor, sympy.Add(*(-term for term in base.args)) ** power)
    return expr


def reordered(steps: Steps, equations: Sequence[Expr], known: Steps) -> Steps:
    """The same solution, with each symbol taken from the equation that gives it most briefly."""
    done, left = list(known), dict(steps[len(known) :])
    while left:
        options = [(symbol, formula) for symbol, formula in left.items() if not formula.has(*left)]
        for equation in equations:
            if len(missing := equation.free_symbols & set(left)) == 1:
                [symbol], numerator = missing, sympy.together(equation).as_numer_denom()[0]
                slope = sympy.factor(numerator.diff(symbol))
                zeros = [name for name, formula in done if formula == 0]
                if slope != 0 and not slope.has(symbol, sympy.Add, *zeros):
                    options.append((symbol, tidy(-numerator.xreplace({symbol: sympy.S.Zero}) / slope, done)))
        done.append(min(options, key=lambda step: size(step[1])))
        del left[done[-1][0]]
    return done


def _closed_block(equations: Sequence[Expr], unknowns: Sequence[Expr]) -> list[Expr]:
    """Some of the unknowns, which as many equations settle without the rest. None where one settles alone."""
    used = [equation.free_symbols & set(unknowns) for equation in equations]
    unions = sorted((a | b for a, b in itertools.combinations_with_replacement(used, 2)), key=len)
    block: set[Expr] = next((union for union in unions if sum(one <= union for one in used) == len(union)), set())
    return [unknown for unknown in unknowns if unknown in block] if 1 < len(block) < len(unknowns) else []


class Elimination:
    """`positive` unknowns are never 0, and `spare` gives names for a quadratic's coefficients."""

    def __init__(self, positive: Collection[Expr], spare: Iterator[Expr]) -> None:
        self.positive, self.spare = positive, spare

    def solutions(self, equations: Sequence[Expr], unknowns: Sequence[Expr], known: Steps) -> Iterator[Steps]:
        """Each of them starts with `known`. Some may be no solution, so they must be checked."""
        if not unknowns:
            yield known
            return
        options = [self._factors(equation, unknowns) for equation in equations]
        if not all(options):
            return
        for place, factors in enumerate(options):
            if len(factors) > 1:
                for factor in factors:
                    yield from self.solutions([*equations[:place], factor, *equations[place + 1 :]], unknowns, known)
                return
        equations = [factors[0] for factors in options]
        if block := _closed_block(equations, unknowns):
            inside = [equation for equation in equations if equation.free_symbols & set(unknowns) <= set(block)]
            for steps in self.solutions(inside, block, known):
                rest = [equation for equation in equations if equation not in inside]
                yield from self.solutions(rest, [unknown for unknown in unknowns if unknown not in block], steps)
            return
        pivot = min(self._pivots(equations, unknowns), key=lambda pivot: pivot.cost, default=None)
        lone = [(e, free) for e in equations if len(free := e.free_symbols & set(unknowns)) == 1]
        if pivot is None or (lone and pivot.cost[0]):
            if not lone:
                raise NoClosedForm("no equation gives one unknown in terms of the others")
            equation, [unknown] = min(lone, key=lambda item: size(item[0]))
            for steps in self._roots(equation, unknown, known):
                yield from self._after([e for e in equations if e is not equation], unknowns, [*known, *steps])
            return
        others = equations[: pivot.place] + equations[pivot.place + 1 :]
        if not pivot.cost[0]:
            yield from self._after(others, unknowns, [*known, (pivot.unknown, tidy(pivot.formula, known))])
            return
        reduced = [equation.xreplace({pivot.unknown: pivot.formula}) for equation in others]
        for steps in self.solutions(reduced, [u for u in unknowns if u != pivot.unknown], known):
            yield [*steps, (pivot.unknown, tidy(pivot.formula, steps))]

    def _after(self, equations: list[Expr], unknowns: Sequence[Expr], known: Steps) -> Iterator[Steps]:
        symbol, formula = known[-1]
        if formula == 0 and symbol in self.positive:
            return
        plain = {symbol: formula} if size(formula) <= 1 else {}
        yield from self.solutions([e.xreplace(plain) for e in equations], [u for u in unknowns if u != symbol], known)

    def _factors(self, equation: Expr, unknowns: Sequence[Expr]) -> list[Expr]:
        """Those that an unknown could make 0."""
        factors = sympy.Mul.make_args(_factored_numerator(equation))
        bases = [factor.base if factor.is_Pow and factor.exp.is_positive else factor for factor in factors]
        return [base for base in bases if base.has(*unknowns) and base not in self.positive and base.func != sympy.exp]

    def _pivots(self, equations: list[Expr], unknowns: Sequence[Expr]) -> Iterator[_Pivot]:
        """Best is one that is then known; next, one whose coefficient cannot vanish; then, a short one."""
        for place, equation in enumerate(equations):
            present = [unknown for unknown in unknowns if equation.has(unknown)]
            for unknown in present:
                if not (slope := equation.diff(unknown)).has(unknown):
                    formula = -equation.xreplace({unknown: sympy.S.Zero}) / slope
                    risk = sum(1 + (not f.is_Symbol) for f in sympy.Mul.make_args(slope) if f.has(*unknowns))
                    yield _Pivot((len(present) > 1, risk, len(present), size(equation)), place, unknown, formula)

    def _roots(self, equation: Expr, unknown: Expr, known: Steps) -> Iterator[Steps]:
        if not equation.is_polynomial(unknown):
            try:
                roots = sympy.solve(equation, unknown, check=False, simplify=False)
            except NotImplementedError:
                roots = []
            if not roots or any(root.has(sympy.LambertW, sympy.CRootOf) for root in roots):
                raise NoClosedForm(f"{unknown} is the root of a transcendental equation")
            yield from ([(unknown, root)] for root in roots)
            return
        coefficients = sympy.Poly(equation, unknown).all_coeffs()
        if len(coefficients) != 3:
            raise NoClosedForm(f"{unknown} is a root of a polynomial of degree {len(coefficients) - 1}")
        tidied = [tidy(coefficient, known) for coefficient in coefficients]
        a, b, c = names = [value if size(value) <= 1 else next(self.spare) for value in tidied]
        named = [(name, value) for name, value in zip(names, tidied, strict=True) if name != value]
        for sign in (1, -1):
            yield [*named, (unknown, (sign * sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * a))]
