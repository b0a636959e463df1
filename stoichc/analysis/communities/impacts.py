"""What a consumer does to the axes, net of what comes back by way of detritus and other states."""

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array
from stoichc.analysis.communities.resource_plane import Plane
from stoichc.analysis.equilibria import search_bounds
from stoichc.analysis.pointwise import directional, inspect, slope_jacobian
from stoichc.analysis.setting import Setting
from stoichc.analysis.ties import TIE
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.system import Species

# Of a central difference: near the cube root of round-off, where its two errors balance.
_STEP = 1e-5
# Beyond this, the states that recycle have no one steady state.
_SINGULAR = 1e9


def _reached(acts: NDArray[np.bool_], start: NDArray[np.bool_]) -> NDArray[np.bool_]:
    while ((wider := start | acts[:, start].any(axis=1)) != start).any():
        start = wider
    return start


def _by_way_of(jacobian: Array, rows: Array, consumer: int, between: list[int]) -> Array | None:
    """The change in `rows` for a unit of consumer, through states at their steady state: a Schur complement."""
    among, fed, read = jacobian[np.ix_(between, between)], jacobian[between, consumer], rows[:, between]
    # A sink, or a state that the consumer does not feed, needs no steady state.
    used = _reached(among != 0, fed != 0) & _reached(among.T != 0, (read != 0).any(axis=0))
    among, fed, read = among[np.ix_(used, used)], fed[used], read[:, used]
    if not used.any():
        return np.zeros(len(rows))
    if not (np.isfinite(among).all() and np.isfinite(fed).all() and np.isfinite(read).all()):
        return None
    speeds = np.abs(np.linalg.eigvals(among))
    return None if speeds.max() >= _SINGULAR * speeds.min() else -read @ np.linalg.solve(among, fed)


def _with_pools_held(setting: Setting, y: Array, values: list[int]) -> Array:
    """The Jacobian of the rates, where these derived values stay as they are at `y`."""
    program, outputs = setting.program, inspect(setting, y).values.outputs
    graph = program.graph.copy()
    for value in values:
        node = program.outputs[value]
        graph.ops[node], graph.args[node], graph.data[node] = "const", (), float(outputs[value])
    steps = np.diag(_STEP * np.where(y != 0, np.abs(y), search_bounds(setting)[0]))
    ahead, behind = (
        np.array([np.broadcast_to(rate, len(y)) for rate in evaluate(graph, program.rates, setting.givens, moved)])
        for moved in (y[:, None] + steps, y[:, None] - steps)
    )
    jacobian: Array = (ahead - behind) / (2 * np.diag(steps))
    return jacobian


def draws_on_axes(plane: Plane) -> bool:
    """Whether both axes are free pools or states, which a consumer can draw down."""
    system = plane.setting.system
    return all(
        axis.label.name in system.pools or (axis.state is not None and system.states[axis.state].kind != "quota")
        for axis in plane.axes
    )


def net_draw(plane: Plane, consumer: Species, y: Array) -> Array | None:
    """What a unit of consumer takes of each axis for good, at a point on its isocline; without recycling, its quotas.

    From an open pool, that is per biomass made. From a closed one, it is what the consumer and its detritus lock up.
    None if the states between have no steady state.
    """
    setting, states = plane.setting, plane.setting.system.states
    on_axes, closed = [axis.state for axis in plane.axes], [a.value for a in plane.axes if a.value is not None]
    between = [i for i, state in enumerate(states) if state.kind != "species" and i not in on_axes]
    jacobian = _with_pools_held(setting, y, closed) if closed else slope_jacobian(setting, 0.0, y)
    # A resource that is off the plane stays where it is, as it does for the isocline.
    between = [i for i in between if jacobian[i, consumer.state] >= 0 and states[i].holder not in setting.excluded]
    rows = np.array([_gradient(setting, y, a.value) if a.state is None else jacobian[a.state] for a in plane.axes])
    if (returned := _by_way_of(jacobian, rows, consumer.state, between)) is None:
        return None
    direct = rows[:, consumer.state]
    draw = -np.where(np.abs(direct + returned) <= TIE * np.abs(direct), 0, direct + returned)
    seen, eaters = inspect(setting, y), [other for other in setting.system.species if consumer.state in other.foods]
    eaten = sum(plane.number(eater.foods[consumer.state], y) * y[eater.state] for eater in eaters)
    growth = seen.values.rates[consumer.state] + plane.number(consumer.loss, y) + eaten
    # Where one pool is closed, dividing the other by each consumer's own growth could change the order of the slopes.
    if not closed and growth > TIE * seen.sizes.rates[consumer.state]:
        draw /= growth
    held = (consumer.quotas.get(setting.system.pools.get(axis.label.name, "")) for axis in plane.axes)
    quotas = np.array([np.nan if node is None else plane.number(node, y) for node in held])
    draw = np.where(np.abs(draw) <= TIE * np.abs(quotas), 0, draw)
    return np.where(np.abs(draw - quotas) <= TIE * quotas, quotas, draw) + 0.0 if np.isfinite(draw).all() else None


def _gradient(setting: Setting, y: Array, value: int | None) -> Array:
    """Of a closed pool, by the states."""
    modes, still = inspect(setting, y).modes, np.zeros(len(setting.givens))
    return np.array([directional(setting, y, setting.givens, modes, dy, still).outputs[value] for dy in np.eye(len(y))])


def regrown(plane: Plane, consumer: Species, y: Array) -> Array | None:
    """How much of each axis the foods make up again per time, on what one consumer returns to open pools."""
    setting, foods = plane.setting, [food.state for food in plane.foods]
    if setting.system.budgets:  # there, the foods' supply itself is what the consumers leave
        return np.zeros(2)
    between = [i for i, state in enumerate(setting.system.states) if state.kind != "species"]
    jacobian = slope_jacobian(setting, 0.0, y)
    if (gains := _by_way_of(jacobian, jacobian[foods], consumer.state, between)) is None:
        return None
    contents: Array = np.array([[plane.content(food, axis, y) for food in plane.foods] for axis in plane.axes])
    return contents @ gains
