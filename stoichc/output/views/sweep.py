"""A sweep."""

from collections import Counter
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.answer import Column
from stoichc.analysis.arrays import Array
from stoichc.analysis.sweeps import FinalStates
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import digest, figures, selection, terminal
from stoichc.output.axis import moves_the_layers
from stoichc.output.figures import profiles
from stoichc.output.selection import Quantity, Show

if TYPE_CHECKING:
    from matplotlib.collections import Collection

_MOST_ROWS = 20
_MOST_MAPS = 12
_MOST_LABELS, _LONGEST_LABEL = 2, 20


def text(result: FinalStates, show: Show = None) -> str:
    setting, runs = result.setting, len(result.y)
    varied, done = result.varied(), result.status == 0
    quantities = selection.tabled(setting, show, [column.name for column in varied])
    shown = digest.rows_for(quantities, lambda name: np.nan_to_num(_values(result, name)).max(), show)
    prefix = "mean " * bool(result.window)
    columns = [
        Column(prefix + one.name.removeprefix(prefix * bool(one.axis)), one.unit, one.of(partial(_raw, result)))
        for one in shown
    ]
    if not show:
        columns += _summaries(result, quantities, shown)
    title = f"{terminal.plural(runs, 'run')} to {terminal.time_of(setting, result.until)}"
    tally = ", ".join(f"{count:,} {reason}" for reason, count in Counter(result.reasons).items())
    if result.window:
        title += f", with means over the last {numeral(result.window)}"
    if runs <= _MOST_ROWS:
        labels = result.labels()[:_MOST_LABELS]
        rows = [
            [
                *(label.values[run][:_LONGEST_LABEL] for label in labels),
                *(numeral(c.values[run]) for c in varied + columns),
            ]
            for run in range(runs)
        ]
        header = [label.name for label in labels] + [column.name for column in varied + columns]
        body = terminal.wide_table(header, rows, keys=len(labels) + len(varied))
        body += digest.left_off(quantities, shown)
    else:
        rows = [[c.name, *_spread(c.values), c.unit] for c in varied] + [
            [c.name if result.window else f"final {c.name}", *_spread(c.values[done]), c.unit] for c in columns
        ]
        body = [
            *terminal.table(["", "least", "median", "greatest", ""], rows, "<>>><"),
            *digest.left_off(quantities, shown),
            "",
            "--out FILE.csv writes every run.",
        ]
    told = [*terminal.paragraph(f"{title}: {tally}"), *body]
    return terminal.sections(terminal.heading(setting), told, digest.hint(setting, show, by_place=False))


def _summaries(result: FinalStates, quantities: list[Quantity], shown: list[Quantity]) -> list[Column[Array]]:
    """Where each species peaks in a column, and how many remain of a web."""
    columns, species = [], [one for one in quantities if one.kind == "species"]
    for one in (one for one in shown if one.kind == "species" and one.adds_up):
        if one.axis and one.axis.kind == "column":
            values = np.nan_to_num(one.profile(partial(_raw, result)))
            depths = np.where(np.ptp(values, axis=1) > 0, one.axis.positions[values.argmax(axis=1)], np.nan)
            columns.append(Column(f"depth of {one.label.name}'s peak", one.axis.unit, depths))
    if len(species) > selection.FEW:
        sizes = np.array([one.of(partial(_raw, result)) for one in species])
        counts = (sizes > digest.RARE * sizes.max(axis=0)).sum(axis=0)
        columns.append(Column("species left", "", np.where(result.status == 0, counts, np.nan)))
    return columns[:_MOST_MAPS]


def _spread(values: np.ndarray) -> list[str]:
    finite = np.sort(values[np.isfinite(values)])
    middle = (finite[len(finite) // 2] + finite[(len(finite) - 1) // 2]) / 2 if len(finite) else np.nan
    return [numeral(x) for x in (finite[0], middle, finite[-1])] if len(finite) else ["-"] * 3


def _raw(result: FinalStates, name: str) -> Array:
    return result.mean[name] if result.window else result[name]


def _values(result: FinalStates, name: str) -> Array:
    values = _raw(result, name)
    return np.where(np.isfinite(values), values, np.nan)


def _axis(result: FinalStates, column: Column[Array]) -> str:
    return figures.described(figures.label_of(result.setting, column.name)._replace(unit=column.unit))


def draw(result: FinalStates, canvas: figures.Canvas, show: Show = None) -> None:
    varied = [column for column in result.varied() if np.ptp(column.values) > 0] or result.varied()
    quantities = figures.drawn(result.setting, show, [column.name for column in varied])
    most = {} if len(varied) == 1 or len(quantities) <= selection.FEW else {"most": _MOST_MAPS}
    quantities = figures.within_reach(canvas, quantities, partial(_values, result), **most)
    groups = figures.grouped(result.setting, quantities, canvas.given is not None, bool(show))
    if len(varied) == 1:
        _draw_lines(result, canvas, varied[0], groups)
    else:
        shown = [one for _, own in groups for one in own]
        remarks = [canvas.remark or f"{_MOST_MAPS} of {len(shown)} values are drawn" * (len(shown) > _MOST_MAPS)]
        remarks += [f"also varied: {listing(column.name for column in varied[2:])}"] * (len(varied) > 2)
        canvas.remark = "; ".join(filter(None, remarks))
        _draw_maps(result, canvas, varied, shown[:_MOST_MAPS])
    what = f"Means over the last {numeral(result.window)}, to" if result.window else "States at"
    canvas.title(f"{what} {terminal.time_of(result.setting, result.until)}")


def _draw_lines(result: FinalStates, canvas: figures.Canvas, along: Column[Array], groups: list[figures.Group]) -> None:
    """Under them, the first value that has places is pictured over those."""
    order, scale = np.argsort(along.values), figures.scale_for(along.values)
    xs, is_fixed = along.values[order], not moves_the_layers(result.setting, [along.name])
    pictured = [one for _, own in groups for one in own if one.axis and is_fixed][
        : canvas.given is None and len(xs) > 1
    ]
    count = len(groups) + len(pictured)
    axes = figures.stacked(canvas, count, (7.5, 2.2 if count > 1 else 3.6), _axis(result, along))
    for ax, (title, own) in zip(axes, groups, strict=False):
        for one in own:
            colour = figures.colour_of(result.setting, one.label.name, own)
            style: figures.Style = {"color": colour, "marker": "." if len(order) < 80 else ""}
            ax.plot(xs, one.of(partial(_values, result))[order], label=figures.short_name(one.label, own), **style)
            if result.window and not one.axis:
                band = (result.minimum[one.name][order], result.maximum[one.name][order])
                ax.fill_between(xs, *band, color=colour, alpha=0.2, linewidth=0)
        ax.set(ylabel=figures.in_two_lines(title), xscale=scale)
        figures.legend(ax)
    for one in pictured:
        profiles.picture(axes[-1], one, xs, one.profile(partial(_values, result))[order], log=False)


def _draw_maps(
    result: FinalStates, canvas: figures.Canvas, varied: list[Column[Array]], quantities: list[Quantity]
) -> None:
    across = min(len(quantities), 3)
    axes = canvas.grid(len(quantities), across, size=(3.9, 3))
    (xs, column), (ys, row) = (np.unique(c.values, return_inverse=True) for c in varied[:2])
    for ax, one in zip(axes, quantities, strict=False):
        values = one.of(partial(_values, result))
        if len(xs) * len(ys) == len(values) and len(varied) == 2:
            grid = np.full((len(ys), len(xs)), np.nan)
            grid[row, column] = values
            drawn: Collection = ax.pcolormesh(xs, ys, grid, shading="nearest", rasterized=True)
        else:
            drawn = ax.scatter(
                varied[0].values, varied[1].values, c=values, s=max(2, 3000 / len(values) ** 0.8), rasterized=True
            )
        ax.figure.colorbar(drawn, ax=ax)
        ax.set_title(figures.axis_label(one.name, one.unit), fontsize="medium")
        ax.set(xlabel=_axis(result, varied[0]), ylabel=_axis(result, varied[1]))
        ax.set(xscale=figures.scale_for(xs), yscale=figures.scale_for(ys))
