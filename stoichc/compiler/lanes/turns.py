"""When the switches that time alone moves will next turn, so that lanes can land on them without a search."""

import math
from collections.abc import Sequence

from stoichc.compiler.graph import Graph
from stoichc.compiler.rewriting.switches import Switch

_END_OF_ROW = 1


def _speeds(graph: Graph, roots: Sequence[int], foreseen: set[int]) -> dict[int, int]:
    """The slope in time of each node that is a straight line until a `foreseen` switch turns."""
    speeds: dict[int, int] = {}
    for node in graph.below(roots, graph.moves):
        op, args = graph.ops[node], graph.args[node]
        if op == "mode":
            speeds |= {node: graph.zero} if graph.data[node] in foreseen else {}
        elif op == "time" or not graph.varies[node]:
            speeds[node] = graph.one if op == "time" else graph.zero
        elif args and all(arg in speeds for arg in args):
            moving = [place for place, arg in enumerate(args) if speeds[arg] != graph.zero]
            is_straight = {"mul": len(moving) == 1, "div": moving == [0], "pick": 0 not in moving}
            if not moving:
                speeds[node] = graph.zero
            elif op in ("add", "neg") or is_straight.get(op):
                kept = range(1) if op == "pick" else () if op in ("add", "neg") else {0, 1} - {*moving}
                speeds[node] = graph.rebuild(node, tuple(a if i in kept else speeds[a] for i, a in enumerate(args)))
    return speeds


def _wait(graph: Graph, switch: Switch, line: int, speed: int) -> int:
    """How long until the `line` leaves the bounds that the switch's mode puts on it."""
    never = graph.const(math.inf)
    low, high = graph.zero, never
    if switch.kind == "floor":
        low, high = switch.mode, graph.add(switch.mode, graph.one)
    elif switch.kind == "row":
        table = graph.data[graph.args[switch.mode][0]]
        low, high = (graph.node("cell", (switch.mode,), (table, column)) for column in (0, _END_OF_ROW))
    rising, falling = (never if end == never else graph.div(graph.sub(end, line), speed) for end in (high, low))
    if (known := graph.value(speed)) is not None:
        return rising if known > 0 else falling if known < 0 else never
    rises, falls = graph.node("less", (graph.zero, speed)), graph.node("less", (speed, graph.zero))
    return graph.pick(rises, graph.pick(falls, never, falling), rising)


def waits(graph: Graph, switches: Sequence[Switch]) -> dict[int, int]:
    """By the number of each switch that can be foreseen: a node for the time until it turns."""
    found: dict[int, int] = {}
    known = {number for number, switch in enumerate(switches) if switch.static}
    for number, switch in enumerate(switches):
        if switch.timed and not switch.stateful:
            # The mode is chosen from the operand as it is computed, which its `costs` are not.
            line = graph.args[graph.args[switch.mode][0]][0] if switch.kind in ("floor", "row") else switch.guard
            if (speed := _speeds(graph, [line], known | {number}).get(line)) is not None:
                found[number] = _wait(graph, switch, line, speed)
                known.add(number)
    return found
