"""Takes out of a long sum what its terms have in common.

What a species loses to its eaters, the sum over i of `c[i] * f(X) / D[i] * B[i]`, becomes f(X) times a sum of
`c[i] * (B[i] / D[i])`. Those quotients serve every prey, so a link costs one multiplication.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce

from stoichc.compiler.graph import Graph
from stoichc.compiler.rolling.pieces import LONGEST_SUM

# A longer product is left whole.
_MOST_FACTORS = 12


def _factors(graph: Graph, term: int) -> list[int]:
    """The nodes that multiply to it. ~node divides."""
    found: list[int] = []
    pending = [term]
    while pending and len(found) + len(pending) <= _MOST_FACTORS:
        node = pending.pop()
        if node < 0 or not graph.varies[node] or graph.ops[node] not in ("mul", "div", "neg"):
            found.append(node)
        elif graph.ops[node] == "neg":
            pending += [graph.const(-1), *graph.args[node]]
        else:
            left, right = graph.args[node]
            pending += [left, right if graph.ops[node] == "mul" else ~right]
    return [term] if pending else sorted(found)


def _product(graph: Graph, factors: list[int]) -> int:
    """What depends on the parameters alone comes first, and apart."""

    def of(varying: bool) -> int:
        own = [factor for factor in factors if graph.varies[max(factor, ~factor)] == varying]
        above = reduce(graph.mul, (factor for factor in own if factor >= 0), graph.one)
        return reduce(graph.div, (~factor for factor in own if factor < 0), above)

    return graph.mul(of(False), of(True))


def _factored_sum(graph: Graph, terms: Sequence[int]) -> int:
    left, groups = [(term, _factors(graph, term)) for term in terms], list[int]()
    while True:
        counts = Counter(f for _, own in left for f in dict.fromkeys(own) if graph.varies[max(f, ~f)])
        # Only one that most of the terms share, so that this takes few rounds.
        common, count = max(counts.items(), key=lambda item: item[1], default=(0, 0))
        if count <= LONGEST_SUM or 4 * count < len(left):
            return graph.add(*groups, *(term for term, _ in left))
        shared = [own for _, own in left if common in own]
        left = [(term, own) for term, own in left if common not in own]
        outside = reduce(Counter.__and__, (Counter(f for f in own if graph.varies[max(f, ~f)]) for own in shared))
        inside = graph.add(*(_product(graph, list((Counter(own) - outside).elements())) for own in shared))
        groups.append(_product(graph, [inside, *outside.elements()]))


def factored(graph: Graph, roots: Sequence[int]) -> list[int]:
    def is_long_sum(node: int) -> bool:
        return graph.ops[node] == "add" and len(graph.args[node]) > LONGEST_SUM and graph.varies[node]

    done: dict[int, int] = {}
    for node in graph.below(roots, graph.moves):
        if is_long_sum(node):
            done[node] = _factored_sum(graph, [done.get(arg, arg) for arg in graph.args[node]])
        elif graph.moves(node) and not done.keys().isdisjoint(graph.args[node]):
            done[node] = graph.rebuild(node, tuple(done.get(arg, arg) for arg in graph.args[node]))
    return [done.get(root, root) for root in roots]
