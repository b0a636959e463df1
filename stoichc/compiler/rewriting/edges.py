"""Rewriting rules that give a formula a value at an edge that runs reach: a species gone, or a pool used up."""

from collections.abc import Collection

from stoichc.compiler.graph import Graph, factors


class Absence:
    """Makes a flux 0 where one of the `biomasses` is, even if its per-capita rate is infinite there, as H / N is."""

    def __init__(self, graph: Graph, biomasses: Collection[int]) -> None:
        self.graph, self.biomasses = graph, frozenset(biomasses)
        # By node: the biomasses without which it is 0, and those without which it may be infinite.
        self._zeros: dict[int, frozenset[int]] = {}
        self._poles: dict[int, frozenset[int]] = {}

    def __call__(self, node: int, args: tuple[int, ...]) -> int:
        graph, op, none = self.graph, self.graph.ops[node], frozenset[int]()
        result = graph.rebuild(node, args)
        zeros, poles = ([table.get(arg, none) for arg in args] for table in (self._zeros, self._poles))
        own_zeros, own_poles = self.biomasses & {node}, none
        if op in ("add", "neg", "pick", "mul", "div"):
            own_poles = none.union(*poles[op == "pick" : 1 if op == "div" else None])
        if op == "mul":
            own_zeros = zeros[0] | zeros[1]
            for biomass in sorted(own_zeros & own_poles):
                result = graph.pick(
                    graph.node("less", (graph.zero, graph.node("size", (biomass,)))), graph.zero, result
                )
            own_poles -= own_zeros
        elif op == "div":
            own_zeros, own_poles = zeros[0] - zeros[1], own_poles | (zeros[1] - zeros[0])
        elif op == "pow" and (graph.value(args[1]) or 0) < 0:
            own_poles = zeros[0]
        elif op in ("neg", "sqrt", "pow"):
            own_zeros = zeros[0]
        if own_zeros:
            self._zeros[result] = own_zeros
        if own_poles:
            self._poles[result] = own_poles
        return result


class EmptyPools:
    """Makes a root of a closed pool 0 where it has none. Such a pool is a difference, so round-off takes it below 0."""

    def __init__(self, graph: Graph, pools: Collection[int]) -> None:
        self.graph, self.pools = graph, frozenset(pools)

    def __call__(self, node: int, args: tuple[int, ...]) -> int:
        graph = self.graph
        result = graph.rebuild(node, args)
        if graph.ops[node] not in ("sqrt", "pow") or self.pools.isdisjoint(factors(graph, graph.args[node][0])):
            return result
        at_zero = graph.rebuild(node, (graph.zero, *args[1:]))
        mended = graph.pick(graph.node("unset", (result,)), result, at_zero)
        return graph.pick(graph.node("less", (args[0], graph.zero)), result, mended)
