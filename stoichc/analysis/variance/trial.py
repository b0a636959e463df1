"""A few of the runs done again, to see how much of a value's spread is the runs' own error, or a cycle's phase."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.pointwise import values_at
from stoichc.analysis.sweeps import FinalStates

Sweeper = Callable[..., FinalStates]
"""Runs these points, with the options of the whole job but for those that it is given."""

# They are at most this share of the samples too, so that they add little to a dear job.
_MOST_RUNS, _FEWEST_RUNS, _SAMPLES_TO_A_RUN = 128, 16, 8
_TIGHTER, _TIGHTEST = 0.01, 1e-13
_LATE_SHARE = 0.25
_ROUND_OFF = 1e-15
# A value swings if it goes beyond both ends of the late stretch, on either side, by this share of its range there.
_OVERSHOOT = 1e-3


def measured(ends: FinalStates, name: str) -> Array:
    """A value at the end of each run, or its mean over the window; NaN where the run failed or it is not finite."""
    values = ends.mean[name] if ends.window else ends[name]
    return np.where((ends.status == 0) & np.isfinite(values), values, np.nan)


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else 0.0


class Trial:
    def __init__(self, sweep: Sweeper, points: Mapping[str, Array], ends: FinalStates, rtol: float, atol: Any) -> None:
        count, self._ends = ends.shape[0], ends
        self._runs = np.arange(int(np.clip(count // _SAMPLES_TO_A_RUN, _FEWEST_RUNS, _MOST_RUNS))) * ends.shape[1]
        few = {name: values.flat[self._runs] for name, values in points.items()}
        factor = _TIGHTER if _TIGHTER * rtol >= _TIGHTEST else 1 / np.sqrt(_TIGHTER)
        self._again = sweep(few, rtol=factor * rtol, atol=None if atol is None else factor * np.asarray(atol))
        late = _LATE_SHARE * (ends.until - ends.setting.start)
        self._late = (
            None if ends.window else (sweep(few, until=ends.until - late), sweep(few, until=ends.until, window=late))
        )

    def tolerance(self, name: str, size: float) -> float:
        """The error that a value of this size is allowed. A derived one has the round-off of its terms too."""
        ends, names = self._ends, self._ends.setting.names
        if name in names.states.index:
            return ends.accuracy.rtol * abs(size) + float(ends.accuracy.atol[names.states.index[name]])
        terms = np.nan_to_num(self._terms[names.values.index[name]], posinf=0)
        return ends.accuracy.rtol * abs(size) + _ROUND_OFF * float(terms)

    @cached_property
    def _terms(self) -> Array:
        """Their size in each derived value, at the end of one run that finished."""
        ends, run = self._ends, int(self._ends.status.argmin())
        constants = ends.setting.prepare(ends.givens_of(run))
        return values_at(ends.setting, ends.y[run].copy(), None, ends.until, constants).sizes.outputs

    def error_share(self, name: str, spread: float) -> float:
        """Of the value's variance. `spread` is its standard deviation."""
        with np.errstate(over="ignore"):
            gaps = (measured(self._again, name) - measured(self._ends, name)[self._runs]) / spread
        return _mean(np.minimum(np.abs(gaps), 1e100) ** 2) / 2

    def swings(self, name: str, spread: float) -> tuple[float, float]:
        """The share of runs in which a value still swings at the end, and the share of its variance that is phase."""
        if self._late is None:
            return 0.0, 0.0
        before, window = self._late
        with np.errstate(all="ignore"):
            first, last, least, greatest = before[name], window[name], window.minimum[name], window.maximum[name]
            beyond = np.minimum(greatest - np.maximum(first, last), np.minimum(first, last) - least)
            is_swinging = beyond > _OVERSHOOT * (greatest - least)
            phases = np.where(is_swinging, (last - window.mean[name]) / spread, 0.0)[window.status == 0]
            return _mean(is_swinging[window.status == 0] * 1.0), _mean((phases - _mean(phases)) ** 2)
