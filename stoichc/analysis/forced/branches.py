"""The branches of a forced model's cycles along a parameter: from those that runs find, and from each other's marks."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stoichc.analysis.cycles import Along, Branch, End, Mark, Point, cycle_near, doubled, follow, invaded, switched
from stoichc.analysis.forced.forcing import Forced
from stoichc.analysis.forced.runs import Runs
from stoichc.analysis.forced.settled import MOST_NAMED_LAPS, Settled, alive_on, of_lap
from stoichc.analysis.maps import Lap
from stoichc.analysis.structure import pulses_of
from stoichc.errors import ComputationError

MOST_BRANCHES, _MOST_LAPS = 80, 16
# Work is counted in laps. The more of it has been done, the shorter must a cycle be to start a branch.
_MOST_WORK = 24_000
# As shares of the range: a branch that ends this near to a mark of its parent ends on it; and so for the range's ends.
_ON_MARK, _ON_EDGE = 1e-2, 1e-6
_ZERO = 1e-8


class Standing(NamedTuple):
    """A stretch of cycles that are outcomes, with its `points` by rising parameter."""

    low: float
    high: float
    points: list[Point]


def settled_at(point: Point) -> Settled:
    """It has no monodromy matrix."""
    lap = Lap(point.start, point.period, np.zeros((0, 0)), point.others, point.summary, point.invasion)
    return of_lap(lap, point.laps)


def alive_at(point: Point) -> tuple[int, ...]:
    return alive_on(point.start, point.summary)


def _laps_from(mark: Mark) -> int:
    return mark.point.laps * (1 + (mark.kind == "period_doubling"))


def _is_worth_leaving(mark: Mark) -> bool:
    """There is no end to unstable cycles, so the long ones are followed only from those that are outcomes."""
    point, laps = mark.point, _laps_from(mark)
    if mark.kind not in ("invasion", "period_doubling", "branch_point") or laps > _MOST_LAPS:
        return False
    # At a mark, a multiplier is on the unit circle, or a rate is 0.
    is_stable = (np.abs(point.others) < 1 + 1e-3).all()
    is_invaded = any(rate * point.period > 1e-3 for rate in point.invasion.values())
    return laps <= 2 or bool(is_stable and not is_invaded)


def _holds_at_zero(branch: Branch, point: Point) -> bool:
    """A plain state that rests at 0 has only round-off to be compared by, so it is left out."""
    live, scale = point.start.live, point.start.scale
    own = np.array(point.summary)[1:, live]
    if not (np.abs(own).max(axis=0) < _ZERO * scale).any():
        return False
    ats = np.array([other.at for other in branch.points])
    for step in np.flatnonzero((ats[:-1] - point.at) * (ats[1:] - point.at) <= 0).tolist():
        first, second = (np.array(other.summary)[1:, live] for other in branch.points[step : step + 2])
        slack = 0.6 * np.abs(second - first) + 1e-3 * np.abs(own).max(axis=0) + _ZERO * scale
        if (np.abs((first + second) / 2 - own) <= slack).all():
            return True
    return False


class Branches:
    """`found` grows with each `add`. `unfollowed` has the marks from which no branch could be started."""

    def __init__(
        self, forced: Forced, low: float, high: float, tick: Callable[[], None], fineness: float = 1.0
    ) -> None:
        self.forced, self._tick = forced, tick
        self.along = Along(
            forced.setting, tuple(forced.places[0]), low, high, lambda at: forced.period((at,)), fineness
        )
        self.found: list[Branch] = []
        self.unfollowed: list[Mark] = []
        self.is_cut_short, self.has_relays, self._work = False, False, 0

    def add(self, at: float, cycle: Settled) -> bool:
        """With all the branches that it leads to. Returns whether the cycle now lies on one."""
        if not (seed := self._near(at, cycle)):
            return False
        if self._holds(seed):
            return True
        if cycle.laps > MOST_NAMED_LAPS:
            return False
        # Short cycles go first. A seed is made only in its turn, as a branch may come to its mark from elsewhere.
        pending: list[tuple[int, Point | Mark | End]] = [(seed.laps, seed)]
        while pending:
            laps, source = pending.pop(min(range(len(pending)), key=lambda place: pending[place][0]))
            if laps > 2 and self._work * laps > _MOST_WORK:
                self.is_cut_short |= laps <= MOST_NAMED_LAPS and not (
                    isinstance(source, Mark) and self.is_an_end(source)
                )
                continue
            for point in (point for point in self._seeds(source) if not self._holds(point)):
                if len(self.found) == MOST_BRANCHES:
                    self.is_cut_short = True
                    return self._holds(seed)
                branch = follow(point, self._tick)
                self._work += round(len(branch.points) * point.laps * self.along.fineness)
                # A seed may lie between the last point of a known branch and its end.
                if all(self._holds(branch.points[len(branch.points) * third // 3]) for third in (1, 2)):
                    if source is seed:
                        return True
                    continue
                self.found.append(branch)
                pending += [(_laps_from(mark), mark) for mark in branch.marks if _is_worth_leaving(mark)]
                pending += [(0, end) for end in branch.ends if end.kind in ("invasion", "period_doubling")]
        return self._holds(seed)

    def _near(self, at: float, cycle: Settled) -> Point | None:
        start = cycle.orbit.copy(self.forced.at((at,)))
        if start.is_relayed:
            self.has_relays = True
            return None
        return cycle_near(self.along, at, start, cycle.laps * self.forced.period((at,)))

    def _holds(self, point: Point) -> bool:
        kin = [one for one in self.found if one.points[0].laps == point.laps]
        kin = [one for one in kin if np.array_equal(one.points[0].start.live, point.start.live)]
        return any(one.holds(point) or _holds_at_zero(one, point) for one in kin)

    def _seeds(self, source: Point | Mark | End) -> list[Point]:
        if isinstance(source, Point):
            return [source]
        if isinstance(source, End):
            return [] if self.mark_at(source) else self._parent(source)
        if self.is_an_end(source):
            return []
        if source.kind == "invasion" and self._is_relayed(source):
            self.has_relays = True
            return []
        if source.kind == "branch_point":
            seeds = switched(source)
        else:
            seeds = list(filter(None, [(invaded if source.kind == "invasion" else doubled)(source)]))
        self.unfollowed += [source] * (not seeds)
        return seeds

    def _is_relayed(self, mark: Mark) -> bool:
        """Whether the invaders take turns in being empty, so that a cycle with them has no logarithms to follow."""
        if pulses_of(mark.point.start.setting).fed.isdisjoint(mark.invader):
            return False
        runs = Runs(self.forced, (mark.point.at,))
        orbit = runs.seeded(settled_at(mark.point), mark.invader)
        with suppress(ComputationError):
            orbit.advance(orbit.t + mark.point.period, 1e-6)
        orbit.choose_live()
        return orbit.is_relayed

    def _parent(self, end: End) -> list[Point]:
        """The cycle that a branch ends on: the one without the species that it loses, or that of half its period."""
        own = settled_at(end.point)
        laps = max(own.laps // (1 + (end.kind == "period_doubling")), 1)
        seed = self._near(end.point.at, own._replace(orbit=own.orbit.without(np.array(end.lost, int)), laps=laps))
        return [seed] if seed else []

    def is_an_end(self, mark: Mark) -> bool:
        return any(self._meets(end, mark) for branch in self.found for end in branch.ends if end.kind != "branch_point")

    def _meets(self, end: End, mark: Mark) -> bool:
        own, other = end.point, mark.point
        if end.kind != mark.kind or abs(end.at - other.at) > _ON_MARK * (self.along.high - self.along.low):
            return False
        if own.laps != other.laps * (1 + (end.kind == "period_doubling")):
            return False
        if set(alive_at(own)) != {*alive_at(other), *end.lost} or not set(mark.invader) <= set(end.lost):
            return False
        live = other.start.live
        means = own.summary.mean[live], other.summary.mean[live]
        sizes = np.maximum(np.abs(other.summary.greatest[live]), np.abs(other.summary.least[live])) + other.start.scale
        return bool((np.abs(means[0] - means[1]) <= 0.05 * sizes).all())

    def mark_at(self, end: End) -> Mark | None:
        """Where a branch ends on another, the one that goes through gives the more exact place."""
        marks = [mark for branch in self.found for mark in branch.marks if self._meets(end, mark)]
        return min(marks, key=lambda mark: abs(mark.point.at - end.at), default=None)

    def is_at_edge(self, at: float) -> bool:
        """An end that stands for 0 is as wide as a share of the range, and any other as a share of itself."""
        low, high = self.along.low, self.along.high
        margins = (
            _ON_EDGE * (high - low if abs(end) < 2e-9 * (high - low) else min(abs(end), high - low))
            for end in (low, high)
        )
        return not low + next(margins) < at < high - next(margins)

    def standing(self) -> list[Standing]:
        stretches = []
        for branch in self.found:
            places = {id(end.point): mark.point.at if (mark := self.mark_at(end)) else end.at for end in branch.ends}
            for piece in branch.pieces():
                if piece.stability != "unstable":
                    low, high = sorted(places.get(id(p), p.at) for p in (piece.points[0], piece.points[-1]))
                    stretches.append(Standing(low, high, piece.points))
        return stretches
