"""The stretches of a gradient over which the outcomes stay the same."""

import itertools

from stoichc.analysis.equilibria import Census, Outcome, Regime, Root, SearchSpace, SteadyState, from_roots, regimes_of
from stoichc.analysis.gradients.arcs import Cover
from stoichc.analysis.gradients.branch_search import BranchSearch
from stoichc.analysis.gradients.branches import Curve, Mark
from stoichc.analysis.gradients.parts import Interval
from stoichc.analysis.ties import in_order
from stoichc.native.api import FEASIBLE, LATER

# Marks closer together than this share of the span are one cut. Branches that cross are located less well.
_SAME_CUT, _SAME_CROSSING = 1e-9, 1e-6
# The middles of all intervals together get a proof in at most this many regimes, with a little work each.
_MOST_REGIMES, _STARTS, _EFFORT = 15_000, 16, 0.01
# An interval below this share of the span is searched even where the branches are proved.
_NARROW = 1e-4
# A state may well pass through 0 in the very middle of a round range.
_OFF_CENTRE = 0.4987654321


def marks_of(curve: Curve) -> list[Mark]:
    """With those of a branch that runs off to infinity."""
    return curve.marks + [Mark(point, "far") for point in curve.ends_that_are("far")]


def _cuts(search: BranchSearch) -> list[float]:
    gradient = search.gradient
    places = [(mark.point.at, mark.kind == "branch") for curve in search.curves for mark in marks_of(curve)]
    places += [(point.at, False) for curve in search.curves for point in curve.ends_that_are("lost")]
    cuts, after_crossing = [gradient.asked[0]], False
    for at, is_crossing in sorted(places):
        slack = (_SAME_CROSSING if is_crossing or after_crossing else _SAME_CUT) * gradient.span_at(at)
        if at - cuts[-1] > slack and not (gradient.is_at_start(at) or gradient.is_at_end(at)):
            cuts.append(gradient.rounded(at))
            after_crossing = False
        after_crossing |= is_crossing
    return [*cuts, gradient.asked[1]]


def intervals_of(search: BranchSearch, cover: Cover, max_species: int | None) -> list[Interval[SteadyState]]:
    """Each has the outcomes in its middle. A root that is new there brings its branch, and new intervals."""
    known = -1
    middles: dict[tuple[float, float], _Middle] = {}
    while known < len(search.curves):
        known, spans = len(search.curves), list(itertools.pairwise(_cuts(search)))
        for span in [span for span in spans if span not in middles]:
            middles[span] = _Middle(search, cover, span, len(spans), max_species)
    intervals: list[Interval[SteadyState]] = []
    for start, end in spans:
        interval = Interval(start, end, middles[start, end].outcomes())
        if intervals and _identity(intervals[-1]) == _identity(interval):
            longer = in_order([intervals[-1], interval], lambda i: i.start - i.end)[0]
            interval = longer._replace(start=intervals.pop().start, end=end)
        intervals.append(interval)
    return intervals


class _Middle:
    """The roots in the middle of an interval: from the branches where those settle it, and otherwise by a search."""

    def __init__(
        self, search: BranchSearch, cover: Cover, span: tuple[float, float], count: int, max_species: int | None
    ) -> None:
        gradient, self._at = search.gradient, span[0] + _OFF_CENTRE * (span[1] - span[0])
        self._search, self._space, self._max_species = search, SearchSpace(gradient.at(self._at)), max_species
        self._roots: list[Root] = []
        regimes = regimes_of(gradient.setting, max_species)
        is_wide = span[1] - span[0] > _NARROW * gradient.span_at(self._at)
        possible = cover.regimes_at(self._at) if is_wide and search.is_whole else None
        left = regimes.all if possible is None else [regime for regime in possible if not self._read_off(regime)]
        self._is_complete = not left
        if left and count * len(left) <= _MOST_REGIMES:
            census = Census(self._space, _STARTS, _EFFORT)
            census.take(regimes._replace(all=left, clashes=[]), max_species)
            for root in census.roots:
                search.add_root(root, self._at)
            self._roots += census.roots
            self._is_complete = not census.doubts

    def _read_off(self, regime: Regime) -> bool:
        """Takes a regime's roots from its branches, but for the unstable. False if it needs a search."""
        if not (crossings := self._search.crossings(self._at, regime)):
            return False
        # An absent species' quota may have a second steady value, which only a search would find.
        if (regime.roles > LATER).any():
            return all(curve.tracer.is_plainly_invaded(curve.rows[place : place + 2]) for curve, place in crossings)
        roots = [
            self._space.refine(regime, curve.point_near(place, self._at).y)
            for curve, place in crossings
            if curve.tracer.plain_verdict(curve.rows[place : place + 2]) != "unstable"
        ]
        regular = [root for root in roots if root and root.flags == FEASIBLE]
        if len(regular) < len(roots) or any(itertools.starmap(self._space.same, itertools.combinations(regular, 2))):
            return False
        self._roots += regular
        return True

    def outcomes(self) -> tuple[SteadyState, ...]:
        space, roots = self._space, self._roots.copy()
        for curve, place in () if self._is_complete else self._search.crossings(self._at):
            roots += filter(None, [space.refine(curve.tracer.regime, curve.point_near(place, self._at).y)])
        standing = [root for root in roots if root.flags & FEASIBLE and not space.is_invaded(root)]
        return tuple(found for found in from_roots(space, standing, self._max_species) if found.stability != "unstable")


def _identity(interval: Interval[SteadyState]) -> list[tuple[Outcome, list[str]]]:
    return sorted((Outcome.of(outcome), empty_states(outcome) + empty_places(outcome)) for outcome in interval.outcomes)


def empty_places(outcome: SteadyState) -> list[str]:
    """A species that does not disperse may live in some patches and not in others. These are the others."""
    system, living = outcome.setting.system, set(outcome.root.regime.community)
    labels = [state.label for i, state in enumerate(system.states) if state.kind == "species" and i not in living]
    return [label.name for label in labels if label.is_placed and label.unplaced in outcome.present]


def empty_states(outcome: SteadyState) -> list[str]:
    """A plain state may be a population, so whether it is 0 is part of the outcome."""
    states = outcome.setting.system.states
    return [state.label.name for state, y in zip(states, outcome.y, strict=True) if state.kind == "state" and y == 0]
