"""The cycles of one community, in one set of coordinates, and the calls that solve for them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Orbit
from stoichc.analysis.cycles.along import Along
from stoichc.analysis.cycles.coordinates import convert, rescaled
from stoichc.analysis.structure import pulses_of
from stoichc.analysis.trajectories import Accuracy, relative_for_amounts
from stoichc.native.api.cycles import Cycle, CycleFamily
from stoichc.native.arrays import struct

RTOL = 1e-10
# A step of 1 moves the parameter by this share of its span.
_STRIDE, _NUDGE = 0.02, 1e-8
_MOST_SEGMENTS, _MOST_STEPS, _PATH_ROWS = 4000, 300_000, 4000
_PERIOD_FITS, _SAME_PERIOD = 6, 1e-12


class Guess(NamedTuple):
    """`z` and `origin` are those of api.h's Cycle. `steps` are about as many as a lap takes."""

    z: Array
    origin: float = 0.0
    steps: int = _MOST_STEPS
    looseness: float = 1e3

    def at(self, z: Array) -> "Guess":
        return Guess(z, *self[1:])


class Solution(NamedTuple):
    """A cycle, and the way along its branch. `better` is it and its tangent on another mesh, if this one is poor."""

    family: "Family"
    mesh: Guess
    tangent: Array
    normal: Array
    orientation: int
    iterations: int
    switches: int
    better: tuple[Guess, Array] | None
    summary: Array
    exponents: Array
    doubt: float
    asymmetry: float

    @property
    def z(self) -> Array:
        return self.mesh.z

    def reversed(self) -> "Solution":
        better = self.better and (self.better[0], -self.better[1])
        return self._replace(tangent=-self.tangent, normal=-self.normal, orientation=-self.orientation, better=better)


class Family:
    """`orbit` gives the states that move, their scales, and the values of the others. `laps` is 0 with no forcing.

    `absent` are the species and linked populations that could invade, and `present` those that could be lost.
    """

    def __init__(self, along: Along, orbit: Orbit, laps: int, highest: Array | None = None) -> None:
        setting, self.along, self.orbit, self.laps = along.setting, along, orbit, laps
        self.size, self._core = len(orbit.live), setting.code.core
        self.highest = np.where(orbit.logged, orbit.place, 0.0) if highest is None else highest
        states, live = setting.system.states, orbit.live.tolist()
        gone = set(range(len(states))).difference(live, setting.excluded)
        pulses = pulses_of(setting)
        self.absent_linked, self.present_linked = pulses.among(gone), pulses.among(set(live))
        alone = sorted(gone.difference(pulses.linkage.group_of))
        self.absent = [(state,) for state in alone if states[state].per_capita] + self.absent_linked
        self.present: list[tuple[int, ...]] = [
            (state,) for state in orbit.live[orbit.logged].tolist() if state not in pulses.linkage.group_of
        ]
        self.present += self.present_linked
        self._columns = 2 * len(states) + len(setting.system.values)
        atol = relative_for_amounts(setting, orbit.y, 0.01 * RTOL * orbit.sizes)
        self._accuracy = Accuracy(RTOL, np.inf, atol, limits.STEPS, 0).for_populations(setting)
        self._places = np.array(along.places, np.intc)
        self._native = struct(
            CycleFamily,
            model=setting.code.model,
            given=setting.givens,
            place_count=len(along.places),
            places=self._places,
            low=along.low,
            high=along.high,
            accuracy=self._accuracy.native(),
            live_count=self.size,
            live=orbit.live,
            scale=orbit.scale,
            y=orbit.y,
            highest=self.highest,
            laps=laps,
            start=orbit.t,
        )
        self._next = np.empty(2 * (_MOST_SEGMENTS * (self.size + 1) + 1))

    def rows(self, z: Array) -> Array:
        """By segment: the place where it starts, and its duration."""
        return z[:-1].reshape(-1, self.size + 1)

    def period(self, z: Array) -> float:
        if self.along.forcing:
            return self.laps * self.along.forcing(float(z[-1]))
        return float(z[self.size : -1 : self.size + 1].sum())

    def correct(self, guess: Guess, across: Array) -> Solution | None:
        """The cycle on the plane through the guess that is normal to `across`."""
        for _ in range(_PERIOD_FITS):
            found = self._solve(self._core.stoichc_correct_cycle, guess, across, is_described=True)
            if not found or not self.laps or self._has_true_period(found.z):
                return found
            guess = found.mesh
        return None

    def survey(self, guess: Guess, across: Array) -> Solution | None:
        """With no correction, summary or multipliers."""
        return self._solve(self._core.stoichc_survey_cycle, guess, across)

    def offshoot(self, guess: Guess, across: Array, twist: float) -> Solution | None:
        """Its tangent leads to another branch: see stoichc_cycle_offshoot."""
        return self._solve(lambda family, job: self._core.stoichc_cycle_offshoot(family, job, twist), guess, across)

    def path(self, solution: Solution) -> Array:
        """Rows of the time, the places and their velocities."""
        path = np.full((_PATH_ROWS, 2 * self.size + 1), np.nan)
        self._solve(self._core.stoichc_survey_cycle, solution.mesh, solution.normal, path=path, most_rows=len(path))
        return path[np.isfinite(path).all(axis=1)]

    def _fit_period(self, at: float, nudge: float) -> None:
        """By a ratio of linear terms, which is exact whether the parameter is the period or the frequency."""
        assert self.along.forcing
        away = 1e5 * nudge
        here, near, far = (self.laps * self.along.forcing(at + share * away) for share in (0, 1, 2))
        bend = (2 * near - far - here) / (2 * away * (far - near)) if far != near else 0.0
        self._native.near, self._native.period = at, here
        self._native.slope, self._native.bend = (near - here) * (1 / away + bend), bend

    def _has_true_period(self, z: Array) -> bool:
        fit = self._native
        away = float(z[-1]) - fit.near
        return abs((fit.period + fit.slope * away / (1 + fit.bend * away)) / self.period(z) - 1) < _SAME_PERIOD

    def _solve(
        self,
        call: Callable[[CycleFamily, Cycle], int],
        guess: Guess,
        across: Array,
        is_described: bool = False,
        **more: object,
    ) -> Solution | None:
        along, z, at = self.along, guess.z.copy(), float(guess.z[-1])
        span = along.span_at(at)
        nudge = _NUDGE * max(abs(at), 0.05 * span) * (1 if at - along.low < along.high - at else -1)
        if self.laps:
            self._fit_period(at, nudge)
        tangent, normal = np.empty(len(z)), np.empty(len(z))
        summary, exponents = np.empty((3, self._columns)), np.empty((self.size - (not self.laps), 2))
        if is_described:
            more |= {"summary": summary, "exponents": exponents}
        job = struct(
            Cycle,
            segments=len(z) // (self.size + 1) - (not self.size),
            origin=guess.origin,
            z=z,
            across=across,
            stride=_STRIDE * span,
            nudge=nudge,
            looseness=guess.looseness,
            tangent=tangent,
            normal=normal,
            most_steps=min(5 * guess.steps + 3000, _MOST_STEPS),
            most_segments=_MOST_SEGMENTS,
            next=self._next,
            **more,
        )
        if not call(self._native, job):
            return None
        mesh, better = Guess(z, guess.origin, job.steps, job.looseness), None
        if job.next_segments:
            both = self._next[: 2 * (job.next_segments * (self.size + 1) + 1)].reshape(2, -1).copy()
            better = Guess(both[0], job.next_origin, job.steps, job.looseness), both[1]
        counts = job.orientation, job.iterations, job.switches
        return Solution(self, mesh, tangent, normal, *counts, better, summary, exponents, job.doubt, job.asymmetry)

    def renewed(self, solution: Solution) -> Solution:
        """The same cycle, on a mesh and in coordinates that suit it. It may have no summary or multipliers."""
        np.maximum(self.highest, self.rows(solution.z)[:, :-1].max(axis=0), out=self.highest)
        orbit = None if self.orbit.logged.all() else rescaled(self.orbit, solution.summary[1:])
        if orbit is None and not solution.better:
            return solution
        family, (mesh, tangent) = self, solution.better or (solution.mesh, solution.tangent)
        if orbit is not None:
            mesh, tangent = mesh.at(mesh.z.copy()), tangent.copy()
            places, changes = self.rows(mesh.z)[:, :-1], self.rows(tangent)[:, :-1]
            convert(self.orbit, orbit, places, changes)
            highest = np.where(self.orbit.logged, self.highest, places.max(axis=0))
            family = Family(self.along, orbit, self.laps, highest)
        return family.survey(mesh, self._like_normal(solution, tangent)) or solution

    def _like_normal(self, solution: Solution, tangent: Array) -> Array:
        """A normal on another mesh. Only its sign matters, and that it is far from right angles to the tangent."""
        normal, old = tangent.copy(), self.rows(solution.normal)
        rows = self.rows(normal)
        weight = (old * self.rows(solution.tangent))[:, :-1].sum()
        rows[:, :-1] *= weight / ((rows[:, :-1] ** 2).sum() or 1.0)
        rows[:, -1], normal[-1] = old[0, -1], solution.normal[-1]
        return normal


def by_parameter(z: Array) -> Array:
    """The `across` that holds the parameter."""
    across = np.zeros(len(z))
    across[-1] = 1
    return across
