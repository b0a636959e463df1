"""A population written with `d/dt` must not cross 0, however rare it becomes."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

PREDATION = stoichc.loads(
    "param K = 8; state N = 1; state P = 1\n"
    "d/dt N = N * (1 - N / K) - 2 * N * P / (1 + N); d/dt P = N * P / (1 + N) - 0.1 * P"
)


def in_logarithms(t, u):
    n, p = np.exp(u)
    return [1 - n / 8 - 2 * p / (1 + n), n / (1 + n) - 0.1]


def test_a_deep_trough_in_runs_sweeps_and_attractors():
    exact = solve_ivp(
        in_logarithms, (0, 900), [0, 0], "DOP853", dense_output=True, events=lambda t, u: u[0], rtol=1e-12, atol=1e-12
    )
    assert exact.y[0].min() < -40
    assert PREDATION.simulate(until=300).y[-1] == pytest.approx(np.exp(exact.sol(300)), rel=1e-4, abs=0)
    assert PREDATION.sweep({"K": [8]}, 300).y[0] == pytest.approx(np.exp(exact.sol(300)), rel=1e-4, abs=0)
    assert PREDATION.attractor().period == pytest.approx(exact.t_events[0][-1] - exact.t_events[0][-3], rel=1e-6)


def test_an_epidemic_returns_from_its_trough():
    model = stoichc.loads(
        "state S = 1e6 range 0..1e100; state E range 0..1e100; state I = 1 range 0..1e100\n"
        "d/dt S = 50 - 1.2e-6 * S * I - 5e-5 * S; d/dt E = 1.2e-6 * S * I - 0.125 * E; d/dt I = 0.125 * E - 0.2 * I"
    )
    assert (model.simulate(until=5000).y >= 0).all()
    run = model.run()
    assert run.equilibria[run.reached]["S"] == pytest.approx(0.2 / 1.2e-6)


def test_a_state_that_rests_at_0_by_cancelling_terms_keeps_its_absolute_tolerance():
    model = stoichc.loads("state x = 1 range 0..9; state y = 1 range 0..9; d/dt x = 0.3 - 3 * y - x; d/dt y = 0.1 - y")
    assert model.simulate(until=1e4).stats["steps"] < 300
