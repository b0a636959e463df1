"""What the `fit` command gives when more than the fit is asked of it."""

from functools import partial
from typing import Any, NamedTuple

from stoichc.analysis import inputs
from stoichc.analysis.fitting import Estimate
from stoichc.analysis.setting import Setting
from stoichc.analysis.uncertainty import (
    DRAWS,
    At,
    Priors,
    Study,
    draw_count,
    outcome_chances,
    read_priors,
    require_long_run,
    sample_posterior,
    stated,
    threshold_spread,
)
from stoichc.errors import InputError
from stoichc.output import terminal
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views.fitting import chances, fit, fit_figure, posterior, threshold_intervals
from stoichc.results.posterior import Reported


class Questions(NamedTuple):
    """As the command's options have them."""

    posterior: int | None
    priors: Priors
    outcomes: bool
    along: tuple[str, float | None, float | None] | None
    at: At
    from_run: bool
    draws: int | None

    @property
    def need_draws(self) -> bool:
        return self.posterior is not None or self.outcomes or self.along is not None

    def check(self, setting: Setting) -> None:
        """For before the fit, so that a slip does not cost it."""
        goes_on = self.outcomes or self.along is not None
        for flag, is_given in (("--at", self.at), ("--from-run", self.from_run), ("--draws", self.draws is not None)):
            if is_given and not goes_on:
                raise InputError(f"{flag} is for --outcomes or --along; give one of those")
        if self.priors and not self.need_draws:
            raise InputError("a prior has no part in the best fit; add --posterior N, --outcomes or --along")
        count = DRAWS if self.posterior is None else draw_count(self.posterior)
        if self.draws is not None and inputs.count(self.draws, "--draws") > count and self.posterior is not None:
            raise InputError(f"--draws {self.draws} is more than the {count} of --posterior")
        read_priors(setting, self.priors)
        stated(setting, self.at)
        if goes_on:
            require_long_run(setting)
        if self.along:
            from stoichc.analysis.gradients import range_along

            range_along(setting, *self.along)


class FitStudy(Reported[Study]):
    """Its table and its figure are the fit's. Its text, JSON and report have every part."""

    def __init__(self, estimate: Estimate, asked: Questions, seed: int) -> None:
        found = sample_posterior(estimate, asked.posterior or max(DRAWS, asked.draws or 0), asked.priors, seed)
        how, at, thresholds = (asked.from_run, asked.draws), asked.at or {}, None
        outcomes = outcome_chances(found, at, *how) if asked.outcomes else None
        if asked.along:
            # The outcomes can be asked for at one value of the parameter that is moved along.
            others = {name: value for name, value in at.items() if name != asked.along[0] or not asked.outcomes}
            thresholds = threshold_spread(found, asked.along[0], asked.along[1:], others, *how)
        super().__init__(Study(estimate, found, outcomes, thresholds))

    def to_text(self, show: Show = None) -> str:
        study = self._answer
        return terminal.sections(
            [fit.text(study.fit)],
            *(posterior.lines(study.posterior) if study.posterior else ()),
            *(chances.lines(study.outcomes) if study.outcomes else ()),
            *(threshold_intervals.lines(study.thresholds) if study.thresholds else ()),
        )

    def _study(self) -> Study:
        return self._answer

    def _drawing(self, **options: Any) -> Drawing:
        return partial(fit_figure.draw, self._answer.fit, **options)
