"""Outcomes in an ecologist's words."""

from collections.abc import Mapping, Sequence

from stoichc.analysis.equilibria.steady_state import SteadyState
from stoichc.analysis.setting import Setting
from stoichc.analysis.trophic_levels import trophic_levels
from stoichc.errors import listing
from stoichc.numerals import numeral

_MOST_ALTERNATIVES = 4


def community_phrase(setting: Setting, present: Sequence[str]) -> str:
    """Who wins or coexists, among the highest consumers that have rivals."""
    system, names = setting.system, setting.names.states.all
    if not present:
        return "nothing persists"
    levels = {state: level for state, level in trophic_levels(system).items() if state not in setting.excluded}
    top = max(level for state, level in levels.items() if names[state] in present)
    rivals = [species for species in system.species if levels.get(species.state) == top]
    winners = [names[s.state] for s in rivals if names[s.state] in present]
    losers = [names[s.state] for s in rivals if names[s.state] not in present]
    if len(rivals) == 1 or (top == 0 and len(winners) == len(present) and len(levels) > len(rivals)):
        return f"{present[0]} persists alone" if len(present) == 1 else f"{listing(present)} coexist"
    foods = {names[food] for s in rivals if names[s.state] in present for food in s.foods}
    others = [name for name in present if name not in winners and name not in foods]
    beaten = listing(losers) if len(losers) < 4 else f"the other {len(losers)}"
    phrase = f"{listing(winners)} coexist" if len(winners) > 1 else f"{winners[0]} excludes {beaten}"
    return phrase + (f", alongside {listing(others)}" if others else "")


def limitation_phrase(setting: Setting, present: Sequence[str], limitation: Mapping[str, str]) -> str:
    minima = {choice.name for choice in setting.system.choices if setting.system.graph.ops[choice.node] == "min"}
    parts: list[str] = []
    for name in present:
        branches = [b for owner, b in limitation.items() if owner in minima and owner.partition("#")[0] == name]
        if branches:
            factors = listing(f"factor {branch}" if branch.isdigit() else branch for branch in branches)
            parts.append(f"{name} by {factors}" if parts else f"{name} is limited by {factors}")
    return ", ".join(parts)


def _outcome_phrase(setting: Setting, outcome: SteadyState, joint: str) -> str:
    plain = [state.label.name for state in setting.system.states if state.kind == "state"]
    place = listing((f"{name} = {numeral(outcome.values[name])}" for name in plain), most=5)
    if not setting.system.species:
        return f"the system rests at {place}"
    phrase = community_phrase(setting, outcome.present)
    if plain:
        phrase = f"{phrase.removesuffix(' alone').replace('nothing', 'no species')}, at {place}"
    limits = limitation_phrase(setting, outcome.present, outcome.limitation)
    return phrase + (joint.format(limits) if limits else "")


def _neutral_clause(outcome: SteadyState) -> str:
    if not outcome.isolated:
        return "This is one of a continuum of equilibria, so the start decides where it rests."
    if (outcome.eigenvalues[outcome.eigenvalues.real == 0].imag != 0).any():
        return "The equilibrium is neutral: small oscillations around it neither grow nor fade."
    return "The equilibrium is neutral: it lies on a threshold, where linear analysis cannot tell what follows."


def outcome_sentence(setting: Setting, outcomes: Sequence[SteadyState]) -> str:
    if not outcomes:
        return "No equilibrium is stable."
    if any(not outcome.isolated for outcome in outcomes):
        # The ends of a continuum are no alternatives to it.
        inner = [set(outcome.present) for outcome in outcomes if not outcome.isolated]
        outcomes = [outcome for outcome in outcomes if not any(set(outcome.present) < other for other in inner)]
    if len(outcomes) == 1:
        sentence = _outcome_phrase(setting, outcomes[0], ": {}") + "."
        sentence += f" {_neutral_clause(outcomes[0])}" if outcomes[0].stability == "neutral" else ""
        return sentence[0].upper() + sentence[1:] if not outcomes[0].present else sentence
    phrases = [_outcome_phrase(setting, outcome, " ({})") for outcome in outcomes[:_MOST_ALTERNATIVES]]
    more = f"; or one of {len(outcomes) - len(phrases)} more" if len(outcomes) > len(phrases) else ""
    return f"There are {len(outcomes)} alternative states, and the start decides: {'; or '.join(phrases)}{more}."
