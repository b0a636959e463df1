"""Cycles, refined by Newton's method on the flow over one period.

This is for a cycle that a run has all but reached, so one segment will do, and Newton's method must stay by the run.
It also serves orbits that cycles/ cannot take: those confined to a subspace, and those whose species take turns in
being empty. A cycle that may be very unstable, as along a branch, needs the many segments of cycles/.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Complexes
from stoichc.analysis.attractors.orbit import Orbit
from stoichc.analysis.ties import leading_first
from stoichc.errors import ComputationError

RTOL = 1e-11
# The variational equations take the explicit method, and a step of theirs costs as the cube of the states.
_FEWEST_STEPS, _MOST_STEPS, _MOST_WORK = 2000, 300_000, 1e8
# A difference is taken over this much of a place, and the multipliers are then known to about the second number.
_NUDGE, _ROUGH_ERROR = 1e-5, 1e-5
_SAME_PLACE = 1e-6
_COARSE_RTOL, _FINE_RTOL, _MOST_CHORD_STEPS = 1e-6, 1e-8, 20


class Shot(NamedTuple):
    """One period from `start`. `gap` is the end less the start, and `velocity` that at the end.

    The monodromy matrix of a `start` that `is_rough` comes from differences between runs.
    """

    start: Orbit
    period: float
    gap: Array
    velocity: Array
    monodromy: Array


class Cycle(NamedTuple):
    """`others` are the multipliers but the one along the orbit, which a forced cycle does not have."""

    start: Orbit
    period: float
    multipliers: Complexes
    others: Complexes
    doubt: float

    @property
    def stability(self) -> str:
        excess = np.abs(self.others).max(initial=0) - 1
        return "neutral" if abs(excess) <= self.doubt else "stable" if excess < 0 else "unstable"


def shoot(start: Orbit, period: float, rtol: float = RTOL) -> Shot | None:
    """None if the flow fails on the way."""
    end, monodromy = start.copy(), np.eye(len(start.live))
    steps = int(np.clip(_MOST_WORK / max(len(start.live), 1) ** 3, _FEWEST_STEPS, _MOST_STEPS))
    end.onsets[: len(end.y)] = np.inf
    if not start.is_rough:
        with contextlib.suppress(ComputationError):
            end.advance(start.t + period, rtol, steps, tangents=monodromy)
    # The variational equations cannot follow a stiff model far, nor a species' logarithm through its extinction.
    if end.t < start.t + period or np.isfinite(end.onsets[: len(end.y)]).any():
        start = start.copy()
        start.is_rough = True
        try:
            end, monodromy = _by_differences(start, period, rtol)
        except ComputationError:
            return None
    shot = Shot(start, period, end.place - start.place, end.velocity(), monodromy)
    return shot if all(np.isfinite(part).all() for part in shot[2:]) else None


def _by_differences(start: Orbit, period: float, rtol: float) -> tuple[Orbit, Array]:
    def end_of(nudge: Array | float) -> Orbit:
        orbit = start.moved_to(start.place + nudge)
        orbit.advance(start.t + period, rtol, _MOST_STEPS)
        if orbit.t < start.t + period:
            raise ComputationError("one period takes too many steps")
        return orbit

    end, unit, columns = end_of(0.0), np.eye(len(start.live)), []
    for nudge, is_near_0 in zip(_NUDGE * unit, ~start.logged & (np.abs(start.place) < 2 * _NUDGE), strict=True):
        # A state that is all but 0 may not go below it.
        ahead, other = end_of(nudge).place, end_of(2 * nudge if is_near_0 else -nudge).place
        columns.append((4 * ahead - other - 3 * end.place if is_near_0 else ahead - other) / (2 * _NUDGE))
    return end, np.reshape(columns, unit.shape).T


def multipliers_across(monodromy: Array, velocity: Array | None) -> Complexes:
    """The direction along an unforced orbit is taken out first, so its 1 cannot be confused with another near 1."""
    if velocity is not None:
        across = np.linalg.svd(velocity[None] / np.linalg.norm(velocity))[2][1:]
        monodromy = across @ monodromy @ across.T
    return np.linalg.eigvals(monodromy).astype(complex)


def closing_equations(monodromy: Array, gap: Array, velocity: Array | None, period: float) -> tuple[Array, Array]:
    """Newton's, for the change in the place; and with the `velocity` of an unforced orbit, in the period as a share."""
    matrix = monodromy - np.eye(len(gap))
    if velocity is None:
        return matrix, -gap
    heading = np.append(velocity / np.linalg.norm(velocity), 0)
    return np.vstack([np.column_stack([matrix, velocity * period]), heading]), np.append(-gap, 0)


def cycle_of(shot: Shot, forced: bool, doubt: float = 0.0) -> Cycle:
    others = multipliers_across(shot.monodromy, None if forced else shot.velocity)
    trivial = [] if forced else [shot.velocity @ shot.monodromy @ shot.velocity / (shot.velocity @ shot.velocity)]
    values = np.concatenate([trivial, others])
    error = max(
        [_ROUGH_ERROR if shot.start.is_rough else 1e-7, doubt, *(100 * abs(float(value) - 1) for value in trivial)]
    )
    return Cycle(shot.start, shot.period, leading_first(values, np.abs(values)), others, error)


def _newton_step(shot: Shot, forced: bool) -> Array:
    matrix, residual = closing_equations(shot.monodromy, shot.gap, None if forced else shot.velocity, shot.period)
    return np.asarray(np.linalg.lstsq(matrix, residual, rcond=1e-7)[0], float)


def _refine_sparingly(start: Orbit, period: float, forced: bool, reach: float) -> Cycle | None:
    """One coarse monodromy matrix serves for all the steps, and a finer one is taken at the end."""
    size, origin, last = len(start.live), start.place, np.inf
    if not period > 0 or not (shot := shoot(start, period, _COARSE_RTOL)):
        return None
    start = shot.start
    for _ in range(_MOST_CHORD_STEPS):
        end = start.copy()
        try:
            end.advance(start.t + period, RTOL, _MOST_STEPS)
        except ComputationError:
            return None
        step = _newton_step(shot._replace(gap=end.place - start.place), forced)
        if (length := float(np.abs(step).max())) < 1e-7 and np.abs(end.place - start.place).max() < 1e-8:
            return (final := shoot(start, period, _FINE_RTOL)) and cycle_of(final, forced, _ROUGH_ERROR)
        if np.abs(start.place + step[:size] - origin).max() > reach or length > 0.9 * last:
            return None
        start, last = start.moved_to(start.place + step[:size]), length
        period *= 1 if forced else 1 + step[-1]
    return None


def refine(start: Orbit, period: float, forced: bool, reach: float) -> Cycle | None:
    """The cycle close to `start`, if Newton's method finds it within `reach` and converges as it should."""
    if start.is_dear:
        return _refine_sparingly(start, period, forced, reach)
    size, origin, last = len(start.live), start.place, np.inf
    earlier: Shot | None = None
    for _ in range(9):
        if not period > 0 or not (shot := shoot(start, period)):
            return None
        step = _newton_step(shot, forced)
        length = float(np.abs(step).max(initial=0))
        if length < 1e-8 * reach / 0.05 + 2e-9 and np.abs(shot.gap).max(initial=0) < 1e-8:
            drift = np.abs(np.trace(shot.monodromy - earlier.monodromy)) * length / last if earlier else 0.0
            return cycle_of(shot, forced, 10 * float(drift))
        if np.abs(start.place + step[:size] - origin).max() > reach or length > 0.6 * last:
            return None
        start, earlier, last = shot.start.moved_to(start.place + step[:size]), shot, length
        period *= 1 if forced else 1 + step[-1]
    return None


def is_repeated(cycle: Cycle, laps: int) -> bool:
    """Whether it is a shorter cycle, gone round this many times."""
    probe = cycle.start.copy()
    probe.advance(probe.t + cycle.period / laps, 1e-9)
    is_back = np.abs(probe.place - cycle.start.place).max(initial=0) < _SAME_PLACE
    return bool(is_back and (len(probe.live) or np.array_equal(probe.y == 0, cycle.start.y == 0)))
