"""The outcome in a sentence, the food web, and the equilibria."""

from typing import NamedTuple

from stoichc.analysis.equilibria import SteadyState
from stoichc.analysis.initial import initial_state
from stoichc.analysis.overview import RunSummary, summarise_run
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError
from stoichc.explore.markup import render
from stoichc.numerals import numeral
from stoichc.output import absence, food_web, selection, terminal, wording
from stoichc.output.repeat import by_name
from stoichc.output.views import equilibria
from stoichc.output.views.equilibrium import reason

_MOST_ROWS, _MOST_COLUMNS = 24, 8


class Told(NamedTuple):
    """`parts` is HTML, by the place that it goes to. `until` is a good length for the run."""

    parts: dict[str, str]
    until: float | None


def _web(result: RunSummary) -> str | None:
    """As it is where this run settles, or else where it stops."""
    setting, found, run = result.setting, result.equilibria, result.simulation
    if found is not None and result.reached is not None:
        return food_web.svg(setting, found[result.reached].present, found[result.reached].limitation)
    if result.attractor:
        return food_web.svg(setting, result.attractor.present, {})
    labels, species = setting.names.states.labels, (one.state for one in setting.system.species)
    last = run.y[-1] if run else initial_state(setting, by_name(setting.names.states, result.init))[0]
    return food_web.svg(setting, {labels[state].unplaced for state in species if last[state] > 0}, {})


def _value(equilibrium: SteadyState, one: selection.Quantity) -> str:
    return (
        "–"
        if absence.is_void(equilibrium.setting, one, equilibrium.values)
        else numeral(float(one.of(equilibrium.values)), 5)
    )


def _equilibria(result: RunSummary) -> str:
    setting, found = result.setting, result.equilibria
    listed = equilibria.listed(found, _MOST_ROWS) if found else []
    usual = selection.taking_part(setting)
    columns = selection.foremost(
        usual, lambda one: max((float(one.of(e.values)) for _, e in listed), default=0), _MOST_COLUMNS
    )
    rows = [
        (n, e, wording.outcome(setting, e.present, e.limitation), reason(e), [_value(e, one) for one in columns])
        for n, e in listed
    ]
    doubts = terminal.doubts(setting, found.search["undecided"]) if found is not None else []
    return render("equilibria.html", result=result, setting=setting, columns=columns, rows=rows, doubts=doubts)


def told(setting: Setting, init: dict[str, float]) -> Told:
    result = summarise_run(setting, None, init, None, None)
    layout = setting.code.once("web for its key", lambda: food_web.diagram(setting, ()))
    parts = {
        "sentence": render("sentence.html", result=result, setting=setting),
        "web": render("web.html", result=result, web=_web(result), key=layout.key if layout else ""),
        "equilibria": _equilibria(result),
    }
    return Told(parts, float(result.simulation.t[-1]) if result.simulation else None)


def saved_web(setting: Setting, init: dict[str, float]) -> bytes:
    if not (web := _web(summarise_run(setting, None, init, None, None))):
        raise InputError("this model has no food web to draw")
    return web.encode()
