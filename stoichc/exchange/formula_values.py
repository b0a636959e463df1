"""The values of formulas as they are written, and so as another tool will work them out."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import ARITHMETIC
from stoichc.compiler.graph import Graph
from stoichc.compiler.system import Parameter, System

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **ARITHMETIC,
    "min": lambda *terms: functools.reduce(np.minimum, terms),
    "max": lambda *terms: functools.reduce(np.maximum, terms),
    "mod": lambda number, divisor: number - divisor * np.floor(number / divisor),
    "lt": np.less,
    "le": np.less_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "if": np.where,
    "named": lambda value: value,
    "abs": np.abs,
    "floor": np.floor,
}


def rate_nodes(system: System) -> list[int]:
    return [node for state in system.states for node in (state.rate, state.supply) if node is not None]


def following(setting: Setting) -> list[Parameter]:
    """The parameters that still follow a formula of others."""
    graph, parameters = setting.system.graph, enumerate(setting.system.parameters)
    return [one for index, one in parameters if index not in setting.overrides and graph.args[one.formula]]


def made_from(graph: Graph, nodes: Iterable[int], is_source: Callable[[int], bool]) -> set[int]:
    """Those of `nodes`, which come operands first, that are a source or have one beneath them."""
    found: set[int] = set()
    for node in nodes:
        if is_source(node) or not found.isdisjoint(graph.args[node]):
            found.add(node)
    return found


def values_of(setting: Setting, roots: Iterable[int], t: Array, states: Mapping[int, Array]) -> dict[int, Array]:
    """The roots and all beneath them. The time and the states are arrays that broadcast."""
    system, graph = setting.system, setting.system.graph
    values: dict[int, Array] = {}
    with np.errstate(all="ignore"):
        for node in graph.below(roots, lambda node: graph.ops[node] != "param"):
            op, args, data = graph.ops[node], graph.args[node], graph.data[node]
            match op:
                case "const":
                    value = data
                case "time":
                    value = t
                case "state":
                    value = states[data]
                case "param":
                    value = setting.params[system.parameters[data].label.name]
                case "included":
                    value = 0.0 if data in setting.excluded else values[args[0]]
                case "table":
                    value = np.interp(values[args[0]], system.forcings[data].times, system.forcings[data].values)
                case _:
                    value = _OPERATIONS[op](*(values[arg] for arg in args))
            values[node] = np.asarray(value, np.float64)
    return values
