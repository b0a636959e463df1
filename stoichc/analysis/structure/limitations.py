"""Which switches and quotas bear on which rates, once some species are absent and some modes are known."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.pointwise import side, slides, surfaces_in
from stoichc.analysis.setting import Setting
from stoichc.compiler.program import Program
from stoichc.compiler.system import System

Pins = Mapping[int, float]
"""Modes by switch."""

SLIDING = "sliding"
"""The branch of an `if` at a rest state on its jump."""
_CHOICES = ("min", "max", "abs", "if")


class Reach(NamedTuple):
    """`undecided` is the first switch met that could be pinned and is not; the rest is then incomplete."""

    undecided: int | None
    switches: set[int]
    choices: set[int]
    quotas: set[int]


def bits(states: Iterable[int]) -> int:
    """A set of states as the bits of an integer."""
    return sum(1 << state for state in set(states))


class Structure:
    def __init__(self, system: System, program: Program) -> None:
        self.system, self.program, self.graph = system, program, program.graph
        self._zero_without: list[int] = []
        self._matters: list[bool] = []
        self._limitations: dict[tuple[int, bytes], dict[str, str]] = {}
        graph = self.graph
        for op, args, data in zip(graph.ops, graph.args, graph.data, strict=True):
            zeros = [self._zero_without[arg] for arg in args]
            if op == "state":
                zero = 1 << data if system.states[data].kind == "species" else 0
            elif op == "mul":
                zero = zeros[0] | zeros[1]
            else:
                zero = reduce(and_, zeros) if op == "add" else zeros[0] if op in ("neg", "div", "named") else 0
            self._zero_without.append(zero)
            itself = op in ("mode", *_CHOICES) or (op == "state" and system.states[data].kind == "quota")
            self._matters.append(op != "param" and (itself or any(self._matters[arg] for arg in args)))

    def enumerable(self, switch: int) -> bool:
        """A switch on parameters alone needs no guess, and `floor` has too many modes to try them all."""
        return self.program.switches[switch].branches > 0 and not self.program.switches[switch].static

    def vanishes(self, node: int, absent: int) -> bool:
        return bool(self._zero_without[node] & absent)

    def branch(self, selector: int, pins: Pins) -> float | None:
        """Which branch a selector takes; None if that is not pinned."""
        op, args, data = self.graph.ops[selector], self.graph.args[selector], self.graph.data[selector]
        if op in ("const", "mode"):
            return data if op == "const" else pins.get(data)
        inner = self.branch(args[0], pins) if op in ("is", "pick") else None
        if inner is None:
            return None
        return float(inner == data) if op == "is" else self.branch(args[2 if inner else 1], pins)

    def reach(self, roots: Iterable[int], absent: int, pins: Pins) -> Reach:
        """Walks nodes, as written or as computed, but not into idle branches or multiples of the absent."""
        graph, found = self.graph, Reach(None, set(), set(), set())
        pending, seen = list(roots), set()
        while pending:
            node = pending.pop()
            if not self._matters[node] or node in seen or self._zero_without[node] & absent:
                continue
            seen.add(node)
            op, args, data = graph.ops[node], graph.args[node], graph.data[node]
            if op == "state":
                found.quotas.add(data)
            elif op == "mode" and (data in pins or self.enumerable(data)):
                if data not in pins:
                    return found._replace(undecided=data)
                found.switches.add(data)
            elif op in _CHOICES:
                found.choices.add(node)
                branch = int(self.branch(self.program.selectors[node], pins) or 0)
                pending += (args[0], args[2 - branch]) if op == "if" else [args[0 if op == "abs" else branch]]
            elif op == "pick" and (taken := self.branch(args[0], pins)) is not None:
                pending += (args[2 if taken else 1], args[0])
            else:
                pending += args[::-1]
        return found

    def limitation(self, absent: int, modes: Array, among: Bools | None = None) -> dict[str, str]:
        """The branch of each choice that bears on a present species, its quota, a free pool or a state.

        `among` marks the switches whose modes are known, if not all are.
        """
        if self.program.surfaces and slides(modes).any():
            near, *fars = (self.limitation(absent, side(modes, far), among) for far in ((), *surfaces_in(modes)))
            every = {name: branch for one in (near, *fars) for name, branch in one.items()}
            turned = {name for far in fars for name, branch in far.items() if near.get(name, branch) != branch}
            return every | dict.fromkeys(turned, SLIDING)
        if among is not None:
            known = {switch: float(modes[switch]) for switch in np.flatnonzero(among).tolist()}
            decided = {
                c.name
                for c in self.system.choices
                if self.branch(self.program.selectors.get(c.node, 0), known) is not None
            }
            return {name: branch for name, branch in self.limitation(absent, modes).items() if name in decided}
        key = (absent, modes.tobytes())
        if key not in self._limitations:
            system, pins = self.system, dict(enumerate(modes.tolist()))
            living = [
                state
                for index, state in enumerate(system.states)
                if not absent >> (index if state.holder is None else state.holder) & 1
            ]
            roots = [node for state in living for node in (state.rate, state.supply) if node is not None]
            roots += [value.node for value in system.values if value.kind == "closed"]
            reached = self.reach(roots, absent, pins).choices
            self._limitations[key] = {
                choice.name: choice.branches[int(self.branch(self.program.selectors[choice.node], pins) or 0)]
                for choice in system.choices
                if choice.node in reached
            }
        return dict(self._limitations[key])


def structure_of(setting: Setting) -> Structure:
    return setting.code.once("structure", lambda: Structure(setting.system, setting.program))


def clamps(system: System) -> dict[str, str]:
    """The choices that only keep a value in bounds, such as `max(x, 0)`, each with its bound's branch."""
    graph = system.graph

    def bound_of(node: int) -> int | None:
        while graph.ops[node] == "named":
            node = graph.args[node][0]
        values = [graph.value(arg) for arg in graph.args[node]]
        if graph.ops[node] not in ("min", "max") or len(values) != 2 or values.count(None) != 1:
            return None
        place = 1 - values.index(None)
        # The 1 in min(1, Q / q) is a limiting factor, unless it caps what a clamp has floored.
        caps = values[place] == 0 or bound_of(graph.args[node][1 - place]) is not None
        return place if graph.ops[node] == "max" or caps else None

    unnamed = (choice for choice in system.choices if choice.branches == ("1", "2"))
    return {choice.name: choice.branches[place] for choice in unnamed if (place := bound_of(choice.node)) is not None}


def in_words(setting: Setting, limitation: Mapping[str, str]) -> dict[str, str]:
    """A clamp is no limiting factor, and is mentioned only where it binds."""
    bounds = setting.code.once("clamps", lambda: clamps(setting.system))
    return {
        owner: "clamped" if owner in bounds else branch
        for owner, branch in limitation.items()
        if bounds.get(owner, branch) == branch
    }


def switch_owner(setting: Setting, switch: int) -> str:
    """A comparison has no name, so it goes by the owner of its `if`, or by the first rate that it bears on."""
    system, written = setting.system, setting.program.switches[switch].written
    graph = system.graph
    owners = (graph.data[c.node][0] for c in system.choices if written in graph.below([c.node]))
    users = (s.label.name for s in system.states if written in graph.below([s.rate, s.supply or graph.zero]))
    return next(owners, None) or next(users, "an event")
