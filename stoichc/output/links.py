"""Who feeds whom in one place, at the present parameters."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from stoichc.analysis.setting import Setting
from stoichc.compiler.system import System

_KEEP_ZERO = ("div", "included", "sqrt", "tanh", "shifted", "at", "before", "overall", "linked")
_RULES: dict[str, Callable[[list[float]], float]] = {
    "add": sum,
    "mul": math.prod,
    "min": min,
    "max": max,
    "and": all,
    "or": any,
    "named": lambda x: x[0],
    "neg": lambda x: -x[0],
    "abs": lambda x: abs(x[0]),
    "not": lambda x: not x[0],
    "div": lambda x: x[0] / x[1] if x[1] else math.nan,
    "lt": lambda x: x[0] < x[1],
    "le": lambda x: x[0] <= x[1],
}


class Link(NamedTuple):
    """Between two of one place's states. `kind` is eats, or that of a flow."""

    kind: str
    source: int
    target: int


def one_place(setting: Setting) -> System:
    return setting.system.template or setting.system


def vanishing(setting: Setting, roots: Iterable[int]) -> set[int]:
    """The nodes below these that the parameters make 0, whatever the state. NaN stands for what is not known."""
    graph, params, known = one_place(setting).graph, list(setting.params.values()), dict[int, float]()
    for node in graph.below(roots, lambda node: graph.ops[node] != "param"):
        op = graph.ops[node]
        if op in ("const", "param"):
            known[node] = graph.data[node] if op == "const" else params[graph.data[node]]
        else:
            known[node] = _value(op, [known[arg] for arg in graph.args[node]])
    return {node for node, value in known.items() if value == 0}


def _value(op: str, operands: list[float]) -> float:
    if (op in ("mul", "and") and 0 in operands) or (op in _KEEP_ZERO and operands[0] == 0):
        return 0.0
    if op == "if" and not math.isnan(operands[0]):
        return operands[1 if operands[0] else 2]
    if op in ("if", "placed"):
        return math.nan if any(operands[op == "if" :]) else 0.0
    return math.nan if op not in _RULES or any(map(math.isnan, operands)) else float(_RULES[op](operands))


def links(setting: Setting) -> list[Link]:
    def find() -> list[Link]:
        system = one_place(setting)
        rated = [(Link("eats", food, one.state), rate) for one in system.species for food, rate in one.foods.items()]
        rated += [(Link(*flow[:3]), flow.rate) for flow in system.flows]
        zero = vanishing(setting, (rate for _, rate in rated))
        return list(dict.fromkeys(link for link, rate in rated if rate not in zero))

    return setting.once("links", find)


def trophic_positions(setting: Setting) -> dict[int, float]:
    """By one place's state: 1 for what eats nothing, and else 1 more than the mean of its foods."""
    system = one_place(setting)
    diets: dict[int, list[int]] = {one.state: [] for one in system.species}
    for link in links(setting):
        if link.kind == "eats" and link.source != link.target:
            diets[link.target].append(link.source)
    positions = dict.fromkeys(diets, 1.0)
    for _ in range(12):  # a loop with no food from outside would climb for ever
        positions = {
            eater: 1 + sum(positions.get(food, 1.0) for food in foods) / max(len(foods), 1)
            for eater, foods in diets.items()
        }
    return positions
