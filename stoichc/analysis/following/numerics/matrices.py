"""A Jacobian behind one interface: dense where that is quicker, and otherwise sparse, with its hubs hidden."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.following.numerics.layout import scattered
from stoichc.analysis.pointwise import Factors, Numbers, SparseJacobian

Solver = Callable[[Numbers], Numbers]
_BESIDE_ZERO, _BACKWARD_ERROR = 1e-14, 1e-12


class Dense:
    def __init__(self, entries: Array) -> None:
        self._entries, self.size = entries, len(entries)

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self._entries).all())

    def dense(self) -> Array:
        return self._entries

    def times(self, vector: Numbers) -> Numbers:
        return self._entries @ vector

    def row_sizes(self) -> Array:
        sizes: Array = np.abs(self._entries).sum(axis=1)
        return sizes

    def links(self) -> sparse.csr_array:
        return sparse.csr_array(self._entries != 0)

    def among(self, states: Ints) -> Dense:
        return Dense(self._entries[states][:, states])

    def scaled(self, rows: Array, columns: Array) -> Dense:
        return Dense(rows[:, None] * self._entries * columns)

    def less(self, diagonal: Array) -> Dense:
        return Dense(self._entries - np.diag(diagonal))

    def tied(self, free: Ints, pivots: Ints, moves: Array) -> Dense:
        """Among the `free` states, where the `pivots` move by `moves` times those."""
        rows = self._entries[free]
        return Dense(rows[:, free] + rows[:, pivots] @ moves)

    def solver(self, shift: complex = 0.0, transposed: bool = False) -> Solver:
        """Of shift I - J. Raises LinAlgError if that is singular or not finite."""
        matrix = shift * np.eye(self.size) - self._entries
        factor, solve = get_lapack_funcs(("getrf", "getrs"), (matrix,))
        factors, swaps, fault = factor(matrix)
        if fault or not np.isfinite(factors).all():
            raise np.linalg.LinAlgError("the matrix is singular or not finite")
        return lambda right: solve(factors, swaps, right, trans=int(transposed))[0]


def _factors(jacobian: SparseJacobian, shift: complex) -> Factors:
    """Exchanging rows can fill the factors in, so it is done only if a trial solve without it is poor."""
    size = jacobian.matrix.shape[0]
    diagonal = np.concatenate([np.full(jacobian.states, shift), np.ones(size - jacobian.states)])
    matrix, right = sparse.csc_matrix(sparse.diags(diagonal) - jacobian.matrix), scattered(size).astype(diagonal.dtype)
    with suppress(RuntimeError), np.errstate(all="ignore"):
        factors = splu(matrix, diag_pivot_thresh=0.0)
        found = factors.solve(right)
        if (
            np.isfinite(found).all()
            and (np.abs(matrix @ found - right) <= _BACKWARD_ERROR * (abs(matrix) @ np.abs(found) + 1)).all()
        ):
            return Factors(factors, jacobian.states, np.iscomplexobj(diagonal))
    return jacobian.factor(shift)


class Sparse:
    def __init__(self, jacobian: SparseJacobian) -> None:
        self._jacobian, self.size = jacobian, jacobian.states

    @property
    def is_finite(self) -> bool:
        return self._jacobian.is_finite

    def dense(self) -> Array:
        return self._jacobian.dense()

    def times(self, vector: Numbers) -> Numbers:
        return self._jacobian.times(vector)

    def row_sizes(self) -> Array:
        """At least the sums of the sizes of each row's entries."""
        return np.asarray(SparseJacobian(abs(self._jacobian.matrix), self.size).times(np.ones(self.size)), float)

    def links(self) -> sparse.csr_array:
        """With the hubs after the states."""
        return sparse.csr_array(self._jacobian.matrix != 0)

    def among(self, states: Ints) -> Sparse:
        return self if len(states) == self.size else Sparse(self._jacobian.among(states))

    def scaled(self, rows: Array, columns: Array) -> Sparse:
        return Sparse(self._jacobian.scaled(rows, columns))

    def less(self, diagonal: Array) -> Sparse:
        matrix = self._jacobian.matrix
        padded = np.pad(diagonal, (0, matrix.shape[0] - self.size))
        return Sparse(SparseJacobian(sparse.csr_array(matrix - sparse.diags(padded)), self.size))

    def tied(self, free: Ints, pivots: Ints, moves: Array) -> Sparse:
        return _Tied(self._jacobian.among(np.concatenate([free, pivots])), moves)

    def solver(self, shift: complex = 0.0, transposed: bool = False) -> Solver:
        factors = _factors(self._jacobian, shift)
        return lambda right: factors.solve(right, transposed)


class _Tied(Sparse):
    """The last states of the `whole` move by `moves` times the others, and so count as hubs.

    Their rows are full, and would fill the factors in. So a solve is of the whole, and is then put right.
    """

    def __init__(self, whole: SparseJacobian, moves: Array) -> None:
        ties, free = sparse.csr_array(moves), moves.shape[1]
        ties.resize(len(moves), whole.matrix.shape[0])
        rows = [whole.matrix[:free], ties, whole.matrix[whole.states :]]
        super().__init__(SparseJacobian(sparse.csr_array(sparse.vstack(rows)), free))
        self._whole, self._moves = whole, moves

    def among(self, states: Ints) -> Sparse:
        used = np.flatnonzero(self._moves[:, states].any(axis=1))
        whole = self._whole.among(np.concatenate([states, self.size + used]))
        return _Tied(whole, self._moves[used][:, states]) if len(used) else Sparse(whole)

    def solver(self, shift: complex = 0.0, transposed: bool = False) -> Solver:
        assert not transposed
        size, moves = self.size, self._moves
        # Each total gives the whole an eigenvalue of 0.
        factors = _factors(self._whole, shift or _BESIDE_ZERO * float(np.median(self.row_sizes())))
        pushes = factors.solve(np.eye(self._whole.states, len(moves), -size))
        mending = pushes[:size] @ np.linalg.inv(moves @ pushes[:size] - pushes[size:])

        def solve(right: Numbers) -> Numbers:
            found = factors.solve(np.concatenate([right, moves @ right]))
            mended: Numbers = found[:size] - mending @ (moves @ found[:size] - found[size:])
            return mended

        return solve


Matrix = Dense | Sparse


def blocks_of(links: sparse.csr_array, states: int) -> list[Ints]:
    """The groups of states that all act on each other. The matrix is triangular in these blocks."""
    labels = connected_components(sparse.csr_matrix(links), connection="strong")[1][:states]
    order = np.argsort(labels, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), key=lambda block: int(block[0]))


def fed_by(matrix: Matrix, sources: Bools) -> Bools:
    """These states, and all whose slopes they bear on, however indirectly."""
    onward = sparse.csr_matrix(matrix.links().T)
    size, firsts = onward.shape[0], np.flatnonzero(sources)
    # One more node leads to every source, so that one search starts from them all.
    arrays = np.append(onward.indices, firsts), np.append(onward.indptr, onward.nnz + len(firsts))
    graph = sparse.csr_matrix((np.ones(len(arrays[0])), *arrays), (size + 1, size + 1))
    reached = np.zeros(size + 1, bool)
    reached[breadth_first_order(graph, size, return_predecessors=False)] = True
    return reached[: matrix.size]
