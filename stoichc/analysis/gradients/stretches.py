"""A curve cut at its marks into branches, each of one stability."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.equilibria import Root, SearchSpace, SteadyState, corner_at
from stoichc.analysis.gradients.branches import Curve
from stoichc.analysis.gradients.continuation import Tracer
from stoichc.analysis.gradients.parts import Branch
from stoichc.analysis.gradients.points import Point
from stoichc.analysis.pointwise import inspect
from stoichc.analysis.structure import bits, species_names, structure_of
from stoichc.analysis.ties import in_order
from stoichc.native.api import FEASIBLE

_SAME_PLACE = 1e-6  # in steps


class Stretch(NamedTuple):
    branch: Branch
    ends: tuple[Point, Point]

    def ends_at(self, point: Point, tracer: Tracer) -> bool:
        """Marks that fall together are a round-off apart, and each has the stretches on both sides."""
        return any(tracer.distance(end.z, point.z) < _SAME_PLACE for end in self.ends)


class _Typical(NamedTuple):
    """What holds all along a stretch. `undefined` marks the reported values that it does not have."""

    present: tuple[str, ...]
    limitation: dict[str, str]
    stability: str
    undefined: Bools


def stretches(curve: Curve) -> Iterator[Stretch]:
    """The stretches between a curve's marks, each of one stability."""
    tracer, rows, setting = curve.tracer, curve.rows, curve.tracer.setting
    names = setting.names.reported
    for first, last in itertools.pairwise(sorted({0, *curve.cuts, len(rows) - 1})):
        own = rows[first : last + 1]
        if len(own) < 5 and tracer.distance(own[0], own[-1]) < _SAME_PLACE:
            continue
        ats = curve.at[first : last + 1].copy()
        centre = (
            min(int(np.abs(ats - (ats[0] + ats[-1]) / 2).argmin()), len(own) - 2) if np.ptp(ats) else len(own) // 2 - 1
        )
        middle = tracer.between(own, centre, 0.5)
        typical = _read_off(tracer, own[centre : centre + 2], middle) or _judged(tracer, middle)
        table = tracer.values_along(own)[:, : len(names)]
        table[:, typical.undefined] = np.nan
        biomass = [species.state for species in setting.system.species]
        table[:, biomass] = np.maximum(table[:, biomass], 0)
        values = dict(zip(names, table.T, strict=True))
        branch = Branch(typical.present, typical.limitation, typical.stability, ats, values)
        yield Stretch(branch, (tracer.layout.point(own[0]), tracer.layout.point(own[-1])))


def _judged(tracer: Tracer, point: Point) -> _Typical:
    space = SearchSpace(tracer.gradient.at(point.at), tracer.gradient.bounds)
    root = space.refine(tracer.regime, point.y) or Root(tracer.regime, point.y, 0 * point.y, FEASIBLE)
    state = SteadyState(space.setting, [root])
    undefined = np.isnan([state.values[name] for name in tracer.setting.names.reported])
    return _Typical(state.present, state.limitation, state.stability, undefined)


def _read_off(tracer: Tracer, neighbours: Array, point: Point) -> _Typical | None:
    """From the tests, as for most stretches. None if it takes a closer look."""
    setting, system = tracer.setting, tracer.setting.system
    unknown = zip(tracer.unknown.tolist(), point.margins.tolist(), strict=False)
    has_trace = any(margin <= 0 and system.states[state].kind == "species" for state, margin in unknown)
    if setting.excluded or has_trace or not (stability := tracer.plain_verdict(neighbours)):
        return None
    seen = inspect(setting, point.y, tracer.regime.pins, constants=tracer.gradient.constants_at(point.at))
    if corner_at(tracer.gradient.at(point.at), point.y, seen) or setting.program.timed_outputs:
        return None
    absent = [species.state for species in system.species if point.y[species.state] == 0]
    present = species_names(setting, (species.state for species in system.species if species.state not in absent))
    limitation = structure_of(setting).limitation(bits(absent), seen.modes)
    undefined = ~np.isfinite(np.append(point.y, point.outputs[: len(system.values)]))
    return _Typical(present, limitation, stability, undefined)


def in_fixed_order(branches: list[Branch]) -> list[Branch]:
    """The order in which they were found depends on where Newton's method happened to go."""

    def position(branch: Branch) -> list[float]:
        ends = [0, -1] if branch.at[0] <= branch.at[-1] else [-1, 0]
        return [*branch.at[ends], *(line[ends].sum() for line in branch.values.values())]

    return sorted(in_order(branches, position), key=lambda branch: (len(branch.present), branch.present))
