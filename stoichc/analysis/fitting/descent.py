"""Levenberg and Marquardt's method within bounds, from many points in step.

The points share each call of the likelihood, so their runs go to C together and Python's cost is paid once.
SciPy's optimisers take one point at a time, and would spend far longer in Python than the runs take.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.fitting.likelihood import Scores

Objective = Callable[[Array, Ints], Scores]
"""Of some of the points, given with their numbers."""
Bounds = tuple[Array, Array]

_LEAST_DAMPING = 1e-9
# No coordinate moves further in a step, which is a factor of 7 on a logarithmic scale; a plateau cannot be left.
_LONGEST = 2.0
# A point is crawling along a plateau, or lost in the integrator's error, if this many steps gain next to nothing.
_PATIENCE = 10


class Descent(NamedTuple):
    x: Array
    scores: Scores
    converged: Bools


def newton_steps(curvature: Array, push: Array, is_free: Bools, damping: Array | float) -> Array:
    """Solves for the free coordinates of each point, and leaves the others 0."""
    matrix = curvature * (is_free[:, None] & is_free[:, :, None])
    diagonal = np.einsum("ijj->ij", matrix)
    diagonal += damping + 1e-13 * diagonal + ~is_free
    return np.asarray(np.linalg.solve(matrix, (push * is_free)[:, :, None])[:, :, 0], float)


def unblocked(x: Array, gradient: Array, low: Array, high: Array) -> Bools:
    """Where no bound holds a coordinate back."""
    return ~(((x <= low) & (gradient >= 0)) | ((x >= high) & (gradient <= 0)))


def _planned(x: Array, scores: Scores, bounds: Bounds, is_loose: Bools, damping: Array | float) -> Array:
    """A step that no coordinate on a bound takes outwards."""
    is_free = is_loose & unblocked(x, scores.gradient, *bounds)
    for _ in range(3):
        step = newton_steps(scores.curvature, -scores.gradient, is_free, damping)
        if not (is_out := is_free & ~unblocked(x, -step, *bounds)).any():
            break
        is_free &= ~is_out
    return step


def _taken(x: Array, step: Array, bounds: Bounds) -> Array:
    """Where a step ends. It stops at the first bound, as cutting one coordinate short would leave a narrow valley."""
    low, high = bounds
    longest = np.maximum(_LONGEST, np.where(high - low > 1e3, np.abs(x), 0))
    room = np.where(step > 0, high - x, x - low)
    over = np.abs(step) / np.where(room > 1e-3, np.minimum(room, longest), longest)
    return np.clip(x + step / np.maximum(over.max(axis=1, keepdims=True) * (1 - 1e-12), 1), low, high)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def descend(
    objective: Objective,
    x: Array,
    bounds: Bounds,
    gain: float,
    steps: int,
    held: Bools | None = None,
    damping: float = 1,
) -> Descent:
    """A point has converged when a further step could `gain` no more than that. Coordinates that are `held` stay.

    A step along a curved valley ends part of the way up its side. So one that fails gets a second, from where it
    ended, before both are given up.
    """
    x, moving = np.clip(x, *bounds), np.arange(len(x))
    best = objective(x, moving)
    here, scores = x.copy(), Scores(*(part.copy() for part in best))
    is_loose = np.ones(x.shape, bool) if held is None else ~held
    dampings, biting = np.full((len(x), 1), float(damping)), np.zeros(len(x))
    converged, is_astray = np.zeros((2, len(x)), bool)
    moving, earlier = moving[np.isfinite(best.nll)], best.nll.copy()
    for taken in range(steps + 1):
        if taken and not taken % _PATIENCE:
            converged |= earlier - best.nll < max(gain, 1e-5)
            moving, earlier = moving[~converged[moving]], best.nll.copy()
        at, own = here[moving], scores.rows(moving)
        # The damping ties a second step to where the first began, so it only climbs down the side.
        tied = own._replace(gradient=own.gradient + dampings[moving] * (at - x[moving]))
        step = _planned(at, tied, bounds, is_loose[moving], dampings[moving] * (1 + 5 * is_astray[moving, None]))
        hope = -0.5 * _dot(own.gradient, step)
        if (is_done := (hope < gain) & ~is_astray[moving]).any():
            # Damping alone can make a step look useless; at a kink or a jump it rises without end.
            bold = _planned(at, own, bounds, is_loose[moving], 100 * gain)
            is_done &= (hope < 1e-3 * gain) | (-0.5 * _dot(own.gradient, bold) < gain)
            converged[moving[is_done]] = True
            moving, at, step, own = moving[~is_done], at[~is_done], step[~is_done], own.rows(~is_done)
        if not len(moving) or taken == steps:
            break
        trial = _taken(at, step, bounds)
        step, found, was_astray = trial - at, objective(trial, moving), is_astray[moving]
        expected = np.abs(_dot(step, own.gradient + 0.5 * (own.curvature @ step[:, :, None])[:, :, 0]))
        won = best.nll[moving] - found.nll
        is_better, strays = won > 0, (won <= 0) & ~was_astray & np.isfinite(won)
        # After a failure, the damping rises at once to where it shortens the step.
        biting[moving] = np.where(was_astray, biting[moving], expected / np.maximum(_dot(step, step), 1e-300))
        old = dampings[moving, 0]
        raised = np.where(strays, old, np.maximum(4 * old, biting[moving]))
        dampings[moving, 0] = np.maximum(np.where(is_better, 0.4 * old, raised), _LEAST_DAMPING)
        is_astray[moving], better, astray = strays, moving[is_better], moving[strays]
        for kept, current, new in zip((x, *best), (here, *scores), (trial, *found), strict=True):
            kept[better] = new[is_better]
            current[moving] = kept[moving]
            current[astray] = new[strays]
    return Descent(x, best, converged)
