"""The tolerances of an export suit the sizes of its states."""

import numpy as np
import pytest

import stoichc
from tests.exchange.tools import exported_run

DIP = "species A = 1 { growth t - 12 }"


@pytest.mark.parametrize("file", ["m.R", "m.ode"])
def test_tiny_states_beside_a_large_one(file):
    text = "state x = 1e-12; state y; state z; d/dt x = x * (1 - x / 5e-12); d/dt y = 1 - y; d/dt z = 1e-12 - z"
    t = np.linspace(0, 10, 6)
    right = np.column_stack([5e-12 / (1 + 4 * np.exp(-t)), -np.expm1(-t), -1e-12 * np.expm1(-t)])
    assert exported_run(text, file, 10, 6) == pytest.approx(right, rel=1e-6, abs=0)


@pytest.mark.parametrize("file", ["m.R", "m.ode"])
def test_a_rare_species_comes_back(file):
    assert exported_run(DIP, file, 24, 3)[:, 0] == pytest.approx([1, np.exp(-72), 1], rel=1e-6, abs=0)


def test_xppaut_says_when_one_tolerance_cannot_serve_all():
    with pytest.warns(stoichc.StoichWarning, match="cannot follow values as small as those of `A`"):
        stoichc.loads(DIP + "; state y; d/dt y = sin(t)").export("m.ode", until=24)
