"""Every feasible equilibrium: a search of each regime, from many starts."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypedDict, overload

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.equilibria.regimes import Regime, completions, regimes_of
from stoichc.analysis.equilibria.roots import Root, Searched, SearchSpace
from stoichc.analysis.equilibria.sentence import outcome_sentence
from stoichc.analysis.equilibria.steady_state import SteadyState, equilibrium_columns
from stoichc.analysis.initial import initial_states
from stoichc.analysis.limitations import structure_of
from stoichc.analysis.setting import Setting
from stoichc.analysis.threads import Progress, thread_count
from stoichc.analysis.ties import in_order
from stoichc.errors import InputError
from stoichc.native.api import FEASIBLE, LATER, SINGULAR, UNSETTLED
from stoichc.notices import announce

_FEWEST_STARTS, _MOST_STARTS, _START_BUDGET = 40, 160, 12_000
_BATCH = 64
_LONG_SECONDS = 60
_MOST_CONTINUA = 300


class SearchReport(TypedDict):
    complete: bool
    isolated: bool
    communities: int
    regimes: int
    starts: int


class SteadyStates(Answer, Sequence[SteadyState]):
    """Smallest community first. `search` says how the search went."""

    def __init__(self, setting: Setting, found: list[SteadyState], search: SearchReport, notices: list[str]) -> None:
        self.setting, self._found, self.search, self.notices = setting, tuple(found), search, tuple(notices)

    def __len__(self) -> int:
        return len(self._found)

    @overload
    def __getitem__(self, place: int) -> SteadyState: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[SteadyState]: ...
    def __getitem__(self, place: int | slice) -> SteadyState | Sequence[SteadyState]:
        return self._found[place]

    @property
    def outcomes(self) -> tuple[SteadyState, ...]:
        """Those that are stable or neutral in the whole model, so that nothing can invade them."""
        return tuple(equilibrium for equilibrium in self._found if equilibrium.stability != "unstable")

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        return outcome_sentence(self.setting, self.outcomes)

    def columns(self) -> list[Column[Cells]]:
        return equilibrium_columns(self.setting, self._found)

    def fields(self) -> Json:
        return {"equilibria": [e.to_dict() for e in self._found], "summary": self.summary, "search": self.search}


def find_equilibria(
    setting: Setting, max_species: int | None = None, starts: int | None = None, progress: Progress | None = None
) -> SteadyStates:
    """Notices are left to the caller to announce, but for the warning of a long search."""
    setting.require_no_time("equilibria")
    check_parameters(setting)
    regimes = regimes_of(setting, None if max_species is None else inputs.count(max_species, "`max_species`", 0))
    effort = default_starts(len(regimes.all)) if starts is None else min(inputs.count(starts, "`starts`"), 10**6)
    space = SearchSpace(setting)
    searches = _search_all(space, regimes.all, effort, progress)
    roots = [root for searched in searches for root in searched.roots]
    found, exhausted = from_roots(space, roots, effort, max_species)

    cut_short = exhausted or any(searched.cut_short for searched in searches)
    notices = list(dict.fromkeys(notice for equilibrium in found for notice in equilibrium.notices))
    if len(notices) > 8:
        notices[6:] = [f"{len(notices) - 6} more notices stand with their equilibria"]
    if cut_short:
        notices.append("the search was cut short while new equilibria were still turning up; give each `state` a range")
    if regimes.narrowed:
        notices.append(f"communities of more than {max_species} species were not searched")
    if any(_is_unsettled(setting, root) for root in roots):
        notices.append("a steady community is left out, because an absent species' quota has no one steady value in it")
    search: SearchReport = {
        "complete": not (cut_short or regimes.narrowed),
        "isolated": all(equilibrium.isolated for equilibrium in found),
        "communities": len({regime.community for regime in regimes.all}),
        "regimes": len(regimes.all),
        "starts": sum(searched.starts for searched in searches),
    }
    return SteadyStates(setting, found, search, notices)


def from_roots(
    space: SearchSpace, roots: Sequence[Root], starts: int = _FEWEST_STARTS, max_species: int | None = None
) -> tuple[list[SteadyState], bool]:
    """The equilibria that feasible roots stand for or lead to, and whether there were too many to list."""
    found = collect(space, [root for root in roots if not _is_unsettled(space.setting, root)])
    exhausted = _add_continua(space, found, starts, max_species)
    return sorted(in_order(found, lambda e: e.y), key=lambda e: (len(e.present), e.root.regime.community)), exhausted


def default_starts(regimes: int) -> int:
    return min(max(_START_BUDGET // regimes, _FEWEST_STARTS), _MOST_STARTS)


def check_parameters(setting: Setting) -> None:
    """Refuses what no state could mend, such as a negative total."""
    assert setting.params is not None  # raises if a formula fails
    nothing = {index: 0.0 for index, _ in enumerate(setting.system.states)}
    for fault in initial_states(setting, setting.givens, nothing, 1).faults:
        raise InputError(fault)


def _search_all(space: SearchSpace, regimes: list[Regime], starts: int, progress: Progress | None) -> list[Searched]:
    if len(regimes) <= _BATCH:
        return [space.search(regime, starts) for regime in regimes]
    # Taken in a scattered order, the first few tell how long all will take.
    order = np.argsort(np.arange(len(regimes)) * 0.6180339887 % 1).tolist()
    searches: dict[int, Searched] = {}
    with ThreadPoolExecutor(thread_count(None)) as pool:
        for first in range(0, len(order), _BATCH):
            began, batch = time.monotonic(), order[first : first + _BATCH]
            searches.update(
                zip(batch, pool.map(lambda place: space.search(regimes[place], starts), batch), strict=True)
            )
            if first == 0 and (seconds := (time.monotonic() - began) * len(order) / _BATCH) > _LONG_SECONDS:
                narrow = "narrow it with `--max-species N` or `--without`"
                announce([f"searching {len(order):,} regimes will take about {seconds / 60:.0f} minutes; {narrow}"])
            if progress:
                progress(len(searches), len(order))
    return [searches[place] for place in range(len(regimes))]


def _is_unsettled(setting: Setting, root: Root) -> bool:
    """Whether an absent species that counts has a quota with no steady value."""
    if not root.flags & UNSETTLED:
        return False
    states = setting.system.states
    later = [i for i in np.flatnonzero(root.regime.roles >= LATER) if states[i].holder not in setting.excluded]
    return any(root.uncertainty[i] == 0 for i in later)


def collect(space: SearchSpace, roots: Sequence[Root]) -> list[SteadyState]:
    """Roots as equilibria. One on a kink is found by two regimes, and a continuum at any number of points."""
    groups: dict[tuple[int, ...], list[list[Root]]] = {}
    continua: dict[tuple[tuple[int, ...], bytes], Root] = {}
    for root in roots:
        if not space.is_isolated(root):
            continua.setdefault((root.regime.community, root.regime.pins.tobytes()), root)
            continue
        known = groups.setdefault(root.regime.community, [])
        group = next((group for group in known if space.same(group[0], root)), None)
        if group is None:
            known.append([root])
        elif all(other.regime is not root.regime for other in group):
            group.append(root)
    isolated = [SteadyState(space.setting, group) for known in groups.values() for group in known]
    return isolated + [SteadyState(space.setting, [root], isolated=False) for root in continua.values()]


def _add_continua(space: SearchSpace, found: list[SteadyState], starts: int, max_species: int | None) -> bool:
    """Finds the equilibria that pruning skips: where dependent rates vanish together, as identical species' do.

    Such a continuum ends where one of them is absent, with an invasion rate of exactly 0.
    Returns whether there were too many to list.
    """
    setting = space.setting
    tried = {(r.community, r.pins.tobytes()) for r in regimes_of(setting, max_species).all}
    added = 0
    for equilibrium in found:  # grows on the way
        for regime in _ties(setting, equilibrium):
            key = (regime.community, regime.pins.tobytes())
            if key in tried or (max_species is not None and len(regime.community) > max_species):
                continue
            tried.add(key)
            guess = equilibrium.y.copy()
            newcomer = next(index for index in regime.community if guess[index] == 0)
            guess[newcomer] = 0.1 * min([*guess[list(equilibrium.root.regime.community)], space.scale[newcomer]])
            near = space.refine(regime, guess)
            roots = [near] if near and near.flags == FEASIBLE | SINGULAR else space.search(regime, starts).roots
            more = collect(space, [root for root in roots if not _is_unsettled(setting, root)])
            found += more
            added += len(more)
            if added > _MOST_CONTINUA:
                return True
    return False


def _ties(setting: Setting, equilibrium: SteadyState) -> Iterator[Regime]:
    pins = dict(enumerate(equilibrium.side.modes.tolist()))
    for species, rate in equilibrium.side.invasion.items():
        if rate == 0:
            community = tuple(sorted((*equilibrium.root.regime.community, species)))
            yield from completions(structure_of(setting), community, setting.excluded, pins)
