"""Reads the series that a spec's `forcing` lines name."""

import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stoichc import limits
from stoichc.errors import InputError, listing
from stoichc.language import syntax
from stoichc.language.diagnostics import Report
from stoichc.language.parsing.parser import parse
from stoichc.language.series import Calendar, Dated, Series
from stoichc.language.spec_tables.calendar import on_one_calendar, time_unit_of
from stoichc.language.tables import IN_A_SPEC, Clock, Table, heads, is_missing, is_number, read_clock, read_table

_PLACE = re.compile(r"site|station|lake|pond|tank|plot|location|treatment|variable|parameter", re.I)
_LEVEL = re.compile(r"depth|tiefe|height|level|layer|sensor|logger|jar|flask|^(z|id|rep|replicate)\b|[ _.]id$", re.I)


def read_series(text: str, file: str, folder: Path) -> tuple[tuple[Series, ...], Calendar]:
    """Paths are taken from `folder`. A table that cannot be read gives its error, for the compiler to report."""
    statements = parse(Report(text, file)).statements
    found: dict[str, tuple[Series, Dated | None]] = {}
    for forcing in (statement for statement in statements if isinstance(statement, syntax.Forcing)):
        try:
            series = _series(forcing, folder / forcing.file.text, time_unit_of(statements))
        except InputError as error:
            series = Series(forcing.head.name.text, error=str(error)), None
        found.setdefault(forcing.head.name.text, series)
    return on_one_calendar(statements, [one for one, _ in found.values()], [one for _, one in found.values() if one])


def _series(forcing: syntax.Forcing, path: Path, time_unit: str) -> tuple[Series, Dated | None]:
    name, wanted, choice = forcing.head.name.text, forcing.column.text, forcing.choice
    table = read_table(path, lambda cell: heads(cell, wanted), f"column `{wanted}`", IN_A_SPEC, choice.sheet)
    table = replace(table, codes=choice.missing).where(choice.where)
    column = table.column(wanted)
    if len(table.rows) > limits.FORCING_ROWS:
        raise InputError(f"{table.name} has more than {limits.FORCING_ROWS:,} rows; thin it out")
    values = table.numbers(column)
    if np.isnan(values).all():
        raise InputError(f"the column `{wanted}` of {table.name} has no values")
    clock = read_clock(table, forcing.time, [column], time_unit, None, forcing.dates.text if forcing.dates else None)
    for row in np.flatnonzero(np.isnan(clock.times) & ~np.isnan(values)).tolist():
        raise table.fault(table.rows[row], "this value has no time")
    rows = _one_to_a_time(table, clock, values, column)
    _notice_mixed(table, clock, rows[~np.isnan(values[rows])], values, column)
    times, values = clock.times[rows], values[rows]
    known = ~np.isnan(values)
    if edges := listing(edge for edge, place in (("first", 0), ("last", -1)) if not known[place]):
        table.notice(f"`{name}` has no value in the {edges} row of {path.name}, so the nearest value is used there")
    filled = np.interp(times, times[known], values[known])
    series = Series(name, times.tobytes(), filled.tobytes(), ". Also, ".join(table.notices))
    if clock.epoch is None or clock.microseconds is None:
        return series, None
    after = clock.microseconds[rows]
    first = clock.epoch + timedelta(microseconds=int(after[0]))
    return series, Dated(name, first.isoformat(), (after - after[0]).astype("<i8").tobytes())


def _one_to_a_time(table: Table, clock: Clock, values: NDArray[np.float64], column: int) -> NDArray[np.intp]:
    """The rows to use, by rising time. A table may have its newest row first; any other order is likely a slip."""
    rows = np.flatnonzero(~np.isnan(clock.times))
    # Of rows that share a time, those with no value are about something else.
    valued = clock.times[~np.isnan(values)]
    _, firsts = np.unique(clock.times[rows], return_index=True)
    is_kept = ~np.isnan(values[rows]) | (~np.isin(clock.times[rows], valued) & np.isin(np.arange(len(rows)), firsts))
    rows = rows[is_kept]
    steps = np.diff(clock.times[rows])
    if (steps > 0).all() or ((steps < 0).all() and (clock.epoch or len(rows) > 2)):
        return rows if (steps > 0).all() else rows[::-1]

    def written(row: int) -> str:
        return " ".join(table.rows[row].cells[at] for at in clock.columns)

    if way := _way_to_choose(table, clock, rows, column):
        ordered = rows[np.argsort(clock.times[rows], kind="stable")]
        first, second = ordered[int((np.diff(clock.times[ordered]) == 0).argmax()) :][:2].tolist()
        raise table.fault(
            table.rows[second],
            f"each time has several rows, as `{written(second)}` has here and on line {table.rows[first].line}; {way}",
        )
    row = int(rows[int((steps <= 0).argmax()) + 1])
    raise table.fault(
        table.rows[row], f"the time `{written(row)}` is not later than the one above; sort the rows, one to a time"
    )


def _where(heading: str, cell: str) -> str:
    value = cell.replace(",", ".") if re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d?[1-9]|[.,]0+)?", cell) else f'"{cell}"'
    return f'where "{heading}" = {value}'


def _notice_mixed(table: Table, clock: Clock, rows: NDArray[np.intp], values: NDArray[np.float64], column: int) -> None:
    """For a long table whose depths or sites each have times of their own, so that no time comes twice."""
    series = values[rows]
    for at, heading in enumerate(table.header):
        first = table.rows[rows[0]].cells[at]
        is_place, is_text = _PLACE.search(heading), not is_number(first)
        if (
            at == column
            or at in clock.columns
            or is_missing(first)
            or not (is_text or is_place or _LEVEL.search(heading))
        ):
            continue
        names, labels = np.unique([table.rows[row].cells[at] for row in rows.tolist()], return_inverse=True)
        if not heading or not 1 < len(names) <= 0.75 * len(rows):
            continue
        # Series that take turns make a saw, which is gone within each of them.
        order = np.argsort(labels, kind="stable")
        within = np.abs(np.diff(series[order]))[np.diff(labels[order]) == 0]
        take_turns = np.count_nonzero(np.diff(labels)) >= len(names)
        if take_turns and ((is_place and is_text) or 2 * within.mean() < np.abs(np.diff(series)).mean()):
            table.notice(
                f"the rows of {table.name} differ in `{heading}`, but are read as one series; "
                f"to choose among them, add `{_where(heading, first)}`"
            )
            return


def _way_to_choose(table: Table, clock: Clock, rows: NDArray[np.intp], column: int) -> str:
    """For a long table: a `where` on the columns that tell the rows of one time apart."""
    groups = [(time,) for time in clock.times[rows].tolist()]
    if (count := len(set(groups))) == len(rows):
        return ""
    is_long = len(rows) - count > max(1, len(rows) // 10)
    cells = {at: [table.rows[row].cells[at] for row in rows] for at in range(len(table.header)) if table.header[at]}
    kinds = {at: len(set(texts)) for at, texts in cells.items() if at != column and at not in clock.columns}
    keys: list[tuple[object, ...]] = list(groups)
    clauses: list[str] = []
    for at in sorted(kinds, key=kinds.__getitem__):
        finer: list[tuple[object, ...]] = [(*key, cell) for key, cell in zip(keys, cells[at], strict=True)]
        if len(set(finer)) > count and (kinds[at] < len(rows) or len(rows) == 2):
            keys, count = finer, len(set(finer))
            clauses.append(_where(table.header[at], cells[at][0]))
    if clauses and (is_long or count == len(rows)):
        return f"choose among them, as in `{' '.join(clauses)}`"
    return "keep one row for each time, or choose by a column with `where`" * is_long
