"""The model's own C functions. `csrc/model.h` says what each must do."""

from stoichc.compiler import derivatives
from stoichc.compiler.c_printer import Printer, Statement
from stoichc.compiler.graph import Graph
from stoichc.compiler.program import Program, Source
from stoichc.compiler.system import System

_POINT = "real t, const real *y, const real *c, const real *m"
_LONGEST_OPTIMISED = 30_000
_KINDS = {"species": "SUPPLIED", "quota": "QUOTA", "pool": "POOL", "state": "PLAIN"}


def _function(comment: str, signature: str, lines: list[str]) -> str:
    body = "".join(f"    {line}\n" for line in lines)
    signature = "LARGE " * (len(body) > _LONGEST_OPTIMISED) + signature
    return f"/* {comment} */\n{signature}\n{{\n{body}}}\n"


def _fill(array: str, nodes: list[int] | tuple[int, ...]) -> list[Statement]:
    return [(f"{array}[{index}] = {{}};", node) for index, node in enumerate(nodes)]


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
    graph, states = program.graph.copy(), len(system.states)
    constants: dict[int, int] = {}
    guards = [switch.guard for switch in program.switches]
    jacobian = derivatives.jacobian(graph, program.rates, states)

    def function(comment: str, name: str, result: str, statements: list[Statement], *first: str) -> str:
        lines = Printer(graph, constants).body(statements)
        return _function(comment, f"EQUATION void model_{name}({_POINT}, {result})", [*first, *lines])

    rates = _fill("rate", program.rates)
    functions = [
        function("Rates of change; per capita for a species with no supply.", "rates", "real *restrict rate", rates),
        function(
            "Each is at least 0 while its switch's mode is the true one.",
            "guards",
            "real *restrict guard",
            _fill("guard", guards),
        ),
        _function(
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
    ]
    flags = [" | ".join(["0"] + ["JUMP"] * s.jump + ["TIMED"] * s.timed) for s in program.switches]
    kinds = ["PER_CAPITA" if state.per_capita else _KINDS[state.kind] for state in system.states]
    sizes = {
        "STATES": states,
        "SWITCHES": len(guards),
        "JACOBIAN_ROWS": states + len(jacobian.hubs),
        "EQUATION_CONSTANTS": len(constants),
        "DEPENDS_ON_TIME": int(program.timed),
    }
    header = [
        "enum {" + "".join(f"\n    {name} = {size}," for name, size in sizes.items()) + "\n};",
        f"static const char STATE_KIND[] = {{{', '.join(kinds)}}};",
        f"static const char SWITCH_KIND[] = {{{', '.join([*flags, '0'])}}};",
        '#include "rows.h"\n',
    ]
    everything = derivatives.magnitudes(graph, [*program.rates, *guards, *program.outputs])
    scalar = [
        function(
            "Derived values, then the checks on budgets.",
            "outputs",
            "real *restrict out",
            _fill("out", program.outputs),
        ),
        function(
            "The size of the terms in each rate, guard and output.",
            "magnitudes",
            "real *restrict out",
            _fill("out", everything),
        ),
        _function(
            "What depends on the parameters alone.",
            "EQUATION void model_prepare(const real *given, real *restrict c)",
            Printer(graph, None).body(_fill("c", list(constants))),
        ),
        _descriptor(system, program, len(constants)),
    ]
    return Source("\n".join(header + functions), "\n".join(scalar))


def _descriptor(system: System, program: Program, constants: int) -> str:
    fields = {
        "states": "STATES",
        "switches": "SWITCHES",
        "jacobian_rows": "JACOBIAN_ROWS",
        "givens": len(system.parameters) + len(program.supplied),
        "constants": constants,
        "values": len(system.values),
        "budgets": len(system.budgets),
        "output_count": len(program.outputs),
        "state_kind": "STATE_KIND",
        "switch_kind": "SWITCH_KIND",
        **{
            name: f"model_{name}"
            for name in ("prepare", "rates", "guards", "choose", "jacobian", "outputs", "magnitudes")
        },
    }
    lines = ["static const Model model = {", *(f"    .{k} = {v}," for k, v in fields.items()), "};"]
    signature = "EXPORT const Model *stoichc_model(void)"
    return _function("The one entry point.", signature, [*lines, "return &model;"])


def emit_tangent(program: Program) -> str:
    """Derivatives by parameter. Few commands need them, so they are built apart."""
    graph = program.graph.copy()
    roots = [*program.rates, *(switch.guard for switch in program.switches), *program.outputs]
    signature = (
        "EXPORT void stoichc_tangent(real t, const real *y, const real *given, const real *m, real dt,\n"
        "                            const real *dy, const real *dgiven, real *restrict out)"
    )
    lines = Printer(graph, None).body(_fill("out", derivatives.tangents(graph, roots)))
    return _function("The change in each rate, guard and output along (dt, dy, dgiven).", signature, lines)
