import numpy as np
import pytest

import stoichc
from tests import by_hand


@pytest.mark.parametrize("radius", [1e-2, 5e-6])
@pytest.mark.parametrize("height", [1e-2, 1e-5])
def test_a_small_closed_loop_is_found(radius, height):
    rate = f"(1 - ((x - 2) / {height})^2 - ((p - 0.3137) / {radius})^2) * (x - 7)"
    diagram = stoichc.loads(f"param p = 0.5; state x = 1; d/dt x = {rate}").thresholds("p", 0, 1)
    assert diagram.search["proved"] and [t.kind for t in diagram.thresholds] == ["fold", "fold"]
    assert [t.at - 0.3137 for t in diagram.thresholds] == pytest.approx([-radius, radius], rel=1e-4)
    assert [len(interval.outcomes) for interval in diagram.intervals] == [1, 2, 1]


@pytest.mark.parametrize("ends", [(0.001, 1e6), (1e-9, 1e12), (0, 1e12)])
def test_many_decades_lose_no_interval(ends):
    diagram = by_hand.hard("wide").thresholds("K", *ends)
    assert [t.at for t in diagram.thresholds] == pytest.approx([0.01, 0.03], rel=1e-7)
    assert [[e.present for e in i.outcomes] for i in diagram.intervals] == [[("N",)], [("N", "P")], []]


@pytest.mark.parametrize(("name", "along"), [("hall2004_quota", "S"), ("loladze2000", "K"), ("hall2006_inedible", "L")])
def test_published_gradients_are_proved(name, along):
    diagram = stoichc.load(name).thresholds(along)
    assert diagram.search == {"proved": True, "undecided": []} and "It is proved" in repr(diagram)


CHAIN = "param p = 1; species x { growth p - 1e-4 - x }; species y { growth x - 1e-4 - y }"


@pytest.mark.parametrize("ends", [(1e-6, 1e6), (0, 1e6), (-1000, 1000)])
def test_thresholds_far_below_the_states_typical_sizes(ends):
    diagram = stoichc.loads(CHAIN).thresholds("p", *ends)
    assert [(t.subject, t.at) for t in diagram.thresholds] == [("x", pytest.approx(1e-4)), ("y", pytest.approx(2e-4))]
    assert [[e.present for e in i.outcomes] for i in diagram.intervals] == [[()], [("x",)], [("x", "y")]]
    assert "x invades\n" in repr(diagram)


def test_an_end_at_0_hides_no_threshold():
    diagram = stoichc.loads("param p = 1; species x { growth p * (1 - p / 1e-7) - x }").thresholds("p", 0, 1000)
    assert [t.at for t in diagram.thresholds] == pytest.approx([1e-7]) and diagram.intervals[0].outcomes[0].present


def test_a_plain_state_that_leaves_0_changes_the_outcome():
    spec = "param b = 2; state S = 0.99 range 0..9; state I = 0.01 range 0..9\n"
    spec += "d/dt S = I - b * S * I; d/dt I = b * S * I - I"
    diagram = stoichc.loads(spec).thresholds("b", 0.1, 5)
    assert [(t.at, t.changes_outcome) for t in diagram.thresholds] == [(pytest.approx(1), True)]
    assert "with I at 0" in repr(diagram)


def test_a_pitchfork_at_0_is_one_threshold():
    diagram = stoichc.loads("param p = 1; state x; d/dt x = p * x - x^3").thresholds("p", -1, 1)
    assert len(diagram.thresholds) == 1 and [len(interval.outcomes) for interval in diagram.intervals] == [1, 2]


def test_branches_that_cross_are_not_claimed_and_states_are_told_apart():
    diagram = by_hand.hard("toggle").thresholds("S")
    crossings = [t.at for t in diagram.thresholds if t.kind == "branch"]
    doubts = [np.mean(doubt["within"]["S"]) for doubt in diagram.search["undecided"]]
    assert not diagram.search["proved"] and doubts == pytest.approx(crossings, rel=1e-5)
    lines = [line for line in repr(diagram).splitlines() if "| or" in line]
    assert len(set(lines)) == len(lines) == 5


def test_species_that_vanish_together_at_a_ratio_dependent_origin_invade_nothing():
    last = by_hand.hard("ratio").thresholds("a").thresholds[-1]
    assert (last.kind, last.present, last.at) == ("branch", (), pytest.approx(2))
