"""What a model does in time: whether its tables and events fit a run, and when it repeats itself."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import evaluate
from stoichc.errors import InputError


class Periodicity(NamedTuple):
    """From the time `settled` on, the model repeats with `period`. 0 is for a constant one, None for no period."""

    settled: float
    period: float | None


def check_schedule(setting: Setting, until: float, givens: Array | None = None) -> list[str]:
    """Refuses a run that its tables do not cover, or whose events cannot be. Gives the tables' notices."""
    system = setting.system
    for forcing in system.forcings:
        first, last = forcing.covers
        ways = "add `hold` to the forcing to keep its end values, or `repeat PERIOD` to cycle through it"
        if first > 0:
            raise InputError(f"`{forcing.name}` starts at t = {first:g} in {forcing.file}, but runs start at 0; {ways}")
        if until > last + 1e-12 * abs(last):
            shorter = "end the run by then, " * math.isfinite(until)
            raise InputError(f"the run passes the end of {forcing.file}, at t = {last:g}; {shorter}{ways}")
    for event in system.events:
        if event.first is not None and not np.all(setting.evaluate([event.first], givens)[0] >= 0):
            raise InputError(f"the time of the event on line {event.line} must be 0 or later")
        if event.period is not None and not np.all((period := setting.evaluate([event.period], givens)[0]) > 0):
            raise InputError(f"the period of the event on line {event.line} must be above 0")
        if event.period is not None and math.isfinite(until) and np.any(period * limits.STEPS < until):
            raise InputError(
                f"the event on line {event.line} would fire over {limits.STEPS:,} times; lengthen its period"
            )
    return [forcing.notice for forcing in system.forcings if forcing.notice]


def last_covered(setting: Setting, wanted: float) -> float:
    """`wanted`, or the end of the shortest table if that comes first."""
    return min([wanted, *(forcing.covers[1] for forcing in setting.system.forcings if forcing.covers[1] > 0)])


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
    periods, ends = [], [0.0, *(forcing.times[-1] for forcing in system.forcings)]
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
    settled = float(np.nextafter(settled, np.inf)) * (1 + 1e-9) if settled > 0 else 0.0
    for _ in range(24 if program.timed and period is not None else 0):
        if _repeats(setting, y, settled, period or 0.0):
            return Periodicity(settled, period)
        settled = 2 * settled or period or 1.0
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
    from stoichc.analysis.sparse_jacobian import values_at

    scale = period or since or 1.0
    for step in range(1, 40):
        t = since + scale * (step * 0.6180339887 % 1)
        now, later = (values_at(setting, y, t=when) for when in (t, t + scale * (1 + step**2 if period else 1.7**step)))
        with np.errstate(invalid="ignore"):
            if (
                np.abs(now.values.rates - later.values.rates) > 1e-9 * np.minimum(now.sizes.rates, later.sizes.rates)
            ).any():
                return False
    return True
