"""What the run at one value of the parameter settles on, with its peaks and its largest Lyapunov exponent.

Rest and cycles are found by Newton's method, as `attractor` finds them. Until it succeeds the run goes on, in stretches
that double in length, and only the last stretch is kept.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Effort, LimitSet, Orbit, classify, peaks_of_cycle, timing_of, typical_sizes
from stoichc.analysis.initial import Init, initial_state
from stoichc.analysis.orbit_diagrams.stretch import Stretch, species_among
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import Periodicity
from stoichc.errors import ComputationError

MANY_STATES = 100
"""With more, Newton's method on a full matrix is too dear."""
# In steps: the search before the first stretch, the least of those after each other, and the first stretch.
_SEARCH, _LATER_SEARCH, _FIRST = 1000, 500, 1000
# How many stretches may have all the peaks that are wanted, before the run is left undecided.
_FULL_STRETCHES = 5
# The steps that one peak is worth waiting for.
_STEPS_FOR_A_PEAK = 1000
# A short run tells whether the model is stiff.
_PROBE_RTOL, _PROBE_STEPS, _FAR = 1e-6, 150, 1e9
# In e-folds a period, an exponent below this is the 0 along the cycle.
_NEUTRAL = 1e-6


class Watched(NamedTuple):
    """A value whose peaks are wanted: `weight` times the sum of these `columns`, of the states and derived values."""

    name: str
    unit: str
    columns: tuple[int, ...]
    weight: float = 1.0


class Motion(NamedTuple):
    """`kind` is equilibrium, cycle, torus, chaos, undecided or failed. `peaks` are by what is watched, in time's order.

    A value that does not swing has its level as its one peak. `peak_count` is the fewest that any other has in one
    period of a cycle. `last` is a time and a state of the run, once it has settled.
    """

    kind: str
    peaks: tuple[Array, ...]
    present: tuple[str, ...] = ()
    exponent: float = np.nan
    error: float = np.nan
    period: float = np.nan
    peak_count: int = 0
    remark: str = ""
    last: tuple[float, Array] | None = None


class Question(NamedTuple):
    """`of_large` finds the attractor of a model with MANY_STATES. `check` raises if the work is to stop."""

    watched: Sequence[Watched]
    peaks: int
    init: Init
    of_large: Callable[[Setting, Init], LimitSet]
    check: Callable[[], None]


def motion_of(setting: Setting, question: Question) -> tuple[Motion, list[str]]:
    """With the notices about its start. Raises a StoichError if the run fails."""
    start, notices = initial_state(setting, question.init)
    timing, of_schedule = timing_of(setting, start)
    with np.errstate(all="ignore"):
        return _settled(setting, start, timing, question), notices + of_schedule


def _settled(setting: Setting, start: Array, timing: Periodicity, question: Question) -> Motion:
    def search(orbit: Orbit, steps: int) -> LimitSet:
        effort = Effort(steps, longest=steps, spectrum=steps, only_regular=True)
        return LimitSet(setting, classify(orbit, timing, effort, start), [])

    is_large = len(start) > MANY_STATES
    found = question.of_large(setting, question.init) if is_large else search(_first(setting, start), _SEARCH)
    orbit, steps, full, way = found.finding.orbit.confined(None), _FIRST, 0, np.zeros(0)
    signals = [one.columns for one in question.watched]
    while not _is_final(found):
        orbit.choose_live()
        if is_first := len(way) != len(orbit.live):
            # Less of everything keeps every budget.
            way = -np.sqrt(1.0 + np.arange(len(orbit.live)))
            way /= np.linalg.norm(way)
        stretch = Stretch(orbit, signals, way, steps, question.peaks, timing, question.check)
        is_full = question.peaks <= stretch.fewest < np.inf or steps >= _STEPS_FOR_A_PEAK * question.peaks
        full += is_full and not is_first
        if full and stretch.is_chaotic:
            return _as_seen("chaos", orbit, stretch, question)
        is_hopeful = not is_large and (stretch.period or not (is_first or stretch.is_parting))
        if is_hopeful and _is_final(found := search(orbit.copy(), max(_LATER_SEARCH, steps // 16))):
            break
        if stretch.period and not is_first:
            return _closed(orbit, stretch, timing.period != 0, question)
        if full >= _FULL_STRETCHES or (full > 1 and stretch.is_on_torus):
            kind = "torus" if stretch.is_on_torus else "undecided"
            remark = found.finding.remark * (kind == "undecided")
            return _as_seen(kind, orbit, stretch, question)._replace(remark=remark)
        wanted = 1.1 * steps * question.peaks / stretch.fewest
        steps = int(2 * steps if is_full or not wanted else np.clip(wanted, 1.3 * steps, 16 * steps))
    if found.finding.unbounded:
        raise ComputationError(f"the run never settles: {found.finding.remark}")
    return _regular(found, start, question)


def _first(setting: Setting, start: Array) -> Orbit:
    """The variational equations are slow to follow a stiff cycle, and its largest exponent is 0 without them."""
    orbit = Orbit(setting, start, typical_sizes(start))
    if setting.is_autonomous:
        probe = orbit.copy()
        with suppress(ComputationError):
            probe.advance(orbit.far_ahead(_FAR), _PROBE_RTOL, _PROBE_STEPS)
        orbit.is_rough = 2 * probe.stiff_steps > probe.steps
    return orbit


def _is_final(found: LimitSet) -> bool:
    return bool(found.kind == "equilibrium" or found.period or found.finding.unbounded)


def _lap(orbit: Orbit, period: float, levels: list[Array], question: Question) -> tuple[tuple[Array, ...], int]:
    """The peaks of one period, or else the levels; and the fewest that any has."""
    watch = peaks_of_cycle(orbit, period, [one.columns for one in question.watched])
    found = zip(question.watched, watch.peaks(), levels, strict=True)
    peaks = tuple(one.weight * (own[:, 1] if len(own) else level) for one, own, level in found)
    return peaks, min((int(count) for count in watch.counts if count), default=0)


def _regular(found: LimitSet, start: Array, question: Question) -> Motion:
    """A species that has died out dwindles at its invasion rate, which is an exponent of the run too."""
    period, watched, setting = found.period, question.watched, found.setting
    levels = [np.array([found.finding.summary.mean[list(one.columns)].sum()]) for one in watched]
    peaks, count = tuple(one.weight * level for one, level in zip(watched, levels, strict=True)), 0
    if period:
        peaks, count = _lap(found.finding.orbit, period, levels, question)
    lost = [name for name in species_among(setting, start > 0) if name in found.invasion]
    exponents = [
        *zip(found.lyapunov.tolist(), found.lyapunov_error.tolist(), strict=True),
        *((found.invasion[name], found.invasion_error[name]) for name in lost),
    ]
    exponent, error = max((pair for pair in exponents if not np.isnan(pair[0])), default=(np.nan, np.nan))
    if period and (setting.is_autonomous or abs(exponent) * period < _NEUTRAL):
        exponent = error = 0.0
    kind = "cycle" if period else "equilibrium"
    last = found.finding.orbit.t, found.y
    return Motion(kind, peaks, found.present, exponent, error, period or np.nan, count, found.finding.remark, last)


def _as_seen(kind: str, orbit: Orbit, stretch: Stretch, question: Question) -> Motion:
    """A value that has no peaks and is not level is still on its way, and has nothing to show."""
    peaks = []
    for one in question.watched:
        own = stretch.peaks[one.columns][-question.peaks :, 1]
        peaks.append(one.weight * (own if len(own) else stretch.level(one.columns)))
    return Motion(kind, tuple(peaks), stretch.present, *stretch.exponent, last=(orbit.t, orbit.state))


def _closed(orbit: Orbit, stretch: Stretch, is_forced: bool, question: Question) -> Motion:
    """A cycle that the run has closed by itself. Newton's method can miss one that is long and strongly sheared."""
    peaks, count = _lap(orbit, stretch.period, [stretch.level(one.columns) for one in question.watched], question)
    exponent = stretch.exponent if is_forced else (0.0, 0.0)
    return Motion("cycle", peaks, stretch.present, *exponent, stretch.period, count, last=(orbit.t, orbit.state))
