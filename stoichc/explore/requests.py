"""What the page may ask for, checked, and what each request makes of the choices."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stoichc.analysis import inputs
from stoichc.analysis.clock import end_time
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError
from stoichc.explore import sliders
from stoichc.explore.choices import Choices
from stoichc.output import selection

Request = Mapping[str, Any]
"""`what` to change, to which `value`; and the `name` of a parameter, a state or a species."""


def _number(value: object, name: str) -> float:
    try:
        number = float(str(value).replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(
            f"`{name}` needs a number, not `{value!s:.40}`" + "; the decimal mark is a point" * ("," in str(value))
        )
    return number


def moved(choices: Choices, plain: Setting, kind: str, typed: Mapping[str, object]) -> Choices:
    """A value beyond its slider widens that for good. An empty text gives the spec's own value back."""
    unchanged, before = choices.values.unchanged(plain), choices.values.setting(plain)
    names = plain.names.states if kind == "init" else plain.names.parameters
    of_states = (
        {one.label.name: one.span for one in sliders.for_states(choices, unchanged, before)} if kind == "init" else {}
    )
    given, spans = dict(getattr(choices.values, kind)), dict(choices.spans)
    for name, text in typed.items():
        for covered in (name, *(names.all[place] for place in names.require(name))):
            given.pop(covered, None)
        if not str(text).strip():
            spans.pop(name, None)
            continue
        given[name] = value = _number(text, name)
        low, high = (
            of_states.get(name, (value, value)) if kind == "init" else sliders.span_of(choices, unchanged, before, name)
        )
        if not low <= value <= high:
            ends = (*spans.get(name, ()), value)
            spans[name] = min(ends), max(ends)
    values = replace(choices.values, init=given) if kind == "init" else replace(choices.values, changes=given)
    return choices._replace(values=values, spans=spans)


def _granted(choices: Choices, plain: Setting, request: Request) -> Choices:
    what, name, value, values = request.get("what"), str(request.get("name")), request.get("value"), choices.values
    match what:
        case "changes" | "init":
            return moved(choices, plain, what, {name: value})
        case "point" if isinstance(value, dict):
            return moved(choices, plain, "changes", value)
        case "scenario" | "reset":
            scenario = str(value) if what == "scenario" else values.scenario
            without = values.without * (what == "scenario")
            values = replace(values, scenario=scenario, changes={}, init={}, without=without)
            return choices._replace(values=values, spans={})
        case "species":
            others = tuple(one for one in values.without if one != name)
            return choices._replace(values=replace(values, without=others if value else (*others, name)))
        case "until" if str(value).strip():
            return choices._replace(until=end_time(values.setting(plain), _number(value, "until")))
        case "until":
            return choices._replace(until=None, usual_until=None)
        case "along" | "across" | "up" | "shown" | "sought" if isinstance(value, str):
            if value and what == "shown":
                selection.named(plain, value)
            elif value and what != "sought":
                plain.parameter_places(value)
            texts: dict[str, Any] = {what: inputs.tidy(value) if what == "sought" else value}
            return choices._replace(**texts)
        case "log":
            return choices._replace(log=bool(value))
        case "cycles":
            return choices._replace(cycles=bool(value))
    raise InputError(f"the page cannot ask for `{what!s:.40}`")


def granted(choices: Choices, plain: Setting, request: Request) -> Choices:
    """Raises InputError for a request that leaves no model, and the choices then stay as they were."""
    made = _granted(choices, plain, request)
    made.values.setting(plain).check_formulas()
    return made
