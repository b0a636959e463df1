"""The parsed form of a spec. Every record knows its place in the text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from stoichc.language.diagnostics import Span

T = TypeVar("T")
Member = int | str
"""Of a set."""


class Name(NamedTuple):
    text: str
    span: Span


class Binder(NamedTuple):
    """`j in Grazers`, or `j in Grazers where j > 1`"""

    variable: Name
    set: Name
    span: Span
    where: Expr | None = None


class Number(NamedTuple):
    value: float
    span: Span


class Reference(NamedTuple):
    name: Name
    subscripts: tuple[Expr, ...]
    span: Span


class Operation(NamedTuple):
    """A prefix operator, `^`, a comparison, `and`, `or` or `if`."""

    operator: str
    operands: tuple[Expr, ...]
    span: Span


class Chain(NamedTuple):
    """A sum or a product, kept flat. The first operator is `+` or `*`."""

    operators: tuple[str, ...]
    operands: tuple[Expr, ...]
    span: Span


class Branch(NamedTuple):
    """One argument of a call."""

    label: Name | None
    binders: tuple[Binder, ...]
    value: Expr


class Call(NamedTuple):
    name: Name
    branches: tuple[Branch, ...]
    span: Span


class Values(NamedTuple):
    """`[0.04, 0.08]`"""

    operands: tuple[Expr, ...]
    span: Span


class Choice(NamedTuple):
    """Which cells of a table count: `sheet "2022"`, `where "depth" = 1`, `missing -9999`."""

    sheet: str | None = None
    where: tuple[tuple[str, float | str], ...] = ()
    missing: tuple[float | str, ...] = ()


class Lookup(NamedTuple):
    """`table "traits.csv" column "mass"`, or with no column, a matrix."""

    file: Name
    column: Name | None
    span: Span
    choice: Choice = Choice()


Expr = Number | Reference | Operation | Chain | Call | Values | Lookup


def indices(parts: Iterable[object]) -> list[str]:
    """The index of each binder among the parts."""
    return [part.variable.text for part in parts if isinstance(part, Binder)]


def conditions(parts: Iterable[object]) -> list[Expr]:
    """The `where` of each binder among the parts."""
    return [part.where for part in parts if isinstance(part, Binder) and part.where]


def records(record: object, kind: type[T]) -> Iterator[T]:
    """Those of a kind within a record, however deep."""
    pending = [record]
    while pending:
        if isinstance(record := pending.pop(), kind):
            yield record
        if isinstance(record, tuple) and not isinstance(record, Name | Number | Span):
            pending += record[::-1]


class Head(NamedTuple):
    """What a declaration or a line is about: `G`, `q[Grazers]`, `G[j in Grazers]`, `V[j]`."""

    name: Name
    subscripts: tuple[Expr | Binder, ...]
    span: Span


class Attributes(NamedTuple):
    unit: Name | None = None
    range: tuple[Expr, Expr] | None = None
    description: str = ""


class Heading(NamedTuple):
    """`model`, `source` or `time unit`, with its text."""

    word: str
    text: Name


class Start(NamedTuple):
    """`time start`, with a time or a date."""

    value: Number | Name


class Set(NamedTuple):
    name: Name
    bounds: tuple[Expr, Expr] | None
    members: tuple[Name | Number, ...]
    table: Lookup | None = None


class Variable(NamedTuple):
    """A `param`, `let` or `state`."""

    word: str
    head: Head
    value: Expr | None
    attributes: Attributes


class Function(NamedTuple):
    name: Name
    arguments: tuple[Name, ...]
    body: Expr


class Assignment(NamedTuple):
    """A line of a scenario or an event."""

    head: Head
    value: Expr
    loop: tuple[Binder, ...]


class Equation(NamedTuple):
    """`d/dt x = ...`"""

    head: Head
    value: Expr
    loop: tuple[Binder, ...]


class RateLine(NamedTuple):
    """`growth`, `loss`, `washout`, `supply`, `decay`, `total`, `inflow` or `outflow`."""

    word: Name
    value: Expr
    loop: tuple[Binder, ...]


class Flow(NamedTuple):
    """`becomes`, `births`, or a `loss` that goes to detritus."""

    word: Name
    target: Head
    value: Expr
    loop: tuple[Binder, ...]


class Eats(NamedTuple):
    """The share `waste` of what is eaten goes to `target`."""

    food: Head
    value: Expr
    loop: tuple[Binder, ...]
    waste: Expr | None = None
    target: Head | None = None


class Movement(NamedTuple):
    """`mixing`, `sinks`, `surface`, `bottom` or `disperses`; and in a column, `layers`."""

    word: Name
    value: Expr
    out: bool = False
    loop: tuple[Binder, ...] = ()


class Quota(NamedTuple):
    """`value` is the content of a fixed quota, and the initial value of a dynamic one or of what detritus `holds`."""

    word: str
    nutrient: Head
    head: Head | None
    value: Expr | None
    uptake: Expr | None
    attributes: Attributes
    loop: tuple[Binder, ...]


class Free(NamedTuple):
    head: Head
    value: Expr | None
    attributes: Attributes
    loop: tuple[Binder, ...]


class Species(NamedTuple):
    """`word` is its role, or `detritus`."""

    word: str
    head: Head
    value: Expr | None
    attributes: Attributes
    lines: tuple[RateLine | Flow | Eats | Quota | Movement, ...]


class Nutrient(NamedTuple):
    head: Head
    attributes: Attributes
    lines: tuple[RateLine | Free | Movement, ...]


class Column(NamedTuple):
    name: Name
    ends: tuple[Expr, Expr]
    attributes: Attributes
    lines: tuple[Movement, ...]


class Patches(NamedTuple):
    name: Name
    set: Name
    links: Name | None


class Scenario(NamedTuple):
    name: Name
    description: str
    lines: tuple[Assignment, ...]


class Forcing(NamedTuple):
    head: Head
    file: Name
    column: Name
    attributes: Attributes
    dates: Name | None = None
    repeat: Expr | None = None
    hold: bool = False
    time: tuple[str, ...] = ()
    choice: Choice = Choice()


class Event(NamedTuple):
    """`values` are the times of `at`, the period and perhaps the start of `every`, or the condition of `when`."""

    word: Name
    values: tuple[Expr, ...]
    lines: tuple[Assignment, ...]
    loop: tuple[Binder, ...]


Space = Column | Patches
Timing = Start | Forcing | Event
Statement = Timing | Heading | Set | Variable | Function | Equation | Species | Nutrient | Scenario | Space


class Parsed(NamedTuple):
    """`unreadable` holds the words of lines with syntax errors, so that one error does not cause others."""

    statements: tuple[Statement, ...]
    unreadable: frozenset[str]
