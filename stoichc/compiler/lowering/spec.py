"""Lowers a whole spec, one kind of declaration after another."""

from collections.abc import Iterator, Mapping, Sequence

from stoichc.compiler.lowering import timing
from stoichc.compiler.lowering.ecology import Ecology
from stoichc.compiler.lowering.indexing import Family, Outside, binders_of, indices_of
from stoichc.compiler.lowering.symbols import Element, Symbols
from stoichc.compiler.lowering.web import Web
from stoichc.compiler.system import Forcing, Label, Parameter, Scenario, State, System, Value, element_name
from stoichc.language import syntax
from stoichc.language.declarations import NOUNS, Declarations
from stoichc.language.diagnostics import Problem, Report, Span
from stoichc.language.series import Series

_STATE_KINDS = {"species": "species", "dynamic": "quota", "open": "pool", "state": "state"}
_STATE_KINDS |= dict.fromkeys(("detritus", "holds"), "detritus")


class Lowering:
    def __init__(
        self, found: Declarations, units: Mapping[str, str], outside: Outside, series: Sequence[Series], report: Report
    ) -> None:
        self.found, self.units, self.series, self.report = found, units, series, report
        self.calendar = outside.calendar
        self.forcings: dict[str, Forcing] = {}
        self.web = Web(found, outside, report, self._forcing)
        self.ecology, self.symbols = Ecology(self.web), self.web.symbols
        self.graph, self.indexing = self.symbols.graph, self.symbols.indexing

    def _forcing(self, symbols: Symbols, name: str) -> int:
        node, self.forcings[name] = timing.forcing(symbols, self.found.forcings[name], self.series, self.calendar)
        return node

    def system(self) -> System:
        """Raises SpecError, with every error of the file, if there is any."""
        found, symbols, ecology = self.found, self.symbols, self.ecology
        rates = ecology.rates | self._equations()
        states = tuple(self._state(element, rates) for element in symbols.states if element[0] in found.symbols)
        states += tuple(self._local_totals(rates))
        ranges = [self._range(element) for element in symbols.parameters]
        scenarios = {name: self._scenario(scenario) for name, scenario in found.scenarios.items()}
        start, epoch = timing.origin(found.start, self.calendar, self.report)
        events = tuple(timing.events(self.web, rates, min(start, 0.0)))
        space = ecology.transport.space(self.units.get(found.space.name.text, "") if found.space else "")
        symbols.expressions.check_unused_functions()
        self.report.raise_errors()
        if not states:
            hint = "declare a `species`, or a `state` with its `d/dt`; `stoichc new` writes a starter spec"
            self.report.error("value", Span(0, 1), "the spec has no species or states", hint)
            self.report.raise_errors()
        parameters = tuple(
            Parameter(self._label(element), node, self.graph.args[node][0], bounds)
            for element, bounds in zip(symbols.parameters, ranges, strict=True)
            for node in [symbols.node(element)]
        )
        values = tuple(
            Value(self._label(e), found.symbols[e[0]].kind, symbols.node(e), self.web.holders.get(e))
            for e in symbols.elements("let", "forcing", "closed", "rest")
        )
        order = {item.label.name: place for place, item in enumerate(states + values)}
        choices = sorted(symbols.expressions.choices(), key=lambda c: order.get(self.graph.data[c.node][0], len(order)))
        return System(
            title=found.heading("model"),
            source=found.heading("source"),
            time_unit=found.heading("time unit"),
            graph=self.graph,
            sets=self.indexing.sets,
            parameters=parameters,
            states=states,
            values=values,
            species=ecology.species,
            budgets=ecology.budgets,
            pools=ecology.pools,
            appetites=ecology.appetites,
            choices=tuple(choices),
            scenarios=scenarios,
            forcings=tuple(self.forcings[name] for name in found.forcings),
            events=events,
            flows=ecology.flows,
            bounds=tuple(self.web.bounds.values()),
            space=space,
            start=start,
            epoch=epoch and epoch.replace(tzinfo=None),
            zone=epoch.tzinfo if epoch else None,
        )

    def _label(self, element: Element) -> Label:
        name = element[0]
        description = self.found.symbols[name].attributes.description
        sets = self.symbols.families[name].sets or ("",) * len(element[1])
        return Label(element_name(*element), name, self.units.get(name, ""), description, element[1], sets)

    def _range(self, element: Element) -> tuple[int, int] | None:
        written = self.found.symbols[element[0]].attributes.range
        with self.symbols.reporting():
            if written:
                scope = self.symbols.families[element[0]].scopes[element[1]]
                low, high = (self.symbols.fixed(bound, scope, "a range") for bound in written)
                first, last = self.graph.value(low), self.graph.value(high)
                if first is not None and last is not None and first >= last:
                    span = written[0].span.to(written[1].span)
                    raise Problem("value", span, f"this range is empty: {first:g} is not below {last:g}")
                return low, high
        return None

    def _state(self, element: Element, rates: dict[int, int]) -> State:
        index, symbol = self.symbols.states[element], self.found.symbols[element[0]]
        label, initial = self._label(element), self.graph.one if symbol.kind == "species" else self.graph.zero
        with self.symbols.reporting():
            if symbol.value:
                family = self.symbols.family(element[0])
                initial = self.symbols.start(
                    symbol.value, family, element[1], family.scopes[element[1]], "an initial value"
                )
                if symbol.kind != "state" and (self.graph.value(initial) or 0) < 0:
                    raise Problem("value", symbol.value.span, f"{NOUNS[symbol.kind]} cannot start below 0")
        if symbol.kind == "state" and index not in rates and element[0] not in self.found.unreadable:
            hint = f"add `d/dt {label.name} = ...`; a constant is a `param`"
            self.report.error("equation", symbol.head.span, f"the state `{label.name}` has no equation", hint)
        return State(
            label=label,
            kind=_STATE_KINDS[symbol.kind],
            node=self.symbols.node(element),
            initial=initial,
            rate=rates.get(index, self.graph.zero),
            supply=self.ecology.supplies.get(index),
            range=self._range(element),
            holder=self.web.holders.get(element),
        )

    def _local_totals(self, rates: dict[int, int]) -> Iterator[State]:
        for nutrient, (_, _, pool, _, total) in self.web.nutrients.items():
            if total:
                unit, sets = self.units.get(pool[0], "") if pool else "", self.symbols.nutrients[nutrient[0]].sets
                label = Label(element_name(*total), total[0], unit, "free and held", total[1], sets)
                start, node = self.web.total_parts(nutrient)[0], self.symbols.node(total)
                yield State(label, "total", node, start, rates.get(self.symbols.states[total], self.graph.zero))

    def _target(self, name: syntax.Name, kinds: tuple[str, ...], what: str, hint: str) -> Family:
        symbol = self.found.wanted(name, kinds, f"there is no {what} `{name.text}`", hint)
        if symbol.kind not in kinds:
            derived = "species, detritus, quotas and free pools get their equations from their own lines"
            message = f"`{name.text}` is {NOUNS[symbol.kind]}, not a {what}"
            raise Problem("equation", name.span, message, derived * (symbol.kind in _STATE_KINDS))
        return self.symbols.family(name.text)

    def _equations(self) -> dict[int, int]:
        rates: dict[int, int] = {}
        for equation in self.found.equations:
            head, value, loop = equation
            try:
                hint = f"declare it with its initial value: `state {head.name.text} = 1`"
                family = self._target(head.name, ("state",), "state", hint)
                head, place = self.symbols.spatial.split(family, head, indices_of(equation))
                if place:
                    hint = "leave out the place; to tell places apart, use `if ... then ... else ...`"
                    raise Problem("index", place.span, "one equation serves all places", hint)
                for scope in self.indexing.lines(head, loop, {}):
                    element = (family.name, self.indexing.element(family, head, scope))
                    index, name = self.symbols.states[element], element_name(*element)
                    if index in rates:
                        raise Problem("duplicate", head.span, f"`{name}` already has an equation")
                    rates[index] = self.symbols.expressions.formula(value, scope, name)
            except Problem as problem:
                self.report.add(problem)
                self.found.unreadable |= {head.name.text}
        return rates

    def _scenario(self, scenario: syntax.Scenario) -> Scenario:
        settings: list[tuple[str, int]] = []
        for line in scenario.lines:
            with self.symbols.reporting():
                family = self._target(line.head.name, ("param", *_STATE_KINDS), "parameter", "")
                settings += self._settings(family, line)
        return Scenario(scenario.description, tuple(settings))

    def _settings(self, family: Family, line: syntax.Assignment) -> Iterator[tuple[str, int]]:
        spatial, is_state = self.symbols.spatial, self.found.symbols[family.name].kind != "param"
        head, index = spatial.split(family, line.head, indices_of(line)) if is_state else (line.head, None)
        for scope in self.indexing.loop(binders_of(line.head, line.loop), {}):
            place = (spatial.places.members[spatial.number_of(index, scope)],) if index and spatial.places else ()
            for key in [self.indexing.element(family, head, scope)] if head.subscripts else family.scopes:
                if is_state and not place and not head.subscripts:
                    node = self.symbols.start(line.value, family, key, scope, "a scenario")
                else:
                    value = line.value if head.subscripts else self.indexing.entry(line.value, family, key)
                    node = self.symbols.fixed(value, scope, "a scenario", by_place=is_state and not place)
                yield element_name(family.name, (*key, *place)), node
