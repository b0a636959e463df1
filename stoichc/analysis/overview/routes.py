"""Sends each question to the complete search, or to what a run reaches."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.equilibria import ResponseTable, SteadyStates, find_equilibria, outcome_sensitivity
from stoichc.analysis.initial import Init
from stoichc.analysis.overview.layers import layers_along, layers_over
from stoichc.analysis.overview.search_size import falling_back, require_searchable, why_search_is_long
from stoichc.analysis.overview.witness import with_run_ends
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError
from stoichc.notices import announce
from stoichc.progress import Report, stage

if TYPE_CHECKING:
    from stoichc.analysis.attractors import LimitSet
    from stoichc.analysis.gradients import BifurcationDiagram
    from stoichc.analysis.maps import OutcomeGrid
    from stoichc.analysis.sweeps import Workers

# Beyond this many states, a run is not followed with a full matrix of perturbations.
_DENSE_ATTRACTOR = 100


def goes_by_run(setting: Setting, from_run: object, **of_search: object) -> tuple[str, ...] | None:
    """None if the search is to be made. Otherwise the notices about that, which have been announced.

    Whoever gives an option `of_search` has asked for the search.
    """
    if not isinstance(from_run, bool | np.bool_):
        raise InputError(f"`from_run` must be True or False, not {from_run!r:.60}")
    given = [name for name, value in of_search.items() if value is not None]
    if from_run and given:
        flag = given[0].replace("_", "-")
        raise InputError(f"`--{flag}` (`{given[0]}=`) is for the complete search, so it does not go with `--from-run`")
    if from_run:
        return ()
    if given:
        require_searchable(setting, of_search.get("max_species"))
    elif setting.is_autonomous and (reason := why_search_is_long(setting)):
        announce([falling_back(reason)])
        return (falling_back(reason),)
    return None


def _route(setting: Setting, from_run: object, max_species: int | None) -> tuple[str, ...] | None:
    """As `goes_by_run`, for the questions that a model which repeats in time can be asked too."""
    if (said := goes_by_run(setting, from_run, max_species=max_species)) is not None or setting.is_autonomous:
        return said
    from stoichc.analysis.forced import why_forced_is_long

    if max_species is not None:
        raise InputError(
            "`--max-species` (`max_species=`) is for the search for equilibria, and this model depends on time"
        )
    if not (reason := why_forced_is_long(setting)):
        return None
    notice = (
        f"with {reason}, following the forced cycles of every community would be long; "
        "this is only what a run reaches, as with `--from-run`"
    )
    announce([notice])
    return (notice,)


def attractor_of(setting: Setting, init: Init) -> LimitSet:
    """Notices are left to the caller to announce."""
    if len(setting.system.states) > _DENSE_ATTRACTOR:
        from stoichc.analysis.following import large_attractor

        return large_attractor(setting, init)
    from stoichc.analysis.attractors import Effort, find_attractor

    return find_attractor(setting, init, Effort(every_exponent=True))


def equilibria_of(
    setting: Setting, max_species: int | None, starts: int | None, from_run: bool, progress: Report
) -> SteadyStates:
    if from_run is not False and goes_by_run(setting, from_run, max_species=max_species, starts=starts) is not None:
        from stoichc.analysis.following import reached_states

        found: SteadyStates = reached_states(setting)
    else:
        require_searchable(setting, max_species)
        found = with_run_ends(find_equilibria(setting, max_species, starts, progress))
    announce(found.notices)
    return found


def thresholds_of(
    setting: Setting,
    name: str,
    ends: tuple[float | None, float | None] = (None, None),
    steps: int | None = None,
    cycles: bool = False,
    max_species: int | None = None,
    from_run: bool = False,
) -> BifurcationDiagram:
    from stoichc.analysis.gradients import find_thresholds, with_cycles

    setting.parameter_places(name)
    if (said := _route(setting, from_run, max_species)) is not None:
        from stoichc.analysis.following import follow_thresholds

        found: BifurcationDiagram = follow_thresholds(setting, name, *ends, steps, cycles)
    elif not setting.is_autonomous:
        from stoichc.analysis.forced import forced_thresholds

        found = forced_thresholds(setting, name, *ends, steps)
    else:
        found = find_thresholds(setting, name, *ends, steps, max_species)
        if cycles:
            with stage("cycles") as report:
                found = with_cycles(found, report)
    if said is None:
        found.notices += tuple(layers_along(setting, found))
    announce(found.notices)
    found.notices = (*(said or ()), *found.notices)
    return found


def map_of(
    setting: Setting,
    vary: Mapping[str, ArrayLike],
    attractors: bool = False,
    threads: int | None = None,
    max_species: int | None = None,
    executor: Workers | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    from_run: bool = False,
) -> OutcomeGrid:
    from stoichc.analysis.maps import map_outcomes, with_attractors

    if (said := _route(setting, from_run, max_species)) is not None:
        from stoichc.analysis.following import follow_map

        found: OutcomeGrid = follow_map(setting, vary, attractors, executor, checkpoint)
    elif setting.is_autonomous:
        found = map_outcomes(setting, vary, threads, max_species, executor, checkpoint)
        found = with_attractors(found, executor) if attractors else found
        announce(of_layers := layers_over(setting, found))
        found.notices += tuple(of_layers)
        return found
    else:
        from stoichc.analysis.forced import forced_map

        found = forced_map(setting, vary, executor, checkpoint)
        found.notices += tuple(layers_over(setting, found))
    announce(found.notices)
    found.notices = (*(said or ()), *found.notices)
    return found


def sensitivity_of(
    setting: Setting, equilibrium: int | None, relative_to_without: str | Sequence[str], from_run: bool
) -> ResponseTable:
    if (said := goes_by_run(setting, from_run, equilibrium=equilibrium)) is None:
        found = outcome_sensitivity(setting, equilibrium, relative_to_without)
    else:
        from stoichc.analysis.following import sensitivity_from_run

        found = sensitivity_from_run(setting, relative_to_without)
    announce(found.notices)
    found.notices = (*(said or ()), *found.notices)
    return found
