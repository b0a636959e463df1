"""Whether each nutrient's budget can be kept as it is written."""

from collections.abc import Iterable

from stoichc.compiler.graph import factors
from stoichc.compiler.lowering.symbols import Element
from stoichc.compiler.lowering.web import Biomass, Web
from stoichc.compiler.system import element_name
from stoichc.errors import listing
from stoichc.language import syntax
from stoichc.language.diagnostics import Problem

_WAYS = {
    "washout": "out of",
    "sinks": "out of",
    "supply": "into",
    "surface": "into or out of",
    "bottom": "into or out of",
}


def check_budget(web: Web, nutrient: Element, holders: list[Biomass]) -> None:
    """`holders` are those whose quota is not a plain 0."""
    declared, _, _, form, _ = web.nutrients[nutrient]
    with web.symbols.reporting():
        _check_rest(web, nutrient, [one for one in holders if one.quotas[nutrient].line.word == "rest"])
    if form == "none":
        for line in (line for line in declared.lines if isinstance(line, syntax.Movement)):
            message = f"`{nutrient[0]}` has no free pool, so `{line.word.text}` has nothing to act on"
            web.report.error("budget", line.word.span, message, "give it one: `free R = 1`")
        return
    for biomass in web.biomasses.values():
        _check_quota(web, biomass, nutrient)
    if form != "open":
        _check_closed(web, nutrient, [*declared.lines, *(line for one in holders for line in one.declared.lines)])
    for biomass in holders if form == "open" else ():
        _notice_transfer(web, biomass, nutrient)


def _check_rest(web: Web, nutrient: Element, rests: list[Biomass]) -> None:
    declared, _, _, form, _ = web.nutrients[nutrient]
    name = element_name(*nutrient)
    if form == "rest" and not rests:
        if {name, *(one.element[0] for one in web.biomasses.values())} & web.found.unreadable:
            raise Problem
        hint = "add `free R` to it" + f", or give one species `quota {name} rest Q`" * (not web.places)
        message = f"`{name}` has a total, but nowhere to keep what the species do not hold"
        raise Problem("budget", declared.head.span, message, hint)
    if not rests:
        return
    span = rests[-1].quotas[nutrient].line.nutrient.span
    if web.places:
        message = (
            f"a `rest` quota cannot be used in space: where `{rests[-1].name}` is absent, nothing would hold `{name}`"
        )
        raise Problem("budget", span, message, "give the nutrient a free pool, and the species a `dynamic` quota")
    if form == "rest" and len(rests) > 1:
        names = listing(f"`{one.name}`" for one in rests)
        raise Problem("budget", span, f"only one species can hold the rest of `{name}`, not {names}")
    if form != "rest":
        has = "a free pool" if form != "none" else "no total"
        hint = f"`rest` needs `nutrient {nutrient[0]} {{ total ... }}`; with a free pool, use a dynamic quota"
        raise Problem("budget", span, f"no species can hold the rest of `{name}`, as it has {has}", hint)


def _check_quota(web: Web, biomass: Biomass, nutrient: Element) -> None:
    name = element_name(*nutrient)
    if nutrient in biomass.quotas or biomass.element[0] in web.found.unreadable:
        return
    lacks, hint = "has no quota of", f"add `quota {name} fixed ...`, or `quota {name} fixed 0` if it holds none"
    if biomass.is_detritus:
        lacks, hint = "does not hold", f"add `holds {name} as {biomass.element[0]}{nutrient[0]} = 0`"
    message = f"`{biomass.name}` {lacks} `{name}`, so the budget of `{name}` cannot be kept"
    web.report.error("budget", biomass.declared.head.span, message, hint)


def _check_closed(web: Web, nutrient: Element, lines: Iterable[object]) -> None:
    for line in (line for line in lines if isinstance(line, syntax.RateLine | syntax.Movement)):
        word = line.word.text
        if word in _WAYS and (word != "sinks" or (isinstance(line, syntax.Movement) and line.out)):
            shown = "sinks ... out" if word == "sinks" else word
            message = f"`{shown}` would carry `{element_name(*nutrient)}` {_WAYS[word]} a closed budget"
            hint = "open the budget with `free R = ...`, `inflow` and `outflow`; a `loss` is recycled"
            hint += ". For biomass from within, use `becomes`, `births` or `loss ... to` detritus" * (word == "supply")
            web.report.error("budget", line.word.span, message, hint)


def _notice_transfer(web: Web, biomass: Biomass, nutrient: Element) -> None:
    """A supply that another biomass is a factor of seldom comes from outside."""
    graph = web.graph
    lines = [
        line for line in biomass.declared.lines if isinstance(line, syntax.RateLine) and line.word.text == "supply"
    ]
    pending, donors = list(biomass.rates["supply"]), dict[str, None]()
    for term in pending:  # grows on the way
        for part in factors(graph, term):
            if graph.ops[part] in ("add", "named", "min", "max", "if", "placed", "at", "overall"):
                pending += [arg for arg in graph.args[part][graph.ops[part] == "if" :] if arg not in pending]
            elif graph.ops[part] == "state" and graph.data[part] in web.biomasses and part != biomass.node:
                donors[f"`{web.biomasses[graph.data[part]].name}`"] = None
    if donors:
        message = (
            f"this `supply` looks like a transfer from {listing(donors, most=3)}, but a supply comes from outside and "
            f"brings `{element_name(*nutrient)}` of its own, so the total will grow"
        )
        own = biomass.element[0]
        hint = f"to keep the budget, write `becomes {own} at ...` or `births {own} at ...` there"
        web.report.notice(lines[0].word.span, message, hint)
