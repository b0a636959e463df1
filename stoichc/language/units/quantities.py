"""What is known of a value as a temperature.

Units cannot tell 20 degC, a temperature, from 10 degC, a width; nor 293 K from 10 K. Typical values can tell the
second pair apart, and the use that is made of a value tells the first.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from stoichc.language.diagnostics import Span
from stoichc.language.units.scales import CELSIUS, Degrees, Scale

UNKNOWN = math.nan

# In kelvin: no difference that life meets is this large, and every temperature that it meets lies in this range.
_LARGEST_DIFFERENCE = 150
_LIVING = (200, 400)
_READINGS = (3, 50)
_LEAST_ARRHENIUS_TEMPERATURE = 1000


class Doubt(NamedTuple):
    """A use that is wrong unless the rest of the formula makes up for it. `kind` is a key of the messages."""

    kind: str
    span: Span
    celsius: str = ""
    kelvin: str = ""
    scale: Scale = CELSIUS
    call: Span | None = None


class Temperature(NamedTuple):
    """A sum of temperatures and differences, which a value is `per_degree` times.

    `readings` counts its Celsius terms with their signs, so it is 0 for a difference of two. `level` adds up its
    terms that count from absolute zero, and `offsets` counts those of them that are 273.15. `celsius` and `kelvin`
    quote a term of each sort. It is `converted` if 273.15 has been added to Celsius, and `plain` if it is one name.
    `faint` quotes a term in kelvin that has been taken from an absolute one, and has the size of a Celsius reading.
    `swollen` is the doubt about a name in degC that has the size of a temperature in kelvin.
    """

    readings: float = 0
    level: float = 0
    offsets: float = 0
    celsius: str = ""
    kelvin: str = ""
    converted: bool = False
    plain: bool = False
    per_degree: float = 1
    scale: Scale = CELSIUS
    faint: str = ""
    swollen: Doubt | None = None

    @property
    def small(self) -> bool:
        """A Celsius temperature or a difference. Where the level is unknown, it is neither this nor `absolute`."""
        return abs(self.level) < _LARGEST_DIFFERENCE * self.scale.degrees_per_kelvin

    @property
    def absolute(self) -> bool:
        return bool(self.kelvin) and abs(self.level) >= _LARGEST_DIFFERENCE * self.scale.degrees_per_kelvin

    @property
    def in_celsius(self) -> bool:
        return self.small and self.readings >= 0.5


class Factor(NamedTuple):
    """A factor of a product that has temperature in its unit.

    `role` is celsius, absolute, difference, arrhenius (E/k, in kelvin), gas (k or R), coefficient (one whose unit has
    degC in it) or other.
    """

    role: str
    power: Fraction
    span: Span
    temperature: Temperature = Temperature()
    varies: bool = False


class Quantity(NamedTuple):
    """`value` is a typical one, and `power` that of temperature in the unit. A `bare` one has no units in it.

    An `activation` is a multiple of E/(k T), and `over_celsius` is the divisor of one such as `1 - Tref / T`.
    """

    value: float = UNKNOWN
    power: Fraction = Fraction(0)
    temperature: Temperature | None = None
    factors: tuple[Factor, ...] = ()
    doubts: frozenset[Doubt] = frozenset()
    varies: bool = False
    bare: bool = False
    activation: bool = False
    over_celsius: Factor | None = None


def is_living(value: float, scale: Scale) -> bool:
    """Whether this could be the absolute temperature of a habitat."""
    return _LIVING[0] <= abs(value) / scale.degrees_per_kelvin <= _LIVING[1]


def looks_like_celsius(value: float, scale: Scale) -> bool:
    """Whether this is more like a habitat's reading than an anomaly, or a zero of some curve's own."""
    return _READINGS[0] <= value / scale.degrees_per_kelvin <= _READINGS[1]


def looks_like_kelvin(value: float, scale: Scale) -> bool:
    """Whether this is the absolute temperature of water that life is at home in."""
    return scale.offset + scale.degrees_per_kelvin <= value <= scale.offset + _READINGS[1] * scale.degrees_per_kelvin


def is_offset(value: float, scale: Scale) -> bool:
    """273, 273.15 and 273.16 are all in use."""
    return abs(abs(value) - scale.offset) < 0.7


def is_arrhenius(value: float, scale: Scale) -> bool:
    return abs(value) / scale.degrees_per_kelvin >= _LEAST_ARRHENIUS_TEMPERATURE


def declared(name: str, value: float, degrees: Degrees) -> Temperature:
    """A number with a unit of temperature."""
    scale = degrees.scale
    if is_offset(value, scale):
        return Temperature(0, value, math.copysign(1, value), kelvin="" if degrees.shifted else name, scale=scale)
    if degrees.shifted:  # A large one may be kelvin under the wrong label, or a sum of degrees.
        large = abs(value) >= _LIVING[0] * scale.degrees_per_kelvin
        return Temperature(level=value, scale=scale) if large else Temperature(1, celsius=name, scale=scale)
    if is_living(value, scale):
        return Temperature(level=value, kelvin=name, scale=scale)
    return Temperature(level=0 if Temperature(level=value, scale=scale).small else UNKNOWN, scale=scale)
