"""What each column of a table of data is for: time, an observed value, an experiment's name, or a condition."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from stoichc import resources
from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, listing, unknown
from stoichc.language.tables import DataTable, folded, is_missing, name_and_unit, open_data, shown
from stoichc.language.units import algebra
from stoichc.numerals import numeral

DataSource = str | os.PathLike[str] | Any
"""A path, a DataFrame, or a mapping of columns."""


class Roles(NamedTuple):
    """What the user said of the table."""

    observe: Mapping[str, str] | Sequence[str] | None = None
    by: str | Sequence[str] | None = None
    time: str | Sequence[str] | None = None
    where: Mapping[str, object] | None = None
    missing: float | str | Sequence[float | str] = ()
    sheet: str | None = None
    dates: str | None = None


def _is_no_label(text: str) -> bool:
    """A control is often called "none"."""
    return is_missing(text) and text.lower() != "none"


class Columns:
    """`observed` and `conditions` are columns by the model's names. `times` has one for each row."""

    def __init__(self, setting: Setting, table: DataTable, roles: Roles, asked: Mapping[str, str]) -> None:
        self.setting, self.table, self.notices = setting, table, list[str]()
        self._by = [self._require(heading) for heading in inputs.names_in(roles.by, "`by`")]
        self._labels = [" ".join(cells).strip() for cells in zip(*map(table.texts, self._by), strict=True)]
        self.observed = {name: self._require(heading) for name, heading in asked.items()}
        time_headings = inputs.names_in(roles.time, "`time`")
        timed = [self._require(heading) for heading in time_headings]
        named = self._named_as_in_the_model({*self.observed.values(), *timed})
        self._require_labels([*self.observed.values(), *named.values()])
        self.conditions = {name: column for name, column in named.items() if self._is_condition(name, column, asked)}
        if not asked:
            self.observed = {
                name: column
                for name, column in named.items()
                if name not in self.conditions and column not in self._by and not setting.names.parameters.find(name)
            }
        self._require_single_values()
        system, taken = setting.system, {*self._by, *self.observed.values(), *self.conditions.values()}
        clock = table.clock(
            time_headings or None,
            other_than=taken,
            time_unit=system.time_unit,
            epoch=system.zoned_epoch,
            order=roles.dates,
        )
        self.times = clock.times
        self.epoch = shown(clock.epoch) if clock.epoch else None
        taken.update(clock.columns, map(self._require, roles.where or ()))
        self.unused = {name: table.texts(at) for at, name in enumerate(table.header) if name and at not in taken}
        if passed := [f"`{name}`" for name, at in named.items() if at not in taken and self._is_parameter(name)]:
            self.notices.append(
                f"the data have {listing(passed)}, but a column sets a parameter only with `--by` (`by=`), which names "
                "the column that tells the experiments apart"
            )

    def _require(self, heading: str) -> int:
        if not isinstance(heading, str):
            raise InputError(f"a column is named by its heading, not by {heading!r:.60}")
        if (column := self.table.find(heading)) is None:
            raise InputError(f"in {self.table.name}, {unknown('column', heading, filter(None, self.table.header))}")
        return column

    def _require_labels(self, columns: Sequence[int]) -> None:
        for row in (row for row, label in enumerate(self._labels) if _is_no_label(label)):
            if any(not np.isnan(self.table.numbers(column)[row]) for column in columns):
                way = f"`{self._labels[row]}` counts as no value" if self._labels[row] else "fill in each row's cell"
                raise InputError(f"{self.table.place(row)}: this row does not say which experiment it is of; {way}")

    def _is_parameter(self, name: str) -> bool:
        return bool(self.setting.names.parameters.find(name))

    def _named_as_in_the_model(self, taken: set[int]) -> dict[str, int]:
        """Case counts where it could tell two names apart, and in a single letter, such as `t` beside `T`."""
        known: dict[str, list[str]] = {}
        for name in dict.fromkeys(name for group in self.setting.names for name in (*group.all, *group.families)):
            known.setdefault(folded(name), []).append(name)
        found: dict[str, int] = {}
        for column, heading in enumerate(self.table.header):
            stems = (heading, name_and_unit(heading)[0])
            for stem in map(inputs.tidy, stems) if column not in taken else ():
                alike = known.get(folded(stem), [])
                if name := stem if stem in alike else alike[0] if len(alike) == 1 and len(stem) > 1 else "":
                    if name in found:
                        raise InputError(f"{self.table.name} has two columns for `{name}`; pick one with `--observe`")
                    found[name] = column
                    break
        return found

    def _is_condition(self, name: str, column: int, asked: Mapping[str, str]) -> bool:
        """A state's column gives initial values if it has one value in each experiment, and others have more."""
        if not self._by or self.setting.names.values.find(name):
            return False
        if self._is_parameter(name):
            return True
        values = self.table.numbers(column)
        parts = [values[rows] for rows in self.groups(np.ones(len(values), bool)).values()]
        is_level = all(len(set(part[~np.isnan(part)].tolist())) <= 1 for part in parts)
        return is_level and (bool(asked) or len(parts) < len(values))

    def _require_single_values(self) -> None:
        if not self.observed:
            names = listing(f"`{name}`" for group in self.setting.names.observable for name in group.families)
            raise InputError(
                f"no column of {self.table.name} is named as a state or a derived value ({names}); say what each "
                "column measures, as in `--observe VALUE=COLUMN` (`observe=`)"
            )
        for name in self.observed:
            if len(own := self.setting.names.require_observable(name)) > 1:
                raise InputError(
                    f"`{name}` has {len(own):,} elements, such as `{own[0].name}`, and a column is one value; name "
                    "an element, or observe a `let` that sums them"
                )
        self.observed = {
            self.setting.names.require_observable(name)[0].name: column for name, column in self.observed.items()
        }

    def _compare_units(self, column: int, unit: str, name: str) -> None:
        """Units are never converted, as a biomass's and a count's can look alike."""
        own = self.table.unit(column)
        if not own or not unit or own == unit:
            return
        with contextlib.suppress(ValueError):
            if algebra.is_one(algebra.product((algebra.parse(own), 1), (algebra.parse(unit), -1))):
                return
        self.notices.append(
            f'the column `{self.table.header[column]}` is in "{own}" and `{name}` in "{unit}", but its numbers are '
            "taken as they are; a `let` can convert"
        )

    def values(self, name: str) -> Array:
        """Of an observed value or a condition, in the model's unit."""
        column = self.observed[name] if name in self.observed else self.conditions[name]
        values = self.table.numbers(column)
        if np.isnan(values).all():
            raise InputError(f"the column `{self.table.header[column]}` of {self.table.name} has no values")
        self._compare_units(column, self.setting.names.labels(name)[0].unit, name)
        return values

    def groups(self, is_used: Bools) -> dict[str, Ints]:
        """The rows of each experiment that has observations, in the table's order."""
        if not self._by:
            return {"": np.arange(len(is_used))}
        found: dict[str, list[int]] = {}
        for row, label in enumerate(self._labels):
            if not _is_no_label(label):
                found.setdefault(label, []).append(row)
        return {label: np.array(rows) for label, rows in found.items() if is_used[rows].any()}

    def conditions_of(self, experiment: str, rows: Ints) -> dict[str, float]:
        found = {}
        for name in self.setting.names.families_first(self.conditions):
            values = self.values(name)
            given = rows[~np.isnan(values[rows])]
            if not len(given):
                self.notices.append(f"the experiment {experiment} has no `{name}`, so it has the model's own")
                continue
            for row in given[values[given] != values[given[0]]][:1].tolist():
                raise InputError(
                    f"{self.table.place(row)}: `{name}` is {numeral(values[row])} here and {numeral(values[given[0]])} "
                    f"above, in one experiment ({experiment}); what changes in time is a `forcing`"
                )
            found[name] = float(values[given[0]])
        return found


def choose_columns(setting: Setting, source: DataSource, roles: Roles) -> Columns:
    observe = roles.observe
    asked = (
        dict(observe)
        if isinstance(observe, Mapping)
        else {name: name for name in inputs.names_in(observe, "`observe`")}
    )
    for name in asked:
        setting.names.require_observable(name)
    wanted = [*asked.values()] or [name for group in setting.names.observable for name in {*group.families, *group.all}]
    if isinstance(source, str | os.PathLike) and not os.path.lexists(source):
        source = resources.bundled_tables().get(os.fspath(source), source)
    codes = np.ravel(np.asarray(roles.missing, object)).tolist()
    try:
        table = open_data(source, wanted, "observed column", sheet=roles.sheet, missing=codes, where=roles.where or {})
    except InputError as error:
        way = "; say what each column measures, as in `--observe VALUE=COLUMN` (`observe=`)"
        raise InputError(f"{error}{way * ('observed column' in str(error) and not asked)}") from None
    return Columns(setting, table, roles, asked)
