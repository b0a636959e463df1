"""States that vanish together while their ratios set their rates, so that the place they go to has no Jacobian."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.attractors.finding import Finding
from stoichc.analysis.attractors.orbit import HELD, PATH_RTOL, Orbit, Summary
from stoichc.analysis.equilibria import entangled
from stoichc.analysis.pointwise import inspect
from stoichc.errors import ComputationError, listing

# Depths are in e-folds below a state's greatest value so far.
SMALL = 14.0
"""A millionth: still well above a plain state's absolute tolerance."""
FLOOR = 230.0
"""1e-100: a product of three such states can still be held."""
# A gap this wide leaves the lesser state no part in a sum, whatever its unit; one below the narrowest may not.
_WIDE, _NARROWEST = 50.0, 12.0
# The most e-folds that a state may move in a leg, so that none leaps a gap that has been narrowed.
_STRIDE = 6.0
_LEG_STEPS, _MOST_LEGS, _RETRIES, _LOOK_EVERY = 300, 6000, 12, 16
# A gap that changes by less than this over a quarter of the descent is steady.
_STEADY = 1e-3
# A gap that swings is sampled once a leg, so its extremes are known only to about this.
_SWING = 1.0
# A state that falls this much further in a quarter of the descent is on its way down.
_SINKING = 0.05
# A plain state's absolute tolerance is scaled to this share of its value, which is more than a stride below it.
_FINE = 1e-6


class Fate(NamedTuple):
    """`gone` are the states that vanish, at the per-capita `rates`; none if they are not shown to."""

    gone: Ints
    rates: Array


def _logs(orbit: Orbit, places: Array) -> Array:
    return np.where(orbit.logged, places, np.log(np.abs(places * orbit.scale)))


def _ratios_matter(orbit: Orbit, states: Ints) -> bool:
    """For these live states and their followers."""
    marks = np.zeros(len(orbit.y))
    marks[states] = 1
    small = np.flatnonzero(orbit.spread(marks)).tolist()
    return bool(entangled(orbit.setting, np.nan_to_num(orbit.y), small, orbit.t))


class Lookout:
    """Watches a run's stretches for states that are small together, and whose ratios matter."""

    def __init__(self, start: Orbit) -> None:
        self.peaks, self.warned = np.log(np.abs(start.y)) - start.shortfall, False
        self.since, self.states = np.inf, np.zeros(0, int)

    def path(self, orbit: Orbit, until: float, steps: int) -> Array | None:
        """Advances the orbit, and gives its path unless something is seen on it."""
        before = orbit.copy()
        try:
            path = orbit.path(until, PATH_RTOL, steps)
        except ComputationError:
            # 0 / 0 may be what has stopped it.
            if orbit.steps > 1 and self._sees(before, before.path(until, PATH_RTOL, orbit.steps - 1)):
                return None
            raise
        return None if self._sees(orbit, path) else path

    def _sees(self, orbit: Orbit, path: Array) -> bool:
        logs = _logs(orbit, path[:, 1:])
        peaks = np.fmax(np.fmax.accumulate(logs), self.peaks[orbit.live])
        small, self.peaks[orbit.live] = logs < peaks - SMALL, peaks[-1]
        # What has died out in finite time has no ratios left to follow.
        small &= ((orbit.y > 0) | np.isinf(orbit.onsets[: len(orbit.y)]))[orbit.live]
        if self.warned:
            # Errors are relative now. A species can pass the floor alone, as its shortfall is counted.
            sunk = logs < peaks - FLOOR
            lost = (sunk & ~orbit.logged & np.isin(orbit.live, self.states)).any(axis=1, keepdims=True)
            small = np.where(lost, small, sunk)
        row = int(small.sum(axis=1).argmax())
        if not small[row].any() or not _ratios_matter(orbit.moved_to(path[row, 1:]), orbit.live[small[row]]):
            return False
        self.since, self.states = float(path[row, 0]), orbit.live[small[row]]
        return True

    def is_in_a_dip(self, orbit: Orbit, path: Array) -> bool:
        """Whether the path ends with watched plain states small and on the move, which would pass for rest."""
        watched = ~orbit.logged & np.isin(orbit.live, self.states)
        logs = _logs(orbit, path[len(path) // 2 :, 1:])[:, watched]
        return bool(((logs[-1] < self.peaks[orbit.live][watched] - SMALL) & (np.ptp(logs, axis=0) > _SWING)).any())

    def doubts(self, orbit: Orbit, fading: Ints) -> bool:
        """Whether invasion rates, each taken alone, cannot show that these are lost."""
        return bool(len(fading)) and _ratios_matter(orbit, fading)


def _lifted(depths: Array, floor: float) -> Array:
    """Depths brought above the floor by narrowing only the wide gaps, which leaves every ratio that matters."""
    if depths.max(initial=0) <= floor:
        return depths
    order = np.argsort(depths)
    gaps = np.diff(depths[order], prepend=0.0)
    for width in np.geomspace(_WIDE, _NARROWEST, 4):
        if (kept := np.minimum(gaps, width)).sum() <= floor:
            break
    if kept.sum() > FLOOR:
        raise ComputationError("too many states vanish, each at a rate of its own, to follow their ratios")
    lifted = np.empty(len(depths))
    lifted[order] = np.cumsum(kept + (gaps - kept) * max(floor - kept.sum(), 0) / max((gaps - kept).sum(), _STEADY))
    return lifted


def _ratios_hold(levels: Array) -> bool:
    """Whether each pair's gap is steady, swings about one value, or is wide and still widening. Rows are times."""
    gaps = levels[:, :, None] - levels[:, None, :]
    before, after = np.array_split(gaps, 2)
    lows, highs = after.min(axis=0) - before.min(axis=0), after.max(axis=0) - before.max(axis=0)
    drifting = (np.minimum(lows, highs) > _STEADY) | (np.maximum(lows, highs) < -_STEADY)
    steady = ~drifting & (np.maximum(np.abs(lows), np.abs(highs)) < _SWING)
    wide = (after.min(axis=0) > _WIDE) & (np.minimum(lows, highs) > -_STEADY)
    wide &= gaps[-1] > gaps.max(axis=0) - _STRIDE  # it has not turned of late
    return bool((steady | wide | wide.T).all())


class Descent:
    """Follows a run with every error relative. `depths` are the true ones, and the orbit is kept above the floor."""

    def __init__(self, start: Orbit) -> None:
        self.orbit, self.live = start.copy(), start.live
        self.peaks = np.where(start.y == 0, -np.inf, np.log(np.abs(start.y)) - start.shortfall)
        self.peaks = np.maximum(self.peaks, np.where(start.shortfall > 0, np.log(start.sizes), -np.inf))
        self.depths = np.nan_to_num(self.peaks - np.log(np.abs(start.y)) + start.shortfall)
        self.span = 1 / (np.abs(np.nan_to_num(start.velocity())).max(initial=0) or 1)
        self.deepest = 0.0

    @property
    def _top(self) -> float:
        return float(self.peaks[self.live].max(initial=-FLOOR))

    @property
    def _levels(self) -> Array:
        """Depths below one common value, so that their gaps are the states' ratios."""
        return np.where(self.orbit.y == 0, 0, self.depths + self._top - self.peaks)

    def placed(self) -> Orbit:
        orbit, levels = self.orbit.copy(), self._levels
        deep = self.live[((self.depths > SMALL) | (levels > _WIDE))[self.live]]
        if levels[deep].max(initial=0) > FLOOR or orbit.shortfall[deep].any():
            orbit.y[deep] = np.copysign(np.exp(self._top - _lifted(levels[deep], FLOOR)), orbit.y[deep])
            orbit.shortfall[deep] = 0
            orbit.y, orbit.shortfall = orbit.spread(orbit.y), orbit.spread(orbit.shortfall)
        return orbit

    def _leg(self) -> float:
        """Advances by at most a stride, and gives the most that a state has moved."""
        start = self.placed()
        start.fineness = np.where(start.y != 0, np.minimum(_FINE * np.abs(start.y) / start.sizes, 1), 1)
        for retry in range(_RETRIES + 1):
            end = start.copy()
            try:
                end.advance(start.t + self.span, PATH_RTOL, _LEG_STEPS)
            except ComputationError:
                if retry == _RETRIES:
                    raise
            else:
                logs = np.log(np.abs(end.y)) - end.shortfall
                falls = np.nan_to_num(np.log(np.abs(start.y)) - logs, posinf=0, neginf=0)
                moved = float(np.abs(falls[self.live]).max(initial=0))
                if moved <= _STRIDE or retry == _RETRIES:
                    break
            self.span = (end.t - start.t or self.span) / 3
        # Above the floor the depth is as it is seen, and so it is after a leap, which only an event makes.
        unlifted = np.abs(self.peaks - np.log(np.abs(start.y)) - self.depths) < _STEADY
        true = np.where(unlifted | (falls < -_STRIDE), logs, self.peaks - self.depths - falls)
        self.peaks = np.fmax(self.peaks, true)
        self.depths = np.where(end.y == 0, 0, self.peaks - true)
        self.span = (end.t - start.t) * (2 if moved < _STRIDE / 3 else 1) if retry < _RETRIES else 3**retry * self.span
        self.orbit, self.deepest = end, max(self.deepest, float(self.depths[self.live].max(initial=0)))
        end.choose_live()
        self.live = end.live
        return moved

    def follow(self, since: float, settled: float) -> Fate | None:
        """Until they surely vanish, after the time `settled`. None if, after `since`, they are back or at rest."""
        times, rows = [self.orbit.t], [self.depths]
        for leg in range(1, _MOST_LEGS):
            moved = self._leg()
            times.append(self.orbit.t)
            rows.append(self.depths)
            if self.orbit.t > max(since, settled) and moved < _FINE and times[-1] - times[-2] > self.orbit.age / 3:
                return None
            if leg % _LOOK_EVERY == 0:
                small = self.live[self.depths[self.live] > SMALL]
                if not _ratios_matter(self.orbit, small):
                    if self.orbit.t > since:
                        return None
                elif times[leg // 2] >= settled and (fate := self._fate(times[leg // 2 :], rows[leg // 2 :], small)):
                    # One that is still on its way down is waited for, as its ratio to them may yet matter.
                    sinking = self.live[(rows[-1] - np.max(rows[: leg * 3 // 4], axis=0))[self.live] > _SINKING]
                    if np.isin(sinking, fate.gone).all() or leg > _MOST_LEGS // 2:
                        return fate
        return Fate(np.zeros(0, int), np.zeros(0)) if self.deepest > FLOOR else None

    def _fate(self, times: list[float], rows: list[Array], small: Ints) -> Fate | None:
        """They vanish if each goes on falling, and each ratio is steady or has gone too far to matter."""
        early, late = np.array_split(np.array(rows)[:, small], 2)
        falling = (late.min(axis=0) > early.min(axis=0) + _STRIDE) & (late.max(axis=0) > early.max(axis=0) + _STRIDE)
        falling &= early.min(axis=0) > _WIDE
        if not _ratios_matter(self.orbit, gone := small[falling]):
            return None
        # One that is coming back may be about to overtake them, so all that are small count.
        levels = np.array(rows)[:, small] - self.peaks[small]
        if not _ratios_hold(levels):
            return None
        return Fate(gone, (rows[0] - rows[-1])[gone] / (times[-1] - times[0]))

    def remainder(self, fate: Fate) -> Orbit:
        """The other states, with those that vanish held as traces in their last ratios."""
        orbit = self.placed()
        orbit.y[fate.gone] = np.copysign(self._traces(fate.gone, FLOOR), orbit.y[fate.gone])
        orbit.y, orbit.fineness = orbit.spread(orbit.y), np.ones(len(orbit.y))
        leaders = np.arange(len(orbit.y)) if orbit.leaders is None else orbit.leaders
        orbit = orbit.confined(np.where(np.isin(leaders, fate.gone), HELD, leaders))
        # The traces move within a step, so it must be short enough to leave their ratios much as they are.
        orbit.longest_step = min(orbit.longest_step, 2 / float(np.abs(fate.rates).max()))
        return orbit

    def _traces(self, gone: Ints, floor: float) -> Array:
        levels = self._levels[gone]
        traces: Array = np.exp(self._top - _lifted(levels + max(floor - levels.min(), 0), floor))
        return traces

    def resume_from(self, rest: Orbit, gone: Ints) -> None:
        """With the other states where they have settled."""
        others = np.setdiff1d(self.live, gone)
        self.orbit.t, self.orbit.y[others] = rest.t, rest.state[others]
        self.orbit.y = self.orbit.spread(self.orbit.y)
        self.peaks[others] = np.fmax(self.peaks, np.log(np.abs(self.orbit.y)))[others]
        self.depths = self.depths.copy()
        self.depths[others] = np.nan_to_num((self.peaks - np.log(np.abs(self.orbit.y)))[others], posinf=0)
        self.orbit.choose_live()
        self.live = self.orbit.live

    def at_zero(self, found: Finding, fate: Fate, earlier: Fate) -> Finding:
        """What was found for the remainder, with the traces and all that goes down with them as 0."""
        orbit, size = found.orbit, len(found.orbit.y)
        rates = np.full(size, np.nan)
        rates[fate.gone] = fate.rates
        gone = ~np.isnan(rates := self.orbit.spread(rates))
        higher = orbit.y.copy()
        higher[fate.gone] = np.copysign(self._traces(fate.gone, FLOOR / 2), higher[fate.gone])
        count = len(orbit.setting.system.values)
        low, high = (
            inspect(orbit.setting, y, t=orbit.t).values.outputs[:count] for y in (orbit.y, self.orbit.spread(higher))
        )
        rows = np.array(found.summary)
        rows[:, :-size][:, np.concatenate([gone, np.abs(low) < _STEADY * np.abs(high)])] = 0
        unbounded = np.concatenate([np.zeros(size, bool), np.abs(high) < _STEADY * np.abs(low)])
        rows[:, :-size][:, unbounded] = np.inf
        rows[0, -size:][gone] = rates[gone]
        errors = np.zeros(size)
        errors[fate.gone] = np.abs(fate.rates - earlier.rates)
        errors = np.where(gone, self.orbit.spread(errors), found.invasion_error)
        return found._replace(summary=Summary(*rows), invasion_error=errors).remarking(
            f"{named(self.orbit, fate.gone)} die out together, towards a point where the rates have no Jacobian, "
            "so a start with other ratios may fare otherwise"
        )


def named(orbit: Orbit, states: Ints) -> str:
    """These live states and their followers."""
    marks = np.zeros(len(orbit.y))
    marks[states] = 1
    return listing([orbit.setting.names.states.all[state] for state in np.flatnonzero(orbit.spread(marks))], most=6)
