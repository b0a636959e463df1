"""What a model's formulas imply: what limits whom, who eats whom, which species grow as one, and what is conserved."""

from stoichc.analysis.structure.levels import trophic_levels
from stoichc.analysis.structure.limitations import (
    SLIDING,
    Pins,
    Structure,
    bits,
    clamps,
    in_words,
    structure_of,
    switch_owner,
)
from stoichc.analysis.structure.limitations_by_place import limitation_by_place, owner_anywhere
from stoichc.analysis.structure.linkage import (
    leading_places,
    linkage_of,
    linked_among,
    population_of,
    quotas_of,
    species_names,
)
from stoichc.analysis.structure.pulses import Pulses, pulse_notices, pulses_of
from stoichc.analysis.structure.totals import (
    Conserved,
    breakers,
    conserved,
    followed,
    lack_weights,
    moves_within,
    pull_rates,
    reduced,
    released,
    totals_among,
    weights_of,
)

__all__ = [
    "SLIDING",
    "Conserved",
    "Pins",
    "Pulses",
    "Structure",
    "bits",
    "breakers",
    "clamps",
    "conserved",
    "followed",
    "in_words",
    "lack_weights",
    "leading_places",
    "limitation_by_place",
    "linkage_of",
    "linked_among",
    "moves_within",
    "owner_anywhere",
    "population_of",
    "pull_rates",
    "pulse_notices",
    "pulses_of",
    "quotas_of",
    "reduced",
    "released",
    "species_names",
    "structure_of",
    "switch_owner",
    "totals_among",
    "trophic_levels",
    "weights_of",
]
