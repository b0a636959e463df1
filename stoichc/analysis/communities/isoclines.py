"""Each consumer's niche in the resource plane: where it breaks even, and which way it pushes."""

import itertools
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.communities.impacts import draws_on_axes, net_draw, regrown
from stoichc.analysis.communities.resource_plane import Plane, solve
from stoichc.analysis.communities.zones import Zones, zones_of_one_food, zones_of_two_foods
from stoichc.analysis.equilibria import SteadyState, find_equilibria, own_pins, search_bounds
from stoichc.analysis.pointwise import inspect
from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Species
from stoichc.errors import InputError
from stoichc.notices import announce

_SAMPLES = np.geomspace(1e-3, 1e4, 85)


class Niche(NamedTuple):
    """`requirements` are by axis, for legs that are parallel to the other axis. Vectors are (x, y)."""

    species: str
    isocline: Array
    elbow: Array | None
    requirements: dict[str, float]
    impact: Array | None
    boundary_elbows: dict[str, Array]
    boundary_vector: Array | None = None


class Rest(NamedTuple):
    """An equilibrium with consumers. `slope` is that of the line to it from the origin: the food's quota."""

    present: tuple[str, ...]
    stability: str
    point: Array
    slope: float


class NicheDiagram(Answer):
    def __init__(self, plane: Plane, base: Array, found: Sequence[SteadyState]) -> None:
        self.setting, self.plane, self._base = plane.setting, plane, base
        self.axes = tuple(axis.label.name for axis in plane.axes)
        self.supply_point = plane.point(base)
        names = plane.setting.names.states.all
        eaters = {names[consumer.state] for consumer in plane.consumers}
        places = [(e, plane.point(np.nan_to_num(e.y))) for e in found if eaters & set(e.present)]
        self.equilibria = tuple(Rest(e.present, e.stability, point, point[1] / point[0]) for e, point in places)
        flexible = len(plane.foods) == 1 and plane.axes[0].state == plane.foods[0].state and plane.axes[1].nutrient
        self.nutritional_constraint = tuple(r.slope for r in self.equilibria if flexible and r.stability != "unstable")
        ratios = [
            plane.content(f, plane.axes[1], base) / plane.content(f, plane.axes[0], base)
            for f in plane.foods
            if plane.bundled
        ]
        self.cone = (min(ratios), max(ratios)) if ratios else None
        meeting = _meeting(plane, base)
        self.crossing = None if meeting is None else plane.point(meeting)
        self.niches = tuple(_niche(plane, consumer, base, meeting, found) for consumer in plane.consumers)
        self.notices = tuple(
            f"`{niche.species}` breaks even nowhere in this plane" for niche in self.niches if not len(niche.isocline)
        ) + tuple(
            f"`{niche.species}` is given no impact: what it recycles has no steady state on its isocline"
            for niche in self.niches
            if niche.impact is None and len(niche.isocline) and not plane.foods and draws_on_axes(plane)
        )

    @cached_property
    def zones(self) -> Zones | None:
        """Who persists for each supply point; None where the foods are not supplied at set rates."""
        plane, corners = self.plane, np.array([c for n in self.niches for c in n.boundary_elbows.values()])
        if len(plane.foods) == 1 and len(corners) == len(self.niches):
            far = 4 * np.fmax(corners.max(axis=0) * 1.5, self.supply_point)
            return zones_of_one_food([niche.species for niche in self.niches], corners, far)
        lines = [niche.isocline for niche in self.niches if len(niche.isocline)]
        if len(plane.foods) != 2 or not lines:
            return None
        nearest = np.concatenate(lines).max(axis=1).min() / self.supply_point.max()
        return zones_of_two_foods(plane, self._base, np.array([min(nearest, 1) / 300, 30 * max(nearest, 1)]))

    def columns(self) -> list[Column[Cells]]:
        points = np.concatenate([niche.isocline for niche in self.niches])
        species = [niche.species for niche in self.niches for _ in niche.isocline]
        return [
            Column("species", "", species),
            *(Column(a.label.name, a.label.unit, points[:, k]) for k, a in enumerate(self.plane.axes)),
        ]

    def fields(self) -> Json:
        zones = self.zones
        return {
            "axes": self.axes,
            "niches": [niche._asdict() for niche in self.niches],
            "equilibria": [rest._asdict() for rest in self.equilibria],
            **{name: getattr(self, name) for name in ("nutritional_constraint", "supply_point", "cone", "crossing")},
            "zones": zones
            and Zones(zones.x[::4, ::4], zones.y[::4, ::4], zones.zone[::4, ::4], zones.outcomes)._asdict(),
        }


def _acclimated(plane: Plane, consumer: Species, y: Array, pins: Array | None = None) -> Array:
    """With the consumer's dynamic quotas where uptake just makes up for its losses, as it does on the isocline."""
    states, on_axes = plane.setting.system.states, [axis.state for axis in plane.axes]
    own = [index for index, state in enumerate(states) if state.holder == consumer.state and index not in on_axes]

    def surpluses(y: Array) -> list[float]:
        rates = inspect(plane.setting, y, pins).values.rates
        return list(rates[own] + rates[consumer.state] * y[own])

    settled = solve(surpluses, y, own) if own else y
    return np.full(len(y), np.nan) if settled is None else settled


def _rate(plane: Plane, consumer: Species, y: Array, pins: Array | None = None) -> float:
    return float(inspect(plane.setting, _acclimated(plane, consumer, y, pins), pins).values.rates[consumer.state])


def _breaks_even(plane: Plane, consumer: Species, y: Array | None) -> bool:
    """Whether a root of a pinned rate is one of the true rate, at amounts that can be."""
    if y is None:
        return False
    seen = inspect(plane.setting, _acclimated(plane, consumer, y))
    possible = (plane.point(y) >= 0).all() and all(y[food.state] >= 0 for food in plane.foods)
    return bool(possible and abs(seen.values.rates[consumer.state]) <= 1e-9 * seen.sizes.rates[consumer.state])


def _niche(plane: Plane, consumer: Species, base: Array, meeting: Array | None, found: Sequence[SteadyState]) -> Niche:
    variants, controls = own_pins(plane.setting, consumer.state), plane.controls(consumer, base)
    boundary = {
        plane.setting.names.states.all[food.state]: corner
        for food in plane.foods
        if plane.bundled and (corner := _boundary_elbow(plane, consumer, food, base, variants)) is not None
    }
    alone = [e.y for e in found if e.y[consumer.state] > 0]

    def rates(pair: tuple[Array, ...], y: Array) -> list[float]:
        return [_rate(plane, consumer, y, pins) for pins in pair]

    corners = [
        solve(partial(rates, pair), start, controls or [], plane.keeps_budgets)
        # A closed pool is moved by detritus, which is 0 without consumers, and a poor place to start from.
        for start in [base, *(() if plane.foods else alone)]
        for pair in (itertools.combinations(variants, 2) if controls else ())
    ]
    corner = next((y for y in corners if _breaks_even(plane, consumer, y)), None)
    elbow = None if corner is None else plane.point(corner)
    if controls:
        line = _isocline(plane, consumer, variants, controls, base if corner is None else corner)
    else:  # one food cannot fill the plane, so its boundary isocline stands for the isocline
        elbow = next(iter(boundary.values()), None)
        line = np.zeros((0, 2)) if elbow is None else elbow * [[1, _SAMPLES[-1]], [1, 1], [_SAMPLES[-1], 1]]
    requirements = {
        axis.label.name: float(values.min())
        for axis, values, others in zip(plane.axes, line.T, line.T[::-1], strict=True)
        if len(line) and np.ptp(others[values <= values.min() * (1 + 1e-9)]) > 1e-3 * others.min() + 1e-300
    }
    if plane.foods:
        impact = _impact(plane, consumer, next(y for y in (meeting, corner, *alone, base) if y is not None))
    else:
        # Where consumers coexist, it is their impacts there that decide whether that is stable.
        shared = [y for y in alone if sum(y[other.state] > 0 for other in plane.consumers) > 1]
        impact = _draw(plane, consumer, [*shared, corner, *alone], base)
    name = plane.setting.names.states.all[consumer.state]
    vector = None if meeting is None else _eaten(plane, consumer, meeting, per_turnover=True)
    return Niche(name, line, elbow, requirements, impact, boundary, vector)


def _isocline(plane: Plane, consumer: Species, variants: list[Array], controls: list[int], start: Array) -> Array:
    """Each branch's zero line, cut by lines parallel to each axis, and kept where that branch holds."""
    centre = plane.point(start)
    states = [start] if _breaks_even(plane, consumer, start) else []
    for pins, axis, factors in itertools.product(
        variants, (0, 1), (_SAMPLES[_SAMPLES > 1.01], _SAMPLES[_SAMPLES < 1.01][::-1])
    ):
        y = start
        for factor in factors:

            def residuals(y: Array, pins: Array = pins, axis: int = axis, factor: float = factor) -> list[float]:
                return [_rate(plane, consumer, y, pins), plane.point(y)[axis] / centre[axis] - factor]

            if (found := solve(residuals, y, controls, plane.keeps_budgets)) is None:
                break
            y = found
            states += [y] * _breaks_even(plane, consumer, y)
    # Where a food runs out, the line ends.
    for pins, food in itertools.product(variants, [i for i in controls if len(plane.foods) == 2]):
        alone = start * (np.arange(len(start)) != food)
        end = solve(lambda y, pins=pins: [_rate(plane, consumer, y, pins)], alone, [i for i in controls if i != food])  # type: ignore[misc]
        states += [end] if end is not None and _breaks_even(plane, consumer, end) else []
    points = np.array([plane.point(y) for y in states]).reshape(-1, 2)
    return points[np.argsort(-np.arctan2(points[:, 1] / centre[1], points[:, 0] / centre[0]))]


def _boundary_elbow(plane: Plane, consumer: Species, food: Species, base: Array, variants: list[Array]) -> Array | None:
    """On one food alone: for each axis, how much of it the consumer needs where that axis limits it."""
    graph, alone = plane.setting.system.graph, base.copy()
    alone[[other.state for other in plane.foods if other is not food]] = 0
    needs = np.zeros(2)
    for pins in variants:
        y = solve(lambda y, pins=pins: [_rate(plane, consumer, y, pins)], alone, [food.state])  # type: ignore[misc]
        if y is None or y[food.state] <= 0:
            return None
        # A branch belongs to the axis whose quota it reads.
        reads = [
            _reads(plane, consumer, y, pins, graph.data[node]) if graph.ops[node] == "param" else None
            for node in (food.quotas[axis.nutrient or ""] for axis in plane.axes)
        ]
        own = [bool(answer) for answer in reads] if any(reads) else [True, True]
        needs[own] = np.maximum(needs, plane.point(y))[own]
    return needs


def _reads(plane: Plane, consumer: Species, y: Array, pins: Array, parameter: int) -> bool:
    setting = plane.setting
    changed = setting.with_overrides({parameter: 2 * setting.params[setting.names.parameters.all[parameter]]})
    return bool(inspect(changed, y, pins).values.rates[consumer.state] != _rate(plane, consumer, y, pins))


def _meeting(plane: Plane, base: Array) -> Array | None:
    """Where the isoclines of two consumers of two foods cross."""
    if len(plane.consumers) != 2 or len(plane.foods) != 2:
        return None
    for pair in itertools.product(*(own_pins(plane.setting, consumer.state) for consumer in plane.consumers)):

        def rates(y: Array, pair: tuple[Array, ...] = pair) -> list[float]:
            return [_rate(plane, consumer, y, pins) for consumer, pins in zip(plane.consumers, pair, strict=True)]

        y = solve(rates, base, [food.state for food in plane.foods])
        if all(_breaks_even(plane, consumer, y) for consumer in plane.consumers):
            return y
    return None


def _eaten(plane: Plane, consumer: Species, y: Array, per_turnover: bool = False) -> Array:
    """What one consumer takes of each axis per time; or over the time that each food takes to be replaced."""
    total = np.zeros(2)
    for food in plane.foods:
        if food.state in consumer.foods:
            amount = plane.number(consumer.foods[food.state], y) * y[food.state]
            amount /= np.float64(plane.number(food.loss, y)) if per_turnover else 1
            total += [amount * plane.content(food, axis, y) for axis in plane.axes]
    return total


def _draw(plane: Plane, consumer: Species, places: list[Array | None], base: Array) -> Array | None:
    """The impact on two resources, at the first of these places on the isocline where it has one."""
    if not draws_on_axes(plane):
        return None
    crossings = (solve(lambda y: [_rate(plane, consumer, y)], base, [i]) for i in plane.controls(consumer, base) or [])
    on_isocline = (y for y in itertools.chain(places, crossings) if y is not None and _breaks_even(plane, consumer, y))
    tried = False
    for y in on_isocline:
        tried = True
        if (draw := net_draw(plane, consumer, _acclimated(plane, consumer, y))) is not None:
            return draw
    return None if tried else net_draw(plane, consumer, base)


def _impact(plane: Plane, consumer: Species, y: Array) -> Array | None:
    first, second = plane.axes
    if len(plane.foods) == 1 and first.state in consumer.foods and second.nutrient and not plane.bundled:
        # It clears the food at its feeding rate, and keeps from it the nutrient that its own body holds.
        return np.array([plane.number(consumer.foods[first.state], y), plane.content(consumer, second, y)])
    eaten = _eaten(plane, consumer, y)
    if not eaten.all() or (back := regrown(plane, consumer, y)) is None:
        return None
    return eaten - back


def find_isoclines(setting: Setting, axes: Sequence[str] | None) -> NicheDiagram:
    setting.require_no_time("isoclines")
    if setting.system.space:
        raise InputError("isoclines are those of one well-mixed place; take the `column` or `patches` out of the spec")
    plane = Plane(setting, axes)
    found, eaters = find_equilibria(setting), [consumer.state for consumer in plane.consumers]
    ungrazed = [e for e in found if not e.y[eaters].any() and all(e.y[food.state] > 0 for food in plane.foods)]
    typical = np.where([state.per_capita for state in setting.system.states], 0, search_bounds(setting)[0])
    typical[[food.state for food in plane.foods]] = search_bounds(setting)[0][[food.state for food in plane.foods]]
    with np.errstate(all="ignore"):
        base = next((e.y for e in ungrazed if (plane.point(e.y) > 0).all()), typical)
        if not (plane.point(base) > 0).all():
            raise InputError(
                "an axis of the plane is 0 or less even with no consumer, so there are no isoclines to draw"
            )
        result = NicheDiagram(plane, base, found)
    if base is typical:
        result.supply_point = np.full(2, np.nan)
    if plane.linked:
        result.notices = (*result.notices, f"{plane.linked} no isocline: a supply has no per-capita rate to be 0")
    announce(result.notices)
    return result
