"""Outcomes over two parameters, and the boundaries between them."""

from stoichc.analysis.maps.attractor_cells import with_attractors
from stoichc.analysis.maps.outcome_grid import OutcomeMap, map_outcomes

__all__ = ["OutcomeMap", "map_outcomes", "with_attractors"]
