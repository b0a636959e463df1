"""The `stoichc` command. Exit status: 0 done, 1 the computation failed, 2 the input is wrong."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer

from stoichc.cli import console, outcome_commands, run_commands, spec_commands
from stoichc.errors import InputError, StoichError, StoichWarning
from stoichc.language.diagnostics import SpecError
from stoichc.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80},
)
for _command in (
    spec_commands.list_specs,
    spec_commands.new,
    spec_commands.check,
    spec_commands.show,
    run_commands.run,
    run_commands.simulate,
    run_commands.equilibria,
    run_commands.sweep,
    outcome_commands.thresholds,
    outcome_commands.outcome_map,
    outcome_commands.assembly,
    outcome_commands.isoclines,
    outcome_commands.sensitivity,
):
    app.command({"list_specs": "list", "outcome_map": "map"}.get(_command.__name__))(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"stoichc {VERSION}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Compile a food web with ecological stoichiometry, and say who wins."""


def _show_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
    console.tell("note" if issubclass(category, StoichWarning) else "warning", str(message))


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", StoichWarning)
        warnings.showwarning = _show_warning
        sys.exit(_status(arguments))


def _status(arguments: list[str] | None) -> Any:
    try:
        try:
            app(arguments, prog_name="stoichc")
        finally:
            sys.stdout.flush()
    except SystemExit as leaving:
        return leaving.code
    except SpecError as error:
        print(error, file=sys.stderr)
        return 2
    except (StoichError, MemoryError) as error:
        console.tell("error", str(error) if isinstance(error, StoichError) else "there is not enough memory")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        # Python flushes once more on its way out, and must not fail at it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            console.tell("error", str(error))
        return 1
    return 0
