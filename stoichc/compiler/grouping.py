"""Gathers the parameters of each product and sum, so that they are worked out once and not at every step.

`e * f * QA / q` becomes `(e * f / q) * QA`: one multiplication, and no division.
"""

from stoichc.compiler.graph import Graph


class Grouping:
    """A rewriting rule."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._parts: dict[int, tuple[int, int]] = {}

    def __call__(self, node: int, args: tuple[int, ...]) -> int:
        graph, op = self.graph, self.graph.ops[node]
        if not graph.varies[node]:
            return node
        if op == "add":
            fixed = graph.add(*(arg for arg in args if not graph.varies[arg]))
            return graph.add(fixed, *(arg for arg in args if graph.varies[arg]))
        if op == "neg" and args[0] in self._parts:
            factor, rest = self._parts[args[0]]
            return self._join(graph.neg(factor), rest)
        if op == "pick":
            return self._pick(*args)
        if op not in ("mul", "div"):
            return graph.rebuild(node, args)
        (first, left), (second, right) = map(self._split, args)
        if op == "mul":
            return self._join(graph.mul(first, second), graph.mul(left, right))
        return self._join(graph.div(first, second), graph.div(left, right))

    def _pick(self, selector: int, first: int, second: int) -> int:
        """A vector of runs works out every branch, so where both divide, it picks first and divides once."""
        graph = self.graph
        if graph.ops[first] != "div" or graph.ops[second] != "div" or graph.ops[selector] not in ("mode", "is"):
            return graph.pick(selector, first, second)
        above, below = zip(graph.args[first], graph.args[second], strict=True)
        return graph.div(graph.pick(selector, *above), graph.pick(selector, *below))

    def _split(self, node: int) -> tuple[int, int]:
        """(what depends on parameters alone, the rest)"""
        if not self.graph.varies[node]:
            return node, self.graph.one
        return self._parts.get(node, (self.graph.one, node))

    def _join(self, factor: int, rest: int) -> int:
        graph = self.graph
        if graph.ops[rest] == "div" and graph.args[rest][0] == graph.one:
            node = graph.div(factor, graph.args[rest][1])
        else:
            node = graph.mul(factor, rest)
        if factor != graph.one and graph.varies[node]:
            self._parts.setdefault(node, (factor, rest))
        return node
