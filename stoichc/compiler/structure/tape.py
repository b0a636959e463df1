"""A model's formulas as the rows that the interval arithmetic of csrc/proof reads; api.h has their form."""

from __future__ import annotations

import copy
import enum
import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from stoichc.compiler.graph import Graph
from stoichc.compiler.program import Program

Op = enum.IntEnum(
    "Op",
    "INPUT ADD NEG MUL DIV MONOD POW EXP LOG SIN COS TANH PICK IS LESS AT_MOST UNSET FLOOR "
    "MODE_LEAST MODE_LESS MODE_AT_MOST MODE_FLOOR",
    start=0,
)

_ALIKE = {
    "neg": Op.NEG,
    "pow": Op.POW,
    "exp": Op.EXP,
    "log": Op.LOG,
    "sin": Op.SIN,
    "cos": Op.COS,
    "tanh": Op.TANH,
    "pick": Op.PICK,
    "less": Op.LESS,
    "beats": Op.LESS,
    "at_most": Op.AT_MOST,
    "unset": Op.UNSET,
    "round_down": Op.FLOOR,
}
_MODES = {"least": Op.MODE_LEAST, "less": Op.MODE_LESS, "at_most": Op.MODE_AT_MOST, "floor": Op.MODE_FLOOR}


class Row(NamedTuple):
    op: int
    a: int = 0
    b: int = 0
    c: int = 0


class Tape:
    """Its inputs are the states, the givens, the modes, and then the `numbers`. Equal rows are one row.

    It is for a model that does not depend on time, so a switch in time can only bear on a `let`, and is left out.
    """

    def __init__(self, program: Program, states: int, givens: int) -> None:
        self.states, self.first_mode = states, states + givens
        self.first_number = self.first_mode + len(program.switches)
        self.rows: list[Row] = []
        self.costs: list[int] = []
        self.numbers: dict[Fraction, int] = {}
        """Each number, with its row."""
        self._varies: list[bool] = []
        self._known: dict[Row, int] = {}
        self._powers: dict[int, tuple[int, int]] = {}
        self._of_node: dict[int, int] = {}
        for state in range(states):
            self.row(Op.INPUT, state)
        self.modes: dict[int, int] = {}
        for number, switch in enumerate(program.switches):  # a switch's costs hold only earlier ones
            if not switch.timed:
                costs = self._lower(program.graph, switch.costs)
                self.modes[number] = self.row(
                    _MODES[switch.kind], self.first_mode + number, len(self.costs), len(costs)
                )
                self.costs += costs
        self.rates, self.budgets, self.deficits = (self._lower(program.graph, nodes) for nodes in program.plain)

    def copy(self) -> Tape:
        """A tape to add to, where this one is shared."""
        other = copy.copy(self)
        other.rows, other._varies = self.rows.copy(), self._varies.copy()
        other.numbers, other._known, other._powers = self.numbers.copy(), self._known.copy(), self._powers.copy()
        return other

    def emptied(self) -> Tape:
        """A tape with the same inputs, and no rows but the states'."""
        other = copy.copy(self)
        other.rows, other._varies = self.rows[: self.states], self._varies[: self.states]
        other._known = {row: place for place, row in enumerate(other.rows)}
        other.costs, other.numbers, other._powers = [], {}, {}
        other.modes, other.rates, other.budgets, other.deficits = {}, [], [], []
        return other

    def row(self, op: int, a: int = 0, b: int = 0, c: int = 0) -> int:
        row = Row(op, a, b, c)
        place = self._known.setdefault(row, len(self.rows))
        if place == len(self.rows):
            self.rows.append(row)
            self._varies.append(
                a < self.states
                if op == Op.INPUT
                else op >= Op.MODE_LEAST or any(self._varies[part] for part in operands(row))
            )
        return place

    def number(self, value: Fraction | int) -> int:
        exact = Fraction(value)
        if exact not in self.numbers:
            self.numbers[exact] = self.row(Op.INPUT, self.first_number + len(self.numbers))
        return self.numbers[exact]

    def sum(self, terms: Sequence[int]) -> int:
        return functools.reduce(lambda a, b: self.row(Op.ADD, a, b), terms) if terms else self.number(0)

    def product(self, factors: Sequence[int]) -> int:
        return functools.reduce(self._times, factors) if factors else self.number(1)

    def power(self, base: int, exponent: Fraction | int) -> int:
        return base if exponent == 1 else self.row(Op.POW, base, self.number(exponent))

    def _times(self, left: int, right: int) -> int:
        """x * x is a power, whose interval knows that both factors are one number."""
        (base, first), (other, second) = (self._powers.get(part, (part, 1)) for part in (left, right))
        if base != other:
            return self.row(Op.MUL, min(left, right), max(left, right))
        self._powers[self.power(base, first + second)] = (base, first + second)
        return self.power(base, first + second)

    def _parts(self, place: int, op: int) -> list[int]:
        """The terms of a sum, or the factors of a product."""
        parts, pending = [], [place]
        while pending:
            row = self.rows[pending[-1]]
            if row.op == op and self._varies[pending[-1]]:
                pending[-1:] = [row.b, row.a]
            else:
                parts.append(pending.pop())
        return parts

    def _over(self, above: int, below: int) -> int:
        """A saturating response, c x / (k x + r), has a row of its own, in which x stands once."""
        factors, terms = self._parts(above, Op.MUL), self._parts(below, Op.ADD)
        for term in terms if len(terms) > 1 else ():
            own = self._parts(term, Op.MUL)
            if (x := next((part for part in own if self._varies[part] and part in factors), None)) is not None:
                for parts, part in ((factors, x), (own, x), (terms, term)):
                    parts.remove(part)
                return self.product([*factors, self.row(Op.MONOD, x, self.product(own), self.sum(terms))])
        return self.row(Op.DIV, above, below)

    def _lower(self, graph: Graph, roots: Sequence[int]) -> list[int]:
        done = self._of_node
        for node in graph.below(roots, lambda node: node not in done and graph.ops[node] != "mode"):
            if node not in done:
                done[node] = self.modes[graph.data[node]] if graph.ops[node] == "mode" else self._of(graph, node)
        return [done[root] for root in roots]

    def _of(self, graph: Graph, node: int) -> int:
        op, data, args = graph.ops[node], graph.data[node], [self._of_node[arg] for arg in graph.args[node]]
        match op:
            case "const":
                return self.number(graph.as_typed(data))
            case "state" | "given":
                return self.row(Op.INPUT, data + self.states * (op == "given"))
            case "add":
                return self.sum(args)
            case "mul":
                return self.product(args)
            case "div":
                return self._over(*args)
            case "is":
                return self.row(Op.IS, args[0], 0, data)
            case "sqrt":
                return self.power(args[0], Fraction(1, 2))
            case "log10":
                return self.row(Op.DIV, self.row(Op.LOG, *args), self.row(Op.LOG, self.number(10)))
            case "tan":
                return self.row(Op.DIV, self.row(Op.SIN, *args), self.row(Op.COS, *args))
        return self.row(_ALIKE[op], *args)


def operands(row: Row) -> tuple[int, ...]:
    """Of a row that is neither an input nor a mode."""
    binary = row.op in (Op.ADD, Op.MUL, Op.DIV, Op.POW, Op.LESS, Op.AT_MOST)
    return row[1 : 4 if row.op in (Op.MONOD, Op.PICK) else 3 if binary else 2]
