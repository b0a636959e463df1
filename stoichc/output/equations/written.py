"""A model's equations and parameters as a reader gets them, in any notation: one place's, with long lists cut short."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from stoichc.analysis.setting import Setting
from stoichc.compiler.notation import Notation
from stoichc.compiler.system import Label
from stoichc.numerals import numeral
from stoichc.output import terminal
from stoichc.output.axis import space_axis
from stoichc.output.selection import FEW, is_long

_MEMBERS_KEPT = 2
_WORDS = {
    "place": "the number of this {place}, from 1",
    "here": "this {place}",
    "previous": "previous(X) is X in the layer above, or 0",
    "next": "next(X) is X in the layer below, or 0",
    "before": "before(X) is the sum of X over the layers above",
    "overall": "overall(X) is the plain sum of X over all {places}",
    "linked": "linked(X) is the sum of X over each other patch",
    "at": "at(X, k) is X in {place} k",
    "by_place": "by_place(...) lists a value for each {place}",
    "fitted": "fitted(a, b) is a / tanh(a / b): exponential fitting of sinking and mixing",
}


class Side(NamedTuple):
    """A left side, which `is_rate` for a state, and its formula."""

    name: str
    is_rate: bool
    formula: str


def _families(labels: Iterable[Label]) -> dict[str, list[Label]]:
    found: dict[str, list[Label]] = {}
    for label in labels:
        found.setdefault(label.family, []).append(label)
    return found


def sides(notation: Notation, brief: bool = False) -> tuple[list[Side], int]:
    """The equations, and how many are left off: most of a long family's, if it is over the places or if `brief`."""
    system, skipped = notation.system, set[Label]()
    for own in _families(item.label for group in (system.states, system.values) for item in group).values():
        if len(own) > FEW and (brief or (system.space and system.space.axis in own[0].sets)):
            skipped.update(own[_MEMBERS_KEPT:-1])
    found = [Side(s.label.name, True, notation.slope(s)) for s in system.states if s.label not in skipped]
    named = [(value.label.name, value.node) for value in system.values if value.label not in skipped]
    named += notation.auxiliaries() if system.space else []
    return found + [Side(name, False, notation.definition(node)) for name, node in named], len(skipped)


def about_space(setting: Setting) -> str:
    axis = space_axis(setting)
    if axis is None:
        return ""
    if axis.kind == "column":
        return f"These hold in each of {axis.extent}."
    return f"These hold in each of the {axis.extent} of {axis.name}."


def key(notation: Notation) -> list[str]:
    """To the words about space that the formulas printed so far have used."""
    space = notation.system.space
    place, places = ("layer", "layers") if space and space.kind == "column" else ("patch", "patches")
    lines = [(word, text.format(place=place, places=places)) for word, text in _WORDS.items() if notation.words[word]]
    return [text if text.startswith(f"{word}(") else f"{word} is {text}" for word, text in lines]


def _summed_up(labels: Sequence[Label], values: Sequence[float]) -> list[str]:
    zeros = sum(value == 0 for value in values)
    count = f"{len(values):,} values" + f", {zeros:,} of them 0" * (0 < zeros < len(values))
    name = f"{labels[0].family}[{','.join(one or ':' for one in labels[0].sets)}]"
    meaning = "; ".join(filter(None, [labels[0].description, count]))
    return [name, terminal.span([value for value in values if value] or [0], 4), labels[0].unit, meaning]


def parameter_rows(setting: Setting) -> list[list[str]]:
    """Name, value, unit and meaning. A long family has one row, with the range of its values that are not 0."""
    labels, params = setting.names.parameters.labels, setting.params
    long = {family: own for family, own in _families(labels).items() if is_long(setting.names.parameters, family)}
    rows = []
    for label in labels:
        if label.family not in long:
            rows.append([label.name, numeral(params[label.name]), label.unit, label.description])
        elif label is (own := long[label.family])[0]:
            rows.append(_summed_up(own, [params[member.name] for member in own]))
    return rows
