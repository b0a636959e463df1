"""How fast perturbations out of an invariant subspace grow, along an attractor within it."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Complexes, Ints, marked
from stoichc.analysis.attractors.finding import Effort, Finding
from stoichc.analysis.attractors.lyapunov import block_means
from stoichc.analysis.attractors.orbit import HELD, PATH_RTOL, Orbit
from stoichc.analysis.equilibria import (
    Linearisation,
    SpatialMode,
    by_pattern,
    is_uniform,
    modes_at,
    patterns_of,
    rare_growth,
    strong_components,
    within_totals,
)
from stoichc.analysis.pointwise import NOISE
from stoichc.analysis.structure import linked_among, released, weights_of
from stoichc.analysis.trajectories import Periodicity
from stoichc.errors import ComputationError

# Few enough steps that round-off cannot grow into a real difference, nor a perturbation fade into the tolerance.
_LEG_STEPS = 16
_MOST_LEGS = 20_000
# The share of the spectrum's steps that chaos gets; less for a large model, whose steps cost as its cube.
_SHARE, _FULL_SHARE_UP_TO, _FEWEST_LEGS = 0.2, 12, 200
_BLOCKS = 20
# A multiplier is off by the tolerance, or by its square root where it is repeated.
_DOUBT = 1e-6
_STANDARD_ERRORS = 4


class Growth(NamedTuple):
    """Of states that act on each other: their differences from their leaders, or from 0. Neutral is undecided."""

    states: list[int]
    rate: float
    verdict: str


def growths_across(found: Finding, leaders: Ints, periodicity: Periodicity, effort: Effort) -> list[Growth]:
    free = found.orbit.confined(None)
    live = free.live.tolist()
    across = [state for state in live if leaders[state] != state]
    if not across:
        return []
    unit = dict(zip(live, np.eye(len(live)), strict=True))
    out = np.array([unit[state] for state in across]).T
    back = np.array([unit[state] - (0 if leaders[state] == HELD else unit[leaders[state]]) for state in across])
    unknown = [Growth(across, 0.0, "neutral")]
    if found.kind == "equilibrium" and periodicity.period == 0:
        jacobian = free.jacobian(free.seen())
        if not np.isfinite(jacobian).all():
            return unknown
        return _at_rest(back @ jacobian @ out, NOISE * np.abs(back) @ np.abs(jacobian) @ out, across)
    period = found.cycle.period if found.cycle else periodicity.period if found.kind == "equilibrium" else None
    count = max(_FEWEST_LEGS, int(_SHARE * effort.spectrum / _LEG_STEPS * min(1, _FULL_SHARE_UP_TO / len(live)) ** 2))
    try:
        times, legs = _legs(found.orbit, period, _MOST_LEGS if period else count, out, back)
    except ComputationError:
        return unknown
    if not np.isfinite(legs).all() or (times.sum() < period * (1 - _DOUBT) if period else len(times) < count):
        return unknown
    growths = []
    for group in strong_components((legs != 0).any(axis=0)):
        own = legs[:, group][:, :, group]
        rate, doubt = _over_a_period(own, period) if period else _over_a_run(own, times)
        verdict = "unstable" if rate > doubt else "stable" if rate < -doubt else "neutral"
        growths.append(Growth([across[place] for place in group], rate, verdict))
    return growths


def modes_of(found: Finding, periodicity: Periodicity) -> tuple[SpatialMode, ...]:
    """Where identical patches are at rest or on a cycle, all in step. On a cycle, the rates are Floquet exponents of
    the species present, and the shift along it is left out."""
    orbit, setting = found.orbit, found.orbit.setting
    if found.kind not in ("equilibrium", "cycle") or setting.system.template or not (patterns := patterns_of(setting)):
        return ()
    if found.kind == "equilibrium" and periodicity.period == 0:
        y, absent = orbit.state, np.flatnonzero(orbit.state == 0).tolist()
        return modes_at(setting, y, [rare_growth(setting, y, members) for members in linked_among(setting, absent)])
    period, free = found.cycle.period if found.cycle else periodicity.period, orbit.confined(None)
    live, unit = free.live, np.eye(len(free.live))
    if not (period and len(live) and is_uniform(setting, orbit.state * marked(live.tolist(), len(orbit.y)))):
        return ()
    start = orbit.copy(released(setting))
    start.resize(np.repeat(orbit.sizes[:: len(patterns[0].shape)], len(patterns[0].shape)))
    try:
        times, legs = _legs(start, period, _MOST_LEGS, unit, unit)
    except ComputationError:
        return ()
    if times.sum() < period * (1 - _DOUBT) or not np.isfinite(legs).all() or not (blocks := by_pattern(legs, patterns)):
        return ()
    weights, modes = (
        weights_of(setting)[:, live] * np.where(free.logged, orbit.y[live], start.sizes[live]),
        list[SpatialMode](),
    )
    for pattern, own in zip(patterns, blocks, strict=True):
        product, growth = _product(own)
        exponents = (np.log(within_totals(product, weights, pattern)) + growth) / period
        if not modes and periodicity.period == 0:
            exponents = np.delete(exponents, np.abs(exponents).argmin())
        leading = complex(exponents[exponents.real.argmax()]) if len(exponents) else -np.inf + 0j
        modes.append(pattern.mode(complex(leading.real * (abs(leading.real) * period > _DOUBT), leading.imag)))
    return tuple(modes) if any(not np.allclose(block, blocks[0]) for block in blocks) else ()


def _at_rest(matrix: Array, noise: Array, across: list[int]) -> list[Growth]:
    growths = []
    for group in strong_components(np.abs(matrix) > noise):
        linear = Linearisation(matrix[np.ix_(group, group)], noise[np.ix_(group, group)])
        growths.append(Growth([across[place] for place in group], float(linear.eigenvalues[0].real), linear.verdict))
    return growths


def _legs(orbit: Orbit, period: float | None, count: int, out: Array, back: Array) -> tuple[Array, Array]:
    """The length of each short leg of the orbit, and the matrix that carries the perturbations over it."""
    orbit, times = orbit.copy(), []
    legs: list[Array] = []
    end = orbit.t + (period or 1e3 * orbit.age + 1e6)
    while orbit.t < end and len(legs) < count:
        free, tangents = orbit.confined(None), np.eye(len(out))
        if len(free.live) != len(out):
            break
        free.advance(end, PATH_RTOL, _LEG_STEPS, tangents=tangents)
        times.append(free.t - orbit.t)
        legs.append(back @ tangents @ out)
        orbit.y, orbit.shortfall = orbit.spread(np.where(orbit.held, 0.0, free.y)), orbit.spread(free.shortfall)
        orbit.t, orbit.resumed = free.t, True
    return np.array(times), np.array(legs)


def _product(legs: Array | Complexes) -> tuple[Complexes, float]:
    """As a matrix of size 1, and the logarithm of a factor."""
    product, growth = np.eye(legs.shape[1], dtype=complex), 0.0
    for leg in legs:
        product = leg @ product
        if not (size := np.abs(product).max()):
            return product, -np.inf
        product, growth = product / size, growth + np.log(size)
    return product, growth


def _over_a_period(legs: Array, period: float) -> tuple[float, float]:
    product, growth = _product(legs)
    return float(growth + np.log(np.abs(np.linalg.eigvals(product)).max())) / period, _DOUBT / period


def _over_a_run(legs: Array, times: Array) -> tuple[float, float]:
    way, stretches = np.random.default_rng(0).normal(size=legs.shape[1]), []
    for leg in legs:
        way = leg @ way
        if not (size := np.linalg.norm(way)):
            return -np.inf, 0.0
        way /= size
        stretches.append(np.log(size))
    # The first block only turns the perturbation to where it grows fastest.
    starts = np.linspace(0, len(legs), _BLOCKS + 2).astype(int)[1:-1]
    rate, error = block_means(np.add.reduceat(stretches, starts)[:, None], np.add.reduceat(times, starts))
    # One e-fold over the whole run could be a mere swing.
    return float(rate[0]), float(_STANDARD_ERRORS * error[0] + 1 / times.sum())
