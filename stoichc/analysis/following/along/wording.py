"""A crossing as a threshold, told as the parameter rises, whichever way it was met."""

import numpy as np

from stoichc.analysis.equilibria import modes_at, pattern_phrase
from stoichc.analysis.following.along.continuation import Crossing, Point
from stoichc.analysis.following.reached import Rest
from stoichc.analysis.gradients import Threshold, invasion_words, limitation_words
from stoichc.errors import listing

_KINDS = {
    "extinction": "invasion",
    **dict.fromkeys(("torus", "cycle_branch", "long_period", "infinity", "lost", "change"), "branch"),
}
# By kind: what happens where the rising parameter ends what was followed, and where it begins it.
_WORDS = {
    "hopf": ("a Hopf point: oscillations start to grow", "a Hopf point: oscillations start to fade"),
    "fold": ("a fold: the equilibrium meets another and vanishes", "a fold: an equilibrium appears"),
    "branch": ("a branch point: the equilibrium loses its stability", "a branch point: an equilibrium turns stable"),
    "infinity": ("the equilibrium runs off to infinity", "an equilibrium comes from infinity"),
    "period_doubling": ("a period doubling", "a period doubling"),
    "torus": ("a torus bifurcation: the cycle turns unstable", "a torus bifurcation: a cycle turns stable"),
    "cycle_branch": ("a multiplier passes 1: the cycle ends", "a multiplier passes 1: a stable cycle appears"),
    "cycle_fold": ("a fold of cycles: the cycle meets another and vanishes", "a fold of cycles: a cycle appears"),
    "long_period": ("the cycle ends, as its period shoots up", "a cycle appears, with a period that shoots up"),
    "lost": ("it could not be followed further", "it could not be followed from before here"),
}


def _what_it_does(point: Point) -> str:
    return {"equilibrium": "rests", "cycle": "cycles", "chaos": "is chaotic"}.get(point.reached.kind, "does not rest")


def _invasion(crossing: Crossing) -> tuple[str, str | None, str]:
    field = crossing.point.reached.field
    is_rising = (crossing.way > 0) == (crossing.kind == "invasion")
    if species := field.layout.species_among(crossing.states):
        if set(species) & set(crossing.point.reached.present):  # it lives on in other places
            species = tuple(field.setting.names.states.all[state] for state in crossing.states)
        return "invasion", species[0], invasion_words(species, is_rising)
    plain = listing(dict.fromkeys(field.setting.system.states[state].label.family for state in crossing.states))
    return "branch", None, f"a branch point: {plain} {'leaves' if is_rising else 'falls to'} 0"


def _switch(crossing: Crossing, below: Point | None, above: Point | None) -> tuple[str | None, str, bool]:
    system = crossing.point.reached.field.setting.system
    jumps = not crossing.point.reached.is_stable
    sides = [(side if side and side.reached.kind == "equilibrium" else crossing.point) for side in (below, above)]
    before, after = (side.limitation for side in sides)
    if not (owner := next((name for name, branch in after.items() if before.get(name, branch) != branch), None)):
        return (
            None,
            "the equilibrium vanishes at a switch" if crossing.way > 0 else "an equilibrium appears at a switch",
            False,
        )
    words = limitation_words(system, owner, before[owner], after[owner], sides[1].reached.present)
    verdicts = ("stable", "unstable")[:: int(crossing.way)]
    return owner, words + f", and stability jumps from {verdicts[0]} to {verdicts[1]}" * jumps, jumps


def _turnover(below: Point, above: Point) -> tuple[list[str], list[str]]:
    if below.reached.is_unknown or above.reached.is_unknown:
        return [], []
    before, after = below.reached.present, above.reached.present
    return [name for name in after if name not in before], [name for name in before if name not in after]


def _change(below: Point, above: Point) -> tuple[str, str | None, str]:
    """Found by runs alone, and so only roughly."""
    came, went = _turnover(below, above)
    parts = [f"{listing(who, most=4)} can {what}" for who, what in ((came, "persist"), (went, "no longer")) if who]
    parts = parts or [
        f"the run {_what_it_does(above)}" + " in another way" * (above.reached.kind == below.reached.kind)
    ]
    return "invasion" if came or went else "branch", next(iter(came + went), None), "about here, " + " and ".join(parts)


def _with_mode(threshold: Threshold, crossing: Crossing) -> Threshold:
    """Among a few identical patches, names the pattern that turns unstable."""
    reached = crossing.point.reached
    if crossing.kind not in ("branch", "hopf") or reached.field.is_large or not reached.field.setting.system.space:
        return threshold
    setting = reached.field.own_setting.unrolled()
    mode = min(modes_at(setting, reached.y, ()), key=lambda mode: abs(mode["rate"]), default=None)
    if mode is None or mode["uniform"]:
        return threshold._replace(spatial_mode=mode)
    return threshold._replace(
        spatial_mode=mode, description=f"{threshold.description}, in {pattern_phrase(setting, mode)}"
    )


def threshold_of(crossing: Crossing, below: Point | None, above: Point | None, changes_outcome: bool) -> Threshold:
    """`below` and `above` stand for what is reached on its two sides."""
    reached, kind, subject, jumps = crossing.point.reached, _KINDS.get(crossing.kind, crossing.kind), None, False
    if crossing.kind in ("invasion", "extinction"):
        kind, subject, words = _invasion(crossing)
        words += " on the cycle" * (reached.kind == "cycle")
    elif crossing.kind == "limitation":
        subject, words, jumps = _switch(crossing, below, above)
    elif crossing.kind == "change":
        assert below and above
        kind, subject, words = _change(below, above)
    else:
        words = _WORDS[crossing.kind][crossing.way < 0]
        if crossing.kind == "hopf" and isinstance(reached, Rest):
            unit = f" {reached.field.setting.system.time_unit}".rstrip()
            words += f", with a period of {2 * np.pi / abs(reached.spectrum.values[0].imag):.5g}{unit}"
    if below and above and crossing.kind != "change":
        told = reached.field.layout.species_among(crossing.states)
        came, went = ([name for name in names if name not in told] for names in _turnover(below, above))
        words += f"; {listing(went, most=4)} lost" * bool(went) + f"; {listing(came, most=4)} gained" * bool(came)
    values = dict(zip(reached.field.setting.names.reported, reached.summary.greatest.tolist(), strict=False))
    threshold = Threshold(
        crossing.point.at, kind, subject, reached.present, values, words, changes_outcome, jumps, reached.period
    )
    return _with_mode(threshold, crossing)
