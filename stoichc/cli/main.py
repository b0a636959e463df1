"""The `stoichc` command. Exit status: 0 done, 1 the computation failed, 2 the input is wrong."""

import atexit
import gc
import os
import sys
import warnings

import click

from stoichc.cli import (
    console,
    exchange_commands,
    explore_command,
    fit_command,
    outcome_commands,
    run_commands,
    setup_commands,
    spec_commands,
)
from stoichc.cli.interrupt import INTERRUPTED, prompt_exit
from stoichc.errors import InputError, StoichError, StoichWarning
from stoichc.language.diagnostics import SpecError
from stoichc.version import VERSION

_BY_QUESTION: dict[str, list[click.Command]] = {
    "What does this model do?": [
        run_commands.run,
        explore_command.explore,
        run_commands.simulate,
        run_commands.attractor,
    ],
    "Who wins, and why?": [
        outcome_commands.equilibria,
        outcome_commands.assembly,
        outcome_commands.isoclines,
        outcome_commands.formulas,
    ],
    "What changes along a gradient?": [
        outcome_commands.thresholds,
        outcome_commands.outcome_map,
        run_commands.orbits,
        run_commands.sweep,
    ],
    "Which parameters matter, and what do the data say?": [
        outcome_commands.sensitivity,
        run_commands.sobol,
        fit_command.fit,
    ],
    "How do I write a model, or move one?": [
        spec_commands.list_specs,
        spec_commands.new,
        spec_commands.check,
        spec_commands.show,
        exchange_commands.import_sbml,
        exchange_commands.export,
    ],
    "Is stoichc set up?": [setup_commands.doctor, setup_commands.completion],
}


class _ByQuestion(click.Group):
    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for question, commands in _BY_QUESTION.items():
            formatter.write(f"\n{question}\n")
            with formatter.indentation():
                formatter.write_dl(
                    [(f"{one.name:{width}}", one.get_short_help_str(formatter.width)) for one in commands]
                )


@click.group(
    cls=_ByQuestion,
    commands=[one for group in _BY_QUESTION.values() for one in group],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(VERSION, prog_name="stoichc", message="%(prog)s %(version)s")
@click.pass_context
def app(context: click.Context) -> None:
    """Compile a food web with ecological stoichiometry, and say who wins.

    SPEC is a .stoich file, or the name of a bundled spec.
    """
    context.with_resource(console.progress_bar(str(context.invoked_subcommand)))


def _show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    console.tell("note" if issubclass(category, StoichWarning) else "warning", str(message))


def main(arguments: list[str] | None = None) -> None:
    # On its way out Python would search every object for garbage: a tenth of a second, once matplotlib is loaded.
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), prompt_exit():
        warnings.simplefilter("default", StoichWarning)
        warnings.showwarning = _show_warning
        sys.exit(_status(arguments))


def _status(arguments: list[str] | None) -> str | int | None:
    try:
        try:
            app.main(arguments, prog_name="stoichc", standalone_mode=False)
        finally:
            sys.stdout.flush()
    except SystemExit as leaving:
        return leaving.code
    except click.ClickException as error:
        error.show()
        return 2
    except SpecError as error:
        print(error, file=sys.stderr)
        return 2
    except (StoichError, MemoryError) as error:
        console.tell("error", str(error) if isinstance(error, StoichError) else "there is not enough memory")
        return 2 if isinstance(error, InputError) else 1
    except (KeyboardInterrupt, click.Abort):
        return INTERRUPTED
    except OSError as error:
        # Python flushes once more on its way out, and must not fail at it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            console.tell("error", str(error))
        return 1
    return 0
