"""The options that commands share, and the two shapes that most commands have."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar, cast

import click
from numpy.typing import ArrayLike

import stoichc
from stoichc.analysis.answer import Answer
from stoichc.cli import console, values
from stoichc.model import setting_of
from stoichc.output import files
from stoichc.results.base import Result, formats_of, has_failed

Command = Callable[..., object]
F = TypeVar("F", bound=Command)


class Decorator(Protocol):
    def __call__(self, function: F, /) -> F: ...


PATH = click.Path(path_type=Path)


def read_by(read: Callable[[Sequence[str]], object]) -> Command:
    """A callback that turns an option's text into its value."""
    return lambda context, option, text: None if context.resilient_parsing else read(text)


def repeated(flag: str, name: str, metavar: str, read: Callable[[Sequence[str]], object], help: str) -> Decorator:
    return click.option(flag, name, metavar=metavar, multiple=True, callback=read_by(read), help=help)


def assignments(flag: str, name: str, metavar: str, help: str) -> Decorator:
    return repeated(flag, name, metavar, lambda texts: values.assignments(texts, flag), help)


def names(flag: str, metavar: str, help: str) -> Decorator:
    return click.option(flag, metavar=metavar, multiple=True, callback=read_by(values.names), help=help)


def together(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(lambda made, decorate: decorate(made), decorators[::-1], function)


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
force = click.option("--force", is_flag=True, help="Replace the file if it exists.")
until = together(
    click.option("--until", type=float, metavar="T", help="The time to run to."),
    start := click.option("--start", metavar="T", help="The time to start from, or the date at which t is 0."),
)
init = assignments("--init", "init", "STATE=VALUE", "Set an initial value; repeats.")
show = names("--show", "NAME", "Print and draw only this value or family; repeats.")
log = click.option("--log", is_flag=True, help="Draw on a logarithmic scale.")
max_species = click.option("--max-species", type=int, metavar="N", help="Search only communities of up to N species.")
from_run = click.option("--from-run", is_flag=True, help="Take only what a run from the initial state reaches.")
tolerances = together(
    click.option("--rtol", default=1e-8, metavar="TOL", show_default=True, help="Relative tolerance."),
    click.option("--atol", type=float, metavar="TOL", help="Absolute tolerance; by default, from the states' sizes."),
    click.option("--max-step", type=float, metavar="H", help="The longest step to take."),
)
threads = click.option("--threads", type=int, metavar="N", help="How many threads; by default, one for each core.")
workplace = together(
    threads,
    click.option("--scheduler", metavar="ADDRESS", help="Run in chunks on this Dask cluster."),
    click.option("--checkpoint", type=PATH, metavar="DIR", help="Keep finished chunks here, and resume from them."),
)


def _complete_spec(context: click.Context, argument: click.Parameter, typed: str) -> list[str]:
    specs = [*stoichc.bundled(), *(str(path) for path in Path(typed + "_").parent.glob("*.stoich"))]
    return [spec for spec in specs if spec.startswith(typed)]


def takes_model(function: Command) -> Command:
    """The command gets the model that SPEC and the options name."""

    @together(
        click.argument("spec", shell_complete=_complete_spec),
        assignments("--set", "changes", "NAME=VALUE", "Set a parameter; repeats. q=0.05 sets all of q."),
        click.option("--scenario", metavar="NAME", help="Start from one of the spec's scenarios."),
        assignments("--size", "sizes", "SET=N", "Give a set another size; repeats."),
        names("--without", "SPECIES", "Leave a species out; repeats."),
    )
    @functools.wraps(function)
    def command(
        spec: str,
        changes: dict[str, ArrayLike],
        scenario: str | None,
        sizes: dict[str, int],
        without: list[str],
        **own: object,
    ) -> object:
        with console.errors_as_json(bool(own.get("as_json"))):
            model = stoichc.load(spec, scenario, sizes).with_params(changes).without(*without)
        return function(model, **own)

    return command


class Reworded(NamedTuple):
    """A result, with another text than its own to print. That takes the names to show."""

    result: Result[Answer]
    text: Callable[[list[str] | None], str]


Shown = Result[Answer] | Reworded


def analysis(
    kind: Callable[[], type[Result[Answer]]], *figure_options: str
) -> Callable[[Callable[..., Shown]], Command]:
    """A command that gives a result. `kind` imports its class, which only the command that runs should do."""

    def decorate(function: Callable[..., Shown]) -> Command:
        @takes_model
        @as_json
        @click.option("--out", type=PATH, multiple=True, help="Write a file, in the format of its extension; repeats.")
        @functools.wraps(function)
        def command(model: stoichc.Model, as_json: bool, out: tuple[Path, ...], **own: object) -> None:
            for path in out:
                files.check_target(path, formats_of(kind()))
            looks = {name: value for name in figure_options if (value := own.pop(name))}
            if names := cast("list[str] | None", looks.get("show")):
                from stoichc.output.selection import named

                named(setting_of(model), names, parameters=kind().__name__ == "Sensitivity")  # raises for a wrong name
            shown = function(model, **own)
            result, text = shown if isinstance(shown, Reworded) else (shown, shown.to_text)
            console.deliver(result, lambda: text(names), as_json, out, looks)
            if has_failed(result):
                raise SystemExit(1)

        return command

    return decorate
