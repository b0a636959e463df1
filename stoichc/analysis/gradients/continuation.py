"""Pseudo-arclength continuation of one regime's equilibria along a parameter. csrc/branches runs the loops.

Lengths are in steps: a step moves the parameter by its share of the range, or a state by a few percent.
"""

from collections.abc import Callable

import numpy as np

from stoichc.analysis.arrays import Array, Bools, marked
from stoichc.analysis.equilibria import Rare, Regime, is_uniform, rare_growth
from stoichc.analysis.gradients.gradient import Gradient
from stoichc.analysis.gradients.points import Layout, Point
from stoichc.analysis.pointwise import directional, inspect, slides
from stoichc.analysis.structure import linkage_of, linked_among
from stoichc.analysis.threads import run_shared
from stoichc.native.api import ABSENT, LATER, UNKNOWN, Pointer
from stoichc.native.api.branches import BRANCH_NO_MEMORY, BRANCH_STOPPED, Continuation
from stoichc.native.arrays import NULL, copied, pointer, struct
from stoichc.native.callbacks import Callbacks, viewed

# A tangent is known less well where branches cross.
_UNEVEN = 1e-4
# A rate that is this share of the largest is no round-off, even of a repeated eigenvalue.
_CLEAR = 1e-4
# An evaluation costs about (states + 10)^3. More work than this is done on a thread, so that Ctrl-C can end it.
_BRIEF_WORK = 5e8
_UNLIMITED = 2**62
# In the order of csrc/api/branches.h.
_ENDS = ("edge", "infeasible", "loop", "far", "lost")


class Tracer:
    """`pins` are the regime's, and also those of the switches on parameters, which a search leaves free.

    `invaders` are the absent species that have a rate; the first member stands for a linked population.
    """

    def __init__(self, gradient: Gradient, regime: Regime, pins: Array) -> None:
        setting = self.setting = gradient.setting
        states, absent = setting.system.states, np.flatnonzero(regime.roles == ABSENT).tolist()
        self.gradient, self.regime, self.pins = gradient, regime, pins
        counted = [
            role == UNKNOWN or (role > LATER and state.holder not in setting.excluded)
            for role, state in zip(regime.roles.tolist(), states, strict=True)
        ]
        self.unknown, self.pinned = np.flatnonzero(counted), np.flatnonzero(~np.isnan(pins))
        self.linkage, self.absent_linked = linkage_of(setting), linked_among(setting, absent)
        alone = sorted(set(absent).difference(setting.excluded, *self.absent_linked))
        self.invaders = [*alone, *(members[0] for members in self.absent_linked)]
        limits, outputs = len(self.pinned) + len(setting.system.budgets), len(setting.program.outputs)
        self.layout = Layout.of(len(self.unknown), len(states), outputs, limits, len(self.invaders))
        self._unfed = self.linkage.unfed(regime.community)
        self._rares: dict[bytes, list[Rare]] = {}
        # An absent species' quota comes along, but its kinks are not the branch's.
        self._measured = np.append(regime.roles[self.unknown] == UNKNOWN, 1.0)
        self._direction = marked(gradient.places, len(setting.givens)).astype(float)
        self._slides = bool(setting.program.surfaces and slides(pins).any())
        self._has_rare_quotas = LATER in regime.roles
        self._core, self._callbacks = setting.code.core, Callbacks()
        self._job = self._native(alone)

    def _native(self, alone: list[int]) -> Continuation:
        gradient, setting, system = self.gradient, self.setting, self.setting.system
        self._arrays = {
            "givens": setting.givens,
            "direction": self._direction,
            "pins": self.pins,
            "background": np.where(self.regime.roles >= LATER, gradient.bounds[0], 0.0),
            "sizes": np.ascontiguousarray(gradient.sizes),
            "unknown": self.unknown.astype(np.intc),
            "low": np.where(self._measured[:-1], gradient.bounds[1][self.unknown], -np.inf),
            "high": np.where(self._measured[:-1], gradient.bounds[2][self.unknown], np.inf),
            "measured": self._measured,
            "pinned": self.pinned.astype(np.intc),
            "alone": np.array(alone, np.intc),
            "unfed": np.array([marked(part, len(system.states)) for part in self._unfed], np.intc),
        }
        add = self._callbacks.add
        return struct(
            Continuation,
            model=setting.code.model,
            tangent=setting.code.tangent,
            **{"from": gradient.low},
            to=gradient.high,
            finest=gradient.finest,
            steps=gradient.steps,
            decades=len(gradient.sizes),
            unknowns=len(self.unknown),
            pinned_count=len(self.pinned),
            first_budget=len(system.values),
            budget_count=len(system.budgets),
            alone_count=len(alone),
            linked_count=len(self.absent_linked),
            unfed_count=len(self._unfed),
            layout=[part.stop for part in self.layout],
            slide=add("int(double *, double, double *, double *, double *)", self._slide) if self._slides else NULL,
            rare=add("int(double *, double *)", self._grow) if self.absent_linked else NULL,
            budget=_UNLIMITED,
            **self._arrays,
        )

    def _slide(self, states: Pointer, at: float, out: Pointer, pulls: Pointer, change: Pointer) -> int:
        y, givens = viewed(states, len(self.regime.roles)).copy(), self.gradient.givens_at(at)
        seen = inspect(self.setting, y, self.pins, constants=self.setting.prepare(givens))
        flat = np.concatenate([*seen.values, *seen.sizes, np.column_stack([seen.jacobian, y * 0]).ravel()])
        viewed(out, len(flat))[:] = flat
        if change != NULL:
            viewed(change, len(y))[:] = directional(self.setting, y, givens, seen.modes, 0 * y, self._direction).rates
        assert seen.slide
        indirect = seen.slide.pulls[seen.slide.indirect]
        viewed(pulls, len(indirect))[:] = indirect
        return len(indirect)

    def _grow(self, row: Pointer, growth: Pointer) -> int:
        rares = self.rares(self.layout.point(viewed(row, self.layout.width).copy()))
        viewed(growth, 2 * len(rares))[:] = [*(rare.rate for rare in rares), *(rare.size for rare in rares)]
        return 0

    def _checked(self, succeeded: int) -> bool:
        self._callbacks.check()
        if self._job.status == BRANCH_NO_MEMORY:
            raise MemoryError
        return bool(succeeded)

    def _table(self, make: Callable[[Continuation], None], given: Array) -> Array:
        job, calls_back = self._job, self._slides or self.absent_linked
        job.given, job.given_count = pointer(given), len(given)
        try:
            job.budget = _UNLIMITED if calls_back else int(_BRIEF_WORK / (len(self.regime.roles) + 10) ** 3)
            make(job)
            self._checked(True)
            job.budget = _UNLIMITED
            if job.status == BRANCH_STOPPED:
                self._core.stoichc_release_points(job)
                run_shared(make, job, 1, lambda: None)
                self._checked(True)
            return copied(job.made, job.made_count, self.layout.width)
        finally:
            self._core.stoichc_release_points(job)

    def units(self, z: Array) -> Array:
        """The length of one step along each coordinate."""
        units = np.empty(len(z))
        self._core.stoichc_step_units(self._job, pointer(z), pointer(units))
        return units

    def distance(self, first: Array, second: Array) -> float:
        """Between two z, or two rows."""
        return self._core.stoichc_steps_between(self._job, pointer(first), pointer(second))

    def rares(self, point: Point) -> list[Rare]:
        """The growth of each absent linked population."""
        if self.absent_linked and point.z.tobytes() not in self._rares:
            last = next(reversed(self._rares.values()), [None] * len(self.absent_linked))
            constants = self.gradient.constants_at(point.at)
            self._rares[point.z.tobytes()] = [
                rare_growth(self.setting, point.y, members, self.pins, constants, near)
                for members, near in zip(self.absent_linked, last, strict=True)
            ]
        return self._rares.get(point.z.tobytes(), [])

    def values(self, point: Point) -> tuple[Array, Array]:
        """The states and the outputs, with the quotas that the absent linked populations would have."""
        if not self._has_rare_quotas:
            return point.y.copy(), point.outputs
        y, constants = point.y, self.gradient.constants_at(point.at)
        for rare in self.rares(point):
            y = rare.with_quotas(self.setting, y)
        return y.copy(), inspect(self.setting, y, self.pins, constants=constants).values.outputs

    def values_along(self, rows: Array) -> Array:
        """The same for each row, side by side."""
        if not self._has_rare_quotas:
            return rows[:, self.layout.y.start : self.layout.outputs.stop].copy()
        return np.array([np.concatenate(self.values(self.layout.point(row))) for row in rows])

    def plain_verdict(self, rows: Array) -> str | None:
        """The stability of all these rows, which have their tests, if it is far beyond round-off.

        None too wherever the verdict takes more than those: on a jump, within totals, or for a linked population.
        """
        if not (shares := self._relative_rates(rows)):
            return None
        if any(min(own) > _CLEAR for own in shares):
            return "unstable"
        return "stable" if all(max(own) < -_CLEAR for own in shares) else None

    def is_plainly_invaded(self, rows: Array) -> bool:
        """Whether a species grows in all these rows that has no quota of its own for that to depend on."""
        holders = {state.holder for state in self.setting.system.states}
        rates = zip(self.invaders, self._relative_rates(rows), strict=False)
        return any(min(own) > _CLEAR and invader not in holders for invader, own in rates)

    def _relative_rates(self, rows: Array) -> list[list[float]]:
        """Each invasion rate and real part, by row, as a share of the largest in that row."""
        if self._slides or self.linkage.groups or self.setting.system.totals:
            return []
        rates = rows[:, self.layout.tests][:, 1:]
        sizes = np.abs(np.hstack([rates, rows[:, self.layout.imaginary]])).max(axis=1, initial=1e-300)
        shares: list[list[float]] = (rates.T / sizes).tolist()
        return shares

    def stays_uniform(self, point: Point) -> bool:
        """Whether the branch is the same in all places, at a point and beside it."""
        beside = point.y.copy()
        beside[self.unknown] += 0.1 * point.tangent[:-1]
        return is_uniform(self.setting, point.y) and is_uniform(self.setting, beside, _UNEVEN)

    def has_everyone(self, point: Point) -> bool:
        """Whether no smaller community has this point."""
        there = self.unknown[point.margins[: len(self.unknown)] > 0].tolist()
        return self.linkage.community(i for i in there if i in self.regime.community) == self.regime.community

    def lacking(self, point: Point, sizes: Array) -> list[tuple[int, ...]]:
        """The linked populations, of those that no other supplies, that are only a trace of these sizes.

        The equations hold without them too, on a branch that a smaller community has.
        """
        is_trace = self._core.stoichc_is_trace
        return [part for k, part in enumerate(self._unfed) if is_trace(self._job, k, pointer(point.y), pointer(sizes))]

    def runs_away(self, z: Array, tangent: Array, factor: float) -> bool:
        """Whether a state is past this many times its typical size, and grows while the parameter stands still."""
        return bool(self._core.stoichc_runs_away(self._job, pointer(z), pointer(tangent), factor))

    def matrix(self, z: Array) -> Array | None:
        """The equations' derivatives by z, in steps, with each row's largest made 1. None unless they are finite."""
        matrix = np.empty((len(z) - 1, len(z)))
        found = self._core.stoichc_branch_matrix(self._job, pointer(z), pointer(matrix))
        return matrix if self._checked(found) else None

    def way_on(self, z: Array) -> Array | None:
        """A tangent at z, one step long, of either sign."""
        if (matrix := self.matrix(z)) is None:
            return None
        way: Array = np.linalg.svd(matrix)[2][-1] if len(matrix) else np.ones(1)
        return way * self.units(z) / max(float(np.linalg.norm(way * self._measured)), 1e-300)

    def correct(self, guess: Array, across: Array | None) -> Point | None:
        """The point in the plane through `guess` that is normal to `across`; with None, at the same parameter."""
        row, normal = np.empty(self.layout.width), NULL if across is None else pointer(across)
        found = self._core.stoichc_branch_point(self._job, pointer(guess), normal, pointer(row))
        return self.layout.point(row) if self._checked(found) else None

    def between(self, rows: Array, place: int, share: float) -> Point:
        """At this share of the way from one row to the next; or if the corrector fails, at the first."""
        row = np.empty(self.layout.width)
        found = self._core.stoichc_point_between(self._job, *self._pair(rows, place), share, pointer(row))
        return self.layout.point(row if self._checked(found) else rows[place])

    def zero(self, rows: Array, place: int, column: int) -> Point:
        """Where a raw margin or test is 0 between one row and the next. If the corrector fails, the best so far."""
        row = np.empty(self.layout.width)
        self._checked(self._core.stoichc_branch_zero(self._job, *self._pair(rows, place), column, pointer(row)))
        return self.layout.point(row)

    @staticmethod
    def _pair(rows: Array, place: int) -> tuple[Pointer, Pointer]:
        return pointer(rows[place]), pointer(rows[place + 1])

    def holds(self, rows: Array, z: Array) -> bool:
        """Whether z lies on the branch that these rows follow."""
        return self._checked(self._core.stoichc_branch_holds(self._job, pointer(rows), len(rows), pointer(z)))

    def holds_each(self, rows: Array, y: Array, at: Array) -> Bools:
        """The same for many states, each with its value of the parameter."""
        z, found = np.ascontiguousarray(np.column_stack([y[:, self.unknown], at])), np.zeros(len(y), bool)
        own = rows[:, self.layout.at]
        near = np.flatnonzero((at >= own.min()) & (at <= own.max()))
        holds, table = self._core.stoichc_branch_holds, pointer(rows)
        found[near] = [self._checked(holds(self._job, table, len(rows), pointer(one))) for one in z[near]]
        return found

    def follow(self, start: Array) -> tuple[Array, str]:
        """Rows along the tangent of the first, and why they end: edge, infeasible, loop, far, or lost.

        Where they end for being infeasible, the last is the first that is.
        """
        return self._table(self._core.stoichc_follow_branch, start[None]), _ENDS[self._job.end]

    def with_margin_dips(self, rows: Array) -> Array:
        """With a row more wherever a margin crosses 0 and comes back between two steps."""
        return self._table(self._core.stoichc_margin_dips, rows)

    def with_tests(self, rows: Array) -> Array:
        """With the tests filled in, and a row more wherever one crosses 0 and comes back between two steps."""
        return self._table(self._core.stoichc_test_dips, rows)
