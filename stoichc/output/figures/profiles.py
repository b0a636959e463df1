"""Draws values along their axis, which runs down the page as depth does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.output import absence, figures
from stoichc.output.axis import Axis
from stoichc.output.selection import Lookup, Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS = 1001
_MOST_TICKS = 12
_DECADES = 6
_ABREAST = 4


def _downwards(ax: Axes, axis: Axis) -> None:
    ax.set(ylim=axis.ends[::-1], ylabel=figures.axis_label(axis.title, axis.unit))
    if axis.is_named or (axis.kind == "patches" and len(axis.members) <= _MOST_TICKS):
        step = math.ceil(len(axis.members) / _MOST_TICKS)
        ax.set_yticks(axis.positions[::step], [figures.literal(str(member)[:20]) for member in axis.members[::step]])


def line(ax: Axes, quantity: Quantity, values: Array, **style: Any) -> None:
    """Patches are not joined up: they need not lie in a row."""
    assert quantity.axis
    if quantity.axis.kind == "patches":
        style |= {"linestyle": "", "marker": "o", "markersize": 6 if len(values) <= _MOST_TICKS else 2.5}
    ax.plot(values, quantity.axis.positions, **style)


def frame(ax: Axes, quantity: Quantity, log: bool) -> None:
    assert quantity.axis
    _downwards(ax, quantity.axis)
    ax.set_xlabel(figures.axis_label(quantity.label.name, quantity.label.unit))
    low, high = ax.dataLim.intervalx
    if log and high > 0:
        ax.set_xscale("log")
        ax.set_xlim(max(ax.get_xlim()[0], high / 10**_DECADES), 2 * high)
    else:
        ax.locator_params(axis="x", nbins=4)
        ax.ticklabel_format(axis="x", scilimits=(-3, 5), useOffset=False)
        if 0 <= low <= high > 0:
            ax.set_xlim(-0.03 * high, 1.05 * high)


def _thinned(count: int) -> Array:
    return np.linspace(0, count - 1, min(count, _MOST_CELLS)).round()


def picture(ax: Axes, quantity: Quantity, across: Array, values: Array, log: bool) -> None:
    """`values` has a profile for each of `across`."""
    from matplotlib.colors import LogNorm, Normalize

    axis = quantity.axis
    assert axis
    rows, places = (_thinned(count).astype(int) for count in values.shape)
    cells = np.ma.masked_invalid(values[np.ix_(rows, places)])
    norm = Normalize()
    if log and (top := float(cells.filled(0).max())) > 0:
        cells = np.ma.maximum(cells, top / 10**_DECADES)
        norm = LogNorm(min(float(cells.min()), top / 2), top)
    edges = (_edges(across[rows], across[0], across[-1]), _edges(axis.positions[places], *axis.ends))
    mesh = ax.pcolormesh(*edges, cells.T, norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=figures.axis_label(quantity.label.name, quantity.label.unit), pad=0.015)
    _downwards(ax, axis)


def _edges(middles: Array, first: float, last: float) -> Array:
    return np.concatenate([[first], (middles[1:] + middles[:-1]) / 2, [last]])


def side_by_side(
    setting: Setting,
    canvas: figures.Canvas,
    quantities: Sequence[Quantity],
    log: bool,
    *lines: tuple[Lookup, figures.Style],
) -> None:
    """A panel for each value, with a line for each state of the model."""
    spread = sorted((one for one in quantities if one.axis), key=lambda one: one.kind != "species")
    spread = figures.within_reach(canvas, spread, lines[0][0], 2 * _ABREAST)
    across = min(len(spread), _ABREAST)
    axes = canvas.grid(len(spread), across, (max(2.6, 7 / across), 3.8))
    for number, (ax, one) in enumerate(zip(axes, spread, strict=False)):
        for values, style in lines:
            is_void = absence.is_void(setting, one, values)
            line(ax, one, one.profile(values) * (np.nan if is_void else 1), **style)
        frame(ax, one, log)
        if number % across:
            ax.set_ylabel("")
    if any("label" in style for _, style in lines):
        figures.legend(axes[min(across, len(axes)) - 1])
