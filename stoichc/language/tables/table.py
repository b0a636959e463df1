"""A table of text cells, and its columns as numbers."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.errors import InputError, did_you_mean, listing
from stoichc.language.tables.cells import (
    CellFault,
    folded,
    is_error,
    is_missing,
    is_plain_number,
    name_and_unit,
    reads_as_number,
)
from stoichc.language.tables.numbers import TYPED, decimal_marks, likely_codes, read_numbers, why_no_number

Index = Literal["", "rows", "numbers"]
"""What a DataFrame's index holds, where it has no name: the count of the rows, or other numbers."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Ways(NamedTuple):
    """How the user gives each option, for messages: `{}` stands for its value. It is "" where there is none."""

    time: str = ""
    dates: str = ""
    missing: str = ""
    sheet: str = ""
    between_times: str = '", "'


IN_A_SPEC = Ways('add `time "{}"`', 'add `dates "{}"`', "add `missing {}`", 'add `sheet "{}"`')


@dataclass
class Table:
    """`name` is for messages. `units` has the row below the header, if it held any. Reading adds to `notices`.

    `codes` stand for no value. `whole` has every row, where `rows` are a choice of them. A workbook in a binary
    format `hides_errors`: they come as empty cells.
    """

    name: str
    delimiter: str
    header: list[str]
    rows: list[Row]
    units: list[str] = field(default_factory=list)
    ways: Ways = field(default_factory=Ways)
    codes: Sequence[float | str] = ()
    whole: Sequence[Row] = ()
    notices: list[str] = field(default_factory=list)
    hides_errors: bool = False
    index: Index = ""

    def columns_of(self, heading: str) -> list[int]:
        """The columns with this heading: as written, or else but for case and spacing, or else but for a unit."""
        tests: list[Callable[[str], bool]] = [
            lambda cell: cell == heading,
            lambda cell: folded(cell) == folded(heading),
            lambda cell: name_and_unit(cell)[0] == heading,
            lambda cell: heads(cell, heading),
        ]
        found = ([at for at, cell in enumerate(self.header) if test(cell)] for test in tests)
        return next(filter(None, found), [])

    def find(self, heading: str) -> int | None:
        if len(found := self.columns_of(heading)) > 1:
            names = dict.fromkeys(f"`{self.header[at]}`" for at in found)
            raise InputError(
                f"{self.name} has more than one column `{heading}`{f': {listing(names)}' * (len(names) > 1)}"
            )
        return found[0] if found else None

    def column(self, heading: str) -> int:
        """One that must be there."""
        if (found := self.find(heading)) is None:
            raise no_column(self.name, f"column `{heading}`", self.header)
        return found

    def unit(self, column: int) -> str:
        below = self.units[column].strip("()[]") if column < len(self.units) else ""
        return name_and_unit(self.header[column])[1] or below * (not is_missing(below))

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def place(self, row: int) -> str:
        return self.at(self.rows[row])

    def at(self, row: Row) -> str:
        return f"{self.name}, {'row' if self.delimiter == TYPED else 'line'} {row.line}"

    def fault(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.at(row)}: {message}")

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)

    def numbers(self, column: int) -> NDArray[np.float64]:
        """A column's values, with NaN for those that are missing."""
        return self.numbers_at(self.rows, [column] * len(self.rows))

    def numbers_at(self, rows: Sequence[Row], columns: Sequence[int], are_times: bool = False) -> NDArray[np.float64]:
        """Of the cell in each row and column. Among times, 9999 is as likely as any other."""
        cells = [row.cells[column] for row, column in zip(rows, columns, strict=True)]
        if self.hides_errors and "" in cells:
            self.notice(
                f"{self.at(rows[cells.index('')])}: the column `{self.header[columns[cells.index('')]]}` is empty or "
                "has an error such as #DIV/0!, which this format does not tell apart; to be sure, save it as .xlsx"
            )
        if words := {code for code in self.codes if isinstance(code, str)}:
            cells = ["" if cell in words else cell for cell in cells]
        try:
            values, doubt = read_numbers(cells, self.delimiter, self._marks)
        except CellFault as fault:
            message = fault.message or self._no_number(cells[fault.place], columns[fault.place], are_times)
            raise self.fault(rows[fault.place], message) from None
        if doubt:
            self.notice(f"{self.at(rows[doubt.place])}: {doubt.message}")
        if are_times:
            return values
        values[np.isin(values, [code for code in self.codes if not isinstance(code, str)])] = np.nan
        for code in likely_codes(values):
            places, written = np.flatnonzero(values == code), repr(code).removesuffix(".0")
            more = f" (and {len(places) - 1:,} more)" * (len(places) > 1)
            self.notice(
                f"{self.at(rows[places[0]])}: {written} in the column `{self.header[columns[places[0]]]}`{more} "
                f"is used as a number, but looks like a code for a missing value; if it is, "
                + (self.ways.missing.format(written) or "put the value in its place")
            )
        return values

    def _no_number(self, cell: str, column: int, is_time: bool) -> str:
        why = why_no_number(cell)
        if not why and self.ways.missing and not is_time and re.fullmatch(r'[^\d"]{1,12}', cell):
            why = "; if it stands for no value, " + self.ways.missing.format(f'"{cell}"')
        return f"`{cell:.40}` in the column `{self.header[column]}` is not a number{why}"

    def _marks(self) -> list[str]:
        """A workbook's own numbers say nothing of those that were typed into it as text."""
        rows = () if self.delimiter == TYPED else self.whole or self.rows
        return decimal_marks([cell for row in rows for cell in row.cells])

    def where(self, wanted: Iterable[tuple[str, float | str]]) -> "Table":
        """With only the rows that have these values under these headings."""
        table = self
        for heading, value in wanted:
            table = replace(table, rows=table._rows_with(heading, value), whole=self.whole or self.rows)
        return table

    def _rows_with(self, heading: str, value: float | str) -> list[Row]:
        column = self.column(heading)
        distinct: dict[str, Row] = {}
        for row in self.rows:
            distinct.setdefault(row.cells[column], row)
        for cell in filter(is_error, distinct):
            raise self.fault(distinct[cell], self._no_number(cell, column, True))
        if isinstance(value, str) and not is_plain_number(value):
            alike = [cell for cell in distinct if folded(cell) == folded(value)]
            taken, written = {value} if value in distinct else set(alike), value
        else:
            numeric = list(filter(reads_as_number, distinct))
            values = self.numbers_at([distinct[cell] for cell in numeric], [column] * len(numeric), are_times=True)
            alike = [cell for cell, one in zip(numeric, values, strict=True) if one == float(value)]
            taken, written = self._spelt(alike, value, heading), value if isinstance(value, str) else f"{value:.15g}"
        for cell in (cell for cell in alike if cell not in taken):
            self.notice(f"{self.at(distinct[cell])}: `{cell}` is not taken for `{written}`, which others have")
        if "" not in taken and re.fullmatch("(x_+){2,}", "".join("x" if cell else "_" for cell in self.texts(column))):
            raise self.fault(
                distinct[""],
                f"its `{heading}` is blank, as if merged with the cell above; to choose by it, fill it in on every row",
            )
        if "" in distinct and "" not in taken:
            self.notice(
                f"{self.at(distinct[''])}: its `{heading}` is blank, so it is left out, as are any others like it"
            )
        if not taken:
            known = listing(f"`{cell}`" for cell in distinct if cell) or "no values"
            among = " among the rows chosen" * bool(self.whole)
            raise InputError(f"{self.name} has no row where `{heading}` is `{written}`{among}; it has {known}")
        return [row for row in self.rows if row.cells[column] in taken]

    def _spelt(self, cells: list[str], value: float | str, heading: str) -> set[str]:
        """Of cells that are one number. 1 and 1.0 are the same, but 1.1 and 1.10 may be two jars."""

        def spelling(cell: str) -> str:
            return re.sub(r"\.0+$", "", cell.replace(",", "."))

        if len(set(map(spelling, cells))) < 2:
            return set(cells)
        if isinstance(value, str) and (same := {cell for cell in cells if spelling(cell) == spelling(value)}):
            return same
        self.notice(
            f"in {self.name}, {listing(f'`{cell}`' for cell in cells)} under `{heading}` are taken as one number; if "
            f'they are different names, write the one to take as it stands there, in quotes: "{cells[0]}"'
        )
        return set(cells)


def heads(cell: str, heading: str) -> bool:
    """Whether a cell is that heading, but for case, spacing and a unit."""
    return _squeezed(heading) in (_squeezed(cell), _squeezed(name_and_unit(cell)[0]))


def _squeezed(name: str) -> str:
    return folded(name).replace(" ", "")


def no_column(name: str, what: str, header: Iterable[str]) -> InputError:
    words = [cell for cell in header if cell]
    close = did_you_mean(what.split("`")[1], words) if what.count("`") == 2 else ""
    hints = [close, f"it has {listing((f'`{word:.40}`' for word in words), most=30)}" * bool(words)]
    return InputError(f"{name} has no {what} in its header" + f"; {' '.join(filter(None, hints))}" * any(hints))
