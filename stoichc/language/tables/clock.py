"""The time of each row, from the columns that hold it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.errors import InputError, listing
from stoichc.language.tables import date_codes, dates, day_times
from stoichc.language.tables.cells import CellFault, is_error, is_missing
from stoichc.language.tables.table import Table
from stoichc.language.tables.time_columns import find_time, named, way_to_take
from stoichc.language.tables.time_signs import MIDNIGHT, PARTS, kind_of, names_part, takes_half, words

_LENGTHS = {
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?|doy",
    "weeks": "wks?|weeks?",
    "months": "months?",
    "years": "a|y|yrs?|years?",
}


class Clock(NamedTuple):
    """A time for each row, or NaN. If the `columns` hold dates, they count from `epoch`, and so do `microseconds`."""

    columns: tuple[int, ...]
    times: NDArray[np.float64]
    epoch: datetime | None
    microseconds: NDArray[np.int64] | None = None


def read_clock(
    table: Table,
    headings: Sequence[str] | None,
    values: Collection[int],
    time_unit: str,
    epoch: datetime | None,
    order: str | None,
) -> Clock:
    """With no `headings`, the columns are looked for. With no `epoch`, dates count from the earliest."""
    if order not in (None, *dates.ORDERS):
        raise InputError(f"the order of dates is {listing((f'`{o}`' for o in dates.ORDERS), 'or')}, not `{order}`")
    columns = _in_order(table, list(map(table.column, headings))) if headings else find_time(table, values)
    if headings and columns[-1] + 1 < len(table.header) and takes_half(table, columns, columns[-1] + 1):
        columns.append(columns[-1] + 1)
    timed = np.array([not is_missing(cell) for cell in table.texts(columns[0])])
    rows, times = [row for row, has in zip(table.rows, timed, strict=True) if has], np.full(len(timed), np.nan)
    if not rows:
        return Clock(tuple(columns), times, None)
    part = replace(table, rows=rows)
    try:
        found = _times(part, columns, time_unit, order)
    except CellFault as fault:
        is_guessed = not headings and kind_of(table, columns[0]) == "number"
        way = f" (the time is read from {named(table, columns)}; for one column, {way_to_take(table, columns[-1:])})"
        raise table.fault(rows[fault.place], fault.message + way * (len(columns) > 1 and is_guessed)) from None
    if not isinstance(found, dates.Dates):
        times[timed] = found
        return Clock(tuple(columns), times, None)
    if found.doubt:
        table.notice(f"{part.place(0)}: {found.doubt}")
    epoch = epoch or found.first + timedelta(microseconds=int(found.after.min()))
    exact = np.zeros(len(timed), np.int64)
    exact[timed] = found.after + dates.microseconds_between(epoch, found.first)
    times[timed] = dates.in_time_unit(exact[timed], time_unit)
    return Clock(tuple(columns), times, epoch, exact)


def _in_order(table: Table, columns: list[int]) -> list[int]:
    """From the largest part, if their headings or cells tell; else as they were given."""

    def size(column: int) -> int | None:
        if (kind := kind_of(table, column)) in ("date", "packed", "clock", "half", "zone"):
            return {"clock": 4, "half": 8, "zone": 9}.get(kind, 0)
        parts = [at for at, part in enumerate(PARTS) if names_part(table.header[column], part)]
        return parts[0] if len(parts) == 1 else None

    sizes = {column: size(column) for column in columns}
    return columns if None in sizes.values() else sorted(sizes, key=lambda column: sizes[column] or 0)


def _times(table: Table, columns: list[int], time_unit: str, order: str | None) -> dates.Dates | NDArray[np.float64]:
    first, *others = columns
    kind, cells, heading = kind_of(table, first), table.texts(first), table.header[first]
    zones = table.texts(others.pop()) if others and kind_of(table, others[-1]) == "zone" else None
    is_halved = others and kind_of(table, others[-1]) == "half"
    halves = day_times.halves_of_day(table, others.pop()) if is_halved else None
    date_codes.refuse_weeks(table, first)
    for place in (at for at, cell in enumerate(cells) if cell[0] in "#E" and is_error(cell)):
        raise CellFault(place, f"`{cells[place]}` in the column `{heading}` is a spreadsheet's error, not a time")
    if kind == "text" and not re.match(r"[-+]?[.,]?\d+([.,]\d+)?$", cells[0]):
        forms = "times are numbers, or dates with their year such as 2024-01-31"
        raise CellFault(0, f"`{cells[0]:.40}` in the column `{heading}` is not a time; {forms}")
    if kind == "clock":
        return dates.in_time_unit(_in_halves(day_times.durations(cells) / 1e6, halves) * 1e6, time_unit)
    if kind == "packed":
        cells = date_codes.unpacked(table, first, order)
    elif kind == "number" and (coded := date_codes.decoded(cells, order)):
        cells = coded
    elif kind != "date" and not others:
        times = table.numbers_at(table.rows, [first] * len(cells), are_times=True)
        _compare_units(table, first, time_unit)
        date_codes.notice_numbers(table, first, times)
        return times
    elif kind != "date" and (names_part(heading, "day") or names_part(heading, "day of year")):
        days = table.numbers_at(table.rows, [first] * len(cells), are_times=True)
        seconds = _in_halves(day_times.seconds_of_day(table, others), halves)
        return dates.in_time_unit((days * 86_400 + seconds) * 1e6, time_unit)
    elif kind != "date":
        cells, others = _days(table, columns[0], others)
    if others:
        hours = day_times.of_day(table, others)
        cells = [f"{MIDNIGHT.sub('', cell)} {time}" for cell, time in zip(cells, hours, strict=True)]
    if halves:
        cells = [f"{cell} {half}" for cell, half in zip(cells, halves, strict=True)]
    if zones:
        cells = [f"{cell}{' 0:00' * (':' not in cell)} {zone}".strip() for cell, zone in zip(cells, zones, strict=True)]
    labels = [word for at in columns for word in re.split(r"[ ,()\[\]_]", f"{table.header[at]} {table.unit(at)}")]
    zone = next((word for word in labels if word[:3].lower() in ("utc", "gmt") and dates.is_zone(word)), "")
    # A heading may show the form, as in `Date (MM/DD/YYYY)`.
    form = re.search(r"([dmy])\1+\W([dmy])\2+\W([dmy])\3+", f"{heading} {table.unit(first)}".lower())
    shown = "".join(form.groups()) if form else None
    return dates.read_dates(cells, order or (shown if shown in dates.ORDERS else None), table.ways.dates, zone)


def _in_halves(seconds: NDArray[np.float64], halves: list[str] | None) -> NDArray[np.float64]:
    return seconds if halves is None else seconds % 43_200 + 43_200 * (np.array(halves) == "pm")


def _whole(table: Table, column: int, what: str) -> list[int]:
    cells, known = table.texts(column), {}
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = (dates.month_number if what == "month" else int)(re.sub(r"[.,]0*$", "", cell))
        except ValueError:
            message = f"`{cell:.40}` in the column `{table.header[column]}` is not a {what}"
            raise CellFault(cells.index(cell), message if cell else f"it has no {what}") from None
    return [known[cell] for cell in cells]


def _days(table: Table, year: int, others: list[int]) -> tuple[list[str], list[int]]:
    """From a year and its month and day, or its day alone; and the columns that are left."""
    years, near = [], 2000
    for written in _whole(table, year, "year"):
        near = written if written > 99 else dates.in_century(written, near)
        years.append(near)
    second, *rest = others
    if names_part(table.header[second], "day of year") or names_part(table.header[second], "day"):
        return [f"{y:04}-{day:03}" for y, day in zip(years, _whole(table, second, "whole day"), strict=True)], rest
    if re.search("week|quarter|season", words(table.header[second])):
        raise InputError(
            f"in {table.name}, a year and `{table.header[second]}` make no date; give the month or the day"
        )
    months, days = _whole(table, second, "month"), _whole(table, rest.pop(0), "day") if rest else [1] * len(years)
    return [f"{y:04}-{month:02}-{day:02}" for y, month, day in zip(years, months, days, strict=True)], rest


def _compare_units(table: Table, column: int, time_unit: str) -> None:
    """Plain numbers are never converted, so a heading in another unit than the spec's needs a word."""

    def length(text: str) -> str | None:
        return next((name for name, forms in _LENGTHS.items() if re.fullmatch(forms, text.lower())), None)

    own = length(table.unit(column)) or length(words(table.header[column]).rpartition(" ")[2])
    if own and (wanted := length(time_unit)) and own != wanted:
        table.notice(
            f"the column `{table.header[column]}` of {table.name} seems to count {own}, but is read as {wanted}, "
            "the spec's unit of time; convert the column, or write dates"
        )
