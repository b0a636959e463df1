import numpy as np
import pytest
from scipy import sparse

from stoichc.analysis.following.numerics.eigenvalues import perron, rightmost
from stoichc.analysis.following.numerics.matrices import Sparse
from stoichc.analysis.pointwise.sparse import SparseJacobian


def wrapped(matrix):
    return Sparse(SparseJacobian(sparse.csr_array(matrix), matrix.shape[0]))


def chain(size, below=1.0, above=1.0):
    return sparse.diags([below, -below - above, above], [-1, 0, 1], (size, size))


@pytest.mark.parametrize("pair", [1e-6 + 0.02j, -1e-6 + 0.7j, 1e-3 + 90j, 3 + 8j])
def test_a_pair_is_found_beyond_hundreds_of_real_eigenvalues(pair):
    """A Kronecker sum has every sum of its parts' eigenvalues, and one block."""
    size, slowest = 400, -4 * np.sin(np.pi / 802) ** 2
    local = np.array([[pair.real - slowest, pair.imag, 0], [-pair.imag, pair.real - slowest, 0], [0, 0, 0]])
    turn = np.array([[1, 0.3, 0.2], [0.1, 1, 0.4], [0.5, 0.2, 1]])
    matrix = sparse.kronsum(chain(size), turn @ local @ np.linalg.inv(turn))
    found = rightmost(wrapped(matrix))
    assert found.sure and found.growth == pytest.approx(pair.real, abs=1e-9)
    assert found.values[0].imag == pytest.approx(pair.imag)


def test_the_least_damped_of_many_oscillators_is_found():
    random = np.random.default_rng(1)
    own = sparse.diags(0.01 - random.uniform(0, 0.2, 140)) + 0.01 * chain(140)
    turning = sparse.diags(random.uniform(0.5, 3, 140))
    matrix = sparse.bmat([[own, turning], [-turning, own]])
    assert rightmost(wrapped(matrix)).growth == pytest.approx(np.linalg.eigvals(matrix.toarray()).real.max(), abs=1e-9)


def test_the_rate_of_a_population_that_sinks_fast_is_exact():
    """Its eigenvectors span 140 decades, and LAPACK's eigenvalue is far out."""
    rate, shape = perron(wrapped(chain(600, 3.0, 1.0)))
    assert rate == pytest.approx(-4 + 2 * np.sqrt(3) * np.cos(np.pi / 601), rel=1e-10) and (shape > 0).all()
