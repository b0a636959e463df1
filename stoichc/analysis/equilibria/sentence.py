"""Outcomes in an ecologist's words."""

from collections.abc import Mapping, Sequence

import numpy as np

from stoichc.analysis.equilibria.steady_state import SteadyState
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import clamps, in_words, linkage_of, trophic_levels
from stoichc.errors import listing
from stoichc.native.api import UNKNOWN
from stoichc.numerals import numeral

_MOST_ALTERNATIVES, _MOST_VALUES = 4, 4
_MOST_NAMES = 12


def _populations(setting: Setting, present: Sequence[str]) -> list[str]:
    """A name for each state's population. A stage that gives nothing back, as the old do not, belongs to it too."""
    system, group_of = setting.system, linkage_of(setting).group_of
    names = [state.label.unplaced for state in system.states]
    population = [names[group_of.get(state, [state])[0]] for state in range(len(names))]
    for flow in system.flows:
        giver, taker = population[flow.source], population[flow.target]
        is_stage = (
            flow.kind in ("becomes", "births") and names[flow.source] in present and names[flow.target] in present
        )
        if is_stage and giver != taker:
            population = [giver if name == taker else name for name in population]
    return population


def community_phrase(setting: Setting, present: Sequence[str]) -> str:
    """Who wins or coexists, among the highest consumers that have rivals. Linked species are no rivals."""
    system, names = setting.system, [state.label.unplaced for state in setting.system.states]
    if not present:
        return "nothing persists"
    if len(present) > _MOST_NAMES:
        count = len({names[species.state] for species in system.species})
        return f"{'all' if len(present) == count else f'{len(present)} of'} {count} species coexist"
    levels = {state: level for state, level in trophic_levels(system).items() if state not in setting.excluded}
    top = max(level for state, level in levels.items() if names[state] in present)
    population = _populations(setting, present)
    highest = {population[state] for state, level in levels.items() if level == top}
    rivals = [species for species in system.species if species.state in levels and population[species.state] in highest]
    winners = list(dict.fromkeys(names[s.state] for s in rivals if names[s.state] in present))
    losers = list(dict.fromkeys(names[s.state] for s in rivals if names[s.state] not in present))
    there = {population[state] for state in levels if names[state] in present}
    if len(highest) == 1 or (top == 0 and len(winners) == len(present) and len(levels) > len(rivals)):
        verb = "coexist" if len(there) > 1 else "persist" if len(present) > 1 else "persists alone"
        return f"{listing(present)} {verb}"
    foods = {names[food] for s in rivals if names[s.state] in present for food in s.foods}
    others = [name for name in present if name not in winners and name not in foods]
    beaten = listing(losers) if len(losers) < 4 else f"the other {len(losers)}"
    verb = "coexist" if len(highest & there) > 1 else f"exclude{'s' * (len(winners) == 1)} {beaten}"
    phrase = f"{listing(winners)} {verb}"
    return phrase + (f", alongside {listing(others)}" if others else "")


def limitation_phrase(setting: Setting, present: Sequence[str], limitation: Mapping[str, str]) -> str:
    minima = {choice.name for choice in setting.system.choices if setting.system.graph.ops[choice.node] == "min"}
    minima -= clamps(setting.system).keys()
    parts: list[str] = []
    unplaced = {state.label.name: state.label.unplaced for state in setting.system.states}
    for name in present:
        by_place: dict[str, list[str]] = {}
        for choice, branch in limitation.items():
            if choice in minima and unplaced.get(owner := choice.partition("#")[0]) == name:
                by_place.setdefault(owner, []).append(f"factor {branch}" if branch.isdigit() else branch)
        if ways := list(dict.fromkeys(map(listing, by_place.values()))):
            factors = listing(ways, "or") + " (by place)" * (len(ways) > 1)
            parts.append(f"{name} by {factors}" if parts else f"{name} is limited by {factors}")
    return ", ".join(parts)


def telling_values(outcome: SteadyState, among: Sequence[SteadyState], digits: int = 6) -> str:
    """The values that tell it from others with the same species and limitations, or where it is on a continuum."""
    setting = outcome.setting
    words = (outcome.present, in_words(setting, outcome.limitation))
    twins = [
        other
        for other in among
        if other is not outcome and (other.present, in_words(setting, other.limitation)) == words
    ]
    if not twins and outcome.isolated:
        return ""
    living = np.flatnonzero(outcome.root.regime.roles == UNKNOWN).tolist()
    # With many states, those that differ from the most others come first.
    differences = {i: sum(abs(other.y[i] - outcome.y[i]) > 1e-6 * abs(outcome.y[i]) for other in twins) for i in living}
    chosen = sorted(sorted(living, key=lambda i: -differences[i])[:_MOST_VALUES])
    while digits < 15 and any(
        all(numeral(o.y[i], digits) == numeral(outcome.y[i], digits) for i in chosen) for o in twins
    ):
        digits += 3
    values = [f"{setting.names.states.all[i]} = {numeral(outcome.y[i], digits)}" for i in chosen]
    return listing(values + [f"{len(living) - len(chosen)} more"] * (len(living) > len(chosen)))


def plain_values(setting: Setting, values: Mapping[str, float]) -> str:
    plain = (state.label.name for state in setting.system.states if state.kind == "state")
    return listing((f"{name} = {numeral(values[name])}" for name in plain), most=_MOST_VALUES + 1)


def presence_phrase(setting: Setting, present: Sequence[str]) -> str:
    """Plain states may be populations too, so beside them no species is alone, and their absence is not nothing."""
    phrase = community_phrase(setting, present)
    has_plain_states = any(state.kind == "state" for state in setting.system.states)
    return (
        phrase.removesuffix(" alone").replace("nothing persists", "no species persists") if has_plain_states else phrase
    )


def outcome_phrase(outcome: SteadyState, among: Sequence[SteadyState] = (), joint: str = " ({})") -> str:
    setting = outcome.setting
    place = telling_values(outcome, among) or plain_values(setting, outcome.values)
    slide = f", sliding on the switch in {listing(outcome.sliding)}" * bool(outcome.sliding)
    if not setting.system.species:
        every = listing(f"{name} = {numeral(outcome[name])}" for name in setting.names.states.all)
        return f"the system rests at {place or every}{slide}"
    limits = limitation_phrase(setting, outcome.present, outcome.limitation)
    where = f", at {place}" * bool(place) + slide
    return presence_phrase(setting, outcome.present) + where + joint.format(limits) * bool(limits)


def _neutral_clause(outcome: SteadyState) -> str:
    if not outcome.isolated:
        return "This is one of a continuum of equilibria, so the start decides where it rests."
    if (outcome.eigenvalues[outcome.eigenvalues.real == 0].imag != 0).any():
        return "The equilibrium is neutral: small oscillations around it neither grow nor fade."
    return "The equilibrium is neutral: it lies on a threshold, where linear analysis cannot tell what follows."


def outcome_sentence(outcomes: Sequence[SteadyState], proved: bool) -> str:
    """With no proof that the list is complete, it claims only what was found."""
    if not outcomes:
        return "No equilibrium is stable." if proved else "No stable equilibrium was found, but one is not ruled out."
    outcomes, caveat = alternatives(outcomes), " Other outcomes are not ruled out." * (not proved)
    if len(outcomes) == 1:
        sentence = outcome_phrase(outcomes[0], joint=": {}") + "."
        sentence += f" {_neutral_clause(outcomes[0])}" if outcomes[0].stability == "neutral" else ""
        return (sentence[0].upper() + sentence[1:] if not outcomes[0].present else sentence) + caveat
    phrases = [
        outcome_phrase(outcome, outcomes) + " (on a continuum)" * (not outcome.isolated)
        for outcome in outcomes[:_MOST_ALTERNATIVES]
    ]
    more = f"; or one of {len(outcomes) - len(phrases)} more" if len(outcomes) > len(phrases) else ""
    count = f"{'at least ' * (not proved)}{len(outcomes)}"
    return f"There are {count} alternative states, and the start decides: {'; or '.join(phrases)}{more}."


def alternatives(outcomes: Sequence[SteadyState]) -> list[SteadyState]:
    """The ends of a continuum are no alternatives to it."""
    inner = [set(outcome.present) for outcome in outcomes if not outcome.isolated]
    return [o for o in outcomes if o.stability == "stable" or not any(set(o.present) < other for other in inner)]
