"""Lowers what happens in time: forcings from tables, and events."""

from collections.abc import Iterator, Sequence

import numpy as np

from stoichc.compiler.lowering.ecology import Ecology
from stoichc.compiler.lowering.indexing import entry
from stoichc.compiler.lowering.symbols import Symbols
from stoichc.compiler.system import Event, Forcing, element_name
from stoichc.errors import did_you_mean
from stoichc.language import syntax
from stoichc.language.declarations import NOUNS
from stoichc.language.diagnostics import Problem
from stoichc.language.series import Series

_CHANGEABLE = ("species", "dynamic", "open", "state")


def forcing(symbols: Symbols, declared: syntax.Forcing, series: Sequence[Series]) -> tuple[int, Forcing]:
    """The forcing's node, and its table."""
    graph, name = symbols.graph, declared.head.name.text
    found = next((one for one in series if one.name == name), None)
    if found is None or found.error:
        raise Problem("table", declared.file.span, found.error if found else "")
    times, values, time = np.frombuffer(found.times), np.frombuffer(found.values), graph.node("time")
    covers = (-np.inf, np.inf) if declared.hold or declared.repeat else (float(times[0]), float(times[-1]))
    if declared.repeat:
        period = graph.value(symbols.expressions.formula(declared.repeat, {}))
        if period is None or period <= 0 or period < (times[-1] - times[0]) * (1 - 1e-12):
            message = f"the period must be a number, above 0 and no shorter than the table's {times[-1] - times[0]:g}"
            raise Problem("table", declared.repeat.span, message)
        if times[0] + period > times[-1] + 1e-9 * period:
            times, values = np.append(times, times[0] + period), np.append(values, values[0])
        start = graph.const(times[0])
        time = graph.add(start, graph.node("mod", (graph.sub(time, start), graph.const(period))))
    table = Forcing(name, declared.file.text, tuple(times.tolist()), tuple(values.tolist()), covers, found.notice)
    return graph.node("table", (time,), list(symbols.found.forcings).index(name)), table


def events(ecology: Ecology) -> Iterator[Event]:
    symbols, graph = ecology.symbols, ecology.graph
    for declared in symbols.found.events:
        line, word = symbols.report.line_of(declared.word.span), declared.word.text
        changes = _changes(ecology, declared)
        with symbols.reporting():
            if word == "when":
                yield Event(line, changes, condition=symbols.expressions.condition(declared.values[0]))
                continue
            times = [symbols.fixed(value, {}, "an event's time") for value in declared.values]
            for node, value in zip(times, declared.values, strict=True):
                if (known := graph.value(node)) is not None and (
                    known < 0 or (known == 0 and word == "every" and node is times[0])
                ):
                    raise Problem("event", value.span, "a period must be above 0, and a time 0 or later")
            if word == "every":
                yield Event(line, changes, first=times[-1], period=times[0])
            else:
                yield from (Event(line, changes, first=time) for time in times)


def _changes(ecology: Ecology, declared: syntax.Event) -> dict[int, int]:
    """New values by state, all from the values before the event. An open pool balances what the species gain."""
    symbols, graph = ecology.symbols, ecology.graph
    changes: dict[int, int] = {}
    for line in declared.lines:
        with symbols.reporting():
            _check_target(symbols, line.head.name)
            family = symbols.family(line.head.name.text)
            for scope in symbols.indexing.lines(line.head, line.loop, {}):
                whole = not line.head.subscripts
                for key in family.scopes if whole else [symbols.indexing.element(family, line.head, scope)]:
                    state = symbols.states[family.name, key]
                    if state in changes:
                        raise Problem(
                            "duplicate", line.head.span, f"this event sets `{element_name(family.name, key)}` twice"
                        )
                    value = symbols.expressions.formula(entry(line.value, family, key) if whole else line.value, scope)
                    is_species = symbols.found.symbols[family.name].kind == "species"
                    changes[state] = graph.node("included", (value,), state) if is_species else value

    def after(node: int) -> int:
        return changes.get(graph.data[node], node) if graph.ops[node] == "state" else node

    for element, state in symbols.states.items():
        nutrient = ecology.pools.get(element_name(*element))
        if nutrient and state not in changes:
            holdings = [
                (s.quotas[nutrient], graph.node("state", (), s.state)) for s in ecology.species if nutrient in s.quotas
            ]
            gains = [
                graph.sub(graph.mul(after(q), after(x)), graph.mul(q, x))
                for q, x in holdings
                if (after(q), after(x)) != (q, x)
            ]
            if gains:
                changes[state] = graph.sub(symbols.node(element), *gains)
    return changes


def _check_target(symbols: Symbols, name: syntax.Name) -> None:
    symbol = symbols.found.symbols.get(name.text)
    if symbol is None and name.text in symbols.found.unreadable:
        raise Problem
    if symbol is None:
        states = (other for other, found in symbols.found.symbols.items() if found.kind in _CHANGEABLE)
        raise Problem("name", name.span, f"there is no species or state `{name.text}`", did_you_mean(name.text, states))
    if symbol.kind in ("closed", "rest"):
        message = f"`{name.text}` follows from a closed budget, so an event that set it would break that budget"
        raise Problem("budget", name.span, message, "to add or take nutrient, open the budget: `free R = ...`")
    if symbol.kind not in _CHANGEABLE:
        hint = "make it a `state` with `d/dt ... = 0`, or write it as `if t < ... then ... else ...`"
        raise Problem(
            "event", name.span, f"`{name.text}` is {NOUNS[symbol.kind]}, and an event changes only states", hint
        )
