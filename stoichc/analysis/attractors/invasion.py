"""The invasion rates of absent linked populations: how fast a trace of each grows along an attractor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis.arrays import Array, marked
from stoichc.analysis.attractors.finding import Finding
from stoichc.analysis.attractors.lyapunov import block_means
from stoichc.analysis.attractors.orbit import Orbit, Summary
from stoichc.analysis.equilibria import rare_growth
from stoichc.analysis.pointwise import NOISE, as_run
from stoichc.analysis.structure import pulses_of, quotas_of
from stoichc.analysis.trajectories import Periodicity

_LEAST_SHARE, _RUN_RTOL = 1e-25, 1e-7
_MOST_LAPS, _BLOCKS = 200, 20
# In so many steps, a trace moves by a few dozen e-folds at most.
_LEG_STEPS = 50


class _Grain(NamedTuple):
    """A trace is put back to its `size` after each leg, in which it should move by about a `stride` of e-folds.

    Its error is relative down to the `floor`, and its growth over a lap is known to `settled` e-folds.
    """

    size: float
    floor: float
    stride: float
    rtol: float
    settled: float


_FINE = _Grain(1e-80, 1e-130, np.inf, 1e-11, 1e-9)
# For a supply such as 1 - exp(-A), in which a finer trace would be lost.
_COARSE = _Grain(1e-7, 1e-7, 0.5, 1e-8, 1e-5)
# The same in an event, where no step of the integrator has to bear the round-off.
_PULSED = _Grain(1e-7, 1e-9, 0.5, 1e-10, 1e-7)


class _Trace:
    """A trace of one population, carried along an orbit. Its `values` are the members' shares and then the quotas."""

    def __init__(self, orbit: Orbit, members: Sequence[int]) -> None:
        setting, pulses = orbit.setting, pulses_of(orbit.setting)
        self._members, self.states = list(members), [*members, *quotas_of(setting, members)]
        alive, linkage = [state for state in orbit.stocked if orbit.state[state] > 0], pulses.linkage
        self._supplied = sorted(linkage.reached([*alive, *members]) - linkage.reached(alive) - set(members))
        own = marked([*self.states, *self._supplied], len(orbit.y))
        self._start = orbit.confined(
            None if orbit.leaders is None else np.where(own, np.arange(len(own)), orbit.leaders)
        )
        cancelling = [state for state in members if linkage.cancels(state)]
        is_pulsed = all(setting.system.states[state].per_capita for state in cancelling)
        self.grain = _FINE if not cancelling else _PULSED if is_pulsed else _COARSE
        self._size = self.grain.size * float(orbit.sizes[self._members].max())
        self._start.fineness = np.where(marked(members, len(own)), self.grain.floor, orbit.fineness)
        self.even = np.append(
            np.ones(len(members)), np.where(orbit.y > 0, orbit.y, orbit.sizes)[self.states[len(members) :]]
        )

    def placed(self, values: Array) -> Orbit:
        orbit = self._start.copy()
        orbit.y[self.states], orbit.y[self._supplied] = values, self._size
        orbit.y[self._members] *= self._size
        return orbit

    def carry(self, orbit: Orbit, until: float, rtol: float, steps: int = limits.STEPS) -> float:
        """Advances the orbit, and gives the trace's growth in e-folds."""
        speed = np.abs(np.nan_to_num(np.diag(orbit.seen().jacobian)[self._members])).max()
        growth, span = 0.0, self.grain.stride / float(speed or 1)
        while steps > 0 and orbit.t < until:
            before = orbit.y[self._members].max()
            orbit.advance(min(until, orbit.t + span), rtol, _LEG_STEPS)
            if not (after := orbit.y[self._members].max()) > 0:
                return -np.inf
            growth, steps = growth + np.log(after / before), steps - max(orbit.steps, 1)
            span *= 1.5 if abs(np.log(after / before)) < self.grain.stride else 0.5
            orbit.y[self._members] = np.maximum(orbit.y[self._members] / after, _LEAST_SHARE) * self._size
            orbit.y[self._supplied] = np.minimum(orbit.y[self._supplied], self._size)
        return float(growth)

    def lap(self, values: Array, period: float) -> tuple[float, Array]:
        """The growth in e-folds, and the values at the end. The largest share is 1 at both ends."""
        orbit = self.placed(values)
        growth, ends = self.carry(orbit, orbit.t + period, self.grain.rtol), orbit.y[self.states]
        ends[: len(self._members)] /= self._size
        return growth, ends


def floquet_exponent(orbit: Orbit, period: float, members: Sequence[int]) -> tuple[float, float]:
    """Of a population that is absent from a cycle, with its error.

    Laps are repeated until the composition and the quotas come round. With no quotas, the leading eigenvector of the
    monodromy matrix is the composition already, unless the slopes are not linear.
    """
    members = [*members, *pulses_of(orbit.setting).stores_of(members)]
    trace = _Trace(orbit, members)
    values, growths, settled = trace.even, [], trace.grain.settled
    if len(trace.states) == len(members):
        starts = 0.1 + 0.9 * np.eye(len(members))
        gains, ends = (np.array(part) for part in zip(*(trace.lap(start, period) for start in starts), strict=True))
        if gains.max() == -np.inf:
            return -np.inf, 0.0
        multipliers, vectors = np.linalg.eig(np.linalg.solve(starts, ends * np.exp(gains - gains.max())[:, None]).T)
        shares = np.abs(vectors[:, np.abs(multipliers).argmax()])
        values = np.maximum(shares / shares.max(), _LEAST_SHARE)
        growths.append(gains.max() + np.log(np.abs(multipliers).max()))
    for _ in range(_MOST_LAPS):
        growth, ends = trace.lap(values, period)
        if growth == -np.inf:
            return growth, 0.0
        is_round, values = np.allclose(ends, values, 1e3 * settled, 1e-12 * trace.even), ends
        growths.append(growth)
        if len(growths) > 1 and abs(growths[-1] - growths[-2]) < settled * (1 + abs(growth)) and is_round:
            return growth * (abs(growth) > 10 * settled) / period, settled / period * (trace.grain is not _FINE)
    late = np.array(growths[-_MOST_LAPS // 2 :])
    return float(late[-_BLOCKS:].mean()) / period, float(np.ptp(late)) / period


def _lyapunov_exponent(orbit: Orbit, members: Sequence[int], steps: int) -> tuple[float, float]:
    members = [*members, *pulses_of(orbit.setting).stores_of(members)]
    trace = _Trace(orbit, members)
    probe, growths, times = trace.placed(trace.even), [], []
    for _ in range(_BLOCKS + 1):
        began = probe.t
        growths.append(trace.carry(probe, probe.far_ahead(1e6), _RUN_RTOL, steps // _BLOCKS))
        times.append(probe.t - began)
        if growths[-1] == -np.inf:
            return -np.inf, 0.0
    # The first block only lets the composition settle.
    rate, error = block_means(np.array(growths[1:])[:, None], np.array(times[1:]))
    return float(rate[0]), float(error[0])


def with_linked_rates(found: Finding, periodicity: Periodicity, steps: int) -> Finding:
    """Puts each absent population's rate among the mean rates, under each member. A run that never repeats gets so
    many `steps`. Such a population's quotas are known only at an equilibrium."""
    orbit, size = found.orbit, len(found.orbit.y)
    absent = set(np.flatnonzero(~(found.summary.greatest[:size] > 0) & (orbit.y == 0)).tolist()) - found.measured
    if not (populations := pulses_of(orbit.setting).among(absent)):
        return found
    rows, errors, orbit = np.array(found.summary), np.zeros(size) + found.invasion_error, orbit.copy()
    period = found.cycle.period if found.cycle else periodicity.period if found.kind == "equilibrium" else None
    for members in populations:
        quotas = quotas_of(orbit.setting, members)
        rows[:, quotas] = np.nan
        if period == 0:
            guess = np.where(marked(quotas, size), orbit.sizes, orbit.y)
            rare = rare_growth(orbit.setting, guess, members, as_run(orbit.setting, orbit.t, orbit.y)[1])
            rate = 0.0 if abs(rare.rate) <= 1e3 * NOISE * rare.size else rare.rate
            error = 0.0 if rare.is_steady else np.inf
            if rare.is_at_rest:
                orbit.y = rare.with_quotas(orbit.setting, orbit.y)
                rows[:, quotas] = orbit.y[quotas]
        else:
            rate, error = (
                floquet_exponent(orbit, period, members) if period else _lyapunov_exponent(orbit, members, steps)
            )
        rows[0, -size:][list(members)], errors[list(members)] = rate, error
    measured = found.measured.union(*populations)
    return found._replace(orbit=orbit, summary=Summary(*rows), invasion_error=errors, measured=measured)
