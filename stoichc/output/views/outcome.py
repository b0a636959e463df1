"""The outcomes of an interval or a region, a line for each alternative state."""

from collections.abc import Sequence

from stoichc.analysis.equilibria import VERDICTS, Outcome
from stoichc.analysis.setting import Setting
from stoichc.output import communities


def outcome_lines(setting: Setting, outcomes: Sequence[Outcome], marks: Sequence[str] = ()) -> list[str]:
    """`marks` tell apart outcomes whose words are the same."""
    has_plain_states = any(state.kind == "state" for state in setting.system.states)
    lines = []
    for outcome, mark in zip(outcomes, marks or [""] * len(outcomes), strict=True):
        who = communities.community(setting, outcome.present)
        if setting.system.species and outcome.stability == "undecided" and not outcome.present:
            who = "no rest"
        elif not setting.system.species:
            who = "an equilibrium" if outcome.stability in VERDICTS else "a run"
        elif has_plain_states and not outcome.present:
            who = "no species"
        limits = communities.limits(setting, dict(outcome.limitation))
        lines.append(
            who
            + f": {limits}" * bool(limits)
            + f" ({outcome.stability})" * (outcome.stability != "stable")
            + (f", {mark}" if mark else "")
        )
    return [f"or {line}" if place else line for place, line in enumerate(lines)] or ["no stable equilibrium"]
