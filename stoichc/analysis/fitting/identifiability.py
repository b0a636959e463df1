"""What the data can tell of each unknown, and what only of a combination of them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.fitting.profiles import Z95, Side
from stoichc.analysis.fitting.unknowns import Unknowns
from stoichc.errors import listing
from stoichc.numerals import numeral

Interval = tuple[float | None, float | None]

# Where the data say nothing, a coordinate's standard deviation counts as this.
VAGUE = 30.0
# A coordinate whose standard deviation is above the first is flat. A combination's must be below the second.
_FLAT, _KNOWN = 5.0, 0.6
_MOST_IN_A_COMBINATION, _MOST_CANDIDATES = 4, 12


class Combination(NamedTuple):
    """The product of the members to these `powers`, or with `is_sum`, their sum with these signs."""

    members: tuple[int, ...]
    powers: tuple[int, ...]
    is_sum: bool

    def at(self, values: Array) -> Array:
        own = values[..., self.members]
        return (own * self.powers).sum(axis=-1) if self.is_sum else (own ** np.array(self.powers, float)).prod(axis=-1)

    def phrase(self, names: Sequence[str]) -> str:
        own, powers = [names[member] for member in self.members], self.powers
        quoted = [f"`{name}`" for name in own]
        if set(powers) == {1}:
            return f"the {'sum' if self.is_sum else 'product'} of {listing(quoted)}"
        if powers == (1, -1):
            return f"the difference of {listing(quoted)}" if self.is_sum else f"the ratio of {listing(quoted, 'to')}"
        signs = (" + ", " - ") if self.is_sum else (" * ", " / ")
        terms = [
            signs[power < 0] + name + "^2" * (abs(power) == 2)
            for power, name in sorted(zip(powers, own, strict=True), key=lambda term: term[0] < 0)
        ]
        return f"`{''.join(terms)[3:]}`"


class Identification(NamedTuple):
    intervals: list[Interval]
    identifiable: list[bool]
    verdicts: list[str]


def covariance_of(unknowns: Unknowns, x: Array, curvature: Array) -> Array:
    """Of the coordinates, from the curvature at the best fit."""
    sizes = np.where(unknowns.is_log, 1, np.maximum(np.abs(x), 1))
    rates, axes = np.linalg.eigh(curvature * sizes * sizes[:, None])
    # Round-off and the integrator's error leave a flat direction some curvature, which a perfect fit makes large.
    rates[rates < 1e-13 * rates.max()] = 0
    covariance: Array = (axes / (rates + VAGUE**-2)) @ axes.T * sizes * sizes[:, None]
    return covariance


def identify(unknowns: Unknowns, x: Array, curvature: Array, sides: Sequence[tuple[Side, Side]]) -> Identification:
    covariance, values = covariance_of(unknowns, x, curvature), unknowns.values(x)
    # From here on a change is a share of the value, as it is for a logarithm.
    shares = np.where(values != 0, unknowns.stretch(values) / np.where(values != 0, values, 1), 1)
    relative = covariance * shares * shares[:, None]
    is_flat = np.sqrt(covariance.diagonal()) > _FLAT * np.where(unknowns.is_log, 1, np.maximum(np.abs(x), 1))
    intervals = [
        (_end(unknowns, place, low, x, is_flat), _end(unknowns, place, high, x, is_flat))
        for place, (low, high) in enumerate(sides)
    ]
    vague = [place for place, ends in enumerate(intervals) if None in ends or is_flat[place]]
    cloud = unknowns.values(np.vstack([side.x for pair in sides for side in pair]))
    combinations = _combinations(vague, values, relative, cloud)
    verdicts = [_combined(unknowns, values, *found) for found in combinations]
    combined = {member for combination, _ in combinations for member in combination.members}
    for group in _trading([place for place in vague if place not in combined and is_flat[place]], covariance):
        names = listing(f"`{unknowns.names[place]}`" for place in group)
        verdicts.append(f"{names} make up for one another, so only some combination of them is identified")
        combined.update(group)
    for place in vague:
        if None in intervals[place] and (place not in combined or not is_flat[place]):
            verdicts.append(_open(unknowns, place, intervals[place], sides[place], curvature[place, place]))
    known = [None not in ends and place not in combined for place, ends in enumerate(intervals)]
    return Identification(intervals, known, verdicts)


def _end(unknowns: Unknowns, place: int, side: Side, best: Array, is_flat: Bools) -> float | None:
    """An end that only another's wide bound has made is open."""
    last = side.x[-1]
    for other in side.blocked:
        is_wide = not unknowns.stated[int(last[other] >= unknowns.high[other]), other]
        if is_wide and (is_flat[place] or last[other] != best[other]):
            return None
    return float(unknowns.values(last)[place]) if side.ending == "crossed" else None


def _candidates(places: list[int]) -> Iterator[Combination]:
    """The simplest first."""
    for size in range(2, _MOST_IN_A_COMBINATION + 1):
        for choices, is_sum in (((1, -1), False), ((1, -1), True), ((1, -1, 2, -2), False)):
            for members in itertools.combinations(places, size) if size < 4 or len(choices) == 2 else ():
                for powers in itertools.product(choices, repeat=size):
                    if powers[0] > 0 and {abs(power) for power in powers} == {abs(choice) for choice in choices}:
                        yield Combination(members, powers, is_sum)


def _combinations(vague: list[int], values: Array, relative: Array, cloud: Array) -> list[tuple[Combination, Array]]:
    """Those that the curvature says are known, and that stay put along every profile; with rough intervals."""
    found, directions = list[tuple[Combination, Array]](), np.zeros((0, len(values)))
    for one in _candidates([place for place in vague if values[place]][:_MOST_CANDIDATES]):
        if not (level := float(one.at(values))):
            continue
        members, slopes = list(one.members), np.zeros(len(values))
        slopes[members] = one.powers * (values[members] / level if one.is_sum else np.ones(len(members)))
        sd = float(np.sqrt(np.maximum(slopes @ relative @ slopes, 0)))
        if sd > min(_KNOWN, 0.5 * np.sqrt(relative.diagonal()[members].min())):
            continue
        strays, own = np.log(one.at(cloud) / level), np.ptp(np.log(np.abs(cloud[:, members])), axis=0).min()
        if not np.abs(strays).max() < max(5 * sd + 0.02, 0.1 * own):
            continue
        # One whose members are all accounted for, and that follows from those found, is no news.
        together = np.vstack([directions, slopes / np.linalg.norm(slopes)])
        if np.linalg.matrix_rank(together, tol=1e-3) > len(directions) and not any(
            other.members == one.members for other, _ in found
        ):
            found.append((one, level * np.exp([min(-Z95 * sd, strays.min()), max(Z95 * sd, strays.max())])))
            directions = together
    return found


def _combined(unknowns: Unknowns, values: Array, combination: Combination, ends: Array) -> str:
    level = float(combination.at(values))
    low, high = float(ends.min()), float(ends.max())
    return (
        f"only {combination.phrase(unknowns.names)} is identified: "
        f"it is {numeral(level, 4)}, about {numeral(low, 3)} to {numeral(high, 3)}"
    )


def _trading(places: list[int], covariance: Array) -> list[list[int]]:
    """Groups whose errors go together."""
    sds, groups = np.sqrt(covariance.diagonal()), list[list[int]]()
    for place in places:
        near = [g for g in groups if (np.abs(covariance[place, g]) > 0.3 * sds[place] * sds[g]).any()]
        groups = [g for g in groups if g not in near] + [sorted([place, *itertools.chain(*near)])]
    return [group for group in groups if len(group) > 1]


def _open(unknowns: Unknowns, place: int, ends: Interval, sides: tuple[Side, Side], curvature: float) -> str:
    one = unknowns.items[place]
    if ends == (None, None) and curvature < 1e-9 and max(np.abs(side.rises).max() for side in sides) < 1e-3:
        return f"`{one.name}` has no effect on what was observed"
    words, reasons = [], []
    bounds = one.low, one.high
    for end, side, word, bound, is_stated in zip(ends, sides, ("lower", "upper"), bounds, one.stated, strict=True):
        if end is None:
            words.append(word)
            last = numeral(unknowns.values(side.x[-1])[place], 3)
            if side.ending in ("failed", "lost"):
                why = "runs fail" if side.ending == "failed" else "its profile could not be followed"
                reasons.append(f"{why} beyond {last}")
            elif is_stated and side.x[-1, place] in (unknowns.low[place], unknowns.high[place]):
                reasons.append(f"the data allow it as far as the {numeral(bound)} that it is limited to")
    if words == ["lower"] and not reasons and one.scale is None:
        reasons.append("it could be 0")
    return f"`{one.name}` has no {' or '.join(words)} bound" + f": {', and '.join(reasons)}" * bool(reasons)
