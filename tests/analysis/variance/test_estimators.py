import numpy as np
import pytest
from scipy import stats

from stoichc.analysis.variance.estimators import estimate

STEPS = np.array([0.3, 0.6, 0.8])
WEIGHTS = np.array([0, 1, 4.5, 9])


def product_indices(ratios):
    """Of a product of independent factors, each with this variance over its mean squared."""
    return np.array([ratios, ratios * np.prod(1 + ratios) / (1 + ratios)]) / (np.prod(1 + ratios) - 1)


FUNCTIONS = {
    "kinks": (lambda x: ((abs(4 * x - 2) + WEIGHTS) / (1 + WEIGHTS)).prod(-1), 1 / 3 / (1 + WEIGHTS) ** 2),
    "jumps": (lambda x: (x < STEPS).prod(-1) * 1.0, (1 - STEPS) / STEPS),
}


def values(function, size, seed):
    a, b = np.hsplit(stats.qmc.Sobol(2 * size, seed=seed).random(1024), 2)
    return function(np.stack([a, b, *(np.where(np.arange(size) == i, b, a) for i in range(size))], axis=1))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_intervals_cover_the_truth_and_are_not_idle(name):
    function, ratios = FUNCTIONS[name]
    truth = product_indices(ratios)
    _, low, high = np.swapaxes([estimate(values(function, len(ratios), seed)) for seed in range(100)], 0, 1)
    covered = ((low <= truth) & (truth <= high)).mean(axis=0)
    assert covered.mean() >= 0.95 and covered.min() >= 0.9
    assert (high - low).mean() < 4 / np.sqrt(1024)


def test_estimates_are_those_of_scipy_at_any_scale():
    found = values(FUNCTIONS["kinks"][0], 4, 0)
    runs = {"f_A": found.T[:1], "f_B": found.T[1:2], "f_AB": found.T[2:, None]}
    peer = stats.sobol_indices(func={key: part.copy() for key, part in runs.items()}, n=1024)
    for scaled in (found, 1e-200 * found, 1e200 * (found + 1e3)):
        assert estimate(scaled).best == pytest.approx(np.clip([peer.first_order, peer.total_order], 0, 1), abs=1e-9)
