import numpy as np

import stoichc


def test_a_small_map_is_proved_in_every_cell_and_a_large_one_says_in_how_many():
    model = stoichc.load("hall2004_base")
    small = model.outcome_map({"S": np.linspace(1, 30, 7), "L": np.linspace(50, 1000, 5)})
    assert small.search == {"proved": True, "checked_cells": 35, "proved_cells": 35} and "every cell" in repr(small)
    large = model.outcome_map({"S": np.linspace(1, 30, 70), "L": np.linspace(50, 1000, 50)})
    assert not large.search["proved"] and f"proved in {large.search['proved_cells']} of 3,500 cells" in repr(large)


def test_an_outcome_with_a_tiny_basin_reaches_every_cell():
    """A dip 1e-6 wide holds a stable root that no start would meet."""
    spec = "param a = 1; param b = 1; state x = 1 range 0..9; d/dt x = a - x + 9 * b * exp(-((x - 5.3) / 1e-6)^2)"
    grid = stoichc.loads(spec).outcome_map({"a": np.linspace(1, 2, 40), "b": np.linspace(1, 2, 40)})
    assert [(len(region["outcomes"]), region["cells"]) for region in grid.regions] == [(2, 1600)]
    assert "such as x = 5.3" in repr(grid)
