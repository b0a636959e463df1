"""What `thresholds` gives."""

from functools import partial
from typing import Any

from stoichc.analysis.conserved import conserved
from stoichc.analysis.gradients import BifurcationDiagram, Interval
from stoichc.output.figures import Drawing
from stoichc.output.views import thresholds as view
from stoichc.results.base import Pictured
from stoichc.results.equilibrium import Equilibrium


class Thresholds(Pictured[BifurcationDiagram]):
    """`thresholds` and `intervals` are in rising order of the parameter, which `along` names."""

    def __init__(self, answer: BifurcationDiagram) -> None:
        super().__init__(answer)
        self.along = answer.along
        self.search = answer.search
        self.conserved = conserved(answer.setting)
        self.thresholds = answer.thresholds
        self.branches = answer.branches
        self.cycles = answer.cycles
        self.intervals = tuple(Interval(i.start, i.end, tuple(map(Equilibrium, i.outcomes))) for i in answer.intervals)

    def __repr__(self) -> str:
        return view.text(self._answer)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
