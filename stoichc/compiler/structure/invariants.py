"""Finds the weighted sums of states that a system's equations and events leave unchanged.

Each rate is multiplied out, with the parameters in its coefficients. Weights are what makes every term cancel.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from stoichc.compiler.graph import DECIDED, Graph
from stoichc.compiler.structure import polynomials
from stoichc.compiler.structure.polynomials import Monomial, Polynomial, Ring, TooLarge, add, multiply, scaled
from stoichc.compiler.structure.populations import Linkage
from stoichc.compiler.system import System, slope_node

_LARGEST_POWER = 16
_WEIGHTS = -1

Key = tuple[int, Monomial]


@dataclass(frozen=True)
class _Factor:
    """A formula of the parameters. Its `exact` value says if it is 0, and its value at `other` parameters if it is a
    plain number. A parameter that `moves` along an analysis has a random value in both."""

    exact: Fraction
    other: Fraction = field(compare=False)
    moves: bool = field(compare=False)
    graph: Graph = field(compare=False)
    node: int = field(compare=False)

    def _made(self, that: _Factor, exact: Fraction, other: Fraction, node: int) -> _Factor:
        graph = self.graph
        if exact == other:
            return _Factor(exact, other, False, graph, graph.rational(exact))
        return _Factor(exact, other, self.moves or that.moves, graph, node)

    def __add__(self, that: _Factor) -> _Factor:
        return self._made(that, self.exact + that.exact, self.other + that.other, self.graph.add(self.node, that.node))

    def __mul__(self, that: _Factor) -> _Factor:
        return self._made(that, self.exact * that.exact, self.other * that.other, self.graph.mul(self.node, that.node))

    def __truediv__(self, that: _Factor) -> _Factor:
        return self._made(that, self.exact / that.exact, self.other / that.other, self.graph.div(self.node, that.node))

    def __neg__(self) -> _Factor:
        return self._made(self, -self.exact, -self.other, self.graph.neg(self.node))

    def __bool__(self) -> bool:
        return bool(self.exact)


class _Terms:
    """Nodes, as written, as polynomials in the states and in whatever cannot be multiplied out."""

    def __init__(
        self, graph: Graph, given: Mapping[int, float], moving: Collection[int], excluded: Collection[int], states: int
    ) -> None:
        self.graph, self._given, self._moving, self._excluded = graph, given, moving, excluded
        self.ring = Ring(self._number(Fraction(1)), states)
        self._random = random.Random(0)
        self._draws: dict[Hashable, Fraction] = {}
        self._known: dict[int, Polynomial[_Factor]] = {}

    def _number(self, value: Fraction) -> _Factor:
        return _Factor(value, value, False, self.graph, self.graph.rational(value))

    def _draw(self, *key: Hashable) -> Fraction:
        return self._draws.setdefault(key, Fraction(self._random.randrange(2**40, 2**41)))

    def of(self, root: int) -> Polynomial[_Factor]:
        for node in self.graph.below([root], lambda node: node not in self._known):
            if node not in self._known:
                try:
                    terms = self._expand(node)
                except (TooLarge, ZeroDivisionError):
                    terms = self._opaque(node, node)
                if terms.keys() == {()} and not self.graph.varies[node] and terms[()].exact != terms[()].other:
                    terms = {(): replace(terms[()], node=node)}  # the modeller's own formula, and name
                self._known[node] = terms
        return self._known[root]

    def _opaque(self, node: int, key: Hashable) -> Polynomial[_Factor]:
        if self.graph.varies[node]:
            return self.ring.single(self.ring.atom(key))
        moves = any(factor.moves for arg in self.graph.args[node] for factor in self._known[arg].values())
        return {(): _Factor(self._draw(key), self._draw(node, "other"), moves, self.graph, node)}

    def _parameter(self, node: int, exact: Fraction, moves: bool = False) -> Polynomial[_Factor]:
        return {(): _Factor(exact, self._draw(node, "other"), moves, self.graph, node)} if exact else {}

    def _expand(self, node: int) -> Polynomial[_Factor]:
        graph, ring = self.graph, self.ring
        op, data, parts = graph.ops[node], graph.data[node], [self._known[arg] for arg in graph.args[node]]
        fixed = [
            part[()].exact if part else Fraction(0)
            for part in parts
            if part.keys() <= {()} and not (part and part[()].moves)
        ]
        is_fixed = len(fixed) == len(parts)
        match op:
            case "const":
                return {(): self._number(graph.as_typed(data))} if data else {}
            case "state":
                return {} if data in self._excluded else ring.single(data)
            case "param" if data in self._moving:
                return self._parameter(node, self._draw(node), moves=True)
            case "param" if data in self._given:
                return self._parameter(node, graph.as_typed(self._given[data]))
            case "param" if is_fixed:
                return self._parameter(node, fixed[0])
            case "param" | "named":
                return parts[0]
            case "included":
                return {} if data in self._excluded else parts[0]
            case "add":
                return add(*parts)
            case "neg":
                return scaled(parts[0], -ring.one)
            case "mul":
                return multiply(*parts)
            case "div":
                return multiply(parts[0], ring.inverse(parts[1])) if parts[0] else {}
            case "pow" if (power := graph.value(graph.args[node][1])) in range(-_LARGEST_POWER, _LARGEST_POWER + 1):
                return ring.raised(parts[0], int(power or 0))
            case "if":
                return add(parts[2], multiply(parts[0], add(parts[1], scaled(parts[2], -ring.one))))
        if op in DECIDED and is_fixed and not graph.varies[node]:
            return self._parameter(node, Fraction(DECIDED[op](*fixed)))
        if op in ("min", "max"):
            return self._opaque(node, (op, frozenset(map(polynomials.frozen, parts))))
        return self._opaque(node, (op, data if op == "table" else None, *map(polynomials.frozen, parts)))


def conserved_weights(
    system: System,
    graph: Graph,
    given: Mapping[int, float],
    moving: Collection[int],
    excluded: Collection[int],
    empty: Collection[int] = (),
) -> list[tuple[int | None, dict[int, int]]]:
    """The pivot and the weights of each total, as a Total has them; their nodes are added to `graph`.

    They hold at the `given` parameters, and for all values of the `moving` ones. A state that starts `empty` is a
    pivot only if no other can be.
    """
    states = system.states
    terms = _Terms(graph, given, moving, excluded, len(states))
    rows = []
    for index, state in enumerate(states):
        if index in excluded or state.holder in excluded:
            continue
        changes = [graph.sub(event.changes.get(index, state.node), state.node) for event in system.events]
        parts = enumerate(map(terms.of, [slope_node(graph, state), *changes]))
        row = {(block, monomial): factor for block, part in parts for monomial, factor in part.items()}
        rows.append(row | {(_WEIGHTS, ((index, 1),)): terms.ring.one})

    def any_term(row: dict[Key, _Factor]) -> Key | None:
        return max(row) if max(row)[0] != _WEIGHTS else None

    sums = [
        {key[1][0][0]: weight for key, weight in row.items()}
        for pivot, row in polynomials.eliminate(rows, any_term)
        if pivot is None
    ]
    linked = Linkage(system, excluded, given, moving).group_of
    order = sorted(range(len(states)), key=lambda index: (states[index].per_capita, index in linked, index in empty))
    totals = _with_fewest_minus_signs(sums, order, sum(not state.per_capita for state in states) - len(linked))
    return [
        (None if states[pivot].per_capita else pivot, {index: row[index].node for index in sorted(row)})
        for pivot, row in totals
    ]


def totals_hold(system: System, given: Mapping[int, float], moving: Collection[int], excluded: Collection[int]) -> bool:
    """Whether the rates keep the system's totals, by their weights' formulas, at all values of the `moving` ones."""
    graph = system.graph.copy()
    terms = _Terms(graph, given, moving, excluded, len(system.states))
    for total in system.totals:
        change: Polynomial[_Factor] = {}
        for index, weight in total.weights.items():
            slope = terms.of(slope_node(graph, system.states[index]))
            change = add(change, scaled(slope, factor[()]) if (factor := terms.of(weight)) else {})
        if change:
            return False
    return True


def _with_fewest_minus_signs(
    sums: list[dict[int, _Factor]], order: list[int], choices: int
) -> list[tuple[int, dict[int, _Factor]]]:
    """Any sum of totals is a total too; those with no negative weight are the ones that a modeller knows.

    Pivots are taken by `order`, in which any of the first `choices` may be moved to the front.
    """

    def basis(order: list[int]) -> list[tuple[int, dict[int, _Factor]]]:
        rank = {index: place for place, index in enumerate(order)}
        rows = polynomials.eliminate(sums, lambda row: min(row, key=rank.__getitem__))
        return sorted(((pivot, row) for pivot, row in rows if pivot is not None), key=lambda item: item[0])

    def negatives(rows: list[tuple[int, dict[int, _Factor]]]) -> list[int]:
        return [index for _, row in rows for index, weight in row.items() if weight.exact < 0]

    best, movable = basis(order), set(order[:choices])
    for index in negatives(best) if len(sums) > 1 else ():
        if index in movable:
            trial = [index, *(other for other in order if other != index)]
            if len(negatives(rows := basis(trial))) < len(negatives(best)):
                best, order = rows, trial
    return best
