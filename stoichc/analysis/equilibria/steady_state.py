"""One equilibrium: its values, what limits whom, who could invade, and whether it is stable."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stoichc.analysis.answer import SCHEMA, Answer, Cells, Column, Json, strict
from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria.roots.search_space import Root
from stoichc.analysis.equilibria.stability.linearisation import (
    INFINITE_SLOPE,
    VERDICTS,
    Linearisation,
    RouthHurwitz,
    worst,
)
from stoichc.analysis.equilibria.stability.no_jacobian import Corner, corner_at
from stoichc.analysis.equilibria.stability.rare import Rare, rare_growth
from stoichc.analysis.equilibria.stability.spatial_modes import SpatialMode, modes_at
from stoichc.analysis.pointwise import NOISE, Inspection, Slide, Terms, inspect, surfaces_in
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import (
    bits,
    leading_places,
    linked_among,
    moves_within,
    species_names,
    structure_of,
    switch_owner,
    totals_among,
)
from stoichc.errors import listing, unknown
from stoichc.native.api import UNSETTLED

_TRACE = 1e-60
"""A biomass or an offset that changes nothing, but gives 0/0 its limit."""
# A linked population's rate comes from an iteration or an eigenvalue, which adds to its round-off.
_RARE_NOISE = 20 * NOISE


class Side(NamedTuple):
    """An equilibrium as one set of modes sees it. On a kink there are two.

    `order` has the state of each row of the `linear` system's Jacobian, or -1 for one that stands for none.
    """

    modes: Array
    outputs: Array
    invasion: dict[int, float]
    linear: Linearisation
    regular: bool
    order: list[int]
    rares: list[Rare]
    corner: Corner | None = None
    slide: Slide | None = None


def _nudged_constants(setting: Setting) -> list[Array]:
    """The parameters moved by their own round-off. What that changes is not a result."""

    def nudged() -> list[Array]:
        nudges = 0.25 * NOISE * np.sin(np.outer([1.0, 2.3], 1 + np.arange(len(setting.givens))))
        return [setting.prepare(setting.givens * (1 + nudge)) for nudge in nudges]

    return setting.once("nudged", nudged)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def _slope_matrix(setting: Setting, y: Array, seen: Inspection, live: list[int]) -> Array:
    """The Jacobian of the slopes, among the states in `live`, where all rates are 0."""
    sizes = np.array([y[i] if setting.system.states[i].per_capita else 1.0 for i in live])
    matrix: Array = seen.jacobian[np.ix_(live, live)] * sizes[:, None]
    return matrix


def _view(setting: Setting, root: Root, live: list[int], invaders: list[int], linked: list[tuple[int, ...]]) -> Side:
    rares = [rare_growth(setting, root.y, members, root.regime.pins) for members in linked]
    y = _with_quotas(setting, root.y, rares)
    root = root._replace(y=y)
    seen = inspect(setting, y, root.regime.pins)
    matrix = _slope_matrix(setting, y, seen, live)
    if not (regular := bool(np.isfinite(matrix).all())):
        y = np.where(y == 0, _TRACE, y)
        matrix = np.nan_to_num(
            _slope_matrix(setting, y, inspect(setting, y, seen.modes), live),
            posinf=INFINITE_SLOPE,
            neginf=-INFINITE_SLOPE,
        )
    signs = (np.ones(len(y)), (-1.0) ** np.arange(len(y)))
    near = [
        (moved := y + sign * root.uncertainty * (y != 0), inspect(setting, moved, seen.modes, constants=constants))
        for sign, constants in zip(signs, _nudged_constants(setting), strict=True)
    ]
    tolerance = Terms._make(
        NOISE * _finite(seen.sizes[part])
        + sum(np.abs(_finite(other.values[part] - seen.values[part])) for _, other in near)
        for part in range(3)
    )
    rates = np.where(np.abs(seen.values.rates) <= tolerance.rates, 0.0, seen.values.rates)
    invasion = {i: float(rates[i]) if not np.isnan(rates[i]) else _rate_when_rare(setting, root, i) for i in invaders}
    blur = sum((np.abs(_finite(_slope_matrix(setting, *other, live) - matrix)) for other in near), 0 * matrix)
    if setting.system.totals or seen.slide:
        rows, pivots = totals_among(setting, y, live)
        surfaces = seen.slide.constraints[:, live] if seen.slide else rows[:0]
        free, moves = moves_within(np.vstack([rows, surfaces]), y[live], pivots + [None] * len(surfaces))
        live = [live[place] for place in free]
        matrix, blur = matrix[free] @ moves, (blur + NOISE * np.abs(matrix))[free] @ np.abs(moves)
    # Whether the swings about an indirect surface fade is beyond the Jacobian.
    swings = int(seen.slide.indirect.sum()) if seen.slide else 0
    matrix, blur = np.pad(matrix, (0, swings)), np.pad(blur, (0, swings))
    order = [*live, *[-1] * swings, *invaders, *(state for rare in rares for state in rare.states)]
    full, noise = np.zeros((2, len(order), len(order)))
    block = slice(len(matrix))
    full[block, block], noise[block, block] = matrix, blur
    diagonal = len(matrix) + np.arange(len(invaders))
    full[diagonal, diagonal] = np.nan_to_num(list(invasion.values()), posinf=INFINITE_SLOPE, neginf=-INFINITE_SLOPE)
    for members, rare in zip(linked, rares, strict=True):
        others = [
            rare_growth(setting, moved, members, root.regime.pins, constants, rare).rate
            for (moved, _), constants in zip(near, _nudged_constants(setting), strict=True)
        ]
        doubt = _RARE_NOISE * rare.size + float(np.abs(_finite(np.array(others) - rare.rate)).sum())
        invasion |= dict.fromkeys(members, 0.0 if abs(rare.rate) <= doubt else rare.rate)
        block = slice(order.index(members[0]), order.index(members[0]) + len(rare.states))
        full[block, block], noise[block, block] = rare.matrix, doubt * np.eye(len(rare.states))
    outputs = np.where(np.abs(seen.values.outputs) <= tolerance.outputs, 0.0, seen.values.outputs)
    if corner := None if seen.slide else corner_at(setting, root.y, seen):
        corner.replace_in(full, noise, order)
    return Side(seen.modes, outputs, invasion, Linearisation(full, noise), regular, order, rares, corner, seen.slide)


def _with_quotas(setting: Setting, y: Array, rares: list[Rare]) -> Array:
    for rare in rares:
        y = rare.with_quotas(setting, y)
    return y


def _rate_when_rare(setting: Setting, root: Root, species: int) -> float:
    y = root.y.copy()
    y[species] = _TRACE
    rate = float(inspect(setting, y).values.rates[species])
    if np.isnan(rate):
        rate = float(inspect(setting, np.where(y == 0, _TRACE**2, y)).values.rates[species])
    return rate


class SteadyState(Answer):
    """`values` has every state and derived value. `invasion` has the per-capita rate of each absent species.

    Linked species share their population's rate, and a species in space is absent only if it is so everywhere.
    """

    # For a subclass that is not made from roots.
    _rares: Sequence[Rare] = ()

    def __init__(self, setting: Setting, roots: Sequence[Root], isolated: bool = True) -> None:
        """`roots` are one point, as each regime that it belongs to found it."""
        system, names, y = setting.system, setting.names.states.all, roots[0].y
        absent = [species.state for species in system.species if y[species.state] == 0]
        left_out = setting.excluded
        invaders = [index for index in absent if index not in left_out and system.states[index].per_capita]
        linked = linked_among(setting, absent)
        apart = left_out.union(*linked)
        live = [i for i, s in enumerate(system.states) if i not in invaders and not {i, s.holder} & apart]
        with np.errstate(all="ignore"):
            sides = [_view(setting, root, live, invaders, linked) for root in roots]
        side = max(sides, key=lambda side: VERDICTS.index(side.linear.verdict))
        limitations = [structure_of(setting).limitation(bits(absent), other.modes) for other in sides]

        self.setting, self.roots, self.root, self.side = setting, roots, roots[0], side
        self._rares = side.rares
        self.y = y = _with_quotas(setting, y.copy(), side.rares)
        self.present = species_names(setting, (one.state for one in system.species if one.state not in absent))
        self.limitation = structure_of(setting).limitation(bits(absent), side.modes)
        self.kinks = tuple(
            n for n, branch in self.limitation.items() if any(o.get(n, branch) != branch for o in limitations)
        )
        self.stability, self.stability_by = side.linear.verdict, side.linear.method
        # Where a species is present in one place, its spread to another is no invasion.
        foreign = {i for i in side.invasion if system.states[i].label.unplaced not in self.present}
        foreign.update(*(rare.states for rare in side.rares if rare.states[0] in foreign))
        self.resident_stability = worst(
            other.linear.verdict_without({row for row, state in enumerate(other.order) if state in foreign})
            for other in sides
        )
        self.eigenvalues = side.linear.eigenvalues
        self.invasion = {n: side.invasion[i] for n, i in leading_places(setting, side.invasion, self.present).items()}
        self.isolated = isolated
        self.sliding = (
            tuple(dict.fromkeys(switch_owner(setting, own[0]) for own in surfaces_in(side.modes))) if side.slide else ()
        )
        self.has_jacobian = side.corner is None
        self.values = dict(zip(names, y.tolist(), strict=True))
        for place, (value, number) in enumerate(zip(system.values, side.outputs.tolist(), strict=False)):
            is_steady = np.isfinite(number) and place not in setting.program.timed_outputs
            self.values[value.label.name] = number if is_steady else np.nan
        if roots[0].flags & UNSETTLED:
            self.values |= {names[i]: np.nan for i, state in enumerate(system.states) if state.holder in left_out}
        restless = [state for rare in side.rares if not rare.is_at_rest for state in rare.states]
        self.values |= {names[i]: np.nan for i in restless if system.states[i].holder is not None}
        self.notices = tuple(self._notices({other.linear.verdict for other in sides}))

    @property
    def routh_hurwitz(self) -> RouthHurwitz:
        """The coefficients and determinants of the whole model's characteristic polynomial."""
        return self.side.linear.routh_hurwitz

    @cached_property
    def spatial_modes(self) -> tuple[SpatialMode, ...]:
        """At a uniform equilibrium of identical patches, the uniform mode and each pattern; otherwise none."""
        if not self.setting.system.space or self.setting.system.template or not self.has_jacobian or self.sliding:
            return ()
        return modes_at(self.setting, self.y, self._rares)

    def identity(self) -> Json:
        """What tells one outcome from another."""
        return {"present": self.present, "limitation": self.limitation, "stability": self.stability}

    def __getitem__(self, name: str) -> float:
        """A state, derived value or parameter."""
        known = self.setting.params | self.values
        if (own := self.setting.names.own(name)) not in known:
            raise unknown("state, derived value or parameter", name, known)
        return known[own]

    def _notices(self, verdicts: set[str]) -> list[str]:
        system, names = self.setting.system, self.setting.names.states.all
        where = (
            f"the equilibrium of {listing(self.present)}"
            if self.present
            else "an equilibrium" + " with no species" * bool(system.species)
        )
        surpluses = self.side.outputs[len(system.values) + len(system.budgets) :]
        notices = [
            f"at {where}, `{names[appetite.state]}` builds in more {appetite.nutrient} than it eats"
            for appetite, surplus in zip(system.appetites, surpluses, strict=True)
            if surplus < 0 and self.y[appetite.state] > 0
        ]
        if not self.isolated:
            notices.append(
                f"{where} is not isolated: it is one of a continuum"
                + ", as with identical species" * (len(self.present) > 1)
            )
        if len(verdicts) > 1:
            sides = listing(sorted(verdicts, key=VERDICTS.index))
            notices.append(f"{where} lies on a kink whose sides are {sides}; the less stable verdict is given")
        if slide := self.side.slide:
            switches = f"the switch in {listing(f'`{owner}`' for owner in self.sliding)}"
            crossed = "which runs cross ever faster as they near it; whether they arrive is beyond linear analysis"
            held = "each side pushes towards the other, and a blend of them is at rest"
            is_indirect = slide.indirect.any()
            notices.append(
                f"{where} lies on {switches}, {crossed}"
                if is_indirect
                else f"an equilibrium slides on {switches}: {held}"
            )
        if not self.side.linear.is_certain:
            notices.append(
                f"the eigenvalues at {where} are too ill-conditioned for a verdict, so it is given as neutral"
            )
        if self.side.corner:
            notices.append(self.side.corner.notice(where, names))
        elif not self.side.regular:
            notices.append(f"the rates have no finite slope at {where}; its verdict is that of a point just beside it")
        for rare in self.side.rares:
            if not rare.is_steady:
                who = species_names(self.setting, (i for i in rare.states if system.states[i].holder is None))
                notices.append(
                    f"at {where}, a trace of {listing(f'`{name}`' for name in who)} has no steady composition "
                    "and quotas, so its invasion rate is only a rough one"
                )
        for label in (state.label for index, state in enumerate(system.states) if self._has_no_rate(index)):
            notices.append(
                f"`{label.unplaced}` is supplied through a plain `state`, so where it is absent it has no invasion "
                "rate, and its growth counts as the residents' instability; write that state as a species"
            )
        if undefined := [f"`{name}`" for name, rate in self.invasion.items() if np.isnan(rate)]:
            notices.append(f"at {where}, the invasion rate of {listing(undefined)} is not a number, and is taken as 0")
        return notices

    def _has_no_rate(self, index: int) -> bool:
        system = self.setting.system
        supply, graph = system.states[index].supply, system.graph
        if supply is None or self.y[index] or index in self.setting.excluded or index in self.side.invasion:
            return False
        donors = (graph.data[node] for node in graph.below([supply]) if graph.ops[node] == "state")
        return not system.template and any(system.states[i].kind == "state" and not self.y[i] for i in donors)

    def fields(self) -> Json:
        return {
            "present": self.present,
            "limitation": self.limitation,
            "values": self.values,
            "stability": self.stability,
            "stability_by": self.stability_by,
            "eigenvalues": self.eigenvalues,
            "invasion": self.invasion,
            "routh_hurwitz": self.routh_hurwitz._asdict(),
            "isolated": self.isolated,
            "kinks": self.kinks,
            "sliding": self.sliding,
            "spatial_modes": self.spatial_modes,
        }

    def columns(self) -> list[Column[Cells]]:
        return equilibrium_columns(self.setting, [self])

    def to_dict(self) -> Json:
        """This equilibrium as `--json` prints it."""
        return {key: strict(value) for key, value in {"schema": SCHEMA, **self.fields()}.items()}


def equilibrium_columns(setting: Setting, found: Sequence[SteadyState]) -> list[Column[Cells]]:
    system, names = setting.system, setting.names
    rate = f"1/{system.time_unit}" if system.time_unit else ""
    every = species_names(setting, (species.state for species in system.species))
    absentees = [name for name in every if any(name in e.invasion for e in found)]
    return [
        Column("present", "", [" ".join(e.present) for e in found]),
        Column("stability", "", [e.stability for e in found]),
        *(Column(f"{c.name} limitation", "", [e.limitation.get(c.name, "") for e in found]) for c in system.choices),
        *(Column(n.name, n.unit, [e.values[n.name] for e in found]) for n in names.states.labels + names.values.labels),
        *(Column(f"{name} invasion", rate, [e.invasion.get(name, np.nan) for e in found]) for name in absentees),
    ]
