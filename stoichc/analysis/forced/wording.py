"""What happens to a forced model at a threshold, told as the parameter rises."""

from collections.abc import Iterator, Sequence

import numpy as np

from stoichc.analysis.cycles import Branch, End, Mark, Point
from stoichc.analysis.forced.branches import Branches, alive_at
from stoichc.analysis.forced.outcome import ForcedOutcome
from stoichc.analysis.gradients import Threshold, invasion_words
from stoichc.analysis.structure import species_names
from stoichc.errors import listing


def _threshold(
    point: Point, at: float, kind: str, subject: str | None, words: str, without: Sequence[int]
) -> Threshold:
    setting = point.start.setting
    greatest = np.where(np.isfinite(point.summary.greatest), point.summary.greatest, np.nan)
    greatest[list(without)] = 0
    values = dict(zip(setting.names.reported, greatest.tolist(), strict=False))
    present = species_names(setting, set(alive_at(point)).difference(without))
    return Threshold(at, kind, subject, present, values, words, False, period=point.period)


def _sides(branch: Branch, point: Point) -> tuple[Point, Point]:
    """The points beside one, by rising parameter."""
    place = next(place for place, other in enumerate(branch.points) if other is point)
    first, second = branch.points[max(place - 1, 0)], branch.points[min(place + 1, len(branch.points) - 1)]
    return (first, second) if first.at <= second.at else (second, first)


def _of_mark(branches: Branches, branch: Branch, mark: Mark) -> Threshold:
    point, (below, above) = mark.point, _sides(branch, mark.point)
    cycle = f"the cycle of period {point.laps}"
    if mark.kind == "invasion":
        names = species_names(point.start.setting, mark.invader)
        is_rising = above.invasion[mark.invader] > below.invasion[mark.invader]
        was_there = any(
            abs(one.high - point.at) <= 1e-9 * abs(point.at) and mark.invader[0] in alive_at(one.points[0])
            for one in branches.standing()
        )
        return _threshold(point, point.at, "invasion", names[0], invasion_words(names, is_rising, was_there), ())
    turn = {("stable", "unstable"): "turns unstable", ("unstable", "stable"): "turns stable"}.get(
        (below.inner_stability, above.inner_stability), ""
    )
    words = {
        "period_doubling": f"a period doubling: {cycle} {turn or 'meets one of twice its period'}",
        "torus": f"a torus bifurcation: {cycle} {turn or 'meets a torus'}",
        "branch_point": f"a branch point: {cycle} {turn or 'crosses another'}",
        "cycle_fold": f"a fold: two cycles of period {point.laps} "
        + ("appear" if below.at + above.at > 2 * point.at else "meet and vanish"),
    }
    is_last = mark.kind == "period_doubling" and bool(turn) and not branches.is_an_end(mark)
    return _threshold(
        point, point.at, mark.kind, None, words[mark.kind] + "; longer cycles are not followed" * is_last, ()
    )


def _of_end(branch: Branch, end: End) -> Threshold | None:
    """Of a branch that ends on no other that was followed."""
    point = end.point
    begins = sum(side.at for side in _sides(branch, point)) > 2 * point.at
    if end.kind == "invasion":
        names = species_names(point.start.setting, end.lost)
        words = invasion_words(names, begins, point.stability != "unstable")
        return _threshold(point, end.at, "invasion", names[0], words, end.lost)
    cycle = f"a cycle of period {point.laps} {'begins' if begins else 'ends'}"
    kind, words = {
        "period_doubling": ("period_doubling", f"a period doubling: {cycle}"),
        "branch_point": ("branch_point", f"a branch point: {cycle}"),
        "kink": ("limitation", f"{cycle} at a switch"),
    }.get(end.kind, ("", ""))
    return _threshold(point, end.at, kind, None, words, ()) if kind else None


def thresholds_on(branches: Branches) -> Iterator[Threshold]:
    for branch in branches.found:
        yield from (_of_mark(branches, branch, mark) for mark in branch.marks)
        yield from filter(None, (_of_end(branch, end) for end in branch.ends if not branches.mark_at(end)))


def rough_threshold(at: float, below: Sequence[ForcedOutcome], above: Sequence[ForcedOutcome]) -> Threshold:
    """A change that runs alone show."""
    gone, new = (
        [one for one in own if one.outcome not in [other.outcome for other in rest]]
        for own, rest in ((below, above), (above, below))
    )
    before, after = ({name: None for one in side for name in one.present} for side in (below, above))
    is_known = all(one.kind != "undecided" for one in (*gone, *new))
    came, went = (
        [name for name in own if name not in rest and is_known] for own, rest in ((after, before), (before, after))
    )
    parts = [invasion_words(names, names is came) for names in (came, went) if names]
    if not parts:
        old, now = (listing(dict.fromkeys(map(_noun, side))) for side in (gone, new))
        parts = [f"{old} gives way to {now}" if gone and new else f"{old} ends" if gone else f"{now} appears"]
    shown = min(gone + new or [*below, *above], key=lambda one: len(one.present))
    kind, subject = "invasion" if came or went else "branch", next(iter(came + went), None)
    return Threshold(at, kind, subject, shown.present, shown.maximum, "about here, " + " and ".join(parts), True)


def _noun(outcome: ForcedOutcome) -> str:
    nouns = {
        "cycle": f"a cycle of period {outcome.laps}",
        "torus": "a torus",
        "undecided": "a run that does not settle",
    }
    return nouns.get(outcome.kind, outcome.kind)
