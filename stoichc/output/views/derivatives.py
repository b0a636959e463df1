"""A simulation's derivatives. Only a run that has them loads this."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.derivatives import Differentiated
from stoichc.output import digest, figures, selection, terminal
from stoichc.output.axis import moves_the_layers
from stoichc.output.selection import Quantity, Show
from stoichc.output.views import over_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Differentiated", "draw", "table"]

_MOST_LISTED, _MOST_DRAWN, _MOST_KINDS = 24, 8, 3


def _of(run: Differentiated, quantity: Quantity) -> Array:
    """Of its measure: times by directions."""
    return quantity.measure(np.moveaxis(run.table[:, quantity.rows], 1, -1))


def _name(run: Differentiated, direction: int) -> str:
    name = run.by[direction].name
    return f"initial {name}" if name in run.setting.names.states.index else name


def _moving_layers(run: Differentiated) -> list[str]:
    """A total would change with the layers' thickness too, so by such a parameter the measures are means."""
    varied = [label.name for label in run.by if label.name in run.setting.params]
    return varied if moves_the_layers(run.setting, varied) else []


def table(run: Differentiated, show: Show) -> list[str]:
    quantities = selection.tabled(run.setting, show, _moving_layers(run))
    shown = digest.rows_for(quantities, lambda name: run[name][-1], show)
    count = min(len(run.by), _MOST_LISTED)
    rows = [[one.name, *(digest.finite(value + 0.0) for value in _of(run, one)[-1, :count])] for one in shown]
    lines = terminal.wide_table(["", *(f"by {_name(run, at)}" for at in range(count))], rows)
    more = [f"  and by {len(run.by) - count:,} more; --out FILE.csv has all"] * (len(run.by) > count)
    return ["Derivatives at the end", *lines, *digest.left_off(quantities, shown), *more]


def draw(run: Differentiated, canvas: figures.Canvas, show: Show, log: bool) -> None:
    """A column for each kind of value: the values on top, and below them their derivatives by each direction."""
    setting = run.setting
    quantities = figures.within_reach(
        canvas, figures.drawn(setting, show, _moving_layers(run)), lambda name: run[name][-1], 12
    )
    groups = figures.grouped(setting, quantities, canvas.given is not None, bool(show))
    time = over_time.time_label(run)
    count = min(len(run.by), _MOST_DRAWN)
    if count < len(run.by) or len(groups) > _MOST_KINDS:
        left = [f"the derivatives by {count} of {len(run.by):,} values are drawn"] * (count < len(run.by))
        left += ["--show picks other values"] * (len(groups) > _MOST_KINDS and not canvas.remark)
        canvas.remark = "; ".join(filter(None, [canvas.remark, *left]))
    if canvas.given is not None:
        for at in range(count):
            _lines(run, canvas.given, groups[0][1], at, alone=False)
        canvas.given.set(xlabel=time, ylabel="derivative")
        figures.legend(canvas.given)
        return
    groups = groups[:_MOST_KINDS]
    axes = canvas.panels(1 + count, len(groups), (max(4.2, 7.5 / len(groups)), 1.7), sharex=True)
    for column, group in enumerate(groups):
        top, *below = axes[column :: len(groups)]
        over_time.plot_measures(run, top, group, log)
        figures.legend(top)
        for at, ax in enumerate(below):
            _lines(run, ax, group[1], at, alone=True)
            ax.set_ylabel(figures.words(f"derivative by\n{_name(run, at)}") * (column == 0))
        [top, *below][-1].set_xlabel(time)


def _lines(run: Differentiated, ax: Axes, own: list[Quantity], direction: int, alone: bool) -> None:
    """Where the directions share a panel, each has its own dashes."""
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=0)
    for one in own:
        style: figures.Style = {"color": figures.colour_of(run.setting, one.label.name, own), "linewidth": 1.3}
        style["linestyle"] = "-" if alone else ("-", "--", ":", "-.")[direction % 4]
        label = figures.words(f"{one.name} by {_name(run, direction)}")
        ax.plot(run.t, _of(run, one)[:, direction], label=label, **style)
    ax.set_xlim(run.t[0], run.t[-1])
