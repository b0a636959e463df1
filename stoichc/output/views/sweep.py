"""A sweep."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.answer import Column
from stoichc.analysis.arrays import Array
from stoichc.analysis.sweeps import FinalStates
from stoichc.numerals import numeral
from stoichc.output import figures, terminal

if TYPE_CHECKING:
    from matplotlib.collections import Collection

_MOST_ROWS = 20
_MOST_MAPS = 12


def text(result: FinalStates) -> str:
    system, runs = result.setting.system, len(result.y)
    varied, done = result.varied(), result.status == 0
    columns = [
        column
        for column in result.value_columns()
        if column.name not in {v.label.name for v in system.values if v.kind == "let"}
    ]
    title = f"{terminal.plural(runs, 'run')} to t = {numeral(result.until)} {system.time_unit}".rstrip()
    tally = ", ".join(f"{count:,} {reason}" for reason, count in Counter(result.reasons).items())
    if result.window:
        columns = [Column(f"mean {c.name}", c.unit, result.mean[c.name]) for c in columns]
        title += f", with means over the last {numeral(result.window)}"
    if runs <= _MOST_ROWS:
        rows = [[numeral(column.values[run]) for column in varied + columns] for run in range(runs)]
        body = terminal.wide_table([column.name for column in varied + columns], rows, keys=len(varied))
    else:
        rows = [[c.name, *_spread(c.values), c.unit] for c in varied] + [
            [c.name if result.window else f"final {c.name}", *_spread(c.values[done]), c.unit] for c in columns
        ]
        body = [
            *terminal.table(["", "least", "median", "greatest", ""], rows, "<>>><"),
            "",
            "--out FILE.csv writes every run.",
        ]
    return terminal.sections(terminal.heading(result.setting), [*terminal.paragraph(f"{title}: {tally}"), *body])


def _spread(values: np.ndarray) -> list[str]:
    finite = np.sort(values[np.isfinite(values)])
    middle = (finite[len(finite) // 2] + finite[(len(finite) - 1) // 2]) / 2 if len(finite) else np.nan
    return [numeral(x) for x in (finite[0], middle, finite[-1])] if len(finite) else ["-"] * 3


def _values(result: FinalStates, name: str) -> np.ndarray:
    values = result.mean[name] if result.window else result[name]
    return np.where(np.isfinite(values), values, np.nan)


def _axis(result: FinalStates, column: Column[Array]) -> str:
    return figures.described(figures.label_of(result.setting, column.name)._replace(unit=column.unit))


def draw(result: FinalStates, canvas: figures.Canvas, show: Sequence[str] | None = None) -> None:
    varied = [column for column in result.varied() if np.ptp(column.values) > 0] or result.varied()
    groups = figures.grouped(result.setting, show, canvas.given is not None)
    if len(varied) == 1:
        axes = canvas.panels(len(groups), size=(7.5, 2.2 if len(groups) > 1 else 3.6), sharex=True)
        order = np.argsort(varied[0].values)
        for ax, (title, labels) in zip(axes, groups, strict=True):
            for label in labels:
                style: figures.Style = {
                    "color": figures.colour_of(result.setting, label.name, labels),
                    "marker": "." if len(order) < 80 else "",
                }
                ax.plot(
                    varied[0].values[order],
                    _values(result, label.name)[order],
                    label=figures.literal(label.name),
                    **style,
                )
                if result.window:
                    band = (result.minimum[label.name][order], result.maximum[label.name][order])
                    ax.fill_between(varied[0].values[order], *band, color=style["color"], alpha=0.2, linewidth=0)
            ax.set(ylabel=title.replace(" (", "\n("), xscale=figures.scale_for(varied[0].values))
            figures.legend(ax)
        axes[-1].set_xlabel(_axis(result, varied[0]))
    else:
        _draw_maps(result, canvas, varied, [label for _, labels in groups for label in labels][:_MOST_MAPS])
    system = result.setting.system
    what = f"Means over the last {numeral(result.window)}, to" if result.window else "States at"
    canvas.title(f"{what} t = {numeral(result.until)} {system.time_unit}")


def _draw_maps(
    result: FinalStates, canvas: figures.Canvas, varied: list[Column[Array]], labels: list[figures.Label]
) -> None:
    across = min(len(labels), 3)
    axes = canvas.panels(math.ceil(len(labels) / across), across, size=(3.9, 3))
    (xs, column), (ys, row) = (np.unique(c.values, return_inverse=True) for c in varied[:2])
    for ax, label in zip(axes, labels, strict=False):
        values = _values(result, label.name)
        if len(xs) * len(ys) == len(values) and len(varied) == 2:
            grid = np.full((len(ys), len(xs)), np.nan)
            grid[row, column] = values
            drawn: Collection = ax.pcolormesh(xs, ys, grid, shading="nearest", rasterized=True)
        else:
            drawn = ax.scatter(
                varied[0].values, varied[1].values, c=values, s=max(2, 3000 / len(values) ** 0.8), rasterized=True
            )
        ax.figure.colorbar(drawn, ax=ax)
        ax.set_title(figures.axis_label(label.name, label.unit), fontsize="medium")
        ax.set(xlabel=_axis(result, varied[0]), ylabel=_axis(result, varied[1]))
        ax.set(xscale=figures.scale_for(xs), yscale=figures.scale_for(ys))
    for ax in axes[len(labels) :]:
        ax.set_visible(False)
