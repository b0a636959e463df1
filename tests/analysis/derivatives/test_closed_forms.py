"""Derivatives against those of closed forms, which a complex step takes exactly."""

import cmath
import math

import numpy as np
import pytest

import stoichc

NATIVE = ("auto", "explicit", "rosenbrock")
quiet = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
exp, log, sqrt = cmath.exp, cmath.log, cmath.sqrt


def agrees(model, form, point, times, tolerance=1e-7, **options):
    """`form(t, **point)` gives values by name. `point` has the parameters, and the initial values as `x0`."""
    run = model.simulate(points=times, by=[name.removesuffix("0") for name in point], **{"rtol": 1e-9} | options)
    for by, value in point.items():
        rows = [form(t, **point | {by: value + 1e-200j}) for t in times]
        for name in rows[0]:
            wanted = np.array([complex(row[name]).imag for row in rows]) * 1e200
            found = run.derivatives[name][by.removesuffix("0")]
            assert found == pytest.approx(wanted, rel=tolerance, abs=tolerance * max(abs(wanted).max(), 1e-7)), (
                name,
                by,
            )
    return run


@pytest.mark.parametrize("method", NATIVE)
def test_a_kink(method):
    def form(t, r, c, x0):
        turn = log(c / r / x0) / r
        x = x0 * exp(r * t) if t < turn.real else c / r + c * (t - turn)
        return {"x": x, "flux": r * x if t < turn.real else c}

    model = stoichc.loads("param r = 0.7; param c = 2; state x = 0.5; let flux = min(r * x, c); d/dt x = flux")
    agrees(model, form, {"r": 0.7, "c": 2, "x0": 0.5}, np.linspace(0, 6, 25), method=method, rtol=1e-8)


@pytest.mark.parametrize("method", NATIVE)
def test_jumps_at_a_state_and_at_a_time(method):
    def form(t, a, b, K, T, x0):
        turn = log(K / x0) / a
        x = x0 * exp(a * t) if t < turn.real else K + b * (t - turn)
        return {"x": x if t < T.real else (K + b * (T - turn)) * exp(T - t)}

    model = stoichc.loads(
        "param a = 1; param b = 3; param K = 2; param T = 3.3; state x = 0.5\n"
        "d/dt x = if t > T then -x else if x < K then a * x else b"
    )
    point = {"a": 1, "b": 3, "K": 2, "T": 3.3, "x0": 0.5}
    agrees(model, form, point, np.linspace(0, 6, 25), method=method, rtol=1e-8)


EVENTS = """
param r = 0.4; param P = 1.7; param f = 0.6; param T = 2.2; param s = 3; param top = 4
species A = 1 { growth r }; event every P { A = f * A }
species B = 0 { growth -r }; event at T { B = B + s * t }
species C = 1.5 { growth 2 * r }; event when C > top { C = C^2 / 16 }
"""


@pytest.mark.parametrize("method", NATIVE)
@pytest.mark.parametrize("start", [0, 2])
def test_events_whose_times_and_effects_move(method, start):
    def form(t, r, P, f, T, s, top, A0, B0, C0):
        first, low = start + log(top / C0) / (2 * r), top**2 / 16
        lap = log(top / low) / (2 * r)
        laps = math.floor(((t - first) / lap).real)
        return {
            "A": A0 * exp(r * (t - start)) * f ** (t // P.real - start // P.real),
            "B": B0 * exp(-r * (t - start)) + (s * T * exp(-r * (t - T)) if t > T.real else 0),
            "C": C0 * exp(2 * r * (t - start)) if laps < 0 else low * exp(2 * r * (t - first - laps * lap)),
        }

    point = {"r": 0.4, "P": 1.7, "f": 0.6, "T": 2.2, "s": 3, "top": 4, "A0": 1, "B0": 0, "C0": 1.5}
    agrees(stoichc.loads(EVENTS), form, point, start + np.arange(8.0), method=method, rtol=1e-8, start=start)


@pytest.mark.parametrize("method", NATIVE)
def test_a_period_and_a_table(method, tmp_path):
    def form(t, P, g):
        fed = g * (t**2 / 2 if t < 2 else 2 + 2 * (t - 2) - (t - 2) ** 2 / 8)
        return {"x": fed, "z": exp(-(t - P * (t // P.real))), "light": t if t < 2 else 2 - (t - 2) / 4}

    (tmp_path / "light.csv").write_text("t,L\n0,0\n2,2\n10,0\n")
    (tmp_path / "m.stoich").write_text(
        'forcing light = table "light.csv" column "L"; param P = 1.3; param g = 2\n'
        "state x = 0; d/dt x = g * light; state z = 1; d/dt z = -z; event every P { z = 1 }"
    )
    agrees(stoichc.load(tmp_path / "m.stoich"), form, {"P": 1.3, "g": 2}, np.arange(10.0), method=method)


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
def test_a_stiff_run_with_absent_species(method):
    """G, and J which it supplies, are absent, but the derivative by G's initial value brings them in."""

    def form(t, k, w, G0):
        def follows(rate, size):
            return size * k / (k + rate) * (exp(rate * t) - exp(-k * t))

        wave = k / (k**2 + w**2) * (k * cmath.sin(w * t) - w * cmath.cos(w * t) + w * exp(-k * t))
        taken = follows(0.25, 0.8 * G0) - follows(-1, 0.8 * G0)
        return {"x": wave - taken, "G": G0 * exp(t / 4), "J": 0.8 * G0 * (exp(t / 4) - exp(-t))}

    model = stoichc.loads(
        "param k = 1e7; param w = 2; state x = 0; d/dt x = k * (sin(w * t) - x - J)\n"
        "species G = 0 { growth 0.25 }; species J = 0 { loss 1; supply G }"
    )
    run = agrees(model, form, {"w": 2, "G0": 0, "k": 1e7}, np.linspace(0, 5, 11), method=method)
    assert run.stats["stiff_steps"] > 0.7 * run.stats["steps"]


LOGISTIC = "param r = 2; param K = 3; param m = 0; species A = K { growth r * (1 - A / K) - m }"


@pytest.mark.parametrize("method", NATIVE)
def test_derivatives_move_while_the_run_rests(method):
    def form(t, K, m, A0):
        rate, level = 2 - m, K * (1 - m / 2)
        return {"A": level / (1 + (level / A0 - 1) * exp(-rate * t))}

    times = np.r_[0, np.geomspace(0.1, 1000, 20)]
    agrees(stoichc.loads(LOGISTIC), form, {"K": 3, "m": 0, "A0": 3}, times, method=method, init={"A": 3})


@pytest.mark.parametrize("method", NATIVE)
def test_a_species_comes_back_from_below_the_least_double(method):
    model = stoichc.loads("param d = 10; param T = 100; species A = 2 { growth if t < T then -d else 10 }")
    run = model.simulate(points=[30, 150, 200], by=["d", "T", "A"], method=method)
    A = 2 * np.exp([-300, -500, 0])
    assert run.derivatives["A"]["d"] == pytest.approx(A * [-30, -100, -100], rel=1e-7, abs=0)
    assert run.derivatives["A"]["T"] == pytest.approx(A * [0, -20, -20], rel=1e-7, abs=0)
    assert run.derivatives["A"]["A"] == pytest.approx(A / 2, rel=1e-7, abs=0)


@quiet
@pytest.mark.parametrize("method", NATIVE)
def test_a_slide_that_begins_and_ends(method):
    """A harvest of up to h holds x at the level, until its gain g t outgrows that."""

    def form(t, g, h, level, x0):
        first, last = sqrt(2 * (sqrt(level) - x0) / g), h / g
        if t < first.real:
            return {"x": x0 + g * t**2 / 2, "catch": 0, "rate": 0}
        x = sqrt(level) + (g * (t - last) ** 2 / 2 if t > last.real else 0)
        return {"x": x, "catch": x0 + g * t**2 / 2 - x, "rate": h if t > last.real else g * t}

    model = stoichc.loads(
        "param g = 0.9; param h = 3; param level = 4; state x = 1; state catch = 0\n"
        "let rate = if x^2 > level then h else 0; d/dt x = g * t - rate; d/dt catch = rate"
    )
    agrees(model, form, {"g": 0.9, "h": 3, "level": 4, "x0": 1}, np.linspace(0, 6, 25), method=method)


@quiet
@pytest.mark.parametrize("method", NATIVE)
def test_extinction_in_finite_time(method):
    def form(t, H, k, N0, x0):
        N = N0 - H * t if t < (N0 / H).real else 0
        x = (sqrt(x0) - k * t / 2) ** 2 if t < (2 * sqrt(x0) / k).real else 0
        return {"N": N, "x": x, "days": (N0 - N) / H + x0 - x}

    model = stoichc.loads(
        "param H = 1.5; param k = 1; species N = 2 { growth -H / N }; state x = 2; state days = 0\n"
        "d/dt x = -k * sqrt(x); d/dt days = N * (1 / N) + k * sqrt(x)"
    )
    agrees(model, form, {"H": 1.5, "k": 1, "N0": 2, "x0": 2}, np.linspace(0, 4, 9), 1e-6, method=method, rtol=1e-8)


@quiet
@pytest.mark.parametrize("total", [10, 0.5])
def test_formulas_of_parameters_and_a_start_that_is_scaled_to_its_budget(total):
    """The rate follows `a`. A's start follows `q`, but with little of the nutrient it is scaled to hold half."""

    def form(t, a, rate, q, S):
        start, r = 3 * q if total > 1 else S / (2 * q), rate - 0.25 + a**2
        A = S / q / (1 + (S / q / start - 1) * exp(-r * S * t))
        return {"A": A, "R": S - q * A}

    model = stoichc.loads(
        "param a = 0.5; param rate = a^2; param q = 0.8; param S = 10; nutrient n { total S; free R }\n"
        "species A = 3 * q { quota n fixed q; growth rate * R }"
    )
    agrees(model.with_params(S=total), form, {"a": 0.5, "rate": 0.25, "q": 0.8, "S": total}, np.linspace(0, 3, 7))


@pytest.mark.parametrize("method", ["explicit", "rosenbrock"])
def test_a_large_model_with_many_kinks(method):
    """It is rolled into loops, its stiff steps are sparse, and an ordinary run does not stop at its kinks."""

    def form(t, r, c):
        turns = {i: log(c / r / (i / 20)) / r for i in (1, 20, 45)}
        return {
            f"x[{i}]": i / 20 * exp(r * t) if t < turn.real else c / r + c * (t - turn) for i, turn in turns.items()
        }

    model = stoichc.loads(
        "set I = 1..45; param r = 0.7; param c = 2; state x[i in I] = i / 20; d/dt x[i in I] = min(r * x[i], c)"
    )
    agrees(model, form, {"r": 0.7, "c": 2}, np.linspace(0, 8, 9), method=method)


def test_patches():
    model = stoichc.loads(
        "param r = 0.3; param d = 0.2; set P = 1..2; patches p in P; species A = p^2 { growth r; disperses d }"
    )
    run = model.simulate(3, 4, by=["r", "A"])
    mixed = (run["A[2]"] - run["A[1]"]) / 3
    assert run.derivatives["A"]["r"] == pytest.approx(run.t[:, None] * run["A"], rel=1e-7)
    assert run.derivatives["A[1]"]["A[2]"] == pytest.approx((np.exp(0.3 * run.t) - mixed) / 2, rel=1e-7, abs=1e-12)
