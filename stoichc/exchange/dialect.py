"""A model's names and formulas in another tool's notation."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from stoichc.analysis.setting import Setting
from stoichc.compiler.graph import CONDITIONS
from stoichc.compiler.notation import ATOM, PRODUCT, SUM, Notation, Text, sum_of
from stoichc.exchange.late_start import since_start

C_LOGIC = {"lt": "({} < {})", "le": "({} <= {})", "and": "({} && {})", "or": "({} || {})", "not": "(!{})"}
"""The forms of conditions that C, R and SBML share."""
# R's parser stops at 50 open brackets and `if`s, and C99 promises 63 brackets.
_DEEPEST_OPERAND = 16


class Dialect(NamedTuple):
    """`forms` has a format for each operation that is not written as `name(operands)`.

    Its "truth" makes a number of a condition, and its "test" a condition of a number. A form for "min" or "max"
    takes two operands; without one, they take any number. A tool that `starts_at_zero` counts time from the start.
    """

    forms: Mapping[str, str]
    reserved: str
    longest_name: int = 200
    ignores_case: bool = False
    longest_operand: int = 400
    starts_at_zero: bool = False


class Part(NamedTuple):
    """A piece of a long formula, under a name of its own. It can be computed where `node` can."""

    node: int
    name: str
    formula: str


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
        """A name that is cut short keeps a number at its end, which may be its place. So a count has letters there."""
        word, longest = plain_word(name), self._dialect.longest_name
        index = re.search(r"(_\d+)*$", word[-(longest - 3) :]) if name.endswith("]") else None
        tail = index[0] if index else ""
        head = word.removesuffix(tail)
        chosen, count = head[: longest - len(tail)] + tail, 1
        while self._key(chosen) in self._taken:
            count += 1
            mark = f"{_in_letters(count)}{tail}" if tail else f"_{count}"
            chosen = head[: max(longest - len(mark), 0)] + mark
        self._taken.add(self._key(chosen))
        return chosen


def _in_letters(count: int) -> str:
    return (_in_letters((count - 1) // 26) if count > 26 else "") + chr(ord("a") + (count - 1) % 26)


def plain_word(name: str) -> str:
    """ASCII letters, digits and underscores, with a letter first. Greek letters are spelt out."""

    def spelt(letter: str) -> str:
        described = unicodedata.name(letter, "").lower().replace("lamda", "lambda")
        return described.split()[-1] if described.startswith("greek") else letter * (not unicodedata.combining(letter))

    word = re.sub(r"[^A-Za-z0-9_]+", "_", "".join(map(spelt, unicodedata.normalize("NFKD", name)))).strip("_")
    return word if word[:1].isalpha() else f"x{word}"


def _depth(text: str) -> int:
    return max(itertools.accumulate(1 if sign == "(" else -1 for sign in re.findall(r"[()]", text)), default=0)


class Translation(Notation):
    """Every tool has a limit on a formula's length or depth, so a large one is given in `parts`.

    The parameters that are `frozen`, by node, are written as their values, and a term that they make 0 is left out.
    """

    def __init__(self, setting: Setting, dialect: Dialect, frozen: Mapping[int, float] | None = None) -> None:
        super().__init__(setting.system)
        self.frozen = frozen or {}
        self.forms, self.excluded = dialect.forms, setting.excluded
        self.names = NameMap(dialect, [name for group in setting.names for name in group.all])
        self.tables = [self.names.fresh(f"{forcing.name}_table") for forcing in self.system.forcings]
        self.parts: list[Part] = []
        self._longest = dialect.longest_operand
        self._conditions: dict[int, str] = {}
        self.starts_at_zero, time = dialect.starts_at_zero, self.forms.get("time", "t")
        self._time = since_start(setting, time) if self.starts_at_zero else time

    def part(self, node: int, formula: str) -> Text:
        self.parts.append(Part(node, self.names.fresh(f"part{len(self.parts) + 1}"), formula))
        return self.parts[-1].name, ATOM

    def _shorten(self, node: int) -> None:
        text = self._texts[node][0]
        if len(text) > self._longest or _depth(text) > _DEEPEST_OPERAND:
            self._texts[node] = self.part(node, text)
            self._conditions.pop(node, None)

    def _combined(self, op: str, terms: list[str]) -> Text:
        if op != "add":
            return self.function(op, terms, ())
        return sum_of(terms), SUM

    def _in_groups(self, node: int, terms: list[str]) -> Text:
        """A sum, `min` or `max` of any number of terms."""
        op = self.graph.ops[node]
        while len(text := self._combined(op, terms)[0]) > 3 * self._longest:
            groups: list[list[str]] = [[]]
            for term in terms:
                if groups[-1] and len(self._combined(op, [*groups[-1], term])[0]) > 2 * self._longest:
                    groups.append([])
                groups[-1].append(term)
            terms = [self.part(node, self._combined(op, group)[0])[0] for group in groups]
        return text, SUM if op == "add" else ATOM

    def condition(self, node: int) -> str:
        number = self.formula(node)
        return self._conditions.get(node) or self.forms["test"].format(number)

    def _print(self, node: int) -> Text:
        op, args, data = self.graph.ops[node], self.graph.args[node], self.graph.data[node]
        if op == "included" and data in self.excluded:
            return self.number(0.0)
        if node in self.frozen:
            return self.signed(self.frozen[node])
        if self.frozen and op in ("add", "neg", "mul", "div"):
            kept = tuple(arg for arg in args if self._texts[arg] != self.number(0.0))
            if not kept or (op == "mul" and kept != args) or (op == "div" and args[0] not in kept):
                return self.number(0.0)
            args = kept
        for arg in args if op not in ("named", "param") else ():
            self._shorten(arg)
        if op in ("add", "min", "max"):
            return self._in_groups(node, [self.operand(arg, SUM) for arg in args])
        if op in CONDITIONS:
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
        return self._time

    def power(self, base: int, exponent: int) -> Text:
        return self.forms.get("pow", "{}^{}").format(self.operand(base, ATOM), self.operand(exponent, ATOM)), PRODUCT

    def conditional(self, test: int, then: int, otherwise: int) -> Text:
        return self.forms["if"].format(self.condition(test), self.operand(then), self.operand(otherwise)), ATOM

    def function(self, name: str, arguments: list[str], labels: Sequence[str]) -> Text:
        if name not in self.forms:
            return f"{name}({', '.join(arguments)})", ATOM
        if name in ("min", "max") and len(arguments) != 2:
            if len(arguments) == 1:
                return self.brackets(arguments[0]), ATOM
            halves = arguments[: len(arguments) // 2], arguments[len(arguments) // 2 :]
            arguments = [half[0] if len(half) == 1 else self.function(name, half, ())[0] for half in halves]
        return self.forms[name].format(*arguments), ATOM
