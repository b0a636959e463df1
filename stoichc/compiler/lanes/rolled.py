"""A large model for lanes: loops over tables, as in `rolling/`, with a vector of runs in each slot."""

from collections.abc import Container, Sequence

from stoichc.compiler import c_parts, derivatives
from stoichc.compiler.c_parts import POINT
from stoichc.compiler.graph import Graph
from stoichc.compiler.lanes import turns, watching
from stoichc.compiler.program import Program, given_count
from stoichc.compiler.rolling.factoring import factored
from stoichc.compiler.rolling.kernels import Kernel
from stoichc.compiler.rolling.routines import Routines, Sizes, kernel_definitions
from stoichc.compiler.safeguards.fences import fences
from stoichc.compiler.safeguards.pulses import coarseness
from stoichc.compiler.system import System

# A slot is a vector on a thread's stack, and a constant is one in each thread's memory.
_MOST_SLOTS, _MOST_CONSTANTS = 3000, 200_000
# More shapes than this take longer to build than they are likely to save.
_MOST_KERNELS = 150
_EXPLICIT_FENCES = ("BUDGET", "POLE", "CENTRE")


class _LaneRoutines(Routines):
    """Their text is that of the tables. The vector loops that run them are gathered apart."""

    def __init__(self, graph: Graph, sizes: Sizes) -> None:
        super().__init__(graph, sizes)
        self.names: list[str] = []
        self.tables: list[str] = []
        self.loops: list[str] = []
        self.lane_kernels: dict[str, str] = {}
        self.most_slots = 0

    def for_lanes(self, name: str, roots: Sequence[int], free: Container[int] = ()) -> str:
        """Gives the lines that run it, and leave its outputs at `found`."""
        made = self.routine(name, roots, free, pruned=True, tables_only=True)
        layout = made.layout
        cells = [f"{{{self._lane_kernel(kernel)}, {len(kernel.operands) + 1}}}" for kernel in made.loops]
        counts = [len(self.names), *(layout[part] for part in ("states", "stored", "outputs", "modes")), len(cells)]
        self.names.append(name)
        self.tables.append(made.text)
        self.loops += [
            f"static const LaneLoop {name}_loops[] = {{{', '.join(cells or ['{0}'])}}};",
            f"static const LaneRoutine {name}_routine = {{{', '.join(map(str, counts))}, {name}_loops}};",
        ]
        slots = sum(counts[1:-1]) + 2
        self.most_slots = max(self.most_slots, slots)
        dt = "dt" if name == "coarseness" else "t"
        return f"real v[{slots}];\n    const real *found = run_routine(&{name}_routine, t, {dt}, y, c, m, v);"

    def _lane_kernel(self, kernel: Kernel) -> str:
        return self.lane_kernels.setdefault("\n".join(kernel.lane_body()), f"kernel{len(self.lane_kernels)}")


def _without_static_switches(program: Program) -> Program:
    """A web may have one for each link. Unpinned, they are worked out with the constants."""
    graph = program.graph.copy()
    kept = [switch for switch in program.switches if not switch.static]
    numbers = {graph.data[switch.mode]: number for number, switch in enumerate(kept)}

    def rule(node: int, args: tuple[int, ...]) -> int:
        if graph.ops[node] != "mode":
            return graph.rebuild(node, args)
        return graph.node("mode", args, numbers[graph.data[node]]) if graph.data[node] in numbers else args[0]

    of_switches = (node for switch in kept for node in (switch.mode, switch.guard))
    new = graph.rewrite([*program.computed.values(), *of_switches], rule)
    return program._replace(
        graph=graph,
        rates=tuple(new[node] for node in program.rates),
        outputs=tuple(new[node] for node in program.outputs),
        triggers=tuple(new[node] for node in program.triggers),
        computed={written: new[node] for written, node in program.computed.items()},
        switches=tuple(switch._replace(mode=new[switch.mode], guard=new[switch.guard]) for switch in kept),
    )


def _function(name: str, arguments: str, *lines: str) -> str:
    return c_parts.definition(f"OUT_OF_LINE void model_{name}({arguments})", lines)


def emit(system: System, program: Program, window: bool) -> tuple[str, str] | None:
    """The head and the tables of a KernelSource. None if the model is too large or too irregular to gain."""
    program = _without_static_switches(program)
    graph, switches, states = program.graph, program.switches, len(system.states)
    made = _LaneRoutines(graph, Sizes(states, len(switches), given_count(system, program)))
    watched = [fence for fence in fences(system, program, graph) if fence.kind in _EXPLICIT_FENCES]
    coarse, waits = coarseness(system, program, graph), turns.waits(graph, switches)
    values = program.outputs[: len(system.values)] if window else ()

    def function(name: str, roots: Sequence[int], more: str = "") -> str:
        lines = [made.for_lanes(name, roots), f"copy_outputs(out, found, {len(roots)});"] if roots else []
        return _function(name, f"{POINT}, {more}real *out", *lines)

    # The fences are divisors within the rates, so they come at no cost with those.
    both = made.for_lanes("rates", factored(graph, [*program.rates, *(fence.node for fence in watched)]))
    to_rates, to_fences = "copy_outputs(rate, found, STATES);", "copy_outputs(out, found + STATES, FENCES);"
    choose = made.for_lanes("choose", [switch.mode for switch in switches], range(len(switches)))
    functions = [
        _function("rates", f"{POINT}, real *rate", both, to_rates),
        _function("fences", f"{POINT}, real *out", *[both, to_fences] * bool(watched)),
        _function("rates_and_fences", f"{POINT}, real *rate, real *out", both, to_rates, to_fences),
        _function(
            "choose", "real t, const real *y, const real *c, real *m", choose, "copy_outputs(m, found, SWITCHES);"
        ),
        _function("pin_rows", "real *m"),
        function("guards", [switch.guard for switch in switches]),
        function("coarseness", [coarse], "real dt, "),
        function("waits", list(waits.values())),
        function("triggers", program.triggers),
        function("values", factored(graph, values)),
        function("value_sizes", derivatives.magnitudes(graph, values)),
        c_parts.fire(system, program, graph, made.constants),
    ]
    if made.most_slots > _MOST_SLOTS or len(made.constants) > _MOST_CONSTANTS or len(made.lane_kernels) > _MOST_KERNELS:
        return None
    # One more, which says that a pattern has been pruned.
    constants = len(made.constants) + 1
    sizes = c_parts.sizes(system, program, watched, coarse != graph.zero) | {
        "MODES": len(switches),
        "JACOBIAN_ROWS": 0,
        "LANE_CONSTANTS": len(made.constants),
        "PATTERN_DOUBLES": 2 * constants + made.pruned_room,
    }
    head = [
        c_parts.enum(sizes),
        '#include "lanes/rolled.h"',
        *c_parts.kinds(system, program, watched, ()),
        *watching.declarations(system, graph, switches, waits),
        *c_parts.tables(system),
        *kernel_definitions(made.lane_kernels),
        *made.loops,
        *functions,
    ]
    return "\n".join(head), _tables(made, constants)


def _tables(made: _LaneRoutines, constants: int) -> str:
    prepare = made.routine("prepare", list(made.constants), prepared=False).text
    return "\n".join(
        [
            c_parts.enum({"CONSTANTS": constants}),
            made.shared_text(),
            *made.tables,
            prepare,
            f"static const Routine *const ROUTINES[] = {{{', '.join(f'&{name}' for name in made.names)}}};",
            c_parts.function(
                "What depends on the parameters alone.",
                "void rolled_prepare(const double *given, double *c)",
                ["routine_values(&prepare, (Inputs){.given = given}, LITERALS, c, NULL);"],
            ),
            c_parts.function(
                "Keeps the rows that the pattern has a part for.",
                "void rolled_prune(double *pattern)",
                [f"routine_prune(&{name}, pattern);" for name in made.names],
            ),
            c_parts.function(
                "The counts of a routine's loops, and then their rows.",
                "const int *rolled_table(int routine, const double *pattern)",
                ["return table_for(ROUTINES[routine], pattern);"],
            ),
        ]
    )
