"""What all figures share: their canvas, colours and labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Style = dict[str, Any]
"""Keyword arguments for matplotlib."""
Colour = str | tuple[float, float, float] | tuple[float, float, float, float]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#009E73", "#0072B2", "#D55E00", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


class Canvas:
    """The user's Axes, or a new figure. With `interactive`, pyplot knows the figure and can show it."""

    figure: Figure

    def __init__(self, ax: Axes | None, interactive: bool) -> None:
        self.given, self.interactive = ax, interactive
        self.first = ax

    def panels(self, rows: int, columns: int = 1, size: tuple[float, float] = (7, 2.4), **options: Any) -> list[Axes]:
        """`size` is that of one panel, in inches. The user's Axes is one panel, whatever is asked for."""
        if self.given is not None:
            return [self.given]
        inches = (size[0] * columns, size[1] * rows + 0.6)
        if self.interactive:
            from matplotlib import pyplot

            self.figure = pyplot.figure(figsize=inches, layout="constrained")
        else:
            from matplotlib.figure import Figure

            self.figure = Figure(figsize=inches, layout="constrained")
        axes: list[Axes] = list(self.figure.subplots(rows, columns, squeeze=False, **options).flat)
        for ax in axes:
            ax.spines[["top", "right"]].set_visible(False)
        self.first = axes[0]
        return axes

    def title(self, text: str) -> None:
        if self.given is None and text:
            self.figure.suptitle(literal(text), fontsize="medium", wrap=True)


Drawing = Callable[[Canvas], None]


def figure_of(draw: Drawing) -> Figure:
    """A new figure that pyplot does not know of."""
    canvas = Canvas(None, interactive=False)
    draw(canvas)
    return canvas.figure


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics, or hide from a legend."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def axis_label(name: str, unit: str = "") -> str:
    return literal(f"{name} ({unit})" if unit else name)


def described(label: Label) -> str:
    return axis_label(
        f"{label.description}, {label.name}" if 0 < len(label.description) < 32 else label.name, label.unit
    )


def scale_for(values: ArrayLike) -> str:
    """Logarithmic for values that were spaced by ratio."""
    distinct = np.unique(values)
    geometric = len(distinct) > 3 and distinct[0] > 0 and np.median(distinct) < 0.25 * distinct[-1]
    return "log" if geometric else "linear"


def colour(place: int, count: int = 1) -> Colour:
    if count <= len(COLOURS):
        return COLOURS[place % len(COLOURS)]
    from matplotlib import colormaps

    return colormaps["viridis"](0.92 * place / (count - 1))


def colour_of(setting: Setting, name: str, among: Sequence[Label] = ()) -> Colour:
    """A species has one colour in every figure. Any other value has that of its place `among` its panel's."""
    species = [setting.names.states.all[s.state] for s in setting.system.species]
    names = species if name in species else [label.name for label in among if label.name not in species]
    first = 0 if name in species or len(names) == len(among) else len(species)
    return "0.25" if len(names) == 1 and name not in species else colour(first + names.index(name), first + len(names))


def legend(ax: Axes, handles: Sequence[Artist] | None = None, **options: Any) -> None:
    """Beside the panel, where it hides nothing."""
    entries = list(ax.get_legend_handles_labels()[0] if handles is None else handles)
    if len(entries) > 24:
        entries = entries[:: len(entries) // 12]
    style = {"frameon": False, "fontsize": "small", "ncols": 1 + (len(entries) > 12)}
    ax.legend(handles=entries, loc="upper left", bbox_to_anchor=(1.01, 1), **style | options)


def label_of(setting: Setting, name: str) -> Label:
    for group in setting.names:
        if places := group.find(name):
            label = group.labels[places[0]]
            return label if len(places) == 1 else label._replace(name=label.family)
    return Label(name, name, "", "")


def grouped(setting: Setting, show: Sequence[str] | str | None, one_panel: bool) -> list[tuple[str, list[Label]]]:
    """What to draw, as (axis label, values) for each panel. Values share a panel if they share a kind and unit."""
    system = setting.system
    nouns = {
        "species": "biomass",
        "quota": "quota",
        "rest": "quota",
        "pool": "free nutrient",
        "closed": "free nutrient",
    }
    kinds = {item.label: nouns.get(item.kind, "") for group in (system.states, system.values) for item in group}
    if show is None:
        gone = {system.states[state].label for state in setting.excluded}
        gone |= {
            item.label for group in (system.states, system.values) for item in group if item.holder in setting.excluded
        }
        chosen = [s.label for s in system.states] + [v.label for v in system.values if v.kind != "let"]
        chosen = [label for label in chosen if label not in gone]
    else:
        chosen = []
        for name in [show] if isinstance(show, str) else show:
            group = next((group for group in setting.names[1:] if group.find(name)), setting.names.states)
            chosen += [group.labels[place] for place in group.require(name)]
    panels: dict[tuple[str, str], list[Label]] = {}
    for label in chosen:
        panels.setdefault((kinds[label], label.unit), []).append(label)
    if one_panel and show is not None and len(panels) > 1:
        return [("value", chosen)]
    titled = [
        (axis_label(labels[0].name if len(labels) == 1 and not noun else noun or "value", unit), labels)
        for (noun, unit), labels in panels.items()
    ]
    return titled[: 1 if one_panel else 6]
