"""`show`: the equations that the compiler derived."""

from collections.abc import Iterator
from itertools import groupby

from stoichc.analysis.inputs import Names
from stoichc.analysis.setting import Setting
from stoichc.compiler.notation import Notation
from stoichc.compiler.system import Event, Label
from stoichc.errors import printable, unknown
from stoichc.output import terminal
from stoichc.output.equations import written
from stoichc.output.equations.latex import Latex, symbol
from stoichc.output.links import one_place
from stoichc.output.selection import FEW, is_long

FORMATS = ("text", "latex", "c")
_WIDEST_IN_SPACE = 8


def show(setting: Setting, format: str) -> str:
    if format not in FORMATS:
        raise unknown("format", str(format), FORMATS)
    return {"text": _text, "latex": _latex, "c": _c}[format](setting)


def _latex_sides(notation: Latex) -> list[tuple[str, str]]:
    return [
        (rf"\frac{{d{symbol(name)}}}{{dt}}" if is_rate else symbol(name), formula)
        for name, is_rate, formula in written.sides(notation)[0]
    ]


def _latex(setting: Setting) -> str:
    notation = Latex(one_place(setting))
    rows = " \\\\\n".join(f"  {left} &= {right}" for left, right in _latex_sides(notation))
    notes = [f"% {printable(line)}\n" for line in (written.about_space(setting), *written.key(notation)) if line]
    return f"{''.join(notes)}\\begin{{align*}}\n{rows}\n\\end{{align*}}"


def _text(setting: Setting) -> str:
    notation = Notation(one_place(setting))
    sides, more = written.sides(notation)

    def block(of_rates: bool) -> list[str]:
        own = [("d/dt " * of_rates + notation.name(s.name), s.formula) for s in sides if s.is_rate == of_rates]
        width = max((len(left) for left, _ in own), default=0)
        width = min(width, _WIDEST_IN_SPACE) if setting.system.space else width
        return [terminal.wrap_formula(f"  {left:{width}} = ", right) for left, right in own]

    values = block(of_rates=False) + [f"  and {more:,} more of these families"] * bool(more)
    events = []
    for line, group in groupby(notation.system.events, lambda event: event.line):
        own = list(group)
        events += [_event(notation, event) for event in own[: len(own) if len(own) <= FEW else 1]]
        events += [[f"And {len(own) - 1:,} more such events, from line {line}"]] * (len(own) > FEW)
    parameters, key = written.parameter_rows(setting), written.key(notation)
    return terminal.sections(
        terminal.heading(setting),
        ["Equations", *terminal.paragraph(written.about_space(setting), "  "), *block(of_rates=True)],
        ["where", *values] if values else [],
        *events,
        ["Key", *(part for line in key for part in terminal.paragraph(line, "  ", "  "))] if key else [],
        ["Parameters", *terminal.table(None, parameters, "<><<")] if parameters else [],
    )


def _event(notation: Notation, event: Event) -> list[str]:
    if event.condition is not None:
        when = f"When {notation.formula(event.condition)}"
    else:
        every = "" if event.period is None else f", and then every {notation.formula(event.period)}"
        when = f"At {notation.formula(event.first or 0)}{every}"
    names = [notation.name(notation.system.states[state].label.name) for state in event.changes]
    changes = zip(names, map(notation.formula, event.changes.values()), strict=True)
    return [when, *(terminal.wrap_formula(f"  {name} becomes ", formula) for name, formula in changes)]


def _legend(array: str, names: Names) -> Iterator[tuple[str, str]]:
    """The places of a value go together, and so does a long family."""

    def whole(label: Label) -> str:
        return label.family if is_long(names, label.family) and not label.is_placed else label.unplaced

    first = 0
    for name, own in groupby(names.labels, whole):
        count = len(labels := list(own))
        span = f"{name}, from {labels[0].name} to {labels[-1].name}"
        yield (f"{array}[{first}]", labels[0].name) if count == 1 else (f"{array}[{first}..{first + count - 1}]", span)
        first += count


def _c(setting: Setting) -> str:
    """The code that is compiled, under a legend. The legend is for the reader; no compiler is given it."""
    lines = [
        f" *   {where}  {printable(name).replace('*', '_').replace('?', '_')}"
        for array, names in zip(("given", "y", "out"), setting.names, strict=True)
        for where, name in _legend(array, names)
    ]
    return "\n".join(["/* Legend", *lines, " */", setting.code.c_source.rstrip()])
