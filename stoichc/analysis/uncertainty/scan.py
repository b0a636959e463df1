"""Where the outcome changes along a parameter, in one draw after another.

A diagram for each draw is dear, and draws are much alike. So Newton's method carries the equilibria that are known
to each draw, and bisection finds where their fate changes. A search then checks each stretch. Where it finds anything
else, the draw is done again with what it found, and in the end with searches alone.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import Root, SearchSpace, check_parameters, rare_growth, search_bounds
from stoichc.analysis.gradients import BifurcationDiagram, find_thresholds
from stoichc.analysis.pointwise import inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linked_among, reduced
from stoichc.analysis.uncertainty.fates import Fate, Story, census_of, fate_of, standing
from stoichc.errors import StoichError
from stoichc.native.api import ABSENT, FEASIBLE, UNKNOWN

UNNAMED = "the outcome changes"

_EVEN_POINTS, _PER_DECADE, _MOST_DECADES = 12, 2, 4
# A change is located to this share of its value. Once it has been seen so often, a share of its spread will do.
_FINE, _SEEN, _OF_SPREAD = 1e-7, 8, 0.03
# Equilibria that are no outcomes may become so in another draw, and are carried too, of up to this many regimes.
_MOST_REGIMES, _MOST_GUESSES, _ATTEMPTS = 40, 4, 3
_SAME, _NOISE = 1e-6, 1e-9
_MOST_CHANGES, _MOST_WINDOWS, _NEIGHBOURHOODS = 200, 12, (1e-3, 1e-5)
_GOLDEN = 0.6180339887

Change = tuple[Fate, Fate]


def story_of(diagram: BifurcationDiagram) -> Story:
    cuts = [interval.start for interval in diagram.intervals[1:]]
    words: list[dict[str, None]] = [{} for _ in cuts]
    for one in (one for one in diagram.thresholds if one.changes_outcome and cuts):
        words[int(np.abs(np.array(cuts) - one.at).argmin())][one.description] = None
    fates = [fate_of(interval.outcomes) for interval in diagram.intervals]
    return Story(fates, cuts, ["; ".join(own) or UNNAMED for own in words])


def _words_of(story: Story) -> dict[Change, str]:
    return dict(zip(itertools.pairwise(story.fates), story.words, strict=True))


class _Probe(NamedTuple):
    at: float
    fate: Fate
    roots: list[Root]


class Scan:
    """`diagram` is that of one setting that is like the draws. `unproved` counts draws with a search left in doubt."""

    def __init__(self, diagram: BifurcationDiagram) -> None:
        self.name, self.gradient = diagram.along, diagram.gradient
        self.unproved = self._turn = 0
        story, (low, high) = story_of(diagram), (self.gradient.low, self.gradient.high)
        self._usual_words, self._words = _words_of(story), dict[tuple[Change, int], str]()
        self._windows: list[tuple[float, float]] = []
        self._places: dict[Change, list[float]] = defaultdict(list)
        self._fates: dict[Hashable, Fate] = {}
        self._guesses: dict[Hashable, list[Root]] = {}
        self._middles = [(one.start + one.end) / 2 for one in diagram.intervals]
        line = _Line(self.gradient.setting, self.gradient.places, self._fates)
        for at in self._middles:
            self._learn(line.searched(at).roots)
        self._notice(line.others)
        # An end at 0 is often singular, and stands a little inside.
        self._ends = (
            low + 1e-6 * min([*story.cuts, high]) * (0 < low < 1e-6 * high and not self.gradient.asked[0]),
            high,
        )

    def _learn(self, roots: list[Root]) -> None:
        for root in roots:
            own = self._guesses.setdefault(root.regime.key, [])
            own[_MOST_GUESSES - 1 :] = [root]

    def _notice(self, roots: list[Root]) -> None:
        for key, own in itertools.groupby(roots, lambda root: root.regime.key):
            if key not in self._guesses and len(self._guesses) < _MOST_REGIMES:
                self._guesses[key] = list(own)[:_MOST_GUESSES]

    def _points(self) -> list[float]:
        """Others in each draw, so that what lies between them in one is met in the next."""
        (low, high), shift = self._ends, self._turn * _GOLDEN % 1
        points = [low, high, *self._middles, *low + (high - low) * (np.arange(_EVEN_POINTS) + shift) / _EVEN_POINTS]
        points += list(high * 10 ** -((np.arange(2, _MOST_DECADES * _PER_DECADE) + shift) / _PER_DECADE))
        points += [middle for _, middle in sorted(self._windows)[:_MOST_WINDOWS]]
        for own in self._places.values():
            points += [min(own) - _FINE * abs(min(own)), max(own) + _FINE * abs(max(own))]
        return sorted({float(at) for at in points if low <= at <= high})

    def story(self, setting: Setting) -> Story:
        self._turn += 1
        line = _Line(reduced(setting, self.gradient.places), self.gradient.places, self._fates)
        for end in self._ends:
            check_parameters(line.at(end))
        probes = self._checked(line) or self._located([line.searched(at) for at in self._points()], line.searched)
        self._notice(line.others)
        self.unproved += line.is_in_doubt
        story = Story([probes[0].fate], [], [])
        for before, after in itertools.pairwise(probes):
            if before.fate != after.fate:
                at = (before.at + after.at) / 2
                at = at if abs(at) > 2 * _FINE * self.gradient.finest else 0.0
                self._places[before.fate, after.fate].append(at)
                story.fates.append(after.fate)
                story.cuts.append(at)
                story.words.append(self._described(setting, before, after))
        # A stretch with one fate on both sides leaves no sign if it is passed over, so the narrowest are kept in mind.
        for (start, end), left, right in zip(
            itertools.pairwise(story.cuts), story.fates, story.fates[2:], strict=False
        ):
            self._windows += [(end - start, (start + end) / 2)] * (left == right)
        return story

    def _checked(self, line: "_Line") -> list[_Probe] | None:
        """By Newton's method; None if the searches go on finding what it does not."""
        known: dict[float, _Probe] = {}
        for _ in range(_ATTEMPTS):
            guesses = [root for own in self._guesses.values() for root in own]

            def between(at: float, before: _Probe, after: _Probe, guesses: list[Root] = guesses) -> _Probe:
                near = line.carried(at, before.roots + after.roots)
                is_usual = near.fate in (before.fate, after.fate)
                return known.get(at) or (near if is_usual else line.carried(at, near.roots + guesses))

            probes: list[_Probe] = []
            for at in sorted({*self._points(), *known}):
                probes.append(known.get(at) or line.carried(at, (probes[-1].roots if probes else []) + guesses))
            probes = self._located(probes, between)
            checks = [(one, known.get(one.at) or line.searched(one.at)) for one in self._to_check(probes)]
            if not (missed := [found for one, found in checks if found.fate != one.fate]):
                return probes
            known.update((found.at, found) for _, found in checks)
            self._learn([root for found in missed for root in found.roots])
        return None

    def _to_check(self, probes: list[_Probe]) -> list[_Probe]:
        """One in each stretch. And where an outcome ends with none in its place, Newton's method may have lost it."""
        chosen = []
        for _, stretch in itertools.groupby(probes, lambda one: one.fate):
            own = list(stretch)
            aim = own[0].at + (own[-1].at - own[0].at) * (self._turn * _GOLDEN % 1)
            chosen.append(min(own[1:-1] or own, key=lambda one: abs(one.at - aim)))
        for pair in itertools.pairwise(probes):
            fewer, more = sorted(pair, key=lambda one: len(one.fate))
            chosen += [fewer] * (len(fewer.fate) < len(more.fate))
        return chosen

    def _located(self, probes: list[_Probe], probe: Callable[[float, _Probe, _Probe], _Probe]) -> list[_Probe]:
        """With more, until those on either side of each change are close together."""
        done, waiting, changes = probes[:1], probes[:0:-1], 0
        while waiting:
            before, after = done[-1], waiting[-1]
            if before.fate == after.fate or after.at - before.at <= self._tolerance(before, after):
                done.append(waiting.pop())
                if (changes := changes + (before.fate != after.fate)) > _MOST_CHANGES:
                    raise StoichError(f"the outcome changes more than {_MOST_CHANGES} times along `{self.name}`")
            else:
                waiting.append(probe((before.at + after.at) / 2, before, after))
        return done

    def _tolerance(self, before: _Probe, after: _Probe) -> float:
        seen = self._places.get((before.fate, after.fate), [])
        fine = _FINE * (max(abs(before.at), abs(after.at)) + self.gradient.finest)
        # The spread within the commonest place, as one change may happen at two.
        return max(fine, _OF_SPREAD * abs(sorted(seen[:_SEEN])[2] - min(seen[:_SEEN]))) if len(seen) >= _SEEN else fine

    def _described(self, setting: Setting, before: _Probe, after: _Probe) -> str:
        """A change that is new gets its words from a diagram of its own neighbourhood."""
        change, at = (before.fate, after.fate), (before.at + after.at) / 2
        # An outcome can end at a fold in one draw, and live on as an unstable root in another.
        if (key := (change, len(after.roots) - len(before.roots))) not in self._words:
            self._words[key] = self._usual_words.get(change, UNNAMED)
            for share in _NEIGHBOURHOODS:
                reach = max(share * self.gradient.span_at(at), after.at - before.at)
                with suppress(StoichError):
                    near = _words_of(story_of(find_thresholds(setting, self.name, at - reach, at + reach, 4)))
                    if change in near:
                        self._words[key] = near[change]
                        break
        return self._words[key]


class _Line:
    """One draw. `fates` remembers what each pattern of roots comes to, as a full verdict costs far more than a root.

    `others` are all the roots that its searches have met.
    """

    def __init__(self, setting: Setting, places: list[int], fates: dict[Hashable, Fate]) -> None:
        self.setting, self.places, self.fates = setting, places, fates
        self.is_in_doubt, self.others = False, list[Root]()
        system = setting.system
        # A range may follow the parameter.
        self._bounds = None if any(state.range for state in system.states) else search_bounds(setting)
        self._is_plain = not setting.program.surfaces
        self._per_capita = np.array([state.per_capita for state in system.states])

    def at(self, value: float) -> Setting:
        return self.setting.with_overrides(dict.fromkeys(self.places, value))

    def searched(self, at: float, *neighbours: _Probe) -> _Probe:
        census = census_of(SearchSpace(self.at(at), self._bounds))
        self.is_in_doubt |= bool(census.doubts)
        outcomes = standing(census.space, census.roots)
        self.others += census.roots
        return _Probe(at, fate_of(outcomes), [one.root for one in outcomes])

    def carried(self, at: float, guesses: list[Root]) -> _Probe:
        space, roots = SearchSpace(self.at(at), self._bounds), list[Root]()
        for guess in guesses:
            root = space.refine(guess.regime, guess.y)
            if root and root.flags & FEASIBLE and not any(_is_same(space, root, other) for other in roots):
                roots.append(root)
        roots = [root for root in roots if not space.is_invaded(root)]
        if not self._is_plain:
            return _Probe(at, fate_of(standing(space, roots)), roots)
        pattern = tuple(sorted(self._pattern(space, root) for root in roots))
        if pattern not in self.fates:
            self.fates[pattern] = fate_of(standing(space, roots))
        return _Probe(at, self.fates[pattern], roots)

    def _pattern(self, space: SearchSpace, root: Root) -> tuple[bytes, bytes, float, tuple[bool, ...]]:
        """Its switches, its zeros, and whether disturbances and absent linked populations grow."""
        seen, live = inspect(space.setting, root.y, root.regime.pins), root.regime.roles == UNKNOWN
        slopes: Array = (seen.jacobian * np.where(self._per_capita, root.y, 1)[:, None])[live][:, live]
        rates = np.linalg.eigvals(np.nan_to_num(slopes)) if live.any() else -np.ones(1)
        growth = rates.real.max()
        absent = linked_among(space.setting, np.flatnonzero(root.regime.roles == ABSENT).tolist())
        invading = tuple(rare_growth(space.setting, root.y, members, root.regime.pins).rate > 0 for members in absent)
        sign = np.sign(growth) * (abs(growth) > _NOISE * abs(rates).max())
        return seen.modes.tobytes(), (root.y == 0).tobytes(), sign, invading


def _is_same(space: SearchSpace, first: Root, second: Root) -> bool:
    if first.regime.key != second.regime.key:
        return False
    return bool((np.abs(first.y - second.y) <= _SAME * np.abs(first.y) + _NOISE * space.scale).all())
