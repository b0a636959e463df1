"""A gradient, as a story and as a bifurcation diagram."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.equilibria import Outcome, SteadyState, telling_values
from stoichc.analysis.gradients import BifurcationDiagram, Interval, Threshold, empty_states
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import communities, digest, figures, profiles, selection, terminal
from stoichc.output.axis import moves_the_layers
from stoichc.output.selection import Quantity, Show
from stoichc.output.views.outcome import outcome_lines

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.typing import LineStyleType

_MOST_ASIDES = 12
_MOST_PANELS = 8
# A threshold below this share of the range could not be seen on a linear axis.
_SQUEEZED = 0.005
_LINES: dict[str, LineStyleType] = {"stable": "-", "neutral": "-.", "unstable": (0, (4, 2.5))}
_MARKERS = {
    "invasion": "o",
    "limitation": "s",
    "fold": "^",
    "hopf": "D",
    "branch": "X",
    "period_doubling": "P",
    "cycle_fold": "v",
}


def _lines(result: BifurcationDiagram, interval: Interval[SteadyState]) -> list[str]:
    """Where no species names an outcome, or two have one name, their values tell them apart."""
    outcomes = interval.outcomes

    def mark(outcome: SteadyState) -> str:
        if values := telling_values(outcome, outcomes, 4):
            return f"{values} at {result.along} = {numeral(outcome.setting.value_of(result.along), 4)}"
        empty = empty_states(outcome)
        return f"with {listing(empty, most=4)} at 0" * bool(empty)

    if not outcomes and result.search.get("from_run"):
        return ["the run does not come to rest"]
    marks = [mark(outcome) for outcome in outcomes]
    return outcome_lines(result.setting, [Outcome.of(outcome) for outcome in outcomes], marks)


def text(result: BifurcationDiagram, show: Show = None) -> str:
    name, system = result.along, result.setting.system
    label = figures.label_of(result.setting, name)
    low, high = result.intervals[0].start, result.intervals[-1].end
    story = [f"Outcomes along {name}, from {numeral(low)} to {numeral(high)} {label.unit}".rstrip(), ""]
    main = [threshold for threshold in result.thresholds if threshold.changes_outcome]
    starts = [interval.start for interval in result.intervals[1:]]
    digits = next((d for d in range(6, 12) if len({numeral(start, d) for start in starts}) == len(starts)), 12)
    for interval in result.intervals:
        here = [t.description for t in main if min(starts, key=lambda start: abs(start - t.at)) == interval.start]
        if interval.start > low:
            happens = "; ".join(dict.fromkeys(here)) or "the outcome changes"
            story += terminal.paragraph(f"{name} = {numeral(interval.start, digits)}: {happens}", hanging="  ")
        for line in _lines(result, interval):
            story += terminal.paragraph(line, "    | ", "  ")
    others = [
        threshold for threshold in result.thresholds if not threshold.changes_outcome and not _of_cycles(threshold)
    ]
    rows = [
        [
            f"{name} = {numeral(t.at)}",
            communities.community(result.setting, t.present) * bool(system.species),
            t.description,
        ]
        for t in others
    ]
    more = [f"  and {len(rows) - _MOST_ASIDES} more, in --json"] * (len(rows) > _MOST_ASIDES)
    asides = ["Thresholds that leave the outcomes as they are", *terminal.table(None, rows[:_MOST_ASIDES], "<"), *more]
    return terminal.sections(
        terminal.heading(result.setting, [result.along], getattr(result, "conserved", ())),
        story,
        _values(result, show),
        _cycle_story(result),
        asides if rows else [],
        _checked(result),
    )


def _values(result: BifurcationDiagram, show: Show) -> list[str]:
    """Those asked for, or a large model's totals, at the ends of each stretch of stable equilibria."""
    quantities = selection.tabled(result.setting, show, [result.along])
    if not show and (len(quantities) > _MOST_PANELS or not selection.is_large(result.setting)):
        return []
    rows = []
    for branch in (branch for branch in result.branches if branch.stability != "unstable"):
        measures = [one.of(branch.values) for one in quantities]
        rows += [(float(branch.at[end]), [digest.finite(own[end], 5) for own in measures]) for end in (0, -1)]
    cells = dict.fromkeys((numeral(at, 5), *rest) for at, rest in sorted(rows))
    table = terminal.wide_table([result.along, *(one.name for one in quantities)], list(cells))
    return ["Stable equilibria, at the ends of their branches", *table] if rows else []


def _checked(result: BifurcationDiagram) -> list[str]:
    if result.search.get("from_run"):
        start = numeral(getattr(result, "start", result.setting.value_of(result.along)))
        return terminal.paragraph(
            f"Followed from the run at {result.along} = {start}; other outcomes are not ruled out."
        )
    if result.search["proved"]:
        gradient = result.gradient
        ends = f" from {numeral(gradient.low, 2)}" * (
            gradient.asked[0] == 0
        ) + f" up to {numeral(gradient.high, 2)}" * (gradient.asked[1] == 0)
        return [f"It is proved that no branch of equilibria is missing{ends}."]
    return [
        "It is not proved that no branch of equilibria is missing.",
        *terminal.doubts(result.setting, result.search["undecided"]),
    ]


def _of_cycles(threshold: Threshold) -> bool:
    return threshold.period is not None


def _cycle_story(result: BifurcationDiagram) -> list[str]:
    def span(values: np.ndarray) -> str:
        return f"{numeral(values[0])} to {numeral(values[-1])}"

    rows = [
        [span(c.at), communities.community(result.setting, c.present) * bool(c.present), c.stability, span(c.period)]
        for c in result.cycles
    ]
    marks = [f"{result.along} = {numeral(t.at)}: {t.description}" for t in result.thresholds if _of_cycles(t)]
    table = terminal.table([result.along, "present", "", "period"], rows, "<")
    return (
        ["Cycles", *table, *(line for mark in marks for line in terminal.paragraph(mark, "  ", "  "))] if rows else []
    )


def draw(result: BifurcationDiagram, canvas: figures.Canvas, show: Show = None, log: bool = False) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    setting = result.setting
    quantities = figures.within_reach(
        canvas,
        figures.drawn(setting, show, [result.along]),
        lambda name: max((branch.values[name].max() for branch in result.branches), default=0.0),
    )
    groups = figures.grouped(setting, quantities, canvas.given is not None, bool(show))
    shown = [one for _, members in groups for one in members]
    apart = canvas.given is None and len(shown) <= _MOST_PANELS
    panels = [(figures.axis_label(one.name, one.unit), [one]) for one in shown] if apart else groups
    pictured = _to_picture(result, shown) if canvas.given is None else []
    count = len(panels) + len(pictured)
    columns = 1 + (count > 3)
    width = 7.5 if columns == 1 else 6.4 if len(shown) > selection.FEW else 4.8
    axes = canvas.panels(math.ceil(count / columns), columns, size=(width, 2.3 if count > 1 else 3.8))
    along = figures.described(figures.label_of(setting, result.along))
    for ax, (title, members) in zip(axes, panels, strict=False):
        colours = [figures.colour_of(setting, one.label.name, members) for one in members]
        for one, colour in zip(members, colours, strict=True):
            _draw_value(result, ax, one, colour, log, len(members) == 1)
        _frame(result, ax, members, log)
        ax.set(ylabel=title, xlabel=along)
        if len(members) > 1:
            names = (figures.short_name(one.label, members) for one in members)
            figures.legend(ax, [Line2D([], [], color=c, label=name) for c, name in zip(colours, names, strict=True)])
    for one in pictured:
        _draw_picture(result, axes[count - 1], one, log)
        axes[count - 1].set(xlabel=along, xscale=axes[0].get_xscale(), xlim=axes[0].get_xlim())
    for ax in axes[count:]:
        ax.set_visible(False)
    if canvas.given is None:
        verdicts, kinds = {b.stability for b in result.branches}, {t.kind for t in result.thresholds}
        key: list[Artist] = [
            Line2D([], [], color="k", linestyle=line, label=name) for name, line in _LINES.items() if name in verdicts
        ]
        key += [
            Line2D([], [], color="k", marker=m, linestyle="", mfc="w", label=kind.replace("_", " "))
            for kind, m in _MARKERS.items()
            if kind in kinds
        ]
        band = "range of a cycle" + " (for a total or mean, bounds on it)" * any(one.axis for one in shown)
        key += [Patch(color="0.85", label=band)] * bool(result.cycles)
        canvas.figure.legend(handles=key, loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    canvas.title(setting.system.title)


def _to_picture(result: BifurcationDiagram, shown: list[Quantity]) -> list[Quantity]:
    """The first value with many places, if there is never more than one outcome to picture."""
    is_single = max(len(interval.outcomes) for interval in result.intervals) == 1
    can = is_single and selection.is_large(result.setting) and not moves_the_layers(result.setting, [result.along])
    return [one for one in shown if one.axis][: can and any(b.stability != "unstable" for b in result.branches)]


def _draw_picture(result: BifurcationDiagram, ax: Axes, one: Quantity, log: bool) -> None:
    """Blank where no equilibrium is stable."""
    at, values = [], []
    for branch in sorted((b for b in result.branches if b.stability != "unstable"), key=lambda b: b.at.min()):
        order = np.argsort(branch.at)
        at.append(np.pad(branch.at[order], 1, mode="edge"))
        values.append(np.pad(one.profile(branch.values)[order], ((1, 1), (0, 0)), constant_values=np.nan))
    profiles.picture(ax, one, np.maximum.accumulate(np.concatenate(at)), np.concatenate(values), log)


def _draw_value(
    result: BifurcationDiagram, ax: Axes, one: Quantity, colour: figures.Colour, log: bool, with_zeros: bool
) -> None:
    for branch in result.branches:
        values, unstable = one.of(branch.values), branch.stability == "unstable"
        if values.any() or (with_zeros and not log):
            style: figures.Style = {
                "linestyle": _LINES[branch.stability],
                "linewidth": 1 if unstable else 2.1,
                "alpha": 0.6 if unstable else 1,
            }
            ax.plot(branch.at, values, color=colour, zorder=2 + (not unstable), **style)
    for cycle in result.cycles:
        edges = one.of(cycle.minimum), one.of(cycle.maximum)
        for edge in edges:
            ax.plot(cycle.at, edge, color=colour, linestyle=_LINES[cycle.stability], linewidth=1, zorder=2)
        if cycle.stability == "stable":
            ax.fill_between(cycle.at, *edges, color=colour, alpha=0.15, linewidth=0)
    for threshold in result.thresholds:
        value = float(one.of(threshold.values))
        # In a web, a mark on every line at every threshold would bury the lines.
        is_its_own = threshold.subject in (None, one.label.name)
        if with_zeros or (value and (is_its_own or not selection.is_large(result.setting))):
            style = {"mfc": "w", "mec": "k" if threshold.changes_outcome else "0.6", "ms": 5, "mew": 0.9}
            ax.plot(threshold.at, value, _MARKERS[threshold.kind], zorder=4, **style)


def _frame(result: BifurcationDiagram, ax: Axes, members: list[Quantity], log: bool) -> None:
    """Fits the outcomes. An unstable branch is let out of the frame if it would dwarf them."""
    low, high = result.intervals[0].start, result.intervals[-1].end
    if low > 0 and any(interval.start < _SQUEEZED * high for interval in result.intervals[1:]):
        ax.set_xscale("log")
    ax.set(xlim=(low, high), yscale="log" if log else "linear")
    for interval in result.intervals[1:]:
        ax.axvline(interval.start, color="0.88", linewidth=0.8, zorder=0)
    standing = [
        one.of(branch.values) for branch in result.branches if branch.stability != "unstable" for one in members
    ]
    standing += [one.of(edge) for c in result.cycles for edge in (c.minimum, c.maximum) for one in members]
    values = np.concatenate([np.zeros(0), *standing])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    if len(values) and log:
        ax.set_ylim(bottom=max(values.min(), 1e-3 * np.median(values)) / 2)
    elif len(values) and ax.get_ylim()[1] > 3 * (top := min(values.max(), 8 * np.quantile(values, 0.9))) > 0:
        ax.set_ylim(min(values.min(), 0) - 0.05 * top, 1.3 * top)
