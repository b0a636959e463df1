"""Derives what papers derive by hand: grazing losses, the dilution and mixing of quotas, and nutrient budgets."""

from collections import defaultdict
from collections.abc import Iterator

from stoichc.compiler.lowering.budget_checks import check_budget
from stoichc.compiler.lowering.flows import Flows, Transfer
from stoichc.compiler.lowering.symbols import Element
from stoichc.compiler.lowering.transport import Transport
from stoichc.compiler.lowering.web import Biomass, Web
from stoichc.compiler.system import Appetite, Budget, Flow, Species, element_name
from stoichc.language import syntax

# A quota mixes at the rate of what arrives over what is there. An empty stage or place counts as a share of its
# donors that is below round-off, and as a share of all places that stands clear of a run's error in the emptiest.
_SHARE_OF_DONORS, _SHARE_OF_ALL, _EMPTY = 1e-20, 1e-85, 1e-200
_STAYS_INSIDE = ("loss", "decay", "grazed", "becomes")


class Ecology:
    """Fills `rates` and `supplies` by state, and lists the species, budgets and appetites."""

    def __init__(self, web: Web) -> None:
        self.web, self.graph = web, web.graph
        self.rates: dict[int, int] = {}
        self.supplies: dict[int, int] = {}
        self._gains = Flows(web).gains
        self.transport = Transport(web)
        self._routes = {
            state: self.transport.routes(one.declared.lines, one.scope, one.name, state)
            for state, one in web.biomasses.items()
        }
        for detritus in (one for one in web.biomasses.values() if one.is_detritus):
            self._balance_detritus(detritus)
        living = [one for one in web.biomasses.values() if not one.is_detritus]
        self.species = tuple(map(self._balance, living))
        self.budgets = tuple(filter(None, map(self._budget, web.nutrients)))
        self.pools = {element_name(*n.pool): element_name(*key) for key, n in web.nutrients.items() if n.pool}
        self.appetites = tuple(self._appetites(living))
        self.flows = tuple(self._arrows())

    def _arrows(self) -> Iterator[Flow]:
        rates: dict[tuple[str, int, int], list[int]] = defaultdict(list)
        for state, biomass in self.web.biomasses.items():
            for gain in self._gains[state]:
                rates[gain.kind, (gain.eater or gain.source).state, state].append(gain.rate)
            for food in (food for food in biomass.foods if self.web.biomasses[food].is_detritus):
                rates["eats", food, state].append(biomass.foods[food])
        return (Flow(*arrow, self.graph.add(*own)) for arrow, own in rates.items())

    def _included(self, species: Biomass, flux: int) -> int:
        return flux if flux == self.graph.zero else self.graph.node("included", (flux,), species.state)

    def _flux(self, gain: Transfer) -> int:
        return self.graph.mul(gain.rate, gain.source.node)

    def _brought(self, gain: Transfer, nutrient: Element) -> int:
        """The flux of a nutrient that comes along. Births bring none: they are growth."""
        amount = self.graph.zero if gain.kind == "births" else self.web.amount(gain.source, nutrient)
        return self.graph.mul(gain.rate, amount)

    def _balance_detritus(self, detritus: Biomass) -> None:
        graph, routes, gains = self.graph, self._routes[detritus.state], self._gains[detritus.state]
        losses = graph.add(
            *(rate for word in (*_STAYS_INSIDE, "washout") for rate in detritus.rates[word]), routes.lost
        )

        def slope(amount: int, *fluxes: int) -> int:
            return graph.sub(graph.add(*fluxes, routes.net(amount)), graph.mul(losses, amount))

        self.rates[detritus.state] = slope(detritus.node, *map(self._flux, gains), routes.entering)
        for line in detritus.declared.lines if detritus.quotas and routes.entering != graph.zero else ():
            if isinstance(line, syntax.Movement) and line.word.text in ("surface", "bottom"):
                message = "detritus that enters here holds what that layer's does, which is nothing while it is empty"
                self.web.report.notice(line.word.span, message, "to set its contents, start it above 0")
        for nutrient in detritus.quotas:
            amount = self.web.amount(detritus, nutrient)
            # What enters at an end is like what is there, as a species' supply is.
            entering = graph.mul(routes.entering, graph.div(amount, graph.add(detritus.node, graph.const(_EMPTY))))
            self.rates[graph.data[amount]] = slope(amount, *(self._brought(gain, nutrient) for gain in gains), entering)

    def _balance(self, species: Biomass) -> Species:
        graph, rates, routes, state = self.graph, species.rates, self._routes[species.state], species.state
        growth, loss = graph.add(*rates["growth"]), graph.add(*rates["loss"], *rates["washout"])
        leaving = (*rates["loss"], *rates["washout"], *rates["grazed"], *rates["becomes"], routes.leaving, routes.lost)
        self.rates[state] = graph.sub(growth, *leaving)
        supply = graph.add(
            *rates["supply"], *map(self._flux, self._gains[state]), routes.arriving(species.node), routes.entering
        )
        if rates["supply"] or supply != graph.zero:
            self.supplies[state] = graph.node("included", (supply,), state)
        contents = {nutrient: self.web.content(species, nutrient) for nutrient in species.quotas}
        for nutrient, uptake in species.uptakes.items():
            own = graph.sub(uptake, graph.mul(growth, contents[nutrient]))
            self.rates[graph.data[contents[nutrient]]] = graph.add(own, self._mixed(species, nutrient))
        quotas = {element_name(*nutrient): content for nutrient, content in contents.items()}
        foods = {food: rate for food, rate in species.foods.items() if not self.web.biomasses[food].is_detritus}
        return Species(state, species.declared.word, growth, loss, quotas, foods)

    def _mixed(self, species: Biomass, nutrient: Element) -> int:
        """How fast a dynamic quota changes as biomass with other quotas joins."""
        graph, routes = self.graph, self._routes[species.state]
        quota = self.web.content(species, nutrient)
        gains = [gain for gain in self._gains[species.state] if gain.kind == "births" or nutrient in gain.source.quotas]
        excess = [graph.sub(self._brought(gain, nutrient), graph.mul(quota, self._flux(gain))) for gain in gains]
        donors = graph.add(*dict.fromkeys(gain.source.node for gain in gains))
        if (arriving := routes.arriving(species.node)) != graph.zero:
            excess.append(graph.sub(routes.arriving(self.web.amount(species, nutrient)), graph.mul(quota, arriving)))
            everywhere = graph.mul(
                graph.const(_SHARE_OF_ALL / _SHARE_OF_DONORS), graph.node("overall", (species.node,))
            )
            donors = graph.add(donors, self.transport.neighbours(species.node), everywhere)
        there = graph.add(species.node, graph.mul(graph.const(_SHARE_OF_DONORS), donors), graph.const(_EMPTY))
        return graph.div(self._included(species, graph.add(*excess)), there)

    def _budget(self, nutrient: Element) -> Budget | None:
        web, graph = self.web, self.graph
        declared, scope, pool, form, local_total = web.nutrients[nutrient]
        if form == "faulty":
            return None
        holders = [one for one in web.biomasses.values() if web.amount(one, nutrient) != graph.zero]
        check_budget(web, nutrient, holders)
        if form == "none":
            return None
        free = web.symbols.node(pool) if pool else graph.zero
        state = web.symbols.states.get(local_total or pool or nutrient)
        routes = self.transport.routes(declared.lines, scope, element_name(*(pool or nutrient)), state)
        if local_total:
            held = (self._routes[one.state].net(web.amount(one, nutrient)) for one in holders)
            self.rates[web.symbols.states[local_total]] = graph.add(routes.net(free), *held)
        if form != "open":
            rests = (one.state for one in holders if one.quotas[nutrient].line.word == "rest")
            amounts = (graph.data[web.amount(one, nutrient)] for one in holders if one.is_detritus)
            states = (*(one.state for one in holders), *amounts)
            return Budget(element_name(*nutrient), web.total(nutrient), web.left(nutrient), states, next(rests, None))
        if pool:
            drain = graph.mul(graph.add(web.budget_line(nutrient, "outflow"), routes.lost), free)
            gain = graph.add(web.budget_line(nutrient, "inflow"), routes.net(free), routes.entering)
            self.rates[web.symbols.states[pool]] = graph.sub(
                gain, drain, *(self._taken(one, nutrient) for one in holders)
            )
        return None

    def _taken(self, biomass: Biomass, nutrient: Element) -> int:
        """What is drawn from an open pool: the change in what it holds, but for what enters or leaves the place."""
        graph, content, gains = self.graph, self.web.content(biomass, nutrient), self._gains[biomass.state]
        recycled = [rate for word in _STAYS_INSIDE for rate in biomass.rates[word]]
        brought = graph.add(*(self._brought(gain, nutrient) for gain in gains))
        if biomass.is_detritus:
            return graph.sub(brought, graph.mul(graph.add(*recycled), content))
        if nutrient in biomass.uptakes:
            net = graph.sub(biomass.uptakes[nutrient], graph.mul(content, graph.add(*recycled)))
        else:
            net = graph.mul(content, graph.sub(graph.add(*biomass.rates["growth"]), *recycled))
            brought = graph.mul(content, graph.add(*map(self._flux, gains)))
        return graph.add(graph.mul(net, biomass.node), self._included(biomass, brought))

    def _appetites(self, living: list[Biomass]) -> Iterator[Appetite]:
        web, graph = self.web, self.graph
        transfers = [gain for gains in self._gains.values() for gain in gains]
        for eater in (one for one in living if one.foods):
            foods = eater.foods
            for nutrient in eater.quotas:
                content = web.content(eater, nutrient)
                if content == graph.zero or any(nutrient not in web.biomasses[food].quotas for food in foods):
                    continue
                eaten = [graph.mul(rate, web.amount(web.biomasses[food], nutrient)) for food, rate in foods.items()]
                wasted = [graph.mul(t.per_eater, web.amount(t.source, nutrient)) for t in transfers if t.eater is eater]
                born = [
                    graph.mul(t.rate, web.content(t.target, nutrient))
                    for t in transfers
                    if t.kind == "births"
                    and t.source is eater
                    and nutrient in t.target.quotas.keys() - t.target.uptakes.keys()
                ]
                built = eater.uptakes.get(nutrient, graph.mul(content, graph.add(*eater.rates["growth"])))
                yield Appetite(
                    eater.state, element_name(*nutrient), graph.sub(graph.add(*eaten), *wasted, built, *born)
                )
