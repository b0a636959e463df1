"""A model of any size through its compiled functions alone: slopes, Jacobians, eigenvalues, totals and runs."""

from stoichc.analysis.following.numerics.eigenvalues import Spectrum, arnoldi, nearest, perron, rightmost, ritz
from stoichc.analysis.following.numerics.field import TRACE, Field, most_coupled
from stoichc.analysis.following.numerics.flow import Flow, Stretch
from stoichc.analysis.following.numerics.layout import scattered
from stoichc.analysis.following.numerics.matrices import Dense, Matrix, Solver, blocks_of

__all__ = [
    "TRACE",
    "Dense",
    "Field",
    "Flow",
    "Matrix",
    "Solver",
    "Spectrum",
    "Stretch",
    "arnoldi",
    "blocks_of",
    "most_coupled",
    "nearest",
    "perron",
    "rightmost",
    "ritz",
    "scattered",
]
