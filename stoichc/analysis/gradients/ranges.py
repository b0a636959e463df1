"""The range and the steps that were asked for along a parameter, checked alike for every kind of diagram."""

import math

from stoichc.analysis import inputs
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError

DEFAULT_STEPS, _MOST_STEPS = 400, 20_000
INSET = 1e-9
"""An end at 0 is often singular (a total of 0, no light), so branches stop this share of the range short of it."""


def range_along(setting: Setting, name: str, low: float | None, high: float | None) -> tuple[float, float]:
    """An end that is not given is that of the parameter's `range`."""
    setting.parameter_places(name)
    if low is None or high is None:
        if (declared := setting.range_of(name)) is None:
            raise InputError(f"`{name}` has no `range` in the spec, so give one: `--along {name}=FROM:TO`")
        low, high = (own if given is None else given for given, own in zip((low, high), declared, strict=True))
    low, high = inputs.number(low, "the start of the range"), inputs.number(high, "the end of the range")
    if not 1e-10 * abs(low) < high - low < math.inf:
        raise InputError(f"the range of `{name}` is empty: {low:g} is not below {high:g}")
    return low, high


def step_count(steps: int | None, usual: int = DEFAULT_STEPS) -> int:
    return usual if steps is None else min(inputs.count(steps, "`steps`", 2), _MOST_STEPS)


def fineness_of(steps: int) -> float:
    """The share of their usual length that steps along cycles then take."""
    return min(DEFAULT_STEPS / steps, 1.0)


def inset_ends(low: float, high: float, inset: float | None = None) -> tuple[float, float]:
    """With an end at 0 moved in; by default, by the INSET share of the range."""
    inset = INSET * (high - low) if inset is None else inset
    return low + inset * (low == 0), high - inset * (high == 0)
