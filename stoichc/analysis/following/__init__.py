"""What a run reaches, at any size: judged, and followed along a parameter or over a map."""

from stoichc.analysis.following.diagram import follow_thresholds
from stoichc.analysis.following.grid import follow_map
from stoichc.analysis.following.limit_set import large_attractor
from stoichc.analysis.following.numerics import most_coupled
from stoichc.analysis.following.responses import responses_at, sensitivity_from_run
from stoichc.analysis.following.steady_states import ReachedStates, reached_states

__all__ = [
    "ReachedStates",
    "follow_map",
    "follow_thresholds",
    "large_attractor",
    "most_coupled",
    "reached_states",
    "responses_at",
    "sensitivity_from_run",
]
