"""The bifurcation diagram and the outcome map: the commands' own figures, with where their axes lie."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stoichc.analysis.initial import given_states
from stoichc.analysis.overview import map_of, thresholds_of
from stoichc.analysis.setting import Setting
from stoichc.explore.choices import Span
from stoichc.output import figures, pages

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Picture(NamedTuple):
    """`frames` are the panels whose axes are `parameters`. If `from_run`, it holds only for their values now."""

    image: str
    parameters: tuple[str, ...]
    frames: list[dict[str, object]]
    notices: tuple[str, ...]
    from_run: bool


def _frame(ax: Axes) -> dict[str, object]:
    """In shares of the picture, from its top left."""
    box = ax.get_position()
    scales = [(*ax.get_xlim(), ax.get_xscale()), (*ax.get_ylim(), ax.get_yscale())]
    return {
        "box": [float(share) for share in (box.x0, 1 - box.y1, box.width, box.height)],
        "axes": [{"low": float(low), "high": float(high), "log": scale == "log"} for low, high, scale in scales],
    }


class Gradient(NamedTuple):
    """The question: a diagram if there is one of `spans`, and a map of `cells` a side if there are two."""

    setting: Setting
    init: dict[str, float]
    spans: Mapping[str, Span]
    show: tuple[str, ...] = ()
    cycles: bool = False
    cells: int = 0

    def draw(self, canvas: figures.Canvas) -> tuple[tuple[str, ...], bool]:
        """Gives its notices, and whether it was followed from a run."""
        from stoichc.output.views import outcome_map, thresholds

        setting = replace(self.setting, starts={**self.setting.starts, **given_states(self.setting, self.init)})
        if len(self.spans) == 1:
            [(name, ends)] = self.spans.items()
            diagram = thresholds_of(setting, name, ends, cycles=self.cycles)
            thresholds.draw(diagram, canvas, self.show or None)
            return diagram.notices, bool(diagram.search.get("from_run"))
        grid = map_of(setting, {name: np.linspace(*ends, self.cells) for name, ends in self.spans.items()})
        outcome_map.draw(grid, canvas)
        return grid.notices, bool(grid.search.get("from_run"))

    def picture(self) -> Picture:
        canvas = figures.Canvas(None, interactive=False)
        notices, from_run = self.draw(canvas)
        canvas.figure.suptitle(figures.literal(canvas.remark), fontsize="small")  # the page has the title
        image = pages.data_url_of(canvas.figure)
        assert canvas.first
        panels = [ax for ax in canvas.figure.axes if ax.get_visible() and ax.get_xlim() == canvas.first.get_xlim()]
        return Picture(image, tuple(self.spans), [_frame(ax) for ax in panels], notices, from_run)
