"""A curve cut at its marks into branches, each of one stability."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoichc.analysis.equilibria import Root, SearchSpace, SteadyState
from stoichc.analysis.gradients.bifurcations import Branch
from stoichc.analysis.gradients.branch_search import BranchSearch
from stoichc.analysis.gradients.branches import Curve
from stoichc.analysis.gradients.continuation import Point, Tracer
from stoichc.analysis.ties import in_order
from stoichc.native.api import FEASIBLE

_SAME_PLACE = 1e-6  # in steps


class Stretch(NamedTuple):
    branch: Branch
    ends: tuple[Point, Point]

    def ends_at(self, point: Point, tracer: Tracer) -> bool:
        """Marks that fall together are a round-off apart, and each has the stretches on both sides."""
        return any(tracer.distance(end.z, point.z) < _SAME_PLACE for end in self.ends)


def stretches(search: BranchSearch, curve: Curve) -> Iterator[Stretch]:
    """The stretches between a curve's marks, each of one stability."""
    tracer, points, setting = curve.tracer, curve.points, curve.tracer.setting
    cuts = [place for place, point in enumerate(points) if any(mark.point is point for mark in curve.marks)]
    names = setting.names.reported
    for first, last in itertools.pairwise(sorted({0, *cuts, len(points) - 1})):
        own = points[first : last + 1]
        if len(own) < 5 and tracer.distance(own[0].z, own[-1].z) < _SAME_PLACE:
            continue
        ats = np.array([point.at for point in own])
        centre = (
            min(int(np.abs(ats - (ats[0] + ats[-1]) / 2).argmin()), len(own) - 2) if np.ptp(ats) else len(own) // 2 - 1
        )
        middle = tracer.between(own[centre], own[centre + 1], 0.5) or own[centre]
        space = SearchSpace(search.gradient.at(middle.at), search.gradient.bounds)
        root = space.refine(tracer.regime, middle.y) or Root(tracer.regime, middle.y, 0 * middle.y, FEASIBLE)
        typical = SteadyState(space.setting, [root])
        table = np.array([np.concatenate(tracer.values(point))[: len(names)] for point in own])
        table[:, np.isnan([typical.values[name] for name in names])] = np.nan
        biomass = [species.state for species in setting.system.species]
        table[:, biomass] = np.maximum(table[:, biomass], 0)
        values = dict(zip(names, table.T, strict=True))
        yield Stretch(Branch(typical.present, typical.limitation, typical.stability, ats, values), (own[0], own[-1]))


def in_fixed_order(branches: list[Branch]) -> list[Branch]:
    """The order in which they were found depends on where Newton's method happened to go."""

    def position(branch: Branch) -> list[float]:
        ends = [0, -1] if branch.at[0] <= branch.at[-1] else [-1, 0]
        return [*branch.at[ends], *(line[ends].sum() for line in branch.values.values())]

    return sorted(in_order(branches, position), key=lambda branch: (len(branch.present), branch.present))
