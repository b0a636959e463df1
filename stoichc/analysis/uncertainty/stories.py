"""Where the outcome changes along a parameter in one draw, and which changes in different draws are the same one."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.uncertainty.fates import Fate, fate_of, present_in

if TYPE_CHECKING:
    from stoichc.analysis.gradients import BifurcationDiagram

UNNAMED = "the outcome changes"

# What a threshold's words may have in one draw and not in another, such as a Hopf point's criticality.
_DETAILS = re.compile(r" \([^()]*\)|, and stability jumps [^;]*")


class Story(NamedTuple):
    """The `fates` of the stretches, and between them the `cuts`, with what happens at each."""

    fates: list[Fate]
    cuts: list[float]
    words: list[str]


def story_of(diagram: BifurcationDiagram) -> Story:
    cuts = [interval.start for interval in diagram.intervals[1:]]
    words: list[set[str]] = [set() for _ in cuts]
    for one in (one for one in diagram.thresholds if one.changes_outcome and cuts):
        words[int(np.abs(np.array(cuts) - one.at).argmin())].add(one.description)
    fates = [fate_of(interval.outcomes) for interval in diagram.intervals]
    return Story(fates, cuts, ["; ".join(sorted(own)) or UNNAMED for own in words])


def matched(stories: Sequence[Story | None]) -> Iterator[tuple[str, dict[int, int]]]:
    """Each threshold's words, and its place among the cuts of each draw that has it. A draw that failed is None.

    Cuts are of one threshold if the same happens to the same species. Where that happens twice in some draws, the
    others' cuts go to the nearest.
    """
    from scipy.optimize import linear_sum_assignment

    told = {row: story for row, story in enumerate(stories) if story}
    alike: dict[tuple[str, frozenset[str]], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, story in told.items():
        for place, (before, after) in enumerate(itertools.pairwise(story.fates)):
            alike[_DETAILS.sub("", story.words[place]), present_in(before + after)][row].append(place)
    for (plain, _), rows in alike.items():
        cuts = {row: np.array(told[row].cuts)[own] for row, own in rows.items()}
        most = max(map(len, rows.values()))
        typical = np.median([own for own in cuts.values() if len(own) == most], axis=0)
        found: list[dict[int, int]] = [{} for _ in range(most)]
        for row, own in rows.items():
            for which, number in zip(*linear_sum_assignment((cuts[row][:, None] - typical) ** 2), strict=True):
                found[number][row] = own[which]
        for places in found:
            in_full = {told[row].words[place] for row, place in places.items()}
            yield in_full.pop() if len(in_full) == 1 else plain, places


def positions_of(stories: Sequence[Story | None], places: dict[int, int]) -> Array:
    """In each draw: infinite where it has been passed before the range, or not by its end; NaN where there is none."""
    befores, afters, earlier, later = set(), set(), set(), set()
    found = np.full(len(stories), np.nan)
    for row, place in places.items():
        story = stories[row]
        assert story
        found[row] = story.cuts[place]
        befores.add(story.fates[place])
        afters.add(story.fates[place + 1])
        earlier.update(story.fates[: place + 1])
        later.update(story.fates[place + 1 :])
    # An outcome that is on both sides, as around a window, does not tell on which side the threshold would be.
    for row, story in enumerate(stories):
        if story and row not in places:
            is_above, is_below = story.fates[-1] in befores - later, story.fates[0] in afters - earlier
            # Nor does the reverse change, which is a window's other edge.
            if is_above != is_below:
                found[row] = np.inf if is_above else -np.inf
    return found
