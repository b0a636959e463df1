"""Reads the lines of species and detritus: their own rates, who eats whom, and what passes from one to another."""

from collections import defaultdict
from typing import NamedTuple

from stoichc.compiler.lowering.indexing import Scope
from stoichc.compiler.lowering.web import Biomass, Web
from stoichc.compiler.system import element_name
from stoichc.language import syntax
from stoichc.language.declarations import NOUNS
from stoichc.language.diagnostics import Problem

_OTHER_WORD = {
    "becomes": "for what dies, write `loss RATE to {}`",
    "births": "for what is shed, write `loss RATE to {}`",
    "loss": "for biomass that lives on, write `becomes {} at RATE`",
}


class Transfer(NamedTuple):
    """`rate` is per biomass of the source. `kind` is becomes, births, loss, or waste.

    Waste has an `eater`, and its rate `per_eater` too.
    """

    kind: str
    source: Biomass
    target: Biomass
    rate: int
    eater: Biomass | None = None
    per_eater: int = 0


class Flows:
    """Fills in each biomass's rates, uptakes and foods. `gains` are the transfers by their target's state."""

    def __init__(self, web: Web) -> None:
        self.web, self.graph = web, web.graph
        self.gains: dict[int, list[Transfer]] = defaultdict(list)
        for biomass in web.biomasses.values():
            self._read_lines(biomass)

    def _read_lines(self, biomass: Biomass) -> None:
        web, growths = self.web, 0
        for line in biomass.declared.lines:
            with web.symbols.reporting():
                if isinstance(line, syntax.Eats):
                    self._read_eats(biomass, line)
                elif isinstance(line, syntax.Flow):
                    self._read_flow(biomass, line)
                elif isinstance(line, syntax.RateLine):
                    word = line.word.text
                    growths += word == "growth"
                    if growths > 1 and word == "growth":
                        message = f"`{biomass.element[0]}` already has a growth line"
                        raise Problem("duplicate", line.word.span, message, "add the two, or take their `min`")
                    for _, rate in web.repeated(line.value, None, line.loop, biomass.scope, biomass.name):
                        biomass.rates[word].append(rate)
                        if biomass.is_detritus:
                            web.at_least_zero(rate, line.value.span, f"the rate of `{word}` cannot be negative")
        for nutrient, (quota, scope, name) in biomass.quotas.items():
            if quota.uptake and name:
                biomass.uptakes[nutrient] = web.formula(quota.uptake, scope, element_name(*name))

    def _find(self, head: syntax.Head, scope: Scope, kinds: tuple[str, ...], purpose: str, hint: str = "") -> Biomass:
        """`purpose` completes "only a species can ..."; `hint` is for a biomass of the other kind."""
        web, name = self.web, head.name
        declare = f"declare it: `detritus {name.text} = 0 {{ decay 0.1 }}`" * (kinds == ("detritus",))
        missing = f"there is no {kinds[0]} `{name.text}` to {'eat' if len(kinds) > 1 else purpose}"
        symbol = web.found.wanted(name, kinds, missing, declare)
        if symbol.kind not in kinds:
            pool = "a nutrient is taken up through a `quota` line, and a plain `loss` returns it to its pool"
            hints = {"open": pool, "closed": pool, "species": hint, "detritus": hint}
            wanted = "detritus" if kinds == ("detritus",) else "a species"
            message = f"`{name.text}` is {NOUNS[symbol.kind]}, and only {wanted} can {purpose}"
            message += ", or detritus" * (len(kinds) > 1)
            raise Problem("name", name.span, message, hints.get(symbol.kind, "").format(name.text))
        if web.places and len(head.subscripts) > len(web.symbols.family(name.text).axes):
            hint = "leave out the place; biomass moves by `disperses`, `mixing` and `sinks`"
            raise Problem("index", head.span, "this line acts within each place", hint)
        return web.biomasses[web.symbols.states[web.named(head, scope)]]

    def _add(self, transfer: Transfer) -> None:
        if transfer.rate != self.graph.zero:
            self.gains[transfer.target.state].append(transfer)

    def _read_eats(self, eater: Biomass, line: syntax.Eats) -> None:
        web, graph = self.web, self.graph
        for repeat, (scope, rate) in enumerate(web.repeated(line.value, line.food, line.loop, eater.scope, eater.name)):
            food = self._find(line.food, scope, ("species", "detritus"), "be eaten")
            eater.foods[food.state] = graph.add(eater.foods.get(food.state, graph.zero), rate)
            grazing = graph.mul(rate, eater.node)
            food.rates["grazed"].append(grazing)
            if line.waste and line.target:
                share, fault = (
                    web.formula(line.waste, scope, eater.name, repeat),
                    "a share of waste must be from 0 to 1",
                )
                for margin in (share, graph.sub(graph.one, share)):
                    web.at_least_zero(margin, line.waste.span, fault)
                target = self._find(line.target, scope, ("detritus",), "take the waste")
                self._add(Transfer("waste", food, target, graph.mul(share, grazing), eater, graph.mul(share, rate)))

    def _read_flow(self, source: Biomass, line: syntax.Flow) -> None:
        web, word = self.web, line.word.text
        kind = "detritus" if word == "loss" or source.is_detritus else "species"
        hint = "only a species can grow, by what it `eats`" if source.is_detritus else _OTHER_WORD[word]
        for scope, rate in web.repeated(line.value, line.target, line.loop, source.scope, source.name):
            target = self._find(line.target, scope, (kind,), f"take this `{word}`", hint)
            web.at_least_zero(rate, line.value.span, f"the rate of `{word}` cannot be negative")
            if target is not source:
                self._add(Transfer(word, source, target, rate))
                source.rates[word] += [rate] * (word != "births")
            elif word == "births":
                source.rates["growth"].append(rate)
            elif not line.target.subscripts:
                raise Problem("name", line.target.span, f"`{source.name}` cannot become itself")
