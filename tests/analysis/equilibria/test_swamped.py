"""A rate that is 0/0 just at the equilibrium: De Roos et al. (2008), with adults that feed as juveniles do."""

import numpy as np
import pytest

import stoichc

STAGES = """
param Rmax = 2; param q = 1; param mu = 0.1; param z = 0.01
let nuJ = 5 * R / (1 + R) - 1
let x = 1 - mu / nuJ
let gamma = if nuJ <= 0 then 0 else nuJ * x / (1 - z^x)
producer R = 0.28 { supply Rmax; washout 1 }
consumer J = 0.64 { eats R at 10 / (1 + R); growth nuJ; becomes A at gamma; loss mu }
consumer A = 0.14 { eats R at q * 10 / (1 + R); births J at max(5 * q * R / (1 + R) - 1, 0); loss mu }
"""


def test_round_off_passes_for_no_equilibrium():
    model = stoichc.loads(STAGES)
    with pytest.warns(stoichc.StoichWarning, match="at R = 0.282051, `gamma` is 0/0.* undecided"):
        found = model.equilibria()
    assert [e.present for e in found] == [("R",)] and not found.search["proved"] and found.search["isolated"]
    settled = model.attractor()
    assert settled.kind == "undecided" and "`gamma` is 0/0" in settled.summary
    with pytest.warns(stoichc.StoichWarning, match="some runs end where `gamma` is 0/0"):
        model.sweep({"Rmax": [2.0]}, until=20)
    with pytest.warns(stoichc.StoichWarning, match="the run ends where `gamma` is 0/0"):
        model.simulate(until=100)


def test_the_limit_gives_the_one_equilibrium():
    # Both stages just replace their losses, and mature at the limit mu / -log(z).
    r = 1.1 / 3.9
    total, adults_per_juvenile = (2 - r) / 2.2, 1 / np.log(100)
    safe = STAGES.replace("else", "else if abs(x) < 1e-5 then -nuJ / log(z) * (1 - x * log(z) / 2) else")
    (outcome,) = stoichc.loads(safe).equilibria().outcomes
    assert outcome.stability == "stable"
    assert [outcome["R"], outcome["J"]] == pytest.approx([r, total / (1 + adults_per_juvenile)])


def test_a_root_beside_a_hole_is_kept():
    # g is y + 1.1 wherever it is defined.
    model = stoichc.loads("state y = 2 range 0..5; let g = (y^2 - 1.21) / (y - 1.1); d/dt y = 2.201 - g")
    with pytest.warns(stoichc.StoichWarning, match="at y = 1.1, `g` is 0/0"):
        (found,) = model.equilibria()
    assert found.stability == "stable" and found["y"] == pytest.approx(1.101)
