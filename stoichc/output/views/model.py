"""A model at the prompt."""

from stoichc.analysis.setting import Setting
from stoichc.errors import listing
from stoichc.output import terminal


def text(setting: Setting) -> str:
    names = setting.names
    groups = {
        "states": names.states.all,
        "derived": names.values.all,
        "parameters": list(names.parameters.families),
        "scenarios": list(setting.system.scenarios),
    }
    rows = [[noun, listing(group, most=24).replace(" and ", ", ")] for noun, group in groups.items() if group]
    return "\n".join([*terminal.heading(setting), *terminal.table(None, rows, "<")])
