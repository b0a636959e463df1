"""Which values a result shows, with those that are spread over many places taken as one."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.arrays import Array
from stoichc.analysis.inputs import Names
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Label, State, System, Value, element_name
from stoichc.output.axis import Axis, moves_the_layers, set_axis, space_axis

FEW = 24
"""Up to so many values are listed one by one. More are summed up."""
_MOST_SUMMARIES = 6
_AMOUNTS = ("species", "detritus", "pool", "closed", "total")

Show = Sequence[str] | str | None
Lookup = Mapping[str, float] | Mapping[str, Array] | Callable[[str], ArrayLike]


class Quantity(NamedTuple):
    """One value, or with an `axis` its `elements` along that. `rows` are their places among all that is reported.

    Its measure is the value itself; or along an axis, the total if it `adds_up` and else the mean.
    """

    label: Label
    kind: str
    elements: tuple[str, ...]
    rows: tuple[int, ...]
    holder: int | None = None
    axis: Axis | None = None
    adds_up: bool = False

    @property
    def name(self) -> str:
        """Of its measure. A set that is indexed by hand has no known thickness, so its sum is not called a total."""
        if self.axis is None:
            return self.label.name
        return f"{'mean' if not self.adds_up else 'sum of' if self.axis.kind == 'set' else 'total'} {self.label.name}"

    @property
    def unit(self) -> str:
        """Of its measure."""
        unit = self.label.unit
        if not (unit and self.axis and self.axis.kind == "column" and self.adds_up):
            return unit
        length = self.axis.unit or self.axis.name
        per_area = re.sub(rf"/ ?{re.escape(length)}\^?3$", f"/{length}^2", unit)
        return per_area if per_area != unit else f"{unit} * {length}"

    def profile(self, values: Lookup) -> Array:
        """With the places as the last index."""
        read = values if callable(values) else values.__getitem__
        return np.moveaxis(np.array([read(name) for name in self.elements], float), 0, -1)

    def measure(self, profile: Array) -> Array:
        total: Array = profile.sum(axis=-1)
        return total * self.axis.thickness if self.axis and self.adds_up else total / len(self.elements)

    def of(self, values: Lookup) -> Array:
        return self.measure(self.profile(values))


def reported(system: System) -> list[State | Value]:
    return [*system.states, *system.values]


def _single(item: State | Value, row: int) -> Quantity:
    return Quantity(item.label, item.kind, (item.label.name,), (row,), item.holder)


def _sets_of_species(system: System) -> set[str]:
    """Their members are populations in their own right, not steps along a gradient."""
    labels = [state.label for state in system.states]
    return {
        name
        for one in system.species
        if system.states[one.state].per_capita or any(labels[i].family == labels[one.state].family for i in one.foods)
        for name in labels[one.state].sets
    }


def _lines(system: System) -> Iterator[tuple[Label, str]]:
    """Each value's label without the index that it is spread along, and that index's set; "" if there is none."""
    apart = set(system.sets) if system.space else _sets_of_species(system)
    long = {
        name: len(members)
        for name, members in system.sets.items()
        if len(members) > FEW and name not in apart and isinstance(members[0], int)
    }
    for label in (item.label for item in reported(system)):
        if label.is_placed:
            yield Label(label.unplaced, *label[1:4], label.members[:-1], label.sets[:-1]), label.sets[-1]
        elif along := max((name for name in label.sets if name in long), key=long.__getitem__, default=""):
            index = len(label.sets) - 1 - label.sets[::-1].index(along)
            members = (*label.members[:index], ":", *label.members[index + 1 :]) * (len(label.members) > 1)
            yield Label(element_name(label.family, members), *label[1:4]), along
        else:
            yield label, ""


def _gathered(system: System) -> list[tuple[Quantity, str]]:
    items, found = reported(system), dict[tuple[Label, str], list[int]]()
    for row, key in enumerate(_lines(system)):
        found.setdefault(key, []).append(row)
    gathered = []
    for (label, along), rows in found.items():
        if along and (system.space or len(rows) == len(system.sets[along])):
            first, elements = items[rows[0]], tuple(items[row].label.name for row in rows)
            adds_up = first.kind in _AMOUNTS or (first.kind == "state" and not system.space)
            gathered.append((Quantity(label, first.kind, elements, tuple(rows), first.holder, None, adds_up), along))
        else:
            gathered += [(_single(items[row], row), "") for row in rows]
    return gathered


def everything(setting: Setting) -> list[Quantity]:
    """The states, then the derived values."""

    def along_axes() -> list[Quantity]:
        gathered, space = setting.code.once("quantities", lambda: _gathered(setting.system)), space_axis(setting)
        sets = {along for _, along in gathered if along}
        axes = {along: space or set_axis(along, setting.system.sets[along]) for along in sets}
        return [quantity._replace(axis=axes.get(along)) for quantity, along in gathered]

    return setting.once("quantities", along_axes)


def _usual(setting: Setting) -> list[Quantity]:
    return [quantity for quantity in everything(setting) if quantity.kind not in ("let", "total")]


def is_large(setting: Setting) -> bool:
    """Whether its results are summed up. A few patches are not."""
    usual = _usual(setting)
    return sum(len(one.rows) for one in usual) > FEW or any(one.axis and one.axis.kind == "column" for one in usual)


def is_long(names: Names, family: str) -> bool:
    """Whether a family of parameters or values is summed up where all of them are listed."""
    return len(names.families[family]) > FEW and len(names.all) > 4 * FEW


def as_list(show: Show) -> list[str]:
    return [show] if isinstance(show, str) else list(show or ())


def elements_of(setting: Setting, show: Show) -> set[str]:
    """The names of all the parameters, states and derived values that it asks for."""
    return {group.all[place] for name in as_list(show) for group in setting.names for place in group.find(name)}


def named(setting: Setting, show: Show, parameters: bool = False) -> list[Quantity]:
    """What `--show` asks for. With `parameters`, the names of those are passed over."""
    names, found = setting.names, dict[tuple[int, ...], Quantity]()
    for name in as_list(show):
        if parameters and names.parameters.find(name):
            continue
        if whole := [one for one in everything(setting) if one.label.name == name]:
            found[whole[0].rows] = whole[0]
            continue
        group = names.values if names.values.find(name) else names.states
        rows = {place + len(names.states.all) * (group is names.values) for place in group.require(name)}
        for one in (one for one in everything(setting) if not rows.isdisjoint(one.rows)):
            parts = [one] if rows.issuperset(one.rows) else one_by_one(setting, [one])
            found |= {part.rows: part for part in parts if part.rows[0] in rows}
    return list(found.values())


def chosen(setting: Setting, show: Show = None, varied: Iterable[str] = ()) -> list[Quantity]:
    """By default all but the `let`s; of those, a large model shows a few that stand alone, as they sum it up.

    Where the layers move with what is `varied`, one thickness does not give totals, so the measures are means.
    """
    found = named(setting, show) if show else _usual(setting)
    if not show and is_large(setting):
        lets = [one for one in everything(setting) if one.kind == "let" and not one.axis and not one.label.members]
        found += lets[-_MOST_SUMMARIES:]
    return [one._replace(adds_up=False) for one in found] if moves_the_layers(setting, varied) else found


def one_by_one(setting: Setting, quantities: Iterable[Quantity]) -> list[Quantity]:
    items = reported(setting.system)
    return [_single(items[row], row) for quantity in quantities for row in quantity.rows]


def tabled(setting: Setting, show: Show = None, varied: Iterable[str] = ()) -> list[Quantity]:
    """For text, where a small model has a row for each patch."""
    found = chosen(setting, show, varied)
    return found if is_large(setting) else one_by_one(setting, found)


def foremost(quantities: Sequence[Quantity], size: Callable[[Quantity], float], most: int) -> list[Quantity]:
    """If there are too many: the most abundant species, in that order, and the first few of what else there is."""
    if len(quantities) <= most:
        return list(quantities)
    species = sorted((one for one in quantities if one.kind == "species"), key=lambda one: -np.nan_to_num(size(one)))
    others = sorted((one for one in quantities if one.kind != "species"), key=lambda one: bool(one.label.members))
    others = others[: max(most // 3, most - len(species))]
    return species[: most - len(others)] + others


def is_left_out(setting: Setting, quantity: Quantity) -> bool:
    return not setting.excluded.isdisjoint((quantity.rows[0], quantity.holder))


def taking_part(setting: Setting) -> list[Quantity]:
    """What is `tabled`, less the species that are left out and their quotas."""
    return [one for one in tabled(setting) if not is_left_out(setting, one)]
