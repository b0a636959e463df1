"""What `fit` gives."""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from stoichc.analysis import inputs
from stoichc.analysis.fitting import Estimate
from stoichc.analysis.setting import Setting
from stoichc.analysis.uncertainty import DRAWS, At, Priors, Study, sample_posterior
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views.fitting import fit as view
from stoichc.output.views.fitting import fit_figure
from stoichc.progress import Progress, job
from stoichc.results.posterior import OutcomeProbabilities, Posterior, Reported, ThresholdIntervals

M = TypeVar("M")


class Fit(Reported[Estimate], Generic[M]):
    """`estimates`, `intervals` (95%; None for an open end) and `identifiable` are by fitted name.

    `error_sd` is by observed value, and `verdicts` say what the data do not identify. `model` has the estimates.
    """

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
        self._sampled: dict[tuple[int, int], Posterior] = {}

    @property
    def scenario(self) -> str:
        """The estimates, to paste into the spec."""
        return view.scenario(self._answer)

    def sample(
        self, draws: int = DRAWS, priors: Priors = None, *, seed: int = 0, progress: Progress | bool | None = None
    ) -> Posterior:
        """So many nearly independent draws from the posterior. `priors` are by name, as in {"r": "normal(1, 0.5)"}."""
        with job("sampling", progress):
            return Posterior(sample_posterior(self._answer, draws, priors, seed))

    def outcomes(
        self,
        *,
        at: At = None,
        from_run: bool = False,
        draws: int | None = None,
        seed: int = 0,
        progress: Progress | bool | None = None,
    ) -> OutcomeProbabilities:
        """The probability of each outcome: `Posterior.outcomes`, under the default priors."""
        return self._by_default(draws, seed, progress).outcomes(
            at=at, from_run=from_run, draws=draws, progress=progress
        )

    def thresholds(
        self,
        parameter: str,
        low: float | None = None,
        high: float | None = None,
        *,
        at: At = None,
        from_run: bool = False,
        draws: int | None = None,
        seed: int = 0,
        progress: Progress | bool | None = None,
    ) -> ThresholdIntervals:
        """An interval for each threshold along a parameter: `Posterior.thresholds`, under the default priors."""
        posterior = self._by_default(draws, seed, progress)
        return posterior.thresholds(parameter, low, high, at=at, from_run=from_run, draws=draws, progress=progress)

    def _by_default(self, draws: int | None, seed: int, progress: Progress | bool | None) -> Posterior:
        key = max(DRAWS, 0 if draws is None else inputs.count(draws, "`draws`")), inputs.count(seed, "`seed`", 0)
        if key not in self._sampled:
            # A user's function hears of one stage, which is the last.
            self._sampled[key] = self.sample(key[0], seed=key[1], progress=None if callable(progress) else progress)
        return self._sampled[key]

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer)

    def _study(self) -> Study:
        return Study(self._answer)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(fit_figure.draw, self._answer, **options)


def estimate_of(fit: Fit[Any]) -> Estimate:
    """For the command, which goes on from it."""
    return fit._answer
