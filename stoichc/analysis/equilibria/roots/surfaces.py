"""The surfaces at which a model's rates jump as its states move."""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.pointwise import inspect, sliding_pin
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.structure.sliding import Surface

_SAMPLES, _ITERATIONS = 24, 40
# Samples spread over this many e-folds about the states' typical sizes.
_SPREAD = 1.5
# Values that agree to this share of their terms are equal.
_AGREEMENT = 1e-9


def _operands(setting: Setting, switch: int, givens: Array, y: Array) -> Array:
    """By how much a comparison holds, or what a `floor` rounds down, for each column of y."""
    costs = setting.program.switches[switch].costs
    values = evaluate(setting.program.graph, costs, givens, y, forcings=setting.system.forcings)
    return np.broadcast_to(values[0] - (values[1] if len(costs) > 1 else 0), y.shape[1:])


def _grouped(setting: Setting) -> list[Surface]:
    """Comparisons whose margins are in proportion, whatever the parameters, are one surface."""
    program, random = setting.program, np.random.default_rng(0)
    y = random.lognormal(size=(len(setting.system.states), _SAMPLES))
    givens = random.uniform(0.5, 1.5, len(setting.givens))
    givens[: len(setting.system.parameters)][np.isnan(Setting(setting.code).givens[: len(setting.params)])] = np.nan
    groups: list[tuple[Array, dict[int, bool]]] = []
    for switch in program.surfaces:
        own, is_floor = _operands(setting, switch, givens, y), program.switches[switch].kind == "floor"
        for first, members in groups:
            ratios = (own / first)[np.isfinite(own / first)]
            same_kind = is_floor == (program.switches[next(iter(members))].kind == "floor")
            if same_kind and len(ratios) > 2 and np.allclose(ratios, 1 if is_floor else ratios[0], _AGREEMENT, 0):
                members[switch] = bool(ratios[0] < 0)
                break
        else:
            groups.append((own, {switch: False}))
    return [
        Surface(tuple(members), tuple(program.switches[s].written for s in members), tuple(members.values()))
        for _, members in groups
    ]


def _steps(setting: Setting, surface: Surface, y: Array) -> Array:
    """The higher of the first switch's two modes at the surface nearest to each column of y."""
    if setting.program.switches[surface.switches[0]].kind != "floor":
        return np.ones(y.shape[1:])
    return np.floor(_operands(setting, surface.switches[0], setting.givens, y) + 0.5)


def sliding_pins(setting: Setting, surfaces: tuple[Surface, ...], y: Array) -> Array:
    """Those that put y on these surfaces, and leave every other switch free."""
    pins = np.full(len(setting.program.switches), np.nan)
    for number, surface in enumerate(surfaces):
        higher = float(np.nan_to_num(_steps(setting, surface, y[:, None])[0], posinf=0, neginf=0))
        for switch, is_reversed in zip(surface.switches, surface.reversed, strict=True):
            pins[switch] = sliding_pin(higher - (not is_reversed), higher - is_reversed, number)
    return pins


def _points_on(setting: Setting, surface: Surface, scale: Array) -> Array:
    """By Newton's method, each along one state that moves the first switch."""
    random, lead = np.random.default_rng(0), surface.switches[0]
    y = scale[:, None] * random.lognormal(0, _SPREAD, (len(scale), _SAMPLES))
    graph = setting.program.graph
    moving = [graph.data[n] for n in graph.below(setting.program.switches[lead].costs) if graph.ops[n] == "state"]
    along = random.choice(moving or [0], _SAMPLES), np.arange(_SAMPLES)
    level = _steps(setting, surface, y) * (setting.program.switches[lead].kind == "floor")
    for _ in range(_ITERATIONS):
        beside, nudge = y.copy(), 1e-7 * (np.abs(y[along]) + 1e-3 * scale[along[0]])
        beside[along] += nudge
        here, there = (_operands(setting, lead, setting.givens, point) - level for point in (y, beside))
        step = here * nudge / (here - there)
        y[along] += step
        if (arrived := np.abs(step) <= 1e-6 * nudge)[np.isfinite(step)].all():
            break
    points: Array = y.T[arrived]
    return points


def _is_continuous(setting: Setting, surface: Surface, scale: Array) -> bool:
    """As `if x < 1 then x else 1` is. Other switches could hide a jump, so those that can turn there are turned."""
    points, random = np.ascontiguousarray(_points_on(setting, surface, scale)), np.random.default_rng(0)
    if len(points) < 2:
        return False
    seen = [inspect(setting, y) for y in points]
    is_fixed = np.ptp([np.abs(one.values.guards) for one in seen], axis=0) <= _AGREEMENT * seen[0].sizes.guards
    branches = np.array([switch.branches for switch in setting.program.switches])
    compared = 0
    for number, (y, free) in enumerate(zip(points, seen, strict=True)):
        pins = np.where(
            is_fixed | (branches == 0) | number % 2, np.nan, np.floor(random.random(len(branches)) * branches)
        )
        higher, sides = _steps(setting, surface, y[:, None])[0], []
        for is_far in (False, True):
            pins[list(surface.switches)] = [higher - (is_far == is_reversed) for is_reversed in surface.reversed]
            sides.append(inspect(setting, y, pins))
        near, far = (one.values.rates for one in sides)
        terms = sides[0].sizes.rates + sides[1].sizes.rates + np.abs(free.jacobian) @ (1e-3 * scale)
        if (np.abs(far - near) > _AGREEMENT * np.nan_to_num(terms)).any():
            return False
        compared += bool(np.isfinite(far - near).all())
    return compared > 1


def surfaces_of(settings: list[Setting], scale: Array) -> list[Surface]:
    """Those that jump in any of these settings, which are of one model. `scale` has the states' typical sizes."""
    first = settings[0]
    if not first.program.surfaces:
        return []
    with np.errstate(all="ignore"):
        every = first.code.once("surfaces", lambda: _grouped(first))
        return [surface for surface in every if not all(_is_continuous(one, surface, scale) for one in settings)]
