"""Knows a delay in the notation of paper or of another tool, and says what to write instead."""

from collections.abc import Collection

from stoichc.language import syntax
from stoichc.language.declarations import Declarations
from stoichc.language.diagnostics import Problem, Report, Span
from stoichc.language.syntax import Expr

_WORDS = frozenset(
    "delay delayed delayfixed delayn lag lagged lagvalue lagderiv ylag past pastvalue history previous prev".split()
)
NO_DELAYS = "there are no delays: a rate can depend only on the present"


def is_delay_word(word: str) -> bool:
    return word.lower().replace("_", "").rstrip("0123456789") in _WORDS


def chain_of_stages(name: str = "X") -> str:
    """The linear chain trick: n stages delay by a gamma-distributed time, whose spread falls as 1/sqrt(n)."""
    return (
        f"for a mean delay `tau`, pass `{name}` through a chain of stages, and use `stage[20]`; "
        "more stages make the delay sharper:\n"
        "set Stages = 1..20\n"
        f"state stage[Stages] = 0    # what {name} was before the start\n"
        f"d/dt stage[j in Stages] = 20 / tau * ((if j > 1 then stage[j - 1] else {name}) - stage[j])"
    )


def in_call(call: syntax.Call, found: Declarations, report: Report, indices: Collection[str]) -> Problem | None:
    """The error for `delay(N, 2)`, `N(t - 2)` or `N(t)`. The name that is called is no function."""
    name, arguments = call.name.text, [branch.value for branch in call.branches]
    symbol = found.symbols.get(name)
    if is_delay_word(name) and (symbol is None or len(arguments) > 1):
        delayed = next((report.quote(part.span) for part in arguments if _changes(part, found)), "X")
        return Problem("name", call.span, NO_DELAYS, chain_of_stages(delayed))
    if symbol and symbol.kind in ("param", "set"):  # `r(t - 2)` is a product that lacks its sign
        if symbol.kind == "set" or len(arguments) != 1 or not _is_time(arguments[0], found, indices):
            return None
        hint = f"for a value that changes, write `let {name} = ...` with `t` in it, and use `{name}` alone"
        return Problem("call", call.span, f"`{name}` is a parameter, so it does not change with time", hint)
    return _at_a_time("call", name, arguments, call.span, found, report, indices)


def in_index(
    use: syntax.Head | syntax.Reference, found: Declarations, report: Report, indices: Collection[str]
) -> Problem | None:
    """The error for `N[t - 2]` or `N[t]`."""
    symbol = found.symbols.get(use.name.text)
    if symbol and symbol.kind == "param":
        return None
    parts = [part for part in use.subscripts if not isinstance(part, syntax.Binder)]
    return _at_a_time("index", use.name.text, parts, use.span, found, report, indices)


def _at_a_time(
    code: str, name: str, parts: list[Expr], span: Span, found: Declarations, report: Report, indices: Collection[str]
) -> Problem | None:
    times = [part for part in parts if _is_time(part, found, indices) or _is_shifted(part, found, indices)]
    if not times:
        return None
    others = ", ".join(report.quote(part.span) for part in parts if part not in times)
    now = f"{name}[{others}]" if others else name
    if _is_time(times[0], found, indices):
        hint = f"write `{now}` alone. There are no delays, so no other time can be asked for"
        return Problem(code, span, f"`{name}` takes no time: it always stands for its present value", hint)
    symbol, hint = found.symbols.get(name), chain_of_stages(now)
    if symbol and symbol.kind == "forcing":
        hint = "declare a second forcing, from a column or a table that is shifted in time"
    elif symbol and symbol.kind == "let":
        hint = f"a formula of time alone can be a function, `def {name}(t) = ...`. Otherwise, {hint}"
    return Problem(code, span, NO_DELAYS, hint)


def _changes(expr: Expr, found: Declarations) -> bool:
    symbol = found.symbols.get(expr.name.text) if isinstance(expr, syntax.Reference) else None
    return symbol is not None and symbol.kind != "param"


def _is_time(expr: Expr, found: Declarations, indices: Collection[str]) -> bool:
    """`indices` are the indices and set members in scope, which hide `t`."""
    if isinstance(expr, syntax.Call):
        return expr.name.text == "time" and "time" not in found.functions
    is_t = isinstance(expr, syntax.Reference) and expr.name.text == "t"
    return is_t and "t" not in indices and "t" not in found.symbols


def _is_shifted(expr: Expr, found: Declarations, indices: Collection[str]) -> bool:
    """`t - tau`, also by way of a `let`, or clamped as in `max(t - tau, 0)`."""
    if isinstance(expr, syntax.Call) and expr.name.text == "max" and "max" not in found.functions:
        return any(_is_shifted(branch.value, found, indices) for branch in expr.branches)
    name = expr.name.text if isinstance(expr, syntax.Reference) and not expr.subscripts else ""
    symbol = found.symbols.get(name)
    if symbol and symbol.kind == "let" and symbol.value and name not in indices:
        expr = symbol.value
    if not isinstance(expr, syntax.Chain):
        return False
    terms = zip(expr.operators, expr.operands, strict=True)
    return any(sign == "+" and _is_time(term, found, indices) for sign, term in terms)
