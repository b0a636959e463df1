"""Turns each `min`, `max`, `abs`, comparison and `floor` into a switch: a mode, picks, and a guard.

With its modes pinned, a model is smooth. A guard is at least 0 for as long as its mode is the true one.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stoichc.compiler.graph import UNPINNED, Graph


class Switch(NamedTuple):
    """`branches` is 0 where the modes have no bound. Rates may `jump` at a switch, or only kink.

    The mode is the place of the `least` of the `costs`; or 1 where the second is `less` than the first, or `at_most`
    that; or the `floor` of the one; or a table's `row`. `written` is the node that it comes from.
    """

    mode: int
    guard: int
    branches: int
    jump: bool
    static: bool
    timed: bool
    stateful: bool
    written: int
    owner: str
    kind: str
    costs: tuple[int, ...]


class Expansion:
    """Rewrites the graph as written into the graph as computed."""

    def __init__(
        self,
        graph: Graph,
        changing: list[int],
        constant: list[int],
        gates: Mapping[int, int],
        first_extra: int,
        pins_constants: bool = True,
    ) -> None:
        """Switches in the `constant` nodes are left free. `gates` has the given that includes each species."""
        self.graph, self._gates, self._first_extra = graph, gates, first_extra
        self.switches: list[Switch] = []
        self.selectors: dict[int, int] = {}
        """For a `min`, `max`, `abs` or `if` as written: the node that counts which branch holds."""
        self.timed: set[int] = set()
        """The nodes, as written, that depend on time."""
        self._stateful: set[int] = set()
        self._pinnable = False
        parameters = [node for node in graph.below(changing) if graph.ops[node] == "param"]
        self.constants = graph.rewrite([*constant, *parameters], self._expand)
        self.selectors = {}
        self.nodes: dict[int, int] = {}
        for node in graph.below(changing, lambda node: graph.ops[node] != "param"):
            self._pinnable = pins_constants or graph.varies[node]
            if graph.ops[node] == "time" or not self.timed.isdisjoint(graph.args[node]):
                self.timed.add(node)
            if graph.ops[node] == "state" or not self._stateful.isdisjoint(graph.args[node]):
                self._stateful.add(node)
            if graph.ops[node] == "param":
                self.nodes[node] = self.constants[node]
            else:
                self.nodes[node] = self._expand(node, tuple(self.nodes[arg] for arg in graph.args[node]))

    def stand_for(self, originals: Mapping[int, int]) -> None:
        """Lets each of these nodes be looked up as the one that was expanded in its place."""
        for table in (self.nodes, self.constants, self.selectors):
            table |= {node: table[used] for node, used in originals.items() if used in table}
        self.timed |= {node for node, used in originals.items() if used in self.timed}

    def _expand(self, node: int, args: tuple[int, ...]) -> int:
        graph = self.graph
        match graph.ops[node]:
            case "named":
                return args[0]
            case "included":
                return graph.mul(graph.node("given", (), self._gates[graph.data[node]]), args[0])
            case "table":
                return self._table(node, args[0])
            case "param":
                given = graph.node("given", (), graph.data[node])
                follows = graph.value(args[0]) is None
                return graph.pick(graph.node("unset", (given,)), given, args[0]) if follows else given
            case "extra":
                given = graph.node("given", (), self._first_extra + graph.data[node])
                return graph.pick(graph.node("unset", (given,)), given, args[0])
            case "min" | "max":
                return self._extreme(node, args, graph.ops[node] == "max")
            case "abs":
                return self._extreme(node, (args[0], graph.neg(args[0])), largest=True)
            case "lt" | "le":
                test = "less" if graph.ops[node] == "lt" else "at_most"
                if graph.data[node] == UNPINNED:
                    return self._test(test, *args)
                mode, margin = self._mode(self._test(test, *args)), graph.sub(args[1], args[0])
                self._register(node, mode, graph.pick(mode, graph.neg(margin), margin), test, args[::-1])
                return mode
            case "if":
                self.selectors[node] = args[0]
                return graph.pick(args[0], args[2], args[1])
            case "and":
                return graph.pick(args[0], graph.zero, args[1])
            case "or":
                return graph.pick(args[0], args[1], graph.one)
            case "not":
                return graph.pick(args[0], graph.one, graph.zero)
            case "floor":
                return self._floor(node, args[0])
            case "mod":
                return graph.sub(args[0], graph.mul(args[1], self._floor(node, graph.div(*args))))
            case "pow":
                return self._power(*args)
        return graph.rebuild(node, args)

    def _test(self, op: str, left: int, right: int) -> int:
        first, second = self.graph.value(left), self.graph.value(right)
        if first is None or second is None:
            return self.graph.node(op, (left, right))
        return self.graph.const(first <= second if op == "at_most" else first < second)

    def _mode(self, free: int) -> int:
        return self.graph.node("mode", (free,), len(self.switches)) if self._pinnable else free

    def _register(self, written: int, mode: int, guard: int, kind: str, costs: Sequence[int]) -> None:
        if self._pinnable:
            owner = data[0] if isinstance(data := self.graph.data[written], tuple) else ""
            static, timed = not self.graph.varies[written], written in self.timed
            branches, jump = 0 if kind in ("floor", "row") else len(costs), kind != "least" and not static
            traits = jump, static, timed, written in self._stateful
            self.switches.append(Switch(mode, guard, branches, *traits, written, owner, kind, tuple(costs)))

    def _extreme(self, written: int, branches: tuple[int, ...], largest: bool) -> int:
        graph = self.graph
        self.selectors[written] = graph.zero
        if len(branches) == 1:
            return branches[0]
        costs = [graph.neg(branch) if largest else branch for branch in branches]
        free, lowest = graph.zero, costs[0]
        for number, cost in enumerate(costs[1:], 1):
            better = self._test("beats", cost, lowest)
            free, lowest = graph.pick(better, free, graph.const(number)), graph.pick(better, lowest, cost)
        if not self._pinnable:
            return graph.neg(lowest) if largest else lowest
        mode = self.selectors[written] = self._mode(free)
        if len(branches) == 2:
            margin = graph.sub(costs[1], costs[0])
            self._register(written, mode, graph.pick(mode, margin, graph.neg(margin)), "least", costs)
            return graph.pick(mode, *branches)
        value, rival = branches[0], graph.const(math.inf)
        for number, (branch, cost) in enumerate(zip(branches, costs, strict=True)):
            current = graph.node("is", (mode,), number)
            value = graph.pick(current, value, branch)
            rival = graph.pick(current, graph.pick(self._test("beats", cost, rival), rival, cost), rival)
        guard = graph.add(rival, value) if largest else graph.sub(rival, value)
        self._register(written, mode, guard, "least", costs)
        return value

    def _floor(self, written: int, operand: int) -> int:
        graph = self.graph
        mode = self._mode(graph.node("round_down", (operand,)))
        fraction = graph.sub(operand, mode)
        self._register(written, mode, graph.mul(fraction, graph.sub(graph.one, fraction)), "floor", [operand])
        return mode

    def _table(self, written: int, time: int) -> int:
        """The mode is the row. A row's cells are its start, its end, its value at the start, and its slope."""
        graph, table = self.graph, self.graph.data[written]
        mode = self._mode(graph.node("row", (time,), table))
        start, end, value, slope = (graph.node("cell", (mode,), (table, column)) for column in range(4))
        self._register(written, mode, graph.mul(graph.sub(time, start), graph.sub(end, time)), "row", [time])
        return graph.add(value, graph.mul(slope, graph.sub(time, start)))

    def _power(self, base: int, exponent: int) -> int:
        graph, count = self.graph, self.graph.value(exponent)
        if count == 0.5:
            return graph.call("sqrt", base)
        if count is None or not count.is_integer() or abs(count) > 16:
            return graph.pow(base, exponent)
        result = graph.one
        for digit in f"{abs(int(count)):b}":
            result = graph.mul(result, result)
            result = graph.mul(result, base) if digit == "1" else result
        return result if count > 0 else graph.div(graph.one, result)
