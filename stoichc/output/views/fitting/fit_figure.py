"""A fit as pictures: the data with the fitted run, the residuals, and the profiles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting import RISE95, Curve, Estimate
from stoichc.errors import InputError, listing, unknown
from stoichc.output.figures import (
    COLOURS,
    Canvas,
    Colour,
    Style,
    axis_label,
    colour,
    label_of,
    legend,
    literal,
    plain_logarithms,
    time_label,
    words,
)
from stoichc.output.selection import Show, elements_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PARTS = ("series", "residuals", "profiles")
_MOST_SERIES, _MOST_PROFILES, _ACROSS = 8, 24, 4


def draw(
    fit: Estimate, canvas: Canvas, show: Show = None, log: bool | None = None, parts: str | Sequence[str] = PARTS
) -> None:
    """The user's Axes gets the first panel alone."""
    wanted = [parts] if isinstance(parts, str) else list(parts)
    for part in set(wanted) - set(PARTS):
        raise unknown("part", part, PARTS)
    series, places = _chosen(fit, show)
    if len(series) > _MOST_SERIES or len(places) > _MOST_PROFILES:
        canvas.remark = "not all values are drawn; --show picks others"
    beside = [part for part in PARTS[:2] if part in wanted]
    series, places = series[: _MOST_SERIES * bool(beside)], places[: _MOST_PROFILES * ("profiles" in wanted)]
    if not series and not places:
        raise InputError("these `parts` have nothing to draw of the values to `show`")
    over_time, profiles = _layout(canvas, len(series), len(beside), len(places))
    curves = [fit.curve(number) for number in range(len(fit.data.experiments))] if "series" in beside and series else []
    for ax, (number, part) in zip(over_time, ((n, part) for n in series for part in beside), strict=False):
        for experiment in range(len(fit.data.experiments)):
            if part == "series":
                _fitted(ax, fit, number, experiment, curves[experiment], log)
            else:
                _residuals(ax, fit, number, experiment)
        ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        ax.ticklabel_format(axis="x", useOffset=False)
        if number == series[-1] or canvas.given:
            ax.set_xlabel(time_label(fit.setting, fit.data.epoch))
    if over_time and fit.data.experiments[0].name:
        from matplotlib.lines import Line2D

        names = [literal(one.name) for one in fit.data.experiments]
        keys = [Line2D([], [], color=_colour(fit, 0, at), marker="o", label=name) for at, name in enumerate(names)]
        legend(over_time[: len(beside)][-1], keys)
    for ax, place in zip(profiles, places, strict=False):
        _profile(ax, fit, place)
    for ax in profiles[:: _across(len(places))]:
        ax.set_ylabel("rise in nll")
    canvas.title(fit.setting.system.title)


def _chosen(fit: Estimate, show: Show) -> tuple[list[int], list[int]]:
    """Numbers of series and of unknowns."""
    observed, targets = [one.name for one in fit.data.series], [one.target for one in fit.unknowns.items]
    kept = {*observed, *targets}
    if show:
        named = elements_of(fit.setting, show)
        if not kept & named:
            raise InputError(
                f"a fit can show what was observed or fitted: {listing(dict.fromkeys(observed + targets))}"
            )
        kept = named
    series, unknowns = ([at for at, name in enumerate(own) if name in kept] for own in (observed, targets))
    return series, unknowns


def _across(count: int) -> int:
    return math.ceil(count / math.ceil(count / _ACROSS)) if count else 1


def _layout(canvas: Canvas, series: int, beside: int, profiles: int) -> tuple[list[Axes], list[Axes]]:
    if canvas.given is not None:
        return ([canvas.given], []) if series else ([], [canvas.given])
    rows = math.ceil(profiles / _across(profiles))
    heights = [height for height in (2.3 * series, 1.9 * rows) if height]
    canvas.panels(1, size=(9.5, sum(heights)))[0].remove()
    blocks = list(canvas.figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat)
    over_time, below = [], []
    if series:
        widths = [5, 3][:beside]
        over_time = list(blocks[0].subplots(series, beside, squeeze=False, sharex=True, width_ratios=widths).flat)
    if profiles:
        below = list(blocks[-1].subplots(rows, _across(profiles), squeeze=False, sharey=True).flat)
    for ax in below[profiles:]:
        ax.set_visible(False)
    for ax in over_time + below:
        ax.spines[["top", "right"]].set_visible(False)
    canvas.first = (over_time + below)[0]
    return over_time, below


def _colour(fit: Estimate, series: int, experiment: int) -> Colour:
    count = len(fit.data.experiments)
    return colour(experiment, count) if fit.data.experiments[0].name else colour(series)


def _dots(count: int) -> Style:
    return {"linestyle": "", "markersize": 4 if count < 150 else 2.2, "markeredgewidth": 0}


def _fitted(ax: Axes, fit: Estimate, number: int, experiment: int, curve: Curve, log: bool | None) -> None:
    one, own = fit.data.series[number], _colour(fit, number, experiment)
    scatter, rows = one.scatter, one.experiments == experiment
    data = scatter.data if scatter.limit is None else np.maximum(scatter.data, scatter.limit)
    ax.plot(curve.t, curve.values[:, number], color=own)
    for marker, which in (("o", rows & ~scatter.is_below), ("v", rows & scatter.is_below)):
        ax.plot(one.times[which], data[which], marker=marker, color=own, **_dots(len(data)))
    ax.fill_between(curve.t, curve.low[:, number], curve.high[:, number], color=own, alpha=0.2, linewidth=0)
    # A band can be boundless between the data, and must not flatten them.
    both = np.concatenate([data, fit.predicted[number]])
    if (scatter.kind == "lognormal" if log is None else log) and data.max() > 0:
        ax.set_yscale("log")
        plain_logarithms(ax.yaxis, data.max() / data[data > 0].min())
        ax.set_ylim(max(both[both > 0].min(), data[data > 0].min() / 10) / 1.8, both.max() * 1.8)
    elif margin := 0.15 * np.ptp(both):
        ax.set_ylim(both.min() - margin, both.max() + margin)
    ax.set_ylabel(axis_label(one.name, label_of(fit.setting, one.name).unit))


def _smoothed(values: Array, rises: Array, best: float) -> tuple[Array, Array]:
    """Between its points a profile is nearly a parabola, so its signed root is nearly straight."""
    steps, fine = np.arange(len(values)), np.linspace(0, len(values) - 1, 8 * len(values) - 7)
    roots = np.sign(values - best) * np.sqrt(np.maximum(rises, 0))
    return np.interp(fine, steps, values), np.interp(fine, steps, roots) ** 2


def _residuals(ax: Axes, fit: Estimate, number: int, experiment: int) -> None:
    one = fit.data.series[number]
    rows = one.experiments == experiment
    if not experiment:
        ax.axhspan(-2, 2, color="0.94", linewidth=0)
        ax.axhline(0, color="0.5", linewidth=0.8)
    style = {"color": _colour(fit, number, experiment), **_dots(len(rows))}
    ax.plot(one.times[rows], fit.residuals[number][rows], marker="o", **style)
    ax.set_ylabel(words(f"residual of {one.name} (sd)"))


def _profile(ax: Axes, fit: Estimate, place: int) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    label, (values, rises) = fit.label(place), fit.profile(place)
    own = COLOURS[1 if fit.identifiable[label.name] else 2]
    ax.axhline(RISE95, color="0.5", linewidth=0.8, linestyle="--")
    ax.plot(*_smoothed(values, rises, fit.values[place]), color=own)
    ax.plot(fit.values[place], 0, "o", color=own, markersize=4)
    for end in fit.intervals[label.name]:
        if end is not None:
            ax.plot([end, end], [0, RISE95], color="0.5", linewidth=0.8, linestyle=":")
    if values[0] > 0 and values[-1] > 30 * values[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(numticks=4))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.set(ylim=(-0.15, 1.2 * RISE95), xlabel=axis_label(label.name, label.unit))
