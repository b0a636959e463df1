"""An attractor: its numbers, its time series and its phase portrait."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stoichc.numerals import numeral
from stoichc.output import absence, digest, figures, selection, terminal
from stoichc.output.figures import profiles
from stoichc.output.selection import Quantity, Show
from stoichc.output.views import equilibrium, over_time

if TYPE_CHECKING:
    from stoichc.analysis.attractors import LimitSet

_MOST_TERMS = 12


def _with_error(value: float, error: float) -> str:
    return numeral(value, 4) + f" +/- {numeral(error, 1)}" * bool(error > 1e-6 * abs(value) + 1e-9)


def _is_one_state(result: LimitSet) -> bool:
    return result.kind == "equilibrium" or (result.kind == "undecided" and result.minimum == result.maximum)


def _value_table(result: LimitSet, quantities: list[Quantity], show: Show) -> tuple[digest.Table, list[Quantity]]:
    """With those that it lists."""
    header = ["value"] if result.kind == "equilibrium" else ["mean", "low", "high"]

    def cells(one: Quantity) -> list[str]:
        if one.axis:  # the places do not peak together, so the extremes of their total are read off a run
            measures = one.measure(over_time.rows_of(result.trajectory, one))
            return [numeral(float(one.of(result.mean))), *(numeral(x, 4) for x in (measures.min(), measures.max()))]
        return [numeral(table[one.name]) for table in (result.mean, result.minimum, result.maximum)[: len(header)]]

    rows = digest.rows_for(quantities, result.mean, show)
    return digest.value_table(quantities, rows, header, cells), rows


def _values(result: LimitSet, show: Show) -> list[list[str]]:
    setting = result.setting
    if selection.is_large(setting) and _is_one_state(result):
        first, *others = digest.at_rest(setting, result.mean, result.y, show)
        return [["  its last state:"] * (result.kind == "undecided") + first, *others]
    quantities = selection.tabled(setting, show)
    table, rows = _value_table(result, quantities, show)
    fates = digest.fates(setting, quantities, result.maximum)
    return [table.lines(), fates, *digest.profiles(rows, result.mean, "in the mean", show)]


def _lags(result: LimitSet) -> list[digest.Table]:
    if not result.phase_lags:
        return []
    first, *others = result.phase_lags
    rows = [
        (name, [numeral(result.phase_lags[name], 4), numeral(result.time_lags[name], 5)], "")
        for name in others[:_MOST_TERMS]
    ]
    header = ["of the period", "time" + terminal.bracketed(result.setting.system.time_unit)]
    more = [f"  and {len(others) - len(rows):,} more, in --json"] * (len(rows) < len(others))
    return [digest.Table(f"Phase lags: each highest peak, after that of {first}", header, rows, more)]


def facts(result: LimitSet) -> list[list[str]]:
    exponents = [0.0 if abs(x) < 1e-9 else x for x in result.lyapunov[:_MOST_TERMS]]
    invaders = list(result.invasion)
    if len(invaders) > selection.FEW or selection.is_large(result.setting):
        invaders = equilibrium.fastest(result.invasion)
    rates = [f"{name} {_with_error(result.invasion[name], result.invasion_error[name])}" for name in invaders]
    rows = [
        ["period", f"{numeral(result.period, 8)} {result.setting.system.time_unit}" if result.period else ""],
        ["Floquet multipliers", terminal.complex_numbers(result.multipliers[:_MOST_TERMS], 5)],
        ["Lyapunov exponents", ", ".join(map(_with_error, exponents, result.lyapunov_error))],
        ["invasion rates", ", ".join(rates) + ", ..." * (len(rates) < len(result.invasion))],
    ]
    return [row for row in rows if row[1]]


def tables(result: LimitSet) -> list[digest.Table]:
    """For a page."""
    setting = result.setting
    if _is_one_state(result):
        return equilibrium.tables(setting, result.mean)
    quantities = absence.meaningful(setting, selection.tabled(setting), result.maximum)
    table, rows = _value_table(result, quantities, None)
    table = table._replace(more=[*table.more, *digest.fate_phrases(setting, quantities, result.maximum)])
    return [table, *digest.shapes(rows, result.mean, "in the mean"), *_lags(result)]


def parts(result: LimitSet, show: Show = None) -> list[list[str]]:
    first, *others = _values(result, show)
    listed = terminal.table(None, facts(result), "<")
    return [[f"Attractor: {result.kind}", *first], *others, listed, *(table.lines() for table in _lags(result))]


def text(result: LimitSet, show: Show = None) -> str:
    heading = terminal.heading(result.setting, found=getattr(result, "conserved", ()))
    return terminal.sections(
        heading, *parts(result, show), terminal.paragraph(result.summary), digest.hint(result.setting, show)
    )


def draw(result: LimitSet, canvas: figures.Canvas, show: Show = None, log: bool = False) -> None:
    """Given one Axes, it draws a small model's phase portrait: the first two values that move."""
    setting, asked = result.setting, figures.drawn(result.setting, show)
    quantities = absence.meaningful(setting, asked, result.maximum) or asked
    is_spread = any(one.axis for one in quantities)
    if not is_spread and len(quantities) <= selection.FEW:
        _series_and_portrait(result, canvas, figures.grouped(setting, quantities), bool(show), log)
    elif result.kind != "equilibrium":
        over_time.draw(result.trajectory, canvas, show, log)
    elif is_spread:
        profiles.side_by_side(setting, canvas, quantities, log, (result.mean, {"color": figures.COLOURS[1]}))
    else:
        equilibrium.draw_ranks(setting, canvas, quantities, result.mean)
    canvas.heading(figures.words(result.summary))


def _series_and_portrait(
    result: LimitSet, canvas: figures.Canvas, groups: list[figures.Group], asked: bool, log: bool
) -> None:
    setting, run = result.setting, result.trajectory
    groups.sort(key=lambda group: not asked and group[1][0].kind != "species")
    labels = [one.label for _, members in groups for one in members]
    moving = [label for label in labels if result.maximum[label.name] > result.minimum[label.name]] or labels
    both = len(moving) > 1 and canvas.given is None
    axes = canvas.panels(1, 1 + both, size=(5.4, 3.6), width_ratios=[1.7, 1][: 1 + both])
    scale = "log" if log else "linear"
    if both or len(moving) < 2:
        title = groups[0][0]
        members = [one for own, part in groups if own == title for one in part]
        for label in (one.label for one in members if run[one.name].any()):
            colour = figures.colour_of(setting, label.name, members)
            axes[0].plot(run.t, run[label.name], color=colour, linewidth=1.2, label=figures.words(label.name))
        axes[0].set(xlabel=figures.time_label(setting), ylabel=title, yscale=scale)
        figures.legend(axes[0])
    if len(moving) > 1:
        style: figures.Style = (
            {"marker": "o"} if result.kind == "equilibrium" else {"linewidth": 1.4 if result.period else 0.5}
        )
        axes[-1].plot(run[moving[0].name], run[moving[1].name], color="0.2", **style)
        axes[-1].set(
            xlabel=figures.described(moving[0]), ylabel=figures.described(moving[1]), xscale=scale, yscale=scale
        )
