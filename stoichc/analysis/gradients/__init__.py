"""Along one parameter: branches of equilibria and cycles, and their thresholds."""

from stoichc.analysis.gradients.cycle_search import with_cycles
from stoichc.analysis.gradients.gradient import Gradient
from stoichc.analysis.gradients.intervals import empty_places, empty_states
from stoichc.analysis.gradients.parts import Branch, CycleBranch, Interval, Threshold, in_rising_order
from stoichc.analysis.gradients.ranges import fineness_of, inset_ends, range_along, step_count
from stoichc.analysis.gradients.thresholds import BifurcationDiagram, find_thresholds
from stoichc.analysis.gradients.wording import invasion_words, limitation_words

__all__ = [
    "BifurcationDiagram",
    "Branch",
    "CycleBranch",
    "Gradient",
    "Interval",
    "Threshold",
    "empty_places",
    "empty_states",
    "find_thresholds",
    "fineness_of",
    "in_rising_order",
    "inset_ends",
    "invasion_words",
    "limitation_words",
    "range_along",
    "step_count",
    "with_cycles",
]
