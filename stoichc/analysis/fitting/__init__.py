"""A model fitted to data: the likelihood, its best point, its profiles, and what they say."""

from stoichc.analysis.fitting.columns import DataSource, Roles
from stoichc.analysis.fitting.estimate import Curve, Estimate
from stoichc.analysis.fitting.identifiability import Interval
from stoichc.analysis.fitting.likelihood import Likelihood
from stoichc.analysis.fitting.maximum import Options, best_fit, likelihood_of
from stoichc.analysis.fitting.observations import Series, read_observations
from stoichc.analysis.fitting.profiles import RISE95, Z95
from stoichc.analysis.fitting.unknowns import Wanted

__all__ = [
    "RISE95",
    "Z95",
    "Curve",
    "DataSource",
    "Estimate",
    "Interval",
    "Likelihood",
    "Options",
    "Roles",
    "Series",
    "Wanted",
    "best_fit",
    "likelihood_of",
    "read_observations",
]
