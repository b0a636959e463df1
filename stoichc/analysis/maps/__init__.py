"""Outcomes over two parameters, and the boundaries between them."""

from stoichc.analysis.maps.attractor_cells import with_attractors
from stoichc.analysis.maps.boundaries import Boundary, Outline, outline_through
from stoichc.analysis.maps.outcome_grid import OutcomeGrid, map_axes, map_outcomes

__all__ = ["Boundary", "OutcomeGrid", "Outline", "map_axes", "map_outcomes", "outline_through", "with_attractors"]
