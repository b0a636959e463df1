"""How sure a fit is: its posterior, and that carried through to outcomes and thresholds."""

from stoichc.analysis.uncertainty.cases import At, require_long_run, stated
from stoichc.analysis.uncertainty.outcomes import FAILED, Chance, OutcomeChances, outcome_chances
from stoichc.analysis.uncertainty.posterior import DRAWS, Draws, draw_count, sample_posterior
from stoichc.analysis.uncertainty.priors import Priors, read_priors
from stoichc.analysis.uncertainty.study import Study
from stoichc.analysis.uncertainty.thresholds import ThresholdInterval, ThresholdSpread, threshold_spread

__all__ = [
    "DRAWS",
    "FAILED",
    "At",
    "Chance",
    "Draws",
    "OutcomeChances",
    "Priors",
    "Study",
    "ThresholdInterval",
    "ThresholdSpread",
    "draw_count",
    "outcome_chances",
    "read_priors",
    "require_long_run",
    "sample_posterior",
    "stated",
    "threshold_spread",
]
