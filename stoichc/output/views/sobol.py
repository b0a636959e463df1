"""Sobol' indices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.ties import in_order
from stoichc.analysis.variance import VarianceShares
from stoichc.errors import InputError, listing
from stoichc.numerals import numeral
from stoichc.output import figures, selection, terminal
from stoichc.output.selection import Show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS, _ABREAST = 12, 3
_ORDERS = (("alone (first order)", figures.COLOURS[1]), ("with the others (total)", figures.COLOURS[4]))
_KEY = (
    "first: the share of the variance that is due to this parameter alone. total: that share with all its "
    "interactions. Each has its 95% interval."
)


def _shown(result: VarianceShares, show: Show) -> list[str]:
    if not show:
        return list(result.estimates)
    names = [name for one in selection.named(result.setting, show) for name in one.elements]
    if missing := [f"`{name}`" for name in names if name not in result.estimates]:
        raise InputError(f"there are no indices of {listing(missing, most=4)}; ask for them with `--of` (`of=`)")
    return names


def _has_indices(result: VarianceShares, name: str) -> bool:
    return bool(np.isfinite(result.estimates[name].best).all())


def _title(result: VarianceShares) -> str:
    what = f"means over the last {numeral(result.window)}, to" if result.window else "the values at"
    return f"Sobol' indices of {what} {terminal.time_of(result.setting, result.until)}"


def _block(result: VarianceShares, name: str) -> list[str]:
    unit = f" {figures.label_of(result.setting, name).unit}".rstrip()
    head = f"{name}: mean {numeral(result.mean[name], 4)}{unit}, sd {numeral(result.sd[name], 3)}"
    head += f", from {result.used[name]:,} of the samples" * (result.used[name] < result.samples)
    if not _has_indices(result, name):
        return terminal.paragraph(f"{head if result.mean[name] == result.mean[name] else name}: no indices")
    index, low, high = result.estimates[name]
    rows = [
        [result.factors[at].title]
        + [cell for k in range(2) for cell in (f"{index[k, at]:.3f}", f"({low[k, at]:.3f} to {high[k, at]:.3f})")]
        for at in in_order(range(len(result.factors)), lambda at: -index[1, at])
    ]
    return [*terminal.paragraph(head), *terminal.table(["", "first", "", "total", ""], rows, "<>")]


def text(result: VarianceShares, show: Show = None) -> str:
    names, most = _shown(result, show), None if show else selection.FEW
    failed = f", of which {result.failed:,} failed" * bool(result.failed)
    tally = f"{_title(result)}: {result.samples:,} samples, in {result.runs:,} runs{failed}"
    ranges = [
        [one.title, f"{numeral(one.low)} to {numeral(one.high)}", one.label.unit, "by its logarithm" * one.log]
        for one in result.factors
    ]
    more = len(names) - len(names[:most])
    return terminal.sections(
        terminal.heading(result.setting),
        [*terminal.paragraph(tally), *terminal.table(None, ranges, "<")],
        *(_block(result, name) for name in names[:most]),
        [f"--out FILE.csv writes the other {more:,} values too."] * bool(more),
        terminal.paragraph(_KEY) if any(_has_indices(result, name) for name in names) else [],
    )


def draw(result: VarianceShares, canvas: figures.Canvas, show: Show = None) -> None:
    names = _shown(result, show)
    names = [name for name in names if _has_indices(result, name)] or names
    drawn = names[: _MOST_PANELS if canvas.given is None else 1]
    remarks = [f"{len(drawn)} of {len(names):,} values are drawn; --show picks others"] * (len(drawn) < len(names))
    remarks += [f"{result.failed:,} of {result.runs:,} runs failed, and are left out"] * bool(result.failed)
    canvas.remark = ". ".join(remarks)
    across = 2 if len(drawn) == 4 else min(len(drawn), _ABREAST)
    size = (max(3.4, 6.5 / across), 1.1 + 0.42 * len(result.factors))
    axes = canvas.grid(len(drawn), across, size, sharey=True)
    for ax, name in zip(axes, drawn, strict=False):
        _bars(result, ax, name)
    for ax in axes[-across:]:
        ax.set_xlabel("share of the variance")
    handles = axes[0].get_legend_handles_labels()[0]
    if handles and canvas.given is None:
        canvas.key(handles, 2)
    elif handles:
        figures.legend(axes[0])
    canvas.title(_title(result))


def _bars(result: VarianceShares, ax: Axes, name: str) -> None:
    places, (index, low, high) = np.arange(len(result.factors)), result.estimates[name]
    if _has_indices(result, name):
        for order, (label, colour) in enumerate(_ORDERS):
            errors = [index[order] - low[order], high[order] - index[order]]
            style: figures.Style = {"color": colour, "label": label, "error_kw": {"linewidth": 1, "capsize": 2}}
            ax.barh(places + 0.38 * (order - 0.5), index[order], 0.36, xerr=errors, **style)
    else:
        ax.text(0.5, 0.5, "no indices", transform=ax.transAxes, ha="center", color="0.4")
    ax.set_yticks(places, [figures.words(factor.title) for factor in result.factors])
    ax.set(xlim=(0, 1.02), ylim=(len(places) - 0.5, -0.5))
    ax.set_title(figures.words(name), fontsize="medium")
