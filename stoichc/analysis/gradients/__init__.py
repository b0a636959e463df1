"""Along one parameter: branches of equilibria and cycles, and their thresholds."""

from stoichc.analysis.gradients.bifurcations import Threshold
from stoichc.analysis.gradients.cycles import with_cycles
from stoichc.analysis.gradients.thresholds import Thresholds, find_thresholds

__all__ = ["Threshold", "Thresholds", "find_thresholds", "with_cycles"]
