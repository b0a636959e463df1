"""Errors and notices in a spec: where they are, and how they are shown."""

import unicodedata
from typing import NamedTuple

from stoichc.errors import InputError, printable

_MOST_SHOWN = 50
_LINE_WIDTH = 110


class Span(NamedTuple):
    """Character offsets into the spec's text."""

    start: int
    end: int

    def to(self, other: "Span") -> "Span":
        return Span(self.start, other.end)


class Diagnostic(NamedTuple):
    """One error. Lines and columns count from 1; `end_column` is the first column after it."""

    code: str
    message: str
    hint: str
    file: str
    line: int
    column: int
    end_column: int
    source_line: str

    def to_dict(self) -> dict[str, object]:
        return self._asdict()

    def __str__(self) -> str:
        first = max(0, self.column - 1 - _LINE_WIDTH // 2) if len(self.source_line) > _LINE_WIDTH else 0
        shown = self.source_line[first : first + _LINE_WIDTH]
        shown = printable(shown)
        before = shown[: self.column - 1 - first]
        marked = shown[len(before) : self.end_column - 1 - first]
        margin = " " * len(str(self.line))
        lines = [
            f"error[{self.code}]: {self.message}",
            f"{margin}--> {self.file}:{self.line}:{self.column}",
            f"{margin} |",
            f"{self.line} | {shown}",
            f"{margin} | {' ' * _width(before)}{'^' * max(1, _width(marked))}",
        ]
        if self.hint:
            lines.append(f"{margin} = help: {self.hint}".replace("\n", f"\n{margin}         "))
        return "\n".join(lines)


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


class SpecError(InputError):
    """A spec has errors. `diagnostics` holds all of them, in source order."""

    def __init__(self, diagnostics: tuple[Diagnostic, ...]) -> None:
        super().__init__(diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        parts = [str(diagnostic) for diagnostic in self.diagnostics]
        if len(parts) >= _MOST_SHOWN:
            parts.append(f"stopped after {len(parts)} errors")
        elif len(parts) > 1:
            parts.append(f"{len(parts)} errors")
        return "\n\n".join(parts)


class Problem(Exception):
    """An error on its way to the `Report`. With no message, its cause has been reported already."""

    def __init__(self, code: str = "", span: Span | None = None, message: str = "", hint: str = "") -> None:
        self.code, self.span, self.message, self.hint = code, span or Span(0, 0), message, hint


class Report:
    """Collects the errors of one file: one for each place, however often that place is expanded."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        self._problems: dict[tuple[int, str], Problem] = {}
        self._notices: dict[int, Problem] = {}

    def notice(self, span: Span, message: str, hint: str = "") -> None:
        """For what is doubtful, and does not stop the spec from running."""
        self._notices.setdefault(span.start, Problem("", span, message, hint))

    def notices(self) -> tuple[str, ...]:
        """Each starts with its line and column. The file's name is left out, as the same text may have several."""
        found = (self._locate(problem) for _, problem in sorted(self._notices.items())[:_MOST_SHOWN])
        return tuple(
            printable(f"{one.line}:{one.column}: {one.message}{f'; {one.hint}' * bool(one.hint)}") for one in found
        )

    def has_error(self, code: str, within: Span) -> bool:
        return any(code == other and within.start <= start < within.end for start, other in self._problems)

    def error(self, code: str, span: Span, message: str, hint: str = "") -> None:
        self.add(Problem(code, span, message, hint))

    def add(self, problem: Problem) -> None:
        if problem.message:
            self._problems.setdefault((problem.span.start, problem.code), problem)
        if problem.code == "limit" or len(self._problems) >= _MOST_SHOWN:
            self.raise_errors()

    def quote(self, span: Span, most: int = 40) -> str:
        text = " ".join(self.text[span.start : span.end].split())
        return text if len(text) <= most else text[: most - 3] + "..."

    def line_of(self, span: Span) -> int:
        return self.text.count("\n", 0, span.start) + 1

    def position(self, span: Span) -> tuple[int, int]:
        """Its line and its column."""
        return self.line_of(span), span.start - self.text.rfind("\n", 0, span.start)

    def raise_errors(self) -> None:
        if self._problems:
            found = tuple(self._locate(problem) for _, problem in sorted(self._problems.items()))
            raise SpecError(found) from None

    def _locate(self, problem: Problem) -> Diagnostic:
        (start, end), (line, column) = problem.span, self.position(problem.span)
        first, last = start - column + 1, self.text.find("\n", start)
        last = len(self.text) if last < 0 else last
        end_column = column + max(min(end, last) - start, 1)
        return Diagnostic(
            problem.code, problem.message, problem.hint, self.file, line, column, end_column, self.text[first:last]
        )
