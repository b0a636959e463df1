"""Formulas in MathML, which browsers typeset with no script and no network."""

import re
from collections.abc import Sequence

from stoichc.compiler.notation import ATOM, POWER, PRODUCT, SUM, Notation, Text
from stoichc.output import typeset

_WORDS = {"lt": "&lt;", "le": "≤", "and": "∧", "or": "∨", "not": "¬", "is": "="}
_NO_BREAK = "\u00a0"
_THIN = '<mspace\twidth="0.17em"/>'


def _token(word: str) -> str:
    """All but letters and digits are escaped, so that a name's own signs are never taken for operators."""
    tag = "mn" if word.isdigit() else "mi"
    return f"<{tag}>{''.join(c if c.isalnum() else f'&#{ord(c)};' for c in word.replace(' ', _NO_BREAK))}</{tag}>"


def symbol(name: str) -> str:
    base, own, members = typeset.parts(name)
    if not (lowered := own + members):
        return _token(base)
    return f"<msub>{_token(base)}<mrow>{'<mo>,</mo>'.join(map(_token, lowered))}</mrow></msub>"


def finished(formula: str) -> str:
    """Notation leaves the signs of sums as plain text."""
    signed = re.sub(r"[-+]", lambda sign: f"<mo>{sign[0].replace('-', '−')}</mo>", formula)
    return signed.replace(" ", "").replace("\t", " ")


class MathML(Notation):
    def brackets(self, text: str, pair: str = "()") -> str:
        return f"<mrow><mo>{pair[0]}</mo>{text}<mo>{pair[1]}</mo></mrow>"

    def number(self, value: float) -> Text:
        text, _, exponent = super().number(value)[0].partition("e")
        if exponent:
            power = f"<mrow>{'-' * (int(exponent) < 0)}<mn>{abs(int(exponent))}</mn></mrow>"
            return f"<mn>{text}</mn><mo>×</mo><msup><mn>10</mn>{power}</msup>", PRODUCT
        return _token("π") if text == "pi" else f"<mn>{text}</mn>", ATOM

    def name(self, name: str) -> str:
        return symbol(name)

    def time(self) -> str:
        return _token(super().time().removesuffix("()"))

    def product(self, left: int, right: int) -> Text:
        second = self.operand(right, PRODUCT)
        return self.operand(left, PRODUCT) + ("<mo>·</mo>" if second.startswith("<mn>") else _THIN) + second, PRODUCT

    def quotient(self, above: int, below: int) -> Text:
        return f"<mfrac><mrow>{self.operand(above)}</mrow><mrow>{self.operand(below)}</mrow></mfrac>", POWER

    def power(self, base: int, exponent: int) -> Text:
        return f"<msup><mrow>{self.operand(base, ATOM)}</mrow><mrow>{self.operand(exponent)}</mrow></msup>", POWER

    def ellipsis(self) -> str:
        return "<mo>…</mo>"

    def word(self, op: str) -> str:
        return f"<mo>{_WORDS[op]}</mo>"

    def conditional(self, test: int, then: int, otherwise: int) -> Text:
        rows = (
            (self.operand(then), f"<mtext>if&#160;</mtext>{self.operand(test)}"),
            (self.operand(otherwise), "<mtext>otherwise</mtext>"),
        )
        table = "".join(f"<mtr><mtd>{value}</mtd><mtd>{case}</mtd></mtr>" for value, case in rows)
        return f"<mrow><mo>{{</mo><mtable>{table}</mtable></mrow>", SUM

    def function(self, name: str, arguments: list[str], labels: Sequence[str]) -> Text:
        if name == "sqrt":
            return f"<msqrt>{arguments[0]}</msqrt>", ATOM
        if name in ("abs", "floor"):
            return self.brackets(arguments[0], "||" if name == "abs" else "⌊⌋"), ATOM
        word = _token(name) if name in self.words else symbol({"log": "ln"}.get(name, name))
        return word + self.brackets("<mo>,</mo>".join(arguments)), POWER
