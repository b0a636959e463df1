"""The verdict on a Jacobian: by Routh-Hurwitz, or for many states by the eigenvalues, and never by round-off."""

import warnings
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria.stability import routh_hurwitz as routh
from stoichc.analysis.pointwise import NOISE
from stoichc.analysis.ties import leading_first
from stoichc.errors import ComputationError

VERDICTS = ("stable", "neutral", "unstable")
# A sum that is this small a share of its terms is 0.
_CANCELLED = 1e-12
INFINITE_SLOPE = 1e100
"""Stands for one in a Jacobian, as for the invasion rate of a species under a constant harvest."""
_HUGE = 1e70
# Beyond this many states, the criteria are slow to work out, overflow a double, and tell a reader nothing.
_MOST_FOR_CRITERIA = 30
# An eigenvalue that is known to no better than this share of the matrix's size is not shown to lie on the axis.
_SHARP = 1e-7


class RouthHurwitz(NamedTuple):
    """For s^n + A1 s^(n-1) + ... + An. `failed` names the first criterion that does not hold.

    A model of many states has only the `verdict`, which is its eigenvalues'.
    """

    coefficients: tuple[float, ...]
    determinants: tuple[float, ...]
    verdict: str
    failed: str | None


class _Block(NamedTuple):
    matrix: Array
    eigenvalues: NDArray[np.complex128]
    verdict: str
    is_certain: bool = True


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=VERDICTS.index, default="stable")


def strong_components(linked: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """The groups of states that all act on each other. The matrix is triangular in these blocks."""
    reach = (linked | np.eye(len(linked), dtype=bool)).astype(np.float32)
    while ((wider := (reach @ reach > 0).astype(np.float32)) != reach).any():
        reach = wider
    leaders = (reach * reach.T).argmax(axis=1) if len(reach) else np.zeros(0, int)
    return [np.flatnonzero(leaders == leader) for leader in sorted(set(leaders.tolist()))]


def _balancing(matrix: Array) -> Array:
    """Factors, all powers of 2 and so exact, for a similar matrix with rows and columns of like size."""
    sizes = np.abs(matrix)
    np.fill_diagonal(sizes, 0)
    scale = np.ones(len(matrix))
    for _ in range(60):
        settled = True
        for i in range(len(matrix)):
            row, column = sizes[i] @ scale / scale[i], sizes[:, i] @ (scale[i] / scale)
            if row > 0 and column > 0 and (power := round((np.log2(row) - np.log2(column)) / 2.2)):
                scale[i] *= 2.0**power
                settled = False
        if settled:
            break
    factors: Array = scale / scale[:, None]
    return factors


def _judge(matrix: Array, noise: Array, by_criteria: bool) -> _Block:
    if len(matrix) == 1:
        value = 0.0 if abs(matrix[0, 0]) <= noise[0, 0] else matrix[0, 0]
        return _Block(np.array([[value]]), np.array([value], complex), VERDICTS[int(np.sign(value)) + 1])
    factors = _balancing(matrix)
    matrix, noise = matrix * factors, noise * factors
    values, right = np.linalg.eig(matrix)
    values, size = values.astype(complex), float(np.abs(matrix).sum(axis=1).max())
    with np.errstate(all="ignore"):
        try:
            left = np.abs(np.linalg.inv(right))
        except np.linalg.LinAlgError:
            left = np.full(matrix.shape, np.inf)
        # To first order; a repeated eigenvalue moves as the square root of a change.
        margins = np.fmin((left @ noise * np.abs(right).T).sum(axis=1), np.sqrt(noise.max() * size))
        errors = np.fmin(NOISE * size * left.sum(axis=1), size * NOISE ** (1 / len(matrix)))
    margin = max(float(margins[(values.real + margins).argmax()]), 1e-40 * size)
    verdict, is_certain = "neutral", True
    if not by_criteria:
        doubts = margins + errors
        verdict = worst(map(_by_real_part, values.real, doubts))
        if verdict == "neutral" and doubts[values.real + doubts >= 0].max() > _SHARP * size:
            verdict = _by_lyapunov(matrix, noise)
            is_certain = verdict != "neutral"
    if by_criteria or (verdict == "neutral" and len(matrix) <= _MOST_FOR_CRITERIA):
        verdict, is_certain = _by_criteria(matrix, values, errors, margin), True
    # Round-off can split a repeated real eigenvalue into a pair.
    values.imag[np.abs(values.imag) <= np.minimum(margins + errors, 1e-4 * np.abs(values))] = 0
    if verdict == "neutral" and is_certain:
        near = margin + errors * (values.real == values.real.max()) if by_criteria else margins + errors
        values.real[np.abs(values.real) <= near] = 0
    return _Block(matrix, values, verdict, is_certain)


def _by_criteria(matrix: Array, values: NDArray[np.complex128], errors: Array, margin: float) -> str:
    possible = {_by_real_part((values.real + sign * errors).max(), margin) for sign in (-1, 1)}
    if possible == {"stable", "unstable"}:
        possible.add("neutral")
    for exact in (False, True):
        with routh.arithmetic(len(matrix), exact) as number:
            verdict = routh.verdict(routh.characteristic(matrix, number), number(margin))
        if verdict in possible:
            return verdict
    raise ComputationError(f"Routh-Hurwitz says {verdict}, but the eigenvalues are {values}; neither is certain")


def _by_lyapunov(matrix: Array, noise: Array) -> str:
    """Repeated eigenvalues have wide errors, yet may lie safely to one side. If A'P + PA is negative definite, A has
    as many unstable eigenvalues as P has negative ones. Neutral is undecided.

    Source: Ostrowski and Schneider (1962), Some theorems on the inertia of general matrices, J Math Anal Appl 4:72.
    """
    from scipy.linalg import solve_continuous_lyapunov

    unit = np.eye(len(matrix))
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        form = solve_continuous_lyapunov(matrix.T, -unit)
        form = (form + form.T) / 2
        slack = np.linalg.norm(matrix.T @ form + form @ matrix + unit) + 2 * np.linalg.norm(np.abs(form) @ noise)
    if not slack < 0.5:
        return "neutral"
    return "stable" if np.linalg.eigvalsh(form)[0] > 0 else "unstable"


def _by_real_part(largest: float, margin: float) -> str:
    return "stable" if largest < -margin else "neutral" if largest <= margin else "unstable"


class Linearisation:
    """`noise` is how uncertain each entry of the Jacobian is. `method` says what gave the verdict.

    Unless it `is_certain`, the verdict is neutral only because the eigenvalues are too ill-conditioned to give another.
    """

    def __init__(self, jacobian: Array, noise: Array) -> None:
        self._is_steep = bool((np.abs(jacobian) == INFINITE_SLOPE).any())
        noise = noise + NOISE * np.abs(jacobian)
        self._groups = strong_components(jacobian != 0)
        self._has_criteria = len(jacobian) <= _MOST_FOR_CRITERIA
        self.method = "routh-hurwitz" if self._has_criteria else "eigenvalues"
        self._blocks = [_judge(jacobian[np.ix_(g, g)], noise[np.ix_(g, g)], self._has_criteria) for g in self._groups]
        self.verdict = worst(block.verdict for block in self._blocks)
        self.is_certain = self.verdict == "unstable" or all(block.is_certain for block in self._blocks)
        values = np.concatenate([np.zeros(0, complex), *(block.eigenvalues for block in self._blocks)])
        self._values = leading_first(values, values.real)
        self.eigenvalues = self._values.copy()
        self.eigenvalues.real = self._unbounded(self._values.real)

    def _unbounded(self, values: Array) -> Array:
        """With what an infinite slope has made huge as infinite."""
        return np.where(self._is_steep & (np.abs(values) > _HUGE), np.copysign(np.inf, values), values)

    def verdict_without(self, places: Collection[int]) -> str:
        """The verdict on the other states alone, which must not act on these."""
        pairs = zip(self._groups, self._blocks, strict=True)
        return worst(block.verdict for group, block in pairs if group[0] not in places)

    @cached_property
    def routh_hurwitz(self) -> RouthHurwitz:
        if not self._has_criteria:
            return RouthHurwitz((), (), self.verdict, None)
        size = len(self.eigenvalues)
        with routh.arithmetic(size) as number:
            polynomial = routh.product([routh.characteristic(b.matrix, number) for b in self._blocks], number)
            if self.verdict == "unstable":
                polynomial = self._without_cancelled_terms(polynomial, number)
            coefficients, minors = polynomial[1:], routh.determinants(polynomial)
        if self.verdict == "unstable" and self._has_opposite_eigenvalues():
            minors[-2:] = [0, 0]
        if self.verdict == "neutral":
            self._clear_round_off(coefficients, minors)
        failed = [
            f"{letter}{place} > 0"
            for letter, values in (("A", coefficients), ("D", minors))
            for place, value in enumerate(values, 1)
            if value <= 0
        ]
        return RouthHurwitz(
            tuple(self._unbounded(np.array([routh.to_float(value) for value in coefficients])).tolist()),
            tuple(self._unbounded(np.array([routh.to_float(value) for value in minors])).tolist()),
            self.verdict,
            None if self.verdict == "stable" else next(iter(failed), None),
        )

    def _without_cancelled_terms(self, polynomial: routh.Polynomial, number: type) -> routh.Polynomial:
        """A coefficient is a sum of products of eigenvalues. Where those cancel, its sign would be round-off's."""
        terms = routh.product([[Decimal(1), Decimal(size)] for size in np.abs(self._values).tolist()], Decimal)
        bounds = [Decimal(_CANCELLED) * term for term in terms]
        return [number(0) if abs(own) <= bound else own for own, bound in zip(polynomial, bounds, strict=True)]

    def _has_opposite_eigenvalues(self) -> bool:
        """By Orlando's formula, the last two determinants are then 0."""
        values = self._values
        return bool(np.triu(np.abs(values + values[:, None]) <= _CANCELLED * np.abs(values), 1).any())

    def _clear_round_off(self, coefficients: list[routh.Exact], minors: list[routh.Exact]) -> None:
        """With k eigenvalues on the axis, the last k determinants are 0; with k at 0, so are k coefficients."""
        for values, count in (
            (minors, (self.eigenvalues.real == 0).sum()),
            (coefficients, (self.eigenvalues == 0).sum()),
        ):
            values[len(values) - count :] = [0] * count
