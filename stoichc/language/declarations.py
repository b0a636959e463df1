"""Sorts a spec's statements by what they declare, and finds names that are declared twice."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from stoichc.errors import did_you_mean
from stoichc.language import syntax
from stoichc.language.diagnostics import Problem, Report
from stoichc.language.syntax import Attributes, Expr, Head, Name

T = TypeVar("T")

NOUNS = {
    "set": "a set",
    "def": "a function",
    "param": "a parameter",
    "let": "a formula",
    "forcing": "a forcing",
    "state": "a state",
    "species": "a species",
    "detritus": "detritus",
    "holds": "a nutrient in detritus",
    "place": "the place",
    "dynamic": "a quota",
    "rest": "a quota",
    "open": "a free pool",
    "closed": "a free pool",
}


class Symbol(NamedTuple):
    """A name that formulas can use. `kind` is a key of NOUNS. Quotas, holdings and pools have an `owner`."""

    kind: str
    head: Head
    value: Expr | None = None
    attributes: Attributes = Attributes()
    owner: Head | None = None
    loop: tuple[syntax.Binder, ...] = ()


@dataclass
class Declarations:
    """Everything is in source order. Detritus stands among the `species`."""

    unreadable: frozenset[str]
    headings: dict[str, syntax.Heading] = field(default_factory=dict)
    symbols: dict[str, Symbol] = field(default_factory=dict)
    sets: dict[str, syntax.Set] = field(default_factory=dict)
    functions: dict[str, syntax.Function] = field(default_factory=dict)
    species: list[syntax.Species] = field(default_factory=list)
    nutrients: dict[str, syntax.Nutrient] = field(default_factory=dict)
    scenarios: dict[str, syntax.Scenario] = field(default_factory=dict)
    equations: list[syntax.Equation] = field(default_factory=list)
    forcings: dict[str, syntax.Forcing] = field(default_factory=dict)
    events: list[syntax.Event] = field(default_factory=list)
    space: syntax.Space | None = None
    start: syntax.Start | None = None

    def wanted(self, name: Name, kinds: Container[str], missing: str, hint: str = "") -> Symbol:
        """A name's symbol, of any kind. If there is none, the error says `missing`, and suggests one of `kinds`."""
        if name.text in self.symbols:
            return self.symbols[name.text]
        if name.text in self.unreadable:
            raise Problem
        close = did_you_mean(name.text, (other for other, symbol in self.symbols.items() if symbol.kind in kinds))
        raise Problem("name", name.span, missing, close or hint)

    def heading(self, word: str) -> str:
        return self.headings[word].text.text if word in self.headings else ""


def declare(parsed: syntax.Parsed, report: Report) -> Declarations:
    found = Declarations(parsed.unreadable)
    places: dict[tuple[int, str], Name] = {}

    def enter(table: dict[str, T], name: Name, entry: T) -> bool:
        first = places.setdefault((id(table), name.text), name)
        if first is not name:
            hint = f"the first is on line {report.line_of(first.span)}"
            report.error("duplicate", name.span, f"`{name.text}` is declared twice", hint)
            return False
        table[name.text] = entry
        return True

    def symbol(entry: Symbol) -> bool:
        return enter(found.symbols, entry.head.name, entry)

    for item in parsed.statements:
        match item:
            case syntax.Heading(word, text):
                enter(found.headings, Name(word, text.span), item)
            case syntax.Start(first) if found.start:
                hint = f"the first is on line {report.line_of(found.start.value.span)}"
                report.error("duplicate", first.span, "`time start` is declared twice", hint)
            case syntax.Start():
                found.start = item
            case syntax.Set(name) if symbol(Symbol("set", Head(name, (), name.span))):
                found.sets[name.text] = item
            case syntax.Function(name) if symbol(Symbol("def", Head(name, (), name.span))):
                found.functions[name.text] = item
            case syntax.Variable(word, head, value, attributes):
                symbol(Symbol(word, head, value, attributes))
            case syntax.Species(word, head, value, attributes) if symbol(
                Symbol("detritus" if word == "detritus" else "species", head, value, attributes)
            ):
                found.species.append(item)
                for line in item.lines:
                    if isinstance(line, syntax.Quota) and line.head:
                        symbol(Symbol(line.word, line.head, line.value, line.attributes, head, line.loop))
            case syntax.Nutrient(head) if enter(found.nutrients, head.name, item):
                for part in item.lines:
                    if isinstance(part, syntax.Free):
                        kind = "closed" if part.value is None else "open"
                        symbol(Symbol(kind, part.head, part.value, part.attributes, head, part.loop))
            case syntax.Scenario(name):
                enter(found.scenarios, name, item)
            case syntax.Forcing(head) if symbol(Symbol("forcing", head, None, item.attributes)):
                found.forcings[head.name.text] = item
            case syntax.Column(name) | syntax.Patches(name) if found.space:
                hint = f"the first is on line {report.line_of(found.space.name.span)}"
                report.error("duplicate", name.span, "a spec has at most one `column` or `patches`", hint)
                found.unreadable |= {name.text}
            case syntax.Column(name) | syntax.Patches(name):
                attributes = item.attributes if isinstance(item, syntax.Column) else Attributes()
                if symbol(Symbol("place", Head(name, (), name.span), None, attributes)):
                    found.space = item
            case syntax.Event():
                found.events.append(item)
            case syntax.Equation():
                found.equations.append(item)
    return found
