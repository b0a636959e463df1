"""A simulation."""

from collections.abc import Sequence

import numpy as np

from stoichc.analysis.trajectories import Trajectory
from stoichc.numerals import numeral
from stoichc.output import figures, terminal


def summary(result: Trajectory) -> list[str]:
    system = result.setting.system
    labels = [state.label for state in system.states] + [v.label for v in system.values if v.kind != "let"]
    late = result.t >= 0.75 * result.t[-1]
    rows = []
    for label in labels:
        values = result[label.name]
        shown = (values[0], values[-1], values[late].min(), values[late].max())
        rows.append([label.name, *(numeral(x) if np.isfinite(x) else "-" for x in shown), label.unit])
    title = f"Simulation to t = {numeral(result.t[-1])} {system.time_unit}".rstrip()
    header = ["", "start", "end", "low", "high", ""]
    return [f"{title} (low and high: in its last quarter)", *terminal.table(header, rows, "<>>>><")]


def text(result: Trajectory) -> str:
    return terminal.sections(terminal.heading(result.setting), summary(result))


def draw(result: Trajectory, canvas: figures.Canvas, show: Sequence[str] | None = None, log: bool = False) -> None:
    system = result.setting.system
    groups = figures.grouped(result.setting, show, canvas.given is not None)
    heights = [1.8 if place == 0 and len(groups) > 1 else 1 for place in range(len(groups))]
    axes = canvas.panels(len(groups), size=(7.5, 1.9 if len(groups) > 1 else 3.6), sharex=True, height_ratios=heights)
    for ax, (title, labels) in zip(axes, groups, strict=True):
        for label in labels:
            style: figures.Style = {"color": figures.colour_of(result.setting, label.name, labels), "linewidth": 1.3}
            ax.plot(result.t, result[label.name], label=figures.literal(label.name), **style)
        ax.set(ylabel=title.replace(" (", "\n("), yscale="log" if log else "linear", xlim=(result.t[0], result.t[-1]))
        figures.legend(ax)
    axes[-1].set_xlabel(figures.axis_label("time", system.time_unit))
    canvas.title(system.title)
