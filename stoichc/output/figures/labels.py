"""The words on a figure."""

import re
from collections.abc import Sequence

from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Label
from stoichc.output import terminal, typeset
from stoichc.output.selection import Quantity

_LOWERED = re.compile(r"(?<!\\)\$_\{\\mathregular\{([^{}]*)\}\}\$")
_LONGEST_DESCRIPTION, _LONGEST_LINE = 31, 22


def _escaped(text: str) -> str:
    return text.replace("$", r"\$")


def _shown(text: str) -> str:
    """A legend passes over what starts with an underscore."""
    return f" {text}" if text.startswith("_") else text


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics, or hide from a legend."""
    return _shown(_escaped(text))


def _lowered(subscript: str) -> str:
    return rf"$_{{\mathregular{{{subscript}}}}}$" if re.fullmatch(r"[A-Za-z0-9α-ω,]+", subscript) else f"_{subscript}"


def _symbol(name: str) -> str:
    return _escaped(typeset.name(name)) if "$" in name or "\\" in name else typeset.name(name, _lowered)


def words(text: str) -> str:
    """A name, or a phrase of ours that has names in it, with those typeset. The rest is `literal`."""
    return _shown(typeset.each_name(text, _symbol, _escaped))


def pieces(label: str) -> list[str]:
    """A label for what is not matplotlib: its text on the line and its subscripts, by turns."""
    return [piece.replace(r"\$", "$") for piece in _LOWERED.split(label.removeprefix(" "))]


def plain(label: str) -> str:
    """A label where there can be no subscripts of letters: R_N."""
    return "".join("_" * (number % 2) + piece for number, piece in enumerate(pieces(label)))


def _bracketed(unit: str) -> str:
    return f" ({_escaped(typeset.unit(unit))})" * bool(unit)


def axis_label(name: str, unit: str = "") -> str:
    return words(name) + _bracketed(unit)


def time_label(setting: Setting, epoch: str | None = None) -> str:
    return axis_label(f"time since {epoch}" if epoch else "time", setting.system.time_unit)


def in_two_lines(label: str, if_long: bool = False) -> str:
    """With the unit below the name."""
    return label.replace(" (", "\n(", 1) if not if_long or len(plain(label)) > _LONGEST_LINE else label


def wrapped(text: str, width: int) -> str:
    """`words` in lines."""
    return "\n".join(map(words, terminal.paragraph(text, width=width)))


def per_time(setting: Setting) -> str:
    """The unit of a rate."""
    return f"1/({setting.system.time_unit})" * bool(setting.system.time_unit)


def described(label: Label) -> str:
    has_room = 0 < len(label.description) <= _LONGEST_DESCRIPTION
    return f"{literal(label.description)}, " * has_room + axis_label(label.name, label.unit)


def label_of(setting: Setting, name: str) -> Label:
    for group in setting.names:
        if places := group.find(name):
            label = group.labels[places[0]]
            return label if len(places) == 1 else label._replace(name=label.family)
    return Label(name, name, "", "")


def short_name(label: Label, among: Sequence[Quantity]) -> str:
    """Members with names of their own can do without their family's."""
    is_plain = len(label.members) == 1 and isinstance(label.members[0], str) and len(among) > 1
    alike = len(among) > 2 and all(one.label.family == label.family for one in among)
    return literal(str(label.members[0])) if is_plain and alike else words(label.name)
