"""The growth of a linked population that is rare, in a community at rest.

Its slopes are then of degree one in its biomasses. Where they are linear, it grows at their leading eigenvalue. Where
quotas mix, or births need two sexes, the composition and the quotas that keep themselves must be solved for.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.pointwise import inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import quotas_of

# A biomass that changes nothing. What it does to itself at second order is far below `_SECOND_ORDER`.
_TRACE, _SECOND_ORDER = 1e-80, 1e-50
# A member with less than this share of the largest has no part in the population's growth.
_LEAST_SHARE = 1e-18
# Slopes are linear if their Jacobian is the same in two compositions that lean this far, each way.
_LOPSIDED = 1e-6
_AT_REST, _STEADY, _SAME = 1e-13, 1e-9, 1e-11
_MOST_ITERATIONS, _STEADY_ITERATIONS = 150, 10
# In one step, a share changes by at most the first factor, and a quota by the second.
_SHARE_STEP, _QUOTA_STEP = 1e3, 4.0


class Rare(NamedTuple):
    """`states` are the members and then their quotas. `values` are their shares, of which the largest is 1, and the
    quotas. `size` is that of the terms that the `rate` is made of.

    If it `is_linear`, `matrix` is the members' Jacobian. Otherwise it has the rate, and beside that the block that
    draws the composition and the quotas to these values. Unless it `is_at_rest`, they have no steady values; and unless
    it `is_steady`, nor has the rate.
    """

    states: list[int]
    values: Array
    rate: float
    size: float
    matrix: Array
    is_linear: bool
    is_at_rest: bool = True
    is_steady: bool = True

    def with_quotas(self, setting: Setting, y: Array) -> Array:
        """y, with the quotas that the population would have."""
        settled, is_quota = y.copy(), [setting.system.states[state].holder is not None for state in self.states]
        if self.is_at_rest:
            settled[np.array(self.states)[is_quota]] = self.values[is_quota]
        return settled


class _Slopes(NamedTuple):
    """Of a trace, in units of that trace."""

    values: Array
    sizes: Array
    jacobian: Array


class _Trace:
    def __init__(
        self, setting: Setting, y: Array, members: Sequence[int], pins: Array | None, constants: Array | None
    ) -> None:
        self._setting, self._y, self._pins, self._constants = setting, y.copy(), pins, constants
        self.states = [*members, *quotas_of(setting, members)]
        self.is_member = np.arange(len(self.states)) < len(members)
        self.owners = [members.index(setting.system.states[state].holder or 0) for state in self.states[len(members) :]]
        self._units, self._block = np.where(self.is_member, _TRACE, 1.0), np.ix_(self.states, self.states)

    def slopes(self, values: Array) -> _Slopes:
        y, states, units = self._y, self.states, self._units
        y[states] = values * units
        seen = inspect(self._setting, y, self._pins, constants=self._constants)
        if np.isnan(seen.values.rates[states]).any():  # a ratio of others that are absent too
            seen = inspect(self._setting, np.where(y == 0, _TRACE**1.5, y), self._pins, constants=self._constants)
        jacobian = seen.jacobian[self._block] * (units / units[:, None])
        jacobian[np.abs(jacobian) < _SECOND_ORDER] = 0
        slopes, sizes, shares = (
            seen.values.rates[states] / units,
            seen.sizes.rates[states] / units,
            values * self.is_member,
        )
        # A trace is lost in 1 - exp(-A), but not in its derivative, which gives a slope of degree one just as well.
        terms = np.abs(jacobian) @ shares
        is_lost = self.is_member & (sizes * _SECOND_ORDER > terms)
        return _Slopes(np.where(is_lost, jacobian @ shares, slopes), np.where(is_lost, terms, sizes), jacobian)


def _leading(matrix: Array) -> tuple[float, Array]:
    values, vectors = np.linalg.eig(matrix)
    shares = np.abs(vectors[:, values.real.argmax()])
    return float(values.real.max()), np.maximum(shares / shares.max(), _LEAST_SHARE / 10)


def rare_growth(
    setting: Setting,
    y: Array,
    members: Sequence[int],
    pins: Array | None = None,
    constants: Array | None = None,
    near: Rare | None = None,
) -> Rare:
    """`y` has a guess for the quotas, unless a better one comes from a solution `near` by."""
    trace, count = _Trace(setting, y, members, pins, constants), len(members)
    values = np.append(_LOPSIDED ** (np.arange(count) / max(count - 1, 1)), y[trace.states[count:]])
    if near and not near.is_linear and near.is_at_rest:
        # A member that has dropped out must be able to come back.
        return _settled(trace, np.where(trace.is_member & (near.values < _LEAST_SHARE), 1e-6, near.values))
    if len(trace.states) > count:
        values[:count], values[count:] = 1, np.where(values[count:] > 0, values[count:], 1)
        return _settled(trace, values)
    one, other = trace.slopes(values), trace.slopes(values[::-1])
    if not (np.abs(one.jacobian - other.jacobian) <= _SAME * np.abs(one.jacobian)).all():
        return _settled(trace, np.ones(count))
    rate, shares = _leading(one.jacobian)
    size = np.minimum(one.sizes / values, other.sizes / values[::-1])[shares.argmax()]
    # Lopsided shares swell the terms of all but the first and the last member.
    return Rare(
        trace.states, shares, rate, min(float(size), 100 * float(np.abs(one.jacobian).max())), one.jacobian, True
    )


def _settled(trace: _Trace, values: Array) -> Rare:
    """Follows the composition and the quotas by implicit steps, which lengthen until they are Newton's.

    A step is kept short enough for what is unstable to grow, so it ends where a run would.
    Source: Kelley and Keyes (1998), Convergence analysis of pseudo-transient continuation, SIAM J Numer Anal 35:508.
    """
    is_member, values, step, rates = trace.is_member, values.copy(), 0.0, []
    limits = np.where(is_member, _SHARE_STEP, _QUOTA_STEP)
    for _ in range(_MOST_ITERATIONS):
        pivot = int((values * is_member).argmax())
        values[is_member] = np.maximum(values[is_member] / values[pivot], _LEAST_SHARE / 10)
        slopes, shares, free = trace.slopes(values), values * is_member, np.arange(len(values)) != pivot
        if not (np.isfinite(slopes.values).all() and np.isfinite(slopes.jacobian).all()):
            return Rare(trace.states, values, np.nan, 0.0, np.zeros((len(values),) * 2), False, False)
        rates.append(float(slopes.values[pivot]))
        drift = slopes.values - rates[-1] * shares
        pulls = slopes.jacobian - rates[-1] * np.diag(is_member) - np.outer(shares, slopes.jacobian[pivot])
        pulls = (pulls * values / values[:, None])[np.ix_(free, free)]
        speeds = np.linalg.eigvals(pulls)
        has_gone = is_member & (values < _LEAST_SHARE) & (drift < 0)
        has_gone[~is_member] = has_gone[trace.owners]
        at_rest = np.abs(drift) <= _AT_REST * (slopes.sizes + slopes.sizes[pivot] * shares)
        if is_at_rest := bool((at_rest | has_gone).all()):
            break
        fastest = max(float(np.abs(speeds).max()), float(np.abs(drift / values).max()))
        step = min(step or 10 / fastest, 1e14 / fastest, 0.5 / max(speeds.real.max(), 1e-300))
        factors = 1 + np.linalg.solve(np.eye(len(pulls)) / step - pulls, (drift / values)[free])
        allowed = np.clip(factors, 1 / limits[free], limits[free])
        values[free] *= allowed
        step *= 8 if (allowed == factors)[~(is_member | has_gone)[free]].all() else 1
    size = float(slopes.sizes[pivot])
    matrix = np.pad(pulls, (1, 0))
    matrix[0, 0] = rates[-1]
    is_steady = is_at_rest or bool(np.ptp(rates[-_STEADY_ITERATIONS:]) <= _STEADY * size)
    if not is_at_rest:  # what never settles says nothing of stability
        matrix = np.diag([rates[-1], *[-size] * len(pulls)])
    return Rare(trace.states, values, rates[-1], size, matrix, False, is_at_rest, is_steady)
