"""Finds two crossings within one step, by searching wherever a test function dips towards 0 between steps."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from stoichc.analysis.cycles.marks import Step
from stoichc.analysis.cycles.point import Point
from stoichc.errors import StoichError

_MOST_PROBES, _GOLDEN = 24, 0.382
# A probe keeps this share of the wider side away from the lowest point.
_APART = 0.1
# A parabola fits if it foretells a probe to this share of the dip's depth.
_FITS = 0.1
# A dip is round-off if it is no deeper than so many times the doubt, or this share of its distance from 0.
_DOUBTS, _ROUND_OFF = 3.0, 1e-6
# A multiplier whose logarithm is further from 0 than this is too rough to search, and too far to matter.
_FAR = 25.0


class _Sample(NamedTuple):
    """`place` is in steps along the branch, and `height` is above 0 on the side where the search began."""

    place: float
    height: float


class Leg(NamedTuple):
    """A step, which `is_backward` if it was taken against the order of the branch."""

    step: Step
    is_backward: bool = False

    @property
    def ends(self) -> tuple[Point, Point]:
        return (self.step.second, self.step.first) if self.is_backward else (self.step.first, self.step.second)


class _Test(NamedTuple):
    """A `value` whose sign matters. For a multiplier, `nearer` adds up those between it and the unit circle.

    Multipliers are ranked by size, so one that passes others takes their rank, and its dip seems to have a flat floor.
    Their sum is smooth all the same, so the dip is taken as that, less what the others would have been.
    """

    value: Callable[[Point], float]
    doubt: float
    nearer: Callable[[Point], float] = lambda point: 0.0


def _of_multiplier(rank: int, nearer: slice, doubt: float) -> _Test:
    return _Test(lambda point: point.exponents[rank], doubt, lambda point: sum(point.exponents[nearer]))


def _of_invader(members: tuple[int, ...], doubt: float) -> _Test:
    return _Test(lambda point: point.invasion[members], doubt)


def _tests(point: Point) -> Iterator[_Test]:
    """The multipliers come nearest first. Beside a slow mode, the one that crosses need not be the nearest."""
    exponents, outside = point.exponents, sum(size > 0 for size in point.exponents)
    for rank in sorted(range(len(exponents)), key=lambda rank: abs(exponents[rank])):
        if abs(exponents[rank]) < _FAR:
            nearer = slice(rank + 1, outside) if rank < outside else slice(outside, rank)
            yield _of_multiplier(rank, nearer, point.solution.doubt)
    for members in point.invasion:
        yield _of_invader(members, 1e-8 / point.period)


def _parabola(samples: list[_Sample]) -> tuple[float, Callable[[float], float]]:
    """The place of its least value, which is NaN if it has none, and the parabola itself."""
    (a, first), (b, second), (c, third) = samples
    slope = (second - first) / (b - a)
    bend = ((third - second) / (c - b) - slope) / (c - a)
    lowest = (a + b - slope / bend) / 2 if bend > 0 else math.nan
    return lowest, lambda place: first + (place - a) * (slope + bend * (place - b))


def _next_place(samples: list[_Sample], is_open: tuple[bool, bool]) -> float | None:
    """None if the three show no dip. One that leans on an end is searched only if no step lies beyond that end."""
    (a, first), (b, second), (c, third) = samples
    lowest = _parabola(samples)[0]
    if second <= min(first, third):
        wider = a - b if b - a > c - b else c - b
        return lowest if abs(lowest - b) > _APART * abs(wider) else b + _GOLDEN * wider
    end, is_last = (a, is_open[0]) if first < third else (c, is_open[1])
    share = (lowest - b) / (end - b)
    return b + min(share, 1 - _APART) * (end - b) if is_last and 0 < share < 1 else None


def _is_clear(samples: list[_Sample]) -> bool:
    """Whether a convex function through them stays well above 0."""
    (a, first), (b, second), (c, third) = samples
    ratio = (c - b) / (b - a)
    return min(first, second, third) > 2 * max(abs(first - second) * ratio, abs(third - second) / ratio)


def _search(
    legs: tuple[Leg, Leg], lengths: list[float], test: _Test, is_open: tuple[bool, bool]
) -> tuple[int, Point] | None:
    middle, doubt = legs[0].ends[1], test.doubt
    known = [(-lengths[0], legs[0].ends[0]), (0.0, middle), (lengths[1], legs[1].ends[1])]
    sign = math.copysign(1, test.value(middle))
    samples = [_Sample(place, sign * test.value(point)) for place, point in known]
    if not all(-doubt < height < math.inf for _, height in samples):
        return None
    expected = _parabola([_Sample(place, test.nearer(point)) for place, point in known])[1]
    for _ in range(_MOST_PROBES):
        heights = [height for _, height in samples]
        depth = max(heights) - min(heights)
        if depth < _DOUBTS * doubt + _ROUND_OFF * min(heights) or (place := _next_place(samples, is_open)) is None:
            break
        side = int(place > 0)
        share = place / lengths[side] + (1 - side)
        if not (point := legs[side].step.point_at(1 - share if legs[side].is_backward else share)):
            break
        if (height := sign * (test.value(point) + test.nearer(point) - expected(place))) < -doubt:
            return side, point
        fits = abs(height - _parabola(samples)[1](place)) < _FITS * depth
        four = sorted([*samples, _Sample(place, height)])
        samples = four[:3] if np.argmin([height for _, height in four]) < 2 else four[1:]
        if (fits and _is_clear(samples)) or len({place for place, _ in samples}) < 3:
            break
    return None


def across_dip(legs: tuple[Leg, Leg], is_open: tuple[bool, bool]) -> tuple[int, Point] | None:
    """Which of two steps in a row holds a cycle on the other side of 0 from their three ends, and that cycle."""
    lengths = [leg.step.length for leg in legs]
    for test in _tests(legs[0].ends[1]) if min(lengths) > 0 else ():
        try:
            if found := _search(legs, lengths, test, is_open):
                return found
        except StoichError:
            continue
    return None
