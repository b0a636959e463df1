"""A model at one set of parameter values, through its compiled functions alone."""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from stoichc.analysis.arrays import Array, Bools, marked
from stoichc.analysis.following.numerics.layout import Layout, scattered
from stoichc.analysis.following.numerics.matrices import Dense, Matrix, Sparse, blocks_of, fed_by
from stoichc.analysis.following.numerics.totals import Sample, Totals, find_totals
from stoichc.analysis.initial import Init, given_states, initial_state, initial_states
from stoichc.analysis.pointwise import Values, slope_jacobian, sparse_jacobian, values_at
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import Pulses, pulse_notices, pulses_of
from stoichc.analysis.trajectories import Periodicity, check_schedule, periodicity_of
from stoichc.errors import InputError
from stoichc.native.arrays import pointer

DENSE_STATES = 100
"""Up to here, dense algebra is the quicker."""
FEW_STATES = 12
"""Up to here, cycles cost so little that they are followed unasked, and to many digits."""
_DRAINED = 1e-6
TRACE = 1e-100
"""A biomass that changes nothing."""


class Field:
    """`setting` has the parameter values that it was made with, and `changes` are those that `at` has set since.

    A state `can_vanish` if it is a species, a plain state of a family that stays at 0 once it is there, or a
    store that events fill from a population and empty into it.
    """

    def __init__(self, setting: Setting, init: Init = None) -> None:
        self.setting, self.layout, self.init = setting, Layout(setting), given_states(setting, init)
        self.changes: dict[int, float] = {}
        self.givens, self.constants = setting.givens, setting.constants
        self.start, of_start = initial_state(setting, init)
        self.notices = [*of_start, *pulse_notices(setting)]
        self.typical = self.layout.scales(self.start)
        self.is_large, self.is_tiny = self.layout.size > DENSE_STATES, self.layout.size <= FEW_STATES
        self._earlier_totals: Totals | None = None
        self._samples: dict[int, Array] = {}
        with np.errstate(all="ignore"):
            self.can_vanish = self.layout.is_species | self._plain_populations()
        self.can_vanish[list(pulses_of(setting).stores)] = True

    def at(self, changes: Mapping[int, float], afresh: bool = False) -> "Field":
        """The totals are taken to be of the same kinds as here, unless it is `afresh`."""
        other = copy.copy(self)
        for name in ("start", "totals", "own_setting", "periodicity", "_timing"):
            vars(other).pop(name, None)
        other.changes, other.givens = {**self.changes, **changes}, self.givens.copy()
        other.givens[list(changes)] = list(changes.values())
        other.constants, other._earlier_totals = self.setting.prepare(other.givens), None if afresh else self.totals
        return other

    @cached_property
    def own_setting(self) -> Setting:
        return self.setting.with_overrides(self.changes) if self.changes else self.setting

    @property
    def pulses(self) -> Pulses:
        """With no events they are the same at all values, and a setting is dear to make."""
        return pulses_of(self.own_setting if self.setting.system.events else self.setting)

    @cached_property
    def start(self) -> Array:
        start = initial_states(self.setting, self.givens, self.init, 1)
        for fault in start.faults:
            raise InputError(fault)
        return start.y[:, 0].copy()

    @cached_property
    def periodicity(self) -> Periodicity:
        if not self.setting.is_autonomous:
            check_schedule(self.own_setting, np.inf)
        return self._timing

    @cached_property
    def _timing(self) -> Periodicity:
        if self.setting.is_autonomous:
            return Periodicity(0.0, 0.0)
        return periodicity_of(self.own_setting, self._sample(0).y)

    def time(self, t: float | None = None) -> float:
        """`t`; or by default, a time by which the forcing has settled."""
        return self._timing.settled if t is None else t

    def values(self, y: Array, t: float | None = None) -> Values:
        return values_at(self.setting, y, None, self.time(t), self.constants)

    def slopes_of(self, y: Array, rates: Array) -> Array:
        return np.where(self.layout.per_capita, np.where(y == 0, 0.0, y * rates), rates)

    def slopes(self, y: Array, t: float | None = None) -> Array:
        return self.slopes_of(y, self.values(y, t).values.rates)

    def jacobian(self, y: Array, t: float | None = None) -> Matrix:
        if self.is_large:
            return Sparse(sparse_jacobian(self.setting, y, None, self.time(t), self.constants))
        return Dense(slope_jacobian(self._stand_in, self.time(t), y))

    @property
    def _stand_in(self) -> Setting:
        """A setting that is good for its constants alone. Working out every parameter again would take longer."""
        stand_in = copy.copy(self.setting)
        vars(stand_in)["constants"] = self.constants
        return stand_in

    def is_within_budgets(self, y: Array, t: float | None = None) -> bool:
        system = self.setting.system
        if not system.budgets:
            return True
        seen, left = self.values(y, t), slice(len(system.values), len(system.values) + len(system.budgets))
        return bool((seen.values.outputs[left] >= -1e-9 * seen.sizes.outputs[left]).all())

    def fires(self, y: Array, t: float | None = None) -> bool:
        """Whether an event's condition holds at y, and the event would change it."""
        model: Any = self.setting.code.model
        if not (count := len(self.setting.system.events)):
            return False
        holding, after, point = np.empty(count), y.copy(), (self.time(t), pointer(y), pointer(self.constants))
        model.triggers(*point, pointer(self.values(y, t).modes), pointer(holding))
        for event in np.flatnonzero(holding).tolist():
            model.fire(event, *point, pointer(after))
        return bool((after != y).any())

    def fitted(self, y: Array, t: float | None = None) -> Array:
        """With biomass and detritus scaled down, if they overdraw a budget, until they do not."""
        for power in range(-12, 7):
            if self.is_within_budgets(y, t):
                break
            y = np.where(self.layout.holds_nutrient, y * np.exp(-(2.0**power)), y)
        return y

    def _sample_time(self, number: int) -> float:
        return self.setting.clock_start + 0.7548776662 * number

    def _sample(self, number: int) -> Sample:
        """At a state with nothing special about it."""
        layout, t = self.layout, self._sample_time(number)
        if number not in self._samples:
            sizes = np.where(self.start < 0, -self.typical, self.typical) * ~(layout.excluded & layout.is_species)
            self._samples[number] = self.fitted(sizes * np.exp(0.5 * scattered(layout.size, number) - 0.5), t)
        y = self._samples[number]
        seen = self.values(y, t)
        return Sample(y, self.slopes_of(y, seen.values.rates), np.abs(self.slopes_of(y, seen.sizes.rates)))

    def _plain_populations(self) -> Bools:
        layout, found = self.layout, np.zeros(self.layout.size, bool)
        for group in np.unique(layout.group[layout.is_plain]).tolist():
            members, sample = layout.group == group, self._sample(1)
            if (self.start[members] >= 0).all() and sample.slopes[members].any():
                found[members] = not self.slopes(np.where(members, 0.0, sample.y), self._sample_time(1))[members].any()
        return found

    @cached_property
    def totals(self) -> Totals:
        earlier, counted = self._earlier_totals, ~self.layout.excluded
        if earlier is not None and (not earlier.exist or earlier.hold_at(self._sample(1))):
            return earlier
        found = find_totals(self._sample, self.jacobian, counted)
        changed = [state for event in self.setting.system.events if event.condition is None for state in event.changes]
        found.frozen[changed] = False
        return found._replace(weights=found.weights[~found.weights[:, changed].any(axis=1)])

    def on_totals(self, y: Array, movable: Bools) -> Array:
        return self.totals.restored(y, self.start, movable) if self.totals.exist else y

    def staying_absent(self, y: Array, candidates: Bools, t: float | None = None) -> Bools:
        """Those of the `candidates` that stay at 0 once they are all there, as nothing else supplies them."""
        absent = candidates & self.can_vanish
        if self.pulses.fed:
            holders = self.layout.is_species | marked(self.pulses.stores, len(y))
            absent[list(self.pulses.linkage.reached(np.flatnonzero(holders & ~absent).tolist()))] = False
        while (linked := np.flatnonzero(absent & ~self.layout.per_capita)).size:
            emptied = np.where(absent, 0.0, y)
            supplied = np.nan_to_num(self.slopes(emptied, t)[linked]) != 0
            if not supplied.any():
                break
            absent[linked[fed_by(self.jacobian(emptied, t).among(linked), supplied)]] = False
        return absent

    def lost_in_patches(self, y: Array, absent: Bools, faded: Bools) -> Bools:
        """Those of the `faded` that nothing supplies. Where a species does not disperse, it can leave one patch while
        it thrives in others, and the size of its group does not show that."""
        space, faded = self.own_setting.system.space, faded & self.layout.is_species & ~absent
        if not (space and space.kind == "patches" and faded.any()):
            return np.zeros(len(y), bool)
        return self.staying_absent(y, absent | faded) & faded

    def residents(self, absent: Bools) -> Bools:
        """The states that move: not the absent, nor their quotas, nor what never changes."""
        return ~(absent[self.layout.holder] | self.layout.excluded | self.totals.frozen)

    def scales(self, y: Array) -> Array:
        """Of each state's group. What merely drains away, as detritus that nothing feeds, does not set its own."""
        return np.maximum(self.layout.scales(y, self.typical), _DRAINED * self.typical * ~self.can_vanish)

    def measures(self, y: Array, share: float) -> Array:
        """What a change in each state is measured by: its size, or this share of its group's if that is more."""
        layout, scales = self.layout, self.scales(y)
        is_signed = layout.is_plain & ~self.can_vanish
        return np.maximum(np.abs(y), np.where(is_signed, np.maximum(scales, 1e-3 * self.typical), share * scales))


@np.errstate(all="ignore")
def most_coupled(setting: Setting) -> int:
    """The most states that all act on each other."""
    field = Field(setting)
    matrix = field.jacobian(field.fitted(field.typical * np.exp(0.5 * scattered(field.layout.size) - 0.5)))
    return max(map(len, blocks_of(matrix.links(), matrix.size)))
