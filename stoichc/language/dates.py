"""Dates in the time column of a table."""

import re
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from stoichc.language.tables import Row, Table

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})"
    r"(?:[t ]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?)? ?(?:z|utc|([-+]\d\d):?(\d\d))?",
    re.ASCII,
)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.lower()))


def _moment(found: re.Match[str], order: str, after: datetime | None) -> datetime:
    """Raises ValueError if there is no such date in this order."""
    parts = dict(zip(order, found.group(1, 3, 4), strict=True))
    year = int(parts["y"])
    if len(parts["d"]) > 2 or len(parts["y"]) not in (2, 4):
        raise ValueError
    if len(parts["y"]) == 2:  # the century that puts it nearest the date before
        near = after.year if after else 2000
        year = near + (year - near + 50) % 100 - 50
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3]) + 1
    hour = int(found[5] or 0)
    hour = hour % 12 + 12 * (found[8] == "pm") if found[8] else hour
    zone = timedelta(hours=int(found[9]), minutes=int(found[9][0] + found[10])) if found[9] else timedelta()
    return (
        datetime(year, month, int(parts["d"]), hour, int(found[6] or 0))
        + timedelta(seconds=float(found[7] or 0))
        - zone
    )


def _days(matches: list[re.Match[str]], order: str) -> NDArray[np.float64] | int:
    """Days since the first date, or the place of one that does not exist in this order."""
    moments: list[datetime] = []
    for place, found in enumerate(matches):
        try:
            moments.append(_moment(found, order, moments[-1] if moments else None))
        except (ValueError, OverflowError):
            return place
    return np.array([(moment - moments[0]) / timedelta(days=1) for moment in moments])


def days_since_first(table: Table, rows: list[Row], order: str | None) -> NDArray[np.float64]:
    """With no `order`, it is the one in which all the dates exist and rise."""
    matches = []
    for row in rows:
        if not (found := _DATE.fullmatch(row.cells[0].lower())):
            raise table.fault(row, f"`{row.cells[0]:.40}` is not a date, as the times above it are")
        matches.append(found)
    first = matches[0]
    orders = ["ymd"] if len(first[1]) == 4 and first[1].isdigit() else ["dmy"] if first[2] == "." else ["dmy", "mdy"]
    readings = {tried: _days(matches, tried) for tried in ([order] if order else orders)}
    valid = [days for days in readings.values() if not isinstance(days, int)]
    if not valid:
        row = rows[max(place for place in readings.values() if isinstance(place, int))]
        hint = '; if the year comes first, add `dates "ymd"`' * (orders != ["ymd"] and not order)
        raise table.fault(row, f"there is no date `{row.cells[0]}`{hint}")
    rising = [days for days in valid if (np.diff(days) > 0).all()] or valid[:1]
    if len(rising) > 1 and not np.array_equal(rising[0], rising[1]):
        row = rows[int((rising[0] != rising[1]).argmax())]
        raise table.fault(
            row,
            f'the dates are ambiguous: `{row.cells[0]}` could have the day or the month first; add `dates "dmy"` or '
            '`dates "mdy"` to the forcing, or write the dates as 2024-01-31',
        )
    return rising[0]
