"""Explains a syntax error, and shows the right form of what R, MATLAB or paper would write."""

import itertools
import re

from lark import Token

from stoichc.errors import did_you_mean, listing
from stoichc.language import delays
from stoichc.language.diagnostics import Problem, Span
from stoichc.language.parsing.layout import (
    DECLARING,
    LATER_DECLARING,
    LATER_LINES,
    NUTRIENT_LINES,
    RESERVED,
    SPECIES_LINES,
    is_word,
)
from stoichc.language.parsing.tree import span_of

_STRAYS = {
    '"': "this text has no closing quote",
    "“": "this text has no closing quote",
    "'": "text goes in double quotes, and a derivative is written `d/dt x = ...`",
    "‘": "text goes in double quotes",
    "%": "a comment starts with `#`, and a remainder is `mod(a, b)`",
    "&": "write `and`",
    "|": "write `or`; an absolute value is `abs(x)`",
    "!": "write `not`",
    "~": "write `not`, or `!=` for unequal",
    ".": "a name cannot hold a point (use `_`), and operators need none: `*`, `/`, `^`",
    "\\": "a line goes on by itself after an operator, a comma or `=`, and inside brackets",
    "√": "write `sqrt(x)`",
    "`": "this name has no closing backquote",
}
_OWNERS = {
    "births": "a species",
    "layers": "a column",
    **dict.fromkeys(("holds", "decay"), "detritus"),
    **dict.fromkeys(("becomes", "sinks"), "a species or detritus"),
}


def explain(line: list[Token], at: int, expected: list[str], in_block: bool) -> Problem:
    """The error for a `line` that the parser could not follow at token `at`, which may be its end."""
    if at >= len(line):
        end = span_of(line[-1]).end
        return Problem("syntax", Span(end, end + 1), "this line ends too early", _expectation(expected))
    token = line[at]
    if _is_delay(line, at):
        return Problem("syntax", span_of(token), delays.NO_DELAYS, delays.chain_of_stages())
    hint = _habit(line, at, expected) or (_opening(line, expected, in_block) if at == 0 else "")
    message = f"a line cannot start with `{token}`" if at == 0 else f"`{token}` is not expected here"
    return Problem("syntax", span_of(token), message, hint or _expectation(expected))


def _is_delay(line: list[Token], at: int) -> bool:
    """`N[j](t - 2)`, `lagvalue(t - 2)[1]`, `lag(N, k = 2)`, `delay 2` or `growth r * N delay 2`."""
    if line[at] == "(" and line[at - 1] == "]" and line[at + 1 : at + 3] == ["t", "-"]:
        return True
    if delays.is_delay_word(line[at]):
        after = line[at + 1 : at + 2]
        return bool(after) and (is_word(after[0]) or after[0].type == "NUMBER")
    called = any(delays.is_delay_word(word) and after == "(" for word, after in itertools.pairwise(line[:at]))
    return called and line[at] in ("[", "=") and line[0] != "def"


def _expectation(expected: list[str]) -> str:
    if "NUMBER" in expected and "(" in expected:
        return "expected a number, a name or a bracket"
    names = {"NAME": "a name", "STRING": "text in double quotes", "NUMBER": "a number"}
    shown = [names.get(word, f"`{word}`") for word in expected if word in names or not word.isupper()]
    if "STAR" in expected:
        shown = ["an operator", *(word for word in shown if word not in ("`(`", "`[`", "`+`", "`and`", "`or`"))]
    if "_END" in expected:
        shown.append("the end of the line")
    return f"expected {listing(shown, 'or')}" if shown else ""


def _habit(line: list[Token], at: int, expected: list[str]) -> str:
    token, text = line[at], "".join(line)
    before = line[at - 1] if at else None
    after = line[at + 1] if at + 1 < len(line) else None
    derivative = re.match(r"d(\w+(?:\[.*?\])?)(?:\(t\))?/dt(?:=|<-)|(\w+)['′’](?:\(t\))?=|d(\w+)_?dt(?:=|<-)", text)
    if derivative and at <= 1:
        return f"write `d/dt {next(filter(None, derivative.groups()))} = ...`"
    if line[at : at + 3] == ["(", "t", ")"] and before is not None and line[0] not in ("let", "param"):
        return "leave out `(t)`: a name always stands for its present value"
    if line[:2] == ["time", "start"] and at > 1:
        return 'write a number, as in `time start 1990`, or a date in quotes, as in `time start "2022-01-31"`'
    if "table" in line[:at] and line[at - 2 : at - 1] == ["where"] and token.type == "COMPARE":
        return 'rows are chosen by one value, as in `where "depth" = 1`'
    if token.type == "STRAY":
        return "write a power with `^`, as in `x^2`" if token in "²³¹⁻⁰⁴⁵⁶⁷⁸⁹" else _STRAYS.get(token, "")
    if token == "/" and after in ("/", "*") and (at == 0 or before != "/"):
        return "a comment starts with `#`"
    if before is None:
        return ""
    if token == "<" and after == "-":
        return "write `=` in place of `<-`"
    if token == "," and before.type == "NUMBER" and after is not None and after.type == "NUMBER":
        return f"the decimal mark is a point: `{before}.{after}`; a list goes in square brackets"
    if token == ":" and before.type == "NUMBER" and after is not None:
        return f"a range is written `{before}..{after}`"
    if token == "=" and before in (*SPECIES_LINES, *NUTRIENT_LINES, *LATER_LINES, "unit", "range", "uptake", "model"):
        return f"`{before}` takes no `=`"
    if token == "=" and "then" in expected:
        return "write `==` to compare"
    if token.type == "COMPARE" and any(other.type == "COMPARE" for other in line[:at]):
        return "join comparisons with `and`: `a < b and b < c`"
    if token == "if" and "NUMBER" in expected:
        return "put `if ... then ... else ...` in brackets here"
    if token in RESERVED and "NAME" in expected:
        return f"`{token}` is reserved; put it in backquotes to use it as a name"
    if token == "(" and "=" in expected:
        return "a function is declared as `def f(x) = ...`, and an index goes in square brackets"
    if is_word(token) and (close := did_you_mean(token, filter(str.islower, expected))) and len(token) > 2:
        return close
    if "STAR" in expected and (is_word(token) or token.type == "NUMBER" or token == "("):
        if before.type == token.type == "NUMBER":
            return "numbers have no spaces in them, and a list has commas: `[1, 2]`"
        unit = '; a unit is written `unit "..."`' if "unit" in expected and before.type == "NUMBER" else ""
        return f"a product needs its sign: `{before} * {token}`{unit}"
    return ""


def _opening(line: list[Token], expected: list[str], in_block: bool) -> str:
    first = line[0]
    if first.type in ("PLUS", "MINUS", "STAR", "SLASH"):
        return f"to go on with the line above, end that line with the `{first}`"
    if first == "}":
        return "no block is open here"
    if not in_block and first in (*SPECIES_LINES, *NUTRIENT_LINES):
        owner = "species" if first in SPECIES_LINES else "nutrient"
        return f"`{first}` belongs inside the braces of a {owner}"
    if first in LATER_LINES and line[1:2] != ["="]:
        return f"`{first}` belongs inside the braces of {_OWNERS.get(first, 'a species, detritus or a nutrient')}"
    if not in_block and (line[1:2] == ["="] or line[1:3] == ["<", "-"]):
        return f"write `param {first} = ...` for a parameter, or `let {first} = ...` for a formula"
    words = [word for word in expected if word.islower() and word != "d"]
    if not in_block and line[1:2] and first.lower().startswith(("par", "const")):
        return "did you mean `param`?"
    choices = words if in_block else [*DECLARING, *LATER_DECLARING, "time unit", "time start", "d/dt"]
    return did_you_mean(first, words) or (f"expected {listing(choices, 'or', 20)}" if words else "")
