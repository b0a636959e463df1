"""Species that events set from one another, as by a birth pulse, a seed bank or migration: they grow as one."""

import copy
from collections.abc import Collection, Iterable
from typing import NamedTuple

from stoichc.analysis.setting import Setting
from stoichc.analysis.structure.linkage import linkage_of, species_names
from stoichc.compiler.graph import OVER_PLACES
from stoichc.compiler.structure.populations import Linkage
from stoichc.compiler.system import Event, System
from stoichc.errors import listing


class Pulses(NamedTuple):
    """The `linkage` counts what a periodic event gives to the `fed` states as a supply. Among its members are the
    `stores`: plain states that hold a population, as a seed bank does. It lacks some links of the `doubtful`."""

    linkage: Linkage
    fed: frozenset[int] = frozenset()
    stores: frozenset[int] = frozenset()
    doubtful: frozenset[int] = frozenset()

    def among(self, absent: Collection[int]) -> list[tuple[int, ...]]:
        """The species of each linked population that are `absent`."""
        groups = (tuple(i for i in group if i in absent and i not in self.stores) for group in self.linkage.groups)
        return [group for group in groups if group]

    def stores_of(self, members: Iterable[int]) -> list[int]:
        return sorted(self.stores.intersection(i for one in members for i in self.linkage.group_of.get(one, ())))


def pulses_of(setting: Setting) -> Pulses:
    """For analyses that follow a run. Those of steady states leave events out, and use `linkage_of`."""
    links = setting.code.once("event links", lambda: _links(setting.system))
    return setting.once("pulses", lambda: _pulses(setting, links)) if links else Pulses(linkage_of(setting))


def pulse_notices(setting: Setting) -> list[str]:
    if not (names := species_names(setting, pulses_of(setting).doubtful)):
        return []
    return [
        f"an event sets {listing(names, most=6)} from other states in a way that invasion rates do not follow, so "
        "where those are absent, check with `run` whether they can invade"
    ]


def _read_by(system: System, nodes: Iterable[int]) -> set[int]:
    return {system.graph.data[node] for node in system.graph.below(nodes) if system.graph.ops[node] == "state"}


def _vanishing_with(system: System, change: int, states: Iterable[int]) -> set[int]:
    """The nodes of a formula that are 0 where these states are."""
    graph, zeros = system.graph, {system.graph.zero, *(system.states[state].node for state in states)}
    for node in graph.below([change]):
        op, has = graph.ops[node], [arg in zeros for arg in graph.args[node]]
        tests = {"mul": any(has), "min": any(has), "div": any(has[:1]), "pow": any(has[:1]), "if": all(has[1:])}
        if has and tests.get(op, op in ("add", "neg", "max", "named", "included", "placed") and all(has)):
            zeros.add(node)
    return zeros


def _is_share(system: System, change: int, state: int) -> bool:
    """Whether the new value is the old one times a factor in which other rare species have no part.

    They have one in a ratio or a minimum of species, as in births of F * M / (F + M) or min(F, M).
    """
    if change not in _vanishing_with(system, change, [state]):
        return False
    graph = system.graph
    rare = _vanishing_with(system, change, (one.state for one in system.species)) - {graph.zero}
    return not any(
        (graph.ops[node] == "div" and graph.args[node][1] in rare)
        or (graph.ops[node] == "min" and len(rare.intersection(graph.args[node])) > 1)
        for node in graph.below([change])
    )


def _links(system: System) -> list[tuple[int, Event]]:
    """Each species that an event which recurs can bring in from other states."""
    graph = system.graph
    return [
        (state, event)
        for event in system.events
        if event.period is not None or event.condition is not None
        for state, change in event.changes.items()
        if system.states[state].kind == "species" and not _is_share(system, change, state)
        if any(
            graph.ops[node] in OVER_PLACES or (graph.ops[node] == "state" and node != system.states[state].node)
            for node in graph.below([change])
        )
    ]


def _inflows(system: System, links: list[tuple[int, Event]]) -> dict[int, list[int]]:
    """By state, the nodes of what periodic events give to species, and of all that moves the plain states in those."""
    inflows: dict[int, list[int]] = {}
    for state, event in links:
        if event.period is not None:
            inflows.setdefault(state, []).append(event.changes[state])
    while True:
        read = _read_by(system, (node for own in inflows.values() for node in own))
        if not (plain := [i for i in read if system.states[i].kind == "state" and i not in inflows]):
            return inflows
        for i in plain:
            inflows[i] = [system.states[i].rate, *(e.changes[i] for e in system.events if i in e.changes)]


def _as_supplies(system: System, inflows: dict[int, list[int]]) -> System:
    graph, states = copy.deepcopy(system.graph), list(system.states)
    for i, nodes in inflows.items():
        supply = graph.add(*nodes, *(node for node in [states[i].supply] if node is not None))
        states[i] = states[i]._replace(kind="species", supply=supply)
    return system._replace(graph=graph, states=tuple(states))


def _pulses(setting: Setting, links: list[tuple[int, Event]]) -> Pulses:
    system, plain = setting.system, linkage_of(setting)
    species = {one.state for one in system.species} - setting.excluded
    inflows = {} if system.template else _inflows(system, [link for link in links if link[0] in species])
    linkage = plain
    while inflows:
        supplied = setting.code.once(("pulsed", *inflows), lambda: _as_supplies(system, inflows))
        linkage = Linkage(supplied, setting.excluded, setting.overrides, setting.moving)
        # A plain state that no species fills is no store. It may be all that makes another state seem to last.
        unfit = set(inflows) - linkage.reached(species) or linkage.lasting.intersection(inflows)
        if not unfit:
            break
        for state in unfit - species or unfit:
            del inflows[state]
        linkage = plain
    movers = species.union(*(event.changes for event in system.events))
    doubtful = frozenset(
        state
        for state, event in links
        if state in species - plain.lasting and (state not in inflows or event.period is None)
        if system.template or movers & _read_by(system, [event.changes[state]]) - {state}
    )
    return Pulses(linkage, frozenset(inflows), frozenset(inflows) - species, doubtful)
