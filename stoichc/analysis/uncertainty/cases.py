"""The settings that each draw stands for: one, or one for each experiment that has conditions of its own."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.overview import why_search_is_long
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import last_covered
from stoichc.analysis.uncertainty.posterior import Draws
from stoichc.errors import ComputationError, InputError, StoichError, StoichWarning, listing

T = TypeVar("T")
At = Mapping[str, ArrayLike] | None

# With more states than this, each draw takes long.
LARGE = 40


class Case(NamedTuple):
    """`name` is "" where there is only one. `parameters` and `states` map the model's places to a draw's."""

    name: str
    setting: Setting
    parameters: dict[int, int]
    states: dict[int, int]

    def at(self, values: Array) -> Setting:
        setting = self.setting.with_overrides({own: float(values[at]) for own, at in self.parameters.items()})
        return replace(
            setting, starts={**setting.starts, **{own: float(values[at]) for own, at in self.states.items()}}
        )


def stated(setting: Setting, at: At) -> tuple[dict[int, float], dict[int, float]]:
    """The values of parameters and the initial values, by place."""
    names, given = setting.names, {} if at is None else inputs.mapping(at, "`at`")
    for name in given:
        names.require_settable(name, ", so it cannot be set")
    parameters, states = (
        dict(group.assignments({name: value for name, value in given.items() if group.find(name)}))
        for group in names.settable
    )
    return parameters, states


def stated_by_name(setting: Setting, at: At) -> dict[str, float]:
    """The same, by element."""
    groups = zip(setting.names.settable, stated(setting, at), strict=True)
    return {group.all[place]: value for group, own in groups for place, value in own.items()}


def require_long_run(setting: Setting) -> None:
    if (last := last_covered(setting, math.inf)) < math.inf:
        raise InputError(
            f"an outcome is what happens in the long run, but this model's forcing ends at t = {last:.10g}; "
            "let its table repeat, or put a parameter in its place"
        )


def why_by_run(setting: Setting, from_run: object) -> list[str] | None:
    """None if every equilibrium is to be searched for. Otherwise the notices about that."""
    if not isinstance(from_run, bool | np.bool_):
        raise InputError(f"`from_run` must be True or False, not {from_run!r:.60}")
    require_long_run(setting)
    if from_run or not setting.is_autonomous:
        return []
    reason = why_search_is_long(setting)
    return [f"with {reason}, a search would be long; each draw has only what a run reaches"] if reason else None


def cases_of(
    posterior: Draws, at: At, moving: Sequence[int] = (), by_start: bool = True
) -> tuple[list[Case], list[str]]:
    """With notices. `moving` are parameters that will be varied. Unless `by_start`, initial values tell none apart."""
    fit, names = posterior.fit, posterior.setting.names
    parameters, states = stated(posterior.setting, at)
    if both := set(moving) & parameters.keys():
        raise InputError(
            f"`{names.parameters.all[min(both)]}` is moved along, so it cannot be held by `--at` (`at=`) too"
        )
    found: dict[object, tuple[Case, list[str]]] = {}
    replaced: dict[str, None] = {}
    for number, one in enumerate(fit.data.experiments):
        starts = {names.states.index[name]: value for name, value in one.init.items()}
        setting = replace(one.setting.with_overrides(parameters), starts={**one.setting.starts, **starts, **states})
        case = Case("", setting, {}, {})
        for place in fit.unknowns.of(number):
            target = fit.unknowns.items[place].target
            is_parameter = target in names.parameters.index
            own = (names.parameters if is_parameter else names.states).index[target]
            if own in ([*parameters, *moving] if is_parameter else states):
                replaced[f"`{target}`"] = None
            else:
                (case.parameters if is_parameter else case.states)[own] = place
        fixed = {place: value for place, value in setting.overrides.items() if place not in moving}
        parts: list[Mapping[int, float]] = [fixed, case.parameters]
        parts += [setting.starts, case.states] if by_start else []
        # Under a season, when a run starts can decide where it ends.
        key = *(frozenset(part.items()) for part in parts), setting.clock_start * by_start
        found.setdefault(key, (case, []))[1].append(one.name)
    cases = [case._replace(name=", ".join(own) * (len(found) > 1)) for case, own in found.values()]
    asked = "thresholds" if moving else "outcomes"
    notice = f"for the {asked}, what was fitted of {listing(replaced)} gives way to the values asked about"
    return cases, [notice] * bool(replaced)


class Trial:
    """Takes a posterior's draws in a random order, and keeps count of those that fail."""

    def __init__(self, posterior: Draws, wanted: int | None, usual: int) -> None:
        self.posterior, total = posterior, len(posterior.values)
        count = min(usual, total) if wanted is None else inputs.count(wanted, "`draws`")
        if count > total:
            raise InputError(f"{count:,} draws were asked for, but the posterior has only {total:,}")
        self.rows: Ints = np.random.default_rng(posterior.seed).permutation(total)[:count]
        self.failures = Counter[str]()
        self.taken = 0

    def over(self, case: Case, question: Callable[[Setting], T]) -> Iterator[T | None]:
        """None where it fails."""
        for values in self.posterior.values[self.rows]:
            self.taken += 1
            try:
                with warnings.catch_warnings(action="ignore", category=StoichWarning), np.errstate(all="ignore"):
                    answer: T | None = question(case.at(values))
            except StoichError as error:
                self.failures[str(error)] += 1
                answer = None
            yield answer

    def worth(self, count: int) -> float:
        """How many independent draws so many of these are as good as."""
        total, ess = len(self.posterior.values), min(self.posterior.ess.values())
        return count / (1 + count * max(1 / ess - 1 / total, 0))

    def notices(self) -> list[str]:
        """Raises ComputationError if no draw could be worked out."""
        if not (failed := self.failures.total()):
            return []
        why = self.failures.most_common(1)[0][0]
        if failed == self.taken:
            raise ComputationError(f"none of the {failed:,} draws could be worked out: {why}")
        return [f"{failed:,} of {self.taken:,} draws could not be worked out, and are counted apart; in one, {why}"]

    def of_proofs(self, unproved: int) -> list[str]:
        """The notice for so many draws whose search was left in doubt."""
        return [f"in {unproved:,} of {self.taken:,} draws, it is not proved that no outcome is missing"] * bool(
            unproved
        )

    def shifts(self, case: Case, count: int) -> Iterator[tuple[str, Array]]:
        """For each value that its default prior decides: its name, and two rows of weights for the first `count` draws,
        which are those of a prior that lies lower, and higher, by its own standard deviation."""
        for place in self.posterior.undecided():
            prior = self.posterior.priors[place]
            if prior.is_default and place in (*case.parameters.values(), *case.states.values()):
                scores = (self.posterior.z[self.rows[:count], place] - prior.centre) / prior.spread
                weights = np.exp(np.outer([-1, 1], np.clip(scores, -30, 30)))
                yield prior.of.name, weights / weights.sum(axis=1, keepdims=True)
