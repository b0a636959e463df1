"""The dynamic quota of a species that has no biomass, and gains some from another stage or place.

It takes the newcomers' quota within about 1e-20 of a unit of time, which stoichc follows and other solvers fail at.
"""

from stoichc.analysis.initial import initial_state
from stoichc.analysis.setting import Setting
from stoichc.compiler.graph import Graph
from stoichc.compiler.system import State

# The time that the quota takes instead, as a share of the run.
_MOMENT = 1e-10


def with_gentle_mixing(setting: Setting, graph: Graph, until: float) -> list[State]:
    """The states, where a holder that can be empty counts what it gains in a moment as there. Adds to `graph`."""
    system, start = setting.system, initial_state(setting)[0]
    changed = {state for event in system.events for state in event.changes}
    moment, states = graph.const(float(f"{_MOMENT * until:.1g}")), list(system.states)
    for index, state in enumerate(states):
        if state.kind == "quota" and state.holder is not None and (state.holder in changed or not start[state.holder]):
            holder = states[state.holder]
            if holder.supply is not None:
                states[index] = state._replace(
                    rate=_padded(graph, state.rate, holder.node, graph.mul(moment, holder.supply))
                )
    return states


def _padded(graph: Graph, rate: int, biomass: int, more: int) -> int:
    """The mixing is the last term of a quota's rate, and is divided by a sum that starts with the biomass."""
    *others, mixing = graph.args[rate] if graph.ops[rate] == "add" else (rate,)
    if graph.ops[mixing] != "div":
        return rate
    excess, there = graph.args[mixing]
    if graph.ops[there] != "add" or graph.args[there][0] != biomass:
        return rate
    return graph.add(*others, graph.div(excess, graph.add(there, more)))
