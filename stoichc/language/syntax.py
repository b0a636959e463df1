"""The parsed form of a spec. Every record knows its place in the text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from stoichc.language.diagnostics import Span


class Name(NamedTuple):
    text: str
    span: Span


class Binder(NamedTuple):
    """`j in Grazers`"""

    variable: Name
    set: Name
    span: Span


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


Expr = Number | Reference | Operation | Chain | Call | Values


def children(expr: Expr) -> Iterator[Expr]:
    if isinstance(expr, Reference):
        yield from expr.subscripts
    elif isinstance(expr, Call):
        yield from (branch.value for branch in expr.branches)
    elif not isinstance(expr, Number):
        yield from expr.operands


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


class Set(NamedTuple):
    name: Name
    bounds: tuple[Expr, Expr] | None
    members: tuple[Name | Number, ...]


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
    """`growth`, `loss`, `washout`, `supply`, `total`, `inflow` or `outflow`."""

    word: Name
    value: Expr
    loop: tuple[Binder, ...]


class Eats(NamedTuple):
    food: Head
    value: Expr
    loop: tuple[Binder, ...]


class Quota(NamedTuple):
    """`value` is the content of a fixed quota, and the initial value of a dynamic one."""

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
    word: str
    head: Head
    value: Expr | None
    attributes: Attributes
    lines: tuple[RateLine | Eats | Quota, ...]


class Nutrient(NamedTuple):
    head: Head
    attributes: Attributes
    lines: tuple[RateLine | Free, ...]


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


class Event(NamedTuple):
    """`values` are the times of `at`, the period and perhaps the start of `every`, or the condition of `when`."""

    word: Name
    values: tuple[Expr, ...]
    lines: tuple[Assignment, ...]


Statement = Forcing | Event | Heading | Set | Variable | Function | Equation | Species | Nutrient | Scenario


class Parsed(NamedTuple):
    """`unreadable` holds the words of lines with syntax errors, so that one error does not cause others."""

    statements: tuple[Statement, ...]
    unreadable: frozenset[str]
