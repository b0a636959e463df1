"""The dynamic quota of a species that has no biomass, and gains some from another stage or place.

It takes the newcomers' quota within about 1e-20 of a unit of time, which stoichc follows and other solvers fail at.
"""

from stoichc.analysis.initial import initial_state
from stoichc.analysis.setting import Setting
from stoichc.compiler.graph import Graph
from stoichc.compiler.system import State

# The time that the quota takes instead, as a share of the run.
_MOMENT = 1e-10
# Where the donor is empty too, this share of all holders' biomass lets the mixing set in without a jump.
_TRACE = 1e-20


def quotas_of_empty_holders(setting: Setting) -> list[int]:
    """Of the species that gain from elsewhere, and start at 0 or can be set to it."""
    states, start = setting.system.states, initial_state(setting)[0]
    changed = {state for event in setting.system.events for state in event.changes}
    return [
        index
        for index, state in enumerate(states)
        if state.kind == "quota" and state.holder is not None and states[state.holder].supply is not None
        if state.holder in changed or not start[state.holder]
    ]


def with_gentle_mixing(setting: Setting, graph: Graph, length: float) -> list[State]:
    """The states, where a holder that can be empty counts what it gains in a moment as there. Adds to `graph`.

    `length` is the run's.
    """
    moment, states = graph.const(float(f"{_MOMENT * length:.1g}")), list(setting.system.states)
    holders = sorted({state.holder for state in states if state.holder is not None})
    trace = graph.mul(graph.const(_TRACE), graph.add(*(states[holder].node for holder in holders)))
    for index in quotas_of_empty_holders(setting):
        quota = states[index]
        assert quota.holder is not None
        holder = states[quota.holder]
        more = graph.add(graph.mul(moment, holder.supply or graph.zero), trace)
        states[index] = quota._replace(rate=_padded(graph, quota.rate, holder.node, more))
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
