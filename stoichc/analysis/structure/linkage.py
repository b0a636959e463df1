"""A setting's populations: the species that are linked, and the one name of a species in all its places."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from stoichc.analysis.setting import Setting
from stoichc.compiler.structure.populations import Linkage


def linkage_of(setting: Setting) -> Linkage:
    """A model that loops over its places shows no links, as its formulas are one place's."""
    system = setting.system
    if system.template or not setting.code.once("supplied", lambda: any(s.supply is not None for s in system.states)):
        return setting.code.once("no linkage", lambda: Linkage(system, range(len(system.states))))
    return setting.once("linkage", lambda: Linkage(system, setting.excluded, setting.overrides, setting.moving))


def linked_among(setting: Setting, absent: Collection[int]) -> list[tuple[int, ...]]:
    """The members of each linked population that are `absent`."""
    groups = (tuple(state for state in group if state in absent) for group in linkage_of(setting).groups)
    return [group for group in groups if group]


def quotas_of(setting: Setting, species: Collection[int]) -> list[int]:
    """The dynamic ones."""
    return [index for index, state in enumerate(setting.system.states) if state.holder in species]


def species_names(setting: Setting, species: Iterable[int]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(setting.system.states[state].label.unplaced for state in sorted(species)))


def leading_places(setting: Setting, rates: Mapping[int, float], present: Collection[str]) -> dict[str, int]:
    """For each species that is absent everywhere, the state in whose place its rate is the greatest."""
    found: dict[str, int] = {}
    for state in sorted(rates):
        name = setting.system.states[state].label.unplaced
        if name not in present and (name not in found or rates[state] > rates[found[name]] or np.isnan(rates[state])):
            found[name] = state
    return found


def population_of(setting: Setting, name: str) -> list[int]:
    """The states of a species in all its places, and of those that are linked with it."""
    states, group_of = setting.system.states, linkage_of(setting).group_of
    own = [species.state for species in setting.system.species if states[species.state].label.unplaced == name]
    return sorted({member for state in own for member in group_of.get(state, [state])} - setting.excluded)
