"""A model's equations in sympy, for one community and one limitation."""

import functools
import operator
from collections.abc import Collection, Mapping
from typing import Any

import sympy

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import structure_of
from stoichc.compiler.notation import Notation

Expr = Any

_OPERATIONS = {
    "add": sympy.Add,
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "log10": lambda x: sympy.log(x) / sympy.log(10),
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh")},
}
# sympy's own Min and Max are slow, and reorder their branches.
_UNDECIDED = {name: sympy.Function(name) for name in ("min", "max", "abs")}


class NoClosedForm(Exception):
    """Its message says why."""


class Algebra:
    """Parameters, states and derived values are all symbols. `definitions` has the formula of each derived value."""

    def __init__(self, setting: Setting, absent: Collection[int], modes: Array, fallback: Array | None = None) -> None:
        """A `min`, `max` or `abs` whose mode is NaN stays whole. Any other choice then has the mode in `fallback`."""
        self.setting, self.absent, system = setting, absent, setting.system
        spell = Notation(system).name
        self.symbols = {name: sympy.Symbol(spell(name)) for group in setting.names for name in group.all}
        self.states = [self.symbols[state.label.name] for state in system.states]
        self.definitions: dict[Expr, Expr] = {}
        self._pins, self._fallback = (
            {switch: mode for switch, mode in enumerate(() if given is None else given.tolist()) if mode == mode}
            for given in (modes, fallback)
        )
        self._infinite = {value.node for value in system.values if value.kind == "rest" and value.holder in absent}
        self._known: dict[int, Expr] = {}

    def of(self, node: int) -> Expr:
        if node not in self._known:
            self._known[node] = self._convert(node)
        return self._known[node]

    def _convert(self, node: int) -> Expr:
        system = self.setting.system
        op, args, data = system.graph.ops[node], system.graph.args[node], system.graph.data[node]
        match op:
            case "const":
                return sympy.pi if data == 3.141592653589793 else sympy.Rational(repr(data))
            case "state":
                return self.states[data]
            case "param":
                return self.symbols[system.parameters[data].label.name]
            case "extra":
                given = float(self.setting.givens[data - self.setting.program.extras])
                return self.of(args[0]) if given != given else sympy.Rational(repr(given))
            case "included":
                return sympy.S.Zero if data in self.setting.excluded else self.of(args[0])
            case "named":
                if node in self._infinite:
                    return self.of(args[0])
                self.definitions[self.symbols[data]] = self.of(args[0])
                return self.symbols[data]
            case "min" | "max" | "abs" | "if":
                return self._choice(node, op, args)
        if op not in _OPERATIONS:
            raise NoClosedForm("the equations have a `floor`, a `mod` or a comparison used as a number")
        return _OPERATIONS[op](*map(self.of, args))

    def _choice(self, node: int, op: str, args: tuple[int, ...]) -> Expr:
        structure, selector = structure_of(self.setting), self.setting.program.selectors[node]
        branch = structure.branch(selector, self._pins)
        if branch is None and op != "if":
            return _UNDECIDED[op](*map(self.of, args))
        branch = structure.branch(selector, self._fallback) if branch is None else branch
        if op == "abs":
            return -self.of(args[0]) if branch else self.of(args[0])
        return self.of(args[1 if branch else 2] if op == "if" else args[int(branch or 0)])

    def rate(self, index: int) -> Expr:
        """Per capita where the state is."""
        state = self.setting.system.states[index]
        if state.supply is None:
            return self.of(state.rate)
        return self.states[index] * self.of(state.rate) + self.of(state.supply)

    def deficit(self, number: int) -> Expr:
        """A conserved total, under a name of its own, less what the states hold of it."""
        totals, name = self.setting.system.totals, "total"
        name += str(number + 1) * (len(totals) > 1)
        while name in self.symbols:
            name += "_"
        self.definitions[sympy.Symbol(name)] = sympy.factor(self.of(totals[number].amount))
        return sympy.Symbol(name) - sum(
            self.weight(number, index) * self.states[index] for index in totals[number].weights
        )

    def weight(self, number: int, index: int) -> Expr:
        weights = self.setting.system.totals[number].weights
        return sympy.factor(self.of(weights[index])) if index in weights else sympy.S.Zero

    def without_absent(self, expr: Expr) -> Expr:
        """The biomass in the `rest` quota of an absent species is cancelled first."""
        zeros = {self.states[index]: sympy.S.Zero for index in self.absent}
        if self._infinite:
            expr = expr.replace(
                lambda part: part.func in _UNDECIDED.values(),
                lambda part: part.func(*map(self.without_absent, part.args)),
            )
            expr = sympy.cancel(self.written_out(expr)) if self.written_out(expr).has(*zeros) else expr
        return expr.xreplace(zeros)

    def varies(self, expr: Expr) -> bool:
        return bool(self.written_out(expr, everything=True).has(*self.states))

    def written_out(self, expr: Expr, everything: bool = False) -> Expr:
        """With the formulas of the derived values put in; by default, only of those that depend on states."""
        used = [symbol for symbol in expr.free_symbols if symbol in self.definitions]
        inner = {s: self.written_out(self.definitions[s], everything) for s in used if everything or self.varies(s)}
        return expr.xreplace(inner)

    def derivative(self, expr: Expr, state: Expr) -> Expr:
        """By the chain rule, so that derived values keep their names."""
        through = [symbol for symbol in expr.free_symbols if symbol in self.definitions]
        chain = (expr.diff(symbol) * self.derivative(self.definitions[symbol], state) for symbol in through)
        return sum(chain, expr.diff(state))


def number(expr: Expr, values: Mapping[Expr, complex]) -> complex:
    """In floating point. A division by 0 gives NaN."""
    if expr.is_Symbol:
        return values[expr]
    parts = [number(arg, values) for arg in expr.args]
    try:
        if expr.is_Add or expr.is_Mul or expr.is_Pow:
            return functools.reduce(operator.add if expr.is_Add else operator.mul if expr.is_Mul else pow, parts)
        if expr.func in _UNDECIDED.values():
            reals = [part.real for part in parts]
            return abs(reals[0]) if expr.name == "abs" else {"min": min, "max": max}[expr.name](reals)
        return complex("inf") if expr is sympy.zoo else complex(expr.func(*parts) if parts else expr)
    except (ArithmeticError, TypeError):
        return complex("nan")
