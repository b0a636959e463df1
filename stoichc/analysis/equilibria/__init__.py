"""The steady states of one setting: where they are, whether they are stable, and how they respond."""

from stoichc.analysis.equilibria.outcome import Outcome, Verdict, verdict_of
from stoichc.analysis.equilibria.roots.census import Census
from stoichc.analysis.equilibria.roots.continua import are_joined, is_isolated
from stoichc.analysis.equilibria.roots.doubts import Doubt, doubt_of
from stoichc.analysis.equilibria.roots.regimes import Regime, Regimes, own_pins, regime_at, regimes_of, regimes_with
from stoichc.analysis.equilibria.roots.search_space import Root, SearchSpace, search_bounds
from stoichc.analysis.equilibria.roots.sliding import Sliding, settle, slidings_of, too_many_surfaces
from stoichc.analysis.equilibria.search import check_parameters, find_equilibria, from_roots
from stoichc.analysis.equilibria.sensitivity import Responses, ResponseTable, on_switches, responses, switch_notices
from stoichc.analysis.equilibria.sentence import (
    alternatives,
    outcome_phrase,
    plain_values,
    presence_phrase,
    telling_values,
)
from stoichc.analysis.equilibria.stability.linearisation import (
    INFINITE_SLOPE,
    VERDICTS,
    Linearisation,
    RouthHurwitz,
    strong_components,
)
from stoichc.analysis.equilibria.stability.no_jacobian import corner_at, entangled
from stoichc.analysis.equilibria.stability.rare import Rare, rare_growth
from stoichc.analysis.equilibria.stability.spatial_modes import (
    SpatialMode,
    by_pattern,
    is_uniform,
    modes_at,
    modes_phrase,
    pattern_phrase,
    patterns_of,
    spectra_at,
    within_totals,
)
from stoichc.analysis.equilibria.steady_state import SteadyState
from stoichc.analysis.equilibria.steady_states import (
    SearchReport,
    SteadyStates,
    Undecided,
    in_listed_order,
    undecided,
    undecided_everywhere,
)
from stoichc.analysis.equilibria.trophic_indices import outcome_sensitivity

__all__ = [
    "INFINITE_SLOPE",
    "VERDICTS",
    "Census",
    "Doubt",
    "Linearisation",
    "Outcome",
    "Rare",
    "Regime",
    "Regimes",
    "ResponseTable",
    "Responses",
    "Root",
    "RouthHurwitz",
    "SearchReport",
    "SearchSpace",
    "Sliding",
    "SpatialMode",
    "SteadyState",
    "SteadyStates",
    "Undecided",
    "Verdict",
    "alternatives",
    "are_joined",
    "by_pattern",
    "check_parameters",
    "corner_at",
    "doubt_of",
    "entangled",
    "find_equilibria",
    "from_roots",
    "in_listed_order",
    "is_isolated",
    "is_uniform",
    "modes_at",
    "modes_phrase",
    "on_switches",
    "outcome_phrase",
    "outcome_sensitivity",
    "own_pins",
    "pattern_phrase",
    "patterns_of",
    "plain_values",
    "presence_phrase",
    "rare_growth",
    "regime_at",
    "regimes_of",
    "regimes_with",
    "responses",
    "search_bounds",
    "settle",
    "slidings_of",
    "spectra_at",
    "strong_components",
    "switch_notices",
    "telling_values",
    "too_many_surfaces",
    "undecided",
    "undecided_everywhere",
    "verdict_of",
    "within_totals",
]
