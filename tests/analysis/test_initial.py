import numpy as np
import pytest

import stoichc


def test_the_specs_biomasses_are_scaled_to_half_a_small_total():
    with pytest.warns(stoichc.StoichWarning, match="scaled down"):
        run = stoichc.load("hall2004_quota").with_params(S=0.1).simulate(until=1)
    assert run["R"][0] == pytest.approx(0.05)
    assert run.y[0] == pytest.approx(np.array([20, 0.01, 1, 1]) * [0.05 / 0.32, 1, 0.05 / 0.32, 0.05 / 0.32])


@pytest.mark.parametrize("name", ["hall2004_base", "hall2004_quota", "hall2006_inedible"])
def test_with_a_total_of_0_nothing_lives(name):
    model = stoichc.load(name).with_params(S=0)
    with pytest.warns(stoichc.StoichWarning, match="nothing lives"):
        assert not model.simulate()["G"].any()
    assert [e.present for e in model.equilibria().outcomes] == [()]


@pytest.mark.parametrize(
    ("name", "init", "said"),
    [
        ("hall2004_quota", {"A": 5000}, "holds 50.12 of `phosphorus`, but the total is 12"),
        ("hall2004_base", {"G[1]": 300, "G[2]": 0}, "leaves `A` nothing"),
        ("hall2004_base", {"A": -1}, "below 0"),
        ("hall2004_base", {"A": np.nan}, "finite"),
        ("hall2004_base", {"Q": 1}, "derived"),
        ("hall2004_base", {"a": 1}, "did you mean `A`"),
        ("hall2004_base", [1, 2], "a value for each"),
    ],
)
def test_impossible_starts_are_refused(name, init, said):
    with pytest.raises(stoichc.InputError, match=said):
        stoichc.load(name).simulate(init=init)
