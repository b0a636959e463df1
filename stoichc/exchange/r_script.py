"""An R script for deSolve."""

import math
import re
import textwrap
from collections.abc import Iterable

import numpy as np

from stoichc.analysis.setting import Setting
from stoichc.exchange.cautions import cautions_for, harvested_species, jumping_states
from stoichc.exchange.dialect import C_LOGIC, Dialect, Translation
from stoichc.exchange.late_start import latest, reach
from stoichc.exchange.listing import Entry, Export, Listing, comment_lines, harmless, listing_of
from stoichc.exchange.pulses import SAME_INSTANT, Pulses, find_pulses
from stoichc.exchange.trial_run import SHORTEST_STEP, power_of_ten, trial_run

_R = Dialect(
    {**C_LOGIC, "truth": "as.numeric{}", "test": "({} != 0)", "if": "(if {} {} else {})"},
    "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_ NA_character_ "
    "NA_complex_ t time state parms recursive",
)
_SOLVE = 'ode({}, parameters, method = "lsoda", rtol = 1e-10, atol = atol, maxsteps = {}{})'
_ATOL = 1e-12
# R compiles what is inside `with` and never uses that, which takes minutes for a large model.
_LONGEST_COMPILED = 3000
# In a plain list, R would search all the names for each one that it reads, and for each `+` too.
_HASHED = "list2env(as.list(c(state, parms)), hash = TRUE)"
# R is slow, so a pulse that would take more steps than this over the whole run is met by stops instead.
_MOST_SHORT_STEPS, _MOST_STOPS = 10_000, 50_000
# Between two rows. A solver that stalls on a jump uses them all, so a model that can stall gets few.
_MANY_STEPS, _FEW_STEPS, _STEPS_FOR_ONE_OF_OURS = 1_000_000, 20_000, 50


def export(setting: Setting, stem: str, until: float, points: int) -> Export:
    notation = Translation(setting, _R)
    listing = listing_of(setting, notation, until)
    pulses = find_pulses(setting, until)
    trial = trial_run(setting, until, pulses)
    notices = cautions_for(setting, until, pulses) + trial.notices
    steps = _steps(listing, notation)
    slopes = _vector((entry.formula, f"d{entry.name}/dt") for entry in listing.states)
    shown = ", ".join(f"{entry.name} = {entry.name}" for entry in listing.derived)
    atol, most_steps, jumping = _ATOL * np.minimum(trial.sizes, 1), _MANY_STEPS, jumping_states(setting)
    for state in jumping:
        if not trial.relative[state]:
            atol[state] = max(atol[state], 10 * SHORTEST_STEP * latest(setting, until) * trial.speeds[state])
    if jumping or harvested_species(setting, until, pulses):
        most_steps = min(most_steps, _FEW_STEPS + _STEPS_FOR_ONE_OF_OURS * trial.steps)
    lines = [
        *(f"#  {line}" for line in (*listing.heading, *comment_lines(notices))),
        "# source() leaves the run in `out`, and Rscript prints it as CSV.",
        "library(deSolve)\n",
        f"parameters <- {_values(listing.parameters)}\n",
        f"initial <- {_values(listing.states)}\n",
        *(
            f"{name} <- approxfun(\n{_numbers(forcing.times)},\n{_numbers(forcing.values)},\n  rule = 2\n)\n"
            for name, forcing in zip(notation.tables, setting.system.forcings, strict=True)
        ),
        _function("model", [*steps.values(), f"list({slopes}{f', c({shown})' * bool(shown)})"]),
        f"times <- seq({setting.start:.17g}, {until:.17g}, length.out = {points})",
        "# For each state, from its size in this run. Lower it for a state that becomes much smaller.",
        _assignment("atol", map(power_of_ten, atol)),
        *(_pulse_lines(setting, pulses, listing) if pulses else []),
        *(_event_lines(listing, steps) if listing.events else []),
        _run(bool(pulses), bool(listing.events), most_steps),
        "if (sys.nframe() == 0) write.csv(out, stdout(), row.names = FALSE)",
    ]
    return Export({".r": "\n".join(lines) + "\n"}, notation.names, notices)


def _steps(listing: Listing, notation: Translation) -> dict[str, str]:
    """A part of a branch waits until it is used, as it may be NaN elsewhere, and R's `if` stops at that."""
    graph = notation.graph
    branches = (graph.args[node][1:] for node, op in enumerate(graph.ops) if op in ("if", "and", "or"))
    guarded = set(graph.below((arg for args in branches for arg in args), lambda node: graph.ops[node] != "named"))
    lazy = {part.name for part in notation.parts if part.node in guarded}
    forms = dict.fromkeys(lazy, 'delayedAssign("{}", {})')
    return {entry.name: forms.get(entry.name, "{} <- {}").format(entry.name, entry.formula) for entry in listing.steps}


def _function_of(name: str, steps: dict[str, str], result: str) -> str:
    """With only the steps that it needs, as there can be an event for each species or place."""
    needed, pending = set[str](), [result]
    while pending:
        more = (steps.keys() & set(re.findall(r"\w+", pending.pop()))) - needed
        needed |= more
        pending += (steps[word] for word in more)
    return _function(name, [*(line for word, line in steps.items() if word in needed), result])


def _vector(items: Iterable[tuple[str, str]]) -> str:
    rows = list(items)
    lines = [
        f"  {text}{',' * (place < len(rows))}{f'  # {remark}' * bool(remark)}\n"
        for place, (text, remark) in enumerate(rows, 1)
    ]
    return f"c(\n{''.join(lines)})"


def _values(entries: list[Entry]) -> str:
    return _vector((f"{entry.name} = {entry.value!r}", entry.remark) for entry in entries)


def _numbers(values: Iterable[float]) -> str:
    return textwrap.fill(f"c({', '.join(map(repr, values))})", 100, initial_indent="  ", subsequent_indent="    ")


def _function(name: str, lines: list[str]) -> str:
    body = textwrap.indent("\n".join(lines), "  ")
    if len(body) > _LONGEST_COMPILED:
        return f"{name} <- function(t, state, parms) eval(quote({{\n{body}\n}}), {_HASHED})\n"
    return f"{name} <- function(t, state, parms) with(as.list(c(state, parms)), {{\n{body}\n}})\n"


def _assignment(name: str, items: Iterable[str]) -> str:
    return textwrap.fill(f"{name} <- c({', '.join(items)})", 100, subsequent_indent="  ", break_on_hyphens=False)


def _pulse_lines(setting: Setting, pulses: Pulses, listing: Listing) -> list[str]:
    length, slack = pulses.until - setting.start, SAME_INSTANT * reach(setting, pulses.until)
    step = max(pulses.safe_step, float(f"{length / _MOST_SHORT_STEPS:.2g}"))
    stops = pulses.jumps
    if step > pulses.safe_step:
        steep = pulses.rises < 2 * step
        flanks, rises = pulses.flanks[steep], pulses.rises[steep]
        stops = np.union1d(stops, flanks[np.diff(flanks, prepend=-math.inf) > rises / 4])
    if len(stops) > _MOST_STOPS or not pulses.complete:
        stops, step = stops[:_MOST_STOPS], max(pulses.safe_step, length / _MANY_STEPS)
    timing = [entry for entry in listing.parameters if entry.label.name in pulses.parameters]
    changed = "any(parameters[names(timing)] != timing) || " * bool(timing)
    doubt = harmless(pulses.doubt).replace('"', "'").encode("ascii", "replace").decode()
    return [
        "\n# A solver can step over a pulse. So the run stops at each of these times, and takes no longer steps than",
        f"# this; do the same in your own calls of ode(). {pulses.scope}.",
        _assignment("breaks", map(repr, stops.tolist())),
        f"longest_step <- {min(step, length)!r}",
        *[_assignment("timing", (f"{entry.name} = {entry.value!r}" for entry in timing))] * bool(timing),
        f'if ({changed}min(times) < {setting.start!r} || max(times) > {pulses.until + slack!r})\n  warning("{doubt}")',
    ]


def _event_lines(listing: Listing, steps: dict[str, str]) -> list[str]:
    changes, instants = [], []
    for number, event in enumerate(listing.events, 1):
        places, values = ", ".join(str(state + 1) for state in event.changes), ", ".join(event.changes.values())
        changes.append(_function_of(f"event{number}", steps, f"replace(state, c({places}), c({values}))"))
        repeated = f".every({event.first}, {event.period})"
        instants.append(repeated if event.period else event.first or "NULL")
    return [
        "",
        *changes,
        _function_of("holds", steps, f"c({', '.join(event.condition or 'FALSE' for event in listing.events)})"),
        _function_of("schedule", steps, f"list({', '.join(instants)})"),
        f"events <- list({', '.join(f'event{number}' for number in range(1, len(changes) + 1))})",
        _EVERY,
        "instants <- schedule(times[1], initial, parameters)",
        "held <- rep(FALSE, length(events))",
    ]


def _run(has_pulses: bool, has_events: bool, most_steps: int) -> str:
    """deSolve's own events do not mix times with conditions, so the script stops at each and starts again."""
    if not (has_pulses or has_events):
        return f"out <- {_SOLVE.format('initial, times, model', most_steps, '')}"
    options = ["tcrit = to", "hini = min(10 * slack, to - t)", *["hmax = min(longest_step, to - t)"] * has_pulses]
    options += ["rootfunc = function(t, state, parms) holds(t, state, parms) - 0.5"] * has_events
    return _LOOP % {
        "slack": SAME_INSTANT,
        "stops": ", ".join(["times", *["breaks"] * has_pulses, *["unlist(instants)"] * has_events]),
        "fire": _FIRE * has_events,
        "solve": _SOLVE.format("now, c(t, to), between", most_steps, "".join(f",\n    {o}" for o in options)),
    }


_EVERY = """\
.every <- function(first, period) {
  laps <- pmax(0, (range(times) - first) / period)
  first + period * seq(floor(laps[1]), ceiling(laps[2]))
}"""
_FIRE = """\
  due <- sapply(instants, function(at) any(abs(at - t) <= slack))
  for (firing in 0:(length(events) + 1000)) {
    holding <- holds(t, now, parameters)
    held <- held & holding
    first <- which(due | (holding & !held))[1]
    if (is.na(first)) break
    now <- events[[first]](t, now, parameters)
    held[first] <- holding[first]
    due[first] <- FALSE
  }
  if (!is.na(first)) stop("the events set each other off without end at t = ", t)
  instants <- lapply(instants, function(at) at[at > t + slack])
"""
_LOOP = """
slack <- %(slack)g * max(diff(range(times)), 0.1 * abs(times))
stops <- c(%(stops)s)
# A jump at either end of a stretch belongs to the stretch next to it.
between <- function(at, state, parms) model(min(max(at, t + 2 * slack), to - 2 * slack), state, parms)
t <- times[1]
now <- initial
rows <- list()
repeat {
%(fire)s\
  for (row in which(abs(times - t) <= slack))
    rows[[row]] <- c(time = times[row], now, unlist(model(t, now, parameters)[-1]))
  if (t >= max(times) - slack) break
  to <- min(stops[stops > t + slack])
  step <- %(solve)s
  if (attr(step, "istate")[1] < 0 || step[nrow(step), 1] <= t || !all(is.finite(step[, 1 + seq_along(now)]))) {
    warning("the run ends early, as deSolve could not go on from t = ", t)
    break
  }
  t <- step[[nrow(step), 1]]
  now[] <- step[nrow(step), 1 + seq_along(now)]
}
out <- do.call(rbind, rows)"""
