"""Lines and surfaces of equilibria: telling a root on one from a double root, and one continuum from another."""

import itertools

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria.roots.regimes import Regime
from stoichc.analysis.equilibria.roots.search_space import Root, SearchSpace
from stoichc.analysis.pointwise import NOISE, inspect
from stoichc.native.api import SINGULAR, UNKNOWN

# A Jacobian with a singular value below this, once it is free of units, is taken as singular.
_SINGULAR = 1e-9
# A walk along a continuum moves no state by more than this share of its size at a time.
_STRIDE, _MOST_STRIDES, _ARRIVED = 0.2, 300, 1e-3
_NUDGES = (3e-2, -3e-2, 1e-3, -1e-3)
# Just off a continuum the Jacobian is barely regular; directions weaker than this are not stepped in.
_LEAST_STEP, _MOST_ITERATIONS = 1e-6, 30


def _scaled(space: SearchSpace, regime: Regime, y: Array, sizes: Array) -> tuple[Array, Array, bool]:
    """The Jacobian and the rates of the unknowns, free of units, and whether the rates are 0 to round-off."""
    unknown = np.flatnonzero(regime.roles == UNKNOWN)
    # A row is measured against what it is nearby too, or one that is 0 but for round-off would look like any other.
    beside = y.copy()
    beside[unknown] += 1e-3 * sizes[unknown] * (1 + np.sin(unknown) / 2)
    seen, other = (inspect(space.setting, point, regime.pins) for point in (y, beside))
    matrix, near = (
        np.nan_to_num(s.jacobian[np.ix_(unknown, unknown)], posinf=0, neginf=0) * sizes[unknown] for s in (seen, other)
    )
    rows = np.maximum(np.abs(np.hstack([matrix, near])).max(axis=1), 1e-300)
    rates = seen.values.rates[unknown]
    return (
        matrix / rows[:, None],
        rates / rows,
        bool((np.abs(rates) <= NOISE * (seen.sizes.rates[unknown] + rows)).all()),
    )


def _nearest_root(space: SearchSpace, regime: Regime, guess: Array, sizes: Array) -> Array | None:
    """By Gauss-Newton steps of least length, which do not slide along a continuum. None unless it is feasible."""
    y, unknown, (_, low, high) = guess.copy(), regime.roles == UNKNOWN, space.bounds
    for _ in range(_MOST_ITERATIONS):
        with np.errstate(all="ignore"):
            matrix, rates, at_rest = _scaled(space, regime, y, sizes)
        if at_rest or not np.isfinite(rates).all():
            break
        y[unknown] -= np.linalg.lstsq(matrix, rates, rcond=_LEAST_STEP)[0] * sizes[unknown]
    system, seen, slack = space.setting.system, inspect(space.setting, y, regime.pins), 1e-12 * sizes
    budgets = slice(len(system.values), len(system.values) + len(system.budgets))
    margins = (
        seen.values.guards + 1e-12 * seen.sizes.guards,
        (seen.values.outputs + 1e-12 * seen.sizes.outputs)[budgets],
    )
    inside = ((y >= low - slack) & (y <= high + slack))[unknown].all() and not (np.concatenate(margins) < 0).any()
    return y if at_rest and inside else None


def is_isolated(space: SearchSpace, root: Root) -> bool:
    """A singular root is a double one, or lies on a line of them: then a nudge along the line stays."""
    unknown, sizes = root.regime.roles == UNKNOWN, np.where(root.y != 0, np.abs(root.y), space.scale)
    if root.distinct or not unknown.any():
        return True
    with np.errstate(all="ignore"):
        _, values, directions = np.linalg.svd(_scaled(space, root.regime, root.y, sizes)[0])
    if not root.flags & SINGULAR and values[-1] > _SINGULAR:
        return True
    # A root of high order is flat to round-off for a short way, so the nudge must be a long one.
    for direction, step in itertools.product(directions[values <= max(values[-1], _SINGULAR)][::-1], _NUDGES):
        guess = root.y.copy()
        guess[unknown] += step * direction * sizes[unknown]
        moved = _nearest_root(space, root.regime, guess, sizes)
        if moved is not None and np.linalg.norm((moved - guess) / sizes) < abs(step) / 2:
            return False
    return True


def are_joined(space: SearchSpace, first: Root, second: Root) -> bool:
    """Whether a walk from one root towards the other stays among equilibria, across any kinks, and arrives."""
    if first.regime.community != second.regime.community:
        return False
    free, unknown = first.regime._replace(pins=first.regime.pins * np.nan), first.regime.roles == UNKNOWN
    sizes = np.maximum(np.abs(first.y), np.abs(second.y))
    sizes = np.where(sizes > 1e-9 * space.scale, sizes, space.scale)

    def gap(one: Array, other: Array) -> float:
        return float(np.linalg.norm((one - other) / sizes * unknown))

    y, stride = first.y, _STRIDE
    for _ in range(_MOST_STRIDES):
        if (left := gap(y, second.y)) < _ARRIVED:
            return True
        moved = _nearest_root(space, free, y + (second.y - y) * unknown * min(1, stride / left), sizes)
        if moved is not None and gap(moved, y) < 2 * stride and gap(moved, second.y) < left - 0.01 * min(stride, left):
            y = moved
        elif (stride := stride / 4) < _ARRIVED:
            break
    return False
