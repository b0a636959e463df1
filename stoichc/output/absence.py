"""The values that mean nothing where a species is absent: its quotas, and what is derived from them."""

from collections.abc import Callable, Collection, Iterable

import numpy as np

from stoichc.analysis.setting import Setting
from stoichc.compiler.system import System
from stoichc.output.links import one_place
from stoichc.output.selection import Lookup, Quantity, reported


def _without(system: System, absent: frozenset[int]) -> set[str]:
    """A multiple of an absent species is truly 0, as all that it holds is."""
    graph, every = system.graph, reported(system)
    zero = {system.states[state].node for state in absent}
    void = {one.node for one in every if one.holder in absent}
    for node in graph.below((one.node for one in system.values), lambda node: node not in void):
        op, args = graph.ops[node], graph.args[node]
        if node in void or not args:
            continue
        if op == "mul" or op == "add":
            vanishes = (any if op == "mul" else all)(arg in zero for arg in args)
        else:
            vanishes = op in ("neg", "div", "named") and args[0] in zero
        if vanishes:
            zero.add(node)
        elif not void.isdisjoint(args):
            void.add(node)
    return {one.label.name for one in every if one.node in void}


def _void(setting: Setting, is_absent: Callable[[int], bool]) -> set[str]:
    system = one_place(setting)
    if all(one.holder is None for one in reported(system)):
        return set()
    absent = frozenset(one.state for one in system.species if is_absent(one.state))
    known: dict[frozenset[int], set[str]] = setting.code.once("void values", dict)
    if absent not in known:
        known[absent] = _without(system, absent)
    return known[absent]


def is_void(setting: Setting, quantity: Quantity, values: Lookup, spared: str | None = None) -> bool:
    """Whether it means nothing among these `values`, by the species that are 0 in all of them, but for one `spared`."""
    read, states = values if callable(values) else values.__getitem__, one_place(setting).states
    names = setting.names.states.all
    places = len(names) // len(states)

    def is_absent(state: int) -> bool:
        own = names[state * places : (state + 1) * places]
        return states[state].label.unplaced != spared and not any(np.any(read(name)) for name in own)

    ways = (quantity.label.name, quantity.label.unplaced, *quantity.elements)
    return quantity.kind != "species" and not _void(setting, is_absent).isdisjoint(ways)


def meaningful(setting: Setting, quantities: Iterable[Quantity], values: Lookup) -> list[Quantity]:
    return [one for one in quantities if not is_void(setting, one, values)]


def void_beside(setting: Setting, present: Collection[str]) -> set[str]:
    """The names of what means nothing where only these are `present`. In space, they are those of one place."""
    states = one_place(setting).states
    return _void(setting, lambda state: states[state].label.unplaced not in present)
