import pytest

import stoichc


@pytest.mark.parametrize("name", ["hall2004_base", "hall2006_shading", "herbivore_ratio"])
def test_derivatives_equal_differences_and_zeros_are_exact(name):
    model = stoichc.load(name)
    equilibria = model.equilibria()
    results = [e.sensitivity() for e in equilibria]
    for parameter, value in model.params.items():
        up, down = (model.with_params({parameter: value * (1 + way * 1e-5)}).equilibria() for way in (1, -1))
        for result, above, below in zip(results, up, down, strict=True):
            for key, signs in result.signs.items():
                if signs[parameter] is not None:
                    change, size = (above[key] - below[key]) / 2e-5, abs(result.values[key]) or 1
                    assert result.derivatives[key][parameter] * value == pytest.approx(
                        change, rel=1e-5, abs=1e-8 * size
                    )
                    assert (signs[parameter] == "0") == (abs(change) < 1e-8 * size)


def test_a_derived_parameter_follows():
    result = stoichc.loads("param a = 2; param b = a^2\nstate x = 1\nd/dt x = a * b - x").sensitivity()
    assert (result.derivatives["x"], result.elasticities["x"]) == ({"a": 12, "b": 2}, {"a": 3, "b": 1})


def test_trophic_indices_against_closed_forms():
    trophic = stoichc.load("hall2007_chain").sensitivity(relative_to_without="C").trophic
    # With C, H = mC / (eC aC) = 150. Without, H = (S - 0.875) / qH.
    assert trophic.values["H"] == pytest.approx(150 * 0.04 / 7.125)
    assert trophic.derivatives["H"]["S"] == pytest.approx(-150 * 0.04 / 7.125**2)
    assert (trophic.signs["H"]["kQ"], trophic.signs["P"]["kQ"], trophic.elasticities["H"]["mC"]) == (
        "0",
        "0",
        pytest.approx(1),
    )


def test_doubtful_cases_are_said():
    with pytest.raises(stoichc.ComputationError, match="no derivatives"):
        stoichc.loads("param a = 0\nstate x = 1\nd/dt x = a - x^3").sensitivity()
    with pytest.warns(stoichc.StoichWarning, match="alternative states, its equilibria 3 and 4"):
        stoichc.load("hall2004_base", scenario="priority").sensitivity()


@pytest.mark.parametrize("from_run", [False, True])
def test_a_parameter_on_a_condition_has_no_derivative(from_run):
    model = stoichc.loads(
        "param a = 2; param link = 0; param n = 1; state x = 1\n"
        "d/dt x = a * floor(n) - (if link > 0 then link + x else x)"
    )
    with pytest.warns(stoichc.StoichWarning, match="a change in `link` and `n` would cross a condition"):
        result = model.sensitivity(from_run=from_run)
    assert result.signs["x"] == {"a": "+", "link": None, "n": None}
    assert model.with_params(link=1, n=1.5).sensitivity(from_run=from_run).signs["x"] == {
        "a": "+",
        "link": "-",
        "n": "0",
    }
