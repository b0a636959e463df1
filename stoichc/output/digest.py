"""Tables that sum up a large model's values."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import selection, terminal
from stoichc.output.axis import Axis
from stoichc.output.communities import in_ranges, limit_phrases, limitation_at
from stoichc.output.selection import FEW, Lookup, Quantity, Show

_ROWS_OF_MANY = 15
_SAMPLES, _MOST_PATCHES = 21, 200
RARE = 1e-6


class Table(NamedTuple):
    """Each of its `rows` has a name, a cell under each of the `header`, and a unit. `more` tells what is left off."""

    title: str
    header: Sequence[str]
    rows: Sequence[tuple[str, list[str], str]]
    more: Sequence[str] = ()

    def lines(self) -> list[str]:
        cells = [[name, *own, unit] for name, own, unit in self.rows]
        body = terminal.table(["", *self.header, ""], cells, f"<{'>' * len(self.header)}<")
        return [*filter(None, [self.title]), *body, *self.more]


def finite(value: float, digits: int = 6) -> str:
    return numeral(float(value), digits) if np.isfinite(value) else "-"


def rows_for(quantities: Sequence[Quantity], values: Lookup, show: Show) -> list[Quantity]:
    """All that was asked for by name; else, of many, the foremost by these values."""
    if show or len(quantities) <= FEW:
        return list(quantities)
    return selection.foremost(quantities, lambda one: float(one.of(values)), _ROWS_OF_MANY)


def value_table(
    quantities: Sequence[Quantity],
    rows: Sequence[Quantity],
    header: Sequence[str],
    cells: Callable[[Quantity], list[str]],
) -> Table:
    """The `rows` are those of the `quantities` that there is room for."""
    return Table("", header, [(one.name, cells(one), one.unit) for one in rows], left_off(quantities, rows))


def left_off(quantities: Sequence[Quantity], rows: Sequence[Quantity]) -> list[str]:
    species = sum(one.kind == "species" for one in quantities) - sum(one.kind == "species" for one in rows)
    others = len(quantities) - len(rows) - species
    parts = [f"{species:,} rarer species"] * bool(species) + [terminal.plural(others, "other value")] * bool(others)
    return [f"  and {' and '.join(parts)}"] if parts else []


def _axes(quantities: Sequence[Quantity]) -> list[tuple[Axis, list[Quantity]]]:
    axes = {one.axis.name: one.axis for one in quantities if one.axis}
    return [(axis, [one for one in quantities if one.axis and one.axis.name == name]) for name, axis in axes.items()]


def _shape(axis: Axis, profile: Array) -> list[str]:
    """A profile that is level has no peak to place."""
    if not np.isfinite(profile).any():
        return ["-"] * (4 if axis.kind == "patches" else 5)
    least, peak = int(np.nanargmin(profile)), int(np.nanargmax(profile))
    is_level = profile[peak] - profile[least] <= 1e-7 * abs(profile[peak])
    low, high = ([finite(profile[at], 5), "-" if is_level else axis.at(at)] for at in (least, peak))
    return [*low, *high] if axis.kind == "patches" else [finite(profile[0], 5), finite(profile[-1], 5), low[0], *high]


def _shapes(axis: Axis, own: Sequence[Quantity], values: Lookup, when: str) -> Table:
    header = {
        "column": ["top", "bottom", "least", "peak", f"at {axis.name}"],
        "patches": ["least", "in", "most", "in"],
    }.get(axis.kind, ["first", "last", "least", "peak", f"at {axis.name}"])
    rows = [(one.label.name, _shape(axis, one.profile(values)), one.label.unit) for one in own]
    return Table(f"Over {axis.extent}{f', {when}' * bool(when)}", header, rows)


def shapes(quantities: Sequence[Quantity], values: Lookup, when: str) -> list[Table]:
    """Of those that lie along an axis."""
    return [_shapes(axis, own, values, when) for axis, own in _axes(quantities)]


def profiles(quantities: Sequence[Quantity], values: Lookup, when: str, show: Show) -> list[list[str]]:
    """Their shapes; and of those asked for by name, the values themselves."""
    parts = []
    for axis, own in _axes(quantities):
        parts.append(_shapes(axis, own, values, when).lines())
        if show:
            parts.append(_samples(axis, own, [one.profile(values) for one in own]))
    return parts


def _samples(axis: Axis, own: Sequence[Quantity], found: Sequence[Array]) -> list[str]:
    count = len(axis.members)
    every = count <= (_MOST_PATCHES if axis.kind == "patches" else 2 * _SAMPLES)
    places = np.linspace(0, count - 1, count if every else _SAMPLES).round().astype(int).tolist()
    rows = [[axis.at(place), *(finite(profile[place]) for profile in found)] for place in places]
    header = ["patch" if axis.kind == "patches" else axis.name, *(one.label.name for one in own)]
    return terminal.wide_table(header, rows) + [f"  {len(places)} of {count:,}; --out FILE.csv has all"] * (not every)


def limitation(setting: Setting, y: Array, t: float, when: str) -> list[str]:
    """Where each factor limits."""
    phrases = limit_phrases(setting, limitation_at(setting, y, t))
    lines = [line for phrase in phrases[:FEW] for line in terminal.paragraph(phrase, "  ", "  ")]
    more = [f"  and {len(phrases) - FEW:,} more"] * (len(phrases) > FEW)
    return [f"Limitation {when}".rstrip(), *lines, *more] if lines else []


def fate_phrases(setting: Setting, quantities: Sequence[Quantity], greatest: Lookup) -> list[str]:
    """Who is gone from a web, by the `greatest` value that each has lately had."""
    species = [one for one in quantities if one.kind == "species" and not selection.is_left_out(setting, one)]
    if len(quantities) <= FEW or len(species) < 2:
        return []
    sizes = {one.label.name: float(one.of(greatest)) for one in species}
    floor = RARE * max(sizes.values())
    groups = {
        "extinct": [name for name, size in sizes.items() if size == 0],
        f"below {numeral(RARE)} of the most abundant": [name for name, size in sizes.items() if 0 < size < floor],
    }
    rest = len(sizes) - sum(map(len, groups.values()))
    return [
        f"All {rest:,} species remain" if rest == len(sizes) else f"{rest:,} of {len(sizes):,} species remain",
        *(f"{len(names):,} {fate}: {listing(in_ranges(names), most=FEW)}" for fate, names in groups.items() if names),
    ]


def fates(setting: Setting, quantities: Sequence[Quantity], greatest: Lookup) -> list[str]:
    phrases = fate_phrases(setting, quantities, greatest)
    return phrases[:1] + [line for phrase in phrases[1:] for line in terminal.paragraph(phrase, "  ", "  ")]


def rest_table(quantities: Sequence[Quantity], values: Lookup, show: Show) -> tuple[Table, list[Quantity]]:
    """With those that it lists. Of many species, it passes over the absent."""
    alive = [one for one in quantities if show or len(quantities) <= FEW or one.kind != "species" or one.of(values)]
    rows = rows_for(alive, values, show)
    return value_table(alive, rows, ["value"], lambda one: [finite(float(one.of(values)))]), rows


def at_rest(setting: Setting, values: Mapping[str, float], y: Array, show: Show) -> list[list[str]]:
    """One state of a large model."""
    quantities = selection.tabled(setting, show)
    table, rows = rest_table(quantities, values, show)
    return [
        table.lines(),
        fates(setting, quantities, values),
        *profiles(rows, values, "", show),
        limitation(setting, y, 0.0, "") if any(one.axis for one in rows) and not show else [],
    ]


def hint(setting: Setting, show: Show, by_place: bool = True) -> list[str]:
    if show or not selection.is_large(setting):
        return []
    usual = selection.chosen(setting)
    first = next((one for one in usual if one.kind == "species"), usual[0])
    family = shlex.quote(first.label.family)
    what = f"every {family}" if first.label.members and not first.axis else f"{family} alone"
    what += ", place by place" * bool(first.axis and by_place)
    return terminal.paragraph(f"`--show {family}` prints {what}; `--out FILE.csv` writes everything.")
