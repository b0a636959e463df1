"""A cycle in one cell of a map, closed from that of a neighbour, with all that decides whether it is an outcome.

The equations are those of attractors/shooting.py. Here the guess is far off, and there are thousands of cells, so the
steps are damped, the tolerance is looser, and any cycle that they lead to will do.
"""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Complexes
from stoichc.analysis.attractors import Orbit, Summary, closing_equations, floquet_exponent, multipliers_across
from stoichc.analysis.structure import linkage_of, pulses_of, quotas_of
from stoichc.errors import ComputationError

RTOL = 1e-8
# Per lap, growth that is smaller than this is none.
NEUTRAL = 1e-6
_MOST_SHOTS, _MOST_STEPS, _LONGEST_MOVE = 24, 100_000, 1.5
# A last move this short leaves an error of its square. Multipliers that are near 1 need the shorter one.
_NEAR, _VERY_NEAR, _DELICATE, _CLOSED = 2e-3, 1e-6, 0.03, 2e-5
_TRACE, _NUDGE = 1e-150, 1e-4


class Lap(NamedTuple):
    """Once round a cycle. `others` are its multipliers, without the 1 along one that is not forced.

    `invasion` has the rate of each absent species or linked population, by its states.
    """

    start: Orbit
    period: float
    monodromy: Array
    others: Complexes
    summary: Summary
    invasion: dict[tuple[int, ...], float]

    @property
    def inner_growth(self) -> float:
        """Of a disturbance of those present, in e-folds a lap."""
        return float(np.log(np.abs(self.others).max(initial=1e-300)))

    @property
    def growth(self) -> float:
        """The same, of invaders too. It passes 0 where the cycle ceases to be an outcome."""
        return max([self.inner_growth, *(rate * self.period for rate in self.invasion.values())])


def stretched(start: Orbit, span: float, rtol: float) -> tuple[Orbit, Array]:
    """The end of a stretch, and its derivatives by the start. Those of a stiff model come from differences."""
    end, tangents = start.copy(), np.eye(len(start.live))
    if not start.is_rough:
        end.advance(start.t + span, rtol, _MOST_STEPS, tangents=tangents)
        return end, tangents
    ends = [start.moved_to(start.place + nudge) for nudge in (0, *(_NUDGE * tangents))]
    for end in ends:
        end.advance(start.t + span, 0.01 * rtol, _MOST_STEPS)
    return ends[0], np.reshape([end.place - ends[0].place for end in ends[1:]], tangents.shape).T / _NUDGE


def close(start: Orbit, period: float, forced: bool) -> Lap | None:
    """By Newton's method, stable or not. None if that does not converge."""
    try:
        return _close(start, period, forced)
    except (ComputationError, np.linalg.LinAlgError):
        return None


def _close(start: Orbit, period: float, forced: bool) -> Lap | None:
    size, last, stalls = len(start.live), np.inf, 0
    absent = [one.state for one in start.setting.system.species if not (start.y[one.state] or one.state in start.live)]
    groups = (np.flatnonzero(np.isin(start.live, group)) for group in linkage_of(start.setting).groups)
    linked = [members for members in groups if len(members)]
    if (pulses := pulses_of(start.setting)).stores:
        groups = (np.flatnonzero(np.isin(start.live, group)) for group in pulses.linkage.groups)
        linked += [members for members in groups if len(members) and not start.logged[members].any()]
    for _ in range(_MOST_SHOTS):
        (end, monodromy), place = stretched(start, period, RTOL), start.place
        gap, units = end.place - place, np.where(start.logged, 1.0, np.maximum(np.abs(place), 1.0))
        # A linked population is no logarithm, and must not seem to converge by coming to 0.
        for members in linked:
            units[members] = place[members].max()
        is_stocked = end.y[absent].any()
        if is_stocked or end.t < start.t + period or not np.isfinite(monodromy.sum() + gap.sum()) or (units <= 0).any():
            return None
        velocity = None if forced else end.velocity()
        matrix, residual = closing_equations(monodromy, gap, velocity, period)
        others = multipliers_across(monodromy, velocity)
        # Along a continuum, as of identical species, there is nowhere to go.
        is_singular = np.abs(others - 1).min(initial=1) < NEUTRAL
        move = np.linalg.lstsq(matrix, residual, NEUTRAL)[0] if is_singular else np.linalg.solve(matrix, residual)
        length = float(np.abs(np.append(move[:size] / units, move[size:])).max(initial=0))
        move *= min(1.0, _LONGEST_MOVE / (length or 1))
        start, period = start.moved_to(place + move[:size]), period * float(np.exp(move[size:].sum()))
        is_delicate = (np.abs(np.abs(others) - 1) < _DELICATE).any()
        if length < (_VERY_NEAR if is_delicate else _NEAR) or (np.abs(gap) < 0.1 * RTOL * units).all():
            end = start.copy()
            summary = end.summary(start.t + period, RTOL, _MOST_STEPS)
            if (np.abs(end.place - start.place) < _CLOSED * units).all():
                # A species on its way out changes by the same factor in each lap, however rare it is.
                if length > 0.1:
                    return None
                return Lap(start, period, monodromy, others, summary, invasion_rates(start, period, summary))
        stalls, last = stalls + (length > 0.8 * last), length
        if stalls > 2:
            return None
    return None


def invasion_rates(start: Orbit, span: float, summary: Summary) -> dict[tuple[int, ...], float]:
    """Over a stretch, which `summary` is of. What events do to a species, as a harvest, is measured on a trace,
    and so is a rate that is 0/0 without one."""
    setting, size = start.setting, len(start.y)
    absent = set(np.flatnonzero(~(summary.greatest[:size] > 0) & (start.y == 0)).tolist()) - setting.excluded
    means, states, events = summary.mean[-size:], setting.system.states, setting.system.events
    pulses = pulses_of(setting)
    alone = sorted(absent.difference(pulses.linkage.group_of))
    rates: dict[tuple[int, ...], float] = {(i,): float(means[i]) for i in alone if states[i].per_capita}
    for (state,) in rates:
        if np.isnan(means[state]) or any(state in event.changes for event in events):
            rates[state,] = _growth_of_trace(start, span, state)
    for members in pulses.among(absent) if absent else ():
        rates[members] = floquet_exponent(start, span, members)[0]
        for row in summary:
            row[quotas_of(setting, members)] = np.nan
    return rates


def _growth_of_trace(start: Orbit, span: float, state: int) -> float:
    probe = start.copy()
    probe.y[state] = _TRACE
    try:
        probe.advance(start.t + span, RTOL, _MOST_STEPS)
    except ComputationError:  # not even a trace can live, as with a total of 0
        return -np.inf
    return float(np.log(probe.y[state] / _TRACE) - probe.shortfall[state]) / (probe.t - start.t or span)
