"""One calendar for all the dated tables of a spec: the date at which t is 0."""

import contextlib
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from stoichc.errors import InputError, listing
from stoichc.language import syntax
from stoichc.language.diagnostics import Report
from stoichc.language.parsing.parser import parse
from stoichc.language.series import Calendar, Dated, Series
from stoichc.language.tables import MICROSECONDS_A_DAY, in_time_unit, microseconds_between, moment, shown


def time_unit_of(statements: Sequence[syntax.Statement]) -> str:
    return next((s.text.text for s in statements if isinstance(s, syntax.Heading) and s.word == "time unit"), "")


def _start_of(statements: Sequence[syntax.Statement]) -> syntax.Start | None:
    return next((statement for statement in statements if isinstance(statement, syntax.Start)), None)


def with_start(text: str, file: str, when: datetime) -> tuple[str, Sequence[syntax.Statement]]:
    """A spec's text with `when` as its `time start`, and its statements. Every other line keeps its number."""
    if start := _start_of(parse(Report(text, file)).statements):
        text = f'{text[: start.value.span.start]}"{shown(when)}"{text[start.value.span.end :]}'
    else:
        text = f'{text.rstrip()}\ntime start "{shown(when)}"\n'
    return text, parse(Report(text, file)).statements


def on_one_calendar(
    statements: Sequence[syntax.Statement], series: Sequence[Series], dated: Sequence[Dated]
) -> tuple[tuple[Series, ...], Calendar]:
    """The times of the series that are `dated` are counted anew."""
    if not dated:
        return tuple(series), Calendar()
    firsts = {one.name: datetime.fromisoformat(one.first) for one in dated}
    after = {one.name: np.frombuffer(one.after, "<i8") for one in dated}
    zone = next((first.tzinfo for first in firsts.values() if first.tzinfo), None)
    notices = _about_zones(firsts, after) if zone else []
    firsts = {name: first.replace(tzinfo=first.tzinfo or zone) for name, first in firsts.items()}
    start, epoch = _start_of(statements), None
    if start and isinstance(start.value, syntax.Name):
        with contextlib.suppress(InputError):  # reported with its line
            epoch = moment(start.value.text)
    if epoch is None:
        lasts = {name: first + timedelta(microseconds=int(after[name][-1])) for name, first in firsts.items()}
        try:
            epoch = _first_shared(statements, firsts, lasts)
        except InputError as error:
            return tuple(
                one._replace(error=str(error)) if one.name == dated[-1].name else one for one in series
            ), Calendar()
        way = 'to start on another date, write `time start "DATE"`'
        if len(set(firsts.values())) > 1:
            notices.append(f"t is 0 on {shown(epoch)}, the first date that all the tables cover; {way}")
        elif start and isinstance(start.value, syntax.Number) and start.value.value:
            notices.append(
                f"t is 0 on {shown(epoch)}, the first date in the table, and `time start` counts from it; {way}"
            )
    epoch, unit = epoch.replace(tzinfo=epoch.tzinfo or zone), time_unit_of(statements)
    times = {name: in_time_unit(after[name] + microseconds_between(epoch, firsts[name]), unit) for name in firsts}
    counted = tuple(one._replace(times=times[one.name].tobytes()) if one.name in times else one for one in series)
    return counted, Calendar(epoch.isoformat(), tuple(dated), ". Also, ".join(notices))


def _about_zones(firsts: dict[str, datetime], after: dict[str, "np.typing.NDArray[np.int64]"]) -> list[str]:
    """A table of whole days is in no zone worth a word."""
    name, zoned = next((name, first) for name, first in firsts.items() if first.tzinfo)
    plain = [
        f"`{one}`" for one, first in firsts.items() if not first.tzinfo and (after[one] % MICROSECONDS_A_DAY).any()
    ]
    return [
        f"the times of {listing(plain)} name no zone, so they are taken in that of `{name}`, {zoned.tzname()}"
    ] * bool(plain)


def _first_shared(
    statements: Sequence[syntax.Statement], firsts: dict[str, datetime], lasts: dict[str, datetime]
) -> datetime:
    """A table that repeats covers every date. So does one that holds its ends, if there is no other way."""
    forcings = [s for s in statements if isinstance(s, syntax.Forcing) and s.head.name.text in firsts]
    once = [forcing.head.name.text for forcing in forcings if not forcing.repeat]
    bounded = [forcing.head.name.text for forcing in forcings if not forcing.repeat and not forcing.hold]
    for names in filter(None, (once or list(firsts), bounded)):
        latest, earliest = max(names, key=firsts.__getitem__), min(names, key=lasts.__getitem__)
        if firsts[latest] <= lasts[earliest]:
            return firsts[latest]
    if bounded:
        raise InputError(
            f"the tables share no date: that of `{earliest}` ends on {shown(lasts[earliest])}, and that of `{latest}` "
            f"begins on {shown(firsts[latest])}; add `hold` or `repeat PERIOD` to one of them"
        )
    return min(firsts[name] for name in once or firsts)
