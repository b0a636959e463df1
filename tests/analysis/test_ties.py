"""No order, label, verdict or printed table may depend on round-off."""

import re

import numpy as np
import pytest

import stoichc
from stoichc.analysis.ties import in_order, leading_first, ranks
from stoichc.numerals import numeral

pytestmark = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")

SYMMETRIC = {
    "patches": "set I = 1..2; param a = 0.3; param b = 0.3; param D = 0.01; state x[I] = 1 range 0..2\n"
    "d/dt x[i in I] = x[i] * (1 - x[i]) * (x[i] - (if i == 1 then a else b)) + D * (x[3 - i] - x[i])",
    "a saddle with no trace": "param a = 0.3; param b = 0.3; state x = 1; state y = 1\n"
    "d/dt x = a * x + y - 1; d/dt y = x - b * y",
    "a repeated eigenvalue": "param a = 0.6; param b = 0.09; state x = 1; state y = 1\n"
    "d/dt x = y; d/dt y = a * y - b * (x - 1)",
    "equal invaders": "param a = 0.7; param b = 0.7; species A { growth 1 - A }\n"
    "species B { growth a - A - B }; species C { growth b - A - C }",
}


def nudged(model, seed):
    """The same model as another processor's round-off would have it."""
    factors = 1 + 2.3e-16 * np.random.default_rng(seed).integers(-2, 3, len(model.params))
    return model.with_params(dict(zip(model.params, factors * list(model.params.values()), strict=True)))


def text(result):
    return re.sub(r"[\d,]+ starts", "starts", repr(result))


def test_ties_share_a_rank_and_keep_their_order():
    assert ranks([0.72 + 1e-16, np.inf, 0.72, 0.1, np.nan, np.inf]).tolist() == [1, 2, 1, 0, 3, 2]
    rows = {"a": (1 + 2e-16, 2), "b": (1, 3), "c": (1, 2), "d": (0.5, 9)}
    assert in_order(rows, rows.get) == ["d", "a", "c", "b"]


@pytest.mark.parametrize("error", [-1e-16, 1e-16])
def test_a_real_eigenvalue_leads_a_pair_that_it_ties_with(error):
    values = np.array([0.25 - 1j, 0.25 + error, 0.25 + 1j, -1])
    assert leading_first(values, values.real).imag.tolist() == [0, 1, -1, 0]


def test_a_value_halfway_between_two_numerals_always_takes_the_same():
    assert {numeral(0.01171875 * (1 + way * 1e-15)) for way in (-1, 0, 1)} == {"0.0117188"}


@pytest.mark.parametrize("name", SYMMETRIC)
def test_equilibria_of_symmetric_models(name):
    model = stoichc.loads(SYMMETRIC[name])
    assert len({text(nudged(model, seed).equilibria()) for seed in range(8)}) == 1


@pytest.mark.parametrize("name", ["hall2004_quota", "hall2006_inedible", "hall2007_chain", "herbivore_one_resource"])
@pytest.mark.parametrize("analysis", ["equilibria", "assembly", "sensitivity"])
def test_tables_of_bundled_specs(name, analysis):
    model = stoichc.load(name)
    assert len({text(getattr(nudged(model, seed), analysis)()) for seed in range(4)}) == 1


def test_communities_with_equal_free_nutrient_rank_smallest_first():
    graph = stoichc.load("hall2006_inedible").with_params(L=500).assembly()
    # Wherever AI lives, R = mI / (uI BI).
    tied = [place for place in graph.ranking["R"] if "AI" in graph.communities[place].present]
    assert [graph.communities[place].values["R"] for place in tied] == pytest.approx([0.72] * len(tied))
    assert len(tied) > 1 and tied == sorted(tied)


def test_thresholds_that_fall_together():
    model = stoichc.loads("param K = 1\n" + SYMMETRIC["equal invaders"].replace("1 - A }", "K - A }"))
    diagrams = [nudged(model, seed).thresholds("K", 0.1, 2) for seed in range(4)]
    assert len({repr(diagram) for diagram in diagrams}) == 1
    assert "K = 0.7: B is displaced; C is displaced" in repr(diagrams[0])
    assert len({tuple(branch.present for branch in diagram.branches) for diagram in diagrams}) == 1


def test_a_run_of_a_round_length_stays_so():
    model = stoichc.loads("param k = 0.15; state x = 1; d/dt x = 1 - k * x")
    assert {nudged(model, seed).run().simulation.t[-1] for seed in range(8)} == {200}
