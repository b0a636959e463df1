"""Builds the records of `syntax` while the parser runs. One method for each rule of the grammar."""

import math
import re
import unicodedata
from typing import Any, NamedTuple

from lark import Token, Transformer, v_args

from stoichc.language import syntax
from stoichc.language.diagnostics import Problem, Span
from stoichc.language.syntax import Attributes, Binder, Expr, Head, Name

_OPERATORS = {"PLUS": "+", "MINUS": "-", "STAR": "*", "SLASH": "/", "NOT": "not"}
_COMPARISONS = {"≤": "<=", "≥": ">=", "≠": "!="}
Loop = tuple[Binder, ...]


def span_of(token: Token) -> Span:
    return Span(token.start_pos or 0, token.end_pos or 0)


def name_text(written: str) -> str:
    """Look-alike letters, such as the two mus and the ligature ﬂ, give one name."""
    return unicodedata.normalize("NFKC", written.strip("`"))


def _string(token: Token) -> Name:
    return Name(token[1:-1].replace('\\"', '"'), span_of(token))


def _chain(first: str, items: tuple[Any, ...]) -> syntax.Chain:
    operators = (first, *(_OPERATORS[token.type] for token in items[1::2]))
    return syntax.Chain(operators, items[::2], items[0].span.to(items[-1].span))


def _operation(operator: str, *operands: Expr) -> syntax.Operation:
    return syntax.Operation(operator, operands, operands[0].span.to(operands[-1].span))


class _Option(NamedTuple):
    """What follows a table's name: a word, and its texts, numbers or formula."""

    word: Name
    parts: list[Any]


def _by_word(options: tuple[_Option, ...]) -> dict[str, list[Any]]:
    given: dict[str, list[Any]] = {}
    for word, parts in options:
        if word.text in given and word.text in ("column", "sheet", "time"):
            raise Problem("syntax", word.span, f"this table already has its `{word.text}`")
        given.setdefault(word.text, []).extend(parts)
    return given


def _choice(given: dict[str, list[Any]]) -> syntax.Choice:
    sheet, where, missing = ([part[0] for part in given.get(word, ())] for word in ("sheet", "where", "missing"))
    return syntax.Choice(sheet[0] if sheet else None, tuple(zip(where[::2], where[1::2], strict=True)), tuple(missing))


@v_args(inline=True)
class Builder(Transformer):
    def name(self, token: Token) -> Name:
        return Name(name_text(token), span_of(token))

    def number(self, token: Token) -> syntax.Number:
        if re.match(r"0[0-9]", token):
            hint = "the decimal mark is a point, as in `0.04`; a comma separates values"
            raise Problem("syntax", span_of(token), f"the number `{token}` has a leading zero", hint)
        value = float(re.sub("[−–]", "-", token))
        if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", token)):
            size = "large" if value else "small"
            raise Problem("value", span_of(token), f"this number is too {size} for a computer to hold")
        return syntax.Number(value, span_of(token))

    def reference(self, name: Name, *subscripts: Expr) -> syntax.Reference:
        end = subscripts[-1].span.end + 1 if subscripts else name.span.end
        return syntax.Reference(name, subscripts, Span(name.span.start, end))

    def call(self, name: Name, *items: Any) -> syntax.Call:
        return syntax.Call(name, items[1:-1], name.span.to(span_of(items[-1])))

    def values(self, *items: Any) -> syntax.Values:
        return syntax.Values(items[1:-1], span_of(items[0]).to(span_of(items[-1])))

    def brackets(self, opening: Token, inner: Expr, closing: Token) -> Expr:
        return inner._replace(span=span_of(opening).to(span_of(closing)))

    def plain_branch(self, value: Expr) -> syntax.Branch:
        return syntax.Branch(None, (), value)

    def labelled_branch(self, label: Name | syntax.Number, value: Expr) -> syntax.Branch:
        text = label.text if isinstance(label, Name) else f"{label.value:g}"
        return syntax.Branch(Name(text, label.span), (), value)

    def looped_branch(self, *items: Any) -> syntax.Branch:
        return syntax.Branch(None, items[:-1], items[-1])

    def conditional(self, word: Token, *operands: Expr) -> syntax.Operation:
        return syntax.Operation("if", operands, span_of(word).to(operands[-1].span))

    def either(self, *items: Any) -> syntax.Operation:
        return _operation("or", *items[::2])

    def both(self, *items: Any) -> syntax.Operation:
        return _operation("and", *items[::2])

    def comparison(self, left: Expr, sign: Token, right: Expr) -> syntax.Operation:
        return _operation(_COMPARISONS.get(sign, str(sign)), left, right)

    def prefix(self, sign: Token, operand: Expr) -> syntax.Operation:
        return syntax.Operation(_OPERATORS[sign.type], (operand,), span_of(sign).to(operand.span))

    def power(self, base: Expr, _: Token, exponent: Expr) -> syntax.Operation:
        return _operation("^", base, exponent)

    def sum(self, *items: Any) -> syntax.Chain:
        return _chain("+", items)

    def product(self, *items: Any) -> syntax.Chain:
        return _chain("*", items)

    def binder(self, index: Name, members: Name, where: Expr | None) -> Binder:
        return Binder(index, members, index.span.to(members.span), where)

    def quoted(self, text: Token) -> Name:
        return Name(name_text(_string(text).text.strip()), span_of(text))

    def table(self, file: Token, options: tuple[_Option, ...]) -> syntax.Lookup:
        for word in (word for word, _ in options if word.text in ("time", "dates", "repeat", "hold")):
            hint = 'a value that changes in time is declared as `forcing x = table "..." column "..."`'
            raise Problem("syntax", word.span, f"`{word.text}` belongs to a forcing", hint)
        given = _by_word(options)
        column = given.get("column", [None])[0]
        if "where" in given and column is None:
            raise Problem("syntax", given["where"][0].span, "a matrix is a whole table, so it takes no `where`")
        return syntax.Lookup(_string(file), column, span_of(file).to((column or _string(file)).span), _choice(given))

    def head(self, name: Name, *subscripts: Expr | Binder) -> Head:
        end = subscripts[-1].span.end + 1 if subscripts else name.span.end
        return Head(name, subscripts, Span(name.span.start, end))

    def _tuple(self, *items: Any) -> tuple[Any, ...]:
        return items

    start = loop = arguments = species_block = nutrient_block = assignments = table_options = _tuple
    detritus_block = column_block = _tuple

    def _word(self, token: Token) -> Name:
        return self.name(token)

    role = rate_word = budget_word = at_word = every_word = when_word = _word
    flow_word = decay_word = becomes_word = loss_word = column_word = movement_word = sinks_word = out_word = _word

    def unit(self, text: Token) -> tuple[str, Any, Span]:
        return "unit", _string(text), span_of(text)

    def range(self, low: Expr, high: Expr) -> tuple[str, Any, Span]:
        return "range", (low, high), low.span.to(high.span)

    def description(self, text: Token) -> tuple[str, Any, Span]:
        return "description", _string(text).text, span_of(text)

    def attributes(self, *items: tuple[str, Any, Span]) -> Attributes:
        given: dict[str, Any] = {}
        for word, value, span in items:
            if word in given:
                hint = 'a unit needs the word `unit`: `unit "1/day"`' if word == "description" else ""
                raise Problem("syntax", span, f"this declaration already has a {word}", hint)
            given[word] = value
        return Attributes(**given)

    def title(self, text: Token) -> syntax.Heading:
        return syntax.Heading("model", _string(text))

    def source(self, text: Token) -> syntax.Heading:
        return syntax.Heading("source", _string(text))

    def time_unit(self, text: Token) -> syntax.Heading:
        return syntax.Heading("time unit", _string(text))

    def time_start(self, value: syntax.Number | Name) -> syntax.Start:
        return syntax.Start(value)

    def range_set(self, name: Name, low: Expr, high: Expr) -> syntax.Set:
        return syntax.Set(name, (low, high), ())

    def listed_set(self, name: Name, *members: Name | syntax.Number) -> syntax.Set:
        return syntax.Set(name, None, members)

    def table_set(self, name: Name, table: syntax.Lookup) -> syntax.Set:
        if table.column is None:
            raise Problem("syntax", table.span, "a set needs the column of its members", 'add `column "species"`')
        return syntax.Set(name, None, (), table)

    def param(self, head: Head, value: Expr, attributes: Attributes) -> syntax.Variable:
        return syntax.Variable("param", head, value, attributes)

    def let(self, head: Head, value: Expr, attributes: Attributes) -> syntax.Variable:
        return syntax.Variable("let", head, value, attributes)

    def state(self, head: Head, value: Expr | None, attributes: Attributes) -> syntax.Variable:
        return syntax.Variable("state", head, value, attributes)

    def function(self, name: Name, _: Token, arguments: tuple[Name, ...], *rest: Any) -> syntax.Function:
        return syntax.Function(name, arguments, rest[-1])

    def equation(self, _: Token, head: Head, value: Expr, loop: Loop) -> syntax.Equation:
        return syntax.Equation(head, value, loop)

    def assignment(self, head: Head, value: Expr, loop: Loop) -> syntax.Assignment:
        return syntax.Assignment(head, value, loop)

    def species(self, role: Name, head: Head, value: Expr | None, attributes: Attributes, lines: Any) -> syntax.Species:
        return syntax.Species(role.text, head, value, attributes, lines or ())

    def detritus(self, head: Head, value: Expr | None, attributes: Attributes, lines: Any) -> syntax.Species:
        return syntax.Species("detritus", head, value, attributes, lines or ())

    def column(self, name: Name, top: Expr, bottom: Expr, attributes: Attributes, lines: Any) -> syntax.Column:
        return syntax.Column(name, (top, bottom), attributes, lines or ())

    def patches(self, binder: Binder, links: Name | None) -> syntax.Patches:
        if binder.where:
            raise Problem("syntax", binder.where.span, "the patches are a whole set, so they take no `where`")
        return syntax.Patches(binder.variable, binder.set, links)

    def nutrient(self, head: Head, attributes: Attributes, lines: Any) -> syntax.Nutrient:
        return syntax.Nutrient(head, attributes, lines or ())

    def scenario(self, name: Name, text: Token | None, lines: Any) -> syntax.Scenario:
        return syntax.Scenario(name, _string(text).text if text else "", lines)

    def constant(self, *items: Any) -> syntax.Number | Name:
        if not isinstance(number := items[-1], syntax.Number):
            return _string(number)
        if len(items) == 1:
            return number
        return syntax.Number(
            -number.value if items[0].type == "MINUS" else number.value, span_of(items[0]).to(number.span)
        )

    def table_option(self, word: Token, *items: Any) -> _Option:
        parts = [
            _string(i) if isinstance(i, Token) else i for i in items if not isinstance(i, Token) or i.type == "STRING"
        ]
        return _Option(self.name(word), parts)

    def forcing(self, head: Head, file: Token, options: tuple[_Option, ...], attributes: Attributes) -> syntax.Forcing:
        if head.subscripts:
            raise Problem("index", head.span, "a forcing is one column, so it takes no index")
        given = _by_word(options)
        if "column" not in given:
            raise Problem("syntax", span_of(file), "a forcing needs the column of its values", 'add `column "temp"`')
        column, dates, repeat = (given.get(word, [None])[-1] for word in ("column", "dates", "repeat"))
        time = tuple(heading.text for heading in given.get("time", ()))
        return syntax.Forcing(
            head, _string(file), column, attributes, dates, repeat, "hold" in given, time, _choice(given)
        )

    def event(self, word: Name, *items: Any) -> syntax.Event:
        return syntax.Event(word, items[:-2], *items[-2:])

    def rate_line(self, word: Name, value: Expr, loop: Loop) -> syntax.RateLine:
        return syntax.RateLine(word, value, loop)

    def loss(self, word: Name, value: Expr, target: Head | None, loop: Loop) -> syntax.RateLine | syntax.Flow:
        return syntax.Flow(word, target, value, loop) if target else syntax.RateLine(word, value, loop)

    def flow(self, word: Name, target: Head, value: Expr, loop: Loop) -> syntax.Flow:
        return syntax.Flow(word, target, value, loop)

    def eats(self, food: Head, value: Expr, waste: Expr | None, target: Head | None, loop: Loop) -> syntax.Eats:
        return syntax.Eats(food, value, loop, waste, target)

    def movement(self, word: Name, value: Expr, out: Name | None = None) -> syntax.Movement:
        return syntax.Movement(word, value, out is not None)

    def holds(self, nutrient: Head, head: Head, value: Expr | None, attributes: Attributes, loop: Loop) -> syntax.Quota:
        return syntax.Quota("holds", nutrient, head, value, None, attributes, loop)

    def fixed_quota(self, nutrient: Head, value: Expr, loop: Loop) -> syntax.Quota:
        return syntax.Quota("fixed", nutrient, None, value, None, Attributes(), loop)

    def dynamic_quota(
        self, nutrient: Head, head: Head, value: Expr, attributes: Attributes, uptake: Expr, loop: Loop
    ) -> syntax.Quota:
        return syntax.Quota("dynamic", nutrient, head, value, uptake, attributes, loop)

    def rest_quota(self, nutrient: Head, head: Head, attributes: Attributes, loop: Loop) -> syntax.Quota:
        return syntax.Quota("rest", nutrient, head, None, None, attributes, loop)

    def free(self, head: Head, value: Expr | None, attributes: Attributes, loop: Loop) -> syntax.Free:
        return syntax.Free(head, value, attributes, loop)
