"""Points where a divisor cancels to 0, so that a rate is round-off and any test of it against round-off passes."""

from collections.abc import Sequence

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.pointwise.evaluation import inspect
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import Numbers, evaluate
from stoichc.errors import listing

# A point is compared with two whose states differ by about this share. A 0 stays, so a ratio-dependent origin is none.
_ASIDE = 1e-2
_SWAMPING = 1e9
"""By this factor a divisor must be smaller than it is aside, and a rate's round-off larger."""
_EMPTY, _MOST_NAMES = 1e-6, 3


def _divisors(setting: Setting) -> list[int]:
    """Those of the rates in which a difference of states could cancel."""
    graph, found = setting.program.graph, set()
    signed = {index for index, state in enumerate(setting.system.states) if state.kind == "state"}
    cancels: dict[int, bool] = {}
    for node in graph.below(setting.program.rates):
        op, args = graph.ops[node], graph.args[node]
        cancels[node] = (
            op in ("neg", "log", "log10", "sin", "cos", "tan")
            or (op == "const" and graph.data[node] < 0)
            or (op == "state" and graph.data[node] in signed)
            or any(cancels[arg] for arg in args)
        )
        if op == "div" or (op == "pow" and (graph.value(args[1]) or 0) < 0):
            found.add(args[op == "div"])
    return sorted(node for node in found if cancels[node] and graph.varies[node])


def _aside(y: Array) -> list[Array]:
    shares = _ASIDE * (1 + np.sin(np.arange(y.shape[-1])) / 2)
    return [y * (1 + shares), y * (1 - shares)]


def divides_by_zero(setting: Setting, y: Array, givens: Array, t: Numbers = 0.0, factor: float = _SWAMPING) -> Bools:
    """For each row of states and of givens, whether some divisor all but vanishes there, and not on either side."""
    found = np.zeros(len(y), bool)
    if setting.system.template or not (divisors := setting.code.once("divisors", lambda: _divisors(setting))):
        return found
    with np.errstate(over="ignore"):
        points = np.stack([y, *_aside(y)]).transpose(2, 0, 1)
    for values in evaluate(setting.program.graph, divisors, givens.T, points, t, setting.system.forcings):
        here, above, below = np.abs(np.broadcast_to(values, points.shape[1:]))
        found |= here < np.fmin(above, below) / factor
    return found


def swamped_formulas(
    setting: Setting,
    y: Array,
    among: Sequence[int],
    pins: Array | None = None,
    t: float = 0.0,
    factor: float = _SWAMPING,
) -> str:
    """What to blame if round-off swamps the rate of one of the states `among`: a `let`, or else the rates. Or ''."""
    if not divides_by_zero(setting, y[None], setting.givens[None], t, factor)[0]:
        return ""
    with np.errstate(all="ignore"):
        seen = inspect(setting, y, pins, t)
        here, above, below = seen.sizes, *(inspect(setting, point, pins, t).sizes for point in _aside(y))
        rates, _, outputs = (
            np.isfinite(usual := np.fmax(one, other)) & ~(own <= factor * usual)
            for own, one, other in zip(here, above, below, strict=True)
        )
    # A closed pool that is all but empty, beside a tiny half-saturation, is steep and no 0/0.
    budgets = slice(len(setting.system.values), len(setting.system.values) + len(setting.system.budgets))
    if (seen.values.outputs < _EMPTY * here.outputs)[budgets].any():
        return ""
    if not (states := [f"`{setting.system.states[i].label.unplaced}`" for i in among if rates[i]]):
        return ""
    named = [value.label.unplaced for value, lost in zip(setting.system.values, outputs, strict=False) if lost]
    return f"`{named[0]}`" if named else f"the rate of {listing(dict.fromkeys(states), most=_MOST_NAMES)}"


def swamped_phrase(formulas: str) -> str:
    return f"{formulas} is 0/0, or divides by what is 0 but for round-off"


SWAMPED_ADVICE = "give the formula its limit there with `if`"
