"""The C functions of a large model that is indexed by hand, rolled into loops over tables."""

from collections.abc import Container, Sequence

from stoichc.compiler import c_parts
from stoichc.compiler.c_parts import POINT
from stoichc.compiler.program import Program, Source, given_count
from stoichc.compiler.rewriting.kinks import loose_switches
from stoichc.compiler.rolling.factoring import factored
from stoichc.compiler.rolling.routines import Routines, Sizes
from stoichc.compiler.safeguards.fences import fences
from stoichc.compiler.safeguards.pulses import coarseness
from stoichc.compiler.system import System

# Up to these, formulas that are written out in full compile quickly, and a dense Jacobian costs little.
_MOST_STATES, _MOST_NODES = 40, 2000
_AT = "(Inputs){.t = t, .y = y, .m = m}"
_OUT = f"{POINT}, real *restrict out"

# By name: the arguments of each of the Model's functions, and its lines. c has the constants, then the sizes of
# their terms, then the pruned tables.
_FUNCTIONS = {
    "prepare": (
        "const real *given, real *c",
        "routine_extras(&prepare, (Inputs){.given = given}, NULL, LITERALS, LITERALS, c, c + CONSTANTS);",
        *(f"routine_prune(&{name}, c);" for name in ("rates", "guards", "fences")),
    ),
    **{
        name: (_OUT, f"routine_values(&{name}, {_AT}, c, out, NULL);")
        for name in ("rates", "guards", "fences", "outputs", "triggers")
    },
    "choose": ("real t, const real *y, const real *c, real *m", f"routine_values(&choose, {_AT}, c, m, NULL);"),
    "pattern": ("const real *c, int *row, int *column", "return routine_pattern(&rates, c, row, column);"),
    "entries": (f"{POINT}, real *rate, real *value", f"routine_values(&rates, {_AT}, c, rate, value);"),
    "jacobian": (
        f"{POINT}, real *rate, real *jacobian",
        "jacobian_from_triplets(stoichc_model(), t, y, c, m, rate, jacobian);",
    ),
    "magnitudes": (_OUT, f"routine_extras(&magnitudes, {_AT}, NULL, c, c + CONSTANTS, NULL, out);"),
    "coarseness": (
        f"{POINT}, real dt, real *out",
        "routine_values(&coarseness, (Inputs){.t = t, .dt = dt, .y = y, .m = m}, c, out, NULL);",
    ),
    "guard_slopes": (
        f"{POINT}, real dt, const real *dy, real *out",
        f"routine_extras(&guard_slopes, {_AT}, &(Inputs){{.t = dt, .y = dy}}, c, NULL, NULL, out);",
    ),
}


def is_large(program: Program) -> bool:
    graph = program.graph
    if len(program.rates) > _MOST_STATES:
        return True
    return sum(graph.varies[node] for node in graph.below(program.rates)) > _MOST_NODES


def _routines(system: System, program: Program) -> Routines:
    return Routines(
        program.graph.copy(), Sizes(len(system.states), len(program.switches), given_count(system, program))
    )


def _function(name: str, arguments: str, *lines: str) -> str:
    result = "int" if name == "pattern" else "void"
    return c_parts.definition(f"static {result} model_{name}({arguments})", lines)


def emit(system: System, program: Program) -> Source:
    """It has no `equations`, as none compile for a vector of runs."""
    made, loose = _routines(system, program), loose_switches(program.switches)
    graph, guards = made.graph, [switch.guard for switch in program.switches]
    watched, coarse = fences(system, program, graph), coarseness(system, program, graph)

    def routine(name: str, roots: Sequence[int], extra: str = "", free: Container[int] = loose) -> str:
        return made.routine(name, roots, free, extra, pruned=name in ("guards", "fences")).text

    rates = made.routine("rates", factored(graph, program.rates), loose, "partials", pruned=True)
    routines = [
        rates.text,
        routine("fences", [fence.node for fence in watched]),
        routine("guards", guards),
        routine("choose", [switch.mode for switch in program.switches], free=range(len(guards))),
        routine("coarseness", [coarse]),
        routine("outputs", program.outputs),
        routine("triggers", program.triggers),
        routine("guard_slopes", guards if program.surfaces else [], "changes"),
        routine("magnitudes", [*program.rates, *guards, *program.outputs], "sizes"),
    ]
    events = c_parts.events(system, program, graph, made.constants)
    routines.append(made.routine("prepare", list(made.constants), extra="sizes", prepared=False).text)
    sizes = c_parts.sizes(system, program, watched, coarse != graph.zero) | {
        "JACOBIAN_ROWS": len(system.states),
        "CONSTANTS": len(made.constants),
    }
    sparse = {"hubs": rates.hubs, "most_entries": rates.entries, "pattern": "model_pattern", "entries": "model_entries"}
    parts = [
        '#include "runtime/triplets.h"\n',
        c_parts.enum(sizes),
        *c_parts.kinds(system, program, watched, loose),
        *c_parts.tables(system),
        made.shared_text(),
        *routines,
        *(_function(name, *rest) for name, rest in _FUNCTIONS.items()),
        *events,
        c_parts.descriptor(system, program, 2 * len(made.constants) + made.pruned_room, **sparse),
    ]
    return Source("", "\n".join(parts))


def emit_tangent(system: System, program: Program) -> str:
    made = _routines(system, program)
    roots = [*program.rates, *(switch.guard for switch in program.switches), *program.outputs]
    routine = made.routine("tangent", roots, extra="changes", prepared=False)
    lines = [
        "Inputs point = {.t = t, .y = y, .m = m, .given = given}, direction = {.t = dt, .y = dy, .given = dgiven};",
        "routine_extras(&tangent, point, &direction, LITERALS, NULL, NULL, out);",
    ]
    return "\n".join([*c_parts.tables(system), made.shared_text(), routine.text, c_parts.tangent(lines)])
