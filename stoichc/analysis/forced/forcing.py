"""A model that repeats in time, over a range of its parameters: its period, and the phase at which laps begin."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Orbit, typical_sizes
from stoichc.analysis.equilibria import check_parameters
from stoichc.analysis.initial import initial_state
from stoichc.analysis.maps import stretched
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import pulse_notices, reduced
from stoichc.analysis.trajectories import Periodicity, check_schedule, periodicity_of
from stoichc.errors import ComputationError, InputError

Place = tuple[float, ...]
"""A value for each parameter that varies."""

NOT_PROVED = "forced cycles are found by runs and invasions, so one that none of those leads to is missed"
_MOST_STATES, _MOST_SPECIES = 30, 10
# Shares of a range that are no round numbers, at which no term vanishes and no two periods fit by chance.
_SHARES = ((0.381966, 0.569840), (0.043689, 0.956311), (0.961940, 0.754878), (0.682328, 0.038060))
# Over so many times the steps of a run, the explicit variational equations are held back by stiffness.
_STIFF = 20


def why_forced_is_long(setting: Setting) -> str | None:
    """What the model has too many of, to follow the cycles of all its communities."""
    states, species = len(setting.system.states), len(setting.system.species) - len(setting.excluded)
    return f"{states:,} states" if states > _MOST_STATES else f"{species} species" if species > _MOST_SPECIES else None


def require_periodic(setting: Setting, what: str) -> Periodicity:
    ways = "try `--from-run` (`from_run=True`), `attractor` or `sweep`"
    for table in (one for one in setting.system.forcings if one.covers[1] < math.inf):
        raise InputError(
            f"{what} need a model that does not depend on time or is periodic, and `{table.name}` ends with "
            f"{table.file}; add `repeat PERIOD` to the forcing, or try `sweep`"
        )
    check_schedule(setting, math.inf)
    sizes = typical_sizes(initial_state(setting)[0])
    found = periodicity_of(setting, sizes * np.linspace(0.9, 0.97, len(sizes)))
    if found.period:
        return found
    if found.period is None:
        cause = "never repeats itself: it has a trend, or periods with no common multiple"
    elif setting.program.timed:
        cause = "reads the time, but with these values nothing in it repeats"
    else:
        cause = "has events, but none with `every`"
    raise InputError(f"{what} need a model that does not depend on time or is periodic, and this one {cause}; {ways}")


class Forced:
    """`places` has the elements of each parameter that varies, and `ranges` its ends. Every lap begins at `phase`.

    `tallies` are the states that nothing depends on and that never come round, such as a total catch.
    """

    def __init__(
        self, setting: Setting, names: Sequence[str], ranges: Sequence[tuple[float, float]], what: str
    ) -> None:
        self._arguments, self._what = (setting, names, ranges, what), what
        self.names, self.places = list(names), [setting.parameter_places(name) for name in names]
        self.setting = setting
        corners = list(itertools.product(*ranges))
        for corner in corners:
            check_parameters(self.at(corner))
        samples = [
            tuple(low + share * (high - low) for (low, high), share in zip(ranges, shares, strict=False))
            for shares in _SHARES
        ]
        timings = [require_periodic(self.at(place), what) for place in samples]
        self.notices = [n for corner in corners for n in check_schedule(self.at(corner), math.inf)]
        self.setting = reduced(setting, [element for own in self.places for element in own])
        self.notices += pulse_notices(self.at(samples[0]))
        self._law = _power_law(samples, [timing.period or 0 for timing in timings])
        for corner in corners if self._law else ():
            if not 0 < self.period(corner) < math.inf:
                raise InputError(f"the forcing has no period at {self.words(corner)}; take a range without that value")
        self.sizes = typical_sizes(np.max([np.abs(initial_state(self.at(place))[0]) for place in samples], axis=0))
        self.tallies: tuple[int, ...] = ()
        self.is_stiff = False
        self.phase = self._earliest_phase([*samples, *corners], max(timing.settled for timing in timings))
        self._try_a_lap(samples)

    def __reduce__(self) -> tuple[object, ...]:
        return Forced, self._arguments

    def at(self, place: Place) -> Setting:
        pairs = zip(self.places, place, strict=True)
        return self.setting.with_overrides({element: float(value) for own, value in pairs for element in own})

    def words(self, place: Place) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in zip(self.names, place, strict=True))

    def period(self, place: Place) -> float:
        if self._law is None:
            return require_periodic(self.at(place), self._what).period or 0.0
        return _product(place, *self._law)

    def orbit(self, setting: Setting, y: Array) -> Orbit:
        """At the beginning of a lap."""
        orbit = Orbit(setting, y, self.sizes, self.phase, resumed=True)
        orbit.aside, orbit.is_rough = self.tallies, self.is_stiff
        if self.tallies:
            orbit.choose_live()
        return orbit

    def first_orbit(self, place: Place) -> Orbit:
        """The run from the initial state, once it has come to the beginning of a lap."""
        setting, period = self.at(place), self.period(place)
        run = Orbit(setting, initial_state(setting)[0], self.sizes)
        run.advance(self.phase + period * max(math.ceil((run.t - self.phase) / period), 0), 1e-8)
        orbit = self.orbit(setting, run.y)
        orbit.shortfall = run.shortfall
        return orbit

    def _probe(self, place: Place) -> Orbit:
        """With a little of all that starts at 0, so that every term counts."""
        setting = self.at(place)
        y = initial_state(setting)[0]
        left_out = [state in setting.excluded for state in range(len(y))]
        return Orbit(setting, np.where((y != 0) | left_out, y, 1e-6 * self.sizes), self.sizes, resumed=True)

    def _earliest_phase(self, places: list[Place], settled: float) -> float:
        """Where the period varies, a later phase would be crossed by events, and the cycle's start would jump."""
        firsts = [event.first for event in self.setting.system.events if event.first is not None]
        times = {float(time) for place in places for time in self.at(place).evaluate(firsts)}

        def repeats_from(phase: float, place: Place) -> bool:
            period, runs = self.period(place), [self._probe(place), self._probe(place)]
            later = phase + period * max(math.ceil((settled - phase) / period) + 1, 1)
            try:
                for run, begun in zip(runs, (phase, later), strict=True):
                    run.t = begun
                    run.advance(begun + period, 1e-10, 100_000)
            except ComputationError:
                return True
            return bool(np.allclose(runs[0].y, runs[1].y, 1e-5, 1e-9 * self.sizes))

        # A first lap that repeats says nothing of a change that comes later, but before the forcing has settled.
        once = [e.first for e in self.setting.system.events if e.first is not None and e.period is None]
        if once or settled > self.setting.clock_start + 1.001 * max(map(self.period, places)) + max(times, default=0):
            return max([settled, *times])
        phases = sorted({self.setting.clock_start, *(time for time in times if time > self.setting.clock_start)})
        fitting = (phase for phase in phases if all(repeats_from(phase, place) for place in places))
        return next(fitting, max([settled, *times]))

    def _try_a_lap(self, places: list[Place]) -> None:
        tallies = {i for i, state in enumerate(self.setting.system.states) if state.kind == "state"}
        for place in places:
            start, period = self._probe(place), self.period(place)
            start.t, start.is_rough = self.phase, self.is_stiff
            try:
                plain = start.copy()
                plain.advance(start.t + period, 1e-8, 100_000)
                end, monodromy = stretched(start, period, 1e-8)
            except ComputationError:
                tallies.clear()
                continue
            self.is_stiff |= end.steps > _STIFF * plain.steps + 100
            is_own = np.abs(monodromy - np.eye(len(monodromy))).max(axis=0, initial=0) < 1e-9
            tallies &= set(start.live[is_own & (end.place != start.place)].tolist())
        self.tallies = tuple(sorted(tallies))


def _product(place: Place, factor: float, powers: tuple[int, ...]) -> float:
    for value, power in zip(place, powers, strict=True):
        factor = factor * abs(value) if power > 0 else (factor / abs(value) if value else math.inf) if power else factor
    return factor


def _power_law(places: list[Place], periods: list[float]) -> tuple[float, tuple[int, ...]] | None:
    """Nearly always the period is fixed, or is in proportion to a parameter, or to its inverse."""
    for powers in itertools.product((0, 1, -1), repeat=len(places[0])):
        if 0 < (unit := _product(places[0], 1.0, powers)) < math.inf:
            # Rounded, so that a period which is a parameter is exactly that, and laps end exactly on its events.
            factor = periods[0] / unit
            factor = round(factor, 6) if abs(factor - round(factor, 6)) < 1e-14 * factor else factor
            if np.allclose([_product(place, factor, powers) for place in places], periods, 1e-11, 0):
                return factor, powers
    return None
