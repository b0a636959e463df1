"""Outcomes at many pairs of parameter values: C finds the candidates, and their eigenvalues decide."""

import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.equilibria import (
    VERDICTS,
    Outcome,
    Root,
    SearchSpace,
    SteadyState,
    Verdict,
    find_equilibria,
    from_roots,
    regimes_of,
    search_bounds,
    settle,
    verdict_of,
)
from stoichc.analysis.maps.candidates import CandidateFinder, Candidates, by_eigenvalues, distinct_rows
from stoichc.analysis.maps.sliding_cells import Rests, SlidingCells
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import bits, lack_weights, reduced, released, species_names, structure_of
from stoichc.native.api import DELICATE, FEASIBLE
from stoichc.progress import stage

_STABLE, _NEUTRAL, _UNSTABLE, _DOUBTFUL = range(4)
_CHUNK_NUMBERS, _STRIDE = 1 << 18, 12


class Judged(NamedTuple):
    """`region` numbers each place's verdict. `stands` marks the candidates that are outcomes.

    `on_jumps` has the states of a place's outcome on a jump, or NaN; it has no rows if there can be none.
    """

    region: Ints
    verdicts: list[Verdict]
    stands: NDArray[np.bool_]
    on_jumps: Array


class CellSolver(CandidateFinder):
    """`span` gives it the grid, which it needs to find the outcomes that lie on jumps."""

    def __init__(self, setting: Setting, places: tuple[list[int], list[int]], max_species: int | None) -> None:
        super().__init__(setting, places, regimes_of(setting, max_species).all, search_bounds(setting))
        self.max_species = max_species
        self.on_jumps: SlidingCells | None = None
        self.proved_on_jumps: dict[tuple[float, float], list[Root]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return CellSolver, (self.setting, self.places, self.max_species)

    def span(self, xs: Array, ys: Array, threads: int) -> None:
        if self.setting.program.surfaces:
            self.on_jumps = SlidingCells(self, xs, ys, self.max_species, threads)

    def apart(self, points: Array) -> Bools:
        """The places where the totals have no weights, as with an exchange of 0. Each needs totals of its own."""
        if not self.setting.system.totals:
            return np.zeros(len(points), bool)
        return lack_weights(self.setting, self.givens_at(points[:, 0], points[:, 1]))

    def own_setting(self, x: float, y: float) -> Setting | None:
        """Of a place that is `apart`."""
        return reduced(released(self.setting_at(x, y))) if self.apart(np.array([[x, y]]))[0] else None

    def equilibria_at(self, x: float, y: float, candidates: Candidates) -> list[SteadyState]:
        """The outcomes of one place, with all the care that `equilibria` takes."""
        if own := self.own_setting(x, y):
            return list(find_equilibria(own, self.max_species).outcomes)
        space = SearchSpace(self.setting_at(x, y), self.bounds)
        roots = [space.refine(self.regimes[r], guess) for r, guess in zip(candidates.regime, candidates.y, strict=True)]
        for rests in self.on_jumps.rests(np.array([[x, y]])) if self.on_jumps else ():
            roots += [_settled(space, rests, row) for row in range(len(rests.place))]
        roots += [root._replace(distinct=False) for root in self.proved_on_jumps.get((x, y), ())]
        found = from_roots(space, [r for r in roots if r and r.flags & FEASIBLE], max_species=self.max_species)
        return [equilibrium for equilibrium in found if equilibrium.stability != "unstable"]

    def judge(self, points: Array, found: Candidates, threads: int, to_draw: bool = False) -> Judged:
        """`points` has the two parameters of each place. Guesses among the candidates are refined in place.

        Along a value of 0, often every cell is a close call. A map that is only `to_draw` looks at some of those.
        """
        states, switches = found.y.shape[1], len(self.setting.program.switches)
        size = max(1, _CHUNK_NUMBERS // (states**2 + switches))
        parts = [found.take(slice(first, first + size)) for first in range(0, len(found.place), size)]
        examined = []
        with ThreadPoolExecutor(threads) as pool, stage("judging stability", aside=True) as report:
            for one in pool.map(lambda part: self._examine(points, part), parts):
                examined.append(one)
                report(len(examined), float(len(parts)))
        numbers: dict[Outcome, int] = {}
        kinds = np.concatenate(
            [np.zeros(0, int)]
            + [
                np.array([code if isinstance(code, int) else numbers.setdefault(code, len(numbers)) for code in codes])[
                    which
                ]
                for codes, which in examined
            ]
        )
        stands, doubtful = kinds >= 0, self.apart(points)
        doubtful[found.place[kinds == -_DOUBTFUL]] = True
        stands[_repeats(found, stands)] = False
        place, kind, on_jumps = self._judge_jumps(points, numbers, doubtful)
        place, kind = np.append(found.place[stands], place), np.append(kinds[stands], kind)
        order = np.argsort(place, kind="stable")
        table = _padded(place[order], kind[order], len(points))
        rows, region = distinct_rows(np.sort(table, axis=1))
        outcomes = list(numbers)
        verdicts = {verdict_of([outcomes[kind] for kind in row if kind >= 0]): None for row in rows.tolist()}
        known = {verdict: number for number, verdict in enumerate(verdicts)}
        close_calls = np.flatnonzero(doubtful)
        with stage("close calls", aside=True) as report:
            for done, call in enumerate(_sparingly(close_calls, points, region) if to_draw else close_calls.tolist()):
                report(done, len(close_calls))
                careful = self.equilibria_at(points[call, 0], points[call, 1], found.at(call))
                region[call] = known.setdefault(verdict_of([Outcome.of(e) for e in careful]), len(known))
                if self.on_jumps:
                    on_jumps[call] = next((e.y for e in careful if e.sliding), np.nan)
                span = slice(*np.searchsorted(found.place, [call, call + 1]))
                stands[span] = [any(np.allclose(y, e.y, 1e-6, 0) for e in careful) for y in found.y[span]]
        return Judged(region, list(known), stands, on_jumps)

    def _judge_jumps(self, points: Array, numbers: dict[Outcome, int], doubtful: Bools) -> tuple[Ints, Ints, Array]:
        """The place and the number of each clear outcome on a jump, and `on_jumps`. Marks the doubtful places."""
        places, kinds = [np.zeros(0, int)], [np.zeros(0, int)]
        states = np.full((len(points) * bool(self.on_jumps), len(self._excluded)), np.nan)
        if self.proved_on_jumps:
            doubtful |= [tuple(point) in self.proved_on_jumps for point in points.tolist()]
        for rests in self.on_jumps.rests(points) if self.on_jumps else ():
            doubtful[rests.place[rests.kind < 0]] = True
            for kind in set(rests.kind.tolist()) - {-1}:
                rows = np.flatnonzero(rests.kind == kind)
                typical = rows[len(rows) // 2]
                space = SearchSpace(self.setting_at(*points[rests.place[typical]]), self.bounds)
                if not (root := _settled(space, rests, typical)):
                    doubtful[rests.place[rows]] = True
                    continue
                number = numbers.setdefault(Outcome.of(SteadyState(space.setting, [root])), len(numbers))
                places.append(rests.place[rows])
                kinds.append(np.full(len(rows), number))
                states[rests.place[rows]] = rests.y[rows]
        return np.concatenate(places), np.concatenate(kinds), states

    def _examine(self, points: Array, part: Candidates) -> tuple[list[Outcome | int], Ints]:
        """The distinct results among these candidates, and which is whose. A number stands for no outcome."""
        setting, (modes, jacobians) = self.setting, self.examine(points, part)
        verdict = np.select(by_eigenvalues(jacobians), [_STABLE, _NEUTRAL, _UNSTABLE], _DOUBTFUL)
        verdict[part.flags & DELICATE != 0] = _DOUBTFUL
        verdict[part.flags == 0] = _UNSTABLE
        species = [s.state for s in setting.system.species]
        rows, which = distinct_rows(np.column_stack([verdict, part.y[:, species] == 0, np.nan_to_num(modes)]))
        codes: list[Outcome | int] = []
        for row in rows:
            absent = [state for state, gone in zip(species, row[1:], strict=False) if gone]
            present = species_names(setting, set(species).difference(absent))
            limitation = structure_of(setting).limitation(bits(absent), row[1 + len(species) :])
            stands = row[0] in (_STABLE, _NEUTRAL)
            codes.append(Outcome(present, tuple(limitation.items()), VERDICTS[int(row[0])]) if stands else -int(row[0]))
        return codes, which


def _sparingly(calls: Ints, points: Array, region: Ints) -> Iterator[int]:
    """The calls to make. The caller fills in their `region`, and those between two that are alike are given it too."""
    across, along = (points[calls] == 0).T
    yield from calls[~across & ~along].tolist()
    for line in filter(None, (calls[across].tolist(), calls[along & ~across].tolist())):
        yield line[0]
        for first in range(0, len(line) - 1, _STRIDE):
            *inner, last = line[first + 1 : first + 1 + _STRIDE]
            yield last
            if region[last] == region[line[first]]:
                region[inner] = region[last]
            else:
                yield from inner


def _repeats(found: Candidates, stands: Bools) -> Ints:
    """The rows that have come to the same root as an earlier one of their place, as guesses from two cells do."""
    rows, repeats = np.flatnonzero(stands), [np.zeros(0, int)]
    place = found.place[rows]
    for lag in itertools.count(1):
        if not len(pairs := np.flatnonzero(place[lag:] == place[:-lag])):
            break
        later, earlier = rows[pairs + lag], rows[pairs]
        repeats.append(later[np.isclose(found.y[later], found.y[earlier], 1e-7, 0).all(axis=1)])
    return np.concatenate(repeats)


def _settled(space: SearchSpace, rests: Rests, row: int) -> Root | None:
    regime = rests.sliding._replace(model=space.setting).regime(rests.regime, rests.y[row])
    return settle(space, regime, rests.y[row])


def _padded(place: Ints, values: Ints, places: int) -> Ints:
    """A row of values for each place, filled up with -1."""
    rank = np.arange(len(place)) - np.searchsorted(place, place)
    table = np.full((places, rank.max(initial=0) + 1), -1)
    table[place, rank] = values
    return table
