"""What is fitted, its bounds, and the coordinates that it is looked for in."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting.observations import Experiment, Observations
from stoichc.analysis.initial import initial_states
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError

Bounds = tuple[float, float] | None
Wanted = Mapping[str, Bounds] | Sequence[str] | str

# With no bounds given, a value may lie this many times above or below the spec's.
WIDE = 1e6
_OPEN = 1e99


class Unknown(NamedTuple):
    """`target` is a parameter or a state. It belongs to one `experiment`, or to all.

    Its coordinate is its logarithm, or with a `scale`, its value in that. `stated` says which bounds a user gave.
    """

    name: str
    target: str
    experiment: int | None
    guess: float
    low: float
    high: float
    stated: tuple[bool, bool]
    scale: float | None


class Unknowns:
    """`guess`, `low` and `high` are coordinates."""

    def __init__(self, items: Sequence[Unknown]) -> None:
        self.items, self.names = tuple(items), tuple(one.name for one in items)
        self.is_log = np.array([one.scale is None for one in items])
        self._scales = np.array([one.scale or 1.0 for one in items])
        self._all_log = bool(self.is_log.all())
        self.guess, self.low, self.high = self.coordinates(
            np.array([(one.guess, one.low, one.high) for one in items]).T
        )
        self.stated = np.array([one.stated for one in items]).T

    def __len__(self) -> int:
        return len(self.items)

    def coordinates(self, values: Array) -> Array:
        return np.where(self.is_log, np.log(np.where(self.is_log, values, 1.0)), values / self._scales)

    def values(self, x: Array) -> Array:
        return np.exp(x) if self._all_log else np.where(self.is_log, np.exp(x * self.is_log), x * self._scales)

    def exact_values(self, x: Array) -> Array:
        """Of one point, with no round-off at a bound."""
        lows, highs = np.array([(one.low, one.high) for one in self.items]).T
        return np.where(x <= self.low, lows, np.where(x >= self.high, highs, self.values(x)))

    def stretch(self, values: Array) -> Array:
        """The derivative of each value by its coordinate."""
        return values if self._all_log else np.where(self.is_log, values, self._scales)

    def rescaled(self, sizes: Array, with_bounds: bool) -> "Unknowns":
        """With these sizes as the plain scales, where they are usable, and perhaps with wide bounds to match."""
        items = []
        for one, size in zip(self.items, sizes.tolist(), strict=True):
            if one.scale and 0 < size < math.inf:
                if with_bounds:
                    low = one.low if one.stated[0] else one.guess - WIDE * size
                    high = one.high if one.stated[1] else one.guess + WIDE * size
                    one = one._replace(low=low, high=high)
                one = one._replace(scale=min(size, (one.high - one.low) / 4))
            items.append(one)
        return Unknowns(items)

    def of(self, experiment: int) -> list[int]:
        return [place for place, one in enumerate(self.items) if one.experiment in (None, experiment)]


def choose_unknowns(setting: Setting, wanted: Wanted, each: Sequence[str] | str, data: Observations) -> Unknowns:
    """A family's elements are fitted one by one."""
    apart = {target for name in inputs.names_in(each, "`each`") for target in _targets(setting, name)}
    if apart and not data.experiments[0].name:
        raise InputError("`--each` (`each=`) gives each experiment a value of its own, so it needs `--by` (`by=`)")
    if not isinstance(wanted, Mapping | Sequence):
        raise InputError(f"what to fit must be a list of names, or map names to bounds, not {wanted!r:.60}")
    asked = wanted if isinstance(wanted, Mapping) else dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)
    bounds: dict[str, Bounds] = {target: None for name in asked for target in _targets(setting, name)}
    for name in setting.names.families_first(asked):
        bounds |= dict.fromkeys(_targets(setting, name), asked[name])
    bounds |= dict.fromkeys(sorted(apart.difference(bounds)))
    if not bounds:
        raise InputError("name at least one parameter or initial value to fit, with `--fit`")
    items = []
    for target, ends in bounds.items():
        for one in data.experiments:
            if any(target in _targets(setting, name) for name in one.conditions):
                raise InputError(f"`{target}` is given by a column of the data, so it cannot be fitted too")
        for number, one in enumerate(data.experiments) if target in apart else [(None, data.experiments[0])]:
            name = target if number is None else f"{target}@{one.name}"
            items.append(Unknown(name, target, number, *_extent(one, target, ends)))
    if data.count <= len(items):
        raise InputError(f"{len(items)} values cannot be fitted to {data.count} observations; fit fewer")
    return Unknowns(items)


def _targets(setting: Setting, name: str) -> list[str]:
    group, places = setting.names.require_settable(name, "; fit a parameter or an initial value that it follows")
    if group is setting.names.states and setting.excluded.intersection(places):
        raise InputError(f"`{name}` has been left out, so its initial value cannot be fitted")
    return [group.all[place] for place in places]


def _in_the_spec(experiment: Experiment, target: str) -> tuple[float, Bounds, bool]:
    """Its value, its range, and whether it is an amount, which cannot be below 0."""
    setting = experiment.setting
    if target in setting.params:
        return setting.params[target], setting.range_of(target), False
    states = setting.names.states
    given = {states.index[name]: value for name, value in experiment.init.items()}
    start = initial_states(setting, setting.givens, given, 1).y[:, 0]
    state = setting.system.states[states.index[target]]
    ends = None if state.range is None else [float(np.ravel(end)[0]) for end in setting.evaluate(state.range)]
    return float(start[states.index[target]]), (ends[0], ends[1]) if ends else None, state.kind != "state"


def _extent(
    experiment: Experiment, target: str, ends: Bounds
) -> tuple[float, float, float, tuple[bool, bool], float | None]:
    guess, own, is_amount = _in_the_spec(experiment, target)
    low, high = own or (-math.inf, math.inf)
    if ends is not None:
        what = f"the bounds of `{target}`"
        pair = inputs.real_array(ends, what)
        if pair.shape != (2,) or not pair[0] < pair[1]:
            raise InputError(f"{what} must be (low, high), rising, not {ends!r:.60}")
        low, high = pair.tolist()
    stated = (low > -_OPEN, high < _OPEN)
    if is_amount or (guess > 0 and not stated[0] and high > 0):
        low = max(low, 0.0)
    if low >= high:
        raise InputError(f"`{target}` cannot be below 0, so its bounds leave it no room")
    if low >= 0 and (low > 0 or guess > 0 or is_amount):
        guess = min(max(guess, low), high) or min(1.0, high / 2)
        return guess, low or guess / WIDE, high if stated[1] else guess * WIDE, (low > 0, stated[1]), None
    guess = min(max(guess, low), high)
    scale = min(abs(guess) or (1.0 if not all(stated) else math.inf), (high - low) / 4)
    return guess, low if stated[0] else guess - WIDE * scale, high if stated[1] else guess + WIDE * scale, stated, scale
