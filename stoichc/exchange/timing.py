"""Finds the events that share an instant, so that they take their turns in another tool as they do in a spec.

SBML compares times exactly, so that 7 * 0.1 is not 0.7. Its tools may also take `time > 5` for the instant of
`time >= 5`, which in a spec comes first.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Event
from stoichc.exchange.formula_values import made_from, values_of
from stoichc.exchange.late_start import is_past, reach, wait_for

# Times are rounded down to this many digits of the run's length, with room for round-off in the last of them.
_DIGITS, ROOM = 11, 0.01
_MOST_INSTANTS = 10_000


class Timing:
    """`order` lists the events' numbers by their turn within an instant in SBML, which has the `notices`.

    Times are counted from the start, and an event that is past by then has no turn.
    """

    def __init__(self, setting: Setting, until: float) -> None:
        self._setting, self._graph, self._length = setting, setting.system.graph, until - setting.start
        self._scale = 10.0 ** min(_DIGITS - math.ceil(math.log10(reach(setting, until))), 300)
        events = setting.system.events
        to_come = [number for number, event in enumerate(events) if not is_past(setting, event)]
        self._timed = {number: events[number] for number in to_come if events[number].condition is None}
        self._times = instants = {number: self._instants(event) for number, event in self._timed.items()}
        late, self.notices = set[int](), list[str]()
        for number, event in enumerate(events):
            overtaking = [times for other, times in instants.items() if other > number]
            if event.condition is not None and overtaking and self._turns(event.condition, overtaking, lead=0):
                late.add(number)
                if "state" in (self._graph.ops[node] for node in self._graph.below([event.condition])):
                    self.notices.append(
                        f"the condition on line {event.line} can turn true just after a timed event, which SBML's "
                        "tools do not tell apart. So its event always fires last of those that share its instant"
                    )
        self.order = sorted(to_come, key=late.__contains__)
        self.notices = list(dict.fromkeys(self.notices))

    def rounded(self, event: Event, due: str) -> str:
        """The formula `due` for an event's time, rid of any round-off that could part it from another instant."""
        assert event.first is not None
        first = wait_for(self._setting, event)
        if event.period is None:
            needed = len(self._timed) > 1 and 0 < abs(self._round(first) - first) < 1e-6 * first
            needed |= bool(self._setting.start) and self._round(first) != first
        else:
            fixed = all(self._graph.ops[node] == "const" for node in (event.first, event.period))
            needed = not fixed or any(x % 2**-6 or self._round(x) != x for x in (first, self._value(event.period)))
        return f"floor(({due}) * {self._scale:g} + {ROOM}) / {self._scale:g}" if needed else due

    def out_of_turn(self) -> list[int]:
        """The lines of the conditions that can lose their turn where each timed event has its own instant."""
        lines = []
        ticks = {number: np.round(times[times > 0] * self._scale) for number, times in self._times.items()}
        for number, event in enumerate(self._setting.system.events):
            if event.condition is None:
                continue
            watched = self._states_in([event.condition])
            # One timed event sets it off, and another of that instant should come in between.
            jumps_in = any(
                np.isin(ticks[first], ticks[second]).any()
                for first, second in itertools.combinations((other for other in ticks if other < number), 2)
                if not watched.isdisjoint(self._timed[first].changes) and self._clash(event, self._timed[second])
            )
            later = [times[times > 0] for other, times in self._times.items() if other > number]
            if jumps_in or (later and self._turns(event.condition, later, lead=1)):
                lines.append(event.line)
        return list(dict.fromkeys(lines))

    def _states_in(self, roots: Iterable[int]) -> set[int]:
        return {self._graph.data[node] for node in self._graph.below(roots) if self._graph.ops[node] == "state"}

    def _clash(self, one: Event, other: Event) -> bool:
        """Whether either sets a state that the other's assignments use or set."""
        pairs = (one, other), (other, one)
        return any(a.changes.keys() & {*b.changes, *self._states_in(b.changes.values())} for a, b in pairs)

    def _round(self, time: float) -> float:
        return float(np.floor(time * self._scale + ROOM)) / self._scale

    def _value(self, node: int) -> float:
        return float(self._setting.evaluate([node])[0])

    def _instants(self, event: Event) -> Array:
        assert event.first is not None
        first, period = wait_for(self._setting, event), 0.0 if event.period is None else self._value(event.period)
        count = min(max(self._length - first, 0) / period + 2, _MOST_INSTANTS) if period else 1
        return first + period * np.arange(int(count), dtype=float)

    def _turns(self, condition: int, instants: list[Array], lead: int) -> bool:
        """Whether a comparison of time alone changes from `lead` moments before an instant to the moment after it."""
        graph, t = self._graph, self._setting.start + np.concatenate(instants)
        nodes = graph.below([condition])
        by_state = made_from(graph, nodes, lambda node: graph.ops[node] == "state")
        tests = [node for node in nodes if graph.ops[node] in ("lt", "le") and node not in by_state]
        moment = 0.1 / self._scale
        at, after = (values_of(self._setting, tests, when, {}) for when in (t - lead * moment, t + moment))
        return any((at[node] != after[node]).any() for node in tests)
