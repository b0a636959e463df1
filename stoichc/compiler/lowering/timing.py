"""Lowers what happens in time: where it starts, forcings from tables, and events."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from stoichc.compiler.lowering.indexing import Scope, binders_of, indices_of
from stoichc.compiler.lowering.symbols import Symbols
from stoichc.compiler.lowering.web import Web
from stoichc.compiler.system import Event, Forcing, element_name
from stoichc.errors import InputError
from stoichc.language import syntax
from stoichc.language.declarations import NOUNS
from stoichc.language.diagnostics import Problem, Report, Span
from stoichc.language.series import Calendar, Series
from stoichc.language.tables import moment

_CHANGEABLE = ("species", "detritus", "holds", "dynamic", "open", "state")


def origin(start: syntax.Start | None, calendar: Calendar, report: Report) -> tuple[float, datetime | None]:
    """The time at which runs begin, and the date at which t is 0."""
    epoch = datetime.fromisoformat(calendar.epoch) if calendar.epoch else None
    if start is None:
        return 0.0, epoch
    if isinstance(start.value, syntax.Number):
        return start.value.value or 0.0, epoch
    try:
        written = moment(start.value.text)
    except InputError as error:
        report.error("value", start.value.span, *str(error).split("; ", 1))
        return 0.0, epoch
    return 0.0, epoch or written  # the calendar's is the same date, in the zone of the tables


def forcing(
    symbols: Symbols, declared: syntax.Forcing, series: Sequence[Series], calendar: Calendar
) -> tuple[int, Forcing]:
    """The forcing's node, and its table."""
    graph, name = symbols.graph, declared.head.name.text
    found = next((one for one in series if one.name == name), None)
    if found is None or found.error:
        raise Problem("table", declared.file.span, found.error if found else "")
    times, values, time = np.frombuffer(found.times), np.frombuffer(found.values), graph.node("time")
    covers = (-np.inf, np.inf) if declared.hold or declared.repeat else (float(times[0]), float(times[-1]))
    period = None
    if declared.repeat:
        period = graph.value(symbols.expressions.formula(declared.repeat, {}))
        if period is None or period <= 0 or period < (times[-1] - times[0]) * (1 - 1e-12):
            message = f"the period must be a number, above 0 and no shorter than the table's {times[-1] - times[0]:g}"
            raise Problem("table", declared.repeat.span, message)
        if times[0] + period > times[-1] + 1e-9 * period:
            times, values = np.append(times, times[0] + period), np.append(values, values[0])
        start = graph.const(times[0])
        time = graph.add(start, graph.node("mod", (graph.sub(time, start), graph.const(period))))
    notice = ". Also, ".join(filter(None, (calendar.notice * (found is series[0]), found.notice)))
    table = Forcing(
        name,
        declared.file.text,
        tuple(times.tolist()),
        tuple(values.tolist()),
        covers,
        notice,
        declared.hold and not declared.repeat,
        period,
    )
    return graph.node("table", (time,), list(symbols.found.forcings).index(name)), table


def events(web: Web, rates: Mapping[int, int], earliest: float) -> Iterator[Event]:
    """`rates` are the states', which tell a flag from what changes smoothly. None may be before `earliest`."""
    for declared in web.found.events:
        with web.symbols.reporting():
            for scope, conditions in web.indexing.guarded_loop(declared.loop, {}):
                with web.symbols.reporting():
                    yield from _event(web, declared, scope, conditions, rates, earliest)


def _event(
    web: Web,
    declared: syntax.Event,
    scope: Scope,
    conditions: list[syntax.Expr],
    rates: Mapping[int, int],
    earliest: float,
) -> Iterator[Event]:
    symbols, graph, word = web.symbols, web.graph, declared.word.text
    line = symbols.report.line_of(declared.word.span)
    if word == "when":
        condition = symbols.expressions.condition(declared.values[0], scope)
        is_local = bool(web.places and web.places.is_local(condition))
        _notice_equalities(web, condition, declared.values[0].span, rates)
        yield Event(line, _changes(web, declared, scope, conditions, is_local), condition=condition)
        return
    changes = _changes(web, declared, scope, conditions, False)
    times = [symbols.fixed(value, scope, "an event's time") for value in declared.values]
    for node, value in zip(times, declared.values, strict=True):
        is_period = word == "every" and value is declared.values[0]
        if (known := graph.value(node)) is not None and (known <= 0 if is_period else known < earliest):
            raise Problem("event", value.span, f"a period must be above 0, and a time {earliest:.15g} or later")
    if word == "every":
        yield Event(line, changes, first=times[-1], period=times[0])
    else:
        yield from (Event(line, changes, first=time) for time in times)


def _notice_equalities(web: Web, condition: int, span: Span, rates: Mapping[int, int]) -> None:
    """What moves smoothly is equal to a value for no time at all, unless it comes to rest at 0."""
    graph = web.graph
    for node in graph.below([condition], lambda node: graph.ops[node] != "not"):
        tests = graph.args[node] if graph.ops[node] == "and" else ()
        if not tests or graph.ops[tests[0]] != "le" or graph.args[tests[0]] != graph.args[tests[1]][::-1]:
            continue
        sides = graph.args[tests[0]]
        smooth = graph.below(sides, lambda node: graph.ops[node] not in ("floor", "lt", "le"))
        moves = (rates.get(graph.data[leaf]) != graph.zero for leaf in smooth if graph.ops[leaf] == "state")
        if any(graph.ops[leaf] == "time" for leaf in smooth) or (graph.zero not in sides and any(moves)):
            message = "this `==` holds only for an instant, which a run steps over, so the event may never fire"
            web.report.notice(span, message, "write `>=` or `<=`; or for a time, `event at` or `event every`")


def _changes(
    web: Web, declared: syntax.Event, outer: Scope, conditions: list[syntax.Expr], is_local: bool
) -> dict[int, int]:
    """New values by state, all from the values before the event. An open pool balances what the species gain."""
    symbols, graph, places = web.symbols, web.graph, web.places
    changes: dict[int, int] = {}
    changed: set[tuple[int, int | None]] = set()
    for line in declared.lines:
        with symbols.reporting():
            _check_target(symbols, line.head.name)
            family = symbols.family(line.head.name.text)
            head, index = symbols.spatial.split(family, line.head, {*outer, *indices_of(line)})
            if index and is_local:
                hint = "name the place in the condition too, as in `A[1] > 5`, or in neither"
                raise Problem("event", index.span, "this event fires in each place by itself, and acts there", hint)
            for scope, undecided in symbols.indexing.guarded_loop(binders_of(line.head, line.loop), outer):
                place = symbols.spatial.number_of(index, scope) if index else None
                for key in [symbols.indexing.element(family, head, scope)] if head.subscripts else family.scopes:
                    state, name = symbols.states[family.name, key], element_name(family.name, key)
                    if (state, place) in changed or (place is None and state in changes):
                        raise Problem("duplicate", line.head.span, f"this event sets `{name}` twice")
                    changed.add((state, place))
                    written = line.value if head.subscripts else symbols.indexing.entry(line.value, family, key)
                    value, kept = symbols.expressions.formula(written, scope), symbols.node((family.name, key))
                    if symbols.found.symbols[family.name].kind == "species":
                        value = graph.node("included", (value,), state)
                    value = symbols.expressions.provided([*conditions, *undecided], scope, value, kept)
                    if places and place is not None:
                        value = places.only_in(place, place, value, changes.get(state, kept))
                    changes[state] = value
    changes |= _holdings_after(web, changes)
    return changes | _pools_after(web, changes)


def _holdings_after(web: Web, changes: Mapping[int, int]) -> dict[int, int]:
    """Detritus keeps its make-up when only its mass is set, as a species keeps its quotas."""
    graph, holdings = web.graph, {}
    for detritus in (one for one in web.biomasses.values() if one.is_detritus and one.state in changes):
        has_mass = graph.node("lt", (graph.zero, detritus.node))
        for amount in (web.amount(detritus, nutrient) for nutrient in detritus.quotas):
            if graph.data[amount] not in changes:
                scaled = graph.div(graph.mul(amount, changes[detritus.state]), detritus.node)
                holdings[graph.data[amount]] = graph.node("if", (has_mass, scaled, amount))
    return holdings


def _pools_after(web: Web, changes: Mapping[int, int]) -> dict[int, int]:
    graph, pools = web.graph, {}

    def after(node: int) -> int:
        return changes.get(graph.data[node], node) if graph.ops[node] == "state" else node

    for nutrient, (_, _, pool, form, _) in web.nutrients.items():
        if pool and form == "open" and web.symbols.states[pool] not in changes:
            holdings = [
                (web.content(one, nutrient), graph.one if one.is_detritus else one.node)
                for one in web.biomasses.values()
                if nutrient in one.quotas
            ]
            gains = [
                graph.sub(graph.mul(after(q), after(x)), graph.mul(q, x))
                for q, x in holdings
                if (after(q), after(x)) != (q, x)
            ]
            if gains:
                pools[web.symbols.states[pool]] = graph.sub(web.symbols.node(pool), *gains)
    return pools


def _check_target(symbols: Symbols, name: syntax.Name) -> None:
    symbol = symbols.found.wanted(name, _CHANGEABLE, f"there is no species or state `{name.text}`")
    if symbol.kind in ("closed", "rest"):
        message = f"`{name.text}` follows from a closed budget, so an event that set it would break that budget"
        raise Problem("budget", name.span, message, "to add or take nutrient, open the budget: `free R = ...`")
    if symbol.kind not in _CHANGEABLE:
        hint = "make it a `state` with `d/dt ... = 0`, or write it as `if t < ... then ... else ...`"
        raise Problem(
            "event", name.span, f"`{name.text}` is {NOUNS[symbol.kind]}, and an event changes only states", hint
        )
