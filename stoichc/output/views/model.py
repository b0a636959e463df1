"""A model at the prompt."""

from collections.abc import Sequence

from stoichc.analysis.inputs import Names
from stoichc.analysis.setting import Setting
from stoichc.errors import listing
from stoichc.output import terminal
from stoichc.output.axis import space_axis
from stoichc.output.selection import FEW


def _in_brief(names: Names) -> Sequence[str]:
    """In space, the names in one place. Of many, the families with their sizes."""
    own = list(dict.fromkeys(label.unplaced for label in names.labels))
    if len(own) <= FEW:
        return own
    families: dict[str, list[str]] = {}
    for name in own:
        families.setdefault(name.partition("[")[0], []).append(name)
    return [f"{family} ({len(one):,})" if len(one) > 1 else one[0] for family, one in families.items()]


def text(setting: Setting) -> str:
    names, axis = setting.names, space_axis(setting)
    groups = {
        "states": _in_brief(names.states),
        "derived": _in_brief(names.values),
        "parameters": list(names.parameters.families),
        "scenarios": list(setting.system.scenarios),
    }
    rows = [[noun, listing(group, most=FEW).replace(" and ", ", ")] for noun, group in groups.items() if group]
    rows += [["places", f"{axis.extent}; {len(names.states.all):,} states in all"]] if axis else []
    return "\n".join([*terminal.heading(setting), *terminal.table(None, rows, "<")])
