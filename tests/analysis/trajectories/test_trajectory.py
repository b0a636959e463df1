import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc
from tests import by_hand

NATIVE = ("auto", "explicit", "rosenbrock")
ROBERTSON = """state a = 1; state b = 0; state c = 0
d/dt a = -0.04 * a + 1e4 * b * c
d/dt b = 0.04 * a - 1e4 * b * c - 3e7 * b^2
d/dt c = 3e7 * b^2"""


@pytest.mark.parametrize(("method", "order", "dense_order", "h"), [("explicit", 8, 8, 0.4), ("rosenbrock", 5, 5, 0.05)])
def test_order_of_convergence(method, order, dense_order, h):
    # x = 1 / (2 + sin t). The tolerance is so loose that max_step alone sets the steps.
    model = stoichc.loads("state x = 0.5\nd/dt x = -cos(t) * x^2")
    ends, everywhere = [], []
    for step in (h, h / 2):
        run = model.simulate(until=20, points=4001, rtol=0.1, atol=1.0, method=method, max_step=step)
        errors = np.abs(run["x"] - 1 / (2 + np.sin(run.t)))
        ends.append(errors[-1])
        everywhere.append(errors.max())
    assert np.log2(ends[0] / ends[1]) > order - 0.6
    assert np.log2(everywhere[0] / everywhere[1]) == pytest.approx(dense_order, abs=0.8)


@pytest.mark.parametrize("name", by_hand.EQUATIONS)
def test_agrees_with_scipy_on_equations_by_hand(name):
    model, times = stoichc.load(name), np.linspace(0, 60, 31)
    tight = solve_ivp(by_hand.rhs(name, model.params), (0, 60), model.initial, "DOP853", times, rtol=1e-13, atol=1e-20)
    for method in NATIVE:
        run = model.simulate(points=times, rtol=1e-11, atol=1e-14, method=method)
        assert run.y == pytest.approx(tight.y.T, rel=1e-7, abs=1e-11)


@pytest.mark.parametrize("method", ["LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23"])
def test_scipys_methods(method):
    model = stoichc.load("hall2004_quota").without("G[2]")
    tight = solve_ivp(
        by_hand.rhs("hall2004_quota", model.params), (0, 30), model.initial, "DOP853", rtol=1e-13, atol=1e-20
    )
    run = model.simulate(until=30, method=method, rtol=1e-9)
    assert run.y[-1] == pytest.approx(tight.y[:, -1], rel=1e-5)
    assert not run["G[2]"].any()


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
def test_robertson(method):
    # The value at t = 1e11 is that of the Test Set for IVP Solvers (Mazzia and Magherini).
    run = stoichc.loads(ROBERTSON).simulate(until=1e11, points=2, rtol=1e-9, atol=1e-22, method=method)
    assert run.y[-1] == pytest.approx([0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050], rel=1e-6)
    assert run.stats["steps"] < 3000


@pytest.mark.parametrize("method", NATIVE)
def test_budgets_hold_and_no_biomass_is_negative(method):
    model = stoichc.load("hall2006_inedible").with_params(S=25)
    run = model.simulate(until=3000, init={"G[1]": 0}, rtol=1e-5, method=method)
    held = run["Q"] * run["AE"] + 0.04 * run["AI"] + run["G"] @ [0.04, 0.08]
    assert held + run["R"] == pytest.approx(25, rel=1e-13)
    assert run.y.min() >= 0 and run["R"].min() > 0 and not run["G[1]"].any()


@pytest.mark.parametrize("method", NATIVE)
def test_a_budget_written_as_an_open_pool_is_kept(method):
    model = stoichc.loads(
        """nutrient N { free R = 5 }
        producer A = 1 { quota N fixed 0.1; growth R / (1 + R); loss 0.1 }
        grazer G = 1 { quota N fixed 0.2; eats A at 0.1; growth 0.03 * A; loss 0.1 }"""
    )
    run = model.simulate(until=500, method=method)
    assert run.y @ [1, 0.1, 0.2] == pytest.approx(5.3, rel=1e-8)


@pytest.mark.parametrize("method", [*NATIVE, "LSODA"])
@pytest.mark.parametrize("depth", [230.0, 3000.0])
def test_a_vanishingly_rare_species_returns_on_time(method, depth):
    # log x = t^2 / (4 depth) - t falls to -depth, far below what a double holds, and is back at t = 4 depth.
    model = stoichc.loads("param depth = 1\nspecies x = 1 { growth t / (2 * depth) - 1 }").with_params(depth=depth)
    run = model.simulate(until=4 * depth, points=3, method=method)
    assert run["x"] == pytest.approx([1, np.exp(-depth), 1], rel=1e-4, abs=0)


@pytest.mark.parametrize("method", NATIVE)
@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("min(x, 2)", 2 + 2 * (500 - np.log(2))),
        ("if x < 2 then 1 else 3", 2 + 3 * 499),
        ("if t > 300 and t < 300.001 then 1000 else 0", 2),
        ("if (t - 300)^2 < 1e-6 then 500 else 0", 2),
        ("max(0, 1 - 1000 * abs(t - 300)) * 1000", 2),
        ("if mod(t, 10) < 0.01 then 1 else 0", 1.5),
        ("if sin(t) > 0.99 then 1 else 0", 1 + 80 * 2 * np.arccos(0.99)),
        ("floor(t / 100)", 1001),
    ],
)
def test_switches_are_located(method, rate, expected):
    run = stoichc.loads(f"state x = 1\nd/dt x = {rate}").simulate(until=500, points=2, method=method)
    assert run["x"][-1] == pytest.approx(expected, rel=1e-8)


def test_resting_on_a_kink_is_no_chatter():
    run = stoichc.loads("state x = 2\nd/dt x = min(0.3 - x, 3 * (0.1 - x / 3) * 2)").simulate(until=1e5)
    assert run["x"][-1] == pytest.approx(0.3, rel=1e-8)
    assert run.stats["steps"] < 500


@pytest.mark.parametrize("method", NATIVE)
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("state x = 1\nd/dt x = x^2", r"t = (1|0\.99999\d*|1\.00000\d*): `x` blows up"),
        ("species x = 1 { growth 1 }", r"t = \d+\.\d+: `x` blows up"),
        (
            "state x = 1; state y = 0\nd/dt x = -1; d/dt y = sqrt(x)",
            r"t = (1|0\.99999\d*): the rate of `y` is not a finite",
        ),
        ("state x = -1\nd/dt x = min(1, log(x))", "t = 0: the rate of `x` is not a finite"),
        ("species x = 1 { loss 1.5 / x; supply 0.5 }", r"t = (1|0\.99999\d*|1\.00000\d*): `x` is driven to 0"),
    ],
)
def test_a_run_that_cannot_go_on_says_when_and_why(method, text, said):
    with pytest.raises(stoichc.ComputationError, match=said):
        stoichc.loads(text).simulate(until=1000, method=method)


@pytest.mark.parametrize("method", ["LSODA", "Radau", "RK45"])
@pytest.mark.parametrize("rate", ["x^2", "log(-x)", "-1 + sqrt(x) - sqrt(x)"])
def test_scipys_methods_fail_aloud(method, rate):
    with pytest.raises(stoichc.ComputationError, match="stopped at t ="):
        stoichc.loads(f"state x = 1\nd/dt x = {rate}").simulate(until=10, method=method)


def test_a_consumer_that_builds_in_more_than_it_eats_is_named():
    greedy = stoichc.load("hall2004_base").with_params({"e[2]": 1.5})
    with pytest.warns(stoichc.StoichWarning, match=r"`G\[2\]` builds in more phosphorus than it eats"):
        greedy.simulate()
    with pytest.warns(stoichc.StoichWarning, match=r"`G\[2\]` builds in more phosphorus than it eats"):
        greedy.equilibria()
    assert not greedy.without("G[2]").simulate().notices


def test_an_overdrawn_budget_is_named():
    with pytest.warns(stoichc.StoichWarning, match="P is taken up even when none is left"):
        stoichc.loads("nutrient P { total 5; free R }\nspecies A = 1 { quota P fixed 1; growth 1 }").simulate(until=5)
