"""What a run reaches, followed both ways along a parameter, as the answer of `thresholds`."""

import itertools
from collections.abc import Iterator

import numpy as np

from stoichc.analysis.answer import Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import SteadyState
from stoichc.analysis.following.along import Crossing, Leg, Point, Story, Tracer, Walk, backwards, threshold_of
from stoichc.analysis.following.numerics import Field
from stoichc.analysis.following.reached import Rest, first_outcome
from stoichc.analysis.following.reporting import coarseness_with_invaders, only_from_run, totals_of
from stoichc.analysis.following.steady_states import steady_state
from stoichc.analysis.gradients import (
    BifurcationDiagram,
    Branch,
    CycleBranch,
    Gradient,
    Interval,
    Threshold,
    range_along,
    step_count,
)
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import Conserved, reduced
from stoichc.analysis.trajectories import TOO_FEW_LAYERS, coarse_grid_over
from stoichc.errors import listing
from stoichc.progress import stage

_STEPS, _STEPS_IF_LARGE = 200, 40


class FollowedDiagram(BifurcationDiagram):
    """`start` is the value at which the run was made."""

    start: float
    conserved: list[Conserved]

    def fields(self) -> Json:
        return super().fields() | {"conserved": self.conserved, "start": self.start}


def _gradient(field: Field, name: str, low: float | None, high: float | None, steps: int | None) -> Gradient:
    setting, sizes = field.setting, field.typical
    asked, places = range_along(setting, name, low, high), setting.parameter_places(name)
    count = step_count(steps, _STEPS_IF_LARGE if field.is_large else _STEPS)
    gradient = Gradient.over(setting, places, asked, count, (sizes, -np.inf * sizes, np.inf * sizes))
    gradient.check_ends()
    if field.is_large or not setting.is_autonomous:
        return gradient
    return gradient._replace(setting=reduced(setting, places))


def _joined(story: Story) -> Story:
    """Legs and crossings in turn. Where runs alone show a change, it is put halfway between them."""
    joined: Story = []
    for part in story:
        last = joined[-1] if joined else None
        if isinstance(part, Crossing) or not isinstance(last, list):
            joined.append(part)
        elif last[-1].identity == part[0].identity and _laps(last[-1], part[0]) < 0.4:
            joined[-1] = last + part[part[0].at == last[-1].at :]
        else:
            joined += [Crossing("change", last[-1]._replace(at=(last[-1].at + part[0].at) / 2), 1.0), part]
    return joined


def _laps(first: Point, second: Point) -> float:
    return abs(float(np.log((first.reached.period or 1) / (second.reached.period or 1))))


def _table(points: Leg, row: int) -> dict[str, Array]:
    names = points[0].reached.field.setting.names.reported
    table = np.array([point.reached.summary[row][: len(names)] for point in points])
    return dict(zip(names, np.where(np.isfinite(table), table, np.nan).T, strict=True))


def _middle(leg: Leg) -> Point:
    """The point nearest to the middle, which is the furthest from any threshold."""
    return min(leg, key=lambda point: abs(point.at - (leg[0].at + leg[-1].at) / 2))


def _branches(story: Story, unstable: list[Leg]) -> Iterator[Branch | CycleBranch]:
    for place, leg in enumerate(story):
        if isinstance(leg, Crossing) or (middle := _middle(leg)).reached.kind not in ("equilibrium", "cycle"):
            continue
        ends = [
            [part.point] if isinstance(part, Crossing) and part.kind in ("invasion", "extinction") else []
            for part in (story[max(place - 1, 0)], story[min(place + 1, len(story) - 1)])
        ]
        # It is drawn up to a threshold of invasion, unless the run jumps there.
        first, last = (
            [p for p in end if p.at != own.at and p.reached.kind == own.reached.kind and _is_beside(p, own)]
            for end, own in zip(ends, (leg[0], leg[-1]), strict=True)
        )
        points, found = [*first, *leg, *last], middle.reached
        at = np.array([point.at for point in points])
        if isinstance(found, Rest):
            yield Branch(found.present, middle.limitation, found.verdict, at, _table(points, 0))
        else:
            periods = np.array([point.reached.period for point in points])
            mean, least, greatest = (_table(points, row) for row in range(3))
            yield CycleBranch(found.present, found.verdict, at, periods, mean, least, greatest)
    for leg in (sorted(leg, key=lambda point: point.at) for leg in unstable if len(leg) > 1):
        at = np.array([point.at for point in leg])
        yield Branch(leg[0].reached.present, _middle(leg).limitation, "unstable", at, _table(leg, 0))


def _is_beside(first: Point, second: Point) -> bool:
    gap = np.abs(first.reached.sizes - second.reached.sizes) / second.reached.field.layout.scales(second.reached.sizes)
    return bool(gap[~first.reached.absent[first.reached.field.layout.holder]].max(initial=0) < 0.3)


def _told(story: Story, gradient: Gradient) -> tuple[list[Threshold], list[Interval[SteadyState]]]:
    """Stretches with no stable equilibrium make one interval, as in the complete diagram."""
    legs = [(place, part) for place, part in enumerate(story) if isinstance(part, list)]
    starts: list[tuple[float, tuple[SteadyState, ...]]] = []
    for place, leg in legs:
        found, before = _middle(leg).reached, story[place - 1]
        outcomes = (steady_state(found),) if isinstance(found, Rest) else ()
        if not starts or outcomes or starts[-1][1]:
            at = before.point.at if starts and isinstance(before, Crossing) else gradient.asked[0]
            if starts and not outcomes:  # of several crossings in a row, the one that ends the equilibrium
                at = next(
                    part.point.at
                    for part in story[max(p for p, _ in legs if p < place) :]
                    if isinstance(part, Crossing)
                )
            starts.append((at, outcomes))
    cuts = [at for at, _ in starts]
    intervals = [Interval(at, end, own) for (at, own), end in zip(starts, [*cuts[1:], gradient.asked[1]], strict=True)]
    thresholds = []
    for place, part in enumerate(story):
        if isinstance(part, Crossing):
            below = next((leg[-1] for own, leg in legs[::-1] if own < place), None)
            above = next((leg[0] for own, leg in legs if own > place), None)
            thresholds.append(threshold_of(part, below, above, part.point.at in cuts[1:]))
    return thresholds, intervals


def _unsteady(story: Story, along: str, cycles: bool) -> Iterator[str]:
    """What the intervals and the cycles do not tell."""
    points = [point for part in story if isinstance(part, list) for point in part]

    def words(point: Point) -> str:
        found = point.reached
        if found.kind in ("equilibrium", "cycle"):
            return ""
        if found.kind == "undecided" and found.remark and found.is_unknown:
            return "nothing could be followed"
        if found.kind == "undecided" and not cycles:
            return "short runs do not come to rest; `--cycles` (`cycles=True`) follows what they do"
        who = f", with {listing(found.present, most=6)}" * bool(found.present and not found.is_unknown)
        return f"the run {'is chaotic' if found.kind == 'chaos' else 'is undecided'}{who}"

    for said, group in itertools.groupby(points, words):
        own = list(group)
        ends = list(dict.fromkeys(f"{point.at:.4g}" for point in own))
        why = f": {own[0].reached.remark}" * (own[0].reached.is_unknown and bool(own[0].reached.remark))
        if said:
            yield f"at {along} = {ends[0]}{f' to {ends[-1]}' * (len(ends) > 1)}, {said}{why}"


@np.errstate(all="ignore")
def follow_thresholds(
    setting: Setting, name: str, low: float | None, high: float | None, steps: int | None, cycles: bool
) -> FollowedDiagram:
    """From the run at the parameter's own value, or the nearest in the range. Notices are left to the caller."""
    field, along = Field(setting), setting.names.parameters.own(name)
    gradient = _gradient(field, name, low, high, steps)
    at = float(np.clip(setting.value_of(name), gradient.low, gradient.high))
    # Totals that hold at one value alone, as with a leak of 0, are none along the way.
    anywhere = gradient.low + 0.381966 * (gradient.high - gradient.low)
    field = field.at(dict.fromkeys(gradient.places, anywhere), afresh=True)
    with stage(f"following along {along}", 1.0) as report:
        covered = [at, at]

        def passed(value: float) -> None:
            covered[:] = min(covered[0], value), max(covered[1], value)
            report((covered[1] - covered[0]) / (gradient.high - gradient.low), 1.0)

        tracer = Tracer(field, gradient, passed)
        found, notices = first_outcome(tracer.field_at(at), f"{along} = {at:.6g}")
        start = tracer.point(at, found)
        walk = Walk(tracer, cycles or field.is_tiny or not isinstance(found, Rest))
        story = _joined([*backwards(walk.story(start, gradient.low)), *walk.story(start, gradient.high)])
    thresholds, intervals = _told(story, gradient)
    notices += _unsteady(story, along, walk.cycles)
    notices += [n for i in intervals for one in i.outcomes for n in one.notices if TOO_FEW_LAYERS not in n]
    points = [point for part in story if isinstance(part, list) for point in part]
    layers = [coarseness_with_invaders(point.reached) for point in points]
    notices += coarse_grid_over(setting, {along: [point.at for point in points]}, layers)
    drawn = list(_branches(story, walk.unstable))
    search = {"proved": False, "complete": False, "undecided": only_from_run(), "from_run": True}
    branches = [one for one in drawn if isinstance(one, Branch)]
    result = FollowedDiagram(gradient, along, thresholds, intervals, branches, search, list(dict.fromkeys(notices)))  # type: ignore[arg-type]
    result.cycles, result.start = tuple(one for one in drawn if isinstance(one, CycleBranch)), at
    result.conserved = totals_of(found.field)
    return result
