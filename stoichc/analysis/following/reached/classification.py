"""Follows a run for longer and longer, until it is plain what it reaches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.attractors import returns
from stoichc.analysis.following.numerics import TRACE, Field, Flow, Stretch
from stoichc.analysis.following.reached.base import Reached
from stoichc.analysis.following.reached.cycle import Cycle, close_cycle
from stoichc.analysis.following.reached.equilibrium import Rest, Standstill, distance, solve_rest
from stoichc.analysis.following.reached.irregular import Irregular
from stoichc.analysis.initial import Init
from stoichc.analysis.setting import Setting
from stoichc.progress import stage

_WATCHED = 96
# A run this near to a stable equilibrium has arrived. From further off, it must be closing in at the linear rate.
_ARRIVED, _CLOSING_IN = 1e-3, 0.05
# A population that has fallen to this share of its peak may be on its way out. Its invasion rate will decide.
_FADED, _GONE, _STILL_FALLING = 1e-4, 1e-30, 0.99
_ROUND_OFF = 1e-12
_NEAR_RETURN, _LONGEST_SUBHARMONIC = 0.03, 8
_MOST_RESTARTS = 12
_LEFT_UNSTABLE = "on its way it rests at an unstable state, which it leaves at the least disturbance"


class Effort(NamedTuple):
    """In steps: the first stretch, the one from which chaos is asked about, and the longest."""

    first: int = 100
    chaos_from: int = 6400
    longest: int = 51_200


LIGHT = Effort(chaos_from=3200, longest=6400)
GLANCE = Effort(first=200, longest=1600)


class _Run:
    def __init__(self, field: Field, y: Array, t: float) -> None:
        self.field, self.t, self.period = field, t, field.periodicity.period
        self.y = field.fitted(field.on_totals(y, y != 0), t)
        self.peaks, self.sizes = field.layout.greatest(y), np.abs(y)
        self.rtol = 1e-9 if field.is_tiny else 1e-7
        self.restarts, self.remark, self.span, self.is_idle = 0, "", 0.0, False
        if t < (settled := field.periodicity.settled):
            self.y, self.t, *_ = Flow(field, y, self.rtol).run(self.y, t, settled)

    def advance(self, steps: int) -> None:
        field, began = self.field, self.t
        self.flow = Flow(field, self.sizes, self.rtol)
        self.absent = field.staying_absent(self.y, self.y == 0, self.t)
        self.watched: Ints = field.layout.spread_over(_WATCHED, field.residents(self.absent))
        stretch = self.flow.run(self.y, self.t, self._horizon(), steps, self.watched)
        self.path, self.before, self.is_idle = stretch.path, self.y, stretch.steps < steps
        self.y, self.t = self._in_phase(stretch)
        self.span = self.t - began
        late = np.abs(self.path[len(self.path) // 2 :, 1:])
        self.sizes = np.abs(self.y)
        self.sizes[self.watched] = np.maximum(self.sizes[self.watched], late.max(axis=0))
        self.peaks = np.maximum(self.peaks, field.layout.greatest(self.sizes))

    def _horizon(self) -> float:
        """At rest, steps grow without bound, so a stretch is limited in time too."""
        if (age := self.t - self.field.setting.clock_start) or self.period:
            return self.t + max(1e3 * age, 1e4 * (self.period or 0))
        speeds = np.nan_to_num(self.field.jacobian(self.y).row_sizes(), posinf=0)
        return self.t + float(1e4 / (np.median(speeds[speeds > 0]) if speeds.any() else 1.0))

    def _in_phase(self, stretch: Stretch) -> tuple[Array, float]:
        """A forced run stops at a whole number of periods, and just after any event there."""
        if not self.period:
            return stretch.y, stretch.t
        until = (np.floor(stretch.t / self.period) + 1 + 1e-9) * self.period
        return self.flow.run(stretch.y, stretch.t, until)[:2]

    def restart(self, y: Array, remark: str = "") -> None:
        self.y, self.sizes, self.remark = y, np.maximum(self.sizes, np.abs(y)), remark or self.remark
        self.restarts += 1

    def communities(self) -> Iterator[Bools]:
        """Who may be absent in the end: with all that have faded, with those of them that still fall, and without."""
        choices = (self._absent_with(_FADED * self.peaks), self._dwindling(), self._absent_with(0.0))
        yield from {choice.tobytes(): choice for choice in choices}.values()

    def _absent_with(self, least: Array | float) -> Bools:
        absent = self.field.staying_absent(self.y, self.y == 0, self.t)
        return self.field.staying_absent(self.y, absent | (self.sizes < least), self.t)

    def _dwindling(self) -> Bools:
        """A population may come to rest far below its peak."""
        greatest = self.field.layout.greatest
        falls = greatest(self.y) < _STILL_FALLING * greatest(self.before)
        return self._absent_with(np.where(falls, _FADED, _GONE) * self.peaks)

    def judge(self, find: "type[Rest] | type[Cycle]") -> Reached | None:
        for absent in self.communities():
            for _ in range(3):
                found = self._rest(absent) if find is Rest else self._cycle(absent)
                back = [one for one in found.able_invaders if self.before[one.states].any()] if found else []
                if found is None or (not back and found.is_stable):
                    break
                states = np.concatenate([np.zeros(0, int), *(one.states for one in back)])
                if not back:
                    if self.is_idle or find is Cycle:  # as symmetry can hold it
                        self.restart(found.disturbed(), _LEFT_UNSTABLE * (find is Rest))
                    return None
                if (self.sizes[states] < 1e3 * self.flow.atol[states]).all() and self.is_idle:
                    # Long steps do not see what grows below their tolerance.
                    self.restart(found.seeded(back, self.field, self.y))
                    return None
                absent, found = absent.copy(), None
                absent[states] = False
                absent = self.field.staying_absent(self.y, absent, self.t)
            if found:
                return found
        return None

    def _rest(self, absent: Bools) -> Rest | None:
        field, residents = self.field, self.field.residents(absent)
        y = solve_rest(field, self.y, absent, 2 * _CLOSING_IN)
        if y is None or field.fires(y):
            return None
        greatest, populations = field.layout.greatest, field.can_vanish & residents
        if (greatest(y) < 1e-3 * greatest(self.y))[populations].any():
            return None
        seen = residents[self.watched]
        scales = np.maximum(greatest(y), 1e-3 * field.typical)[self.watched]
        gaps = (np.abs(self.path[:, 1:] - y[self.watched]) / scales)[:, seen].max(axis=1, initial=0)
        times, third = self.path[:, 0], max(len(gaps) // 3, 1)
        gap, late = distance(field, y, self.y, residents), gaps[-1 if self.is_idle else -third :].max()
        if max(gap, late) > _CLOSING_IN:
            return None
        rest = Rest(field, y, absent)
        if (lost := field.lost_in_patches(y, absent, y < _ROUND_OFF * greatest(y))).any():
            emptied = rest.without(lost)
            rest = rest if any(lost[one.states].any() for one in emptied.able_invaders) else emptied
        if rest.growth >= -rest.noise:  # around a centre or a saddle, the run must be on the very point
            return rest if gap < 1e-5 and (late < 1e-5 or self.is_idle) else None
        expected = np.exp(0.7 * rest.growth * (times[-third] - times[0]))
        return rest if max(gap, late) < _ARRIVED or late < min(expected, 0.9) * gaps[:third].max() else None

    def standstill(self) -> Standstill | None:
        absent = self._dwindling()
        residents = self.field.residents(absent)
        if not self.is_idle or distance(self.field, self.y, self.before, residents, 1e-6) > 1e-8:
            return None
        found = Standstill(self.field, np.where(absent, 0.0, self.y), absent)
        return None if any(self.y[one.states].any() for one in found.able_invaders) else found

    def _returns(self, absent: Bools) -> Iterator[float]:
        """How long ago the run was where it is now: each time much nearer than at any since."""
        layout, seen = self.field.layout, ~absent[self.field.layout.holder][self.watched]
        states, values = self.watched[seen], self.path[:, 1:][:, seen]
        scaled = values / self.field.scales(self.sizes)[states]
        places = np.where(layout.per_capita[states], np.log(np.maximum(values, 1e-300)), scaled)
        extent = np.ptp(places[len(places) // 2 :], axis=0).max(initial=0)
        if len(places) >= 10 and extent >= 1e-5:
            path = np.column_stack([self.path[:, 0], places])
            yield from returns(path, places[-1] - places[-2], _NEAR_RETURN * min(extent, 1.0))

    def _forced_returns(self, absent: Bools, period: float) -> Iterator[float]:
        y, best, residents = self.y, _NEAR_RETURN, self.field.residents(absent)
        for count in range(1, int(np.clip(self.span / period / 2, 1, _LONGEST_SUBHARMONIC)) + 1):
            y = self.flow.run(y, self.t + (count - 1) * period, self.t + count * period).y
            if (miss := distance(self.field, y, self.y, residents, TRACE)) < best:
                yield count * period
                best = miss / 3

    def _cycle(self, absent: Bools) -> Cycle | None:
        periods = self._forced_returns(absent, self.period) if self.period else self._returns(absent)
        unstable = None
        for _, period in zip(range(3), periods, strict=False):
            if not self.period and period > self.span / 4:  # a chance return in chaos is dear to refute
                break
            found = close_cycle(self.field, self.y, self.t, period, absent, np.where(absent, 0.0, self.sizes))
            while found and (laps := found.laps()) > 1:
                found = close_cycle(self.field, found.y, self.t, found.period / laps, absent, found.reach)
            if found is None:
                continue
            greatest, residents = self.field.layout.greatest, self.field.residents(absent)
            if (greatest(found.sizes) < 0.01 * greatest(self.y))[self.field.can_vanish & residents].any():
                continue
            gap = distance(self.field, found.y, self.y, residents)
            if found.is_stable and gap < 0.3:
                return found
            unstable = found if gap < 1e-6 else unstable
        return unstable

    def irregular(self) -> Irregular | None:
        """None if some that were fading come back."""
        for absent in self.communities():
            found = Irregular(self.flow, np.where(absent, 0.0, self.y), self.t, 2 * self.span, absent)
            if not any(self.y[one.states].any() and one.rate > -2 * one.error for one in found.invaders):
                return found
        return None


def settle(
    field: Field, y: Array, t: float | None = None, effort: Effort | None = None, cycles: bool = True
) -> Reached:
    """What the run from y reaches. Without `cycles`, anything but an equilibrium is left undecided.

    Raises ComputationError if the run fails.
    """
    t = field.setting.clock_start if t is None or field.periodicity.period == 0 else t
    effort, run = effort or Effort(), _Run(field, y, t)
    steps, idle = effort.first, 0
    with stage("following the run", aside=True) as report:
        while steps <= effort.longest and idle < 12 and run.restarts < _MOST_RESTARTS:
            report(np.log2(steps / effort.first), np.log2(effort.longest / effort.first) + 1.0)
            restarts = run.restarts
            run.advance(steps)
            found = run.judge(Rest) if run.period == 0 else None
            if not found and run.restarts == restarts and run.period is not None:
                found = run.standstill() or (run.judge(Cycle) if cycles else None)
            is_due = steps in (effort.chaos_from, 4 * effort.chaos_from) or 2 * steps > effort.longest
            if not found and cycles and is_due and not run.is_idle:
                found = run.irregular()
                found = found if found and (found.kind == "chaos" or 2 * steps > effort.longest) else None
            if found:
                found.remark = "; ".join(filter(None, [found.remark, run.remark]))
                return found
            steps, idle = (steps, idle + 1) if run.is_idle else (2 * steps, idle)
    return Reached(field, run.y, field.staying_absent(run.y, run.y == 0, run.t), run.t)


def reach(setting: Setting, init: Init = None) -> Reached:
    field = Field(setting, init)
    return settle(field, field.start)
