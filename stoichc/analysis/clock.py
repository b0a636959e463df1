"""When a run ends, and its times in words and as dates."""

import math
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError

# A run that is shorter than this share of its first time has too few times that a double can tell apart.
_SHORTEST_SHARE = 1e-12
_MOST_DIGITS = 15
_MILLISECONDS_A_DAY = 86_400_000
# The dates that every release of pandas and xarray can hold.
_FIRST_DATE, _LAST_DATE = datetime(1678, 1, 1), datetime(2262, 1, 1)


def end_time(setting: Setting, until: object) -> float:
    """`until`, which must come after the start."""
    start = setting.start
    if not start:
        return inputs.positive(until, "`until`")
    end = inputs.number(until, "`until`")
    if end <= start:
        hint = f"; to run for that long, give {start + end:.15g}" * (end > 0 and start + end > start)
        raise InputError(
            f"`until` is the time at which the run ends, so it must be after the start at t = {start:.15g}, "
            f"not {end:.15g}{hint}"
        )
    if end - start < _SHORTEST_SHARE * abs(start):
        raise InputError(f"a run from t = {start:.15g} to {end:.17g} is lost in round-off; count time from nearer by")
    return end


def digits_for(setting: Setting, t: float, digits: int = 6) -> int:
    """How many digits of `t` show so many of the time since the start."""
    if not setting.start or not t or not math.isfinite(t):
        return digits
    shared = math.log10(abs(t) / abs(t - setting.start)) if t != setting.start else _MOST_DIGITS
    return min(digits + max(0, round(shared)), _MOST_DIGITS)


def moment(setting: Setting, t: float, digits: int = 6) -> str:
    """A time of a run, for a message."""
    return f"{t:.{digits_for(setting, t, digits)}g}"


def dates_at(setting: Setting, t: Array) -> NDArray[np.datetime64] | None:
    """On the clocks of the epoch's zone. None if the model has no calendar, or these times lie beyond it."""
    epoch, unit = setting.system.epoch, setting.system.time_unit
    if epoch is None:
        return None
    from stoichc.language.tables import in_time_unit

    try:
        days = np.asarray(t, float) / in_time_unit(np.array([1000 * _MILLISECONDS_A_DAY]), unit)[0]
    except InputError:  # the unit is no known length of time
        return None
    epoch = epoch.replace(tzinfo=None)
    if not ((_FIRST_DATE - epoch).days < days.min() and days.max() < (_LAST_DATE - epoch).days):
        return None
    since = np.round(days * _MILLISECONDS_A_DAY).astype("timedelta64[ms]")
    return (np.datetime64(epoch, "ms") + since).astype("datetime64[ns]")


def date_text(setting: Setting, t: float) -> str:
    """As short as it can be written; "" if the time has no date."""
    dates = dates_at(setting, np.array([t]))
    return "" if dates is None else str(dates[0].astype("datetime64[s]")).removesuffix(":00").removesuffix("T00:00")
