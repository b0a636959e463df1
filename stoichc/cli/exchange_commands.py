"""Commands that take a model to or from another tool."""

from pathlib import Path

import click

from stoichc.cli import console, options
from stoichc.model import Model
from stoichc.output import files


@click.command()
@options.takes_model
@click.option("--out", type=options.PATH, required=True, help="A .xml (SBML), .R, .ode or .c file.")
@options.until
@click.option("--points", type=int, metavar="N", help="How many times the R or XPPAUT run reports; 1001 by default.")
@options.as_json
def export(model: Model, out: Path, until: float | None, start: str | None, points: int | None, as_json: bool) -> None:
    """Write the model as SBML, or for R's deSolve, XPPAUT or C."""
    made = model.export(out, until=until, points=points, start=start)
    for path in made["paths"]:
        console.wrote(Path(path))
    console.say(as_json, "", **made)


@click.command("import")
@click.argument("path", type=options.PATH)
@click.option("--out", type=options.PATH, help="The .stoich file to write; without it, the spec is printed.")
@options.together(options.force, options.as_json)
def import_sbml(path: Path, out: Path | None, force: bool, as_json: bool) -> None:
    """Turn an SBML model into a spec."""
    from stoichc.exchange.sbml.reader import spec_from_sbml

    if out:
        files.check_target(out, [".stoich"])
    text = spec_from_sbml(path)
    if out:
        files.write_text(out, text, overwrite=force)
        console.wrote(out)
    console.say(as_json, "" if out else text.rstrip(), path=str(out) if out else None, text=text)
