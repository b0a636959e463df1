"""Identical patches against the algebra of one patch: a pattern's Jacobian is J - eigenvalue * diag(dispersal)."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

TURING = """
set L = 1..2
patches p in L
param D = 2; param e = 0.01
producer N = 1 { growth 0.5 + N - 0.3 * N^2; disperses e }
consumer P = 1 { eats N at 1; growth N; loss 0.8 * P + 0.01; disperses D }
"""
RING = """
set L = 1..4
param W[i in L, j in L] = if mod(i - j, 2) == 1 then 1 else 0
patches p in L { links W }
producer N = 1 { growth 1 - N / 4; disperses 0.01 }
consumer P = 1 { eats N at 1 / (1 + N); growth N / (1 + N); loss 0.3; disperses 0.1 }
"""
PREY = max(np.roots([-0.3, 1 - 1 / 0.8, 0.5 + 0.01 / 0.8]))
LOCAL = np.array([[PREY * (1 - 0.6 * PREY), -PREY], [(PREY - 0.01) / 0.8, 0.01 - PREY]])


def test_a_turing_pattern_is_named_with_its_rate():
    found = stoichc.loads(TURING).equilibria()
    [uniform] = [e for e in found if e.present == ("N", "P") and e["N[1]"] == pytest.approx(e["N[2]"])]
    modes = uniform.to_dict()["spatial_modes"]
    assert [(mode["uniform"], mode["pattern"]) for mode in modes] == [(True, [1, 1]), (False, [1, -1])]
    rates = [np.linalg.eigvals(LOCAL - value * np.diag([0.01, 2])).real.max() for value in (0, 2)]
    assert [(mode["laplacian"], mode["rate"]) for mode in modes] == [
        pytest.approx(row) for row in zip((0, 2), rates, strict=True)
    ]
    assert "the pattern of patch 1 against 2 (Laplacian eigenvalue 2) does" in found.summary
    assert found[0].invasion == pytest.approx({"N": 0.5, "P": -0.01})


def test_a_turing_threshold_names_its_pattern():
    found = stoichc.loads(TURING).thresholds("D", 0.9, 1.1, steps=8)
    [turing] = [one for one in found.thresholds if one.spatial_mode]
    assert turing.at == pytest.approx((LOCAL[1, 1] - LOCAL[0, 1] * LOCAL[1, 0] / (LOCAL[0, 0] - 0.02)) / 2, rel=1e-6)
    assert turing.spatial_mode["pattern"] == [1, -1] and turing.description.endswith("starts to grow")


def test_a_species_that_does_not_disperse_is_named_once():
    found = stoichc.loads(TURING).with_params(e=0).without("P").equilibria()
    assert [e.present for e in found] == [(), ("N",), ("N",), ("N",)]
    assert [e.stability == "stable" for e in found] == [e.y[:2].all() for e in found]
    assert [e.invasion for e in found] == [{"N": 0.5}, {}, {}, {}]


def test_the_modes_of_a_synchronous_cycle_are_floquet_exponents():
    found = stoichc.loads(RING).attractor().to_dict()

    def exponent(value):
        def slopes(_, z):
            n, p = z[:2]
            eaten, change = n / (1 + n), p / (1 + n) ** 2
            local = np.array([[1 - n / 2 - change, -eaten], [change, eaten - 0.3]]) - value * np.diag([0.01, 0.1])
            return [n * (1 - n / 4) - eaten * p, (eaten - 0.3) * p, *(local @ z[2:].reshape(2, 2)).ravel()]

        ends = solve_ivp(slopes, (0, found["period"]), [*found["y"][::4], 1, 0, 0, 1], "DOP853", rtol=1e-11, atol=1e-14)
        sizes = np.sort(np.abs(np.linalg.eigvals(ends.y[2:, -1].reshape(2, 2))))
        return np.log(sizes[1 if value else 0]) / found["period"]

    modes = found["spatial_modes"]
    assert [(mode["pattern"], mode["count"]) for mode in modes] == [([1] * 4, 1), ([1, 0, -1, 0], 2), ([1, -1] * 2, 1)]
    assert [mode["rate"] for mode in modes] == pytest.approx([exponent(value) for value in (0, 2, 4)], rel=1e-5)
