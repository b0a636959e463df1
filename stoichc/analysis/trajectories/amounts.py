"""Plain states that are amounts: what leaves one is in proportion to it, so it can fall far and come back.

An absolute tolerance would let such a state cross 0, as a population written with `d/dt` must never do.
"""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import System

# Their absolute tolerance. One that starts at 0 has to grow through all the decades above it, so it gets fewer.
_FLOOR, _FLOOR_FROM_ZERO = 1e-250, 1e-60


def _is_amount(system: System, state: int, signed: set[int]) -> bool:
    """Whether its rate is a sum of terms that it is a factor of, and of terms in which nothing cancels."""
    graph = system.graph
    own: dict[int, bool] = {}
    whole: dict[int, bool] = {}
    safe: dict[int, bool] = {}
    for node in graph.below([system.states[state].rate], lambda node: graph.varies[node]):
        op, args, data = graph.ops[node], graph.args[node], graph.data[node]
        if not graph.varies[node] or op == "state":
            own[node], whole[node] = op == "state" and data == state, op != "state" or data not in signed
            safe[node] = own[node] or whole[node]
            continue
        if op == "mul":
            own[node] = any(own[arg] for arg in args)
            safe[node] = any(safe[one] and whole[other] for one, other in (args, args[::-1]))
        elif op in ("div", "pow"):
            own[node] = own[args[0]] and (op == "div" or (graph.value(args[1]) or 0) >= 1)
            safe[node] = op == "div" and safe[args[0]] and whole[args[1]]
        else:
            own[node] = op in ("add", "neg", "named") and all(own[arg] for arg in args)
            safe[node] = op in ("add", "named") and all(safe[arg] for arg in args)
        whole[node] = op == "exp" or (
            op in ("add", "mul", "div", "pow", "named", "sqrt") and all(whole[a] for a in args)
        )
        safe[node] |= own[node] or whole[node]
    rate = system.states[state].rate
    bounds = system.states[state].range
    return safe[rate] and (own[rate] or (bounds is not None and graph.value(bounds[0]) == 0))


def _gains_by_its_root(system: System, state: int) -> bool:
    """Such a state leaves 0 in finite time, so when it does hangs on values far below any absolute tolerance."""
    graph, own = system.graph, system.states[state].node
    pending, seen = [(system.states[state].rate, True, False)], set()
    while pending:
        if (item := pending.pop()) in seen or not graph.varies[item[0]]:
            continue
        seen.add(item)
        (node, is_gain, in_root), op, args = item, graph.ops[item[0]], graph.args[item[0]]
        if node == own and is_gain and in_root:
            return True
        if op == "sqrt" or (op == "pow" and (graph.value(args[1]) or 0) < 1):
            pending.append((args[0], is_gain, True))
        elif op in ("neg", "named", "mul", "div", "max", "min") or (op == "add" and not in_root):
            pending += [(arg, is_gain != (op == "neg"), in_root) for arg in args[: 1 if op == "div" else None]]
    return False


def _amounts(system: System) -> list[int]:
    plain = [index for index, state in enumerate(system.states) if state.kind == "state"]
    signed: set[int] = set()
    while more := {index for index in plain if index not in signed and not _is_amount(system, index, signed)}:
        signed |= more
    return [index for index in plain if index not in signed or _gains_by_its_root(system, index)]


def relative_for_amounts(setting: Setting, start: Array, atol: Array) -> Array:
    """`atol`, but with the error of amounts relative however small they become, as a species' is."""
    amounts = setting.code.once("amounts", lambda: _amounts(setting.system))
    if not amounts:
        return atol
    finer = atol.copy()
    finer[amounts] = np.minimum(atol, np.where(start == 0, _FLOOR_FROM_ZERO, _FLOOR))[amounts]
    return finer
