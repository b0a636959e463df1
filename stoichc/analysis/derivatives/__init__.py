"""Derivatives of runs by their parameters and initial values."""

from stoichc.analysis.derivatives.batch import RunBatch, Runs

__all__ = ["RunBatch", "Runs"]
