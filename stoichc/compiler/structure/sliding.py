"""The system whose equilibria are another's rest states on some of its jumps.

Each surface adds a state, the share of its far side in the blend, whose equation is that the surface is met.
"""

from collections.abc import Sequence
from typing import NamedTuple

from stoichc.compiler.graph import Graph
from stoichc.compiler.system import Label, State, System


class Surface(NamedTuple):
    """Switches that turn at one place. `written` has their nodes. Those in `reversed` hold where the first does not.

    The near side is where the first does not hold, or for a `floor`, below its step.
    """

    switches: tuple[int, ...]
    written: tuple[int, ...]
    reversed: tuple[bool, ...]


def _steps(graph: Graph, node: int) -> tuple[int, int]:
    """What a `floor` or a `mod` rounds down, and the whole number nearest to that."""
    operand = graph.args[node][0] if graph.ops[node] == "floor" else graph.div(*graph.args[node])
    return operand, graph.node("floor", (graph.add(operand, graph.const(0.5)),))


def _margin(graph: Graph, written: int) -> int:
    """0 on a switch as written, and above 0 on the side of its higher mode."""
    if graph.ops[written] in ("lt", "le"):
        return graph.sub(*graph.args[written][::-1])
    return graph.sub(*_steps(graph, written))


def _nearest_step(graph: Graph, written: int) -> int:
    """The higher of the switch's two modes there."""
    return graph.one if graph.ops[written] in ("lt", "le") else _steps(graph, written)[1]


class _Blend:
    def __init__(self, graph: Graph, surfaces: Sequence[Surface], shares: Sequence[int], roots: list[int]) -> None:
        self.graph, self.shares = graph, shares
        self.near, *self.fars = (self._side(surfaces, far, roots) for far in (None, *surfaces))
        self.nodes: dict[int, int] = {}
        for node in graph.below(roots):
            self.nodes[node] = self._blended(node)

    def _side(self, surfaces: Sequence[Surface], far: Surface | None, roots: list[int]) -> dict[int, int]:
        graph = self.graph
        is_higher = {
            node: (surface is far) != is_reversed
            for surface in surfaces
            for node, is_reversed in zip(surface.written, surface.reversed, strict=True)
        }

        def rule(node: int, args: tuple[int, ...]) -> int:
            if node not in is_higher:
                return node if args == graph.args[node] else graph.rebuild(node, args)
            mode = graph.sub(_nearest_step(graph, node), graph.const(not is_higher[node]))
            return graph.sub(args[0], graph.mul(args[1], mode)) if graph.ops[node] == "mod" else mode

        return graph.rewrite(roots, rule)

    def _jumps(self, node: int) -> bool:
        return any(far[node] != self.near[node] for far in self.fars)

    def _blended(self, node: int) -> int:
        """The blend is taken as low down as the formula is linear, so that intervals see each term once."""
        graph, op, args = self.graph, self.graph.ops[node], self.graph.args[node]
        if not self._jumps(node):
            return self.near[node]
        jumping = [self._jumps(arg) for arg in args]
        is_linear = op in ("add", "neg", "named", "included") or (op == "mul" and not all(jumping))
        if is_linear or (op == "div" and not jumping[1]) or (op == "if" and not jumping[0]):
            return graph.rebuild(node, tuple(self.nodes[arg] for arg in args))
        near, *fars = (self._chosen(side[node]) for side in (self.near, *self.fars))
        parts = zip(self.shares, fars, strict=True)
        return graph.add(near, *(graph.mul(share, graph.sub(far, near)) for share, far in parts if far != near))

    def _chosen(self, node: int) -> int:
        graph = self.graph
        holds = graph.value(graph.args[node][0]) if graph.ops[node] == "if" else None
        return node if holds is None else graph.args[node][1 if holds else 2]


def on_surfaces(system: System, surfaces: Sequence[Surface]) -> System:
    """It has only what its rates need."""
    graph, count = system.graph.copy(), len(system.states)
    shares = [graph.node("state", (), count + number) for number in range(len(surfaces))]
    margins = [_margin(graph, surface.written[0]) for surface in surfaces]
    rates = [node for state in system.states for node in (state.rate, state.supply) if node is not None]
    blend = _Blend(graph, surfaces, shares, [*rates, *margins])
    states = [
        state._replace(rate=blend.nodes[state.rate], supply=None if state.supply is None else blend.nodes[state.supply])
        for state in system.states
    ]
    for number, (share, met) in enumerate(zip(shares, margins, strict=True)):
        label = Label(f"share {number}", "", "", "")
        states.append(State(label, "state", share, graph.const(0.5), met, range=(graph.zero, graph.one)))
    return system._replace(graph=graph, states=tuple(states), values=(), appetites=(), choices=())
