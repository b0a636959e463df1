"""The parts of a model's C that do not depend on how its formulas are laid out."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence

from stoichc.compiler.c_printer import Printer, Statement, literal
from stoichc.compiler.evaluate import table_cells
from stoichc.compiler.graph import Graph
from stoichc.compiler.program import Program, given_count
from stoichc.compiler.safeguards.fences import Fence
from stoichc.compiler.system import Forcing, State, System

POINT = "real t, const real *y, const real *c, const real *m"
_TANGENT = (
    "EXPORT void stoichc_tangent(double t, const double *y, const double *given, const double *m, double dt,\n"
    "                            const double *dy, const double *dgiven, double *restrict out)"
)
MODEL_FUNCTIONS = (
    *"prepare rates guards choose jacobian fences coarseness guard_slopes".split(),
    *"outputs magnitudes triggers schedule fire".split(),
)
"""Those that every Model has. Each is written as `model_NAME`."""
_LONGEST_OPTIMISED = 30_000
_KINDS = {
    "species": "SUPPLIED",
    "quota": "QUOTA",
    "pool": "POOL",
    "detritus": "POOL",
    "state": "PLAIN",
    "total": "PLAIN",
}


def definition(signature: str, lines: Iterable[str]) -> str:
    return f"{signature}\n{{\n" + "".join(f"    {line}\n" for line in lines) + "}\n"


def function(comment: str, signature: str, lines: list[str]) -> str:
    """One that may be too long to optimise."""
    is_large = sum(len(f"    {line}\n") for line in lines) > _LONGEST_OPTIMISED
    return f"/* {comment} */\n" + definition("LARGE " * is_large + signature, lines)


def tangent(lines: list[str]) -> str:
    return function("The change in each rate, guard and output along (dt, dy, dgiven).", _TANGENT, lines)


def fill(array: str, nodes: list[int] | tuple[int, ...]) -> list[Statement]:
    return [(f"{array}[{index}] = {{}};", node) for index, node in enumerate(nodes)]


def state_kind(state: State) -> str:
    return "PER_CAPITA" if state.per_capita else _KINDS[state.kind]


def switch_kinds(program: Program, loose: Container[int]) -> list[str]:
    graph = program.graph
    triggering = set(graph.below(program.triggers, lambda node: graph.ops[node] != "mode"))
    return [
        "LOOSE"
        if number in loose
        else " | ".join(["JUMP"] * s.jump + ["TIMED"] * s.timed + ["TRIGGER"] * (s.mode in triggering)) or "0"
        for number, s in enumerate(program.switches)
    ]


def kinds(system: System, program: Program, watched: Sequence[Fence], loose: Container[int]) -> list[str]:
    """The tables of the kinds of states, switches and fences."""
    states, flags = map(state_kind, system.states), switch_kinds(program, loose)
    return [
        f"static const char STATE_KIND[] = {{{', '.join(states)}}};",
        f"static const char SWITCH_KIND[] = {{{', '.join([*flags, '0'])}}};",
        f"static const char FENCE_KIND[] = {{{', '.join([*(fence.kind for fence in watched), '0'])}}};",
    ]


def sizes(system: System, program: Program, watched: Sequence[Fence], has_pulses: bool) -> dict[str, int]:
    """The counts that a model's functions, and the lanes, take as constants."""
    return {
        "STATES": len(system.states),
        "SWITCHES": len(program.switches),
        "FENCES": len(watched),
        "STATE_FENCES": sum(not fence.of_time_alone for fence in watched),
        "HAS_PULSES": int(has_pulses),
        "DEPENDS_ON_TIME": int(program.timed),
    }


def enum(values: Mapping[str, object]) -> str:
    return "enum {" + "".join(f"\n    {name} = {value}," for name, value in values.items()) + "\n};"


def tables(system: System) -> list[str]:
    return [_table(number, forcing) for number, forcing in enumerate(system.forcings)]


def _table(number: int, forcing: Forcing) -> str:
    rows = "".join(f"    {{{', '.join(map(literal, row))}}},\n" for row in table_cells(forcing).tolist())
    return f"/* Start, end, value at the start, slope. */\nstatic const double table{number}[][4] = {{\n{rows}}};\n"


def events(system: System, program: Program, graph: Graph, constants: dict[int, int]) -> list[str]:
    times = [
        graph.const(math.inf) if node is None else program.constants[node]
        for event in system.events
        for node in (event.first, event.period)
    ]
    signature = "EQUATION void model_schedule(const real *c, real *restrict out)"
    lines = Printer(graph, constants).body(fill("out", times))
    return [
        function("Each event's first time and its period.", signature, lines),
        fire(system, program, graph, constants),
    ]


def fire(system: System, program: Program, graph: Graph, constants: dict[int, int]) -> str:
    cases = []
    for number, event in enumerate(system.events):
        changes = [(f"next[{state}] = {{}};", program.constants[node]) for state, node in event.changes.items()]
        cases += [
            f"if (event == {number}) {{",
            *(f"    {line}" for line in Printer(graph, constants).body(changes)),
            "}",
        ]
    signature = "EQUATION void model_fire(int event, real t, const real *y, const real *c, real *restrict next)"
    return function("Sets the states that an event changes.", signature, cases)


def descriptor(system: System, program: Program, constants: int, **more: object) -> str:
    fields = {
        "states": "STATES",
        "switches": "SWITCHES",
        "jacobian_rows": "JACOBIAN_ROWS",
        "givens": given_count(system, program),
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
        **{name: f"model_{name}" for name in MODEL_FUNCTIONS},
    }
    return entry_point(fields | more)


def entry_point(fields: Mapping[str, object], *first_lines: str) -> str:
    """Gives the Model that has these fields."""
    lines = [*first_lines, "static const Model model = {", *(f"    .{k} = {v}," for k, v in fields.items()), "};"]
    signature = "EXPORT const Model *stoichc_model(void)"
    return function("The one entry point.", signature, [*lines, "return &model;"])
