"""Which values get a slider, and how far each goes."""

import math
from typing import NamedTuple

from stoichc.analysis.initial import initial_states
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Label
from stoichc.explore.choices import Choices, Span
from stoichc.output.selection import FEW, is_long

MOST_SLIDERS = 60
# Where the spec gives no range, a slider covers these multiples of the value. At 0 many formulas are undefined.
_LEAST_MULTIPLE, _GREATEST_MULTIPLE = 0.1, 3


class Slider(NamedTuple):
    """`kind` is "changes" for a parameter, or "init" for a state's initial value."""

    kind: str
    label: Label
    span: Span
    has_range: bool = False


def _around(value: float) -> Span:
    low, high = sorted(float(f"{value * multiple:.3g}") for multiple in (_LEAST_MULTIPLE, _GREATEST_MULTIPLE))
    return (low, high) if value and math.isfinite(value) else (0.0, 1.0)


def _widened(span: Span, choices: Choices, name: str, value: float) -> Span:
    ends = [end for end in (*span, *choices.spans.get(name, ()), value) if math.isfinite(end)]
    return min(ends), max(ends)


def span_of(choices: Choices, unchanged: Setting, setting: Setting, name: str) -> Span:
    """Of a parameter's slider, and so of the diagram and the map."""
    span = setting.range_of(name) or _around(unchanged.value_of(name))
    return _widened(span, choices, name, setting.value_of(name))


def value_of(setting: Setting, name: str) -> float | None:
    """None for a family whose members differ."""
    names = setting.names.parameters
    first, *others = {setting.params[names.all[place]] for place in names.require(name)}
    return None if others else first


def _listed(choices: Choices, setting: Setting) -> list[Label]:
    """A long family has one slider for all if its members are alike. Others must be looked for, or moved."""
    names, labels = setting.names.parameters, list[Label]()
    for family, places in names.families.items():
        if not is_long(names, family):
            labels += [names.labels[place] for place in places]
            continue
        if value_of(setting, family) is not None:
            labels.append(names.labels[places[0]]._replace(name=family, members=()))
        labels += [names.labels[place] for place in places if names.all[place] in choices.values.changes]
    return list(dict.fromkeys(labels))


def is_long_list(setting: Setting) -> bool:
    return len(setting.names.parameters.all) > FEW


def for_parameters(choices: Choices, unchanged: Setting, setting: Setting) -> list[Slider]:
    """Those with a `range` come first."""
    labels, words = _listed(choices, unchanged), choices.sought.casefold().replace(" ", "")
    if words:
        every = dict.fromkeys([*labels, *unchanged.names.parameters.labels])
        labels = [one for one in every if words in f"{one.name} {one.description}".casefold().replace(" ", "")]
        labels.sort(key=lambda one: not one.name.casefold().startswith(words))
    declared = unchanged.system.parameters
    ranged = {one.name for one in labels if declared[unchanged.parameter_places(one.name)[0]].range}
    labels.sort(key=lambda one: one.name not in ranged)
    return [
        Slider("changes", one, span_of(choices, unchanged, setting, one.name), one.name in ranged)
        for one in labels[:MOST_SLIDERS]
    ]


def initial_values(setting: Setting, init: dict[str, float]) -> dict[str, float]:
    """Of a model with few states, whether or not a run can start from them."""
    states = setting.names.states
    if len(states.all) > FEW:
        return {}
    start = initial_states(setting, setting.givens, dict(states.assignments(init)), 1)
    return dict(zip(states.all, start.y[:, 0].tolist(), strict=True))


def for_states(choices: Choices, unchanged: Setting, setting: Setting) -> list[Slider]:
    usual, now = initial_values(unchanged, {}), initial_values(setting, choices.values.starts(setting))
    return [
        Slider("init", label, _widened(_around(usual[name]), choices, name, now[name]))
        for label, name in zip(setting.names.states.labels, usual, strict=False)
    ]
