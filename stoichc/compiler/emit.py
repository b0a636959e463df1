"""The model's own C functions, written out in full. `csrc/api.h` says what each must do."""

from stoichc.compiler import c_parts, derivatives
from stoichc.compiler.c_parts import POINT, fill
from stoichc.compiler.c_printer import Printer, Statement
from stoichc.compiler.graph import Graph
from stoichc.compiler.lanes import written
from stoichc.compiler.program import Program, Source
from stoichc.compiler.rewriting.kinks import loose_switches
from stoichc.compiler.rolling import emit as rolled
from stoichc.compiler.safeguards.fences import fences
from stoichc.compiler.safeguards.pulses import coarseness
from stoichc.compiler.system import System


def _jacobian(graph: Graph, jacobian: derivatives.Jacobian, states: int) -> list[Statement]:
    statements: list[Statement] = []
    for row, gradient in (*enumerate(jacobian.hubs, states), *enumerate(jacobian.rows)):
        for column, node in sorted(gradient.items()):
            if column > states:
                statements.append((f"add_row(ROW({row}), {{}}, ROW({column - 1}));", node))
            elif node != graph.zero:
                statements.append((f"ROW({row})[{column}] = {{}};", node))
    return statements


def emit(system: System, program: Program) -> Source:
    if rolled.is_large(program):
        return rolled.emit(system, program)
    graph, states = program.graph.copy(), len(system.states)
    constants: dict[int, int] = {}
    guards = [switch.guard for switch in program.switches]
    jacobian = derivatives.jacobian(graph, program.rates, states)
    loose = loose_switches(program.switches)

    def function(comment: str, name: str, result: str, statements: list[Statement], *first: str) -> str:
        lines = Printer(graph, constants, loose=loose).body(statements)
        return c_parts.function(comment, f"EQUATION void model_{name}({POINT}, {result})", [*first, *lines])

    rates = fill("rate", program.rates)
    watched, coarse = fences(system, program, graph), coarseness(system, program, graph)
    functions = [
        function("Rates of change; per capita for a species with no supply.", "rates", "real *restrict rate", rates),
        function(
            "Each is at least 0 while its switch's mode is the true one.",
            "guards",
            "real *restrict guard",
            fill("guard", guards),
        ),
        c_parts.function(
            "Sets each mode that is NaN to the branch that holds.",
            "EQUATION void model_choose(real t, const real *y, const real *c, real *restrict m)",
            Printer(graph, constants, choosing=True).body([("", switch.mode) for switch in program.switches]),
        ),
        function(
            "The rates, and their derivatives by each state and by time.",
            "jacobian",
            "real *restrict rate, real *restrict jacobian",
            rates + _jacobian(graph, jacobian, states),
            "clear_rows(jacobian);",
        ),
        function(
            "Divisors, budgets and the like, whose signs a step must mind.",
            "fences",
            "real *restrict out",
            fill("out", [fence.node for fence in watched]),
        ),
        function(
            "Above 1 if a step of dt could pass over a pulse.",
            "coarseness",
            "real dt, real *restrict out",
            fill("out", [coarse]),
        ),
    ]
    sizes = c_parts.sizes(system, program, watched, coarse != graph.zero) | {
        "JACOBIAN_ROWS": states + len(jacobian.hubs)
    }
    header = [
        c_parts.enum(sizes),
        *c_parts.kinds(system, program, watched, loose),
        '#include "runtime/rows.h"\n',
        *c_parts.tables(system),
    ]
    lanes = written.emit(system, program, graph, constants)
    everything = derivatives.magnitudes(graph, [*program.rates, *guards, *program.outputs])
    scalar = [
        function(
            "Derived values, then the checks on budgets.", "outputs", "real *restrict out", fill("out", program.outputs)
        ),
        function(
            "The size of the terms in each rate, guard and output.",
            "magnitudes",
            "real *restrict out",
            fill("out", everything),
        ),
        function(
            "Whether each event's condition holds.", "triggers", "real *restrict out", fill("out", program.triggers)
        ),
        function(
            "The change in each guard along (dt, dy), if a run can slide.",
            "guard_slopes",
            "real dt, const real *dy, real *restrict out",
            fill("out", derivatives.tangents(graph, guards, ("state", "time")) if program.surfaces else []),
        ),
        *c_parts.events(system, program, graph, constants),
        c_parts.function(
            "What depends on the parameters alone.",
            "EQUATION void model_prepare(const real *given, real *restrict c)",
            Printer(graph, None).body(fill("c", list(constants))),
        ),
        c_parts.descriptor(system, program, len(constants)),
    ]
    return Source("\n".join(header + functions), "\n".join(scalar), lanes)


def emit_tangent(system: System, program: Program) -> str:
    """Derivatives by parameter. Few commands need them, so they are built apart."""
    if rolled.is_large(program):
        return rolled.emit_tangent(system, program)
    graph = program.graph.copy()
    roots = [*program.rates, *(switch.guard for switch in program.switches), *program.outputs]
    lines = Printer(graph, None).body(fill("out", derivatives.tangents(graph, roots)))
    return "".join(c_parts.tables(system)) + c_parts.tangent(lines)
