from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy.linalg import block_diag

import stoichc
from stoichc.analysis.equilibria.stability import routh_hurwitz as routh
from stoichc.analysis.equilibria.stability.linearisation import Linearisation


def judged(matrix):
    return Linearisation(matrix, np.zeros_like(matrix))


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 9, 17, 30])
@pytest.mark.parametrize("decades", [0, 12])
def test_random_and_badly_scaled_matrices(size, decades):
    rng = np.random.default_rng(size)
    for edge in (-0.5, -1e-6, 1e-6, 0.5):
        matrix = rng.normal(size=(size, size))
        matrix -= (np.linalg.eigvals(matrix).real.max() - edge) * np.eye(size)
        scale, speed = 10 ** rng.uniform(-decades, decades, size), 10 ** rng.uniform(-decades, decades)
        result = judged(speed * matrix * scale / scale[:, None])
        assert result.verdict == ("stable" if edge < 0 else "unstable")
        assert result.eigenvalues[0].real == pytest.approx(edge * speed, rel=1e-5)
        assert (result.routh_hurwitz.failed is None) == (edge < 0)


@pytest.mark.parametrize("size", [31, 200])
def test_many_states_are_judged_by_their_eigenvalues(size):
    rng = np.random.default_rng(size)
    basis, scale = np.linalg.qr(rng.normal(size=(size, size)))[0], 10 ** rng.uniform(-6, 6, size)
    for edge, verdict in ((-1e-8, "stable"), (0, "neutral"), (1e-8, "unstable")):
        matrix = basis @ block_diag([[edge, 2], [-2, edge]], -np.diag(rng.uniform(1, 9, size - 2))) @ basis.T
        result = judged(matrix * scale / scale[:, None])
        assert (result.verdict, result.method, result.is_certain) == (verdict, "eigenvalues", True)
        assert result.eigenvalues[0].real == pytest.approx(edge, rel=1e-4, abs=0)
        assert result.routh_hurwitz == ((), (), verdict, None)


def test_ill_conditioned_eigenvalues_give_a_verdict_only_where_it_is_safe():
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(60, 60)))[0]
    # Round-off spreads the one eigenvalue of a Jordan block over a circle of radius 0.55.
    far, near = (judged(basis @ (np.eye(60, k=1) - decay * np.eye(60)) @ basis.T) for decay in (1.5, 0.1))
    assert (far.verdict, far.is_certain) == ("stable", True)
    assert (near.verdict, near.is_certain) == ("neutral", False)


@pytest.mark.parametrize("size", [2, 3, 12])
def test_a_hidden_centre_is_neutral(size):
    rng = np.random.default_rng(size)
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    result = judged(basis @ block_diag([[0, 2], [-2, 0]], -np.diag(rng.uniform(1, 9, size - 2))) @ basis.T)
    assert result.verdict == "neutral" and result.eigenvalues[0] == pytest.approx(2j)
    assert result.routh_hurwitz.determinants[-2:] == (0, 0)


def test_a_slow_mode_beside_a_fast_one_is_decided_exactly():
    # The determinant is +-1e-8 beside a trace of -1e8: the slow eigenvalue is -+1e-16, below LAPACK's reach.
    for sign, verdict in ((1, "stable"), (-1, "unstable")):
        assert judged(np.array([[-1e8, 1e-4], [-sign * 1e-4, 0]])).verdict == verdict


@pytest.mark.parametrize("coefficients", [[1, 2, 3, 4, 5], [1, 0, 2, 3, 1, 7], [1, 1, 2, 2, 3, 5], [1, 2, 1, 2]])
def test_determinants_against_sympy(coefficients):
    n = len(coefficients) - 1
    hurwitz = sympy.Matrix(n, n, lambda i, j: coefficients[k] if 0 <= (k := 2 * j - i + 1) <= n else 0)
    assert routh.determinants(list(map(Fraction, coefficients))) == [hurwitz[:k, :k].det() for k in range(1, n + 1)]


def test_a_linear_spec_of_thirty_states():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(30, 30)) - 8 * np.eye(30)
    text = f"""set S = 1..30; param M[S, S] = {matrix.tolist()}; state x[S] = 1
        d/dt x[i in S] = sum(j in S: M[i, j] * x[j])"""
    [origin] = stoichc.loads(text).equilibria()
    assert not origin.y.any() and origin.stability == "stable"
    assert origin.routh_hurwitz.coefficients == pytest.approx(np.poly(matrix)[1:], rel=1e-9)
