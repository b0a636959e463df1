"""How large the states get in stoichc's own run, from which another solver's tolerances are chosen."""

import warnings
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.initial import initial_state
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import relative_for_amounts, simulate
from stoichc.errors import ComputationError, StoichWarning
from stoichc.exchange.formula_values import made_from, rate_nodes, values_of
from stoichc.exchange.pulses import Pulses

_POINTS, _RTOL, _MOST_SHORT_STEPS, _MOST_NUMBERS = 2001, 1e-8, 100_000, 5_000_000
# As shares of its peak: how far a state is followed as it dies away, if its error is relative and if it is not.
_DYING, _CANCELLING = 1e-12, 1e-5
_SMALLEST, _RECOVERY = 1e-100, 10

SHORTEST_STEP = 4e-16
"""As a share of t. A step across a jump is no shorter, and its error must still be within the tolerance."""


class Trial(NamedTuple):
    """A state must be right down to its `size`. Nothing cancels in those that are `relative`.

    `speeds` are each state's steepest slope, and `fastest_growth` is that of a relative one's logarithm.
    """

    sizes: Array
    peaks: Array
    relative: Bools
    speeds: Array
    fastest_growth: float
    steps: int
    notices: list[str]


def trial_run(setting: Setting, until: float, pulses: Pulses | None) -> Trial:
    length = until - setting.start
    start, width = initial_state(setting)[0], min(pulses.width, length) if pulses else length
    longest = max(width, length / _MOST_SHORT_STEPS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StoichWarning)  # the user has not asked for this run
            run = simulate(setting, until, _POINTS, start, _RTOL, None, "auto", longest)
        rows, steps, notices = np.vstack([start, run.y]), max(0, int(run.stats["steps"]) - int(length / longest)), []
    except ComputationError as error:
        cause = str(error).splitlines()[0].rstrip(".:")
        rows, steps = start[None], 0
        notices = [f"the tolerances are set from the initial state alone, as stoichc's own run failed: {cause}"]
    amounts = (relative_for_amounts(setting, start, np.ones(len(start))) < 1) & (start != 0)
    relative = amounts | np.array([state.per_capita for state in setting.system.states])
    peaks = np.abs(rows).max(axis=0)
    sizes = np.array([_size(*pair) for pair in zip(rows.T, relative, strict=True)])
    slopes = _steepest(setting, rows, until, pulses)
    if width < longest:  # then this run may itself have passed over a pulse
        sizes[~relative] = np.maximum(sizes, width * slopes)[~relative]
        peaks = np.maximum(peaks, sizes)
    # A state that stays at 0 here may not with other parameters.
    sizes[peaks == 0] = peaks.max() or 1.0
    sizes = np.maximum(sizes, _SMALLEST)
    # Where time enters a rate, what happens between two rows may have taken one pulse only.
    graph, spacing = setting.system.graph, length / (_POINTS - 1)
    timed = made_from(graph, range(len(graph.ops)), lambda node: graph.ops[node] == "time")
    moments = np.array([min(width, spacing) if {s.rate, s.supply} & timed else spacing for s in setting.system.states])
    logarithms = np.log(np.maximum(np.abs(rows), sizes))
    growth = (np.abs(np.diff(logarithms, axis=0)) / moments)[:, relative].max(initial=0)
    return Trial(sizes, peaks, relative, slopes, float(growth), steps, notices)


def _steepest(setting: Setting, rows: Array, until: float, pulses: Pulses | None) -> Array:
    """Each state's largest slope, at the rows and within the pulses, which the rows can miss."""
    states, times = setting.system.states, np.linspace(setting.start, until, len(rows))
    t = times[:: 1 + len(rows) * len(setting.system.graph.ops) // _MOST_NUMBERS]
    t = np.concatenate([t, pulses.moments]) if pulses else t
    y = {index: np.interp(t, times, column) for index, column in enumerate(rows.T)}
    values = values_of(setting, rate_nodes(setting.system), t, y)
    with np.errstate(all="ignore"):
        slopes = [
            values[s.rate] * (y[i] if s.kind == "species" else 1) + (0 if s.supply is None else values[s.supply])
            for i, s in enumerate(states)
        ]
    return np.array([np.nan_to_num(np.abs(slope), posinf=0).max() for slope in slopes])


def _size(values: Array, relative: bool) -> float:
    heights = np.abs(values[values != 0])
    if not len(heights):
        return 0.0
    if not relative:
        keeps_its_sign = (values > 0).all() or (values < 0).all()
        return float(max(heights.min(), _CANCELLING * heights.max()) if keeps_its_sign else heights.max())
    recovers = np.maximum.accumulate(heights[::-1])[::-1] / _RECOVERY > heights
    return float(heights[recovers].min(initial=max(heights.min(), _DYING * heights.max())))


def power_of_ten(value: float) -> str:
    """The one at or below `value`."""
    return f"1e{int(np.floor(np.log10(value) + 1e-9))}"
