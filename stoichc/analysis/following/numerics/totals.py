"""What a model conserves, found from its Jacobian at states that have nothing special about them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.following.numerics.layout import scattered
from stoichc.analysis.following.numerics.matrices import Matrix

# A sum of slopes that is this small a share of its terms is 0. A slow leak, as by diffusion through one end of ten
# thousand layers, is well above it.
_CANCELLED = 1e-12
_SHIFT = 1e-13
_MOST_TOTALS = 256


class Sample(NamedTuple):
    """`sizes` are those of the terms in the `slopes`."""

    y: Array
    slopes: Array
    sizes: Array


class Totals(NamedTuple):
    """`weights` are totals by states. A `frozen` state never changes, and is in none of them."""

    weights: Array
    frozen: Bools

    @property
    def exist(self) -> bool:
        return bool(len(self.weights) or self.frozen.any())

    def hold_at(self, sample: Sample) -> bool:
        sums, terms = self.weights @ sample.slopes, np.abs(self.weights) @ sample.sizes
        return bool((np.abs(sums) <= _CANCELLED * terms).all() and not sample.slopes[self.frozen].any())

    def restored(self, y: Array, start: Array, movable: Bools) -> Array:
        """y with the totals of `start`, by changes in proportion to each state's size."""
        y = np.where(self.frozen, start, y)
        for room in (np.abs(y), np.abs(y) + np.abs(start)) if len(self.weights) else ():
            moves = self.weights * (room * movable)
            y = y + np.linalg.lstsq(moves @ self.weights.T, self.weights @ (start - y), rcond=None)[0] @ moves
        return y

    def ties(self, live: Ints, scales: Array) -> tuple[Ints, Ints, Array]:
        """Among the `live` states, in units of their `scales`: those that are free, the pivots that the totals then
        fix, and how the pivots move with the free ones."""
        rows = self.weights[:, live] * scales
        rows = rows[rows.any(axis=1)]
        if not len(rows):
            return np.arange(len(live)), np.zeros(0, int), np.zeros((0, len(live)))
        triangle, order = qr(rows / np.abs(rows).max(axis=1, keepdims=True), mode="r", pivoting=True)
        rank = int((np.abs(np.diag(triangle)) > 1e-13).sum())
        free = np.argsort(order[rank:])
        moves = -np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
        return order[rank:][free], order[:rank], moves[:, free]


def find_totals(sample: Callable[[int], Sample], jacobian: Callable[[Array], Matrix], counted: Bools) -> Totals:
    """A total's weights are a left null vector of the Jacobian everywhere. Inverse iteration at two states in turn
    finds such vectors, and the slopes at further states decide."""
    samples = [sample(number) for number in range(3)]
    frozen = counted & ~np.any([one.slopes != 0 for one in samples], axis=0)
    frozen &= ~np.any([one.sizes != 0 for one in samples], axis=0)
    moving, none = np.flatnonzero(counted & ~frozen), Totals(np.zeros((0, len(counted))), frozen)
    sizes = np.max([one.sizes for one in samples], axis=0)[moving]
    if not len(moving) or not np.isfinite(sizes).all():
        return none
    try:
        matrices = [jacobian(one.y).among(moving).scaled(1 / sizes, np.abs(one.y[moving])) for one in samples[:2]]
        solvers = [matrix.solver(_SHIFT, transposed=True) for matrix in matrices]
    except np.linalg.LinAlgError:
        return none
    count = min(4, len(moving))
    while True:
        basis = scattered(len(moving) * count).reshape(-1, count)
        for solve in solvers * 2:
            solved = np.nan_to_num(np.real(solve(basis)))
            basis = np.linalg.qr(solved / np.abs(solved).max(axis=0).clip(1e-300))[0]
        samples += [sample(number) for number in range(len(samples), count + 3)]
        slopes = np.nan_to_num([one.slopes[moving] / sizes for one in samples])
        _, lengths, turns = np.linalg.svd(slopes @ basis, full_matrices=False)
        found = turns[lengths <= 10 * _CANCELLED * np.sqrt(len(samples))] @ basis.T
        if len(found) < count or count >= min(len(moving), _MOST_TOTALS):
            break
        count = min(4 * count, len(moving))
    if not len(found):
        return none
    pivots = np.sort(qr(found, mode="r", pivoting=True)[1][: len(found)])
    found = np.linalg.solve(found[:, pivots], found)
    weights = np.zeros((len(found), len(counted)))
    weights[:, moving] = np.where(np.abs(found) > 1e-11, found, 0) / sizes * sizes[pivots, None]
    return Totals(weights[np.argsort((weights != 0).argmax(axis=1), kind="stable")], frozen)
