"""Colours, letters and legends for the regions of a plane."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from stoichc.output.figures import Colour, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Paul Tol's muted scheme, which colour-blind readers can tell apart. Letters and borders say the same again.
_HUES = ("#44AA99", "#88CCEE", "#DDCC77", "#CC6677", "#AA4499", "#999933", "#332288", "#117733", "#882255")
_NOTHING, _UNSETTLED = "#FFFFFF", "#DDDDDD"


def letter(number: int) -> str:
    return (letter(number // 26 - 1) if number >= 26 else "") + chr(ord("a") + number % 26)


def entry(number: int, lines: Sequence[str], width: int) -> str:
    """For a legend: a region's letter, and what is found in it."""
    clauses = (own for line in lines for own in (re.split("(?<=;) ", line) if len(line) > width else [line]))
    return f"{letter(number)}  " + "\n".join(wrapped(clause, width) for clause in clauses).replace("\n", "\n    ")


def colours(communities: Sequence[tuple[Hashable, ...]], areas: Sequence[int] = ()) -> list[Colour]:
    """A hue for each set of alternative communities, paler each time that it comes again. Where the hues run out,
    those with the largest `areas` have one each."""
    from matplotlib.colors import to_rgb

    hues: dict[tuple[Hashable, ...], str] = {(): _UNSETTLED, ((),): _NOTHING}
    if len(set(communities)) > len(_HUES):
        for _, key in sorted(zip(areas, communities, strict=False), key=lambda pair: -pair[0]):
            hues.setdefault(key, _HUES[(len(hues) - 2) % len(_HUES)])
    chosen: list[Colour] = []
    for place, key in enumerate(communities):
        hue = hues.setdefault(key, _HUES[(len(hues) - 2) % len(_HUES)])
        strength = 0.8 - 0.6 * communities[:place].count(key) / max(communities.count(key), 2)
        chosen.append(tuple(1 - strength * (1 - np.array(to_rgb(hue)))))
    return chosen


def _depths(region: np.ndarray) -> np.ndarray:
    """Each cell's distance from another region or from outside the frame, in shares of the frame's sides.

    SciPy has this transform, but takes longer to import than a map does to draw.
    """
    rows, columns = region.shape
    row, is_edge = np.arange(rows)[:, None], np.ones((rows + 1, columns), bool)
    is_edge[1:-1] = region[1:] != region[:-1]
    first = np.maximum.accumulate(np.where(is_edge[:-1], row, 0), axis=0)
    last = np.minimum.accumulate(np.where(is_edge[1:], row, rows)[::-1], axis=0)[::-1]
    along = ((np.minimum(row - first, last - row) + 1) / rows) ** 2
    column = np.arange(columns)
    squares = np.minimum(along, ((np.minimum(column, column[::-1]) + 1) / columns) ** 2)
    for shift in range(1, columns):
        if (gap := (shift / columns) ** 2) >= squares.max():
            break
        is_alike = region[:, shift:] == region[:, :-shift]
        for here, there in ((np.s_[:, shift:], np.s_[:, :-shift]), (np.s_[:, :-shift], np.s_[:, shift:])):
            np.minimum(squares[here], gap + is_alike * along[there], out=squares[here])
    depths: np.ndarray = np.sqrt(squares)
    return depths


def write_letters(ax: Axes, x: np.ndarray, y: np.ndarray, region: np.ndarray) -> None:
    """Each letter goes deepest inside its region. Where that would touch another, it stands aside on a line."""
    to_frame = ax.transData + ax.transAxes.inverted()
    places = to_frame.transform(np.column_stack([x.ravel(), y.ravel()])).reshape(*x.shape, 2)
    visible = ((places >= -1e-9) & (places <= 1 + 1e-9)).all(axis=2)
    spots, depths = [], _depths(np.where(visible, region, region.max() + 1))
    for number in np.unique(region[visible]).tolist():
        depth = np.where((region == number) & visible, depths, 0)
        best = np.argwhere(depth >= 0.85 * depth.max())
        spots.append((depth.max(), number, places[tuple(best[len(best) // 2])]))
    taken: list[np.ndarray] = []
    for depth, number, spot in sorted(spots, key=lambda item: -item[0]):
        ways = [(0, 0)] * int(depth > 0.011) + [
            (r * np.cos(a), r * np.sin(a)) for r in (0.06, 0.11) for a in np.arange(0.6, 7, 0.8)
        ]
        options = [np.clip(spot + way, 0.02, 0.98) for way in ways]
        free = next((o for o in options if all(np.hypot(*(o - other)) > 0.045 for other in taken)), options[0])
        taken.append(free)
        aside = np.hypot(*(free - spot)) > 0.03
        ax.annotate(
            letter(number),
            spot,
            free,
            xycoords="axes fraction",
            ha="center",
            va="center",
            fontweight="bold",
            arrowprops={"arrowstyle": "-", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0} if aside else None,
            bbox={"boxstyle": "circle,pad=0.1", "facecolor": "white", "linewidth": 0.4} if aside else None,
        )
