"""One self-contained page about a run, with all that is needed to repeat it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import SteadyState
from stoichc.analysis.initial import initial_states
from stoichc.analysis.overview import RunSummary, map_of, thresholds_of
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import Trajectory
from stoichc.errors import StoichError
from stoichc.output import communities, diets, food_web, pages, repeat, selection, terminal, wording
from stoichc.output.views import attractor, equilibria, equilibrium, over_time, simulation
from stoichc.version import VERSION

_MOST_GRADIENTS, _MOST_EQUILIBRIA = 4, 40
# A map is drawn from a grid of at least 200 cells a side, which one halving of these just reaches.
_CELLS = 101
# Following a run costs far more for each value of a parameter, and more again with each state.
_FOLLOWED_GRADIENTS, _FOLLOWED_CELLS, _STATES_TO_MAP, _STATES_TO_FOLLOW = 2, 24, 40, 2000
# In space, a search at each value of a parameter takes minutes long before one search does.
_STATES_IN_SPACE = 12


def write_report(result: RunSummary, path: Path) -> None:
    setting, found = result.setting, result.equilibria
    present = {name for outcome in (found.outcomes if found else ()) for name in outcome.present}
    present.update(result.attractor.present if result.attractor else ())
    file = "model.stoich" if setting.code.spec.file == "<spec>" else Path(setting.code.spec.file).name
    is_large = selection.is_large(setting)
    listed = equilibria.listed(found, _MOST_EQUILIBRIA) if found else []
    page = pages.render(
        "report.html",
        **pages.model_parts(setting),
        result=result,
        title=setting.system.title or file,
        changes=terminal.changes(setting)
        + terminal.calendar(setting)
        + [f"conserving {terminal.weighted_sum(setting, total)}" for total in result.conserved[: selection.FEW]],
        doubts=terminal.doubt_phrases(setting, found.search["undecided"], in_words=True) if found is not None else [],
        web=food_web.diagram(setting, present, _limitation(result)),
        diets=pages.picture(partial(diets.draw, setting, present)) if diets.is_needed(setting) else None,
        is_large=is_large,
        from_run=_is_from_run(result),
        at_rest=pages.picture(partial(equilibria.draw, found)) if found and is_large else None,
        series=_series(result.simulation) if result.simulation else None,
        settled=(attractor.tables(result.attractor), attractor.facts(result.attractor)) if result.attractor else None,
        equilibria=[_entry(*one) for one in listed],
        gradients=_gradients(result) if found is not None else [],
        file=file,
        command=_command(result, file),
        spec=setting.code.spec.text,
        version=VERSION,
    )
    path.write_text(page, encoding="utf-8")


def _limitation(result: RunSummary) -> Mapping[str, str] | None:
    """That of the outcome, if it is the only one and at rest."""
    outcomes = result.equilibria.outcomes if result.equilibria else ()
    is_moving = result.attractor is not None and result.attractor.kind != "equilibrium"
    return (outcomes[0].limitation or None) if len(outcomes) == 1 and not is_moving else None


def _series(run: Trajectory) -> str:
    layout = over_time.as_chart(run)
    return pages.chart(layout) if layout else pages.picture(partial(simulation.draw, run))


def _is_from_run(result: RunSummary) -> bool:
    return result.equilibria is not None and bool(result.equilibria.search.get("from_run"))


def _entry(number: int, found: SteadyState) -> dict[str, object]:
    setting, limitation = found.setting, found.limitation
    who = wording.outcome(setting, found.present, limitation) if setting.system.species else ""
    is_spread = selection.is_large(setting) and any(one.axis for one in selection.chosen(setting))
    where = wording.limits(setting, communities.limitation_at(setting, found.y)) if is_spread else ""
    return {
        "number": number,
        "who": who or wording.limits(setting, limitation),
        "stability": found.stability,
        "why": equilibrium.reason(found),
        "tables": equilibrium.tables(setting, found.values),
        "facts": [["limitation", where]] * bool(where) + equilibrium.details(found),
    }


class _Section(NamedTuple):
    title: str
    figure: str | None
    tables: str
    notices: Sequence[str]


def _failed(title: str, error: StoichError) -> _Section:
    """One part that fails must not cost the page."""
    return _Section(title, None, "", [f"This could not be computed: {error}"])


def _from_its_start(result: RunSummary) -> Setting:
    """The start decides the totals that are conserved."""
    return replace(result.setting, starts={**result.setting.starts, **result.init})


def _follows_run(result: RunSummary) -> bool:
    system = result.setting.system
    return _is_from_run(result) or (system.space is not None and len(system.states) > _STATES_IN_SPACE)


def _route(result: RunSummary) -> dict[str, Any]:
    return {"from_run": True} if _follows_run(result) else {"max_species": result.max_species}


def _along(result: RunSummary, name: str) -> _Section:
    from stoichc.output.views import thresholds

    title = f"Thresholds along {name}"
    try:
        diagram = thresholds_of(_from_its_start(result), name, **_route(result))
        return _Section(
            title, pages.picture(partial(thresholds.draw, diagram)), thresholds.html(diagram), diagram.notices
        )
    except StoichError as error:
        return _failed(title, error)


def _over(result: RunSummary, axes: dict[str, Array]) -> _Section:
    """With no table, as the legend says it all."""
    from stoichc.output.views import outcome_map

    title = f"Outcomes over {' and '.join(axes)}"
    try:
        grid = map_of(_from_its_start(result), axes, **_route(result))
        return _Section(title, pages.picture(partial(outcome_map.draw, grid)), "", grid.notices)
    except StoichError as error:
        return _failed(title, error)


def _gradients(result: RunSummary) -> list[_Section]:
    setting = result.setting
    ranges = {name: ends for name in setting.names.parameters.all if (ends := setting.range_of(name))}
    size, from_run = len(setting.system.states), _follows_run(result)
    if ranges and from_run and size > _STATES_TO_FOLLOW:
        return [_Section("Thresholds", None, "", ["With so many states, these are left to `stoichc thresholds`."])]
    most, cells = (_FOLLOWED_GRADIENTS, _FOLLOWED_CELLS) if from_run else (_MOST_GRADIENTS, _CELLS)
    sections = [_along(result, name) for name in list(ranges)[:most]]
    if len(ranges) > most:
        more = "For the other ranges, use `stoichc thresholds`."
        sections[-1] = sections[-1]._replace(notices=[*sections[-1].notices, more])
    if len(ranges) > 1 and (size < _STATES_TO_MAP or not from_run):
        sections.append(_over(result, {name: np.linspace(*ends, cells) for name, ends in list(ranges.items())[:2]}))
    return sections


def _start(setting: Setting) -> list[str]:
    """A date is given too, as the user's own file may not have it."""
    if setting.first_time is not None:
        return [repr(setting.first_time)]
    return [setting.epoch] if setting.epoch and not setting.start else []


def _command(result: RunSummary, file: str) -> str:
    setting, names = result.setting, result.setting.names
    start = initial_states(setting, setting.givens, result.init, 1).y[:, 0]
    options: dict[str, list[str] | bool] = {
        "--size": [f"{name}={size}" for name, size in setting.code.spec.sizes],
        "--set": repeat.assignments(repeat.by_name(names.parameters, setting.overrides)),
        "--without": list(dict.fromkeys(names.states.labels[state].unplaced for state in sorted(setting.excluded))),
        "--init": repeat.assignments(
            repeat.by_name(names.states, {i: start[i] for i in sorted({*setting.starts, *result.init})})
        ),
        "--start": _start(setting),
        "--until": [repr(float(result.simulation.t[-1]))] if result.simulation else [],
        "--max-species": [] if result.max_species is None else [str(result.max_species)],
        "--from-run": _is_from_run(result),
        "--out": ["report.html"],
    }
    return repeat.command("run", file, options)
