"""Extinction in finite time, sliding, and growth without bound."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import stoichc

RUNS = Path(__file__).parents[2] / "data" / "runs"
NATIVE = ("auto", "explicit", "rosenbrock")
quiet = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")


def dying_time(H):
    """The integral of 1 / (H - N + N^2) from 0 to 1."""
    root = math.sqrt(H - 0.25)
    return 2 * math.atan(0.5 / root) / root


@pytest.mark.parametrize("method", NATIVE)
@pytest.mark.parametrize("rtol", [1e-8, 1e-3])
def test_a_constant_harvest_ends_in_extinction(method, rtol):
    with pytest.warns(stoichc.StoichWarning, match=r"`N` dies out at t = 10\.[23]"):
        run = stoichc.load(RUNS / "harv.stoich").simulate(until=20, rtol=rtol, method=method)
    assert run.extinctions == {"N": pytest.approx(dying_time(0.3), rel=20 * rtol)}
    assert run.to_dict()["extinctions"] == run.extinctions
    assert run["N"][run.t < 10].all() and not run["N"][run.t > 10.5].any()


def test_extinction_in_sweeps_and_verdicts():
    model = stoichc.load(RUNS / "harv.stoich")
    with pytest.warns(stoichc.StoichWarning, match="in some runs, `N` dies out in finite time"):
        swept = model.sweep({"H": [0.09, 0.3]}, until=100)
    assert swept["N"] == pytest.approx([0.9, 0], abs=1e-8) and not swept.status.any()
    with pytest.warns(stoichc.StoichWarning, match="`N` dies out at t = 10.28826"):
        overview, found = model.run(), model.attractor()
    assert overview.summary == "Nothing persists." and overview.equilibria[0].eigenvalues.tolist() == [-np.inf]
    assert (found.kind, found.present, found.invasion) == ("equilibrium", (), {"N": -np.inf})


@quiet
def test_the_harvest_stops_with_the_species_and_budgets_hold():
    model = stoichc.loads(
        """nutrient P { free R = 1 }
        species N = 1 { quota P fixed 2; loss 0.5 / N }
        state catch = 0; d/dt catch = 0.5 / N * N
        event at 5 { N = 0.25 }"""
    )
    run = model.simulate(until=10)
    assert run.extinctions["N"] == pytest.approx(2, rel=1e-8)
    assert run.y[-1] == pytest.approx([3, 0, 1.25], abs=1e-7)


@quiet
@pytest.mark.parametrize("method", NATIVE)
def test_species_that_share_a_harvest_or_a_fate_die_out_together(method):
    shared = stoichc.loads("species N = 1 { loss 0.5 / (N + M) }; species M = 2 { loss 0.5 / (N + M) }")
    assert shared.simulate(until=7, method=method).extinctions == pytest.approx({"N": 6, "M": 6}, rel=1e-7)
    assert shared.attractor().summary == "The run settles at an equilibrium, where nothing persists."
    leslie = stoichc.loads("species N = 1 { loss 0.5 / N }; species P = 0.1 { growth 1 - P / N }")
    assert leslie.simulate(until=3, method=method).extinctions == pytest.approx({"N": 2, "P": 2}, rel=1e-7)


def test_a_harvest_that_saturates_however_steeply_never_quite_ends():
    run = stoichc.loads("species N = 1 { loss 0.5 / (1e-15 + N) }").simulate(until=1e4)
    assert not run.extinctions and run["N"][-1] == 0


@pytest.mark.parametrize("method", NATIVE)
@pytest.mark.parametrize("rtol", [1e-8, 1e-3])
def test_a_threshold_harvest_slides(method, rtol):
    with pytest.warns(stoichc.StoichWarning, match=r"from t = 2\.(19|20)\d*, the run slides along the switch in `N`"):
        run = stoichc.load(RUNS / "slide.stoich").simulate(until=20, rtol=rtol, method=method)
    assert run["N"] == pytest.approx(np.minimum(1 / (1 + 9 * np.exp(-run.t)), 0.5), rel=10 * rtol)
    assert run["N"][-1] == pytest.approx(0.5, rel=1e-14)


@quiet
@pytest.mark.parametrize("method", NATIVE)
def test_a_slide_ends_when_one_side_stops_pushing_and_values_are_blended(method):
    # Dry friction under a rising force: x is held at 0 from t = 1 until t = 3, and then x' = t - 3.
    model = stoichc.loads(
        """let friction = if x > 0 then 2 else -2
        state x = 2.5; d/dt x = t - 1 - friction
        state work = 0; d/dt work = friction^2"""
    )
    run = model.simulate(until=5, points=100, method=method)
    held, t = (run.t > 1) & (run.t < 3), run.t
    assert run["x"] == pytest.approx(np.where(held, 0, (t - 3) ** 2 / 2 - 2 * (t <= 1)), abs=1e-7)
    assert run["friction"] == pytest.approx(np.where(held, t - 1, 2), abs=1e-7)
    # Filippov blends whole rates. Blending the friction itself would give less.
    assert run["work"] == pytest.approx(4 * t, rel=1e-7)


@quiet
@pytest.mark.parametrize("method", NATIVE)
def test_sliding_on_a_circle_on_a_moving_threshold_and_on_several_switches(method):
    circle = stoichc.loads(
        """let pull = if x^2 + y^2 > 1 then -1 else 2
        state x = 1; state y = 0; d/dt x = pull * x - y; d/dt y = pull * y + x"""
    ).simulate(until=50, method=method)
    assert circle["x"] == pytest.approx(np.cos(circle.t), abs=1e-5) and circle["pull"] == pytest.approx(0, abs=1e-9)
    several = stoichc.loads(
        """set I = 1..3
        let limit[i in I] = i / 10 * (1 + 0.1 * sin(t))
        species N[i in I] = 0.05 { growth 1 - sum(j in I: N[j]) / 2; loss 2 * (N[i] > limit[i]) - (N[i] < limit[i]) }
        state alarms = 0; d/dt alarms = 0
        event when N[1] > limit[1] { alarms = alarms + 1 }
        event at 20 { N[2] = 0.01 }"""
    ).simulate(until=40, method=method)
    assert several["N"][-1] == pytest.approx(several["limit"][-1], rel=1e-10) and several["alarms"][-1] == 1


@quiet
def test_an_event_reads_the_blend():
    model = stoichc.loads(
        """let E = if N > 3 then 2 else 0
        species N = 2 { growth 1 - N / 10; loss E }
        state C = 0; d/dt C = 0; event at 10 { C = 1 + E * N }"""
    )
    assert model.simulate(until=20).y[-1] == pytest.approx([3, 3.1], rel=1e-9)


def test_sweeps_slide_and_say_so():
    h = np.linspace(0, 2, 12)
    with pytest.warns(stoichc.StoichWarning, match="some runs slide along the switch in `N`"):
        swept = stoichc.load(RUNS / "slide.stoich").sweep({"h": h}, until=100, window=10)
    assert [*swept["N"], *swept.mean["N"]] == pytest.approx([*np.maximum(1 - h, 0.5)] * 2, rel=1e-7)


@pytest.mark.parametrize("method", NATIVE)
def test_swings_that_spiral_in_on_a_switch_are_averaged(method):
    model = stoichc.loads(
        "species N = 1 { growth 1 - N / 3 }\nspecies P = 0.5 { eats N at 1; growth N / 2 - 0.4; loss (N < 1.5) / 2 }"
    )
    with pytest.warns(stoichc.StoichWarning, match="come ever faster, and are averaged out"):
        run = model.simulate(until=1000, method=method)
    assert run.y[-1] == pytest.approx([1.5, 0.5], rel=1e-9) and run.stats["steps"] < 20_000


def test_two_switches_that_gate_one_flux_are_refused():
    model = stoichc.loads(
        """let on = if x > 0 and y > 0 then 3 else 0
        state x = -1; state y = -1
        d/dt x = 1 - on - 2 * (x > 0); d/dt y = 1 - on - 2 * (y > 0)"""
    )
    with pytest.raises(stoichc.ComputationError, match=r"t = 1(\.0000\d*)?: it chatters on the switch in `on`"):
        model.simulate(until=5)


@pytest.mark.parametrize("name", ["slide", "harv"])
def test_scipy_refuses_what_it_cannot_follow(name):
    with pytest.raises(stoichc.ComputationError, match=r"LSODA cannot follow this run.*(slides|dies out)"):
        stoichc.load(RUNS / f"{name}.stoich").simulate(until=20, method="LSODA")


@pytest.mark.parametrize("method", ["LSODA", "BDF", "RK45", "DOP853"])
def test_scipy_is_right_by_a_pole_or_says_that_it_is_not(method):
    try:
        run = stoichc.load(RUNS / "batchc.stoich").with_params(K=1e-6).simulate(until=100, method=method)
    except stoichc.ComputationError as error:
        assert f"SciPy's {method}" in str(error) or "use the method auto" in str(error)
    else:
        assert run["X"][-1] == pytest.approx(5, rel=1e-6)


def test_growth_without_bound_is_named_early():
    model = stoichc.load(RUNS / "igp.stoich").with_params(a13=0)
    with pytest.raises(stoichc.ComputationError, match="`P` blows up, growing without bound"):
        model.simulate(until=1500)
    with pytest.warns(stoichc.StoichWarning, match=r"1 of 2 runs failed \(blew up\)"):
        assert model.sweep({"a31": [0.1, 0.01]}, until=1500).reasons == ["blew up", "done"]
    assert "P grows without bound" in model.run().summary


@quiet
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("nutrient N { free R = 1; inflow 1 }\nspecies A { quota N fixed 1; growth R / (1 + R) }", "A grows without"),
        ("nutrient N { free R = 1; inflow 1 }\nspecies A { quota N fixed 1; growth 0.2 }", "A grows without bound"),
        ("state x = 1; state v = 0; d/dt x = v; d/dt v = 0.001 * v - x", "x and v (grow without bound|kept growing)"),
        (
            "species A { growth 1 - A; loss 0.2 }\nstate catch = 0; d/dt catch = 0.2 * A",
            "`catch` grows without bound, by 0.16 per unit of time, while the other states come to rest",
        ),
    ],
)
def test_a_run_that_never_settles_names_what_grows(text, said):
    assert re.search(said, stoichc.loads(text).run().summary)


def test_a_tally_that_is_slow_to_stop_is_not_taken_for_growth():
    found = stoichc.loads("state S = 1; state C = 0; d/dt S = -1e-9 * S^2; d/dt C = 1e-9 * S^3").attractor()
    assert "without bound" not in found.summary
