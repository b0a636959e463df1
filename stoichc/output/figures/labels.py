"""The words on a figure."""

from collections.abc import Sequence

from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Label
from stoichc.output.selection import Quantity


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics, or hide from a legend."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def plain(text: str) -> str:
    """What `literal` was given."""
    return text.replace(r"\$", "$").removeprefix(" ")


def axis_label(name: str, unit: str = "") -> str:
    return literal(f"{name} ({unit})" if unit else name)


def described(label: Label) -> str:
    return axis_label(
        f"{label.description}, {label.name}" if 0 < len(label.description) < 32 else label.name, label.unit
    )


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
    return literal(str(label.members[0]) if is_plain and alike else label.name)
