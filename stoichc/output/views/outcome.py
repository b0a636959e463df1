"""The outcomes of an interval or a region, a line for each alternative state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from stoichc.analysis.equilibria import VERDICTS, Outcome
from stoichc.analysis.setting import Setting
from stoichc.numerals import numeral
from stoichc.output import communities, wording

if TYPE_CHECKING:
    from stoichc.analysis.forced import ForcedOutcome


def _subject(setting: Setting, outcome: Outcome) -> str:
    """What stands for the community where there is none to name; else ""."""
    if setting.system.species:
        is_plain = not outcome.present and any(state.kind == "state" for state in setting.system.states)
        return "a run" if outcome.stability == "undecided" and not outcome.present else "no species" * is_plain
    if outcome.stability in VERDICTS:
        return "an equilibrium"
    return (
        "a cycle" if outcome.stability.startswith("period") else "a torus" if outcome.stability == "torus" else "a run"
    )


def _line(setting: Setting, outcome: Outcome, in_words: bool) -> str:
    who, limitation = _subject(setting, outcome), dict(outcome.limitation)
    is_empty = not who and not outcome.present and outcome.stability.startswith("period")
    manner = f" ({outcome.stability})" * (outcome.stability != "stable" and who != "a torus" and not is_empty)
    if in_words and not who:
        return wording.outcome(setting, outcome.present, limitation) + manner
    limits = (wording if in_words else communities).limits(setting, limitation)
    return (who or communities.community(setting, outcome.present)) + f": {limits}" * bool(limits) + manner


def outcome_lines(
    setting: Setting, outcomes: Sequence[Outcome], marks: Sequence[str] = (), in_words: bool = False
) -> list[str]:
    """`marks` tell apart outcomes whose words are the same. A figure or a page has them `in_words`."""
    lines = [
        _line(setting, outcome, in_words) + f", {mark}" * bool(mark)
        for outcome, mark in zip(outcomes, marks or [""] * len(outcomes), strict=True)
    ]
    return [f"or {line}" if place else line for place, line in enumerate(lines)] or ["no stable equilibrium"]


def telling_means(outcomes: Sequence[ForcedOutcome]) -> list[str]:
    """For each that shares its name with another: the mean, or else the peak, of the state that differs most."""
    marks = []
    for outcome in outcomes:
        alike = [other for other in outcomes if other.outcome == outcome.outcome]
        gaps = {}
        for word, weight, field in (("mean", 1.0, "mean"), ("peak", 0.1, "maximum")) if len(alike) > 1 else ():
            for name in outcome.setting.names.states.all:
                values = [getattr(other, field)[name] for other in alike]
                if (gap := (max(values) - min(values)) / (max(map(abs, values)) or 1)) > 0:
                    gaps[f"{word} {name} = {numeral(getattr(outcome, field)[name], 3)}"] = round(weight * gap, 4)
        marks.append(max(gaps, key=gaps.__getitem__, default=""))
    return marks
