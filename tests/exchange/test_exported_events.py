"""Events fire in each tool as the language says."""

import numpy as np
import pytest

import stoichc
from tests.exchange.tools import exported_run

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
