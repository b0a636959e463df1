"""How temperatures combine in sums, products and choices, and which combinations are wrong."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from stoichc.language.diagnostics import Span
from stoichc.language.units import quantities
from stoichc.language.units.quantities import UNKNOWN, Factor, Quantity, Temperature
from stoichc.language.units.scales import CELSIUS, Degrees
from stoichc.language.units.temperature_findings import Findings

# A curve such as Lloyd and Taylor's counts from a zero of its own, at least this far below freezing.
_LEAST_OWN_ZERO = 40
# Formulas that square each other would double the list at each step.
_MOST_FACTORS = 32


class Part(NamedTuple):
    """A term with its sign, or a factor with its exponent."""

    quantity: Quantity
    sign: int
    span: Span


def merged(parts: Iterable[Quantity], value: float, power: Fraction) -> Quantity:
    """What every combination inherits."""
    given = list(parts)
    doubts = frozenset().union(*(part.doubts for part in given))
    return Quantity(value, power, None, (), doubts, any(p.varies for p in given), all(p.bare for p in given))


def add(terms: Sequence[Part], span: Span, findings: Findings) -> Quantity:
    parts = [term.quantity for term in terms]
    value, total = 0.0, None
    for quantity, sign, place in terms:
        term = quantity.temperature or _as_kelvin(quantity.value, total)
        if term:
            so_far = total or _as_kelvin(value, term) or Temperature(per_degree=term.per_degree, scale=term.scale)
            total = _plus(so_far, term, sign, findings.quote(Span(terms[0].span.start, place.end)))
        value += sign * quantity.value
    result = _combined(parts, value, findings)
    result = result._replace(activation=any(part.activation for part in parts), over_celsius=_over_celsius(parts))
    if total is None:
        return result
    _weigh_swollen(terms, findings, are_added=len({term.sign for term in terms}) == 1)
    others = [part.value for part in parts if not part.temperature]
    if total.small and result.power == 1 and not all(abs(other) < _LEAST_OWN_ZERO for other in others):
        total = total._replace(level=UNKNOWN)  # such a term may hold the 273.15
    multiples = [abs(part.temperature.per_degree) for part in parts if part.temperature]
    comparable = total.per_degree == 1 or all(math.isclose(multiple, multiples[0]) for multiple in multiples)
    doubts = result.doubts
    if total.small and comparable:
        cancelled = [part for part in parts if part.temperature and part.temperature.absolute]
        doubts -= findings.excuse(doubt for part in cancelled for doubt in part.doubts)
    kind = _mixture(total, terms) if total.absolute and comparable and len(terms) > 1 else ""
    if kind and not any(doubt.kind in ("mixed", "cooled", "twice") for doubt in doubts):
        doubts |= {findings.doubt(kind, span, total)}
    if total.absolute and len(terms) == 2 and (faint := _faint_term(terms, total)):
        total = total._replace(faint=findings.quote(faint.span))
        if faint.quantity.varies and total.level < 0:
            doubts |= {findings.doubt("faint", span, total._replace(celsius=total.faint))}
    if total.small and any(_is_own_zero(part) for part in parts[1:]):
        total = total._replace(readings=min(total.readings, 0))
    if result.power == 1:
        _check_mean(total, span, findings)
    return result._replace(temperature=total, doubts=doubts)


def _over_celsius(parts: Iterable[Quantity]) -> Factor | None:
    return next((part.over_celsius for part in parts if part.over_celsius), None)


def _faint_term(terms: Sequence[Part], total: Temperature) -> Part | None:
    """The name in `air - Tref` that is declared in kelvin, but is about 12."""
    for term in terms:
        one = term.quantity.temperature
        if one and one.plain and one.small and not one.readings and term.sign * total.level < 0:
            return term if quantities.looks_like_celsius(term.quantity.value, one.scale) else None
    return None


def _weigh_swollen(parts: Sequence[Part], findings: Findings, are_added: bool) -> None:
    """280 degC is right as a constant added to Celsius, as in Buck's formula, or as the goal of a sum from 0."""
    known = [(part.quantity, one) for part in parts if (one := part.quantity.temperature)]
    readings = [quantity for quantity, one in known if one.in_celsius]
    for quantity, one in known if readings else ():
        if one.swollen and not quantity.varies and (are_added or all(r.varies and r.value == 0 for r in readings)):
            findings.excuse([one.swollen])
        elif one.swollen:
            findings.convict([one.swollen])


def _check_mean(one: Temperature, span: Span, findings: Findings) -> None:
    """Half of kelvin plus Celsius is on neither scale."""
    halved = one.per_degree == 0.5 and not quantities.is_living(one.level / 2, one.scale)
    if halved and one.absolute and one.readings >= 0.5 and not one.converted:
        findings.doubt("fraction", span, one)


def _is_own_zero(term: Quantity) -> bool:
    one = term.temperature
    return bool(one and one.small and one.scale is CELSIUS) and not term.varies and abs(term.value) >= _LEAST_OWN_ZERO


def _as_kelvin(number: float, beside: Temperature | None) -> Temperature | None:
    """A number that is added to a temperature whose unit has been divided away, as in `T / one + 273.15`."""
    if beside is None or abs(beside.per_degree) != 1 or not quantities.is_living(number, beside.scale):
        return None
    return quantities.declared(f"{number:g}", number, Degrees(scale=beside.scale))


def _plus(first: Temperature, second: Temperature, sign: int, written: str) -> Temperature:
    """In degrees of the larger multiple. What is 0 stays 0 even where its multiple is unknown."""
    largest = max((abs(one.per_degree) for one in (first, second) if 0 < abs(one.per_degree) < math.inf), default=1)
    readings = level = offsets = 0.0
    for one, its_sign in ((first, 1), (second, sign)):
        share = its_sign * one.per_degree / largest
        readings += one.readings * (its_sign if math.isnan(share) else share)
        level += one.level and one.level * share
        offsets += one.offsets and one.offsets * share
    celsius = first.celsius if abs(first.readings) >= 0.5 else second.celsius or first.celsius
    kelvin = first.kelvin or second.kelvin or (f"{first.scale.offset:g}" if offsets else "")
    converted = first.converted or second.converted
    total = Temperature(readings, level, offsets, celsius, kelvin, converted, False, largest, first.scale)
    if min(abs(readings), abs(offsets)) >= 0.5 and readings * offsets > 0:  # Celsius plus 273.15
        total = total._replace(readings=0, offsets=0, celsius="", kelvin=written, converted=True)
    elif total.small and abs(offsets) >= 0.5:  # kelvin less 273.15
        total = total._replace(readings=readings - offsets, offsets=0, celsius=written)
    return total._replace(level=0, kelvin="", converted=False) if total.small else total


def _mixture(total: Temperature, terms: Sequence[Part]) -> str:
    """What is wrong with a sum that still counts from absolute zero. Kelvin plus degC is a mean and a deviation."""
    if abs(total.readings) >= 0.5 and total.readings * total.level < 0:
        return "cooled" if total.level > 0 else "mixed"
    # A reference that is taken off, as in `TK + T0 - Tref`, does not undo the offset.
    side = math.copysign(1, total.level)
    levels = (side * sign * one.level * one.per_degree for part, sign, _ in terms if (one := part.temperature))
    added = max(side * total.level, sum(level for level in levels if level > 0) / total.per_degree)
    return "twice" if side * total.offsets >= 0.5 and added > 1.7 * total.scale.offset else ""


def _combined(parts: Sequence[Quantity], value: float, findings: Findings) -> Quantity:
    """Terms or options, which share a unit. In `1/T - 1/Tref`, the factors of the most doubtful one are kept."""
    result = merged(parts, value, max((part.power for part in parts), key=abs))
    if result.power == 1 and any(part.temperature for part in parts):
        return result
    lone = [part.factors[0] for part in parts if len(part.factors) == 1]
    kelvin = next((factor for factor in lone if factor.role == "absolute"), None)
    celsius = next((factor for factor in lone if factor.role == "celsius" and factor.power < 0), None)
    if kelvin and celsius:
        findings.convict([findings.doubt("divisor", celsius.span, celsius.temperature)])
    worst = max((part.factors for part in parts), key=lambda factors: len(_of(factors, "celsius", -1)))
    return result._replace(factors=worst)


def choose(options: Sequence[Part], value: float, span: Span, findings: Findings, settled: bool = False) -> Quantity:
    """A comparison, `min`, `max`, `if` or list. A choice that parameters have `settled` may be whether to convert."""
    parts = [option.quantity for option in options]
    result = _combined(parts, value, findings)
    _weigh_swollen(options, findings, are_added=False)
    known = [part.temperature for part in parts if part.temperature]
    kelvin = next((one for one in known if one.absolute), None)
    celsius = next((one for one in known if one.in_celsius), None)
    if kelvin and celsius and math.isclose(abs(kelvin.per_degree), abs(celsius.per_degree)):
        kind = "switched" if settled and kelvin.converted else "compared"
        findings.convict([findings.doubt(kind, span, celsius._replace(kelvin=kelvin.kelvin))])
        return result
    numbers = [option for option in options if option.quantity.bare and option.quantity.value]
    for number, _, place in numbers if known else ():
        check_number(number.value, known[0], place, findings)
    if kelvin and all(one.absolute for one in known) and any(not part.doubts for part in parts if part.temperature):
        result = result._replace(doubts=result.doubts - findings.excuse(result.doubts, "cooled"))
    if kelvin and not all(one.absolute for one in known):
        return result
    return result._replace(temperature=max(known, key=lambda one: one.readings, default=None))


def check_number(value: float, beside: Temperature, span: Span, findings: Findings) -> None:
    """A bare number takes the unit of the temperature `beside` it, but may have been meant on the other scale."""
    if beside.per_degree != 1:
        return
    if beside.in_celsius and 0.9 < value / beside.scale.offset < 1.25:
        findings.convict([findings.doubt("high", span, beside)])
    elif beside.absolute and not beside.offsets and value and Temperature(level=value, scale=beside.scale).small:
        findings.convict([findings.doubt("low", span, beside)])


def _role(quantity: Quantity) -> str:
    one = quantity.temperature
    assert one
    if one.small:
        return "celsius" if one.in_celsius else "difference"
    if one.absolute:
        return "absolute"
    return "arrhenius" if math.isnan(one.level) and quantities.is_arrhenius(quantity.value, one.scale) else "other"


def factors_of(quantity: Quantity, span: Span, exponent: Fraction | int) -> list[Factor]:
    factors = quantity.factors
    if not factors and quantity.temperature and quantity.power == 1 and not _is_one_degree(quantity):
        factors = (Factor(_role(quantity), Fraction(1), span, quantity.temperature, quantity.varies),)
    return [factor._replace(power=factor.power * exponent) for factor in factors]


def _is_one_degree(quantity: Quantity) -> bool:
    """A constant of 1 degree is there to add a unit or to take it away."""
    return quantity.value == 1 and not quantity.varies


def _of(factors: Iterable[Factor], role: str, sign: int) -> list[Factor]:
    return [factor for factor in factors if factor.role == role and factor.power * sign > 0]


def multiply(parts: Sequence[Part], span: Span, findings: Findings) -> Quantity:
    value = math.prod(_raised(part.quantity.value, part.sign) for part in parts)
    power = sum((part.sign * part.quantity.power for part in parts), Fraction(0))
    result = merged((part.quantity for part in parts), value, power)
    factors = [factor for part in parts for factor in factors_of(part.quantity, part.span, part.sign)]
    carriers = [p for p in parts if p.sign > 0 and p.quantity.temperature and not _is_one_degree(p.quantity)]
    temperature = None
    if len(carriers) == 1 and (carried := carriers[0].quantity.temperature):
        others = math.prod(_raised(p.quantity.value, p.sign) for p in parts if p is not carriers[0])
        temperature = carried._replace(per_degree=carried.per_degree * others)
        if power == 1:
            _check_mean(temperature, span, findings)
    elif not factors and power == 1 and (ones := [p.quantity.temperature for p in parts if p.quantity.temperature]):
        degrees = Degrees(scale=ones[0].scale, shifted=ones[0].in_celsius)
        temperature = quantities.declared(findings.quote(span), value, degrees)
    doubts = result.doubts
    if _needs_absolute(factors, parts):
        doubts -= findings.excuse(doubts, "cooled")
    for factor in _of(factors, "celsius", 1) if _of(factors, "gas", 1) and power == 0 else ():
        findings.doubt("thermal", factor.span, factor.temperature)
    if power == 0 and not _of(factors, "gas", 1):
        doubts |= _judge(factors, span, findings)
        result = _with_activation(result, factors, parts, findings)
        factors = []
    if len(factors) > _MOST_FACTORS or (len(factors) == 1 and temperature and power == 1):
        factors = []
    return result._replace(temperature=temperature, factors=tuple(factors), doubts=doubts)


def _with_activation(
    result: Quantity, factors: Sequence[Factor], parts: Sequence[Part], findings: Findings
) -> Quantity:
    """A divisor in degC passes for a width, but hardly beside E/(k T), as in `Ta / Tref * (1 - Tc / T)`."""
    above = [part.quantity for part in parts if part.sign > 0]
    is_arrhenius = bool(_of(factors, "gas", -1) or _of(factors, "arrhenius", 1)) and bool(_of(factors, "absolute", -1))
    activation = is_arrhenius or any(part.activation for part in above)
    divisor = next(iter(_of(factors, "celsius", -1)), None) or _over_celsius(above)
    if activation and divisor:
        findings.doubt("activation", divisor.span, divisor.temperature)
    return result._replace(activation=activation, over_celsius=divisor)


def _needs_absolute(factors: Sequence[Factor], parts: Sequence[Part]) -> bool:
    """Whether the product is of the Arrhenius kind, or has a ratio to a temperature that is surely absolute."""
    sure = [p for p in parts if p.quantity.temperature and p.quantity.temperature.absolute and not p.quantity.doubts]
    ratio = any(part.quantity.doubts and part.sign != other.sign for part in parts for other in sure)
    return ratio or any(factor.role in ("gas", "arrhenius") for factor in factors)


def _judge(factors: Sequence[Factor], span: Span, findings: Findings) -> frozenset[quantities.Doubt]:
    """A product whose degrees cancel. A divisor in degC is a width where a small temperature stands above it."""
    divisors = _of(factors, "celsius", -1)
    above = [factor for role in ("celsius", "difference", "coefficient") for factor in _of(factors, role, 1)]
    absolute = _of(factors, "absolute", 1)
    arrhenius = _of(factors, "gas", -1) or _of(factors, "arrhenius", 1)
    for factor in _of(factors, "difference", -1) if arrhenius and not above else ():
        if factor.temperature.plain:
            findings.doubt("near zero", factor.span, factor.temperature)
    if divisors and sum(factor.power for factor in (*divisors, *above)) < 0:
        first = max(divisors, key=lambda factor: factor.varies)
        if arrhenius:
            findings.convict([findings.doubt("divisor", first.span, first.temperature)])
        elif absolute:
            both = first.temperature._replace(kelvin=absolute[0].temperature.kelvin)
            return frozenset([findings.doubt("ratio", first.span, both)])
        else:
            findings.doubt("width", first.span, first.temperature)
    elif len(factors) == 2:
        top, bottom = sorted(factors, key=lambda factor: -factor.power)
        below = bottom.temperature
        constant = top.temperature.plain and not top.varies
        if top.temperature.faint and bottom.role not in ("absolute", "arrhenius"):
            return frozenset(
                [findings.doubt("faint", top.span, top.temperature._replace(celsius=top.temperature.faint))]
            )
        elif bottom.role == "celsius" and constant and (bottom.varies or top.role == "difference"):
            doubt = findings.doubt("width", bottom.span, below)
            return frozenset([] if bottom.varies else [doubt])
        elif bottom.role == "celsius":
            findings.widths.add(below.celsius)
        elif top.role == "celsius" and bottom.role == "absolute" and not (below.readings or below.converted):
            if not below.faint:  # which counts from a zero of its own, as in Tetens' formula
                findings.doubt("fraction", span, top.temperature._replace(kelvin=below.kelvin))
        elif top.role == "celsius" and top.power == 4 and bottom.role == "other":
            findings.doubt("radiant", top.span, top.temperature)
        elif top.role == "absolute" and bottom.role == "coefficient":
            return frozenset([findings.doubt("slope", span, top.temperature)])
    return frozenset()


def raise_to(base: Part, exponent: float, findings: Findings) -> Quantity:
    """`base` to a known power."""
    quantity, power = base.quantity, Fraction(exponent).limit_denominator(1000)
    doubts = quantity.doubts
    if exponent == 4:  # Stefan and Boltzmann's law
        doubts -= findings.excuse(doubts, "cooled")
    factors = tuple(factors_of(quantity, base.span, power))
    value = _raised(quantity.value, exponent)
    return Quantity(value, quantity.power * power, None, factors, doubts, quantity.varies, quantity.bare)


def _raised(value: float, exponent: float) -> float:
    try:
        return math.pow(value, exponent)
    except (ValueError, OverflowError):
        return UNKNOWN
