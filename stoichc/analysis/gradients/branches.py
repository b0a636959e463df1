"""One branch of equilibria from end to end, with the places on it where something happens."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from stoichc.analysis.arrays import Array
from stoichc.analysis.gradients.continuation import Point, Tracer
from stoichc.native.api import ABSENT

_MOST_DIPS = 200

Test = Callable[[Point], tuple[Array, Array]]
"""Functions along a branch whose zeros matter: with round-off cleared, and as computed."""


class Mark(NamedTuple):
    """`kind` is a threshold's, or `margin` where the branch ends; `subject` is the state or the margin."""

    point: Point
    kind: str
    subject: int = -1
    rising: bool = False


class Curve(NamedTuple):
    """`ends` says why it stops at its first and at its last point."""

    tracer: Tracer
    points: list[Point]
    marks: list[Mark]
    ends: tuple[str, str]


class _Lost(Exception):
    pass


def _reverse(point: Point) -> Point:
    return point._replace(tangent=-point.tangent)


def trace(tracer: Tracer, seed: Point) -> Curve:
    ahead, end = tracer.follow(seed)
    behind, beginning = ([seed], "loop") if end == "loop" else tracer.follow(_reverse(seed))
    points = [*map(_reverse, behind[:0:-1]), *ahead]
    points = _with_dips(tracer, points, lambda point: (point.margins, point.raw_margins))
    ends, marks = [beginning, end], []
    for side in (1, 0):
        start = next(place for place, point in enumerate(points) if point is seed)
        places = range(start, len(points)) if side else range(start, -1, -1)
        if (outside := next((place for place in places if (points[place].margins < 0).any()), None)) is not None:
            mark, *tied = _last_feasible(tracer, points[outside - 1 if side else outside + 1], points[outside])
            kept = points[:outside] if side else points[outside + 1 :]
            if mark.point is not kept[-side]:
                kept.insert(len(kept) * side, mark.point)
            points, ends[side] = kept, "infeasible"
            marks += [mark, *tied]
    tests = _Tests(tracer)
    points = _with_dips(tracer, points, tests)
    points, inner = _with_zeros(tracer, points, tests)
    return Curve(tracer, points, marks + inner, (ends[0], ends[1]))


def _on(tracer: Tracer, first: Point, second: Point, share: float) -> Point:
    if point := tracer.between(first, second, share):
        return point
    raise _Lost


def _zero(tracer: Tracer, first: Point, second: Point, value: Callable[[Point], float]) -> Point:
    """Where `value` is 0 between two points.

    At a branch point the corrector can slip onto the other branch, by as much as its guess was off. So the
    zero is found twice, the second time from two points close by, where the guess is all but exact.
    """
    found = _bracketed_zero(tracer, first, second, value)
    share = tracer.distance(first.z, found.z) / max(tracer.distance(first.z, second.z), 1e-300)
    before, after = (tracer.between(first, second, float(np.clip(share + way, 0, 1))) for way in (-0.011, 0.013))
    if found is first or found is second or not (before and after and value(before) * value(after) < 0):
        return found
    found = _bracketed_zero(tracer, before, after, value)
    return found._replace(tangent=(before.tangent + after.tangent) / 2)


def _bracketed_zero(tracer: Tracer, first: Point, second: Point, value: Callable[[Point], float]) -> Point:
    """If the corrector fails on the way, the best point so far."""
    best = min(first, second, key=lambda point: abs(value(point)))

    def at(share: float) -> float:
        nonlocal best
        point = _on(tracer, first, second, share)
        best = min(best, point, key=lambda point: abs(value(point)))
        return value(point)

    try:
        return _on(tracer, first, second, brentq(at, 0, 1, xtol=1e-13)) if value(first) * value(second) < 0 else best
    except _Lost:
        return best


def _last_feasible(tracer: Tracer, inside: Point, outside: Point) -> list[Mark]:
    """The margin that ends the branch, and then any other species that is lost at the same place."""
    forwards = inside.tangent / tracer.units(inside.z) @ ((outside.z - inside.z) / tracer.units(inside.z)) > 0
    pair = (inside, outside) if forwards else (outside, inside)
    found = [
        Mark(_zero(tracer, *pair, lambda point, m=margin: float(point.raw_margins[m])), "margin", margin)  # type: ignore[misc]
        for margin in np.flatnonzero(outside.margins < 0).tolist()
    ]
    # A pool can run out just as a species does. The species is the one to name.
    nearest = min(tracer.distance(inside.z, mark.point.z) for mark in found)
    together = [mark for mark in found if tracer.distance(inside.z, mark.point.z) < nearest + 1e-7]
    # A linked species that is lost without the rest of its population only follows its supply.
    lacking = tracer.lacking(together[0].point, np.maximum(np.abs(inside.y), np.abs(outside.y)) * 1e3)
    is_linked = np.isin(tracer.unknown, list(tracer.linkage.group_of))
    follows = np.flatnonzero(is_linked & ~np.isin(tracer.unknown, [state for part in lacking for state in part]))
    species = np.setdiff1d(np.flatnonzero(np.isin(tracer.unknown, tracer.regime.community)), follows)
    first, *tied = sorted(together, key=lambda mark: (mark.subject not in species, mark.subject in follows))
    return [first, *(mark._replace(point=first.point) for mark in tied if mark.subject in species)]


class _Tests:
    """In order: the parameter's part of the tangent, the invasion rates, the real parts of the eigenvalues."""

    def __init__(self, tracer: Tracer) -> None:
        setting = tracer.setting
        self.tracer = tracer
        absent = set(np.flatnonzero(tracer.regime.roles == ABSENT).tolist()) - setting.excluded
        self._alone = sorted(absent.difference(*tracer.absent_linked))
        self.invaders = [*self._alone, *(members[0] for members in tracer.absent_linked)]
        self._per_capita = np.array([setting.system.states[i].per_capita for i in tracer.unknown], bool)
        self._known: dict[bytes, tuple[Array, Array]] = {}

    def eigenvalues(self, point: Point) -> np.ndarray:
        unknown = self.tracer.unknown
        biomass = np.where(self._per_capita, point.margins[: len(unknown)], 1)
        matrix = point.seen.jacobian[np.ix_(unknown, unknown)] * biomass[:, None]
        values = np.linalg.eigvals(matrix)
        # The pull to an indirect surface is a pair on the imaginary axis, which round-off must not take across it.
        for pull in point.seen.slide.pulls[point.seen.slide.indirect] if point.seen.slide else ():
            values[np.abs(values**2 + pull).argsort()[:2]] = -np.sqrt(pull)
        return values[np.argsort(-values.real, kind="stable")]

    def __call__(self, point: Point) -> tuple[Array, Array]:
        key = point.z.tobytes()
        if key not in self._known:
            values, rares = self.eigenvalues(point), self.tracer.rares(point)
            rates = np.append(point.seen.values.rates[self._alone], [rare.rate for rare in rares])
            sizes = np.append(point.seen.sizes.rates[self._alone], [rare.size for rare in rares])
            turning = point.tangent[-1] / self.tracer.units(point.z)[-1]
            raw = np.nan_to_num(np.concatenate([[turning], rates, values.real]), posinf=1e300, neginf=-1e300)
            noise = np.concatenate(
                [
                    [1e-10],
                    1e-12 * np.nan_to_num(sizes, posinf=0),
                    1e-11 * np.abs(values) + 1e-13 * np.abs(values).max(initial=0),
                ]
            )
            if self.tracer.lacking(point, 10 * self.tracer.gradient.sizes_at(point.at)):
                # Two branches cross there, so the tangent and an eigenvalue are round-off.
                noise[0] = noise[1 + len(rates) :] = np.inf
            self._known[key] = np.where(np.abs(raw) <= noise, 0.0, raw), raw
        return self._known[key]


def _with_dips(tracer: Tracer, points: list[Point], test: Test) -> list[Point]:
    """Adds a point wherever a function crosses 0 and comes back between two steps."""
    if len(points) > 1:
        # A dip in the last step needs a point beyond it.
        near_ends = [tracer.between(points[0], points[1], 1e-3), tracer.between(points[-2], points[-1], 1 - 1e-3)]
        if near_ends[0] and near_ends[1] and tracer.distance(points[0].z, points[-1].z) > 1e-3:
            points = [points[0], near_ends[0], *points[1:-1], near_ends[1], points[-1]]
    values = np.array([test(point)[0] for point in points])
    before, here, after = values[:-2], values[1:-1], values[2:]
    lowest = (np.sign(here) * before >= np.abs(here)) & (np.sign(here) * after >= np.abs(here)) & (here != 0)
    depth = np.where(lowest, np.abs(here) / np.maximum(np.maximum(np.abs(before), np.abs(after)), 1e-300), 1)
    dips = np.argwhere(depth < 1 - 1e-7)
    extra: dict[int, list[tuple[float, Point]]] = {}
    for place, column in dips[np.argsort(depth[tuple(dips.T)])][:_MOST_DIPS].tolist():

        def point_at(offset: float, place: int = place) -> Point:
            first = place + (offset > 1)
            return _on(tracer, points[first], points[first + 1], offset - (offset > 1))

        def height(offset: float, column: int = column, sign: float = np.sign(here[place, column])) -> float:
            return float(sign * test(point_at(offset))[0][column])

        try:
            best = minimize_scalar(height, bounds=(0, 2), method="bounded", options={"xatol": 1e-6})
            if best.fun < 0:
                extra.setdefault(place + (best.x > 1), []).append((best.x % 1, point_at(best.x)))
        except _Lost:
            continue
    return _merged(points, extra)


def _merged(points: list[Point], extra: dict[int, list[tuple[float, Point]]]) -> list[Point]:
    """`extra` has, for a point's place, those to put after it, each with a key to order them by."""
    return [
        p
        for place, point in enumerate(points)
        for _, p in [(0, point), *sorted(extra.get(place, []), key=lambda e: e[0])]
    ]


def _with_zeros(tracer: Tracer, points: list[Point], tests: _Tests) -> tuple[list[Point], list[Mark]]:
    values = np.array([tests(point)[0] for point in points])
    marks: list[Mark] = []
    extra: dict[int, list[tuple[float, Point]]] = {}
    for column, line in enumerate(values.T):
        signed = np.flatnonzero(line)
        for first, second in zip(signed[:-1].tolist(), signed[1:].tolist(), strict=True):
            if (line[first] > 0) == (line[second] > 0):
                continue
            point = points[first + 1]
            if second == first + 1:
                point = _zero(tracer, points[first], point, lambda p, c=column: float(tests(p)[1][c]))  # type: ignore[misc]
            rising = (line[second] > 0) == (points[second].at > points[first].at)
            mark = _named(tests, point, column, rising)
            twins = [m for m in marks if tracer.distance(m.point.z, point.z) < 1e-4 and m.subject == mark.subject]
            # A pair of eigenvalues crosses as one, and a fold is a zero eigenvalue.
            if mark.kind == "fold" or not any(
                twin.kind in (mark.kind, "fold" if mark.kind == "branch" else "") for twin in twins
            ):
                marks.append(mark)
                if point is not points[first + 1]:
                    extra.setdefault(first, []).append((tracer.distance(points[first].z, point.z), point))
    return _merged(points, extra), marks


def _named(tests: _Tests, point: Point, column: int, rising: bool) -> Mark:
    if column == 0:
        return Mark(point, "fold")
    if column <= len(tests.invaders):
        return Mark(point, "invasion", tests.invaders[column - 1], rising)
    value = tests.eigenvalues(point)[column - 1 - len(tests.invaders)]
    return Mark(point, "hopf" if abs(value.imag) > 1e3 * abs(value.real) else "branch", rising=rising)
