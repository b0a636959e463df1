"""SBML's events as a spec's.

A spec's event fires at once, from the values of that moment, and only if its condition still holds at its turn.
Where SBML's does otherwise, it becomes two: the first notes in states that it is due, and the second carries it out.
All the first ones are written before the rest, so they see each trigger before another event changes it.
"""

import itertools
from typing import Any, NamedTuple, Protocol

from stoichc.compiler.notation import ATOM, BOTH, COMPARISON, PRODUCT, SUM, Text
from stoichc.errors import InputError
from stoichc.exchange.sbml.formulas import Mathematics, bound, joined, with_math
from stoichc.exchange.sbml.schedule import repetition, unrounded

_TIME_FIRST, _TIME_SECOND = ("geq", "gt", "eq"), ("leq", "lt", "eq")


class SbmlEvent(NamedTuple):
    """Formulas are libSBML's trees. `held` says that the trigger counts as true before the start."""

    name: str
    trigger: Any
    values: dict[str, Any]
    delay: Any
    priority: Any
    held: bool
    persistent: bool
    values_at_trigger: bool


class Reader(Protocol):
    """What the events need to know of the rest of the model."""

    math: Mathematics
    notices: list[str]

    def fresh(self, name: str) -> str: ...
    def formula(self, tree: Any, start: bool = False) -> Text: ...
    def varies(self, name: str) -> bool: ...
    def starts_a_count(self, name: str) -> bool: ...
    def flows(self, name: str) -> bool: ...
    def sources(self, tree: Any) -> set[str]: ...
    def assignments(self, event: str, values: dict[str, Text]) -> dict[str, str]: ...


def live_events(model: Any) -> list[SbmlEvent]:
    """Those that have a trigger and set something. libSBML gives Level 2's the attributes that it implies."""

    def math(part: Any) -> Any:
        return part.getMath() if part and part.isSetMath() else None

    found = []
    for number, event in enumerate(model.getListOfEvents(), 1):
        values = {item.getVariable(): item.getMath() for item in with_math(event.getListOfEventAssignments())}
        if values and math(trigger := event.getTrigger()):
            name, delay = event.getId() or f"event{number}", math(event.getDelay())
            while not event.getId() and model.getEvent(name):
                name += "_"
            if delay and model.getLevel() == 2 and event.isSetTimeUnits():
                raise InputError(f"the delay of the event `{name}` has a unit of its own, and units are not converted")
            kinds = trigger.getInitialValue(), trigger.getPersistent(), event.getUseValuesFromTriggerTime()
            found.append(SbmlEvent(name, math(trigger), values, delay, math(event.getPriority()), *kinds))
    return found


class Events:
    """`lines` are the spec's events, and `memory` declares the states that they need."""

    def __init__(self, reader: Reader, events: list[SbmlEvent]) -> None:
        self._reader, self._events = reader, events
        self.memory: list[str] = []
        self._watching: list[str] = []
        self._reads = {e.name: set().union(*map(reader.sources, e.values.values())) for e in events}
        self._watches = {event.name: reader.sources(event.trigger) for event in events}
        ranked = [event for event in events if event.priority]
        # Priorities that are plain numbers settle the order of the lines. Others are compared as the run goes.
        compared = ranked if any(self._number(event.priority) is None for event in ranked) else []
        ordered = events if compared else sorted(events, key=lambda event: -(self._number(event.priority) or 0))
        self._note_open_orders(bool(compared))
        staged = {e.name: self._staged(e) for e in ordered if self._needs_stages(e) or (compared and e.priority)}
        acting = []
        for event in ordered:
            if event.name not in staged:
                acting.append(self._line(event, self._head(event), reader.assignments(event.name, self._values(event))))
                continue
            ready, changes = staged[event.name]
            for rival in compared if event.priority else ():
                if rival is not event:
                    theirs, ours = (bound(reader.formula(one.priority), SUM) for one in (rival, event))
                    ready += f" and not ({staged[rival.name][0]} and {theirs} > {ours})"
            acting.append(self._line(event, f"when {ready}", changes))
        self.lines = self._watching + acting

    def _number(self, tree: Any) -> float | None:
        """The value of a formula that is a number, with or without a sign."""
        if tree and self._reader.math.kind(tree) == "minus" and tree.getNumChildren() == 1:
            size = self._number(tree.getChild(0))
            return None if size is None else -size
        return float(tree.getValue()) if tree and tree.isNumber() else None

    def _values(self, event: SbmlEvent) -> dict[str, Text]:
        return {name: self._reader.formula(tree) for name, tree in event.values.items()}

    def _line(self, event: SbmlEvent, head: str, changes: dict[str, str], remark: str = "") -> str:
        body = "; ".join(f"{name} = {text}" for name, text in changes.items())
        return f"event {head} {{ {body} }}  # {event.name}{remark}"

    def _remember(self, event: SbmlEvent, what: str, first: str = "0") -> str:
        name = self._reader.fresh(f"{event.name}_{what}")
        self.memory += [f"state {name} = {first}", f"d/dt {name} = 0"]
        return name

    # When an event is triggered.

    def _date(self, event: SbmlEvent) -> Any:
        """The constant that time has to reach, if that is all that the trigger asks."""
        reader, trigger = self._reader, event.trigger
        if trigger.getNumChildren() == 2:
            for place, relations in enumerate((_TIME_FIRST, _TIME_SECOND)):
                date = unrounded(reader.math, trigger.getChild(1 - place))
                if reader.math.kind(trigger) in relations and reader.math.kind(trigger.getChild(place)) == "time":
                    return date if all(name and not reader.varies(name) for name in reader.sources(date)) else None
        return None

    def _schedule(self, event: SbmlEvent) -> str | None:
        """`at ...` or `every ...`, if the trigger is no more than that. `time > 5` is not: it comes just after 5."""
        reader, date, kind = self._reader, self._date(event), self._reader.math.kind(event.trigger)
        if kind in ("gt", "lt") or not event.persistent:
            return None
        if (self._number(date) or 0) > 0:
            return f"at {reader.formula(date)[0]}"
        if event.held or kind != "geq" or reader.math.kind(event.trigger.getChild(0)) != "time":
            return None
        if date:
            return "at 0" if self._number(date) is not None else f"at max({reader.formula(date)[0]}, 0)"
        repeats = None if event.delay else repetition(reader.math, event.trigger.getChild(1), event.values)
        if not repeats or not reader.starts_a_count(repeats.counter) or repeats.counter in self._set_by_others(event):
            return None
        sources = (name for tree in (*repeats.terms, *repeats.factors) for name in reader.sources(tree))
        if not all(name and not reader.varies(name) for name in sources):
            return None
        first = joined("+", SUM, map(reader.formula, repeats.terms))[0]
        return f"every {joined('*', PRODUCT, map(reader.formula, repeats.factors))[0]} from {first}"

    def _holds(self, event: SbmlEvent, start: bool = False) -> Text:
        reader, date = self._reader, self._date(event)
        if date and reader.math.kind(event.trigger) == "eq":  # an instant is met by passing it
            when = bound(reader.formula(date, start), SUM)
            return (f"{when} == 0", COMPARISON) if start else (f"time() >= {when} and {when} >= 0", BOTH)
        return reader.formula(event.trigger, start)

    def _head(self, event: SbmlEvent) -> str:
        date = self._date(event)
        if schedule := self._schedule(event):
            return schedule
        if (self._number(date) or 0) > 0:
            return f"when {self._holds(event)[0]}"
        if not date:
            self._note_equality(event)
        holds = self._holds(event)
        if not event.held:
            return f"when {holds[0]}"
        armed = self._remember(event, "armed", f"if {bound(self._holds(event, start=True), BOTH)} then 0 else 1")
        remark = ": a trigger that holds at the start must fail before it counts"
        self._watching.append(self._line(event, f"when not {bound(holds, ATOM)}", {armed: "1"}, remark))
        return f"when {joined('and', BOTH, [(f'{armed} > 0', COMPARISON), holds])[0]}"

    def _note_equality(self, event: SbmlEvent) -> None:
        reader = self._reader
        tests = (tree for tree in reader.math.within(event.trigger) if reader.math.kind(tree) == "eq")
        if any(reader.flows(name) for tree in tests for name in reader.sources(tree)):
            reader.notices.append(
                f"the trigger of `{event.name}` tests a changing value with `==`, which a run can miss if it is "
                "true for an instant only"
            )

    # What happens between the trigger and the assignments.

    def _set_by_others(self, event: SbmlEvent) -> set[str]:
        return {name for other in self._events if other is not event for name in other.values}

    def _needs_stages(self, event: SbmlEvent) -> bool:
        disturbed = self._set_by_others(event)
        return bool(
            event.delay
            or (event.persistent and disturbed & self._watches[event.name])
            or (event.values_at_trigger and disturbed & self._reads[event.name])
        )

    def _staged(self, event: SbmlEvent) -> tuple[str, dict[str, str]]:
        """Writes the event that takes note. Gives the condition and the changes of the one that acts."""
        reader, values = self._reader, self._values(event)
        due = self._remember(event, "due")
        ready, noted, remark = f"{due} > 0", {due: "1"}, " is triggered"
        if not event.persistent:
            holds = reader.formula(event.trigger) if event.delay else self._holds(event)
            lapsed = f"when {due} > 0 and not {bound(holds, ATOM)}"
            self._watching.append(self._line(event, lapsed, {due: "0"}, " is called off"))
        elif not self._date(event):
            noted[due] = f"if {due} > 0 then {reader.math.defined('undefined')}() else 1"
            remark += "; the run stops here if it is still waiting from before"
            if event.delay:
                reader.notices.append(
                    f"a spec can hold one delayed firing of `{event.name}` at a time: a run stops with an error if "
                    "it is triggered again while it waits"
                )
        if event.delay:
            if (self._number(event.delay) or 0) < 0:
                raise InputError(f"the event `{event.name}` has a delay below 0")
            when, delay = self._remember(event, "time"), reader.formula(event.delay)
            noted[when] = f"time() + {bound(delay, SUM)}"
            ready += f" and time() >= {when}"
        for name, tree in event.values.items():
            if event.values_at_trigger and any(not source or reader.varies(source) for source in reader.sources(tree)):
                kept = self._remember(event, name)
                noted[kept], values[name] = values[name][0], (kept, ATOM)
        head = self._head(event)
        self._watching.append(self._line(event, head, noted, remark))
        return ready, reader.assignments(event.name, values) | {due: "0"}

    def _note_open_orders(self, compared: bool) -> None:
        """SBML draws lots between events of equal priority, which matters where one sets what the other uses."""
        for one, other in itertools.combinations((event for event in self._events if event.priority), 2):
            same = self._reader.formula(one.priority) == self._reader.formula(other.priority)
            clash = any(
                {*a.values} & {*b.values, *self._reads[b.name], *self._watches[b.name]}
                for a, b in ((one, other), (other, one))
            )
            if clash and (same or compared):
                self._reader.notices.append(
                    f"events of one instant and equal priority, as `{one.name}` and `{other.name}` may be, fire in "
                    "the order of the file; SBML would take them in a random order"
                )
                return
