"""The model's own C functions. `csrc/api.h` says what each must do."""

import math

from stoichc.compiler import derivatives
from stoichc.compiler.c_printer import Printer, Statement, literal
from stoichc.compiler.evaluate import table_cells
from stoichc.compiler.graph import Graph
from stoichc.compiler.kinks import loose_switches
from stoichc.compiler.program import Program, Source
from stoichc.compiler.safeguards.fences import fences
from stoichc.compiler.safeguards.pulses import coarseness
from stoichc.compiler.system import Forcing, System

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
    loose = loose_switches(program.switches)

    def function(comment: str, name: str, result: str, statements: list[Statement], *first: str) -> str:
        lines = Printer(graph, constants, loose=loose).body(statements)
        return _function(comment, f"EQUATION void model_{name}({_POINT}, {result})", [*first, *lines])

    rates = _fill("rate", program.rates)
    watched, coarse = fences(system, program, graph), coarseness(system, program, graph)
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
        function(
            "Divisors, budgets and the like, whose signs a step must mind.",
            "fences",
            "real *restrict out",
            _fill("out", [fence.node for fence in watched]),
        ),
        function(
            "Above 1 if a step of dt could pass over a pulse.",
            "coarseness",
            "real dt, real *restrict out",
            _fill("out", [coarse]),
        ),
    ]
    triggering = set(graph.below(program.triggers, lambda node: graph.ops[node] != "mode"))
    flags = [
        "LOOSE"
        if number in loose
        else " | ".join(["JUMP"] * s.jump + ["TIMED"] * s.timed + ["TRIGGER"] * (s.mode in triggering)) or "0"
        for number, s in enumerate(program.switches)
    ]
    kinds = ["PER_CAPITA" if state.per_capita else _KINDS[state.kind] for state in system.states]
    sizes = {
        "STATES": states,
        "SWITCHES": len(guards),
        "FENCES": len(watched),
        "STATE_FENCES": sum(not fence.of_time_alone for fence in watched),
        "HAS_PULSES": int(coarse != graph.zero),
        "JACOBIAN_ROWS": states + len(jacobian.hubs),
        "EQUATION_CONSTANTS": len(constants),
        "DEPENDS_ON_TIME": int(program.timed),
    }
    header = [
        "enum {" + "".join(f"\n    {name} = {size}," for name, size in sizes.items()) + "\n};",
        f"static const char STATE_KIND[] = {{{', '.join(kinds)}}};",
        f"static const char SWITCH_KIND[] = {{{', '.join([*flags, '0'])}}};",
        f"static const char FENCE_KIND[] = {{{', '.join([*(fence.kind for fence in watched), '0'])}}};",
        '#include "rows.h"\n',
        *(_table(number, forcing) for number, forcing in enumerate(system.forcings)),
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
        function(
            "Whether each event's condition holds.", "triggers", "real *restrict out", _fill("out", program.triggers)
        ),
        function(
            "The change in each guard along (dt, dy), if a run can slide.",
            "guard_slopes",
            "real dt, const real *dy, real *restrict out",
            _fill("out", derivatives.tangents(graph, guards, ("state", "time")) if program.surfaces else []),
        ),
        *_events(system, program, graph, constants),
        _function(
            "What depends on the parameters alone.",
            "EQUATION void model_prepare(const real *given, real *restrict c)",
            Printer(graph, None).body(_fill("c", list(constants))),
        ),
        _descriptor(system, program, len(constants)),
    ]
    return Source("\n".join(header + functions), "\n".join(scalar))


def _table(number: int, forcing: Forcing) -> str:
    rows = "".join(f"    {{{', '.join(map(literal, row))}}},\n" for row in table_cells(forcing).tolist())
    return f"/* Start, end, value at the start, slope. */\nstatic const double table{number}[][4] = {{\n{rows}}};\n"


def _events(system: System, program: Program, graph: Graph, constants: dict[int, int]) -> list[str]:
    times = [
        graph.const(math.inf) if node is None else program.constants[node]
        for event in system.events
        for node in (event.first, event.period)
    ]
    cases = []
    for number, event in enumerate(system.events):
        changes = [(f"next[{state}] = {{}};", program.constants[node]) for state, node in event.changes.items()]
        cases += [
            f"if (event == {number}) {{",
            *(f"    {line}" for line in Printer(graph, constants).body(changes)),
            "}",
        ]
    schedule = "EQUATION void model_schedule(const real *c, real *restrict out)"
    fire = "EQUATION void model_fire(int event, real t, const real *y, const real *c, real *restrict next)"
    return [
        _function(
            "Each event's first time and its period.", schedule, Printer(graph, constants).body(_fill("out", times))
        ),
        _function("Sets the states that an event changes.", fire, cases),
    ]


def _descriptor(system: System, program: Program, constants: int) -> str:
    fields = {
        "states": "STATES",
        "switches": "SWITCHES",
        "jacobian_rows": "JACOBIAN_ROWS",
        "givens": len(system.parameters) + len(program.gated) + program.extras,
        "constants": constants,
        "values": len(system.values),
        "budgets": len(system.budgets),
        "output_count": len(program.outputs),
        "events": len(system.events),
        "state_kind": "STATE_KIND",
        "switch_kind": "SWITCH_KIND",
        "fence_count": "FENCES",
        "fence_kind": "FENCE_KIND",
        "has_pulses": "HAS_PULSES",
        "can_slide": int(bool(program.surfaces)),
        **{
            name: f"model_{name}"
            for name in (
                "prepare",
                "rates",
                "guards",
                "choose",
                "jacobian",
                "fences",
                "coarseness",
                "guard_slopes",
                "outputs",
                "magnitudes",
                "triggers",
                "schedule",
                "fire",
            )
        },
    }
    lines = ["static const Model model = {", *(f"    .{k} = {v}," for k, v in fields.items()), "};"]
    signature = "EXPORT const Model *stoichc_model(void)"
    return _function("The one entry point.", signature, [*lines, "return &model;"])


def emit_tangent(system: System, program: Program) -> str:
    """Derivatives by parameter. Few commands need them, so they are built apart."""
    graph = program.graph.copy()
    roots = [*program.rates, *(switch.guard for switch in program.switches), *program.outputs]
    signature = (
        "EXPORT void stoichc_tangent(real t, const real *y, const real *given, const real *m, real dt,\n"
        "                            const real *dy, const real *dgiven, real *restrict out)"
    )
    lines = Printer(graph, None).body(_fill("out", derivatives.tangents(graph, roots)))
    tables = "".join(_table(number, forcing) for number, forcing in enumerate(system.forcings))
    return tables + _function("The change in each rate, guard and output along (dt, dy, dgiven).", signature, lines)
