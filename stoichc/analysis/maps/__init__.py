"""Outcomes over two parameters, and the boundaries between them."""

from stoichc.analysis.maps.attractor_cells import with_attractors
from stoichc.analysis.maps.boundaries import Boundary, Cell, Edge, Point, differing
from stoichc.analysis.maps.crossings import between, end_of_outcome, smoothed
from stoichc.analysis.maps.laps import NEUTRAL, Lap, close, invasion_rates, stretched
from stoichc.analysis.maps.outcome_grid import OutcomeGrid, map_axes, numbered
from stoichc.analysis.maps.steady_grid import map_outcomes

__all__ = [
    "NEUTRAL",
    "Boundary",
    "Cell",
    "Edge",
    "Lap",
    "OutcomeGrid",
    "Point",
    "between",
    "close",
    "differing",
    "end_of_outcome",
    "invasion_rates",
    "map_axes",
    "map_outcomes",
    "numbered",
    "smoothed",
    "stretched",
    "with_attractors",
]
