"""Commands about the installation."""

import importlib.util
import shlex
import sys

import click
from click.shell_completion import get_completion_class

import stoichc
from stoichc import cache
from stoichc.cli import console, options
from stoichc.errors import ComputationError
from stoichc.model import setting_of
from stoichc.native import toolchain
from stoichc.output import terminal

_EXTRAS = {
    "cc": "ziglang",
    "dask": "distributed",
    "data": "xarray",
    "explore": "bokeh",
    "fit": "arviz",
    "sbml": "libsbml",
    "symbolic": "sympy",
}


@click.command()
@click.option("--clear-cache", is_flag=True, help="Remove the compiled code, and do no more.")
@options.as_json
def doctor(clear_cache: bool, as_json: bool) -> None:
    """Try the C compiler, and show the vector width and the cache."""
    if clear_cache:
        freed = cache.clear()
        console.say(as_json, f"cleared {freed / 1e6:.1f} MB from {cache.folder()}", freed=freed)
        return
    compiler, version, lanes, problem = None, None, None, None
    try:
        tools = toolchain.find()
        compiler = shlex.join(tools.command)
        with cache.workbench() as folder:
            version = tools.run(["--version"], folder).partition("\n")[0]
        model = stoichc.loads("state x = 1; d/dt x = -x")
        model.simulate(until=1)
        lanes = setting_of(model).code.lanes.stoichc_lane_count()
    except (ComputationError, OSError) as error:
        problem = str(error)
    extras = {extra: importlib.util.find_spec(module) is not None for extra, module in _EXTRAS.items()}
    rows = {
        "stoichc": f"{stoichc.__version__}, on Python {sys.version.split()[0]} ({sys.platform})",
        "compiler": f"{compiler}: {version}" if version else compiler or "none",
        "vector width": f"{lanes} runs at once ({64 * lanes} bits)" if lanes else "unknown",
        "cache": f"{cache.folder()}: {cache.size() / 1e6:.1f} MB",
        "extras": ", ".join(name for name, there in extras.items() if there) or "none",
        "not installed": ", ".join(name for name, there in extras.items() if not there),
    }
    plain = "\n".join(terminal.table(None, [list(row) for row in rows.items() if row[1]], "<"))
    found = {"compiler": compiler, "compiler_version": version, "lanes": lanes, "extras": extras, "problem": problem}
    console.say(
        as_json, plain, version=stoichc.__version__, cache=str(cache.folder()), cache_bytes=cache.size(), **found
    )
    if problem:
        raise ComputationError(problem)


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that makes a shell complete these commands."""
    script = get_completion_class(shell)
    assert script is not None
    print(script(context.find_root().command, {}, "stoichc", "_STOICHC_COMPLETE").source())
