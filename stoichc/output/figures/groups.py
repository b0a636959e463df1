"""Which values a figure draws, and which of them share a panel."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from stoichc.analysis.setting import Setting
from stoichc.output.figures.canvas import Canvas
from stoichc.output.figures.colours import COLOURS, MOST_IN_A_PANEL
from stoichc.output.figures.labels import axis_label
from stoichc.output.selection import Lookup, Quantity, Show, chosen, foremost, is_large, is_left_out, tabled

T = TypeVar("T")
_MOST_KINDS = 6
_NOUNS = {
    "species": "biomass",
    "detritus": "detritus",
    "quota": "quota",
    "rest": "quota",
    "pool": "free nutrient",
    "closed": "free nutrient",
}


Group = tuple[str, list[Quantity]]
"""A panel's axis label, and what it draws."""


def drawn(setting: Setting, show: Show, varied: Sequence[str] = ()) -> list[Quantity]:
    """Along what is `varied`, each of a few patches has its own line.

    Species that are left out are drawn, at 0, only if they are asked for or there is nothing else.
    """
    found = (tabled if varied else chosen)(setting, show, varied)
    return [one for one in found if show or not is_left_out(setting, one)] or found


def grouped(
    setting: Setting, quantities: Sequence[Quantity], one_panel: bool = False, asked: bool = False
) -> list[Group]:
    """Values share a panel if they share a kind and unit. What was `asked` for is all drawn, if need be in one."""
    panels: dict[tuple[str, str, str], list[Quantity]] = {}
    for one in quantities:
        how = one.name.removesuffix(one.label.name)
        panels.setdefault((how, _NOUNS.get(one.kind, ""), one.unit), []).append(one)
    if one_panel and asked and len(panels) > 1:
        return [("value", list(quantities))]
    groups = [
        (axis_label(own[0].name if len(own) == 1 and not noun else how + (noun or "value"), unit), own)
        for (how, noun, unit), own in panels.items()
    ]
    if is_large(setting) or setting.system.space or setting.system.flows:
        groups.sort(key=lambda group: not asked and group[1][0].kind != "species")
    return (
        groups[:1]
        if one_panel
        else [part for group in (groups if asked else groups[:_MOST_KINDS]) for part in _told_apart(setting, group)]
    )


def _told_apart(setting: Setting, group: Group) -> list[Group]:
    """Many species, from the foot of the web upwards, in panels that have a colour for each."""
    title, own = group
    if len(own) <= MOST_IN_A_PANEL or own[0].kind != "species":
        return [group]
    from stoichc.output.links import one_place, trophic_positions

    states = one_place(setting).states
    levels = {states[state].label.unplaced: round(at) for state, at in trophic_positions(setting).items()}
    tiers: list[list[Quantity]] = []
    for level in sorted(set(levels.values())):
        tier = [one for one in own if levels[one.label.unplaced] == level]
        if tiers and len(tiers[-1]) + len(tier) <= len(COLOURS):
            tiers[-1] += tier
        else:
            tiers.append(tier)
    return [(title, part) for tier in tiers for part in evenly(tier, math.ceil(len(tier) / len(COLOURS)))]


def evenly(items: list[T], count: int) -> list[list[T]]:
    return [items[part * len(items) // count : (part + 1) * len(items) // count] for part in range(count)]


def within_reach(canvas: Canvas, quantities: Sequence[Quantity], values: Lookup, most: int = 104) -> list[Quantity]:
    """Of more than a figure can hold, the foremost by the greatest of these values."""
    kept = foremost(quantities, lambda one: float(np.nan_to_num(one.of(values)).max(initial=0)), most)
    if len(kept) < len(quantities):
        canvas.remark = f"{len(kept)} of {len(quantities):,} values are drawn; --show picks others"
    rows = {one.rows[0] for one in kept}
    return [one for one in quantities if one.rows[0] in rows]
