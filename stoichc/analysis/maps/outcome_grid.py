"""The outcomes over a grid of two parameters, however they were found."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import VERDICTS, SteadyState, Verdict
from stoichc.analysis.maps.boundaries import Boundary, Edge, Outline, Point, outline_through
from stoichc.analysis.maps.proved_cells import MapReport
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import conserved
from stoichc.errors import InputError, unknown


class OutcomeGrid(Answer):
    """`region[i, j]` numbers a cell's entry in `regions`, with `i` along the first parameter."""

    search: MapReport

    def __init__(self, setting: Setting, axes: dict[str, Array], verdicts: list[Verdict], region: ArrayLike) -> None:
        self.setting, self.axes, self.verdicts = setting, axes, verdicts
        self.xs, self.ys = axes.values()
        self.shape = (len(self.xs), len(self.ys))
        self.region = np.reshape(region, self.shape)

    @property
    def regions(self) -> list[Json]:
        """For each region: its `outcomes` (none, one, or alternatives), any `attractor`, and its count of `cells`."""
        counts = np.bincount(self.region.ravel()).tolist()
        return [
            {
                "outcomes": [outcome.to_dict() for outcome in verdict if outcome.stability in VERDICTS],
                "attractor": next(
                    ({"kind": o.stability, "present": list(o.present)} for o in verdict if o.stability not in VERDICTS),
                    None,
                ),
                "cells": count,
            }
            for verdict, count in zip(self.verdicts, counts, strict=True)
        ]

    def cell(self, i: int, j: int) -> tuple[int, int]:
        """Checked, and counted from the start."""
        for index, (name, line) in zip((i, j), self.axes.items(), strict=True):
            if not -len(line) <= inputs.count(index, "a cell's index", -len(line)) < len(line):
                raise InputError(f"the map has {len(line)} values of `{name}`, so there is no index {index}")
        return int(i) % self.shape[0], int(j) % self.shape[1]

    def outcomes(self, i: int, j: int) -> list[SteadyState]:
        """The outcomes of one cell."""
        raise NotImplementedError

    def crossings(self) -> dict[Edge, Point]:
        """For each two neighbours that differ, where the region changes between them."""
        raise NotImplementedError

    @cached_property
    def surfaces(self) -> Array:
        """Cells by states and derived values."""
        raise NotImplementedError

    @property
    def fine(self) -> "OutcomeGrid":
        """The map to draw."""
        return self

    @cached_property
    def outline(self) -> Outline:
        return outline_through(self.crossings(), self.xs, self.ys, self.region)

    @property
    def boundaries(self) -> list[Boundary]:
        """The curves between regions, located to a thousandth of a cell."""
        return self.outline.boundaries

    def __getitem__(self, name: str) -> Array:
        """A state or derived value in each cell; its mean on an attractor; else NaN without one single outcome."""
        names = self.setting.names
        places = self.setting.code.once("reported", lambda: {own: place for place, own in enumerate(names.reported)})
        if names.own(name) not in places:
            raise unknown("state or derived value", name, names.reported)
        return self.surfaces[:, places[names.own(name)]].reshape(self.shape)

    def columns(self) -> list[Column[Cells]]:
        names, region = self.setting.names, self.region.ravel()
        grids = np.meshgrid(self.xs, self.ys, indexing="ij")
        units = [names.parameters.labels[self.setting.parameter_places(name)[0]].unit for name in self.axes]
        words = {
            "present": [" | ".join(" ".join(o.present) or "none" for o in verdict) for verdict in self.verdicts],
            "limitation": [" | ".join(", ".join(map(" ".join, o.limitation)) for o in v) for v in self.verdicts],
            "stability": [" | ".join(outcome.stability for outcome in verdict) for verdict in self.verdicts],
        }
        return [
            *(Column(name, unit, grid.ravel()) for name, unit, grid in zip(self.axes, units, grids, strict=True)),
            Column("region", "", region),
            *(Column(name, "", np.array(texts, object)[region]) for name, texts in words.items()),
            *(Column(n.name, n.unit, self[n.name].ravel()) for n in names.states.labels + names.values.labels),
        ]

    def dimensions(self) -> dict[str, int]:
        return dict(zip(self.axes, self.region.shape, strict=True))

    def fields(self) -> Json:
        boundaries = [boundary._asdict() for boundary in self.boundaries]
        return {
            "axes": self.axes,
            "shape": self.shape,
            "regions": self.regions,
            "region": self.region,
            "boundaries": boundaries,
            "search": self.search,
            "conserved": conserved(self.setting),
        }


def numbered(
    verdicts: Sequence[Verdict], key: Callable[[Verdict], Any] | None = None
) -> tuple[list[Verdict], list[int]]:
    """The distinct verdicts of the cells, by a `key` or else as they are first met; and the number of each cell's."""
    distinct = list(dict.fromkeys(verdicts)) if key is None else sorted(set(verdicts), key=key)
    numbers = {verdict: number for number, verdict in enumerate(distinct)}
    return distinct, [numbers[verdict] for verdict in verdicts]


def map_axes(setting: Setting, vary: Mapping[str, ArrayLike]) -> dict[str, Array]:
    if len(inputs.mapping(vary, "what to vary")) != 2:
        raise InputError(f"a map needs two parameters, not {len(vary)}; `thresholds` follows one")
    axes = {
        setting.names.parameters.own(name): np.array(inputs.finite_array(line, f"`{name}`"), ndmin=1)
        for name, line in vary.items()
    }
    first, *others = (setting.parameter_places(name) for name in axes)
    if not others or set(first) & set(others[0]):
        raise InputError("a map needs two different parameters")
    for name, line in axes.items():
        if line.ndim != 1 or not len(line) or (len(line) > 1 and not np.ptp(line)):
            raise InputError(f"the range of `{name}` is empty, or is not a plain list of values")
    cells = np.prod([float(len(line)) for line in axes.values()])
    if cells > limits.GRID_CELLS or 2 * cells * len(setting.system.states) > limits.OUTPUT_NUMBERS:
        raise InputError(
            f"{cells:,.0f} cells pass the limit of {limits.GRID_CELLS:,}, or of {limits.OUTPUT_NUMBERS:,} numbers"
        )
    return axes
