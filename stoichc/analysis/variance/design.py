"""What is varied, and the points at which the model is run."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.sweeps import samples
from stoichc.compiler.system import Label
from stoichc.errors import InputError, unknown

Vary = Mapping[str, tuple[float, float] | None] | Sequence[str]
"""The ends by name. None, or a name alone, stands for the `range` in the spec."""

# A model of many states is not run in lanes, and each run costs far more.
_SAMPLES, _SAMPLES_IF_LARGE, _FEW_STATES = 4096, 512, 32
_FEWEST_SAMPLES = 16


class Factor(NamedTuple):
    """A parameter, a family of them, or an initial value, spread evenly between its ends or their logarithms."""

    label: Label
    low: float
    high: float
    log: bool
    is_initial: bool

    @property
    def name(self) -> str:
        return self.label.name

    @property
    def title(self) -> str:
        return f"initial {self.name}" if self.is_initial else self.name

    def share(self, values: Array) -> Array:
        """How far along its range these lie."""
        low, high, at = (np.log(one) if self.log else np.asarray(one) for one in (self.low, self.high, values))
        shares: Array = (at - low) / (high - low)
        return shares


def factors_of(setting: Setting, vary: Vary, log: str | Sequence[str]) -> list[Factor]:
    names = setting.names
    asked = (
        list(dict(vary).items())
        if hasattr(vary, "keys")
        else [(n, None) for n in inputs.names_in(vary, "what to vary")]
    )
    if not asked:
        raise InputError("Sobol' indices need at least one parameter to vary")
    logged = [names.own(name) for name in inputs.names_in(log, "`log`")]
    factors = [_factor(setting, names.own(name), ends, names.own(name) in logged) for name, ends in asked]
    for name in logged:
        if name not in (varied := [factor.name for factor in factors]):
            raise unknown("range", name, varied)
    places = [set((names.states if one.is_initial else names.parameters).find(one.name)) for one in factors]
    for (one, own), (other, others) in itertools.combinations(zip(factors, places, strict=True), 2):
        if one.is_initial == other.is_initial and own & others:
            raise InputError(f"`{one.name}` and `{other.name}` set the same value, so they cannot both be varied")
    return factors


def _factor(setting: Setting, name: str, ends: object, log: bool) -> Factor:
    names = setting.names
    is_initial = bool(names.states.find(name))
    group = names.states if is_initial else names.parameters
    places = group.find(name) if is_initial else setting.parameter_places(name)
    if ends is None:
        ranges = {None} if is_initial else {setting.range_of(group.all[place]) for place in places}
        if len(ranges) > 1 or (ends := ranges.pop()) is None:
            lacks = "is an initial value" if is_initial else "has no one `range` in the spec"
            raise InputError(f"`{name}` {lacks}; give its ends, as in `--vary {name}=1:30` or {{'{name}': (1, 30)}}")
    return Factor(group.labels[places[0]]._replace(name=name), *inputs.range_ends(ends, name, log), log, is_initial)


def sample_count(setting: Setting, asked: int | None, factors: int) -> int:
    """A power of 2, as only so many points of a Sobol' sequence fill the box evenly."""
    if asked is None:
        return _SAMPLES if len(setting.system.states) <= _FEW_STATES else _SAMPLES_IF_LARGE
    count = 1 << (inputs.count(asked, "`samples`", _FEWEST_SAMPLES) - 1).bit_length()
    if count * (factors + 2) > limits.GRID_CELLS:
        raise InputError(
            f"{count:,} samples take {count * (factors + 2):,} runs, which pass the limit of {limits.GRID_CELLS:,}"
        )
    return count


def design(factors: Sequence[Factor], count: int, seed: int) -> dict[str, Array]:
    """For each factor, samples by runs. The runs are at a point A, a point B, and A with each factor from B."""
    twice = dict(enumerate([*factors, *factors]))
    ranges = {str(place): (factor.low, factor.high) for place, factor in twice.items()}
    lines = list(samples(ranges, count, "sobol", seed, [str(place) for place in twice if twice[place].log]).values())
    points = {}
    for place, factor in enumerate(factors):
        points[factor.name] = np.repeat(lines[place][:, None], len(factors) + 2, axis=1)
        points[factor.name][:, [1, place + 2]] = lines[len(factors) + place][:, None]
    return points
