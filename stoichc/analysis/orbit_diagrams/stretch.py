"""A stretch of a run with a second run beside it, and what its peaks and their parting show."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.attractors import Orbit, PeakWatch, block_means
from stoichc.analysis.orbit_diagrams import patterns
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import pulses_of, species_names
from stoichc.analysis.trajectories import Periodicity

_RTOL = 1e-8
_BLOCKS, _ROOM, _JUDGES = 9, 2048, 8
# In e-folds. Two runs on one cycle or torus part and close again by up to about `_SHEAR`, as they speed up and slow
# down. Chaos parts them by more than that in each third of a stretch, and in all by `_PARTED` or `_SURE` errors.
_SHEAR, _PARTED, _SURE = 3.0, 15.0, 4.0
# The share of a stretch over which the second run must have kept up.
_MEASURED = 0.9
# In e-folds below its usual size, a species that goes on falling is on its way out.
_FADED = 25
# How nearly a lap must close, in logarithms or in the states' sizes.
_CLOSED = 1e-4

Signal = tuple[int, ...]


def species_among(setting: Setting, is_there: Bools) -> tuple[str, ...]:
    return species_names(setting, (one.state for one in setting.system.species if is_there[one.state]))


def _levels(orbit: Orbit) -> Array:
    """In e-folds above the usual sizes. States that events link may be empty in turn, so they share their highest."""
    levels: Array = np.log(np.abs(orbit.y) / orbit.sizes) - orbit.shortfall
    pulses = pulses_of(orbit.setting)
    for group in (list(group) for group in pulses.linkage.groups if not pulses.fed.isdisjoint(group)):
        levels[group] = levels[group].max()
    return levels


class Stretch:
    """Takes the `orbit` on for some `steps`. `peaks` has rows of a time and a height, by signal.

    Some states are always watched, as judges, so that a verdict does not hang on what was asked for.
    """

    def __init__(
        self,
        orbit: Orbit,
        signals: Sequence[Signal],
        way: Array,
        steps: int,
        room: int,
        timing: Periodicity,
        check: Callable[[], None],
    ) -> None:
        self._orbit, self._timing = orbit, timing
        judges: list[Signal] = [(state,) for state in orbit.live[:: -(-len(orbit.live) // _JUDGES) or 1].tolist()]
        signals = list(dict.fromkeys([*judges, *signals]))
        watch = PeakWatch(orbit, signals, _RTOL, max(_ROOM, room), timing.period, way)
        began, blocks, logs = orbit.t, [], []
        for block in range(_BLOCKS):
            check()
            if block == 2 * _BLOCKS // 3:
                watch.forget_ranges()
            blocks.append(watch.advance(min(orbit.far_ahead(1), 1e200), -(-steps // _BLOCKS)))
            logs.append(_levels(orbit))
        self._growth, self._times = np.array(blocks).T
        self._thirds = self._growth.reshape(3, -1).sum(axis=1)
        self._is_measured = self._times.sum() > _MEASURED * (orbit.t - began)
        self.peaks = dict(zip(signals, watch.peaks(), strict=True))
        self._ranges = dict(zip(signals, watch.ranges.tolist(), strict=True))
        early, _, late = np.reshape(logs, (3, _BLOCKS // 3, -1)).max(axis=1)
        self._is_fading = (late < -_FADED) & (late <= early)
        self.present = species_among(orbit.setting, ~self._is_fading)
        swinging = [one for one in judges if len(self.peaks[one]) > 2 and not self._is_fading[one]]
        self._swinging = [self.peaks[one] for one in swinging]
        self._swings = [self._ranges[one][1] - self._ranges[one][0] for one in swinging]
        counts = watch.counts[: len(judges)]
        self.fewest = float(counts[counts > 2].min(initial=np.inf))
        """The peaks of the slowest state that swings."""

    def level(self, signal: Signal) -> Array:
        """Its one value, if it kept to one in the last third."""
        least, greatest = self._ranges[signal]
        return np.array([greatest] if abs(greatest - least) <= 100 * _RTOL * abs(greatest) < np.inf else [])

    @cached_property
    def exponent(self) -> tuple[float, float]:
        """With its standard error."""
        if not self._is_measured:
            return np.nan, np.nan
        means, errors = block_means(self._growth[:, None], self._times)
        return float(means[0]), float(errors[0])

    @cached_property
    def _repeats(self) -> list[int]:
        return [patterns.repeat_of(own[:, 1], swing) for own, swing in zip(self._swinging, self._swings, strict=True)]

    @property
    def _is_irregular(self) -> bool:
        """Near saddles that hold it ever longer, a run is on no attractor of its own, and its steps lengthen."""
        spans = self._times.reshape(3, -1).sum(axis=1)
        return bool(self._is_measured and spans.max() < 2 * spans.min() and not all(self._repeats))

    @property
    def is_parting(self) -> bool:
        """Whether the two runs were still drawing apart at the end."""
        return bool(self._thirds[1:].min() > 0 and self._thirds[1:].sum() > _SHEAR and not all(self._repeats))

    @property
    def is_chaotic(self) -> bool:
        if not (self._is_irregular and self._thirds.min() > _SHEAR):
            return False
        return bool(self._thirds.sum() > _PARTED or self.exponent[0] > _SURE * self.exponent[1])

    @property
    def is_on_torus(self) -> bool:
        # Under two forcings with no common period, a run is drawn onto its torus from all sides.
        least = -np.inf if self._timing.period is None else -_SHEAR
        if not (self._is_irregular and all(least < part < _SHEAR for part in (*self._thirds, self._thirds.sum()))):
            return False
        varying = (own for own, repeat in zip(self._swinging, self._repeats, strict=True) if not repeat)
        return all(patterns.fills_bands(own[:, 1]) for own in varying)

    @cached_property
    def period(self) -> float:
        """The shortest lap that closes, if all the peaks repeat and the runs do not part; else 0."""
        if not (self._swinging and all(self._repeats)) or self._timing.period is None or self._thirds[-1] > _SHEAR:
            return 0.0
        pairs = zip(self._swinging, self._repeats, strict=True)
        period, parts = max((float(own[-1, 0] - own[-1 - lag, 0]), lag) for own, lag in pairs)
        if forcing := self._timing.period:
            parts = max(round(period / forcing), 1)
            period = forcing * parts
        # A block may end just on an event.
        start = self._orbit.copy()
        start.advance(start.t + 0.0618034 * period, _RTOL)
        end = start.copy()
        # Peaks that close in from alternate sides, or that the steps' errors blur, repeat first after several laps.
        for laps in (laps for laps in range(parts, 0, -1) if parts % laps == 0):
            end.advance(start.t + period / laps, _RTOL)
            if np.abs(end.place - start.place)[~self._is_fading[start.live]].max(initial=0) < _CLOSED:
                return period / laps
        return 0.0
