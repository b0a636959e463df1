"""What stoichc's own integrator takes care of, and no export can make another tool do."""

from collections import defaultdict

import numpy as np

from stoichc.analysis.initial import initial_state
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import start_notices
from stoichc.errors import listing
from stoichc.exchange.formula_values import made_from, rate_nodes, values_of
from stoichc.exchange.pulses import Pulses, clocks_of, is_gentle

_RARE, _RARER = 1e-40, 1e-80
# A loss per capita that grows by this factor between those biomasses has no bound.
_UNBOUNDED = 1e3
_KEEP_A_DATE = ("add", "neg", "mul", "div", "mod", "named")


def cautions_for(setting: Setting, until: float, pulses: Pulses | None) -> list[str]:
    found = start_notices(setting, until)
    if jumping := jumping_states(setting):
        found.append(
            f"the rate of {_named(setting, jumping)} may jump with the states. Another solver can step over such a "
            "jump, and stalls where its two sides push towards each other"
        )
    if harvested := harvested_species(setting, until, pulses):
        found.append(
            f"the losses of {_named(setting, harvested)} do not fall with the biomass. If that reaches 0, another "
            "solver will not hold it there, but go below 0 or stop"
        )
    if shifted := _timed_by_states(setting):
        found.append(
            f"the timing in the rate of {_named(setting, shifted)} depends on the states, so its pulses cannot be "
            "foreseen; if it has any, limit the solver's steps"
        )
    if pulses and not pulses.complete:
        found.append("the formulas in time have too many or too brief pulses to locate, so a solver may step over some")
    return found


def _named(setting: Setting, states: list[int]) -> str:
    return listing((f"`{setting.names.states.all[state]}`" for state in states), most=4)


def _states_with(setting: Setting, nodes: set[int]) -> list[int]:
    """Those whose rates use one of `nodes`."""
    graph = setting.system.graph
    above = made_from(graph, range(len(graph.ops)), nodes.__contains__)
    states = enumerate(setting.system.states)
    return [i for i, state in states if i not in setting.excluded and {state.rate, state.supply} & above]


def jumping_states(setting: Setting) -> list[int]:
    """A state that only events change moves no switch in between, so it does not count."""
    system, graph, clocks = setting.system, setting.system.graph, clocks_of(setting)
    moving = {state.node for i, state in enumerate(system.states) if state.rate != graph.zero or state.supply}
    moving -= {system.states[i].node for i in clocks}
    nodes = made_from(graph, graph.below(rate_nodes(system)), moving.__contains__)
    return _states_with(setting, {node for node in nodes if graph.ops[node] in ("lt", "le", "floor", "mod")})


def _timed_by_states(setting: Setting) -> list[int]:
    """The states whose rates hold a pulse such as `exp(-(t - x)^2)` or `t > x`."""
    system, graph = setting.system, setting.system.graph
    nodes, clocks = graph.below(rate_nodes(system)), {system.states[i] for i in clocks_of(setting)}
    others = {state.node for state in system.states if state not in clocks}
    by_state = made_from(graph, nodes, others.__contains__)
    dates = {clock.node for clock in clocks if clock.rate != graph.zero}
    for node in (node for node in nodes if node not in by_state):
        op = graph.ops[node]
        if op == "time" or (op in _KEEP_A_DATE and not dates.isdisjoint(graph.args[node])):
            dates.add(node)
    shifts = {n for n in by_state if graph.ops[n] in ("add", "lt", "le") and not dates.isdisjoint(graph.args[n])}
    shifted = made_from(graph, nodes, shifts.__contains__)
    return _states_with(setting, {node for node in shifted if not is_gentle(graph, node)})


def harvested_species(setting: Setting, until: float, pulses: Pulses | None) -> list[int]:
    """Those whose loss per capita has no bound as they become rare, so that they can reach 0 in a finite time."""
    t = np.linspace(setting.start, until, 101)
    if pulses:
        t = np.concatenate([t, pulses.moments])
    others = {
        i: np.array(value or float(i not in setting.excluded)) for i, value in enumerate(initial_state(setting)[0])
    }
    states, populations = setting.system.states, defaultdict[str, list[int]](list)
    for index, state in enumerate(states):
        if state.kind == "species" and index not in setting.excluded:
            populations[state.label.unplaced].append(index)
    found = []
    for places in populations.values():
        y = others | dict.fromkeys(places, np.array([[_RARE], [_RARER]]))
        rates = values_of(setting, [states[index].rate for index in places], t, y)
        for index in places:
            rare, rarer = np.broadcast_to(rates[states[index].rate], (2, len(t)))
            if ((rare < 0) & (rarer / _UNBOUNDED < rare)).any():
                found.append(index)
    return found
