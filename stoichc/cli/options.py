"""The options that commands share, and the two shapes that most commands have."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

import stoichc
from stoichc.analysis.answer import Result
from stoichc.cli import console, values
from stoichc.errors import ComputationError
from stoichc.extras import require
from stoichc.output import files

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = click.Path(path_type=Path)


def read_by(read: Callable[..., Any]) -> Callable[..., Any]:
    """A callback that turns an option's text into its value."""
    return lambda context, option, text: None if context.resilient_parsing else read(text)


def assignments(flag: str, name: str, metavar: str, help: str) -> Decorator:
    callback = read_by(lambda texts: values.assignments(texts, flag))
    return click.option(flag, name, metavar=metavar, multiple=True, callback=callback, help=help)


def names(flag: str, metavar: str, help: str) -> Decorator:
    return click.option(flag, metavar=metavar, multiple=True, callback=read_by(values.names), help=help)


def together(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(lambda made, decorate: decorate(made), decorators[::-1], function)


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
force = click.option("--force", is_flag=True, help="Replace the file if it exists.")
until = click.option("--until", type=float, metavar="T", help="The time to run to.")
init = assignments("--init", "init", "STATE=VALUE", "Set an initial value; repeats.")
show = names("--show", "NAME", "A value to draw in the figure; repeats.")
log = click.option("--log", is_flag=True, help="Draw on a logarithmic scale.")
max_species = click.option("--max-species", type=int, metavar="N", help="Search only communities of up to N species.")
tolerances = together(
    click.option("--rtol", default=1e-8, metavar="TOL", show_default=True, help="Relative tolerance."),
    click.option("--atol", type=float, metavar="TOL", help="Absolute tolerance; by default, from the states' sizes."),
    click.option("--max-step", type=float, metavar="H", help="The longest step to take."),
)
workplace = together(
    click.option("--threads", type=int, metavar="N", help="How many threads to use; by default, one for each core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run in chunks on this Dask cluster."),
    click.option("--checkpoint", type=PATH, metavar="DIR", help="Keep finished chunks here, and resume from them."),
)


@contextmanager
def executor_at(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        client = require("distributed", "dask", "--scheduler").Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ComputationError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def _complete_spec(context: Any, argument: Any, typed: str) -> list[str]:
    specs = [*stoichc.bundled(), *(str(path) for path in Path(typed + "_").parent.glob("*.stoich"))]
    return [spec for spec in specs if spec.startswith(typed)]


def takes_model(function: Callable[..., Any]) -> Callable[..., Any]:
    """The command gets the model that SPEC and the options name."""

    @together(
        click.argument("spec", shell_complete=_complete_spec),
        assignments("--set", "changes", "NAME=VALUE", "Set a parameter; repeats. q=0.05 sets all of q."),
        click.option("--scenario", metavar="NAME", help="Start from one of the spec's scenarios."),
        assignments("--size", "sizes", "SET=N", "Give a set another size; repeats."),
        names("--without", "SPECIES", "Leave a species out; repeats."),
    )
    @functools.wraps(function)
    def command(spec: str, changes: Any, scenario: str | None, sizes: Any, without: list[str], **own: Any) -> Any:
        with console.errors_as_json(own.get("as_json", False)):
            model = stoichc.load(spec, scenario, sizes).with_params(changes).without(*without)
        return function(model, **own)

    return command


def analysis(kind: str, *presentation: str) -> Decorator:
    """A command that gives a result of the class `kind`. The `presentation` options go to its text or figure."""

    def decorate(function: Callable[..., Result]) -> Callable[..., Any]:
        @takes_model
        @as_json
        @click.option("--out", type=PATH, multiple=True, help="Write a file, in the format of its extension; repeats.")
        @functools.wraps(function)
        def command(model: stoichc.Model, as_json: bool, out: tuple[Path, ...], **own: Any) -> None:
            for path in out:
                files.check_target(path, files.formats(getattr(stoichc, kind)))
            looks = {name: value for name in presentation if (value := own.pop(name))}
            result = function(model, **own)
            console.deliver(result, as_json, out, **looks)
            if result._failed():
                raise SystemExit(1)

        return command

    return decorate
