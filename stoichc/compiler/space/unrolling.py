"""Writes a spatial System out place by place, for the analyses that read formulas."""

from stoichc.compiler.graph import CONDITIONS, DECIDED, Graph
from stoichc.compiler.space.shapes import BY_LINK, GLOBAL, Shapes
from stoichc.compiler.space.spreading import placed_name, spread
from stoichc.compiler.system import Choice, Scenario, System

_CHOICES = ("min", "max", "abs", "if")


class _Unroller:
    """`rows` has each of the template's nodes in each place; and one that is by link, for each pair."""

    def __init__(self, template: System) -> None:
        assert template.space
        self.old, self.graph, self.places = template.graph, Graph(), template.space.places
        self.graph.exact = self.old.exact.copy()
        self.shapes, self.count = Shapes(self.old), len(self.places)
        self._names = {value.node for value in template.values}
        self._placed_owners = {state.label.name for state in template.states} | {
            value.label.name for value in template.values if self.shapes[value.node] != GLOBAL
        }
        self.rows: list[list[int]] = []
        for node in range(len(self.old.ops)):
            self.rows.append(self._row(node))

    def node_in(self, node: int, place: int) -> int:
        """A node that is by link takes source * count + target."""
        row = self.rows[node]
        return row[place] if len(row) > 1 else row[0]

    def owner_in(self, owner: str, node: int, place: int) -> str:
        is_placed = self.shapes[node] != GLOBAL and owner in self._placed_owners
        return placed_name(owner, self.places[place]) if is_placed else owner

    def _row(self, node: int) -> list[int]:
        graph, count, everywhere = self.graph, self.count, range(self.count)
        op, args, data = self.old.ops[node], self.old.args[node], self.old.data[node]
        match op:
            case "state":
                return [graph.node("state", (), (data or 0) * count + place) for place in everywhere]
            case "place":
                return [graph.const(place) for place in everywhere]
            case "placed" | "links":
                return [self.rows[arg][0] for arg in args]
            case "at":
                return [self.node_in(args[0], data)]
            case "shifted":
                return [
                    self.node_in(args[0], at + data) if at + data in everywhere else graph.zero for at in everywhere
                ]
            case "overall":
                return [graph.add(*(self.node_in(args[0], place) for place in everywhere))]
            case "before":
                sums = [graph.zero]
                for place in range(count - 1):
                    sums.append(graph.add(sums[-1], self.node_in(args[0], place)))
                return sums
            case "linked":
                terms = [
                    [self._by_link(args[0], source, to) for source in everywhere if source != to] for to in everywhere
                ]
                return [graph.add(*own) for own in terms]
        if self.shapes[node] == BY_LINK:
            pairs = [(source, to) for source in everywhere for to in everywhere]
            return [graph.mul(*(self._by_link(arg, *pair) for arg in args)) for pair in pairs]
        places = everywhere if self.shapes[node] != GLOBAL else range(1)
        return [self._rebuilt(node, tuple(self.node_in(arg, place) for arg in args), place) for place in places]

    def _by_link(self, node: int, source: int, to: int) -> int:
        return self.node_in(node, source * self.count + to if self.shapes[node] == BY_LINK else source)

    def _rebuilt(self, node: int, args: tuple[int, ...], place: int) -> int:
        graph, op, data = self.graph, self.old.ops[node], self.old.data[node]
        values = [graph.value(arg) for arg in args]
        if op in CONDITIONS and None not in values:
            return graph.const(DECIDED[op](*values))
        if op == "if" and values[0] is not None:
            return args[1 if values[0] else 2]
        if op == "named":
            return graph.node(op, args, self.owner_in(data, node, place)) if node in self._names else args[0]
        if op == "included":
            return args[0] if values[0] == 0 else graph.node(op, args, data * self.count + place)
        if op in _CHOICES and data:
            return graph.node(op, args, (self.owner_in(data[0], node, place), data[1]))
        return graph.built(op, args, data)


def unrolled(template: System) -> System:
    """An ordinary System, with the states and values of the looped one in the same order."""
    unroller = _Unroller(template)
    graph, node_in, space = unroller.graph, unroller.node_in, template.space
    assert space

    def once(nodes: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(node_in(node, 0) for node in nodes)

    choices = [
        Choice(graph.data[node][0] + one.name.removeprefix(template.graph.data[one.node][0]), node, one.branches)
        for one in template.choices
        for node in unroller.rows[one.node]
        if graph.ops[node] == template.graph.ops[one.node]
        and graph.data[node]
        and graph.data[node][1] == template.graph.data[one.node][1]
    ]
    parameters = [
        one._replace(
            node=node_in(one.node, 0),
            formula=node_in(one.formula, 0),
            range=one.range and (node_in(one.range[0], 0), node_in(one.range[1], 0)),
        )
        for one in template.parameters
    ]
    scenarios = {
        name: Scenario(
            one.description,
            tuple(
                (target if len(row) == 1 else placed_name(target, place), own)
                for target, node in one.settings
                for row in [unroller.rows[node]]
                for place, own in zip(space.places, row, strict=False)
            ),
        )
        for name, one in template.scenarios.items()
    }
    return spread(template, node_in)._replace(
        graph=graph,
        parameters=tuple(parameters),
        choices=tuple(choices),
        scenarios=scenarios,
        bounds=tuple(
            one._replace(node=node) for one in template.bounds for node in dict.fromkeys(unroller.rows[one.node])
        ),
        space=space._replace(ends=once(space.ends), links=once(space.links), drifts=()),
    )
