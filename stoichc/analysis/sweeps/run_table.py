"""A sweep's runs from a table, with a column for each parameter."""

import os
import re
from pathlib import Path

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.inputs import tidy
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, did_you_mean
from stoichc.language.tables import read_table


def read_runs(setting: Setting, path: str | os.PathLike[str]) -> dict[str, Array]:
    def known(cell: str) -> str:
        # R's read.csv turns q[1] into q.1.
        name = re.sub(r"^(\w+)\.([\w.]+)\.$", lambda found: f"{found[1]}[{found[2].replace('.', ',')}]", cell)
        return tidy(name) if setting.names.parameters.find(name) or setting.names.states.find(name) else ""

    table, columns = read_table(Path(path), lambda cell: bool(known(cell)), "name of a parameter"), {}
    for place, cell in enumerate(table.header):
        if place == 0 and not cell:
            continue
        if not (name := known(cell)) or name in columns:
            hint = did_you_mean(cell, setting.names.parameters.families) * (not name) or "remove it"
            raise InputError(f"{path}: the column `{cell}` {'comes twice' if name else 'is no parameter'}; {hint}")
        columns[name] = table.numbers(place)
        if np.isnan(columns[name]).any():
            row = table.rows[int(np.isnan(columns[name]).argmax())]
            raise table.fault(row, f"`{name}` has no value; fill it in, or remove the row")
    return columns
