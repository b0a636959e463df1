"""Gives a System of one place an entry for each place."""

from collections.abc import Callable, Iterable, Iterator

from stoichc.compiler.space.shapes import GLOBAL, Shapes
from stoichc.compiler.system import Appetite, Budget, Event, Flow, Label, Species, State, System, Value

NodeIn = Callable[[int, int], int]
"""What a template's node is in the place with this number."""


def placed_name(name: str, place: int | str) -> str:
    return f"{name[:-1]},{place}]" if name.endswith("]") else f"{name}[{place}]"


def spread(template: System, node_in: NodeIn) -> System:
    """But for its graph and its choices, and the nodes of what exists once."""
    space, shapes = template.space, Shapes(template.graph)
    assert space
    count = len(space.places)
    everywhere = range(count)

    def labels(label: Label) -> Iterator[tuple[int, Label]]:
        _, family, unit, description, members, sets, _ = label
        head, sets = placed_name(label.name, "")[:-1], (*sets, space.axis)
        for number, place in enumerate(space.places):
            yield number, Label(f"{head}{place}]", family, unit, description, (*members, place), sets, True)

    def state(index: int | None, place: int) -> int | None:
        return None if index is None else index * count + place

    def optional(node: int | None, place: int) -> int | None:
        return None if node is None else node_in(node, place)

    def changes(event: Event, places: Iterable[int]) -> dict[int, int]:
        return {i * count + at: node_in(node, at) for i, node in event.changes.items() for at in places}

    states = (
        State(
            label,
            one.kind,
            node_in(one.node, at),
            node_in(one.initial, at),
            node_in(one.rate, at),
            optional(one.supply, at),
            one.range and (node_in(one.range[0], at), node_in(one.range[1], at)),
            state(one.holder, at),
        )
        for one in template.states
        for at, label in labels(one.label)
    )
    values = (
        Value(label, one.kind, node_in(one.node, at), state(one.holder, at))
        for one in template.values
        for at, label in ([(0, one.label)] if shapes[one.node] == GLOBAL else labels(one.label))
    )
    species = (
        Species(
            one.state * count + at,
            one.role,
            node_in(one.growth, at),
            node_in(one.loss, at),
            {nutrient: node_in(node, at) for nutrient, node in one.quotas.items()},
            {food * count + at: node_in(node, at) for food, node in one.foods.items()},
        )
        for one in template.species
        for at in everywhere
    )
    budgets = (
        Budget(
            one.nutrient,
            node_in(one.total, at),
            node_in(one.left, at),
            tuple(i * count + at for i in one.holders),
            None,
        )
        for one in template.budgets
        for at in everywhere
    )
    events: list[Event] = []
    for one in template.events:
        if one.condition is not None and shapes[one.condition] != GLOBAL:
            events += [Event(one.line, changes(one, [at]), node_in(one.condition, at)) for at in everywhere]
        else:
            events.append(Event(one.line, changes(one, everywhere), *(optional(node, 0) for node in one[2:])))
    return template._replace(
        states=tuple(states),
        values=tuple(values),
        species=tuple(species),
        budgets=tuple(budgets),
        pools={
            placed_name(pool, place): nutrient for pool, nutrient in template.pools.items() for place in space.places
        },
        appetites=tuple(
            Appetite(one.state * count + at, one.nutrient, node_in(one.surplus, at))
            for one in template.appetites
            for at in everywhere
        ),
        events=tuple(events),
        flows=tuple(
            Flow(one.kind, one.source * count + at, one.target * count + at, node_in(one.rate, at))
            for one in template.flows
            for at in everywhere
        ),
        choices=(),
    )
