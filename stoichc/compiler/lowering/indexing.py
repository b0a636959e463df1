"""Sets, and the elements that a declaration stands for."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from stoichc import limits
from stoichc.compiler.system import element_name
from stoichc.errors import InputError, did_you_mean, listing, unknown
from stoichc.language import delays, syntax
from stoichc.language.declarations import NOUNS, Declarations
from stoichc.language.diagnostics import Problem, Report
from stoichc.language.series import Calendar, Sheet
from stoichc.language.spec_tables import sheets
from stoichc.language.syntax import Member

Key = tuple[Member, ...]


class Index(NamedTuple):
    member: Member


Scope = dict[str, Index | int]
"""The indices in scope, and the nodes of a function's arguments."""


class Outside(NamedTuple):
    """What a spec is given from outside its text."""

    sizes: Mapping[str, int]
    sheets: tuple[Sheet, ...]
    calendar: Calendar = Calendar()


class Family:
    """The elements of one declaration, each with the indices that it was declared under."""

    def __init__(self, name: str, scopes: dict[Key, Scope], sets: tuple[str, ...] = ()) -> None:
        self.name, self.scopes, self.sets = name, scopes, sets
        self.axes = [
            {member: place for place, member in enumerate(dict.fromkeys(axis))} for axis in zip(*scopes, strict=True)
        ]

    def describe(self, axis: int) -> str:
        members = list(self.axes[axis])
        consecutive = isinstance(members[0], int) and members == list(range(members[0], members[0] + len(members)))
        shown = f"{members[0]}..{members[-1]}" if consecutive else listing(map(str, members))
        return f"{self.sets[axis]} ({shown})" if self.sets else shown


class Indexing:
    def __init__(
        self,
        found: Declarations,
        outside: Outside,
        report: Report,
        integer: Callable[[syntax.Expr, Scope], int],
        holds: Callable[[syntax.Expr, Scope], bool | None],
    ) -> None:
        """`holds` says whether a `where` does, or None if that is not fixed when the spec is compiled."""
        self._found, self._sizes, self._report = found, outside.sizes, report
        self._integer, self._holds = integer, holds
        self._sheets = sheets.by_source(outside.sheets)
        self._looked_up: dict[tuple[str, syntax.Lookup], dict[Key, float] | None] = {}
        self.sets: dict[str, tuple[Member, ...]] = {}
        self._started: set[str] = set()
        self.named_members = {
            member.text for s in found.sets.values() for member in s.members if isinstance(member, syntax.Name)
        }
        for table in (declared.table for declared in found.sets.values() if declared.table):
            with contextlib.suppress(InputError):  # reported with its set
                members = sheets.members_of(self._sheets[sheets.source_of(table)])
                self.named_members |= {member for member in members if isinstance(member, str)}
        known = [*found.sets, *([found.space.name.text] if isinstance(found.space, syntax.Column) else [])]
        for name in outside.sizes:
            if name not in known and name not in found.unreadable:
                raise unknown("set", name, known)

    def members(self, name: syntax.Name) -> tuple[Member, ...]:
        text = name.text
        if text in self.sets:
            return self.sets[text]
        if text in self._started:
            raise Problem("cycle", name.span, f"the set `{text}` has no members, as its own definition fails")
        if text in self._found.sets:
            self._started.add(text)
            try:
                self.sets[text] = self._resized(text, self._declared(self._found.sets[text]))
            except Problem:
                self._found.unreadable |= {text}
                del self._found.sets[text]
                raise
            finally:
                self._started.discard(text)
            return self.sets[text]
        if text in self._found.unreadable:
            raise Problem
        if symbol := self._found.symbols.get(text):
            raise Problem("index", name.span, f"`{text}` is {NOUNS[symbol.kind]}, but a set is needed here")
        hint = did_you_mean(text, self._found.sets) or f"declare it: `set {text} = 1..2`"
        raise Problem("name", name.span, f"there is no set `{text}`", hint)

    def _declared(self, declared: syntax.Set) -> tuple[Member, ...]:
        if declared.table:
            with _blaming(declared.table):
                return sheets.members_of(self._sheets[sheets.source_of(declared.table)])
        if declared.bounds:
            low, high = (self._integer(bound, {}) for bound in declared.bounds)
            span = declared.bounds[0].span.to(declared.bounds[1].span)
            if high < low:
                raise Problem("index", span, f"the set `{declared.name.text}` is empty: {low} is above {high}")
            if high - low >= limits.SET_MEMBERS:
                raise Problem("limit", span, f"a set can have at most {limits.SET_MEMBERS:,} members")
            return tuple(range(low, high + 1))
        members: dict[Member, None] = {}
        for written in declared.members:
            member = written.text if isinstance(written, syntax.Name) else self._integer(written, {})
            if str(member) in members or member in members:
                raise Problem("duplicate", written.span, f"`{member}` is in this set twice")
            members[member] = None
        return tuple(members)

    def _resized(self, name: str, members: tuple[Member, ...]) -> tuple[Member, ...]:
        if name not in self._sizes:
            return members
        size, first = self._sizes[name], members[0]
        counted = self._found.sets[name].bounds is not None
        most = limits.SET_MEMBERS if counted else len(members)
        if not 1 <= size <= most:
            raise InputError(f"the size of the set `{name}` must be from 1 to the limit of {most:,}, not {size}")
        return tuple(range(first, first + size)) if counted and isinstance(first, int) else members[:size]

    def loop(self, binders: Sequence[syntax.Binder], scope: Scope) -> Iterator[Scope]:
        """`scope` with each combination of the binders' members at which their conditions hold."""
        for inner, undecided in self.guarded_loop(binders, scope):
            for condition in undecided:
                hint = "here it may use indices and numbers; for the rest, write `if ... then ... else ...`"
                raise Problem("index", condition.span, "this `where` must be settled when the spec is compiled", hint)
            yield inner

    def guarded_loop(self, binders: Sequence[syntax.Binder], scope: Scope) -> Iterator[tuple[Scope, list[syntax.Expr]]]:
        """The same where they may hold, each with the conditions that depend on parameters or states."""
        conditions = syntax.conditions(binders)
        sets: dict[str, tuple[Member, ...]] = {}
        for binder in binders:
            if binder.variable.text in sets:
                raise Problem("duplicate", binder.variable.span, f"the index `{binder.variable.text}` is used twice")
            sets[binder.variable.text] = self.members(binder.set)
        for members in itertools.product(*sets.values()):
            inner = scope | {index: Index(member) for index, member in zip(sets, members, strict=True)}
            undecided = []
            for condition in conditions:
                if (holds := self._holds(condition, inner)) is None:
                    undecided.append(condition)
                elif not holds:
                    break
            else:
                yield inner, undecided

    def family(self, head: syntax.Head) -> Family:
        """The elements of `q[Grazers]` or `G[j in Grazers]`."""
        binders = []
        for place, part in enumerate(head.subscripts):
            if isinstance(part, syntax.Reference) and not part.subscripts:
                part = syntax.Binder(syntax.Name(f"#{place}", part.span), part.name, part.span)
            if not isinstance(part, syntax.Binder):
                hint = f"write `{head.name.text}[Set] = [first, second]`; a scenario can change one element"
                raise Problem("index", part.span, "a declaration takes whole sets, not single elements", hint)
            if part.where:
                raise Problem("index", part.where.span, "a declaration takes whole sets, so it has no `where`")
            binders.append(part)
        scopes = {tuple(self.member_of(b.variable, s) for b in binders): s for s in self.loop(binders, {})}
        return Family(head.name.text, scopes, tuple(binder.set.text for binder in binders))

    def lines(self, head: syntax.Head, loop: Iterable[syntax.Binder], scope: Scope) -> Iterator[Scope]:
        """The scopes that a line is repeated in: `eats V[j] ... for j in S` and `eats V[j in S]` are alike."""
        return self.loop(binders_of(head, loop), scope)

    def entry(self, value: syntax.Expr, family: Family, key: Key) -> syntax.Expr:
        """The part of a declaration's value that belongs to one element. A single value serves them all."""
        if not isinstance(value, syntax.Lookup):
            return _listed_entry(value, family, key)
        if (family.name, value) not in self._looked_up:
            self._looked_up[family.name, value] = None
            axes = [sheets.Axis(name, self.sets[name]) for name in family.sets]
            tables = (declared.table for name in family.sets if (declared := self._found.sets.get(name)))
            keys = [table.column.text for table in tables if table and table.column]
            with _blaming(value):
                notice = functools.partial(self._report.notice, value.span)
                found = sheets.values_of(self._sheets[sheets.source_of(value)], axes, keys, notice)
            self._looked_up[family.name, value] = found
        if (values := self._looked_up[family.name, value]) is None:
            raise Problem
        return syntax.Number(values[key], value.span)

    def names_in(self, scope: Scope) -> set[str]:
        """The names that stand for a set member here."""
        return {name for name, bound in scope.items() if isinstance(bound, Index)} | self.named_members

    def member_of(self, index: syntax.Name, scope: Scope) -> Member:
        bound = scope[index.text]
        assert isinstance(bound, Index)
        return bound.member

    def member(self, part: syntax.Expr | syntax.Binder, scope: Scope) -> Member:
        if isinstance(part, syntax.Binder):
            return self.member_of(part.variable, scope)
        if isinstance(part, syntax.Reference) and not part.subscripts:
            text = part.name.text
            if isinstance(scope.get(text), Index):
                return self.member_of(part.name, scope)
            if text not in scope and text in self.named_members:
                return text
            if text in self._found.sets and text not in scope:
                hint = f"name its members with an index, as in `j in {text}`"
                raise Problem("index", part.span, f"`{text}` is a whole set, but one member is needed", hint)
            if text not in scope and text not in self._found.symbols and text not in self._found.unreadable:
                close = did_you_mean(text, [*scope, *sorted(self.named_members)])
                hint = close or f"bring it in with `{text} in Set`: in the declaration, a `sum`, or a `for`"
                raise Problem("index", part.span, f"there is no index or set member `{text}` here", hint)
        return self._integer(part, scope)

    def element(self, family: Family, use: syntax.Head | syntax.Reference, scope: Scope) -> Key:
        """The element of `family` that `use` names."""
        name, wanted = family.name, len(family.axes)
        if (
            use.subscripts
            and "t" not in scope
            and (delay := delays.in_index(use, self._found, self._report, self.named_members))
        ):
            raise delay
        if len(use.subscripts) != wanted:
            if not wanted:
                raise Problem("index", use.span, f"`{name}` is a single value and takes no index")
            over = listing(family.describe(axis) for axis in range(wanted))
            example = element_name(name, next(iter(family.scopes)))
            hint = f"write one element, such as `{example}`, or add them up with `sum(j in Set: ...)`"
            count = "1 index" if wanted == 1 else f"{wanted} indices"
            raise Problem("index", use.span, f"`{name}` needs {count}: it runs over {over}", hint)
        key = tuple(self.member(part, scope) for part in use.subscripts)
        for axis, member in enumerate(key):
            if member not in family.axes[axis]:
                message = f"there is no `{element_name(name, key)}`: this index runs over {family.describe(axis)}"
                hint = did_you_mean(member, map(str, family.axes[axis])) if isinstance(member, str) else ""
                raise Problem("index", use.subscripts[axis].span, message, hint)
        if key not in family.scopes:
            raise Problem("index", use.span, f"there is no `{element_name(name, key)}`")
        return key


def binders_of(head: syntax.Head | None, loop: Iterable[syntax.Binder]) -> list[syntax.Binder]:
    return [*(part for part in (head.subscripts if head else ()) if isinstance(part, syntax.Binder)), *loop]


def indices_of(line: syntax.Assignment | syntax.Equation) -> set[str]:
    return set(syntax.indices((*line.head.subscripts, *line.loop)))


@contextlib.contextmanager
def _blaming(table: syntax.Lookup) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Problem("table", table.span, str(error)) from None


def _listed_entry(value: syntax.Expr, family: Family, key: Key) -> syntax.Expr:
    if not isinstance(value, syntax.Values):
        return value
    if not key:
        hint = f"index it by a set, as in `{family.name}[Grazers]`; the decimal mark is a point"
        raise Problem("shape", value.span, f"`{family.name}` is a single value, but this is a list", hint)
    span = value.span
    for axis, member in enumerate(key):
        span = value.span if isinstance(value, syntax.Values) else span
        wanted = len(family.axes[axis])
        if not isinstance(value, syntax.Values) or len(value.operands) != wanted:
            given = f"a list of {len(value.operands)}" if isinstance(value, syntax.Values) else "one value"
            message = f"`{family.name}` needs a list of {wanted} here, for {family.describe(axis)}, not {given}"
            hint = "write a list of rows: `[[a, b], [c, d]]`" if len(key) > 1 else ""
            raise Problem("shape", span, message, hint)
        value = value.operands[family.axes[axis][member]]
    return value
