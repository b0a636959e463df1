"""Units as products of powers. They are compared, never converted."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple


class Atom(NamedTuple):
    """`ug P` is Atom("ug", "P"). `power_of` names a symbolic exponent, as in `A^n`."""

    symbol: str
    element: str = ""
    power_of: str = ""


Unit = Mapping[Atom, Fraction]

_AMOUNT = re.compile(r"(?:[kdcmunpf]|kilo|milli|micro|nano|pico)?(?:g|mol|gram|mole)s?|M|[munp]M")
_JOINED = re.compile(r"([kmunpf]?(?:g|mol))([A-Z]\w*)")
_MEASURE = re.compile(r"[kdcmun]?[lLms]|h|hr|d|y|yr|a|ha|min|sec|(?:hour|day|week|year|lit(?:er|re))s?|per")
_PLAIN = str.maketrans("µμ−–⁻⁰¹²³⁴⁵⁶⁷⁸⁹·⋅×\u00a0", "uu---0123456789*** ")
# Spellings of temperature that pint does not know, by the one that it does.
_DEGREES = r"(?<![^\W\d])(?!deg[CFK])(?:(?i:deg(?:ree)?s?)[ _]?|[°º˚] ?)"
_TEMPERATURES = {
    "°C": re.compile(rf"(?:{_DEGREES}(?:C|[Cc]elsius|[Cc]entigrade)|\b(?:Celsius|[Cc]entigrade|oC)|℃)(?![^\W\d])"),
    "°F": re.compile(rf"(?:{_DEGREES}(?:F|[Ff]ahrenheit)|\bFahrenheit|℉)(?![^\W\d])"),
    "°K": re.compile(rf"(?:{_DEGREES}(?:K|[Kk]elvin)|\bKelvins?|\u212a)(?![^\W\d])"),
}
_EXPONENT = r"(?:\^|\*\*)\s*(?:\(\s*(-?\d+(?:/[1-9]\d*|\.\d+)?)\s*\)|([-+]?\d+(?:\.\d+)?))|(-?\d+)"
_PIECE = re.compile(rf"\s*(?:([*/(.]|per\b)|((?:[^\W\d]|[%°])+|\)|\d+(?:\.\d+)?(?:e-?\d+)?)(?:{_EXPONENT})?)")


def product(*factors: tuple[Unit, Fraction | int]) -> Unit:
    powers: dict[Atom, Fraction] = defaultdict(Fraction)
    for unit, exponent in factors:
        for atom, power in unit.items():
            powers[atom] += power * exponent
    return {atom: power for atom, power in powers.items() if power}


def parse(text: str) -> Unit:
    """Raises ValueError where the text is not a unit."""
    text = text.translate(_PLAIN).strip()
    for symbol, spellings in _TEMPERATURES.items():
        text = spellings.sub(symbol, text)
    if text in ("", "-", "dimensionless", "unitless", "none"):
        return {}
    groups: list[tuple[Unit, int]] = []
    unit: Unit = {}
    sign, at, awaited = 1, 0, True
    while at < len(text):
        piece = _PIECE.match(text, at)
        if not piece or len(text) > 200 or (piece[2] == ")" and (not groups or awaited)):
            raise ValueError(text)
        at, operator, word = piece.end(), piece[1], piece[2]
        if operator == "(":
            groups.append((unit, sign))
            unit, sign = {}, 1
        elif operator:
            if awaited and operator != "per" and at > 1:
                raise ValueError(text)
            sign = -1 if operator in ("/", "per") else 1
        else:
            if word == ")":
                factor, (unit, sign) = unit, groups.pop()
            else:
                atom, piece = _atom(text, piece)
                factor, at = ({} if atom == Atom("1") else {atom: Fraction(1)}), piece.end()
            exponent = Fraction(piece[3] or piece[4] or piece[5] or 1)
            unit, sign = product((unit, 1), (factor, sign * exponent)), 1
        awaited = bool(operator)
    if groups or awaited:
        raise ValueError(text)
    return unit


def _atom(text: str, piece: re.Match[str]) -> tuple[Atom, re.Match[str]]:
    """The word in `piece`, with the element that follows it; and the piece that holds their exponent."""
    word = piece[2]
    if joined := _JOINED.fullmatch(word):
        return Atom(joined[1], joined[2]), piece
    following = _PIECE.match(text, piece.end())
    if _AMOUNT.fullmatch(word) and piece.end(2) == piece.end() and following and following[2]:
        element, raised = following[2], following.end(2) < following.end()
        if element.isalpha() and not _MEASURE.fullmatch(element) and (element[0].isupper() or not raised):
            if following[5] and following[5][0] != "-":  # O2 and CO2 are substances, not squares
                unraised = _PIECE.match(text, following.end(2))
                assert unraised
                return Atom(word, element + following[5]), unraised
            return Atom(word, element), following
    return Atom(word), piece


def show(unit: Unit) -> str:
    def factor(atom: Atom, power: Fraction) -> str:
        name = f"{atom.symbol} {atom.element}".strip()
        exponent = " ".join(filter(None, (str(power) if power != 1 else "", atom.power_of)))
        if not exponent:
            return name
        return (f"({name})" if atom.element else name) + (f"^{exponent}" if exponent.isalnum() else f"^({exponent})")

    above = "*".join(factor(atom, power) for atom, power in unit.items() if power > 0)
    below = "".join("/" + factor(atom, -power) for atom, power in unit.items() if power < 0)
    return (above or "1") + below if unit else ""


def is_one(unit: Unit) -> bool:
    """Whether the unit is exactly 1, as `day/d` and `(mg/m^3)/(ug/L)` are."""
    if not unit:
        return True
    dimensions: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    log_sizes: dict[str, float] = defaultdict(float)
    for atom, power in unit.items():
        size, bases = _in_base_units(atom.symbol)
        log_sizes[atom.power_of] += float(power) * math.log(size)
        for base, count in (*bases, (f"of {atom.element}", 1 if atom.element else 0)):
            dimensions[base, atom.power_of] += power * Fraction(count)
    return not any(dimensions.values()) and all(abs(size) < 1e-9 for size in log_sizes.values())


def ratio(first: str, second: str) -> float | None:
    """How many of the plain unit `second` make one `first`; None if they measure different things."""
    (size, dimensions), (other_size, other_dimensions) = _in_base_units(first), _in_base_units(second)
    return size / other_size if dimensions == other_dimensions else None


@functools.cache
def _registry() -> Any:
    # Slow to load, and needed only where two spellings differ.
    import pint

    return pint.UnitRegistry()


@functools.cache
def _in_base_units(symbol: str) -> tuple[float, tuple[tuple[str, float], ...]]:
    import pint

    if re.fullmatch(r"\d+(\.\d+)?(e-?\d+)?", symbol) and 0 < float(symbol) < math.inf:
        return float(symbol), ()
    try:
        size, base = _registry().get_root_units(symbol)
        return float(size), tuple(base.dimensionality.items())
    except (pint.PintError, ValueError, TypeError, AttributeError, AssertionError):
        return 1.0, ((symbol.removesuffix("s"), 1),)
