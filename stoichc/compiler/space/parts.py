"""The parts of a looped model's C that are not loops."""

from collections.abc import Container, Mapping

from stoichc.compiler.c_printer import literal
from stoichc.compiler.evaluate import table_cells
from stoichc.compiler.program import Program
from stoichc.compiler.system import Forcing, State

_KINDS = {"species": "SUPPLIED", "quota": "QUOTA", "pool": "POOL", "detritus": "POOL"}


def c_function(comment: str, signature: str, lines: list[str]) -> str:
    body = "".join(f"    {line}\n" for line in lines)
    return f"/* {comment} */\n{signature}\n{{\n{body}}}\n"


def c_table(number: int, forcing: Forcing) -> str:
    rows = "".join(f"    {{{', '.join(map(literal, row))}}},\n" for row in table_cells(forcing).tolist())
    return f"static const double table{number}[][4] = {{\n{rows}}};\n"


def state_kind(state: State) -> str:
    return "PER_CAPITA" if state.per_capita else _KINDS.get(state.kind, "PLAIN")


def switch_kinds(program: Program, loose: Container[int]) -> list[str]:
    triggering = set(program.graph.below(program.triggers, lambda node: program.graph.ops[node] != "mode"))
    return [
        "LOOSE"
        if number in loose
        else " | ".join(["JUMP"] * s.jump + ["TIMED"] * s.timed + ["TRIGGER"] * (s.mode in triggering)) or "0"
        for number, s in enumerate(program.switches)
    ]


def descriptor(fields: Mapping[str, object]) -> str:
    lines = ["static const Model model = {", *(f"    .{k} = {v}," for k, v in fields.items()), "};", "return &model;"]
    return c_function("The one entry point.", "EXPORT const Model *stoichc_model(void)", lines)
