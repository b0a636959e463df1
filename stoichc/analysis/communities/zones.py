"""Who persists for each place of the supply point in the resource plane."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.communities.resource_plane import Plane
from stoichc.analysis.maps import map_outcomes

_CELLS = 161


class Zones(NamedTuple):
    """`x`, `y` and `zone` are grids of one shape. `outcomes[zone]` lists the consumers of each alternative state."""

    x: Array
    y: Array
    zone: Ints
    outcomes: list[list[tuple[str, ...]]]


def _numbered(x: Array, y: Array, region: Ints, winners: Sequence[tuple[tuple[str, ...], ...]]) -> Zones:
    distinct = sorted({winners[number] for number in np.unique(region)})
    zone = np.array([distinct.index(w) if w in distinct else 0 for w in winners])[region]
    return Zones(x, y, zone, [list(outcomes) for outcomes in distinct])


def zones_of_one_food(names: Sequence[str], elbows: Array, far: Array) -> Zones:
    """Consumers draw the food down along its own ratio, so whoever needs the least of it wins."""
    x, y = np.meshgrid(
        *(np.geomspace(low / 50, high, 3 * _CELLS) for low, high in zip(elbows.min(axis=0), far, strict=True)),
        indexing="ij",
    )
    needs = np.maximum(elbows[:, 0, None, None] / x, elbows[:, 1, None, None] / y)
    region = np.where(needs.min(axis=0) < 1, needs.argmin(axis=0) + 1, 0)
    return _numbered(x, y, region, [((),), *(((name,),) for name in names)])


def zones_of_two_foods(plane: Plane, base: Array, reach: Array) -> Zones | None:
    """An outcome map over the foods' supplies, where those are parameters. `reach` spans their factors."""
    setting, graph = plane.setting, plane.setting.system.graph
    included = [setting.system.states[food.state].supply for food in plane.foods]
    supplies = [node and graph.args[node][0] for node in included]
    if len(set(supplies)) != 2 or any(node is None or graph.ops[node] != "param" for node in supplies):
        return None
    names = [setting.names.parameters.all[graph.data[node or 0]] for node in supplies]
    if min(setting.params[name] for name in names) <= 0 or (base[[food.state for food in plane.foods]] <= 0).any():
        return None
    vary = {name: setting.params[name] * np.geomspace(reach[0], reach[1], _CELLS) for name in names}
    eaters = [setting.names.states.all[consumer.state] for consumer in plane.consumers]
    ungrazed, grazed = map_outcomes(setting.without(eaters), vary), map_outcomes(setting, vary)
    x, y = (
        sum(plane.content(food, axis, base) * ungrazed[setting.names.states.all[food.state]] for food in plane.foods)
        for axis in plane.axes
    )
    winners = [
        tuple(sorted({tuple(name for name in outcome.present if name in eaters) for outcome in verdict}))
        for verdict in grazed.verdicts
    ]
    return _numbered(np.asarray(x), np.asarray(y), grazed.region, winners) if np.isfinite(x).all() else None
