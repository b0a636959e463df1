import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc
from tests import by_hand

LORENZ = """state x = 1; state y = 1; state z = 1
d/dt x = 10 * (y - x); d/dt y = x * (28 - z) - y; d/dt z = x * y - 8 / 3 * z"""


def test_rosenzweig_macarthur():
    model = stoichc.load("rosenzweig_macarthur")
    cycle = model.attractor()
    assert (cycle.kind, cycle.present) == ("cycle", ("n", "p"))
    assert [cycle.period, *cycle.multipliers] == pytest.approx([13.07810, 1, 0.19997], abs=5e-6)
    steady = model.with_params(k=2.99).attractor()
    assert (steady.kind, steady.y) == ("equilibrium", pytest.approx([1, 2 * (1 - 1 / 2.99)]))
    lost = model.with_params(k=0.5).attractor()
    assert (lost.present, lost.invasion) == (("n",), pytest.approx({"p": -1 / 3}))
    assert "could invade" in model.attractor({"p": 0}).summary


def test_chaos():
    lorenz = stoichc.loads(LORENZ).attractor()
    assert lorenz.kind == "chaos" and lorenz.lyapunov == pytest.approx([0.906, 0, -14.572], abs=0.015)
    assert lorenz.lyapunov.sum() == pytest.approx(-41 / 3, rel=1e-6) and (lorenz.lyapunov_error < 0.015).all()
    plankton = stoichc.load("huisman1999").attractor()
    assert (plankton.kind, len(plankton.present)) == ("chaos", 5)
    # 0.0202 +/- 0.0002 is from two nearby runs by RK4, to t = 600,000. Each processor samples another stretch of chaos.
    error = plankton.lyapunov_error[0]
    assert error < 0.004 and plankton.lyapunov[0] == pytest.approx(0.0202, abs=3 * error)


def test_a_cycle_across_a_kink_against_scipy():
    model = stoichc.load("hall2006_inedible", scenario="slow_uptake").without("G[1]", "AI").with_params(S=50)
    cycle = model.attractor()
    slopes = by_hand.rhs("hall2006_inedible", model.params)
    run = solve_ivp(
        slopes, (0, 5000), model.initial, "DOP853", rtol=1e-11, atol=1e-14, events=lambda t, y: slopes(t, y)[0]
    )
    turns, biomass = run.t_events[0], run.y_events[0][:, 0]
    assert cycle.kind == "cycle" and cycle.period == pytest.approx(turns[-1] - turns[-3], rel=1e-6)
    assert [cycle.minimum["AE"], cycle.maximum["AE"]] == pytest.approx(sorted(biomass[-2:]), rel=1e-6)
    gaps = np.diff(biomass[::2])
    assert cycle.multipliers[1].real == pytest.approx(gaps[-120] / gaps[-121], rel=1e-2)


def test_closed_forms_with_forcing_events_and_jumps():
    forced = stoichc.loads("state x = 0\nd/dt x = sin(t) - x / 4").attractor()
    assert [forced.period, *forced.multipliers, forced.maximum["x"]] == pytest.approx(
        [2 * np.pi, np.exp(-np.pi / 2), 4 / 17**0.5]
    )
    # A logistic population that is halved every 2: 1 / A is linear, with the multiplier 2 exp(-2).
    pulsed = stoichc.loads("species A = 1 { growth 1 - A }\nevent every 2 { A = A / 2 }").attractor()
    assert [pulsed.period, *pulsed.multipliers, pulsed.mean["A"]] == pytest.approx([2, 2 / np.e**2, 1 - np.log(2) / 2])
    # A reset that depends on the state: y is halved and raised at each, and decays in between.
    reset = stoichc.loads(
        "state x = 0; state y = 0\nd/dt x = 2 - x; d/dt y = -y\nevent when x > 1 { x = 0; y = y / 2 + 1 }"
    ).attractor()
    assert [reset.period, *reset.multipliers, reset.maximum["y"]] == pytest.approx([np.log(2), 1, 0.25, 4 / 3])
    # A clock whose rate jumps, which drives a decaying y.
    jumping = stoichc.loads(
        """state x = 1; state v = 0; let r = sqrt(x^2 + v^2); let w = if x > 0 then 1 else 2
        d/dt x = (1 - r) * x / 10 - w * v; d/dt v = (1 - r) * v / 10 + w * x"""
    ).attractor({"x": 2})
    assert [jumping.period, *jumping.multipliers] == pytest.approx([1.5 * np.pi, 1, np.exp(-0.15 * np.pi)])


def test_extinction_is_decided_by_the_rate_with_events_counted():
    harvested = stoichc.loads("species A = 1 { growth 1 - A }\nevent every 1 { A = A / 4 }").attractor()
    assert (harvested.kind, harvested.present, harvested.invasion) == (
        "equilibrium",
        (),
        pytest.approx({"A": 1 - np.log(4)}),
    )
    # Each winter takes it down to 1e-174, and each summer brings it back.
    seasonal = stoichc.loads("species A = 1 { growth 0.01 + 2 * sin(t / 100) - A }").attractor()
    assert (seasonal.kind, seasonal.present) == ("cycle", ("A",)) and seasonal.minimum["A"] < 1e-150
    assert seasonal.mean["A"] == pytest.approx(0.01, rel=1e-5)
    late = stoichc.loads("species A = 1 { growth 1 - A }\nspecies B = 1e-200 { growth 1e-3 - B }").attractor()
    assert late.y == pytest.approx([1, 1e-3])


def test_an_absent_species_quota_follows_the_cycle():
    found = stoichc.loads(
        """nutrient N
        species A = 0 { quota N dynamic Q = 1 uptake 1 + sin(t) / 2; growth 1 - 1 / Q }
        state x = 0; d/dt x = sin(t) - x"""
    ).attractor()
    # Q = 2 + sin(t - pi / 4) / sqrt(8), and the mean of 1 / (a + b sin) is 1 / sqrt(a^2 - b^2).
    assert found.invasion == pytest.approx({"A": 1 - 1 / np.sqrt(4 - 1 / 8)})


@pytest.mark.parametrize(
    "text",
    [
        "species x = 2 { growth 1 - y }\nspecies y = 1 { growth x - 1 }",
        "state x = 0\nd/dt x = sin(t) + sin(sqrt(2) * t) - x",
        """set S = 1..3
        species n[i in S] = i / 4 { growth 1 - n[i] - 0.5 * n[mod(i, 3) + 1] - 1.8 * n[mod(i + 1, 3) + 1] }""",
    ],
    ids=["centre", "quasi-periodic", "heteroclinic"],
)
def test_what_is_none_of_the_three_is_undecided(text):
    assert stoichc.loads(text).attractor().kind == "undecided"


def test_a_grazing_centre_is_no_attracting_cycle_and_a_late_change_counts():
    assert "neutral" in stoichc.load("hall2004_quota").with_params(S=25).attractor().summary
    changed = stoichc.loads("state x = 0\nd/dt x = (if t > 5000 then 2 else 1) - x").attractor()
    assert (changed.kind, changed.y) == ("equilibrium", pytest.approx([2]))


def test_run_and_assembly_use_the_cycle(cli):
    assert (
        "No equilibrium is stable. The run settles on a cycle of period 13.0781"
        in cli("run", "rosenzweig_macarthur")[1]
    )
    text = stoichc.bundled()["rosenzweig_macarthur"].read_text() + "species z = 0 { growth n - 1.2 - z }"
    graph = stoichc.loads(text).assembly()
    # z could not invade the equilibrium, where n = 1, but the cycle's mean of n is higher.
    swinging = [c for c in graph.communities if c.kind == "cycle"]
    assert [c.present for c in swinging] == [("n", "p"), ("n", "p", "z")] and swinging[0].invasion["z"] > 0
    assert [graph.communities[place] for place in graph.end_states] == swinging[1:]


@pytest.mark.usefixtures("without_lanes")
def test_a_map_with_attractors():
    model = stoichc.loads(LORENZ.replace("28", "r").replace("10 *", "s *") + "\nparam r = 28; param s = 10")
    result = model.outcome_map({"r": [10, 28, 350], "s": [10]}, attractors=True)
    assert [region["attractor"] and region["attractor"]["kind"] for region in result.regions] == [
        None,
        "chaos",
        "cycle",
    ]
    assert result.outcomes(1, 0) == [] and result["z"][1, 0] == pytest.approx(23.55, abs=0.2)


@pytest.mark.parametrize(
    "command",
    [
        "attractor loladze2000",
        "attractor hall2004_base",
        "attractor hall2004_seasonal --log",
        "map loladze2000 --vary K=0.1:2:12 --vary P=0.02:0.04:4 --attractors",
    ],
)
def test_commands(cli, command):
    status, out, _ = cli(*command.split(), "--out", "a.png", "--out", "a.csv", "--out", "a.json")
    assert status == 0 and max(map(len, out.splitlines())) <= 80


def test_chaos_in_many_states_has_its_whole_spectrum():
    """Lorenz's ring of 1996, whose exponents add up to the trace of its Jacobian."""
    found = stoichc.loads("""
        set S = 0..19; state x[i in S] = 8 + sin(i * i)
        d/dt x[i in S] = (x[mod(i + 1, 20)] - x[mod(i - 2, 20)]) * x[mod(i - 1, 20)] - x[i] + 8
    """).attractor()
    assert found.kind == "chaos" and len(found.lyapunov) == 20 and found.lyapunov.sum() == pytest.approx(-20, abs=0.2)
