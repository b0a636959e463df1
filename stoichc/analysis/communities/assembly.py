"""The graph of communities that one invasion at a time can build, and the rules that it follows."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Effort, LimitSet, attractor_from
from stoichc.analysis.equilibria import SteadyState, find_equilibria
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of, population_of, reduced, species_names
from stoichc.analysis.ties import in_order, ranks
from stoichc.analysis.trajectories import simulate
from stoichc.errors import ComputationError, InputError, StoichWarning


class Community(NamedTuple):
    """It is `persistent` if it lasts while nothing else arrives. On a cycle or in chaos, `values` are means."""

    present: tuple[str, ...]
    limitation: dict[str, str]
    values: dict[str, float]
    invasion: dict[str, float]
    persistent: bool
    reachable: bool = False
    kind: str = "equilibrium"


class Invasion(NamedTuple):
    """`source` and `target` are places among the communities. There is no target where none is stable.

    A linked population's invasion is listed under each of its names.
    """

    source: int
    invader: str
    rate: float
    target: int | None


class Pair(NamedTuple):
    """Two species, or the first names of linked populations, against a common `background`.

    `rates` are the first's into the second, and the reverse.
    """

    species: tuple[str, str]
    background: tuple[str, ...]
    rates: tuple[float, float]


class AssemblyGraph(Answer):
    """`end_states` and the lists in `ranking` hold places among the `communities`."""

    def __init__(
        self,
        setting: Setting,
        communities: list[Community],
        edges: list[Invasion],
        levels: dict[str, list[float]],
        notices: Sequence[str],
    ) -> None:
        self.setting, self.edges, self.levels, self.notices = setting, tuple(edges), levels, tuple(notices)
        lasting = [place for place, community in enumerate(communities) if community.persistent]
        smallest = min((len(communities[place].present) for place in lasting), default=0)
        reached = {place for place in lasting if len(communities[place].present) == smallest}
        while more := {edge.target for edge in edges if edge.source in reached and edge.target is not None} - reached:
            reached |= more
        self.communities = tuple(c._replace(reachable=place in reached) for place, c in enumerate(communities))
        invaded = {edge.source for edge in edges}
        self.end_states = tuple(place for place in lasting if place not in invaded)
        pairs = list(_pairs(setting, [communities[place] for place in lasting]))
        self.mutual_invasibility = tuple(pair for pair in pairs if min(pair.rates) > 0)
        self.priority_effects = tuple(pair for pair in pairs if max(pair.rates) < 0)
        self.ranking = {
            name: tuple(
                in_order(
                    (p for p in lasting if communities[p].present and np.isfinite(levels[p])), key=levels.__getitem__
                )
            )
            for name, levels in self.levels.items()
        }

    def columns(self) -> list[Column[Cells]]:
        def named(place: int | None) -> str:
            return "" if place is None else " ".join(self.communities[place].present) or "none"

        unit = self.setting.system.time_unit
        return [
            Column("from", "", [named(edge.source) for edge in self.edges]),
            Column("invader", "", [edge.invader for edge in self.edges]),
            Column("rate", unit and f"1/{unit}", [edge.rate for edge in self.edges]),
            Column("to", "", [named(edge.target) for edge in self.edges]),
        ]

    def fields(self) -> Json:
        groups = ("communities", "edges", "mutual_invasibility", "priority_effects")
        fields = {name: [item._asdict() for item in getattr(self, name)] for name in groups}
        return {**fields, "end_states": self.end_states, "ranking": self.ranking}


def _levels(setting: Setting, residents: list[SteadyState | LimitSet]) -> dict[str, list[float]]:
    """The free nutrient of each community. With no free pool, it is what the species with the `rest` holds."""

    def held(resident: SteadyState | LimitSet, quota: str, holder: str) -> float:
        if isinstance(resident, SteadyState):
            return resident[quota] * resident[holder]
        with np.errstate(invalid="ignore"):  # the mean of the product, which is not the product of the means
            return float((resident.trajectory[quota] * resident.trajectory[holder])[1:].mean())

    system, names = setting.system, setting.names.states.all
    levels = {n: [r[n] if isinstance(r, SteadyState) else r.mean[n] for r in residents] for n in system.pools}
    for value in system.values:
        if value.holder is not None:
            quota, holder = value.label.name, names[value.holder]
            levels[f"{quota}*{holder}"] = [held(resident, quota, holder) for resident in residents]
    return levels


def _arriving(setting: Setting, invader: str, present: Sequence[str]) -> tuple[str, ...]:
    """An invader's population, and those that it supplies."""
    own = [state for name in (invader, *present) for state in population_of(setting, name)]
    return tuple(name for name in species_names(setting, linkage_of(setting).reached(own)) if name not in present)


def _pairs(setting: Setting, communities: list[Community]) -> Iterator[Pair]:
    names = {name for community in communities for name in community.present}
    linked = {name: species_names(setting, population_of(setting, name)) for name in names}
    beside: dict[tuple[str, ...], list[tuple[str, Community]]] = {}
    for community in communities:
        for name in community.present:
            if name == next(member for member in linked[name] if member in community.present):
                background = tuple(other for other in community.present if other not in linked[name])
                beside.setdefault(background, []).append((name, community))
    for background, residents in beside.items():
        for (first, one), (second, other) in itertools.combinations(residents, 2):
            if first in other.invasion and second in one.invasion:
                yield Pair((first, second), background, (other.invasion[first], one.invasion[second]))


def _options(communities: list[Community], involved: set[str]) -> list[int]:
    """The lasting communities of these species that none of them can invade."""
    return [
        place
        for place, community in enumerate(communities)
        if community.persistent
        and involved.issuperset(community.present)
        and not any(community.invasion.get(name, 0) > 0 for name in involved)
    ]


def _with_a_few(setting: Setting, y: Array, invader: str, size: float) -> Array:
    start = y * (1 - 1e-5)  # leaves the newcomers some nutrient
    start[[state for state in population_of(setting, invader) if y[state] == 0]] = 1e-9 * (size or 1)
    return start


def _target(
    setting: Setting, communities: list[Community], resident: SteadyState | LimitSet, invader: str
) -> int | None:
    """Where an invasion ends. If more than one community could be the end, a simulation decides."""
    options = _options(communities, {*resident.present, *_arriving(setting, invader, resident.present)})
    names = setting.names.states.all
    if len(options) < 2:
        return next(iter(options), None)
    ends = np.array([[communities[place].values[name] for name in names] for place in options])
    sizes = np.nanmax(np.abs(ends), axis=0)
    start = _with_a_few(
        setting, resident.y, invader, sizes[population_of(setting, invader)].max() or np.abs(resident.y).max()
    )
    try:
        with warnings.catch_warnings(action="ignore", category=StoichWarning):
            run = simulate(
                setting.with_start(0.0), 500 / resident.invasion[invader], 2000, start, 1e-8, None, "auto", None
            )
    except (ComputationError, InputError):
        return None
    scale = np.maximum(np.maximum(sizes, run.y.max(axis=0)), 1e-300)
    gaps = np.nanmax(np.abs(ends - run.y[1000:].mean(axis=0)) / scale, axis=1)
    return options[ranks(gaps).argmin()] if gaps.min() < 0.1 else None


def _oscillation(setting: Setting, start: Array, known: list[LimitSet]) -> LimitSet | None:
    """The cycle or the chaos that a start leads to; one of the `known`, if it is."""
    try:
        new = attractor_from(setting, start, [], Effort(longest=60_000, spectrum=50_000))
    except ComputationError:
        return None
    same = (a for a in known if a.present == new.present and np.isclose(a.period or 0, new.period or 0, 1e-5, 0))
    return next(same, new) if new.kind in ("cycle", "chaos") else None


def assemble(setting: Setting, max_species: int | None = None) -> AssemblyGraph:
    """Notices are left to the caller to announce."""
    setting.require_no_time("assembly graphs")
    setting = reduced(setting)
    alone = (state.per_capita and index not in setting.excluded for index, state in enumerate(setting.system.states))
    if not (any(alone) or linkage_of(setting).groups):
        raise InputError("assembly needs a species that can be absent and can invade, and this model has none")
    found = find_equilibria(setting, max_species)
    setting = found.setting
    communities = [
        Community(e.present, e.limitation, e.values, e.invasion, e.resident_stability != "unstable") for e in found
    ]
    residents: list[SteadyState | LimitSet] = list(found)

    def add_attractor(start: Array) -> int | None:
        known = [resident for resident in residents if isinstance(resident, LimitSet)]
        if (new := _oscillation(setting, start, known)) and new not in known:
            residents.append(new)
            communities.append(Community(new.present, {}, new.mean, new.invasion, True, kind=new.kind))
        return residents.index(new) if new else None

    for equilibrium in found:
        if equilibrium.resident_stability == "unstable" and equilibrium.eigenvalues.imag.any():
            add_attractor(equilibrium.y * (1 - 1e-2 * np.sin(1 + np.arange(len(equilibrium.y))) ** 2))
    # An invasion can end on a cycle even where an equilibrium is stable. The lists grow on the way.
    edges, targets = [], dict[tuple[int, ...], int | None]()
    for place, (community, resident) in enumerate(zip(communities, residents, strict=True)):
        for invader, rate in community.invasion.items() if community.persistent else ():
            if rate > 0:
                edges.append((Invasion(place, invader, rate, None), key := (place, *population_of(setting, invader))))
                if key not in targets:
                    targets[key] = add_attractor(_with_a_few(setting, resident.y, invader, resident.y.max()))
    for key, edge in {key: edge for edge, key in edges if targets[key] is None}.items():
        targets[key] = _target(setting, communities, residents[edge.source], edge.invader)
    invasions = [edge._replace(target=targets[key]) for edge, key in edges]
    return AssemblyGraph(setting, communities, invasions, _levels(setting, residents), found.notices)
