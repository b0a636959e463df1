"""What a model does in time: whether its tables and events fit a run, and when it repeats itself."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis.arrays import Array
from stoichc.analysis.clock import date_text, dates_at, end_time, moment
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.system import Event, Forcing
from stoichc.errors import InputError

DEFAULT_UNTIL = 1000.0
"""How long a run lasts, unless it is told."""
# As shares of a time: what is round-off in a table's ends, and in an event's time, as in integrate/events.h.
_TABLE_SLACK, _SAME_INSTANT = 1e-12, 8 * np.finfo(float).eps
# A round-off in t of this share of a run can show in its result.
_COARSE_CLOCK = 1e-9
_DAY = np.timedelta64(1, "D")


class Periodicity(NamedTuple):
    """From the time `settled` on, the model repeats with `period`. 0 is for a constant one, None for no period."""

    settled: float
    period: float | None


def check_schedule(setting: Setting, until: float, givens: Array | None = None) -> list[str]:
    """Refuses a run that its tables do not cover, or whose events cannot be. Gives the notices about them."""
    system, start = setting.system, setting.start
    for forcing in system.forcings:
        first, last = forcing.covers
        begun, ended = f"{start:.15g}", moment(setting, last)
        if start < first or until > last:
            begun += f" ({day})" if (day := date_text(setting, start)) else ""
            ended += f" ({day})" if (day := _day_in(setting, forcing, last)) else ""
        ways = "add `hold` to the forcing to keep its end values, or `repeat PERIOD` to cycle through it"
        if start < first - _SAME_INSTANT * abs(first):
            there = f'"{day}"' if (day := _day_in(setting, forcing, first)) else f"{first:.15g}"
            raise InputError(
                f"`{forcing.name}` starts at t = {first:.15g} in {forcing.file}, but runs start at {begun}; "
                f"{_doubt_of_dates(forcing)}start there with `time start {there}` or `--start`, {ways}"
            )
        if start >= last:
            raise InputError(
                f"`{forcing.name}` ends at t = {ended} in {forcing.file}, but runs start at {begun}; "
                f"start earlier, {ways}"
            )
        if until > last + _TABLE_SLACK * abs(last):
            shorter = "end the run by then, " * math.isfinite(until)
            raise InputError(f"the run passes the end of {forcing.file}, at t = {ended}; {shorter}{ways}")
    earliest = min(0.0, start, system.start)
    for event in system.events:
        if event.first is not None and not np.all(setting.evaluate([event.first], givens)[0] >= earliest):
            raise InputError(f"the time of the event on line {event.line} must be {earliest:.15g} or later")
        if event.period is not None and not np.all((period := setting.evaluate([event.period], givens)[0]) > 0):
            raise InputError(f"the period of the event on line {event.line} must be above 0")
        if event.period is not None and math.isfinite(until) and np.any(period * limits.STEPS < until - start):
            raise InputError(
                f"the event on line {event.line} would fire over {limits.STEPS:,} times; lengthen its period"
            )
    held = (_held_notice(setting, forcing, until) for forcing in system.forcings if forcing.holds)
    yearly = (notice for forcing in system.forcings for notice in _yearly_notices(setting, forcing, until))
    of_tables = filter(None, (*(forcing.notice for forcing in system.forcings), *held, *yearly))
    return [*of_tables, *start_notices(setting, until, givens)]


def _doubt_of_dates(forcing: Forcing) -> str:
    """Times that lie far from the start may be dates that were not read as such."""
    from stoichc.language.tables import AS_NUMBERS

    return "".join(f"{notice}. If not, " for notice in forcing.notice.split(". Also, ") if AS_NUMBERS in notice)


def _yearly_notices(setting: Setting, forcing: Forcing, until: float) -> list[str]:
    """For a table that repeats each year, and is out of step with the calendar."""
    if not (period := forcing.period) or (dates := dates_at(setting, np.array([0.0, period]))) is None:
        return []
    days, first = (dates[1] - dates[0]) / _DAY, forcing.times[0]
    if not 360 <= days <= 366:
        return []
    notices = []
    # A table of days of the year starts at 1, so 31 December is a fair day 0.
    into_year = (dates[0] + _DAY - (dates[0] + _DAY).astype("datetime64[Y]")) / _DAY
    if not _day_in(setting, forcing, first) and into_year >= 2:
        notices.append(
            f"{forcing.file} has no dates, so the year of `{forcing.name}` counts from {date_text(setting, 0.0)}, "
            "where t is 0; if it counts from 1 January, give it the dates of any one year"
        )
    ends = (end for end in (setting.start, until) if math.isfinite(end))
    years = max((math.trunc((end - first) / period + _TABLE_SLACK) for end in ends), key=abs)
    if (dates := dates_at(setting, np.array([first, first + years * period]))) is not None:
        month = dates[0].astype("datetime64[M]")
        slip = float(abs((dates[1] - (month + np.timedelta64(12 * years, "M")) - (dates[0] - month)) / _DAY))
        if slip >= 1 and abs(days - 365.25) > 0.01:
            notices.append(
                f"`{forcing.name}` repeats every {days:.6g} days, so in this run it slips {slip:.0f} "
                f"day{'s' * (slip >= 1.5)} from the calendar; "
                f"to keep in step, write `repeat {period * 365.25 / days:.6g}`"
            )
    return notices


def _held_notice(setting: Setting, forcing: Forcing, until: float) -> str:
    """For a run that lies beside its table, as one from 0 does beside a table of years."""
    start, first, last = setting.start, forcing.times[0], forcing.times[-1]
    if len(set(forcing.values)) == 1 or (start < last and until > first and first - start <= 2 * (last - first)):
        return ""
    there = f'"{day}"' if (day := _day_in(setting, forcing, first)) else f"{first:.15g}"
    return (
        f"the times in {forcing.file} go from {first:.15g} to {last:.15g}, but the run starts at {start:.15g}, so "
        f"`{forcing.name}` is constant {f'until {first:.15g}' if start < first < until else 'throughout'}; "
        f"to start with the table, write `time start {there}` or give `--start`"
    )


def _day_in(setting: Setting, forcing: Forcing, t: float) -> str:
    """The date of a time, if the table has dates."""
    return date_text(setting, t) * any(one.name == forcing.name for one in setting.code.spec.calendar.dated)


def start_notices(setting: Setting, until: float, givens: Array | None = None) -> list[str]:
    """What a run loses by starting when it does."""
    start, grain = setting.start, math.ulp(setting.start)
    if not (start or setting.system.start):
        return []
    missed = dict.fromkeys(event.line for event in setting.system.events if _is_past(setting, event, givens))
    plain = (event for event in setting.system.events if event.period is not None and event.first == event.period)
    waiting = dict.fromkeys(event.line for event in plain if start < 0)
    coarse = (
        f"the model reads t, which near {start:.15g} has a round-off of {grain:.1g}; that may show in so short a run, "
        "whatever the tolerance, so count time from nearer by"
    )
    skipped = f"has a time before the start at t = {start:.15g}, and does not fire for that time"
    return [
        *[coarse] * bool(setting.program.timed and grain > _COARSE_CLOCK * (until - start)),
        *(f"the event on line {line} {skipped}" for line in missed),
        *(f"the event on line {line} first fires one period after t = 0, not after the start" for line in waiting),
    ]


def _is_past(setting: Setting, event: Event, givens: Array | None) -> bool:
    """One that repeats only joins in later, which needs no word."""
    if event.first is None or event.period is not None:
        return False
    first = setting.evaluate([event.first], givens)[0]
    return bool(np.any(first + _SAME_INSTANT * np.abs(first) < setting.start))


def last_covered(setting: Setting, wanted: float) -> float:
    """`wanted`, or the end of the shortest table if that comes first."""
    return min([wanted, *(last for _, last in (one.covers for one in setting.system.forcings) if last > setting.start)])


def end_of_run(setting: Setting, until: float | None) -> float:
    return end_time(setting, last_covered(setting, setting.start + DEFAULT_UNTIL) if until is None else until)


def _line(setting: Setting, node: int, y: Array) -> tuple[float, float] | None:
    """(value at 0, slope) of a computed node that is a straight line in time and nothing else."""
    graph = setting.program.graph
    below = {graph.ops[other] for other in graph.below([node])}
    if "time" not in below or "state" in below:
        return None
    at = np.array([0.0, 2.0**20, 3.3e5, 7.7e7])
    # A season that comes later with depth still has one period.
    values = np.atleast_2d(evaluate(graph, [node], setting.givens, y, at, setting.system.forcings)[0])[-1]
    slope = (values[1] - values[0]) / at[1]
    straight = slope != 0 and np.allclose(values, values[0] + slope * at, rtol=1e-11, atol=0)
    return (float(values[0]), float(slope)) if straight else None


def periodicity_of(setting: Setting, y: Array) -> Periodicity:
    """Periods are read from the formulas, and then tested on the rates at `y`."""
    program, system, graph = setting.program, setting.system, setting.program.graph
    start = setting.clock_start
    periods, ends = [], [start, *(forcing.times[-1] for forcing in system.forcings)]
    for event in system.events:
        if event.first is not None:
            ends.append(float(setting.evaluate([event.first])[0]))
            periods += [] if event.period is None else [float(setting.evaluate([event.period])[0])]
    roots = [*program.rates, *program.triggers] if program.timed else []
    for node in graph.below(roots, lambda node: not _is_muted(setting, node)):
        op, args = graph.ops[node], graph.args[node]
        turn = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi, "round_down": 1.0}.get(op)
        if turn and (line := _line(setting, args[0], y)):
            periods.append(turn / abs(line[1]))
        if op in ("less", "at_most", "beats"):
            left, right = (_line(setting, arg, y) or _level(setting, arg) for arg in args)
            if left and right and left[1] != right[1]:
                ends.append((right[0] - left[0]) / (left[1] - right[1]))
    period, settled = _common_period(periods), max(end for end in ends if math.isfinite(end))
    settled = float(np.nextafter(settled, np.inf)) + 1e-9 * abs(settled) if settled > start else start
    for _ in range(24 if program.timed and period is not None else 0):
        if _repeats(setting, y, settled, period or 0.0):
            return Periodicity(settled, period)
        settled += settled - start or period or 1.0
    return Periodicity(max(ends), None) if program.timed or period is None else Periodicity(settled, period)


def _is_muted(setting: Setting, node: int) -> bool:
    """Whether a product has a factor that the parameters make 0, as a season has with no amplitude."""
    graph = setting.program.graph
    if graph.ops[node] != "mul" or not graph.varies[node]:
        return False
    levels = [arg for arg in graph.args[node] if not graph.varies[arg]]
    return any(not np.any(value) for value in evaluate(graph, levels, setting.givens))


def _level(setting: Setting, node: int) -> tuple[float, float] | None:
    graph = setting.program.graph
    return None if graph.varies[node] else (float(evaluate(graph, [node], setting.givens)[0].flat[-1]), 0.0)


def _common_period(periods: list[float]) -> float | None:
    common = max(periods, default=0.0)
    for period in periods:
        ratio = Fraction(common / period).limit_denominator(64)
        if abs(ratio * period / common - 1) > 1e-10:
            return None
        common *= ratio.denominator
    return common


def _repeats(setting: Setting, y: Array, since: float, period: float) -> bool:
    """Whether the rates are the same whole periods later."""
    from stoichc.analysis.pointwise import values_at

    scale = period or since - setting.clock_start or 1.0
    for step in range(1, 40):
        t = since + scale * (step * 0.6180339887 % 1)
        now, later = (values_at(setting, y, t=when) for when in (t, t + scale * (1 + step**2 if period else 1.7**step)))
        with np.errstate(invalid="ignore"):
            if (
                np.abs(now.values.rates - later.values.rates) > 1e-9 * np.minimum(now.sizes.rates, later.sizes.rates)
            ).any():
                return False
    return True
