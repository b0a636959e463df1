"""The cycles of a forced model along a parameter, and its outcomes between their thresholds."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from stoichc.analysis.answer import Json
from stoichc.analysis.cycles import Along
from stoichc.analysis.equilibria import undecided_everywhere
from stoichc.analysis.forced.branches import MOST_BRANCHES, Branches, Standing, alive_at
from stoichc.analysis.forced.forcing import NOT_PROVED, Forced
from stoichc.analysis.forced.outcome import ForcedOutcome
from stoichc.analysis.forced.runs import Runs
from stoichc.analysis.forced.samples import Samples, cycle_at, names_of
from stoichc.analysis.forced.settled import Settled
from stoichc.analysis.forced.wording import rough_threshold, thresholds_on
from stoichc.analysis.gradients import (
    BifurcationDiagram,
    CycleBranch,
    Interval,
    Threshold,
    fineness_of,
    in_rising_order,
    inset_ends,
    range_along,
    step_count,
)
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import species_names
from stoichc.errors import listing
from stoichc.progress import stage

_STEPS_TO_A_SAMPLE, _FEWEST_SAMPLES, _SEARCHED, _MOST_ROUNDS = 12, 8, 7, 4
_SAME_CUT = 1e-7


class Sampled(NamedTuple):
    """An outcome that is known from a run at one value alone: a torus, chaos, or a very long cycle."""

    at: float
    kind: str
    present: tuple[str, ...]
    mean: dict[str, float]
    minimum: dict[str, float]
    maximum: dict[str, float]


class _Span(NamedTuple):
    low: float
    high: float
    cycles: list[Standing]


class ForcedDiagram(BifurcationDiagram):
    """It has `cycles` and no `branches`. The outcomes of its `intervals` are ForcedOutcomes."""

    sampled: tuple[Sampled, ...]
    forcing_periods: tuple[float, float]
    """At the two ends of the range."""

    def __init__(
        self, setting: Setting, along: str, thresholds: list[Threshold], intervals: list[Interval[Any]]
    ) -> None:
        self.setting, self.along, self.branches = setting, along, ()
        self.thresholds, self.intervals = tuple(thresholds), tuple(intervals)
        undecided = [undecided_everywhere(NOT_PROVED)]
        self.search = cast(Any, {"proved": False, "undecided": undecided, "forced": True})

    def fields(self) -> Json:
        return super().fields() | {"sampled": [one._asdict() for one in self.sampled]}


def _values(low: float, high: float, count: int) -> list[float]:
    """Evenly spread, on no round number, and with one close to each end and at each order of magnitude."""
    shares = [1.3e-3, *(np.arange(count) + 0.381966) / count, 1 - 1.3e-3]
    values = [low + share * (high - low) for share in shares]
    if low > 0 and high > 100 * low:
        values += np.geomspace(low, values[1], int(np.log10(high / low)) + 2)[1:-1].tolist()
    return sorted(map(float, values))


def _spans(branches: Branches, ends: tuple[float, float]) -> list[_Span]:
    """Between the values at which a cycle starts or ceases to be an outcome."""
    standing, cuts = branches.standing(), [ends[0]]
    for at in sorted(at for one in standing for at in one[:2] if not branches.is_at_edge(at)):
        if at - cuts[-1] > branches.along.tolerance(at, _SAME_CUT):
            cuts.append(at)
    return [
        _Span(low, high, [one for one in standing if one.low < (low + high) / 2 < one.high])
        for low, high in itertools.pairwise([*cuts, ends[1]])
    ]


def _intervals(forced: Forced, span: _Span, samples: Samples) -> Iterator[Interval[ForcedOutcome]]:
    own = samples.within(span.low, span.high, bool(span.cycles))
    groups = [list(group) for _, group in itertools.groupby(own, lambda sample: names_of(sample[1]))]
    cuts = [
        span.low,
        *(samples.change(first[-1], second[0]) for first, second in itertools.pairwise(groups)),
        span.high,
    ]
    for (low, high), group in zip(itertools.pairwise(cuts), groups or [[]], strict=True):
        loose: list[Settled]
        at, loose = group[len(group) // 2] if group and group[0][1] else (low + 0.45 * (high - low), [])
        runs = Runs(forced, (at,))
        found = [
            *(cycle_at(runs, one) for one in span.cycles),
            *(one if one.laps else runs.measured(one) for one in loose),
        ]
        found.sort(key=lambda one: (len(one.alive), one.alive, not one.laps, one.laps, one.summary.mean.tolist()))
        yield Interval(low, high, tuple(ForcedOutcome(one, runs.period) for one in found))


def _told(
    intervals: list[Interval[ForcedOutcome]], exact: list[Threshold], along: Along
) -> tuple[list[Threshold], list[Interval[ForcedOutcome]]]:
    """Joins neighbours that are alike, and says which thresholds lie between those that are left."""
    thresholds: list[Threshold] = []
    for one in exact:
        slack = along.tolerance(one.at, _SAME_CUT)
        is_same = (abs(one.at - other.at) <= slack for other in thresholds if other[1:4] == one[1:4])
        thresholds += [one] * (not any(is_same))
    joined = intervals[:1]
    for interval in intervals[1:]:
        slack = 2 * along.tolerance(interval.start, _SAME_CUT)
        here = [n for n, one in enumerate(thresholds) if abs(one.at - interval.start) <= slack]
        sides = [one.present for side in (joined[-1], interval) for one in side.outcomes]
        here = [n for n in here if thresholds[n].present in sides] or here
        if [one.outcome for one in joined[-1].outcomes] == [one.outcome for one in interval.outcomes] and not here:
            joined[-1] = max(joined[-1], interval, key=lambda one: one.end - one.start)._replace(
                start=joined[-1].start, end=interval.end
            )
            continue
        for number in here:
            thresholds[number] = thresholds[number]._replace(changes_outcome=True)
        if not here and (joined[-1].outcomes or interval.outcomes):
            thresholds.append(rough_threshold(interval.start, joined[-1].outcomes, interval.outcomes))
        joined.append(interval)

    def tidy(at: float) -> float:
        """A threshold at 0 is found only to within round-off of that."""
        return 0.0 if along.low < 0 < along.high and abs(at) < along.tolerance(0.0, 1e-9) else at

    joined = [one._replace(start=tidy(one.start), end=tidy(one.end)) for one in joined]
    return in_rising_order(one._replace(at=tidy(one.at)) for one in thresholds), joined


def _tables(branches: Branches) -> Iterator[CycleBranch]:
    """A branch that ends on another is carried right up to that."""
    setting = branches.forced.setting
    for branch in branches.found:
        last = {id(end.point): mark.point for end in branch.ends if (mark := branches.mark_at(end))}
        for own, stability, ends in branch.pieces():
            points = [last.get(id(point), point) for point in own]
            summaries = np.array([point.summary for point in points]).transpose(1, 2, 0)
            summaries[:, list(branches.forced.tallies)] = np.nan
            mean, least, greatest = (dict(zip(setting.names.reported, rows, strict=False)) for rows in summaries)
            at = np.array([point.at for point in points])
            multipliers = np.array([point.multipliers for point in own])
            periods = own[0].laps * np.array([point.period / point.laps for point in points])
            present = species_names(setting, alive_at(own[len(own) // 2]))
            yield CycleBranch(present, stability, at, periods, mean, least, greatest, ends, multipliers)


def _notices(branches: Branches, along: str) -> Iterator[str]:
    def whose(states: tuple[int, ...]) -> str:
        return f" of {listing(species_names(branches.forced.setting, states), most=6)}" * bool(states)

    yield from branches.forced.notices
    for end in (end for branch in branches.found for end in branch.ends):
        if end.kind == "unknown" and not branches.is_at_edge(end.at):
            cycle = f"{'an unstable' if end.point.stability == 'unstable' else 'a'} cycle{whose(alive_at(end.point))}"
            yield f"{cycle}, of period {end.point.laps}, could not be followed past {along} = {end.at:.6g}"
    for at in (at for branch in branches.found for at in branch.unlocated() if not branches.is_at_edge(at)):
        yield f"a cycle's stability changes near {along} = {at:.6g}, at a threshold that could not be located"
    for mark in branches.unfollowed:
        if not branches.is_an_end(mark) and not branches.is_at_edge(mark.point.at):
            yield f"no cycle could be followed from the {mark.kind.replace('_', ' ')} at {along} = {mark.point.at:.6g}"
    if branches.has_relays:
        yield (
            "cycles in which events empty a species and fill it again are found only at some values, and not followed, "
            "so their own thresholds are rough"
        )
    if branches.is_cut_short:
        yield "there are too many cycles to follow them all, and the longer were left; a shorter range shows more"


@np.errstate(all="ignore")
def forced_thresholds(
    setting: Setting, name: str, low: float | None, high: float | None, steps: int | None
) -> ForcedDiagram:
    """Notices are left to the caller to announce."""
    low, high = ends = range_along(setting, name, low, high)
    count, along = step_count(steps), setting.names.parameters.own(name)
    forced = Forced(setting, [along], [ends], "thresholds")
    with stage("forced cycles") as report:

        def tick() -> None:
            report(len(branches.found), MOST_BRANCHES)

        branches = Branches(forced, *inset_ends(low, high), tick, fineness_of(count))
        samples, values = Samples(branches, tick), _values(low, high, max(count // _STEPS_TO_A_SAMPLE, _FEWEST_SAMPLES))
        samples.add(values, [*values[2 : -1 : max(len(values) // _SEARCHED, 1)], values[0], values[-1]])
        for _ in range(_MOST_ROUNDS):
            spans = _spans(branches, ends)
            lacking = [one for one in spans if not any(one.low < at < one.high for at in samples.loose)]
            if not (widths := {(one.low + one.high) / 2: one.high - one.low for one in lacking}):
                break
            samples.add(list(widths), sorted(widths, key=widths.__getitem__)[-_SEARCHED:])
        intervals = [one for span in _spans(branches, ends) for one in _intervals(forced, span, samples)]
    exact = [one for one in thresholds_on(branches) if not branches.is_at_edge(one.at)]
    result = ForcedDiagram(forced.setting, along, *_told(intervals, exact, branches.along))
    result.cycles = tuple(_tables(branches))
    result.forcing_periods = forced.period((low,)), forced.period((high,))
    loose = ((at, ForcedOutcome(one, forced.period((at,)))) for at, own in samples.loose.items() for one in own)
    result.sampled = tuple(Sampled(at, o.kind, o.present, o.mean, o.minimum, o.maximum) for at, o in loose)
    result.notices = tuple(dict.fromkeys(_notices(branches, along)))
    return result
