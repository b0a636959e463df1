"""Events fire in each tool as the language says."""

import numpy as np
import pytest

import stoichc
from tests.exchange.tools import exported_run, in_roadrunner

pytestmark = pytest.mark.filterwarnings("ignore:.*(m_fire|m_max_step):stoichc.StoichWarning")
FILES = ["m.R", "m.ode", "m.c"]
ORDERED = """
param gap = 2; param twice = 2 * gap
state x = 1; state y = 2; state n; state clock
d/dt x = 0; d/dt y = 0; d/dt n = 0; d/dt clock = 1
let total = x + y
event every gap { x = y; y = x }
event at twice { x = 10 * total }
event when x > 20 { n = n + 1 }
event at 0 { n = n + 100 }
event when y > 0 { n = n + 1000 }
event when clock >= 3 and not clock > 7 { n = n + 10 }
"""
CROSSINGS = """
species N = 1e-12 { growth 1 }
state x = 1; state y; state n
d/dt x = -y; d/dt y = x; d/dt n = 0
event when N > 4e-12 { N = N / 4 }
event when x * y > 0.3 { n = n + 1 }
"""


@pytest.mark.parametrize("file", FILES)
def test_order_swaps_chains_and_the_start(file):
    right = [[1, 2, 1100], [2, 1, 1100], [30, 2, 1111], [2, 30, 1111], [30, 2, 1112]]
    assert exported_run(ORDERED, file, 8, 5)[:, :3] == pytest.approx(np.array(right))


@pytest.mark.parametrize("file", ["m.R", "m.ode"])
def test_each_crossing_fires_once_and_on_time(file):
    species, _, _, count = exported_run(CROSSINGS, file, 30, 2)[-1]
    assert count == 10 and species == pytest.approx(1e-12 * np.exp(30 % np.log(4)), rel=1e-6, abs=0)


def test_an_event_too_long_for_one_line_of_xppaut():
    text = "set I = 1..30; state x[i in I] = i; d/dt x[i in I] = 0; let all = sum(i in I: x[i])\n"
    text += "event at 1 { x[i] = x[31 - i] + all for i in I }"
    assert exported_run(text, "m.ode", 2, 2)[-1] == pytest.approx(np.arange(30, 0, -1) + 465)


def test_xppaut_keeps_up_with_a_burst_of_events_or_says_that_it_cannot():
    text = "state x; state n; d/dt n = 0; d/dt x = if t > 0.5 and t < 0.6 then 5005 else 0\n"
    text += "event when x > 1 { x = 0; n = n + 1 }"
    assert exported_run(text, "m.ode", 1, 2)[-1] == pytest.approx([0.5, 500], rel=1e-4)
    with pytest.warns(stoichc.StoichWarning, match="may misplace or miss events"):
        stoichc.loads(text).export("m.ode", until=6000)


EQUAL_AT_THE_START = """
species N = 1 { growth 0.1 }
species M = 1 { growth -0.1 }
state X; state n; state late; state moved
d/dt X = 1; d/dt n = 0; d/dt late = 0; d/dt moved = 0
event when N > 1 { N = N / 2 }
event when M >= 1 { n = n + 1 }
event when M < 0.5 { M = 1 }
event when t > 0 { late = late + 1 }
event when X > 0 { moved = if moved <= 0 then 5 else 7 }
"""
NEIGHBOURS = """
state x = 1; state y; state up; state down; state cubed; state teeth; state once = 1
d/dt x = -y; d/dt y = x; d/dt up = 0; d/dt down = 0; d/dt cubed = 0; d/dt teeth = 0; d/dt once = 0
event when x > 0.3 { up = up + 1 }
event when x < 0.3 { down = down + 1 }
event when x^3 > 0.027 { cubed = cubed + 1 }
event when mod(t, 7) < 0.5 { teeth = teeth + 1 }
event when once * t > 2 { once = 0 }
event when once * t > 2 { once = -1 }
"""


def test_xppaut_fires_a_condition_whose_sides_start_equal():
    right = [np.exp(2) / 8, 4 * np.exp(-2), 20, 3, 1, 5]
    assert exported_run(EQUAL_AT_THE_START, "m.ode", 20, 2)[-1] == pytest.approx(right, rel=1e-6)


def test_xppaut_loses_no_crossing_beside_another():
    """x is cos(t), and the run ends a little before its eighth peak after the start."""
    assert exported_run(NEIGHBOURS, "m.ode", 50.1, 2)[-1, 2:].tolist() == [9, 8, 9, 8, 0]


@pytest.mark.parametrize(
    ("events", "until", "right"),
    [
        ("every 0.1 { x = 2 * x }; event at 0.7 { x = x + 1 }", 0.75, 129),
        ("every 0.1 { x = x + 1 }", 3, 31),
        ("every p { x = x + 1 }; event at 5 * p { x = 10 * x }", 1, 61),
        ("when t > 5 { x = 10 * x }; event at 5 { x = x + 1 }", 6, 20),
        ("when t >= 5 { x = 10 * x }; event every 2.5 { x = x + 1 }", 6, 21),
        ("at 0 { x = 0.25 }; event when x > 0.5 { x = x + 1 }", 1, 0.25),
    ],
)
def test_sbml_keeps_the_instants_and_the_order(events, until, right):
    model = stoichc.loads(f"param p = 1/6; state x = 1; d/dt x = 0; event {events}")
    names = model.export("m.xml", until=until)["names"]
    assert stoichc.loads(stoichc.spec_from_sbml("m.xml")).simulate(until=until, points=2)["x"][-1] == right
    assert in_roadrunner(model, names, until, 2)[-1, 0] == right


def test_sbml_says_where_it_cannot_keep_the_order():
    model = stoichc.loads("state x = 1; d/dt x = 0; event when t > 5 and x > 0 { x = 0 }; event at 5 { x = 2 }")
    with pytest.warns(stoichc.StoichWarning, match="line 1 can turn true just after a timed event"):
        model.export("m.xml", until=6)


@pytest.mark.parametrize(
    "events",
    [
        "when t >= 5 { x = 0 }; event every 2.5 { x = 2 }",
        "at 5 { x = 2 }; event at 5 { x = 3 }; event when x > 1 { x = 0 }",
    ],
)
def test_xppaut_says_where_it_cannot_keep_the_order(events):
    with pytest.warns(stoichc.StoichWarning, match="line 1 can share an instant with timed ones"):
        stoichc.loads(f"state x = 1; d/dt x = 0; event {events}").export("m.ode", until=6)
