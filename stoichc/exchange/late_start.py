"""A run that does not start at 0: how finely its times can be told, and its events for a tool that does start there."""

import math
from collections.abc import Callable

from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Event

# Times this close, as a share of their size, are one instant, as they are in a run.
_ROUND_OFF = 2e-15
# The finest share of a run that the exports tell apart is 1e-14, and this keeps that above the round-off of t.
_SHARE_OF_LATEST = 0.1


def latest(setting: Setting, until: float) -> float:
    """The size of the run's times."""
    return max(abs(setting.start), abs(until))


def reach(setting: Setting, until: float) -> float:
    """What to take shares of for a small time: the run's length, unless that would be lost in round-off."""
    return max(until - setting.start, _SHARE_OF_LATEST * latest(setting, until))


def since_start(setting: Setting, time: str) -> str:
    """The model's t, where the tool's `time` is 0 at the start."""
    start = setting.start
    return f"({time} {'+' if start > 0 else '-'} {repr(abs(start)).removesuffix('.0')})" if start else time


def _next_firing(setting: Setting, event: Event) -> tuple[int, float]:
    """How many firings are past at the start, and how long after it the next one is: inf if there is none."""
    assert event.first is not None
    start, first = setting.start, float(setting.evaluate([event.first])[0])
    slack = _ROUND_OFF * max(abs(start), abs(first))
    if first >= start - slack:
        return 0, first - start if first > start + slack else 0.0
    if event.period is None:
        return 1, math.inf
    period = float(setting.evaluate([event.period])[0])
    past = math.ceil((start - slack - first) / period)
    wait = first + past * period - start
    return past, wait if wait > slack else 0.0


def wait_for(setting: Setting, event: Event) -> float:
    """The time from the start to a timed event's next firing; inf if it is past."""
    return _next_firing(setting, event)[1]


def is_past(setting: Setting, event: Event) -> bool:
    return event.first is not None and wait_for(setting, event) == math.inf


def wait_formula(setting: Setting, event: Event, text: Callable[[int], str]) -> str:
    """`wait_for`, in the parameters that set it. `text` gives a node's formula."""
    assert event.first is not None
    if not setting.start:
        return text(event.first)
    past, wait = _next_firing(setting, event)
    if not _follows_parameters(setting, event):
        return repr(wait)
    laps = f" + {past} * ({text(event.period)})" if past and event.period is not None else ""
    return f"({text(event.first)}){laps} - ({setting.start!r})"


def _follows_parameters(setting: Setting, event: Event) -> bool:
    return any(setting.system.graph.ops[node] != "const" for node in (event.first, event.period) if node is not None)


def shift_notices(setting: Setting, tool: str, time: str) -> list[str]:
    """For a tool whose `time` starts at 0."""
    if not setting.start:
        return []
    return [
        f"runs start at t = {setting.start:.15g} and {tool}'s at 0, so there `{time}` is the time since the start, "
        f"and the formulas have {since_start(setting, time)} for t"
    ] + [
        f"the times of the event on line {line} that lie before the start are left out, so export again after a change "
        "to its parameters"
        for line in dict.fromkeys(event.line for event in setting.system.events if _follows_parameters(setting, event))
    ]
