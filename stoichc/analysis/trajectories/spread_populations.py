"""Populations that are spread over many states. When one that has crashed comes back depends on how rare it became,
so its absolute tolerance must fall with it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array
from stoichc.analysis.pointwise import rates_at
from stoichc.analysis.setting import Setting
from stoichc.compiler.graph import Graph
from stoichc.compiler.system import System

# A population's absolute tolerance is at most this share of its densest place. One far below that can seed a bloom.
_SHARE_OF_PEAK = 1e-100
# For a family whose members can take each other below 0, it is this times rtol. Less could be lost in round-off.
_SIGNED_SHARE = 1e-5
_TRIALS = 8
_EVERY_FAMILY = -1


class Groups(NamedTuple):
    """By state: its group or -1, and the share of that group's largest value that bounds its absolute tolerance."""

    group: NDArray[np.intc]
    share: Array


def _multiples(graph: Graph, roots: list[int], bits: list[int]) -> dict[int, int]:
    """By node, a bit for each family without which it is 0. `bits` has that of each state."""
    found: dict[int, int] = {}
    for node in graph.below(roots, lambda node: graph.ops[node] != "param"):
        op, args, own = graph.ops[node], graph.args[node], 0
        if node == graph.zero:
            own = _EVERY_FAMILY
        elif op == "state":
            own = bits[graph.data[node]]
        elif op == "mul":
            own = found[args[0]] | found[args[1]]
        elif op in ("neg", "div", "abs", "named", "included") or (op == "pow" and (graph.value(args[1]) or 1) > 0):
            own = found[args[0]]
        elif op in ("add", "min", "max", "if"):
            own = _EVERY_FAMILY
            for arg in args[op == "if" :]:
                own &= found[arg]
        found[node] = own
    return found


def _families_by_hand(system: System) -> list[str | None]:
    """By state, its family if that only ever changes in proportion to itself."""
    families = [s.label.family if s.kind in ("state", "species") and s.label.members else None for s in system.states]
    bit = {family: 1 << number for number, family in enumerate(dict.fromkeys(families))}
    gains = {
        number: state.rate if state.supply is None else state.supply
        for number, state in enumerate(system.states)
        if families[number] and not state.per_capita
    }
    multiples = _multiples(system.graph, list(gains.values()), [bit[family] for family in families])
    fed = {families[number] for number, gain in gains.items() if not multiples[gain] & bit[families[number]]}
    return [family if number in gains and family not in fed else None for number, family in enumerate(families)]


def _grouped(system: System) -> NDArray[np.intc]:
    if system.space is None:
        names = _families_by_hand(system)
    else:
        names = [state.label.unplaced if state.kind == "species" else None for state in system.states]
    first: dict[str, int] = {}
    return np.array([first.setdefault(name, number) if name else -1 for number, name in enumerate(names)], np.intc)


def _signed(setting: Setting, group: NDArray[np.intc]) -> NDArray[np.bool_]:
    """By state, whether a member of its family is seen to fall from 0, with about half of them there."""
    random, falls = np.random.default_rng(0), np.zeros(len(group), bool)
    for _ in range(_TRIALS):
        is_empty = (group >= 0) & (random.random(len(group)) < 0.5)
        y = np.where(is_empty, 0.0, 10 ** random.uniform(-3, 0, len(group)))
        falls |= is_empty & (rates_at(setting, setting.start, y) < 0)
    return np.isin(group, group[falls])


def spread_populations(setting: Setting, rtol: float) -> Groups | None:
    """The species of a model in space, and such families of a large one that is indexed by hand."""
    system = setting.system
    if system.space is None and setting.code.source.equations:
        return None
    group = setting.code.once("spread populations", lambda: _grouped(system))
    if group.max() < 0:
        return None
    share = np.full(len(group), _SHARE_OF_PEAK)
    if system.space is None:
        share[setting.once("signed families", lambda: _signed(setting, group))] = _SIGNED_SHARE * rtol
    return Groups(group, share)
