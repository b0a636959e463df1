"""Whatever varies a parameter of a column says where its layers are too thick.

A tracer that sinks at speed 1 through layers of thickness 1 is mixed by `h / tanh(h / D) - D` too much, with h = 1/2.
That is 5% of D at D = 1.28, and its profile exp(z / D) bends by (1 - exp(-1 / D))^2, which is 12% at D = 2.35.
"""

import re

import pytest

import stoichc

SINKING = """
param D = 5; param r = 1; param m = 0.1
column z = 0..6 { layers 6; mixing D }
species A = 1 { growth r - overall(A); loss m; sinks 1 }
"""
ASKED = {
    "thresholds": lambda model, low: model.thresholds("D", low, 10),
    "followed": lambda model, low: model.thresholds("D", low, 10, steps=20, from_run=True),
    "map": lambda model, low: model.outcome_map({"D": [low, 10], "r": [1, 2]}),
    "followed map": lambda model, low: model.outcome_map({"D": [low, 10], "r": [1, 2]}, from_run=True),
    "orbits": lambda model, low: model.orbits("D", low, 10, points=2),
    "sweep": lambda model, low: model.sweep({"D": [low, 10]}, 50),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ask", ASKED.values(), ids=list(ASKED))
def test_the_values_at_which_layers_are_too_thick_are_named(ask, without_lanes):
    model = stoichc.loads(SINKING)
    assert not ask(model, 3).notices
    with pytest.warns(stoichc.StoichWarning, match="6 layers may be too few"):
        [notice] = ask(model, 0.5).notices
    assert float(re.search(r"D = 0\.5(?: to ([\d.]+))?", notice)[1] or 0.5) < 2.35


def test_an_absent_species_is_judged_by_the_profile_in_which_it_would_invade():
    with pytest.warns(stoichc.StoichWarning, match="at D = 0.5 to 1, 6 layers may be too few"):
        found = stoichc.loads(SINKING).with_params(m=2).thresholds("D", 0.5, 1, steps=20, from_run=True)
    assert not found.intervals[0].outcomes[0].present
