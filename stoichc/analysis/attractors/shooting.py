"""Cycles, refined by Newton's method on the flow over one period."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors.orbit import Orbit
from stoichc.analysis.ties import leading_first
from stoichc.errors import ComputationError

RTOL = 1e-11
_MOST_STEPS = 300_000
_MOST_RETURNS = 64


class Shot(NamedTuple):
    """One period from `start`. `gap` is the end less the start, and `velocity` that at the end."""

    start: Orbit
    period: float
    gap: Array
    velocity: Array
    monodromy: Array


class Cycle(NamedTuple):
    """`others` are the multipliers but the one along the orbit, which a forced cycle does not have."""

    start: Orbit
    period: float
    multipliers: NDArray[np.complex128]
    others: NDArray[np.complex128]
    doubt: float

    @property
    def stability(self) -> str:
        excess = np.abs(self.others).max(initial=0) - 1
        return "neutral" if abs(excess) <= self.doubt else "stable" if excess < 0 else "unstable"


def shoot(start: Orbit, period: float, rtol: float = RTOL) -> Shot | None:
    """None if the flow fails on the way."""
    end, monodromy = start.copy(), np.eye(len(start.live))
    try:
        end.advance(start.t + period, rtol, _MOST_STEPS, tangents=monodromy)
    except ComputationError:
        return None
    shot = Shot(start, period, end.place - start.place, end.velocity(), monodromy)
    return shot if end.t == start.t + period and all(np.isfinite(part).all() for part in shot[2:]) else None


def cycle_of(shot: Shot, forced: bool, doubt: float = 0.0) -> Cycle:
    """The direction along the orbit is taken out first, so its 1 cannot be confused with another near 1."""
    matrix, along = shot.monodromy, shot.velocity / np.linalg.norm(shot.velocity) if not forced else None
    if along is not None:
        across = np.linalg.svd(along[None])[2][1:]
        matrix = across @ matrix @ across.T
    others = np.linalg.eigvals(matrix).astype(complex)
    trivial = [] if along is None else [along @ shot.monodromy @ along]
    values = np.concatenate([trivial, others])
    error = max([1e-7, doubt, *(100 * abs(float(value) - 1) for value in trivial)])
    return Cycle(shot.start, shot.period, leading_first(values, np.abs(values)), others, error)


def refine(start: Orbit, period: float, forced: bool, reach: float) -> Cycle | None:
    """The cycle close to `start`, if Newton's method finds it within `reach` and converges as it should."""
    size, origin, last = len(start.live), start.place, np.inf
    earlier: Shot | None = None
    for _ in range(9):
        if not period > 0 or not (shot := shoot(start, period)):
            return None
        matrix, residual = shot.monodromy - np.eye(size), -shot.gap
        if not forced:
            heading = shot.velocity / np.linalg.norm(shot.velocity)
            matrix = np.vstack([np.column_stack([matrix, shot.velocity * period]), np.append(heading, 0)])
            residual = np.append(residual, 0)
        step = np.linalg.lstsq(matrix, residual, rcond=1e-7)[0]
        length = float(np.abs(step).max())
        if length < 1e-8 * reach / 0.05 + 2e-9 and np.abs(shot.gap).max() < 1e-8:
            drift = np.abs(np.trace(shot.monodromy - earlier.monodromy)) * length / last if earlier else 0.0
            return cycle_of(shot, forced, 10 * float(drift))
        if np.abs(start.place + step[:size] - origin).max() > reach or length > 0.6 * last:
            return None
        start, earlier, last = start.moved_to(start.place + step[:size]), shot, length
        period *= 1 if forced else 1 + step[-1]
    return None


def is_repeated(cycle: Cycle, laps: int, within: float = 1e-6) -> bool:
    """Whether it is a shorter cycle, gone round this many times."""
    probe = cycle.start.copy()
    probe.advance(probe.t + cycle.period / laps, 1e-9)
    return bool(np.abs(probe.place - cycle.start.place).max() < within)


def returns(path: Array, velocity: Array, within: float) -> Iterator[tuple[float, float]]:
    """How long before its end a path crossed the same place the same way, and how near; the latest first.

    Only a return that is much nearer than all the later ones is given.
    """
    times, offsets = path[:, 0], path[:, 1:] - path[-1, 1:]
    ahead = offsets @ velocity
    best = within
    for row in np.flatnonzero((ahead[:-2] < 0) & (ahead[1:-1] >= 0))[: -_MOST_RETURNS - 1 : -1].tolist():
        share = ahead[row] / (ahead[row] - ahead[row + 1])
        chord = offsets[row + 1] - offsets[row]
        # A chord cuts the corner, by up to a fraction of its own length.
        miss = max(float(np.abs(offsets[row] + share * chord).max() - 0.1 * np.abs(chord).max()), 0.0)
        if miss <= best:
            best = miss / 2
            yield times[-1] - (times[row] + share * (times[row + 1] - times[row])), miss
        if miss == 0:
            return
