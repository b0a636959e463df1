"""Poles, signs, infinite slopes and pulses: what a step can pass over while its error looks small."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, quad, trapezoid
from scipy.optimize import brentq
from scipy.special import i0e

import stoichc
from tests.analysis.trajectories.forms import FORMS, UNTIL

RUNS = Path(__file__).parents[2] / "data" / "runs"
NATIVE = ("auto", "explicit", "rosenbrock")


@pytest.mark.parametrize("name", FORMS)
def test_runs_and_sweeps_agree_with_a_tight_reference_over_twelve_orders(name):
    form, random = FORMS[name], np.random.default_rng(12)
    model, draws = stoichc.loads(form.text), [form.draw(random) for _ in range(12)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        known = [(draw, end) for draw in draws if (end := form.reference(draw))]
    assert len(known) >= 10
    vary = {parameter: [draw[parameter] for draw, _ in known] for parameter in draws[0]}
    for rtol in (1e-8, 1e-5, 1e-3):
        for method in ("auto", "rosenbrock"):
            swept = model.sweep(vary, until=UNTIL, rtol=rtol, method=method)
            for place, (draw, end) in enumerate(known):
                run = model.with_params(draw).simulate(until=UNTIL, points=61, rtol=rtol, method=method)
                for state, value in end.items():
                    assert [run[state][-1], swept[state][place]] == pytest.approx([value] * 2, 200 * rtol, 2 * rtol)
                    assert run[state].min() >= -max(1e-13, rtol * (name.endswith("chemostat")))


@pytest.mark.parametrize("rtol", [1e-8, 1e-4, 1e-2])
def test_a_batch_culture_stops_when_its_nutrient_is_gone(rtol):
    K = np.geomspace(1e-10, 0.1, 19)
    plain, closed = stoichc.load(RUNS / "monod_plain.stoich"), stoichc.load(RUNS / "batchc.stoich")
    assert plain.sweep({"K": K}, until=100, rtol=rtol)["X"] == pytest.approx(5.01, rel=10 * rtol)
    # At rest S / (K + S) = 0.01.
    assert closed.sweep({"K": K}, until=100, rtol=rtol)["X"] == pytest.approx(5 - K / 198, rel=10 * rtol)
    run = closed.with_params(K=1e-6).simulate(until=100, rtol=rtol)
    assert run["X"][-1] == pytest.approx(5, rel=1e-8) and run["S"].min() > -1e-13
    assert closed.with_params(K=1e-6).attractor().mean["S"] == pytest.approx(1e-6 / 99, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
@pytest.mark.parametrize("uptake", ["S / (K + S)", "tanh(S / K)", "1 - exp(-S / K)", "sqrt(S) / (sqrt(K) + sqrt(S))"])
def test_a_pool_leaves_a_steep_uptake_once_it_is_saturated(method, uptake):
    # The inflow passes the greatest uptake at t = 10, so S is (t - 10)^2 / 20 from then on, but for a trace of K.
    model = stoichc.loads(f"param K = 1\nstate S = 0\nd/dt S = t / 10 - ({uptake})")
    for ends in (
        model.with_params(K=1e-14).simulate(until=30, rtol=1e-6, method=method)["S"][-1],
        *model.sweep({"K": [1e-14]}, until=30, rtol=1e-6, method=method)["S"],
    ):
        assert ends == pytest.approx(20, rel=1e-4)


@pytest.mark.parametrize("method", NATIVE)
def test_a_zero_of_a_divisor_is_passed_only_if_the_rates_stay_finite(method):
    removable = stoichc.loads(
        "state v = -3.1; state q = 0\nd/dt v = 1; d/dt q = v / (exp(v) - 1) + sin(t - 2) / (t - 2)"
    )
    exact = quad(lambda t: (t - 3.1) / math.expm1(t - 3.1) + np.sinc((t - 2) / np.pi), 0, 7)[0]
    assert removable.simulate(until=7, method=method)["q"][-1] == pytest.approx(exact, rel=1e-7)
    for divisor in ("v - 2", "t - 2"):
        weak = stoichc.loads(f"param k = 1e-4\nstate v = 0; state q = 1\nd/dt v = 1; d/dt q = 1 + k / ({divisor})")
        with pytest.raises(stoichc.ComputationError, match=r"stopped at t = (2|1\.9999\d*):"):
            weak.simulate(until=7, rtol=1e-6, method=method)
    with pytest.raises(stoichc.ComputationError, match=r"stopped at t = 1\.570796"):
        stoichc.loads("state y; d/dt y = 1 + 1e-7 * tan(t)").simulate(until=3, method=method)
    with pytest.warns(stoichc.StoichWarning, match="1 of 1 runs failed"):
        weak.sweep({"k": [1e-4]}, until=7, rtol=1e-6, method=method)


def test_a_state_that_its_own_equation_takes_below_zero_goes_there():
    model = stoichc.loads("param w = 1\nstate x = 0; state v = 0\nd/dt x = v; d/dt v = -1 - w^2 * (x + 0.5)")
    w = np.linspace(1, 3, 9)
    assert model.sweep({"w": w}, until=20)["x"] == pytest.approx((0.5 + 1 / w**2) * (np.cos(20 * w) - 1), abs=1e-6)
    run = model.simulate(until=20)
    assert run["v"] == pytest.approx(-1.5 * np.sin(run.t), abs=1e-6)


def test_a_pool_that_is_lost_in_round_off_gets_a_notice():
    with pytest.warns(stoichc.StoichWarning, match="free N is so scarce that the round-off"):
        stoichc.load(RUNS / "batchc.stoich").with_params(K=1e-12).simulate(until=100)


@pytest.mark.parametrize("method", NATIVE)
def test_infinite_slopes(method):
    # With u = sqrt(z), the time since t = 10 is -2 u - 2 log(1 - u).
    root = brentq(lambda u: -2 * u - 2 * math.log1p(-u) - 5, 0, 0.9999)
    stiff = stoichc.load(RUNS / "stiff_sqrt.stoich").simulate(until=15, method=method)
    assert stiff["z"][-1] == pytest.approx(root**2, rel=1e-6)
    drained = stoichc.load(RUNS / "sq2.stoich").simulate(until=4, points=41, method=method)
    assert drained["h"] == pytest.approx(np.maximum(1 - drained.t / 2, 0) ** 2, abs=1e-8)
    assert not drained["h"][drained.t > 2].any()
    # z = t^4, whose first stages fall below 0 however short the step.
    steep = stoichc.loads("param p = 0.75\nstate z = 0\nd/dt z = 5 * t^3 - z^p")
    assert steep.simulate(until=2, method=method)["z"][-1] == pytest.approx(16, rel=1e-6)
    assert steep.sweep({"p": [0.75]}, until=2, method=method)["z"] == pytest.approx(16, rel=1e-6)


def test_what_drains_in_finite_time_rests_at_zero():
    assert stoichc.load(RUNS / "sq2.stoich").attractor().mean == {"h": 0}
    closed = stoichc.loads("nutrient N { total 5; free S }\nspecies X = 1 { quota N fixed 1; growth sqrt(S) }")
    assert closed.simulate(until=1e4)["X"][-1] == pytest.approx(5, rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
@pytest.mark.parametrize("rtol", [1e-8, 1e-3])
@pytest.mark.parametrize(("pool", "K"), [("sqrt(max(R, 0))", 1e-3), ("max(R, 0)", 1e-8)])
def test_a_clamp_at_zero_does_not_excuse_a_step_that_reaches_it(method, rtol, pool, K):
    model = stoichc.loads(
        f"""nutrient P {{ total 1; free R }}
        species A = 0.1 {{ quota P fixed 1; growth {pool} / ({K} + {pool}); loss 0.01 }}"""
    )
    run = model.simulate(until=50, rtol=rtol, method=method)
    assert run["R"][-1] == pytest.approx((K / 99) ** (1 + ("sqrt" in pool)), rel=1e-3) and run.stats["steps"] < 1000


@pytest.mark.parametrize("method", NATIVE)
def test_a_mass_that_grows_by_its_own_root_leaves_zero_at_once(method):
    run = stoichc.loads("state W = 0; d/dt W = 3 * W^(2/3) - 3 * W + 1e-30").simulate(until=3, method=method)
    assert run["W"][-1] == pytest.approx((1 - math.exp(-3)) ** 3, rel=1e-6)


# Each with its integral from 0 to 1000, for a width w and a centre c.
PULSES = {
    "exp(-((t - c) / w)^2)": lambda w: w * math.sqrt(math.pi),
    "exp(-50 - ((t - c) / w)^2) * exp(50)": lambda w: w * math.sqrt(math.pi),
    "tanh((t - c) / w) - tanh((t - c) / w - 5)": lambda w: 10 * w,
    "1 / (1 + exp((c - t) / w)) - 1 / (1 + exp((c - t) / w + 3))": lambda w: 3 * w,
    "exp((cos(2 * pi * (t - c) / 250) - 1) / (w / 40)^2)": lambda w: 1000 * i0e((40 / w) ** 2),
    "1 / (1 + ((t - c) / w)^2)^3": lambda w: 3 * math.pi * w / 8,
    "t / w * exp(-t / w)": lambda w: w,
    "2^(-((clock - c) / w)^2)": lambda w: w * math.sqrt(math.pi / math.log(2)),
    "max(0, 1 - ((t - c) / w)^2)": lambda w: 4 * w / 3,
    "max(0, exp(-((t - c) / w)^2) - 0.5)": lambda w: (
        w * (math.sqrt(math.pi) * math.erf(math.sqrt(math.log(2))) - math.sqrt(math.log(2)))
    ),
}


@pytest.fixture(scope="module")
def pulses():
    """One model has them all, each behind a parameter, so that only the chosen one can shorten the steps."""
    rate = " else ".join(f"if kind < {place}.5 then ({pulse})" for place, pulse in enumerate(PULSES))
    states = "state x = 1; state clock = 0; d/dt clock = 1"
    return stoichc.loads(f"param kind = 0; param c = 617.3; param w = 1\n{states}\nd/dt x = {rate} else 0")


@pytest.mark.parametrize(("kind", "pulse"), list(enumerate(PULSES)))
def test_no_pulse_is_stepped_over(pulses, kind, pulse):
    widths, model = np.array([0.003, 0.1, 2.0]), pulses.with_params(kind=kind)
    exact = [PULSES[pulse](w) for w in widths]
    for method in ("auto", "rosenbrock"):
        single = [model.with_params(w=w).simulate(points=2, rtol=1e-9, method=method)["x"][-1] - 1 for w in widths]
        assert single == pytest.approx(exact, rel=1e-4)
    assert model.with_params(w=2).simulate(points=2, rtol=1e-3)["x"][-1] - 1 == pytest.approx(exact[-1], rel=0.05)


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
def test_nor_is_one_in_the_lanes(method):
    chosen = ["exp(-((t - c) / w)^2)", "1 / (1 + ((t - c) / w)^2)^3", "max(0, 1 - ((t - c) / w)^2)"]
    rates = (f"d/dt x[{n}] = {pulse.replace('- c', f'- {n} * c')}" for n, pulse in enumerate(chosen, 1))
    model = stoichc.loads("set I = 1..3; state x[I] = 1; param c = 217.3; param w = 1\n" + "\n".join(rates))
    widths = np.geomspace(0.003, 2, 9)
    exact = np.array([[PULSES[pulse](w) for pulse in chosen] for w in widths])
    assert model.sweep({"w": widths}, rtol=1e-9, method=method)["x"] - 1 == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("method", [*NATIVE, "LSODA"])
def test_seasons_and_brief_conditions(method):
    bloom = stoichc.load(RUNS / "bloom.stoich")
    # With v = 1 / N the equation is linear, and the catch is the integral of the harvest over v.
    t = np.linspace(120, 260, 140_001)
    harvest = np.exp(-((t - 180) ** 2) / 50)
    gain = np.exp(cumulative_trapezoid(1 - harvest, t, initial=0))
    v = (1 + cumulative_trapezoid(gain, t, initial=0)) / gain
    assert bloom.simulate(until=3650, method=method)["catch"][-1] == pytest.approx(10 * trapezoid(harvest / v, t), 1e-6)
    brief = stoichc.load(RUNS / "guard.stoich").simulate(method=method)
    assert brief["x"][-1] == pytest.approx(2 * math.sqrt(math.log(2)), rel=1e-6)


def test_an_orbit_meets_every_season():
    model = stoichc.loads("state x = 0\nd/dt x = exp(-(mod(t, 365) - 180)^2 / 0.01) - x")
    found = model.attractor()
    assert found.period == pytest.approx(365) and found.mean["x"] == pytest.approx(0.1 * math.sqrt(math.pi) / 365, 1e-6)


def test_a_condition_fires_an_event_however_briefly_it_holds_and_at_the_last_instant():
    model = stoichc.loads(
        """state x = 0; d/dt x = 0
        event when exp(-(t - 500)^2) > 0.999 { x = x + 1 }
        event when t >= 1000 { x = x + 10 }"""
    )
    assert model.simulate(until=1000)["x"][-1] == 11


def test_a_fast_state_is_right_between_long_steps():
    """It tracks a slow wave, so it is right at the end of a step of any length."""
    run = stoichc.loads("state x = 0; d/dt x = 1e7 * (sin(2 * t) - x)").simulate(5, 101, rtol=1e-6)
    assert run["x"] == pytest.approx(np.sin(2 * run.t), abs=2e-5)


@pytest.mark.parametrize("method", ["explicit", "rosenbrock"])
def test_an_idle_branch_takes_over_on_its_way_to_a_pole(method):
    """R falls at a rate of 1 until it is down to K, and from then on only approaches 0."""
    model = stoichc.loads("param K = 1e-4; state R = 3; d/dt R = -min(2 * R / (K + R), 1)")
    assert model.simulate(points=[2, 10], method=method)["R"] == pytest.approx([1, 0], abs=1e-7)
