"""A stable cycle beside a stable equilibrium must not go unmentioned."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

LAKE = stoichc.load(Path(__file__).parents[2] / "data" / "lake.stoich").with_params(PL=35)


def test_run_assembly_and_thresholds_all_see_the_cycle():
    late = solve_ivp(LAKE.rhs, (0, 2000), LAKE.initial, "LSODA", np.arange(1500, 2000, 0.1), rtol=1e-9, atol=1e-14)
    overview = LAKE.run()
    assert overview.equilibria.outcomes and "though, the run settles on a cycle" in overview.summary
    assert overview.attractor.maximum["Z"] == pytest.approx(late.y[-1].max(), rel=1e-3)
    graph = LAKE.assembly()
    assert [graph.communities[edge.target].kind for edge in graph.edges] == ["equilibrium", "cycle"]
    assert "stable" in [cycle.stability for cycle in LAKE.thresholds("PL", 20, 40, cycles=True).cycles]
