"""The scales of temperature, and what a unit has to do with them."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

from stoichc.language.units.algebra import Atom, Unit


class Scale(NamedTuple):
    """A scale whose zero lies `offset` degrees above absolute zero, and the absolute one with the same degree."""

    name: str
    unit: str
    absolute_name: str
    absolute_unit: str
    offset: float
    degrees_per_kelvin: float


CELSIUS = Scale("Celsius", "degC", "kelvin", "K", 273.15, 1.0)
FAHRENHEIT = Scale("Fahrenheit", "degF", "Rankine", "degR", 459.67, 1.8)

_SHIFTED = {
    CELSIUS: re.compile(r"(degC|°C|celsius|degreeC|degree_Celsius)s?"),
    FAHRENHEIT: re.compile(r"(degF|°F|fahrenheit|degreeF|degree_Fahrenheit)s?"),
}
_UNSHIFTED = {
    CELSIUS: re.compile(rf"K|°K|(kelvin|degK|degreeK|degree_Kelvin)s?|(delta_|Δ)({_SHIFTED[CELSIUS].pattern})"),
    FAHRENHEIT: re.compile(rf"°R|(rankine|degR|degreeR|degree_Rankine)s?|(delta_|Δ)({_SHIFTED[FAHRENHEIT].pattern})"),
}
_ENERGY = re.compile(r"[mk]?(J|eV|cal)|erg|(kilo)?(joule|calorie)s?|electron_?volts?")
_MOLE = re.compile(r"[mk]?mol(es?)?")
# Boltzmann's constant and the gas constant, in eV, joules and calories, whatever the prefix.
_GAS_CONSTANT_DIGITS = (8.617, 1.381, 8.314, 1.987)


class Degrees(NamedTuple):
    """The temperature in a unit. `shifted` is true of degC and degF, and `alone` where there is nothing else."""

    power: Fraction = Fraction(0)
    scale: Scale = CELSIUS
    shifted: bool = False
    alone: bool = False


def degrees_in(unit: Unit) -> Degrees:
    found, others = Degrees(), False
    for atom, power in unit.items():
        shifted = next((scale for scale, names in _SHIFTED.items() if names.fullmatch(atom.symbol)), None)
        scale = shifted or next((scale for scale, names in _UNSHIFTED.items() if names.fullmatch(atom.symbol)), None)
        if scale and not atom.power_of:
            found = Degrees(found.power + power, scale, found.shifted or bool(shifted))
        else:
            others = True
    return found._replace(alone=found.power == 1 and not others)


def is_gas_constant(unit: Unit, value: float) -> bool:
    """A heat capacity can have the same unit, so the digits must agree too."""
    rest = [atom.symbol for atom, power in unit.items() if not degrees_in({atom: power}).power]
    energies = [symbol for symbol in rest if not _MOLE.fullmatch(symbol)]
    if degrees_in(unit).power != -1 or len(energies) != 1 or not _ENERGY.fullmatch(energies[0]):
        return False
    digits = 10 ** (math.log10(value) % 1) if 0 < value < math.inf else 0
    return any(math.isclose(digits, known, rel_tol=0.02) for known in _GAS_CONSTANT_DIGITS)


def advice(given: Unit, wanted: Unit, written: str) -> str:
    """How to mend two units that disagree, where the cause is a conversion of temperature; else ""."""
    first, second = degrees_in(given), degrees_in(wanted)
    if first.alone and second.alone and first.scale != second.scale:
        return (
            'units are never converted: with `param F0 = 32 unit "degF"` and `param ratio = 5/9 unit "degC/degF"`, '
            "`(F - F0) * ratio` is in Celsius"
        )
    if second.alone and not given and re.fullmatch(r"(273|459|460)(\.\d*)?", written):
        return f'declare `param T0 = {written} unit "{second.scale.absolute_unit}"`, and use that'
    atoms = [*given, *wanted]
    if (first.power or second.power) and Atom("C") in atoms:
        return 'degrees Celsius are written "degC"'
    if (first.power or second.power) and any(atom.element == "K" for atom in atoms):
        return '"mol K" and "kg K" are amounts of potassium; for kelvin, write "J/mol/K"'
    return ""
