"""How lanes watch each switch. csrc/lanes/prelude.h explains the ways."""

from collections.abc import Container, Sequence

from stoichc.compiler import c_parts
from stoichc.compiler.graph import Graph
from stoichc.compiler.rewriting.switches import Switch
from stoichc.compiler.system import System


def declarations(system: System, graph: Graph, switches: Sequence[Switch], foreseen: Container[int]) -> list[str]:
    """The counts and the table that csrc/lanes reads."""
    jumps = [switch.guard for number, switch in enumerate(switches) if switch.jump and number not in foreseen]
    # A kink within a jump's guard moves that jump, so it must be found as exactly.
    deciding = set(graph.below(jumps))
    ways = [
        "WATCH_FORESEEN"
        if number in foreseen
        else "WATCH_EXACT"
        if switch.jump or (switch.mode in deciding and not switch.static)
        else "WATCH_CLOSE"
        for number, switch in enumerate(switches)
    ]
    counts = {
        "VALUES": len(system.values),
        "BUDGETS": len(system.budgets),
        "EVENTS": len(system.events),
        "FORESEEN_SWITCHES": ways.count("WATCH_FORESEEN"),
        "EXACT_SWITCHES": ways.count("WATCH_EXACT"),
    }
    return [c_parts.enum(counts), f"static const char SWITCH_WATCH[] = {{{', '.join([*ways, '0'])}}};"]
