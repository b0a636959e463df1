"""Profile likelihoods: each unknown is walked both ways from the best fit, with the others fitted again."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.fitting.descent import descend, newton_steps, unblocked
from stoichc.analysis.fitting.likelihood import Likelihood, Scores
from stoichc.analysis.fitting.unknowns import Unknowns
from stoichc.progress import stage

# A 95% interval ends where the root of twice the rise in `nll` is the normal distribution's 97.5% point.
Z95 = 1.959963984540054
RISE95 = Z95**2 / 2
# A fit counts as better if it is so by this much.
BETTER = 0.03

_STRIDE, _CLOSE = 0.5, 2e-3
_MOST_STEPS, _MOST_RETRIES = 80, 6
# An unknown that has come this far before another meets a wide bound could go on for ever.
_FAR = 3.0


class Side(NamedTuple):
    """One unknown's walk one way, from the best fit on: points, and the `rises` in `nll` at them.

    Its `ending` is "crossed" at the end of the interval, "bound" at its own, "failed" where runs fail, or "lost".
    `blocked` are the other unknowns whose bounds hold the fit back there.
    """

    x: Array
    rises: Array
    ending: str
    blocked: tuple[int, ...]


class BetterFit(Exception):
    """A profile has gone below the fit that it left from."""

    def __init__(self, x: Array) -> None:
        self.x = x


class _Walker:
    def __init__(self, place: int, way: int, x: Array, scores: Scores, least: float) -> None:
        self.place, self.way, self.least = place, way, least
        self.path, self.rises, self.scores = [x], [float(scores.nll) - least], scores
        self.reach, self.ending, self.first_step, self.retries = 0.5, "", 0.0, 0

    @property
    def height(self) -> float:
        return float(np.sqrt(2 * max(self.rises[-1], 0)))

    def stride(self, slope: float, bend: float, is_linear: bool) -> float:
        """How far the local parabola says that the next height is."""
        height = Z95 if self.height > Z95 - 1.3 * _STRIDE else self.height + _STRIDE
        rise = max(height**2 / 2 - self.rises[-1], 0)
        below = slope + np.sqrt(max(slope**2 + 2 * max(bend, 0) * rise, 0))
        self.reach = min(self.reach, 2.0 + is_linear * abs(self.path[-1][self.place]))
        return float(min(2 * rise / below if below > 0 else np.inf, self.reach))

    def judge(self, x: Array, scores: Scores, bound: float, converged: bool) -> None:
        """Takes the point, or else shortens the step."""
        length, rise = abs(x[self.place] - self.path[-1][self.place]), float(scores.nll) - self.least
        height, before = float(np.sqrt(2 * max(rise, 0))), self.height
        self.first_step = self.first_step or length
        if height > min(Z95 + _CLOSE, before + 2 * _STRIDE):
            aim = min(Z95, before + _STRIDE)
            self.reach = length * (max((aim - before) / (height - before), 0.25) if height > before else 0.25)
            if length < 1e-4 * max(self.first_step * 1e-2, abs(x[self.place] - self.path[0][self.place])):
                self.ending = "crossed" if np.isfinite(rise) else "failed"
            return
        self.path.append(x)
        self.rises.append(rise)
        self.scores, self.reach = scores, 2.5 * max(length, 0.4 * self.reach)
        if height > Z95 - _CLOSE:
            # A fit that was cut short is too poor, and would end the interval too soon.
            self.retries += 1
            self.ending = "crossed" if converged else "lost" * (self.retries > _MOST_RETRIES)
        elif x[self.place] == bound:
            self.ending = "bound"


def walk(likelihood: Likelihood, origins: list[tuple[int, int, Array]], least: float, is_final: bool) -> list[Side]:
    """Each origin is an unknown, a way (-1 or 1) and a point. `least` is the best `nll`.

    Raises BetterFit, unless the fit `is_final`.
    """
    if not origins:
        return []
    unknowns = likelihood.unknowns
    low, high = unknowns.low, unknowns.high
    scores = likelihood(np.array([x for _, _, x in origins]))
    walkers = [_Walker(*origin, scores.rows(row), least) for row, origin in enumerate(origins)]
    with stage("profiles", len(walkers)) as report:
        for _ in range(_MOST_STEPS):
            if not (going := [one for one in walkers if not one.ending]):
                break
            guesses, held = _predicted(likelihood, going)
            ends = descend(lambda x, _: likelihood(x), guesses, (low, high), 2e-4, 25, held, damping=1e-2)
            if ends.scores.nll.min() < least - BETTER and not is_final:
                raise BetterFit(ends.x[ends.scores.nll.argmin()])
            for row, one in enumerate(going):
                x, own = ends.x[row], ends.scores.rows(row)
                if abs(x[one.place] - one.path[0][one.place]) > _FAR and _meets_wide_bound(unknowns, one, x, own):
                    one.ending = "bound"
                else:
                    one.judge(x, own, (low if one.way < 0 else high)[one.place], ends.converged[row])
            report(sum(bool(one.ending) for one in walkers), len(walkers))
    return [_side(unknowns, one) for one in walkers]


def _blocked(unknowns: Unknowns, place: int, x: Array, gradient: Array) -> list[int]:
    is_blocked = ~unblocked(x, gradient, unknowns.low, unknowns.high) & (np.abs(gradient) > 0.05)
    return [other for other in np.flatnonzero(is_blocked).tolist() if other != place]


def _meets_wide_bound(unknowns: Unknowns, walker: _Walker, x: Array, scores: Scores) -> bool:
    """While the fit is still about as good as the best."""
    return walker.rises[-1] < 0.1 and any(
        not unknowns.stated[int(x[other] >= unknowns.high[other]), other]
        for other in _blocked(unknowns, walker.place, x, scores.gradient)
    )


def _predicted(likelihood: Likelihood, walkers: list[_Walker]) -> tuple[Array, Bools]:
    """Each walker's next point along the valley's floor, and the coordinate that it holds."""
    unknowns, rows, places = likelihood.unknowns, np.arange(len(walkers)), [one.place for one in walkers]
    x = np.array([one.path[-1] for one in walkers])
    gradient = np.array([one.scores.gradient for one in walkers])
    curvature = np.array([one.scores.curvature for one in walkers])
    held = np.eye(len(unknowns), dtype=bool)[places]
    is_free = ~held & (x > unknowns.low) & (x < unknowns.high)
    tangents = newton_steps(curvature, -curvature[rows, places], is_free, 1e-3) + held
    tangents *= np.array([one.way for one in walkers])[:, None]
    slopes = np.einsum("ij,ij->i", gradient, tangents).tolist()
    bends = np.einsum("ij,ijk,ik->i", tangents, curvature, tangents).tolist()
    strides = [
        one.stride(slope, bend, not unknowns.is_log[one.place])
        for one, slope, bend in zip(walkers, slopes, bends, strict=True)
    ]
    moves = tangents * np.array(strides)[:, None]
    return x + np.where(held | ~unknowns.is_log, moves, np.clip(moves, -4, 4)), held


def _side(unknowns: Unknowns, walker: _Walker) -> Side:
    x, gradient = np.array(walker.path), walker.scores.gradient
    blocked = tuple(_blocked(unknowns, walker.place, x[-1], gradient))
    slope = gradient[walker.place]
    if walker.ending == "crossed" and abs(walker.height - Z95) < _CLOSE and slope * walker.way > 0 and len(x) > 1:
        last = abs(x[-1, walker.place] - x[-2, walker.place])
        x[-1, walker.place] += np.clip((RISE95 - walker.rises[-1]) / slope, -0.1 * last, 0.1 * last)
        walker.rises[-1] = RISE95
    return Side(x, np.array(walker.rises), walker.ending or "lost", blocked)
