"""The bifurcation diagram and the outcome map: the commands' own figures, with where their axes lie."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stoichc.analysis.initial import starting_from
from stoichc.analysis.overview import map_of, thresholds_of
from stoichc.analysis.setting import Setting
from stoichc.explore.choices import Span
from stoichc.output import figures, pages

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from stoichc.analysis.gradients import BifurcationDiagram
    from stoichc.analysis.maps import OutcomeGrid

_MAP_INCHES, _LINE_INCHES = (6.4, 4.8), 0.19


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


def _put_key_below(figure: Figure, ax: Axes) -> None:
    """Beside the map, it would leave both too small in a narrow page."""
    if key := ax.get_legend():
        lines = sum(text.get_text().count("\n") + 1 for text in key.get_texts())
        figure.set_size_inches(_MAP_INCHES[0], _MAP_INCHES[1] + _LINE_INCHES * lines)
        key.set_bbox_to_anchor((0, -0.13))


def _caveats(found: BifurcationDiagram | OutcomeGrid) -> list[str]:
    """What the commands say in their text."""
    if found.search.get("from_run") or found.search.get("forced"):
        return ["This was followed from runs, and nothing is proved: other outcomes are not ruled out."]
    return ["It could not be proved that nothing is missing here."] * bool(found.search.get("undecided"))


class Gradient(NamedTuple):
    """The question: a diagram if there is one of `spans`, and a map of `cells` a side if there are two."""

    setting: Setting
    init: dict[str, float]
    spans: Mapping[str, Span]
    show: tuple[str, ...] = ()
    cycles: bool = False
    cells: int = 0

    def _solved(self) -> tuple[BifurcationDiagram | OutcomeGrid, figures.Drawing]:
        from stoichc.output.views import outcome_map, thresholds

        setting = starting_from(self.setting, self.init)
        if len(self.spans) == 1:
            [(name, ends)] = self.spans.items()
            diagram = thresholds_of(setting, name, ends, cycles=self.cycles)
            return diagram, partial(thresholds.draw, diagram, show=self.show or None)
        grid = map_of(setting, {name: np.linspace(*ends, self.cells) for name, ends in self.spans.items()})
        return grid, partial(outcome_map.draw, grid)

    def draw(self, canvas: figures.Canvas) -> None:
        self._solved()[1](canvas)

    def picture(self) -> Picture:
        (found, drawing), canvas = self._solved(), figures.Canvas(None, interactive=False)
        canvas.take(drawing)
        canvas.figure.suptitle(figures.literal(canvas.remark), fontsize="small")  # the page has the title
        assert canvas.first
        if len(self.spans) > 1:
            _put_key_below(canvas.figure, canvas.first)
        image = pages.data_url_of(canvas.figure)
        panels = [ax for ax in canvas.figure.axes if ax.get_visible() and ax.get_xlim() == canvas.first.get_xlim()]
        frames = [_frame(ax) for ax in panels[: 1 if len(self.spans) > 1 else None]]
        return Picture(
            image, tuple(self.spans), frames, (*found.notices, *_caveats(found)), bool(found.search.get("from_run"))
        )
