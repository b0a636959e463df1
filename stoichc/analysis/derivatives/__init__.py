"""Derivatives of runs by their parameters and initial values."""

from stoichc.analysis.derivatives.batch import RunBatch, Runs
from stoichc.analysis.derivatives.differentiated import Differentiated, with_derivatives

__all__ = ["Differentiated", "RunBatch", "Runs", "with_derivatives"]
