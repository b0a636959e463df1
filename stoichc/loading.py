"""From a file, a bundled name or a text to a Model."""

import os
from collections.abc import Mapping
from pathlib import Path

from stoichc import limits, resources
from stoichc.analysis import inputs
from stoichc.analysis.setting import Setting
from stoichc.compiler.driver import Spec, read_tables
from stoichc.errors import InputError, did_you_mean
from stoichc.language.decoding import plain_lines, read_text
from stoichc.model import Model
from stoichc.native.code import code_for
from stoichc.notices import announce
from stoichc.progress import stage


def bundled() -> dict[str, Path]:
    """The specs that come with stoichc, by name."""
    return resources.bundled_specs()


def load(
    path_or_name: str | os.PathLike[str], scenario: str | None = None, sizes: Mapping[str, int] | None = None
) -> Model:
    """The model in a `.stoich` file, or a bundled one. `sizes` gives sets another number of members."""
    if not isinstance(path_or_name, str | os.PathLike):
        raise InputError(f"a spec is a path or a name, not {path_or_name!r:.60}")
    name = os.fspath(path_or_name)
    known = next((Path(p) for p in (name, f"{name}.stoich") if os.path.exists(p) and not os.path.isdir(p)), None)
    path = known or bundled().get(name.removesuffix(".stoich"))
    if path is None:
        if "\n" in name:
            raise InputError("`load` takes a path or a name; `loads` takes the text of a spec")
        hint = did_you_mean(Path(name).stem, bundled()) or "`stoichc list` names the bundled ones"
        raise InputError(
            f"{name} is a folder" if os.path.isdir(name) else f"there is no file or bundled spec `{name}`; {hint}"
        )
    if path.suffix.lower() in (".xml", ".sbml"):
        raise InputError(f"{name} is not a spec; `stoichc import {name} --out m.stoich` makes one of SBML")
    return _model(read_text(path, limits.SPEC_BYTES), str(known or path.name), path.parent, scenario, sizes)


def loads(text: str, scenario: str | None = None, sizes: Mapping[str, int] | None = None) -> Model:
    """The model that `text` specifies. Its tables are looked for from the current folder."""
    if not isinstance(text, str):
        raise InputError(f"`loads` takes the text of a spec, not {type(text).__name__}")
    return _model(plain_lines(text), "<spec>", Path(), scenario, sizes)


def _model(text: str, file: str, folder: Path, scenario: str | None, sizes: Mapping[str, int] | None) -> Model:
    given = {} if sizes is None else inputs.mapping(sizes, "`sizes`")
    counts = sorted((inputs.tidy(name), inputs.count(size, f"the size of `{name}`")) for name, size in given.items())
    if len(text) > limits.SPEC_BYTES:
        raise InputError(f"{file} is larger than the limit of {limits.SPEC_BYTES // 1_000_000} MB")
    spec = read_tables(Spec(text, file, tuple(counts)), folder)
    with stage("reading the spec"):
        setting = Setting(code_for(spec))
    announce(f"{file}:{notice}" for notice in setting.system.notices)
    return Model(setting if scenario is None else setting.with_scenario(scenario))
