"""One self-contained page about a run, with all that is needed to repeat it."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.gradients import find_thresholds
from stoichc.analysis.initial import initial_states
from stoichc.analysis.maps import map_outcomes
from stoichc.analysis.overview import RunSummary
from stoichc.analysis.setting import Setting
from stoichc.errors import StoichError
from stoichc.output import food_web, pages, terminal
from stoichc.output.views import attractor, outcome_map, simulation, thresholds
from stoichc.output.views.equilibria import listed
from stoichc.output.views.equilibrium import details, reason
from stoichc.version import VERSION

_MOST_GRADIENTS, _MOST_EQUILIBRIA, _CELLS = 4, 40, 96


def write_report(result: RunSummary, path: Path) -> None:
    setting, found = result.setting, result.equilibria
    present = {name for outcome in (found.outcomes if found else ()) for name in outcome.present}
    present.update(result.attractor.present if result.attractor else ())
    file = "model.stoich" if setting.code.spec.file == "<spec>" else Path(setting.code.spec.file).name
    page = pages.render(
        "report.html",
        **pages.model_parts(setting),
        result=result,
        title=setting.system.title or file,
        changes=terminal.changes(setting)
        + [f"conserving {terminal.weighted_sum(total)}" for total in result.conserved],
        doubts="\n".join(terminal.doubts(setting, found.search["undecided"])) if found is not None else "",
        web=food_web.diagram(setting, present) if 0 < len(setting.system.species) <= food_web.MOST_SPECIES else None,
        series=pages.picture(partial(simulation.draw, result.simulation)) if result.simulation else None,
        settled=terminal.sections(*attractor.parts(result.attractor)) if result.attractor else None,
        equilibria=[(n, e, reason(e), details(e)) for n, e in listed(found, _MOST_EQUILIBRIA)] if found else [],
        gradients=_gradients(result) if found is not None else [],
        file=file,
        command=_command(result, file),
        spec=setting.code.spec.text,
        version=VERSION,
    )
    path.write_text(page, encoding="utf-8")


class _Section(NamedTuple):
    title: str
    figure: str | None
    text: str | None
    notices: Sequence[str]


def _failed(title: str, error: StoichError) -> _Section:
    """One part that fails must not cost the page."""
    return _Section(title, None, None, [f"This could not be computed: {error}"])


def _from_its_start(result: RunSummary) -> Setting:
    """The start decides the totals that are conserved."""
    return replace(result.setting, starts={**result.setting.starts, **result.init})


def _along(result: RunSummary, name: str) -> _Section:
    title = f"Thresholds along {name}"
    try:
        diagram = find_thresholds(_from_its_start(result), name, max_species=result.max_species)
        text = thresholds.text(diagram).removeprefix("\n".join(terminal.heading(diagram.setting))).strip("\n")
        return _Section(title, pages.picture(partial(thresholds.draw, diagram)), text, diagram.notices)
    except StoichError as error:
        return _failed(title, error)


def _over(result: RunSummary, axes: dict[str, Array]) -> _Section:
    """With no text, which would only draw the map again in letters."""
    title = f"Outcomes over {' and '.join(axes)}"
    try:
        grid = map_outcomes(_from_its_start(result), axes, max_species=result.max_species)
        return _Section(title, pages.picture(partial(outcome_map.draw, grid)), None, grid.notices)
    except StoichError as error:
        return _failed(title, error)


def _gradients(result: RunSummary) -> list[_Section]:
    setting = result.setting
    ranges = {name: ends for name in setting.names.parameters.all if (ends := setting.range_of(name))}
    sections = [_along(result, name) for name in list(ranges)[:_MOST_GRADIENTS]]
    if len(ranges) > _MOST_GRADIENTS:
        more = "For the other ranges, use `stoichc thresholds`."
        sections[-1] = sections[-1]._replace(notices=[*sections[-1].notices, more])
    if len(ranges) > 1:
        sections.append(_over(result, {name: np.linspace(*ends, _CELLS) for name, ends in list(ranges.items())[:2]}))
    return sections


def _command(result: RunSummary, file: str) -> str:
    setting, words = result.setting, ["stoichc", "run", file]
    names = setting.names
    start = initial_states(setting, setting.givens, result.init, 1).y[:, 0]
    options = {
        "--size": [f"{name}={size}" for name, size in setting.code.spec.sizes],
        "--set": [f"{names.parameters.all[place]}={float(value)!r}" for place, value in setting.overrides.items()],
        "--without": [names.states.all[state] for state in sorted(setting.excluded)],
        "--init": [f"{names.states.all[i]}={float(start[i])!r}" for i in sorted({*setting.starts, *result.init})],
        "--until": [repr(float(result.simulation.t[-1]))] if result.simulation else [],
        "--max-species": [] if result.max_species is None else [str(result.max_species)],
    }
    words += [word for flag, values in options.items() for value in values for word in (flag, value)]
    return shlex.join([*words, "--out", "report.html"])
