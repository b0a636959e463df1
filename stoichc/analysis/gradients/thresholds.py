"""What happens along a gradient: the branches of equilibria, their thresholds, and the outcome in between."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple, TypedDict

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.conserved import conserved, reduced
from stoichc.analysis.equilibria import (
    Outcome,
    Regime,
    Root,
    SearchSpace,
    SteadyState,
    Undecided,
    check_parameters,
    from_roots,
    regimes_of,
    search_bounds,
    undecided,
    verdict_of,
)
from stoichc.analysis.gradients.arcs import Cover
from stoichc.analysis.gradients.bifurcations import Branch, CycleBranch, Interval, Meeting, Threshold, name_thresholds
from stoichc.analysis.gradients.branch_search import BranchSearch
from stoichc.analysis.gradients.branches import Curve, Mark
from stoichc.analysis.gradients.continuation import Gradient
from stoichc.analysis.gradients.stretches import in_fixed_order, stretches
from stoichc.analysis.setting import Setting
from stoichc.analysis.threads import Progress
from stoichc.analysis.ties import in_order
from stoichc.errors import InputError, listing
from stoichc.native.api import FEASIBLE

DEFAULT_STEPS = 400
_SEARCH_STARTS, _SEARCH_BUDGET = 16, 60_000
# Where the range spans 0, its decades are told apart down to this share of its nearer end.
_ACROSS_ZERO = 1e-3
_INSET = 1e-9
"""How far inside the range the branches stop, as its ends are often singular: a total of 0, no light."""


class GradientReport(TypedDict):
    proved: bool
    undecided: list[Undecided]


class BifurcationDiagram(Answer):
    """`thresholds` and `intervals` are in rising order of the parameter, which `along` names."""

    cycles: tuple[CycleBranch, ...] = ()

    def __init__(
        self,
        gradient: Gradient,
        along: str,
        thresholds: list[Threshold],
        intervals: list[Interval[SteadyState]],
        branches: list[Branch],
        search: GradientReport,
        notices: list[str],
    ) -> None:
        self.gradient, self.setting, self.along = gradient, gradient.setting, along
        self.search, self.notices = search, tuple(notices)
        self.thresholds, self.intervals, self.branches = tuple(thresholds), tuple(intervals), tuple(branches)

    def columns(self) -> list[Column[Cells]]:
        names, found = self.setting.names, self.thresholds
        return [
            Column(
                self.along, names.parameters.labels[names.parameters.find(self.along)[0]].unit, [t.at for t in found]
            ),
            *(
                Column(f, "", [getattr(t, f) for t in found])
                for f in ("kind", "subject", "description", "changes_outcome")
            ),
            Column("present", "", [" ".join(t.present) for t in found]),
            *(
                Column(n.name, n.unit, [t.values[n.name] for t in found])
                for n in names.states.labels + names.values.labels
            ),
        ]

    def fields(self) -> Json:
        return {
            "along": self.along,
            "thresholds": [threshold._asdict() for threshold in self.thresholds],
            "intervals": [
                {"from": interval.start, "to": interval.end, "outcomes": [e.identity() for e in interval.outcomes]}
                for interval in self.intervals
            ],
            "branches": [branch._asdict() for branch in self.branches],
            "cycles": [cycle._asdict() for cycle in self.cycles],
            "search": self.search,
            "conserved": conserved(self.setting),
        }


class _Searcher(NamedTuple):
    gradient: Gradient
    regimes: list[Regime]

    def at(self, value: float, seed: int) -> tuple[SearchSpace, list[Root]]:
        space = SearchSpace(self.gradient.at(value))
        return space, [root for r in self.regimes for root in space.search(r, _SEARCH_STARTS, seed=1000 * seed).roots]


def _gradient(
    setting: Setting, name: str, low: float | None, high: float | None, steps: int | None
) -> tuple[Gradient, float, float]:
    places = setting.parameter_places(name)
    if low is None or high is None:
        declared = setting.range_of(name)
        if declared is None:
            raise InputError(f"`{name}` has no `range` in the spec, so give one: `--along {name}=FROM:TO`")
        low, high = (given if given is not None else own for given, own in zip((low, high), declared, strict=True))
    low, high = inputs.number(low, "the start of the range"), inputs.number(high, "the end of the range")
    if not high - low > 1e-10 * abs(low) or not np.isfinite(high - low):
        raise InputError(f"the range of `{name}` is empty: {low:g} is not below {high:g}")
    count = DEFAULT_STEPS if steps is None else min(inputs.count(steps, "`steps`", 2), 20_000)
    # The parameter's own value hints at its scale, where the range is far wider than that.
    inset, bounds = _INSET * min(high - low, 1e3 * abs(setting.value_of(name)) or np.inf), search_bounds(setting)
    finest = _ACROSS_ZERO * min(-low, high) if low < 0 < high else inset * (low * high == 0)
    gradient = Gradient(
        setting, places, low + inset * (low == 0), high - inset * (high == 0), count, bounds[0], bounds, finest
    )
    for end in (gradient.low, gradient.high):
        check_parameters(gradient.at(end))
    return gradient._replace(setting=reduced(setting, places)), low, high


def find_thresholds(
    setting: Setting,
    name: str,
    low: float | None = None,
    high: float | None = None,
    steps: int | None = None,
    max_species: int | None = None,
    progress: Progress | None = None,
) -> BifurcationDiagram:
    """Notices are left to the caller to announce."""
    setting.require_no_time("thresholds")
    gradient, low, high = _gradient(setting, name, low, high, steps)
    most = None if max_species is None else inputs.count(max_species, "`max_species`", 0)
    regimes = regimes_of(gradient.setting, most)
    cover = Cover(gradient, regimes, most, progress)
    # Newton's starts search what the proof left.
    doubted = {part.doubt.regime.key for part in cover.doubts}
    searcher = _Searcher(gradient, [regime for regime in regimes.all if regime.key in doubted])
    values = _seed_values(gradient, len(searcher.regimes)) if searcher.regimes else []
    seeds = [(value, root) for number, value in enumerate(values) for root in searcher.at(value, number)[1]]
    known = np.vstack([cover.points(), *(root.y for _, root in seeds)])
    search = BranchSearch(gradient._replace(sizes=_typical_sizes(gradient, known)), regimes.all)
    with np.errstate(all="ignore"):
        cover.follow(search)
        for number, (value, root) in enumerate(seeds):
            search.add_root(root, value)
            if progress:
                progress(len(seeds) + number, 2 * len(seeds))
        intervals = _intervals(search, searcher, low, high, most)
        pieces = [list(stretches(search, curve)) for curve in search.curves]
    meetings = [
        Meeting(curve.tracer, mark, [piece.branch for piece in own if piece.ends_at(mark.point, curve.tracer)])
        for curve, own in zip(search.curves, pieces, strict=True)
        for mark in _marks(curve)
        if min(mark.point.at - low, high - mark.point.at)
        > 100 * _INSET * gradient.span_at(mark.point.at) + 10 * (gradient.low - low + high - gradient.high)
        or mark.kind != "margin"
    ]
    along = inputs.tidy(name)
    notices = list(_notices(search, along, intervals))
    notices += [f"communities of more than {most} species were not searched"] * (most is not None)
    branches = in_fixed_order([piece.branch for own in pieces for piece in own])
    doubts = [undecided(gradient.setting, part.doubt) for part in cover.doubts]
    for doubt, part in zip(doubts, cover.doubts, strict=True):
        doubt["within"] = {along: [part.low, part.high], **doubt["within"]}
    if regimes.narrowed:
        doubts.append({"present": [], "limitation": {}, "why": notices[-1], "within": {}})
    found = name_thresholds(search.gradient, meetings, intervals)
    report: GradientReport = {"proved": not doubts, "undecided": doubts}
    return BifurcationDiagram(search.gradient, along, found, intervals, branches, report, notices)


def _seed_values(gradient: Gradient, regimes: int) -> list[float]:
    """Evenly spread, on no round number, and with some close to each end and at each order of magnitude."""
    cost = regimes * _SEARCH_STARTS * max(0.4, len(gradient.sizes) / 5) ** 2
    count = int(np.clip(_SEARCH_BUDGET / cost, 5, 1.5 * gradient.steps + 5))
    shares = [*(np.arange(count) + 0.381966) / count, *([1.3e-2, 1.3e-3, 1.3e-5, 1 - 1.3e-4] if count > 8 else [])]
    values = [gradient.low + share * (gradient.high - gradient.low) for share in shares]
    least, most = sorted(abs(end) for end in (gradient.low, gradient.high))
    if gradient.low * gradient.high > 0 and most > 100 * least:
        values += (np.sign(gradient.low) * np.geomspace(least, most, min(count, 60) + 2)[1:-1]).tolist()
    return values


def _typical_sizes(gradient: Gradient, roots: Array) -> Array:
    sizes = gradient.sizes.copy()
    for index, line in enumerate(np.abs(roots).T):
        if (line > 1e-9 * sizes[index]).any():
            sizes[index] = np.median(line[line > 1e-9 * sizes[index]])
    return sizes


def _marks(curve: Curve) -> list[Mark]:
    """With those of a branch that runs off to infinity."""
    ends = zip((curve.points[0], curve.points[-1]), curve.ends, strict=True)
    return curve.marks + [Mark(point, "far") for point, why in ends if why == "far"]


def _intervals(
    search: BranchSearch, searcher: _Searcher, low: float, high: float, most: int | None
) -> list[Interval[SteadyState]]:
    """Each is checked by a search in its middle. A root that is new there brings its branch, and new intervals."""
    searched: dict[float, tuple[SearchSpace, list[Root]]] = {}
    known, gradient = -1, search.gradient
    inset = gradient.low - low + high - gradient.high
    while known < len(search.curves):
        known = len(search.curves)
        lost = [c.points[-side].at for c in search.curves for side in (0, 1) if c.ends[side] == "lost"]
        cuts = [low]
        for at in sorted([mark.point.at for curve in search.curves for mark in _marks(curve)] + lost):
            if min(at - cuts[-1], high - at) > _INSET * gradient.span_at(at) * (
                100 if len(cuts) == 1 else 1
            ) + inset * (10 if len(cuts) == 1 else 0):
                cuts.append(at)
        spans = list(itertools.pairwise([*cuts, high]))
        affordable = len(spans) * len(searcher.regimes) * _SEARCH_STARTS < 4 * _SEARCH_BUDGET
        for number, (start, end) in enumerate(spans):
            if (middle := (start + end) / 2) not in searched:
                searched[middle] = (
                    searcher.at(middle, number) if affordable else (SearchSpace(search.gradient.at(middle)), [])
                )
                for root in searched[middle][1]:
                    search.add_root(root, middle)
    intervals: list[Interval[SteadyState]] = []
    for start, end in spans:
        space, roots = searched[(start + end) / 2]
        roots = [root for root in (*roots, *search.roots_at(space, (start + end) / 2)) if root.flags & FEASIBLE]
        found = from_roots(space, [root for root in roots if not space.is_invaded(root)], max_species=most)
        interval = Interval(start, end, tuple(e for e in found if e.stability != "unstable"))
        if intervals and _verdict(intervals[-1]) == _verdict(interval):
            interval = in_order([intervals[-1], interval], lambda i: i.start - i.end)[0]._replace(
                start=intervals.pop().start, end=end
            )
        intervals.append(interval)
    return intervals


def _verdict(interval: Interval[SteadyState]) -> tuple[Outcome, ...]:
    return verdict_of([Outcome.of(outcome) for outcome in interval.outcomes])


def _notices(search: BranchSearch, along: str, intervals: list[Interval[SteadyState]]) -> Iterator[str]:
    names = search.gradient.setting.names.states.all

    def whose(regime: Regime) -> str:
        return f" of {listing(names[state] for state in regime.community)}" if regime.community else ""

    for curve in search.curves:
        for point, why in zip((curve.points[0], curve.points[-1]), curve.ends, strict=True):
            if why == "lost":
                yield f"a branch{whose(curve.tracer.regime)} could not be followed past {along} = {point.at:.7g}"
    for regime in dict.fromkeys(whose(root.regime) for _, root in search.unfollowed):
        at = next(at for at, root in search.unfollowed if whose(root.regime) == regime)
        yield f"the equilibria{regime} at {along} = {at:.7g} could not be followed, so their thresholds are missing"
    if any(not outcome.isolated for interval in intervals for outcome in interval.outcomes):
        yield "some outcomes are not isolated, as with identical species; a continuum is not drawn as a branch"
    if search.exhausted:
        yield "there are too many branches to follow them all; give each `state` a range"
    yield from dict.fromkeys(
        n for i in intervals for outcome in i.outcomes for n in outcome.notices if outcome.isolated
    )
