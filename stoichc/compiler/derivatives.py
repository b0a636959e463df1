"""Derivatives of the graph, with every switch held in its mode."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from stoichc.compiler.graph import FUNCTIONS, OVER_PLACES, Graph

SMOOTH = ("add", "neg", "mul", "div", "pow", *FUNCTIONS)
_WIDEST_INLINE = 8

Gradient = dict[int, int]
"""Nodes by column. A column that is left out is zero."""


def partial(graph: Graph, node: int, position: int) -> int:
    """The derivative of a smooth node by one of its operands."""
    args, one = graph.args[node], graph.one
    operand = args[0]
    match graph.ops[node], position:
        case "add", _:
            return one
        case "neg", _:
            return graph.neg(one)
        case "mul", _:
            return args[1 - position]
        case "div", 0:
            return graph.div(one, args[1])
        case "div", _:
            return graph.neg(graph.mul(node, graph.div(one, args[1])))
        case "pow", 0:
            return graph.mul(args[1], graph.pow(operand, graph.sub(args[1], one)))
        case "pow", _:
            # 0^n does not change with n, though log(0) is infinite.
            moves = graph.node("less", (graph.zero, graph.node("size", (node,))))
            return graph.pick(moves, graph.zero, graph.mul(node, graph.call("log", operand)))
        case "exp", _:
            return node
        case "log", _:
            return graph.div(one, operand)
        case "log10", _:
            return graph.div(graph.const(1 / math.log(10)), operand)
        case "sqrt", _:
            return graph.div(graph.const(0.5), node)
        case "sin", _:
            return graph.call("cos", operand)
        case "cos", _:
            return graph.neg(graph.call("sin", operand))
        case "tan", _:
            return graph.add(one, graph.mul(node, node))
    return graph.sub(one, graph.mul(node, node))  # tanh


def chain(
    graph: Graph, node: int, gradients: dict[int, Gradient], slope: Callable[[int], int] = lambda own: own
) -> Gradient:
    """A node's gradient, from those of its operands. `slope` is applied to each partial derivative."""
    op, args = graph.ops[node], graph.args[node]
    if op in OVER_PLACES:
        return {
            column: graph.rebuild(node, tuple(gradients[arg].get(column, graph.zero) for arg in args))
            for column in sorted({column for arg in args for column in gradients[arg]})
        }
    if op == "pick":
        first, second = gradients[args[1]], gradients[args[2]]
        return {
            column: graph.pick(args[0], first.get(column, graph.zero), second.get(column, graph.zero))
            for column in first | second
        }
    terms: dict[int, list[int]] = {}
    for position, arg in enumerate(args if op in SMOOTH else ()):
        if gradients[arg]:
            factor = slope(partial(graph, node, position))
            for column, inner in gradients[arg].items():
                terms.setdefault(column, []).append(graph.mul(factor, inner))
    return {column: graph.add(*parts) for column, parts in terms.items()}


class Jacobian(NamedTuple):
    """Columns are the states, then time, then the hubs.

    A hub is a value, such as a free pool, that many states feed and many rates use. Its gradient is kept
    as a row of its own and added in at run time, so the code grows with the model and not with its square.
    """

    rows: list[Gradient]
    hubs: list[Gradient]


def jacobian(graph: Graph, roots: Sequence[int], states: int, hubs_allowed: bool = True) -> Jacobian:
    nodes = graph.below(roots, graph.moves)
    uses = Counter(arg for node in nodes for arg in graph.args[node])
    gradients: dict[int, Gradient] = {}
    hubs: list[Gradient] = []
    for node in nodes:
        if graph.ops[node] in ("state", "time"):
            gradient = {graph.data[node] if graph.ops[node] == "state" else states: graph.one}
        else:
            gradient = chain(graph, node, gradients) if graph.varies[node] else {}
        if hubs_allowed and len(gradient) > _WIDEST_INLINE and uses[node] > 1:
            hubs.append(gradient)
            gradient = {states + len(hubs): graph.one}
        gradients[node] = gradient
    return Jacobian([gradients[root] for root in roots], hubs)


def tangents(graph: Graph, roots: Sequence[int], leaves: Sequence[str] = ("state", "time", "given")) -> list[int]:
    """The change of each root along a direction in all these kinds of leaf together."""
    gradients: dict[int, Gradient] = {}
    for node in graph.below(roots, lambda node: graph.ops[node] != "mode"):
        if graph.ops[node] in leaves:
            gradients[node] = {0: graph.node("d" + graph.ops[node], (), graph.data[node])}
            continue
        gradients[node] = chain(graph, node, gradients)
        if graph.ops[node] in ("pow", "sqrt", "log", "div") and gradients[node]:
            # An infinite slope, as of sqrt at 0, does not matter in a direction that leaves its operands be.
            moves = [graph.node("size", (gradients[a][0],)) for a in graph.args[node] if gradients[a]]
            still = graph.node("at_most", (graph.add(*moves), graph.zero))
            gradients[node] = {0: graph.pick(still, gradients[node][0], graph.zero)}
    return [gradients[root].get(0, graph.zero) for root in roots]


def magnitudes(graph: Graph, roots: Sequence[int], known: Mapping[int, int] | None = None) -> list[int]:
    """The size of the terms that each root is made of, so that round-off can be told from a value.

    `known` has the sizes of leaves that stand for formulas.
    """

    def size(node: int) -> int:
        while graph.ops[node] == "neg":
            node = graph.args[node][0]
        value = graph.value(node)
        return graph.node("size", (node,)) if value is None else graph.const(abs(value))

    sizes: dict[int, Gradient] = {}
    for node in graph.below(roots, lambda node: graph.ops[node] != "mode"):
        op = graph.ops[node]
        inherited = chain(graph, node, sizes, size).get(0, graph.zero)
        if op in ("pow", "sqrt"):
            inherited = graph.pick(graph.node("less", (graph.zero, size(node))), graph.zero, inherited)
        own = graph.zero if op in ("add", "neg", "mul", "div", "pick") else size(node)
        sizes[node] = {0: known[node] if known and node in known else graph.add(own, inherited)}
    return [sizes[root][0] for root in roots]
