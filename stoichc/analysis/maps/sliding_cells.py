"""A map's outcomes that lie on jumps. The C finds them as it does the others, in the systems that have shares."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.equilibria import Regime, Sliding, regimes_of, slidings_of
from stoichc.analysis.maps.candidates import CandidateFinder, Candidates, by_eigenvalues, distinct_rows
from stoichc.native.api import DELICATE
from stoichc.progress import stage

# Which surfaces jump is tested at this many places across the map.
_TESTED_PLACES = 5
_NO_PUSH = 1e-9


class Rests(NamedTuple):
    """Of one regime on the `sliding` surfaces: the `place` and the states of each that may be an outcome.

    Those of one `kind` have the same modes and are clearly outcomes. -1 marks one that needs a closer look.
    """

    sliding: Sliding
    regime: Regime
    place: Ints
    y: Array
    kind: Ints


class SlidingCells:
    """Surveys the grid once for each set of surfaces. A place between its lines takes its guesses from the corners."""

    def __init__(self, model: CandidateFinder, xs: Array, ys: Array, max_species: int | None, threads: int) -> None:
        self._lines = xs, ys = np.unique(xs), np.unique(ys)
        across = np.linspace(0.01, 1, _TESTED_PLACES)
        tested = zip(xs[0] + np.ptp(xs) * across, ys[0] + np.ptp(ys) * np.roll(across, 2), strict=True)
        slidings = slidings_of([model.setting_at(x, y) for x, y in tested], model.bounds)[0]
        self._surveys: list[tuple[Sliding, CandidateFinder, Candidates]] = []
        with stage("rest states on switches", len(slidings), aside=True) as report:
            for done, sliding in enumerate(slidings, 1):
                if regimes := sliding.possible(regimes_of(sliding.setting, max_species).all):
                    finder = CandidateFinder(sliding.setting, model.places, regimes, sliding.bounds)
                    survey = finder.survey(xs, ys, slice(0, len(xs)), threads)
                    found = finder.spread(xs, ys, Candidates._make(survey[field] for field in Candidates._fields))
                    self._surveys.append((sliding, finder, found))
                report(done, len(slidings))

    def __bool__(self) -> bool:
        return bool(self._surveys)

    def _guesses(self, points: Array, known: Candidates) -> Candidates:
        rows, columns = (
            np.clip([np.searchsorted(line, own, "right") - 1, np.searchsorted(line, own)], 0, len(line) - 1)
            for own, line in zip(points.T, self._lines, strict=True)
        )
        corners = np.sort((rows[:, None] * len(self._lines[1]) + columns).reshape(4, -1).T)
        place, corner = np.nonzero(np.diff(corners, prepend=-1))
        first, last = (np.searchsorted(known.place, corners[place, corner], side) for side in ("left", "right"))
        counts = last - first
        taken = known.take(np.repeat(last - np.cumsum(counts), counts) + np.arange(counts.sum()))
        guesses = taken._replace(place=np.repeat(place, counts), flags=0 * taken.flags)
        return guesses.take(np.lexsort((guesses.y.sum(axis=1), guesses.regime, guesses.place)))

    def rests(self, points: Array) -> Iterator[Rests]:
        for sliding, finder, known in self._surveys:
            if not len((found := self._guesses(points, known)).place):
                continue
            modes, jacobians = finder.examine(points, found)
            rows = np.flatnonzero(found.flags)
            rows = rows[np.lexsort((found.y[rows].sum(axis=1), found.place[rows]))]
            is_twin = (np.diff(found.place[rows]) == 0) & np.isclose(
                found.y[rows[1:]], found.y[rows[:-1]], 1e-7, 1e-30
            ).all(1)
            rows = np.delete(rows, np.flatnonzero(is_twin) + 1)
            for regime in set(found.regime[rows].tolist()):
                own = rows[found.regime[rows] == regime]
                with np.errstate(all="ignore"):
                    rests = _judged(sliding, finder.regimes[regime], found.take(own), modes[own], jacobians[own])
                yield rests


def _pushes(rows: Array, moves: Array) -> Array:
    """As shares of their terms; 0 for round-off."""
    pushes, terms = (np.einsum("...ij,...ji->...i", *pair) for pair in ((rows, moves), (np.abs(rows), np.abs(moves))))
    return np.where(np.abs(pushes) > _NO_PUSH * terms, pushes / terms, 0.0)


def _judged(sliding: Sliding, regime: Regime, found: Candidates, modes: Array, jacobians: Array) -> Rests:
    """The shares are eliminated as for one rest state."""
    count = len(sliding.model.system.states)
    flow, moves, normals = jacobians[:, :count, :count], jacobians[:, :count, count:], -jacobians[:, count:, :count]
    pulls = np.abs(np.einsum("...ii->...i", flow)).max(axis=1)[:, None, None]
    pulls[pulls == 0] = 1
    # An indirect surface is held through its guard's slope, and here with damping, to leave the other eigenvalues.
    rows = np.where(_pushes(normals, moves)[..., None] == 0, normals @ flow + pulls * normals, normals)
    matrix, pushes = rows @ moves, _pushes(rows, moves)
    is_regular = (pushes != 0).all(axis=1) & (np.abs(np.linalg.det(matrix)) > 0)
    matrix[~is_regular] = np.eye(matrix.shape[1])
    stable, _, unstable = by_eigenvalues(flow - moves @ np.linalg.solve(matrix, rows @ flow + pulls * rows))
    is_clear = is_regular & (found.flags & DELICATE == 0)
    species = [one.state for one in sliding.model.system.species]
    kind = distinct_rows(np.column_stack([found.y[:, species] == 0, np.nan_to_num(modes)]))[1]
    kept = ~(is_clear & (unstable | (pushes < 0).any(axis=1)))
    return Rests(sliding, regime, found.place[kept], found.y[kept, :count], np.where(is_clear & stable, kind, -1)[kept])
