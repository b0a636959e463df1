"""What must be said about indices: runs that are left out, and intervals that do not settle the matter."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.ties import in_order
from stoichc.analysis.variance.design import Factor
from stoichc.analysis.variance.estimators import Estimates
from stoichc.errors import listing
from stoichc.numerals import numeral

# Points lie in a part of a range if evenly spread ones would be so close together with less than this chance.
_BY_CHANCE = 1e-3
_MOST_OF_A_RANGE, _FEWEST_POINTS = 0.9, 5
# Intervals that overlap, but are narrower than this, show a tie rather than a doubt.
_WIDE = 0.05
# With its variance in fewer runs than this, a value's intervals were seen to cover the truth less than 90% of the time.
_FEWEST_THAT_COUNT = 50


def named(names: Sequence[str]) -> str:
    return listing((f"`{name}`" for name in names), most=6)


def whereabouts(factors: Sequence[Factor], points: Mapping[str, Array], marked: Bools) -> str:
    """Where in the box the `marked` runs lie. Only A and B are looked at if they will do, as the rest repeat them."""
    count = int(marked[:, :2].sum())
    if count < _FEWEST_POINTS:
        spans = [_span(factor, points[factor.name][marked]) for factor in factors]
        return f"they lie at {listing(spans, most=6)}"
    for word, tail in (("they", 0.0), ("most", 0.1)):
        spans = []
        for factor in factors:
            ends = np.quantile(points[factor.name][marked], [tail, 1 - tail])
            width = float(np.ptp(factor.share(ends))) / (1 - 2 * tail)
            if width < _MOST_OF_A_RANGE - 2 * tail and count * width ** (count - 1) < _BY_CHANCE:
                spans.append(_span(factor, ends))
        if spans:
            return f"{word} lie at {listing(spans, most=6)}"
    return "they lie all over the ranges"


def _span(factor: Factor, values: Array) -> str:
    ends = dict.fromkeys(numeral(float(end), 4) for end in (values.min(), values.max()))
    return f"{factor.title} = {' to '.join(ends)}"


def is_in_few_runs(values: Array) -> bool:
    """Whether a few of these hold most of their variance, as one boom among many extinctions does."""
    scaled = values / np.abs(values).max()
    squares = (scaled - scaled.mean()) ** 2
    return bool(squares.sum() ** 2 < _FEWEST_THAT_COUNT * (squares**2).sum())


def unranked(factors: Sequence[Factor], found: Estimates) -> Iterator[tuple[str, str]]:
    """The neighbours in rank, by total index, whose intervals are wide and overlap."""
    index, low, high = (part[1] for part in found)
    for above, below in itertools.pairwise(in_order(range(len(factors)), lambda place: -index[place])):
        if low[above] < high[below] and (high - low)[[above, below]].max() > _WIDE:
            yield factors[above].title, factors[below].title
