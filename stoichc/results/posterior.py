"""What a fit's `sample` gives, and what its draws say of outcomes and thresholds."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from stoichc.analysis.uncertainty import (
    At,
    Draws,
    OutcomeChances,
    Study,
    ThresholdSpread,
    outcome_chances,
    threshold_spread,
)
from stoichc.extras import require
from stoichc.output import files
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views.fitting import chances, posterior, threshold_intervals
from stoichc.progress import Progress, job
from stoichc.results.base import A, Pictured
from stoichc.version import VERSION


class Reported(Pictured[A]):
    """A result that has a part in the report on a fit."""

    _formats = (*files.DATA, ".html", *files.FIGURES)

    def _study(self) -> Study:
        raise NotImplementedError

    def _write(self, path: Path, suffix: str) -> None:
        if suffix == ".html":
            from stoichc.output.fit_report import write_report

            write_report(self._study(), path)
        else:
            super()._write(path, suffix)


class OutcomeProbabilities(Reported[OutcomeChances]):
    """`probabilities` are by outcome, in words, and `persistence` by species. Where experiments differ, each key begins
    with an experiment's name and a colon. `outcomes` have more on each. Of the `draws`, so many `failed`.
    """

    def __init__(self, answer: OutcomeChances) -> None:
        super().__init__(answer)
        self.outcomes = answer.chances
        self.probabilities = answer.probabilities
        self.persistence = answer.keyed_persistence
        self.draws = sum(answer.draws.values())
        self.failed = answer.failed

    def to_text(self, show: Show = None) -> str:
        return chances.text(self._answer)

    def _study(self) -> Study:
        return Study(self._answer.posterior.fit, self._answer.posterior, outcomes=self._answer)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(chances.draw, self._answer, **options)


class ThresholdIntervals(Reported[ThresholdSpread]):
    """`thresholds` are those that change the outcome, in rising order. Each has its `description`, its median `at`,
    `low` and `high`, and the `probability` that it lies within the range. Of the `draws`, so many `failed`.
    """

    def __init__(self, answer: ThresholdSpread) -> None:
        super().__init__(answer)
        self.along = answer.along
        self.thresholds = answer.thresholds
        self.draws = answer.draws * len(answer.courses)
        self.failed = answer.failed

    def to_text(self, show: Show = None) -> str:
        return threshold_intervals.text(self._answer)

    def _study(self) -> Study:
        return Study(self._answer.posterior.fit, self._answer.posterior, thresholds=self._answer)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(threshold_intervals.draw, self._answer, **options)


class Posterior(Reported[Draws]):
    """`draws`, `mean`, `sd`, `median`, `intervals` (95%), `rhat`, `ess` and `priors` are by name. An error's size is
    called `sd(A)`. Draws that have not `mixed` cannot be relied on.
    """

    def __init__(self, answer: Draws) -> None:
        super().__init__(answer)
        self.draws = answer.draws
        self.mean = answer.mean
        self.sd = answer.sd
        self.median = answer.median
        self.intervals = answer.intervals
        self.rhat = answer.rhat
        self.ess = answer.ess
        self.priors = {one.of.name: str(one) for one in answer.priors}
        self.mixed = answer.mixed

    def outcomes(
        self,
        *,
        at: At = None,
        from_run: bool = False,
        draws: int | None = None,
        progress: Progress | bool | None = None,
    ) -> OutcomeProbabilities:
        """The probability of each outcome. `at` gives other values to parameters or initial values, in every draw.

        With `from_run`, or where the search would be long, only what a run from the initial state reaches counts.
        """
        with job("predicting", progress):
            return OutcomeProbabilities(outcome_chances(self._answer, at, from_run, draws))

    def thresholds(
        self,
        parameter: str,
        low: float | None = None,
        high: float | None = None,
        *,
        at: At = None,
        from_run: bool = False,
        draws: int | None = None,
        progress: Progress | bool | None = None,
    ) -> ThresholdIntervals:
        """An interval for each threshold along a parameter; by default, over its `range` in the spec."""
        with job("predicting", progress):
            return ThresholdIntervals(threshold_spread(self._answer, parameter, (low, high), at, from_run, draws))

    def to_arviz(self) -> Any:
        """ArviZ's own container, with a chain for each ensemble, and the data."""
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # it announces its next version
            arviz = require("arviz", "fit", "`to_arviz`")
        found = self._answer
        groups = {
            "posterior": {name: np.array(found.chains(name)) for name in found.names},
            "observed_data": {one.name: one.scatter.data for one in found.fit.data.series},
        }
        made = arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
        made["posterior"].attrs.update(inference_library="stoichc", inference_library_version=VERSION)
        return made

    def to_text(self, show: Show = None) -> str:
        return posterior.text(self._answer)

    def _study(self) -> Study:
        return Study(self._answer.fit, self._answer)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(posterior.draw, self._answer, **options)
