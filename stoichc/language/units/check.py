"""Infers the unit of every name, and checks that formulas and lines agree.

A unit that is not yet known is an atom of its own. Each agreement either solves for one or is checked.
"""

from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from stoichc.language import syntax
from stoichc.language.declarations import NOUNS, Declarations
from stoichc.language.diagnostics import Report, Span
from stoichc.language.series import Series, Sheet
from stoichc.language.syntax import Expr
from stoichc.language.units import algebra, scales
from stoichc.language.units.algebra import Atom, Unit
from stoichc.language.units.temperature_check import check_temperatures

_UNKNOWN = "?"
_OF_PURE_NUMBERS = ("exp", "log", "log10", "sin", "cos", "tan", "tanh", "floor")


class Measure(NamedTuple):
    """`bare` says that the expression has no units in it, so that it can take those of what it sets."""

    unit: Unit
    bare: bool = False


_PURE = Measure({}, bare=True)
Locals = dict[str, Measure]


def check_units(
    found: Declarations, report: Report, series: Sequence[Series] = (), sheets: Sequence[Sheet] = ()
) -> dict[str, str]:
    """The unit of each name that has one. Checking is on once any name declares a unit."""
    if not any(symbol.attributes.unit for symbol in found.symbols.values()):
        return {}
    return _Checker(found, report).run(series, sheets)


def _times(first: Unit, second: Unit, power: int = 1) -> Unit:
    return algebra.product((first, 1), (second, power))


def _names_in(expr: Expr) -> set[str]:
    called = {call.name.text for call in syntax.records(expr, syntax.Call)}
    return called | {use.name.text for use in syntax.records(expr, syntax.Reference)}


def _indices(*parts: object) -> Locals:
    return dict.fromkeys(syntax.indices(parts), _PURE)


def _literal(expr: Expr) -> Fraction | None:
    match expr:
        case syntax.Number(value):
            return Fraction(value).limit_denominator(10**6)
        case syntax.Operation("-", (operand,)) if (size := _literal(operand)) is not None:
            return -size
        case syntax.Chain(("*", "/"), (above, below)) if (top := _literal(above)) and (low := _literal(below)):
            return top / low
    return None


class _Checker:
    def __init__(self, found: Declarations, report: Report) -> None:
        self.found, self.report = found, report
        self.solved: dict[Atom, Unit] = {}
        self.unknowns = 0
        self.calls: dict[object, Measure] = {}
        heading = found.headings.get("time unit")
        self.time = self.declared(heading.text if heading else None)
        self.names = {name: Measure(self.declared(s.attributes.unit)) for name, s in found.symbols.items()}
        is_column = isinstance(found.space, syntax.Column)
        self.length = self.names[found.space.name.text].unit if found.space and is_column else {}
        if found.space and not is_column:
            self.names[found.space.name.text] = _PURE
        self.amounts = {name: self.declared(n.attributes.unit) for name, n in found.nutrients.items()}

    def run(self, series: Sequence[Series], sheets: Sequence[Sheet]) -> dict[str, str]:
        for species in (one for one in self.found.species if one.word != "detritus"):
            self.named_quotas(species)
        order = self.formula_order(("param", "let"))
        for name in order:
            if self.found.symbols[name].kind == "param":
                self.formula(name)
        if isinstance(column := self.found.space, syntax.Column):
            for end in column.ends:
                self.require(self.length, end, {}, f"`{column.name.text}`", adopts=True)
        for nutrient in self.found.nutrients.values():
            self.budget(nutrient)
        for detritus in (one for one in self.found.species if one.word == "detritus"):
            self.named_quotas(detritus)
        for name in order:
            if self.found.symbols[name].kind == "let":
                self.formula(name)
        for species in self.found.species:
            self.species(species)
        for nutrient in self.found.nutrients.values():
            self.movements(nutrient.lines, self.amounts[nutrient.head.name.text], _indices(*nutrient.head.subscripts))
        if isinstance(column, syntax.Column):
            self.movements(column.lines, {}, {})
        self.settings()
        known = {name: self.resolve(measure.unit) for name, measure in self.names.items()}
        written = {name: s.attributes.unit.text for name, s in self.found.symbols.items() if s.attributes.unit}
        shown = {n: algebra.show(u) for n, u in known.items() if all(a.symbol != _UNKNOWN for a in u)}
        if any(scales.degrees_in(unit).power for unit in known.values()):
            shown |= check_temperatures(self.found, known, self.formula_order(NOUNS), series, self.report, sheets)
        return shown | written

    def formula_order(self, kinds: Collection[str]) -> list[str]:
        formulas = {n: s.value for n, s in self.found.symbols.items() if s.kind in kinds and s.value}
        bodies = formulas | {name: function.body for name, function in self.found.functions.items()}
        needs = {name: sorted(_names_in(body) & bodies.keys() - {name}) for name, body in bodies.items()}
        try:
            return [name for name in TopologicalSorter(needs).static_order() if name in formulas]
        except CycleError:
            return list(formulas)

    def unknown(self) -> Unit:
        self.unknowns += 1
        return {Atom(_UNKNOWN, str(self.unknowns)): Fraction(1)}

    def declared(self, text: syntax.Name | None) -> Unit:
        if text is None:
            return self.unknown()
        try:
            return algebra.parse(text.text)
        except ValueError:
            hint = 'units look like "ug P/L", "1/day" or "umol/m^2/s"'
            self.report.error("unit", text.span, f'"{text.text}" cannot be read as a unit', hint)
            return self.unknown()

    def resolve(self, unit: Unit) -> Unit:
        while not self.solved.keys().isdisjoint(unit):
            unit = algebra.product(*((self.solved.get(a, {a: Fraction(1)}), p) for a, p in unit.items()))
        return unit

    def agree(self, wanted: Unit, given: Unit) -> bool:
        ratio = self.resolve(_times(given, wanted, -1))
        unknowns = [atom for atom in ratio if atom.symbol == _UNKNOWN]
        if not unknowns:
            return algebra.is_one(ratio)
        newest = max(unknowns, key=lambda atom: int(atom.element))
        self.solved[newest] = algebra.product(({a: p for a, p in ratio.items() if a != newest}, -1 / ratio[newest]))
        return True

    def says(self, unit: Unit) -> str:
        text = algebra.show(self.resolve(unit))
        return f"is in {text}" if text else "is a pure number"

    def require(self, wanted: Unit, expr: Expr, scope: Locals, what: str, adopts: bool = False) -> None:
        given = self.measure(expr, scope)
        if not (adopts and given.bare) and not self.agree(wanted, given.unit):
            self.mismatch(expr.span, given, what, wanted)

    def mismatch(self, span: Span, given: Measure, what: str, wanted: Unit, bare: bool = False) -> None:
        message = f"`{self.report.quote(span)}` {self.says(given.unit)}, but {what} {self.says(wanted)}"
        hint = "units are checked and never converted, so they must be the same"
        if given.bare or bare:
            hint = "a number in a formula, or a parameter with no `unit`, is a pure number: check the formula, "
            hint += "or make it a parameter with a unit"
        hint = scales.advice(self.resolve(given.unit), self.resolve(wanted), self.report.quote(span)) or hint
        self.report.error("unit", span, message, hint)

    def formula(self, name: str) -> None:
        symbol = self.found.symbols[name]
        assert symbol.value
        scope = _indices(*symbol.head.subscripts)
        if symbol.attributes.unit:
            self.require(self.names[name].unit, symbol.value, scope, f"`{name}`", adopts=True)
            return
        measure = self.measure(symbol.value, scope)
        # A parameter that is 0 is still a pure number: it can be set to anything.
        measure = _PURE if measure.bare and symbol.kind == "param" else measure
        if not self.agree(self.names[name].unit, measure.unit):
            self.mismatch(symbol.value.span, measure, f"elsewhere `{name}`", self.names[name].unit)
        self.names[name] = measure

    def quota_unit(self, species: syntax.Species, line: syntax.Quota) -> Unit:
        amount = self.amounts.get(line.nutrient.name.text) or self.unknown()
        return amount if line.word == "holds" else _times(amount, self.names[species.head.name.text].unit, -1)

    def named_quotas(self, species: syntax.Species) -> None:
        for line in species.lines:
            if isinstance(line, syntax.Quota) and line.head:
                self.tie(
                    line.head,
                    self.quota_unit(species, line),
                    "the nutrient" if line.word == "holds" else "nutrient per biomass",
                )

    def tie(self, head: syntax.Head, wanted: Unit, what: str) -> None:
        given = self.names[head.name.text]
        if not self.agree(wanted, given.unit):
            self.mismatch(head.span, given, what, wanted)

    def budget(self, nutrient: syntax.Nutrient) -> None:
        amount = self.amounts[nutrient.head.name.text]
        for line in nutrient.lines:
            if isinstance(line, syntax.Free):
                self.tie(line.head, amount, "the nutrient")
                # A pool's start is seldom wrong, so it settles the unit before a flow can.
                start = self.names.get(line.value.name.text) if isinstance(line.value, syntax.Reference) else None
                if start and not start.bare:
                    self.agree(amount, start.unit)
        for line in nutrient.lines:
            if isinstance(line, syntax.RateLine):
                word, scope = line.word.text, _indices(*nutrient.head.subscripts, *line.loop)
                wanted = {
                    "total": amount,
                    "inflow": _times(amount, self.time, -1),
                    "outflow": _times({}, self.time, -1),
                }[word]
                self.require(wanted, line.value, scope, f"the {word}", adopts=word == "total")
                self.conditions(line.loop, scope)

    def movements(self, lines: Iterable[object], own: Unit, scope: Locals) -> None:
        """`own` is the unit of what moves."""
        speed = _times(self.length, self.time, -1)
        wanted = {
            "mixing": (_times(self.length, speed), "a diffusivity"),
            "sinks": (speed, "a speed"),
            "disperses": (_times({}, self.time, -1), "a per-capita rate of dispersal"),
            "layers": ({}, "a count"),
        }
        for line in (line for line in lines if isinstance(line, syntax.Movement)):
            unit, what = wanted.get(line.word.text, (own, f"the value at the {line.word.text}"))
            if self.length or line.word.text not in ("mixing", "sinks"):
                self.require(unit, line.value, scope, what, adopts=line.word.text not in wanted)

    def conditions(self, parts: Iterable[object], scope: Locals) -> None:
        for condition in syntax.conditions(parts):
            self.measure(condition, scope)

    def species(self, species: syntax.Species) -> None:
        biomass, rate = self.names[species.head.name.text].unit, _times({}, self.time, -1)
        for line in species.lines:
            heads = [part for head in line if isinstance(head, syntax.Head) for part in head.subscripts]
            scope = _indices(*species.head.subscripts, *line.loop, *heads)
            self.conditions([*line.loop, *heads], scope)
            if isinstance(line, syntax.Movement):
                self.movements([line], biomass, scope)
            elif isinstance(line, syntax.Eats):
                self.require(_times(rate, biomass, -1), line.value, scope, "a feeding rate per eater")
                if line.waste and line.target:
                    self.require({}, line.waste, scope, "a share")
                    self.receives(line.target, line.food.name)
            elif isinstance(line, syntax.Flow) and line.word.text == "births":
                born = self.names.get(line.target.name.text, Measure(self.unknown())).unit
                self.require(_times(rate, _times(born, biomass, -1)), line.value, scope, "a rate of births per parent")
            elif isinstance(line, syntax.Flow):
                self.require(rate, line.value, scope, f"a per-capita rate of `{line.word.text}`")
                self.receives(line.target, species.head.name)
            elif isinstance(line, syntax.RateLine) and line.word.text == "supply":
                self.require(_times(rate, biomass), line.value, scope, "a supply of biomass")
            elif isinstance(line, syntax.RateLine):
                self.require(rate, line.value, scope, f"a per-capita {line.word.text} rate")
            elif line.uptake:
                self.require(_times(rate, self.quota_unit(species, line)), line.uptake, scope, "uptake")
            elif line.value:
                what = "the nutrient" if line.word == "holds" else "this species' quota, the nutrient per biomass,"
                self.require(self.quota_unit(species, line), line.value, scope, what, adopts=True)

    def receives(self, target: syntax.Head, source: syntax.Name) -> None:
        """Biomass keeps its unit as it passes on."""
        kinds = [symbol.kind for name in (target.name, source) if (symbol := self.found.symbols.get(name.text))]
        if len(kinds) == 2 and set(kinds) <= {"species", "detritus"}:
            self.tie(target, self.names[source.text].unit, f"what it gains from `{source.text}`")

    def settings(self) -> None:
        """Equations, initial values, ranges, scenarios and events."""
        for head, value, loop in self.found.equations:
            if head.name.text in self.names:
                wanted = _times(self.names[head.name.text].unit, self.time, -1)
                self.require(wanted, value, _indices(*head.subscripts, *loop), f"d/dt {head.name.text}")
        for name, symbol in self.found.symbols.items():
            scope = _indices(*(symbol.owner or symbol.head).subscripts, *symbol.loop)
            initial = [symbol.value] if symbol.value and symbol.kind not in ("param", "let") else []
            for expr in (*initial, *(symbol.attributes.range or ())):
                self.require(self.names[name].unit, expr, scope, f"`{name}`", adopts=True)
        for scenario in self.found.scenarios.values():
            for line in scenario.lines:
                self.assignment(line)
        for word, values, lines, loop in self.found.events:
            wanted, scope = {} if word.text == "when" else self.time, _indices(*loop)
            self.conditions(loop, scope)
            for value in values:
                self.require(wanted, value, scope, f"what `{word.text}` takes", adopts=True)
            for line in lines:
                self.assignment(line, loop)

    def assignment(self, line: syntax.Assignment, outer: Iterable[syntax.Binder] = ()) -> None:
        name, scope = line.head.name.text, _indices(*outer, *line.head.subscripts, *line.loop)
        self.conditions([*line.head.subscripts, *line.loop], scope)
        if name in self.names:
            self.require(self.names[name].unit, line.value, scope, f"`{name}`", adopts=True)

    def measure(self, expr: Expr, scope: Locals) -> Measure:
        match expr:
            case syntax.Number(value):
                return _PURE if value else Measure(self.unknown(), bare=True)
            case syntax.Lookup():
                return _PURE
            case syntax.Reference(name):
                built_in = {"t": Measure(self.time), "pi": _PURE, "π": _PURE}.get(name.text)
                known = scope.get(name.text) or self.names.get(name.text) or built_in
                return known or Measure(self.unknown(), bare=True)
            case syntax.Chain(operators, operands) if operators[0] == "*":
                parts = [self.measure(operand, scope) for operand in operands]
                signs = [1 if operator == "*" else -1 for operator in operators]
                unit = algebra.product(*((part.unit, sign) for part, sign in zip(parts, signs, strict=True)))
                return Measure(unit, all(part.bare for part in parts))
            case syntax.Chain(_, operands) | syntax.Values(operands) | syntax.Operation("+" | "-", operands):
                return self.alike([(operand, scope) for operand in operands])
            case syntax.Operation("^", (base, exponent)):
                self.require({}, exponent, scope, "an exponent")
                return self.raised(self.measure(base, scope), exponent)
            case syntax.Operation("if", (condition, *results)):
                self.measure(condition, scope)
                return self.alike([(result, scope) for result in results])
            case syntax.Operation(operator, operands):
                parts = [self.measure(operand, scope) for operand in operands]
                compares = operator not in ("and", "or", "not") and not any(part.bare for part in parts)
                if compares and not self.agree(parts[0].unit, parts[1].unit):
                    other = f"`{self.report.quote(operands[0].span)}`"
                    self.mismatch(operands[1].span, parts[1], other, parts[0].unit)
                return _PURE
        assert isinstance(expr, syntax.Call)
        return self.call(expr, scope)

    def alike(self, terms: list[tuple[Expr, Locals]]) -> Measure:
        """The common unit of what is added, or chosen between."""
        measures = [self.measure(expr, scope) for expr, scope in terms]
        for (expr, _), measure in zip(terms[1:], measures[1:], strict=True):
            if not self.agree(measures[0].unit, measure.unit):
                first = f"`{self.report.quote(terms[0][0].span)}`"
                self.mismatch(expr.span, measure, first, measures[0].unit, measures[0].bare)
                return Measure(self.unknown())
        return Measure(measures[0].unit, all(measure.bare for measure in measures))

    def raised(self, base: Measure, exponent: Expr) -> Measure:
        unit = self.resolve(base.unit)
        if (power := _literal(exponent)) is not None:
            return Measure(algebra.product((unit, power)), base.bare)
        if any(atom.symbol == _UNKNOWN or atom.power_of for atom in unit):
            return Measure(self.unknown(), base.bare)
        symbolic = self.report.quote(exponent.span).replace(" ", "")
        return Measure({atom._replace(power_of=symbolic): p for atom, p in unit.items()}, base.bare)

    def call(self, call: syntax.Call, scope: Locals) -> Measure:
        name = call.name.text
        terms = [(branch.value, scope | _indices(*branch.binders)) for branch in call.branches]
        for branch, (_, inner) in zip(call.branches, terms, strict=True):
            self.conditions(branch.binders, inner)
        if function := self.found.functions.get(name):
            given = [self.measure(*term) for term in terms]
            key = (name, *((frozenset(self.resolve(m.unit).items()), m.bare) for m in given))
            if key not in self.calls:
                self.calls[key] = Measure(self.unknown())  # stands while the body is read: ends recursion
                arguments = dict(zip((argument.text for argument in function.arguments), given, strict=False))
                self.calls[key] = self.measure(function.body, arguments)
            return self.calls[key]
        if name in ("time", "size"):
            return Measure(self.time) if name == "time" else _PURE
        if terms and name in ("sum", "min", "max", "abs", "mod"):
            return self.alike(terms)
        measures = [self.measure(*term) for term in terms]
        if terms and name in ("above", "overall"):
            return Measure(_times(measures[0].unit, self.length))
        if terms and name == "sqrt":
            return Measure(algebra.product((measures[0].unit, Fraction(1, 2))), measures[0].bare)
        if terms and name in _OF_PURE_NUMBERS:
            if not self.agree({}, measures[0].unit):
                self.mismatch(terms[0][0].span, measures[0], f"what `{name}` takes", {})
            return Measure({}, measures[0].bare)
        pure = name == "prod" and terms and not any(self.resolve(measure.unit) for measure in measures)
        return Measure({} if pure else self.unknown(), all(measure.bare for measure in measures))
