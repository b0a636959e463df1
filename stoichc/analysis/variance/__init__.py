"""How much of a value's variance over a box of parameters is due to each of them: Sobol' indices."""

from stoichc.analysis.variance.indices import VarianceShares, sobol_indices

__all__ = ["VarianceShares", "sobol_indices"]
