"""Names the end of a branch whose period grows without bound, by where its cycles linger.

Near a saddle, the parameter closes on its limit exponentially in the period. Near a saddle-node, it does so as the
period's inverse square. Source: Kuznetsov (2004), Elements of Applied Bifurcation Theory, chapters 6 and 7.
"""

import math
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.cycles.point import End, Point
from stoichc.analysis.pointwise import Inspection, as_run, inspect
from stoichc.analysis.setting import Setting

# The parameter has settled when a period e times as long would move it by less than this share of its span: near a
# saddle, near a saddle-node (whose law gives the rest), and where the branch can be followed no further.
_SETTLED, _SETTLED_BY_LAW, _SETTLED_AT_LAST = 1e-8, 1e-5, 1e-3
# So many times its shortest, a period is long enough to say where a slower approach leads.
_VERY_LONG = 1000
# An earlier cycle, to compare with, has at most this share of the period.
_EARLIER = 0.8
# As shares of the states' swings.
_CLOSE, _VERY_CLOSE, _SAME_REST, _ON_KINK = 0.02, 1e-6, 1e-4, 1e-5
_BOTTLENECK = 0.3
_MOST_PAUSES, _NEWTON_STEPS = 8, 30


def _drift(point: Point) -> float:
    """Of the parameter, by the logarithm of the period."""
    longer = point.family.period(point.solution.tangent)
    return float(point.solution.tangent[-1]) * point.period / longer if longer else math.inf


def _power(first: Point, second: Point) -> float:
    """The drift falls as this power of the period."""
    ratio = _drift(first) / (_drift(second) or math.nan)
    return math.log(ratio) / math.log(second.period / first.period) if ratio > 0 else math.nan


class _Loop:
    """A cycle's live states at many times, with their speeds, both as shares of their swings."""

    def __init__(self, point: Point) -> None:
        orbit, path = point.family.orbit, point.family.path(point.solution)
        self.setting: Setting = point.family.along.setting_at(point.at)
        self.live, self._y = orbit.live, orbit.y
        places, velocities = np.hsplit(path[:, 1:], 2)
        self.states = np.where(orbit.logged, np.exp(places), places * orbit.scale)
        least, greatest = point.solution.summary[1:, orbit.live]
        self.swings = greatest - least + 1e-3 * np.abs(greatest) + 1e-300
        self.speeds = np.abs(velocities * np.where(orbit.logged, self.states, orbit.scale) / self.swings).max(axis=1)

    def pauses(self) -> list[Array]:
        """The whole state wherever the speed is at a minimum, the slowest first, and none beside another."""
        speeds, found = self.speeds, list[Array]()
        rows = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
        for row in rows[speeds[rows].argsort()]:
            y = self._y.copy()
            y[self.live] = self.states[row]
            if len(found) < _MOST_PAUSES and all(self.between(y, other) > _CLOSE for other in found):
                found.append(y)
        return found

    def guard_sizes(self, pins: Array | None) -> Array:
        """From where each state is at its extremes."""
        y, sizes = self._y.copy(), []
        for row in np.union1d(self.states.argmin(axis=0), self.states.argmax(axis=0)):
            y[self.live] = self.states[row]
            sizes.append(np.abs(inspect(self.setting, y, pins).values.guards))
        return np.asarray(np.median(np.nan_to_num(sizes, posinf=0), axis=0))

    def between(self, one: Array, other: Array) -> float:
        return float((np.abs(one - other)[self.live] / self.swings).max())

    def distance(self, y: Array) -> float:
        return float((np.abs(self.states - y[self.live]) / self.swings).max(axis=1).min(initial=np.inf))

    def linearised(self, y: Array, pins: Array | None) -> tuple[Array, Array, Inspection]:
        """The slopes and their Jacobian, with no logarithms, as a saddle may lack some species."""
        seen, states = inspect(self.setting, y, pins), self.setting.system.states
        per_capita = np.array([state.per_capita for state in states])
        factors = np.where(per_capita, y, 1.0)
        jacobian = seen.jacobian * factors[:, None] + np.diag(np.where(per_capita, seen.values.rates, 0))
        scaled = jacobian[np.ix_(self.live, self.live)] * self.swings / self.swings[:, None]
        return (seen.values.rates * factors)[self.live] / self.swings, scaled, seen


class _Rest(NamedTuple):
    y: Array
    is_saddle: bool
    is_on_kink: bool


def _rest_near(loop: _Loop, pause: Array) -> _Rest | None:
    """With the modes held, so that a rest state which has just vanished at a kink is still found."""
    y, setting = pause.copy(), loop.setting
    pins = as_run(setting, 0.0, y)[1] if setting.program.surfaces else None
    pins = inspect(setting, y).modes if pins is None else pins
    for _ in range(_NEWTON_STEPS):
        slopes, jacobian, seen = loop.linearised(y, pins)
        if not (np.isfinite(jacobian).all() and np.isfinite(slopes).all()) or loop.between(y, pause) > 5 * _CLOSE:
            return None
        change = np.linalg.lstsq(jacobian, slopes, rcond=1e-14)[0]
        y[loop.live] -= change * loop.swings
        if np.abs(change).max() < 1e-11:
            y[loop.live] *= np.abs(y[loop.live]) > 1e-11 * loop.swings
            growth, guards = np.linalg.eigvals(jacobian).real, seen.values.guards
            sizes = np.maximum(seen.sizes.guards, loop.guard_sizes(pins))
            is_on_kink = bool((np.abs(guards) < _ON_KINK * sizes).any())
            is_real = is_on_kink or not (guards < 0).any()
            return _Rest(y, bool(growth.min() < 0 < growth.max()), is_on_kink) if is_real else None
    return None


def _saddle_node(points: list[Point]) -> End | None:
    last, loop = points[-1], _Loop(points[-1])
    for pause in loop.pauses()[:1]:
        # In the bottleneck, the speed falls as the period's square.
        if loop.speeds.min() * last.period < _BOTTLENECK:
            at, before = (point.at + _drift(point) / 2 for point in (last, points[-2]))
            return End("saddle_node_on_cycle", at, last, rest=pause, error=4 * abs(at - before))
    return None


def _loop_of_saddles(points: list[Point], earlier: Point) -> End | None:
    last, loop, before = points[-1], _Loop(points[-1]), _Loop(earlier)
    rests: list[_Rest] = []
    for pause in loop.pauses():
        if (rest := _rest_near(loop, pause)) and all(loop.between(rest.y, other.y) > _SAME_REST for other in rests):
            distance = loop.distance(rest.y)
            if distance < _VERY_CLOSE or distance < min(_CLOSE, 0.6 * before.distance(rest.y)):
                rests.append(rest)
    kinks = [rest for rest in rests if rest.is_on_kink]
    if not rests or not all(rest.is_saddle or rest.is_on_kink for rest in rests):
        return None
    at, other = _limit(points[-2], last), _limit(points[-3], points[-2])
    kind = "heteroclinic" if len(rests) > 1 else "saddle_node_on_cycle" if kinks else "homoclinic"
    error = min(10 * abs(at - other), abs(_drift(last)))
    return End(kind, at, last, rest=rests[0].y, error=error, is_on_kink=len(kinks) == len(rests))


def _limit(first: Point, second: Point) -> float:
    power = _power(first, second)
    return second.at + (_drift(second) / power if power > 0.5 else 0.0)


class PeriodWatch:
    """Looks at a branch only when its parameter has settled, and then only as the period grows."""

    def __init__(self) -> None:
        self._shortest, self._looked_at = math.inf, 0.0

    def end(self, points: list[Point], is_last_chance: bool = False) -> End | None:
        last, along = points[-1], points[-1].family.along
        self._shortest = min(self._shortest, last.period)
        if last.family.laps or len(points) < 3 or not points[-3].period < points[-2].period < last.period:
            return None
        if last.period < 1.05 * self._looked_at and not is_last_chance:
            return None
        drift, power = max(abs(_drift(point)) for point in points[-2:]), _power(points[-2], last)

        def has_settled(share: float) -> bool:
            return drift < along.tolerance(last.at, _SETTLED_AT_LAST if is_last_chance else share)

        half = next((point for point in reversed(points) if point.period < last.period / 2), None)
        # The law must have held for long, as a canard can mimic it for a step.
        is_by_law = abs(power - 2) < 0.1 and half and abs(_power(half, last) - 2) < 0.2 and has_settled(_SETTLED_BY_LAW)
        is_far = power > 0.5 and last.period > _VERY_LONG * self._shortest and abs(power - 2) >= 0.1
        earlier = next((point for point in reversed(points) if point.period < _EARLIER * last.period), None)
        if not (is_by_law or is_far or has_settled(_SETTLED)) or not earlier:
            return None
        self._looked_at = last.period
        end = (_saddle_node(points) if is_by_law else None) or _loop_of_saddles(points, earlier)
        return end if end and along.low <= end.at <= along.high else None
