"""Interval arithmetic as graph nodes: bounds on a formula while time runs on by `dt`, with its modes pinned.

They only size steps, so unlike the proof's intervals they need no outward rounding, and they run in vector lanes.
"""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

from stoichc.compiler.graph import Graph


class Span(NamedTuple):
    """The nodes of a lower and an upper bound."""

    low: int
    high: int


class StepBounds:
    """`clocks` are the leaves that move, each with its steady speed. The others stand still."""

    def __init__(self, graph: Graph, nodes: list[int], clocks: Mapping[int, int]) -> None:
        self.graph = graph
        self.moving: set[int] = set()
        self._ends: dict[int, int] = {}
        self._spans: dict[int, Span] = {}
        for node in nodes:
            if node in clocks:
                end = self._ends[node] = graph.add(node, graph.mul(clocks[node], graph.node("dtime")))
                self._spans[node] = Span(node, end) if clocks[node] == graph.one else self._hull(node, end)
            elif graph.ops[node] != "mode" and not self.moving.isdisjoint(graph.args[node]):
                self._ends[node] = graph.rebuild(node, tuple(map(self.at_end, graph.args[node])))
                self._spans[node] = self._enclose(node)
            else:
                continue
            self.moving.add(node)

    def at_end(self, node: int) -> int:
        return self._ends.get(node, node)

    def of(self, node: int) -> Span:
        return self._spans.get(node) or Span(node, node)

    def greatest(self, *nodes: int) -> int:
        """It passes over a NaN, unless all are."""
        return functools.reduce(lambda a, b: self._choose(a, b, a, b), dict.fromkeys(nodes))

    def least(self, *nodes: int) -> int:
        return functools.reduce(lambda a, b: self._choose(a, b, b, a), dict.fromkeys(nodes))

    def sizes(self, span: Span) -> Span:
        """Of the absolute value."""
        low, high = span
        graph = self.graph
        return Span(self.greatest(graph.zero, low, graph.neg(high)), self.greatest(graph.neg(low), high))

    def _choose(self, a: int, b: int, lower: int, higher: int) -> int:
        graph = self.graph
        return graph.pick(graph.node("unset", (a,)), graph.pick(graph.node("less", (lower, higher)), a, b), b)

    def _hull(self, *values: int) -> Span:
        return Span(self.least(*values), self.greatest(*values))

    def _where_zero_is_in(self, span: Span, then: Span, otherwise: Span) -> Span:
        graph = self.graph
        holds = graph.node("at_most", (self.sizes(span).low, graph.zero))
        return Span(*(graph.pick(holds, no, yes) for yes, no in zip(then, otherwise, strict=True)))

    def _enclose(self, node: int) -> Span:
        graph, op, args = self.graph, self.graph.ops[node], self.graph.args[node]
        spans, entire = [self.of(arg) for arg in args], Span(graph.const(-math.inf), graph.const(math.inf))
        first = spans[0]
        match op:
            case "add":
                return Span(*(graph.add(*ends) for ends in zip(*spans, strict=True)))
            case "neg":
                return Span(graph.neg(first.high), graph.neg(first.low))
            case "pick":
                return Span(*(graph.pick(args[0], *ends) for ends in zip(*spans[1:], strict=True)))
            case "mul" if args[0] == args[1]:
                return Span(*(graph.mul(end, end) for end in self.sizes(first)))
            case "mul" | "div" | "pow":
                corners = self._hull(*(graph.rebuild(node, (a, b)) for a in first for b in spans[1]))
                if op == "pow":
                    at_zero = self._hull(*corners, *(graph.pow(graph.zero, end) for end in spans[1]))
                    return self._where_zero_is_in(first, at_zero, corners)
                is_steady = op == "mul" or args[1] not in self.moving
                return corners if is_steady else self._where_zero_is_in(spans[1], entire, corners)
            case "sin" | "cos":
                ends, crest = self._hull(*(graph.call(op, end) for end in first)), math.pi / 2 * (op == "sin")
                trough = graph.pick(self._passes(first, crest + math.pi, math.tau), ends.low, graph.const(-1))
                return Span(trough, graph.pick(self._passes(first, crest, math.tau), ends.high, graph.one))
            case "tan":
                pole = self._passes(first, math.pi / 2, math.pi)
                return Span(
                    *(graph.pick(pole, graph.call(op, end), far) for end, far in zip(first, entire, strict=True))
                )
            case "exp" | "tanh":
                return Span(*(graph.call(op, end) for end in first))
            case "sqrt" | "log" | "log10":
                return Span(*(graph.call(op, self.greatest(graph.zero, end)) for end in first))
        return Span(node, node)

    def _passes(self, span: Span, phase: float, period: float) -> int:
        graph = self.graph
        first, last = (graph.mul(graph.sub(end, graph.const(phase)), graph.const(1 / period)) for end in span)
        return graph.node("at_most", (first, graph.node("round_down", (last,))))
