"""A gradient, as a bifurcation diagram."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from stoichc.analysis.gradients import BifurcationDiagram, Branch, CycleBranch, Interval, Threshold
from stoichc.output import absence, figures, selection
from stoichc.output.axis import moves_the_layers
from stoichc.output.figures import profiles, regions
from stoichc.output.selection import Quantity, Show
from stoichc.output.views.thresholds_story import stages

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.typing import LineStyleType

    from stoichc.analysis.arrays import Array
    from stoichc.analysis.forced import ForcedOutcome, Sampled

MOST_PANELS = 8
# A threshold below this share of the range could not be seen on a linear axis.
_SQUEEZED = 0.005
# A line runs off if it rises by this factor within a hair of its end. That, and what is clear of it, are shares
# of the panel's width.
_SHOOTS, _HAIR, _CLEAR = 20, 1e-4, 0.03
_DWARFS = 3
_LINES: dict[str, LineStyleType] = {"stable": "-", "neutral": "-.", "unstable": (0, (4, 2.5))}
_MARKERS = {
    "invasion": "o",
    "limitation": "s",
    "fold": "^",
    "hopf": "D",
    "branch": "X",
    "period_doubling": "P",
    "cycle_fold": "v",
    "torus": "h",
    "branch_point": "X",
    "homoclinic": "*",
    "heteroclinic": "d",
    "saddle_node_on_cycle": "p",
}
_NAMES = {
    "hopf": "Hopf point",
    "cycle_fold": "fold of cycles",
    "branch_point": "branch point of cycles",
    "homoclinic": "homoclinic loop",
    "heteroclinic": "heteroclinic loop",
    "saddle_node_on_cycle": "saddle-node on the cycle",
}
# Periods are drawn by ratio once the longest is this many times the shortest.
_WIDE = 8
# Of the outcomes' key: the gap is a share of a panel's width, and the height is in inches.
_MOST_LETTERS, _LETTER_GAP, _LETTERS_AN_INCH, _LINE_HEIGHT = 14, 0.028, 14, 0.15


def draw(result: BifurcationDiagram, canvas: figures.Canvas, show: Show = None, log: bool = False) -> None:
    from matplotlib.lines import Line2D

    setting = result.setting
    tables = [*(branch.values for branch in result.branches), *(cycle.maximum for cycle in result.cycles)]
    quantities = figures.within_reach(
        canvas,
        figures.drawn(setting, show, [result.along]),
        lambda name: max((table[name].max() for table in tables), default=0.0),
    )
    groups = figures.grouped(setting, quantities, canvas.given is not None, bool(show))
    shown = [one for _, members in groups for one in members]
    apart = canvas.given is None and len(shown) <= MOST_PANELS
    panels = [(figures.axis_label(one.name, one.unit), [one]) for one in shown] if apart else groups
    pictured = _to_picture(result, shown) if canvas.given is None else []
    has_periods = canvas.given is None and _has_periods(result)
    count = len(panels) + len(pictured) + has_periods
    columns = 1 + (count > 3)
    width = 7.5 if columns == 1 else 6.4 if len(shown) > selection.FEW else 4.8
    outcomes = _outcomes(result, int(_LETTERS_AN_INCH * width * columns)) if canvas.given is None else ""
    height = (2.3 if count > 1 else 3.8) + _LINE_HEIGHT * len(outcomes.splitlines()) / math.ceil(count / columns)
    axes = canvas.grid(count, columns, size=(width, height))
    along = figures.described(figures.label_of(setting, result.along))
    for ax, (title, members) in zip(axes, panels, strict=False):
        colours = [figures.colour_of(setting, one.label.name, members) for one in members]
        for one, colour in zip(members, colours, strict=True):
            _draw_value(result, ax, one, colour, log, len(members) == 1)
        _frame(result, ax, members, log)
        ax.set(ylabel=figures.in_two_lines(title, if_long=True), xlabel=along)
        if len(members) > 1:
            names = (figures.short_name(one.label, members) for one in members)
            figures.legend(ax, [Line2D([], [], color=c, label=name) for c, name in zip(colours, names, strict=True)])
    for one in pictured:
        _draw_picture(result, axes[len(panels)], one, log)
    if has_periods:
        (_draw_manners if result.search.get("forced") else _draw_periods)(result, axes[count - 1])
    for ax in axes[len(panels) :]:
        ax.set(xlabel=along, xscale=axes[0].get_xscale(), xlim=axes[0].get_xlim())
    if canvas.given is None:
        key = _key(result, any(one.axis for one in shown))
        canvas.key(key, 5 if len(key) == 5 and columns > 1 else 4, outcomes)
        for ax in axes[: columns * bool(outcomes)]:
            _write_letters(result, ax)
    canvas.title(setting.system.title)


def _outcomes(result: BifurcationDiagram, width: int) -> str:
    """What each interval's letter stands for; "" if that would crowd out the panels."""
    entries = [regions.entry(place, stage.lines, width) for place, stage in enumerate(stages(result, in_words=True))]
    told = "\n".join(entries)
    return told * (len(entries) <= _MOST_LETTERS and told.count("\n") < 2 * _MOST_LETTERS)


def _write_letters(result: BifurcationDiagram, ax: Axes) -> None:
    """Above the middle of each interval. Those of narrow ones stand aside, on a line."""
    ends = np.array([[end, 1] for interval in result.intervals for end in interval[:2]])
    middles = (ax.get_xaxis_transform() + ax.transAxes.inverted()).transform(ends)[:, 0].reshape(-1, 2).mean(axis=1)
    gaps = _LETTER_GAP * np.arange(len(middles))
    pushed_right = np.maximum.accumulate(middles - gaps)
    pushed_left = np.minimum.accumulate((middles - gaps)[::-1])[::-1]
    places = np.clip((pushed_left + pushed_right) / 2, 0, 1 - gaps[-1]) + gaps
    for number, (middle, place) in enumerate(zip(middles, places, strict=True)):
        line = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.4", "shrinkA": 0, "shrinkB": 0, "relpos": (0.5, 0)}
        style: figures.Style = {"ha": "center", "va": "bottom", "fontsize": "small", "fontweight": "bold"}
        style["arrowprops"] = line | {"patchA": None} if abs(place - middle) > 1e-3 else None
        ax.annotate(regions.letter(number), (middle, 0.98), (place, 1.02), xycoords="axes fraction", **style)


def _mark(threshold: Threshold) -> tuple[str, figures.Style]:
    """Its name in the key, and its marker. That of a supercritical Hopf point is filled, as its cycles are stable."""
    name = _NAMES.get(threshold.kind, threshold.kind.replace("_", " "))
    name = "change, from runs" if threshold.description.startswith("about here") and name == "branch" else name
    style = {"marker": _MARKERS.get(threshold.kind, "X"), "linestyle": "", "mew": 0.9}
    style |= {"ms": 8 if style["marker"] == "*" else 5, "mfc": "k" if threshold.criticality == "supercritical" else "w"}
    return f"{threshold.criticality or ''} {name}".strip(), style


def _key(result: BifurcationDiagram, has_totals: bool) -> list[Artist]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    verdicts = {branch.stability for branch in result.branches} | {cycle.stability for cycle in result.cycles}
    of_what = ", mean" * bool(result.search.get("forced"))
    key: list[Artist] = [
        Line2D([], [], color="k", linestyle=line, label=name + of_what)
        for name, line in _LINES.items()
        if name in verdicts
    ]
    marks = dict(
        sorted(map(_mark, result.thresholds), key=lambda mark: list(_MARKERS.values()).index(mark[1]["marker"]))
    )
    key += [Line2D([], [], color="k", label=name, **style) for name, style in marks.items()]
    band = "range of a cycle" + " (for a total or mean, bounds on it)" * has_totals
    key += [Patch(color="0.85", label=band)] * bool(result.cycles)
    run = Line2D([], [], color="0.4", marker="|", ms=10, linestyle="", label="range and mean of a run")
    return key + [run] * bool(_sampled(result))


def _sampled(result: BifurcationDiagram) -> tuple[Sampled, ...]:
    return getattr(result, "sampled", ())


def _manners(result: BifurcationDiagram) -> list[tuple[float, float, str]]:
    """The stretches of a forced model's outcomes, each with its period in those of the forcing, or else its kind."""
    intervals = cast("tuple[Interval[ForcedOutcome], ...]", result.intervals)
    return [(i.start, i.end, str(one.laps or one.kind)) for i in intervals for one in i.outcomes]


def _has_periods(result: BifurcationDiagram) -> bool:
    if result.search.get("forced"):
        return any(manner != "1" for _, _, manner in _manners(result))
    return any(np.ptp(cycle.period) > 1e-6 * cycle.period[0] for cycle in result.cycles)


def _draw_manners(result: BifurcationDiagram, ax: Axes) -> None:
    stretches = _manners(result)
    rows = sorted(
        {manner for _, _, manner in stretches},
        key=lambda m: (not m.isdigit(), m == "undecided", len(m), m != "torus", m),
    )
    for start, end, manner in stretches:
        ax.plot(
            [start, end], [rows.index(manner)] * 2, color="0.25", linewidth=4, solid_capstyle="butt", marker="|", ms=4
        )
    ax.set_yticks(range(len(rows)), rows, fontsize="small" if len(rows) < 9 else "x-small")
    ax.set(ylabel="periods of forcing", ylim=(-0.6, len(rows) - 0.4))


def _draw_borders(result: BifurcationDiagram, ax: Axes) -> None:
    for interval in result.intervals[1:]:
        ax.axvline(interval.start, color="0.88", linewidth=0.8, zorder=0)


def _draw_periods(result: BifurcationDiagram, ax: Axes) -> None:
    for cycle in result.cycles:
        width = 1 if cycle.stability == "unstable" else 2.1
        ax.plot(cycle.at, cycle.period, color="0.25", linestyle=_LINES[cycle.stability], linewidth=width)
    periods = np.concatenate([cycle.period for cycle in result.cycles])
    ax.set(ylabel=figures.axis_label("period", result.setting.system.time_unit))
    if (ratio := periods.max() / periods.min()) > _WIDE:
        ax.set_yscale("log")
        figures.plain_logarithms(ax.yaxis, ratio)
    _draw_borders(result, ax)


def _to_picture(result: BifurcationDiagram, shown: list[Quantity]) -> list[Quantity]:
    """The first value with many places, if there is never more than one outcome to picture."""
    is_single = max(len(interval.outcomes) for interval in result.intervals) == 1
    can = is_single and selection.is_large(result.setting) and not moves_the_layers(result.setting, [result.along])
    return [one for one in shown if one.axis][: can and any(b.stability != "unstable" for b in result.branches)]


def _draw_picture(result: BifurcationDiagram, ax: Axes, one: Quantity, log: bool) -> None:
    """Blank where no equilibrium is stable."""
    at, values = [], []
    for branch in sorted((b for b in result.branches if b.stability != "unstable"), key=lambda b: b.at.min()):
        order, blank = np.argsort(branch.at), np.nan if absence.is_void(result.setting, one, branch.values) else 0
        at.append(np.pad(branch.at[order], 1, mode="edge"))
        values.append(np.pad(one.profile(branch.values)[order] + blank, ((1, 1), (0, 0)), constant_values=np.nan))
    profiles.picture(ax, one, np.maximum.accumulate(np.concatenate(at)), np.concatenate(values), log)


def _meaningful(result: BifurcationDiagram, one: Quantity) -> tuple[list[Branch], list[CycleBranch], list[Sampled]]:
    """The branches, cycles and runs on which the value means something."""
    is_void = partial(absence.is_void, result.setting, one)
    return (
        [branch for branch in result.branches if not is_void(branch.values)],
        [cycle for cycle in result.cycles if not is_void(cycle.maximum)],
        [run for run in _sampled(result) if not is_void(run.maximum)],
    )


def _draw_value(
    result: BifurcationDiagram, ax: Axes, one: Quantity, colour: figures.Colour, log: bool, with_zeros: bool
) -> None:
    is_forced, (branches, cycles, runs) = bool(result.search.get("forced")), _meaningful(result, one)
    lines = [(branch.at, branch.values, branch.stability) for branch in branches]
    lines += [(cycle.at, cycle.mean, cycle.stability) for cycle in cycles if is_forced]
    for at, table, stability in lines:
        values, unstable = one.of(table), stability == "unstable"
        if values.any() or (with_zeros and not log):
            style: figures.Style = {
                "linestyle": _LINES[stability],
                "linewidth": 1 if unstable else 2.1,
                "alpha": 0.6 if unstable else 1,
            }
            ax.plot(at, values, color=colour, zorder=2 + (not unstable), **style)
    for cycle in cycles:
        edges = one.of(cycle.minimum), one.of(cycle.maximum)
        if is_forced and (cycle.stability == "unstable" or not edges[1].any()):
            continue
        for edge in edges:
            ax.plot(
                cycle.at,
                edge,
                color=colour,
                linestyle=_LINES[cycle.stability],
                linewidth=0.6 if is_forced else 1,
                zorder=2,
            )
        if cycle.stability == "stable":
            ax.fill_between(cycle.at, *edges, color=colour, alpha=0.15, linewidth=0)
    for run in runs:
        ax.plot([run.at] * 2, [one.of(run.minimum), one.of(run.maximum)], color=colour, alpha=0.35, linewidth=1.5)
        ax.plot(run.at, one.of(run.mean), ".", color=colour, ms=4)
    for threshold in result.thresholds:
        if absence.is_void(result.setting, one, threshold.values, spared=threshold.subject):
            continue
        value = float(_mean_at(result, threshold, one) if is_forced else one.of(threshold.values))
        # In a web, a mark on every line at every threshold would bury the lines.
        is_its_own = threshold.subject in (None, one.label.name)
        if with_zeros or (value and (is_its_own or not selection.is_large(result.setting))):
            is_main = threshold.changes_outcome or (threshold.period is not None and not is_forced)
            ax.plot(threshold.at, value, mec="k" if is_main else "0.6", zorder=4 + is_main, **_mark(threshold)[1])


def _mean_at(result: BifurcationDiagram, threshold: Threshold, one: Quantity) -> float:
    """A threshold has the peaks of its cycle, but is marked on the line of the means."""
    peak = float(one.of(threshold.values))
    ends = [
        (abs(cycle.at[end] - threshold.at), abs(one.of(cycle.maximum)[end] - peak), one.of(cycle.mean)[end])
        for cycle in result.cycles
        for end in (0, -1)
        if threshold.period is not None and set(threshold.present) <= set(cycle.present)
    ]
    ends += [
        (abs(run.at - threshold.at), 0.0, one.of(run.mean)) for run in _sampled(result) if threshold.period is None
    ]
    return float(min(ends, default=(0, 0, np.nan))[2])


def _frame(result: BifurcationDiagram, ax: Axes, members: list[Quantity], log: bool) -> None:
    """Fits the outcomes. A branch is let out of the frame if it is unstable and would dwarf them, or runs off."""
    low, high = result.intervals[0].start, result.intervals[-1].end
    if low > 0 and any(interval.start < _SQUEEZED * high for interval in result.intervals[1:]):
        ax.set_xscale("log")
    ax.set(xlim=(low, high), yscale="log" if log else "linear")
    _draw_borders(result, ax)
    standing, unstable, top = [], [], 0.0
    for one in members:
        branches, cycles, runs = _meaningful(result, one)
        cycles = [c for c in cycles if c.stability != "unstable" or not result.search.get("forced")]
        lines = [(branch.at, one.of(branch.values)) for branch in branches if branch.stability != "unstable"]
        lines += [(cycle.at, one.of(edge)) for cycle in cycles for edge in (cycle.minimum, cycle.maximum)]
        lines += [(np.array([r.at]), np.ravel(one.of(edge))) for r in runs for edge in (r.minimum, r.maximum)]
        standing += [line for _, line in lines]
        top = max([top, *(_reach(ax, at, line) for at, line in lines)])
        unstable += [_peak(one.of(branch.values)) for branch in branches if branch.stability == "unstable"]
    values = np.concatenate([np.zeros(0), *standing])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    if len(values) and log:
        ax.set_ylim(bottom=max(values.min(), 1e-3 * np.median(values)) / 2)
    elif not log and ax.get_ylim()[1] > _DWARFS * top > 0:
        ceiling = max([1.3 * top, *(1.05 * peak for peak in unstable if peak <= _DWARFS * top)])
        ax.set_ylim(min(values.min(), 0) - 0.05 * top, ceiling)


def _peak(line: Array) -> float:
    return float(line[np.isfinite(line)].max(initial=0))


def _reach(ax: Axes, at: Array, line: Array) -> float:
    """Its peak; or if it runs off at one end, as towards a pole, the peak of what lies clear of that end."""
    across = (ax.get_xaxis_transform() + ax.transAxes.inverted()).transform(np.c_[at, 0 * at])[:, 0]
    for end in (0, -1):
        away = np.abs(across - across[end])
        if line[end] >= _peak(line) and ((away < _HAIR) & (line > 0) & (_SHOOTS * line < line[end])).any():
            return _peak(line[away >= min(_CLEAR, away.max())])
    return _peak(line)
