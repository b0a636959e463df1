"""What a value is spread over: a column's layers, patches, or a long set that is indexed by hand."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.errors import listing
from stoichc.numerals import numeral

_MOST_STRETCHES = 4


class Axis(NamedTuple):
    """`kind` is column, patches or set. `positions` are depths, or else members if those are numbers, or 1, 2, 3..."""

    kind: str
    name: str
    members: tuple[int | str, ...]
    positions: Array
    unit: str = ""
    thickness: float = 1.0

    @property
    def is_named(self) -> bool:
        return isinstance(self.members[0], str)

    @property
    def title(self) -> str:
        return {"column": f"depth {self.name}", "patches": "patch"}.get(self.kind, self.name)

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.positions[0]) - self.thickness / 2, float(self.positions[-1]) + self.thickness / 2

    @property
    def extent(self) -> str:
        count = len(self.members)
        if self.kind != "column":
            noun = "patch" + "es" * (count > 1) if self.kind == "patches" else f"members of {self.name}"
            return f"{count:,} {noun}"
        top, bottom = (numeral(round(end, 12)) for end in self.ends)
        return f"{count:,} layer{'s' * (count > 1)} from {self.name} = {top} to {bottom} {self.unit}".rstrip()

    def at(self, place: int) -> str:
        return numeral(float(self.positions[place]), 5) if self.kind == "column" else str(self.members[place])

    def where(self, places: Sequence[int]) -> str:
        """These places, which are in order, in a few words."""
        if len(places) == len(self.members):
            return "everywhere"
        if self.is_named and len(places) <= _MOST_STRETCHES:
            return f"in {listing(map(self.at, places))}"
        runs = stretches(places)
        if self.is_named or len(runs) > _MOST_STRETCHES:
            noun = {"column": "layers", "patches": "patches"}.get(self.kind, f"of {self.name}")
            return f"in {len(places):,} {noun}"
        if self.kind != "column":
            spans = ("..".join(dict.fromkeys(map(self.at, run))) for run in runs)
            return f"{'in' if self.kind == 'patches' else f'at {self.name} ='} {listing(spans)}"
        faces = self.ends[0] + self.thickness * (np.array(runs) + np.array([0, 1]))
        spans = ("..".join(numeral(round(face, 12), 5) for face in pair) for pair in faces.tolist())
        return f"at {self.name} = {listing(spans)} {self.unit}".rstrip()


def stretches(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each run of numbers that follow one another."""
    runs: list[tuple[int, int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1] = (runs[-1][0], number)
        else:
            runs.append((number, number))
    return runs


def set_axis(name: str, members: tuple[int | str, ...], kind: str = "set") -> Axis:
    are_numbers = not any(isinstance(member, str) for member in members)
    in_order = are_numbers and list(members) == sorted(members)
    members = members if in_order else tuple(map(str, members))
    return Axis(kind, name, members, np.array(members, float) if in_order else np.arange(1.0, len(members) + 1))


def space_axis(setting: Setting) -> Axis | None:
    space = setting.system.space
    if space is None or space.kind != "column":
        return space and set_axis(space.axis, space.places, "patches")
    top, bottom = map(float, setting.evaluate(space.ends))
    return Axis("column", space.axis, space.places, setting.depths, space.unit, (bottom - top) / len(space.places))


def moves_the_layers(setting: Setting, varied: Iterable[str]) -> bool:
    """Whether a column's depths follow any of these parameters."""
    space, graph = setting.system.space, setting.system.graph
    used = {graph.data[node] for node in graph.below(space.ends if space else ()) if graph.ops[node] == "param"}
    return bool(used) and any(used.intersection(setting.names.parameters.find(name)) for name in varied)
