"""Makes events share an instant, and take their turns, in SBML as they do in a spec.

SBML compares times exactly, so that 7 * 0.1 is not 0.7. Its tools may also take `time > 5` for the instant of
`time >= 5`, which in a spec comes first.
"""

import math

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Event
from stoichc.exchange.formula_values import made_from, values_of

# Times are rounded down to this many digits of the run's length, with room for round-off in the last of them.
_DIGITS, ROOM = 11, 0.01
_MOST_INSTANTS = 10_000


class Timing:
    """`order` lists the events' numbers by their turn within an instant."""

    def __init__(self, setting: Setting, until: float) -> None:
        self._setting, self._graph, self._until = setting, setting.system.graph, until
        self._scale = 10.0 ** min(_DIGITS - math.ceil(math.log10(until)), 300)
        events = setting.system.events
        self._timed = {number: event for number, event in enumerate(events) if event.condition is None}
        instants = {number: self._instants(event) for number, event in self._timed.items()}
        late, self.notices = set[int](), list[str]()
        for number, event in enumerate(events):
            overtaking = [times for other, times in instants.items() if other > number]
            if event.condition is not None and overtaking and self._turns_just_after(event.condition, overtaking):
                late.add(number)
                if "state" in (self._graph.ops[node] for node in self._graph.below([event.condition])):
                    self.notices.append(
                        f"the condition on line {event.line} can turn true just after a timed event, which SBML's "
                        "tools do not tell apart. So its event always fires last of those that share its instant"
                    )
        self.order = sorted(range(len(events)), key=late.__contains__)
        self.notices = list(dict.fromkeys(self.notices))

    def rounded(self, event: Event, due: str) -> str:
        """The formula `due` for an event's time, rid of any round-off that could part it from another instant."""
        assert event.first is not None
        first = self._value(event.first)
        if event.period is None:
            needed = len(self._timed) > 1 and 0 < abs(self._round(first) - first) < 1e-6 * first
        else:
            fixed = all(self._graph.ops[node] == "const" for node in (event.first, event.period))
            needed = not fixed or any(x % 2**-6 or self._round(x) != x for x in (first, self._value(event.period)))
        return f"floor(({due}) * {self._scale:g} + {ROOM}) / {self._scale:g}" if needed else due

    def _round(self, time: float) -> float:
        return float(np.floor(time * self._scale + ROOM)) / self._scale

    def _value(self, node: int) -> float:
        return float(self._setting.evaluate([node])[0])

    def _instants(self, event: Event) -> Array:
        assert event.first is not None
        first, period = self._value(event.first), 0.0 if event.period is None else self._value(event.period)
        count = min(max(self._until - first, 0) / period + 2, _MOST_INSTANTS) if period else 1
        return first + period * np.arange(int(count), dtype=float)

    def _turns_just_after(self, condition: int, instants: list[Array]) -> bool:
        """Whether a comparison of time alone changes between one of the instants and the moment after it."""
        graph, t = self._graph, np.concatenate(instants)
        nodes = graph.below([condition])
        by_state = made_from(graph, nodes, lambda node: graph.ops[node] == "state")
        tests = [node for node in nodes if graph.ops[node] in ("lt", "le") and node not in by_state]
        at, after = (values_of(self._setting, tests, when, {}) for when in (t, t + 0.1 / self._scale))
        return any((at[node] != after[node]).any() for node in tests)
