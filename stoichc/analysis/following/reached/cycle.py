"""A cycle, from runs alone: closed by Anderson's acceleration of its return map, and judged by Arnoldi's method.

Neither needs a matrix, and each takes about as many laps as the cycle has multipliers that are not small. The
shooting of attractors/ and cycles/ carries a full matrix of perturbations, which a large model cannot afford.
Source: Walker and Ni (2011), Anderson acceleration for fixed-point iterations, SIAM J. Numer. Anal. 49:1715.
"""

from functools import cached_property

import numpy as np

from stoichc.analysis.arrays import Array, Bools, Complexes
from stoichc.analysis.attractors import Summary
from stoichc.analysis.following.numerics import Field, Flow, arnoldi, ritz, scattered
from stoichc.analysis.following.reached.base import Reached
from stoichc.analysis.following.reached.invasion import Invader, invaders_on_orbit
from stoichc.analysis.pointwise import Numbers
from stoichc.analysis.ties import leading_first
from stoichc.errors import ComputationError
from stoichc.progress import stage

_MOST_LAPS, _MEMORY, _MOST_KRYLOV, _MOST_STEPS = 60, 30, 40, 200_000
# A swing of less than this share of a state is none.
_FLAT = 1e-6
_REACH, _STEEPEST_FALL = 0.5, 0.2


class _ReturnMap:
    """From a place of the residents to where they are one lap on."""

    def __init__(self, field: Field, y: Array, t: float, absent: Bools, sizes: Array) -> None:
        self.field, self.y, self.t = field, np.where(absent, 0.0, y), t
        self.flow, self.residents = Flow(field, sizes, 1e-11 if field.is_tiny else 1e-8), field.residents(absent)
        self.live, self.is_forced = np.flatnonzero(self.residents), field.periodicity.period != 0
        self.origin = self.flow.place(self.y, self.live)
        # The section is laid across the motion of the bulk: a thin tail moves fast, and in any direction.
        self.weights = (field.measures(sizes, 0.0) / field.measures(sizes, 1.0))[self.live]
        self.across = self.velocity(self.y) * self.weights**2

    def velocity(self, y: Array) -> Array:
        velocity: Array = (self.field.slopes(y, self.t) / np.hypot(y, self.flow.floor))[self.live]
        return velocity

    def state(self, place: Array) -> Array:
        return self.field.on_totals(self.flow.moved(self.y, self.live, place), self.residents)

    def __call__(self, place: Array, period: float) -> tuple[Array, float]:
        end = self.flow.run(self.state(place), self.t, self.t + period, _MOST_STEPS)
        if end.t < self.t + period:
            raise ComputationError("a lap takes too many steps")
        # The quotas of the absent settle meanwhile.
        self.y = np.where(self.residents, self.y, end.y)
        after = self.flow.place(end.y, self.live)
        if self.is_forced:
            return after, period
        velocity = self.velocity(end.y)
        lag = -float((after - self.origin) @ self.across) / float(velocity @ self.across or np.nan)
        return after + lag * velocity, period + lag


def close_cycle(
    field: Field, y: Array, t: float, period: float, absent: Bools, sizes: Array, earlier: Reached | None = None
) -> "Cycle | None":
    """The cycle near y, stable or not. `sizes` are those that the states reach on it."""
    lap = _ReturnMap(field, y, t, absent, sizes)
    now, weights = np.append(lap.origin, 0.0), np.append(np.maximum(lap.weights, 0.01), 1.0)
    images: list[Array] = []
    misses: list[Array] = []
    best, since, tolerance = np.inf, 0, 100 * lap.flow.rtol
    with stage("closing a cycle", aside=True):
        for _ in range(_MOST_LAPS):
            try:
                place, length = lap(now[:-1], period * np.exp(now[-1]))
            except ComputationError:
                return None
            if not 0.5 * period < length < 2 * period or not np.isfinite(place).all():
                return None
            image = np.append(place, np.log(length / period))
            images, misses = [*images[-_MEMORY:], image], [*misses[-_MEMORY:], (image - now) * weights]
            miss = float(np.abs(misses[-1]).max())
            best, since = (miss, 0) if miss < 0.7 * best else (best, since + 1)
            # The error of a run sets a floor, which is higher where it has kinks.
            if miss < tolerance or (since > 3 and miss < 30 * tolerance):
                cycle = Cycle(field, lap.state(place), absent, t, length, sizes, earlier)
                if lap.flow.has_sunk(cycle.y):
                    return None
                return cycle if lap.is_forced or cycle.swing > max(_FLAT, 300 * miss) else None
            if since > 10:
                return None
            kept = min(len(images), len(now) + 1)
            mix = np.linalg.lstsq(np.diff(misses[-kept:], axis=0).T, misses[-1], rcond=1e-9)[0]
            leap = mix @ np.diff(images[-kept:], axis=0)
            now = image - leap * min(1.0, _REACH / (np.abs(leap * weights).max() or 1.0))
    return None


class Cycle(Reached):
    kind = "cycle"
    can_be_followed = True
    period: float

    def __init__(
        self, field: Field, y: Array, absent: Bools, t: float, period: float, reach: Array, earlier: Reached | None
    ) -> None:
        """`reach` has the sizes that the states were expected to reach on it."""
        super().__init__(field, y, absent, t, earlier)
        self.period, self.reach = period, reach
        self.hint: Array | None = None
        """By state, the leading disturbance of the cycle that this was followed from."""

    @cached_property
    def _lap(self) -> _ReturnMap:
        return _ReturnMap(self.field, self.y, self.t, self.absent, self.reach)

    @cached_property
    def summary(self) -> Summary:
        summary = self._lap.flow.run(self.y, self.t, self.t + self.period, summarise=True).summary
        assert summary
        return summary

    @property
    def sizes(self) -> Array:
        return np.maximum(np.abs(self.summary.least), np.abs(self.summary.greatest))[: len(self.y)]

    @cached_property
    def swing(self) -> float:
        """The widest range of a resident, as a share of its group's size."""
        ranges = (self.summary.greatest - self.summary.least)[: len(self.y)]
        scales = np.maximum(self.field.scales(self.sizes), self.field.typical * self._lap.flow.is_signed)
        return float((ranges / scales)[self._lap.live].max(initial=0))

    @cached_property
    def _leading(self) -> tuple[Complexes, float, Array]:
        """The multipliers across the cycle, the error of the first, and its vector."""
        lap = self._lap
        if not len(lap.live):
            return np.zeros(0, complex), 0.0, np.zeros(0)
        nudge = lap.flow.rtol**0.5 * (3 if self.field.is_tiny else 1)
        # What is all but 0 is raised, so that it can be disturbed either way.
        centre = np.where(lap.flow.is_signed[lap.live], lap.origin, np.maximum(lap.origin, nudge))
        # Only a tiny model can afford central differences.
        base, error = None if self.field.is_tiny else lap(centre, self.period)[0], 10 * nudge

        def image(direction: Numbers) -> Array:
            size = nudge / np.abs(direction).max()
            ahead = lap(centre + size * np.real(direction), self.period)[0]
            if base is not None:
                return (ahead - base) / size
            return (ahead - lap(centre - size * np.real(direction), self.period)[0]) / (2 * size)

        def enough(small: Numbers) -> bool:
            values, residuals, _ = ritz(small)
            # On the way along a parameter, it is enough to know on which side of 1 each lies.
            wanted = nudge + 0.03 * np.abs(1 - np.abs(values)) * (self.hint is not None)
            return len(values) >= 6 and bool((residuals < wanted)[np.argsort(-np.abs(values))[:3]].all())

        with stage("multipliers", aside=True):
            first = scattered(len(lap.live)) * ((self.y != 0) | lap.flow.is_signed)[lap.live]
            first = first if self.hint is None else 0.3 * first + self.hint[lap.live]
            basis, small = arnoldi(image, first, min(len(first), _MOST_KRYLOV), enough)
        values, residuals, vectors = ritz(small)
        first_place = int(np.abs(values).argmax())
        known = (residuals < error) & (np.abs(values) > 10 * error)
        known[first_place] = True
        vector = vectors[:, first_place] @ basis
        vector = np.real(vector / vector[np.abs(vector).argmax()])
        return leading_first(values[known], np.abs(values[known])), error + float(residuals[first_place]), vector

    @property
    def multipliers(self) -> Complexes:
        """The leading ones, without the 1 along the cycle."""
        return self._leading[0]

    @property
    def growth(self) -> float:
        return float(np.log(np.abs(self.multipliers).max(initial=1e-300)) / self.period)

    @property
    def noise(self) -> float:
        return self._leading[1] / self.period

    @cached_property
    def invaders(self) -> list[Invader]:
        means, flow = self.summary.mean[-len(self.y) :], self._lap.flow
        errors = np.full(len(means), 100 * flow.rtol / self.period)
        return invaders_on_orbit(flow, self.y, self.t, self.period, self.absent, means, errors, self.earlier_invaders)

    def follow(self, field: Field, before: Reached | None = None, share: float = 0.0) -> "Cycle | None":
        lap, guess, period = self._lap, self.y, self.period
        if isinstance(before, Cycle):
            guess = lap.flow.moved(
                self.y, lap.live, lap.origin + share * (lap.origin - lap.flow.place(before.y, lap.live))
            )
            period *= (period / before.period) ** share
        if forcing := field.periodicity.period:
            period = forcing * round(self.period / (self.field.periodicity.period or forcing))
        sizes = self.sizes if "summary" in vars(self) else self.reach
        found = close_cycle(field, guess, self.t, period, self.absent, np.where(self.absent, 0.0, sizes), self)
        if found is None or abs(np.log(found.period / period)) > 0.2:
            return None
        if "_leading" in vars(self):
            found.hint = np.zeros(len(self.y))
            found.hint[lap.live] = self._leading[2]
        greatest, populations = field.layout.greatest, field.can_vanish & ~self.absent
        has_fallen = (greatest(found.sizes) < _STEEPEST_FALL * greatest(sizes))[populations].any()
        has_shrunk = not lap.is_forced and "summary" in vars(self) and found.swing < _STEEPEST_FALL * self.swing
        return None if has_fallen or has_shrunk or found.laps() > 1 else found

    def laps(self) -> int:
        """How many times it goes round a shorter cycle."""
        lap, forcing = self._lap, self.field.periodicity.period
        for laps in (2, 3, 5, 7):
            if not forcing or round(self.period / forcing) % laps == 0:
                end = lap.flow.run(self.y, self.t, self.t + self.period / laps).y
                if (
                    np.abs((lap.flow.place(end, lap.live) - lap.origin) * lap.weights).max(initial=0)
                    < 1e4 * lap.flow.rtol
                ):
                    return laps
        return 1

    def without(self, gone: Bools) -> "Cycle":
        return Cycle(self.field, np.where(gone, 0.0, self.y), self.absent | gone, self.t, self.period, self.sizes, self)

    def disturbed(self) -> Array:
        lap = self._lap
        return lap.state(lap.origin + 0.01 * self._leading[2])
