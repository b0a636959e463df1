"""A posterior as text, and as pictures: its marginals and pairs, and the band that it predicts."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.uncertainty import Draws
from stoichc.errors import InputError, listing, unknown
from stoichc.numerals import numeral
from stoichc.output import terminal
from stoichc.output.figures import (
    COLOURS,
    Canvas,
    Style,
    axis_label,
    colour,
    label_of,
    legend,
    literal,
    time_label,
    words,
)
from stoichc.output.selection import Show, as_list, elements_of
from stoichc.output.terminal import paragraph
from stoichc.output.views.fitting.fit import interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

PARTS = ("marginals", "pairs", "series")
_MOST_MARGINALS, _MOST_PAIRED, _MOST_SERIES, _ACROSS = 24, 6, 8, 4
_DOTS, _BINS = 1500, 40


def about(found: Draws) -> str:
    return (
        f"The posterior, from {len(found.values):,} draws by 4 ensembles of {found.walkers} walkers"
        + ", which have not mixed" * (not found.mixed)
        + "."
    )


def rows(found: Draws) -> list[list[str]]:
    return [
        [
            name,
            numeral(found.mean[name], 5),
            numeral(found.sd[name], 3),
            interval(found.intervals[name], found.median[name]),
            f"{found.rhat[name]:.3f}",
            f"{found.ess[name]:.0f}",
        ]
        for name in found.names
    ]


def prior_texts(found: Draws) -> list[str]:
    return [str(one) + " (default)" * one.is_default for one in found.priors]


def lines(found: Draws) -> list[list[str]]:
    sharing: dict[str, list[str]] = {}
    for name, prior in zip(found.names, prior_texts(found), strict=True):
        sharing.setdefault(prior, []).append(name)
    return [
        paragraph(about(found)),
        terminal.table(["", "mean", "sd", "95% interval", "R-hat", "ESS"], rows(found), "<>"),
        terminal.table(["", "prior"], [[", ".join(names), prior] for prior, names in sharing.items()], "<"),
    ]


def text(found: Draws) -> str:
    return terminal.sections(terminal.heading(found.setting), *lines(found))


def draw(found: Draws, canvas: Canvas, show: Show = None, part: str = "marginals", log: bool | None = None) -> None:
    """The user's Axes gets the first panel alone."""
    if part not in PARTS:
        raise unknown("part", str(part), PARTS)
    if part == "series":
        _series(found, canvas, _chosen(found, [one.name for one in found.fit.data.series], show), log)
    else:
        places = _chosen(found, [one.of.target for one in found.priors], show)
        (_pairs if part == "pairs" and len(places) > 1 else _marginals)(found, canvas, places)
    canvas.title(found.setting.system.title)


def _chosen(found: Draws, names: list[str], show: Show) -> list[int]:
    meant = {*as_list(show or names), *elements_of(found.setting, show)}
    if not (places := [place for place, name in enumerate(names) if name in meant]):
        raise InputError(f"this part can show {listing(dict.fromkeys(names))}")
    return places


def _at_most(canvas: Canvas, places: list[int], most: int) -> list[int]:
    if len(places) > most:
        canvas.remark = f"{most} of {len(places)} values are drawn"
    return places[:most]


def _extent(found: Draws, place: int) -> tuple[float, float, bool]:
    """The ends of an axis, and whether it is logarithmic."""
    low, high = np.quantile(found.values[:, place], [0.001, 0.999]).tolist()
    return low, max(high, low + 1e-12 * abs(low) + 1e-300), 0 < 20 * low < high


def _few_ticks(axis: Axis, is_log: bool) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    axis.set_major_locator(LogLocator(numticks=4) if is_log else MaxNLocator(3, prune="upper"))
    axis.set_minor_locator(NullLocator())


def _marginals(found: Draws, canvas: Canvas, places: list[int]) -> None:
    places = _at_most(canvas, places, _MOST_MARGINALS)
    down = math.ceil(len(places) / _ACROSS)
    axes = canvas.grid(len(places), math.ceil(len(places) / down), (2.4 if len(places) > 2 else 3.4, 1.8))
    for ax, place in zip(axes, places, strict=False):
        _marginal(found, ax, place)
    if canvas.given is None:
        canvas.key(axes[0].get_legend_handles_labels()[0], 4)


def _marginal(found: Draws, ax: Axes, place: int) -> None:
    prior, (low, high, is_log) = found.priors[place], _extent(found, place)
    edges = (np.geomspace if is_log else np.linspace)(low, high, _BINS + 1)
    shares = np.histogram(found.values[:, place], edges)[0] / len(found.values)
    ax.stairs(shares, edges, fill=True, color=COLOURS[1], alpha=0.55, label="posterior")
    middles = np.sqrt(edges[1:] * edges[:-1]) if is_log else (edges[1:] + edges[:-1]) / 2
    ax.plot(middles, np.diff([prior.share_below(edge) for edge in edges]), color=COLOURS[2], label="prior")
    ax.axvline(prior.of.estimate, color="k", linewidth=0.9, linestyle=":", label="best fit")
    ax.plot(found.intervals[prior.of.name], [0, 0], color="k", linewidth=3, clip_on=False, label="95% interval")
    ax.set(xscale="log" if is_log else "linear", xlim=(low, high), ylim=(0, 1.1 * shares.max()), yticks=[])
    ax.set_xlabel(axis_label(prior.of.name, prior.of.unit))
    ax.spines["left"].set_visible(False)
    _few_ticks(ax.xaxis, is_log)


def _most_related(found: Draws, places: list[int]) -> list[int]:
    ranks: Array = found.z[:, places].argsort(axis=0).argsort(axis=0).astype(float)
    strongest = np.abs(np.corrcoef(ranks.T) - np.eye(len(places))).max(axis=1)
    return [places[at] for at in np.argsort(-strongest, kind="stable")]


def _pairs(found: Draws, canvas: Canvas, places: list[int]) -> None:
    places = sorted(_at_most(canvas, _most_related(found, places), _MOST_PAIRED))
    canvas.remark += ": those that are most correlated" * bool(canvas.remark)
    side = len(places) - 1
    axes = canvas.panels(side, side, (max(1.7, 4.5 / side), max(1.5, 3.6 / side)), sharex="col", sharey="row")
    dots = found.values[:: math.ceil(len(found.values) / _DOTS)]
    for ax, (row, column) in zip(axes, itertools.product(range(side), repeat=2), strict=False):
        if column > row:
            ax.set_visible(False)
            continue
        across, up = places[column], places[row + 1]
        style: Style = {"markersize": 2.2, "markeredgewidth": 0, "alpha": 0.35, "color": COLOURS[1], "rasterized": True}
        ax.plot(dots[:, across], dots[:, up], "o", **style)
        (left, right, is_log), (bottom, top, is_log_up) = _extent(found, across), _extent(found, up)
        ax.set(xscale="log" if is_log else "linear", yscale="log" if is_log_up else "linear")
        ax.set(xlim=(left, right), ylim=(bottom, top))
        _few_ticks(ax.xaxis, is_log)
        _few_ticks(ax.yaxis, is_log_up)
        ax.tick_params(labelsize="small")
        if row == side - 1 or canvas.given:
            ax.set_xlabel(words(found.names[across]))
        if not column:
            ax.set_ylabel(words(found.names[up]))


def _series(found: Draws, canvas: Canvas, places: list[int], log: bool | None) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    data, places = found.fit.data, _at_most(canvas, places, _MOST_SERIES)
    bands = [found.bands(number) for number in range(len(data.experiments))]
    axes, count = canvas.panels(len(places), size=(9, 2.3), sharex=True), len(bands)
    for ax, place in zip(axes, places, strict=False):
        series, scatter = data.series[place], data.series[place].scatter
        seen = scatter.data if scatter.limit is None else np.maximum(scatter.data, scatter.limit)
        for number, band in enumerate(bands):
            own, its = colour(number, count) if count > 1 else colour(place), series.experiments == number
            ax.fill_between(band.t, *band.data[:, :, place], color=own, alpha=0.13, linewidth=0)
            ax.fill_between(band.t, *band.curve[::2, :, place], color=own, alpha=0.3, linewidth=0)
            ax.plot(band.t, band.curve[1, :, place], color=own)
            for marker, which in (("o", its & ~scatter.is_below), ("v", its & scatter.is_below)):
                ax.plot(series.times[which], seen[which], marker, color=own, markersize=4 if len(seen) < 150 else 2)
        if (scatter.kind == "lognormal" if log is None else log) and seen.max() > 0:
            ax.set_yscale("log")
            ax.set_ylim(bottom=max(ax.get_ylim()[0], seen[seen > 0].min() / 10))
        ax.set_ylabel(axis_label(series.name, label_of(found.setting, series.name).unit))
    axes[-1].set_xlabel(time_label(found.setting, data.epoch))
    keys = [Line2D([], [], color=colour(at, count), label=literal(one.name)) for at, one in enumerate(data.experiments)]
    shades = [Patch(color="0.6", label="95% of runs"), Patch(color="0.88", label="95% of new data")]
    legend(axes[0], [*shades, *keys * (count > 1)])
