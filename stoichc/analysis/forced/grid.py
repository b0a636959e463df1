"""The outcomes of a forced model over two parameters, as the answer of `map`."""

import itertools
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.answer import Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Summary
from stoichc.analysis.equilibria import Outcome, Verdict, undecided_everywhere, verdict_of
from stoichc.analysis.forced.forcing import NOT_PROVED, Forced, Place
from stoichc.analysis.forced.outcome import ForcedOutcome
from stoichc.analysis.forced.runs import Runs
from stoichc.analysis.forced.settled import KINDS, MOST_NAMED_LAPS, Settled, alive_on, manner
from stoichc.analysis.forced.spreading import Spread
from stoichc.analysis.maps import (
    NEUTRAL,
    Cell,
    Edge,
    OutcomeGrid,
    Point,
    between,
    differing,
    end_of_outcome,
    map_axes,
    numbered,
    smoothed,
)
from stoichc.analysis.setting import Setting
from stoichc.analysis.sweeps import Arrays, Checkpoint, Workers, fingerprint, run_chunks, slices
from stoichc.progress import stage

# Communities are built afresh in about so many cells along each axis.
_SEARCHED, _BAND_ROWS = 6, 16
_KEYS = ("cells", "kinds", "states", "summaries", "growths")


def _places(xs: Array, ys: Array, rows: range) -> dict[Cell, Place]:
    return {(i, j): (float(xs[i]), float(ys[j])) for i in rows for j in range(len(ys))}


@np.errstate(all="ignore")
def _band(forced: Forced, xs: Array, ys: Array, rows: slice, report: Callable[[int], None] | None) -> Arrays:
    """The outcomes of some rows, one to a row of each array."""
    spread = Spread(forced, _places(xs, ys, range(rows.start, rows.stop)), report)
    across, along = (
        np.unique(((np.arange(_SEARCHED) + 0.5) / _SEARCHED * len(line)).astype(int)).tolist() for line in (xs, ys)
    )
    own = [i for i in across if rows.start <= i < rows.stop] or [(rows.start + rows.stop) // 2]
    spread.search(itertools.product(own, along))
    cells, found = zip(*((cell, one) for cell, own in spread.found.items() for one in own), strict=True)
    return {
        "cells": np.array(cells),
        "kinds": np.array([(KINDS.index(one.kind), one.laps) for one in found]),
        "states": np.array([(one.orbit.y, one.orbit.shortfall) for one in found]),
        "summaries": np.array([one.summary for one in found]),
        "growths": np.array([one.growth for one in found]),
    }


def _read(forced: Forced, band: Arrays, into: dict[Cell, list[Settled]]) -> None:
    for (i, j), (kind, laps), (y, shortfall), rows, growth in zip(
        *(band[key].tolist() if key in ("cells", "kinds") else band[key] for key in _KEYS), strict=True
    ):
        orbit, summary = forced.orbit(forced.setting, y), Summary(*rows)
        orbit.shortfall = shortfall
        alive = () if np.isnan(rows).all() else alive_on(orbit, summary)
        into[i, j].append(Settled(KINDS[kind], laps, alive, orbit, summary, float(growth), {}))


def _verdict(found: list[Settled]) -> Verdict:
    return verdict_of([one.outcome if one.kind != "undecided" else Outcome((), (), "undecided") for one in found])


def _simplest_first(verdict: Verdict) -> tuple[object, ...]:
    """By community, and then from short periods to chaos."""
    manners = [*(manner("cycle", laps) for laps in range(1, MOST_NAMED_LAPS + 2)), *KINDS]
    ranks = [(len(one.present), one.present, manners.index(one.stability)) for one in verdict]
    return verdict[0].stability == "undecided", len(verdict), ranks


class ForcedGrid(OutcomeGrid):
    """In its verdicts, the `stability` is the manner of an outcome: a period, torus, chaos or undecided."""

    def __init__(self, forced: Forced, axes: dict[str, Array], found: dict[Cell, list[Settled]]) -> None:
        super().__init__(forced.setting, axes, *numbered([_verdict(own) for own in found.values()], _simplest_first))
        self.forced, self._settled = forced, found
        count = len(self.setting.names.reported)
        means = np.array([own[0].summary.mean[:count] * (1 if len(own) == 1 else np.nan) for own in found.values()])
        means[:, list(forced.tallies)] = np.nan
        self.surfaces = np.where(np.isfinite(means), means, np.nan)
        undecided = [undecided_everywhere(NOT_PROVED)]
        unproved = {"proved": False, "checked_cells": 0, "proved_cells": 0}
        self.search = cast(Any, unproved | {"undecided": undecided, "forced": True})

    @property
    def regions(self) -> list[Json]:
        """Each of the `outcomes` has its `kind` and `laps` too. The `attractor` is the first of them."""
        laps = {manner("cycle", count): count for count in range(1, MOST_NAMED_LAPS + 1)}
        regions: list[Json] = []
        for verdict, count in zip(self.verdicts, np.bincount(self.region.ravel()).tolist(), strict=True):
            kinds = [one.stability if one.stability in KINDS else "cycle" for one in verdict]
            outcomes = [
                one.to_dict() | {"stability": "stable", "kind": kind, "laps": laps.get(one.stability)}
                for one, kind in zip(verdict, kinds, strict=True)
                if kind != "undecided"
            ]
            attractor = {"kind": kinds[0], "present": list(verdict[0].present)}
            regions.append({"outcomes": outcomes, "attractor": attractor, "cells": count})
        return regions

    @np.errstate(all="ignore")
    def outcomes(self, i: int, j: int) -> list[ForcedOutcome]:  # type: ignore[override]
        cell = self.cell(i, j)
        runs, found = Runs(self.forced, between(self.xs, self.ys, (cell, cell), 0)), []
        for one in sorted(self._settled[cell], key=lambda one: (len(one.alive), one.outcome)):
            own = runs.carried(one) if one.laps else None
            found.append(ForcedOutcome(own or runs.measured(one), runs.period))
        return found

    def _share(self, edge: Edge) -> float | None:
        """Where a cycle ends that only one of the two cells has. One that loses its stability gives the best place."""
        verdicts = [self.verdicts[self.region[cell]] for cell in edge]
        ending = [
            (side, one)
            for side in (0, 1)
            for one in self._settled[edge[side]]
            if one.laps and verdicts[side].count(one.outcome) > verdicts[1 - side].count(one.outcome)
        ]
        for side, one in sorted(ending, key=lambda pair: (pair[1].laps, len(pair[1].alive))):
            growth = partial(self._growth, edge[::-1] if side else edge, [one])
            if (share := end_of_outcome(growth, one.growth - NEUTRAL)) is not None:
                return 1 - share if side else share
        return None

    def _growth(self, edge: Edge, path: list[Settled], share: float) -> float | None:
        """Of the last cycle in `path`, at that share of the edge. Where it is still an outcome, it joins the path."""
        new = Runs(self.forced, between(self.xs, self.ys, edge, share)).carried(path[-1])
        if new is None or new.laps != path[0].laps:
            return None
        if new.growth <= NEUTRAL:
            # Past a fold, Newton's method may land on an alternative state.
            others = [one for one in self._settled[edge[0]] if one is not path[0] and one.outcome == new.outcome]
            if any(new.distance(one) < new.distance(path[-1]) for one in others):
                return None
            path.append(new)
        return new.growth - NEUTRAL

    @np.errstate(all="ignore")
    def crossings(self) -> dict[Edge, Point]:
        edges, shares = differing(self.region), {}
        with stage("locating boundaries", len(edges), aside=True) as report:
            for done, edge in enumerate(edges, 1):
                if (share := self._share(edge)) is not None:
                    shares[edge] = share
                report(done, len(edges))
        rest = [edge for edge in edges if edge not in shares]
        shares.update(zip(rest, smoothed(self.region, rest), strict=True))
        return {edge: between(self.xs, self.ys, edge, share) for edge, share in shares.items()}


@np.errstate(all="ignore")
def forced_map(
    setting: Setting, vary: Mapping[str, ArrayLike], executor: Workers | None, checkpoint: str | os.PathLike[str] | None
) -> ForcedGrid:
    """Each band of rows is a chunk. Notices are left to the caller to announce, but for the checkpoint's."""
    axes = map_axes(setting, vary)
    (first, xs), (second, ys) = axes.items()
    forced = Forced(setting, list(axes), [(float(line.min()), float(line.max())) for line in (xs, ys)], "outcome maps")
    kept, done, cells = None, 0, len(xs) * len(ys)
    if checkpoint is not None:
        kept = Checkpoint(checkpoint, fingerprint(setting, "forced map", first, xs, second, ys), _BAND_ROWS, _KEYS)
    whole, bands = Spread(forced, _places(xs, ys, range(len(xs)))), slices(len(xs), _BAND_ROWS)
    with stage("cells", cells) as report:
        within = (lambda filled: report(done + filled, cells)) if executor is None else None
        for rows, band in run_chunks(bands, lambda rows: partial(_band, forced, xs, ys, rows, within), executor, kept):
            _read(forced, band, whole.found)
            done += (rows.stop - rows.start) * len(ys)
            report(done, cells)
    with stage("comparing neighbours", aside=True):
        for rows, j in itertools.product(bands[1:], range(len(ys))):
            whole.offer((rows.start - 1, j), (rows.start, j))
            whole.offer((rows.start, j), (rows.start - 1, j))
        whole.spread()
        whole.confirm(whole.found)
    result = ForcedGrid(forced, axes, whole.found)
    result.notices = tuple(dict.fromkeys(forced.notices))
    return result
