"""Pseudo-arclength continuation of one regime's equilibria along a parameter.

A point is z = (the unknown states, the parameter). Lengths are in steps: a step moves the parameter by its
share of the range, or a state by a few percent.
"""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import Rare, Regime, is_uniform, rare_growth
from stoichc.analysis.evaluation import directional, inspect
from stoichc.analysis.gradients.gradient import Gradient
from stoichc.analysis.linkage import linkage_of, linked_among
from stoichc.analysis.pinned import Inspection
from stoichc.native.api import ABSENT, LATER, UNKNOWN

_SMALLEST_STEP = 1e-11
_FIRST_STEP = 1e-3
_MOST_POINTS = 50_000
# A branch runs off to infinity at this many times the typical size, if a step barely moves the parameter.
_FAR, _STILL, _OVERFLOWING = 1e11, 1e-4, 1e120
_LEAST_COSINE = 0.97
_TRACE = 1e-7
# A tangent is known less well where branches cross.
_UNEVEN = 1e-4


class Point(NamedTuple):
    """`margins` are all at least 0 where the point is feasible; round-off has been cleared from them."""

    z: Array
    tangent: Array
    y: Array
    seen: Inspection
    matrix: Array
    margins: Array
    raw_margins: Array

    @property
    def at(self) -> float:
        return float(self.z[-1])


class Tracer:
    """`pins` are the regime's, and also those of the switches on parameters, which a search leaves free."""

    def __init__(self, gradient: Gradient, regime: Regime, pins: Array) -> None:
        setting = self.setting = gradient.setting
        states = setting.system.states
        self.gradient, self.regime, self.pins = gradient, regime, pins
        counted = [
            role > LATER and state.holder not in setting.excluded
            for role, state in zip(regime.roles, states, strict=True)
        ]
        self.unknown = np.flatnonzero((regime.roles == UNKNOWN) | counted)
        self.pinned = np.flatnonzero(~np.isnan(pins))
        self.linkage = linkage_of(setting)
        self.absent_linked = linked_among(setting, np.flatnonzero(regime.roles == ABSENT).tolist())
        self._unfed = self.linkage.unfed(regime.community)
        self._rares: dict[bytes, list[Rare]] = {}
        # An absent species' quota comes along, but its kinks are not the branch's.
        self._measured = np.append(regime.roles[self.unknown] == UNKNOWN, True)
        self._background = np.where(regime.roles >= LATER, gradient.bounds[0], 0.0)
        self._block = np.ix_(self.unknown, self.unknown)
        self._direction = np.zeros(len(setting.givens))
        self._direction[gradient.places] = 1
        self._budgets = slice(len(setting.system.values), len(setting.system.values) + len(setting.system.budgets))
        self._low, self._high = (
            np.where(self._measured[:-1], b[self.unknown], s * np.inf)
            for b, s in zip(gradient.bounds[1:], (-1, 1), strict=True)
        )

    def units(self, z: Array) -> Array:
        """The length of one step along each coordinate."""
        gradient = self.gradient
        sizes = gradient.sizes_at(z[-1])[self.unknown]
        share = min(0.2, 12 / gradient.steps) * np.where(np.abs(z[:-1]) > 1e3 * sizes, 4, 1)
        return np.append(share * (np.abs(z[:-1]) + sizes), gradient.span_at(z[-1]) / gradient.steps)

    def distance(self, first: Array, second: Array) -> float:
        return float(np.linalg.norm((second - first) / self.units(first) * self._measured))

    def _linearise(self, z: Array) -> tuple[Array, Inspection, Array]:
        y, givens = self._background.copy(), self.setting.givens.copy()
        y[self.unknown], givens[self.gradient.places] = z[:-1], z[-1]
        seen = inspect(self.setting, y, self.pins, constants=self.setting.prepare(givens))
        matrix = np.empty((len(z), len(z)))
        matrix[:-1, :-1] = seen.jacobian[self._block]
        matrix[:-1, -1] = directional(self.setting, y, givens, seen.modes, 0 * y, self._direction).rates[self.unknown]
        return y, seen, matrix

    def rares(self, point: Point) -> list[Rare]:
        """The growth of each absent linked population."""
        if self.absent_linked and point.z.tobytes() not in self._rares:
            last = next(reversed(self._rares.values()), [None] * len(self.absent_linked))
            constants = self._constants(point)
            self._rares[point.z.tobytes()] = [
                rare_growth(self.setting, point.y, members, self.pins, constants, near)
                for members, near in zip(self.absent_linked, last, strict=True)
            ]
        return self._rares.get(point.z.tobytes(), [])

    def _constants(self, point: Point) -> Array:
        return self.setting.prepare(np.where(self._direction == 1, point.at, self.setting.givens))

    def values(self, point: Point) -> tuple[Array, Array]:
        """The states and the outputs, with the quotas that the absent linked populations would have."""
        if not (self.regime.roles == LATER).any():
            return point.y.copy(), point.seen.values.outputs
        y = point.y
        for rare in self.rares(point):
            y = rare.with_quotas(self.setting, y)
        return y.copy(), inspect(self.setting, y, self.pins, constants=self._constants(point)).values.outputs

    def stays_uniform(self, point: Point) -> bool:
        """Whether the branch is the same in all places, at a point and beside it."""
        beside = point.y.copy()
        beside[self.unknown] += 0.1 * point.tangent[:-1]
        return is_uniform(self.setting, point.y) and is_uniform(self.setting, beside, _UNEVEN)

    def has_everyone(self, point: Point) -> bool:
        """Whether no smaller community has this point."""
        there = self.unknown[np.isin(self.unknown, self.regime.community) & (point.margins[: len(self.unknown)] > 0)]
        return self.linkage.community(there.tolist()) == self.regime.community

    def lacking(self, point: Point, sizes: Array) -> list[tuple[int, ...]]:
        """The linked populations, of those that no other supplies, that are only a trace of these sizes.

        The equations hold without them too, on a branch that a smaller community has.
        """
        return [part for part in self._unfed if (np.abs(point.y) <= _TRACE * np.abs(sizes))[list(part)].all()]

    def way_on(self, z: Array) -> Array | None:
        """A tangent at z, one step long, of either sign."""
        matrix = self._linearise(z)[2][:-1] * self.units(z)
        if not np.isfinite(matrix).all():
            return None
        rows = np.maximum(np.abs(matrix).max(axis=1, keepdims=True, initial=0), 1e-300)
        way: Array = np.linalg.svd(matrix / rows)[2][-1] if len(matrix) else np.ones(1)
        return way * self.units(z) / max(float(np.linalg.norm(way * self._measured)), 1e-300)

    def correct(self, guess: Array, across: Array | None) -> Point | None:
        """The point in the plane through `guess` that is normal to `across`; with None, at the same parameter."""
        z, units = guess.copy(), self.units(guess)
        normal = np.eye(len(z))[-1] if across is None else across / units * self._measured
        wanted = np.zeros((len(z), 2))
        wanted[-1, 1] = 1
        for _ in range(12):
            y, seen, matrix = self._linearise(z)
            matrix *= units
            matrix[-1] = normal
            wanted[:-1, 0] = -seen.values.rates[self.unknown]
            rows = np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
            if not (np.isfinite(rows).all() and np.isfinite(wanted).all()):
                return None
            settled = (np.abs(wanted[:-1, 0]) <= 4e-15 * seen.sizes.rates[self.unknown]).all()
            try:
                step, tangent = np.linalg.solve(matrix / rows, wanted / rows).T
            except np.linalg.LinAlgError:  # exactly on a branch point, where the way on is the way it came
                if across is None or not settled:
                    return None
                step, tangent = 0 * z, across / units
            if settled or np.abs(step).max() < 1e-12:
                return self._point(
                    z, tangent * units / np.linalg.norm(tangent * self._measured), y, seen, matrix / rows
                )
            z = z + step * units
        return None

    def _point(self, z: Array, tangent: Array, y: Array, seen: Inspection, matrix: Array) -> Point:
        """Margins: the states above their lower bounds and below their upper ones, the guards, the budgets."""
        values, sizes, typical = seen.values, seen.sizes, self.gradient.sizes_at(z[-1])[self.unknown]
        raw = np.concatenate(
            [z[:-1] - self._low, self._high - z[:-1], values.guards[self.pinned], values.outputs[self._budgets]]
        )
        noise = 1e-11 * np.concatenate([typical, typical, sizes.guards[self.pinned], sizes.outputs[self._budgets]])
        raw = np.clip(np.nan_to_num(raw, nan=1e300), -1e300, 1e300)
        return Point(
            z, tangent, y, seen, matrix[:-1], np.where((np.abs(raw) <= noise) & (noise < np.inf), 0.0, raw), raw
        )

    def between(self, first: Point, second: Point, share: float) -> Point | None:
        """The point of the branch at this share of the way from one of its points to a near one."""
        if share in (0, 1):
            return second if share else first
        chord = second.z - first.z
        # Each tangent is one of its own steps long, and near 0 those can differ many times over.
        weights = self._measured / self.units(first.z)
        before, after = (
            end.tangent * (np.linalg.norm(chord * weights) / np.linalg.norm(end.tangent * weights))
            for end in (first, second)
        )
        bend = (1 - share) * (before - chord) - share * (after - chord)
        return self.correct(first.z + share * chord + share * (1 - share) * bend, chord)

    def follow(self, start: Point) -> tuple[list[Point], str]:
        """Points along the start's tangent, and why they end: edge, infeasible, loop, far, or lost.

        Where they end for being infeasible, the last point is the first that is.
        """
        gradient, points, step = self.gradient, [start], _FIRST_STEP
        while len(points) < _MOST_POINTS and step > _SMALLEST_STEP:
            last = points[-1]
            guess = last.z + step * last.tangent
            edge = min(max(guess[-1], gradient.low), gradient.high)
            if edge != guess[-1] and abs(edge - last.at) <= 1e-9 * gradient.span_at(edge):
                return points, "edge"
            if edge != guess[-1]:
                guess = last.z + (edge - last.at) / last.tangent[-1] * last.tangent
                guess[-1] = edge
            point = self.correct(guess, None if edge == guess[-1] in (gradient.low, gradient.high) else last.tangent)
            cosine = self._cosine(last, point) if point else 0.0
            if point and cosine < 0 and point.at in (gradient.low, gradient.high):
                point, cosine = point._replace(tangent=-point.tangent), -cosine
            strays = not point or cosine < _LEAST_COSINE or self.distance(guess, point.z) > 0.25 * step
            if not point or strays or self.lacking(point, last.y) or not gradient.low <= point.at <= gradient.high:
                step /= 2
                continue
            points.append(point)
            if (point.margins < 0).any():
                return points, "infeasible"
            if self.runs_away(point.z, point.tangent, _FAR):
                return points, "far"
            if len(points) > 12 and self._passes(last, point, start):
                return [*points[:-1], start], "loop"
            step = min(1.0, step * (3 if cosine > 0.998 else 1.3 if cosine > 0.99 else 1))
        at = points[-1].at
        near_edge = min(at - gradient.low, gradient.high - at) < 1e-6 * gradient.span_at(at)
        return points, "edge" if near_edge else "lost"

    def runs_away(self, z: Array, tangent: Array, factor: float) -> bool:
        """Whether a state is past this many times its typical size, and grows while the parameter stands still."""
        largest = (np.abs(z[:-1]) / self.gradient.sizes_at(z[-1])[self.unknown])[self._measured[:-1]].max(initial=0)
        return bool(largest > factor and (abs(tangent[-1]) < _STILL * self.units(z)[-1] or largest > _OVERFLOWING))

    def _cosine(self, first: Point, second: Point) -> float:
        one, other = (point.tangent / self.units(first.z) * self._measured for point in (first, second))
        return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other)))

    def _passes(self, first: Point, second: Point, target: Point) -> bool:
        if self.distance(first.z, target.z) > 1.5:
            return False
        return self.holds([first, second], target.z) and self._cosine(first, target) > 0

    def holds(self, points: list[Point], z: Array) -> bool:
        """Whether z lies on the branch that these points follow."""
        path = (np.array([point.z for point in points]) - z) / self.units(z) * self._measured
        if np.linalg.norm(path, axis=1).min() < 1e-6:
            return True
        chords = np.diff(path, axis=0)
        lengths = np.maximum(np.linalg.norm(chords, axis=1), 1e-150)
        shares = np.clip(-(path[:-1] * chords).sum(axis=1) / lengths**2, 0, 1)
        gaps = np.linalg.norm(path[:-1] + shares[:, None] * chords, axis=1)
        for place in np.flatnonzero(gaps < 0.2 * lengths):
            first, second = points[place : place + 2]
            found = self.between(first, second, shares[place])
            if not found:
                continue
            # The plane through that point need not hold z, so z is met from the branch's side.
            way = found.tangent / self.units(z) * self._measured
            slide = (z - found.z) / self.units(z) @ way / (way @ way)
            again = self.correct(found.z + slide * found.tangent, found.tangent)
            if again and self.distance(z, again.z) < 1e-5:
                return True
        return False
