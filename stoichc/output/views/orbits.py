"""An orbit diagram: in words, and as peaks above the largest Lyapunov exponent."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.orbit_diagrams import MotionInterval, OrbitDiagram, Watched
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, listing
from stoichc.numerals import numeral
from stoichc.output import absence, communities, figures, selection, terminal
from stoichc.output.selection import Quantity, Show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_PANELS = 60, 7
_WORDS = {"equilibrium": "rest", "undecided": "not settled"}
# What each kind is drawn in, along the exponent's curve.
_MARKS = {
    "equilibrium": "0.55",
    "cycle": figures.COLOURS[1],
    "torus": figures.COLOURS[0],
    "chaos": figures.COLOURS[2],
    "undecided": figures.COLOURS[3],
}


def _quantities(setting: Setting, along: str, show: Show) -> list[Quantity]:
    """By default the species, and the plain states that stand beside a few of them."""
    found = [one for one in figures.drawn(setting, show, [along]) if show or not selection.is_left_out(setting, one)]
    kinds = ("species",) if selection.is_large(setting) else ("species", "state")
    return found if show else [one for one in found if one.kind in kinds] or found


def watched(setting: Setting, along: str, show: Show) -> list[Watched]:
    """The values whose peaks are to be found."""
    setting.parameter_places(along)  # raises for a wrong name
    found = _quantities(setting, along, show)
    if not found:
        raise InputError("every species is left out, so there is nothing to find the peaks of")
    return [
        Watched(one.name, one.unit, one.rows, float(one.measure(np.ones(len(one.rows)))) / len(one.rows))
        for one in found
    ]


def _shown(result: OrbitDiagram, show: Show) -> list[Watched]:
    if not show:
        return list(result.watched)
    own = {one.name: one for one in result.watched}
    names = [one.name for one in _quantities(result.setting, result.along, show)]
    if missing := [f"`{name}`" for name in names if name not in own]:
        raise InputError(f"the peaks of {listing(missing, most=4)} were not kept; give `show=` to `orbits` too")
    return [own[name] for name in names]


def _span(values: Array, digits: int) -> str:
    known = values[~np.isnan(values)]
    ends = (known.min(), known.max()) if len(known) else ()
    return " to ".join(dict.fromkeys(numeral(float(end), digits) for end in ends))


def _words(interval: MotionInterval) -> str:
    if interval.peaks:
        return f"a cycle of {terminal.plural(interval.peaks, 'peak')}"
    return {"cycle": "a cycle", "torus": "a torus"}.get(interval.kind) or _WORDS.get(interval.kind, interval.kind)


def text(result: OrbitDiagram, show: Show = None) -> str:
    setting, name, intervals = result.setting, result.along, result.intervals
    shown = _shown(result, show)
    has_changes = len({one.present for one in intervals if one.kind != "failed"}) > 1
    rows, heights = [], []
    for one in intervals[:_MOST_ROWS]:
        places = np.flatnonzero((result.at >= one.start) & (result.at <= one.end))
        where = _span(result.at[places], 6)
        who = communities.community(setting, one.present) if has_changes and one.kind != "failed" else ""
        rows.append([where, _words(one), who, _span(result.period[places], 4), _span(result.lyapunov[places], 2)])
        own = (np.concatenate([result.peaks[value.name][place] for place in places]) for value in shown)
        heights.append([where, *(_span(peaks, 4) for peaks in own)])
    ends = f"{numeral(result.at[0])} to {numeral(result.at[-1])} {figures.label_of(setting, name).unit}".rstrip()
    more = [f"  and {len(intervals) - len(rows):,} more, in --json"] * (len(rows) < len(intervals))
    table = terminal.table([name, "", "present", "period", "largest exponent"], rows, "<")
    return terminal.sections(
        terminal.heading(setting, [name]),
        [f"Orbits along {name}, at {len(result.at):,} values from {ends}", *table, *more],
        ["Peaks", *terminal.wide_table([name, *(one.name for one in shown)], heights, align="<")] if show else [],
        terminal.paragraph(_summary(result)),
    )


def _summary(result: OrbitDiagram) -> str:
    chaotic, name = np.flatnonzero(np.array(result.kinds) == "chaos"), result.along
    sentences = ["No run is found to be chaotic."]
    if len(chaotic):
        top = chaotic[result.lyapunov[chaotic].argmax()]
        sentences = [
            f"Chaos is first seen at {name} = {numeral(result.at[chaotic[0]])}, and at {len(chaotic):,} of the "
            f"{len(result.at):,} values in all. The largest Lyapunov exponent reaches "
            f"{numeral(result.lyapunov[top], 3)} +/- {numeral(result.lyapunov_error[top], 1)}, "
            f"at {name} = {numeral(result.at[top])}."
        ]
    if len(result.watched) > 1 and any(one.peaks for one in result.intervals):
        sentences.append("A cycle's peaks are counted for the value that has the fewest.")
    if result.failures:
        sentences.append(f"{terminal.plural(len(result.failures), 'run')} failed.")
    return " ".join([*sentences, "Each run is from the initial state: other attractors are not ruled out."])


def draw(result: OrbitDiagram, canvas: figures.Canvas, show: Show = None, log: bool = False) -> None:
    """Given one Axes, it draws the peaks of the first value."""
    setting, shown = result.setting, _shown(result, show)
    if len(shown) > _MOST_PANELS:
        canvas.remark = f"{_MOST_PANELS} of {len(shown):,} values are drawn; --show picks others"
        shown = sorted(shown, key=lambda one: -np.nanmax(np.concatenate([[0], *result.peaks[one.name]])))[:_MOST_PANELS]
    along = figures.described(figures.label_of(setting, result.along))
    axes = figures.stacked(canvas, len(shown) + 1, (8, 2.2 if len(shown) > 1 else 3), along)
    species = communities.species_names(setting)
    for ax, one in zip(axes, shown, strict=False):
        is_coloured = one.name in species and len(species) <= len(figures.COLOURS)
        _draw_peaks(result, ax, one, figures.colour_of(setting, one.name) if is_coloured else "0.15", log)
    if canvas.given is None:
        _draw_exponent(result, axes[-1])
    axes[0].set_xlim(result.at[0], result.at[-1])
    canvas.title(setting.system.title)


def _draw_peaks(result: OrbitDiagram, ax: Axes, one: Watched, colour: figures.Colour, log: bool) -> None:
    """A few peaks get larger dots than a cloud does, so that both show."""
    counts = [len(own) for own in result.peaks[one.name]]
    at, heights = np.repeat(result.at, counts), np.concatenate(result.peaks[one.name])
    kinds = np.repeat(result.kinds, counts)
    name, has_meaning = one.name.removeprefix("mean "), np.ones(len(at), bool)
    for interval in result.intervals:
        if interval.kind != "failed" and name in absence.void_beside(result.setting, interval.present):
            has_meaning[(interval.start <= at) & (at <= interval.end)] = False
    size = float(np.clip(400 / len(result.at), 0.8, 4))
    for own, style in (
        (("equilibrium", "cycle"), {"color": colour, "ms": size}),
        (("torus", "chaos"), {"color": colour, "ms": 0.6 * size, "alpha": 0.6}),
        (("undecided",), {"color": "0.7", "ms": 0.6 * size}),
    ):
        kept = np.isin(kinds, own) & ((heights > 0) | (not log)) & has_meaning
        ax.plot(at[kept], heights[kept], "o", mew=0, rasterized=True, **style)
    is_logged = log and (heights > 0).any()
    title = figures.in_two_lines(figures.axis_label(f"peaks of {one.name}", one.unit), if_long=True)
    ax.set(ylabel=title, yscale="log" if is_logged else "linear")


def _draw_exponent(result: OrbitDiagram, ax: Axes) -> None:
    exponents, kinds = np.where(np.isfinite(result.lyapunov), result.lyapunov, np.nan), np.array(result.kinds)
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=0)
    ax.plot(result.at, exponents, color="0.75", linewidth=0.7)
    for kind, colour in _MARKS.items():
        if (own := kinds == kind).any():
            ax.plot(result.at[own], exponents[own], "o", color=colour, ms=2.6, mew=0, label=_WORDS.get(kind, kind))
    if result.failures:
        where: figures.Style = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(list(result.failures), [0.04] * len(result.failures), "kx", ms=4, label="failed", **where)
    # A strongly stable rest would flatten all that matters here.
    if "chaos" in result.kinds and np.nanmin(exponents) < -2 * (top := np.nanmax(exponents)):
        ax.set_ylim(-2 * top, 1.15 * top)
    ax.set_ylabel(figures.axis_label("largest Lyapunov\nexponent", figures.per_time(result.setting)))
    figures.legend(ax, markerscale=2)
