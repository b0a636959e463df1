"""Groups tokens into statements, and a statement's block into lines, so that each can fail alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from lark import Token

from stoichc import limits
from stoichc.language.diagnostics import Report
from stoichc.language.parsing.tree import span_of

RESERVED = ("if", "then", "else", "and", "or", "not")
ROLES = ("producer", "grazer", "consumer", "species")
DECLARING = (
    "model",
    "source",
    "set",
    "param",
    "let",
    "def",
    "state",
    "nutrient",
    "scenario",
    "forcing",
    "event",
    *ROLES,
)
SPECIES_LINES = ("growth", "loss", "washout", "supply", "eats", "quota")
NUTRIENT_LINES = ("total", "free", "inflow", "outflow")
# A line that starts with one of those ends the line above. These do not, as a 1.0.0 spec may have them as names.
LATER_DECLARING = ("detritus", "column", "patches")
LATER_LINES = ("becomes", "births", "holds", "decay", "mixing", "sinks", "surface", "bottom", "disperses", "layers")

_CLOSER = {"(": ")", "[": "]", "{": "}"}
_OPERATORS = {"PLUS", "MINUS", "STAR", "SLASH", "POWER", "COMPARE"}
_GOES_ON = {",", "=", ":", "..", *RESERVED}


@dataclass
class Statement:
    """`header` ends with the block's `{`, where there is one. `closing` is its `}`, and an event's `for`.

    `dropped` is what could not be grouped.
    """

    header: list[Token]
    lines: list[list[Token]] = field(default_factory=list)
    closing: list[Token] = field(default_factory=list)
    dropped: list[Token] = field(default_factory=list)


def is_word(token: Token) -> bool:
    return token.type != "STRING" and (token[0].isalpha() or token[0] in "_`")


class Layout:
    def __init__(self, tokens: list[Token], report: Report) -> None:
        self._tokens, self._report, self._at = tokens, report, 0

    def statements(self) -> Iterator[Statement]:
        while self._skip_ends():
            statement = Statement([])
            statement.header = self._line(statement, inside_block=False)
            if statement.header[-1:] == ["{"]:
                self._block(statement)
            yield statement

    def _skip_ends(self) -> bool:
        self._at = self._after_ends(self._at)
        return self._at < len(self._tokens)

    def _after_ends(self, at: int) -> int:
        while at < len(self._tokens) and self._tokens[at].type == "_END":
            at += 1
        return at

    def _begins(self, at: int, words: tuple[str, ...]) -> bool:
        """Whether the tokens at `at` can only be the start of a new statement or line."""
        first, second, third, fourth = [*self._tokens[at : at + 4], None, None, None, None][:4]
        if (first, second, third) == ("d", "/", "dt"):
            return fourth is not None and is_word(fourth) and fourth not in _GOES_ON
        if first not in words or second is None or second in _GOES_ON or second in ("in", "for"):
            return False
        return is_word(second) or second.type in ("STRING", "NUMBER")

    def _block(self, statement: Statement) -> None:
        opening = statement.header[-1]
        while self._skip_ends() and not self._begins(self._at, (*DECLARING, *LATER_DECLARING)):
            if self._tokens[self._at] == "}":
                statement.closing = [self._tokens[self._at]]
                self._at += 1
                if self._tokens[self._at : self._at + 1] == ["for"]:
                    statement.closing += self._line(statement, inside_block=False)
                return
            line = self._line(statement, inside_block=True)
            if line:
                statement.lines.append(line)
        self._never_closed(opening)
        statement.closing = [Token.new_borrow_pos("RBRACE", "}", opening)]

    def _never_closed(self, bracket: Token) -> None:
        hint = f"add the matching `{_CLOSER[bracket]}`"
        self._report.error("syntax", span_of(bracket), f"this `{bracket}` is never closed", hint)

    def _line(self, statement: Statement, inside_block: bool) -> list[Token]:
        """The tokens up to the end of a line, the `{` of a block, or the block's `}`."""
        line: list[Token] = []
        brackets: list[Token] = []
        while self._at < len(self._tokens):
            token = self._tokens[self._at]
            if token.type == "_END":
                if not self._goes_on(line, brackets):
                    break
                self._skip_ends()
                continue
            if token == "}" and inside_block and "{" not in brackets:
                break
            self._at += 1
            line.append(token)
            if token == "{" and not inside_block and line[0] != "set":
                break
            if token in _CLOSER:
                brackets.append(token)
                if len(brackets) > limits.NESTING:
                    message = f"brackets are nested more than {limits.NESTING} deep"
                    self._report.error("limit", span_of(token), message, "name the inner parts with `let`")
            elif brackets and token in _CLOSER.values():
                brackets.pop()
        if brackets:
            self._never_closed(brackets[-1])
            statement.dropped += line
            return line if line[-1] == "{" and not inside_block and line[0] != "set" else []
        return line

    def _goes_on(self, line: list[Token], brackets: list[Token]) -> bool:
        following = self._after_ends(self._at)
        if self._tokens[self._at] == ";" or following == len(self._tokens):
            return False
        if self._begins(following, (*DECLARING, *SPECIES_LINES, *NUTRIENT_LINES)):
            return False
        unfinished = line[-1].type in _OPERATORS or line[-1] in _GOES_ON
        return bool(brackets) or unfinished or self._tokens[following] in ("{", "then", "else")
