"""The cycle that a run nears: which periods its returns suggest, and which of them closes."""

from collections.abc import Iterator

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import shooting
from stoichc.analysis.attractors.finding import Finding
from stoichc.analysis.attractors.lyapunov import FAINT, cycle_exponents
from stoichc.analysis.attractors.orbit import PATH_RTOL, Orbit
from stoichc.analysis.structure import pulses_of
from stoichc.analysis.trajectories import Periodicity
from stoichc.errors import ComputationError

_LONGEST_SUBHARMONIC, _MOST_PERIODS = 32, 4
_STEPS_TO_CHOOSE_FROM, _MOST_RETURNS = 8, 64
_SMALL_SWING, _UNCLOSED = 0.01, 1e-4
# A lap has all but closed if its gap is this share of its swing.
_CLOSED = 1e-3


def returns(path: Array, heading: Array, within: float) -> Iterator[float]:
    """How long before its end a path crossed the same place the same way; the latest first.

    Only a return that is much nearer than all the later ones is given.
    """
    times, offsets = path[:, 0], path[:, 1:] - path[-1, 1:]
    ahead = offsets @ heading
    best = within
    for row in np.flatnonzero((ahead[:-2] < 0) & (ahead[1:-1] >= 0))[: -_MOST_RETURNS - 1 : -1].tolist():
        share = ahead[row] / (ahead[row] - ahead[row + 1])
        chord = offsets[row + 1] - offsets[row]
        # A chord cuts the corner, by up to a fraction of its own length.
        miss = max(float(np.abs(offsets[row] + share * chord).max() - 0.1 * np.abs(chord).max()), 0.0)
        if miss <= best:
            best = miss / 2
            yield float(times[-1] - (times[row] + share * (times[row + 1] - times[row])))
        if miss == 0:
            return


def _periods(orbit: Orbit, path: Array, periodicity: Periodicity, reach: float) -> list[float]:
    if periodicity.period == 0:
        return list(returns(path, orbit.velocity(), reach))
    probe, periods, best = orbit.copy(), [], reach
    for count in range(1, _LONGEST_SUBHARMONIC + 1 if periodicity.period else 0):
        probe.advance(orbit.t + count * (periodicity.period or 0), PATH_RTOL)
        if (miss := np.abs(probe.place - orbit.place).max(initial=0)) < best:
            periods.append(probe.t - orbit.t)
            best = miss / 4
        if miss < 1e-6 or probe.steps * count > 10 * len(path):
            break
    return periods


def cycle_through(orbit: Orbit, path: Array, periodicity: Periodicity) -> Finding | None:
    """The cycle, if it is not unstable, by the end of a path that the `orbit` has just taken."""
    forced, extent = periodicity.period != 0, float(np.ptp(path[len(path) // 2 :, 1:], axis=0).max(initial=0))
    reach = 0.02 * min(extent, 1.0) if not forced else 0.02
    if not forced and (not len(orbit.live) or extent < 1e-6):
        return None
    still_swings = forced or np.ptp(path[len(path) * 7 // 8 :, 1:], axis=0).max() > 0.1 * min(extent, 1.0)
    if orbit.is_relayed:  # by now, other states may hold the population than at the start of the path
        orbit = orbit.confined(orbit.leaders)
    periods = _periods(orbit, path, periodicity, reach)[:_MOST_PERIODS]
    for period in periods:  # grows on the way
        is_plain = still_swings and not orbit.is_dear
        if not (is_plain or _is_worth_shooting(orbit, period, None if forced else min(extent, 1.0))):
            continue
        cycle = shooting.refine(_between_jumps(orbit, period), period, forced, reach)
        if cycle is None:
            continue
        if cycle.stability == "unstable":
            # Just past a doubling, the two halves of a lap lie closer together than a path's steps can show.
            if not forced and period == periods[-1] and len(periods) <= _MOST_PERIODS and cycle.others.real.min() < -1:
                periods.append(2 * cycle.period)
            continue
        # Small swings that shrink slowly close within the tolerance, but not with a multiplier of 1.
        if extent < _SMALL_SWING and cycle.doubt > _UNCLOSED:
            continue
        summary = cycle.start.copy().summary(cycle.start.t + cycle.period, shooting.RTOL)
        if orbit.swing(summary) < (1e-9 if forced else 0.3 * min(extent, 1.0)):
            continue
        cycle = _shortest(cycle, forced, periodicity)
        exponents, errors = cycle_exponents(cycle)
        # What is too small for the monodromy matrix to show is known from its exponent.
        faint = np.abs(cycle.multipliers) < FAINT
        cycle.multipliers[faint] = np.exp(
            exponents * cycle.period + 1j * np.angle(cycle.multipliers) * (np.abs(cycle.multipliers) > 1e-10)
        )[faint]
        rates = summary.mean[-len(orbit.y) :]
        rates[np.abs(rates) * cycle.period < 1e-8] = 0
        if count := len(cycle.start.restocked(summary)):  # each starts afresh, whatever it was
            cycle = cycle._replace(multipliers=np.pad(cycle.multipliers, (0, count)))
            exponents, errors = np.append(exponents, [-np.inf] * count), np.pad(errors, (0, count))
        if cycle.stability == "neutral":
            remark = (
                "the orbit is closed but neutral, as around a centre: it attracts nothing, and the start sets its size"
            )
            return Finding("undecided", cycle.start, summary, exponents, errors, cycle=cycle, remark=remark)
        return Finding("cycle", cycle.start, summary, exponents, errors, cycle=cycle)
    return None


def _is_worth_shooting(orbit: Orbit, period: float, extent: float | None) -> bool:
    """A run that has come to rest returns to where it is after any time. And with many states a shot costs as much as
    a hundred laps, so the run must have all but closed by itself. A forced one has no `extent`."""
    end, is_dear = orbit.copy(), orbit.is_dear
    try:
        swing = orbit.swing(end.summary(orbit.t + period, PATH_RTOL))
        if swing <= 0.1 * (extent or 0):
            return False
        # The period is only a guess, so the lap is ended where it passes nearest to its start.
        for _ in range(3 * (is_dear and extent is not None)):
            velocity = end.velocity()
            period -= float(
                np.clip((end.place - orbit.place) @ velocity / (velocity @ velocity), -0.1 * period, 0.1 * period)
            )
            end = orbit.copy()
            end.advance(orbit.t + period, PATH_RTOL)
    except ComputationError:
        return False
    return not is_dear or bool(np.abs(end.place - orbit.place).max() <= _CLOSED * swing)


def _between_jumps(orbit: Orbit, period: float) -> Orbit:
    """A stretch often ends just on a jump, which a lap from there would then cross twice or not at all."""
    if not orbit.setting.program.surfaces:
        return orbit
    times, moved = orbit.copy().path(orbit.t + period / 4, PATH_RTOL, _STEPS_TO_CHOOSE_FROM)[:, 0], orbit.copy()
    longest = int(np.diff(times).argmax())
    moved.advance((times[longest] + times[longest + 1]) / 2, PATH_RTOL)
    return moved.confined(moved.leaders) if pulses_of(orbit.setting).fed else moved


def _shortest(cycle: shooting.Cycle, forced: bool, periodicity: Periodicity) -> shooting.Cycle:
    """A cycle can be found several times over, as when it is approached from alternate sides."""
    for laps in (2, 3, 5, 7):
        if forced and round(cycle.period / (periodicity.period or 1)) % laps:
            continue
        if shooting.is_repeated(cycle, laps) and (
            shorter := shooting.refine(cycle.start, cycle.period / laps, forced, 1e-3)
        ):
            return _shortest(shorter, forced, periodicity)
    return cycle
