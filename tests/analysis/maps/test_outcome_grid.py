import numpy as np
import pytest

import stoichc
from tests import by_hand
from tests.by_hand import signature


@pytest.mark.filterwarnings("ignore:.*builds in more")
@pytest.mark.parametrize("size", [6, 150])
@pytest.mark.parametrize(
    "name", ["hall2004_quota", "hall2006_inedible_quota", "herbivore_ratio", "loladze2000", "auto_pp2"]
)
def test_cells_agree_with_equilibria_at_random_parameters(name, size):
    rng = np.random.default_rng(size)
    text = stoichc.bundled()[name].read_text() + "\nparam idle = 1"
    model = by_hand.scattered(stoichc.loads(text), rng, 0.3)
    first, second = map(str, rng.choice(list(model.params), 2, replace=False))
    xs, ys = (np.linspace(0.1, 3, size) * model.params[key] for key in (first, second))
    result = model.outcome_map({first: xs, second: ys})
    edges = np.argwhere(result.region[1:] != result.region[:-1])
    for i, j in [*rng.integers(0, size, (10, 2)), *rng.permutation(edges)[:10]]:
        expected = model.with_params({first: xs[i], second: ys[j]}).equilibria().outcomes
        assert (
            signature(result.outcomes(i, j))
            == signature(result.regions[result.region[i, j]]["outcomes"])
            == signature(expected)
        )
        assert np.array([e.y for e in result.outcomes(i, j)]) == pytest.approx(np.array([e.y for e in expected]))


@pytest.mark.parametrize("size", [9, 201])
def test_an_outcome_that_only_one_cell_has(size):
    model = stoichc.loads(
        "param a = 0; param b = 0\nstate x = 1\nd/dt x = 1e-6 - (x - 3)^2 - (a - 0.5)^2 - (b - 0.25)^2"
    )
    result = model.outcome_map({"a": np.linspace(0, 1, size), "b": np.linspace(0, 1, size)})
    assert [region["cells"] for region in result.regions] == [size**2 - 1, 1]
    assert result.outcomes(size // 2, size // 4)[0]["x"] == pytest.approx(3.001)


def test_boundaries_and_surfaces_against_closed_forms():
    S, L = np.linspace(0.5, 15, 30), np.linspace(50, 1000, 20)
    model = stoichc.load("hall2004_base").without("G[2]")
    result = model.outcome_map({"S": S, "L": L})
    invasion, limitation = result.boundaries
    assert (invasion.between, limitation.between) == ((0, 1), (1, 2))
    assert invasion.points[:, 0] == pytest.approx(1.875, abs=5e-4)
    light = limitation.points[:, 1]
    assert limitation.points[:, 0] == pytest.approx(1.875 + light / (36 + light) * 0.036 / 0.004, abs=2e-3)
    assert result["A"][0] == pytest.approx(0.5 / 0.004) and result["Q"][0] == pytest.approx(0.004)
    assert result.to_dict() == model.outcome_map({"S": S, "L": L}, threads=1).to_dict()


def test_alternative_states_no_stable_state_and_thresholds():
    priority = stoichc.load("hall2004_base", scenario="priority").outcome_map({"S": [0, 4.3], "L": [750]})
    assert [[e.present for e in priority.outcomes(i, 0)] for i in (0, 1)] == [[()], [("A", "G[1]"), ("A", "G[2]")]]
    assert np.isnan(priority["A"][1, 0])
    model = stoichc.loads(stoichc.bundled()["rosenzweig_macarthur"].read_text() + "\nparam idle = 1")
    result = model.outcome_map({"k": [1, 2, 3, 4], "idle": [0]})
    assert [[o["stability"] for o in r["outcomes"]] for r in result.regions] == [
        ["neutral"],
        ["stable"],
        ["neutral"],
        [],
    ]


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"S": [1]}, "two parameters"),
        ({"S": [1], "l": [1]}, "did you mean `L`"),
        ({"q": [1], "q[1]": [1]}, "two different"),
        ({"S": [], "L": [1]}, "empty"),
        ({"S": [2, 2], "L": [1]}, "empty"),
        ({"S": [-1], "L": [1]}, "0 or more"),
    ],
)
def test_bad_maps_are_refused(vary, said):
    with pytest.raises(stoichc.InputError, match=said):
        stoichc.load("hall2004_base").outcome_map(vary)
