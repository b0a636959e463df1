"""Models of over 100 states, against closed forms and equations written by hand."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq, fsolve

import stoichc

pytestmark = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")

LAYERS = 40
DEPTHS = (np.arange(LAYERS) + 0.5) / 2
# Closed, with a grazer that is absent at first and a rival whose quota mixes.
LAKE = """
param S = 1 range 0.05..3
param a = 0
param g = 0
column z = 0..20 { layers 40; mixing 4 }
let light = (1 + a * sin(2 * pi * t / 50)) * exp(-0.1 * z)
nutrient n { total S; free R }
producer P = 0.02 { quota n fixed 1; growth light * R / (0.2 + R); loss 0.1 }
grazer G = g { quota n fixed 1; eats P at 1 / (0.5 + P); growth 0.5 * P / (0.5 + P); loss 0.15 }
let stock = overall(P)
"""
STEADY_LAKE = LAKE.replace("(1 + a * sin(2 * pi * t / 50)) * ", "")
MIXING = 16 * (np.eye(LAYERS, k=1) + np.eye(LAYERS, k=-1) - np.diag([1, *[2] * (LAYERS - 2), 1]))


def lake(t, y, total, swing=0.0):
    """The total is the same in every layer, and stays so."""
    plant, grazer = y.reshape(2, -1)
    free, eating = total - plant - grazer, plant / (0.5 + plant)
    growth = (1 + swing * np.sin(2 * np.pi * t / 50)) * np.exp(-0.1 * DEPTHS) * free / (0.2 + free)
    return np.concatenate(
        [(growth - 0.1) * plant - eating * grazer + MIXING @ plant, (0.5 * eating - 0.15) * grazer + MIXING @ grazer]
    )


def rest(total, grazer):
    guess = np.repeat([0.214, grazer] if grazer else [0.9 * total, 0], LAYERS)
    return fsolve(lambda y: lake(0, y, total), guess, xtol=1e-13)


def jacobian(y, total):
    return np.transpose([lake(0, y + 1e-20j * unit, total).imag * 1e20 for unit in np.eye(len(y))])


def growth(total):
    return np.linalg.eigvals(jacobian(rest(total, 0.3), total)).real.max()


def grazer_rate(total):
    plant = rest(total, 0)[:LAYERS]
    return np.linalg.eigvalsh(MIXING + np.diag(0.5 * plant / (0.5 + plant) - 0.15))[-1]


@pytest.fixture(scope="module")
def steady():
    return stoichc.loads(STEADY_LAKE)


def test_a_closed_column_is_judged_within_its_total(steady):
    result = steady.equilibria(from_run=True)
    [found] = result
    assert [found[f"P[{i + 1}]"] for i in range(LAYERS)] == pytest.approx(rest(1, 0)[:LAYERS], rel=1e-9)
    assert found.present == ("P",) and found.invasion == {"G": pytest.approx(grazer_rate(1), rel=1e-9)}
    assert found.stability == "unstable" and found.isolated and "G could invade" in result.summary
    assert found.to_dict()["stability_by"] == "eigenvalues"
    assert not (result.search["proved"] or result.search["complete"])
    [total] = result.to_dict()["conserved"]
    assert total["total"] == pytest.approx(LAYERS) and set(total["weights"].values()) == {1}


def test_a_column_is_followed_through_an_invasion_to_a_hopf_point(steady):
    found = steady.with_params(S=0.2).thresholds("S", 0.1, 3, steps=12)
    hopf = brentq(growth, 0.7, 1.5, xtol=1e-10)
    assert [(t.kind, t.subject, t.at) for t in found.thresholds] == [
        ("invasion", "G", pytest.approx(brentq(grazer_rate, 0.1, 1), rel=1e-7)),
        ("hopf", None, pytest.approx(hopf, rel=1e-7)),
    ]
    assert [[e.present for e in i.outcomes] for i in found.intervals] == [[("P",)], [("P", "G")], []]
    assert "only what a run reaches" in found.notices[0]


def test_the_sensitivity_of_a_column_keeps_up_with_its_total(steady):
    found = steady.with_params(S=0.5, g=0.1).sensitivity(from_run=True)
    change = (rest(0.5001, 0.2) - rest(0.4999, 0.2)) / 0.0002
    assert found.derivatives["G[3]"]["S"] == pytest.approx(change[LAYERS + 2], rel=1e-6)
    assert found.signs["G[3]"]["g"] == "0"


def test_the_cycle_of_a_column_has_its_period_and_multiplier(steady):
    found = steady.with_params(S=1.5, g=0.1).attractor()
    start = np.array([found.y[steady.states.index(f"{name}[{i + 1}]")] for name in "PG" for i in range(LAYERS)])

    times, lap = np.linspace(0, found.period, 201), np.eye(2 * LAYERS)
    run = solve_ivp(lake, times[[0, -1]], start, "LSODA", times, args=(1.5,), rtol=1e-9, atol=1e-12)
    for y in run.y.T[1::2]:
        lap = expm(times[2] * jacobian(y, 1.5)) @ lap
    assert found.kind == "cycle" and run.y[:, -1] == pytest.approx(start, rel=1e-5)
    assert found.multipliers[:2] == pytest.approx(np.sort(np.abs(np.linalg.eigvals(lap)))[:-3:-1], abs=5e-3)


def test_a_seasonal_column_gives_an_invader_its_floquet_exponent():
    found = stoichc.loads(LAKE).with_params(a=0.9, S=0.3).attractor()
    times = np.linspace(0, 50, 401)
    run = solve_ivp(
        lake, (0, 250), np.repeat([0.2, 0], LAYERS), "LSODA", 200 + times[1::2], args=(0.3, 0.9), rtol=1e-9, atol=1e-12
    )
    lap = np.eye(LAYERS)
    for plant in run.y[:LAYERS].T:
        lap = expm(0.25 * (MIXING + np.diag(0.5 * plant / (0.5 + plant) - 0.15))) @ lap
    assert (found.kind, found.period) == ("cycle", pytest.approx(50))
    assert found.invasion["G"] == pytest.approx(np.log(np.abs(np.linalg.eigvals(lap)).max()) / 50, abs=1e-5)


def test_a_sinking_population_invades_where_the_closed_form_says():
    model = stoichc.loads(
        "param r = 0.5 range 0.1..1\ncolumn z = 0..10 { layers 400; mixing 1 }\n"
        "producer P = 0.1 { growth r - P; sinks 0.8; surface 0; bottom 0 }"
    )
    [found] = model.thresholds("r", steps=6, from_run=True).thresholds
    assert (found.description, found.at) == ("P invades", pytest.approx(0.8**2 / 4 + np.pi**2 / 100, rel=1e-4))


def test_an_invader_with_a_mixing_quota_grows_as_a_trace_of_it_does():
    model = stoichc.load("droop_column", sizes={"z": 30}).with_params(S=0.02)
    rate = model.attractor({"A": 0, "G": 0}).invasion["A"]
    run = model.simulate(400, [300, 400], {"A": 1e-80, "G": 0}, rtol=1e-9)
    assert rate == pytest.approx(np.diff(np.log(run["A"].sum(axis=1)))[0] / 100, rel=1e-5)


def test_what_needs_every_equilibrium_is_refused_at_once():
    model = stoichc.load("huisman2006")
    for ask in (model.equilibria, model.assembly, model.isoclines, model.formulas):
        with pytest.raises(stoichc.InputError, match="--from-run"):
            ask()
