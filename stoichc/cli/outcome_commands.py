"""Commands that say who wins where, and why."""

from typing import Annotated

import stoichc
from stoichc.cli import console, options
from stoichc.cli.options import Json, Log, MaxSpecies, Out, Scenario, Set, Show, Size, Spec, Threads, Without, option


def thresholds(
    spec: Spec,
    along: Annotated[str, option("--along", "NAME=FROM:TO", "The parameter to follow; NAME alone takes its range.")],
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    steps: Annotated[int | None, option("--steps", "N", "The fewest steps across the range; 400 by default.")] = None,
    max_species: MaxSpecies = None,
    show: Show = None,
    log: Log = False,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Follow every equilibrium along a parameter, and name each threshold."""
    console.check_outputs(out, stoichc.Thresholds)
    model = options.model(spec, values, scenario, sizes, without)
    with console.progress_bar("following") as progress:
        result = model.thresholds(*options.gradient(along), steps=steps, max_species=max_species, progress=progress)
    console.deliver(result, as_json, out, show=options.names(show), log=log)


def outcome_map(
    spec: Spec,
    vary: Annotated[list[str], option("--vary", "NAME=FROM:TO:N", "An axis of the map; give two.")],
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    threads: Threads = None,
    max_species: MaxSpecies = None,
    show: Annotated[str | None, option("--show", "NAME", "Draw this value as a surface, under the boundaries.")] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Map the outcomes over two parameters."""
    console.check_outputs(out, stoichc.OutcomeMap)
    model = options.model(spec, values, scenario, sizes, without)
    with console.progress_bar("mapping") as progress:
        result = model.outcome_map(options.axes(vary), threads=threads, max_species=max_species, progress=progress)
    console.deliver(result, as_json, out, show=show)


def assembly(
    spec: Spec,
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    max_species: MaxSpecies = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Say who can invade each community, and where that leads. --out also writes .dot."""
    console.check_outputs(out, stoichc.Assembly)
    model = options.model(spec, values, scenario, sizes, without)
    console.deliver(model.assembly(max_species=max_species), as_json, out)


def isoclines(
    spec: Spec,
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    axes: Annotated[list[str] | None, option("--axes", "X,Y", "Two states or derived values to use as axes.")] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Give each consumer's isocline, minimal requirements and impact in the resource plane."""
    console.check_outputs(out, stoichc.Isoclines)
    model = options.model(spec, values, scenario, sizes, without)
    console.deliver(model.isoclines(options.names(axes) or None), as_json, out)


def sensitivity(
    spec: Spec,
    values: Set = None,
    scenario: Scenario = None,
    sizes: Size = None,
    without: Without = None,
    equilibrium: Annotated[
        int | None, option("--equilibrium", "N", "Its number in `equilibria`; by default, the outcome.")
    ] = None,
    relative: Annotated[list[str] | None, option("--relative-to-without", "SPECIES", "Add trophic indices.")] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Give the derivative, elasticity and sign of every value by every parameter."""
    console.check_outputs(out, stoichc.Sensitivity)
    model = options.model(spec, values, scenario, sizes, without)
    console.deliver(
        model.sensitivity(equilibrium=equilibrium, relative_to_without=options.names(relative)), as_json, out
    )
