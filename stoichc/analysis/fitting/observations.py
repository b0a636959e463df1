"""A table of data, as experiments and the series that were observed in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.fitting.columns import Columns, DataSource, Roles, choose_columns
from stoichc.analysis.fitting.error_models import KINDS, Scatter
from stoichc.analysis.initial import Init, given_states
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, listing, unknown
from stoichc.language import syntax
from stoichc.language.diagnostics import Report
from stoichc.language.parsing.parser import parse
from stoichc.numerals import numeral

# Times that begin this late, and long after their own span, count from a calendar's start and not from the run's.
_CALENDAR_FROM, _CALENDAR_SPANS = 1000, 3


class Experiment(NamedTuple):
    """`times` are distinct, and rise. `conditions` are what its columns gave, by parameter or state."""

    name: str
    setting: Setting
    init: dict[str, float]
    times: Array
    conditions: dict[str, float]


class Series(NamedTuple):
    """The observations of one value, by experiment and then by time. `moments` are places in the experiment's times.

    `rows` are the table's.
    """

    name: str
    column: str
    scatter: Scatter
    experiments: Ints
    moments: Ints
    times: Array
    rows: Ints


@dataclass(frozen=True)
class Observations:
    """`unused` has the cells of the other columns, by heading."""

    source: str
    experiments: tuple[Experiment, ...]
    series: tuple[Series, ...]
    unused: Mapping[str, Sequence[str]]
    notices: tuple[str, ...]
    epoch: str | None

    @property
    def count(self) -> int:
        return sum(len(one.times) for one in self.series)

    def earliest(self, count: int) -> "Observations":
        """Those at the first `count` times of each experiment."""
        parts = []
        for one in self.series:
            kept, scatter = one.moments < count, one.scatter
            if not scatter.is_below[kept].all():
                scatter = Scatter(scatter.kind, scatter.data[kept], scatter.limit)
                places = one.experiments[kept], one.moments[kept], one.times[kept], one.rows[kept]
                parts.append(Series(one.name, one.column, scatter, *places))
        return replace(
            self,
            experiments=tuple(one._replace(times=one.times[:count]) for one in self.experiments),
            series=tuple(parts),
        )


def read_observations(
    setting: Setting,
    source: DataSource,
    roles: Roles,
    errors: str | Mapping[str, str],
    limits: float | Mapping[str, float] | None,
    init: Init,
) -> Observations:
    columns = choose_columns(setting, source, roles)
    table, names = columns.table, list(columns.observed)
    kinds, floors = _by_value(setting, errors, names, "errors"), _by_value(setting, limits, names, "limit")
    data = {name: columns.values(name) for name in names}
    is_used = np.logical_or.reduce([~np.isnan(values) for values in data.values()])
    for row in np.flatnonzero(is_used & np.isnan(columns.times))[:1].tolist():
        raise InputError(f"{table.place(row)}: this observation has no time")
    groups = columns.groups(is_used)
    given = {setting.names.states.all[state]: value for state, value in given_states(setting, init).items()}
    experiments = [_experiment(setting, columns, name, rows, is_used, given) for name, rows in groups.items()]
    series = []
    for name, values in data.items():
        parts = [rows[~np.isnan(values[rows])] for rows in groups.values()]
        parts = [rows[columns.times[rows].argsort(kind="stable")] for rows in parts]
        rows, own = np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
        moments = [one.times.searchsorted(columns.times[part]) for one, part in zip(experiments, parts, strict=True)]
        scatter = _scatter(columns, name, rows, values[rows], kinds.get(name, KINDS[0]), floors.get(name))
        heading = table.header[columns.observed[name]]
        series.append(Series(name, heading, scatter, own, np.concatenate(moments), columns.times[rows], rows))
    notices = dict.fromkeys([*table.notices, *columns.notices])
    return Observations(
        table.name, tuple(experiments), tuple(series), columns.unused, tuple(notices), columns.epoch or setting.epoch
    )


def _by_value(setting: Setting, given: object, names: Sequence[str], option: str) -> dict[str, object]:
    """One for all, or by a value's or a family's name."""
    if not isinstance(given, Mapping):
        return {} if given is None else dict.fromkeys(names, given)
    found: dict[str, object] = {}
    for key in setting.names.families_first(given):
        own = [label.name for label in setting.names.labels(key)]
        if not set(own) & set(names):
            raise InputError(f"`{option}` names `{key}`, which is not observed; the data have {listing(names)}")
        found |= dict.fromkeys(own, given[key])
    return found


def _scatter(columns: Columns, name: str, rows: Ints, data: Array, kind: object, limit: object) -> Scatter:
    def refuse(wrong: Bools, why: str) -> None:
        if wrong.any():
            more = f" (and in {wrong.sum() - 1:,} more of {len(data):,} rows)" * bool(wrong.sum() > 1)
            first = rows[wrong].argmin()
            place, value = columns.table.place(int(rows[wrong][first])), numeral(data[wrong][first])
            raise InputError(f"{place}: `{name}` is {value}{more}, {why}")

    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind of errors", str(kind), KINDS)
    if limit is not None:
        if kind == "poisson":
            raise InputError(f"`{name}` has Poisson errors, under which a count of 0 needs no detection limit")
        check = inputs.positive if kind == "lognormal" else inputs.number
        floor = check(limit, f"the detection limit of `{name}`")
        if (data <= floor).all():
            raise InputError(f"every observation of `{name}` is at or below its detection limit, {numeral(floor)}")
        return Scatter(kind, data, floor)
    if kind == "poisson":
        refuse((data < 0) | (data != np.round(data)), "but Poisson errors are for counts: whole numbers from 0")
    if kind == "lognormal":
        least = numeral(data[data > 0].min() / 2, 2) if (data > 0).any() else "X"
        refuse(
            data <= 0,
            "which lognormal errors cannot give. If it means that there was too little to detect, give the "
            f"detection limit, as in `--limit {name}={least}` (`limit=`). Or take `--errors {name}=normal`, or "
            "`poisson` for counts (`errors=`)",
        )
    return Scatter(kind, data)


def _experiment(
    setting: Setting, columns: Columns, name: str, rows: Ints, is_used: Bools, init: dict[str, float]
) -> Experiment:
    conditions, states = columns.conditions_of(name, rows), setting.names.states
    own, rows = _started(setting, columns, columns.times[rows]), rows[is_used[rows]]
    times = np.unique(columns.times[rows])
    if times[0] < own.start:
        raise InputError(
            f"{columns.table.place(int(rows[columns.times[rows].argmin()]))}: this observation is at t = "
            f"{times[0]:.10g}, before the run starts at {own.start:.10g}; start earlier, with `--start` (`start=`)"
        )
    own = own.with_params({key: value for key, value in conditions.items() if not states.find(key)})
    starts = {states.all[place]: value for key, value in conditions.items() for place in states.find(key)}
    return Experiment(name, own, init | starts, times, conditions)


def _states_its_start(setting: Setting) -> bool:
    spec = setting.code.spec
    if setting.first_time is not None or "start" not in spec.text:
        return setting.first_time is not None
    return any(isinstance(one, syntax.Start) for one in parse(Report(spec.text, spec.file)).statements)


def _started(setting: Setting, columns: Columns, times: Array) -> Setting:
    """Where nobody has said when the run starts, and the data plainly do not count from it.

    `times` include those of rows with no value, as the day of inoculation often is.
    """
    first, span = float(np.nanmin(times)), float(np.nanmax(times) - np.nanmin(times))
    if setting.once("states its start", lambda: _states_its_start(setting)):
        return setting
    way = "`time start` in the spec, or `--start` (`start=`), sets another time"
    if columns.epoch:
        if setting.epoch and first:
            columns.notices.append(f"the run starts at the data's first date, and not at the tables'; {way}")
        elif not setting.epoch and not setting.is_autonomous:
            columns.notices.append(f"the model depends on time, and t = 0 is taken as the data's first date; {way}")
        return setting.with_start(first) if first else setting
    if setting.is_autonomous and span and first > max(_CALENDAR_FROM, _CALENDAR_SPANS * span):
        columns.notices.append(f"the run starts at the first observation, and not at t = 0; {way}")
        return setting.with_start(first)
    if first > span > 0:
        columns.notices.append(f"the run starts at t = 0, long before the first observation; {way}")
    return setting
