"""Outcomes over two parameters, and the boundaries between them."""

from stoichc.analysis.maps.attractor_cells import with_attractors
from stoichc.analysis.maps.boundaries import Boundary
from stoichc.analysis.maps.outcome_grid import OutcomeGrid, map_outcomes

__all__ = ["Boundary", "OutcomeGrid", "map_outcomes", "with_attractors"]
