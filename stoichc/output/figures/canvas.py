"""What a figure is drawn on, and where its panels and legends go."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stoichc.output.figures.labels import literal

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Style = dict[str, Any]
"""Keyword arguments for matplotlib."""


class Canvas:
    """The user's Axes, or a new figure. With `interactive`, pyplot knows the figure and can show it."""

    figure: Figure

    def __init__(self, ax: Axes | None, interactive: bool) -> None:
        self.given, self.interactive = ax, interactive
        self.first, self.remark = ax, ""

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

    def grid(self, count: int, across: int, size: tuple[float, float], **options: Any) -> list[Axes]:
        """`count` panels in rows of `across`, of which the last may be short."""
        axes = self.panels(math.ceil(count / across), across, size, **options)
        for ax in axes[count:]:
            ax.set_visible(False)
        return axes[:count]

    def key(self, handles: Sequence[Artist], across: int, heading: str = "") -> None:
        """One legend for all panels, below them."""
        style: Style = {"frameon": False, "fontsize": "small", "title_fontsize": "small", "alignment": "left"}
        self.figure.legend(handles=handles, loc="outside lower center", ncols=across, title=heading or None, **style)

    def take(self, draw: Drawing) -> None:
        """Where the user's font has no subscripts or superscripts, they come from matplotlib's own."""
        from matplotlib.text import Text

        draw(self)
        for text in self.first.figure.findobj(Text) if self.first else ():
            if not text.get_text().isascii():
                text.set_fontfamily([*text.get_fontfamily(), "DejaVu Sans"])

    def title(self, text: str) -> None:
        """The spec's own."""
        self.heading(literal(text))

    def heading(self, label: str) -> None:
        """A title that is typeset already."""
        if self.given is None and (text := "\n".join(filter(None, [label, literal(self.remark)]))):
            self.figure.suptitle(text, fontsize="medium", wrap=True)


Drawing = Callable[[Canvas], None]


def figure_of(draw: Drawing) -> Figure:
    """A new figure that pyplot does not know of."""
    canvas = Canvas(None, interactive=False)
    canvas.take(draw)
    return canvas.figure


def legend(ax: Axes, handles: Sequence[Artist] | None = None, **options: Any) -> None:
    """Beside the panel, where it hides nothing."""
    entries = list(ax.get_legend_handles_labels()[0] if handles is None else handles)
    if len(entries) > 24:
        entries = entries[:: len(entries) // 12]
    style = {"frameon": False, "fontsize": "small", "ncols": 1 + (len(entries) > 12)}
    ax.legend(handles=entries, loc="upper left", bbox_to_anchor=(1.01, 1), **style | options)


def stacked(canvas: Canvas, count: int, size: tuple[float, float], xlabel: str, **options: Any) -> list[Axes]:
    """Panels with one x axis: above one another, or where there are many, in two columns."""
    columns = 1 + (count > 6)
    axes = canvas.grid(count, columns, size, sharex=True, **(options if columns == 1 else {}))
    for ax in axes[-columns:]:
        ax.set_xlabel(xlabel)
        ax.tick_params(labelbottom=True)
    return axes


def plain_logarithms(axis: Axis, ratio: float) -> None:
    """1, 2, 5, 10 on a logarithmic axis whose ends are too near in `ratio` to be read from powers of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter

    if ratio < 200:
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        axis.set_major_formatter("{x:g}")


def scale_for(values: ArrayLike) -> str:
    """Logarithmic for values that were spaced by ratio."""
    distinct = np.unique(values)
    geometric = len(distinct) > 3 and distinct[0] > 0 and np.median(distinct) < 0.25 * distinct[-1]
    return "log" if geometric else "linear"
