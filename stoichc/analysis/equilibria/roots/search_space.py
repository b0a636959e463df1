"""The roots of one regime, from the native search."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.equilibria.roots.regimes import Regime
from stoichc.analysis.initial import initial_states
from stoichc.analysis.pointwise import NOISE, inspect, slides, swamped_formulas
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of
from stoichc.errors import InputError
from stoichc.native import api
from stoichc.native.api import ABSENT, FEASIBLE, LATER, SINGULAR, UNKNOWN, UNSETTLED
from stoichc.native.arrays import pointer, struct

# Newton's starts stop at this many roots of one regime, and say so.
_CAPACITY = 1000
ENCLOSED = 16
"""A flag beside those of api.h: intervals have shown that the root is there."""
_OPEN_END = 1e100
# A proof tells a small divisor from 0. Newton's method cannot, and stops anywhere that round-off hides the residual.
_SWAMPING_PROVED, _SWAMPING_UNPROVED = 1e12, 1e5
# For Newton's method on a jump: directions weaker than `_WEAKEST` lie along a continuum, a state below `_NEAR_ZERO`
# of its typical size is no measure of itself, and a margin within `_ON_EDGE` of its terms is 0.
_MOST_ITERATIONS, _WEAKEST, _NEAR_ZERO, _ON_EDGE = 40, 1e-13, 1e-6, 1e-12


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

    def search(self, regime: Regime, starts: int, seed: int = 0) -> Searched:
        roots, flags = np.empty((_CAPACITY, 2, len(self.scale))), np.empty(_CAPACITY, np.intc)
        options = {"starts": starts, "most_starts": 200 * starts, "seed": seed}
        job = struct(api.Search, capacity=_CAPACITY, roots=roots, flags=flags, **options)
        if self.setting.code.core.stoichc_search(self.native, pointer(regime.roles), pointer(regime.pins), job):
            raise MemoryError
        found = [Root(regime, roots[at, 0].copy(), roots[at, 1].copy(), int(flags[at])) for at in range(job.found)]
        kept = [root for root in found if self.is_its_own(root) and not self.is_on_asymptote(root)]
        return Searched(kept, job.tried, bool(job.cut_short))

    def is_its_own(self, root: Root) -> bool:
        """A linked population's slopes are 0 without it too, and such a root belongs to the smaller community."""
        linkage = linkage_of(self.setting)
        there = [i for i in root.regime.community if i not in linkage.group_of or abs(root.y[i]) > root.uncertainty[i]]
        return len(there) == len(root.regime.community) or set(linkage.community(there)) >= set(root.regime.community)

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

    def swamped(self, root: Root) -> str:
        """The formula whose round-off lets anything pass for a root there, if there is one."""
        unknown = np.flatnonzero(root.regime.roles == UNKNOWN).tolist()
        factor = _SWAMPING_PROVED if root.flags & ENCLOSED else _SWAMPING_UNPROVED
        return swamped_formulas(self.setting, root.y, unknown, root.regime.pins, factor=factor)

    def refine(self, regime: Regime, guess: Array) -> Root | None:
        if self.setting.program.surfaces and slides(regime.pins).any():
            with np.errstate(all="ignore"):
                return self._refine_on_jumps(regime, guess)
        root = np.array([guess, guess])
        flags = self.setting.code.core.stoichc_refine(
            self.native, pointer(regime.roles), pointer(regime.pins), pointer(root)
        )
        found = Root(regime, root[0], root[1], flags)
        return None if flags < 0 else found if self.is_its_own(found) else found._replace(flags=flags & ~FEASIBLE)

    def _refine_on_jumps(self, regime: Regime, guess: Array) -> Root | None:
        """The compiled model has no blended Jacobian at rest, so this is Newton's method again, for good guesses."""
        setting, y = self.setting, np.where(regime.roles == ABSENT, 0.0, guess)
        uncertainty, flags = np.zeros(len(y)), 0
        later = [
            i for i in np.flatnonzero(regime.roles > LATER) if setting.system.states[i].holder not in setting.excluded
        ]
        for is_later, unknown in enumerate((np.flatnonzero(regime.roles == UNKNOWN), np.array(later, int))):
            for _ in range(_MOST_ITERATIONS if len(unknown) else 0):
                seen, sizes = inspect(setting, y, regime.pins), np.abs(y[unknown]) + _NEAR_ZERO * self.scale[unknown]
                matrix, rates = seen.jacobian[np.ix_(unknown, unknown)] * sizes, seen.values.rates[unknown]
                if not (np.isfinite(matrix).all() and np.isfinite(rates).all()):
                    return None
                rows = np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
                inverse = sizes[:, None] * np.linalg.pinv(matrix / rows, _WEAKEST) / rows.T
                noise = NOISE * seen.sizes.rates[unknown]
                if (np.abs(rates) <= noise).all():
                    uncertainty[unknown] = np.abs(inverse) @ noise + np.spacing(np.abs(y[unknown]))
                    flags |= SINGULAR * bool(np.linalg.cond(matrix / rows) * _WEAKEST > 1)
                    y[unknown] -= inverse @ rates
                    break
                moved = y[unknown] - inverse @ rates
                y[unknown] = np.maximum(moved, y[unknown] / 10) if is_later else moved
            else:
                if len(unknown) and not is_later:
                    return None
                flags |= UNSETTLED * bool(len(unknown))
        return self._tested(Root(regime, y, uncertainty, flags))

    def _tested(self, root: Root) -> Root:
        """With its values at 0 tidied, and marked if it is feasible."""
        system, (_, low, high), y, slack = self.setting.system, self.bounds, root.y, root.uncertainty
        y[np.abs(y) <= slack] = 0
        seen = inspect(self.setting, y, root.regime.pins)
        budgets = slice(len(system.values), len(system.values) + len(system.budgets))
        feasible = (
            ((y >= low - slack) & (y <= high + slack))[root.regime.roles == UNKNOWN].all()
            and all(y[state] > 0 for state in root.regime.community if system.states[state].per_capita)
            and self.is_its_own(root)
            and (seen.values.guards >= -NOISE * seen.sizes.guards)[slides(root.regime.pins)].all()
            and not (seen.values.guards < -_ON_EDGE * seen.sizes.guards)[~np.isnan(root.regime.pins)].any()
            and (seen.values.outputs >= -_ON_EDGE * seen.sizes.outputs)[budgets].all()
        )
        return root._replace(flags=root.flags | FEASIBLE * bool(feasible))

    def is_invaded(self, root: Root) -> bool:
        """Whether some absent species surely grows there, which settles that it is no outcome."""
        seen = inspect(self.setting, root.y, root.regime.pins)
        grows = (root.regime.roles == ABSENT) & (seen.values.rates > 1e-9 * seen.sizes.rates)
        return any(self.setting.system.states[i].per_capita for i in set(np.flatnonzero(grows)) - self.setting.excluded)

    def same(self, first: Root, second: Root) -> bool:
        if first.distinct and second.distinct:
            return False
        slack = np.minimum(4 * (first.uncertainty + second.uncertainty), 1e-4 * (np.abs(first.y) + self.scale))
        return bool((np.abs(first.y - second.y) <= 1e-9 * np.abs(first.y) + slack).all())
