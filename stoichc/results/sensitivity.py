"""What `sensitivity` gives."""

from functools import partial
from typing import Any

from stoichc.analysis.equilibria import ResponseTable
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import sensitivity as view
from stoichc.results.base import Pictured


class Sensitivity(Pictured[ResponseTable]):
    """`derivatives`, `elasticities` and `signs` are by value, then by parameter: `signs["Q"]["L"]`.

    `trophic` has the same tables for the trophic indices, where they were asked for.
    """

    def __init__(self, answer: ResponseTable) -> None:
        super().__init__(answer)
        self.present = answer.present
        self.limitation = answer.limitation
        self.values = answer.values
        self.derivatives = answer.derivatives
        self.elasticities = answer.elasticities
        self.signs = answer.signs
        self.trophic = answer.trophic
        self.relative_to_without = answer.relative_to_without

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer, show)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
