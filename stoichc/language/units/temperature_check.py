"""Follows Celsius and kelvin through a spec. Their degrees are the same size, so the check on units lets them mix."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from stoichc.errors import InputError
from stoichc.language import syntax
from stoichc.language.declarations import Declarations, Symbol
from stoichc.language.diagnostics import Report, Span
from stoichc.language.series import Series, Sheet
from stoichc.language.syntax import Expr
from stoichc.language.units import quantities, scales
from stoichc.language.units import temperature_rules as rules
from stoichc.language.units.algebra import Unit
from stoichc.language.units.quantities import UNKNOWN, Factor, Quantity, Temperature
from stoichc.language.units.temperature_findings import Findings
from stoichc.language.units.temperature_rules import Part

Locals = dict[str, Quantity]

_INDEX = Quantity(1, bare=True)
_TIME = Quantity(0, varies=True)
_PI = Quantity(math.pi, bare=True)
# Functions that call each other can double the work at each level. The compiler refuses such a spec later.
_MOST_CALLS = 20_000


def check_temperatures(
    found: Declarations,
    units: Mapping[str, Unit],
    order: Sequence[str],
    series: Sequence[Series],
    report: Report,
    sheets: Sequence[Sheet] = (),
) -> dict[str, str]:
    """`order` has each name with a value after those that it uses. Gives the true unit of what is made absolute."""
    return _Reader(found, units, series, sheets, report).run(order)


def _indices(*parts: object) -> Locals:
    return dict.fromkeys(syntax.indices(parts), _INDEX)


def _mean(values: Sequence[float]) -> float:
    return sum(values) / len(values) if len(values) else UNKNOWN


def _typical(values: Sequence[float]) -> float:
    """Their mean, if they are all of one kind."""
    alike = values and (Temperature(level=max(values) - min(values)).small or min(values) > 500)
    return _mean(values) if alike else UNKNOWN


def _numbers(lookup: syntax.Lookup, sheets: Sequence[Sheet]) -> list[float]:
    """Those of its column. A table with a fault has none here, and is reported where it is used."""
    from stoichc.language.spec_tables.sheets import Axis, by_source, source_of, values_of

    if not lookup.column or not (sheet := by_source(sheets).get(source_of(lookup))):
        return []
    nameless = Axis("", range(-len(sheet.rows), -1))  # no column has these members, so the rows are taken in order
    try:
        return list(values_of(sheet, [nameless]).values())
    except InputError:
        return []


class _Reader:
    def __init__(
        self,
        found: Declarations,
        units: Mapping[str, Unit],
        series: Sequence[Series],
        sheets: Sequence[Sheet],
        report: Report,
    ) -> None:
        self.found, self.units = found, units
        self.findings = Findings(report, found.symbols)
        self.tables = {one.name: _mean(memoryview(one.values).cast("d")) for one in series}
        self.sheets = sheets
        self.names: dict[str, Quantity] = {}
        self.open_calls: list[str] = []
        self.calls = 0

    def run(self, order: Sequence[str]) -> dict[str, str]:
        symbols = self.found.symbols
        no_value = [name for name, symbol in symbols.items() if not symbol.value and symbol.kind not in ("set", "def")]
        for name in (*no_value, *order):
            self.names[name] = self.define(name, symbols[name])
        for expr, scope in self.rates():
            self.findings.convict(self.read(expr, scope).doubts)
        for lines in (*(s.lines for s in self.found.scenarios.values()), *(e.lines for e in self.found.events)):
            for head, value, loop in lines:
                self.assign(head.name.text, value, _indices(*head.subscripts, *loop))
        for name, symbol in symbols.items():
            for bound in symbol.attributes.range or ():
                self.assign(name, bound, _indices(*symbol.head.subscripts), numbers=False)
        self.findings.report()
        return {
            name: one.scale.absolute_unit
            for name, quantity in self.names.items()
            if (one := quantity.temperature) and one.absolute and (degrees := scales.degrees_in(self.units[name])).alone
            if degrees.shifted
        }

    def rates(self) -> Iterator[tuple[Expr, Locals]]:
        """Every formula that has no name."""
        for head, value, loop in self.found.equations:
            yield value, _indices(*head.subscripts, *loop)
        for species in self.found.species:
            for line in species.lines:
                formula = (line.uptake or line.value) if isinstance(line, syntax.Quota) else line.value
                if formula:
                    yield formula, _indices(*species.head.subscripts, *line.loop)
        for nutrient in self.found.nutrients.values():
            for flow in nutrient.lines:
                if not isinstance(flow, syntax.Free):
                    yield flow.value, _indices(*nutrient.head.subscripts, *flow.loop)
        for event in self.found.events:
            yield from ((value, _indices(*event.loop)) for value in event.values)
        if isinstance(self.found.space, syntax.Column):
            yield from ((line.value, {}) for line in self.found.space.lines)

    def define(self, name: str, symbol: Symbol) -> Quantity:
        unit, span = self.units[name], symbol.head.span
        degrees = scales.degrees_in(unit)
        scope = _indices(*(symbol.owner or symbol.head).subscripts, *symbol.loop)
        given = self.read(symbol.value, scope) if symbol.value else Quantity(self.tables.get(name, UNKNOWN), bare=True)
        if symbol.kind == "state" and not symbol.value:
            given = Quantity(0, bare=True)
        is_formula = symbol.kind in ("param", "let")
        if not is_formula:
            self.findings.convict(doubt for doubt in given.doubts if doubt.kind != "cooled" or degrees.shifted)
            given = given._replace(doubts=frozenset(), varies=True)
        if degrees.alone and given.temperature and symbol.value:
            if symbol.attributes.unit:
                self.check_label(name, degrees, given.temperature, symbol.value.span)
            return given
        if not given.bare and (is_formula or not degrees.alone):
            return given
        quantity = Quantity(given.value, degrees.power, varies=given.varies, bare=given.bare and not unit)
        if degrees.alone:
            temperature = quantities.declared(name, given.value, degrees)
            if is_formula and temperature.offsets > 0 and not symbol.head.subscripts:
                self.findings.zeros.setdefault(degrees.scale, name)
            if degrees.shifted and symbol.kind != "state" and quantities.looks_like_kelvin(given.value, degrees.scale):
                doubt = self.findings.doubt("swollen", span, temperature._replace(celsius=name))
                temperature = temperature._replace(swollen=doubt)
                if is_formula and given.value % 10 == 0:  # a round number may be a sum of degrees
                    self.findings.excuse([doubt])
            # A state that starts near 0 K may be a deviation, or be on its way to 293 K.
            in_kelvin = symbol.attributes.unit and not degrees.shifted
            if (
                symbol.kind == "state"
                and temperature.small
                and (in_kelvin or not (symbol.attributes.unit or given.value))
            ):
                temperature = Temperature(level=UNKNOWN, scale=degrees.scale)
            return quantity._replace(temperature=temperature._replace(plain=True))
        role = "gas" if scales.is_gas_constant(unit, given.value) else "coefficient" if degrees.shifted else "other"
        power = Fraction(1) if role == "gas" else degrees.power
        return quantity._replace(factors=(Factor(role, power, span),) if power else ())

    def check_label(self, name: str, degrees: scales.Degrees, given: Temperature, span: Span) -> None:
        if degrees.shifted and given.absolute and given.level > 0 and given.per_degree == 1:
            kind = "labelled celsius" if given.converted or given.offsets else "set to kelvin"
            self.findings.convict([self.findings.doubt(kind, span, given._replace(celsius=name))])
        elif not degrees.shifted and given.in_celsius and given.readings == given.per_degree == 1:
            self.findings.doubt("labelled kelvin", span, given._replace(kelvin=name))

    def assign(self, name: str, value: Expr, scope: Locals, numbers: bool = True) -> None:
        given, findings = self.read(value, scope), self.findings
        target, new = self.names.get(name, Quantity()).temperature, given.temperature
        excused = findings.excuse(given.doubts, "cooled") if target and target.absolute else set()
        findings.convict(given.doubts - excused)
        if target is None or not scales.degrees_in(self.units[name]).alone or given.doubts:
            return
        if given.bare and numbers:
            rules.check_number(given.value, target, value.span, findings)
        elif new and new.per_degree == 1 and new.absolute and target.in_celsius:
            findings.convict([findings.doubt("set to kelvin", value.span, new._replace(celsius=name))])
        elif new and new.per_degree == 1 and new.in_celsius and target.absolute:
            findings.convict([findings.doubt("set to celsius", value.span, new._replace(kelvin=name))])

    def parts(self, operands: Sequence[Expr], scope: Locals, operators: Sequence[str] = ()) -> list[Part]:
        signs = [-1 if operator in "-/" else 1 for operator in operators] or [1] * len(operands)
        return [Part(self.read(expr, scope), sign, expr.span) for expr, sign in zip(operands, signs, strict=True)]

    def read(self, expr: Expr, scope: Locals) -> Quantity:
        findings = self.findings
        match expr:
            case syntax.Number(value):
                return Quantity(value, bare=True)
            case syntax.Lookup():
                return Quantity(_typical(_numbers(expr, self.sheets)), bare=True)
            case syntax.Reference(name):
                built_in = None if name.text in self.found.symbols else {"t": _TIME, "pi": _PI, "π": _PI}.get(name.text)
                return scope.get(name.text) or self.names.get(name.text) or built_in or Quantity()
            case syntax.Chain(operators, operands):
                combine = rules.add if operators[0] == "+" else rules.multiply
                return combine(self.parts(operands, scope, operators), expr.span, findings)
            case syntax.Values(operands):
                parts = self.parts(operands, scope)
                return rules.choose(parts, _typical([part.quantity.value for part in parts]), expr.span, findings)
            case syntax.Operation("+" | "-" as sign, (operand,)):
                minus = Part(Quantity(-1 if sign == "-" else 1, bare=True), 1, expr.span)
                return rules.multiply([minus, *self.parts([operand], scope)], expr.span, findings)
            case syntax.Operation("^", operands):
                return self.power(*self.parts(operands, scope))
            case syntax.Operation("if", (condition, *results)):
                test, parts = self.read(condition, scope), self.parts(results, scope)
                first, second = (part.quantity.value for part in parts)
                value = first if Temperature(level=first - second).small else UNKNOWN
                chosen = rules.choose(parts, value, expr.span, findings, settled=not test.varies)
                return chosen._replace(varies=chosen.varies or test.varies)
            case syntax.Operation(_, operands):
                parts = self.parts(operands, scope)
                both = rules.choose(parts, UNKNOWN, expr.span, findings)
                findings.convict(both.doubts)
                return Quantity(varies=both.varies, bare=True)
        assert isinstance(expr, syntax.Call)
        return self.call(expr, scope)

    def power(self, base: Part, exponent: Part) -> Quantity:
        # In Q10^(x/w), w is a width. With x in kelvin that only scales the rate, which may have been allowed for.
        doubts = exponent.quantity.doubts - self.findings.excuse(exponent.quantity.doubts, "width")
        self.findings.convict(doubt for doubt in doubts if doubt.kind != "ratio")
        if math.isfinite(exponent.quantity.value) and not exponent.quantity.varies:
            raised = rules.raise_to(base, exponent.quantity.value, self.findings)
            return raised._replace(bare=raised.bare and exponent.quantity.bare)
        return rules.merged([base.quantity, exponent.quantity._replace(doubts=frozenset())], UNKNOWN, Fraction(0))

    def call(self, call: syntax.Call, scope: Locals) -> Quantity:
        name, findings = call.name.text, self.findings
        parts = [self.parts([branch.value], scope | _indices(*branch.binders))[0] for branch in call.branches]
        given = [part.quantity for part in parts]
        if function := self.found.functions.get(name):
            return self.expand(function, given, call.span)
        if not parts or name == "size":
            return _TIME if name == "time" else Quantity(bare=True)
        if name in ("min", "max"):
            values = [quantity.value for quantity in given]
            value = UNKNOWN if any(map(math.isnan, values)) else (min if name == "min" else max)(values)
            return rules.choose(parts, value, call.span, findings)
        if name == "sum":
            total = rules.add(parts, call.span, findings)
            if not any(branch.binders for branch in call.branches):
                return total
            one = total.temperature  # How many terms there are is not known yet.
            return total._replace(value=UNKNOWN, temperature=one and one._replace(per_degree=UNKNOWN))
        if name == "sqrt":
            return rules.raise_to(parts[0], 0.5, findings)
        result = rules.merged(given, UNKNOWN, given[0].power if name in ("abs", "mod") else Fraction(0))
        findings.convict(result.doubts)
        if name == "abs" and (one := given[0].temperature) and one.small:
            return given[0]._replace(value=abs(given[0].value))
        return result._replace(value=0 if name in ("sin", "cos") else UNKNOWN, doubts=frozenset())

    def expand(self, function: syntax.Function, arguments: list[Quantity], span: Span) -> Quantity:
        self.calls += 1
        if function.name.text in self.open_calls or self.calls > _MOST_CALLS:
            return Quantity()
        outer = self.findings.call
        self.findings.call = outer or span
        self.open_calls.append(function.name.text)
        result = self.read(
            function.body, dict(zip((name.text for name in function.arguments), arguments, strict=False))
        )
        self.open_calls.pop()
        self.findings.call = outer
        return result
