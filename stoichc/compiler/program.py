"""The System as it is computed: switches made explicit, `rest` quotas cancelled, parameters gathered."""

from typing import NamedTuple

from stoichc.compiler.cancel import Cancellation
from stoichc.compiler.graph import Graph, Rule
from stoichc.compiler.grouping import Grouping
from stoichc.compiler.switches import Expansion, Switch
from stoichc.compiler.system import System, slope_node


class Program(NamedTuple):
    """Its inputs, the givens, are the parameters and then a 1 or 0 for each `gated` species: one that
    a supply or an event could bring back, were it left out.

    A rate is per capita where the state is. The `outputs` are the system's values, then what is left of
    each budget, then each appetite's surplus. `computed` and `constants` map nodes as written to their
    forms here, and `selectors` map each choice as written to the node that counts which branch holds.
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


class Source(NamedTuple):
    """A program in C. `equations` compile for one run or for a vector of runs. `scalar` is the rest of a Model."""

    equations: str
    scalar: str


def build_program(system: System) -> Program:
    graph = system.graph.copy()
    gated = tuple(sorted({data for op, data in zip(graph.ops, graph.data, strict=True) if op == "included"}))
    rates = [state.rate if state.supply is None else slope_node(graph, state) for state in system.states]
    triggers = [graph.zero if event.condition is None else event.condition for event in system.events]
    outputs = [
        *(value.node for value in system.values),
        *(budget.left for budget in system.budgets),
        *(appetite.surplus for appetite in system.appetites),
    ]
    parts = [
        *(budget.total for budget in system.budgets),
        *(node for species in system.species for node in species.quotas.values()),
        *(node for species in system.species for node in (species.loss, *species.foods.values())),
    ]
    written = [*rates, *outputs, *parts, *triggers]
    gates = {state: slot for slot, state in enumerate(gated, len(system.parameters))}
    expansion = Expansion(graph, written, _constants(system), gates)

    roots = [
        *(expansion.nodes[node] for node in written),
        *(node for switch in expansion.switches for node in (switch.mode, switch.guard)),
        *expansion.selectors.values(),
    ]
    final = {root: root for root in roots}
    rests = sorted({budget.rest for budget in system.budgets if budget.rest is not None})
    rules: list[Rule] = [Cancellation(graph, system.states[rest].node) for rest in rests]
    rules.append(Grouping(graph))
    for rule in rules:
        rewritten = graph.rewrite(final.values(), rule)
        final = {root: rewritten[node] for root, node in final.items()}

    changes = {node: expansion.constants[node] for event in system.events for node in event.changes.values()}
    for rest in rests:
        rewritten = graph.rewrite(changes.values(), Cancellation(graph, system.states[rest].node))
        changes = {original: rewritten[node] for original, node in changes.items()}

    computed = {node: final[expansion.nodes[node]] for node in written}
    return Program(
        graph=graph,
        gated=gated,
        rates=tuple(computed[node] for node in rates),
        outputs=tuple(computed[node] for node in outputs),
        switches=tuple(s._replace(mode=final[s.mode], guard=final[s.guard]) for s in expansion.switches),
        selectors={node: final[selector] for node, selector in expansion.selectors.items()},
        computed=computed,
        constants=expansion.constants | changes,
        triggers=tuple(computed[node] for node in triggers),
        timed=any(graph.ops[node] == "time" for node in graph.below([*rates, *triggers])),
    )


def _constants(system: System) -> list[int]:
    """The nodes that are worked out at one instant, so that their switches need no pins."""
    return [
        *(node for e in system.events for node in (*e.changes.values(), e.first, e.period) if node is not None),
        *(parameter.node for parameter in system.parameters),
        *(state.initial for state in system.states),
        *(bound for item in (*system.parameters, *system.states) for bound in item.range or ()),  # type: ignore[attr-defined]
        *(node for scenario in system.scenarios.values() for _, node in scenario.settings),
    ]
