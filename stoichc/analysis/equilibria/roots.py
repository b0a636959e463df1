"""The roots of one regime, from the native search."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.equilibria.regimes import Regime
from stoichc.analysis.evaluation import inspect
from stoichc.analysis.initial import initial_states
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError
from stoichc.native import api
from stoichc.native.api import ABSENT, UNKNOWN
from stoichc.native.arrays import pointer, struct

# Newton's starts stop at this many roots of one regime, and say so.
_CAPACITY = 1000
ENCLOSED = 16
"""A flag beside those of api.h: intervals have shown that the root is there."""
_OPEN_END = 1e100


class Root(NamedTuple):
    """`uncertainty` is how far round-off could move each state. A `distinct` root is proved to be no other."""

    regime: Regime
    y: Array
    uncertainty: Array
    flags: int
    distinct: bool = False


class Searched(NamedTuple):
    roots: list[Root]
    starts: int
    cut_short: bool


def search_bounds(setting: Setting) -> tuple[Array, Array, Array]:
    """Each state's typical size, and the least and the greatest value that it is looked for at."""
    states = setting.system.states
    start = initial_states(setting, setting.givens, {}, 1)
    low = np.array([-np.inf if state.kind == "state" else 0.0 for state in states])
    high = np.full(len(states), np.inf)
    sizes = np.nan_to_num(np.abs(start.y[:, 0]), posinf=0.0)
    for index, state in enumerate(states):
        if state.kind == "state" and state.range:
            low[index], high[index] = setting.evaluate(state.range)
            if not low[index] < high[index]:
                raise InputError(f"the range of `{state.label.name}` is empty: {low[index]:g}..{high[index]:g}")
            low[index], high[index] = (e * np.inf if abs(e) >= _OPEN_END else e for e in (low[index], high[index]))
            sizes[index] = sizes[index] or max(abs(e) if np.isfinite(e) else 0 for e in (low[index], high[index]))
    return (np.where(sizes > 0, sizes, np.exp(np.log(sizes[sizes > 0]).mean()) if sizes.any() else 1.0), low, high)


class SearchSpace:
    """One setting, ready to be searched."""

    def __init__(self, setting: Setting, bounds: tuple[Array, Array, Array] | None = None) -> None:
        self.setting, self.bounds = setting, bounds or search_bounds(setting)
        self.scale, low, high = self.bounds
        self.native = struct(
            api.SearchSpace, model=setting.code.model, c=setting.constants, scale=self.scale, low=low, high=high
        )

    def search(self, regime: Regime, starts: int, keep_infeasible: bool = False, seed: int = 0) -> Searched:
        roots, flags = np.empty((_CAPACITY, 2, len(self.scale))), np.empty(_CAPACITY, np.intc)
        options = {"starts": starts, "most_starts": 200 * starts, "seed": seed}
        job = struct(
            api.Search, capacity=_CAPACITY, keep_infeasible=keep_infeasible, roots=roots, flags=flags, **options
        )
        if self.setting.code.core.stoichc_search(self.native, pointer(regime.roles), pointer(regime.pins), job):
            raise MemoryError
        found = [Root(regime, roots[at, 0].copy(), roots[at, 1].copy(), int(flags[at])) for at in range(job.found)]
        return Searched([root for root in found if not self.is_on_asymptote(root)], job.tried, bool(job.cut_short))

    def is_on_asymptote(self, root: Root) -> bool:
        """Where exp(-x) or tanh(x) - 1 has rounded to 0, a rate is flat all around but not nearer the origin."""
        unknown = root.regime.roles == UNKNOWN

        def vanishing(factor: float) -> Bools:
            seen = inspect(self.setting, np.where(unknown, factor * root.y, root.y), root.regime.pins)
            return ~(np.abs(seen.values.rates) > 1e-13 * seen.sizes.rates)

        here = inspect(self.setting, root.y, root.regime.pins)
        with np.errstate(all="ignore"):
            flat = unknown & (np.abs(here.jacobian[:, unknown]) @ np.abs(root.y[unknown]) <= 1e-12 * here.sizes.rates)
        flat &= flat.any() and root.y[unknown].any() and vanishing(1.01)
        return any((flat & ~vanishing(10.0**-power)).any() for power in range(1, 160) if flat.any())

    def refine(self, regime: Regime, guess: Array) -> Root | None:
        root = np.array([guess, guess])
        flags = self.setting.code.core.stoichc_refine(
            self.native, pointer(regime.roles), pointer(regime.pins), pointer(root)
        )
        return None if flags < 0 else Root(regime, root[0], root[1], flags)

    def is_invaded(self, root: Root) -> bool:
        """Whether some absent species surely grows there, which settles that it is no outcome."""
        seen = inspect(self.setting, root.y, root.regime.pins)
        grows = (root.regime.roles == ABSENT) & (seen.values.rates > 1e-9 * seen.sizes.rates)
        return not self.setting.excluded.issuperset(np.flatnonzero(grows).tolist())

    def same(self, first: Root, second: Root) -> bool:
        if first.distinct and second.distinct:
            return False
        slack = np.minimum(4 * (first.uncertainty + second.uncertainty), 1e-4 * (np.abs(first.y) + self.scale))
        return bool((np.abs(first.y - second.y) <= 1e-9 * np.abs(first.y) + slack).all())
