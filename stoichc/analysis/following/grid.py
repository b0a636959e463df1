"""What a run reaches, carried from cell to cell over two parameters, as the answer of `map`.

It is carried along the first parameter from the cell nearest to the model's own values, and from each of those cells
both ways along the second. Where there are alternative states, a cell has the one that this path leads to.
"""

import itertools
import json
import os
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.answer import Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import VERDICTS, Outcome, SteadyState, check_parameters
from stoichc.analysis.following.numerics import Field
from stoichc.analysis.following.reached import (
    GLANCE,
    LIGHT,
    Reached,
    Rest,
    Standstill,
    first_outcome,
    limitation_of,
    outcome,
)
from stoichc.analysis.following.reporting import coarseness_with_invaders, only_from_run, totals_of
from stoichc.analysis.following.steady_states import steady_state
from stoichc.analysis.maps import Edge, OutcomeGrid, differing, map_axes, numbered
from stoichc.analysis.setting import Setting
from stoichc.analysis.sweeps import Arrays, Checkpoint, Workers, fingerprint, run_chunks, slices
from stoichc.analysis.trajectories import Coarseness, coarse_grid_over, coarseness_arrays, coarseness_in
from stoichc.errors import ComputationError
from stoichc.progress import stage

_HALVINGS, _HALVINGS_IF_LARGE = 10, 4
Place = tuple[float, float]


class _Carrier:
    def __init__(self, setting: Setting, axes: dict[str, Array], attractors: bool) -> None:
        self._arguments = setting, axes, attractors
        self.places = [setting.parameter_places(name) for name in axes]
        self.lines = list(axes.values())
        field = Field(setting)
        self.cycles = attractors or field.is_tiny
        x, y = (float(line.min() + 0.381966 * np.ptp(line)) for line in self.lines)
        self.field = field.at(self._changes((x, y)), afresh=True)

    def __reduce__(self) -> tuple[object, ...]:
        return _Carrier, self._arguments

    def _changes(self, place: Place) -> dict[int, float]:
        return {element: value for own, value in zip(self.places, place, strict=True) for element in own}

    def place(self, i: int, j: int) -> Place:
        return float(self.lines[0][i]), float(self.lines[1][j])

    def field_at(self, place: Place) -> Field:
        """At a value of 0, as of a leak, there may be more totals."""
        return self.field.at(self._changes(place), afresh=0 in place)

    def followed(self, found: Reached, here: Place, there: Place, splits: int) -> Reached | None:
        """Stable or not; in shorter steps, if need be."""
        try:
            new = found.follow(self.field_at(there))
        except ComputationError:
            new = None
        if new is None and splits and isinstance(found, Rest):
            middle = (here[0] + there[0]) / 2, (here[1] + there[1]) / 2
            if (halfway := self.followed(found, here, middle, splits - 1)) is not None:
                return self.followed(halfway, middle, there, splits - 1)
        return new

    def carried(self, found: Reached, here: Place, there: Place) -> Reached:
        new = self.followed(found, here, there, 2) if found.can_be_followed else None
        if new is not None and new.stands:
            return new
        field, source = self.field_at(there), new or found
        # A value of 0 is often singular (a total of 0, no light), and then says nothing of its neighbours.
        y = field.start if new is None and 0 in (*here, *there) else source.departure(field)
        return outcome(field, y, source.t, LIGHT if self.cycles else GLANCE, self.cycles)

    def along(self, found: Reached, places: list[Place], first: int) -> Iterator[tuple[int, Reached]]:
        """Outwards from the `first` place, where it is `found`, in order of the values."""
        order = sorted(range(len(places)), key=places.__getitem__)
        yield first, found
        for side in (order[order.index(first) :: -1], order[order.index(first) :]):
            now = found
            for here, there in itertools.pairwise(side):
                yield there, (now := self.carried(now, places[here], places[there]))

    @np.errstate(all="ignore")
    def row(self, i: int, first: int, y: Array, t: float) -> Arrays:
        """From the state y in its cell `first`."""
        places = [self.place(i, j) for j in range(len(self.lines[1]))]
        found = outcome(self.field_at(places[first]), y, t, LIGHT if self.cycles else GLANCE, self.cycles)
        count = len(self.field.setting.names.reported)
        means, names, absent = np.empty((len(places), count)), [""] * len(places), np.empty((len(places), len(y)), bool)
        layers = [Coarseness()] * len(places)
        for j, cell in self.along(found, places, first):
            layers[j] = coarseness_with_invaders(cell)
            names[j], absent[j] = json.dumps(_outcome_of(cell)), cell.absent
            means[j] = np.nan if cell.is_unknown else cell.summary.mean[:count]
        return {"means": means, "outcomes": np.array(names), "absent": absent, **coarseness_arrays(layers)}


def _outcome_of(found: Reached) -> Outcome:
    if isinstance(found, Rest):
        return Outcome(found.present, tuple(limitation_of(found).items()), found.verdict)
    return Outcome(found.present * (found.kind != "undecided"), (), found.kind)


class FollowedGrid(OutcomeGrid):
    def __init__(self, carrier: _Carrier, axes: dict[str, Array], rows: list[Arrays]) -> None:
        means, self._absent, named = (
            np.concatenate([row[key] for row in rows]) for key in ("means", "absent", "outcomes")
        )
        verdicts = [
            (Outcome(tuple(present), tuple(map(tuple, limitation)), kind),)
            for present, limitation, kind in map(json.loads, named.tolist())
        ]
        super().__init__(carrier.field.setting, axes, *numbered(verdicts))
        self._carrier, self.surfaces = carrier, np.where(np.isfinite(means), means, np.nan)
        unproved = {"proved": False, "checked_cells": 0, "proved_cells": 0, "complete": False}
        self.search = cast(Any, unproved | {"undecided": only_from_run(), "from_run": True})
        self.conserved = totals_of(Field(self.setting))

    def _rest(self, i: int, j: int) -> Rest | None:
        if self.verdicts[self.region[i, j]][0].stability not in VERDICTS:
            return None
        cell, field = i * self.shape[1] + j, self._carrier.field_at(self._carrier.place(i, j))
        y, absent = np.nan_to_num(self.surfaces[cell, : field.layout.size]), self._absent[cell]
        return Rest(field, y, absent).follow(field) or Standstill(field, y, absent)

    @np.errstate(all="ignore")
    def outcomes(self, i: int, j: int) -> list[SteadyState]:
        rest = self._rest(*self.cell(i, j))
        return [steady_state(rest)] if rest else []

    def _crossing(self, *cells: tuple[int, int]) -> Place:
        """Where the equilibrium of one of two neighbours ends. Between two that have none, it is put halfway."""
        carrier, rests = self._carrier, [self._rest(*cell) for cell in cells]
        side = int(rests[0] is None or not rests[0].can_be_followed)
        near, far, found = carrier.place(*cells[side]), carrier.place(*cells[1 - side]), rests[side]
        wanted = self.verdicts[self.region[cells[side]]][0]
        halvings = _HALVINGS_IF_LARGE if carrier.field.is_large else _HALVINGS
        for _ in range(halvings if found and found.can_be_followed else 0):
            middle = (near[0] + far[0]) / 2, (near[1] + far[1]) / 2
            new = found and carrier.followed(found, near, middle, 1)
            if isinstance(new, Rest) and _outcome_of(new) == wanted:
                near, found = middle, new
            else:
                far = middle
        return (near[0] + far[0]) / 2, (near[1] + far[1]) / 2

    @np.errstate(all="ignore")
    def crossings(self) -> dict[Edge, Place]:
        pairs, crossings = differing(self.region), {}
        with stage("locating boundaries", len(pairs), aside=True) as report:
            for pair in pairs:
                crossings[pair] = self._crossing(*pair)
                report(len(crossings), len(pairs))
        return crossings

    def fields(self) -> Json:
        return super().fields() | {"conserved": self.conserved}


@np.errstate(all="ignore")
def follow_map(
    setting: Setting,
    vary: Mapping[str, ArrayLike],
    attractors: bool,
    executor: Workers | None,
    checkpoint: str | os.PathLike[str] | None,
) -> FollowedGrid:
    """Each row is a chunk. Notices are left to the caller to announce, but for the checkpoint's."""
    axes = map_axes(setting, vary)
    (first, xs), (second, ys) = axes.items()
    for corner in ({first: x, second: y} for x in (xs.min(), xs.max()) for y in (ys.min(), ys.max())):
        check_parameters(setting.with_params(corner))
    carrier, kept = _Carrier(setting, axes, attractors), None
    if checkpoint is not None:
        kept = Checkpoint(checkpoint, fingerprint(setting, "map from a run", first, xs, second, ys, attractors), 1)
    i, j = (int(np.abs(line - setting.value_of(name)).argmin()) for name, line in axes.items())
    found, notices = first_outcome(
        carrier.field_at(carrier.place(i, j)), f"{first} = {xs[i]:.6g}, {second} = {ys[j]:.6g}"
    )
    starts, rows = {}, {}
    with stage(f"following along {first}", len(xs), aside=True) as report:
        for row, cell in carrier.along(found, [carrier.place(row, j) for row in range(len(xs))], i):
            starts[row] = cell.y, cell.t
            report(len(starts), len(xs))
    with stage("cells", len(xs) * len(ys)) as report:
        for chunk, arrays in run_chunks(
            slices(len(xs), 1), lambda chunk: partial(carrier.row, chunk.start, j, *starts[chunk.start]), executor, kept
        ):
            rows[chunk.start] = arrays
            report(len(rows) * len(ys), len(xs) * len(ys))
    result = FollowedGrid(carrier, axes, [rows[row] for row in range(len(xs))])
    if not carrier.cycles and any(verdict[0].stability == "undecided" for verdict in result.verdicts):
        notices.append("where it is undecided, short runs do not come to rest; `--attractors` finds what they do")
    cells = dict(zip(axes, np.meshgrid(xs, ys, indexing="ij"), strict=True))
    layers = [one for row in range(len(xs)) for one in coarseness_in(rows[row], len(ys))]
    result.notices = (*notices, *coarse_grid_over(setting, cells, layers))
    return result
