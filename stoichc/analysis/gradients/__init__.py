"""Along one parameter: branches of equilibria and cycles, and their thresholds."""

from stoichc.analysis.gradients.cycle_search import with_cycles
from stoichc.analysis.gradients.gradient import Gradient
from stoichc.analysis.gradients.intervals import empty_states
from stoichc.analysis.gradients.parts import Branch, CycleBranch, Interval, Threshold, in_rising_order
from stoichc.analysis.gradients.thresholds import BifurcationDiagram, find_thresholds

__all__ = [
    "BifurcationDiagram",
    "Branch",
    "CycleBranch",
    "Gradient",
    "Interval",
    "Threshold",
    "empty_states",
    "find_thresholds",
    "in_rising_order",
    "with_cycles",
]
