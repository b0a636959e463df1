"""The commands and the scenario that give what the page shows."""

from collections.abc import Mapping

from stoichc.analysis.inputs import Names
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import element_name
from stoichc.explore.choices import Values
from stoichc.output import repeat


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
        values = Values(_title(setting), without=values.without)
    return _command(verb, values, setting, own)


def _title(setting: Setting) -> str:
    title = "explored"
    while title in setting.system.scenarios:
        title += "_again"
    return title


def _spelt(word: int | str) -> str:
    return str(word) if isinstance(word, int) or word.isidentifier() else f"`{word}`"


def _line(names: Names, name: str, value: float) -> str:
    label = names.labels[names.find(name)[0]]
    members = () if name == label.family else label.members if name == label.name else label.members[:-1]
    return f"  {element_name(_spelt(label.family), tuple(map(_spelt, members)))} = {value!r}"


def scenario(values: Values, setting: Setting) -> str:
    """To paste into the spec."""
    names = setting.names
    starts = repeat.by_name(names.states, setting.starts) | values.starts(setting)
    lines = [_line(names.parameters, *item) for item in repeat.by_name(names.parameters, setting.overrides).items()]
    lines += [_line(names.states, *item) for item in starts.items()]
    remarks = [f"# A scenario cannot leave a species out: add --without {name}" for name in values.without]
    return "\n".join([*remarks, f"scenario {_title(setting)} {{", *lines, "}"])
