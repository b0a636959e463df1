"""Gathers the parameters of each product and sum, so that they are worked out once and not at every step.

`e * f * QA / q` becomes `(e * f / q) * QA`: one multiplication, and no division.
"""

from stoichc.compiler.graph import Graph


class Grouping:
    """A rewriting rule."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._parts: dict[int, tuple[int, int]] = {}
        self._offsets: set[int] = set()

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
        return graph.div(graph.pick(selector, *above), self._pick_divisor(selector, *below))

    def _pick_divisor(self, selector: int, first: int, second: int) -> int:
        """Of two such as K + R, it picks K, which holds for a whole step, and R, which is often the dividend too."""
        graph = self.graph
        parts = [self._offset(first), self._offset(second)]
        if None in parts:
            return graph.pick(selector, first, second)
        offset, rest = (graph.pick(selector, *pair) for pair in zip(*parts, strict=True))
        self._offsets.add(offset)
        return graph.add(offset, rest)

    def _offset(self, node: int) -> tuple[int, int] | None:
        if self.graph.ops[node] == "add" and len(terms := self.graph.args[node]) == 2:
            for offset, rest in (terms, terms[::-1]):
                if offset in self._offsets or not self.graph.varies[offset]:
                    return offset, rest
        return None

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
