"""A run's initial state as formulas of its givens, by the rules of analysis/initial.py.

The program's givens are followed by two more for each state, which are NaN unless they are set: a scenario's initial
value, which is scaled to fit a budget as the spec's is, and the user's, which is not.
"""

import math
from collections import defaultdict

from stoichc.compiler.graph import Graph
from stoichc.compiler.program import Program, given_count
from stoichc.compiler.system import Budget, System

_ROUND_OFF = 1e-12


class Starting:
    """`y` has a node for each state, and `faults` one that counts the reasons why no run can start there."""

    def __init__(self, system: System, program: Program, graph: Graph) -> None:
        self._system, self._program, self._graph = system, program, graph
        scenario, own = (given_count(system, program) + part * len(system.states) for part in (0, 1))
        y = [self._unless_set(scenario + i, program.constants[state.initial]) for i, state in enumerate(system.states)]
        y = [self._unless_set(own + i, y[i]) if s.kind == "total" else y[i] for i, s in enumerate(system.states)]
        scaled = map(graph.mul, y, self._shares(y))
        self.y = [
            node if state.kind == "total" else self._unless_set(own + i, node)
            for i, (state, node) in enumerate(zip(system.states, scaled, strict=True))
        ]
        self.faults = graph.add(*self._state_faults(), *self._parameter_faults())

    def _unless_set(self, slot: int, formula: int) -> int:
        given = self._graph.node("given", (), slot)
        return self._graph.pick(self._graph.node("unset", (given,)), given, formula)

    def _less(self, left: int, right: int) -> int:
        return self._graph.node("less", (left, right))

    def _not(self, test: int) -> int:
        return self._graph.pick(test, self._graph.one, self._graph.zero)

    def _is_not_finite(self, node: int) -> int:
        return self._not(self._less(self._graph.node("size", (node,)), self._graph.const(math.inf)))

    def _is_below_zero(self, node: int, size: int) -> int:
        return self._less(node, self._graph.mul(self._graph.const(-_ROUND_OFF), size))

    def _budgets(self, y: list[int]) -> list[tuple[Budget, int, int, int]]:
        """For each: the total, what is held of it, and a count that is not 0 if that is too much."""
        graph, computed = self._graph, self._program.computed

        def at_start(node: int, args: tuple[int, ...]) -> int:
            op = graph.ops[node]
            return y[graph.data[node]] if op == "state" else args[0] if op == "mode" else graph.rebuild(node, args)

        budgets, found = self._system.budgets, []
        nodes = graph.rewrite((computed[node] for one in budgets for node in (one.total, one.left)), at_start)
        for budget in budgets:
            total, left = nodes[computed[budget.total]], nodes[computed[budget.left]]
            over = self._is_below_zero(left, graph.node("size", (total,)))
            if budget.rest is not None:
                needs = graph.add(self._less(graph.zero, total), self._less(graph.zero, y[budget.rest]))
                over = graph.add(over, graph.mul(graph.node("at_most", (left, graph.zero)), needs))
            found.append((budget, total, graph.sub(total, left), over))
        return found

    def _shares(self, y: list[int]) -> list[int]:
        """Biomasses that do not fit a budget are scaled to hold half of it."""
        graph = self._graph
        shares = [graph.one] * len(y)
        for budget, total, held, over in self._budgets(y):
            half = graph.div(graph.mul(graph.const(0.5), total), held)
            share = graph.pick(over, graph.one, graph.pick(self._less(graph.zero, total), graph.zero, half))
            for state in budget.holders:
                shares[state] = graph.pick(self._less(share, shares[state]), shares[state], share)
        return shares

    def _state_faults(self) -> list[int]:
        graph, faults = self._graph, list(map(self._is_not_finite, self.y))
        for state, node in zip(self._system.states, self.y, strict=True):
            faults += [] if state.kind in ("state", "total") else [self._less(node, graph.zero)]
        for _, total, _, over in self._budgets(self.y):
            faults += [over, self._not(graph.node("at_most", (graph.zero, total)))]
        return faults

    def _parameter_faults(self) -> list[int]:
        system, program, graph = self._system, self._program, self._graph
        following = [one.node for one in system.parameters if system.graph.value(one.formula) is None]
        faults = [self._is_not_finite(program.constants[node]) for node in following]
        quotas = [node for species in system.species for node in species.quotas.values()]
        faults += [self._less(program.computed[node], graph.zero) for node in quotas if not system.graph.varies[node]]
        places = defaultdict(list)
        for bound in system.bounds:
            if not system.graph.varies[bound.node]:
                places[bound.line, bound.column].append(program.constants[bound.node])
        for nodes in places.values():
            size = graph.add(*(graph.node("size", (node,)) for node in nodes))
            faults += [self._is_below_zero(node, size) for node in nodes]
        start, earliest = graph.node("time"), graph.const(min(0, system.start))
        earliest = graph.pick(self._less(start, earliest), earliest, start)
        for event in system.events:
            if event.first is not None:
                faults.append(self._not(graph.node("at_most", (earliest, program.constants[event.first]))))
            if event.period is not None:
                faults.append(self._not(self._less(graph.zero, program.constants[event.period])))
        return faults
