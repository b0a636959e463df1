"""Reads the series that a spec's `forcing` lines name."""

from pathlib import Path

import numpy as np

from stoichc import limits
from stoichc.errors import InputError, listing
from stoichc.language import dates, syntax
from stoichc.language.diagnostics import Report
from stoichc.language.parser import parse
from stoichc.language.series import Series
from stoichc.language.tables import folded, is_missing, read_table
from stoichc.language.units import algebra


def read_series(text: str, file: str, folder: Path) -> tuple[Series, ...]:
    """Paths are taken from `folder`. A table that cannot be read gives its error, for the compiler to report."""
    statements = parse(Report(text, file)).statements
    time_unit = next((s.text.text for s in statements if isinstance(s, syntax.Heading) and s.word == "time unit"), "")
    found = []
    for forcing in (statement for statement in statements if isinstance(statement, syntax.Forcing)):
        try:
            found.append(_series(forcing, folder / forcing.file.text, time_unit))
        except InputError as error:
            found.append(Series(forcing.head.name.text, error=str(error)))
    return tuple(found)


def _series(forcing: syntax.Forcing, path: Path, time_unit: str) -> Series:
    name, wanted, order = forcing.head.name.text, forcing.column.text, forcing.dates.text if forcing.dates else None
    if order not in (None, *dates.ORDERS):
        raise InputError(f"the order of dates is {listing((f'`{o}`' for o in dates.ORDERS), 'or')}, not `{order}`")
    table = read_table(path, lambda cell: folded(cell) == folded(wanted), f"column `{wanted}`")
    columns = table.column_of(wanted)
    if len(columns) != 1 or columns == [0]:
        problem = "more than one column" if len(columns) > 1 else "no column of times before"
        raise InputError(f"{path} has {problem} `{wanted}`; the first column must hold the times")
    if len(table.rows) > limits.FORCING_ROWS:
        raise InputError(f"{path} has more than {limits.FORCING_ROWS:,} rows; thin it out")
    values = table.numbers(columns[0])
    for row, value in zip(table.rows, values, strict=True):
        if is_missing(row.cells[0]) and not np.isnan(value):
            raise table.fault(row, "this value has no time")
    timed = [not is_missing(row.cells[0]) for row in table.rows]
    rows, values = [row for row, kept in zip(table.rows, timed, strict=True) if kept], values[timed]
    if np.isnan(values).all():
        raise InputError(f"the column `{wanted}` of {path} has no values")
    if dates.is_date(rows[0].cells[0]):
        times = dates.days_since_first(table, rows, order) * _per_day(time_unit)
    else:
        times = table.numbers(0)[timed]
    if (np.diff(times) <= 0).any():
        row = rows[int((np.diff(times) <= 0).argmax()) + 1]
        raise table.fault(
            row, f"the time `{row.cells[0]}` is not later than the one above; sort the rows, one to a time"
        )
    known = ~np.isnan(values)
    edges = listing(edge for edge, place in (("first", 0), ("last", -1)) if not known[place])
    notice = (
        f"`{name}` has no value in the {edges} row of {path.name}, so the nearest value is used there" if edges else ""
    )
    if times[0] > max(10 * np.ptp(times), 1000) and forcing.hold:  # such as years, or a spreadsheet's day numbers
        notice = f"the times in {path.name} start at {times[0]:g}, but runs start at 0; write dates, or count from 0"
    return Series(name, times.tobytes(), np.interp(times, times[known], values[known]).tobytes(), notice)


def _per_day(time_unit: str) -> float:
    """Dates count days, unless the spec has another unit of time."""
    if time_unit in ("", "day", "days", "d"):
        return 1.0
    if (size := algebra.ratio("day", time_unit)) is None:
        raise InputError(f'its times are dates, but the time unit "{time_unit}" is not a known length of time')
    return size
