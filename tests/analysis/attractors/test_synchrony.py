import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

PATCHES = """set X = 1..2; param dN = 0.5; param dC = 0.01; param dP = 0
state N[x in X] = 1 range 0..100
d/dt N[x in X] = 0.4 - 0.4 * N[x] - N[x] * P[x] + dN * (N[3 - x] - N[x])
producer P[x in X] = 0.3 { growth N[x]; loss 0.2 + dP; supply dP * P[3 - x] }
grazer C[x in X] = 0.1 {
  eats P[x] at 3 / (0.3 + P[x]); growth 3 * P[x] / (0.3 + P[x]); loss 0.4 + dC; supply dC * C[3 - x]
}"""
# In step, each is a circle of radius 1 and period 2 pi. Differences have the exponents -n d and -2 - n d.
CLOCKS = """set X = 1..{n}; param d = 0.1
state x[i in X] = 0.5; state v[i in X] = 0.25
d/dt x[i in X] = (1 - x[i]^2 - v[i]^2) * x[i] - v[i] + d * sum(j in X: x[j] - x[i])
d/dt v[i in X] = (1 - x[i]^2 - v[i]^2) * v[i] + x[i] + d * sum(j in X: v[j] - v[i])
"""


def rate_in(found):
    return float(re.search(r"rate of ([-+.e\d]*\d)", found.summary)[1])


def test_patches_that_start_in_step_against_scipy():
    def slopes(t, y):
        (n, p, c), differences = y[:3], y[3:].reshape(3, 3)
        eaten, slope = 3 * p / (0.3 + p), 0.9 / (0.3 + p) ** 2
        across = [[-1.4 - p, -n, 0], [p, n - 0.2 - slope * c, -eaten], [0, slope * c, eaten - 0.42]]
        own = [0.4 - 0.4 * n - n * p, (n - 0.2) * p - eaten * c, (eaten - 0.4) * c]
        return [*own, *(across @ differences).ravel()]

    def peak(t, y):
        return y[1] - 0.3 * 0.4 / 2.6

    peak.direction = -1
    run = solve_ivp(slopes, (0, 900), [1, 0.3, 0.1, *[0] * 9], "DOP853", rtol=1e-10, atol=1e-30, events=peak)
    period = np.diff(run.t_events[0])[-1]
    lap = solve_ivp(slopes, (0, period), [*run.y[:3, -1], *np.eye(3).ravel()], "DOP853", rtol=1e-10, atol=1e-20)
    found = stoichc.loads(PATCHES).attractor()
    assert (found.kind, found.period) == ("cycle", pytest.approx(period, rel=1e-6))
    assert "synchronous" in found.summary and "unstable to differences" in found.summary
    largest = np.abs(np.linalg.eigvals(lap.y[3:, -1].reshape(3, 3))).max()
    assert rate_in(found) == pytest.approx(np.log(largest) / period, rel=5e-3)
    assert (found.trajectory["C[1]"] == found.trajectory["C[2]"]).all()


@pytest.mark.parametrize("n", [2, 3, 7])
def test_any_number_of_patches(n):
    model = stoichc.loads(CLOCKS.format(n=n))
    apart = model.with_params(d=-0.2).attractor()
    assert (apart.period, rate_in(apart)) == pytest.approx((2 * np.pi, 0.2 * n))
    together = model.attractor()
    assert "differences fade" in together.summary
    assert together.lyapunov[:n] == pytest.approx([0] + [-0.1 * n] * (n - 1), abs=1e-6)
    assert "undecided whether small differences" in model.with_params(d=0).attractor().summary


def test_only_the_ends_of_a_chain_keep_step():
    found = stoichc.loads(
        """species a = 1 { growth 1 - a - 2 * c + b / 4 }; species c = 1 { growth 1 - c - 2 * a + b / 4 }
        species b = 1 { growth 2 - b }"""
    ).attractor()
    assert found.y == pytest.approx([0.5, 0.5, 2]) and "(a = c)" in found.summary and rate_in(found) == 0.5


def test_a_turing_instability():
    found = stoichc.loads(
        """set X = 1..2; state u[X] = 1.5; state v[X] = 2.5
        d/dt u[i in X] = 2 - 5 * u[i] + u[i]^2 * v[i] + 0.5 * (u[3 - i] - u[i])
        d/dt v[i in X] = 4 * u[i] - u[i]^2 * v[i] + 10 * (v[3 - i] - v[i])"""
    ).attractor()
    assert (found.kind, found.y) == ("equilibrium", pytest.approx([2, 2, 2, 2]))
    assert rate_in(found) == pytest.approx(np.linalg.eigvals([[2, 4], [-4, -24]]).max(), rel=5e-3)


@pytest.mark.parametrize(("d", "said"), [(0.2, "unstable to differences"), (1, "differences fade")])
def test_synchronous_chaos(d, said):
    found = stoichc.loads(
        f"""set X = 1..2; state x[X] = 1; state y[X] = 1; state z[X] = 1
        d/dt x[i in X] = 10 * (y[i] - x[i]) + {d} * (x[3 - i] - x[i])
        d/dt y[i in X] = x[i] * (28 - z[i]) - y[i] + {d} * (y[3 - i] - y[i])
        d/dt z[i in X] = x[i] * y[i] - 8 / 3 * z[i] + {d} * (z[3 - i] - z[i])"""
    ).attractor()
    assert found.kind == "chaos" and said in found.summary and found.lyapunov[0] == pytest.approx(0.906, abs=0.03)
    assert d == 1 or rate_in(found) == pytest.approx(0.906 - 2 * d, abs=0.04)


def test_forced_and_pulsed_patches():
    forced = stoichc.loads("set X = 1..2; state x[X] = 0; d/dt x[i in X] = sin(t) + x[i] / 2 - x[3 - i]").attractor()
    assert (forced.period, rate_in(forced)) == pytest.approx((2 * np.pi, 1.5))
    # In step, each is logistic with the mean (1 - log(2) / 2) / 3, and a difference grows at that rate.
    rivals = "species a = 1 { growth 1 - a - 2 * b }; species b = 1 { growth 1 - b - 2 * a }\n"
    pulsed = stoichc.loads(rivals + "event every 2 { a = a / 2; b = b / 2 }").attractor()
    assert (pulsed.period, rate_in(pulsed)) == pytest.approx((2, (1 - np.log(2) / 2) / 3), rel=5e-3)


@pytest.mark.parametrize(
    "text",
    [
        "species b = 0.1 { growth 1 - b - 2 * a }; event at 30 { b = 0.99 * b }",
        "species b = 0.1 { growth 1 - b - 2 * a - max(b - 0.3, 0) }",
    ],
)
def test_what_parts_them_later_is_not_overruled(text):
    found = stoichc.loads("species a = 0.1 { growth 1 - a - 2 * b }\n" + text).attractor()
    assert found.y == pytest.approx([1, 0]) and "synchronous" not in found.summary


def test_a_state_stuck_at_zero():
    model = stoichc.loads(CLOCKS.format(n=1) + "param m = 0.2; state z = 0; d/dt z = z * (x[1]^2 - m - z)")
    found = model.attractor()
    assert (found.kind, found.maximum["z"], rate_in(found)) == ("cycle", 0, pytest.approx(0.3))
    assert "z starts at 0 and stays there, but a trace could invade" in found.summary
    safe = model.with_params(m=0.8).attractor()
    assert "trace" not in safe.summary and safe.lyapunov == pytest.approx([0, -0.3, -2], abs=1e-4)
    stocked = stoichc.loads("state z = 0; d/dt z = z * (1 - z); event at 50 { z = z + 0.1 }").attractor()
    assert stocked.y == pytest.approx([1])


def test_a_detritus_and_what_it_holds_are_not_in_step_and_stages_are_not_rivals():
    found = stoichc.loads(
        """nutrient nitrogen { free N = 5; inflow 2.5; outflow 0.5 }
        detritus D { holds nitrogen as DN; washout 0.5 }
        producer C = 1 { quota nitrogen fixed 1; growth N; washout 0.5 }
        grazer R = 1 { quota nitrogen fixed 1; eats C at 1; growth C; becomes S at 0.4; loss 0.1 to D; washout 0.5 }
        grazer S = 0 { quota nitrogen fixed 1; eats C at 1 waste 1 to D; washout 0.5 }"""
    ).attractor()
    assert found.summary == "The run settles at an equilibrium, where C, R and S coexist."
