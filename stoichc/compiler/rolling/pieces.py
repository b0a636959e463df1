"""Cuts a large graph into small formulas, and gathers those of one shape into loops.

A model that is indexed by hand repeats a few formulas, so its code need not grow with it.
"""

import heapq
from collections import defaultdict
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

from stoichc.compiler.derivatives import SMOOTH
from stoichc.compiler.graph import Graph

# A longer sum is added up a term at a time, so that sums of all lengths share their shapes.
LONGEST_SUM = 4
_MOST_STEPS = 100
_SHARED = -1
OPERANDS = ("moving", "held", "constant")

Step = tuple[str, tuple[int, ...], Any]
"""An operation, the earlier steps that it is of, and its data."""


class Shape(NamedTuple):
    """The last step is the result, which is stored or, if it `adds`, added on.

    An operand is a step of its own: `constant`, `moving` if it can have a derivative, or else `held`.
    """

    steps: tuple[Step, ...]
    adds: bool

    @property
    def is_power(self) -> bool:
        """Powers are dear, so they are pieces of their own, and are worked out a vector at a time."""
        ops = [op for op, _, _ in self.steps]
        return ops[2:] == ["pow"] and set(ops[:2]) <= set(OPERANDS) and not self.adds

    @property
    def is_weighted_sum(self) -> bool:
        """A constant times a slot, added on, as for each link of a food web. These too go several at a time."""
        ops = [op for op, _, _ in self.steps]
        return self.adds and ops[2:] == ["mul"] and set(ops[:2]) in ({"constant", "moving"}, {"constant", "held"})


class Piece(NamedTuple):
    """`target` is a node, or ~k for root k. An operand is a node, or ~node for the pin of a mode."""

    target: int
    shape: int
    operands: list[int]


class Cutting:
    """With `prepared`, all that depends on the parameters alone is a constant; else only numbers are.

    The modes whose numbers are `free` take the branch that holds where their pins are NaN.
    """

    def __init__(self, graph: Graph, roots: Sequence[int], prepared: bool, free: Container[int]) -> None:
        self.graph, self._prepared, self._free = graph, prepared, free
        nodes = graph.below(roots, self._is_formula)
        self._formulas = {node for node in nodes if self._is_formula(node)}
        self._moving = self._moving_among(nodes)
        self.stored: set[int] = set()
        """The nodes that one piece works out for others."""
        self._shapes: dict[Shape, int] = {}
        self.pieces = [self._piece(*part) for part in self._parts(nodes, roots)]
        self.shapes = list(self._shapes)

    def is_constant(self, node: int) -> bool:
        return not self.graph.varies[node] if self._prepared else self.graph.ops[node] == "const"

    def _is_formula(self, node: int) -> bool:
        graph = self.graph
        if graph.ops[node] == "mode":
            return graph.data[node] in self._free
        return bool(graph.args[node]) and (graph.varies[node] or not self._prepared)

    def _moving_among(self, nodes: list[int]) -> set[int]:
        ops, args, moving = self.graph.ops, self.graph.args, set[int]()
        leaves = ("state", "time") if self._prepared else ("state", "time", "given")
        for node in nodes:
            op = ops[node]
            if op in leaves or ((op in SMOOTH or op == "pick") and not moving.isdisjoint(args[node][op == "pick" :])):
                moving.add(node)
        return moving

    def _parts(self, nodes: list[int], roots: Sequence[int]) -> list[tuple[bool, int, int]]:
        """(is a term, target, formula), operands first. A node that only one part uses is worked out within it."""
        ops, args = self.graph.ops, self.graph.args
        parts: list[tuple[bool, int, int]] = []
        steps: list[int] = []
        user: dict[int, int] = {}

        def begin(is_term: bool, target: int, formula: int) -> int:
            parts.append((is_term, target, formula))
            steps.append(0)
            user[formula] = _SHARED if formula in user else len(parts) - 1
            return len(parts) - 1

        for number in reversed(range(len(roots))):
            begin(False, ~number, roots[number])
        for node in reversed(nodes):
            if node not in self._formulas:
                continue
            if ops[node] == "add" and len(args[node]) > LONGEST_SUM:
                self.stored.add(node)
                for arg in reversed(args[node]):
                    begin(True, node, arg)
                continue
            part = user[node]
            if part == _SHARED or steps[part] >= _MOST_STEPS or "pow" in (ops[node], ops[parts[part][2]]):
                self.stored.add(node)
                part = begin(False, node, node)
            steps[part] += 1
            for arg in args[node]:
                if user.setdefault(arg, part) != part:
                    user[arg] = _SHARED
        return parts[::-1]

    def _piece(self, is_term: bool, target: int, formula: int) -> Piece:
        steps: list[Step] = []
        operands: list[int] = []
        self._add_step(formula, target, steps, operands, {})
        shape = self._shapes.setdefault(Shape(tuple(steps), is_term), len(self._shapes))
        return Piece(target, shape, operands)

    def _add_step(self, node: int, target: int, steps: list[Step], operands: list[int], placed: dict[int, int]) -> None:
        """After those that it needs. `placed` has the step of each node so far."""
        graph, is_formula = self.graph, node in self._formulas
        if is_formula and (node == target or node not in self.stored):
            inner = (*graph.args[node], ~node) if graph.ops[node] == "mode" else graph.args[node]
            for arg in inner:
                if arg not in placed:
                    self._add_step(arg, target, steps, operands, placed)
            data = None if len(inner) > 1 else graph.data[node]
            steps.append((graph.ops[node], tuple(map(placed.__getitem__, inner)), data))
        elif node in (graph.zero, graph.one):
            steps.append(("const", (), graph.data[node]))
        else:
            kind = "moving" if node in self._moving else "constant" if node >= 0 and self.is_constant(node) else "held"
            steps.append((kind, (), None))
            operands.append(~node if node >= 0 and not is_formula and graph.ops[node] == "mode" else node)
        placed[node] = len(steps) - 1

    def loops(self) -> list[list[Piece]]:
        """Each has pieces of one shape, and a piece comes after all that it needs."""
        waiting, writers = [0] * len(self.pieces), dict.fromkeys(self.stored, 0)
        readers: dict[int, list[int]] = defaultdict(list)
        ready: dict[int, list[int]] = defaultdict(list)
        for number, piece in enumerate(self.pieces):
            if piece.target >= 0:
                writers[piece.target] += 1
            for operand in self.stored.intersection(piece.operands):
                readers[operand].append(number)
                waiting[number] += 1
            if not waiting[number]:
                ready[piece.shape].append(number)
        shapes, loops = sorted(ready), []
        while shapes:
            shape = heapq.heappop(shapes)
            queue = sorted(ready.pop(shape))
            # A loop takes in what it makes ready, as along a running sum, unless it works on several at once.
            if not self.shapes[shape].is_power:
                ready[shape] = queue
            for number in queue:
                if (target := self.pieces[number].target) < 0:
                    continue
                writers[target] -= 1
                for reader in () if writers[target] else readers[target]:
                    waiting[reader] -= 1
                    if not waiting[reader]:
                        if (other := self.pieces[reader].shape) not in ready:
                            heapq.heappush(shapes, other)
                        ready[other].append(reader)
            if ready.get(shape) is queue:
                del ready[shape]
            loops.append([self.pieces[number] for number in queue])
        return loops
