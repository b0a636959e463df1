"""Tables that users bring, read the same however they were saved."""

import contextlib
import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc import limits
from stoichc.errors import InputError, did_you_mean, listing
from stoichc.language.decoding import read_text

_DELIMITERS = ("\t", ";", ",", "|", " ")
_MISSING = {"", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "-", ".", "?"}
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_HEADER_WITHIN = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    path: Path
    delimiter: str
    header: list[str]
    rows: list[Row]

    def column_of(self, heading: str) -> list[int]:
        """The columns with this heading: as written, or else but for case and spacing."""
        alike = [place for place, cell in enumerate(self.header) if folded(cell) == folded(heading)]
        return [place for place in alike if self.header[place] == heading] or alike

    def fault(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}, line {row.line}: {message}")

    def numbers(self, column: int) -> NDArray[np.float64]:
        """A column's values, with NaN for those that are missing."""
        return self.numbers_at((row, column) for row in self.rows)

    def numbers_at(self, cells: Iterable[tuple[Row, int]]) -> NDArray[np.float64]:
        mark, usual, values = self._decimal_mark(), self._usual_mark(), []
        for row, column in cells:
            cell = _compact(row.cells[column])
            if is_missing(cell):
                values.append(np.nan)
            elif mark is None and (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != usual:
                readings = f"{cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}"
                raise self.fault(
                    row, f"`{cell}` could be {readings}; write it with a decimal point, or as a whole number"
                )
            elif (value := _number(cell, mark or usual)) is None:
                raise self.fault(
                    row, f"`{row.cells[column]:.40}` in the column `{self.header[column]}` is not a number"
                )
            else:
                values.append(value)
        return np.array(values)

    def _usual_mark(self) -> str:
        commas = self.delimiter == ";" and any(
            _GROUPED.fullmatch(c) and "," in c for r in self.rows[:500] for c in r.cells
        )
        return "," if commas else "."

    def _decimal_mark(self) -> str | None:
        """From a number that can be read in only one way."""
        for row in self.rows:
            for cell in map(_compact, row.cells):
                marks = [mark for mark in ".," if _number(cell, mark) is not None]
                if len(marks) == 1:
                    return marks[0]
        return None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_compact(cell)))


def folded(name: str) -> str:
    """What is left of a name when its case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _compact(cell: str) -> str:
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell.replace("−", "-"))


def _number(cell: str, mark: str) -> float | None:
    if not _NUMBER.fullmatch(cell):
        return None
    group = "." if mark == "," else ","
    if group in cell and not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?", cell):
        return None
    with contextlib.suppress(ValueError):
        if np.isfinite(value := float(cell.replace(group, "").replace(mark, "."))):
            return value
    return None


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True), []
        )
    except csv.Error:
        return [line]
    joined: list[str] = []
    for cell in cells:  # an element's name, such as g[1,2], is one cell even with no quotes
        if joined and re.fullmatch(r"\w+\[[^\]]*", joined[-1]) and any("]" in other for other in cells):
            joined[-1] += f",{cell.strip()}"
        else:
            joined.append(cell.strip())
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell for cell in joined]


def _lines(path: Path) -> list[tuple[int, str]]:
    lines = enumerate(read_text(path, limits.TABLE_BYTES).split("\n"), 1)
    return [(number, line) for number, line in lines if line.strip()]


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith("#") and not line.startswith("#N/A")


def read_grid(path: Path) -> Table:
    """Every cell of a table that need have no header."""
    lines = [(n, line) for n, line in _lines(path) if not (_is_comment(line) or re.fullmatch("sep=.", line.strip()))]
    if not lines:
        raise InputError(f"{path} is empty")
    delimiter = next((mark for mark in _DELIMITERS if len(_split(lines[-1][1], mark)) > 1), ",")
    rows = [Row(number, _split(line, delimiter)) for number, line in lines]
    return Table(path, delimiter, [], [row for row in rows if any(row.cells)])


def read_table(path: Path, wanted: Callable[[str], bool], what: str, of_names: bool = False) -> Table:
    """The header is the line that has a `wanted` name, which `what` describes. Lines above it are skipped.

    A table `of_names` keeps its rows' names, and its rows that have no number.
    """
    lines = _lines(path)
    readings = [reading for delimiter in _DELIMITERS for reading in _readings(lines, delimiter, wanted)]
    if not readings:
        cells = {cell for _, line in lines[:20] for cell in re.split(r"\s*[\t;,]\s*", line.replace('"', "").strip())}
        words = sorted(cell for cell in cells if cell[:1].isalpha())
        hint = did_you_mean(what.rpartition(" ")[2].strip("`"), words) or (words and f"it has {listing(words)}")
        raise InputError(f"{path} has no {what} in its header" + (f"; {hint}" if hint else ""))
    _, delimiter, place = max(readings, key=lambda reading: reading[0])
    header = _split(lines[place][1].lstrip("# "), delimiter)
    body = [(number, line) for number, line in lines[place + 1 :] if not _is_comment(line)]
    rows = [row for row in (Row(number, _split(line, delimiter)) for number, line in body) if any(row.cells)]
    quoted_names = all(line.startswith('"') for _, line in body)
    if of_names:
        return _squared(Table(path, delimiter, header, rows), quoted_names, keeps_names=True)
    if rows and not any(
        (re.search(r"\d", cell) and not re.search("[^\\W\\deE]{2}|/[a-zA-Z]", cell)) or (cell and is_missing(cell))
        for cell in rows[0].cells
    ):
        rows = rows[1:] if len(rows) > 1 and not re.search(r"\d{2}", rows[0].cells[0]) else rows  # a row of units
    return _squared(Table(path, delimiter, header, rows), quoted_names)


def _readings(
    lines: list[tuple[int, str]], delimiter: str, wanted: Callable[[str], bool]
) -> Iterator[tuple[tuple[float, ...], str, int]]:
    """Each line that could be the header, with how well the lines below bear that out."""
    for place, (_, line) in enumerate(lines[:_HEADER_WITHIN]):
        header = _split(line.lstrip("# "), delimiter)
        if any(map(wanted, header)):
            below = [_split(other, delimiter) for _, other in lines[place + 1 : place + 6] if not other.startswith("#")]
            fitting = [len(cells) - len(header) in (0, 1) and any(map(_NUMBER.fullmatch, cells)) for cells in below]
            exact = all(len(cells) == len(header) for cells in below)
            filled = sum(map(bool, header)) if delimiter != " " else 1
            yield (
                (sum(fitting) / max(len(below), 1), sum(map(wanted, header)), not line.startswith("#"), filled, exact),
                delimiter,
                place,
            )


def _squared(table: Table, quoted_names: bool, keeps_names: bool = False) -> Table:
    """Drops row names and empty columns at the end, and refuses rows that do not fit the header."""
    header, rows = list(table.header), table.rows
    if not rows:
        raise InputError(f"{table.path} has a header but no rows")
    if quoted_names and all(len(row.cells) == len(header) + 1 for row in rows) and any(row.cells[-1] for row in rows):
        header.insert(0, "")  # R's write.table gives its row names no heading
    while not header[-1]:
        header.pop()
    for row in rows:
        if any(row.cells[len(header) :]):
            hint = "; with decimal commas, separate the columns by semicolons" * (table.delimiter == ",")
            raise table.fault(row, f"it has {len(row.cells)} values, but the header has {len(header)}{hint}")
    named_rows = header[0] in ("", "Unnamed: 0") and _are_row_names(
        [row.cells[0] for row in rows], len(header), quoted_names
    )
    cut = slice(int(named_rows and not keeps_names), len(header))
    return table._replace(header=header[cut], rows=[Row(r.line, [*r.cells, *[""] * len(header)][cut]) for r in rows])


def _are_row_names(cells: list[str], columns: int, quoted: bool) -> bool:
    """Or are they times, under no heading? R quotes its row names, and pandas counts from 0."""
    counted = all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells) and (
        quoted or cells == [str(int(cells[0]) + n) for n in range(len(cells))]
    )
    return (counted and (columns > 2 or quoted)) or not any(re.match(r"[-+.]?\d", cell) for cell in cells)
