"""Every feasible equilibrium: proved complete where that can be done."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.equilibria.roots.census import Census, default_starts
from stoichc.analysis.equilibria.roots.continua import are_joined, is_isolated
from stoichc.analysis.equilibria.roots.doubts import Doubt
from stoichc.analysis.equilibria.roots.regimes import Regime, completions, regimes_of
from stoichc.analysis.equilibria.roots.search_space import ENCLOSED, Root, SearchSpace
from stoichc.analysis.equilibria.stability.linearisation import VERDICTS
from stoichc.analysis.equilibria.steady_state import SteadyState
from stoichc.analysis.equilibria.steady_states import (
    SearchReport,
    SteadyStates,
    in_listed_order,
    undecided,
    undecided_everywhere,
)
from stoichc.analysis.initial import initial_states
from stoichc.analysis.pointwise import SWAMPED_ADVICE, inspect, swamped_phrase
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of, reduced
from stoichc.errors import InputError, listing
from stoichc.native.api import ABSENT, FEASIBLE, LATER, SINGULAR, UNKNOWN, UNSETTLED
from stoichc.numerals import numeral
from stoichc.progress import Report

_MOST_CONTINUA, _MOST_VALUES = 300, 4


def find_equilibria(
    setting: Setting, max_species: int | None = None, starts: int | None = None, progress: Report | None = None
) -> SteadyStates:
    """Notices are left to the caller to announce, but for the warning of a long search."""
    setting.require_no_time("equilibria")
    check_parameters(setting)
    setting = reduced(setting)
    most = None if max_species is None else inputs.count(max_species, "`max_species`", 0)
    regimes, space = regimes_of(setting, most), SearchSpace(setting)
    effort = default_starts(len(regimes.all)) if starts is None else min(inputs.count(starts, "`starts`"), 10**6)
    census = Census(space, effort)
    census.take(regimes, most, progress)
    found = collect(space, census.roots)
    cut_short = census.cut_short
    if census.doubts:
        cut_short |= _add_continua(space, found, census.searched, effort, most)
    doubts = [undecided(setting, doubt) for doubt in (*census.doubts, *filter(None, map(_doubtful_kink, found)))]

    notices = list(dict.fromkeys(notice for equilibrium in found for notice in equilibrium.notices))
    if len(notices) > 8:
        notices[6:] = [f"{len(notices) - 6} more notices stand with their equilibria"]
    notices += [_swamped_notice(setting, formulas, parts) for formulas, parts in census.swamped.items()]
    if cut_short:
        notices.append("the search was cut short while new equilibria were still turning up" + _ranges_hint(space))
    if regimes.narrowed:
        notices.append(f"communities of more than {most} species were not searched")
        doubts.append(undecided_everywhere(notices[-1]))
    if any(_is_unsettled(setting, root) for root in census.roots):
        notices.append("a steady community is left out, because an absent species' quota has no one steady value in it")
    search: SearchReport = {
        "complete": not (cut_short or regimes.narrowed),
        "isolated": all(equilibrium.isolated for equilibrium in found),
        "communities": len({regime.community for regime in census.searched}),
        "regimes": len(census.searched),
        "starts": census.starts_taken,
        "proved": not doubts,
        "undecided": doubts,
    }
    return SteadyStates(setting, in_listed_order(found), search, notices)


def _swamped_notice(setting: Setting, formulas: str, parts: list[Doubt]) -> str:
    """It gives the values that all those parts share, as the others are mere round-off."""
    y, names = np.array([end for part in parts for end in (part.low, part.high)]), setting.names.states.all
    is_shared = np.isclose(y, y[0], rtol=1e-7, atol=0).all(axis=0) & np.isfinite(y[0])
    shared = np.flatnonzero(is_shared & (parts[0].regime.roles == UNKNOWN))
    place = listing((f"{names[i]} = {numeral(y[0, i])}" for i in shared), most=_MOST_VALUES)
    return (
        f"{f'at {place}' if place else 'at some points'}, {swamped_phrase(formulas)}, "
        f"so it is undecided whether an equilibrium lies just there; {SWAMPED_ADVICE}"
    )


def _ranges_hint(space: SearchSpace) -> str:
    is_open = any(
        s.kind == "state" and np.isinf(high)
        for s, high in zip(space.setting.system.states, space.bounds[2], strict=True)
    )
    return "; give each `state` a range" * is_open


def _doubtful_kink(equilibrium: SteadyState) -> Doubt | None:
    """A root within round-off of a kink is surely one root if the Jacobians on all sides have one orientation."""
    roots, setting = equilibrium.roots, equilibrium.setting
    if roots[0].distinct or not roots[0].flags & ENCLOSED:
        return None
    unknown = np.ix_(*[np.flatnonzero(roots[0].regime.roles == UNKNOWN)] * 2)
    with np.errstate(all="ignore"):
        signs = {np.linalg.slogdet(inspect(setting, root.y, root.regime.pins).jacobian[unknown])[0] for root in roots}
    if len(roots) > 1 and signs in ({1}, {-1}):
        return None
    return Doubt(roots[0].regime, "a root cannot be told from a kink, where two could meet", roots[0].y, roots[0].y)


def from_roots(space: SearchSpace, roots: Sequence[Root], max_species: int | None = None) -> list[SteadyState]:
    """The equilibria that feasible roots stand for or lead to."""
    found, regimes = _collect_sound(space, roots), regimes_of(space.setting, max_species).all
    _add_continua(space, found, regimes, default_starts(len(regimes)), max_species)
    return in_listed_order(found)


def check_parameters(setting: Setting) -> None:
    """Refuses what no state could mend, such as a negative total."""
    setting.check_formulas()
    nothing = {index: 0.0 for index, _ in enumerate(setting.system.states)}
    for fault in initial_states(setting, setting.givens, nothing, 1).faults:
        raise InputError(fault)


def _is_unsettled(setting: Setting, root: Root) -> bool:
    """Whether an absent species that counts has a quota with no steady value."""
    if not root.flags & UNSETTLED:
        return False
    states = setting.system.states
    later = [i for i in np.flatnonzero(root.regime.roles > LATER) if states[i].holder not in setting.excluded]
    return any(root.uncertainty[i] == 0 for i in later)


def collect(space: SearchSpace, roots: Sequence[Root]) -> list[SteadyState]:
    """Roots as equilibria. One on a kink is found by two regimes, and a continuum at any number of points."""
    groups: dict[tuple[int, ...], list[list[Root]]] = {}
    continua: list[list[Root]] = []
    for root in sorted(roots, key=lambda root: not root.distinct):
        if _is_unsettled(space.setting, root):
            continue
        if not is_isolated(space, root):
            joined = [points for points in continua if any(are_joined(space, root, point) for point in points[-3:])]
            continua = [points for points in continua if not any(points is other for other in joined)]
            continua.append([*itertools.chain(*joined), root])
            continue
        known = groups.setdefault(root.regime.community, [])
        group = None if root.distinct else next((group for group in known if space.same(group[0], root)), None)
        if group is None:
            known.append([root])
        elif all(other.regime is not root.regime for other in group):
            group.append(root)
    singles = [group for known in groups.values() for group in known]
    # Where a continuum ends on a kink, the regime beyond it sees that end as a root of its own.
    isolated = [
        SteadyState(space.setting, group)
        for group in singles
        if group[0].distinct or not any(_ends(space, points, group[0]) for points in continua)
    ]
    return isolated + [_most_stable(space, points) for points in continua]


def _collect_sound(space: SearchSpace, roots: Sequence[Root]) -> list[SteadyState]:
    """For roots that no census has sifted."""
    return collect(space, [root for root in roots if not space.swamped(root)])


def _ends(space: SearchSpace, continuum: list[Root], root: Root) -> bool:
    """Whether the root lies on the continuum, and not just beside it."""
    regime = continuum[0].regime
    return any(space.same(point, root) for point in continuum) or (
        are_joined(space, continuum[0], root) and not is_isolated(space, root._replace(regime=regime))
    )


def _most_stable(space: SearchSpace, points: list[Root]) -> SteadyState:
    """A continuum is an outcome if any part of it is."""
    states = [SteadyState(space.setting, [root], isolated=False) for root in points]
    return min(
        states,
        key=lambda state: (
            VERDICTS.index(state.stability),
            bool((state.y == 0).sum() > (points[0].regime.roles == ABSENT).sum()),
        ),
    )


def _add_continua(
    space: SearchSpace, found: list[SteadyState], searched: list[Regime], starts: int, max_species: int | None
) -> bool:
    """Finds the equilibria that pruning skips: where dependent rates vanish together, as identical species' do.

    Such a continuum ends where one of them is absent, with an invasion rate of exactly 0.
    Returns whether there were too many to list.
    """
    setting = space.setting
    tried = {regime.key for regime in searched}
    added = 0
    for equilibrium in found:  # grows on the way
        for regime in _ties(setting, equilibrium):
            if regime.key in tried or (max_species is not None and len(regime.community) > max_species):
                continue
            tried.add(regime.key)
            guess = equilibrium.y.copy()
            newcomer = next(
                index for index in regime.community if guess[index] == 0 and setting.system.states[index].per_capita
            )
            guess[newcomer] = 0.1 * min([*filter(None, guess[list(regime.community)]), space.scale[newcomer]])
            near = space.refine(regime, guess)
            roots = [near] if near and near.flags == FEASIBLE | SINGULAR else space.search(regime, starts).roots
            more = _collect_sound(space, roots)
            found += more
            added += len(more)
            if added > _MOST_CONTINUA:
                return True
    return False


def _ties(setting: Setting, equilibrium: SteadyState) -> Iterator[Regime]:
    pins = dict(enumerate(equilibrium.side.modes.tolist()))
    for species, rate in equilibrium.side.invasion.items():
        if rate == 0 and not equilibrium.sliding and setting.system.states[species].per_capita:
            community = linkage_of(setting).community((*equilibrium.root.regime.community, species))
            yield from completions(setting, community, pins)
