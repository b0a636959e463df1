"""Linked species, and plain states that are amounts: what leaves one is in proportion to it, so it can fall far and
come back.

An absolute tolerance would let such a state cross 0, as a population written with `d/dt` must never do.
"""

import heapq
from collections import defaultdict

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.compiler.graph import Graph
from stoichc.compiler.structure.populations import Linkage
from stoichc.compiler.system import System

# Their absolute tolerance. One that starts at 0 has to grow through all the decades above it, so it gets fewer.
_FLOOR, _FLOOR_FROM_ZERO = 1e-250, 1e-60
_NONE = frozenset[int]()


class _Terms:
    """For each changing node below the plain states' rates: the states that are factors of it, whether it is `whole`,
    in that nothing cancels in it, and the states for which each of its terms is one or the other."""

    def __init__(self, system: System, plain: list[int]) -> None:
        self._system, self._graph = system, system.graph
        self.nodes = self._graph.below((system.states[state].rate for state in plain), self._graph.varies.__getitem__)
        self._factors: dict[int, frozenset[int]] = {}
        self._safe: dict[int, frozenset[int] | None] = {}
        """None where the node is whole."""
        self._users: dict[int, list[int]] = defaultdict(list)
        self.signed: set[int] = set()
        for node in self.nodes:
            self._factors[node] = self._factors_of(node)
            self._safe[node] = self._safe_for(node)
            for arg in self._graph.args[node]:
                self._users[arg].append(node)
        self._find_signed(plain)

    def _factors_of(self, node: int) -> frozenset[int]:
        graph, op, args = self._graph, self._graph.ops[node], self._graph.args[node]
        if op == "state" or not graph.varies[node]:
            return frozenset([graph.data[node]] if op == "state" else ())
        if op == "mul":
            return self._factors[args[0]] | self._factors[args[1]]
        if op == "div" or (op == "pow" and (graph.value(args[1]) or 0) >= 1):
            return self._factors[args[0]]
        return frozenset.intersection(*(self._factors[arg] for arg in args)) if op in ("add", "neg", "named") else _NONE

    def _safe_for(self, node: int) -> frozenset[int] | None:
        graph, op, own = self._graph, self._graph.ops[node], self._factors[node]
        if not graph.varies[node] or op == "exp" or (op == "state" and own.isdisjoint(self.signed)):
            return None
        parts = [self._safe[arg] for arg in graph.args[node]]
        known = [part for part in parts if part is not None]
        if not known and op in ("add", "mul", "div", "pow", "named", "sqrt"):
            return None
        if op in ("add", "named") or (len(known) == 1 and (op == "mul" or (op == "div" and parts[1] is None))):
            return own | frozenset.intersection(*known)
        return own

    def _is_amount(self, index: int) -> bool:
        """Whether its rate is a sum of terms that it is a factor of, and of terms in which nothing cancels."""
        state = self._system.states[index]
        safe, starts_at_0 = self._safe[state.rate], state.range is not None and self._graph.value(state.range[0]) == 0
        return index in self._factors[state.rate] or (starts_at_0 and (safe is None or index in safe))

    def _find_signed(self, plain: list[int]) -> None:
        """A state that is no amount may be negative, so terms can cancel wherever it stands."""
        states, owners = self._system.states, defaultdict(list)
        for index in plain:
            owners[states[index].rate].append(index)
        self.signed.update(index for index in plain if not self._is_amount(index))
        pending = sorted(states[index].node for index in self.signed if states[index].node in self._safe)
        while pending:
            node = heapq.heappop(pending)
            if self._safe[node] == self._factors[node] or (safe := self._safe_for(node)) == self._safe[node]:
                continue
            self._safe[node] = safe
            more = [index for index in owners.get(node, ()) if index not in self.signed and not self._is_amount(index)]
            self.signed.update(more)
            for other in (*self._users[node], *(states[i].node for i in more if states[i].node in self._safe)):
                heapq.heappush(pending, other)


def _is_root(graph: Graph, node: int) -> bool:
    return graph.ops[node] == "sqrt" or (graph.ops[node] == "pow" and (graph.value(graph.args[node][1]) or 0) < 1)


def _gains_by_its_root(system: System, state: int, over_roots: set[int]) -> bool:
    """Such a state leaves 0 in finite time, so when it does hangs on values far below any absolute tolerance."""
    graph, own = system.graph, system.states[state].node
    pending, seen = [(system.states[state].rate, True, False)], set()
    while pending:
        if (item := pending.pop()) in seen or not graph.varies[item[0]] or not (item[2] or item[0] in over_roots):
            continue
        seen.add(item)
        (node, is_gain, in_root), op, args = item, graph.ops[item[0]], graph.args[item[0]]
        if node == own and is_gain and in_root:
            return True
        if _is_root(graph, node):
            pending.append((args[0], is_gain, True))
        elif op in ("neg", "named", "mul", "div", "max", "min") or (op == "add" and not in_root):
            pending += [(arg, is_gain != (op == "neg"), in_root) for arg in args[: 1 if op == "div" else None]]
    return False


def _amounts(system: System) -> list[int]:
    if (template := system.template) is not None:
        names = {template.states[state].label.unplaced for state in _amounts(template)}
        is_mixed = system.space is not None and system.space.kind == "column"
        states = enumerate(system.states)
        return [i for i, s in states if s.label.unplaced in names and not (is_mixed and s.kind == "species")]
    return _plain_amounts(system) + _linked(system)


def _linked(system: System) -> list[int]:
    if all(state.supply is None for state in system.states) or (system.space and system.space.kind == "column"):
        return []
    linkage = Linkage(system)
    noisy = linkage.reached(state for state in linkage.group_of if linkage.cancels(state))
    return sorted(linkage.group_of.keys() - noisy)


def _plain_amounts(system: System) -> list[int]:
    plain = [index for index, state in enumerate(system.states) if state.kind == "state"]
    terms, graph, over_roots = _Terms(system, plain), system.graph, set[int]()
    for node in terms.nodes:
        if graph.varies[node] and (_is_root(graph, node) or not over_roots.isdisjoint(graph.args[node])):
            over_roots.add(node)
    return [index for index in plain if index not in terms.signed or _gains_by_its_root(system, index, over_roots)]


def relative_for_amounts(setting: Setting, start: Array, atol: Array) -> Array:
    """`atol`, but with the error of amounts relative however small they become, as a species' is."""
    amounts = setting.code.once("amounts", lambda: _amounts(setting.system))
    if not amounts:
        return atol
    finer = atol.copy()
    finer[amounts] = np.minimum(atol, np.where(start == 0, _FLOOR_FROM_ZERO, _FLOOR))[amounts]
    return finer
