"""Along one parameter: branches of equilibria and cycles, and their thresholds."""

from stoichc.analysis.gradients.bifurcations import Interval, Threshold
from stoichc.analysis.gradients.cycles import with_cycles
from stoichc.analysis.gradients.intervals import empty_states
from stoichc.analysis.gradients.thresholds import BifurcationDiagram, find_thresholds

__all__ = ["BifurcationDiagram", "Interval", "Threshold", "empty_states", "find_thresholds", "with_cycles"]
