"""The Jacobian of the slopes as a sparse matrix, and the model's values at a point, for a model of any size."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array
from stoichc.analysis.pointwise.pinned import Terms, free_modes, split_terms
from stoichc.analysis.setting import Setting
from stoichc.native.arrays import pointer

# SciPy is slow to import, and `values_at` needs none of it.
if TYPE_CHECKING:
    from scipy import sparse
    from scipy.sparse.linalg import SuperLU

Numbers = NDArray[np.inexact]
"""Real or complex: a vector by state, or a column for each of several."""

# A row may keep its own diagonal as the pivot if that is this share of the largest, which keeps the factors sparse.
_DIAGONAL_PIVOT = 0.01


class Values(NamedTuple):
    """As in an `Inspection`. Its rates are per capita where the state is."""

    modes: Array
    values: Terms
    sizes: Terms


class Factors:
    """Of sigma I - J."""

    def __init__(self, factors: SuperLU, states: int, is_complex: bool) -> None:
        self._factors, self._states, self._is_complex = factors, states, is_complex

    def solve(self, right: Numbers, transposed: bool = False) -> Numbers:
        if np.iscomplexobj(right) and not self._is_complex:
            return self.solve(right.real, transposed) + 1j * self.solve(right.imag, transposed)
        padded = np.zeros((self._factors.shape[0], *right.shape[1:]), complex if self._is_complex else float)
        padded[: self._states] = right
        solution: Numbers = self._factors.solve(padded, "T" if transposed else "N")[: self._states]
        return solution


class SparseJacobian:
    """J = A + B (I - D)^-1 C, where `matrix` is [[A, B], [C, D]]: the states first, and then the hubs.

    A hub is a value on the way to the slopes, such as the biomass above a layer. J itself may be full.
    """

    def __init__(self, matrix: sparse.csr_array, states: int) -> None:
        self.matrix, self.states = matrix, states
        self._through_hubs: SuperLU | None = None

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.matrix.data).all())

    def factor(self, sigma: complex = 0.0) -> Factors:
        """Raises LinAlgError if sigma I - J is singular or not finite."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        if not self.is_finite:
            raise np.linalg.LinAlgError("the Jacobian is not finite")
        diagonal = np.concatenate([np.full(self.states, sigma), np.ones(self.matrix.shape[0] - self.states)])
        try:
            factors = splu(sparse.csc_matrix(sparse.diags(diagonal) - self.matrix), diag_pivot_thresh=_DIAGONAL_PIVOT)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        return Factors(factors, self.states, np.iscomplexobj(diagonal))

    def times(self, vector: Numbers, transposed: bool = False) -> Numbers:
        """J times a vector, or times each column."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        if np.iscomplexobj(vector):
            return self.times(vector.real, transposed) + 1j * self.times(vector.imag, transposed)
        n, matrix = self.states, self.matrix.T if transposed else self.matrix
        padded = np.zeros((matrix.shape[0], *vector.shape[1:]))
        padded[:n] = vector
        if len(padded) > n:
            if self._through_hubs is None:
                triangle = sparse.csc_matrix(sparse.identity(len(padded) - n) - self.matrix[n:, n:])
                self._through_hubs = splu(triangle, permc_spec="NATURAL", diag_pivot_thresh=0.0)
            padded[n:] = self._through_hubs.solve((matrix @ padded)[n:], "T" if transposed else "N")
        product: Numbers = (matrix @ padded)[:n]
        return product

    def dense(self) -> Array:
        return np.asarray(self.times(np.eye(self.states)), float)

    def among(self, states: NDArray[np.integer]) -> SparseJacobian:
        """The block of J for these states, in this order."""
        kept = np.concatenate([states, np.arange(self.states, self.matrix.shape[0])])
        return SparseJacobian(_without_idle_hubs(self.matrix[kept][:, kept], len(states)), len(states))

    def scaled(self, rows: Array, columns: Array) -> SparseJacobian:
        """diag(rows) J diag(columns)"""
        from scipy import sparse

        hubs = np.ones(self.matrix.shape[0] - self.states)
        left, right = (sparse.diags(np.concatenate([scales, hubs])) for scales in (rows, columns))
        return SparseJacobian(sparse.csr_array(left @ self.matrix @ right), self.states)


def _without_idle_hubs(matrix: sparse.csr_array, states: int) -> sparse.csr_array:
    """A hub that no slope depends on, as in a branch that is not taken, may have an infinite slope itself."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    size = matrix.shape[0]
    matrix.eliminate_zeros()
    if size == states:
        return matrix
    # The first row takes the entries of all the states' rows, so that one search starts from them all.
    starts = np.concatenate([[0], np.full(states, matrix.indptr[states]), matrix.indptr[states + 1 :]])
    links = sparse.csr_matrix((np.ones(matrix.nnz), matrix.indices, starts), (size, size), copy=True)
    kept = np.union1d(np.arange(states), breadth_first_order(links, 0, return_predecessors=False))
    return matrix if len(kept) == size else matrix[kept][:, kept]


def _modes(setting: Setting, y: Array, pins: Array | None, t: float, constants: Array) -> Array:
    modes = free_modes(setting) if pins is None else pins.copy()
    setting.code.model.choose(t, pointer(y), pointer(constants), pointer(modes))
    return modes


def values_at(
    setting: Setting, y: Array, pins: Array | None = None, t: float = 0.0, constants: Array | None = None
) -> Values:
    """Modes that `pins` leaves NaN take the branch that holds. A pin that slides is not allowed."""
    model, used = setting.code.model, setting.constants if constants is None else constants
    modes = _modes(setting, y, pins, t, used)
    values, sizes = np.empty((2, len(y) + len(modes) + len(setting.program.outputs)))
    terms, point = split_terms(setting, values), (t, pointer(y), pointer(used), pointer(modes))
    for function, out in zip((model.rates, model.guards, model.outputs), terms, strict=True):
        function(*point, pointer(out))
    model.magnitudes(*point, pointer(sizes))
    return Values(modes, terms, split_terms(setting, sizes))


def sparse_jacobian(
    setting: Setting, y: Array, pins: Array | None = None, t: float = 0.0, constants: Array | None = None
) -> SparseJacobian:
    """Of the slopes, which are never per capita, by the states. The arguments are those of `values_at`."""
    from scipy import sparse

    code, n, used = setting.code, len(y), setting.constants if constants is None else constants
    model, modes, rates = code.model, _modes(setting, y, pins, t, used), np.empty(len(y))
    if not model.pattern:  # type: ignore[truthy-function]
        full = np.empty((model.jacobian_rows, n + 1))
        code.core.stoichc_slope_jacobian(model, pointer(used), t, *map(pointer, (y, modes, rates, full)))
        return SparseJacobian(sparse.csr_array(full[:n, :n]), n)
    (row, column), value = np.empty((2, model.most_entries), np.intc), np.empty(model.most_entries)
    count = model.pattern(pointer(used), pointer(row), pointer(column))
    model.entries(t, *map(pointer, (y, used, modes, rates, value)))
    per_capita = code.once("per capita", lambda: np.flatnonzero([state.per_capita for state in setting.system.states]))
    weight = np.ones(n + model.hubs)
    weight[per_capita] = y[per_capita]
    kept = np.flatnonzero((column[:count] != n) & (weight[row[:count]] != 0))
    row, column = row[kept], column[kept]
    entries = np.concatenate([value[kept] * weight[row], rates[per_capita]])
    places = np.concatenate([row, per_capita]), np.concatenate([column - (column > n), per_capita])
    return SparseJacobian(_without_idle_hubs(sparse.csr_array((entries, places), (len(weight), len(weight))), n), n)
