"""Formulas and names in LaTeX."""

import re
import unicodedata
from collections.abc import Sequence

from stoichc.compiler.notation import ATOM, POWER, PRODUCT, SUM, Notation, Text
from stoichc.output import typeset

_GREEK = {*typeset.GREEK, "Pi"}
_SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}"}
_WORDS = {"lt": "<", "le": r"\leq", "and": r"\wedge", "or": r"\vee", "not": r"\neg", "is": "="}


def escape(text: str) -> str:
    """`text` as LaTeX prints it in text mode."""
    return re.sub(r"[\\~^#$%&_{}<>]", lambda found: _SPECIAL.get(found[0], "\\" + found[0]), " ".join(text.split()))


def _letters(word: str) -> str:
    if len(word) == 1 and not word.isascii():
        kind, _, letter = unicodedata.name(word, "").lower().replace("lamda", "lambda").rpartition(" ")
        word = (
            letter.capitalize() if kind == "greek capital letter" else letter if kind == "greek small letter" else word
        )
    if word in _GREEK:
        return f"\\{word}"
    if word.isascii() and word.isalnum():
        return word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"
    return rf"\text{{{escape(word)}}}"


def _split(name: str) -> tuple[str, list[str]]:
    """A name's base and subscripts, as in `delta[1]`, `k_Q` or `y0`."""
    family, _, members = name.removesuffix("]").partition("[") if name.endswith("]") else (name, "", "")
    split = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|(\d+))", family)
    lowered = [*([split[2] or split[3]] if split else []), *filter(None, members.split(","))]
    return split[1] if split else family, lowered


def symbol(name: str) -> str:
    base, lowered = _split(name)
    return f"{_letters(base)}_{{{','.join(map(_letters, lowered))}}}" if lowered else _letters(base)


class Latex(Notation):
    def brackets(self, text: str) -> str:
        return rf"\left({text}\right)"

    def number(self, value: float) -> Text:
        text, _, exponent = super().number(value)[0].partition("e")
        if exponent:
            return rf"{text} \times 10^{{{int(exponent)}}}", PRODUCT
        return text.replace("pi", r"\pi"), ATOM

    def name(self, name: str) -> str:
        return symbol(name)

    def time(self) -> str:
        return "t" if super().time() == "t" else r"\mathrm{time}"

    def product(self, left: int, right: int) -> Text:
        second = self.operand(right, PRODUCT)
        sign = r" \cdot " if second[0].isdigit() else r"\, "
        return f"{self.operand(left, PRODUCT)}{sign}{second}", PRODUCT

    def quotient(self, above: int, below: int) -> Text:
        return rf"\frac{{{self.operand(above)}}}{{{self.operand(below)}}}", POWER

    def power(self, base: int, exponent: int) -> Text:
        return f"{{{self.operand(base, ATOM)}}}^{{{self.operand(exponent)}}}", POWER

    def ellipsis(self) -> str:
        return r"\dots"

    def word(self, op: str) -> str:
        return _WORDS[op]

    def conditional(self, test: int, then: int, otherwise: int) -> Text:
        first = rf"{self.operand(then)} & \text{{if }} {self.operand(test)}"
        return rf"\begin{{cases}} {first} \\ {self.operand(otherwise)} & \text{{otherwise}} \end{{cases}}", SUM

    def function(self, name: str, arguments: list[str], labels: Sequence[str]) -> Text:
        forms = {"abs": r"\left|%s\right|", "floor": r"\left\lfloor %s\right\rfloor", "sqrt": r"\sqrt{%s}"}
        if name in forms:
            return forms[name] % arguments[0], ATOM
        named = {word: rf"\operatorname{{{escape(word)}}}" for word in ("mod", "table", *self.words)}
        operator = {"log10": r"\log_{10}", "log": r"\ln", **named}.get(name, f"\\{name}")
        return operator + self.brackets(r",\; ".join(arguments)), POWER
