"""Commands about specs themselves. None needs a C compiler."""

import re
from pathlib import Path

import click

from stoichc.analysis.initial import initial_state
from stoichc.cli import console, options
from stoichc.errors import InputError, listing, unknown
from stoichc.loading import bundled
from stoichc.model import Model, setting_of
from stoichc.notices import announce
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


@click.command("list")
@options.as_json
def list_specs(as_json: bool) -> None:
    """List the bundled specs."""
    specs = []
    for name, path in bundled().items():
        headings = dict(re.findall(r'^(model|source) "(.*)"$', path.read_text(encoding="utf-8"), re.MULTILINE))
        specs.append({"name": name, "title": headings["model"], "source": headings["source"], "path": str(path)})
    lines = terminal.table(None, [[spec["name"], spec["title"]] for spec in specs], "<")
    console.say(as_json, "\n".join(lines), specs=specs)


def _tables_of(spec: Path, text: str) -> list[Path]:
    """The files beside a bundled spec that it names."""
    return [table for table in sorted(spec.parent.iterdir()) if f'"{table.name}"' in text]


@click.command()
@click.argument("path", type=options.PATH, required=False)
@click.option("--from", "like", metavar="NAME", help="Copy a bundled spec.")
@click.option("--out", type=options.PATH, help="The same as PATH.")
@options.together(options.force, options.as_json)
def new(path: Path | None, like: str | None, out: Path | None, force: bool, as_json: bool) -> None:
    """Write a starter spec to PATH, or print it."""
    if like is not None and like not in bundled():
        raise unknown("bundled spec", like, bundled())
    text = _STARTER if like is None else bundled()[like].read_text(encoding="utf-8")
    tables = [] if like is None else _tables_of(bundled()[like], text)
    if target := out or path:
        target = target if target.suffix or not target.name else target.with_suffix(".stoich")
        files.check_target(target, [".stoich"])
        copies = {target.parent / table.name: table.read_text(encoding="utf-8") for table in tables}
        copies = {
            copy: rows for copy, rows in copies.items() if not copy.is_file() or copy.read_bytes() != rows.encode()
        }
        for copy in (copy for copy in copies if copy.exists() and not force):
            raise InputError(f"{copy} exists, and the spec needs a table of that name; --force replaces it")
        files.write_text(target, text, overwrite=force)
        for copy, rows in copies.items():
            files.write_text(copy, rows, overwrite=force)
            console.wrote(copy)
        console.wrote(target, f"; next, try `stoichc run {target}`")
    elif tables:
        console.tell("note", f"it reads {listing(map(str, tables))}; with a PATH, those are copied too")
    console.say(as_json, "" if target else text.rstrip(), path=str(target) if target else None, text=text)


@click.command()
@options.takes_model
@options.as_json
def check(model: Model, as_json: bool) -> None:
    """Report all the errors in a spec, without compiling it."""
    announce(initial_state(setting_of(model))[1])
    announce(forcing.notice for forcing in setting_of(model).system.forcings if forcing.notice)
    counts = f"{terminal.plural(len(model.states), 'state')} and {terminal.plural(len(model.params), 'parameter')}"
    found = {"ok": True, "errors": [], "states": model.states, "parameters": dict(model.params)}
    console.say(as_json, f"{setting_of(model).code.spec.file}: no errors; {counts}", **found)


@click.command()
@options.takes_model
@click.option("--latex", is_flag=True, help="Print LaTeX.")
@click.option("--c", "c_code", is_flag=True, help="Print the generated C.")
@click.option("--out", type=options.PATH, help="Write a .txt, .tex or .c file.")
@options.as_json
def show(model: Model, latex: bool, c_code: bool, as_json: bool, out: Path | None) -> None:
    """Print the equations that the compiler derives, or its C."""
    if latex and c_code:
        raise InputError("choose one of --latex and --c")
    form = "latex" if latex else "c" if c_code else "text"
    if out:
        files.check_target(out, list(_SHOWN_AS))
        form = _SHOWN_AS[out.suffix.lower()] if form == "text" else form
    text = model.show(form)
    if out:
        files.write_text(out, text + "\n")
        console.wrote(out)
    console.say(as_json, "" if out else text, states=model.states, format=form, text=text)
