"""What `isoclines` gives."""

from functools import partial
from typing import Any

from stoichc.analysis.communities import NicheDiagram, Zones
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import isoclines as view
from stoichc.results.base import Pictured


class Isoclines(Pictured[NicheDiagram]):
    """Each consumer's niche in the plane of two `axes`."""

    def __init__(self, answer: NicheDiagram) -> None:
        super().__init__(answer)
        self.axes = answer.axes
        self.niches = answer.niches
        self.equilibria = answer.equilibria
        self.nutritional_constraint = answer.nutritional_constraint
        self.cone = answer.cone
        self.supply_point = answer.supply_point
        self.crossing = answer.crossing

    @property
    def zones(self) -> Zones | None:
        """Who persists for each supply point; None where the foods are not supplied at set rates."""
        return self._answer.zones

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
