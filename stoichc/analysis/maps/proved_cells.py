"""Proofs in a spread of a map's cells. What they find is then carried to the other cells."""

from typing import TypedDict

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import Census, SearchSpace, find_equilibria, regimes_of
from stoichc.analysis.maps.candidates import Candidates
from stoichc.analysis.maps.cells import CellSolver
from stoichc.analysis.pointwise import slides

# Regimes to prove in all: every cell of a small map, and some dozens of a large one, at a small share of its time.
_SMALL_MAP_REGIMES, _LARGE_MAP_REGIMES, _FEWEST_CELLS = 12_000, 600, 4
# A cell gets this share of the work of `equilibria`, and this many that fail are enough.
_EFFORT, _MOST_FAILURES = 0.02, 8
_STARTS = 16


class MapReport(TypedDict):
    """`proved` is true if nothing is missing from any cell. Between cells, nothing is claimed."""

    proved: bool
    checked_cells: int
    proved_cells: int


def _spread_out(rows: int, columns: int, count: int) -> list[int]:
    """By the additive sequence of the plastic number, which leaves no large gaps."""
    if count >= rows * columns:
        return list(range(rows * columns))
    shares = (0.5 + np.outer(np.arange(count), [0.7548776662, 0.5698402910])) % 1
    return list(dict.fromkeys(((shares * [rows, columns]).astype(int) @ [columns, 1]).tolist()))


def proved_candidates(solver: CellSolver, xs: Array, ys: Array) -> tuple[Candidates, MapReport]:
    regimes, cells = regimes_of(solver.setting, solver.max_species), len(xs) * len(ys)
    cost = len(regimes.all) + len(regimes.clashes) + 10
    count = cells if cells * cost <= _SMALL_MAP_REGIMES else max(_LARGE_MAP_REGIMES // cost, _FEWEST_CELLS)
    numbers = {regime.key: number for number, regime in enumerate(regimes.all)}
    found: list[tuple[int, int, Array]] = []
    checked = proved = 0
    for cell in _spread_out(len(xs), len(ys), count):
        point = xs[cell // len(ys)], ys[cell % len(ys)]
        if apart := solver.own_setting(*point):
            checked, proved = checked + 1, proved + find_equilibria(apart, solver.max_species).search["proved"]
            continue
        space = SearchSpace(solver.setting_at(*point), solver.bounds)
        census = Census(space, _STARTS, _EFFORT)
        census.take(regimes, solver.max_species)
        own = [root for root in census.roots if root.regime.key in numbers and not space.is_invaded(root)]
        if sliding := [root for root in census.roots if slides(root.regime.pins).any() and not space.is_invaded(root)]:
            solver.proved_on_jumps[float(point[0]), float(point[1])] = sliding
        found += [(cell, numbers[root.regime.key], root.y) for root in own]
        checked, proved = checked + 1, proved + (not census.doubts and not regimes.narrowed)
        if checked - proved >= _MOST_FAILURES + proved:
            break
    places, own_regimes = (
        np.array([row[part] for row in found], kind) for part, kind in enumerate((np.int64, np.intc))
    )
    y = np.reshape([row[2] for row in found], (len(found), len(solver.setting.system.states)))
    report: MapReport = {"proved": proved == cells, "checked_cells": checked, "proved_cells": proved}
    return Candidates(places, own_regimes, y, np.zeros(len(found), np.intc)), report
