"""`show`: the equations that the compiler derived."""

from stoichc.analysis.setting import Setting
from stoichc.compiler.notation import Notation
from stoichc.compiler.system import Event
from stoichc.errors import printable, unknown
from stoichc.numerals import numeral
from stoichc.output import terminal
from stoichc.output.latex import Latex, symbol

FORMATS = ("text", "latex", "c")


def show(setting: Setting, format: str) -> str:
    if format not in FORMATS:
        raise unknown("format", str(format), FORMATS)
    return {"text": _text, "latex": _latex, "c": _c}[format](setting)


def latex_equations(setting: Setting) -> list[tuple[str, str]]:
    """Left and right sides: the states' equations, then the derived values."""
    system, notation = setting.system, Latex(setting.system)
    return [
        *((rf"\frac{{d{symbol(s.label.name)}}}{{dt}}", notation.slope(s)) for s in system.states),
        *((symbol(v.label.name), notation.definition(v.node)) for v in system.values),
    ]


def _latex(setting: Setting) -> str:
    rows = " \\\\\n".join(f"  {left} &= {right}" for left, right in latex_equations(setting))
    return f"\\begin{{align*}}\n{rows}\n\\end{{align*}}"


def _text(setting: Setting) -> str:
    system, notation = setting.system, Notation(setting.system)

    def block(sides: list[tuple[str, str]]) -> list[str]:
        width = max((len(left) for left, _ in sides), default=0)
        return [terminal.wrap_formula(f"  {left:{width}} = ", right) for left, right in sides]

    slopes = [(f"d/dt {notation.name(state.label.name)}", notation.slope(state)) for state in system.states]
    values = [(notation.name(v.label.name), notation.definition(v.node)) for v in system.values]
    parameters = [
        [label.name, numeral(setting.params[label.name]), label.unit, label.description]
        for label in setting.names.parameters.labels
    ]
    return terminal.sections(
        terminal.heading(setting),
        ["Equations", *block(slopes)],
        ["where", *block(values)] if values else [],
        *(_event(notation, event) for event in system.events),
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


def _c(setting: Setting) -> str:
    """The code that is compiled, under a legend. The legend is for the reader; no compiler is given it."""
    lines = [
        f" *   {array}[{place}]  {printable(name).replace('*', '_').replace('?', '_')}"
        for array, names in zip(("given", "y", "out"), setting.names, strict=True)
        for place, name in enumerate(names.all)
    ]
    return "\n".join(["/* Legend", *lines, " */", setting.code.c_source.rstrip()])
