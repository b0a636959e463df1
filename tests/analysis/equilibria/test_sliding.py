"""Rest states on jumps, in every analysis. The expected values are by hand."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

pytestmark = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")

SLIDE = Path(__file__).parents[2] / "data" / "runs" / "slide.stoich"
HARVESTED = """param h = 1; param ET = 0.8; param K = 3; param crowding = 0.3
let effort = if N > ET then h else 0
species N = 0.3 { growth 1 - N / K; loss effort }
species P = 0.2 { eats N at 1 / (1 + N); growth N / (1 + N) - 0.3 - crowding * P }"""


def on_the_threshold(ET, K=3):
    """The predators, and the mean effort that holds the prey there."""
    P = (ET / (1 + ET) - 0.3) / 0.3
    return P, 1 - ET / K - P / (1 + ET)


def test_a_threshold_harvest_rests_on_its_threshold():
    model = stoichc.load(SLIDE)
    with pytest.warns(stoichc.StoichWarning, match="slides on the switch in `N`"):
        found = model.equilibria()
    assert found.search["proved"] and [e.y.tolist() for e in found] == [[0], [0.5]]
    assert (found[1].stability, found[1].sliding, found[1].limitation) == ("stable", ("N",), {"N": "sliding"})
    assert model.run().summary == "N persists alone, sliding on the switch in N."
    diagram = model.thresholds("h")
    assert diagram.search["proved"] and [t.at for t in diagram.thresholds] == pytest.approx([0.5], rel=1e-9)
    assert [[e.sliding for e in interval.outcomes] for interval in diagram.intervals] == [[()], [("N",)]]


def test_its_eigenvalues_values_and_derivatives_are_those_of_the_sliding_motion():
    model = stoichc.loads(HARVESTED)
    [rest] = model.equilibria().outcomes
    P, effort = on_the_threshold(0.8)
    assert [rest["N"], rest["P"], rest["effort"]] == pytest.approx([0.8, P, effort], rel=1e-12)
    assert rest.eigenvalues == pytest.approx([-0.3 * P], rel=1e-10)
    derivatives = rest.sensitivity().derivatives
    by_hand = np.subtract(on_the_threshold(0.8 + 1e-6), on_the_threshold(0.8 - 1e-6)) / 2e-6
    assert [derivatives[name]["ET"] for name in ("N", "P", "effort")] == pytest.approx([1, *by_hand], rel=1e-7)
    assert derivatives["P"]["h"] == 0
    settled = model.attractor()
    assert settled.mean["effort"] == pytest.approx(effort) and settled.lyapunov == pytest.approx([-0.3 * P, -np.inf])


def test_a_map_has_them():
    h, ET = np.linspace(0.05, 1, 40), np.linspace(0.5, 1.1, 31)
    outcomes = stoichc.loads(HARVESTED).outcome_map({"h": h, "ET": ET})
    effort = on_the_threshold(ET)[1]
    sliding = np.array([r["outcomes"][0]["limitation"]["effort"] == "sliding" for r in outcomes.regions])
    assert (sliding[outcomes.region] == (h[:, None] > effort)).all()
    assert outcomes["effort"] == pytest.approx(np.minimum(h[:, None], effort), rel=1e-7)
    assert outcomes.outcomes(-1, 0)[0].sliding == ("effort",)


def test_a_cycle_that_slides_for_part_of_its_lap():
    model = stoichc.loads(HARVESTED).with_params(h=3, ET=2, K=5, crowding=0)
    # It leaves N = 2 where no harvest is needed, at P = 1.8, comes back, and slides while P grows at 2 / 3 - 0.3.
    back = lambda t, y: y[0] - 2  # noqa: E731
    back.terminal, back.direction = True, 1
    slopes = lambda t, y: y * [1 - y[0] / 5 - y[1] / (1 + y[0]), y[0] / (1 + y[0]) - 0.3]  # noqa: E731
    lap = solve_ivp(slopes, (0, 200), [2 - 1e-13, 1.8], "DOP853", events=back, rtol=1e-12, atol=1e-30)
    cycle = model.attractor()
    assert cycle.period == pytest.approx(lap.t[-1] + np.log(1.8 / lap.y[1, -1]) / (2 / 3 - 0.3), rel=1e-7)
    assert np.abs(cycle.multipliers) == pytest.approx([1, 0], abs=1e-7)


def test_an_attractor_is_judged_away_from_the_jumps():
    text = """species N = 2 {{ growth 1 - N / {}; loss if N > {} then {} else 0 }}
    species P = 1 {{ eats N at {a} / (1 + N); growth 0.6 * {a} * N / (1 + N); loss {}; loss if {} then {} else 0 }}"""
    cycle = stoichc.loads(text.format(8.64, 3.74, 0.99, 0.17, "P > 2.56", 0.51, a=1.46)).attractor()
    assert cycle.kind == "cycle" and np.abs(cycle.multipliers) == pytest.approx([1, 0], abs=1e-6)
    rest = stoichc.loads(text.format(9.86, 3.61, 1.2, 0.15, "P + 0.3 * N > 2.55", 1.9, a=1.72)).attractor()
    assert rest.kind == "equilibrium" and rest.y == pytest.approx([3.61, 2.55 - 0.3 * 3.61])


def test_a_threshold_lets_two_competitors_share_one_resource():
    model = stoichc.loads(
        """nutrient N { total 5; free R }
        species A { quota N fixed 1; growth R; loss if A > 2 then 4 else 0.5 }
        species B { quota N fixed 1; growth R; loss 1 }"""
    )
    found = model.equilibria()
    assert found.search["proved"] and [e.y.tolist() for e in found.outcomes] == [pytest.approx([2, 2])]
    assert found.outcomes[0].eigenvalues == pytest.approx([-2])


@pytest.mark.parametrize(
    ("text", "rests"),
    [
        ("state x range -1..9; d/dt x = 1.5 - floor(x)", [[2]]),
        ("state x = 1; state y = 1; d/dt x = y / 2 - (x > 0) + (x < 0); d/dt y = 1 - y", [[0, 1]]),
        (
            """state S = 0.9 range 0..9; state I = 0.1 range 0..9; let flow = 2 * S * I - (0.5 + 3 * (I > 0.2)) * I
            d/dt S = -flow; d/dt I = flow""",
            [[0.8, 0.2]],
        ),
        ("set I = 1..2\nspecies N[i in I] { growth 1 - N[1] - N[2]; loss 2 * (N[i] > i / 10) }", [[0.1, 0.2]]),
    ],
    ids=["floor", "sign", "total", "two switches"],
)
def test_other_kinds_of_jump(text, rests):
    found = stoichc.loads(text).equilibria()
    assert found.search["proved"] and np.array([e.y for e in found.outcomes]) == pytest.approx(np.array(rests))


@pytest.mark.parametrize(
    "text",
    [
        "species N { growth 0.2 - N + (N > 0.5) }",
        "param S = 1 range 0.1..5\nspecies N { growth (if S - N < 1 then S - N else 1) - 0.3 - N / 5 }",
    ],
    ids=["sides that push apart", "no jump at all"],
)
def test_a_switch_that_holds_nothing_adds_nothing(text):
    model = stoichc.loads(text)
    found = model.equilibria()
    assert found.search["proved"] and not any(e.sliding for e in found)
    assert not model.params or model.thresholds("S").search["proved"]


def test_a_switch_that_acts_through_another_species_is_left_neutral():
    model = stoichc.loads(
        "species N = 1 { growth 1 - N / 3 }\nspecies P = 0.5 { eats N at 1; growth N / 2 - 0.4; loss (N < 1.5) / 2 }"
    )
    [rest] = model.equilibria().outcomes
    assert rest.y == pytest.approx([1.5, 0.5]) and rest.stability == "neutral"
    assert model.attractor().kind == "equilibrium"
