"""The Jacobian of a looped model, as blocks of entries: the same derivative in every place.

Each sum over places is a hub, an unknown of its own, so that a running sum keeps the pattern banded.
"""

from typing import NamedTuple

from stoichc.compiler.derivatives import Gradient, chain
from stoichc.compiler.graph import Graph
from stoichc.compiler.space.shapes import BY_LINK, GLOBAL, LOCAL

_HUBS = ("placed", "before", "overall", "linked")


class Line(NamedTuple):
    """A row or a column. In place i it is `first` + `step` * i; that is of the place `shift` further on."""

    first: int
    step: int
    shift: int = 0


class Block(NamedTuple):
    """Of one `shape`: a single entry, one for each place, or one for each link, whose row is that of its target."""

    row: Line
    column: Line
    node: int
    shape: int


class Blocks:
    def __init__(self, graph: Graph, rates: tuple[int, ...], places: int) -> None:
        self._graph, self._places, self._states = graph, places, len(rates) * places
        self._columns: dict[Line, int] = {}
        self._gradients: dict[int, Gradient] = {}
        self._found: list[tuple[Line, Gradient, int]] = []
        self.hubs = 0
        for node in graph.below(rates, graph.moves):
            self._gradients[node] = self._gradient(node) if graph.varies[node] else {}
        self._found += [(Line(number * places, 1), self._gradients[rate], LOCAL) for number, rate in enumerate(rates)]
        columns = list(self._columns)
        self.all = [
            Block(row, columns[column], node, shape)
            for row, gradient, shape in self._found
            for column, node in gradient.items()
            if node != graph.zero
        ]

    def _unit(self, first: int, step: int, shift: int = 0) -> Gradient:
        return {self._columns.setdefault(Line(first + shift, step, shift), len(self._columns)): self._graph.one}

    def _gradient(self, node: int) -> Gradient:
        graph, places = self._graph, self._places
        op, args, data = graph.ops[node], graph.args[node], graph.data[node]
        if op == "time":
            return self._unit(self._states, 0)
        if op == "state":
            return self._unit(data * places, 1)
        if op in ("shifted", "at"):
            first = graph.data[args[0]] * places
            return self._unit(first, 1, data) if op == "shifted" else self._unit(first + data, 0)
        if op not in _HUBS:
            return chain(graph, node, self._gradients)
        if not any(self._gradients[arg] for arg in args):
            return {}
        row, operand = self._states + self.hubs, self._gradients[args[0]]
        self.hubs += 1 if op == "overall" else places
        if op == "placed":
            self._found += [(Line(row + at, 0), self._gradients[arg], GLOBAL) for at, arg in enumerate(args)]
        elif op == "before":
            # The hub is the sum down to and with a layer, so what lies before that is the hub of the one above.
            self._found.append((Line(row, 1), operand | self._unit(row + 1, 1, -1), LOCAL))
            return self._unit(row + 1, 1, -1)
        else:
            self._found.append((Line(row, int(op == "linked")), operand, BY_LINK if op == "linked" else LOCAL))
        return self._unit(row + 1, int(op != "overall"))
