"""Who is in a food web: species and detritus, the nutrients, and what each holds of which."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from stoichc.compiler.lowering.indexing import Outside, Scope, binders_of
from stoichc.compiler.lowering.symbols import Element, Symbols
from stoichc.compiler.system import Bound, element_name
from stoichc.errors import did_you_mean
from stoichc.language import syntax
from stoichc.language.declarations import Declarations
from stoichc.language.diagnostics import Problem, Report, Span


class Holding(NamedTuple):
    """One species' quota of one nutrient, or detritus' amount. `name` is that of any but a fixed quota."""

    line: syntax.Quota
    scope: Scope
    name: Element | None


@dataclass
class Biomass:
    """A species or detritus. `rates` are per capita, by the word of their line, or `grazed`."""

    declared: syntax.Species
    element: Element
    scope: Scope
    state: int
    node: int
    quotas: dict[Element, Holding] = field(default_factory=dict)
    uptakes: dict[Element, int] = field(default_factory=dict)
    rates: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    foods: dict[int, int] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return element_name(*self.element)

    @property
    def is_detritus(self) -> bool:
        return self.declared.word == "detritus"


class Nutrient(NamedTuple):
    """In space, a closed one has a state for its `local_total`."""

    declared: syntax.Nutrient
    scope: Scope
    pool: Element | None
    form: str  # closed, rest, open, none, or faulty
    local_total: Element | None


class Web:
    """`biomasses` are by state, and `holders` has the state of each named quota's species."""

    def __init__(
        self, found: Declarations, outside: Outside, report: Report, forced: Callable[[Symbols, str], int]
    ) -> None:
        """`forced` gives the node of a forcing."""
        self.found, self.report, self._forced = found, report, forced
        self.symbols = symbols = Symbols(found, outside, report, self._remainder)
        self.graph, self.indexing, self.places = symbols.graph, symbols.indexing, symbols.spatial.places
        self.formula = symbols.expressions.formula
        self.holders: dict[Element, int] = {}
        self.bounds: dict[int, Bound] = {}
        self.biomasses = {
            state: Biomass(declared, (family.name, key), scope, state, symbols.node((family.name, key)))
            for declared in found.species
            if (family := symbols.families.get(declared.head.name.text))
            for key, scope in family.scopes.items()
            for state in [symbols.states[family.name, key]]
        }
        self.nutrients: dict[Element, Nutrient] = {}
        self._nutrient_of: dict[Element, Element] = {}
        self._contents: dict[tuple[int, Element], int] = {}
        self._list_nutrients()
        for biomass in self.biomasses.values():
            self._list_quotas(biomass)
        symbols.define_all()

    def named(self, head: syntax.Head, scope: Scope) -> Element:
        return head.name.text, self.indexing.element(self.symbols.family(head.name.text), head, scope)

    def repeated(
        self, value: syntax.Expr, head: syntax.Head | None, loop: tuple[syntax.Binder, ...], outer: Scope, owner: str
    ) -> Iterator[tuple[Scope, int]]:
        """A line's value each time that it is repeated. It is 0 where its `where` does not hold."""
        for repeat, (scope, conditions) in enumerate(self.indexing.guarded_loop(binders_of(head, loop), outer)):
            node = self.formula(value, scope, owner, repeat)
            yield scope, self.symbols.expressions.provided(conditions, scope, node, self.graph.zero)

    def at_least_zero(self, node: int, span: Span, fault: str) -> int:
        """Refuses a number at once, and notes a formula to be checked once it has a value."""
        if (value := self.graph.value(node)) is None:
            self.bounds.setdefault(node, Bound(node, fault, *self.report.position(span)))
        elif value < 0:
            self.report.error("value", span, fault)
        return node

    def _list_nutrients(self) -> None:
        for name, family in self.symbols.nutrients.items():
            declared = self.found.nutrients[name]
            frees = [line for line in declared.lines if isinstance(line, syntax.Free)]
            form = "faulty"
            with self.symbols.reporting():
                form = self._form(declared, frees)
            for key, scope in family.scopes.items():
                pool = None
                with self.symbols.reporting():
                    if frees and self.found.symbols[frees[0].head.name.text].head is frees[0].head:
                        pool = self.named(frees[0].head, scope)
                        self._nutrient_of[pool] = (name, key)
                total = (f"total {name}", key) if self.places and form in ("closed", "rest") else None
                if total:
                    self.symbols.states[total] = len(self.symbols.states)
                self.nutrients[name, key] = Nutrient(declared, scope, pool, form, total)

    def _form(self, declared: syntax.Nutrient, frees: list[syntax.Free]) -> str:
        name = declared.head.name.text
        words = [line.word for line in declared.lines if isinstance(line, syntax.RateLine)]
        totals, flows = [w for w in words if w.text == "total"], [w for w in words if w.text != "total"]
        if name in self.found.unreadable:
            return "faulty"
        for lines, what in (([free.head.name for free in frees], "free pool"), (totals, "total")):
            if len(lines) > 1:
                raise Problem("duplicate", lines[1].span, f"the nutrient `{name}` already has a {what}")
        if frees and (frees[0].loop or any(isinstance(p, syntax.Binder) for p in frees[0].head.subscripts)):
            hint = f"for several, index the nutrient: `nutrient {name}[k in Set] {{ free R[k] ... }}`"
            raise Problem("budget", frees[0].head.span, "a nutrient has one free pool", hint)
        is_open = bool(frees) and frees[0].value is not None
        if totals and (flows or is_open):
            span = flows[0].span if flows else frees[0].head.span
            what = f"an `{flows[0].text}`" if flows else "an initial value for its free pool"
            hint = "a closed nutrient has `total`; an open one has `free R = ...`, `inflow` and `outflow`"
            raise Problem("budget", span, f"`{name}` has a total, so it is closed and cannot have {what}", hint)
        if totals or is_open:
            return "open" if is_open else "closed" if frees else "rest"
        if frees or flows:
            hint = "add `total ...` to close it, or give the free pool an initial value: `free R = 1`"
            raise Problem("budget", declared.head.span, f"the budget of `{name}` is incomplete", hint)
        return "none"

    def _list_quotas(self, biomass: Biomass) -> None:
        for line in biomass.declared.lines:
            if not isinstance(line, syntax.Quota):
                continue
            try:
                for scope in self.indexing.lines(line.nutrient, line.loop, biomass.scope):
                    self._list_quota(biomass, line, scope)
            except Problem as problem:
                self.report.add(problem)
                self.found.unreadable |= {biomass.element[0]}

    def _list_quota(self, biomass: Biomass, line: syntax.Quota, scope: Scope) -> None:
        name = line.nutrient.name
        if name.text not in self.symbols.nutrients:
            if name.text in self.found.unreadable or name.text in self.found.nutrients:
                raise Problem
            hint = did_you_mean(name.text, self.found.nutrients) or f"declare it: `nutrient {name.text}`"
            for other, declared in self.found.nutrients.items():
                if any(isinstance(own, syntax.Free) and own.head.name.text == name.text for own in declared.lines):
                    hint = f"`{name.text}` is the free pool; the nutrient is `{other}`"
            raise Problem("name", name.span, f"there is no nutrient `{name.text}`", hint)
        nutrient = (name.text, self.indexing.element(self.symbols.nutrients[name.text], line.nutrient, scope))
        if nutrient in biomass.quotas:
            has = "holds" if biomass.is_detritus else "has a quota of"
            message = f"`{biomass.name}` already {has} `{element_name(*nutrient)}`"
            raise Problem("duplicate", line.nutrient.span, message)
        if line.head and self.found.symbols[line.head.name.text].head is not line.head:
            raise Problem
        quota = self.named(line.head, scope) if line.head else None
        biomass.quotas[nutrient] = Holding(line, scope, quota)
        if quota and not biomass.is_detritus:
            self.holders[quota], self._nutrient_of[quota] = biomass.state, nutrient

    def content(self, species: Biomass, nutrient: Element) -> int:
        """Its quota. For detritus, which has no quota while it has no mass, the whole amount."""
        line, scope, name = species.quotas[nutrient]
        if name:
            return self.symbols.node(name)
        assert line.value
        if (species.state, nutrient) not in self._contents:
            content = self.symbols.expressions.error
            with self.symbols.reporting():
                hint = "a quota that changes is `dynamic`, with an uptake, or the `rest` of a closed budget"
                content = self.symbols.fixed(line.value, scope, "a fixed quota", hint)
            self._contents[species.state, nutrient] = content
        return self._contents[species.state, nutrient]

    def amount(self, biomass: Biomass, nutrient: Element) -> int:
        """All that it holds of a nutrient."""
        if nutrient not in biomass.quotas:
            return self.graph.zero
        content = self.content(biomass, nutrient)
        return content if biomass.is_detritus else self.graph.mul(content, biomass.node)

    def budget_line(self, nutrient: Element, word: str) -> int:
        """The sum of its lines with this word."""
        declared, outer, pool, *_ = self.nutrients[nutrient]
        terms, owner = [], element_name(*(pool or nutrient))
        for line in declared.lines:
            if isinstance(line, syntax.RateLine) and line.word.text == word:
                with self.symbols.reporting():
                    terms += [term for _, term in self.repeated(line.value, None, line.loop, outer, owner)]
        return self.graph.add(*terms)

    def total_parts(self, nutrient: Element) -> tuple[int, int]:
        """The terms of its `total` that are constant, and those that change, such as `- detritus`."""
        graph, total = self.graph, self.budget_line(nutrient, "total")
        terms = graph.args[total] if graph.ops[total] == "add" else (total,)
        constant, changing = (graph.add(*(t for t in terms if graph.varies[t] == kind)) for kind in (False, True))
        return constant, changing

    def total(self, nutrient: Element) -> int:
        """In space, the constant part of a total is only where each place starts."""
        if local := self.nutrients[nutrient].local_total:
            return self.graph.add(self.symbols.node(local), self.total_parts(nutrient)[1])
        return self.budget_line(nutrient, "total")

    def left(self, nutrient: Element) -> int:
        """The total, less what detritus and the species with fixed and dynamic quotas hold."""
        held = [
            self.amount(biomass, nutrient)
            for biomass in self.biomasses.values()
            if nutrient in biomass.quotas and biomass.quotas[nutrient].line.word != "rest"
        ]
        return self.graph.sub(self.total(nutrient), *held)

    def _remainder(self, element: Element) -> int:
        if element[0] in self.found.forcings:
            return self._forced(self.symbols, element[0])
        if element not in self._nutrient_of:
            raise Problem
        left = self.left(self._nutrient_of[element])
        return self.graph.div(left, self.biomasses[self.holders[element]].node) if element in self.holders else left
