"""What happens along a gradient: the branches of equilibria, their thresholds, and the outcome in between."""

from collections.abc import Hashable, Iterator
from typing import TypedDict

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.equilibria import (
    Regime,
    Root,
    SearchSpace,
    SteadyState,
    Undecided,
    regimes_of,
    undecided,
    undecided_everywhere,
)
from stoichc.analysis.gradients.arcs import Cover, GradientDoubt
from stoichc.analysis.gradients.bifurcations import Meeting, name_thresholds
from stoichc.analysis.gradients.branch_search import BranchSearch
from stoichc.analysis.gradients.gradient import Gradient, gradient_of
from stoichc.analysis.gradients.intervals import intervals_of, marks_of
from stoichc.analysis.gradients.parts import Branch, CycleBranch, Interval, Threshold
from stoichc.analysis.gradients.stretches import in_fixed_order, stretches
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import conserved, species_names
from stoichc.errors import listing
from stoichc.progress import stage

_SEARCH_STARTS, _SEARCH_BUDGET = 16, 60_000
_PERSISTENCE, _FEWEST_VALUES = 3, 5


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


def find_thresholds(
    setting: Setting,
    name: str,
    low: float | None = None,
    high: float | None = None,
    steps: int | None = None,
    max_species: int | None = None,
) -> BifurcationDiagram:
    """Notices are left to the caller to announce."""
    setting.require_no_time("thresholds")
    most = None if max_species is None else inputs.count(max_species, "`max_species`", 0)
    gradient = gradient_of(setting, name, low, high, steps, most)
    regimes = regimes_of(gradient.setting, most)
    cover = Cover(gradient, regimes, most)
    seeds = _seeds(gradient, regimes.all, cover.doubts)
    values, roots, lengths = cover.samples()
    if not len(values):
        values, lengths = np.array([value for value, _ in seeds]), np.ones(len(seeds))
        roots = np.reshape([root.y for _, root in seeds], (len(seeds), roots.shape[1]))
    search = BranchSearch(gradient.sized_by(values, roots, lengths), regimes.all)
    with np.errstate(all="ignore"):
        undecided_count = len(cover.doubts)
        with stage("following branches", len(cover.arcs)) as advance:
            cover.follow(search, advance)
            advance(len(cover.arcs), len(cover.arcs))
        seeds += _seeds(gradient, regimes.all, cover.doubts[undecided_count:])
        cover.follow_jumps(search)
        with stage("following branches", len(seeds)) as advance:
            for done, (value, root) in enumerate(seeds, 1):
                search.add_root(root, value)
                advance(done, len(seeds))
        intervals = intervals_of(search, cover, most)
        pieces = [list(stretches(curve)) for curve in search.curves]
    cover.note_lost(search)
    meetings = [
        Meeting(curve.tracer, mark, [piece.branch for piece in own if piece.ends_at(mark.point, curve.tracer)])
        for curve, own in zip(search.curves, pieces, strict=True)
        for mark in marks_of(curve)
        if mark.kind != "margin" or not (gradient.is_at_start(mark.point.at) or gradient.is_at_end(mark.point.at))
    ]
    along = setting.names.parameters.own(name)
    notices = list(_notices(search, along, intervals))
    notices += [f"communities of more than {most} species were not searched"] * (most is not None)
    branches = in_fixed_order([piece.branch for own in pieces for piece in own])
    doubts = [undecided(gradient.setting, part.doubt) for part in cover.doubts]
    for doubt, part in zip(doubts, cover.doubts, strict=True):
        doubt["within"] = {along: [part.low, part.high], **doubt["within"]}
    if regimes.narrowed:
        doubts.append(undecided_everywhere(notices[-1]))
    found = name_thresholds(search.gradient, meetings, intervals)
    report: GradientReport = {"proved": not doubts, "undecided": doubts}
    return BifurcationDiagram(search.gradient, along, found, intervals, branches, report, notices)


def _seeds(gradient: Gradient, every: list[Regime], doubts: list[GradientDoubt]) -> list[tuple[float, Root]]:
    """From Newton's starts, in the regimes and at the values that the proof left undecided."""
    spans: dict[Hashable, list[tuple[float, float]]] = {}
    for doubt, low, high in doubts:
        spans.setdefault(doubt.regime.key, []).append((low, high))
    regimes = [regime for regime in every if regime.key in spans] if spans else []
    seeds, values, starts = [], _seed_values(gradient, len(regimes)) if regimes else [], 0
    for number, value in enumerate(values):
        # A search goes on for as long as new roots turn up. Where there are many, some values are passed over.
        if starts > _PERSISTENCE * _SEARCH_STARTS * len(regimes) * (number + _FEWEST_VALUES):
            continue
        own = [regime for regime in regimes if any(low <= value <= high for low, high in spans[regime.key])]
        if not own:
            continue
        space = SearchSpace(gradient.at(value))
        for regime in own:
            searched = space.search(regime, _SEARCH_STARTS, seed=1000 * number)
            seeds += [(value, root) for root in searched.roots]
            starts += searched.starts
    return seeds


def _seed_values(gradient: Gradient, regimes: int) -> list[float]:
    """Evenly spread, on no round number, and with some close to each end and at each order of magnitude."""
    cost = regimes * _SEARCH_STARTS * max(0.4, gradient.sizes.shape[1] / 5) ** 2
    count = int(np.clip(_SEARCH_BUDGET / cost, _FEWEST_VALUES, 1.5 * gradient.steps + 5))
    shares = [*(np.arange(count) + 0.381966) / count, *([1.3e-2, 1.3e-3, 1.3e-5, 1 - 1.3e-4] if count > 8 else [])]
    values = [gradient.low + share * (gradient.high - gradient.low) for share in shares]
    least, most = sorted(abs(end) for end in (gradient.low, gradient.high))
    if gradient.low * gradient.high > 0 and most > 100 * least:
        values += (np.sign(gradient.low) * np.geomspace(least, most, min(count, 60) + 2)[1:-1]).tolist()
    return values


def _notices(search: BranchSearch, along: str, intervals: list[Interval[SteadyState]]) -> Iterator[str]:
    def whose(regime: Regime) -> str:
        return f" of {listing(species_names(search.gradient.setting, regime.community))}" if regime.community else ""

    for curve in search.curves:
        for point in curve.ends_that_are("lost"):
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
