"""The System as it is computed: switches made explicit, `rest` quotas cancelled, parameters gathered."""

from typing import NamedTuple

from stoichc.compiler.graph import Graph, Rule
from stoichc.compiler.rewriting.cancel import Cancellation
from stoichc.compiler.rewriting.edges import Absence, EmptyPools
from stoichc.compiler.rewriting.grouping import Grouping
from stoichc.compiler.rewriting.switches import Expansion, Switch
from stoichc.compiler.system import System, Total, slope_node


class Plain(NamedTuple):
    """What a proof works on: formulas that keep their written shape, with their switches' `costs`.

    `rates` know nothing of the totals, and `deficits` are each total less what the states hold of it.
    """

    rates: tuple[int, ...]
    budgets: tuple[int, ...]
    deficits: tuple[int, ...]


class Program(NamedTuple):
    """Its inputs, the givens, are the parameters and then a 1 or 0 for each `gated` species: one that
    a supply or an event could bring back, were it left out. Last come the `extras` that totals use.

    A rate is per capita where the state is. The `outputs` are the system's values, then what is left of
    each budget, then each appetite's surplus. `computed` and `constants` map nodes as written to their
    forms here, and `selectors` map each choice as written to the node that counts which branch holds.
    `surfaces` are the switches at which a rate jumps as the states move, so that a run may slide along them.
    """

    graph: Graph
    gated: tuple[int, ...]
    rates: tuple[int, ...]
    outputs: tuple[int, ...]
    switches: tuple[Switch, ...]
    selectors: dict[int, int]
    computed: dict[int, int]
    constants: dict[int, int]
    triggers: tuple[int, ...]
    timed: bool
    timed_outputs: frozenset[int]
    extras: int
    plain: Plain
    surfaces: tuple[int, ...]


class Source(NamedTuple):
    """A program in C. `equations` compile for one run or for a vector of runs. `scalar` is the rest of a Model,
    and `lanes` the rest of what a sweep's kernel needs."""

    equations: str
    scalar: str
    lanes: str = ""


def given_count(system: System, program: Program) -> int:
    return len(system.parameters) + len(program.gated) + program.extras


def build_program(system: System) -> Program:
    graph = system.graph.copy()
    gated = tuple(sorted({data for op, data in zip(graph.ops, graph.data, strict=True) if op == "included"}))
    rates = [state.rate if state.supply is None else slope_node(graph, state) for state in system.states]
    deficits = [deficit(graph, system, total) for total in system.totals]
    own_rates, rates = rates, _held_to_totals(graph, system, rates, deficits)
    triggers = [graph.zero if event.condition is None else event.condition for event in system.events]
    lefts = [budget.left for budget in system.budgets]
    outputs = [*(value.node for value in system.values), *lefts, *(appetite.surplus for appetite in system.appetites)]
    parts = [
        *(budget.total for budget in system.budgets),
        *(node for species in system.species for node in species.quotas.values()),
        *(node for species in system.species for node in (species.loss, *species.foods.values())),
    ]
    weights = [node for total in system.totals for node in (*total.weights.values(), total.amount)]
    written = [*rates, *outputs, *parts, *triggers, *own_rates, *deficits, *weights]
    gates = {state: slot for slot, state in enumerate(gated, len(system.parameters))}
    expansion = _expansion(system, graph, written, gates)

    roots = [
        *(expansion.nodes[node] for node in written),
        *(node for switch in expansion.switches for node in (switch.mode, switch.guard, *switch.costs)),
        *expansion.selectors.values(),
    ]
    final = {root: root for root in roots}
    rests = sorted({budget.rest for budget in system.budgets if budget.rest is not None})
    for rest in rests:
        final = _rewritten(graph, final, Cancellation(graph, system.states[rest].node))
    ungrouped = final
    if lefts:
        final = _rewritten(graph, final, EmptyPools(graph, [final[expansion.nodes[left]] for left in lefts]))
    if biomasses := [state.node for state in system.states if state.per_capita]:
        final = _rewritten(graph, final, Absence(graph, biomasses))
    final = _rewritten(graph, final, Grouping(graph))

    changes = {node: expansion.constants[node] for event in system.events for node in event.changes.values()}
    for rest in rests:
        changes = _rewritten(graph, changes, Cancellation(graph, system.states[rest].node))

    computed = {node: final[expansion.nodes[node]] for node in written}
    bearing = set(graph.below(computed[node] for node in rates))
    return Program(
        graph=graph,
        gated=gated,
        rates=tuple(computed[node] for node in rates),
        outputs=tuple(computed[node] for node in outputs),
        switches=tuple(
            s._replace(mode=final[s.mode], guard=final[s.guard], costs=tuple(ungrouped[cost] for cost in s.costs))
            for s in expansion.switches
        ),
        selectors={node: final[selector] for node, selector in expansion.selectors.items()},
        computed=computed,
        constants=expansion.constants | changes,
        triggers=tuple(computed[node] for node in triggers),
        timed=not expansion.timed.isdisjoint([*rates, *triggers, *lefts]),
        timed_outputs=frozenset(place for place, node in enumerate(outputs) if node in expansion.timed),
        extras=graph.ops.count("extra"),
        plain=Plain._make(
            tuple(ungrouped[expansion.nodes[node]] for node in nodes) for nodes in (own_rates, lefts, deficits)
        ),
        surfaces=tuple(
            number for number, s in enumerate(expansion.switches) if s.jump and s.stateful and final[s.mode] in bearing
        ),
    )


def _expansion(system: System, graph: Graph, written: list[int], gates: dict[int, int]) -> Expansion:
    constants, first_extra = _constants(system), len(system.parameters) + len(gates)
    if not system.is_template:
        return Expansion(graph, written, constants, gates, first_extra)

    from stoichc.compiler.space.neighbours import Neighbours

    used = Neighbours(graph).written_out([*written, *constants])
    # No analysis follows a looped model's switches on parameters, and unpinned they are worked out only once.
    changing, constants = ([used[node] for node in nodes] for nodes in (written, constants))
    expansion = Expansion(graph, changing, constants, gates, first_extra, pins_constants=False)
    expansion.stand_for(used)
    return expansion


def _rewritten(graph: Graph, nodes: dict[int, int], rule: Rule) -> dict[int, int]:
    rewritten = graph.rewrite(nodes.values(), rule)
    return {key: rewritten[node] for key, node in nodes.items()}


def deficit(graph: Graph, system: System, total: Total) -> int:
    return graph.sub(total.amount, *(graph.mul(weight, system.states[i].node) for i, weight in total.weights.items()))


def _held_to_totals(graph: Graph, system: System, rates: list[int], deficits: list[int]) -> list[int]:
    """Rates that are the model's own where the totals hold, and that lead back there from elsewhere.

    Their equilibria and cycles are those of the reduced system, and are isolated as they are in it.
    """
    held = rates.copy()
    for total, missing in zip(system.totals, deficits, strict=True):
        for state in total.pulled:
            held[state] = graph.add(held[state], graph.mul(graph.mul(total.pull, total.weights[state]), missing))
    return held


def _constants(system: System) -> list[int]:
    """The nodes that are worked out at one instant, so that their switches need no pins."""
    return [
        *(node for e in system.events for node in (*e.changes.values(), e.first, e.period) if node is not None),
        *(parameter.node for parameter in system.parameters),
        *(state.initial for state in system.states),
        *(bound for item in (*system.parameters, *system.states) for bound in item.range or ()),  # type: ignore[attr-defined]
        *(bound.node for bound in system.bounds),
        *(system.space.ends if system.space else ()),
        *(node for drift in (system.space.drifts if system.space else ()) for node in (drift.speed, drift.mixing)),
        *(node for one in (system.species if system.is_template else ()) for node in (one.growth, one.loss)),
        *(node for scenario in system.scenarios.values() for _, node in scenario.settings),
    ]
