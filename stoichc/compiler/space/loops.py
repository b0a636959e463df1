"""Prints one place's nodes as C loops over all places, a vector of them at a time. See `csrc/runtime/places.h`."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from stoichc.compiler.c_printer import Printer, Statement, literal
from stoichc.compiler.graph import Graph
from stoichc.compiler.space.shapes import BY_LINK, GLOBAL, LOCAL, Shapes

POINT = "double t, const double *y, const double *c, const double *m"
_ARRAYS = {"state": "y", "dstate": "dy"}
_SINGLES = {"given": "REAL(given[{}])", "dgiven": "REAL(dgiven[{}])", "time": "REAL(t)", "dtime": "REAL(dt)"}
# Each needs all the places before any can use it, so it gets a loop and an array of its own.
_GATHERED = ("placed", "links", "before", "overall", "linked")
# Threads can have small stacks.
_MOST_ON_STACK = 4096


class Slots:
    """The constants' places in c."""

    def __init__(self, graph: Graph, places: int) -> None:
        self.graph, self.places, self.shapes = graph, places, Shapes(graph)
        self.offsets: dict[int, int] = {}
        self.size = 0

    def reserve(self, count: int) -> int:
        self.size += count
        return self.size - count

    def of(self, node: int) -> int:
        if node not in self.offsets:
            self.offsets[node] = self.reserve(self.places ** self.shapes[node])
        return self.offsets[node]


class Modes(NamedTuple):
    """Each switch's place in m. Where the mode of a `free` one is NaN, it takes the branch that holds."""

    offsets: Sequence[int] = ()
    free: Collection[int] = ()


def stored(array: str, shape: int) -> str:
    """The format of a statement that stores a node, from the start of `array` on."""
    if shape == GLOBAL:
        return f"*({array}) = ({{}})[0];"
    return f"store({array}{' + to * PLACES' * (shape == BY_LINK)}, i, {{}});"


def _loaded(array: str, shape: int) -> str:
    return f"REAL(*({array}))" if shape == GLOBAL else f"load({array}{' + to * PLACES' * (shape == BY_LINK)}, i)"


class Loops:
    """The body of one function. With `has_constants`, what depends on the parameters alone is read from c."""

    def __init__(self, slots: Slots, modes: Modes, has_constants: bool = True) -> None:
        self._graph, self._shapes, self._places = slots.graph, slots.shapes, slots.places
        self._slots, self._modes, self._has_constants = slots, modes, has_constants
        self._lines: list[str] = []
        self._known: dict[int, str] = {}
        self._scratch = 0

    def lines(self) -> list[str]:
        if self._scratch <= _MOST_ON_STACK:
            return [f"double work[{self._scratch}];"] * bool(self._scratch) + self._lines
        return [f"double *work = scratch({self._scratch});", *self._lines, "free(work);"]

    def say(self, *lines: str) -> None:
        self._lines += lines

    def array(self, size: int) -> str:
        self._scratch += size
        return f"work + {self._scratch - size}"

    def write(self, statements: Sequence[Statement], shape: int) -> None:
        """Once, for each place, or for each pair of patches."""
        if not statements:
            return
        roots = [node for _, node in statements]
        self.gather(roots)
        if shape != GLOBAL:
            self._hoist(roots)
        body = self._printed(statements)
        heads = ["{"] if shape == GLOBAL else ["EACH_TARGET(to)"] * (shape == BY_LINK) + ["EACH_VECTOR(i) {"]
        self.say(" ".join(heads), *(f"    {line}" for line in body), "}")

    def gather(self, roots: Iterable[int]) -> None:
        for node in self._graph.below(roots, self._is_open):
            if self._graph.ops[node] in _GATHERED and self._is_open(node):
                self._gather(node)

    def _gather(self, node: int) -> None:
        op, args, places = self._graph.ops[node], self._graph.args[node], self._places
        array = self.array(places ** self._shapes[node] if op != "overall" else places)
        form = "{}"
        if op in ("placed", "links"):
            if all(self._graph.ops[arg] == "size" for arg in args):
                form, args = "FABS({})", tuple(self._graph.args[arg][0] for arg in args)
            self._listed(array, args, op == "links")
        elif op == "linked":
            terms = self.array(places)
            self._hoist(args)
            body = self._printed([(stored(terms, LOCAL), args[0])])
            self.say("EACH_TARGET(to) {", "    EACH_VECTOR(i) {", *(f"        {line}" for line in body), "    }")
            self.say(f"    ({array})[to] = sum_but({terms}, to);", "}")
        else:
            self.write([(stored(array, LOCAL), args[0])], LOCAL)
            self.say(f"sum_before({array});" if op == "before" else f"*({array}) = sum_but({array}, -1);")
        self._known[node] = form.format(_loaded(array, self._shapes[node]))

    def _listed(self, array: str, nodes: Sequence[int], is_matrix: bool) -> None:
        """Links are listed by [from, to], and kept by [to, from]."""
        graph, places = self._graph, self._places
        ordered = [node for to in range(places) for node in nodes[to::places]] if is_matrix else list(nodes)
        ops, data = {graph.ops[node] for node in ordered}, [graph.data[node] for node in ordered]
        if ops == {"const"}:
            self.say(f"copy({array}, (const double[]){{{', '.join(map(literal, data))}}}, {len(data)});")
            return
        if ops in ({"given"}, {"dgiven"}):
            step, jump = data[1 % places] - data[0], data[places % len(data)] - data[0]
            if data == [data[0] + at % places * step + at // places * jump for at in range(len(data))]:
                self.say(f"copy_evenly({array}, {ops.pop()} + {data[0]}, {step}, {jump}, {len(data)});")
                return
        self.write([(stored(f"{array} + {at}", GLOBAL), node) for at, node in enumerate(ordered)], GLOBAL)

    def _hoist(self, roots: Iterable[int]) -> None:
        """Works out, before a loop, what is the same in all places."""
        graph, shapes = self._graph, self._shapes
        nodes = graph.below(roots, lambda node: self._is_open(node) and shapes[node] != GLOBAL)
        same = [node for node in nodes if shapes[node] == GLOBAL and self._is_open(node)]
        arrays = [self.array(1) for _ in same]
        self.write([(stored(array, GLOBAL), node) for array, node in zip(arrays, same, strict=True)], GLOBAL)
        self._known |= {node: _loaded(array, GLOBAL) for array, node in zip(arrays, same, strict=True)}

    def _is_open(self, node: int) -> bool:
        """Whether it is worked out from its operands here."""
        graph, op = self._graph, self._graph.ops[node]
        if node in self._known or not graph.args[node] or op in ("shifted", "at"):
            return False
        return graph.data[node] in self._modes.free if op == "mode" else graph.varies[node] or not self._has_constants

    def _leaf(self, node: int) -> str:
        graph, op, data = self._graph, self._graph.ops[node], self._graph.data[node]
        if node in self._known:
            return self._known[node]
        if op == "mode":
            return _loaded(f"m + {self._modes.offsets[data]}", self._shapes[node])
        if op == "place":
            return "numbers_from(i)"
        if self._has_constants and not graph.varies[node]:
            return _loaded(f"c + {self._slots.of(node)}", self._shapes[node])
        if op in _SINGLES:
            return _SINGLES[op].format(data)
        state = graph.args[node][0] if op in ("shifted", "at") else node
        form, state = ("FABS({})", graph.args[state][0]) if graph.ops[state] == "size" else ("{}", state)
        row = f"{_ARRAYS[graph.ops[state]]} + {graph.data[state]} * PLACES"
        index = f"i {'-+'[data > 0]} {abs(data)}" if op == "shifted" else "i"
        return form.format(f"REAL(({row})[{data}])" if op == "at" else f"load({row}, {index})")

    def _printed(self, statements: Sequence[Statement]) -> list[str]:
        """By way of a graph whose leaves are C."""
        graph, plain, done = self._graph, Graph(), dict[int, int]()
        for node in graph.below((node for _, node in statements), self._is_open):
            op, data = graph.ops[node], graph.data[node]
            args = tuple(done[arg] for arg in graph.args[node]) if self._is_open(node) else ()
            if op == "const":
                done[node] = plain.const(data)
            elif not args:
                done[node] = plain.node("verbatim", (), self._leaf(node))
            elif op == "mode":
                pin = plain.node("verbatim", (), self._leaf(node))
                done[node] = plain.pick(plain.node("unset", (pin,)), pin, args[0])
            elif op == "row":
                done[node] = plain.node("verbatim", args, f"REAL(TABLE_ROW(table{data}, ({{}})[0]))")
            elif op == "cell":
                done[node] = plain.node("verbatim", args, f"table_cells(table{data[0]}, {{}}, {data[1]})")
            else:
                done[node] = plain.node(op, args, data)
        return Printer(plain, None).body([(form, done[node]) for form, node in statements])
