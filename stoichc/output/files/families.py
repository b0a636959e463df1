"""A table's columns as the variables of a dataset: a family is one, with a dimension for each index."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.answer import Cells, Column
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Label
from stoichc.output.axis import moves_the_layers

_STATISTICS = ("mean", "minimum", "maximum")


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, str]


def _units(unit: str) -> dict[str, str]:
    return {"units": unit} if unit else {}


def _parts(setting: Setting, name: str) -> tuple[str, Label] | None:
    """The family that a column belongs to, such as `mean G`, and its element's label."""
    word, _, rest = name.partition(" ")
    for prefix, element in [("", name)] + [(f"{word} ", rest)] * (word in _STATISTICS):
        for group in setting.names[1:]:
            if element in group.index and (label := group.labels[group.index[element]]).members:
                return prefix + label.family, label
    return None


class Families:
    """`variables` has the families and their coordinates. `plain` are the columns that are variables as they stand."""

    def __init__(
        self, setting: Setting, columns: Sequence[Column[Cells]], dimensions: dict[str, int], with_elements: bool
    ) -> None:
        self.variables: dict[str, Variable] = {}
        self._setting, self._dimensions = setting, dimensions
        self._axes: dict[tuple[str, int, tuple[int | str, ...]], str] = {}
        found: dict[str, list[tuple[Label, Column[Cells]]]] = {}
        self.plain = []
        for column in columns:
            parts = _parts(setting, column.name)
            if parts:
                found.setdefault(parts[0], []).append((parts[1], column))
            if not parts or (with_elements and not parts[1].is_placed):
                self.plain.append(column)
        self._taken = {*dimensions, *(column.name for column in self.plain)}
        self._are_depths_fixed = not moves_the_layers(setting, [column.name for column in self.plain])
        names = {family: self._fresh(family) for family in found}
        for family, members in found.items():
            self.variables[names[family]] = self._stacked(members)

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _stacked(self, members: Sequence[tuple[Label, Column[Cells]]]) -> Variable:
        """An element that the family lacks is NaN."""
        first = members[0][0]
        indices = [tuple(dict.fromkeys(own)) for own in zip(*(label.members for label, _ in members), strict=True)]
        places = [{member: at for at, member in enumerate(own)} for own in indices]
        values = np.full((*map(len, indices), math.prod(self._dimensions.values())), np.nan)
        for label, column in members:
            values[tuple(at[member] for at, member in zip(places, label.members, strict=True))] = column.values
        axes = [self._axis(first, number, own) for number, own in enumerate(indices)]
        grid = np.moveaxis(values, -1, 0).reshape(*self._dimensions.values(), *map(len, indices))
        return Variable((*self._dimensions, *axes), grid, _units(first.unit))

    def _axis(self, label: Label, number: int, members: tuple[int | str, ...]) -> str:
        """A set that comes twice has a second name, such as `S_`."""
        space, own = self._setting.system.space, label.sets[number] if number < len(label.sets) else ""
        is_place = space is not None and own == space.axis and members == space.places
        key = (own or f"{label.family}_index", label.sets[:number].count(own), members)
        if key not in self._axes:
            mixed = len(set(map(type, members))) > 1
            name, values, attributes = key[0], np.array([*map(str, members)] if mixed else members), {}
            if space and is_place:
                name = "patch" if space.kind == "patches" else "depth" if self._are_depths_fixed else "layer"
                if name == "depth":
                    values, attributes = self._setting.depths, {"positive": "down", **_units(space.unit)}
            self._axes[key] = name = self._fresh(name)
            self.variables[name] = Variable((name,), values, attributes)
        return self._axes[key]
