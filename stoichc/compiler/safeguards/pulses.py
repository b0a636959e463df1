"""Whether a step is too long for the way that time enters the rates.

An error estimate sees only the times that a step samples. So each function that can turn time into a pulse or a
ramp gets a rule, which makes some step end where that function is changing. From there, the error takes over.
"""

import math

from stoichc.compiler.graph import Graph, factors
from stoichc.compiler.program import Program
from stoichc.compiler.safeguards.step_bounds import StepBounds
from stoichc.compiler.system import System

# exp and tanh bend where their operand is about 1. Beyond that, one step changes its size by at most this factor.
_OPERAND_FACTOR = 4
# A divisor has no scale of its own, and one step changes it by at most this factor.
_DIVISOR_FACTOR = 16
# Below this, exp is 0.
_UNDERFLOW = -746
# A guard is sampled five times in a step, which follows a wave through this many radians.
_WAVE_IN_A_GUARD = math.pi / 2


def coarseness(system: System, program: Program, graph: Graph) -> int:
    """A node that is above 1 if a step of `dt` is too long. `graph` is a copy of the program's."""
    bearing = set(graph.below([*program.rates, *program.triggers]))
    guards = [switch.guard for switch in program.switches if switch.mode in bearing]
    clocks = {graph.node("time"): graph.one} | {
        state.node: rate
        for state, rate in zip(system.states, program.rates, strict=True)
        if not (state.per_capita or graph.varies[rate] or rate == graph.zero)
    }

    # Derived values count for the sake of their means.
    roots = [*program.rates, *guards, *program.outputs[: len((system.template or system).values)]]

    nodes, in_guards = graph.below(roots, graph.moves), set(graph.below(guards, graph.moves))
    if clocks.keys().isdisjoint(nodes):
        return graph.zero
    bounds = StepBounds(graph, nodes, clocks)
    worst: dict[int, int] = {}
    stepped = set(graph.below([*program.rates, *guards], graph.moves))
    for node in sorted(bounds.moving):
        parts = [worst.get(arg, graph.zero) for arg in graph.args[node]]
        # A mean's own refinement finds a peak with wide flanks, and `total / t` must not hold a run back.
        is_ruled = node in stepped or graph.ops[node] not in ("div", "tan")
        rules = _rules(bounds, node, node in in_guards) if is_ruled else []
        if graph.ops[node] == "pick":
            worst[node] = graph.pick(graph.args[node][0], *parts[1:])
        elif parts := [part for part in (*parts, *rules) if part != graph.zero]:
            worst[node] = bounds.greatest(*parts)
    return bounds.greatest(graph.zero, *(worst[root] for root in roots if root in worst))


def _rules(bounds: StepBounds, node: int, in_guard: bool) -> list[int]:
    graph, op, args = bounds.graph, bounds.graph.ops[node], bounds.graph.args[node]
    if op == "tan":
        return [_spread(bounds, node, graph.one)]
    if op in ("sin", "cos") and in_guard:
        low, high = bounds.of(args[0])
        return [graph.mul(graph.sub(high, low), graph.const(1 / _WAVE_IN_A_GUARD))]
    if op == "tanh":
        return [_spread(bounds, args[0], graph.one)]
    if op == "exp":
        return _exponential(bounds, args[0], graph.one)
    if op == "pow" and args[0] not in bounds.moving:
        return _exponential(bounds, args[1], graph.call("log", args[0]))
    if op == "pow":
        ends = (graph.node("size", (end,)) for end in (node, bounds.at_end(node)))
        peak = graph.div(bounds.sizes(bounds.of(node)).high, graph.mul(graph.const(math.e), bounds.greatest(*ends)))
        return [peak]
    if op == "div":
        return [_divisor(bounds, part) for part in factors(graph, args[1]) if _is_algebraic(bounds, part)]
    return []


def _spread(bounds: StepBounds, operand: int, factor: int) -> int:
    graph = bounds.graph
    low, high = (graph.mul(graph.node("size", (factor,)), end) for end in bounds.sizes(bounds.of(operand)))
    return graph.div(high, graph.mul(graph.const(_OPERAND_FACTOR), bounds.greatest(graph.one, low)))


def _exponential(bounds: StepBounds, operand: int, factor: int) -> list[int]:
    """For exp(factor * operand). Wherever it peaks, the peak may not stand far above both ends of the step."""
    graph = bounds.graph
    highest = bounds.greatest(*(graph.mul(factor, end) for end in bounds.of(operand)))
    peak = graph.sub(highest, bounds.greatest(*(graph.mul(factor, end) for end in (operand, bounds.at_end(operand)))))
    counts = graph.node("less", (graph.const(_UNDERFLOW), highest))
    return [graph.pick(counts, graph.zero, bounds.greatest(peak, _spread(bounds, operand, factor)))]


def _is_algebraic(bounds: StepBounds, divisor: int) -> bool:
    """Whether time enters it other than through `exp`, whose own rule allows far longer steps."""
    graph = bounds.graph
    below = graph.below([divisor], lambda node: node in bounds.moving and graph.ops[node] != "exp")
    return any(node in bounds.moving and not graph.args[node] for node in below)


def _divisor(bounds: StepBounds, divisor: int) -> int:
    low, high = bounds.sizes(bounds.of(divisor))
    return bounds.graph.div(high, bounds.graph.mul(bounds.graph.const(_DIVISOR_FACTOR), low))
