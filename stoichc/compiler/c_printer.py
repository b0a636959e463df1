"""Prints graph nodes as the statements of a C function. No name or text from the spec reaches it."""

import math
from collections import Counter
from collections.abc import Container, Sequence

from stoichc.compiler.graph import Graph
from stoichc.compiler.notation import sum_of

_LONGEST_INLINE = 72
_TERMS_A_LINE = 4
_SUM, _PRODUCT, _ATOM = range(3)
_LEAVES = {"state": "y", "given": "given", "dstate": "dy", "dgiven": "dgiven"}
_TESTS = {
    "less": "{0} < {1}",
    "at_most": "{0} <= {1}",
    "beats": "BEATS({0}, {1})",
    "unset": "IS_NAN({0})",
    "is": "{0} == {data}",
}
_RENAMED = {"size": "fabs", "round_down": "floor"}

Statement = tuple[str, int]
"""A format for one node, such as ("rate[0] = {};", node)."""


def literal(value: float) -> str:
    return repr(value) if math.isfinite(value) else "INFINITY" if value > 0 else "-INFINITY"


class Printer:
    """Values that depend on parameters alone become c[0], c[1], ..., where `constants` is given.

    A switch whose number is among the `loose` takes the branch that holds wherever its mode is NaN.
    """

    def __init__(
        self, graph: Graph, constants: dict[int, int] | None, choosing: bool = False, loose: Container[int] = ()
    ) -> None:
        self.graph, self.constants, self.choosing, self.loose = graph, constants, choosing, loose
        self.lines: list[str] = []
        self._texts: dict[int, tuple[str, int]] = {}
        self._temporaries = 0

    def _opens(self, node: int) -> bool:
        if self.graph.ops[node] == "mode":
            return self.choosing or self.graph.data[node] in self.loose
        return self.constants is None or self.graph.varies[node]

    def body(self, statements: Sequence[Statement]) -> list[str]:
        graph, roots = self.graph, [node for _, node in statements]
        nodes = graph.below(roots, self._opens)
        uses = Counter([*roots, *(arg for node in nodes if self._opens(node) for arg in graph.args[node])])
        for node in nodes:
            text, rank = self._expression(node)
            is_test = graph.ops[node] in _TESTS and self._opens(node)
            if graph.ops[node] == "mode" and self.choosing:
                self.lines.append(f"m[{graph.data[node]}] = {text};")
                text = f"m[{graph.data[node]}]"
            elif not is_test and (" " in text or "(" in text) and (uses[node] > 1 or len(text) > _LONGEST_INLINE):
                text, rank = self._temporary(text), _ATOM
            self._texts[node] = (text, rank)
        return self.lines + [form.format(self._stored(node)) for form, node in statements if form]

    def _stored(self, node: int) -> str:
        text = self._operand(node, _SUM)
        return text if self.graph.value(node) is None else f"REAL({text})"

    def _temporary(self, text: str) -> str:
        self._temporaries += 1
        self.lines.append(f"const real v{self._temporaries} = {text};")
        return f"v{self._temporaries}"

    def _operand(self, node: int, least: int) -> str:
        text, rank = self._texts[node]
        if self.graph.ops[node] in _TESTS and self._opens(node):
            return f"WHEN({text}, 1.0, 0.0)"
        return text if rank >= least else f"({text})"

    def _expression(self, node: int) -> tuple[str, int]:
        graph = self.graph
        op, args, data = graph.ops[node], graph.args[node], graph.data[node]
        if op == "const":
            return literal(data), _ATOM if data >= 0 else _PRODUCT
        if self.constants is not None and not graph.varies[node]:
            return f"c[{self.constants.setdefault(node, len(self.constants))}]", _ATOM
        if op in _LEAVES:
            return f"{_LEAVES[op]}[{data}]", _ATOM
        if op in ("time", "dtime"):
            return "t" if op == "time" else "dt", _ATOM
        if op == "mode":
            mode = f"m[{data}]"
            if self._opens(node):
                return f"WHEN(IS_NAN({mode}), {self._operand(args[0], _SUM)}, {mode})", _ATOM
            return mode, _ATOM
        if op == "add":
            return self._sum(args), _SUM
        if op == "neg":
            text = self._operand(args[0], _PRODUCT)
            return f"-({text})" if text.startswith("-") else f"-{text}", _PRODUCT
        if op in ("mul", "div"):
            sign = "*" if op == "mul" else "/"
            return f"{self._operand(args[0], _PRODUCT)} {sign} {self._operand(args[1], _ATOM)}", _PRODUCT
        if op == "pick":
            return self._pick(*args), _ATOM
        operands = [self._stored(arg) for arg in args]
        if op == "verbatim":
            return data.format(*operands), _ATOM
        if op == "row":
            return f"TABLE_ROW(table{data}, {operands[0]})", _ATOM
        if op == "cell":
            if graph.ops[args[0]] == "mode" and not self._opens(args[0]):
                return f"PINNED_CELL(table{data[0]}, m, {graph.data[args[0]]}, {data[1]})", _ATOM
            return f"TABLE_CELL(table{data[0]}, {operands[0]}, {data[1]})", _ATOM
        if op in _TESTS:
            return _TESTS[op].format(*operands, data=f"{data}.0"), _SUM
        return f"{_RENAMED.get(op, op).upper()}({', '.join(operands)})", _ATOM

    def _pick(self, selector: int, if_zero: int, otherwise: int) -> str:
        first, second = self._operand(if_zero, _SUM), self._operand(otherwise, _SUM)
        if self.graph.ops[selector] == "beats" and self.graph.args[selector] == (otherwise, if_zero):
            return f"LEAST({self._stored(otherwise)}, {self._stored(if_zero)})"
        if self.graph.ops[selector] == "is":
            mode = self._operand(self.graph.args[selector][0], _SUM)
            return f"IF_EQUAL({mode}, {self.graph.data[selector]}.0, {second}, {first})"
        if self.graph.ops[selector] in _TESTS and self._opens(selector):
            return f"WHEN({self._texts[selector][0]}, {second}, {first})"
        return f"IF_EQUAL({self._operand(selector, _SUM)}, 0.0, {first}, {second})"

    def _sum(self, args: tuple[int, ...]) -> str:
        """Long sums are added up in groups: shorter lines, and less round-off."""
        terms = [self._operand(arg, _PRODUCT) for arg in args]
        while len(terms) > 2 * _TERMS_A_LINE:
            groups = range(0, len(terms), _TERMS_A_LINE)
            terms = [self._temporary(f"REAL({sum_of(terms[at : at + _TERMS_A_LINE])})") for at in groups]
        return sum_of(terms)
