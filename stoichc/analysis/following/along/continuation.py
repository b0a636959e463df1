"""Follows one equilibrium or cycle along a parameter, as far as it stands, and finds where and why it ends.

Only what is stable matters, and that never turns back, so the steps are in the parameter itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from stoichc.analysis.arrays import Bools, Ints
from stoichc.analysis.following.numerics import Field, nearest
from stoichc.analysis.following.reached import Cycle, Reached, Rest, distance, limitation_of
from stoichc.analysis.gradients import Gradient
from stoichc.errors import ComputationError

# A cycle's step is this many of an equilibrium's.
_CYCLE_STEPS = 5
_MOST_TRIES = 40
_ALL_BUT_GONE = 0.3


class Point(NamedTuple):
    at: float
    reached: Reached
    limitation: dict[str, str]

    @property
    def identity(self) -> tuple[object, ...]:
        """Chaos is hard to tell from what is undecided, and no threshold is put between them."""
        kind = self.reached.kind.replace("chaos", "undecided")
        return (kind,) if self.reached.is_unknown else (kind, self.reached.absent.tobytes(), self.limitation)


class Crossing(NamedTuple):
    """`kind` is as a threshold's, or extinction, torus, cycle_branch, long_period, infinity, lost or change.
    `way` is 1 if it was met as the parameter rose, else -1. `states` are those of a population that comes or goes.
    """

    kind: str
    point: Point
    way: float
    states: Ints = np.zeros(0, int)


Leg = list[Point]


class Trace(NamedTuple):
    """The legs, with the limitation switches between them. There is no `ending` if it got all the way."""

    story: list[Leg | Crossing]
    ending: Crossing | None

    @property
    def last(self) -> Point:
        return next(part for part in self.story[::-1] if isinstance(part, list))[-1]


class _Lost(Exception):
    pass


class Tracer:
    def __init__(self, field: Field, gradient: Gradient, passed: Callable[[float], None]) -> None:
        """`passed` hears of each value that has been got to."""
        self.field, self.gradient, self.passed = field, gradient, passed

    def field_at(self, at: float) -> Field:
        return self.field.at(dict.fromkeys(self.gradient.places, at))

    def point(self, at: float, reached: Reached) -> Point:
        return Point(at, reached, limitation_of(reached))

    def step_at(self, at: float, is_rest: bool) -> float:
        """Shorter near 0, so that every decade is seen."""
        gradient = self.gradient
        step = (gradient.high - gradient.low) / gradient.steps * (1 if is_rest else _CYCLE_STEPS)
        share = 0.3 if self.field.is_tiny else 0.8
        return min(step, share * (abs(at) + gradient.finest)) if gradient.low * gradient.high > 0 else step

    def _precision(self, point: Point) -> float:
        if isinstance(point.reached, Rest):
            share = 1e-9 if self.field.is_large else 1e-12
        else:
            share = 1e-7 if self.field.is_tiny else 3e-4
        return max(share * self.gradient.span_at(point.at), 1e-14 * abs(point.at))

    def follow(self, point: Point, at: float, other: Point | None = None) -> Point | None:
        """With an `other` point of the branch, on either side, the guess is on the line through the two."""
        share = (at - point.at) / (point.at - other.at) if other and other.at != point.at else 0.0
        try:
            found = point.reached.follow(self.field_at(at), other.reached if other else None, share)
        except ComputationError:
            return None
        return None if found is None else self.point(at, found)

    def trace(self, start: Point, end: float, while_unstable: bool = False) -> Trace:
        """An equilibrium that has lost its stability can be followed `while_unstable`, to draw it."""
        way, is_rest = float(np.sign(end - start.at)), isinstance(start.reached, Rest)
        leg, before, may_grow = [start], None, True
        story: list[Leg | Crossing] = [leg]
        step = self.step_at(start.at, is_rest) / 4
        least = 100 * self._precision(start) if is_rest else min(step / 2, 30 * self._precision(start))
        for _ in range(_MOST_TRIES * self.gradient.steps + 1000):
            if (point := leg[-1]).at == end:
                return Trace(story, None)
            step = min(step, self.step_at(point.at, is_rest))
            at = end if abs(end - point.at) < 1.01 * step else point.at + way * step
            new, least = self.follow(point, at, before), 100 * self._precision(point) if is_rest else least
            # Near a fold, a long step may land on the unstable branch.
            if new is None or (
                not while_unstable and _is_saddle(new.reached) and (step > least or self._is_lengthening(leg))
            ):
                ending = self._extinction(before, point, at) if before else None
                if ending or step <= least:
                    why = "" if ending else "long_period" if self._is_lengthening(leg) else _why_it_ends(leg)
                    return Trace(story, ending or Crossing(why, point, way))
                step, may_grow = abs(at - point.at) / 2, False
                continue
            switch = None
            if new.limitation != point.limitation:
                new, switch = self._switch(point, new)
            if new.reached.is_stable if while_unstable else not new.reached.stands:
                ending = self._first_failure(point, new, way, while_unstable)
                leg.append(ending.point)
                return Trace(story, ending)
            leg.append(new)
            before, step, may_grow = point, step * (1 + may_grow), True
            if switch:
                if switch.reached.is_stable if while_unstable else not switch.reached.stands:
                    return Trace(story, Crossing("limitation", switch, way))
                leg, before = [switch], None
                story += [Crossing("limitation", switch, way), leg]
            if not while_unstable:
                self.passed(new.at)
        return Trace(story, Crossing("lost", leg[-1], way))

    def _is_lengthening(self, leg: Leg) -> bool:
        """Whether a cycle's period grows as it does on nearing a saddle: by much, over a very short way."""
        last = leg[-1]
        reach = max(1e-3 * self.gradient.span_at(last.at), 60 * self._precision(last))
        earlier = next((point for point in leg[::-1] if abs(point.at - last.at) > reach), leg[0])
        return (last.reached.period or 0) > 1.2 * (earlier.reached.period or np.inf)

    def _switch(self, near: Point, far: Point) -> tuple[Point, Point]:
        """The points on the two sides of the first switch between these."""
        while abs(far.at - near.at) > 10 * self._precision(near):
            if (middle := self.follow(near, (near.at + far.at) / 2, far)) is None:
                break
            near, far = (middle, far) if middle.limitation == near.limitation else (near, middle)
        return near, far

    def _root(self, first: Point, second: Point, measure: Callable[[Reached], float]) -> Point:
        """Where a measure, which is above 0 at just one of these, is 0."""
        known = {first.at: first, second.at: second}

        def measured(at: float) -> float:
            if at not in known:
                near, other = sorted(known.values(), key=lambda point: abs(point.at - at))[:2]
                is_between = (near.at - at) * (other.at - at) < 0
                if (found := self.follow(near, at, other if is_between else None)) is None:
                    raise _Lost
                known[at] = found
            return float(np.clip(np.nan_to_num(measure(known[at].reached)), -1e100, 1e100))

        try:
            if measured(first.at) * measured(second.at) < 0:
                return known[brentq(measured, first.at, second.at, xtol=self._precision(first), disp=False)]
        except _Lost:
            pass
        return min(known.values(), key=lambda point: abs(measured(point.at)))

    def _first_failure(self, good: Point, bad: Point, way: float, regains: bool) -> Crossing:
        crossings = []
        if not regains and (invaders := bad.reached.able_invaders):
            states = np.concatenate([one.states for one in invaders])
            point = self._root(good, bad, lambda reached: _best_rate(reached, states)[0])
            crossings.append(Crossing("invasion", point, way, _best_rate(point.reached, states)[1]))
        if regains or not bad.reached.is_stable:
            unstable = (good if regains else bad).reached
            point = self._root(good, bad, _growth_of(unstable))
            crossings.append(Crossing(_instability(unstable), point, way))
        return min(crossings, key=lambda crossing: way * crossing.point.at)

    def _extinction(self, before: Point, point: Point, at: float) -> Crossing | None:
        """Where those that are heading for 0 could no longer invade the rest."""
        now, then, field = point.reached, before.reached, point.reached.field
        trend = (now.sizes - then.sizes) / (point.at - before.at)
        falling = now.sizes + trend * (at - point.at) <= _ALL_BUT_GONE * now.sizes
        gone: Bools = field.staying_absent(now.y, now.absent | falling, now.t) & ~now.absent & ~field.layout.excluded
        if not gone.any():
            return None
        states, near = np.flatnonzero(gone), self.follow(point._replace(reached=now.without(gone)), point.at)
        far = near and self.follow(near, at + (at - point.at) / 2)
        if not (near and far and _best_rate(near.reached, states)[0] > 0 >= _best_rate(far.reached, states)[0]):
            return None
        found = self._root(near, far, lambda reached: _best_rate(reached, states)[0])
        expected = np.where(gone, 0.0, now.sizes + trend * (found.at - point.at))
        rates = [one.rate for one in found.reached.invaders if gone[one.states].any()]
        is_at_once = (
            min(rates) >= -1e-3 * _best_rate(near.reached, states)[0]
            or (now.sizes[gone] < 1e-5 * field.typical[gone]).all()
        )
        is_near = distance(field, expected, found.reached.sizes, field.residents(found.reached.absent)) < 0.02
        has_switched = not field.is_large and any(point.limitation.get(n, b) != b for n, b in found.limitation.items())
        if has_switched or not (is_at_once and is_near and found.reached.is_stable):
            return None
        if any(not gone[one.states].any() for one in found.reached.able_invaders):
            return None
        return Crossing("extinction", found, float(np.sign(at - point.at)), _best_rate(found.reached, states)[1])


def _best_rate(reached: Reached, states: Ints) -> tuple[float, Ints]:
    """Of the populations among these states: the rate of the fastest, and the states of all that tie with it."""
    among = np.zeros(len(reached.y), bool)
    among[states] = True
    own = [one for one in reached.invaders if among[one.states].any()]
    best = max((one.rate for one in own), default=-np.inf)
    return best, np.concatenate([states[:0], *(one.states for one in own if one.rate >= best - 1e-9 * abs(best))])


def _growth_of(unstable: Reached) -> Callable[[Reached], float]:
    """In a large model, the one eigenvalue that crosses is followed, with no search for the others."""
    if not (isinstance(unstable, Rest) and unstable.field.is_large and len(unstable.spectrum.values)):
        return lambda reached: reached.growth
    guess = complex(0, unstable.spectrum.values[0].imag) + unstable.growth

    def growth(reached: Reached) -> float:
        assert isinstance(reached, Rest)
        return nearest(reached.linear.matrix, guess)[0].real

    return growth


def _instability(unstable: Reached) -> str:
    if isinstance(unstable, Cycle):
        first = unstable.multipliers[0]
        return "torus" if first.imag else "period_doubling" if first.real < 0 else "cycle_branch"
    assert isinstance(unstable, Rest)
    return "hopf" if unstable.spectrum.values[:1].imag.any() else "branch"


def _is_saddle(reached: Reached) -> bool:
    return not reached.is_stable and _instability(reached) in ("branch", "cycle_branch")


def _why_it_ends(leg: Leg) -> str:
    """Where no step will do, however short."""
    last = leg[-1].reached
    if isinstance(last, Cycle):
        return "cycle_fold" if last.multipliers[0].real > 0.7 else "lost"
    assert isinstance(last, Rest)
    field, seen = last.field, last.field.values(last.y)
    if (np.abs(last.y) > 1e6 * field.layout.scales(leg[0].reached.y, field.typical)).any():
        return "infinity"
    slowest = [float(np.abs(p.reached.spectrum.values).min(initial=np.inf)) for p in leg if isinstance(p.reached, Rest)]
    if slowest[-1] < 0.02 * max(slowest):
        return "fold"
    is_stateful = np.array([switch.stateful for switch in field.setting.program.switches], bool)
    return "limitation" if (np.abs(seen.values.guards) < 1e-6 * seen.sizes.guards)[is_stateful].any() else "lost"
