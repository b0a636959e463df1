"""Values whose sign a step must not change unexamined. Sampled on both sides of one, a rate can look smooth."""

from collections.abc import Iterator
from typing import NamedTuple

from stoichc.compiler.graph import Graph, factors
from stoichc.compiler.program import Program
from stoichc.compiler.system import System


class Fence(NamedTuple):
    """`kind` is one of those in csrc/api.h."""

    node: int
    kind: str
    of_time_alone: bool = False


def _centres(graph: Graph, divisor: int) -> Iterator[int]:
    """Each x of a divisor such as K^2 + x^2, which dips where x passes 0 though it keeps its sign."""
    for term in graph.args[divisor] if graph.ops[divisor] == "add" else ():
        for node in graph.below([term], lambda node: graph.ops[node] in ("mul", "neg")):
            op, args = graph.ops[node], graph.args[node]
            if op == "pow" or (op == "mul" and args[0] == args[1]):
                yield from factors(graph, args[0])


def fences(system: System, program: Program, graph: Graph) -> list[Fence]:
    """`graph` is a copy of the program's. The budgets come first, and those of time alone last."""
    moving = graph.below(program.rates, graph.moves)
    species = {state.node for state in system.states if state.per_capita}
    lefts = [program.computed[budget.left] for budget in system.budgets]
    found: dict[Fence, None] = {}
    of_states: set[int] = set()
    for node in moving:
        op, args = graph.ops[node], graph.args[node]
        if op == "state" or (op != "mode" and not of_states.isdisjoint(args)):
            of_states.add(node)
        if op == "div" or (op == "pow" and (graph.value(args[1]) or 0) < 0):
            for divisor in factors(graph, args[op == "div"]):
                found[Fence(divisor, "POLE", divisor not in of_states)] = None
                found |= {Fence(x, "CENTRE"): None for x in _centres(graph, divisor) if x in of_states}
        elif op == "tan":
            found[Fence(graph.call("cos", args[0]), "POLE", node not in of_states)] = None
        elif op in ("exp", "tanh") and args[0] in of_states:
            found[Fence(args[0], "EXPONENT")] = None
        elif op in ("pow", "sqrt", "log", "log10"):
            found |= {Fence(x, "OPERAND"): None for x in factors(graph, args[0]) if x in of_states}
    own = [
        fence
        for fence in found
        if (fence.node not in species or fence.kind == "EXPONENT")
        and (fence.kind != "CENTRE" or (graph.ops[fence.node] != "state" and fence.node not in lefts))
    ]
    shares = (
        graph.mul(graph.div(graph.one, graph.node("size", (program.computed[budget.total],))), left)
        for budget, left in zip(system.budgets, lefts, strict=True)
    )
    return [*(Fence(share, "BUDGET") for share in shares), *sorted(own, key=lambda fence: fence.of_time_alone)]
