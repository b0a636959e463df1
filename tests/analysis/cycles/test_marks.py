"""What happens to cycles on their way, and the branches that split off."""

import numpy as np
import pytest

import stoichc
from stoichc.analysis import cycles
from stoichc.analysis.attractors import Orbit


def first_cycle(model, name, ends, at, y, period, forcing=None):
    setting = model._setting
    along = cycles.Along(setting, tuple(setting.parameter_places(name)), *ends, forcing)
    return cycles.cycle_near(along, at, Orbit(along.setting_at(at), np.array(y, float), np.ones(len(y))), period)


# On the unit circle, x^2 has a mean of 1/2.
BESIDE = stoichc.loads(
    """param p = 0; param turn = 0.37; param fast = 3; param split = 0
    state x = 1; state y = 0; state u = 0; state v = 0; state w = 0; species N = 0 { growth p - 1.6 * x^2 - N }
    let g = 1 - x^2 - y^2; let h = p - 0.6 * x^2 - u^2 - v^2
    d/dt x = g * x - y; d/dt y = g * y + x
    d/dt u = h * u - turn * v; d/dt v = (h - split) * v + turn * u; d/dt w = -fast * (w - x)"""
)


def beside(model):
    start = {"x": 1, "w": 0.9}
    y = [start.get(name, 0) for name in model._setting.names.states.all]
    return cycles.follow(first_cycle(model, "p", (0, 1), 0.1, y, 6.3))


@pytest.mark.parametrize("fast", [3, 1e4])
def test_a_torus_and_an_invasion(fast):
    branch = beside(BESIDE.with_params(fast=fast))
    assert [(mark.kind, mark.point.at) for mark in branch.marks] == [
        ("torus", pytest.approx(0.3, abs=1e-7)),
        ("invasion", pytest.approx(0.8, abs=1e-8)),
    ]
    assert [piece.stability for piece in branch.pieces()] == ["stable", "unstable", "unstable"]
    for point in branch.points:
        rates = [point.at - 0.3, point.at - 0.3, -2, -fast]
        assert point.exponents == pytest.approx(2 * np.pi * np.array(rates), rel=1e-6, abs=1e-6)
    invaded = cycles.follow(cycles.invaded(branch.marks[1]))
    assert [end.kind for end in invaded.ends] == ["invasion", "edge"]
    place = BESIDE._setting.names.states.all.index("N")
    assert [p.summary.mean[place] for p in invaded.points] == pytest.approx(
        [p.at - 0.8 for p in invaded.points], abs=1e-7
    )
    back = cycles.follow(cycles.cycle_near(invaded.points[0].family.along, 1, invaded.points[-1].start, 2 * np.pi))
    assert (back.ends[0].kind, back.ends[0].at) == ("invasion", pytest.approx(0.8, abs=1e-7))
    assert invaded.holds(back.points[-5]) and not branch.holds(back.points[-5])


def test_a_pitchfork_has_two_arms():
    mark = beside(BESIDE.with_params(turn=0, split=2)).marks[0]
    assert (mark.kind, mark.point.at) == ("branch_point", pytest.approx(0.3, abs=1e-6))
    one, other = (cycles.follow(seed) for seed in cycles.switched(mark))
    place = BESIDE._setting.names.states.all.index("u")
    assert one.points[-1].summary.mean[place] == pytest.approx(-other.points[-1].summary.mean[place])
    assert not one.holds(other.points[-1])


def test_a_closed_branch():
    # Cycles lie on p^2 + (r^2 - 1)^2 = 1/4.
    result = stoichc.loads(
        """param p = 0; state x = 1.5; state y = 0; let g = 0.25 - p^2 - (x^2 + y^2 - 1)^2
        d/dt x = g * x - y; d/dt y = g * y + x"""
    ).thresholds("p", -1, 1.1, cycles=True)
    assert [threshold.at for threshold in result.thresholds] == pytest.approx([-0.5, 0.5], abs=1e-8)
    assert sorted((c.stability, *c.ends) for c in result.cycles) == [
        (stability, "cycle_fold", "cycle_fold") for stability in ("stable", "unstable")
    ]


PULSED = stoichc.loads(
    """param r = 0; param P = 1; param g = 1; param kept = 0.5
    species N = 0.5 { growth g * (1 - N) }
    event every P from 0.7 { N = kept * N * exp(r * (1 - N)) }"""
)


def test_events_that_move_with_the_parameter():
    # Halved every P, a population persists if P is above log 2.
    branch = cycles.follow(first_cycle(PULSED, "P", (0.3, 5), 2, [0.7], 2, lambda period: period))
    assert [(end.kind, end.at) for end in branch.ends] == [
        ("invasion", pytest.approx(np.log(2), abs=1e-7)),
        ("edge", 5),
    ]
    periods = np.array([point.at for point in branch.points])
    assert [point.exponents[0] for point in branch.points] == pytest.approx(np.log(2) - periods, abs=1e-6)
    [mark] = cycles.follow(first_cycle(PULSED, "kept", (0.1, 0.9), 0.2, [0], 1, lambda _: 1)).marks
    assert (mark.kind, mark.point.at) == ("invasion", pytest.approx(np.exp(-1), abs=1e-8))


def test_rickers_doublings():
    # May and Oster (1976), American Naturalist 110:573, give 2.000, 2.526 and 2.656.
    seed, found = first_cycle(PULSED.with_params(g=0, kept=1), "r", (1, 2.68), 1.5, [1], 1, lambda _: 1), []
    for _ in range(3):
        [mark] = cycles.follow(seed).marks
        seed = cycles.doubled(mark)
        found.append((mark.kind, round(mark.point.at, 3), mark.point.laps))
    assert found == [("period_doubling", 2, 1), ("period_doubling", 2.526, 2), ("period_doubling", 2.656, 4)]


HARVESTED = stoichc.loads(
    """param K = 4; param prey = 100; param own = 100
    producer x = 0.5 { growth 1 - x / K }
    grazer y = 0.2 {
      eats x at 1 / (1 + x); growth x / (1 + x)
      loss 0.5 + (if x > prey then 0.2 else 0) + (if y > own then 0.5 else 0)
    }"""
)


def test_a_branch_goes_on_past_the_touch_of_a_jump():
    [cycle] = HARVESTED.with_params(prey=2.5).thresholds("K", 2, 5, cycles=True).cycles
    assert cycle.ends == ("hopf", "edge") and cycle.stability == "stable"


@pytest.mark.filterwarnings("ignore:an equilibrium slides")
def test_a_cycle_that_slides_ends_at_a_fold_on_the_surface():
    # On y = 2 the prey rests where (1 - x / K)(1 + x) = 2, which has a double root at K = 3 + sqrt(8).
    result = HARVESTED.with_params(own=2).thresholds("K", 2, 8, cycles=True)
    [end] = [threshold for threshold in result.thresholds if threshold.kind == "saddle_node_on_cycle"]
    assert end.at == pytest.approx(3 + 8**0.5, abs=1e-7)


def test_a_cycle_that_a_run_goes_round_several_times_is_one_branch():
    # The food chain of Hastings and Powell (1991), which has one cycle of all three until that doubles.
    result = stoichc.loads(
        """param b = 3
        species X = 0.8 { growth 1 - X - 5 * Y / (1 + b * X) }
        species Y = 0.2 { growth 5 * X / (1 + b * X) - 0.1 * Z / (1 + 2 * Y) - 0.4 }
        species Z = 8 { growth 0.1 * Y / (1 + 2 * Y) - 0.01 }"""
    ).thresholds("b", 1, 2.32, cycles=True)
    assert [one.kind for one in result.thresholds] == ["hopf", "hopf", "period_doubling"]
