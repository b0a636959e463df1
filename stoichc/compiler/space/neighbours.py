"""Writes out what a formula takes from other places, so that only states are ever looked up there."""

from collections.abc import Iterable

from stoichc.compiler.graph import UNPINNED, Graph
from stoichc.compiler.space.shapes import BY_LINK, GLOBAL, Shapes


class Neighbours:
    """Afterwards `shifted` and `at` have a state as their operand, and the nearest layer stands for one past an end."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._count, self._shapes = graph, graph.places, Shapes(graph)
        self._place = graph.node("place")

    def written_out(self, roots: Iterable[int]) -> dict[int, int]:
        return self._graph.rewrite(roots, self._rule)

    def _rule(self, node: int, args: tuple[int, ...]) -> int:
        graph, op, data = self._graph, self._graph.ops[node], self._graph.data[node]
        if op == "at":
            return self._moved(args[0], data, is_relative=False)
        if op == "shifted":
            there, first, last = graph.add(self._place, graph.const(data)), graph.zero, graph.const(self._count - 1)
            is_inside = graph.node("le", (first, there) if data < 0 else (there, last), UNPINNED)
            return graph.node("if", (is_inside, self._moved(args[0], data, is_relative=True), graph.zero))
        if op == "linked" and self._shapes[args[0]] != BY_LINK:
            return graph.sub(graph.node("overall", args), args[0])
        return graph.rebuild(node, args)

    def _moved(self, root: int, to: int, is_relative: bool) -> int:
        graph, shapes, moved = self._graph, self._shapes, dict[int, int]()

        def is_entered(node: int) -> bool:
            return shapes[node] != GLOBAL and graph.ops[node] not in ("shifted", "placed")

        for node in graph.below([root], is_entered):
            op, args = graph.ops[node], graph.args[node]
            if shapes[node] == GLOBAL:
                moved[node] = node
            elif op in ("state", "shifted"):
                state, way = (node, to) if op == "state" else (args[0], to + graph.data[node])
                if is_relative:
                    moved[node] = graph.node("shifted", (state,), way) if way else state
                else:
                    moved[node] = graph.node("at", (state,), min(max(way, 0), self._count - 1))
            elif op == "place":
                moved[node] = graph.add(node, graph.const(to)) if is_relative else graph.const(to)
            elif op == "placed":
                near = tuple(args[min(max(place + to, 0), self._count - 1)] for place in range(self._count))
                moved[node] = graph.node("placed", near) if is_relative else args[to]
            elif op == "before" and is_relative:
                moved[node] = graph.add(node, args[0]) if to > 0 else graph.sub(node, moved[args[0]])
            elif op == "before":
                is_above = graph.node("lt", (self._place, graph.const(to)), UNPINNED)
                moved[node] = graph.node("overall", (graph.node("if", (is_above, args[0], graph.zero)),))
            else:
                moved[node] = graph.rebuild(node, tuple(moved[arg] for arg in args))
        return moved[root]
