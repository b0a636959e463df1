"""Plain C99 with a header, in the spec's own names, for any solver."""

import math
import textwrap

from stoichc.analysis.setting import Setting
from stoichc.compiler.c_parts import definition
from stoichc.compiler.notation import ATOM, Text
from stoichc.exchange.c import events as c_events
from stoichc.exchange.cautions import cautions_for
from stoichc.exchange.dialect import C_LOGIC, Dialect, Translation, plain_word
from stoichc.exchange.listing import Entry, Export, comment_lines, listing_of, refuse
from stoichc.exchange.pulses import Pulses, find_pulses

_C = Dialect(
    {
        **C_LOGIC,
        "truth": "({} ? 1.0 : 0.0)",
        "test": "({} != 0.0)",
        "if": "({} ? {} : {})",
        "pow": "pow({}, {})",
        "abs": "fabs({})",
        "min": "fmin({}, {})",
        "max": "fmax({}, {})",
    },
    "auto break case char const continue default do double else enum extern float for goto if inline int long register "
    "restrict return short signed sizeof static struct switch typedef union unsigned void volatile while asm typeof "
    "bool true false alignas alignof constexpr nullptr static_assert thread_local typeof_unqual defined "
    "exp log log10 sqrt sin cos tan tanh floor pow fabs fmin fmax t y p out interpolate HUGE_VAL",
)
_ARGUMENTS = "(double t, const double *y, const double *p, double *out)"
_INTERPOLATE = """\
static double interpolate(const double (*rows)[2], int count, double t)
{
    int i = 1;
    if (t <= rows[0][0] || t >= rows[count - 1][0])
        return rows[t <= rows[0][0] ? 0 : count - 1][1];
    while (rows[i][0] < t)
        i++;
    return rows[i - 1][1] + (rows[i][1] - rows[i - 1][1]) * (t - rows[i - 1][0]) / (rows[i][0] - rows[i - 1][0]);
}
"""


class _InC(Translation):
    def number(self, value: float) -> Text:
        return repr(value), ATOM

    def table(self, number: int, time: str) -> str:
        return f"interpolate({self.tables[number]}, {len(self.system.forcings[number].times)}, {time})"


def export(setting: Setting, stem: str, until: float, points: int) -> Export:
    if set(stem) & set('"\\\n'):
        refuse("C", ["a file name with a quote or a backslash"])
    notation, prefix = _InC(setting, _C), plain_word(stem)
    listing = listing_of(setting, notation, until)
    pulses = find_pulses(setting, until)
    notices = cautions_for(setting, until, pulses) + _duties(
        prefix, until - setting.start, pulses, bool(listing.events)
    )
    groups = {"STATES": listing.states, "PARAMETERS": listing.parameters, "VALUES": listing.derived}
    legend = [
        f"{array}[{place}]  {entry.name}  {entry.remark}".rstrip()
        for array, entries in zip(("y", "p", "values"), groups.values(), strict=True)
        for place, entry in enumerate(entries)
    ]
    header = [
        "/*\n" + "".join(f" * {line}\n" for line in (*listing.heading, *comment_lines(notices), *legend)) + " */",
        '#pragma once\n#ifdef __cplusplus\nextern "C" {\n#endif\n',
        f"enum {{ {', '.join(f'{prefix}_{word} = {len(entries)}' for word, entries in groups.items())} }};",
        f"extern const double {prefix}_initial[], {prefix}_parameters[];\n",
        f"/* The time of the initial state. */\nextern const double {prefix}_start;\n",
        f"/* No step this short passes over a pulse. {pulses.scope if pulses else 'This model has none'}. */",
        f"extern const double {prefix}_max_step;\n",
        f"/* out is dy/dt. */\nvoid {prefix}_rhs{_ARGUMENTS};",
        f"/* out is the derived values. */\nvoid {prefix}_values{_ARGUMENTS};\n",
        *c_events.declarations(prefix, listing.events),
        "#ifdef __cplusplus\n}\n#endif",
    ]
    definitions = [
        *(f"const double {entry.name} = y[{place}];" for place, entry in enumerate(listing.states)),
        *(f"const double {entry.name} = p[{place}];" for place, entry in enumerate(listing.parameters)),
        *(f"const double {entry.name} = {entry.formula};" for entry in listing.steps),
    ]
    names = [*notation.names.values(), *(part.name for part in notation.parts)]
    unused = ", ".join(f"(void) {name}" for name in ("t", "p", "out", *names))

    def function(head: str, statements: list[str]) -> str:
        return definition(head, [*definitions, *_wrapped(f"{unused};"), *statements])

    def giving(name: str, results: list[str]) -> str:
        return function(f"void {prefix}_{name}{_ARGUMENTS}", [f"out[{i}] = {text};" for i, text in enumerate(results)])

    step = pulses.safe_step if pulses else math.inf
    source = [
        f'#include "{stem}.h"\n\n#include <math.h>\n',
        f"const double {prefix}_start = {setting.start!r};",
        f"const double {prefix}_max_step = {repr(step) if math.isfinite(step) else 'HUGE_VAL'};\n",
        *c_events.driver(prefix, listing.events),
        "/* The names are the model's, even where they were macros. */",
        *(f"#undef {name}" for name in names),
        f"\nconst double {prefix}_initial[] = {_array(listing.states)};",
        f"const double {prefix}_parameters[] = {_array(listing.parameters)};\n",
        *[_INTERPOLATE] * bool(notation.tables),
        *(
            f"static const double {name}[][2] = {{\n"
            + "".join(f"    {{{t!r}, {value!r}}},\n" for t, value in zip(forcing.times, forcing.values, strict=True))
            + "};\n"
            for name, forcing in zip(notation.tables, setting.system.forcings, strict=True)
        ),
        giving("rhs", [entry.formula for entry in listing.states]),
        giving("values", [entry.name for entry in listing.derived]),
        *(function(head, statements) for head, statements in c_events.formulas(prefix, listing.events)),
    ]
    return Export({".c": "\n".join(source), ".h": "\n".join(header) + "\n"}, notation.names, notices)


def _duties(prefix: str, length: float, pulses: Pulses | None, has_events: bool) -> list[str]:
    """What a solver that only calls the rates would get wrong."""
    duties = [f"{prefix}_rhs leaves out the events: the solver must call {prefix}_fire too"] * has_events
    if pulses and pulses.width < length:
        duties.append(f"keep the solver's steps below {prefix}_max_step, or it can step over a pulse")
    return duties


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 110, break_long_words=False, break_on_hyphens=False)


def _array(entries: list[Entry]) -> str:
    return "{" + "\n    ".join(_wrapped(", ".join(repr(entry.value) for entry in entries) or "0")) + "}"
