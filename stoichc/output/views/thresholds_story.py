"""What there is to tell of a gradient: its outcomes from end to end, its cycles, and its other thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from stoichc.analysis.equilibria import Outcome, SteadyState, Undecided, telling_values
from stoichc.analysis.gradients import BifurcationDiagram, CycleBranch, Interval, Threshold, empty_places, empty_states
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import communities, wording
from stoichc.output.views.outcome import outcome_lines, telling_means

if TYPE_CHECKING:
    from stoichc.analysis.forced import ForcedDiagram, ForcedOutcome

_MOST_WINDOWS = 2
# A branch's first cycle is within this share of the range from its threshold. Far less than that is the same place.
_BESIDE, _SAME = 2e-3, 1e-4
_ENDS = {
    "edge": "end of range",
    "hopf": "Hopf point",
    "homoclinic": "homoclinic loop",
    "heteroclinic": "heteroclinic loop",
    "saddle_node_on_cycle": "saddle-node on it",
    "invasion": "invasion",
    "period_doubling": "period doubling",
    "cycle_fold": "fold of cycles",
    "torus": "birth of a torus",
    "branch_point": "branch point",
    "kink": "switch",
    "closed": "closes on itself",
    "unknown": "lost",
}


class Stage(NamedTuple):
    """An interval, with what `happens` at its start, and a line for each outcome."""

    start: str
    end: str
    happens: str
    lines: list[str]


def stages(result: BifurcationDiagram, in_words: bool = False) -> list[Stage]:
    main = [threshold for threshold in result.thresholds if threshold.changes_outcome]
    first, *starts = [interval.start for interval in result.intervals]
    digits = next((d for d in range(6, 12) if len({numeral(start, d) for start in starts}) == len(starts)), 12)
    ends = [numeral(first), *(numeral(start, digits) for start in starts), numeral(result.intervals[-1].end)]
    found = []
    for place, interval in enumerate(result.intervals):
        here = (t for t in main if place and min(starts, key=lambda start: abs(start - t.at)) == interval.start)
        happens = "; ".join(dict.fromkeys(t.description for t in here)) or "the outcome changes" * bool(place)
        found.append(Stage(ends[place], ends[place + 1], happens, _lines(result, interval, in_words)))
    return found


def _who(result: BifurcationDiagram, present: tuple[str, ...], in_words: bool) -> str:
    return (wording.outcome if in_words else communities.community)(result.setting, present)


def _lines(result: BifurcationDiagram, interval: Interval[SteadyState], in_words: bool) -> list[str]:
    """Where no species names an outcome, or two have one name, their values tell them apart."""
    outcomes = interval.outcomes
    if result.search.get("forced"):
        return _forced_lines(result, cast("tuple[ForcedOutcome, ...]", outcomes), in_words)

    def mark(outcome: SteadyState) -> str:
        if values := telling_values(outcome, outcomes, 4):
            return f"{values} at {result.along} = {numeral(outcome.setting.value_of(result.along), 4)}"
        empty = empty_states(outcome) + empty_places(outcome)
        return f"with {listing(empty, most=4)} at 0" * bool(empty)

    if not outcomes and result.search.get("from_run"):
        return ["the run does not come to rest"]
    marks = [mark(outcome) for outcome in outcomes]
    lines = outcome_lines(result.setting, [Outcome.of(outcome) for outcome in outcomes], marks, in_words)
    cycles = _cycles_in(result, interval, in_words)
    return lines + ["or " * bool(outcomes or place) + line for place, line in enumerate(cycles)]


def _values_along(result: BifurcationDiagram, cycle: CycleBranch) -> np.ndarray:
    """A branch that splits off another has its first cycle a little beyond the threshold, which is its true end."""
    at, near = cycle.at.copy(), _BESIDE * (result.intervals[-1].end - result.intervals[0].start)
    for end, way in ((0, -1), (-1, 1)):
        if cycle.ends[end] in ("invasion", "period_doubling", "branch_point"):
            own = (t.at for t in result.thresholds if t.kind == cycle.ends[end] and t.period is not None)
            beyond = [place for place in own if -_SAME * near <= way * (place - at[end]) <= near]
            at[end] = min(beyond, key=lambda place: abs(place - at[end]), default=at[end])
    return at


def _stable_stretches(result: BifurcationDiagram, slack: float) -> list[tuple[tuple[str, ...], float, float]]:
    """Those that join are one. A gap within the slack is real only if it lies between two thresholds."""
    located = {t.at for t in result.thresholds if t.period is not None}
    stable = [(c.present, _values_along(result, c)) for c in result.cycles if c.stability == "stable"]
    stretches = list[tuple[tuple[str, ...], float, float]]()
    for present, low, high in sorted((present, at.min(), at.max()) for present, at in stable):
        if stretches and stretches[-1][0] == present:
            _, first, last = stretches[-1]
            if low <= last + slack * (_SAME if {low, last} <= located else 1):
                stretches[-1] = present, first, max(high, last)
                continue
        stretches.append((present, low, high))
    return stretches


def _cycles_in(result: BifurcationDiagram, interval: Interval[SteadyState], in_words: bool) -> list[str]:
    """The stable ones, with where they begin and end if that is within the interval."""
    slack, lines, narrow = 1e-3 * (interval.end - interval.start), list[str](), list[str]()
    for present, low, high in _stable_stretches(result, slack):
        is_narrow = high - low <= 2 * slack and interval.start <= (low + high) / 2 < interval.end
        if is_narrow or min(high, interval.end) - max(low, interval.start) > slack:
            (narrow if is_narrow else lines).append(
                (f"{_who(result, present, in_words)} (cycle)" if present else "a cycle")
                + f" from {result.along} = {numeral(low)}" * bool(is_narrow or low > interval.start + slack)
                + f" up to {result.along} = {numeral(high)}" * bool(is_narrow or high < interval.end - slack)
            )
    if len(narrow) > _MOST_WINDOWS:
        return [*lines, f"cycles in {len(narrow)} narrow windows" + ", which the table lists" * (not in_words)]
    return lines + narrow


def _forced_lines(result: BifurcationDiagram, outcomes: tuple[ForcedOutcome, ...], in_words: bool) -> list[str]:
    marks = [
        f"{mark} at {result.along} = {numeral(one.setting.value_of(result.along), 4)}" if mark else ""
        for one, mark in zip(outcomes, telling_means(outcomes), strict=True)
    ]
    marks = [mark or "neutral" * (one.stability == "neutral") for one, mark in zip(outcomes, marks, strict=True)]
    lines = outcome_lines(result.setting, [one.outcome for one in outcomes], marks, in_words)
    return lines if outcomes else ["no stable cycle"]


def asides(result: BifurcationDiagram, in_words: bool = False) -> list[tuple[str, str, str]]:
    """The thresholds that leave the outcomes as they are: where, of whom, and what."""
    return [
        (numeral(t.at), _who(result, t.present, in_words) * bool(result.setting.system.species), t.description)
        for t in result.thresholds
        if not t.changes_outcome and not _of_cycles(result, t)
    ]


def assurance(result: BifurcationDiagram) -> str:
    """How sure it is that nothing is missing."""
    if result.search.get("forced"):
        periods = " to ".join(dict.fromkeys(map(numeral, cast("ForcedDiagram", result).forcing_periods)))
        kinds = {one.kind for one in cast("ForcedDiagram", result).sampled}
        return (
            f"Periods count those of the forcing, {f'{periods} {result.setting.system.time_unit}'.strip()}. "
            + "Chaos and tori are known from runs at some values, and hold narrow windows of cycles. "
            * bool(kinds & {"torus", "chaos"})
            + "Cycles were followed from runs and invasions; nothing is proved, so others are not ruled out."
        )
    if result.search.get("from_run"):
        start = numeral(getattr(result, "start", result.setting.value_of(result.along)))
        return f"Followed from the run at {result.along} = {start}; other outcomes are not ruled out."
    if not result.search["proved"]:
        return "It is not proved that no branch of equilibria is missing."
    gradient = result.gradient
    low = f" from {numeral(gradient.low, 2)}" * (gradient.asked[0] == 0)
    high = f" up to {numeral(gradient.high, 2)}" * (gradient.asked[1] == 0)
    return f"It is proved that no branch of equilibria is missing{low}{high}."


def undecided(result: BifurcationDiagram) -> Sequence[Undecided]:
    """What the proof left open, where one was tried."""
    is_tried = not (result.search.get("forced") or result.search.get("from_run"))
    return result.search["undecided"] if is_tried and not result.search["proved"] else []


def _of_cycles(result: BifurcationDiagram, threshold: Threshold) -> bool:
    """Whether it is told with the cycles. All those of a forced model are of cycles, and make the story itself."""
    is_global = threshold.kind in ("homoclinic", "heteroclinic", "saddle_node_on_cycle")
    return (threshold.period is not None or is_global) and not result.search.get("forced")


def cycle_rows(result: BifurcationDiagram, in_words: bool = False) -> list[list[str]]:
    """For each branch: where, of whom, its stability, its period and its two ends."""

    def span(values: np.ndarray, digits: int) -> str:
        """From end to end; or from the least to the greatest, where it goes well beyond its ends."""
        ends = values[[0, -1]] if np.ptp(values) <= 1.1 * abs(values[-1] - values[0]) else (values.min(), values.max())
        return " to ".join(dict.fromkeys(numeral(end, digits) for end in ends))

    return [
        [
            span(_values_along(result, cycle), 6),
            _who(result, cycle.present, in_words) * bool(cycle.present),
            cycle.stability,
            span(cycle.period, 4),
            ", ".join(_ENDS.get(end or "", "-") for end in cycle.ends) * any(cycle.ends),
        ]
        for cycle in result.cycles
        if not result.search.get("forced")
    ]


def cycle_marks(result: BifurcationDiagram) -> list[tuple[str, str]]:
    return [(numeral(t.at), t.description) for t in result.thresholds if _of_cycles(result, t)]
