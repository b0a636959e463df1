"""Text to statements. A line with a syntax error is reported and left out, and parsing goes on."""

import contextlib
import functools
import io
import itertools
from typing import Any

import lark
from lark import Lark, Token, UnexpectedToken
from lark.lexer import PatternStr

from stoichc import cache, limits, resources
from stoichc.language import syntax
from stoichc.language.diagnostics import Problem, Report, Span
from stoichc.language.parsing import habits, layout
from stoichc.language.parsing.tree import Builder, name_text

_BEFORE_A_NAME = ("dt", "dynamic", "rest", "free", "quota", "as")


class _Grammar:
    def __init__(self) -> None:
        text = (resources.folder("grammar") / "stoich.lark").read_text(encoding="utf-8")
        self.lark = _tables(text)
        self.spelling = {
            terminal.name: terminal.pattern.value
            for terminal in self.lark.terminals
            if isinstance(terminal.pattern, PatternStr)
        }
        self.keywords = {word: name for name, word in self.spelling.items() if word.isalpha()}


def _tables(grammar: str) -> Lark:
    """The parser. Its tables take far longer to build than a spec takes to parse, so they are cached.

    They name the builder by its module, which another release may have elsewhere.
    """
    name = f"grammar-{cache.key(grammar, lark.__version__, Builder.__module__)}"
    stored = cache.read(name)
    if stored is None:
        buffer = io.BytesIO()
        starts = ["start", "stray"]
        Lark(grammar, parser="lalr", lexer="basic", start=starts, transformer=Builder()).save(buffer)
        stored = buffer.getvalue()
        with contextlib.suppress(OSError):
            cache.write(name, stored)
    return Lark.load(io.BytesIO(stored))


_grammar = functools.cache(_Grammar)


def parse(report: Report) -> syntax.Parsed:
    statements: list[syntax.Statement] = []
    unreadable: set[str] = set()
    for statement in layout.Layout(_with_plain_tables(list(_grammar().lark.lex(report.text))), report).statements():
        parsed = _statement(statement, report)
        statements += parsed
        if statement.dropped or not parsed:
            words = [token for token in statement.header + statement.dropped if layout.is_word(token)]
            # In a statement that stands, only its own name and a broken line's declarations are in doubt.
            lost = [token for line in statement.lines for token in line] if not parsed else []
            unreadable.update(_declared(words), _declared(lost))
    return syntax.Parsed(tuple(statements), frozenset(unreadable))


def _with_plain_tables(tokens: list[Token]) -> list[Token]:
    """Marks each `table` that is a name. Where one is declared, `param x = table "text"` has a description."""
    places = [at for at, token in enumerate(tokens) if token == "table"]
    is_declared = any(tokens[at - 1] in (*layout.DECLARING, *_BEFORE_A_NAME) for at in places)
    for at in places:
        file, after = [*tokens[at + 1 : at + 3], None, None][:2]
        if (
            file is None
            or file.type != "STRING"
            or (is_declared and after not in ("column", "sheet", "where", "missing"))
        ):
            tokens[at] = Token.new_borrow_pos("PLAIN_TABLE", "table", tokens[at])
    return tokens


def _declared(tokens: list[Token]) -> set[str]:
    """The names that these tokens may have been meant to declare or define."""
    names = [name_text(token) for token in tokens]
    marked = {name for mark, name in itertools.pairwise(names) if mark in _BEFORE_A_NAME}
    return {*names[:2], *marked, *(name[1:] for name in names[:1] if name.startswith("d"))}


def _statement(statement: layout.Statement, report: Report) -> tuple[syntax.Statement, ...]:
    """The statement without its faulty lines; nothing if its header is faulty."""
    if not statement.header or statement.header[0] in statement.dropped[:1]:
        return ()
    header, closing = statement.header, statement.closing
    parsed = _parse([header], closing, report)
    if not parsed or not statement.lines:
        return parsed
    sound = []
    for line in statement.lines:
        if _parse([header, line], closing, report):
            sound.append(line)
        else:
            statement.dropped += line
    return _parse([header, *sound], closing, report)


def _parse(lines: list[list[Token]], closing: list[Token], report: Report) -> tuple[syntax.Statement, ...]:
    grammar = _grammar()
    parser = grammar.lark.parse_interactive(start="start")
    line, at = lines[0], 0
    try:
        for line in lines:
            for at, token in enumerate(line):  # noqa: B007 (the handler reads `at`)
                parser.feed_token(_in_context(token, parser.choices()))
            at = len(line)
            parser.feed_token(Token.new_borrow_pos("_END", "\n", line[-1]))
        line = closing or line
        for at, token in enumerate(closing):  # noqa: B007
            parser.feed_token(_in_context(token, parser.choices()))
        at = len(line)
        result: tuple[syntax.Statement, ...] = parser.feed_eof()
        _check_depth(result)
        return result
    except UnexpectedToken:
        expected = sorted(grammar.spelling.get(name, name) for name in _acceptable(parser))
        report.add(habits.explain(line, at, expected, in_block=line is not lines[0] and line is not closing))
    except Problem as problem:
        report.add(problem)
    return ()


def _acceptable(parser: Any) -> set[str]:
    """The terminals that could come next. An LALR state's own list has some that would fail later."""
    table = parser.parser_state.parse_conf.states
    accepted = set()
    for terminal in filter(str.isupper, parser.choices()):
        stack = list(parser.parser_state.state_stack)
        while terminal in table[stack[-1]]:
            _, step = table[stack[-1]][terminal]
            if isinstance(step, int) or terminal == "$END":
                accepted.add(terminal)
                break
            del stack[len(stack) - len(step.expansion) :]
            stack.append(table[stack[-1]][step.origin.name][1])
    return accepted


def _in_context(token: Token, acceptable: dict[str, Any]) -> Token:
    """A word is a keyword where the grammar expects that keyword, and a name elsewhere."""
    if not layout.is_word(token) or token[0] == "`":
        return token
    word = name_text(token)
    keyword = "NAME" if token.type == "PLAIN_TABLE" and "NAME" in acceptable else _grammar().keywords.get(word, "NAME")
    kind = keyword if keyword in acceptable or word in layout.RESERVED else "NAME"
    return Token.new_borrow_pos(kind, token.value, token)


def _check_depth(statements: tuple[Any, ...]) -> None:
    """Later passes recurse, and `- - - x` or `a^b^c` nest without any bracket."""
    pending = [(statement, 0) for statement in statements]
    while pending:
        record, depth = pending.pop()
        depth += isinstance(record, syntax.Operation | syntax.Call | syntax.Values)
        if depth > limits.NESTING:
            message = f"this formula is nested more than {limits.NESTING} deep"
            raise Problem("limit", record.span, message, "name the inner parts with `let`")
        pending += [(item, depth) for item in record if isinstance(item, tuple) and type(item) is not Span]
