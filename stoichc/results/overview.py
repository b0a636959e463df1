"""What `run` gives."""

from functools import partial
from pathlib import Path
from typing import Any

from stoichc.analysis.overview import RunSummary
from stoichc.output import files
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import overview as view
from stoichc.results.base import Pictured
from stoichc.results.equilibria import Equilibria
from stoichc.results.simulation import Simulation


class Overview(Pictured[RunSummary]):
    """`equilibria` is None for a model that depends on time, and `simulation` if `failure` says why.

    `attractor` is there unless the run settles at an outcome. `reached` is its place among the equilibria.
    """

    _formats = (*files.DATA, ".html", *files.FIGURES)

    def __init__(self, answer: RunSummary) -> None:
        super().__init__(answer)
        self.failure = answer.failure
        self.reached = answer.reached
        self.conserved = answer.conserved
        self.search = None if answer.equilibria is None else answer.equilibria.search
        self.simulation = Simulation(answer.simulation) if answer.simulation else None
        self.equilibria = None if answer.equilibria is None else Equilibria(answer.equilibria)
        self.attractor = None
        if answer.attractor:
            from stoichc.results.attractor import Attractor  # most runs need none, and start sooner without

            self.attractor = Attractor(answer.attractor)

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        return self._answer.summary

    def _has_failed(self) -> bool:
        return self.failure is not None

    def _write(self, path: Path, suffix: str) -> None:
        if suffix == ".html":
            from stoichc.output.report import write_report

            write_report(self._answer, path)
        else:
            super()._write(path, suffix)

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer, show)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
