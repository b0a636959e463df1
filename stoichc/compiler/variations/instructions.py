"""Graph nodes as the instructions of csrc/derivatives/instructions.h, to be run one by one or compiled."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stoichc.compiler.c_parts import definition
from stoichc.compiler.graph import Graph
from stoichc.compiler.variations.changes import WIDE_SEEDS

# In the order of csrc/derivatives/formula.c. The wide ones work on a lane for each direction.
OPERATIONS = (
    *"const given state time mode vstate vtime add sub neg mul times div pow exp log log10 sqrt".split(),
    *"sin cos tan tanh size round_down pick is less at_most beats unset row cell".split(),
    *"zero dgiven dstate dtime dvstate wide_add wide_sub wide_neg wide_mul wide_times wide_pick".split(),
    *"put_value put_change".split(),
)
_CODES = {name: code for code, name in enumerate(OPERATIONS)}
_VARYING_LEAVES = ("state", "time", "mode", "vstate", "vtime", "dstate", "dtime", "dvstate")


class Register(NamedTuple):
    """A `fixed` one depends on the parameters alone, and keeps its value throughout a run."""

    number: int
    wide: bool
    fixed: bool


class Instruction(NamedTuple):
    """Its operands are registers, or plain numbers such as that of a state."""

    operation: str
    target: Register | None
    operands: tuple[Register | int, ...]


class Instructions:
    """Those that work out `values` and `changes`, which are nodes by their place in the result.

    `tables` has where each forcing's cells begin, and its number of rows.
    """

    def __init__(
        self, graph: Graph, values: Mapping[int, int], changes: Mapping[int, int], tables: Sequence[tuple[int, int]]
    ) -> None:
        self.fixed: list[Instruction] = []
        self.varying: list[Instruction] = []
        self.numbers: list[float] = []
        self._graph, self._tables = graph, tables
        self._held: dict[int, Register] = {}
        self._zero = self._emit("zero", wide=True)
        roots = [*values.values(), *changes.values()]
        nodes = graph.below(roots, lambda node: graph.ops[node] != "mode")
        # A sum subtracts, so a negation is needed only where something else reads it.
        needed = {*roots, *(arg for node in nodes if graph.ops[node] != "add" for arg in graph.args[node])}
        for node in nodes:
            if graph.ops[node] != "neg" or node in needed:
                self._held[node] = self._work_out(node)
        self.varying += [Instruction("put_value", None, (self._held[node], at)) for at, node in values.items()]
        self.varying += [Instruction("put_change", None, (self._wide(node), at)) for at, node in changes.items()]

    def _emit(self, operation: str, *operands: Register | int, wide: bool = False) -> Register:
        fixed = operation not in _VARYING_LEAVES and all(one.fixed for one in operands if isinstance(one, Register))
        target = Register(len(self.fixed) + len(self.varying), wide, fixed)
        (self.fixed if fixed else self.varying).append(Instruction(operation, target, operands))
        return target

    def _wide(self, node: int) -> Register:
        return self._zero if node == self._graph.zero else self._held[node]

    def _work_out(self, node: int) -> Register:
        op, args, data = self._graph.ops[node], self._graph.args[node], self._graph.data[node]
        if op == "const":
            self.numbers.append(data)
            return self._emit(op, len(self.numbers) - 1)
        if op == "mode" or not args:
            return self._emit(op, data or 0, wide=op in WIDE_SEEDS)
        if op == "add":
            return self._sum(args)
        operands = [self._held[arg] for arg in args]
        if op == "pick" and any(one.wide for one in operands):
            return self._emit("wide_pick", operands[0], *map(self._wide, args[1:]), wide=True)
        if any(one.wide for one in operands):
            return self._emit(f"wide_{op}", *sorted(operands, key=lambda one: one.wide), wide=True)
        if op == "row":
            return self._emit(op, *operands, *self._tables[data])
        if op == "cell":
            return self._emit(op, *operands, self._tables[data[0]][0] + data[1])
        return self._emit(op, *operands, *([data] if op == "is" else []))

    def _sum(self, args: tuple[int, ...]) -> Register:
        graph = self._graph
        signed = [(True, graph.args[arg][0]) if graph.ops[arg] == "neg" else (False, arg) for arg in args]
        terms = [(is_negative, self._held[node]) for is_negative, node in signed]
        (is_negative, total), *others = sorted(terms, key=lambda term: (not term[1].fixed, term[0]))
        prefix, wide = "wide_" * total.wide, total.wide
        if is_negative:
            total = self._emit(f"{prefix}neg", total, wide=wide)
        for is_negative, term in others:
            total = self._emit(prefix + ("sub" if is_negative else "add"), total, term, wide=wide)
        return total

    def rows(self) -> tuple[list[tuple[int, ...]], list[int]]:
        """Rows of (operation, target, a, b, c), and how many plain and wide registers they use.

        The fixed registers come first, in order. The others are used again once they have been read for the last time.
        """
        last_read = {one: at for at, row in enumerate(self.varying) for one in row.operands}
        places: dict[Register, int] = {}
        counts, rows = [0, 0], []
        spare: list[list[int]] = [[], []]
        for at, (operation, target, operands) in enumerate([*self.fixed, *self.varying], -len(self.fixed)):
            read = [places[one] if isinstance(one, Register) else one for one in operands]
            for one in dict.fromkeys(operands):
                if isinstance(one, Register) and not one.fixed and last_read[one] == at:
                    spare[one.wide].append(places[one])
            if target and spare[target.wide]:
                places[target] = spare[target.wide].pop()
            elif target:
                places[target] = counts[target.wide]
                counts[target.wide] += 1
            rows.append((_CODES[operation], places[target] if target else 0, *read, *[0] * (3 - len(read))))
        return rows, counts

    def printed(self, comment: str, head: str) -> str:
        """A C function that does the varying part. `head` is all that goes before its arguments."""
        names: dict[Register | int | None, str] = {}
        counts = [0, 0]
        for _, target, _ in self.fixed:
            assert target
            names[target] = f"{'wide' if target.wide else 'plain'}[{counts[target.wide]}]"
            counts[target.wide] += 1
        lines = ["const double *plain = at->plain;", "const Lanes *wide = at->wide;", "(void)plain, (void)wide;"]
        for operation, target, operands in self.varying:
            call = f"DO_{operation.upper()}({', '.join(names.get(one) or str(one) for one in operands)});"
            if target:
                names[target] = f"v{target.number}"
            lines.append(f"const {'Lanes' if target.wide else 'double'} {names[target]} = {call}" if target else call)
        return f"/* {comment} */\n" + definition(f"{head}(const Operands *restrict at)", lines)
