"""A compiled spec with values for its parameters: what every analysis starts from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, time
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from stoichc import limits
from stoichc.analysis.arrays import Array
from stoichc.analysis.inputs import Names, first_time, tidy
from stoichc.compiler.driver import is_date, redated
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.program import Program
from stoichc.compiler.system import Label, System
from stoichc.errors import InputError, unknown
from stoichc.native.code import Code, code_for

T = TypeVar("T")
FirstTime = float | str | date | None
"""A time, or the date at which t is 0."""


class Directory(NamedTuple):
    parameters: Names
    states: Names
    values: Names

    @property
    def reported(self) -> tuple[str, ...]:
        """The states, then the derived values: the order of a result's columns."""
        return self.states.all + self.values.all

    def own(self, name: str) -> str:
        """A name as the model spells it."""
        return next((group.own(name) for group in self if group.find(name)), tidy(name))

    @property
    def settable(self) -> tuple[Names, Names]:
        """What can be given a value. For a state, that is its initial one."""
        return self.parameters, self.states

    @property
    def observable(self) -> tuple[Names, Names]:
        """What a run gives."""
        return self.states, self.values

    def labels(self, name: str) -> list[Label]:
        """Of the elements that a name stands for, whatever their kind."""
        return [group.labels[place] for group in self for place in group.find(name)]

    def families_first(self, names: Iterable[str]) -> list[str]:
        """In an order in which what is said of an element overrules what is said of its family."""
        return sorted(names, key=lambda name: -len(self.labels(name)))

    def require_settable(self, name: str, if_derived: str) -> tuple[Names, list[int]]:
        """A parameter's or a state's group, and its places there. `if_derived` ends the error for a derived value."""
        for group in self.settable:
            if places := group.find(name):
                return group, places
        if self.values.find(name):
            raise InputError(f"`{name}` is derived from other values{if_derived}")
        for group in self.settable:
            if tidy(name).partition("[")[0] in group.families:
                group.require(name)  # its error lists the family's elements
        raise unknown("parameter or state", name, [*self.parameters.families, *self.states.families])

    def require_observable(self, name: str) -> list[Label]:
        """The elements of a state or a derived value."""
        if found := [group.labels[place] for group in self.observable for place in group.find(name)]:
            return found
        if self.parameters.find(name):
            raise InputError(f"`{name}` is a parameter; only a state or a derived value can be observed")
        raise unknown("state or derived value", name, [*self.states.families, *self.values.families])


def _directory(system: System) -> Directory:
    return Directory(
        Names("parameter", (parameter.label for parameter in system.parameters)),
        Names("state", (state.label for state in system.states)),
        Names("derived value", (value.label for value in system.values)),
    )


@dataclass(frozen=True, eq=False)
class Setting:
    """`overrides` are by parameter, and a scenario's initial values, `starts`, by state.

    `extras` are the givens that conserved totals use; None until those have been looked for. `moving` are the
    parameters that an analysis varies, so that nothing may be concluded from their present values.
    """

    code: Code
    overrides: Mapping[int, float] = field(default_factory=dict)
    starts: Mapping[int, float] = field(default_factory=dict)
    excluded: frozenset[int] = frozenset()
    extras: tuple[float, ...] | None = None
    moving: frozenset[int] = frozenset()
    first_time: float | None = None
    _made: dict[str, object] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple[object, ...]:
        return Setting, (
            self.code,
            self.overrides,
            self.starts,
            self.excluded,
            self.extras,
            self.moving,
            self.first_time,
        )

    def once(self, key: str, make: Callable[[], T]) -> T:
        """What `make` gives, kept for as long as this setting is."""
        if key not in self._made:
            self._made[key] = make()
        return cast(T, self._made[key])

    @property
    def system(self) -> System:
        return self.code.system

    @property
    def program(self) -> Program:
        return self.code.program

    def unrolled(self) -> "Setting":
        """The same, with formulas for each place of its own: what an analysis needs if it reads them."""
        if not self.system.template:
            return self
        if len(self.system.states) > limits.UNROLLED_STATES:
            raise InputError(
                f"this model has {len(self.system.states):,} states, and this needs each place's equations written "
                f"out, which has a limit of {limits.UNROLLED_STATES:,}; take fewer places with `--size`"
            )
        return self.once("unrolled", lambda: replace(self, code=self.code.unrolled()))

    @cached_property
    def names(self) -> Directory:
        return self.code.once("names", lambda: _directory(self.system))

    @cached_property
    def givens(self) -> Array:
        """The program's inputs. NaN leaves a parameter to follow its formula."""
        system = self.system
        defaults = self.code.once("defaults", lambda: [system.graph.value(one.formula) for one in system.parameters])
        givens = [self.overrides.get(i, np.nan if value is None else value) for i, value in enumerate(defaults)]
        return np.array(
            [*givens, *(state not in self.excluded for state in self.program.gated), *(self.extras or ())], float
        )

    def evaluate(self, nodes: Iterable[int], givens: Array | None = None) -> list[Array]:
        """The values of nodes, as written, that depend on the parameters alone."""
        roots = [self.program.constants[node] for node in nodes]
        return evaluate(self.program.graph, roots, self.givens if givens is None else givens)

    @cached_property
    def params(self) -> dict[str, float]:
        values = self.givens[: len(self.system.parameters)]
        if np.isnan(values).any():
            values = np.array(self.evaluate(parameter.node for parameter in self.system.parameters), float)
        params = dict(zip(self.names.parameters.all, values.tolist(), strict=True))
        for name in params if not np.isfinite(values).all() else ():
            if not np.isfinite(params[name]):
                raise InputError(f"the formula of the parameter `{name}` gives {params[name]} with these values")
        return params

    def check_formulas(self) -> None:
        """Raises InputError if the formula of a parameter gives no finite number."""
        _ = self.params

    @cached_property
    def constants(self) -> Array:
        """What the compiled functions take in place of the parameters."""
        self.check_formulas()
        return self.prepare(self.givens)

    def prepare(self, givens: Array) -> Array:
        from stoichc.native.arrays import pointer  # `load` does without cffi

        constants = np.empty(self.code.model.constants + 1)
        self.code.core.stoichc_prepare(self.code.model, pointer(givens), pointer(constants))
        return constants

    def parameter_places(self, name: str) -> list[int]:
        """The elements that `name` stands for, with a word of help where it is no parameter."""
        if not self.names.parameters.find(name):
            if self.names.states.find(name):
                raise InputError(
                    f"`{name}` is a state, not a parameter; give its initial value with `--init` (`init=`)"
                )
            if self.names.values.find(name):
                raise InputError(f"`{name}` is derived from other values, so it cannot be set")
        return self.names.parameters.require(name)

    def value_of(self, name: str) -> float:
        """Of a parameter, or of a family's first element."""
        return self.params[self.names.parameters.all[self.parameter_places(name)[0]]]

    def range_of(self, name: str) -> tuple[float, float] | None:
        """The `range` that the spec gives a parameter."""
        nodes = self.system.parameters[self.parameter_places(name)[0]].range
        if nodes is None:
            return None
        low, high = self.evaluate(nodes)
        return float(low), float(high)

    def with_params(self, values: Mapping[str, ArrayLike]) -> "Setting":
        for name in values:
            self.parameter_places(name)
        return self.with_overrides(dict(self.names.parameters.assignments(values)))

    def with_overrides(self, values: Mapping[int, float]) -> "Setting":
        return replace(self, overrides={**self.overrides, **values})

    def with_start(self, start: FirstTime) -> "Setting":
        """A date becomes t = 0, as it does in `time start`."""
        if start is None:
            return self
        asked = first_time(start)
        # A short run takes microseconds, and is often repeated from one start.
        known, setting = cast("tuple[object, Setting]", self._made.get("restarted", (None, self)))
        if known != asked:
            setting = self._dated(asked) if isinstance(asked, str) else replace(self, first_time=asked)
            self._made["restarted"] = asked, setting
        return setting

    def _dated(self, day: str) -> "Setting":
        if not is_date(day):
            raise InputError(f"`start` must be a number, or a date such as 2022-03-01, not `{day:.60}`")
        return replace(self, code=code_for(redated(self.code.spec, day)), first_time=None)

    @property
    def start(self) -> float:
        """The time at which runs begin."""
        return self.system.start if self.first_time is None else self.first_time

    @property
    def clock_offset(self) -> float:
        """The time at which the integrator's clock reads 0.

        Where nothing depends on time it counts from the start, and so loses no digits to a late one.
        """
        return self.start if self.is_autonomous else 0.0

    @property
    def clock_start(self) -> float:
        """What that clock reads when a run begins."""
        return 0.0 if self.is_autonomous else self.start

    @property
    def epoch(self) -> str | None:
        """The date at which t is 0, in ISO form."""
        if (epoch := self.system.epoch) is None:
            return None
        return (epoch.date() if epoch.timetz() == time() else epoch).isoformat()

    def with_scenario(self, name: str) -> "Setting":
        scenario = self.system.scenarios.get(tidy(name))
        if scenario is None:
            raise unknown("scenario", name, self.system.scenarios)
        setting = self
        for target, node in scenario.settings:
            graph = self.system.graph
            values = np.ravel(graph.data[node] if graph.ops[node] == "const" else setting.evaluate([node])[0])
            for value in values[~np.isfinite(values)]:
                raise InputError(f"the scenario `{name}` sets `{target}` to {value}")
            if target in self.names.parameters.index:
                setting = setting.with_overrides({self.names.parameters.index[target]: float(values[0])})
            else:
                states = self.names.states.find(target)
                starts = zip(states, np.broadcast_to(values, len(states)).tolist(), strict=True)
                setting = replace(setting, starts={**setting.starts, **dict(starts)})
        return setting

    def without(self, names: Iterable[str]) -> "Setting":
        species = Names("species", (self.system.states[s.state].label for s in self.system.species))
        found = {place for name in names for place in species.require(name)}
        for label in {species.labels[at].unplaced: species.labels[at] for at in found if self.system.space}.values():
            if not found.issuperset(species.find(label.unplaced)):
                raise InputError(
                    f"a species is left out of all places or none: name `{label.unplaced}`, not `{label.name}`"
                )
        return replace(self, excluded=self.excluded.union(self.system.species[place].state for place in found))

    @property
    def depths(self) -> Array:
        """Of the middle of each layer, in a column."""
        space = self.system.space
        assert space and space.ends
        top, bottom = map(float, self.evaluate(space.ends))
        return top + (np.arange(len(space.places)) + 0.5) * ((bottom - top) / len(space.places))

    @property
    def is_autonomous(self) -> bool:
        return not (self.program.timed or self.system.events)

    def require_no_time(self, what: str) -> None:
        if not self.is_autonomous:
            has = "does" if self.program.timed else "has events"
            raise InputError(f"{what} need a model that does not depend on time, and this one {has}; try `attractor`")

    def to_dict(self) -> dict[str, object]:
        return {
            "title": self.system.title,
            "parameters": dict(self.params),
            "sizes": dict(self.code.spec.sizes),
            "without": [self.names.states.all[state] for state in sorted(self.excluded)],
            "start": self.start,
            "epoch": self.epoch,
        }
