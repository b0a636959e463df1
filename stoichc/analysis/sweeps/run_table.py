"""A sweep's runs from a table, with a column for each parameter."""

import contextlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.inputs import tidy
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, did_you_mean
from stoichc.language.tables import Table, Ways, is_date, is_error, is_missing, is_number, name_and_unit, read_table

# Numbers under any other heading are more likely a parameter that is misspelt.
_LABEL = re.compile(
    r"#|(.*[ _.])?(id|no|nr|run|rep|replicate|label|name|row|index|case|scenario|site|station|lake|plot|tank|sample"
    r"|treatment|experiment|block|year|month|date)\.?",
    re.IGNORECASE,
)


class Runs(dict[str, Array]):
    """The values by parameter. `labels` has the other columns, by heading."""

    def __init__(self, values: dict[str, Array], labels: dict[str, list[str]], notices: Iterable[str]) -> None:
        super().__init__(values)
        self.labels, self.notices = labels, list(notices)


def read_runs(setting: Setting, path: str | os.PathLike[str]) -> Runs:
    def known(cell: str) -> str:
        # R's read.csv turns q[1] into q.1.
        name = re.sub(r"^(\w+)\.([\w.]+)\.$", lambda found: f"{found[1]}[{found[2].replace('.', ',')}]", cell)
        for one in (name, name_and_unit(name)[0]):
            if setting.names.parameters.find(one) or setting.names.states.find(one):
                return tidy(one)
        return ""

    # A name in the wrong case marks the header too, and is then asked about.
    alike = {name.lower() for name in setting.names.parameters.families}
    table = read_table(
        Path(path), lambda cell: bool(known(cell)) or cell.lower() in alike, "name of a parameter", Ways()
    )
    values: dict[str, Array] = {}
    labels: dict[str, list[str]] = {}
    for place, cell in enumerate(table.header):
        if not (name := known(cell)) and _is_label(table, place) and (cell or "label") not in labels:
            labels[cell or "label"] = table.texts(place)
        elif not name and not (cell or (place and any(table.texts(place)))):
            continue
        elif not name or name in values:
            hint = did_you_mean(name_and_unit(cell)[0], setting.names.parameters.families) * (not name)
            hint = hint or "remove it" + f", or to carry it along as a label, head it `{cell} id`" * (not name)
            raise InputError(f"{path}: the column `{cell}` {'comes twice' if name else 'is no parameter'}; {hint}")
        else:
            values[name] = table.numbers(place)
            _compare_units(setting, table, place, name)
            for row in np.flatnonzero(np.isnan(values[name])).tolist():
                raise table.fault(table.rows[row], f"`{name}` has no value; fill it in, or remove the row")
    if not values:
        raise InputError(f"{path} has no name of a parameter in its header")
    return Runs(values, labels, table.notices)


def _compare_units(setting: Setting, table: Table, column: int, name: str) -> None:
    """Units are never converted. And a word taken for one may be a run's faulty value."""
    own, declared = table.unit(column), setting.names.labels(name)[0].unit
    if own in ("", "-", declared):
        return

    from stoichc.language.units import algebra

    def size(text: str) -> algebra.Unit:
        return algebra.product(
            *(({atom._replace(element=""): power}, 1) for atom, power in algebra.parse(text).items())
        )

    with contextlib.suppress(ValueError):
        if declared and algebra.is_one(algebra.product((size(own), 1), (size(declared), -1))):
            return
    if not re.search("[/°%^]", own) and own != name_and_unit(table.header[column])[1]:
        table.notice(f"in {table.name}, `{own}` below `{name}` is taken for its unit, so that row is no run")
    elif declared:
        table.notice(
            f'a column of {table.name} is in "{own}", but `{name}` is in "{declared}"; the numbers are not converted'
        )


def _is_label(table: Table, column: int) -> bool:
    cells = {cell for cell in table.texts(column) if not is_missing(cell) and not is_error(cell)}
    words = sum(is_date(cell) or not is_number(cell) for cell in cells)
    return 2 * words > len(cells) or bool(
        _LABEL.fullmatch(table.header[column]) or (table.header[column] and not cells)
    )
