"""One self-contained page about a run, with all that is needed to repeat it."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from stoichc.analysis.answer import Result
from stoichc.analysis.gradients import find_thresholds
from stoichc.analysis.initial import initial_states
from stoichc.analysis.maps import map_outcomes
from stoichc.analysis.overview import Overview
from stoichc.errors import StoichError
from stoichc.output import food_web, pages, terminal, views
from stoichc.output.views import attractor
from stoichc.output.views.equilibria import listed
from stoichc.output.views.equilibrium import details, reason
from stoichc.version import VERSION

_MOST_GRADIENTS, _MOST_EQUILIBRIA, _CELLS = 4, 40, 96


def write_report(result: Overview, path: Path) -> None:
    setting, found = result._setting, result.equilibria
    winners: list[Any] = [*(found.outcomes if found else ()), *filter(None, [result.attractor])]
    present = {name for winner in winners for name in winner.present}
    file = "model.stoich" if setting.code.spec.file == "<spec>" else Path(setting.code.spec.file).name
    page = pages.render(
        "report.html",
        **pages.model_parts(setting),
        result=result,
        title=setting.system.title or file,
        changes=terminal.changes(setting),
        web=food_web.diagram(setting, present) if 0 < len(setting.system.species) <= food_web.MOST_SPECIES else None,
        series=pages.picture(result.simulation) if result.simulation else None,
        settled=terminal.sections(*attractor.parts(result.attractor)) if result.attractor else None,
        equilibria=[(n, e, reason(e), details(e)) for n, e in listed(found, _MOST_EQUILIBRIA)] if found else [],
        gradients=_gradients(result) if found is not None else [],
        file=file,
        command=_command(result, file),
        spec=setting.code.spec.text,
        version=VERSION,
    )
    path.write_text(page, encoding="utf-8")


def _section(title: str, compute: Callable[[], Result]) -> dict[str, Any]:
    """One part that fails must not cost the page."""
    try:
        result = compute()
        body = views.text(result).removeprefix("\n".join(terminal.heading(result._setting))).strip("\n")
        return {"title": title, "figure": pages.picture(result), "text": body, "notices": result.notices}
    except StoichError as error:
        return {"title": title, "figure": None, "text": None, "notices": [f"This could not be computed: {error}"]}


def _gradients(result: Overview) -> list[dict[str, Any]]:
    setting, most = result._setting, result._max_species
    ranges = {name: ends for name in setting.names.parameters.all if (ends := setting.range_of(name))}
    sections = [
        _section(
            f"Thresholds along {name}", lambda name=name: find_thresholds(setting, name, None, None, None, most, None)
        )  # type: ignore[misc]
        for name in list(ranges)[:_MOST_GRADIENTS]
    ]
    if len(ranges) > _MOST_GRADIENTS:
        sections[-1]["notices"] = [*sections[-1]["notices"], "For the other ranges, use `stoichc thresholds`."]
    if len(ranges) > 1:
        axes = {name: np.linspace(low, high, _CELLS) for name, (low, high) in list(ranges.items())[:2]}
        title = f"Outcomes over {' and '.join(axes)}"
        sections.append(_section(title, lambda: map_outcomes(setting, axes, None, most, None, None, None)))
        sections[-1]["text"] = None  # it would only draw the map again, in letters
    return sections


def _command(result: Overview, file: str) -> str:
    setting, words = result._setting, ["stoichc", "run", file]
    names = setting.names
    start = initial_states(setting, setting.givens, result._init, 1).y[:, 0]
    options = {
        "--size": [f"{name}={size}" for name, size in setting.code.spec.sizes],
        "--set": [f"{names.parameters.all[place]}={float(value)!r}" for place, value in setting.overrides.items()],
        "--without": [names.states.all[state] for state in sorted(setting.excluded)],
        "--init": [f"{names.states.all[i]}={float(start[i])!r}" for i in sorted({*setting.starts, *result._init})],
        "--until": [repr(float(result.simulation.t[-1]))] if result.simulation else [],
        "--max-species": [] if result._max_species is None else [str(result._max_species)],
    }
    words += [word for flag, values in options.items() for value in values for word in (flag, value)]
    return shlex.join([*words, "--out", "report.html"])
