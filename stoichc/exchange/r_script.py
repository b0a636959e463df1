"""An R script for deSolve."""

import textwrap
from collections.abc import Iterable

from stoichc.analysis.setting import Setting
from stoichc.exchange.dialect import Dialect, Translation
from stoichc.exchange.listing import Entry, Export, listing_of

_R = Dialect(
    {
        "lt": "({} < {})",
        "le": "({} <= {})",
        "and": "({} && {})",
        "or": "({} || {})",
        "not": "(!{})",
        "truth": "as.numeric{}",
        "test": "({} != 0)",
        "if": "(if {} {} else {})",
    },
    "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_ NA_character_ "
    "NA_complex_ t time state parms recursive",
)
_SOLVE = 'ode({}, model, parameters, method = "lsoda", rtol = 1e-10, atol = 1e-12, maxsteps = 1e6{})'


def export(setting: Setting, stem: str, until: float, points: int) -> Export:
    notation = Translation(setting, _R)
    listing = listing_of(setting, notation)
    derived = [f"{entry.name} <- {entry.formula}" for entry in listing.derived]
    slopes = _vector((entry.formula, f"d{entry.name}/dt") for entry in listing.states)
    shown = ", ".join(f"{entry.name} = {entry.name}" for entry in listing.derived)
    lines = [
        *(f"#  {line}" for line in listing.heading),
        "# source() leaves the run in `out`, and Rscript prints it as CSV.",
        "library(deSolve)\n",
        f"parameters <- {_values(listing.parameters)}\n",
        f"initial <- {_values(listing.states)}\n",
        *(
            f"{name} <- approxfun(\n{_numbers(forcing.times)},\n{_numbers(forcing.values)},\n  rule = 2\n)\n"
            for name, forcing in zip(notation.tables, setting.system.forcings, strict=True)
        ),
        _function("model", [*derived, f"list({slopes}{f', c({shown})' * bool(shown)})"]),
        f"times <- seq(0, {until:.17g}, length.out = {points})",
        *(
            _with_events(setting, notation, derived)
            if setting.system.events
            else [f"out <- {_SOLVE.format('initial, times', '')}"]
        ),
        "if (sys.nframe() == 0) write.csv(out, stdout(), row.names = FALSE)",
    ]
    return Export({".r": "\n".join(lines) + "\n"}, notation.names)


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
    return f"{name} <- function(t, state, parms) with(as.list(c(state, parms)), {{\n{body}\n}})\n"


def _with_events(setting: Setting, notation: Translation, derived: list[str]) -> list[str]:
    """deSolve's own events do not mix times with conditions, so the script stops at each and starts again."""
    events, changes, instants = setting.system.events, [], []
    for number, event in enumerate(events, 1):
        values = ", ".join(notation.formula(node) for node in event.changes.values())
        places = ", ".join(str(state + 1) for state in event.changes)
        changes.append(_function(f"event{number}", [*derived, f"replace(state, c({places}), c({values}))"]))
        first, period = (None if n is None else float(setting.evaluate([n])[0]) for n in (event.first, event.period))
        repeated = f"seq({first!r}, max({first!r}, times), by = {period!r})"
        instants.append("NULL" if first is None else repr(first) if period is None else repeated)
    tests = ", ".join("FALSE" if event.condition is None else notation.condition(event.condition) for event in events)
    turning = ",\n    rootfunc = function(t, state, parms) holds(t, state, parms) - 0.5"
    return [
        "",
        *changes,
        _function("holds", [*derived, f"c({tests})"]),
        f"events <- list({', '.join(f'event{number}' for number in range(1, len(events) + 1))})",
        f"instants <- list({', '.join(instants)})",
        _EVENT_LOOP % _SOLVE.format("now, c(t, min(stops[stops > t + slack]))", turning),
    ]


_EVENT_LOOP = """\
slack <- 1e-12 * max(times)
stops <- c(times, unlist(instants))
t <- 0
now <- initial
held <- rep(FALSE, length(events))
out <- NULL
repeat {
  due <- sapply(instants, function(at) any(abs(at - t) <= slack))
  repeat {
    holding <- holds(t, now, parameters)
    due <- due | (holding & !held)
    held <- holding
    if (!any(due)) break
    now <- events[[which.max(due)]](t, now, parameters)
    due[which.max(due)] <- FALSE
  }
  if (any(abs(times - t) <= slack)) out <- rbind(out, c(time = t, now, unlist(model(t, now, parameters)[-1])))
  if (t >= max(times) - slack) break
  step <- %s
  stopifnot(step[nrow(step), 1] > t)
  t <- step[[nrow(step), 1]]
  now[] <- step[nrow(step), 1 + seq_along(now)]
}"""
