"""What a forced run settles on, seen once in each lap: a cycle, a torus or chaos; and where invasions lead."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Orbit, Summary
from stoichc.analysis.forced.forcing import Forced, Place
from stoichc.analysis.forced.settled import Settled, alive_on, of_lap
from stoichc.analysis.initial import initial_state
from stoichc.analysis.maps import NEUTRAL, Lap, close, invasion_rates, stretched
from stoichc.analysis.structure import pulses_of, quotas_of
from stoichc.errors import ComputationError, StoichError

_RTOL, _MOST_STEPS = 1e-6, 200_000
# The lengths of a run's stretches, in laps. Chaos may be named after the third, and a torus after the fifth.
_STRETCHES, _CHAOS_FROM, _TORUS_FROM = (4, 12, 32, 48, 96, 192, 384), 2, 4
_LONGEST_CYCLE, _BLOCKS = 96, 12
# In e-folds: what each half of a chaotic run must stretch by, and what a torus may.
_CHAOTIC, _FLAT = 5.0, 2.0
_RETURN, _BESIDE, _KICK = 0.05, 0.3, 0.1
# A species that has fallen by so many e-folds may be on its way out. An invader starts at this share of its size.
_FALLEN, _SEED = 2.0, 1e-3
_MOST_INVASIONS, _MOST_COMMUNITIES = 12, 200


class _Stretch(NamedTuple):
    """A row for each lap: the place at its end, its means and extremes, and how far it stretches a disturbance."""

    start: Orbit
    places: Array
    summaries: Array
    stretches: Array


class Runs:
    """At one place."""

    def __init__(self, forced: Forced, place: Place) -> None:
        self.forced, self.place = forced, place
        self.setting, self.period = forced.at(place), forced.period(place)

    def carried(self, found: Settled, before: Settled | None = None) -> Settled | None:
        """A cycle from nearby, stable or not. `before` is the same one, as far again beyond that."""
        start = found.orbit.copy(self.setting)
        if before is not None and np.array_equal(before.orbit.live, start.live):
            move = start.place - before.orbit.place
            start = start.moved_to(start.place + move) if np.abs(move).max(initial=0) < 1 else start
        lap = close(start, found.laps * self.period, forced=True)
        return lap and self._shortest(lap, found.laps)

    def outcome(self, orbit: Orbit, eager: bool = False) -> Settled:
        """What a run leads to, once all that can invade it have. Invasions that go round in a ring are undecided."""
        found = self.settle(orbit.copy(self.setting), eager)
        for _ in range(_MOST_INVASIONS):
            if not (invaders := self.invaders(found)):
                return found
            before, found = found, self.settle(self.seeded(found, invaders[0]), eager=True)
            # A rate that is within its error of 0 lets in a species that then goes again.
            if found.alive == before.alive and not found.laps:
                return found
        return found._replace(kind="undecided", laps=0, lap=None)

    def invaders(self, found: Settled) -> list[tuple[int, ...]]:
        """The fastest first."""
        able = [members for members, rate in found.invasion.items() if rate * self.period * (found.laps or 1) > NEUTRAL]
        return sorted(able, key=lambda members: -float(f"{found.invasion[members]:.6g}"))

    def seeded(self, found: Settled, members: Sequence[int]) -> Orbit:
        y, own = found.orbit.y.copy(), initial_state(self.setting)[0]
        sizes = np.where(own > 0, own, 1e-3 * self.forced.sizes)
        alive = found.orbit.stocked
        added = sorted({*members, *pulses_of(self.setting).linkage.community([*alive, *members])}.difference(alive))
        y[added] = _SEED * sizes[added]
        quotas = quotas_of(self.setting, added)
        y[quotas] = np.where(y[quotas] > 0, y[quotas], sizes[quotas])
        orbit = self.forced.orbit(self.setting, y)
        orbit.shortfall = found.orbit.shortfall.copy()
        return orbit

    def assembled(self) -> Iterator[Settled]:
        """What the run from the initial state settles on, and each community that invasions build from none."""
        y = initial_state(self.setting)[0].copy()
        y[[*(one.state for one in self.setting.system.species), *pulses_of(self.setting).stores]] = 0
        pending = [self.settle(self.first_orbit()), self.settle(self.forced.orbit(self.setting, y), True)]
        met: list[Settled] = []
        while pending and len(met) < _MOST_COMMUNITIES:
            found = pending.pop(0)
            if not any(found.is_like(other, 1e-3) for other in met):
                met.append(found)
                yield found
                pending += [self.settle(self.seeded(found, members), True) for members in self.invaders(found)]

    def measured(self, found: Settled) -> Settled:
        """A torus or chaos, from a longer run than it took to name it, with the standard errors of its rates."""
        orbit = found.orbit.copy(self.setting)
        try:
            run = self._run(orbit, _STRETCHES[-1], np.ones(0), measured=True)[0] if found.kind != "undecided" else None
        except ComputationError:
            run = None
        if run is None or not len(run.places):
            return found._replace(orbit=found.orbit.copy(self.setting))
        rates = np.column_stack([run.stretches, run.summaries[:, 0, -len(orbit.y) :]]) / self.period
        errors = rates.reshape(_BLOCKS, -1, rates.shape[1]).mean(axis=1).std(axis=0, ddof=1) / np.sqrt(_BLOCKS)
        return self._summed_up(found.kind, orbit, run)._replace(errors=errors)

    def first_orbit(self) -> Orbit:
        try:
            return self.forced.first_orbit(self.place)
        except ComputationError:
            return self.forced.orbit(self.setting, initial_state(self.setting)[0])

    def settle(self, orbit: Orbit, eager: bool = False, patient: bool = False) -> Settled:
        """If `eager`, any stable cycle of these species will do, whether or not the run is on its way there. If
        `patient`, the run goes to its full length before it is called irregular."""
        try:
            return self._settle(orbit.copy(), eager, patient)
        except StoichError:
            pass
        # A state from another place may not fit the budgets of this one.
        fresh = initial_state(self.setting)[0].copy()
        fresh[[one.state for one in self.setting.system.species if orbit.y[one.state] == 0]] = 0
        orbit = self.forced.orbit(self.setting, fresh)
        try:
            return self._settle(orbit.copy(), eager)
        except StoichError:
            unknown = np.full((3, 2 * len(fresh) + len(self.setting.system.values)), np.nan)
            return Settled("undecided", 0, (), orbit, Summary(*unknown), np.nan, {})

    def _settle(self, orbit: Orbit, eager: bool, patient: bool = False) -> Settled:
        way, kicked = np.ones(0), False
        stretches: list[_Stretch] = []
        spared: set[tuple[int, ...]] = set()
        for number, laps in enumerate(_STRETCHES):
            run, way = self._run(orbit, laps, way, number >= _CHAOS_FROM)
            if len(run.places) < 4:  # an event has brought in a species or removed one
                stretches = []
                continue
            stretches = [*stretches, run] if number > _CHAOS_FROM else [run]
            unstable = None
            for found in self._cycles_near(orbit, run, eager and not number):
                assert found.lap
                if found.lap.inner_growth <= NEUTRAL:
                    return found
                unstable = unstable or found.lap
            if not kicked and unstable and (place := _kicked(unstable, orbit)) is not None:
                kicked, orbit = True, orbit.moved_to(place)
                for laps in (2, 1):
                    count = laps * round(unstable.period / self.period)
                    if (lap := close(orbit, count * self.period, True)) and lap.inner_growth <= NEUTRAL:
                        return self._shortest(lap, count)
            going = tuple(self._going(orbit, run))
            if going and going not in spared:
                rest = self._settle(orbit.without(np.array(going)), eager)
                if all(set(going).isdisjoint(members) for members in self.invaders(rest)):
                    return rest
                spared.add(going)
            is_time = number >= (len(_STRETCHES) - 1 if patient else _CHAOS_FROM)
            if is_time and (kind := _irregular(stretches[-2:], number)):
                return self._summed_up(kind, orbit, run)
        return self._summed_up("undecided", orbit, run)

    def _run(self, orbit: Orbit, laps: int, way: Array, measured: bool) -> tuple[_Stretch, Array]:
        """Advances the orbit, with a disturbance that goes this `way` if its stretching is to be `measured`."""
        start, live, size = orbit.copy(), orbit.live, len(orbit.live)
        way = way if len(way) == size else np.sin(np.arange(1.0, size + 1))
        places, stretches = np.empty((laps, size)), np.zeros(laps)
        summaries = np.zeros((laps, 3, 2 * len(orbit.y) + len(self.setting.system.values)))
        summaries[:, 1], summaries[:, 2] = np.inf, -np.inf
        for lap in range(laps):
            tangents: dict[str, Any] = {"tangents": np.eye(size)} if measured and size and not orbit.is_rough else {}
            monodromy: Array = tangents.get("tangents", way)
            if measured and orbit.is_rough:
                monodromy = stretched(orbit, self.period, _RTOL)[1]
            orbit.advance(start.t + self.period, _RTOL, _MOST_STEPS, summary=summaries[lap], **tangents)
            if orbit.t < start.t + self.period:
                raise ComputationError("a lap takes too many steps")
            orbit.t, places[lap] = start.t, orbit.place
            if (start.y == 0).any() or not np.isfinite(places[lap]).all():
                if not np.array_equal(orbit.y == 0, start.y == 0):
                    orbit.choose_live()
                if not np.array_equal(orbit.live, live):
                    return _Stretch(start, places[:0], summaries[: lap + 1], stretches[: lap + 1]), way
            if measured and size:
                way = monodromy @ way
                stretches[lap] = np.log(length := np.linalg.norm(way))
                way = way / length if length else np.ones(size)
        return _Stretch(start, places, summaries, stretches), way

    def _cycles_near(self, orbit: Orbit, run: _Stretch, eager: bool) -> Iterator[Settled]:
        """Those that the run comes back on, or closes in on. The places of a cycle's laps are not told apart."""
        places = run.places / np.where(orbit.logged, 1.0, np.maximum(np.abs(run.places).max(axis=0), 1.0))
        moves = np.abs(np.diff(places, axis=0)).max(axis=1, initial=0)
        # Newton's method is not worth trying all over a chaotic run.
        is_calm = moves[-2:].max() < max(_BESIDE, 0.5 * moves[0]) and run.stretches.sum() < _CHAOTIC
        counts, best = [1] * bool(eager or is_calm), _RETURN
        for laps in range(1, min(_LONGEST_CYCLE, len(places) // 2) + 1):
            if (miss := np.abs(places[-2:] - places[-2 - laps : -laps]).max(initial=0)) < best:
                counts, best = [*counts, laps], miss / 4
        for laps in list(dict.fromkeys(counts))[: 1 if run.stretches.sum() > _CHAOTIC else 3]:
            if lap := close(orbit, laps * self.period, forced=True):
                units = np.where(orbit.logged, 1.0, np.maximum(np.abs(lap.start.place), 1.0))
                gaps = np.abs((run.places[::-laps] - lap.start.place) / units).max(axis=1, initial=0)
                late, early = gaps[: len(gaps) // 2].max(), gaps[len(gaps) // 2 :].max()
                if eager or late < max(_BESIDE, 0.8 * early):
                    yield self._shortest(lap, laps)

    def _shortest(self, lap: Lap, laps: int) -> Settled:
        """A cycle may have been found several times over."""
        for shorter in (count for count in range(1, laps // 2 + 1) if laps % count == 0):
            probe = lap.start.copy()
            probe.advance(probe.t + shorter * self.period, 1e-8)
            units = np.where(probe.logged, 1.0, np.maximum(np.abs(probe.place), 1.0))
            is_back = (np.abs(probe.place - lap.start.place) < 3e-4 * units).all()
            if is_back and (own := close(lap.start, shorter * self.period, forced=True)):
                return of_lap(own, shorter)
        return of_lap(lap, laps)

    def _going(self, orbit: Orbit, run: _Stretch) -> list[int]:
        """The species that may be on their way out: their peaks fall steadily, or far. What they supply goes too."""
        species, linkage = [state for state in orbit.stocked if orbit.y[state] > 0], pulses_of(self.setting).linkage
        logs = np.log(np.maximum(run.summaries[:, 2, species], 1e-300))
        for column, state in enumerate(species):
            if orbit.shortfall[state] and (at := np.flatnonzero(orbit.live == state)).size:
                logs[:, column] = run.places[:, at[0]]
        peaks = logs.reshape(4, len(logs) // 4, len(species)).max(axis=1)
        falls = np.diff(peaks, axis=0)
        is_steady = (falls < -1e-5).all(axis=0) & (falls[-1] < 0.3 * falls[0])
        has_fallen = peaks[2:].max(axis=0) < peaks[0] - _FALLEN
        going = (is_steady | has_fallen | (peaks[-1] < -600)) & (len(logs) > 4 or has_fallen)
        staying = [state for state, goes in zip(species, going, strict=True) if not goes]
        kept = {*staying, *linkage.community(staying), *linkage.lasting}
        return [state for state in species if state not in kept]

    def _summed_up(self, kind: str, orbit: Orbit, run: _Stretch) -> Settled:
        span, rows = len(run.summaries) * self.period, run.summaries
        summary = Summary(rows[:, 0].sum(axis=0) / span, rows[:, 1].min(axis=0), rows[:, 2].max(axis=0))
        rates = invasion_rates(run.start, span, summary)
        return Settled(kind, 0, alive_on(orbit, summary), orbit, summary, float(run.stretches.sum() / span), rates)


def _kicked(unstable: Lap, orbit: Orbit) -> Array | None:
    """A place off a cycle that the run is lingering by, as it would for long just past a threshold."""
    offset = orbit.place - unstable.start.place
    if np.abs(offset).max(initial=0) > _KICK / 2:
        return None
    values, vectors = np.linalg.eig(unstable.monodromy)
    way = vectors[:, np.abs(values).argmax()]
    way = (way / way[np.abs(way).argmax()]).real
    place: Array = unstable.start.place + _KICK * way * (-1 if way @ offset < -1e-9 else 1)
    return place


def _irregular(runs: list[_Stretch], number: int) -> str | None:
    """By the largest Lyapunov exponent. A run that still drifts or grows is neither."""
    stretches, places = np.concatenate([run.stretches for run in runs]), runs[-1].places
    early, late = places[: len(places) // 2], places[len(places) // 2 :]
    extents = np.ptp(early, axis=0), np.ptp(late, axis=0)
    shift = np.maximum(np.abs(late.max(axis=0) - early.max(axis=0)), np.abs(late.min(axis=0) - early.min(axis=0)))
    halves = stretches.reshape(2, -1).sum(axis=1)
    has_grown = np.abs(late).max(initial=0) > 100 * max(np.abs(early).max(initial=0), 1)
    if halves.min() > _CHAOTIC and not has_grown:
        return "chaos"
    is_steady = (shift <= 0.1 * np.maximum(*extents) + 1e-4).all() and extents[1].max(initial=0) > 1e-4
    # The stretching of a torus swings about a level, and by much where its motion is uneven.
    levels = np.cumsum(stretches).reshape(2, -1).mean(axis=1)
    if number >= _TORUS_FROM and is_steady and abs(levels[1] - levels[0]) < _FLAT / 2 and _turns(places):
        return "torus"
    is_last = number == len(_STRETCHES) - 1
    return "chaos" if is_last and halves.min() > 0 and levels[1] - levels[0] > _FLAT and not has_grown else None


def _turns(places: Array) -> bool:
    """Whether each nearest return misses on the same side as the one before, as on a closed curve. At the end of a
    cascade, which stretches no more than a torus does, they miss on alternate sides."""
    if places.shape[1] < 2:
        return False
    lags = range(1, len(places) // 3)
    lag = min(lags, key=lambda lag: np.abs(places[lag:] - places[:-lag]).mean())
    misses = places[lag:] - places[:-lag]
    return bool(((misses[lag:] * misses[:-lag]).sum(axis=1) > 0).mean() > 0.8)
