"""Whether the cycles that are born at a Hopf point attract or repel, by its first Lyapunov coefficient.

Source: Kuznetsov (2004), Elements of Applied Bifurcation Theory, 3rd edition, chapter 5. The eigenvector has length 1
in the states' own units, so the coefficient's size depends on those. Its sign does not.
"""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Complexes
from stoichc.analysis.gradients.continuation import Tracer
from stoichc.analysis.gradients.points import Point
from stoichc.analysis.pointwise import inspect
from stoichc.native.api import UNKNOWN

# Differences are taken over these shares of the states. Each is a quarter of the last.
_STEPS = 0.1 / 4.0 ** np.arange(14)
_ROUND_OFF = 8 * np.finfo(float).eps
# The coefficient is a sum that may cancel, and is known to no better than this share of its terms.
_FINEST = 1e-8
# An eigenvalue within this share of the frequency of the imaginary axis is on it.
_ON_AXIS = 1e-7


class Criticality(NamedTuple):
    """`coefficient` is None where more than one pair lies on the axis, so that it is not defined."""

    name: str
    coefficient: float | None


class _Estimate(NamedTuple):
    value: float
    error: float


class _Residents:
    """Their slopes about a point, with the modes held.

    Conserved totals and sliding surfaces attract in these equations and stay invariant, so the cycles lie within them.
    """

    def __init__(self, tracer: Tracer, point: Point) -> None:
        self._setting, self._pins, self._y = tracer.setting, tracer.pins, point.y
        self._constants = tracer.gradient.constants_at(point.at)
        self._states = states = np.flatnonzero(tracer.regime.roles == UNKNOWN)
        self._per_capita = np.array([tracer.setting.system.states[state].per_capita for state in states], bool)
        is_plain = np.array([tracer.setting.system.states[state].kind == "state" for state in states], bool)
        own = np.abs(point.y[states])
        self.sizes = own + tracer.gradient.sizes_at(point.at)[states] * (is_plain | (own == 0))
        seen = inspect(self._setting, point.y, self._pins, constants=self._constants)
        self._pins, self.slide = seen.modes, seen.slide
        self.matrix = self._at(0 * own)[1]

    def _at(self, offset: Array) -> tuple[Array, Array]:
        y = self._y.copy()
        y[self._states] += offset
        seen = inspect(self._setting, y, self._pins, constants=self._constants)
        rates, biomass = seen.values.rates[self._states], np.where(self._per_capita, y[self._states], 1)
        jacobian = seen.jacobian[self._states][:, self._states]
        return biomass * rates, biomass[:, None] * jacobian + np.diag(rates * self._per_capita)

    def jacobian(self, offset: Array, step: float) -> Array:
        """That of a slide is exact only at rest, so it comes from differences over the same `step`."""
        if not self.slide:
            return self._at(offset)[1]
        moves = np.diag(step * self.sizes)
        gaps = np.array([self._at(offset + move)[0] - self._at(offset - move)[0] for move in moves])
        return gaps.T / (2 * step * self.sizes)


def _estimate(residents: _Residents, frequency: float, right: Complexes, left: Complexes, step: float) -> _Estimate:
    """From central differences of the Jacobian in the plane of the oscillation. The error is round-off alone."""
    matrix, length = residents.matrix, step / np.abs(right / residents.sizes).max()
    ways = right.real, -right.real, right.imag, -right.imag, 0 * right.real
    east, west, north, south, centre = around = np.array([residents.jacobian(length * way, step) for way in ways])
    if not np.isfinite(around).all():
        return _Estimate(np.nan, np.nan)
    slope = (east - west + 1j * (north - south)) / (2 * length)
    bend = (east + west + north + south - 4 * centre) / length**2
    shift = np.linalg.solve(matrix, slope @ right.conj())
    harmonic = np.linalg.solve(2j * frequency * np.eye(len(matrix)) - matrix, slope @ right)
    terms = np.array([bend @ right, -2 * slope @ shift, slope.conj() @ harmonic]) * left
    noise = _ROUND_OFF * (np.abs(left) @ np.abs(around).sum(axis=0) @ np.abs(right)) / length**2
    error = noise / (step if residents.slide else 1) + _FINEST * np.abs(terms).sum()
    return _Estimate(float(terms.sum().real) / (2 * frequency), float(error) / (2 * frequency))


def _extrapolated(residents: _Residents, frequency: float, right: Complexes, left: Complexes) -> _Estimate:
    """Richardson's, at the step where two in a row agree best."""
    best, last, previous = _Estimate(np.nan, np.inf), np.nan, np.nan
    for step in _STEPS.tolist():
        own = _estimate(residents, frequency, right, left, step)
        value = own.value + (own.value - last) / 15
        if (error := abs(value - previous) + own.error) < best.error:
            best = _Estimate(value, error)
        elif own.error > best.error and best.error < abs(best.value):
            break
        last, previous = own.value, value
    return best


def criticality_at(tracer: Tracer, point: Point) -> Criticality | None:
    """None where the rates are not smooth about the point."""
    with np.errstate(all="ignore"):
        residents, first_guard = _Residents(tracer, point), 2 * len(tracer.unknown)
        on_switch = not point.margins[first_guard : first_guard + len(tracer.pinned)].all()
        if on_switch or not np.isfinite(residents.matrix).all() or (residents.slide and residents.slide.indirect.any()):
            return None
        sizes = residents.sizes
        values, vectors = np.linalg.eig(residents.matrix * sizes / sizes[:, None])
        pair = np.where(values.imag > 0, np.abs(values.real / values.imag), np.inf).argmin()
        frequency = float(values[pair].imag)
        # A pair of the absent species' quotas is no oscillation of the residents.
        if not abs(values[pair].real) < 1e-3 * frequency:
            return None
        if (np.abs(values.real) <= _ON_AXIS * frequency + 2 * abs(values[pair].real)).sum() > 2:
            return Criticality("degenerate", None)
        right = vectors[:, pair] * sizes / np.linalg.norm(vectors[:, pair] * sizes)
        shifted = (residents.matrix - values[pair] * np.eye(len(sizes))) * sizes / sizes[:, None]
        left = np.linalg.svd(shifted)[0][:, -1].conj() / sizes
        value, error = _extrapolated(residents, frequency, right, left / (left @ right))
    if not np.isfinite(value):
        return None
    return Criticality("degenerate" if abs(value) <= error else "supercritical" if value < 0 else "subcritical", value)
