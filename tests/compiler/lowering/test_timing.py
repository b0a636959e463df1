"""Events, against closed forms."""

import numpy as np
import pytest

import stoichc

METHODS = pytest.mark.parametrize("method", ["auto", "rosenbrock"])


@METHODS
def test_a_pulsed_harvest(method):
    model = stoichc.loads("param kept = 0.5\nspecies A = 1 { growth 0.2 }\nevent every 7 { A = kept * A }")
    run = model.simulate(until=70, points=71, method=method)
    assert run["A"] == pytest.approx(np.exp(0.2 * run.t) * 0.5 ** (run.t // 7), rel=1e-7)
    kept = np.array([0.1, 0.9])
    assert model.sweep({"kept": kept}, until=71, window=3, method=method)["A"] == pytest.approx(
        np.exp(14.2) * kept**10, rel=1e-7
    )


@METHODS
def test_a_harvest_at_a_threshold(method):
    run = stoichc.loads("species A = 10 { growth 1 }\nevent when A > 100 { A = 10 }").simulate(50, 101, method=method)
    assert run["A"] == pytest.approx(10 * np.exp(run.t % np.log(10)), rel=1e-6)


def test_times_orders_and_introductions():
    model = stoichc.loads(
        """set S = 1..2; param start = 0.3
        species G[S] = 0 { growth 1 }
        state a = 1; state b = 2; d/dt a = 0; d/dt b = 0
        event at 0 { a = b; b = a }
        event at 0.2, 0.25 { G[2] = G[2] + 1 }
        event every 0.1 from start { a = a + 1 }
        event when a > 3.5 { b = 10 * b }
        event when b > 0 { G[1] = 1 }"""
    )
    run = model.simulate(points=[0, 0.1, 0.3, 0.6])
    assert (run["a"].tolist(), run["b"].tolist()) == ([2, 2, 3, 6], [1, 1, 1, 10])
    assert run["G"][-1] == pytest.approx([np.exp(0.6), np.exp(0.4) + np.exp(0.35)])
    assert not model.without("G").simulate(1)["G"].any()


def test_events_keep_budgets_or_are_refused():
    species = "producer A = 4 { quota N dynamic Q = 0.5 uptake 0 }\n"
    for budget in ("{ total 10; free R }", "{ free R = 8 }"):
        text = f"nutrient N {budget}\n{species}param by = 0.5\nevent at 1 {{ A = by * A }}"
        assert stoichc.loads(text).simulate(2, 2)["R"].tolist() == [8, 9]
        with pytest.raises(stoichc.ComputationError, match="t = 1: the event on line 4 would overdraw"):
            stoichc.loads(text).with_params(by=6).simulate(2)
    assert (
        stoichc.loads(f"nutrient N {{ free R = 8 }}\n{species}event at 1 {{ A = 0; R = R }}").simulate(2)["R"][-1] == 8
    )
    with pytest.raises(stoichc.SpecError, match="would break that budget"):
        stoichc.loads(f"nutrient N {{ total 10; free R }}\n{species}event at 1 {{ R = 1 }}")


@pytest.mark.parametrize(
    "text",
    [
        "state x = 0; d/dt x = 1\nevent when x > 1 { x = 1 }",
        "state x = 1; state v = 0; d/dt x = v; d/dt v = -10\nevent when x < 0 { v = -0.5 * v }",
        "state x = 0; d/dt x = 1\nevent when x > 1 { x = -2 }\nevent when x < -1 { x = 2 }",
    ],
)
def test_events_that_fire_without_end(text):
    with pytest.raises(stoichc.ComputationError, match=r"t = 1.*the event on line \d fires without end"):
        stoichc.loads(text).simulate(10)


def test_an_event_that_is_endless_from_the_start():
    model = stoichc.loads("state x = 0; d/dt x = 1\nevent when x > 1 { x = 1 }")
    with pytest.raises(stoichc.ComputationError, match="the event on line 2 fires without end"):
        model.simulate(10, init={"x": 1})


@pytest.mark.parametrize(
    ("event", "said"),
    [
        ("every 0 { x = 1 }", "above 0"),
        ("every 1e-12 { x = 1 }", "lengthen its period"),
        ("at -1 { x = 1 }", "0 or later"),
        ("at x { x = 1 }", "parameters only"),
        ("at 1 { p = 1 }", "changes only states"),
        ("at 1 { X = 1 }", "did you mean `x`"),
        ("at 1 { x = 1; x = 2 }", "twice"),
    ],
)
def test_impossible_events_are_refused(event, said):
    with pytest.raises(stoichc.InputError, match=said):
        stoichc.loads(f"param p = 1; state x = 0; d/dt x = 1\nevent {event}").simulate()


@pytest.mark.parametrize(
    "analysis", [lambda m: m.equilibria(), lambda m: m.assembly(), lambda m: m.isoclines(), lambda m: m.sensitivity()]
)
def test_analyses_that_need_no_time_say_so(analysis):
    with pytest.raises(stoichc.InputError, match="has events"):
        analysis(stoichc.loads("param p = 1; param q = 1; species x = 1 { growth p - x }\nevent every 1 { x = q }"))


def test_show_lists_events_with_what_they_do_to_the_pool():
    spec = "nutrient N { free R = 1 }\nspecies A { quota N fixed 2 }\nevent every 7 from 3 { A = 5 }"
    assert "At 3, and then every 7\n  A becomes 5\n  R becomes R - (2 * 5 - 2 * A)" in stoichc.loads(spec).show()
