import numpy as np
import pytest

import stoichc


def test_two_crossings_in_successive_steps_are_no_stay_on_the_switch():
    """x is sin t, which is above `top` for pi - 2 asin(top) of each cycle."""
    model = stoichc.loads("param top = 0.99; state x; state y = 1; state n; d/dt x = y; d/dt y = -x; d/dt n = x > top")
    slope = model.simulate(until=20, by="top").derivatives["n"]["top"][-1]
    assert slope == pytest.approx(-6 / np.sqrt(1 - 0.99**2), rel=1e-5)
