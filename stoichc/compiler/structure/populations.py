"""Species that supply each other: which can be absent, who leads to whom, and which make up one population."""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from stoichc.compiler.graph import DECIDED, FUNCTIONS, OVER_PLACES
from stoichc.compiler.system import System

_FOLDED: dict[str, Callable[..., float]] = {
    "add": lambda *terms: sum(terms),
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": math.pow,
    **DECIDED,
    **{name: getattr(math, name) for name in FUNCTIONS},
}


class _Gate(NamedTuple):
    """A node keeps the `value` that it has with no species, until `needs` of its `inputs` have left theirs."""

    value: float
    inputs: tuple[int, ...] = ()
    needs: int = 1


class Linkage:
    """`groups` are the populations of supplied species that can be absent. `donors` has, for each of their members, the
    species that its supply is in proportion to. A species with no supply is in no group.

    `parts` are the smallest sets that are present or absent together. They are the groups, except that one sex can be
    there without the other.

    With `given`, which overrides parameters by number, a link whose rate is 0 at those values is none, unless that
    hangs on a `moving` parameter. Without it, the links are those of any values.
    """

    def __init__(
        self,
        system: System,
        excluded: Collection[int] = (),
        given: Mapping[int, float] | None = None,
        moving: Collection[int] = (),
    ) -> None:
        self._system, self._excluded, self._given, self._moving = system, excluded, given, moving
        supplies = {i: s.supply for i, s in enumerate(system.states) if s.supply is not None and i not in excluded}
        self._gates: dict[int, _Gate] = {}
        for node in system.graph.below(supplies.values()):
            if (gate := self._gate(node)) is not None:
                self._gates[node] = gate
        self._users: dict[int, list[int]] = defaultdict(list)
        for node, gate in self._gates.items():
            for source in gate.inputs:
                self._users[source].append(node)
        self._fed: dict[int, list[int]] = defaultdict(list)
        for state, node in supplies.items():
            self._fed[node].append(state)
        pulled = {state for total in system.totals for state in total.pulled}
        self.lasting = frozenset(self._spread(i for i in supplies if not self._is_zero(supplies[i]) or i in pulled))
        """Those with a supply that no absence stops, or that stand for a conserved total."""
        joint = self._joint()
        self.donors = {i: self._donors(i, node, joint) for i, node in supplies.items() if i not in self.lasting}
        self.groups = tuple(sorted(self._populations(list(self.donors), joint)))
        self.parts = tuple(sorted(part for group in self.groups for part in self._populations(group, [])))
        self.group_of = {state: group for group in self.groups for state in group}

    @property
    def key(self) -> object:
        """Equal for two linkages of one system that have the same links."""
        return self.parts, tuple((node, gate.inputs) for node, gate in self._gates.items() if gate.inputs)

    def reached(self, present: Iterable[int]) -> set[int]:
        """These species, and all that they supply, directly or not. Only the others can stay absent."""
        return self._spread([*present, *self.lasting])

    def community(self, present: Iterable[int]) -> tuple[int, ...]:
        """What is present with these species, in whole parts, but for those that cannot be absent."""
        found = self.reached(present)
        while more := {state for part in self.parts if not found.isdisjoint(part) for state in part} - found:
            found = self.reached(found | more)
        return tuple(sorted(found - self.lasting))

    def unfed(self, community: Collection[int]) -> list[tuple[int, ...]]:
        """The parts of a community that no other supplies. Their slopes are 0 without them, too."""
        own = set(community)
        return [part for part in self.parts if part[0] in own and part[0] not in self.community(own.difference(part))]

    def cancels(self, state: int) -> bool:
        """Whether a supply is a small difference when its donors are rare, as 1 - exp(-A) is, and so is round-off."""
        graph, gates = self._system.graph, self._gates
        return any(
            self._is_zero(node)
            and graph.ops[node] in ("add", *FUNCTIONS)
            and any(gates[arg].value for arg in gates[node].inputs)
            for node in graph.below([self._system.states[state].supply or graph.zero])
        )

    def _is_zero(self, node: int) -> bool:
        return node in self._gates and self._gates[node].value == 0

    def _gate(self, node: int) -> _Gate | None:
        """None where the value with no species is not known."""
        graph, gates = self._system.graph, self._gates
        op, args, data = graph.ops[node], graph.args[node], graph.data[node]
        zeros = tuple(dict.fromkeys(arg for arg in args if self._is_zero(arg)))
        if op == "const":
            return _Gate(data)
        if op in ("state", "included") and data in self._excluded:
            return _Gate(0.0)
        if op == "state":
            return _Gate(0.0, (node,)) if self._system.states[data].kind == "species" else None
        if op == "param" and (self._given is None or data in self._moving):
            return None
        if op == "param" and self._given and data in self._given:
            return _Gate(self._given[data])
        if op == "if":
            test = gates.get(args[0])
            branches = [args[1 if test.value else 2]] if test and not test.inputs else args[1:]
            return self._either(branches, [] if test is None else [args[0]])
        if op in ("param", "named", "included", "placed"):
            return self._either(args)
        if op in OVER_PLACES:
            return self._either(args) if len(zeros) == len(set(args)) else None
        if op == "mul" and zeros:
            return _Gate(0.0, zeros, len(zeros)) if all(gates[arg].inputs for arg in zeros) else _Gate(0.0)
        # The other side of a `min` is taken not to be negative.
        if op == "min" and (least := self._changing(zeros)) and all(gates[a].value >= 0 for a in args if a in gates):
            return _Gate(0.0, least, len(least))
        if op in ("div", "pow") and args[0] in zeros and (op == "div" or args[1] not in gates):
            return self._either(args[:1])
        if op not in _FOLDED or any(arg not in gates for arg in args):
            return None
        try:
            return _Gate(float(_FOLDED[op](*(gates[arg].value for arg in args))), self._changing(args))
        except (ArithmeticError, ValueError):
            return None

    def _changing(self, nodes: Iterable[int]) -> tuple[int, ...]:
        return tuple(dict.fromkeys(node for node in nodes if self._gates[node].inputs))

    def _either(self, nodes: Sequence[int], test: Sequence[int] = ()) -> _Gate | None:
        """One of these. If they differ with no species, a `test` that species turn may still choose among them."""
        values = {self._gates[node].value if node in self._gates else None for node in nodes}
        if len(values) == 1 and (value := values.pop()) is not None:
            return _Gate(value, self._changing(nodes))
        if len(nodes) == 2 and test and (taken := nodes[0 if self._gates[test[0]].value else 1]) in self._gates:
            return _Gate(self._gates[taken].value, self._changing([taken, *test]))
        return None

    def _spread(
        self, present: Iterable[int], within: Collection[int] | None = None, stop: Collection[int] = ()
    ) -> set[int]:
        """Presence, carried through the supplies to the species `within`, or until it meets one to `stop` at."""
        states, found = self._system.states, set(present)
        pending = [states[state].node for state in found]
        counts: dict[int, int] = defaultdict(int)
        while pending:
            node = pending.pop()
            for state in self._fed.get(node, ()):
                if state not in found and (within is None or state in within):
                    found.add(state)
                    if state in stop:
                        return found
                    pending.append(states[state].node)
            for user in self._users.get(node, ()):
                counts[user] += 1
                if user != node and counts[user] == self._gates[user].needs:
                    pending.append(user)
        return found

    def _species_in(self, node: int) -> set[int]:
        graph, seen, pending = self._system.graph, {node}, [node]
        while pending:
            more = set(self._gates[pending.pop()].inputs) - seen
            seen |= more
            pending += more
        return {graph.data[node] for node in seen if graph.ops[node] == "state"}

    def _joint(self) -> list[set[int]]:
        """Species that give only together, yet in proportion to their numbers, as in F * M / (F + M) or min(F, M)."""
        ops, args = self._system.graph.ops, self._system.graph.args
        return [
            self._species_in(node) | (self._species_in(args[node][1]) if ops[node] == "div" else set())
            for node, gate in self._gates.items()
            if (ops[node] == "min" and gate.needs > 1) or (ops[node] == "div" and self._is_zero(args[node][1]))
        ]

    def _donors(self, state: int, supply: int, joint: list[set[int]]) -> frozenset[int]:
        states, factors = self._system.states, self._species_in(supply) - self.lasting
        # Where flows say who gives, any other factor only sets the pace, as food does that of births.
        name = states[state].label.unplaced
        givers = {states[f.source].label.unplaced for f in self._system.flows if f.target == state} | {name}
        declared = {donor for donor in factors if states[donor].label.unplaced in givers}
        declared |= factors.intersection(donor for both in joint if both & declared for donor in both)
        if declared and factors - declared and state not in self._spread((factors - declared) | self.lasting, [state]):
            return frozenset(declared)
        return frozenset(factors)

    def _populations(self, members: Sequence[int], joint: list[set[int]]) -> Iterator[tuple[int, ...]]:
        for group in strongly_linked({state: self.donors[state] for state in members}):
            if all(len(givers.intersection(group)) < 2 for givers in joint) and (parts := self._parted(group)):
                yield from (population for part in parts for population in self._populations(part, joint))
            else:
                yield group

    def _parted(self, group: tuple[int, ...]) -> tuple[list[int], list[int]] | None:
        """The fewest members that can be absent while the others are there, as the infected can; and those others."""
        own, whole, found = set(group), set[int](), set[int]()
        # Unless a supply needs two members at once, each leads to all the others.
        touched = {self._system.states[state].node for state in group}
        is_needed = False
        for node, gate in self._gates.items() if len(group) > 1 else ():
            if count := len(touched.intersection(gate.inputs)):
                touched.add(node)
                is_needed |= min(count, gate.needs) > 1
        others = [species.state for species in self._system.species if species.state not in own]
        for state in group if is_needed else ():
            more = own & self._spread([*others, *found, state], own, whole)
            if whole & more or more == own:
                whole.add(state)
            else:
                found = more
        return (sorted(own - found), sorted(found)) if found else None


def strongly_linked(sources: Mapping[int, Collection[int]]) -> list[tuple[int, ...]]:
    """The groups of keys in which each leads to every other, by Kosaraju's two passes."""
    order: list[int] = []
    seen: set[int] = set()
    targets: dict[int, list[int]] = defaultdict(list)
    for first in sources:
        path = [] if first in seen else [(first, iter(sources[first]))]
        seen.add(first)
        while path:
            if (source := next(path[-1][1], None)) is None:
                order.append(path.pop()[0])
            elif source in sources:
                targets[source].append(path[-1][0])
                if source not in seen:
                    seen.add(source)
                    path.append((source, iter(sources[source])))
    groups = []
    for first in reversed(order):
        group = [first] * (first in seen)
        seen.discard(first)
        for member in group:  # grows on the way
            group += (more := seen.intersection(targets[member]))
            seen -= more
        groups += [tuple(sorted(group))] * bool(group)
    return groups
