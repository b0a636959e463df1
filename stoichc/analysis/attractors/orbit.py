"""A point that moves along its orbit, in coordinates that suit attractors: species are logarithms."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc import limits
from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.pointwise import Inspection, as_run, inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import pulses_of
from stoichc.analysis.trajectories import Accuracy, no_onsets, relative_for_amounts, why_stopped
from stoichc.errors import ComputationError
from stoichc.native import api
from stoichc.native.arrays import pointer, struct

PATH_RTOL = 1e-9
_LOG_TINY = -460.0
_WORK_AT_ONCE = 3e7
_FEW_STATES = 18
HELD = -1
"""The leader of a state that is kept as it is."""
Loop = Callable[[api.Orbit], int]


class Summary(NamedTuple):
    """Over a stretch of orbit. Columns are the states, the derived values, and (for `mean`) the rates."""

    mean: Array
    least: Array
    greatest: Array


class Orbit:
    """`live` are the states that move: not an absent species, nor the quota of one that is left out or of a
    linked one that is absent, nor a tally that has been set `aside`.

    A confined orbit has `leaders`, by state. Only a state that leads itself is live; the others copy their leaders
    or are held. `drift`, which its copies share, is the most that each has had to be put right in one step.
    """

    is_relayed = False
    """Whether a species that is empty now takes its turn in holding a population. It has no logarithm to perturb."""
    _is_rough = False

    def __init__(self, setting: Setting, y: Array, sizes: Array, t: float | None = None, resumed: bool = False) -> None:
        """`sizes` are the states' typical sizes. `t` is on the integrator's clock; by default, it is the start."""
        self.setting, self.y, self.sizes, self.resumed = setting, y.copy(), sizes, resumed
        self.t = setting.clock_start if t is None else t
        self.shortfall, self.steps, self.stiff_steps = np.zeros(len(y)), 0, 0
        self.onsets = no_onsets(setting)
        self.aside: tuple[int, ...] = ()
        self.leaders: Ints | None = None
        self.drift, self.longest_step = np.zeros(len(y)), np.inf
        self.fineness = np.ones(len(y))  # a factor on each absolute tolerance
        self.choose_live()

    @property
    def is_rough(self) -> bool:
        """Whether the variational equations have failed on it, or would."""
        return self._is_rough or self.is_relayed

    @is_rough.setter
    def is_rough(self, value: bool) -> None:
        self._is_rough = value

    @property
    def age(self) -> float:
        """The time since the start."""
        return self.t - self.setting.clock_start

    def far_ahead(self, more: float) -> float:
        """A time to stop at, for a stretch that is measured in steps: at rest, those grow without bound."""
        return self.setting.clock_start + 1e3 * self.age + more

    @property
    def stocked(self) -> list[int]:
        """The species that are there now, and the stores that hold some."""
        holders = [*(one.state for one in self.setting.system.species), *sorted(pulses_of(self.setting).stores)]
        return [state for state in holders if self.y[state] != 0]

    def choose_live(self) -> None:
        states, excluded, pulses = self.setting.system.states, self.setting.excluded, pulses_of(self.setting)
        if (linkage := pulses.linkage).groups:
            there = linkage.community(self.stocked)
            self.is_relayed = any(states[i].per_capita and not self.y[i] for i in pulses.fed.intersection(there))
            excluded = excluded.union(linkage.group_of).difference(there)
        live = [
            i
            for i, s in enumerate(states)
            if (self.y[i] > 0 or not s.per_capita) and i not in excluded and s.holder not in excluded
        ]
        live = [i for i in live if (self.leaders is None or self.leaders[i] == i) and i not in self.aside]
        self.live = np.array(live, np.intc)
        self.logged = np.array([states[i].per_capita for i in live], bool)
        self.resize(self.sizes)

    def resize(self, sizes: Array) -> None:
        sizes = self.spread(sizes)
        self.sizes, self.scale = sizes, np.where(self.logged, 0.0, sizes[self.live])
        self._divisors = self.scale + self.logged

    def spread(self, values: Array) -> Array:
        """Values by state, with each follower given its leader's."""
        return values if self.leaders is None else np.where(self.leaders == HELD, values, values[self.leaders])

    def confined(self, leaders: Ints | None) -> "Orbit":
        """With these leaders; None sets it free."""
        other = self.copy()
        other.leaders = None if leaders is None else leaders.astype(np.intc)
        other.drift = np.zeros(len(self.y))
        other.choose_live()
        return other

    @property
    def is_dear(self) -> bool:
        """Whether a step of the variational equations costs as much as some dozens of the model's."""
        return len(self.live) * len(self.y) > _FEW_STATES**2

    @property
    def held(self) -> NDArray[np.bool_]:
        return np.zeros(len(self.y), bool) if self.leaders is None else np.equal(self.leaders, HELD)

    @property
    def state(self) -> Array:
        """What the point stands for: a state that is held is 0, or a mere trace."""
        return np.where(self.held, 0.0, self.y * np.exp(-self.shortfall))

    def copy(self, setting: Setting | None = None) -> "Orbit":
        other = object.__new__(Orbit)
        vars(other).update(vars(self))
        other.y, other.shortfall, other.setting = self.y.copy(), self.shortfall.copy(), setting or self.setting
        other.onsets = self.onsets.copy()
        return other

    def without(self, species: Ints) -> "Orbit":
        """With these states at 0, and their stores."""
        if not len(species):
            return self
        other, gone = self.copy(), [*species.tolist(), *pulses_of(self.setting).stores_of(species.tolist())]
        other.y[gone] = other.shortfall[gone] = 0
        other.y, other.shortfall = self.spread(other.y), self.spread(other.shortfall)
        other.choose_live()
        return other

    @property
    def place(self) -> Array:
        place: Array = self.y[self.live] / self._divisors
        np.log(place, out=place, where=self.logged)
        return place - self.shortfall[self.live]

    def moved_to(self, place: Array, setting: Setting | None = None) -> "Orbit":
        other = self.copy(setting)
        held = np.clip(place, _LOG_TINY, 700)
        other.y[self.live] = np.where(self.logged, np.exp(held), place * self.scale)
        other.shortfall[self.live] = np.where(self.logged, np.maximum(held - place, 0), 0)
        other.y, other.shortfall = self.spread(other.y), self.spread(other.shortfall)
        return other

    def seen(self, pins: Array | None = None) -> Inspection:
        """With the `pins` of a slide; by default, those of any that it is on."""
        if pins is None and self.setting.program.surfaces:
            pins = as_run(self.setting, self.t, self.y)[1]
        return inspect(self.setting, self.y, pins, self.t)

    def velocity(self, seen: Inspection | None = None) -> Array:
        rates = seen.values.rates if seen else as_run(self.setting, self.t, self.y)[0]
        velocity: Array = rates[self.live] / self._divisors
        return velocity

    def jacobian(self, seen: Inspection) -> Array:
        """Of the velocity by the place."""
        columns = np.where(self.logged, self.y[self.live], self.scale)
        rows = seen.jacobian[self.live]
        if self.leaders is not None:
            for state, leader in enumerate(self.leaders.tolist()):
                if leader not in (state, HELD):
                    rows[:, leader] += rows[:, state]
        jacobian: Array = rows[:, self.live] * columns / self._divisors[:, None]
        return jacobian

    def advance(
        self, until: float, rtol: float, steps: int = limits.STEPS, by: Loop | None = None, **arrays: Array
    ) -> None:
        """To `until`, or for `steps` steps. `arrays` are the optional ones of api.h's Orbit, filled in place.

        `by` is a loop to take the place of the core's own.
        """
        setting, atol = self.setting, 0.01 * rtol * self.sizes * self.fineness
        wanted = Accuracy(rtol, self.longest_step, relative_for_amounts(self.setting, self.y, atol), limits.STEPS, 0)
        wanted = wanted.for_populations(setting)
        confines = {} if self.leaders is None else {"leader": self.leaders, "drift": self.drift}
        job = struct(
            api.Orbit,
            model=setting.code.model,
            c=setting.constants,
            accuracy=wanted.native(),
            t=self.t,
            until=until,
            resumed=self.resumed,
            y=self.y,
            shortfall=self.shortfall,
            onsets=self.onsets,
            live_count=len(self.live),
            live=self.live,
            scale=self.scale,
            **confines,
            **arrays,
        )
        cost = 30 + len(self.y) ** 2 + len(self.live) ** 3 * ("tangents" in arrays)
        self.steps, self.stiff_steps, status = 0, 0, api.RUNNING
        while status == api.RUNNING and self.steps < steps:
            job.steps = min(steps - self.steps, max(1, int(_WORK_AT_ONCE / cost)))
            if "path" in arrays:
                job.path = pointer(arrays["path"][self.steps :])
            status = (by or setting.code.core.stoichc_orbit)(job)
            self.steps += job.progress.steps
            self.stiff_steps += job.progress.stiff_steps
        self.t, self.resumed = job.t, True
        if status not in (0, api.RUNNING):
            raise ComputationError(why_stopped(setting, job.progress, setting.clock_offset))

    def swing(self, summary: Summary) -> float:
        """The widest range of a live state, as a share of its size. A species that is only now absent has all of it."""
        sizes = np.where(self.logged, summary.greatest[self.live], self.scale)
        return float(
            ((summary.greatest - summary.least)[self.live] / sizes).max(initial=len(self.restocked(summary)) > 0)
        )

    def restocked(self, summary: Summary) -> list[int]:
        """The species that are absent now, but not throughout the summary's stretch."""
        return [s.state for s in self.setting.system.species if self.y[s.state] == 0 < summary.greatest[s.state]]

    def path(self, until: float, rtol: float, steps: int) -> Array:
        """Advances, and gives the time and the place after each step."""
        path = np.empty((steps + 1, len(self.live) + 1))
        self.advance(until, rtol, steps, path=path)
        return path[: self.steps + 1]

    def summary(self, until: float, rtol: float, steps: int = limits.STEPS) -> Summary:
        began, rows = self.t, np.zeros((3, 2 * len(self.y) + len(self.setting.system.values)))
        rows[1], rows[2] = np.inf, -np.inf
        self.advance(until, rtol, steps, summary=rows)
        return Summary(rows[0] / (self.t - began), rows[1], rows[2])
