"""The steady states of one setting: where they are, whether they are stable, and how they respond."""

from stoichc.analysis.equilibria.outcome import Outcome, Verdict, verdict_of
from stoichc.analysis.equilibria.regimes import Regime, own_pins, regimes_of
from stoichc.analysis.equilibria.roots import Root, SearchSpace, search_bounds
from stoichc.analysis.equilibria.search import SteadyStates, check_parameters, find_equilibria, from_roots
from stoichc.analysis.equilibria.sensitivity import Responses, ResponseTable
from stoichc.analysis.equilibria.sentence import community_phrase
from stoichc.analysis.equilibria.stability import NOISE, VERDICTS, Linearisation, RouthHurwitz
from stoichc.analysis.equilibria.steady_state import SteadyState
from stoichc.analysis.equilibria.trophic_indices import outcome_sensitivity

__all__ = [
    "NOISE",
    "VERDICTS",
    "Linearisation",
    "Outcome",
    "Regime",
    "ResponseTable",
    "Responses",
    "Root",
    "RouthHurwitz",
    "SearchSpace",
    "SteadyState",
    "SteadyStates",
    "Verdict",
    "check_parameters",
    "community_phrase",
    "find_equilibria",
    "from_roots",
    "outcome_sensitivity",
    "own_pins",
    "regimes_of",
    "search_bounds",
    "verdict_of",
]
