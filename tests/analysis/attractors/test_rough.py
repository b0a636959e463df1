"""Attractors on which the variational equations fail, or are too dear."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import stoichc


@pytest.mark.filterwarnings("ignore:`N` dies out")
def test_extinction_and_restocking_is_a_cycle():
    found = stoichc.loads("species N = 1 { loss 0.5 / N }\nevent every 5 { N = N + 1 }").attractor()
    assert (found.kind, found.period, found.multipliers.tolist()) == ("cycle", 5, [0])
    assert [found.mean["N"], found.minimum["N"], found.maximum["N"]] == pytest.approx([0.2, 0, 1])


@pytest.mark.filterwarnings("ignore:`N` dies out")
def test_restocking_on_extinction_attracts():
    found = stoichc.loads("species N = 1 { growth 1 - N / 10; loss 2 / N }\nevent when N <= 0 { N = 1 }").attractor()
    assert found.kind == "cycle" and found.period == pytest.approx(quad(lambda n: 1 / (2 - n + n * n / 10), 0, 1)[0])


def test_a_stiff_cycle_of_pulses():
    found = stoichc.loads(
        """state R = 1 range 0..1e100; d/dt R = -B * R / (1e-6 + R)
           species B = 1 { growth R / (1e-6 + R); loss 0.1 }
           event every 10 { R = R + 1 }"""
    ).attractor()
    # Each pulse of 1 is lost again at 0.1 B.
    assert (found.kind, found.period) == ("cycle", 10) and found.mean["B"] == pytest.approx(1)


def test_a_web_with_a_species_that_rests_at_a_small_value():
    model = stoichc.load(Path(__file__).parents[2] / "data/large/atn.stoich").without("B[1]")
    found = model.attractor()
    assert found.kind == "equilibrium" and np.allclose(found.y, model.simulate(until=1e7).y[-1], 1e-5, 0)
