"""Dates and times of day, as people, loggers and spreadsheets write them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.errors import InputError
from stoichc.language.tables.cells import CellFault, is_number

ORDERS = ("dmy", "mdy", "ymd")

# How their names begin, in the languages of western Europe.
_MONTH_NAMES = (
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|maj|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|déc|dez|dic|des"),
)
_MONTH = rf"(?:{'|'.join(_MONTH_NAMES)})[a-zé]{{0,7}}"
_TH = "(?:st|nd|rd|th)?"
_FULL = rf"([0-9]{{1,4}}|{_MONTH}){_TH}([-/. ]) ?([0-9]{{1,2}}|{_MONTH}){_TH}[-/., ]+([0-9]{{1,4}})"
_UNSPACED = rf"([0-9]{{1,2}})({_MONTH})([0-9]{{4}}|[0-9]{{2}})|([0-9]{{4}})([0-9]{{2}})([0-9]{{2}})"
_OF_YEAR = r"([0-9]{4})-([0-9]{3})"
_YEAR_MONTH = rf"([0-9]{{4}})(?:[-/m]|[ .](?=[a-z]))([0-9]{{1,2}}|{_MONTH})"
_MONTH_YEAR = rf"([0-9]{{1,2}})[-/]([0-9]{{4}})|({_MONTH})\.?[-/ ']([0-9]{{4}}|[0-9]{{2}})"
_TIME = (
    r"([0-9]{1,2})(?:[:h.]?([0-9]{2})(?:[:.]?([0-9]{2}(?:[.,][0-9]+)?))?)? ?(?:([ap])\.?m\.?)?"
    r" ?\(?([a-z]{1,5})?(?:([-+])([0-9]{1,2})(?::?([0-9]{2}))?)?\)?(?: [a-z]{3,4})?"
)


def _unnamed(pattern: str) -> str:
    return re.sub(r"(?<!\\)\((?!\?)", "(?:", pattern)


_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    rf"({_unnamed('|'.join((_FULL, _UNSPACED, _OF_YEAR, _YEAR_MONTH, _MONTH_YEAR)))})"
    rf"(?:(?:t|_|,? +)({_unnamed(_TIME)})| ?(z|utc|gmt|[-+][0-9]{{2}}:?[0-9]{{2}}))?"
)
# Hours east of Greenwich.
_ZONES = {
    **{"z": 0, "utc": 0, "ut": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "msk": 3, "sast": 2, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10},
    **{"aedt": 11, "nzst": 12, "nzdt": 13, "nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "est": -5, "edt": -4},
    **{"cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10},
}
# These name zones elsewhere in the world too, so they count only beside their other season.
_SHARED_NAMES = {"bst", "cst", "ast"}
MICROSECONDS_A_DAY = 86_400_000_000
_LAST_DAY = date.max.toordinal()


class Dates(NamedTuple):
    """`after` has the microseconds from `first` to each. With a `doubt`, they could be read another way."""

    first: datetime
    after: NDArray[np.int64]
    doubt: str = ""


class _Time(NamedTuple):
    microseconds: int
    zone: str = ""
    offset: int | None = None


def is_date(cell: str) -> bool:
    """Whether it has the form of a date. Digits alone, as in 20220101, are a number here."""
    return bool(_DATE.fullmatch(cell.lower())) and not re.fullmatch("[0-9]+", cell)


def month_number(cell: str) -> int:
    """Raises ValueError if it is neither a whole number nor a month's name."""
    named = (at for at, names in enumerate(_MONTH_NAMES, 1) if re.match(names, cell.lower()))
    return next(named, None) or int(cell)


def in_century(year: int, near: int) -> int:
    """A year of two digits, in the century that puts it nearest to `near`."""
    return near + (year - near + 50) % 100 - 50


def is_zone(cell: str) -> bool:
    return cell.lower() in _ZONES or bool(re.fullmatch(r"(utc|gmt)[-+][0-9]{1,2}(:?[0-9]{2})?", cell.lower()))


def moment(text: str) -> datetime:
    """One date, which must be clear by itself."""
    text, form = text.strip(), 'write it as "2024-01-31" or "2024-01-31 06:00"'
    if not _DATE.fullmatch(text.lower()):
        raise InputError(f"`{text:.40}` is not a date; {'a number takes no quotes' if is_number(text) else form}")
    try:
        dates = read_dates([text], None, form)
    except CellFault as fault:
        raise InputError(fault.message) from None
    if dates.doubt:
        raise InputError(f"`{text}` could have the day or the month first; {form}")
    return dates.first


def shown(when: datetime) -> str:
    """As `moment` reads it, and no longer than it need be."""
    if when.tzinfo is None and when.time() == datetime.min.time():
        return when.date().isoformat()
    return when.isoformat(" ", "auto" if when.second or when.microsecond else "minutes")


def microseconds_between(first: datetime, last: datetime) -> int:
    """One that has no zone is in the zone of the other."""
    if first.tzinfo is None or last.tzinfo is None:
        first, last = first.replace(tzinfo=None), last.replace(tzinfo=None)
    return (last - first) // timedelta(microseconds=1)


def in_time_unit(microseconds: NDArray[np.int64] | NDArray[np.float64], time_unit: str) -> NDArray[np.float64]:
    """Dates count days, unless the spec has another unit of time."""
    days = np.asarray(microseconds, np.float64) / MICROSECONDS_A_DAY
    if time_unit in ("", "day", "days", "d"):
        return days

    from stoichc.language.units import algebra

    if (size := algebra.ratio("day", time_unit)) is None:
        raise InputError(f'its times are dates, but the time unit "{time_unit}" is not a known length of time')
    return days * size


def read_dates(cells: Sequence[str], order: str | None, way_out: str, zone: str = "") -> Dates:
    """With no `order`, it is the one in which all the dates exist and are sorted. `zone` serves those that name none.

    `way_out` tells how to give an order, with `{}` in its place.
    """
    matches = [_DATE.fullmatch(cell.lower()) for cell in cells]
    if None in matches:
        place = matches.index(None)
        raise CellFault(place, f"`{cells[place]:.40}` is not a date{', as the times above it are' * bool(place)}")
    days = [found[1] for found in matches if found]
    times, offset = _times([found[2] or f"0 {found[3] or ''}" for found in matches if found], cells, zone)
    distinct = {day: at for at, day in enumerate(dict.fromkeys(days))}
    places = np.array([distinct[day] for day in days])
    _check_months(list(distinct), order, way_out)

    def reading(tried: str) -> NDArray[np.int64] | int:
        numbers = _day_numbers(list(distinct), tried)
        return numbers if isinstance(numbers, int) else numbers[places] * MICROSECONDS_A_DAY + times

    form = re.fullmatch(_FULL, days[0])
    orders = [order] if order else ["dmy"] if form and form[2] == "." else ["dmy", "mdy"]
    readings = list(map(reading, orders))
    year_first = reading("ymd") if form and len(form[1]) == 2 == len(form[4]) and not order else 0
    if not (valid := [one for one in readings if not isinstance(one, int)]):
        place = int((places == max(one for one in readings if isinstance(one, int))).argmax())
        hint = f"; if the year comes first, {way_out.format('ymd')}" * (not isinstance(year_first, int))
        raise CellFault(place, f"there is no date `{cells[place]}`{hint}")
    chosen, doubt = _likeliest(valid, cells, way_out)
    if not isinstance(year_first, int) and (np.diff(year_first) >= 0).all() and 9 * np.ptp(year_first) < np.ptp(chosen):
        doubt = f"`{cells[0]}` is read with the year last; if it comes first, {way_out.format('ymd')}"
    for place in np.flatnonzero((chosen < MICROSECONDS_A_DAY) | (chosen // MICROSECONDS_A_DAY >= _LAST_DAY)).tolist():
        raise CellFault(place, f"`{cells[place]}` lies beyond the calendar")
    first = datetime.min + timedelta(microseconds=int(chosen[0]) - MICROSECONDS_A_DAY)
    tzinfo = None if offset is None else timezone(timedelta(minutes=offset))
    return Dates(first.replace(tzinfo=tzinfo), chosen - chosen[0], doubt)


def _likeliest(valid: list[NDArray[np.int64]], cells: Sequence[str], way_out: str) -> tuple[NDArray[np.int64], str]:
    """Of the readings with the day first and with the month first, and any doubt that remains."""
    rising = [one for one in valid if (np.diff(one) >= 0).all()]
    first, *others = rising or [one for one in valid if (np.diff(one) <= 0).all()] or valid
    if not others or np.array_equal(first, others[0]):
        return first, ""
    differs = first - first[0] != others[0] - others[0][0]
    if not differs.any():
        return first, f"`{cells[0]}` is read with the day first; if the month comes first, {way_out.format('mdy')}"
    place = int(differs.argmax())
    raise CellFault(
        place,
        f"the dates are ambiguous: `{cells[place]}` could have the day or the month first; {way_out.format('dmy')} "
        "or the same with `mdy`, or write the dates as 2024-01-31",
    )


def _check_months(days: list[str], order: str | None, way_out: str) -> None:
    """`Jan-22` is a month if it could be no day, or if the same year has other months."""
    years = [found[4] for day in days if (found := re.fullmatch(_MONTH_YEAR, day)) and len(found[4] or "") == 2]
    if years and not order and len(set(years)) == len(years) and all(0 < int(year) < 32 for year in years):
        hint = f"write the year in full, or if `{years[0]}` is a year, {way_out.format('mdy')}"
        raise CellFault(0, f"`{days[0].title()}` could be a month of a year, or a day with no year; {hint}")


def _day_numbers(days: list[str], order: str) -> NDArray[np.int64] | int:
    """Their ordinals, or the place of one that does not exist in this order."""
    numbers, year = [], 2000
    for place, text in enumerate(days):
        try:
            day = _day(text, order, year)
        except (ValueError, OverflowError):
            return place
        numbers.append(day.toordinal())
        year = day.year
    return np.array(numbers, np.int64)


def _day(text: str, order: str, near: int) -> date:
    """`near` is the year of the row above. A month is its first day."""
    if found := re.fullmatch(_FULL, text):
        order = "ymd" if len(found[1]) == 4 and found[1].isdigit() else order
        year, month, day = (found.group(1, 3, 4)[order.index(part)] for part in "ymd")
    elif found := re.fullmatch(_UNSPACED, text):
        year, month, day = found.group(3, 2, 1) if found[1] else found.group(4, 5, 6)
    elif found := re.fullmatch(_OF_YEAR, text):
        counted = date(int(found[1]), 1, 1) + timedelta(int(found[2]) - 1)
        return date(int(found[1]), counted.month, counted.day if counted.year == int(found[1]) else 0)
    elif found := re.fullmatch(_YEAR_MONTH, text):
        year, month, day = found[1], found[2], "1"
    elif found := re.fullmatch(_MONTH_YEAR, text):
        year, month, day = found[2] or found[4], found[1] or found[3], "1"
    if not found or len(day) > 2 or len(year) not in (2, 4):
        raise ValueError
    full = int(year) if len(year) == 4 else in_century(int(year), near)
    return date(full, month_number(month), int(day))


def _time(text: str) -> _Time:
    """Raises ValueError if there is no such time. 24:00 ends the day."""
    if not (found := re.fullmatch(_TIME, text)):
        raise ValueError
    hour, minute, second = int(found[1]), int(found[2] or 0), float((found[3] or "0").replace(",", "."))
    seconds = 3600 * (hour % 12 + 12 * (found[4] == "p") if found[4] else hour) + 60 * minute + second
    offset = int(found[6] + "1") * (60 * int(found[7]) + int(found[8] or 0)) if found[6] else None
    if minute > 59 or second >= 61 or seconds > 86_400 or (found[4] == "a" and hour > 12) or abs(offset or 0) > 900:
        raise ValueError
    return _Time(round(seconds * 1e6), found[5] or "", offset)


def _times(texts: list[str], cells: Sequence[str], zone: str) -> tuple[NDArray[np.int64], int | None]:
    """The microseconds after midnight in the first zone, and that zone's minutes east of Greenwich."""
    times: dict[str, _Time] = {}
    for text in dict.fromkeys(texts):
        try:
            time = _time(text)
            times[text] = time if time.zone or time.offset is not None else _time(f"{text.strip()} {zone.lower()}")
        except ValueError:
            raise CellFault(texts.index(text), f"there is no time `{cells[texts.index(text)]}`") from None
    names = {time.zone for time in times.values() if time.zone and time.offset is None}
    is_vague = len(names) == 1 and (names <= _SHARED_NAMES or not names <= _ZONES.keys())
    for text, time in times.items():
        if time.zone and time.offset is None and not is_vague:
            if time.zone not in _ZONES:
                message = f"the zone `{time.zone.upper()}` is not known; write its offset, as in `+02:00`"
                raise CellFault(texts.index(text), message)
            times[text] = time._replace(offset=round(60 * _ZONES[time.zone]))
    first = next((time.offset for time in times.values() if time.offset is not None), None)
    shifted = {
        text: time.microseconds - (0 if time.offset is None else time.offset - (first or 0)) * 60_000_000
        for text, time in times.items()
    }
    return np.array([shifted[text] for text in texts], np.int64), first
