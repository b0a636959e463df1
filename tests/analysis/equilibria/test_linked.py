"""Linked species as one population, against NumPy and SciPy on equations written by hand."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import stoichc

STAGES = """
param K = 2 range 0..5; param m = 0.2; param b = 0.5; param d = 1.4
producer x = 0.5 { growth 1 - x / K }
grazer J = 0.1 { eats x at 0.8 / (1 + x); loss 0.06; becomes A at m }
grazer A = 0.1 { eats x at 0.8 / (1 + x); loss 0.08; births J at b * x / (1 + x) }
"""
CLONES = """
param S = 2; param m = 0.05; param back = 0
state R = 1 range 0..100
d/dt R = S - R - R * (C1 + 0.7 * C2)
species C1 = 0.1 { growth R; loss 0.5 + m; supply back * C2 }
species C2 = 0.1 { growth 0.7 * R; loss 0.5 + back; supply m * C1 }
"""
DROOP = """
param S = 2 range 0..5; param m = 0.2
nutrient N { free R = 1; inflow 0.3 * S; outflow 0.3 }
species A = 0.1 { quota N dynamic QA = 1 uptake R / (1 + R); growth 1 - 0.5 / QA; washout 0.3; becomes B at m }
species B = 0.1 { quota N dynamic QB = 1 uptake 0; washout 0.1; becomes A at 0.1 }
"""


def leading(matrix):
    return np.linalg.eigvals(matrix).real.max()


def stage_rate(x, m=0.2):
    return leading([[-0.06 - m, 0.5 * x / (1 + x)], [m, -0.08]])


def droop_slopes(free, z, m=0.2):
    """Of biomasses and held nutrient, in which nothing mixes."""
    a, b, held_a, held_b = z
    biomasses = [a - 0.5 * a * a / held_a - (0.3 + m) * a + 0.1 * b, m * a - 0.2 * b]
    return np.array([*biomasses, free / (1 + free) * a - (0.3 + m) * held_a + 0.1 * held_b, m * held_a - 0.2 * held_b])


def droop_rate(free, m=0.2):
    """With the two quotas, from a long run."""

    def relative(_, z):
        slopes = droop_slopes(free, z, m)
        return slopes - slopes[0] * z / z[0]

    a, b, held_a, held_b = end = solve_ivp(relative, (0, 400), np.ones(4), "LSODA", rtol=1e-12).y[:, -1]
    return droop_slopes(free, end, m)[0] / a, held_a / a, held_b / b


def by_present(found):
    return {" ".join(one.present): one for one in found}


def test_stages_have_one_invasion_rate_even_where_no_food_links_them():
    found = stoichc.loads(STAGES).equilibria()
    empty, alone, _ = found
    assert found.search["proved"] and list(by_present(found)) == ["", "x", "x J A"]
    assert empty.invasion == pytest.approx({"x": 1, "J": -0.08, "A": -0.08})
    assert alone.invasion == pytest.approx(dict.fromkeys("JA", stage_rate(2)), rel=1e-12)


def test_a_stage_can_be_left_out():
    model = stoichc.loads(STAGES)
    assert model.without("J").equilibria()[-1].invasion == {"A": -0.08}
    assert model.without("A").equilibria()[-1].invasion == pytest.approx({"J": -0.26})


def test_a_populations_entry_is_a_proved_invasion_threshold():
    found = stoichc.loads(STAGES).thresholds("K", 0.1, 1, steps=30)
    [entry] = found.thresholds
    assert (entry.kind, entry.subject, entry.present, entry.description) == ("invasion", "J", ("x",), "J and A invade")
    assert entry.at == pytest.approx(brentq(stage_rate, 0.1, 1, xtol=1e-14), rel=1e-9)
    assert found.search["proved"] and [i.outcomes[0].present for i in found.intervals] == [("x",), ("x", "J", "A")]


def test_stages_assemble_together():
    graph = stoichc.loads(STAGES).with_params(K=1).assembly()
    assert [(edge.invader, edge.rate) for edge in graph.edges[1:]] == [(n, pytest.approx(stage_rate(1))) for n in "JA"]
    assert {graph.communities[edge.target].present for edge in graph.edges[1:]} == {("x", "J", "A")}


def test_stages_linked_by_hand_through_switches():
    model = stoichc.load(Path(__file__).parents[2] / "data/large/stagepred.stoich")
    young, adult = 10 / 3 - 1, 5 / 3 - 1
    maturing = (young - 0.015) / (1 - 0.1 ** (1 - 0.015 / young))
    rate = leading([[young - maturing - 0.015, adult], [maturing, -0.015]])
    assert model.attractor(init={"J": 0, "A": 0}).invasion == pytest.approx({"J": rate, "A": rate, "P": -0.3})


def test_clones_are_one_population_only_if_they_mutate_both_ways():
    model = stoichc.loads(CLONES)
    one_way, both = (by_present(model.with_params(back=back).equilibria()) for back in (0, 0.01))
    assert list(one_way) == ["", "C2", "C1 C2"] and list(both) == ["", "C1 C2"]
    assert one_way[""].invasion == pytest.approx({"C1": 1.45, "C2": 0.9})
    assert one_way["C2"].invasion == pytest.approx({"C1": 0.5 / 0.7 - 0.55})
    assert both[""].invasion == pytest.approx(dict.fromkeys(["C1", "C2"], leading([[1.45, 0.01], [0.05, 0.89]])))
    assert list(by_present(model.with_params(m=0).equilibria())) == ["", "C1", "C2"]


def test_a_link_that_is_0_at_first_counts_along_its_own_parameter():
    found = stoichc.loads(CLONES).with_params(m=0).thresholds("m", 0, 1, steps=20)
    assert [(t.description, t.at) for t in found.thresholds] == [("C1 is displaced", pytest.approx(0.5 / 0.7 - 0.5))]
    assert [i.outcomes[0].present for i in found.intervals] == [("C1", "C2"), ("C2",)]


def test_a_seed_bank_with_a_quota_grows_by_its_composition_and_quotas():
    found = stoichc.loads(DROOP).equilibria()
    rate, *quotas = droop_rate(2)
    assert found.search["proved"] and found[0].invasion == pytest.approx(dict.fromkeys("AB", rate), rel=1e-8)
    assert [found[0]["QA"], found[0]["QB"]] == pytest.approx(quotas, rel=1e-8)
    assert droop_rate(found[1]["R"])[0] == pytest.approx(0, abs=1e-8)


def test_a_map_of_a_seed_bank():
    supplies, rates = [0.2, 0.6, 1.0], [0.05, 0.9]
    grid = stoichc.loads(DROOP).outcome_map({"S": supplies, "m": rates})
    assert (grid["A"] > 0).tolist() == [[droop_rate(free, m)[0] > 0 for m in rates] for free in supplies]


@pytest.mark.filterwarnings("ignore:the rates have no Jacobian")
def test_two_sexes_grow_by_their_ratio():
    [empty, _] = stoichc.loads(
        """species F = 1 { loss 0.2 + F; supply F * M / (F + M) }
           species M = 1 { loss 0.4 + M; supply F * M / (F + M) }"""
    ).equilibria()
    # With B births, F = B / (rate + 0.2) and M = B / (rate + 0.4), so 1 = 2 rate + 0.6.
    assert empty.invasion == pytest.approx({"F": 0.2, "M": 0.2}) and empty.stability == "unstable"


def test_a_rare_population_keeps_a_relative_error_and_is_seen_to_die_out():
    model = stoichc.loads(STAGES).with_params(K=0.1)
    run = model.simulate(until=4000)
    assert run["A"][-1] < 1e-60
    assert np.log(run["A"][-1] / run["A"][-101]) / (run.t[-1] - run.t[-101]) == pytest.approx(stage_rate(0.1), rel=1e-6)
    found = model.attractor()
    assert found.present == ("x",) and found.invasion == pytest.approx(dict.fromkeys("JA", stage_rate(0.1)))


@pytest.mark.parametrize(("births", "error"), [("A", 1e-8), ("(1 - exp(-A))", 1e-5)])
def test_on_a_cycle_the_rate_is_a_floquet_exponent(births, error):
    found = stoichc.loads(
        f"""species J = 1 {{ loss 0.3; becomes A at 0.2; supply 0.5 * x * {births} }}
           species A = 1 {{ loss 0.3 + A }}
           state x = 1; d/dt x = 1 + 0.9 * sin(t / 3) - x"""
    ).attractor()

    def slopes(t, z):
        x = 1 + 0.9 * (9 * np.sin(t / 3) - 3 * np.cos(t / 3)) / 10
        return (np.array([[-0.5, 0.5 * x], [0.2, -0.3]]) @ z.reshape(2, 2)).ravel()

    ends = solve_ivp(slopes, (0, 6 * np.pi), np.eye(2).ravel(), "DOP853", rtol=1e-11, atol=1e-15).y[:, -1]
    rate = np.log(leading(ends.reshape(2, 2))) / (6 * np.pi)
    assert (found.kind, found.present) == ("cycle", ())
    assert found.invasion == pytest.approx(dict.fromkeys("JA", rate), rel=error)


def test_a_seed_bank_is_seen_to_die_out_on_a_cycle():
    found = stoichc.loads(DROOP.replace("0.3 * S", "0.09 * (1 + 0.8 * sin(t / 2))")).attractor()

    def slopes(t, z):
        return [0.09 * (1 + 0.8 * np.sin(t / 2)) - 0.3 * z[0], *droop_slopes(z[0], z[1:])]

    laps = 4 * np.pi * np.array([15, 16])
    before, after = solve_ivp(slopes, (0, laps[1]), np.ones(5), "DOP853", laps, rtol=1e-10, atol=1e-99).y[1]
    assert found.present == ()
    assert found.invasion == pytest.approx(dict.fromkeys("AB", np.log(after / before) / (4 * np.pi)))


def test_isoclines_refuse_linked_grazers():
    with pytest.raises(stoichc.InputError, match="`J` and `A` have a supply"):
        stoichc.loads(STAGES).isoclines()


def test_stiff_steps_do_not_seed_absent_stages():
    model = stoichc.loads(
        "column z = 0..10 { layers 3; mixing 1 }\nnutrient P { free R = 1; bottom 1 }\n"
        "producer B = 0 { quota P dynamic Q = 0.2 uptake 0.2 * R / (0.5 + R); "
        "growth (1 - 0.1 / Q) * exp(-0.1 * z); washout 0.3 }"
    )
    found = model.attractor()
    assert [found.mean[f"B[{layer}]"] for layer in (1, 2, 3)] == [0, 0, 0]
