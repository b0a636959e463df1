"""Works out nodes with NumPy: parameters and initial values, which must not need a C compiler."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stoichc.compiler.graph import FUNCTIONS, OVER_PLACES, Graph
from stoichc.compiler.system import Forcing

Numbers = float | NDArray[np.float64]
"""One number, or one for each of many runs."""

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: functools.reduce(np.add, terms),
    "neg": np.negative,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    **{name: getattr(np, name) for name in FUNCTIONS},
}
"""The operations that are the same as written and as computed."""
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **ARITHMETIC,
    "size": np.abs,
    "round_down": np.floor,
    "mode": lambda free: free,
    "unset": np.isnan,
    "less": lambda left, right: np.less(left, right) * 1.0,
    "at_most": lambda left, right: np.less_equal(left, right) * 1.0,
    "beats": lambda left, right: (np.less(left, right) | np.isnan(left)) * 1.0,
    "pick": lambda selector, if_zero, otherwise: np.where(selector, otherwise, if_zero),
}


def table_cells(forcing: Forcing) -> NDArray[np.float64]:
    """A row for each stretch of time, the endless first and last too: its start, end, first value and slope."""
    times = np.array([-1e100, *forcing.times, 1e100])
    values = np.array([forcing.values[0], *forcing.values, forcing.values[-1]])
    return np.column_stack([times[:-1], times[1:], values[:-1], np.diff(values) / np.diff(times)])


def _over_places(op: str, data: int, operands: list[Numbers], count: int) -> Numbers:
    """A value by link is by target, source and run."""
    if op == "place":
        return np.arange(count, dtype=float)[:, None]
    if op in ("placed", "links"):
        rows = np.stack(np.broadcast_arrays(*map(np.atleast_1d, operands)))
        return rows if op == "placed" else rows.reshape(count, count, -1).swapaxes(0, 1)
    own = operands[0] + np.zeros((count, 1))
    if op == "linked":
        return np.where(np.eye(count, dtype=bool)[:, :, None], 0.0, own).sum(axis=1)
    if op == "shifted":
        return own[np.clip(np.arange(count) + data, 0, count - 1)]
    if op == "before":
        return np.cumsum(np.vstack([np.zeros_like(own[:1]), own[:-1]]), axis=0)
    return own[data] if op == "at" else own.sum(axis=0)


def evaluate(
    graph: Graph,
    roots: Sequence[int],
    givens: NDArray[np.float64],
    states: NDArray[np.float64] | tuple[()] = (),
    time: Numbers = 0.0,
    forcings: Sequence[Forcing] = (),
) -> list[NDArray[np.float64]]:
    """The roots' values, with every switch free. Givens and states are numbers, or arrays that broadcast.

    A looped model's states are by the template's state, place and run; and so is what differs by place, but the first.
    """
    values: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for node in graph.below(roots):
            op, data = graph.ops[node], graph.data[node]
            if op in _OPERATIONS:
                values[node] = _OPERATIONS[op](*[values[arg] for arg in graph.args[node]])
            elif op == "row":
                values[node] = np.searchsorted(forcings[data].times, values[graph.args[node][0]], side="right")
            elif op == "cell":
                values[node] = table_cells(forcings[data[0]])[values[graph.args[node][0]], data[1]]
            elif op == "place" or op in OVER_PLACES:
                values[node] = _over_places(op, data, [values[arg] for arg in graph.args[node]], graph.places)
            elif op == "is":
                values[node] = values[graph.args[node][0]] == data
            elif op in ("const", "time"):
                values[node] = data if op == "const" else time
            else:
                values[node] = givens[data] if op == "given" else states[data]
    return [np.asarray(values[root], np.float64) for root in roots]
