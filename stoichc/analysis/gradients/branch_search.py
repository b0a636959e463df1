"""Finds every branch along a gradient: from searches at many values, and from each other's thresholds."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import Regime, Root
from stoichc.analysis.gradients.branches import Curve, Mark, trace
from stoichc.analysis.gradients.continuation import Tracer
from stoichc.analysis.gradients.gradient import Gradient
from stoichc.analysis.gradients.points import Point
from stoichc.analysis.pointwise import inspect, side, surfaces_in
from stoichc.analysis.structure import bits, structure_of
from stoichc.native.api import ABSENT, UNKNOWN

_MOST_CURVES = 2000
# Far out on its way to infinity, round-off hides whether a root is on a known branch.
_TOO_FAR_TO_START = 1e6
_NUDGES = (1e-2, 1e-4, 1e-6)
# A linked species below this share of its population, or of its own typical size, has no part in it.
_SHARE, _TRACE = 1e-8, 1e-60


@dataclass
class BranchSearch:
    """`unfollowed` holds the roots, with their parameter values, that no branch could be started from."""

    gradient: Gradient
    regimes: list[Regime]
    curves: list[Curve] = field(default_factory=list)
    unfollowed: list[tuple[float, Root]] = field(default_factory=list)
    exhausted: bool = False

    def __post_init__(self) -> None:
        self._tracers: dict[tuple[tuple[int, ...], bytes], Tracer] = {}
        self._by_modes: dict[Hashable, Tracer] = {}
        self._by_community: dict[tuple[int, ...], list[Regime]] = {}
        for regime in self.regimes:
            self._by_community.setdefault(regime.community, []).append(regime)

    def _tracer(self, regime: Regime, y: Array, at: float) -> Tracer:
        setting = self.gradient.setting
        modes = inspect(setting, y, regime.pins, constants=self.gradient.constants_at(at)).modes
        if (seen := (regime.key, modes.tobytes())) not in self._by_modes:
            self._by_modes[seen] = self._tracer_in(regime, modes)
        return self._by_modes[seen]

    def _tracer_in(self, regime: Regime, modes: Array) -> Tracer:
        setting = self.gradient.setting
        rates = [setting.program.rates[index] for index in np.flatnonzero(regime.roles == UNKNOWN)]
        absent = bits(np.flatnonzero(regime.roles == ABSENT).tolist())
        sides = (dict(enumerate(side(modes, far).tolist())) for far in ((), *surfaces_in(modes)))
        felt = list({switch for pins in sides for switch in structure_of(setting).reach(rates, absent, pins).switches})
        pins = regime.pins.copy()
        pins[felt] = modes[felt]
        key = (regime.community, pins.tobytes())
        if key not in self._tracers:
            self._tracers[key] = Tracer(self.gradient, regime, pins)
        return self._tracers[key]

    def _is_known(self, tracer: Tracer, z: Array) -> bool:
        return any(curve.tracer is tracer and tracer.holds(curve.rows, z) for curve in self.curves)

    def add_root(self, root: Root, at: float) -> bool:
        """Follows the root's branch, unless it is known, and every branch that it leads to. False if it cannot."""
        tracer = self._tracer(root.regime, root.y, at)
        z = np.append(root.y[tracer.unknown], at)
        if self._is_known(tracer, z):
            return True
        way = tracer.way_on(z)
        if way is not None and tracer.runs_away(z, way, _TOO_FAR_TO_START):
            return False
        seed = tracer.correct(z, way)
        matrix = tracer.matrix(seed.z) if seed and not (seed.margins < 0).any() else None
        if seed is None or matrix is None or (len(matrix) and np.linalg.cond(matrix) > 1e12):
            self.unfollowed.append((at, root))
            return False
        pending = [(tracer, seed)]
        while pending and not self.exhausted:
            tracer, seed = pending.pop()
            if not self._is_known(tracer, seed.z):
                self.curves.append(trace(tracer, seed))
                self.exhausted = len(self.curves) >= _MOST_CURVES
                pending += [found for mark in self.curves[-1].marks for found in self._beyond(tracer, mark)]
        return not self.exhausted

    def _beyond(self, tracer: Tracer, mark: Mark) -> Iterator[tuple[Tracer, Point]]:
        """Seeds on the other branches that meet at a mark."""
        point, community = mark.point, set(tracer.regime.community)
        if mark.kind == "branch" and (matrix := tracer.matrix(point.z)) is not None:
            # The two branches span the null space there, so the other leaves across the known one.
            units = tracer.units(point.z)
            known, null = point.tangent / units, np.linalg.svd(matrix)[2][-2:]
            other = null[0] * (null[1] @ known) - null[1] * (null[0] @ known)
            yield from self._either_way(tracer, point.z, other / np.linalg.norm(other) * units)
        y, entering, sizes = tracer.values(point)[0], 0 * point.y, self.gradient.sizes_at(point.at)
        if mark.kind == "invasion":
            community.add(mark.subject)
            for members, rare in zip(tracer.absent_linked, tracer.rares(point), strict=True):
                if mark.subject in members:
                    entering[list(members)] = rare.values[: len(members)]
                    community = {*tracer.regime.community, *np.flatnonzero(entering > _SHARE).tolist()}
        elif mark.kind == "margin" and mark.subject < len(tracer.unknown):
            community.discard(int(tracer.unknown[mark.subject]))
            community -= {state for state in tracer.linkage.group_of if abs(y[state]) < _SHARE * sizes[state]}
        elif mark.kind != "margin":
            return
        # Just past the mark, the switches that are free take their new branches.
        constants, nudge = self.gradient.constants_at(point.at), 1e-6 * self.gradient.span_at(point.at)
        for regime in self._by_community.get(tracer.linkage.community(community), ()):
            seen = inspect(tracer.setting, y + _TRACE * entering, regime.pins, constants=constants)
            if (seen.values.guards < -1e-7 * seen.sizes.guards).any():
                continue
            others = dict.fromkeys(self._tracer(regime, y, point.at + way * nudge) for way in (-1, 1))
            for other in (other for other in others if other is not tracer):
                z = np.append(y[other.unknown], point.at)
                if entering.any():
                    # Two branches of this regime cross here. The new one leaves in the invader's composition.
                    fed = np.isin(other.unknown, regime.community) & ~np.isin(other.unknown, tracer.regime.community)
                    along = np.append(np.maximum(entering[other.unknown], fed * np.sqrt(_SHARE)), 0)
                    yield from self._either_way(other, z, along / np.linalg.norm(along / other.units(z)))
                elif (way := other.way_on(z)) is not None:
                    yield from self._either_way(other, z, way)

    def _either_way(self, tracer: Tracer, z: Array, way: Array) -> Iterator[tuple[Tracer, Point]]:
        for sign in (-1, 1):
            for nudge in _NUDGES:
                seed = tracer.correct(z + sign * nudge * way, way)
                inside = seed and self.gradient.low < seed.at < self.gradient.high and (seed.margins >= 0).all()
                if seed and inside and tracer.has_everyone(seed):
                    yield tracer, seed
                    break

    @property
    def is_whole(self) -> bool:
        """Whether every branch that was met has been followed to its ends."""
        return not (self.unfollowed or self.exhausted or any("lost" in curve.ends for curve in self.curves))

    def crossings(self, at: float, regime: Regime | None = None) -> list[tuple[Curve, int]]:
        """The branches, of one regime or of all, that cross a value of the parameter, each with the row before."""
        own = (curve for curve in self.curves if regime is None or curve.tracer.regime is regime)
        return [(curve, place) for curve in own for place in np.diff(curve.at < at).nonzero()[0].tolist()]
