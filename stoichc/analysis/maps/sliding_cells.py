"""A map's outcomes that lie on jumps. They are proved on a lattice, and carried from there by Newton's method in C."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.equilibria import Regime, Sliding, regimes_of, slidings_of
from stoichc.analysis.maps.candidates import Candidates, Examiner, by_eigenvalues, distinct_rows
from stoichc.analysis.proof import Prover
from stoichc.analysis.setting import Setting
from stoichc.native.api import DELICATE, UNKNOWN

# The lattice has up to this many values of each parameter, and each of its points this share of a proof's work.
_LINES, _EFFORT = 9, 0.002
# Shares this far outside 0..1 count on the lattice, so that a thin stretch of sliding between its lines is met.
_SHARE_MARGIN = 10
# A place takes its guesses from this many of a regime's nearest roots, and from all that a point of the lattice has.
_NEAREST = 2


class Rests(NamedTuple):
    """Of one regime on the `sliding` surfaces: the `place` and the states of each that may be an outcome.

    Those of one `kind` have the same modes and are clearly stable. -1 marks one that needs a closer look.
    """

    sliding: Sliding
    regime: Regime
    place: Ints
    y: Array
    kind: Ints


class SlidingCells:
    def __init__(self, examiner: Examiner, xs: Array, ys: Array, max_species: int | None) -> None:
        lines = [np.sort(line)[np.unique(np.linspace(0, len(line) - 1, _LINES).astype(int))] for line in (xs, ys)]
        self._lines, self._places = lines, examiner.places
        lattice = [(x, y) for x in lines[0] for y in lines[1]]
        settings = [examiner.setting_at(*point) for point in lattice] if examiner.setting.program.surfaces else []
        slidings = slidings_of(settings[:: _LINES + 1] + settings[-1:], examiner.bounds)[0] if settings else []
        self._seeds = [seed for one in slidings for seed in self._prove(one, lattice, settings, max_species)]

    def __bool__(self) -> bool:
        return bool(self._seeds)

    def _prove(
        self, sliding: Sliding, lattice: list[tuple[float, float]], settings: list[Setting], max_species: int | None
    ) -> Iterator[tuple[Sliding, Regime, Array, Array]]:
        """For each regime that has roots: where on the lattice, and their states."""
        low, high = (bound.copy() for bound in sliding.bounds[1:])
        low[-len(sliding.surfaces) :], high[-len(sliding.surfaces) :] = -_SHARE_MARGIN, 1 + _SHARE_MARGIN
        provers = [Prover(replace(one, code=sliding.setting.code), low, high, _EFFORT) for one in settings]
        for regime in sliding.possible(regimes_of(sliding.setting, max_species).all):
            found = [prover.roots(regime.roles == UNKNOWN, regime.pins) for prover in provers]
            roots = [np.vstack([b.point[~b.doubtful], b.point[b.doubtful][:1]])[:, : len(low)] for b in found]
            if len(y := np.vstack(roots)):
                at = np.repeat(lattice, [len(own) for own in roots], axis=0)
                yield sliding, regime, self._position(at), np.where(regime.roles > UNKNOWN, sliding.bounds[0], y)

    def _position(self, points: Array) -> Array:
        """In lines of the lattice."""
        return np.column_stack(
            [np.interp(own, line, np.arange(len(line))) for own, line in zip(points.T, self._lines, strict=True)]
        )

    def rests(self, points: Array) -> Iterator[Rests]:
        squares, square_of = distinct_rows(np.floor(2 * self._position(points)))
        for sliding, regime, at, seeds in self._seeds:
            count = min(_NEAREST * int(np.unique(at, axis=0, return_counts=True)[1].max()), len(at))
            distances = np.abs(squares[:, None] / 2 + 0.25 - at).sum(axis=2)
            guesses = seeds[np.argsort(distances, axis=1, kind="stable")[:, :count][square_of].ravel()]
            place, zeros = np.repeat(np.arange(len(points)), count), np.zeros((2, len(guesses)), np.intc)
            found = Candidates(place, zeros[0], guesses, zeros[1])
            examiner = Examiner(sliding.setting, self._places, [regime], sliding.bounds)
            modes, jacobians = examiner.examine(points, found)
            keep, y = found.flags != 0, found.y.reshape(len(points), count, -1)
            for later in range(1, count):
                twins = np.isclose(y[:, :later], y[:, later, None], 1e-7, 0).all(axis=2)
                keep.reshape(-1, count)[:, later] &= ~(twins & keep.reshape(-1, count)[:, :later]).any(axis=1)
            if keep.any():
                with np.errstate(all="ignore"):
                    rests = _judged(sliding, regime, found.take(keep), modes[keep], jacobians[keep])
                yield rests


def _judged(sliding: Sliding, regime: Regime, found: Candidates, modes: Array, jacobians: Array) -> Rests:
    """The shares are eliminated as for one rest state. An indirect surface has no push, and is looked at closely."""
    count = len(sliding.model.system.states)
    flow, moves, normals = jacobians[:, :count, :count], jacobians[:, :count, count:], -jacobians[:, count:, :count]
    matrix = normals @ moves
    pushes = np.einsum("...ii->...i", matrix) / np.einsum("...ij,...ji->...i", np.abs(normals), np.abs(moves))
    is_direct = (np.abs(pushes) > 1e-6).all(axis=1) & (np.abs(np.linalg.det(matrix)) > 0)
    matrix[~is_direct] = np.eye(matrix.shape[1])
    pulls = np.abs(np.einsum("...ii->...i", flow)).max(axis=1)[:, None, None]
    held = flow - moves @ np.linalg.solve(matrix, normals @ flow + np.where(pulls > 0, pulls, 1) * normals)
    stable, _, unstable = by_eigenvalues(held)
    is_clear = is_direct & (found.flags & DELICATE == 0)
    species = [one.state for one in sliding.model.system.species]
    kind = distinct_rows(np.column_stack([found.y[:, species] == 0, np.nan_to_num(modes)]))[1]
    kept = ~(is_clear & (unstable | (pushes < 0).any(axis=1)))
    return Rests(sliding, regime, found.place[kept], found.y[kept, :count], np.where(is_clear & stable, kind, -1)[kept])
