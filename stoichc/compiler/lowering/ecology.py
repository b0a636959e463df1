"""Derives what papers derive by hand: grazing losses, the dilution of quotas, and nutrient budgets."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from stoichc.compiler.lowering.indexing import Scope
from stoichc.compiler.lowering.symbols import Element, Symbols
from stoichc.compiler.system import Appetite, Budget, Species, element_name
from stoichc.errors import did_you_mean, listing
from stoichc.language import syntax
from stoichc.language.declarations import NOUNS, Declarations
from stoichc.language.diagnostics import Problem, Report


class _Holding(NamedTuple):
    """One species' quota of one nutrient. `name` is that of a dynamic or `rest` quota."""

    line: syntax.Quota
    scope: Scope
    name: Element | None


@dataclass
class _Population:
    declared: syntax.Species
    element: Element
    scope: Scope
    quotas: dict[Element, _Holding] = field(default_factory=dict)
    uptakes: dict[Element, int] = field(default_factory=dict)
    rates: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    foods: dict[int, int] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return element_name(*self.element)


class _Nutrient(NamedTuple):
    declared: syntax.Nutrient
    scope: Scope
    pool: Element | None
    form: str  # closed, rest, open, none, or faulty


class Ecology:
    """Fills `rates` and `supplies` by state, and lists the species, budgets and appetites."""

    def __init__(
        self, found: Declarations, sizes: Mapping[str, int], report: Report, forced: Callable[[Symbols, str], int]
    ) -> None:
        """`forced` gives the node of a forcing."""
        self.found, self.report, self._forced = found, report, forced
        self.symbols = Symbols(found, sizes, report, self._remainder)
        self.graph, self.indexing = self.symbols.graph, self.symbols.indexing
        self.formula = self.symbols.expressions.formula
        self.rates: dict[int, int] = {}
        self.supplies: dict[int, int] = {}
        self.holders: dict[Element, int] = {}
        self._populations = {
            self.symbols.states[family.name, key]: _Population(declared, (family.name, key), scope)
            for declared in found.species
            if (family := self.symbols.families.get(declared.head.name.text))
            for key, scope in family.scopes.items()
        }
        self._nutrients: dict[Element, _Nutrient] = {}
        self._nutrient_of: dict[Element, Element] = {}
        self._list_nutrients()
        for state, population in self._populations.items():
            self._list_quotas(state, population)
        self.symbols.define_all()
        for population in self._populations.values():
            self._read_lines(population)
        self.species = tuple(self._balance(*item) for item in self._populations.items())
        self.budgets = tuple(filter(None, map(self._budget, self._nutrients)))
        self.pools = {element_name(*n.pool): element_name(*key) for key, n in self._nutrients.items() if n.pool}
        self.appetites = tuple(self._appetites())

    def _named(self, head: syntax.Head, scope: Scope) -> Element:
        return head.name.text, self.indexing.element(self.symbols.family(head.name.text), head, scope)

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
                        pool = self._named(frees[0].head, scope)
                        self._nutrient_of[pool] = (name, key)
                self._nutrients[name, key] = _Nutrient(declared, scope, pool, form)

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

    def _list_quotas(self, state: int, population: _Population) -> None:
        for line in population.declared.lines:
            if not isinstance(line, syntax.Quota):
                continue
            try:
                for scope in self.indexing.lines(line.nutrient, line.loop, population.scope):
                    self._list_quota(state, population, line, scope)
            except Problem as problem:
                self.report.add(problem)
                self.found.unreadable |= {population.element[0]}

    def _list_quota(self, state: int, population: _Population, line: syntax.Quota, scope: Scope) -> None:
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
        if nutrient in population.quotas:
            message = f"`{population.name}` already has a quota of `{element_name(*nutrient)}`"
            raise Problem("duplicate", line.nutrient.span, message)
        if line.head and self.found.symbols[line.head.name.text].head is not line.head:
            raise Problem
        quota = self._named(line.head, scope) if line.head else None
        population.quotas[nutrient] = _Holding(line, scope, quota)
        if quota:
            self.holders[quota], self._nutrient_of[quota] = state, nutrient

    def _content(self, population: _Population, nutrient: Element) -> int:
        line, scope, name = population.quotas[nutrient]
        if name:
            return self.symbols.node(name)
        assert line.value
        with self.symbols.reporting():
            hint = "a quota that changes is `dynamic`, with an uptake, or the `rest` of a closed budget"
            return self.symbols.fixed(line.value, scope, "a fixed quota", hint)
        return self.symbols.expressions.error

    def _biomass(self, state: int) -> int:
        return self.graph.node("state", (), state)

    def _flow(self, nutrient: Element, word: str) -> int:
        declared, outer, pool, _ = self._nutrients[nutrient]
        terms = []
        for line in declared.lines:
            if isinstance(line, syntax.RateLine) and line.word.text == word:
                with self.symbols.reporting():
                    for repeat, scope in enumerate(self.indexing.loop(line.loop, outer)):
                        terms.append(self.formula(line.value, scope, element_name(*(pool or nutrient)), repeat))
        return self.graph.add(*terms)

    def _left(self, nutrient: Element) -> int:
        """The total, less what the species with fixed and dynamic quotas hold."""
        held = [
            self.graph.mul(self._content(population, nutrient), self._biomass(state))
            for state, population in self._populations.items()
            if nutrient in population.quotas and population.quotas[nutrient].line.word != "rest"
        ]
        return self.graph.sub(self._flow(nutrient, "total"), *held)

    def _remainder(self, element: Element) -> int:
        if element[0] in self.found.forcings:
            return self._forced(self.symbols, element[0])
        if element not in self._nutrient_of:
            raise Problem
        left = self._left(self._nutrient_of[element])
        return self.graph.div(left, self._biomass(self.holders[element])) if element in self.holders else left

    def _read_lines(self, population: _Population) -> None:
        growths = 0
        for line in population.declared.lines:
            with self.symbols.reporting():
                if isinstance(line, syntax.Eats):
                    self._read_eats(population, line)
                elif isinstance(line, syntax.RateLine):
                    growths += line.word.text == "growth"
                    if growths > 1 and line.word.text == "growth":
                        message = f"`{population.element[0]}` already has a growth line"
                        raise Problem("duplicate", line.word.span, message, "add the two, or take their `min`")
                    for repeat, scope in enumerate(self.indexing.loop(line.loop, population.scope)):
                        rate = self.formula(line.value, scope, population.name, repeat)
                        population.rates[line.word.text].append(rate)
        for nutrient, (quota, scope, name) in population.quotas.items():
            if quota.uptake and name:
                population.uptakes[nutrient] = self.formula(quota.uptake, scope, element_name(*name))

    def _read_eats(self, eater: _Population, line: syntax.Eats) -> None:
        name, graph = line.food.name, self.graph
        for repeat, scope in enumerate(self.indexing.lines(line.food, line.loop, eater.scope)):
            rate = self.formula(line.value, scope, eater.name, repeat)
            symbol = self.found.symbols.get(name.text)
            if symbol is None and name.text in self.found.unreadable:
                raise Problem
            if symbol is None:
                hint = did_you_mean(name.text, (species.head.name.text for species in self.found.species))
                raise Problem("name", name.span, f"there is no species `{name.text}` to eat", hint)
            if symbol.kind != "species":
                hint = "a nutrient is taken up through a `quota` line" * (symbol.kind in ("open", "closed"))
                message = f"`{name.text}` is {NOUNS[symbol.kind]}, and only a species can be eaten"
                raise Problem("name", name.span, message, hint)
            food = self.symbols.states[self._named(line.food, scope)]
            eater.foods[food] = graph.add(eater.foods.get(food, graph.zero), rate)
            grazing = graph.mul(rate, self.symbols.node(eater.element))
            self._populations[food].rates["grazed"].append(grazing)

    def _balance(self, state: int, population: _Population) -> Species:
        graph, rates = self.graph, population.rates
        growth = graph.add(*rates["growth"])
        self.rates[state] = graph.sub(growth, *rates["loss"], *rates["washout"], *rates["grazed"])
        if rates["supply"]:
            self.supplies[state] = graph.node("included", (graph.add(*rates["supply"]),), state)
        contents = {nutrient: self._content(population, nutrient) for nutrient in population.quotas}
        for nutrient, uptake in population.uptakes.items():
            self.rates[graph.data[contents[nutrient]]] = graph.sub(uptake, graph.mul(growth, contents[nutrient]))
        quotas = {element_name(*nutrient): content for nutrient, content in contents.items()}
        loss = graph.add(*rates["loss"], *rates["washout"])
        return Species(state, population.declared.word, growth, loss, quotas, population.foods)

    def _budget(self, nutrient: Element) -> Budget | None:
        _, _, pool, form = self._nutrients[nutrient]
        name, graph = element_name(*nutrient), self.graph
        holders = {s.state: s.quotas[name] for s in self.species if s.quotas.get(name, graph.zero) != graph.zero}
        rests = [state for state in holders if self._populations[state].quotas[nutrient].line.word == "rest"]
        if form == "faulty":
            return None
        with self.symbols.reporting():
            self._check_rest(nutrient, rests)
        if form == "none":
            return None
        for state, population in self._populations.items():
            self._check_holder(population, nutrient, closed=state in holders and form != "open")
        if form != "open":
            total = self._flow(nutrient, "total")
            return Budget(name, total, self._left(nutrient), tuple(holders), rests[0] if rests else None)
        if pool:
            drain = graph.mul(self._flow(nutrient, "outflow"), self.symbols.node(pool))
            taken = [self._taken(state, nutrient, content) for state, content in holders.items()]
            self.rates[self.symbols.states[pool]] = graph.sub(self._flow(nutrient, "inflow"), drain, *taken)
        return None

    def _taken(self, state: int, nutrient: Element, content: int) -> int:
        """What a species draws from an open pool: the change in what it holds, but for washout and supply."""
        graph, population = self.graph, self._populations[state]
        recycled = (*population.rates["loss"], *population.rates["grazed"])
        if nutrient in population.uptakes:
            net = graph.sub(population.uptakes[nutrient], graph.mul(content, graph.add(*recycled)))
        else:
            net = graph.mul(content, graph.sub(graph.add(*population.rates["growth"]), *recycled))
        return graph.mul(net, self._biomass(state))

    def _check_rest(self, nutrient: Element, rests: list[int]) -> None:
        declared, _, _, form = self._nutrients[nutrient]
        name = element_name(*nutrient)
        if form == "rest" and not rests:
            if {name, *(p.element[0] for p in self._populations.values())} & self.found.unreadable:
                raise Problem
            hint = f"add `free R` to it, or give one species `quota {name} rest Q`"
            message = f"`{name}` has a total, but nowhere to keep what the species do not hold"
            raise Problem("budget", declared.head.span, message, hint)
        if len(rests) > (form == "rest"):
            span = self._populations[rests[-1]].quotas[nutrient].line.nutrient.span
            if form == "rest":
                names = listing(f"`{self._populations[state].name}`" for state in rests)
                raise Problem("budget", span, f"only one species can hold the rest of `{name}`, not {names}")
            has = "a free pool" if form != "none" else "no total"
            hint = f"`rest` needs `nutrient {nutrient[0]} {{ total ... }}`; with a free pool, use a dynamic quota"
            raise Problem("budget", span, f"no species can hold the rest of `{name}`, as it has {has}", hint)

    def _check_holder(self, population: _Population, nutrient: Element, closed: bool) -> None:
        name, declared = element_name(*nutrient), population.declared
        if nutrient not in population.quotas and population.element[0] not in self.found.unreadable:
            message = f"`{population.name}` has no quota of `{name}`, so the budget of `{name}` cannot be kept"
            hint = f"add `quota {name} fixed ...`, or `quota {name} fixed 0` if it holds none"
            self.report.error("budget", declared.head.span, message, hint)
        for line in declared.lines:
            if closed and isinstance(line, syntax.RateLine) and line.word.text in ("washout", "supply"):
                way = "out of" if line.word.text == "washout" else "into"
                message = f"`{line.word.text}` would carry `{name}` {way} a closed budget"
                hint = "open the budget with `free R = ...`, `inflow` and `outflow`; a `loss` is recycled"
                hint += ". For detritus, make it a `state` and write `total T - detritus`" * (way == "into")
                self.report.error("budget", line.word.span, message, hint)

    def _appetites(self) -> list[Appetite]:
        graph, by_state = self.graph, {species.state: species for species in self.species}
        appetites = []
        for eater in self.species:
            population = self._populations[eater.state]
            for nutrient in population.quotas if eater.foods else ():
                name = element_name(*nutrient)
                if eater.quotas[name] == graph.zero or any(name not in by_state[f].quotas for f in eater.foods):
                    continue
                eaten = [
                    graph.mul(rate, graph.mul(by_state[food].quotas[name], self._biomass(food)))
                    for food, rate in eater.foods.items()
                ]
                built = population.uptakes.get(nutrient, graph.mul(eater.quotas[name], eater.growth))
                appetites.append(Appetite(eater.state, name, graph.sub(graph.add(*eaten), built)))
        return appetites
