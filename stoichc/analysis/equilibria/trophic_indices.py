"""The sensitivity of a model's outcome, and its trophic indices: biomass with a consumer over biomass without."""

from collections.abc import Sequence

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.equilibria.search import find_equilibria
from stoichc.analysis.equilibria.sensitivity import ResponseTable, responses
from stoichc.analysis.equilibria.steady_state import SteadyState
from stoichc.analysis.equilibria.steady_states import SteadyStates
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import species_names
from stoichc.errors import InputError, listing


def _chosen(found: SteadyStates, number: int | None, whose: str) -> tuple[SteadyState, list[str]]:
    if number is not None:
        if (place := inputs.count(number, "`equilibrium`")) > len(found):
            raise InputError(f"there is no equilibrium {place}: the model has {len(found)}")
        return found[place - 1], []
    uninvaded = [e for e in found if not any(rate > 0 for rate in e.invasion.values())]
    uninvaded.sort(key=lambda e: -len(e.present))  # the fullest is the one that a cycle surrounds
    if not (options := found.outcomes or uninvaded):
        raise InputError(
            f"{whose} has no outcome; `equilibria` numbers its equilibria, and `--equilibrium N` picks one"
        )
    numbers = [str(list(found).index(option) + 1) for option in options]
    notices = []
    if not found.outcomes:
        notices.append(f"{whose} has no stable equilibrium; equilibrium {numbers[0]}, which nothing invades, is used")
    elif len(options) > 1:
        notices.append(f"{whose} has alternative states, its equilibria {listing(numbers)}; the first is used")
    return options[0], notices


def outcome_sensitivity(
    setting: Setting, equilibrium: int | None, relative_to_without: str | Sequence[str]
) -> ResponseTable:
    names = inputs.names_in(relative_to_without, "`relative_to_without`")
    smaller = setting.without(names)
    chosen, notices = _chosen(find_equilibria(setting), equilibrium, "the model")
    result = ResponseTable(chosen)
    if names:
        left_out = species_names(setting, smaller.excluded - setting.excluded)
        other, more = _chosen(find_equilibria(smaller), None, f"the model without {listing(left_out)}")
        if not set(left_out) & set(chosen.present):
            more.append(f"the equilibrium has no {listing(left_out, 'or')} in it, so there is no effect to measure")
        notices += more
        rows = [species.state for species in setting.system.species if other.y[species.state] != 0]
        remaining = [setting.names.states.all[row] for row in rows]
        above, below = chosen.y[rows, None], other.y[rows, None]
        terms = result.matrix[rows] / below, above * ResponseTable(other).matrix[rows] / below**2
        change = np.where(np.abs(terms[0] - terms[1]) <= 1e-11 * np.abs(terms[0]), 0.0, terms[0] - terms[1])
        result.trophic = responses(
            dict(zip(remaining, (above / below).ravel().tolist(), strict=True)), setting.params, change
        )
        result.relative_to_without = left_out
    result.notices += tuple(notices)
    return result
