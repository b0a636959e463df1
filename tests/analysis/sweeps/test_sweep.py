import os
import platform
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc
from tests import by_hand


@pytest.mark.parametrize(("name", "changes"), [("hall2004_quota", {}), ("hall2006_shading", {"v": 27})])
def test_agrees_with_scipy_whatever_the_threads(name, changes):
    model = stoichc.load(name).with_params(changes)
    vary = {"S": np.linspace(1, 30, 13)[:, None], "L": np.linspace(50, 1000, 5)}
    result = model.sweep(vary, until=300, rtol=1e-10, threads=1)
    assert result.y.shape == (65, len(model.states)) and result.shape == (13, 5) and not result.status.any()
    for run in range(0, 65, 9):
        equations = by_hand.rhs(name, {**model.params, "S": result["S"][run], "L": result["L"][run]})
        tight = solve_ivp(equations, (0, 300), model.initial, "LSODA" if changes else "DOP853", rtol=1e-12, atol=1e-30)
        assert result.y[run] == pytest.approx(tight.y[:, -1], rel=2e-6)
    assert np.array_equal(result.y, model.sweep(vary, until=300, rtol=1e-10, threads=3).y)
    assert np.array_equal(result.y[17], model.sweep({k: result[k][17] for k in vary}, until=300, rtol=1e-10).y[0])


@pytest.mark.parametrize("method", ["auto", "explicit", "rosenbrock"])
def test_every_function_in_lanes_and_a_species_below_what_a_double_holds(method):
    model = stoichc.loads(
        """param a = 1; param b = 2 * a
        state u = 1; state v = 0; state w = 0
        d/dt u = -exp(-a) * log(b + 1) * exp(log(u)) / 100
        d/dt v = max(0, sin(t / 10)) + min(t, a)^1.5 / sqrt(min(t + a, a)) - a
        d/dt w = tanh(t) + log10(10^(t / 50)) + cos(t / 100) * tan(t / 100)
        species x = 1 { growth 100 * a * (t / 50 - 1) }"""
    )
    a = np.linspace(0.1, 1, 7)
    result = model.sweep({"a": a}, until=100, rtol=1e-10, method=method)
    assert result["u"] == pytest.approx(np.exp(-np.exp(-a) * np.log(2 * a + 1)), rel=1e-8)
    assert result["v"] == pytest.approx(40 + a**2 * (0.4 - 1), rel=1e-7)
    assert result["w"] == pytest.approx(200 - np.log(2) + 100 * (1 - np.cos(1)), rel=1e-8)
    assert result["x"] == pytest.approx(1, rel=1e-5)
    assert result["b"] == pytest.approx(2 * a)


def test_each_run_has_its_own_status():
    model = stoichc.loads("param a = 1\nstate x = 1\nd/dt x = a * x^2 + sqrt(a + 2) - sqrt(a + 2)")
    with pytest.warns(stoichc.StoichWarning, match="1 of 3 runs failed"):
        result = model.sweep({"a": [-1, 0.5, -3]}, until=9)
    assert result.reasons == ["done", "blew up", "not a number"]
    assert result.y[0] == pytest.approx(0.1) and np.isnan(result.y[1:]).all()
    assert result.reached == pytest.approx([9, 2, 0], rel=1e-6)


def test_jumps_initial_values_and_left_out_species():
    model = stoichc.loads("param a = 1\nspecies x = 1 { supply if t < a then 1 else 0 }\nspecies y = 1 { supply 1 }")
    result = model.without("y").sweep({"a": [1, 2], "x": [10, 20]}, until=5)
    assert result.y == pytest.approx(np.array([[11, 0], [22, 0]]))


def test_an_element_overrules_its_family_in_either_order():
    model, own, family = stoichc.load("hall2004_quota"), {"q[1]": [0.03, 0.05]}, {"q": 0.07}
    for vary in (own | family, family | own):
        assert model.sweep(vary, until=1)["q"].tolist() == [[0.03, 0.07], [0.05, 0.07]]


def test_small_totals_are_fitted_run_by_run():
    model, seen = stoichc.load("hall2004_quota"), []
    with pytest.warns(stoichc.StoichWarning) as caught:
        result = model.sweep({"S": [0, 0.1, -1]}, until=500, progress=lambda *done: seen.append(done))
    assert result["A"][:2] == pytest.approx([0, 0.1 / 0.004]) and result.reasons[2] == "impossible initial state"
    assert len(caught) == 2 and seen[-1] == (3, 3)


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({}, "at least one"),
        ({"s": [1]}, "did you mean `S`"),
        ({"S": [1, 2], "L": [1, 2, 3]}, "broadcast"),
        ({"S": []}, "no runs"),
        ({"S": [np.inf]}, "finite"),
    ],
)
def test_bad_sweeps_are_refused(vary, said):
    with pytest.raises(stoichc.InputError, match=said):
        stoichc.load("hall2004_quota").sweep(vary)


@pytest.mark.parametrize("window", [4 * np.pi, 20])
def test_means_and_extremes_over_a_window(window):
    model = stoichc.loads("param a = 1\nstate x = 0; state y = a\nd/dt x = y; d/dt y = -x\nlet z = max(x, 0)^2")
    a = np.array([1.0, 2.0])
    result = model.sweep({"a": a}, until=20, window=window, rtol=1e-10)
    assert result.mean["x"] == pytest.approx(a * (np.cos(20 - window) - np.cos(20)) / window, abs=1e-9)
    assert (result.minimum["x"], result.maximum["z"]) == (pytest.approx(-a, rel=1e-8), pytest.approx(a**2, rel=1e-8))
    assert result["x"] == pytest.approx(a * np.sin(20))


@pytest.mark.parametrize("method", ["sobol", "lhs"])
def test_samples_fill_their_ranges_and_follow_the_seed(method):
    first, again, other = (
        stoichc.samples({"S": (2, 10), "L": (1, 100)}, 16, method, seed, log=["L"]) for seed in (1, 1, 2)
    )
    assert sorted((first["S"] - 2) // 0.5) == sorted(np.log10(first["L"]) // 0.125) == list(range(16))
    assert first["S"].tolist() == again["S"].tolist() != other["S"].tolist()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are x86's vector widths")
@pytest.mark.parametrize(("target", "lanes"), [("x86-64", 2), ("haswell", 4)])
def test_narrower_vectors(monkeypatch, target, lanes):
    if lanes == 4 and "avx2" not in Path("/proc/cpuinfo").read_text():
        pytest.skip("this processor has no AVX2")
    monkeypatch.setenv("STOICHC_CFLAGS", f"{os.environ['STOICHC_CFLAGS']} -march={target}")
    model = stoichc.loads(stoichc.bundled()["hall2006_shading"].read_text() + f"# for {target}")
    result = model.sweep({"S": np.linspace(1, 30, 11), "v": np.geomspace(0.027, 27, 11)}, until=200, rtol=1e-10)
    assert model._setting.code.lanes.stoichc_lane_count() == lanes
    for y, S, v in zip(result.y, result["S"], result["v"], strict=True):
        assert y == pytest.approx(model.with_params(S=S, v=v).simulate(200, rtol=1e-12).y[-1], rel=1e-6)


def test_a_short_kinked_pulse_is_not_missed_in_lanes():
    model = stoichc.loads("param at = 1\nstate x = 0\nd/dt x = 1000 * max(0, 1 - 1000 * abs(t - at))")
    assert model.sweep({"at": np.linspace(5, 495, 9)}, until=500)["x"] == pytest.approx(1, rel=1e-6)


def test_a_window_follows_values_that_change_faster_than_the_states():
    model = stoichc.loads(
        "param p = 1; species A = 5 { growth 1 - A / 5 }\nlet daily = p * A * sin(pi * t)^2\n"
        "let bloom = A * (1 + p * exp(-((t - 230) / 0.5)^2)); let noise = A / 3 * 3 - A + sin(t)^2 + cos(t)^2 - 1"
    )
    result = model.sweep({"p": [1, 2]}, until=365, window=365)
    assert result.mean["daily"] == pytest.approx([2.5, 5], rel=1e-8)
    assert result.mean["bloom"] == pytest.approx(5 + 2.5 * np.sqrt(np.pi) * np.array([1, 2]) / 365, rel=1e-8)
    assert result.maximum["bloom"] == pytest.approx([10, 15], rel=1e-6)
