"""A producer that does not disperse, on a nutrient that does.

It holds the nutrient at m = 1 in the first patch. The second then has d / (1 + d), which passes its m = 1/2 at d = 1.
"""

import pytest

import stoichc

PATCHES = """
set Sites = 1..2
patches p in Sites
param I[Sites] = [5, 0]; param m[Sites] = [1, 0.5]; param d = 0.5; param spread = 0
nutrient n { free N = 1; inflow I[p]; outflow 1; disperses d }
producer A = 1 { quota n fixed 1; growth N; washout m[p]; disperses spread }
"""


@pytest.mark.parametrize(("start", "from_run"), [(0.5, False), (0.5, True), (1.7, True)])
def test_the_colonisation_of_a_patch_changes_the_outcome(start, from_run):
    found = stoichc.loads(PATCHES).with_params(d=start).thresholds("d", 0.2, 2, steps=20, from_run=from_run)
    [main] = [one for one in found.thresholds if one.changes_outcome]
    assert main.at == pytest.approx(1) and main.description == "A[2] invades"
    assert "| A, with A[2] at 0\nd = 1: A[2] invades\n    | A\n" in str(found)
