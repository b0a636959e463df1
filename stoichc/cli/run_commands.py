"""Commands that integrate a model or find its equilibria."""

from typing import Annotated

import numpy as np
import typer

import stoichc
from stoichc.analysis.inputs import finite_array
from stoichc.cli import console, options
from stoichc.cli.options import (
    Atol,
    Init,
    Json,
    Log,
    MaxSpecies,
    MaxStep,
    Out,
    Rtol,
    Scenario,
    Set,
    Show,
    Size,
    Spec,
    Threads,
    Until,
    Without,
    option,
)


def run(
    spec: Spec,
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    until: Until = None,
    init: Init = None,
    max_species: MaxSpecies = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Simulate, find every equilibrium with its verdict, and say the outcome."""
    console.check_outputs(out, stoichc.Overview)
    model = options.model(spec, values, scenario, sizes, without)
    with console.progress_bar("searching") as progress:
        result = model.run(
            until=until, init=options.assignments(init, "--init"), max_species=max_species, progress=progress
        )
    console.deliver(result, as_json, out)
    if result.failure:
        raise typer.Exit(1)


def simulate(
    spec: Spec,
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    until: Until = None,
    init: Init = None,
    points: Annotated[int | None, option("--points", "N", "How many times to report; 1001 by default.")] = None,
    rtol: Rtol = 1e-8,
    atol: Atol = None,
    method: Annotated[
        str, option("--method", "NAME", "auto, explicit, rosenbrock, or SciPy's LSODA, Radau, ...")
    ] = "auto",
    max_step: MaxStep = None,
    show: Show = None,
    log: Log = False,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Integrate from the initial state, to t = 1000 by default."""
    console.check_outputs(out, stoichc.Simulation)
    model = options.model(spec, values, scenario, sizes, without)
    result = model.simulate(until, points, options.assignments(init, "--init"), rtol, atol, method, max_step=max_step)
    console.deliver(result, as_json, out, show=options.names(show), log=log)


def equilibria(
    spec: Spec,
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    max_species: MaxSpecies = None,
    starts: Annotated[int | None, option("--starts", "N", "Newton starts for each community and limitation.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="List them all, however many there are.")] = False,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Find every feasible equilibrium, with invasion rates and Routh-Hurwitz verdicts."""
    from stoichc.output.views.equilibria import text

    console.check_outputs(out, stoichc.Equilibria)
    model = options.model(spec, values, scenario, sizes, without)
    with console.progress_bar("searching") as progress:
        result = model.equilibria(max_species=max_species, starts=starts, progress=progress)
    console.deliver(result, as_json, out, text(result, everything=True) if everything else None)


def sweep(
    spec: Spec,
    vary: Annotated[list[str], option("--vary", "NAME=FROM:TO:N", "A parameter to vary; several make a grid.")],
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    until: Until = None,
    init: Init = None,
    rtol: Rtol = 1e-8,
    atol: Atol = None,
    method: Annotated[str, option("--method", "NAME", "auto, explicit or rosenbrock.")] = "auto",
    max_step: MaxStep = None,
    threads: Threads = None,
    show: Show = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Run once for each combination of values, and report the final states."""
    console.check_outputs(out, stoichc.Sweep)
    model = options.model(spec, values, scenario, sizes, without)
    lines = {name: finite_array(line, f"`{name}`") for name, line in options.axes(vary).items()}
    grid = dict(zip(lines, np.meshgrid(*lines.values(), indexing="ij", sparse=True), strict=True))
    start = options.assignments(init, "--init")
    with console.progress_bar("running") as progress:
        result = model.sweep(
            grid, until, rtol, atol, threads, init=start, method=method, max_step=max_step, progress=progress
        )
    console.deliver(result, as_json, out, show=options.names(show))
    if result.status.all():
        raise typer.Exit(1)
