"""One cycle of a branch, and the places where something happens to it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Complexes
from stoichc.analysis.attractors import Orbit, Summary, floquet_exponent
from stoichc.analysis.cycles.family import RTOL, Solution
from stoichc.analysis.structure import pull_rates, quotas_of

_GREATEST_EXPONENT = 700.0


class Point:
    """`exponents` are the logarithms of the multipliers' moduli, largest first, and `size` is the widest swing of a
    state, as a share of its size. A seed that leads only one way has the end that it is `born` at."""

    born: "End | None" = None

    def __init__(self, solution: Solution) -> None:
        family = self.family = solution.family
        self.solution, self.at, self.period = solution, float(solution.z[-1]), family.period(solution.z)
        self.laps, self.summary, orbit = max(family.laps, 1), Summary(*solution.summary), family.orbit
        self.exponents: list[float] = solution.exponents[:, 0].tolist()
        rates = self.summary.mean[-len(orbit.y) :]
        for members in family.absent_linked:
            rates[list(members)] = floquet_exponent(self.start, self.period, members)[0]
            solution.summary[:, quotas_of(orbit.setting, members)] = np.nan
        self.invasion = {members: float(rates[members[0]]) for members in family.absent}
        least, greatest = solution.summary[1:].tolist()
        self.peaks = {members: sum(greatest[state] for state in members) for members in family.present}
        scales = zip(orbit.live.tolist(), orbit.scale.tolist(), strict=True)
        self.size: float = max(((greatest[i] - least[i]) / (s or greatest[i] or 1) for i, s in scales), default=0.0)

    @property
    def others(self) -> Complexes:
        """The multipliers, but the one along the orbit, which a forced cycle does not have."""
        sizes, angles = self.solution.exponents.T
        turns = np.where(angles == np.pi, -1, np.exp(1j * angles))
        return np.asarray(np.exp(np.minimum(sizes, _GREATEST_EXPONENT)) * turns, complex)

    @property
    def multipliers(self) -> Complexes:
        """As a result shows them: without those of conserved totals' pulls, and with the 1 along an unforced orbit."""
        along, others, exponents = self.family.along, self.others.tolist(), list(self.exponents)
        if along.setting.system.totals:
            means = self.summary.mean[: len(along.setting.system.states)]
            for rate in filter(None, pull_rates(along.setting_at(self.at), means)):
                place = int(np.abs(np.array(exponents) + rate * self.period).argmin())
                del others[place], exponents[place]
        if not along.forcing:
            others.insert(sum(exponent > 0 for exponent in exponents), 1)
        return np.array(others, complex)

    @property
    def inner_stability(self) -> str:
        """Among those that are present."""
        excess = self.exponents[0] if self.exponents else -np.inf
        return "neutral" if abs(excess) <= self.solution.doubt else "stable" if excess < 0 else "unstable"

    @property
    def stability(self) -> str:
        is_invaded = any(rate * self.period > self.solution.doubt for rate in self.invasion.values())
        return "unstable" if is_invaded else self.inner_stability

    @cached_property
    def starts(self) -> list[Orbit]:
        """Of the segments, each at its time."""
        family, setting, origin = self.family, self.family.along.setting_at(self.at), self.solution.mesh.origin
        rows, orbits = family.rows(self.solution.z), []
        before = np.cumsum(rows[:, -1]) - rows[:, -1]
        for row, time in zip(rows, (origin + before) * self.period if family.laps else before, strict=True):
            orbits.append(family.orbit.moved_to(row[:-1], setting))
            orbits[-1].t, orbits[-1].resumed = family.orbit.t + float(time), True
            orbits[-1].choose_live()
        return orbits

    def after(self, time: float) -> Orbit:
        """So long after the start, from the segment that holds that time."""
        first = self.family.orbit.t
        time = first + time + self.period * (first + time < self.starts[0].t)
        orbit = [start for start in self.starts if start.t <= time][-1].copy()
        if orbit.t < time:
            orbit.advance(time, RTOL)
        return orbit

    @cached_property
    def start(self) -> Orbit:
        orbit = self.after(0.0)
        orbit.t = self.family.orbit.t
        return orbit

    def is_repeated(self, times: int, within: float) -> bool:
        """Whether it is a shorter cycle, gone round so many times."""
        if self.family.laps % times:
            return False
        return bool(np.abs(self.after(self.period / times).place - self.start.place).max(initial=0) < within)


class Mark(NamedTuple):
    """`kind` is cycle_fold, period_doubling, torus, invasion or branch_point. `chord` is the branch's way there."""

    kind: str
    point: Point
    invader: tuple[int, ...] = ()
    chord: Array | None = None


class End(NamedTuple):
    """`at` is the limit, which may lie a little beyond the last `point`, and is known to within `error`.

    `lost` are the states that reach 0 at an invasion. `rest` is where a cycle lingers as its period grows.
    """

    kind: str
    at: float
    point: Point
    lost: tuple[int, ...] = ()
    rest: Array | None = None
    error: float = 0.0
    is_on_kink: bool = False
