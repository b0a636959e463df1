"""Distributions as text, such as `lognormal(log(10), 1)`. Their arguments are Stan's."""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.errors import InputError, unknown
from stoichc.numerals import numeral

_LONGEST = 200
_FUNCTIONS = {"log": math.log, "ln": math.log, "log10": math.log10, "exp": math.exp, "sqrt": math.sqrt}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


class _Kind(NamedTuple):
    """`positive` are the arguments that must be above 0. `scipy` gives the name and arguments there.

    `log_density` lacks its constant, and holds within the support. SciPy's own would take longer than the runs.
    """

    arguments: tuple[str, ...]
    positive: tuple[str, ...]
    scipy: Callable[..., tuple[Any, ...]]
    log_density: Callable[..., Array]


def _normal(v: Array, mean: float, sd: float) -> Array:
    return -0.5 * ((v - mean) / sd) ** 2


def _student(v: Array, df: float, centre: float, scale: float) -> Array:
    return -0.5 * (df + 1) * np.log1p(((v - centre) / scale) ** 2 / df)


_KINDS = {
    "normal": _Kind(("mean", "sd"), ("sd",), lambda m, s: ("norm", m, s), _normal),
    "lognormal": _Kind(
        ("meanlog", "sdlog"),
        ("sdlog",),
        lambda m, s: ("lognorm", s, 0, np.exp(m)),
        lambda v, m, s: _normal(np.log(v), m, s) - np.log(v),
    ),
    "halfnormal": _Kind(("sd",), ("sd",), lambda s: ("halfnorm", 0, s), lambda v, s: _normal(v, 0, s)),
    "uniform": _Kind(("low", "high"), (), lambda a, b: ("uniform", a, b - a), lambda v, a, b: 0 * v),
    "loguniform": _Kind(("low", "high"), ("low",), lambda a, b: ("loguniform", a, b), lambda v, a, b: -np.log(v)),
    "gamma": _Kind(
        ("shape", "rate"),
        ("shape", "rate"),
        lambda a, r: ("gamma", a, 0, 1 / r),
        lambda v, a, r: (a - 1) * np.log(v) - r * v,
    ),
    "invgamma": _Kind(
        ("shape", "scale"),
        ("shape", "scale"),
        lambda a, s: ("invgamma", a, 0, s),
        lambda v, a, s: -(a + 1) * np.log(v) - s / v,
    ),
    "exponential": _Kind(("rate",), ("rate",), lambda r: ("expon", 0, 1 / r), lambda v, r: -r * v),
    "beta": _Kind(
        ("a", "b"),
        ("a", "b"),
        lambda a, b: ("beta", a, b),
        lambda v, a, b: (a - 1) * np.log(v) + (b - 1) * np.log1p(-v),
    ),
    "student_t": _Kind(("df", "centre", "scale"), ("df", "scale"), lambda n, m, s: ("t", n, m, s), _student),
    "cauchy": _Kind(
        ("centre", "scale"), ("scale",), lambda m, s: ("cauchy", m, s), lambda v, m, s: _student(v, 1, m, s)
    ),
    "halfcauchy": _Kind(("scale",), ("scale",), lambda s: ("halfcauchy", 0, s), lambda v, s: _student(v, 1, 0, s)),
}


class Distribution(NamedTuple):
    kind: str
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        shown = [numeral(argument, 4) for argument in self.arguments]
        if self.kind == "lognormal" and abs(self.arguments[0]) < 700:
            shown[0] = min(shown[0], f"log({numeral(math.exp(self.arguments[0]), 4)})", key=_digits)
        return f"{self.kind}({', '.join(shown)})"

    def log_density(self, values: Array) -> Array:
        return _KINDS[self.kind].log_density(values, *self.arguments)

    def in_scipy(self) -> Any:
        from scipy import stats

        name, *arguments = _KINDS[self.kind].scipy(*self.arguments)
        return getattr(stats, name)(*arguments)


def _digits(text: str) -> int:
    return len("".join(filter(str.isdigit, text)).strip("0"))


def read_distribution(text: object, name: str) -> Distribution:
    """`name` is whose prior it is."""
    whose = f"the prior of `{name}`"
    form = InputError(f"{whose} must be a distribution such as `normal(1, 0.5)`, not {text!r:.60}")
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise form
    word, bracket, rest = text.replace("−", "-").replace("^", "**").partition("(")
    try:
        call = ast.parse(f"_{bracket}{rest}".strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise form from None
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise form
    plain = "".join(filter(str.isalnum, word)).lower()
    kind = next((kind for kind in _KINDS if kind.replace("_", "") == plain), None)
    if kind is None:
        raise InputError(f"in {whose}, {unknown('distribution', word.strip(), _KINDS)}")
    wanted = _KINDS[kind].arguments
    usage = f"{kind}({', '.join(wanted)})"
    if len(call.args) != len(wanted) or call.keywords:
        raise InputError(f"{whose} must have the form {usage}, with numbers alone, not `{text}`")
    values = {argument: _number(node, whose) for argument, node in zip(wanted, call.args, strict=True)}
    for argument in _KINDS[kind].positive:
        if values[argument] <= 0:
            raise InputError(f"in {whose}, {usage}, `{argument}` must be above 0, not {values[argument]:g}")
    if "low" in values and values["low"] >= values["high"]:
        raise InputError(f"in {whose}, {usage}, `low` must be below `high`")
    return Distribution(kind, tuple(values.values()))


def _number(node: ast.expr, whose: str) -> float:
    try:
        if math.isfinite(value := _evaluated(node)):
            return value
    except (ValueError, ArithmeticError):
        pass
    raise InputError(
        f"in {whose}, `{ast.unparse(node)}` is not a finite number; it may use + - * / ^, log, exp and sqrt"
    )


def _evaluated(node: ast.expr) -> float:
    match node:
        case ast.Constant(int() | float() as value):
            return float(value)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _evaluated(operand) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return float(_OPERATORS[type(sign)](_evaluated(left), _evaluated(right)))
        case ast.Call(ast.Name(function), [argument], []) if function in _FUNCTIONS:
            return _FUNCTIONS[function](_evaluated(argument))
    raise ValueError
