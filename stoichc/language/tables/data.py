"""Observations, from a file or from memory."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from stoichc.errors import InputError
from stoichc.language.tables.cells import is_plain_number
from stoichc.language.tables.clock import Clock, read_clock
from stoichc.language.tables.frames import as_text, read_frame
from stoichc.language.tables.reading import read_table
from stoichc.language.tables.table import Table, Ways, heads, no_column

_AS_OPTIONS = Ways(
    'give `--time "{}"`', "give `--dates {}`", "give `--missing {}`", 'give `--sheet "{}"`', '" --time "'
)


class DataTable:
    """Columns and rows count from 0. Reading a column may add to `notices`."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.name, self.header, self.notices = table.name, table.header, table.notices

    def __len__(self) -> int:
        return len(self._table.rows)

    def find(self, name: str) -> int | None:
        """As written, or else but for case, spacing and a unit in brackets. Two such columns are an error."""
        return self._table.find(name)

    def unit(self, column: int) -> str:
        return self._table.unit(column)

    def numbers(self, column: int) -> NDArray[np.float64]:
        """With NaN for those that are missing."""
        return self._table.numbers(column)

    def texts(self, column: int) -> list[str]:
        return self._table.texts(column)

    def place(self, row: int) -> str:
        return self._table.place(row)

    def clock(
        self,
        columns: Sequence[str] | None = None,
        *,
        other_than: Collection[int] = (),
        time_unit: str,
        epoch: datetime | None,
        order: str | None = None,
    ) -> Clock:
        """The time of each row, in any order. With no `columns`, they are looked for among those `other_than` these.

        Dates count from `epoch`, or else from the earliest.
        """
        headings = [columns] if isinstance(columns, str) else columns
        return read_clock(self._table, headings, other_than, time_unit, epoch, order)


def open_data(
    source: object,
    wanted: Sequence[str],
    what: str,
    *,
    sheet: str | None = None,
    missing: Sequence[float | str] = (),
    where: Mapping[str, object] = MappingProxyType({}),
) -> DataTable:
    """From a path, a DataFrame or a mapping of columns. It must have one of the `wanted` columns.

    `what` completes "has no ... in its header". `missing` are codes for no value, and `where` chooses rows.
    """

    def is_wanted(cell: str) -> bool:
        return any(heads(cell, name) for name in wanted)

    if isinstance(source, str | os.PathLike):
        table = read_table(Path(source), is_wanted, what, _AS_OPTIONS, sheet)
    elif sheet is not None:
        raise InputError(f"the data are not a workbook, so they have no sheet `{sheet}`")
    else:
        table = read_frame(source, _AS_OPTIONS)
        if not any(map(is_wanted, table.header)):
            raise no_column(table.name, what, table.header)
    chosen = [(heading, as_text(value)) for heading, value in where.items()]
    return DataTable(replace(table, codes=tuple(map(_typed, missing))).where(chosen))


def _typed(value: object) -> float | str:
    """A command gives only text."""
    text = as_text(value)
    return float(text) if is_plain_number(text) else text
