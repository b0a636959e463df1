"""A fit with all that was asked of it, as one answer."""

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.fitting import Estimate
from stoichc.analysis.uncertainty.outcomes import OutcomeChances
from stoichc.analysis.uncertainty.posterior import Draws
from stoichc.analysis.uncertainty.thresholds import ThresholdSpread


class Study(Answer):
    """Its table is the fit's, and its JSON the fit's with a key for each other part."""

    def __init__(
        self,
        fit: Estimate,
        posterior: Draws | None = None,
        outcomes: OutcomeChances | None = None,
        thresholds: ThresholdSpread | None = None,
    ) -> None:
        self.fit, self.posterior, self.outcomes, self.thresholds = fit, posterior, outcomes, thresholds
        self.setting = fit.setting
        parts = (fit, posterior, outcomes, thresholds)
        self.notices = tuple(dict.fromkeys(notice for part in parts if part for notice in part.notices))

    def columns(self) -> list[Column[Cells]]:
        return self.fit.columns()

    def fields(self) -> Json:
        parts = {"posterior": self.posterior, "outcomes": self.outcomes, "thresholds": self.thresholds}
        return self.fit.fields() | {name: part.fields() for name, part in parts.items() if part}
