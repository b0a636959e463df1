"""Each imported event gives what SBML's rules say, which libRoadRunner confirms."""

import numpy as np
import pytest

import stoichc
from tests.exchange.tools import roadrunner_rows, sbml


def event(trigger, values, delay="", priority="", at_trigger=True, held=True, persistent=True):
    def build(add, level):
        made = add("Event", useValuesFromTriggerTime=at_trigger)
        add("Trigger", made, math=trigger, **({"initialValue": held, "persistent": persistent} if level > 2 else {}))
        for kind, math in (("Delay", delay), ("Priority", priority)):
            if math:
                add(kind, made, math=math)
        for name, math in values.items():
            add("EventAssignment", made, variable=name, math=math)

    return build


def write(events, rules=(), level=(3, 2)):
    """x is the time, a is 1, b is 2, T is the constant 2, and S is 3 in a compartment V of size 2."""

    def build(add):
        add("Compartment", id="V", size=2)
        add("Species", id="S", initialConcentration=3)
        for name, value in (("x", 0), ("a", 1), ("b", 2), ("T", 2)):
            add("Parameter", id=name, value=value, constant=name == "T")
        for kind, variable, math in (("RateRule", "x", "1"), *rules):
            add(kind, variable=variable, math=math)
        for one in events:
            one(add, level[0])

    sbml(build, level)


def ends():
    run = stoichc.loads(stoichc.spec_from_sbml("m.xml")).simulate(until=5, points=2)
    return [run[name][-1] for name in ("a", "b", "S")]


FIRST = event("time >= T", {"a": "10"}, priority="2")
CASES = {
    "a swap": ([event("time >= 2", {"a": "b", "b": "a"})], [2, 1, 3]),
    "true at the start": ([event("x < 1 || x > 3", {"a": "a + 1"}), event("x < 1", {"b": "7"}, held=False)], [2, 7, 3]),
    "values at the trigger": ([event("time >= 2", {"b": "a"}, priority="1"), FIRST], [10, 1, 3]),
    "values at its turn": ([event("time >= 2", {"b": "a"}, priority="1", at_trigger=False), FIRST], [10, 10, 3]),
    "persistence": (
        [
            event("time >= 2 && a < 5", {"b": "7"}, priority="1"),
            event("time >= 2 && a < 5", {"S": "7"}, priority="0", persistent=False),
            FIRST,
        ],
        [10, 7, 3],
    ),
    "delays": (
        [
            event("time >= 1", {"a": "x"}, delay="T"),
            event("time >= 1", {"b": "x"}, delay="T", at_trigger=False),
            event("x > 1 && x < 2", {"S": "0"}, delay="T", persistent=False),
        ],
        [1, 3, 3],
    ),
    "a new size keeps the amount": ([event("time >= 1", {"V": "4"}), event("time >= 2", {"a": "S"})], [1.5, 2, 1.5]),
}


@pytest.mark.parametrize("case", CASES)
def test_an_event_means_what_it_does_in_sbml(case):
    events, right = CASES[case]
    write(events)
    assert ends() == pytest.approx(right)
    assert roadrunner_rows(["a", "b", "[S]"], 5, 51)[-1] == pytest.approx(right)


def test_level_2_does_not_fire_at_the_start_and_meets_an_instant():
    write([event("time >= 0", {"a": "5"}), event("time == T", {"b": "x + 1"})], level=(2, 4))
    assert ends() == pytest.approx([1, 3, 3])


@pytest.mark.parametrize("rules", [(), [("RateRule", "S", "0")]], ids=["amount", "rate rule"])
def test_a_concentration_is_set_at_the_old_size(rules):
    write([event("time >= 1", {"V": "8", "S": "5"})], rules)
    assert ends()[2] == pytest.approx(5 * 2 / 8)


def test_priorities_that_change_are_compared_in_the_run():
    digits = [event("time >= 2", {"a": f"10 * a + {n}"}, priority=p, at_trigger=False) for n, p in ((2, "1"), (3, "x"))]
    write(digits)
    with pytest.warns(stoichc.StoichWarning, match="random order"):
        assert ends()[0] == pytest.approx(132)


def test_a_second_firing_that_would_have_to_wait_stops_the_run():
    write([event("sin(10 * x) > 0.5", {"a": "a + 1"}, delay="1")])
    with pytest.warns(stoichc.StoichWarning, match="one delayed firing"), pytest.raises(stoichc.ComputationError):
        ends()


@pytest.mark.parametrize(
    ("one", "rules", "cause"),
    [
        (event("x > 1", {"a": "2"}), [("AssignmentRule", "V", "a"), ("RateRule", "S", "1")], "size of `V`"),
        (event("delay(x, 1) > 1", {"a": "2"}), [], "`delay`"),
        (event("x > 1", {"a": "2"}, delay="-1"), [], "`event1` has a delay below 0"),
    ],
)
def test_the_rest_is_refused_with_its_cause(one, rules, cause):
    write([one], rules)
    with pytest.raises(stoichc.InputError, match=cause):
        ends()


def test_exported_events_come_back():
    text = "species A = 1 { growth 1 }\nevent every 1 from 0.5 { A = A / 2 }\nevent when A > 3 { A = A / 3 }"
    stoichc.loads(text).export("m.xml")
    run = stoichc.loads(stoichc.spec_from_sbml("m.xml")).simulate(until=4, points=2)
    assert run["A"][-1] == pytest.approx(np.exp(4) / 2**4 / 3)
