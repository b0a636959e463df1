"""The words of the command, or the scenario, that repeats a result."""

import shlex
from collections.abc import Mapping, Sequence

from stoichc.analysis.inputs import Names
from stoichc.analysis.setting import Setting
from stoichc.output.selection import FEW


def by_name(names: Names, values: Mapping[int, float]) -> dict[str, float]:
    """A long family that has one value is set as a whole."""
    whole = {
        family
        for family, places in names.families.items()
        if len(places) > FEW and places[0] in values and len({values.get(place) for place in places}) == 1
    }
    return {
        (family if (family := names.labels[place].family) in whole else names.all[place]): float(value)
        for place, value in values.items()
    }


def assignments(values: Mapping[str, float]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def command(verb: str, spec: str, options: Mapping[str, Sequence[str] | bool]) -> str:
    """Each option is given once for each of its values, or is a flag."""
    words = ["stoichc", verb, spec]
    for flag, values in options.items():
        words += [flag] * values if isinstance(values, bool) else [word for value in values for word in (flag, value)]
    return shlex.join(words)


def as_written(names: Names, name: str) -> str:
    """An element or a family, as a spec must spell it."""
    label = names.labels[names.require(name)[0]]
    members = () if name == label.family else label.members if name == label.name else label.members[:-1]
    indices = ", ".join(str(one) if isinstance(one, int) else f'"{one}"' for one in members)
    return (label.family if label.family.isidentifier() else f"`{label.family}`") + f"[{indices}]" * bool(members)


def new_scenario(setting: Setting, stem: str) -> str:
    """A name that the spec's own scenarios do not have."""
    taken = setting.system.scenarios
    return next(name for n in range(1, len(taken) + 2) if (name := stem + str(n) * (n > 1)) not in taken)
