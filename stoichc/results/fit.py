"""What `fit` gives."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from stoichc.analysis.fitting import Estimate
from stoichc.analysis.setting import Setting
from stoichc.output import files
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import fit as view
from stoichc.output.views import fit_figure
from stoichc.results.base import Pictured

M = TypeVar("M")


class Fit(Pictured[Estimate], Generic[M]):
    """`estimates`, `intervals` (95%; None for an open end) and `identifiable` are by fitted name.

    `error_sd` is by observed value, and `verdicts` say what the data do not identify. `model` has the estimates.
    """

    _formats = (*files.DATA, ".html", *files.FIGURES)

    def __init__(self, answer: Estimate, model_of: Callable[[Setting], M]) -> None:
        super().__init__(answer)
        self.estimates = answer.estimates
        self.error_sd = answer.error_sd
        self.nll = answer.nll
        self.aic = answer.aic
        self.intervals = answer.intervals
        self.identifiable = answer.identifiable
        self.verdicts = answer.verdicts
        self.model = model_of(answer.setting)

    @property
    def scenario(self) -> str:
        """The estimates, to paste into the spec."""
        return view.scenario(self._answer)

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer)

    def _write(self, path: Path, suffix: str) -> None:
        if suffix == ".html":
            from stoichc.output.fit_report import write_report

            write_report(self._answer, path)
        else:
            super()._write(path, suffix)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(fit_figure.draw, self._answer, **options)
