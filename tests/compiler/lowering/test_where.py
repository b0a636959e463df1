"""`where`, and events over sets."""

import numpy as np
import pytest

import stoichc


def test_a_condition_on_indices_parameters_or_states():
    model = stoichc.loads("""
        set S = 1..3
        param A[S, S] = [[0, 0, 0], [2, 0, 0], [1, 3, 0]]
        species B[i in S] = i {
          eats B[j] at 1 / A[i, j] for j in S where A[i, j] > 0
          growth sum(j in S where j < i: B[j]) + prod(j in S where j > i: B[j]) + min(j in S where A[j, 1] > 0: B[j])
        }
        state rich; d/dt rich = sum(j in S where B[j] > 1.5: 1)
        state x[S]
        d/dt x[j] = 1 for j in S where j == 1
        d/dt x[j in S where j > 1] = x[j - 1]
    """)
    y = [1, 2, 3, 0, 5, 6, 7]
    assert model.rhs(0, y) == pytest.approx([8 - 1 - 3, 2 * (1 + 3 + 2 - 1), 3 * (3 + 1 + 2), 2, 1, 5, 6])
    assert model.with_params({"A[1,1]": 1}).rhs(0, y)[0] == pytest.approx(7 - 1 - 3 - 1)


def test_the_least_of_nothing_is_infinite():
    spec = "set S = 1..2; species B[i in S] = i { loss 1 }; let least = min(j in S where B[j] > 1: B[j])"
    assert stoichc.loads(spec).simulate(1, 3)["least"] == pytest.approx([2, 2 * np.exp(-0.5), np.inf])


def test_an_extinction_threshold_for_each_species():
    run = stoichc.loads("""
        set S = 1..3
        species B[i in S] { loss i }
        state gone[S]; d/dt gone[i in S] = 0
        event when B[i] < 1e-6 { B[i] = 0; gone[i] = t } for i in S where i > 1
    """).simulate(10)
    assert run["gone"][-1] == pytest.approx([0, np.log(1e6) / 2, np.log(1e6) / 3])
    assert run["B"][-1].tolist() == [pytest.approx(np.exp(-10)), 0, 0]


def test_a_condition_that_decides_what_exists_must_be_fixed():
    with pytest.raises(stoichc.SpecError, match="must be settled when the spec is compiled"):
        stoichc.loads("set S = 1..2; param k = 1; state x[S]; d/dt x[j] = 1 for j in S where j > k")


@pytest.mark.parametrize("condition", ["mod(t, 5) == 0", "N == 2"])
def test_an_equality_that_a_run_would_step_over_gets_a_notice(condition):
    spec = "species N { growth 0.1 }; state phase; d/dt phase = 0\nevent when %s { N = 1 }"
    with pytest.warns(stoichc.StoichWarning, match="2:12: this `==` holds only for an instant"):
        stoichc.loads(spec % condition)
    stoichc.loads(spec % "N == 0 or floor(t) == 3 or phase == 1")
