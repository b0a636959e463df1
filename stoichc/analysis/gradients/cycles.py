"""Follows cycles along a gradient, from Hopf points, from kinks where stability jumps, and from runs."""

import copy
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import (
    Cycle,
    Effort,
    Orbit,
    Shot,
    Summary,
    attractor_from,
    cycle_of,
    floquet_exponent,
    is_repeated,
    shoot,
    typical_sizes,
)
from stoichc.analysis.gradients.bifurcations import CycleBranch, Threshold, in_rising_order
from stoichc.analysis.gradients.thresholds import BifurcationDiagram
from stoichc.analysis.initial import initial_state
from stoichc.analysis.linkage import linked_among, quotas_of, species_names
from stoichc.analysis.setting import Setting
from stoichc.errors import StoichError, listing
from stoichc.progress import Report

_FIRST_SIZE = 2e-3
_MOST_POINTS, _MOST_BRANCHES = 1500, 12
_LONGEST_PERIOD = 40.0
_EFFORT = Effort(chaos_from=6000, longest=50_000, spectrum=30_000)
_KINDS = {
    "cycle_fold": "a fold of cycles: two cycles meet",
    "period_doubling": "a period doubling",
    "invasion": "the invasion rate of {} on the cycle crosses 0",
}


class _Point(NamedTuple):
    """z is the start of the cycle, the logarithm of its period, and the share of the range."""

    z: Array
    tangent: Array
    cycle: Cycle
    summary: Summary
    size: float


class _Follower:
    def __init__(self, result: BifurcationDiagram, orbit: Orbit) -> None:
        self.result, self.orbit, setting = result, orbit, result.setting
        self.low, self.high = result.intervals[0].start, result.intervals[-1].end
        states = setting.system.states
        absent = set(range(len(states))).difference(orbit.live.tolist(), setting.excluded)
        self.absent: list[tuple[int, ...]] = [(state,) for state in sorted(absent) if states[state].per_capita]
        self._absent_linked = linked_among(setting, absent)
        self.absent += self._absent_linked
        self._biomasses: list[tuple[int, ...]] = [(state,) for state in orbit.live[orbit.logged].tolist()]
        self._biomasses += linked_among(setting, set(orbit.live.tolist()))
        # One step may move the start by a tenth, the period by a twentieth, and the parameter by 1% of its range.
        self.units = np.array([*[0.1] * len(orbit.live), 0.05, 0.01])

    def at(self, z: Array) -> float:
        return float(self.low + z[-1] * (self.high - self.low))

    def _shoot(self, z: Array) -> Shot | None:
        if not -1e-6 <= z[-1] <= 1 + 1e-6 or not np.abs(z).max() < 600:
            return None
        start = self.orbit.moved_to(z[:-2], _setting_at(self.result, self.at(z)))
        shot = shoot(start, float(np.exp(z[-2])), 1e-10)
        self.orbit.is_rough |= bool(shot and shot.start.is_rough)
        return shot

    def correct(self, guess: Array, across: Array) -> _Point | None:
        """The cycle in the plane through `guess` that is normal to `across`."""
        z, size = guess.copy(), len(guess) - 2
        by_parameter = heading = None
        for _ in range(8):
            if not (shot := self._shoot(z)):
                return None
            if by_parameter is None or heading is None:
                nudge = 1e-6 if z[-1] < 0.5 else -1e-6
                if not (other := self._shoot(z + nudge * np.eye(size + 2)[-1])):
                    return None
                by_parameter, heading = (other.gap - shot.gap) / nudge, shot.start.velocity()
            top = np.column_stack([shot.monodromy - np.eye(size), shot.velocity * shot.period, by_parameter])
            matrix = np.vstack([top, np.append(heading, [0, 0]), across / self.units**2])
            try:
                step, tangent = np.linalg.solve(
                    matrix, np.column_stack([np.append(-shot.gap, [0, 0]), np.eye(size + 2)[-1]])
                ).T
                if np.abs(step / self.units).max() < 1e-6 or np.abs(shot.gap).max() < 2e-10:
                    return self._point(z, tangent / np.linalg.norm(tangent / self.units), shot)
            except (np.linalg.LinAlgError, StoichError):
                return None
            if np.abs(step / self.units).max() > 3:
                return None
            z = z + step
        return None

    def _point(self, z: Array, tangent: Array, shot: Shot) -> _Point:
        orbit = shot.start
        summary = orbit.copy().summary(orbit.t + shot.period, 1e-10)
        for members in self._absent_linked:
            summary.mean[-len(orbit.y) :][list(members)] = floquet_exponent(orbit, shot.period, members)[0]
            for row in summary:
                row[quotas_of(orbit.setting, members)] = np.nan
        return _Point(z, tangent, cycle_of(shot, forced=False), summary, orbit.swing(summary))

    def follow(self, start: _Point) -> tuple[list[_Point], str]:
        """The points along the start's tangent, and why they end, if that needs saying."""
        points, step = [start], min(1.0, 5 * start.size)
        while len(points) < _MOST_POINTS and step > 1e-4 * min(1.0, points[-1].size):
            last, across = points[-1], points[-1].tangent
            guess = last.z + step * last.tangent
            if not 0 <= guess[-1] <= 1:
                edge = float(guess[-1] > 1)
                guess, across = last.z + (edge - last.z[-1]) / last.tangent[-1] * last.tangent, np.eye(len(guess))[-1]
            point = self.correct(guess, across * np.sign(across @ (last.tangent / self.units**2)))
            # Near its birth, a doubled cycle can slip onto the one that it came from, gone round twice.
            if point and is_repeated(point.cycle, 2, 1e-3 * point.size):
                if step < 0.01:
                    return points, ""
                point = None
            cosine = float(point.tangent @ (last.tangent / self.units**2)) if point else 0.0
            # A linked population's step can land on the cycle that is without it.
            point = None if point and (self._peaks(point) < 0.01 * self._peaks(last)).any() else point
            # At a kink the branch has a corner, which no step is small enough to round.
            if not point or (cosine < 0.95 and step > 0.02 * min(1.0, 10 * last.size)) or point.size < 0.4 * last.size:
                step /= 2
                continue
            # A doubled cycle turns back where it was born, with no fold, and would only retrace itself.
            turns = (
                point.tangent[-1] * last.tangent[-1] < 0 and min(abs(point.tangent[-1]), abs(last.tangent[-1])) > 1e-7
            )
            if turns and self.tests(point)[0] * self.tests(last)[0] > 0 and len(points) > 3:
                return points, ""

            points.append(point)
            if across is not last.tangent or point.size < min(_FIRST_SIZE, 0.9 * last.size):
                return points, ""
            if (self._peaks(point) < np.exp(-9) * self._peaks(start)).any():
                return points, "a species dies out"
            if point.cycle.period > _LONGEST_PERIOD * min(other.cycle.period for other in points):
                return points, "its period grows without bound"
            if len(points) > 20 and point.tangent[-1] * start.tangent[-1] > 0 and self.is_on(start, points[-2:]):
                return points, ""
            step = min(1.0, 1.6 * step, 20 * point.size)
        return points, "it could not be followed further"

    def _peaks(self, point: _Point) -> Array:
        return np.array([point.summary.greatest[list(members)].sum() for members in self._biomasses])

    def is_on(self, point: _Point, points: list[_Point]) -> bool:
        """Whether a cycle lies on the branch of these points, by its parameter, its period and its ranges."""

        def shape(of: _Point) -> Array:
            return np.append((of.summary.greatest - of.summary.least)[self.orbit.live], of.cycle.period)

        for first, second in itertools.pairwise(points):
            share = (point.z[-1] - first.z[-1]) / (second.z[-1] - first.z[-1])
            slack = 0.6 * np.abs(shape(second) - shape(first)) + 0.01 * shape(point)
            if (
                -1e-6 <= share <= 1 + 1e-6
                and (np.abs((shape(first) + shape(second)) / 2 - shape(point)) <= slack).all()
            ):
                return True
        return False

    def tests(self, point: _Point) -> Array:
        """Signs change at a fold, a period doubling, and where an absent species' rate crosses 0."""
        others = point.cycle.others
        rates = point.summary.mean[-len(self.orbit.y) :][[members[0] for members in self.absent]]
        return np.array([np.prod(others - 1).real, np.prod(others + 1).real, *rates])

    def locate(self, first: _Point, second: _Point, value: Callable[[_Point], float]) -> _Point:
        chord, bracket = second.z - first.z, [(0.0, first), (1.0, second)]
        for attempt in range(14):
            (low, below), (high, above) = bracket
            share = (
                (low + high) / 2
                if attempt % 3 == 2
                else low + (high - low) * value(below) / (value(below) - value(above))
            )
            if not (point := self.correct(below.z + (share - low) / (high - low) * (above.z - below.z), chord)):
                break
            bracket[(value(point) > 0) == (value(above) > 0)] = (share, point)
            if abs(value(point)) < 1e-9 or high - low < 1e-7:
                break
        return min((point for _, point in bracket), key=lambda point: abs(value(point)))

    def stability(self, point: _Point) -> str:
        return "unstable" if (self.tests(point)[2:] > 0).any() else point.cycle.stability


def _setting_at(result: BifurcationDiagram, at: float) -> Setting:
    return result.setting.with_overrides(dict.fromkeys(result.setting.parameter_places(result.along), at))


def _from_hopf(result: BifurcationDiagram, hopf: Threshold) -> tuple[_Follower, _Point] | None:
    y = np.nan_to_num([hopf.values[name] for name in result.setting.names.states.all])
    orbit = Orbit(_setting_at(result, hopf.at), y, typical_sizes(np.where(np.abs(y) > 1e-12 * np.abs(y).max(), y, 0)))
    values, vectors = np.linalg.eig(orbit.jacobian(orbit.seen()))
    pair = int(np.where(values.imag > 0, np.abs(values.real / values), np.inf).argmin())
    # The long axis of the little ellipse.
    axis = (vectors[:, pair] * np.exp(-0.5j * np.angle(vectors[:, pair] @ vectors[:, pair]))).real
    follower, way = _Follower(result, orbit), np.append(axis / np.abs(axis).max(), [0, 0])
    centre = np.append(
        orbit.place, [np.log(2 * np.pi / values[pair].imag), (hopf.at - follower.low) / (follower.high - follower.low)]
    )
    seed = follower.correct(centre + _FIRST_SIZE * way, way)
    return (follower, seed) if seed else None


def _by_simulation(
    result: BifurcationDiagram, at: float, near: dict[str, float] | None
) -> tuple[_Follower, _Point] | None:
    setting = _setting_at(result, at)
    try:
        start = (
            initial_state(setting)[0] if near is None else np.array([near[name] for name in setting.names.states.all])
        )
        found = attractor_from(setting, np.nan_to_num(start) * (1 - 1e-3 * (near is not None)), [], _EFFORT).finding
    except StoichError:
        return None
    if found.kind != "cycle" or found.cycle is None:
        return None
    orbit = found.orbit.confined(None)  # the parameter may break a symmetry
    follower = _Follower(result, orbit)
    follower.orbit.t = 0.0
    z = np.append(orbit.place, [np.log(found.cycle.period), (at - follower.low) / (follower.high - follower.low)])
    seed = follower.correct(z, np.eye(len(z))[-1])
    return (follower, seed) if seed else None


def _pieces(follower: _Follower, points: list[_Point]) -> tuple[list[CycleBranch], list[Threshold]]:
    setting = follower.result.setting
    names = setting.names.reported
    present = species_names(setting, (one.state for one in setting.system.species if follower.orbit.y[one.state] > 0))
    marks, marked, cuts = [], points[:1], [0]
    for first, second in itertools.pairwise(points):
        crossed = np.flatnonzero(follower.tests(first) * follower.tests(second) < 0).tolist()
        for test in crossed if "neutral" not in (first.cycle.stability, second.cycle.stability) else ():
            point = follower.locate(first, second, lambda p: float(follower.tests(p)[test]))  # noqa: B023 (called at once)
            invaders = species_names(setting, follower.absent[test - 2] if test > 1 else ())
            kind, subject = list(_KINDS)[min(test, 2)], next(iter(invaders), None)
            values = dict(zip(names, point.summary.greatest.tolist(), strict=False))
            words, period = _KINDS[kind].format(listing(invaders)), point.cycle.period
            marks.append(Threshold(follower.at(point.z), kind, subject, present, values, words, False, period=period))
            marked.append(point)
            cuts.append(len(marked) - 1)
        marked.append(second)
        if not crossed and {follower.stability(first), follower.stability(second)} == {"stable", "unstable"}:
            cuts.append(len(marked) - 1)
    pieces = []
    for start, end in itertools.pairwise(sorted({*cuts, len(marked) - 1})):
        own = marked[start : end + 1]
        stability = follower.stability(own[len(own) // 2])
        own = own[:: 1 if own[0].z[-1] <= own[-1].z[-1] else -1]
        tables = (dict(zip(names, np.array([p.summary[row] for p in own]).T, strict=False)) for row in range(3))
        ats, periods = np.array([follower.at(p.z) for p in own]), np.array([p.cycle.period for p in own])
        pieces.append(CycleBranch(present, stability, ats, periods, *tables))
    return pieces, marks


def _seeds(
    result: BifurcationDiagram, marks: list[Threshold], notices: list[str]
) -> Iterator[tuple[_Follower, _Point, bool]]:
    """Each with whether it is at a Hopf point, from which there is only one way to go. `marks` grows meanwhile."""
    low, high = result.intervals[0].start, result.intervals[-1].end
    for hopf in (threshold for threshold in result.thresholds if threshold.kind == "hopf"):
        if seed := _from_hopf(result, hopf):
            yield *seed, True
        else:
            notices.append(f"no cycle could be followed from the Hopf point at {result.along} = {hopf.at:.7g}")
    kinks = [threshold for threshold in result.thresholds if threshold.stability_jumps]
    # A cycle can be an alternative to a stable equilibrium, so no interval is passed over.
    inside = [(i.start + share * (i.end - i.start), None) for i in result.intervals for share in (0.5, 0.02, 0.98)]
    beside = (
        (t.at + way * (high - low), t.values)
        for t in itertools.chain(kinks, marks)
        for way in (-4e-3, 4e-3)
        if t.kind != "cycle_fold"
    )
    for at, near in itertools.chain(inside, beside):
        if low < at < high and (seed := _by_simulation(result, at, near)):
            yield *seed, False


def with_cycles(steady: BifurcationDiagram, progress: Report | None) -> BifurcationDiagram:
    branches: list[tuple[_Follower, list[_Point]]] = []
    cycles: list[CycleBranch] = []
    marks: list[Threshold] = []
    notices: list[str] = []
    with np.errstate(all="ignore"):
        for follower, seed, at_hopf in _seeds(steady, marks, notices):
            if any(
                np.array_equal(f.orbit.live, follower.orbit.live) and f.is_on(seed, points) for f, points in branches
            ):
                continue
            if len(branches) == _MOST_BRANCHES:
                notices.append(f"only {_MOST_BRANCHES} branches of cycles were followed")
                break
            ahead, end = follower.follow(seed)
            behind, beginning = ([seed], "") if at_hopf else follower.follow(seed._replace(tangent=-seed.tangent))
            branches.append((follower, behind[:0:-1] + ahead))
            pieces, found = _pieces(*branches[-1])
            cycles += pieces
            marks += [m for m in found if not any(o.kind == m.kind and np.isclose(o.at, m.at, 1e-6, 0) for o in marks)]
            ends = ((ahead[-1], end), (behind[-1], beginning))
            notices += [f"a cycle ends near {steady.along} = {follower.at(p.z):.6g}: {why}" for p, why in ends if why]
            if progress:
                progress(len(branches), _MOST_BRANCHES)
    result = copy.copy(steady)
    result.cycles, result.notices = tuple(cycles), (*steady.notices, *notices)
    result.thresholds = tuple(in_rising_order([*steady.thresholds, *marks]))
    return result
