"""The commands and the scenario that give what the page shows."""

from collections.abc import Mapping

from stoichc.analysis.initial import starting_from
from stoichc.analysis.setting import Setting
from stoichc.explore.choices import Values
from stoichc.output import repeat

_TITLE = "explored"


def _title(values: Values, setting: Setting) -> str:
    """That of the scenario which has these values, once it has been pasted."""
    wanted = setting.overrides, starting_from(setting, values.starts(setting)).starts
    for name in (name for name in setting.system.scenarios if name.startswith(_TITLE)):
        if ((own := Setting(setting.code).with_scenario(name)).overrides, own.starts) == wanted:
            return name
    return repeat.new_scenario(setting, _TITLE)


def _command(verb: str, values: Values, setting: Setting, own: Mapping[str, list[str] | bool]) -> str:
    spec = setting.code.spec
    shared: dict[str, list[str] | bool] = {
        "--size": repeat.assignments(dict(spec.sizes)),
        "--scenario": [values.scenario] * bool(values.scenario),
        "--set": repeat.assignments(values.changes),
        "--without": list(values.without),
    }
    return repeat.command(verb, "model.stoich" if spec.file == "<spec>" else spec.file, {**shared, **own})


def for_run(values: Values, setting: Setting, until: float | None) -> str:
    own = {
        "--init": repeat.assignments(values.starts(setting)),
        "--start": [] if values.start is None else [str(values.start)],
        "--until": [] if until is None else [repr(until)],
    }
    return _command("run", values, setting, own)


def for_gradient(verb: str, values: Values, setting: Setting, own: Mapping[str, list[str] | bool]) -> str:
    """`thresholds` and `map` take initial values only from a scenario."""
    if values.starts(setting):
        values = Values(_title(values, setting), without=values.without)
    return _command(verb, values, setting, own)


def scenario(values: Values, setting: Setting) -> str:
    """To paste into the spec."""
    names = setting.names
    starts = repeat.by_name(names.states, setting.starts) | values.starts(setting)
    groups = (names.parameters, repeat.by_name(names.parameters, setting.overrides)), (names.states, starts)
    lines = [f"  {repeat.as_written(own, name)} = {value!r}" for own, given in groups for name, value in given.items()]
    remarks = [f"# A scenario cannot leave a species out: add --without {name}" for name in values.without]
    return "\n".join([*remarks, f"scenario {_title(values, setting)} {{", *lines, "}"])
