"""The files that the page is made from: the spec, its tables and the observations."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from stoichc import limits
from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting import DataSource, Roles, read_observations
from stoichc.analysis.setting import Setting
from stoichc.compiler.driver import Spec, read_tables
from stoichc.errors import InputError, listing
from stoichc.language.decoding import read_text
from stoichc.native.code import code_for

_TABLE = re.compile(r'\btable\s*["“”„]([^"“”\n\0]+)')


class Observed(NamedTuple):
    name: str
    times: Array
    values: Array


class Data(NamedTuple):
    """`start` and `conditions` are what the table itself says of the run, as they are in a fit."""

    series: tuple[Observed, ...] = ()
    notices: tuple[str, ...] = ()
    start: float | None = None
    conditions: Mapping[str, float] = {}

    @property
    def end(self) -> float:
        return max((float(one.times.max()) for one in self.series), default=-math.inf)


class Sources(NamedTuple):
    """`path` is None for a spec that has no file of the user's."""

    path: Path | None
    table: DataSource | None
    roles: Roles

    def files(self) -> list[Path]:
        """All that is worth watching. Tables are found by their look, as the spec may not parse."""
        found = [Path(self.table)] if isinstance(self.table, str | os.PathLike) else []
        if self.path is None:
            return found
        try:
            tables = _TABLE.findall(read_text(self.path, limits.SPEC_BYTES))
        except InputError:
            tables = []
        return [self.path, *(self.path.parent / name for name in tables), *found]

    def data(self, setting: Setting) -> Data:
        if self.table is None:
            return Data()
        found = read_observations(setting, self.table, self.roles, "normal", None, None)
        experiment, *others = found.experiments
        if others:
            names = listing(one.name for one in found.experiments)
            raise InputError(
                f"the page shows one experiment, and the data have {names}; pick it with `--where` (`where=`)"
            )
        series = tuple(Observed(one.name, one.times, one.scatter.data) for one in found.series)
        return Data(series, found.notices, experiment.setting.first_time, experiment.conditions)

    def spec(self, before: Spec) -> Setting:
        """As the file has it now, compiled."""
        if self.path is None:
            return Setting(code_for(before))
        text = read_text(self.path, limits.SPEC_BYTES)
        return Setting(code_for(read_tables(Spec(text, before.file, before.sizes), self.path.parent)))


def sources_of(setting: Setting, table: DataSource | None, roles: Roles) -> Sources:
    """With paths that outlast a change of folder."""
    path = Path(setting.code.spec.file)
    if isinstance(table, str | os.PathLike) and os.path.exists(table):
        table = Path(table).absolute()
    return Sources(path.absolute() if path.is_file() else None, table, roles)


def stamp(files: list[Path]) -> list[tuple[int, ...]]:
    """Changes when any of them is saved."""

    def of(file: Path) -> tuple[int, ...]:
        try:
            status = file.stat()
        except OSError:
            return ()
        return status.st_mtime_ns, status.st_size, status.st_ino

    return list(map(of, files))
