"""The C loop that works out one shape of formula for each row of a table. `csrc/runtime/routines.h` runs these."""

from typing import NamedTuple

from stoichc.compiler import derivatives
from stoichc.compiler.c_printer import Printer, Statement
from stoichc.compiler.graph import Graph
from stoichc.compiler.rolling.pieces import OPERANDS, Shape


class Operand(NamedTuple):
    """`leaf` stands for it in the kernel's graph."""

    kind: str
    leaf: int


class Kernel:
    """In its graph, the moving operands are the states, and the others the givens."""

    def __init__(self, shape: Shape) -> None:
        graph = self.graph = Graph()
        self.adds, self.is_power = shape.adds, shape.is_power
        self.operands: list[Operand] = []
        self._moving = 0
        nodes: list[int] = []
        for op, steps, data in shape.steps:
            args = tuple(nodes[step] for step in steps)
            if op in OPERANDS:
                number = self._moving if op == "moving" else len(self.operands) - self._moving
                nodes.append(graph.node("state" if op == "moving" else "given", (), number))
                self.operands.append(Operand(op, nodes[-1]))
                self._moving += op == "moving"
            elif op == "mode":
                nodes.append(graph.pick(graph.node("unset", args[1:]), args[1], args[0]))
            else:
                nodes.append(graph.node(op, args, data))
        self.result = nodes[-1]

    def _partials(self) -> dict[int, int]:
        """By the leaf of each operand that has one, in their order."""
        [gradient] = derivatives.jacobian(self.graph, [self.result], self._moving, hubs_allowed=False).rows
        found = {self.graph.node("state", (), column): node for column, node in sorted(gradient.items())}
        return {leaf: node for leaf, node in found.items() if node != self.graph.zero}

    def _gates(self) -> set[int]:
        """The leaves whose being 0 makes the result 0."""
        graph, leaves = self.graph, {operand.leaf for operand in self.operands}
        gates: dict[int, set[int]] = {}
        for node in graph.below([self.result]):
            op, args = graph.ops[node], graph.args[node]
            if op in ("mul", "div", "neg"):
                gates[node] = gates[args[0]] | gates[args[op == "mul"]]
            elif op == "add":
                gates[node] = leaves.intersection(*(gates[arg] for arg in args))
            elif op == "pick":
                gates[node] = gates[args[1]] & (gates[args[0]] | gates[args[2]])
            else:
                gates[node] = leaves if node == graph.zero else leaves & {node}
        return gates[self.result]

    def _fixed_gates(self) -> set[int]:
        return self._gates() & {leaf for kind, leaf in self.operands if kind == "constant"}

    def roles(self, with_partials: bool, fixed_gates_only: bool = False) -> list[str]:
        """For each operand, its flags in routines.h."""
        gates = self._fixed_gates() if fixed_gates_only else self._gates()
        partials = self._partials() if with_partials else {}
        return [
            " | ".join(["FIXED"] * (kind == "constant") + ["GATE"] * (leaf in gates) + ["VARIED"] * (leaf in partials))
            or "0"
            for kind, leaf in self.operands
        ]

    def body(self, extra: str) -> list[str]:
        """Besides the values, it gives their `partials`, `sizes` or `changes`, as `extra` says."""
        if self.is_power and not extra:
            base, exponent = ("c" if kind == "constant" else "v" for kind, _ in self.operands)
            return [f"powers(count, at, v, {base}, {exponent});"]
        graph, store = self.graph, "[at[0]] += {};" if self.adds else "[at[0]] = {};"
        statements: list[Statement] = [("sum += {};" if self.adds else "v[at[0]] = {};", self.result)]
        if extra == "partials":
            statements += [("*w++ = {};", node) for node in self._partials().values()]
        elif extra == "changes":
            statements.append((f"w{store}", derivatives.tangents(graph, [self.result], ("state",))[0]))
        elif extra == "sizes":
            known = {leaf: graph.node(f"d{graph.ops[leaf]}", (), graph.data[leaf]) for _, leaf in self.operands}
            statements.append((f"w{store}", derivatives.magnitudes(graph, [self.result], known)[0]))
        return self._loop(statements)

    def lane_body(self) -> list[str]:
        """For `csrc/lanes/rolled.h`. It gives exactly 0 in a lane whose constants would have it pruned."""
        if self.is_power and [kind == "constant" for kind, _ in self.operands] == [False, True]:
            return ["lane_powers(count, at, v, c);"]
        graph, result = self.graph, self.result
        for gate in sorted(self._fixed_gates()):
            result = graph.pick(gate, graph.zero, result)
        return self._loop([("sum += {};" if self.adds else "v[at[0]] = {};", result)])

    def _loop(self, statements: list[Statement]) -> list[str]:
        graph = self.graph
        used = {graph.ops[node] for node in graph.below(node for _, node in statements)}
        loads = []
        for op, array, varying, fixed in (
            ("state", "y", "v[at[{}]]", ""),
            ("given", "given", "v[at[{}]]", "c[at[{}]]"),
            ("dstate", "dy", "w[at[{}]]", ""),
            ("dgiven", "dgiven", "w[at[{}]]", "FABS(c_sizes[at[{}]])"),
        ):
            cells = [
                (fixed if kind == "constant" else varying).format(column)
                for column, (kind, leaf) in enumerate(self.operands, 1)
                if op.endswith(graph.ops[leaf])
            ]
            loads += [f"const real {array}[] = {{{', '.join(cells)}}};"] * (op in used)
        lines = [*loads, *Printer(graph, None).body(statements)]
        loop = "EACH_TERM" if self.adds else "EACH_ROW"
        return [f"{loop}({len(self.operands) + 1},", *(f"    {line}" for line in lines), ")"]
