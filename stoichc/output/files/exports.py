"""Writes a model's files for another tool."""

import os
from pathlib import Path
from typing import TypedDict

from stoichc.analysis import inputs
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import check_schedule, output_times
from stoichc.errors import InputError
from stoichc.exchange.exporters import EXPORTERS
from stoichc.notices import announce
from stoichc.output import files


class Written(TypedDict):
    paths: list[str]
    names: dict[str, str]
    notices: list[str]


def write_export(setting: Setting, path: str | os.PathLike[str], until: float | None, points: int | None) -> Written:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"`export` takes the path of a file, not {path!r:.60}")
    out = Path(path)
    files.check_target(out, list(EXPORTERS))
    times = output_times(setting, until, None if points is None else inputs.count(points, "`points`", least=2))
    check_schedule(setting, float(times[-1]))
    made = EXPORTERS[out.suffix.lower()](setting, out.stem, float(times[-1]), len(times))
    paths = [out, *(out.with_suffix(suffix) for suffix in list(made.files)[1:])]
    for target, text in zip(paths, made.files.values(), strict=True):
        files.write_text(target, text)
    notices = [*(forcing.notice for forcing in setting.system.forcings if forcing.notice), *made.notices]
    announce(notices)
    return Written(paths=[str(target) for target in paths], names=dict(made.names), notices=notices)
