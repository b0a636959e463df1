"""Finds the branches of cycles along a gradient: from Hopf points, from each other, and from runs."""

import copy
import itertools
import math
from collections.abc import Iterator

import numpy as np

from stoichc.analysis import cycles
from stoichc.analysis.arrays import Array
from stoichc.analysis.gradients.cycle_tables import cycle_branches, cycle_thresholds, present_on
from stoichc.analysis.gradients.parts import Threshold, in_rising_order
from stoichc.analysis.gradients.ranges import fineness_of
from stoichc.analysis.gradients.thresholds import BifurcationDiagram
from stoichc.analysis.initial import initial_states
from stoichc.errors import StoichError, listing
from stoichc.progress import Report

_MOST_BRANCHES, _MOST_DOUBLINGS = 24, 3
# Runs start at these shares of each interval, and this share of the range to either side of a kink.
_INSIDE, _BESIDE = (0.5, 0.02, 0.98), 4e-3
# Two accounts of one place agree to within this share of the parameter's span.
_SAME_PLACE, _SAME_CROSSING, _SAME_MARK = 1e-4, 1e-5, 1e-7


class _Search:
    def __init__(self, steady: BifurcationDiagram, progress: Report | None) -> None:
        self.steady, self._progress = steady, progress
        gradient = steady.gradient
        fineness = fineness_of(gradient.steps)
        self.along = cycles.Along(steady.setting, tuple(gradient.places), gradient.low, gradient.high, None, fineness)
        self.branches: list[cycles.Branch] = []
        self.notices: list[str] = []
        # Progress is counted in Hopf points and runs, each of which may lead to a branch.
        self._hopf_points = [threshold for threshold in steady.thresholds if threshold.kind == "hopf"]
        self._runs = [(at, start) for at, start in self._starts() if gradient.low < at < gradient.high]
        self._done, self._total = 0, len(self._hopf_points) + len(self._runs)
        self._last_doublings: list[float] = []
        self._continua: dict[tuple[str, ...], float] = {}

    def _place(self, at: float) -> str:
        return f"{self.steady.along} = {at:.7g}"

    def _states(self, threshold: Threshold) -> Array:
        return np.nan_to_num([threshold.values[name] for name in self.steady.setting.names.states.all])

    def _is_reached(self, seed: cycles.Point) -> bool:
        """Whether a known branch has it, or ends where it is born."""
        if any(branch.holds(seed) for branch in self.branches):
            return True
        ends = (end for branch in self.branches for end in branch.ends)
        return seed.born is not None and seed.born.kind != "branch_point" and any(_meet(seed.born, end) for end in ends)

    def _tick(self) -> None:
        if self._progress:
            self._progress(self._done, self._total)

    def add(self, seed: cycles.Point | None, doublings: int = 0) -> None:
        """Its branch, and those that split off that."""
        if not seed or self._is_reached(seed):
            return
        if len(self.branches) == _MOST_BRANCHES:
            self.notices.append(f"only {_MOST_BRANCHES} branches of cycles were followed")
            return
        branch = cycles.follow(seed, self._tick)
        # A seed may lie between the last point of a known branch and its end.
        if any(_is_whole(old) and _lies_on(branch, old) for old in self.branches):
            return
        # From its other side, a branch may get past a place that stopped it before.
        self.branches = [old for old in self.branches if _is_whole(old) or not _lies_on(old, branch)] + [branch]
        branch.ends = self._on_its_fold(branch.ends[0]), self._on_its_fold(branch.ends[1])
        for end in branch.ends:
            if end.kind == "period_doubling" and end is not seed.born:
                self.add(cycles.cycle_near(self.along, end.point.at, end.point.start, end.point.period / 2))
                doublings = max(doublings, self._doublings_of(end.point))
        for mark in branch.marks:
            self._branch_off(mark, doublings)

    def _doublings_of(self, point: cycles.Point) -> int:
        """Of a cycle that was found by a run, from the shortest of its community at that value."""
        own = (b for b in self.branches if np.array_equal(b.points[0].family.orbit.live, point.family.orbit.live))
        steps = (pair for branch in own for pair in itertools.pairwise(branch.points))
        periods = [one.period for one, other in steps if (one.at - point.at) * (other.at - point.at) <= 0]
        return round(math.log2(point.period / min(periods, default=point.period)))

    def _branch_off(self, mark: cycles.Mark, doublings: int) -> None:
        if mark.kind == "period_doubling" and doublings >= _MOST_DOUBLINGS:
            self._last_doublings.append(mark.point.at)
            return
        if mark.kind == "period_doubling":
            seeds, doublings = [cycles.doubled(mark)], doublings + 1
        elif mark.kind == "invasion":
            seeds = [cycles.invaded(mark)]
        elif mark.kind == "branch_point":
            seeds = [*cycles.switched(mark)]
        else:
            return
        if not any(seeds):
            self.notices.append(f"the cycles that branch off at {self._place(mark.point.at)} could not be followed")
        for seed in seeds:
            self.add(seed, doublings)

    def from_hopf_points(self) -> None:
        for hopf in self._hopf_points:
            if seed := cycles.from_hopf(self.along, hopf.at, self._states(hopf)):
                self.add(seed)
            else:
                self.notices.append(f"no cycle could be followed from the Hopf point at {self._place(hopf.at)}")
            self._done += 1

    def _starts(self) -> Iterator[tuple[float, Array]]:
        # A cycle can be an alternative to a stable equilibrium, so no interval is passed over.
        setting, intervals = self.steady.setting, self.steady.intervals
        ats = np.array([one.start + share * (one.end - one.start) for one in intervals for share in _INSIDE])
        givens = np.tile(setting.givens[:, None], len(ats))
        givens[list(self.along.places)] = ats
        initial = initial_states(setting, givens, {}, len(ats))
        is_refused = np.any([np.zeros(len(ats), bool), *initial.faults.values()], axis=0)
        yield from zip(ats[~is_refused].tolist(), initial.y.T[~is_refused], strict=True)
        away = _BESIDE * (self.along.high - self.along.low)
        for kink in (threshold for threshold in self.steady.thresholds if threshold.stability_jumps):
            yield from ((kink.at + way * away, 0.999 * self._states(kink)) for way in (-1, 1))

    def from_runs(self) -> None:
        for at, start in self._runs:
            try:
                seed = cycles.cycle_reached(self.along, self.along.setting_at(at), start, self.branches)
            except StoichError:
                seed = None
            if not seed or cycles.is_isolated(seed):
                self.add(seed)
            elif seed.stability != "unstable" and not self._has_centre(at):
                self._continua.setdefault(present_on(seed), at)
            self._done += 1
            self._tick()

    def _has_centre(self, at: float) -> bool:
        """A neutral outcome says already that cycles of any size may surround it."""
        own = (interval for interval in self.steady.intervals if interval.start <= at <= interval.end)
        return any(outcome.stability == "neutral" for interval in own for outcome in interval.outcomes)

    def all_notices(self) -> Iterator[str]:
        for end in (end for branch in self.branches for end in branch.ends if end.kind == "unknown"):
            words = f"a cycle of period {end.point.period:.6g} could not be followed past {self._place(end.at)}"
            yield f"{words}, so how its branch ends is unknown"
        for at in (at for branch in self.branches for at in branch.unlocated()):
            yield f"a cycle's stability changes near {self._place(at)}, at a threshold that could not be located"
        for present, at in self._continua.items():
            whose = f" of {listing(present)}" * bool(present)
            yield f"a run at {self._place(at)} ends on a continuum of cycles{whose}, which is not drawn as a branch"
        yield from self.notices

    def thresholds(self) -> list[Threshold]:
        """A mark is located better than the end of another branch that meets it there, so marks come first."""
        listed = [(cycle_thresholds(branch), len(branch.marks)) for branch in self.branches]
        marked = (t for own, marks in listed for t in own[:marks])
        ranked = [(t, _SAME_CROSSING if t.kind == "branch_point" else _SAME_MARK) for t in marked]
        ranked += [(t, _SAME_PLACE) for own, marks in listed for t in own[marks:]]
        kept: list[Threshold] = []
        for threshold, share in ranked:
            if not any(_is_same(threshold, other, self.along.tolerance(other.at, share)) for other in kept):
                kept.append(threshold)
        return [self._with_remark(threshold) for threshold in kept]

    def _with_remark(self, threshold: Threshold) -> Threshold:
        if threshold.kind != "period_doubling" or threshold.at not in self._last_doublings:
            return threshold
        return threshold._replace(description=f"{threshold.description}; the cascade was followed no further")

    def _on_its_fold(self, end: cycles.End) -> cycles.End:
        """A saddle-node on a cycle is a threshold of the equilibria too, and is known exactly as that."""
        folds = (other.at for other in self.steady.thresholds if other.kind in ("fold", "limitation", "branch"))
        at = min(folds, key=lambda at: abs(at - end.at), default=np.inf)
        is_there = abs(at - end.at) < 10 * end.error + self.along.tolerance(end.at, _SAME_MARK)
        return end._replace(at=at, error=0.0) if end.kind == "saddle_node_on_cycle" and is_there else end


def _is_whole(branch: cycles.Branch) -> bool:
    return not any(end.kind in ("kink", "unknown") for end in branch.ends)


def _lies_on(part: cycles.Branch, other: cycles.Branch) -> bool:
    """Leaving out its first and last steps, as two accounts of a branch stop at different distances from its ends."""
    points = part.points
    return all(other.holds(point) for point in points[5:-5:3] or points[1:-1] or points)


def _meet(one: cycles.End, other: cycles.End) -> bool:
    first, second = one.point, other.point
    if one.kind != other.kind or abs(one.at - other.at) > first.family.along.tolerance(one.at, _SAME_PLACE):
        return False
    live = first.family.orbit.live
    if not np.array_equal(live, second.family.orbit.live) or abs(first.period / second.period - 1) > 0.01:
        return False
    sizes = np.maximum(np.abs(first.summary.greatest[live]), first.family.orbit.sizes[live])
    return bool((np.abs(first.summary.mean[live] - second.summary.mean[live]) <= 0.02 * sizes).all())


def _is_same(one: Threshold, other: Threshold, within: float) -> bool:
    if (one.kind, one.subject, one.present) != (other.kind, other.subject, other.present):
        return False
    is_loop = one.kind in ("homoclinic", "heteroclinic", "saddle_node_on_cycle")
    return abs(one.at - other.at) <= within and (is_loop or abs((one.period or 1) / (other.period or 1) - 1) < 0.01)


def with_cycles(steady: BifurcationDiagram, progress: Report | None) -> BifurcationDiagram:
    search = _Search(steady, progress)
    with np.errstate(all="ignore"):
        search.from_hopf_points()
        search.from_runs()
    search.branches.sort(key=lambda b: (b.points[0].family.size, round(np.log2(min(p.period for p in b.points)), 2)))
    result = copy.copy(steady)
    result.cycles = tuple(piece for branch in search.branches for piece in cycle_branches(branch))
    result.notices = (*steady.notices, *dict.fromkeys(search.all_notices()))
    result.thresholds = tuple(in_rising_order([*steady.thresholds, *search.thresholds()]))
    return result
