"""The eigenvalues that decide stability, of a matrix of any size.

Shift and invert finds the eigenvalues nearest to its shift, and a Hopf pair is seldom among those nearest to 0:
diffusion puts hundreds of real ones in between. So shifts are laid up the imaginary axis, each as far on as the disc
that the last was seen to clear, and out along the real axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Complexes
from stoichc.analysis.following.numerics.layout import scattered
from stoichc.analysis.following.numerics.matrices import Dense, Matrix, blocks_of
from stoichc.analysis.pointwise import Numbers
from stoichc.analysis.ties import leading_first

_DENSE_BLOCK = 250
_KRYLOV, _MOST_SHIFTS, _MOST_CHASES, _LISTED = 24, 200, 8, 12
_CONVERGED, _CREDIBLE = 1e-9, 0.2
# Arnoldi's method sees the distance to a crowd of eigenvalues to within a few percent.
_CLEARED = 0.85
_ROUND_OFF = 64 * np.finfo(float).eps


class Spectrum(NamedTuple):
    """By falling real part. One within `noise` of 0 has no sign. If it is not `sure`, the search was cut short."""

    values: Complexes
    noise: float
    sure: bool = True

    @property
    def growth(self) -> float:
        return float(self.values[0].real) if len(self.values) else -np.inf


def arnoldi(
    apply: Callable[[Numbers], Numbers], first: Numbers, steps: int, enough: Callable[[Numbers], bool] | None = None
) -> tuple[Numbers, Numbers]:
    """An orthonormal basis, by rows, and the operator in it, with one more row for what is left over."""
    basis, small = np.zeros((steps + 1, len(first)), first.dtype), np.zeros((steps + 1, steps), first.dtype)
    basis[0] = first / np.linalg.norm(first)
    for step in range(steps):
        vector, known = apply(basis[step]), basis[: step + 1]
        for _ in range(2):
            parts = (known @ vector.conj()).conj()
            vector = vector - parts @ known
            small[: step + 1, step] = small[: step + 1, step] + parts
        small[step + 1, step] = length = np.linalg.norm(vector)
        so_far = small[: step + 2, : step + 1]
        if not length > 1e-14 * np.abs(so_far[:, step]).max() or (enough and enough(so_far)):
            return known, so_far
        basis[step + 1] = vector / length
    return basis[:steps], small


def ritz(small: Numbers) -> tuple[Complexes, Array, Complexes]:
    """Of what `arnoldi` gives: the eigenvalues, their residuals, and their vectors in its basis."""
    values, vectors = np.linalg.eig(small[:-1])
    return values.astype(complex), np.abs(small[-1, -1] * vectors[-1]), vectors.astype(complex)


class _Search:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.norm = matrix, float(matrix.row_sizes().max())
        self.found: list[complex] = []
        self.shifts, self.best = 0, -np.inf

    def probe(self, shift: complex) -> tuple[Complexes, Array]:
        """Keeps the eigenvalues that have converged. Gives the other estimates, and their relative residuals."""
        self.shifts += 1
        shift = shift if shift.imag else shift.real
        try:
            solve = self.matrix.solver(shift)
        except np.linalg.LinAlgError:
            solve = self.matrix.solver(shift := shift + 1e-9 * self.norm)
        first = solve(scattered(self.matrix.size).astype(type(shift)))
        small = arnoldi(solve, first / np.abs(first).max(), min(_KRYLOV, self.matrix.size))[1]
        inverses, residuals, _ = ritz(small)
        # What is this much weaker than the strongest is lost in its round-off.
        residuals = (residuals + 1e-15 * np.abs(inverses).max()) / np.abs(inverses)
        values, converged = shift - 1 / inverses, residuals < _CONVERGED
        for value in values[converged].tolist():
            slack = 1e-6 * abs(value - shift) + _ROUND_OFF * self.norm
            value = complex(value.real, abs(value.imag) * (abs(value.imag) > slack))
            if all(abs(value - other) > slack for other in self.found):
                self.found.append(value)
                self.best = max(self.best, value.real)
        return values[~converged], residuals[~converged]

    def clear(self, shift: complex) -> float:
        """The radius within which all eigenvalues are known. An estimate right of them all gets shifts of its own."""
        values, residuals = self.probe(shift)
        radius = _CLEARED * float(np.abs(values - shift).min(initial=4 * self.norm))
        for _ in range(_MOST_CHASES):
            ahead = (values.real > self.best + 1e-7 * np.abs(values - shift)) & (residuals < _CREDIBLE)
            if not ahead.any():
                break
            target, known = complex(values[ahead][values[ahead].real.argmax()]), len(self.found)
            shift = target + 0.05 * abs(shift - target)
            values, residuals = self.probe(shift)
            if len(self.found) == known and np.abs(values - shift).min(initial=np.inf) > 4 * abs(shift - target):
                break  # far from normal, a matrix has estimates where it has no eigenvalue
        return radius

    def cover(self) -> bool:
        top = max(self.clear(complex(1e-10 * self.norm)), 1e-12 * self.norm)
        out, gap = 4 * top, top
        while out < 4 * self.norm:
            self.clear(complex(max(self.best, 0) + out))
            out *= 8
        while top < self.norm and self.shifts < _MOST_SHIFTS:
            aside = 0.2 * gap
            radius = self.clear(complex(max(self.best, 0) + aside, top + gap))
            reach = np.sqrt(max(radius**2 - aside**2, 0))
            if reach >= gap or gap <= 0.01 * top:
                top += gap + reach
                gap = max(1.5 * reach, 0.01 * top)
            else:
                gap = max(gap / 3, 0.01 * top)
        return top >= self.norm


def _of_block(matrix: Matrix) -> Spectrum:
    if matrix.size <= _DENSE_BLOCK:
        values = np.linalg.eigvals(matrix.dense()).astype(complex)
        # Round-off can split a repeated real eigenvalue into a pair.
        values.imag[np.abs(values.imag) < 1e-9 * np.abs(values)] = 0
        return Spectrum(values, _ROUND_OFF * float(np.abs(values).max(initial=0)))
    search = _Search(matrix)
    sure = search.cover() and bool(search.found)
    leading = sorted(search.found, key=lambda value: -value.real)[:_LISTED]
    values = np.array([*leading, *(value.conjugate() for value in leading if value.imag)], complex)
    return Spectrum(values, _ROUND_OFF * search.norm, sure)


def rightmost(matrix: Matrix) -> Spectrum:
    """All the eigenvalues of a small matrix, and the leading ones of a large one."""
    blocks = [] if isinstance(matrix, Dense) else blocks_of(matrix.links(), matrix.size) if matrix.size else []
    parts = [_of_block(matrix.among(block)) for block in blocks if len(block) > _DENSE_BLOCK]
    # Small blocks are taken from the matrix a batch at a time, as there may be thousands.
    small = [block for block in blocks if len(block) <= _DENSE_BLOCK]
    batches = np.cumsum([len(block) for block in small], dtype=int) // _DENSE_BLOCK
    for batch in np.split(np.arange(len(small)), np.flatnonzero(np.diff(batches)) + 1) if small else ():
        states = np.sort(np.concatenate([small[place] for place in batch]))
        entries = matrix.among(states).dense()
        own = (np.searchsorted(states, small[place]) for place in batch)
        parts += [_of_block(Dense(entries[np.ix_(places, places)])) for places in own]
    parts = parts or [_of_block(Dense(matrix.dense()))]
    values = np.concatenate([part.values for part in parts])
    values = leading_first(values, values.real)
    if any(len(block) > _DENSE_BLOCK for block in blocks) and len(values) > _LISTED:
        values = values[: _LISTED + (values[_LISTED - 1].imag > 0)]
    return Spectrum(
        values, max(parts, key=lambda part: part.values.real.max(initial=-np.inf)).noise, all(p.sure for p in parts)
    )


def nearest(matrix: Matrix, guess: complex) -> tuple[complex, Complexes]:
    """The eigenvalue nearest to a guess, and its vector."""
    shift = complex(guess) + 1e-6 * abs(guess) + 1e-13 * float(matrix.row_sizes().max())
    solve = matrix.solver(shift)
    basis, small = arnoldi(solve, scattered(matrix.size).astype(complex), min(_KRYLOV, matrix.size))
    inverses, _, vectors = ritz(small)
    place = int(np.abs(inverses).argmax())
    return shift - 1 / inverses[place], vectors[:, place] @ basis


def perron(matrix: Matrix, guess: Array | None = None) -> tuple[float, Array]:
    """The leading eigenvalue and its vector, where no state holds another back, as in one population.

    For any positive x, it lies between the least and the greatest of (J x) / x (Collatz and Wielandt), and
    (s I - J)^-1 x is positive only for s above it. Neither minds how far from normal sinking makes J.
    """
    norm = float(matrix.row_sizes().max())
    x = np.ones(matrix.size) if guess is None else np.maximum(guess, 1e-250)
    ratios = np.real(matrix.times(x)) / x
    low, high = max(float(ratios.min()), -norm), min(float(ratios.max()), norm)
    for _ in range(100):
        if high - low <= _ROUND_OFF * norm + 1e-12 * abs(high):
            break
        shift = low + 0.6 * (high - low)
        try:
            solve = matrix.solver(shift)
        except np.linalg.LinAlgError:
            low = shift
            continue
        for _ in range(4):
            z = np.real(solve(x))
            if not (np.isfinite(z).all() and ((z >= 0).all() or (z <= 0).all())):
                low = max(low, shift)
                break
            ratios = shift - (x / z)[x > 1e-240]
            low, high = max(low, float(ratios.min())), min(high, float(ratios.max()))
            x = np.maximum(z / z[np.abs(z).argmax()], 1e-250)
    rate = (low + high) / 2
    if np.abs(matrix.times(x) - rate * x).max() <= 1e-9 * norm:
        return rate * (abs(rate) > _ROUND_OFF * norm), x
    # A grid that is too coarse for central differences has entries of both signs.
    value = rightmost(matrix).values[0]
    vector = np.abs(nearest(matrix, value)[1])
    return float(value.real), vector / vector.max()
