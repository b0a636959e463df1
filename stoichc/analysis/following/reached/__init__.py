"""What a run reaches at one set of values: a class for each kind, who can invade it, and how a run is classified."""

from stoichc.analysis.following.reached.base import Reached
from stoichc.analysis.following.reached.classification import GLANCE, LIGHT, reach, settle
from stoichc.analysis.following.reached.cycle import Cycle
from stoichc.analysis.following.reached.equilibrium import Rest, Standstill, distance
from stoichc.analysis.following.reached.irregular import Irregular
from stoichc.analysis.following.reached.limitation import limitation_of
from stoichc.analysis.following.reached.outcomes import first_outcome, outcome

__all__ = [
    "GLANCE",
    "LIGHT",
    "Cycle",
    "Irregular",
    "Reached",
    "Rest",
    "Standstill",
    "distance",
    "first_outcome",
    "limitation_of",
    "outcome",
    "reach",
    "settle",
]
