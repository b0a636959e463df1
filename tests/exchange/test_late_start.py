"""Each tool runs from the start that was asked for."""

import numpy as np
import pytest

from tests.exchange.tools import TOOLS, exported_run

SPEC = """
param gap = 0.75
state x; state n; state pulse
d/dt x = cos(t); d/dt n = 0; d/dt pulse = if mod(t, 4) < 0.5 then 1 else 0
event every gap from 0 { n = n + 1 }
event at 1, 1990.5, 1993.1 { n = n + 100 }
"""


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
@pytest.mark.parametrize("file", TOOLS)
@pytest.mark.parametrize("start", [-2.5, 1990.5])
def test_waves_pulses_and_events_keep_their_times(file, start):
    t = start + np.arange(7)
    timed = sum(100 * ((start <= at) & (at <= t)) for at in (1, 1990.5, 1993.1))
    repeated = np.maximum(np.floor(t / 0.75) + 1 - max(np.ceil(start / 0.75), 0), 0)
    pulses = t // 4 / 2 + np.minimum(t % 4, 0.5)
    expected = np.column_stack([np.sin(t) - np.sin(start), timed + repeated, pulses - pulses[0]])
    assert exported_run(SPEC, file, start + 6, 7, start) == pytest.approx(expected, abs=1e-5)
