"""The curves between a map's regions, located between the cells by bisection."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.equilibria import VERDICTS, Verdict
from stoichc.analysis.maps.candidates import Candidates
from stoichc.analysis.maps.cells import CellSolver

_HALVINGS = 10

Point = tuple[float, float]
Cell = tuple[int, int]
Edge = tuple[Cell, Cell]


class Boundary(NamedTuple):
    """`between` numbers the regions on its two sides, and `points` has a row (x, y) for each vertex."""

    between: tuple[int, int]
    points: Array


class Outline(NamedTuple):
    """`patches` are (region, polygon). They tile each square of four cells that a boundary runs through."""

    boundaries: list[Boundary]
    patches: list[tuple[int, list[Point]]]


def differing(region: Ints) -> list[Edge]:
    """The neighbours that lie in two regions."""
    edges = [((i, j), (i + 1, j)) for i, j in np.argwhere(region[1:] != region[:-1]).tolist()]
    return edges + [((i, j), (i, j + 1)) for i, j in np.argwhere(region[:, 1:] != region[:, :-1]).tolist()]


def outline_through(crossings: dict[Edge, Point], xs: Array, ys: Array, region: Ints) -> Outline:
    """`crossings` has, for each two neighbours that differ, the point between them at which the region changes."""
    corner = region[:-1, :-1]
    mixed = (corner != region[1:, :-1]) | (corner != region[:-1, 1:]) | (corner != region[1:, 1:])
    segments: dict[tuple[int, int], list[tuple[Point, Point]]] = defaultdict(list)
    patches, counts = [], np.bincount(region.ravel())
    for i, j in np.argwhere(mixed).tolist():
        cells = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
        sides = [(min(pair), max(pair)) for pair in zip(cells, [*cells[1:], cells[0]], strict=True)]
        marks = [crossings.get((a, b)) or ((xs[a[0]] + xs[b[0]]) / 2, (ys[a[1]] + ys[b[1]]) / 2) for a, b in sides]
        if (corners := _cut_off([int(region[cell]) for cell in cells], counts)) is not None:
            # A thin band runs from corner to corner, and the other two are cut off from it.
            band = [(xs[cells[corners[0] - 1][0]], ys[cells[corners[0] - 1][1]]), marks[corners[0] - 1]]
            band += [marks[corners[0]], (xs[cells[corners[1] - 1][0]], ys[cells[corners[1] - 1][1]])]
            patches.append((int(region[cells[corners[0] - 1]]), [*band, marks[corners[1] - 1], marks[corners[1]]]))
            for place in corners:
                cell, ends = cells[place], (marks[place], marks[place - 1])
                patches.append((int(region[cell]), [(xs[cell[0]], ys[cell[1]]), *ends]))
                low, high = sorted(int(region[end]) for end in sides[place])
                segments[low, high].append(ends)
            continue
        x, y = np.mean([crossings[side] for side in sides if side in crossings], axis=0).tolist()
        for place, (cell, side) in enumerate(zip(cells, sides, strict=True)):
            patches.append((int(region[cell]), [(xs[cell[0]], ys[cell[1]]), marks[place], (x, y), marks[place - 1]]))
            if side in crossings:
                low, high = sorted(int(region[end]) for end in side)
                segments[low, high].append((crossings[side], (x, y)))
    exact = set(crossings.values())
    boundaries = [
        Boundary(pair, np.array([p for at, p in enumerate(line) if p in exact or at in (0, len(line) - 1)]))
        for pair, pieces in sorted(segments.items())
        for line in _chained(pieces)
    ]
    return Outline(boundaries, patches)


def _cut_off(corners: list[int], counts: Ints) -> tuple[int, int] | None:
    """Where one region has just two opposite corners of a square, the other two. Of two such, the smaller is joined."""
    joined = [first for first in (0, 1) if corners[first] == corners[first + 2] not in corners[1 - first :: 2]]
    if not joined:
        return None
    first = min(joined, key=lambda first: counts[corners[first]])
    return 1 - first, 3 - first


def steady_crossings(
    solver: CellSolver, xs: Array, ys: Array, region: Ints, verdicts: list[Verdict], found: Candidates, threads: int
) -> dict[Edge, Point]:
    """For each two neighbours that differ, where the first one's equilibria cease to be the outcomes."""
    if not (neighbours := differing(region)):
        return {}
    first, second = np.array(neighbours).transpose(1, 0, 2)
    near, far = (np.column_stack([xs[cells[:, 0]], ys[cells[:, 1]]]) for cells in (first, second))
    ends = [np.searchsorted(found.place, cells @ [len(ys), 1] + [[0], [1]]) for cells in (first, second)]
    pairs = [
        (edge, row) for span in ends for edge, (low, high) in enumerate(span.T.tolist()) for row in range(low, high)
    ]
    edges, rows = np.array(pairs, int).reshape(-1, 2).T
    order = np.lexsort((found.regime[rows], edges))
    guesses = found.take(rows[order])._replace(place=edges[order])
    steady = [tuple(outcome for outcome in verdict if outcome.stability in VERDICTS) for verdict in verdicts]
    own = [steady[number] for number in region[tuple(first.T)].tolist()]
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        guesses.flags[:] = 0
        before = guesses.y.copy()
        judged = solver.judge(middle, guesses, threads)
        # Past a fold Newton's method goes astray, and would not find its way back.
        guesses.y[~judged.stands] = before[~judged.stands]
        same = np.array([judged.verdicts[n] == verdict for n, verdict in zip(judged.region.tolist(), own, strict=True)])
        near[same], far[~same] = middle[same], middle[~same]
    return dict(zip(neighbours, map(tuple, ((near + far) / 2).tolist()), strict=True))


def _chained(segments: list[tuple[Point, Point]]) -> Iterator[list[Point]]:
    """Joins segments that share an end. Open lines come first, then loops."""
    links: dict[Point, list[Point]] = defaultdict(list)
    for first, second in segments:
        links[first].append(second)
        links[second].append(first)
    for start in sorted(links, key=lambda point: len(links[point]) != 1):
        while links[start]:
            line = [start]
            while links[line[-1]]:
                line.append(links[line[-1]].pop())
                links[line[-1]].remove(line[-2])
            yield line
