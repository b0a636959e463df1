"""The change in a formula along a direction, with every switch held in its mode.

A change is linear in the seeds dstate, dgiven and dtime, each of which has a lane for each direction. A *bend* is how a
value and its change both vary as the point moves, by the seeds vstate and vtime, and dstate moves by dvstate.
"""

from collections.abc import Container, Mapping, Sequence

from stoichc.compiler.derivatives import SMOOTH, partial
from stoichc.compiler.graph import Graph

WIDE_SEEDS = ("dstate", "dgiven", "dtime", "dvstate")
_BENDS = {"state": "vstate", "time": "vtime", "dstate": "dvstate"}
_STEEP = ("pow", "sqrt", "log", "log10")


def changes(graph: Graph, roots: Sequence[int], moving: Container[int], of_time: bool = False) -> list[int]:
    """`moving` are the givens that a direction may change."""
    seeds = {"state": "dstate", "given": "dgiven"} | ({"time": "dtime"} if of_time else {})
    return _along(graph, roots, seeds, moving)


def bends(graph: Graph, roots: Sequence[int]) -> list[int]:
    return _along(graph, roots, _BENDS, ())


def _along(graph: Graph, roots: Sequence[int], seeds: Mapping[str, str], moving: Container[int]) -> list[int]:
    found: dict[int, int] = {}
    for node in graph.below(roots, lambda node: graph.ops[node] != "mode"):
        op, data = graph.ops[node], graph.data[node]
        if op in seeds and (op != "given" or data in moving):
            found[node] = graph.node(seeds[op], (), data)
        elif op in SMOOTH or op in ("pick", "times"):
            inner = [found[arg] for arg in graph.args[node]]
            found[node] = graph.zero if inner.count(graph.zero) == len(inner) else _chain(graph, node, inner)
        else:
            found[node] = graph.zero
    return [found[root] for root in roots]


def _times(graph: Graph, slope: int, change: int) -> int:
    """A product that is 0 where the change is. So an infinite slope, as of a root at 0, spares the other directions."""
    if graph.value(slope) is not None or change == graph.zero:
        return graph.mul(slope, change)
    return graph.node("times", (slope, change))


def _chain(graph: Graph, node: int, inner: list[int]) -> int:
    op, args = graph.ops[node], graph.args[node]
    if op == "add":
        return graph.add(*inner)
    if op == "pick" and graph.ops[args[1]] == "given" and args[0] == graph.node("unset", (args[1],)):
        # One that follows its formula can still be moved away from it.
        return graph.add(inner[1], graph.pick(args[0], graph.zero, inner[2]))
    if op == "pick":
        return graph.pick(args[0], inner[1], inner[2])
    if op == "times":
        return graph.add(_times(graph, args[0], inner[1]), _times(graph, inner[0], args[1]))
    if op == "div":
        return _times(graph, graph.div(graph.one, args[1]), graph.sub(inner[0], _times(graph, node, inner[1])))
    terms = [(partial(graph, node, at), change) for at, change in enumerate(inner) if change != graph.zero]
    return graph.add(*(_times(graph, *term) if op in _STEEP else graph.mul(*term) for term in terms))
