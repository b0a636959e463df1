"""A run's values against time: as lines, as a panel for each patch, or as pictures over depth and time."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.clock import moment
from stoichc.analysis.trajectories import Trajectory
from stoichc.output import figures, selection
from stoichc.output.figures import line_chart, profiles
from stoichc.output.selection import Quantity, Show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PICTURES = 6
_PATCHES_ABREAST, _MOST_PATCH_PANELS, _MOST_LINES = 4, 12, 12
# The heights of a chart's panels, in points; and the letters in a line of its title.
_ALONE, _ON_TOP, _BELOW, _TITLE_LETTERS = 240, 180, 104, 90
_EARLIER = (0.0, 0.1, 0.3, 0.6)


def rows_of(run: Trajectory, quantity: Quantity) -> Array:
    """Times by places."""
    first, last = quantity.rows[0], quantity.rows[-1]
    if last < run.y.shape[1] and last - first == len(quantity.rows) - 1:
        return run.y[:, first : last + 1]
    return quantity.profile(run.__getitem__)


def time_label(run: Trajectory) -> str:
    return figures.time_label(run.setting, run.setting.epoch if run.origin is None else None)


def _add_dates(run: Trajectory, ax: Axes) -> None:
    """Along the top. The axis itself stays in the model's time, so that more can be drawn on it."""
    from matplotlib import dates

    if (known := run.dates()) is None or known[0] == known[-1]:
        return
    first, last = dates.date2num(known[[0, -1]])
    pace = (last - first) / (run.t[-1] - run.t[0])
    both_ways = (lambda t: first + (t - run.t[0]) * pace, lambda day: run.t[0] + (day - first) / pace)
    top, locator = ax.secondary_xaxis("top", functions=both_ways).xaxis, dates.AutoDateLocator()
    top.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def draw(run: Trajectory, canvas: figures.Canvas, show: Show, log: bool) -> None:
    quantities = figures.drawn(run.setting, show)
    quantities = figures.within_reach(canvas, quantities, lambda name: run[name][len(run.t) // 2 :])
    spread = [one for one in quantities if one.axis]
    axis = spread[0].axis if spread else None
    species = sum(one.kind == "species" for one in spread)
    if axis is None or (axis.kind == "patches" and species > _MOST_LINES):
        _lines(run, canvas, figures.grouped(run.setting, quantities, canvas.given is not None, bool(show)), log)
    elif axis.kind == "patches" and len(axis.members) <= _MOST_PATCH_PANELS:
        _by_patch(run, canvas, quantities, bool(show), log)
    else:
        _pictures(run, canvas, quantities, bool(show), log)


def as_chart(run: Trajectory) -> dict[str, object] | None:
    """The figure that `draw` makes, laid out as a line chart; None unless it is a few plain lines."""
    setting, quantities = run.setting, figures.drawn(run.setting, None)
    if selection.is_large(setting) or any(one.axis for one in quantities) or setting.epoch or not run.t[0] < run.t[-1]:
        return None
    groups, panels = figures.grouped(setting, quantities), list[line_chart.Panel]()
    for title, own in groups:
        names = [figures.short_name(one.label, own) for one in own]
        if (
            len(own) > line_chart.MOST_LINES
            or max(len(figures.plain(name)) for name in names) > line_chart.LONGEST_NAME
        ):
            return None
        colours = [figures.colour_of(setting, one.label.name, own) for one in own]
        values = [one.measure(rows_of(run, one)) for one in own]
        lines = [line_chart.Line(*line) for line in zip(names, map(figures.css, colours), values, strict=True)]
        height = _ALONE if len(groups) == 1 else _BELOW if panels else _ON_TOP
        panels.append(line_chart.Panel(title, height, lines))
    heading = textwrap.wrap(setting.system.title, _TITLE_LETTERS)
    return line_chart.lay_out(heading, run.t, time_label(run), panels) if panels else None


def plot_measures(run: Trajectory, ax: Axes, group: figures.Group, log: bool) -> None:
    title, own = group
    for one in own:
        style: figures.Style = {"color": figures.colour_of(run.setting, one.label.name, own), "linewidth": 1.3}
        ax.plot(run.t, one.measure(rows_of(run, one)), label=figures.short_name(one.label, own), **style)
    _frame(run, ax, title, log)


def _frame(run: Trajectory, ax: Axes, title: str, log: bool) -> None:
    ax.set(ylabel=figures.in_two_lines(title), yscale="log" if log else "linear", xlim=(run.t[0], run.t[-1]))


def _lines(run: Trajectory, canvas: figures.Canvas, groups: Sequence[figures.Group], log: bool) -> None:
    count = len(groups)
    is_web = count > 1 and groups[0][0] == groups[1][0]
    heights = [1.8 if place == 0 and count > 1 and not is_web else 1 for place in range(count)]
    size = (7.5, 2.1 if is_web else 1.9 if count > 1 else 3.6)
    for ax, group in zip(
        figures.stacked(canvas, count, size, time_label(run), height_ratios=heights), groups, strict=True
    ):
        plot_measures(run, ax, group, log)
        figures.legend(ax)
    if canvas.given is None and canvas.first:
        _add_dates(run, canvas.first)


def _by_patch(run: Trajectory, canvas: figures.Canvas, quantities: Sequence[Quantity], asked: bool, log: bool) -> None:
    """Few patches stand side by side, with a row for each kind of value. More make a grid, of the first kind."""
    setting, spread = run.setting, [one for one in quantities if one.axis]
    axis, count = spread[0].axis, len(spread[0].elements)
    assert axis
    is_one_row = count > _PATCHES_ABREAST or canvas.given is not None
    as_in_one_place = [one._replace(axis=None) for one in (quantities if asked else spread)]
    groups = figures.grouped(setting, as_in_one_place, is_one_row, asked)
    if canvas.given is not None:
        places, across, axes = [(groups[0], at) for at in range(count)], 1, [canvas.given] * count
    else:
        places = [(group, at) for group in groups for at in range(count)]
        across = count if not is_one_row else math.ceil(math.sqrt(count))
        size = (max(2.9, 7.5 / across), 2.2)
        axes = canvas.grid(len(places), across, size, sharex=True, sharey=is_one_row or "row")
    for number, (ax, ((title, own), at)) in enumerate(zip(axes, places, strict=False)):
        for one in own:
            name = one.elements[at % len(one.elements)]
            style: figures.Style = {"color": figures.colour_of(setting, one.label.name, own), "linewidth": 1.3}
            style["linestyle"] = ("-", "--", ":", "-.")[at % 4] if canvas.given else "-"
            label = figures.words(name) if canvas.given else figures.short_name(one.label, own)
            ax.plot(run.t, run[name], label=label, **style)
        _frame(run, ax, title * (number % across == 0), log)
        if canvas.given is None and number < count:
            ax.set_title(figures.literal(f"patch {axis.at(at)}"), fontsize="medium")
        if number >= len(places) - across:
            ax.set_xlabel(time_label(run))
            ax.tick_params(labelbottom=True)
        if number % across == across - 1 and (number < across or not is_one_row or canvas.given):
            figures.legend(ax)


def _pictures(run: Trajectory, canvas: figures.Canvas, quantities: Sequence[Quantity], asked: bool, log: bool) -> None:
    """The totals on top; then each value over place and time, beside its profiles."""
    spread = sorted((one for one in quantities if one.axis), key=lambda one: not asked and one.kind != "species")
    spread = figures.within_reach(canvas, spread, lambda name: run[name][-1], _MOST_PICTURES)
    if canvas.given is not None:
        profiles.picture(canvas.given, spread[0], run.t, rows_of(run, spread[0]), log)
        canvas.given.set_xlabel(time_label(run))
        return
    single = [one for one in quantities if not one.axis and (asked or one.kind != "let")]
    # Plain states need not be alike, so only species share the panel.
    amounts = [one for one in spread if one.adds_up]
    summed = [one for one in amounts if one.kind == "species"] or amounts[:1]
    tops = figures.grouped(run.setting, summed, one_panel=True)
    tops += figures.grouped(run.setting, single, asked=asked)[:3]
    heights = [0.7] * len(tops) + [1] * len(spread)
    axes = canvas.panels(len(heights), 2, (4.9, 2.2), width_ratios=[2.4, 1], height_ratios=heights)
    for ax, beside, group in zip(axes[::2], axes[1::2], tops, strict=False):
        plot_measures(run, ax, group, log)
        beside.axis("off")
        beside.legend(handles=ax.get_lines()[:12], loc="upper left", frameon=False, fontsize="small", ncols=2)
    for ax, beside, one in zip(axes[2 * len(tops) :: 2], axes[2 * len(tops) + 1 :: 2], spread, strict=True):
        values = rows_of(run, one)
        profiles.picture(ax, one, run.t, values, log)
        _snapshots(run, beside, one, values, log, with_key=one is spread[0])
    axes[-2].set_xlabel(time_label(run))


def _snapshots(run: Trajectory, ax: Axes, one: Quantity, values: Array, log: bool, with_key: bool) -> None:
    from matplotlib import colormaps

    shares = _EARLIER if one.axis and one.axis.kind != "patches" else ()
    for share in (*shares, 1.0):
        row = int(np.abs(run.t - run.t[0] - share * (run.t[-1] - run.t[0])).argmin())
        style: figures.Style = {"color": colormaps["Blues"](0.3 + 0.7 * share), "linewidth": 1.8 if share == 1 else 1}
        profiles.line(ax, one, values[row], label=f"t = {moment(run.setting, run.t[row])}", **style)
    profiles.frame(ax, one, log)
    ax.set_ylabel("")
    if with_key:
        ax.legend(frameon=False, fontsize="x-small", handlelength=1.2)
