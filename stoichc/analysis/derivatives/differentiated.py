"""A trajectory with its derivatives."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Generic, TypeVar

from numpy.typing import ArrayLike

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.answer import Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.derivatives.batch import RunBatch
from stoichc.analysis.derivatives.caveats import named, reviewed, why_not
from stoichc.analysis.initial import Init
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import METHODS, Trajectory
from stoichc.compiler.system import Label
from stoichc.errors import ComputationError, InputError, unknown
from stoichc.notices import announce
from stoichc.progress import stage

T = TypeVar("T")

_MOST_NUMBERS = limits.OUTPUT_NUMBERS // 5
# The first try takes a small parameter's derivative as exactly as that of a parameter of 1. That can be finer than
# round-off allows, so it gets only so many times the steps of the run itself, and so many more.
_FIRST_TRY_FACTOR, _FIRST_TRY_STEPS = 100, 20_000


class ByName(Mapping[str, T], Generic[T]):
    """Its keys are elements. A family's name finds them all together."""

    def __init__(self, keys: Sequence[str], find: Callable[[str], T]) -> None:
        self._keys, self._find = keys, find

    def __getitem__(self, name: str) -> T:
        return self._find(name)

    def __contains__(self, name: object) -> bool:
        try:
            return isinstance(name, str) and self._find(name) is not None
        except InputError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{key!r}: ..." for key in self._keys[:12]) + ", ..." * (len(self._keys) > 12) + "}"


class NoSuchName(InputError, KeyError):
    """A KeyError too, as a mapping's users expect."""

    __str__ = Exception.__str__


class Differentiated(Trajectory):
    """`table` is by time, by what is reported (the states, then the derived values), and by the labels in `by`."""

    def __init__(self, run: Trajectory, by: Sequence[Label], table: Array, notices: Sequence[str]) -> None:
        vars(self).update(vars(run))
        self.by, self.table, self.notices = tuple(by), table, (*run.notices, *notices)

    @property
    def derivatives(self) -> Mapping[str, Mapping[str, Array]]:
        return ByName(self.setting.names.reported, self._of)

    def _of(self, name: str) -> Mapping[str, Array]:
        names = self.setting.names
        for group, first in ((names.states, 0), (names.values, len(names.states.all))):
            if places := group.find(name):
                rows = first + places[0] if group.own(name) in group.index else [first + place for place in places]
                return ByName([label.name for label in self.by], partial(self._by, self.table[:, rows]))
        raise NoSuchName(str(unknown("state or derived value", name, names.reported)))

    def _by(self, table: Array, name: str) -> Array:
        places, own = {label.name: at for at, label in enumerate(self.by)}, self.setting.names.own(name)
        if own in places:
            return table[..., places[own]]
        members = [group.all[place] for group in self.setting.names.settable for place in group.find(name)]
        if not members or not places.keys() >= set(members):
            raise NoSuchName(f"there are no derivatives by `{name}`, only by {named(list(places))}")
        return table[..., [places[member] for member in members]]

    def unit_of(self, unit: str, direction: int) -> str:
        """Of the derivative of a value that has this unit."""
        per = self.by[direction].unit
        if per in ("", "1") or not unit:
            return unit if per in ("", "1") else f"1/({per})"
        return "" if unit == per else f"({unit})/({per})"

    def columns(self) -> list[Column[Cells]]:
        names = self.setting.names
        return super().columns() + [
            Column(f"d({label.name})/d({by.name})", self.unit_of(label.unit, at), self.table[:, row, at])
            for row, label in enumerate((*names.states.labels, *names.values.labels))
            for at, by in enumerate(self.by)
        ]

    def dimensions(self) -> dict[str, int]:
        return {super().columns()[0].name: len(self.t)}

    def fields(self) -> Json:
        derivatives = {
            name: {by.name: self.table[:, row, at] for at, by in enumerate(self.by)}
            for row, name in enumerate(self.setting.names.reported)
        }
        return super().fields() | {"derivatives": derivatives}


def _directions(setting: Setting, by: str | Sequence[str]) -> list[Label]:
    """A family stands for each of its elements, but for those of a species that is left out."""
    names, found = setting.names, list[Label]()
    for name in inputs.names_in(by, "`by`"):
        group, places = names.require_settable(name, "; take derivatives by a parameter or a state")
        kept = [place for place in places if group is names.parameters or place not in setting.excluded]
        found += [group.labels[place] for place in kept or places]
    return list(dict.fromkeys(found))


def with_derivatives(
    run: Trajectory,
    by: str | Sequence[str],
    init: Init,
    rtol: float,
    atol: ArrayLike | None,
    method: str,
    max_step: float | None,
) -> Trajectory:
    """`run` is what `simulate` gave with these arguments. Each derivative is what a change in that one value would do,
    so all that follows it by a formula moves with it."""
    setting = run.setting
    labels, reported = _directions(setting, by), setting.names.reported
    if not (names := [label.name for label in labels]):
        return run
    if len(run.t) * len(reported) * len(names) > _MOST_NUMBERS:
        raise InputError(
            f"the derivatives of {len(reported):,} values by {len(names):,} at {len(run.t):,} times would pass the "
            f"limit of {_MOST_NUMBERS:,} numbers; take fewer `points`"
        )
    first_try = min(_FIRST_TRY_FACTOR * int(run.stats.get("steps", 0)) + _FIRST_TRY_STEPS, limits.STEPS)
    span, method = float(run.t[-1]) - setting.start, method if method in METHODS else "auto"
    with stage("derivatives", span) as report:
        for least_size, steps in ((1.0, first_try), (0.0, limits.STEPS)):
            batch = RunBatch(setting, names, reported, run.t, init, rtol, atol, method, max_step, steps)
            watched = batch.watch(least_size, lambda t: report(t - setting.clock_start, span))
            if not watched.runs.status[0]:
                break
        else:
            raise ComputationError(why_not(batch, watched))
    table, notices = reviewed(run, batch, watched, init, rtol)
    announce(notices)
    return Differentiated(run, labels, table, notices)
