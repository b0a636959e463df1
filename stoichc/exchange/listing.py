"""What every export writes, in an order in which it can be computed."""

import re
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from stoichc.analysis.initial import initial_state
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Event, Label
from stoichc.errors import InputError, printable
from stoichc.exchange.dialect import Translation
from stoichc.exchange.empty_holders import with_gentle_mixing
from stoichc.exchange.formula_values import following
from stoichc.exchange.late_start import is_past, wait_formula
from stoichc.notices import announce
from stoichc.version import VERSION


class Entry(NamedTuple):
    """`value` is a parameter's, or a state's initial one. `formula` is a derived value's, or a state's slope."""

    name: str
    label: Label
    value: float = 0.0
    formula: str = ""

    @property
    def remark(self) -> str:
        label = self.label
        parts = (label.name * (label.name != self.name), label.description, label.unit)
        return harmless("; ".join(filter(None, parts)))


class EventText(NamedTuple):
    """An `Event` in the tool's notation. What it does not have is ""."""

    changes: dict[int, str]
    condition: str
    first: str
    period: str


class Listing(NamedTuple):
    """A parameter that follows a formula is among the `derived`, so that it does so in the other tool too.

    `steps` are the derived values and the parts of long formulas, each after those that it uses.
    """

    heading: list[str]
    parameters: list[Entry]
    derived: list[Entry]
    steps: list[Entry]
    states: list[Entry]
    events: list[EventText]


class Export(NamedTuple):
    """The text of each file, by its extension, what each name is called there, and what the user must be told."""

    files: dict[str, str]
    names: dict[str, str]
    notices: list[str]


def harmless(text: str) -> str:
    """Text that stays inside a comment in any of the targets."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", printable(text).replace("\\", "|"))[:200]


def comment_lines(notices: Iterable[str]) -> list[str]:
    return [harmless(line) for notice in notices for line in textwrap.wrap(f"Note: {notice}.", 110)]


def refuse(target: str, features: Iterable[str]) -> None:
    for feature in features:
        raise InputError(f"the {target} export cannot express {feature}")


def refuse_size(target: str, setting: Setting, count: int, most: int, things: str) -> None:
    """Names the column or the patches, if the model has them, as what is too large."""
    if count <= most:
        return
    space, excess = setting.system.space, f"{count:,} {things}, as its limit is {most:,}"
    if space is None:
        refuse(target, [excess])
    elif space.kind == "column":
        fewer = f"take fewer layers with `--size {space.axis}=N`"
        refuse(target, [f"the column `{space.axis}` of {len(space.places):,} layers, with its {excess}; {fewer}"])
    else:
        refuse(target, [f"the {len(space.places):,} patches of `{space.axis}`, with their {excess}"])


def _event_text(setting: Setting, event: Event, notation: Translation) -> EventText:
    text = EventText(
        {state: notation.formula(node) for state, node in event.changes.items()},
        "" if event.condition is None else notation.condition(event.condition),
        *("" if node is None else notation.formula(node) for node in (event.first, event.period)),
    )
    if event.first is None or not notation.starts_at_zero or is_past(setting, event):
        return text
    return text._replace(first=wait_formula(setting, event, notation.formula))


def listing_of(setting: Setting, notation: Translation, until: float, with_events: bool = True) -> Listing:
    system, graph, names = setting.system, notation.graph, notation.names
    start, notices = initial_state(setting)
    announce(notices)
    for value in system.values:
        if value.kind == "rest" and value.holder is not None and start[value.holder] == 0:
            holder = system.states[value.holder].label.name
            raise InputError(f"no export can express the `rest` quota `{value.label.name}` while `{holder}` is 0")
    follows = [parameter for parameter in following(setting) if parameter.node not in notation.frozen]
    formulas = sorted((item.node, item.label) for group in (follows, system.values) for item in group)
    left_out = {parameter.node for parameter in follows}.union(notation.frozen)
    derived = {node: Entry(names[label.name], label, formula=notation.definition(node)) for node, label in formulas}
    states = [
        Entry(names[state.label.name], state.label, value, notation.slope(state))
        for state, value in zip(with_gentle_mixing(setting, graph, until - setting.start), start.tolist(), strict=True)
    ]
    events = [_event_text(setting, event, notation) for event in system.events if with_events]
    parts = [(node, Entry(name, Label(name, name, "", ""), formula=text)) for node, name, text in notation.parts]
    dated = f"t is 0 on {setting.epoch}" * bool(setting.epoch)
    return Listing(
        [harmless(line) for line in (system.title, system.source, f"Written by stoichc {VERSION}", dated) if line],
        [
            Entry(names[parameter.label.name], parameter.label, setting.params[parameter.label.name])
            for parameter in system.parameters
            if parameter.node not in left_out
        ],
        list(derived.values()),
        [entry for _, entry in sorted([*parts, *derived.items()], key=lambda item: item[0])],
        states,
        events,
    )
