"""A model's names and formulas in another tool's notation."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from stoichc.analysis.setting import Setting
from stoichc.compiler.notation import ATOM, PRODUCT, Notation, Text

_LOGIC = ("lt", "le", "and", "or", "not")


class Dialect(NamedTuple):
    """`forms` has a format for each operation that is not written as `name(operands)`.

    Its "truth" makes a number of a condition, and its "test" a condition of a number.
    """

    forms: Mapping[str, str]
    reserved: str
    longest_name: int = 200
    ignores_case: bool = False


class NameMap(dict[str, str]):
    """Each name as the other tool can take it, and tell it from the rest."""

    def __init__(self, dialect: Dialect, names: Iterable[str]) -> None:
        self._dialect = dialect
        self._taken = {self._key(word) for word in dialect.reserved.split()}
        # Names that need no change have the first claim.
        super().__init__((name, self.fresh(name)) for name in sorted(names, key=lambda name: plain_word(name) != name))

    def _key(self, word: str) -> str:
        return word.lower() if self._dialect.ignores_case else word

    def fresh(self, name: str) -> str:
        word, longest = plain_word(name), self._dialect.longest_name
        chosen, count = word[:longest], 1
        while self._key(chosen) in self._taken:
            count += 1
            chosen = f"{word[: longest - 1 - len(str(count))]}_{count}"
        self._taken.add(self._key(chosen))
        return chosen


def plain_word(name: str) -> str:
    """ASCII letters, digits and underscores, with a letter first. Greek letters are spelt out."""

    def spelt(letter: str) -> str:
        described = unicodedata.name(letter, "").lower().replace("lamda", "lambda")
        return described.split()[-1] if described.startswith("greek") else letter

    word = re.sub(r"[^A-Za-z0-9_]+", "_", "".join(map(spelt, unicodedata.normalize("NFKD", name)))).strip("_")
    return word if word[:1].isalpha() else f"x{word}"


class Translation(Notation):
    def __init__(self, setting: Setting, dialect: Dialect) -> None:
        super().__init__(setting.system)
        self.forms, self.excluded = dialect.forms, setting.excluded
        self.names = NameMap(dialect, [name for group in setting.names for name in group.all])
        self.tables = [self.names.fresh(f"{forcing.name}_table") for forcing in self.system.forcings]
        self._conditions: dict[int, str] = {}

    def condition(self, node: int) -> str:
        number = self.formula(node)
        return self._conditions.get(node) or self.forms["test"].format(number)

    def _print(self, node: int) -> Text:
        op, args, data = self.graph.ops[node], self.graph.args[node], self.graph.data[node]
        if op == "included" and data in self.excluded:
            return self.number(0.0)
        if op in _LOGIC:
            operands = [self.operand(arg, ATOM) if op in ("lt", "le") else self.condition(arg) for arg in args]
            self._conditions[node] = self.forms[op].format(*operands)
            return self.forms["truth"].format(self._conditions[node]), ATOM
        if op == "mod":  # the tools differ on its sign
            number, divisor = (self.operand(arg, ATOM) for arg in args)
            return f"({number} - {divisor} * {self.function('floor', [f'{number} / {divisor}'], ())[0]})", ATOM
        return super()._print(node)

    def table(self, number: int, time: str) -> str:
        return f"{self.tables[number]}({time})"

    def number(self, value: float) -> Text:
        return repr(value).removesuffix(".0"), ATOM

    def name(self, name: str) -> str:
        return self.names[name]

    def time(self) -> str:
        return self.forms.get("time", "t")

    def power(self, base: int, exponent: int) -> Text:
        return self.forms.get("pow", "{}^{}").format(self.operand(base, ATOM), self.operand(exponent, ATOM)), PRODUCT

    def conditional(self, test: int, then: int, otherwise: int) -> Text:
        return self.forms["if"].format(self.condition(test), self.operand(then), self.operand(otherwise)), ATOM

    def function(self, name: str, arguments: list[str], labels: Sequence[str]) -> Text:
        if name in ("min", "max"):
            return functools.reduce(self.forms.get(name, name + "({}, {})").format, arguments), ATOM
        return self.forms.get(name, name + "({})").format(*arguments), ATOM
