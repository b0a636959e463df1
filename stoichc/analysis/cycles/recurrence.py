"""The cycle that a run settles on, found cheaply."""

from collections.abc import Sequence

import numpy as np

from stoichc import limits
from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.attractors import Orbit, typical_sizes
from stoichc.analysis.cycles.along import Along
from stoichc.analysis.cycles.branch import Branch
from stoichc.analysis.cycles.family import by_parameter
from stoichc.analysis.cycles.point import Point
from stoichc.analysis.cycles.seeds import cycle_near
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of
from stoichc.analysis.trajectories import Accuracy, relative_for_amounts
from stoichc.native.api.cycles import RUN_RETURNS, Recurrence
from stoichc.native.arrays import struct

_RTOL, _STEPS = 1e-6, 20_000
# A run is tried by Newton's method when it comes back to within each of these shares of its swing.
_CLOSENESS = (1e-2, 2e-3, 3e-4, 3e-5)
# A run's extremes are those at its steps, so they are only so near to a known cycle's.
_ROUGHLY = 0.06
# A multiplier within this of 1 is weak. Such a cycle is tested from so many steps aside.
_WEAK, _ASIDE = 0.05, 0.02
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)


def _is_known(at: float, orbit: Orbit, shape: Array, known: Sequence[Branch]) -> bool:
    steps = ((branch, step) for branch in known for step in branch.steps_near(at, orbit.live, shape, _ROUGHLY))
    return any(all(p.stability != "unstable" for p in branch.points[step : step + 2]) for branch, step in steps)


def _once_round(along: Along, point: Point | None) -> Point | None:
    """A run may come back only after several laps: it can close in from alternate sides, or miss its mark's plane."""
    for times in _PRIMES:
        while point and point.is_repeated(times, 1e-5 * point.size):
            point = cycle_near(along, point.at, point.start, point.period / times)
    return point


def is_isolated(point: Point) -> bool:
    """Whether Newton's method comes back to it from both sides. The edge of a continuum attracts, but from one."""
    family, mesh = point.family, point.solution.mesh
    if not point.exponents or point.exponents[0] < -_WEAK:
        return True
    held = by_parameter(mesh.z)
    if point.inner_stability == "neutral" or not (weakest := family.offshoot(mesh, held, 1)):
        return False
    for way in (1, -1):
        z = mesh.z + way * _ASIDE * min(point.size, 1) * weakest.tangent
        found = family.correct(mesh._replace(z=z, looseness=0), held)
        if not found or not abs(found.exponents[0, 0] / point.exponents[0] - 1) < 0.1:
            return False
    return True


def _without_fading(setting: Setting, orbit: Orbit, is_fading: Ints) -> Orbit:
    """A linked species goes only with all that supply it."""
    if not is_fading.any():
        return orbit
    staying = [one.state for one in setting.system.species if orbit.y[one.state] > 0 and not is_fading[one.state]]
    return orbit.without(np.setdiff1d(np.flatnonzero(is_fading), list(linkage_of(setting).community(staying))))


def cycle_reached(along: Along, setting: Setting, start: Array, known: Sequence[Branch] = ()) -> Point | None:
    """None if the run rests, wanders, or settles on a `known` branch. `setting` is that at one value."""
    at, sizes = setting.overrides[along.places[0]], typical_sizes(start)
    orbit = Orbit(setting, start, sizes)
    if len(orbit.live) < 2 and not setting.system.events:
        return None
    atol = relative_for_amounts(setting, start, 0.01 * _RTOL * sizes)
    accuracy = Accuracy(_RTOL, np.inf, atol, limits.STEPS, 0).for_populations(setting)
    highest, extremes, is_fading = np.abs(start), np.array([start, start]), np.zeros(len(start), np.intc)
    job = struct(
        Recurrence,
        model=setting.code.model,
        c=setting.constants,
        accuracy=accuracy.native(),
        live_count=len(orbit.live),
        live=orbit.live,
        y=orbit.y,
        shortfall=orbit.shortfall,
        highest=highest,
        steps=_STEPS,
        least=extremes[0],
        greatest=extremes[1],
        is_fading=is_fading,
    )
    found, is_plain = None, np.array([state.kind == "state" for state in setting.system.states])
    for job.closeness in _CLOSENESS:
        if setting.code.core.stoichc_find_recurrence(job) != RUN_RETURNS:
            break
        rest = _without_fading(setting, orbit, is_fading).copy()
        if _is_known(at, rest, np.append(extremes[:, rest.live], job.period), known):
            return None
        # A plain state may be on its way to 0, which says nothing of its scale.
        tops = np.maximum(np.abs(extremes).max(axis=0), 0.1 * highest * is_plain)
        rest.resize(np.where(tops > 1e-9 * highest, tops, sizes))
        point = _once_round(along, cycle_near(along, at, rest, job.period))
        # One that can be invaded is a cycle all the same, though the run may go on to another.
        if point and point.inner_stability != "unstable":
            found = point
            if point.stability != "unstable":
                break
    return found
