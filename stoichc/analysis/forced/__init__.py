"""Seasonal and pulsed models: their forced cycles, along one parameter and over two."""

from stoichc.analysis.forced.diagram import ForcedDiagram, Sampled, forced_thresholds
from stoichc.analysis.forced.forcing import require_periodic, why_forced_is_long
from stoichc.analysis.forced.grid import ForcedGrid, forced_map
from stoichc.analysis.forced.outcome import ForcedOutcome

__all__ = [
    "ForcedDiagram",
    "ForcedGrid",
    "ForcedOutcome",
    "Sampled",
    "forced_map",
    "forced_thresholds",
    "require_periodic",
    "why_forced_is_long",
]
