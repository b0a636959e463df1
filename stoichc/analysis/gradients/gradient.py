"""A parameter's range, and the scales that steps and tolerances along it are shares of."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import Census, SearchSpace, check_parameters, regimes_of, search_bounds
from stoichc.analysis.gradients.ranges import INSET, inset_ends, range_along, step_count
from stoichc.analysis.proof import Prover
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import lack_weights, reduced
from stoichc.errors import InputError
from stoichc.native.api import UNKNOWN

# At the default steps, one step changes the parameter by at most a quarter of itself.
# csrc/branches/scales.c has `span_at` and `sizes_at` too.
_WIDEST_SPAN = 100
# The inset is made smaller if the equilibria at some of these further shares of it are of other kinds.
_PROBES = (1e-1, 1e-2, 1e-4, 1e-6, 1e-9, 1e-12, 1e-16)
# Thresholds just above the inset are taken for the end's own, so the first probe lies above those.
_FIRST_PROBE = 100
_PROBE_STARTS, _PROBE_EFFORT, _MOST_PROBED_REGIMES = 16, 0.01, 500
_WEIGHT_SAMPLES = 1000
# Where the range spans 0, its decades are told apart down to this share of its nearer end.
_ACROSS_ZERO = 1e-5
_ZERO = 1e-10


class Gradient(NamedTuple):
    """`places` are the elements of the parameter. Branches go from `low` to `high`, of the range that was `asked`.

    `sizes` has the states' typical sizes over the whole range, and then over each tenth nearer to 0. `bounds` are
    their limits. `finest` is the size below which the parameter is as good as 0.
    """

    setting: Setting
    places: list[int]
    asked: tuple[float, float]
    low: float
    high: float
    steps: int
    sizes: Array
    bounds: tuple[Array, Array, Array]
    finest: float

    @classmethod
    def over(
        cls,
        setting: Setting,
        places: list[int],
        asked: tuple[float, float],
        steps: int,
        bounds: tuple[Array, Array, Array],
        inset: float | None = None,
    ) -> "Gradient":
        low, high = asked
        inset = INSET * (high - low) if inset is None else inset
        finest = _ACROSS_ZERO * min(-low, high) if low < 0 < high else inset * (low * high == 0)
        return cls(setting, places, asked, *inset_ends(low, high, inset), steps, bounds[0][None], bounds, finest)

    def check_ends(self) -> None:
        for end in (self.low, self.high):
            check_parameters(self.at(end))

    def at(self, value: float) -> Setting:
        return self.setting.with_overrides(dict.fromkeys(self.places, float(value)))

    def givens_at(self, value: float) -> Array:
        givens = self.setting.givens.copy()
        givens[self.places] = value
        return givens

    def constants_at(self, value: float) -> Array:
        """Those of `at(value)`, without the cost of a setting."""
        return self.setting.prepare(self.givens_at(value))

    def rounded(self, value: float) -> float:
        """0 for what is only round-off away from it."""
        return 0.0 if abs(value) < _ZERO * self.finest and self.low < 0 < self.high else value

    def span_at(self, value: float) -> float:
        """What steps and tolerances are shares of: the range, or less near 0, so that every decade is seen."""
        return min(self.high - self.low, _WIDEST_SPAN * (abs(value) + self.finest))

    def _decade(self, value: float) -> int:
        """How many times 10 nearer to 0 than the far end."""
        share = (abs(value) + self.finest) / max(-self.low, self.high)
        return int(-math.log10(share)) if 0 < share < 1 else 0

    def sizes_at(self, value: float) -> Array:
        sizes: Array = self.sizes[min(max(self._decade(value) - 1, 0), len(self.sizes) - 1)]
        return sizes

    def is_at_start(self, value: float) -> bool:
        return value - self.asked[0] <= 100 * INSET * self.span_at(value) + 10 * (self.low - self.asked[0])

    def is_at_end(self, value: float) -> bool:
        return self.asked[1] - value <= 100 * INSET * self.span_at(value) + 10 * (self.asked[1] - self.high)

    def sized_by(self, values: Array, roots: Array, lengths: Array) -> "Gradient":
        """With the medians of some roots, each weighted by the length of the range that it stands for."""
        decades, rows = np.array([self._decade(value) for value in values.tolist()], int), [self.sizes[0].copy()]
        for decade in range(decades.max(initial=0) + 1):
            rows.append(rows[-1].copy())
            for state, line in enumerate(np.abs(roots).T):
                if (own := np.flatnonzero((decades >= decade) & (line > 0))).size:
                    order = own[line[own].argsort()]
                    passed = np.cumsum(lengths[order])
                    median, high = line[order[np.searchsorted(passed, passed[-1] * np.array([0.5, 0.9]))]]
                    rows[-1][state] = max(median, 1e-3 * high)
        return self._replace(sizes=np.array(rows[1:]))


def gradient_of(
    setting: Setting, name: str, low: float | None, high: float | None, steps: int | None, max_species: int | None
) -> Gradient:
    asked, places, count = range_along(setting, name, low, high), setting.parameter_places(name), step_count(steps)
    gradient = Gradient.over(setting, places, asked, count, search_bounds(setting))
    gradient.check_ends()
    gradient = gradient._replace(setting=reduced(setting, places))
    _require_weights(gradient.setting, name, places, *asked)
    if asked[0] * asked[1] != 0:
        return gradient
    inset = _inset_that_hides_nothing(gradient, max_species)
    return Gradient.over(gradient.setting, places, asked, count, gradient.bounds, inset)


def _require_weights(setting: Setting, name: str, places: list[int], low: float, high: float) -> None:
    """A single value without them is stepped over, so the samples avoid round numbers."""
    if not setting.system.totals:
        return
    values = low + (high - low) * (np.arange(_WEIGHT_SAMPLES) + 0.7548776662) / _WEIGHT_SAMPLES
    givens = np.tile(setting.givens, (len(values), 1))
    givens[:, places] = values[:, None]
    if len(lacking := values[lack_weights(setting, givens)]):
        raise InputError(
            f"the conserved totals take another form from about {name} = {lacking[0]:.3g} to {lacking[-1]:.3g}, "
            "which cannot be followed; take a range without that part, and use `equilibria` or `map` there"
        )


def _inset_that_hides_nothing(gradient: Gradient, max_species: int | None) -> float:
    end, regimes = gradient.low if gradient.asked[0] == 0 else gradient.high, regimes_of(gradient.setting, max_species)

    if len(regimes.all) > _MOST_PROBED_REGIMES:
        return abs(end)
    # Most regimes are empty all the way down, which one question shows. Clashes add no kinds, only doubts.
    prover = Prover(gradient.setting, *gradient.bounds[1:])
    low, high = sorted((_PROBES[-1] * end, _FIRST_PROBE * end))
    prover.follow(gradient.places, low, high, 0.0, 0.0)
    possible = [regime for regime in regimes.all if prover.may_have_roots(regime.roles == UNKNOWN, regime.pins)]
    regimes = regimes._replace(all=possible, clashes=[])

    def kinds(share: float) -> list[Hashable] | None:
        census = Census(SearchSpace(gradient.at(share * end), gradient.bounds), _PROBE_STARTS, _PROBE_EFFORT)
        census.take(regimes, max_species)
        return None if census.doubts else [root.regime.key for root in census.roots]

    deepest, last = 1.0, kinds(_FIRST_PROBE)
    for share in _PROBES if last is not None else ():
        if (own := kinds(share)) is None:
            break
        deepest, last = deepest if own == last else share / 100, own
    return abs(deepest * end)
