"""SBML's mathematics as a spec's formulas."""

import itertools
import math
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from stoichc.compiler.lowering.expressions import BUILT_IN
from stoichc.compiler.notation import ATOM, BOTH, COMPARISON, CONDITIONAL, EITHER, POWER, PRODUCT, SUM, Text
from stoichc.errors import InputError
from stoichc.extras import require

_KEYWORDS = ("if", "then", "else", "and", "or", "not")
_PI = repr(math.pi)
_RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_CHAINS = {"plus": ("+", "0", SUM), "times": ("*", "1", PRODUCT), "and": ("and", "1", BOTH), "or": ("or", "0", EITHER)}
_CONSTANTS = {"true": "1", "false": "0", "pi": _PI, "e": "exp(1)", "avogadro": "6.02214179e23"}

# What the language lacks, as functions that a spec defines when it needs them. {name} is another of these.
_DEFINED = {
    "ceiling": "(x) = -floor(-x)",
    "truncated": "(x) = if x < 0 then -floor(-x) else floor(x)",
    "quotient": "(a, b) = {truncated}(a / b)",
    "rem": "(a, b) = a - b * {truncated}(a / b)",
    "implies": "(a, b) = not a or b",
    "xor": "(a, b) = (a and not b) or (b and not a)",
    "undefined": "() = log(-1)",
    "factorial": "(n) = if n != floor(n) or n < 0 or n > 170 then {undefined}()\n"
    "  else prod(k in {Factors}: if k <= n then k else 1)",
    "sec": "(x) = 1 / cos(x)",
    "csc": "(x) = 1 / sin(x)",
    "cot": "(x) = cos(x) / sin(x)",
    "cosh": "(x) = (exp(x) + exp(-x)) / 2",
    "sinh": "(x) = tanh(x) * {cosh}(x)",
    "sech": "(x) = 1 / {cosh}(x)",
    "csch": "(x) = 1 / {sinh}(x)",
    "coth": "(x) = 1 / tanh(x)",
    "turn": "(s, c, a) = a + (s * cos(a) - c * sin(a)) / (c * cos(a) + s * sin(a))",
    "angle": f"(s, c) = {{turn}}(s, c, {{turn}}(s, c, {{turn}}(s, c, {_PI} / 2 * s / (c + sqrt(s^2 + c^2)))))\n"
    "# That is the angle of the point (c, s), by three of Newton's steps, which reach round-off.",
    "arcsin": "(x) = {angle}(x, sqrt(1 - x^2))",
    "arccos": "(x) = 2 * {angle}(sqrt(1 - x), sqrt(1 + x))",
    "arctan": "(x) = {angle}(x, 1)",
    "arcsec": "(x) = {arccos}(1 / x)",
    "arccsc": "(x) = {arcsin}(1 / x)",
    "arccot": "(x) = if x < 0 then {angle}(-1, -x) else {angle}(1, x)",
    "arcsinh": "(x) = if x < 0 then -log(sqrt(x^2 + 1) - x) else log(sqrt(x^2 + 1) + x)",
    "arccosh": "(x) = log(x + sqrt(x^2 - 1))",
    "arctanh": "(x) = log((1 + x) / (1 - x)) / 2",
    "arcsech": "(x) = {arccosh}(1 / x)",
    "arccsch": "(x) = {arcsinh}(1 / x)",
    "arccoth": "(x) = {arctanh}(1 / x)",
}


_SYMBOLS, _DERIVATIVE = "sbml.org/annotations/symbols", "wikipedia.org/wiki/Derivative"


def is_rate_of(function: Any) -> bool:
    """Before Level 3 Version 2, `rateOf` is a function with an annotation that says so, and a body that is ignored."""
    annotation = function.getAnnotation()
    notes = map(annotation.getChild, range(annotation.getNumChildren())) if annotation else ()
    return any(
        note.getURI().endswith(_SYMBOLS) and note.getAttrValue("definition").endswith(_DERIVATIVE) for note in notes
    )


def with_math(items: Any) -> list[Any]:
    return [item for item in items if item.isSetMath()]


def spelt(name: str) -> str:
    return f"`{name}`" if name in _KEYWORDS else name


def bound(text: Text, least: int) -> str:
    return text[0] if text[1] >= least else f"({text[0]})"


def number(value: float) -> Text:
    if not math.isfinite(value):
        raise InputError(f"a spec cannot express the number {'NaN' if math.isnan(value) else 'INF'}")
    # libSBML writes 15 digits, and six periods of 0.166666666666667 would end after t = 1.
    simple = float(Fraction(value).limit_denominator(1000))
    value = simple if float(f"{simple:.15g}") == value and abs(value) < 1e6 else value
    return repr(float(value) + 0.0).removesuffix(".0"), ATOM if value >= 0 else SUM


def joined(sign: str, rank: int, parts: Iterable[Text]) -> Text:
    first, *others = parts
    if not others:
        return first
    return f" {sign} ".join([bound(first, rank), *(bound(part, rank + 1) for part in others)]), rank


class Mathematics:
    """`definitions` gathers the lines that the formulas so far depend on."""

    def __init__(self, fresh: Callable[[str], str], functions: dict[str, str], rate_functions: set[str]) -> None:
        libsbml = require("libsbml", "sbml", "SBML")
        self._kinds = {
            getattr(libsbml, name): re.sub(r"^AST_((FUNCTION|LOGICAL|RELATIONAL|CONSTANT|NAME)_)?", "", name).lower()
            for name in dir(libsbml)
            if name.startswith("AST_") and not name.startswith("AST_TYPECODE")
        }
        self._fresh, self._functions, self._rate_functions = fresh, functions, rate_functions
        self._names: dict[str, str] = {}
        self.definitions: list[str] = []

    def defined(self, word: str) -> str:
        if word not in self._names:
            name = self._names[word] = self._fresh(word)
            if word == "Factors":
                self.definitions.append(f"set {name} = 1..170")
            else:
                body = re.sub(r"\{(\w+)\}", lambda found: self.defined(found[1]), _DEFINED[word])
                self.definitions.append(f"def {name}{body}")
        return self._names[word]

    def kind(self, tree: Any) -> str:
        kind = self._kinds[tree.getType()]
        return "rate_of" if kind == "function" and tree.getName() in self._rate_functions else kind

    def within(self, tree: Any) -> list[Any]:
        """The tree and all its branches."""
        found = [tree]
        for branch in found:  # grows on the way
            found += map(branch.getChild, range(branch.getNumChildren()))
        return found

    def text(self, tree: Any, refer: Callable[[str, str], Text]) -> Text:
        """`refer(kind, id)` gives a "name", the "rate_of" one, or the "time"."""
        kind = self.kind(tree)
        if kind in ("name", "time"):
            return refer(kind, tree.getName())
        if kind == "rate_of":
            if tree.getNumChildren() != 1 or self.kind(tree.getChild(0)) != "name":
                raise InputError(f"`{tree.getName()}` is the rate of one id, and cannot be taken of a formula")
            return refer(kind, tree.getChild(0).getName())
        if kind == "real_e":
            return number(float(f"{tree.getMantissa():.17f}e{tree.getExponent()}"))
        if tree.isNumber():
            return number(tree.getValue())
        if kind in _CONSTANTS:
            return _CONSTANTS[kind], ATOM
        parts = [self.text(child, refer) for child in operands_of(tree, kind in _CHAINS)]
        if kind == "function":
            if tree.getName() not in self._functions:
                raise InputError(f"the function `{tree.getName()}` has no formula")
            return _call(self._functions[tree.getName()], parts)
        return self._operation(kind, parts)

    def _operation(self, kind: str, parts: list[Text]) -> Text:
        if kind in _CHAINS:
            sign, nothing, rank = _CHAINS[kind]
            return joined(sign, rank, parts or [(nothing, ATOM)])
        if kind in _RELATIONS:
            pairs = itertools.pairwise(bound(part, SUM) for part in parts)
            return self._operation("and", [(f"{a} {_RELATIONS[kind]} {b}", COMPARISON) for a, b in pairs])
        match kind, parts:
            case "minus", [only]:
                return f"-{bound(only, PRODUCT)}", SUM
            case "minus" | "divide", _:
                return joined("-", SUM, parts) if kind == "minus" else joined("/", PRODUCT, parts)
            case "power", [base, exponent]:
                return f"{bound(base, ATOM)}^{bound(exponent, ATOM)}", POWER
            case "root", [degree, operand]:
                root = f"{bound(operand, ATOM)}^(1 / {bound(degree, POWER)})", POWER
                return _call("sqrt", [operand]) if degree[0] == "2" else root
            case "log", [base, operand]:
                ratio = f"log({operand[0]}) / log({base[0]})", PRODUCT
                return _call("log10", [operand]) if base[0] == "10" else ratio
            case "not", [only]:
                return f"(not {bound(only, SUM)})", ATOM
            case "xor", _ if len(parts) != 2:
                return self._operation("xor", [self._operation("xor", parts[1:]), parts[0]]) if parts else ("0", ATOM)
            case "piecewise", _:
                otherwise = parts[-1][0] if len(parts) % 2 else f"{self.defined('undefined')}()"
                pieces = zip(parts[1::2], parts[::2], strict=False)
                cases = "".join(f"if {bound(test, EITHER)} then {bound(value, EITHER)} else " for test, value in pieces)
                return cases + otherwise, CONDITIONAL
        if kind in _DEFINED:
            return _call(self.defined(kind), parts)
        if kind == "ln" or kind in BUILT_IN:
            return _call("log" if kind == "ln" else kind, parts)
        raise InputError(f"a spec cannot express `{kind}`")


def _call(name: str, parts: list[Text]) -> Text:
    return f"{name}({', '.join(text for text, _ in parts)})", ATOM


def operands_of(tree: Any, flatten: bool) -> list[Any]:
    """libSBML reads a long sum as a deep tree."""
    found: list[Any] = []
    while True:
        children = [tree.getChild(place) for place in range(tree.getNumChildren())]
        if not (flatten and children and children[0].getType() == tree.getType()):
            return children + found[::-1]
        found += children[:0:-1]
        tree = children[0]
