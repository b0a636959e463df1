"""Where the end of a run from the initial state changes along a parameter, in one draw.

To follow what one run reaches is quick and exact. But that can live on where the start no longer leads to it, so fresh
runs check each stretch. If one ends otherwise, the changes are located by runs alone.
"""

import itertools

import numpy as np

from stoichc.analysis.equilibria import Outcome
from stoichc.analysis.following import follow_thresholds
from stoichc.analysis.gradients import BifurcationDiagram, Gradient
from stoichc.analysis.setting import Setting
from stoichc.analysis.uncertainty.fates import End, Fate, present_in, reached
from stoichc.analysis.uncertainty.stories import UNNAMED, Story, story_of
from stoichc.errors import listing

_CHECKED_AT = (0.003, 0.03, 0.25, 0.5, 0.75, 0.97, 0.997)
# Runs locate a change to this share of its value, and it is one that was followed if it is this near to it.
_FINE, _SAME = 1e-4, 1e-2

Probe = tuple[float, Fate]


def story_from_start(setting: Setting, name: str, low: float, high: float, cycles: bool) -> Story:
    diagram = follow_thresholds(setting, name, low, high, None, cycles)
    story, gradient = _story_with_cycles(diagram), diagram.gradient._replace(setting=setting)
    probes, agrees = list[Probe](), True
    for (start, end), followed in zip(itertools.pairwise([low, *story.cuts, high]), story.fates, strict=True):
        for at in (start + share * (end - start) for share in _CHECKED_AT):
            if _is_decided(fate := reached(gradient.at(at))):
                probes.append((at, fate))
                agrees &= not followed or _who(fate) == _who(followed)
    ends = [(at, fate) for at in (gradient.low, gradient.high) if at and _is_decided(fate := reached(gradient.at(at)))]
    return story if agrees else _by_runs(gradient, sorted(probes + ends), story)


def _story_with_cycles(diagram: BifurcationDiagram) -> Story:
    """Of what a run reaches: a stretch with no stable equilibrium is divided among the cycles there."""
    plain, (low, high) = story_of(diagram), diagram.gradient.asked
    words = dict(zip(plain.cuts, plain.words, strict=True))
    for one in (one for one in diagram.thresholds if one.period is not None):
        words[one.at] = one.description if words.get(one.at, UNNAMED) == UNNAMED else words[one.at]
    story = Story([], [], [])
    for start, end in itertools.pairwise([low, *sorted(words), high]):
        middle = (start + end) / 2
        own = (one for one in diagram.cycles if one.stability != "unstable" and one.at.min() <= middle <= one.at.max())
        fate = plain.fates[int(np.searchsorted(plain.cuts, middle))]
        fate = fate or tuple(End(Outcome(one.present, (), "cycle")) for one in own)[:1]
        if story.fates and (fate != story.fates[-1] or start in plain.cuts):
            story.cuts.append(start)
            story.words.append(words[start])
        story.fates.extend([fate] * (len(story.fates) == len(story.cuts)))
    return story


def _is_decided(fate: Fate) -> bool:
    return bool(fate) and fate[0].outcome.stability != "undecided"


def _who(fate: Fate) -> tuple[frozenset[str], frozenset[str]]:
    """The species that are there, and the plain states that are not."""
    return present_in(fate), frozenset(name for end in fate for name in end.empty)


def _by_runs(gradient: Gradient, probes: list[Probe], followed: Story) -> Story:
    story, (below, before), waiting = Story([probes[0][1]], [], []), probes[0], probes[:0:-1]
    while waiting:
        above, after = waiting[-1]
        middle = (below + above) / 2
        is_wide = before != after and above - below > _FINE * (abs(middle) + gradient.finest)
        if is_wide and _is_decided(fate := reached(gradient.at(middle))):
            waiting.append((middle, fate))
            continue
        if before != after:
            near = (
                words
                for at, words in zip(followed.cuts, followed.words, strict=True)
                if abs(at - middle) <= _SAME * abs(at)
            )
            story.fates.append(after)
            story.cuts.append(middle)
            story.words.append(next(near, None) or _words(before, after))
        below, before = waiting.pop()
    return story


def _words(before: Fate, after: Fate) -> str:
    (had, lacked), (has, lacks) = _who(before), _who(after)
    changes = (("loses", (had - has) | (lacks - lacked)), ("keeps", (has - had) | (lacked - lacks)))
    said = [f"{verb} {listing(sorted(names), most=4)}" for verb, names in changes if names]
    return f"a run from this start {' and '.join(said)}" if said else UNNAMED
