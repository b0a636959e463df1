"""The places of a `column` or of `patches`, and the nodes that say where a formula is."""

from collections.abc import Sequence
from typing import NamedTuple

from stoichc.compiler.graph import UNPINNED, Graph
from stoichc.compiler.space.shapes import GLOBAL, Shapes
from stoichc.language.syntax import Member


class Grid(NamedTuple):
    """A column's nodes. `depth` is that of a layer's middle."""

    top: int
    bottom: int
    thickness: int
    depth: int


class Places:
    """`index` is the name of the depth or the patch in formulas, and `set` that of the places' set."""

    def __init__(self, graph: Graph, kind: str, index: str, set: str, members: Sequence[Member]) -> None:
        self.graph, self.kind, self.index, self.set, self.members = graph, kind, index, set, tuple(members)
        self.number, graph.places = graph.node("place"), len(members)
        self.numbers = {member: number for number, member in enumerate(members)}
        self._shapes = Shapes(graph)

    def is_local(self, node: int) -> bool:
        return self._shapes[node] != GLOBAL

    def grid(self, top: int, bottom: int) -> Grid:
        graph = self.graph
        thickness = graph.node(
            "named", (graph.div(graph.sub(bottom, top), graph.const(len(self.members))),), f"d{self.index}"
        )
        middle = graph.add(top, graph.mul(graph.add(self.number, graph.const(0.5)), thickness))
        return Grid(top, bottom, thickness, graph.node("named", (middle,), self.index))

    def at(self, node: int, number: int) -> int:
        if self.graph.ops[node] == "placed":
            return self.graph.args[node][number]
        return self.graph.node("at", (node,), number) if self.is_local(node) else node

    def placed(self, nodes: Sequence[int]) -> int:
        """In each place, the node that is listed for it."""
        if len(set(nodes)) == 1:
            return nodes[0]
        values = [self.graph.value(node) for node in nodes]
        if values[0] is not None and values == [values[0] + number for number in range(len(nodes))]:
            return self.graph.add(self.number, nodes[0])
        return self.graph.node("placed", tuple(self.at(node, number) for number, node in enumerate(nodes)))

    def only_in(self, first: int, last: int, then: int, otherwise: int) -> int:
        """`then` in the places with these numbers and those between."""
        graph, tests = self.graph, []
        if then == otherwise or first > last:
            return otherwise
        if first > 0:
            tests.append(graph.node("le", (graph.const(first), self.number), UNPINNED))
        if last < len(self.members) - 1:
            tests.append(graph.node("le", (self.number, graph.const(last)), UNPINNED))
        test = graph.node("and", tuple(tests)) if len(tests) == 2 else next(iter(tests), None)
        return then if test is None else graph.node("if", (test, then, otherwise))
