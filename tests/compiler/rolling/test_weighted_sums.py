"""Long sums of a constant times a value, which are added up several at a time."""

import numpy as np
import pytest

import stoichc

COUNT = 43
# `near` can go in bundles. `far` is a sum over the sums in `near`, so their loop must keep its order if they share one.
SPEC = f"""set S = 1..{COUNT}
param cut = 0.5; param p = 1.5
param w[i in S, j in S] = max(0, sin(5 * i + j^2) - cut)
let near[i in S] = sum(j in S: w[i, j] * x[j])
let far[i in S] = sum(j in S: w[j, i] * near[j])
state x[S] = 1
d/dt x[i in S] = far[i] + sum(j in S: w[i, j] * (x[j] * far[j])^p)"""


@pytest.fixture(scope="module")
def model():
    return stoichc.loads(SPEC)


def slopes(x, cut, p=1.5):
    i = np.arange(1, COUNT + 1)
    w = np.maximum(0, np.sin(5 * i[:, None] + i**2) - cut)

    def times(matrix, vector):
        return np.where(matrix > 0, matrix * vector, 0).sum(axis=1)

    far = times(w.T, times(w, x))
    return far + times(w, (x * far) ** p)


@pytest.mark.parametrize("cut", [-2, 0.5, 0.99, 0.9999, 2])
def test_sums_of_all_lengths(model, cut):
    x = np.random.default_rng(0).uniform(0, 1, COUNT)
    x[::7] = 0
    np.testing.assert_allclose(model.with_params(cut=cut).rhs(0, x), slopes(x, cut), rtol=1e-13)


@pytest.mark.parametrize("odd", [np.nan, np.inf, -1e3])
def test_an_odd_value_reaches_only_the_sums_that_have_it(model, odd):
    x = np.random.default_rng(0).uniform(0, 1, COUNT)
    x[0] = odd
    with np.errstate(invalid="ignore"):
        expected = slopes(x, 0.99)
    assert 0 < np.isfinite(expected).sum() < COUNT
    np.testing.assert_allclose(model.with_params(cut=0.99).rhs(0, x), expected, rtol=1e-13)
