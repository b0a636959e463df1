"""The expression graph. A node is an integer; equal expressions are one node; operands come first.

Leaves:      const, state, time, given (a parameter's slot), and the seeds dstate, dtime, dgiven
Arithmetic:  add (any number of terms), neg, mul, div, pow, and FUNCTIONS
As written:  param, named, min, max, abs, if, lt, le, and, or, not, floor, mod, table, error, and
             included (its operand, or 0 where a species is left out), extra (a given, or its operand if that is unset)
As computed: mode (the branch that a switch is in), pick, is, less, at_most, beats, unset, round_down, size,
             row (of a table, at a time), cell (of that row)
In space:    place (its number, from 0), placed (an operand for each place), shifted (in a neighbouring layer, or 0),
             at (in one place), and the sums before (over the layers above), overall and linked (over the other
             patches). Within linked, links is the weight from that patch to this.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

FUNCTIONS = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh")
OVER_PLACES = ("placed", "shifted", "at", "before", "overall", "linked", "links")
"""Each is linear in its operands."""
UNPINNED = "unpinned"
"""The data of a comparison of parameters or places that is to be worked out once, and is no switch."""
DECIDED: dict[str, Callable[..., Any]] = {
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "abs": abs,
    "lt": operator.lt,
    "le": operator.le,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "not": operator.not_,
    "floor": math.floor,
}
"""What a switch, as written, comes to where its operands are numbers."""
CONDITIONS = ("lt", "le", "and", "or", "not")
_VARYING = ("state", "time", "mode", "dstate", "dtime", "dgiven")

_RATIONAL: dict[str, Callable[[list[Fraction]], Fraction]] = {
    "add": lambda terms: sum(terms, Fraction(0)),
    "neg": lambda parts: -parts[0],
    "mul": lambda parts: parts[0] * parts[1],
    "div": lambda parts: parts[0] / parts[1],
    "pow": lambda parts: parts[0] ** int(parts[1]),
}
_SMALL_POWERS, _MOST_BITS = range(-16, 17), 400

Rule = Callable[[int, tuple[int, ...]], int]


class Graph:
    def __init__(self) -> None:
        self.ops: list[str] = []
        self.args: list[tuple[int, ...]] = []
        self.data: list[Any] = []
        self.varies: list[bool] = []
        """Whether a node depends on more than the parameters."""
        self.exact: dict[float, Fraction] = {}
        """What folded numbers stand for, where rounding has moved them: 1 - 0.9 is 1/10."""
        self.places = 1
        """How many a node stands for, in a spatial model's template."""
        self._known: dict[tuple[str, tuple[int, ...], Any], int] = {}
        self.zero, self.one = self.const(0), self.const(1)

    def copy(self) -> "Graph":
        """A graph to add to, where this one is shared."""
        other = Graph()
        other.ops, other.args, other.data = self.ops[:], self.args[:], self.data[:]
        other.varies, other._known = self.varies[:], self._known.copy()
        other.exact, other.places = self.exact.copy(), self.places
        return other

    def node(self, op: str, args: tuple[int, ...] = (), data: Any = None) -> int:
        index = self._known.setdefault((op, args, data), len(self.ops))
        if index == len(self.ops):
            self.ops.append(op)
            self.args.append(args)
            self.data.append(data)
            self.varies.append(op in _VARYING or any(map(self.varies.__getitem__, args)))
        return index

    def value(self, node: int) -> float | None:
        """The number that a node is, if it is one."""
        return self.data[node] if self.ops[node] == "const" else None

    def moves(self, node: int) -> bool:
        """Whether it varies and is no mode, which stays pinned through a step."""
        return self.varies[node] and self.ops[node] != "mode"

    def const(self, value: float) -> int:
        return self.node("const", (), float(value) + 0.0)

    def _folded(self, op: str, args: tuple[int, ...], compute: Callable[..., float]) -> int:
        if self.ops[args[0]] == self.ops[args[-1]] == "const" and all(self.ops[arg] == "const" for arg in args):
            values = [self.data[arg] for arg in args]
            try:
                result = compute(*values)
                if math.isfinite(result):
                    self._note_exact(op, values, result)
                    return self.const(result)
            except (ArithmeticError, ValueError):
                pass  # left to run time, which reports what is not a number
        return self.node(op, args)

    def rational(self, exact: Fraction) -> int:
        if (
            ("const", (), float(exact)) not in self._known
            and exact.denominator.bit_length() < _MOST_BITS
            and not float(exact).is_integer()
        ):
            self.exact[float(exact)] = exact
        return self.const(float(exact))

    def as_typed(self, number: float) -> Fraction:
        """The number that was meant: 0.1 is one tenth, not the double nearest to it."""
        return self.exact[number] if number in self.exact else Fraction(repr(number))

    def _note_exact(self, op: str, operands: list[float], result: float) -> None:
        is_new = ("const", (), result) not in self._known and not result.is_integer()
        if is_new and op in _RATIONAL and (op != "pow" or operands[1] in _SMALL_POWERS):
            exact = _RATIONAL[op]([self.as_typed(operand) for operand in operands])
            if exact != self.as_typed(result) and exact.denominator.bit_length() < _MOST_BITS:
                self.exact[result] = exact

    def add(self, *terms: int) -> int:
        kept = tuple(term for term in terms if term != self.zero) if self.zero in terms else terms
        if len(kept) < 2:
            return kept[0] if kept else self.zero
        return self._folded("add", kept, lambda *values: sum(values))

    def neg(self, operand: int) -> int:
        if self.ops[operand] == "neg":
            return self.args[operand][0]
        return self._folded("neg", (operand,), lambda value: -value)

    def sub(self, left: int, *others: int) -> int:
        return self.add(left, *map(self.neg, others))

    def mul(self, left: int, right: int) -> int:
        if self.zero in (left, right):
            return self.zero
        for factor, other in ((left, right), (right, left)):
            if factor == self.one:
                return other
            if self.value(factor) == -1:
                return self.neg(other)
        return self._folded("mul", (left, right), lambda a, b: a * b)

    def div(self, above: int, below: int) -> int:
        if below == self.one or (above == self.zero != below):
            return above
        return self._folded("div", (above, below), lambda a, b: a / b)

    def pow(self, base: int, exponent: int) -> int:
        if exponent in (self.zero, self.one):
            return base if exponent == self.one else self.one
        return self._folded("pow", (base, exponent), math.pow)

    def call(self, function: str, operand: int) -> int:
        return self._folded(function, (operand,), getattr(math, function))

    def pick(self, selector: int, if_zero: int, otherwise: int) -> int:
        if (chosen := self.value(selector)) is not None or if_zero == otherwise:
            return otherwise if chosen else if_zero
        return self.node("pick", (selector, if_zero, otherwise))

    def rebuild(self, node: int, args: tuple[int, ...]) -> int:
        """The same operation on other operands."""
        return node if args == self.args[node] else self.built(self.ops[node], args, self.data[node])

    def built(self, op: str, args: tuple[int, ...], data: Any = None) -> int:
        """A node, simplified where that is plain."""
        if op in ("add", "neg", "mul", "div", "pow", "pick"):
            built: int = getattr(self, op)(*args)
            return built
        if op in OVER_PLACES and all(arg == self.zero for arg in args):
            return self.zero
        return self.call(op, *args) if op in FUNCTIONS else self.node(op, args, data)

    def below(self, roots: Iterable[int], enter: Callable[[int], bool] | None = None) -> list[int]:
        """The roots and all that they are made of, operands first. `enter` can stop at a node."""
        pending = list(roots)
        seen = set(pending)
        while pending:
            node = pending.pop()
            if enter is None or enter(node):
                for arg in self.args[node]:
                    if arg not in seen:
                        seen.add(arg)
                        pending.append(arg)
        return sorted(seen)

    def rewrite(self, roots: Iterable[int], rule: Rule) -> dict[int, int]:
        """Each node below the roots, mapped to `rule(node, its rewritten operands)`."""
        done: dict[int, int] = {}
        for node in self.below(roots):
            done[node] = rule(node, tuple(map(done.__getitem__, self.args[node])))
        return done


def factors(graph: Graph, node: int) -> Iterator[int]:
    """The changing parts of a product, each of which makes it 0."""
    pending, seen = [node], set()
    while pending:
        if (node := pending.pop()) in seen or not graph.varies[node]:
            continue
        seen.add(node)
        if graph.ops[node] in ("mul", "neg", "div", "pow", "sqrt"):
            pending += graph.args[node][: 2 if graph.ops[node] == "mul" else 1]
        elif graph.ops[node] != "exp":
            yield node
