"""An attractor: its numbers, its time series and its phase portrait."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from stoichc.numerals import numeral
from stoichc.output import figures, terminal

if TYPE_CHECKING:
    from stoichc.analysis.attractors import LimitSet

_MOST_TERMS = 12


def _with_error(value: float, error: float) -> str:
    return numeral(value, 4) + f" +/- {numeral(error, 1)}" * bool(error > 1e-6 * abs(value) + 1e-9)


def parts(result: LimitSet) -> list[list[str]]:
    system = result.setting.system
    labels = [state.label for state in system.states] + [v.label for v in system.values if v.kind != "let"]
    tables = (result.mean,) if result.kind == "equilibrium" else (result.mean, result.minimum, result.maximum)
    rows = [[label.name, *(numeral(table[label.name]) for table in tables), label.unit] for label in labels]
    header = ["", *(["value"] if len(tables) == 1 else ["mean", "low", "high"]), ""]
    exponents = [0.0 if abs(x) < 1e-9 else x for x in result.lyapunov[:_MOST_TERMS]]
    facts = [
        ["period", f"{numeral(result.period, 8)} {system.time_unit}" if result.period else ""],
        ["Floquet multipliers", terminal.complex_numbers(result.multipliers[:_MOST_TERMS], 5)],
        ["Lyapunov exponents", ", ".join(map(_with_error, exponents, result.lyapunov_error))],
        [
            "invasion rates",
            ", ".join(f"{n} {_with_error(r, result.invasion_error[n])}" for n, r in result.invasion.items()),
        ],
    ]
    return [
        [f"Attractor: {result.kind}", *terminal.table(header, rows, "<" + ">" * len(tables) + "<")],
        terminal.table(None, [fact for fact in facts if fact[1]], "<"),
    ]


def text(result: LimitSet) -> str:
    return terminal.sections(terminal.heading(result.setting), *parts(result), terminal.paragraph(result.summary))


def draw(result: LimitSet, canvas: figures.Canvas, show: Sequence[str] | None = None, log: bool = False) -> None:
    """Given one Axes, it draws the phase portrait: the first two values that move."""
    setting, run = result.setting, result.trajectory
    groups = figures.grouped(setting, show, one_panel=False)
    species = {setting.system.states[one.state].label for one in setting.system.species}
    groups.sort(key=lambda group: show is None and species.isdisjoint(group[1]))
    labels = [label for _, members in groups for label in members]
    moving = [label for label in labels if result.maximum[label.name] > result.minimum[label.name]] or labels
    both = len(moving) > 1 and canvas.given is None
    axes = canvas.panels(1, 1 + both, size=(5.4, 3.6), width_ratios=[1.7, 1][: 1 + both])
    scale = "log" if log else "linear"
    if both or len(moving) < 2:
        title, members = groups[0]
        for label in (label for label in members if run[label.name].any()):
            colour = figures.colour_of(setting, label.name, members)
            axes[0].plot(run.t, run[label.name], color=colour, linewidth=1.2, label=figures.literal(label.name))
        axes[0].set(xlabel=figures.axis_label("time", setting.system.time_unit), ylabel=title, yscale=scale)
        figures.legend(axes[0])
    if len(moving) > 1:
        style: figures.Style = (
            {"marker": "o"} if result.kind == "equilibrium" else {"linewidth": 1.4 if result.period else 0.5}
        )
        axes[-1].plot(run[moving[0].name], run[moving[1].name], color="0.2", **style)
        axes[-1].set(
            xlabel=figures.described(moving[0]), ylabel=figures.described(moving[1]), xscale=scale, yscale=scale
        )
    canvas.title(result.summary)
