"""An equilibrium: found by Newton's method within the conserved totals, and judged by its leading eigenvalues."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.equilibria import INFINITE_SLOPE
from stoichc.analysis.following.numerics import TRACE, Dense, Field, Matrix, Solver, Spectrum, nearest, rightmost
from stoichc.analysis.following.reached.base import Reached
from stoichc.analysis.following.reached.invasion import Invader, invaders_at_rest, with_steady_quotas
from stoichc.analysis.pointwise import NOISE

_MOST_ITERATIONS = 25
_TAILS = 1e-12
# In one step along a parameter, Newton's method may move this far from its guess, and a population fall to this share.
_REACH, _STEEPEST_FALL = 0.1, 0.02
_NUDGE = 1e-3


class Reduced(NamedTuple):
    """The Jacobian among the `free` ones of the `live` states, in `units` of each. Totals tie the pivots to them."""

    matrix: Matrix
    live: Ints
    units: Array
    free: Ints
    pivots: Ints
    moves: Array

    def spread(self, change: Array) -> Array:
        """A change in the free states, as one in the live."""
        whole = np.empty(len(self.live))
        whole[self.free], whole[self.pivots] = change, self.moves @ change
        return whole * self.units

    def step(self, solve: Solver, slopes: Array) -> Array:
        """Newton's, in the live states."""
        return self.spread(np.real(solve((slopes[self.live] / self.units)[self.free])))


def reduced_at(field: Field, y: Array, absent: Bools, less: Array | None = None) -> Reduced:
    """Each state is in units of its own size, in which a profile that spans many decades is not far from normal."""
    live = np.flatnonzero(field.residents(absent))
    units, matrix = field.measures(y, _TAILS)[live], field.jacobian(y).among(live)
    if not matrix.is_finite:
        matrix = field.jacobian(np.where(y == 0, TRACE, y)).among(live)
    if less is not None and less[live].any():
        matrix = matrix.less(less[live])
    matrix, ties = matrix.scaled(1 / units, units), field.totals.ties(live, units)
    return Reduced(matrix.tied(*ties) if len(ties[1]) else matrix, live, units, *ties)


def distance(field: Field, first: Array, second: Array, states: Bools | Ints, rare: float = 1e-3) -> float:
    """As a share of each group's size. A population counts as no smaller than this `rare` share of its usual size."""
    scales = np.maximum(field.layout.greatest(np.maximum(np.abs(first), np.abs(second))), rare * field.typical)
    return float((np.abs(first - second) / scales)[states].max(initial=0))


def solve_rest(field: Field, guess: Array, absent: Bools, reach: float = np.inf) -> Array | None:
    """None if Newton's method strays beyond `reach`, or does not converge with every resident above 0."""
    residents = field.residents(absent)
    y = guess = field.on_totals(np.where(absent, 0.0, guess), residents)
    last, polished = np.inf, 0
    for iteration in range(_MOST_ITERATIONS):
        seen = field.values(y)
        rates = seen.values.rates
        if not np.isfinite(rates[residents]).all():
            return None
        if (np.abs(rates) <= NOISE / 8 * seen.sizes.rates)[residents].all():
            return y
        # A species' equation is its rate per head, which its being 0 does not satisfy.
        linear = reduced_at(field, y, absent, np.where(field.layout.per_capita, rates, 0.0))
        if not linear.matrix.size:
            return y
        try:
            solve = linear.matrix.solver()
        except np.linalg.LinAlgError:
            if not linear.matrix.is_finite or not (norm := linear.matrix.row_sizes().max()):
                return None
            solve = linear.matrix.solver(1e-9 * norm)
        step, live = linear.step(solve, field.slopes_of(y, rates)), linear.live
        moved = y.copy()
        moved[live] += step
        if (overshot := field.can_vanish & residents & (moved <= 0)).any():
            moved = field.on_totals(np.where(overshot, 0.01 * y, moved), residents)
        length = float(np.abs(step / field.scales(y)[live]).max())
        if not distance(field, moved, guess, residents) <= reach or (iteration > 3 and length > max(2 * last, 1e-6)):
            return None
        is_rounded = (np.abs(rates) <= 8 * NOISE * seen.sizes.rates)[residents].all()
        if is_rounded and length > 1e-6:  # along a continuum, the step is round-off over round-off
            return y
        y, last, polished = moved, length, polished + (length < 1e-9)
        if np.abs(step / linear.units).max() < 1e-8 or polished > 3 or is_rounded:
            return y
    return None


class Rest(Reached):
    kind = "equilibrium"
    can_be_followed = True

    def __init__(self, field: Field, y: Array, absent: Bools, earlier: Reached | None = None) -> None:
        y, self.has_steady_quotas = with_steady_quotas(field, y, absent)
        super().__init__(field, y, absent, field.time(), earlier)

    @property
    def linear(self) -> Reduced:
        return reduced_at(self.field, self.y, self.absent)

    @cached_property
    def spectrum(self) -> Spectrum:
        matrix = self.linear.matrix
        if isinstance(matrix, Dense):
            matrix = Dense(np.nan_to_num(matrix.dense(), posinf=INFINITE_SLOPE, neginf=-INFINITE_SLOPE))
        return rightmost(matrix) if matrix.is_finite else Spectrum(np.zeros(0, complex), 0.0, sure=False)

    @property
    def growth(self) -> float:
        return self.spectrum.growth

    @property
    def noise(self) -> float:
        values = self.spectrum.values
        return self.spectrum.noise + 1e-10 * float(np.abs(values[:1]).sum())

    @cached_property
    def invaders(self) -> list[Invader]:
        return invaders_at_rest(self.field, self.y, self.absent, self.earlier_invaders)

    def follow(self, field: Field, before: Reached | None = None, share: float = 0.0) -> "Rest | None":
        guess = self.y
        if before is not None:
            guess = self.y + share * (self.y - before.y)
            # What falls fast, as a tail does, falls by a like factor again.
            falling = (guess < self.y / 2) & (self.y > 0) & (before.y > 0) & (field.can_vanish | ~field.layout.is_plain)
            guess = np.where(falling, self.y * np.maximum(self.y / before.y, 1e-3) ** min(share, 2), guess)
        y = solve_rest(field, guess, self.absent, _REACH)
        if y is None or field.fires(y):
            return None
        greatest = field.layout.greatest
        if (greatest(y) < _STEEPEST_FALL * greatest(guess))[field.can_vanish & ~self.absent].any():
            return None
        if field.lost_in_patches(y, self.absent, y < _STEEPEST_FALL * guess).any():
            return None
        return Rest(field, y, self.absent, self)

    def without(self, gone: Bools) -> "Rest":
        return Rest(self.field, np.where(gone, 0.0, self.y), self.absent | gone, self)

    def disturbed(self, size: float = _NUDGE) -> Array:
        linear, y = self.linear, self.y.copy()
        if not len(self.spectrum.values) or not linear.matrix.is_finite:
            return y
        vector = nearest(linear.matrix, self.spectrum.values[0])[1]
        change = linear.spread(np.real(vector / vector[np.abs(vector).argmax()]))
        scales = self.field.measures(self.y, 1.0)[linear.live]
        y[linear.live] += change * min(size / np.abs(change / scales).max(), 0.5 / np.abs(change / linear.units).max())
        return y


class Standstill(Rest):
    """Where a run stays although Newton's method cannot tell why, as on a jump that it slides along."""

    can_be_followed = False

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(np.zeros(0, complex), 0.0, sure=False)

    def follow(self, field: Field, before: Reached | None = None, share: float = 0.0) -> None:
        return None
