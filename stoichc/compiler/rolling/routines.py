"""A large model's functions as loops over tables: the Routine of `csrc/runtime/routines.h`."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.compiler.c_parts import definition
from stoichc.compiler.c_printer import literal
from stoichc.compiler.graph import Graph
from stoichc.compiler.rolling.kernels import Kernel
from stoichc.compiler.rolling.pieces import Cutting, Piece

_NUMBERS_A_LINE = 12
# As in csrc/runtime/routines.h.
_ROOM_PER_TERM = 2


class Sizes(NamedTuple):
    """How many inputs of each kind a model has."""

    states: int
    modes: int
    givens: int


class Routine(NamedTuple):
    """`hubs` and `entries` count those of its Jacobian. `layout` counts its slots, and `loops` are the kernels."""

    text: str
    hubs: int
    entries: int
    layout: dict[str, int]
    loops: list[Kernel]


def _array(declaration: str, cells: Sequence[str]) -> str:
    lines = (", ".join(cells[at : at + _NUMBERS_A_LINE]) for at in range(0, len(cells), _NUMBERS_A_LINE))
    return f"static const {declaration} = {{\n" + "".join(f"    {line},\n" for line in lines) + "};\n"


def _packed(tables: Iterable[list[list[int]]]) -> list[int]:
    """Column after column, as pairs of a count and a step from each number to the next."""
    steps = np.diff(np.concatenate([[0], *(np.array(table).T.ravel() for table in tables)]))
    starts = np.flatnonzero(np.diff(steps, prepend=steps[:1] + 1))
    pairs: list[int] = np.column_stack([np.diff(starts, append=len(steps)), steps[starts]]).ravel().tolist()
    return pairs


def kernel_definitions(names: Mapping[str, str]) -> list[str]:
    """`names` are by each kernel's body."""
    return [definition(f"KERNEL({name})", body.split("\n")) for body, name in names.items()]


class Routines:
    """Those of one library. They share their kernels, and their `constants`, which are nodes by their place in c."""

    def __init__(self, graph: Graph, sizes: Sizes) -> None:
        self.graph, self.sizes = graph, sizes
        self.constants: dict[int, int] = {}
        self.pruned_room = 0
        """How many doubles the pruned tables and their bundles of sums may take up, in c."""
        self._literals: dict[int, int] = {}
        self._kernels: dict[str, str] = {}

    def shared_text(self) -> str:
        """What must come before the routines. It is complete once they all have been made."""
        numbers = [literal(self.graph.data[node]) for node in self._literals]
        kernels = kernel_definitions(self._kernels)
        headers = [
            "runtime/routines.h",
            *["runtime/powers.h"] * any(body.startswith("powers(") for body in self._kernels),
        ]
        return "\n".join(
            [*(f'#include "{header}"' for header in headers), _array("double LITERALS[]", [*numbers, "0"]), *kernels]
        )

    def _named(self, kernel: Kernel, extra: str) -> str:
        return self._kernels.setdefault("\n".join(kernel.body(extra)), f"kernel{len(self._kernels)}")

    def _reserve(self, doubles: int) -> str:
        """Where they begin in c, after the constants and their sizes."""
        self.pruned_room += doubles
        return f"2 * CONSTANTS + {self.pruned_room - doubles}"

    def routine(
        self,
        name: str,
        roots: Sequence[int],
        free: Container[int] = (),
        extra: str = "",
        prepared: bool = True,
        pruned: bool = False,
        tables_only: bool = False,
    ) -> Routine:
        """`extra` is as for a Kernel, and `free` and `prepared` as for a Cutting.

        One that is `pruned` leaves out the terms of its long sums that the parameters make 0. Lanes want
        `tables_only`, as they have kernels of their own.
        """
        cutting = Cutting(self.graph, roots, prepared, free)
        loops, kernels = cutting.loops(), [Kernel(shape) for shape in cutting.shapes]
        layout, tables = self._tables(cutting, loops, len(roots), self.constants if prepared else self._literals)
        roles = [kernel.roles(extra == "partials", fixed_gates_only=tables_only) for kernel in kernels]
        numbers = len(loops) + sum(len(table) * len(table[0]) for table in tables)
        has_gates = any(k.adds and "GATE" in "".join(own) for k, own in zip(kernels, roles, strict=True))
        fields: dict[str, object] = {**layout, "has_sums": int(any(kernel.adds for kernel in kernels))}
        is_bundled = [shape.is_weighted_sum and not tables_only for shape in cutting.shapes]
        if pruned and has_gates:
            terms = sum(len(loop) for loop in loops if is_bundled[loop[0].shape])
            fields["is_pruned"] = 1
            fields["pruned_at"] = f"2 * ({self._reserve((numbers + 1) // 2)})"
            fields["bundles_at"] = self._reserve(_ROOM_PER_TERM * terms)
        shapes = [
            f"{{{'NULL' if tables_only or extra in ('sizes', 'changes') else self._named(kernel, '')}, "
            f"{self._named(kernel, extra) if extra else 'NULL'}, "
            f"{len(own) + 1}, (const char[]){{{', '.join(['0', *own])}}}, {int(bundled)}}}"
            for bundled, kernel, own in zip(is_bundled, kernels, roles, strict=True)
        ]
        fields |= {"loop_count": len(loops)} | {
            part: f"{name}_{part}" for part in ("shapes", "loops", "packed", "table")
        }
        text = [
            f"static const Shape {name}_shapes[] = {{\n"
            + "".join(f"    {one},\n" for one in shapes or ["{0}"])
            + "};\n",
            _array(f"Loop {name}_loops[]", [f"{{{loop[0].shape}, {len(loop)}}}" for loop in loops] or ["{0}"]),
            _array(f"int {name}_packed[]", [*map(str, _packed(tables)), "0"]),
            f"static int {name}_table[{numbers + 1}];\n",
            f"static const Routine {name} = {{\n" + "".join(f"    .{k} = {v},\n" for k, v in fields.items()) + "};\n",
            f"UNPACK({name})\n",
        ]
        entries = sum(len(loop) * "".join(roles[loop[0].shape]).count("VARIED") for loop in loops)
        return Routine("".join(text), len(cutting.stored), entries, layout, [kernels[loop[0].shape] for loop in loops])

    def _tables(
        self, cutting: Cutting, loops: list[list[Piece]], outputs: int, constants: dict[int, int]
    ) -> tuple[dict[str, int], list[list[list[int]]]]:
        """The counts of a Routine's slots; and for each loop, rows of a target and its operands."""
        graph, stored = self.graph, sorted(cutting.stored)
        inputs = {operand for piece in cutting.pieces for operand in piece.operands} - cutting.stored
        inputs = {node for node in inputs if node < 0 or not cutting.is_constant(node)}
        kinds = {"mode" if node < 0 else graph.ops[node] for node in inputs}
        states, modes, givens = self.sizes
        modes, givens = modes * ("mode" in kinds), givens * ("given" in kinds)
        first_output = states + 1 + len(stored)
        dt = first_output + outputs
        first = {"state": 0, "time": states, "dtime": dt, "mode": dt + 1, "given": dt + 1 + modes}
        slots = {node: slot for slot, node in enumerate(stored, states + 1)}
        for node in inputs:
            leaf = max(node, ~node)
            slots[node] = first[graph.ops[leaf]] + (graph.data[leaf] or 0)

        def row(piece: Piece) -> list[int]:
            return [
                slots[piece.target] if piece.target >= 0 else first_output + ~piece.target,
                *[slots[n] if n in slots else constants.setdefault(n, len(constants)) for n in piece.operands],
            ]

        layout = {"states": states, "stored": len(stored), "outputs": outputs, "modes": modes, "givens": givens}
        return layout, [list(map(row, loop)) for loop in loops]
