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

_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e8
# No coordinate moves further in a step, which is a factor of 7 on a logarithmic scale; a plateau cannot be left.
_LONGEST = 2.0
# A point is crawling along a plateau, or lost in the integrator's error, if this many steps gain next to nothing.
_PATIENCE = 7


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


def descend(
    objective: Objective,
    x: Array,
    bounds: tuple[Array, Array],
    gain: float,
    steps: int,
    held: Bools | None = None,
    damping: float = 1.0,
) -> Descent:
    """A point has converged when a further step could `gain` no more than that. Coordinates that are `held` stay."""
    low, high = bounds
    x, moving = np.clip(x, low, high), np.arange(len(x))
    best = objective(x, moving)
    is_loose = np.ones(x.shape, bool) if held is None else ~held
    dampings, converged = np.full((len(x), 1), damping), np.zeros(len(x), bool)
    moving, earlier = moving[np.isfinite(best.nll)], best.nll.copy()
    for taken in range(steps + 1):
        if taken and not taken % _PATIENCE:
            converged |= earlier - best.nll < max(gain, 1e-5)
            moving, earlier = moving[~converged[moving]], best.nll.copy()
        at, gradient, curvature = x[moving], best.gradient[moving], best.curvature[moving]
        is_free = is_loose[moving] & unblocked(at, gradient, low, high)
        step = newton_steps(curvature, -gradient, is_free, dampings[moving])
        hope = -0.5 * np.einsum("ij,ij->i", gradient, step)
        if (is_done := hope < gain).any():
            # Damping alone can make a step look useless; at a kink or a jump it rises without end.
            bold = newton_steps(curvature, -gradient, is_free, 100 * gain)
            is_stuck = (dampings[moving, 0] > _MOST_DAMPING) | (hope < 1e-3 * gain)
            is_done &= is_stuck | (-0.5 * np.einsum("ij,ij->i", gradient, bold) < gain)
            converged[moving[is_done]] = True
            moving, at, gradient, curvature, step = (part[~is_done] for part in (moving, at, gradient, curvature, step))
        if not len(moving) or taken == steps:
            break
        longest = np.maximum(_LONGEST, np.where(high - low > 1e3, np.abs(at), 0))
        step /= np.maximum(np.abs(step / longest).max(axis=1, keepdims=True), 1)
        trial = np.clip(at + step, low, high)
        step = trial - at
        expected = -np.einsum("ij,ij->i", step, gradient + 0.5 * (curvature @ step[:, :, None])[:, :, 0])
        scores = objective(trial, moving)
        won = best.nll[moving] - scores.nll
        is_better = won > 0
        trust = np.where(is_better, np.maximum(1 - (2 * np.minimum(won / np.abs(expected), 1) - 1) ** 3, 0.15), 4)
        # After a failure, the damping rises at once to where it shortens the step.
        biting = np.where(is_better, 0, np.abs(expected) / np.maximum(np.einsum("ij,ij->i", step, step), 1e-300))
        dampings[moving, 0] = np.maximum(dampings[moving, 0] * trust, np.maximum(biting, _LEAST_DAMPING))
        x[moving[is_better]] = trial[is_better]
        for kept, new in zip(best, scores, strict=True):
            kept[moving[is_better]] = new[is_better]
    return Descent(x, best, converged)
