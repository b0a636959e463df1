"""Commands about specs themselves. None needs a C compiler."""

import re
from pathlib import Path
from typing import Annotated

import typer

from stoichc.analysis.initial import initial_state
from stoichc.analysis.result import SCHEMA, announce
from stoichc.cli import console, options
from stoichc.cli.options import Json, Scenario, Set, Size, Spec, Without, option
from stoichc.errors import InputError, unknown
from stoichc.language.diagnostics import SpecError
from stoichc.model import bundled
from stoichc.output import files, terminal

_STARTER = """\
# A producer and a grazer that share a fixed amount of phosphorus.
# `stoichc check` finds errors, `stoichc show` prints the equations, and `stoichc run` says what happens.

model "My food web"
time unit "day"

param S  = 8      unit "ug P/L"  range 0..30  "total phosphorus"
param u  = 1      unit "1/day"                "maximal production rate"
param kQ = 0.004  unit "ug P/ug C"            "minimal quota"
param f  = 0.004  unit "L/ug C/day"           "clearance rate"
param e  = 0.8                                "conversion efficiency"
param q  = 0.04   unit "ug P/ug C"            "grazer's body phosphorus"
param d  = 0.15   unit "1/day"                "grazer's losses"

nutrient phosphorus { total S }

producer A = 20 unit "ug C/L" {
  quota phosphorus rest Q      # it holds all that the grazer does not
  growth u * (1 - kQ / Q)
}

grazer G = 1 unit "ug C/L" {
  quota phosphorus fixed q
  eats A at f
  growth e * f * A * min(carbon: 1, nutrient: Q / q)
  loss d
}

scenario enriched { S = 20 }
"""
_SHOWN_AS = {".txt": "text", ".tex": "latex", ".c": "c"}


def list_specs(as_json: Json = False) -> None:
    """List the bundled specs."""
    specs = []
    for name, path in bundled().items():
        text = path.read_text(encoding="utf-8")
        headings = dict(re.findall(r'^(model|source) "(.*)"$', text, re.MULTILINE))
        specs.append({"name": name, "title": headings["model"], "source": headings["source"], "path": str(path)})
    lines = terminal.table(None, [[spec["name"], spec["title"]] for spec in specs], "<")
    print(files.to_json({"schema": SCHEMA, "specs": specs}) if as_json else "\n".join(lines))


def new(
    path: Annotated[Path | None, typer.Argument(help="The file to write; by default, the spec is printed.")] = None,
    like: Annotated[str | None, option("--from", "NAME", "Copy a bundled spec.")] = None,
    out: Annotated[Path | None, option("--out", "PATH", "The same as giving the path first.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: Json = False,
) -> None:
    """Write a starter spec."""
    if like is not None and like not in bundled():
        raise unknown("bundled spec", like, bundled())
    text = _STARTER if like is None else bundled()[like].read_text(encoding="utf-8")
    if target := out or path:
        target = target if target.suffix or not target.name else target.with_suffix(".stoich")
        files.check_target(target, [".stoich"])
        files.write_text(target, text, overwrite=force)
        console.tell("wrote", f"{target}; next, try `stoichc run {target}`")
    if as_json:
        print(files.to_json({"schema": SCHEMA, "path": str(target) if target else None, "text": text}))
    elif not target:
        print(text, end="")


def check(
    spec: Spec,
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    as_json: Json = False,
) -> None:
    """Report all the errors in a spec, without compiling it."""
    try:
        model = options.model(spec, values, scenario, sizes, without)
    except SpecError as error:
        if as_json:
            print(files.to_json({"schema": SCHEMA, "ok": False, "errors": [d.to_dict() for d in error.diagnostics]}))
        raise
    announce(initial_state(model._setting)[1])
    counts = f"{terminal.plural(len(model.states), 'state')} and {terminal.plural(len(model.params), 'parameter')}"
    found = {"schema": SCHEMA, "ok": True, "errors": [], "states": model.states, "parameters": dict(model.params)}
    print(files.to_json(found) if as_json else f"{spec}: no errors; {counts}")


def show(
    spec: Spec,
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
    c_code: Annotated[bool, typer.Option("--c", help="Print the generated C.")] = False,
    as_json: Json = False,
    out: Annotated[Path | None, option("--out", "PATH", "Write a .txt, .tex or .c file.")] = None,
) -> None:
    """Print the equations that the compiler derives, or the C that it emits."""
    if latex and c_code:
        raise InputError("choose one of --latex and --c")
    model = options.model(spec, values, scenario, sizes, without)
    form = "latex" if latex else "c" if c_code else "text"
    if out:
        files.check_target(out, list(_SHOWN_AS))
        form = _SHOWN_AS[out.suffix.lower()] if form == "text" else form
        files.write_text(out, model.show(form) + "\n")
    if as_json:
        print(files.to_json({"schema": SCHEMA, "states": model.states, "format": form, "text": model.show(form)}))
    elif not out:
        print(model.show(form))
