"""First cycles of branches: from an orbit near one, from a Hopf point, and from the marks of another branch."""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Orbit, typical_sizes
from stoichc.analysis.cycles.along import Along
from stoichc.analysis.cycles.coordinates import convert, rescaled
from stoichc.analysis.cycles.family import Family, Guess, Solution, by_parameter
from stoichc.analysis.cycles.point import End, Mark, Point
from stoichc.analysis.initial import initial_state
from stoichc.analysis.structure import pulses_of, quotas_of
from stoichc.errors import StoichError

# Each is tried in turn: the amplitude beside a Hopf point, the step on to another branch, and an invader's share.
_AMPLITUDES, _OFFSETS, _TRACES = (2e-3, 2e-4, 2e-5), (0.005, 0.03), (1e-4, 1e-7)
_NEARER = (1 / 4, 1 / 16, 1 / 64)
_HOPF_SEGMENTS, _MOST_HOPF_SEGMENTS = 6, 500
_SETTLING_LAPS, _SETTLING_RTOL = 12, 1e-7
_SAME_HALVES = 1e-7


def _point(found: Solution | None, born: str = "", at: float = 0.0, lost: tuple[int, ...] = ()) -> Point | None:
    if not found or not found.family.along.low <= found.z[-1] <= found.family.along.high:
        return None
    try:
        with np.errstate(all="ignore"):
            point = Point(found)
    except StoichError:
        return None
    point.born = End(born, at, point, lost) if born else None
    return point


def cycle_near(along: Along, at: float, orbit: Orbit, period: float) -> Point | None:
    """At that value of the parameter. Under forcing, the period is a multiple of the forcing's."""
    orbit = orbit.confined(None)  # the parameter may break a symmetry
    laps = max(round(period / along.forcing(at)), 1) if along.forcing else 0
    if not laps and not len(orbit.live):
        return None
    family, z = Family(along, orbit, laps), np.append(orbit.place, [1.0 if laps else period, at])
    if not (whole := family.survey(Guess(z), by_parameter(z))):
        return None
    guess = whole.better[0] if whole.better else whole.mesh
    places, extremes = family.rows(guess.z)[:, :-1], np.zeros((2, len(orbit.y)))
    extremes[:, orbit.live] = np.array([places.min(axis=0), places.max(axis=0)]) * orbit.scale
    if other := rescaled(orbit, extremes):
        convert(orbit, other, places, np.zeros(places.shape))
        family = Family(along, other, laps, places.max(axis=0))
    if found := family.correct(guess, by_parameter(guess.z)):
        found.z[-1] = at
    point = _point(found)
    # Newton's method can end on a rest state, which repeats with any period.
    return point if point and (laps or point.size > 1e-6) else None


def _initial_sizes(along: Along, at: float) -> Array:
    try:
        return np.abs(np.nan_to_num(initial_state(along.setting_at(at))[0]))
    except StoichError:
        return np.zeros(len(along.setting.system.states))


def from_hopf(along: Along, at: float, y: Array) -> Point | None:
    sizes = np.abs(y)
    # A plain state may rest at 0, or anywhere near it.
    if (is_plain := np.array([state.kind == "state" for state in along.setting.system.states])).any():
        sizes = np.where(is_plain, np.maximum(sizes, 0.1 * _initial_sizes(along, at)), sizes)
        sizes[is_plain & (sizes < 1e-8 * max(sizes.max(), 1e-4))] = 0
    orbit = Orbit(along.setting_at(at), y, typical_sizes(sizes))
    if not np.isfinite(jacobian := orbit.jacobian(orbit.seen())).all():
        return None
    values, vectors = np.linalg.eig(jacobian)
    if not len(pairs := np.flatnonzero(values.imag > 0)):
        return None
    pair = pairs[np.abs(values.real[pairs] / values[pairs]).argmin()]
    period = 2 * np.pi / values[pair].imag
    segments = int(np.clip(values.real.max() * period, _HOPF_SEGMENTS, _MOST_HOPF_SEGMENTS))
    ellipse = np.outer(np.exp(2j * np.pi * np.arange(segments) / segments), vectors[:, pair]).real
    way = np.append(np.column_stack([ellipse / np.abs(ellipse).max(), np.zeros(segments)]), 0)
    centre = np.append(np.tile(np.append(orbit.place, period / segments), segments), at)
    family = Family(along, orbit, 0)
    for amplitude in _AMPLITUDES:
        if point := _point(family.correct(Guess(centre + amplitude * way, looseness=0), way), "hopf", at):
            return point
    return None


def _beside(family: Family, mesh: Guess, way: Array, normal: Array, mark: Mark) -> Point | None:
    def seed_at(offset: float) -> Point | None:
        offset *= 1 if family.laps else min(1.0, 10 * mark.point.size)
        guess = mesh._replace(z=mesh.z + offset * way, looseness=0)
        return _point(family.correct(guess, normal), mark.kind, mark.point.at)

    for offset in _OFFSETS:
        if point := seed_at(offset):
            # A branch is born with a multiplier of 1. If that is long gone, so may its first mark be.
            for share in _NEARER:
                if any(abs(size) < 1 and abs(angle) < 1 for size, angle in point.solution.exponents):
                    break
                point = seed_at(share * offset) or point
            return point
    return None


def doubled(mark: Mark) -> Point | None:
    """On the branch of twice the period."""
    family, mesh = mark.point.family, mark.point.solution.mesh
    if not (flip := family.offshoot(mesh, by_parameter(mesh.z), -1)):
        return None
    z = np.concatenate([mesh.z[:-1], mesh.z])
    way, normal = (np.concatenate([half[:-1], -half[:-1], [0]]) for half in (flip.tangent, flip.normal))
    if family.laps:
        family.rows(z)[:, -1] /= 2
    family.rows(normal)[:, -1] = 0
    twice = Family(family.along, family.orbit, 2 * family.laps, family.highest.copy())
    return _beside(twice, Guess(z, mesh.origin / 2, 2 * mesh.steps), way, normal, mark)


def switched(mark: Mark) -> list[Point]:
    """On the other branch through a branch point, one each way."""
    family, mesh = mark.point.family, mark.point.solution.mesh
    assert mark.chord is not None
    across = mark.chord.copy()
    family.rows(across)[:, -1], across[-1] = 0, across[-1] / family.along.span_at(mark.point.at) ** 2
    if not (other := family.offshoot(mesh, across, 1)):
        return []
    # On a plane that the known branch runs along, Newton's method cannot fall back on to that.
    normal = other.normal - across * (other.normal @ mark.chord) / (across @ mark.chord)
    seeds = (_beside(family, mesh, sign * other.tangent, sign * normal, mark) for sign in (1, -1))
    return [seed for seed in seeds if seed and seed.solution.asymmetry > _SAME_HALVES]


def _with_trace(point: Point, members: list[int], sizes: Array, trace: float) -> list[Orbit]:
    """The starts of the segments, with an invader that has been carried round until its composition repeats."""
    setting, starts = point.starts[0].setting, point.starts
    alive, linkage = starts[0].stocked, pulses_of(setting).linkage
    biomasses = sorted({*members, *(linkage.reached([*alive, *members]) - linkage.reached(alive))})
    own = biomasses + [state for state in quotas_of(setting, biomasses) if state not in starts[0].live]
    values, carried = np.where(np.isin(own, biomasses), trace, 1) * sizes[own], list[Orbit]()
    for _ in range(_SETTLING_LAPS if len(own) > 1 else 1):
        carried = []
        for start, until in zip(starts, [*(s.t for s in starts[1:]), starts[0].t + point.period], strict=True):
            orbit = start.copy()
            orbit.y[own], orbit.sizes = values, sizes
            orbit.choose_live()
            carried.append(orbit.copy())
            orbit.fineness = np.where(np.isin(np.arange(len(sizes)), biomasses), trace, 1.0)
            orbit.advance(until, _SETTLING_RTOL)
            values = orbit.y[own]
        peak = max((orbit.y[members] / sizes[members]).max() for orbit in carried)
        values[: len(biomasses)] *= trace / peak
    for orbit in carried:
        orbit.y[biomasses] *= trace / peak
    return carried


def invaded(mark: Mark) -> Point | None:
    """On the branch that has the invader too."""
    point, members, old = mark.point, list(mark.invader), mark.point.family
    initial = _initial_sizes(old.along, point.at)
    sizes = np.where(np.isin(np.arange(len(initial)), old.orbit.live) | (initial == 0), old.orbit.sizes, initial)
    for trace in _TRACES:
        try:
            with np.errstate(all="ignore"):
                starts = _with_trace(point, members, sizes, trace)
                places = np.array([start.place for start in starts])
        except (StoichError, ValueError):  # the second if the invader is lost on the way
            continue
        orbit = starts[0].copy()
        orbit.t, is_new = old.orbit.t, np.isin(orbit.live, members)
        highest = np.where(is_new, np.log(sizes[orbit.live]), places.max(axis=0))
        family, mesh = Family(old.along, orbit, old.laps, highest), point.solution.mesh
        z = np.append(np.column_stack([places, old.rows(mesh.z)[:, -1]]), point.at)
        across = np.append(np.tile(np.append(is_new, 0.0), len(places)), 0)
        found = family.correct(mesh._replace(z=z, looseness=0), across)
        if seed := _point(found, "invasion", point.at, mark.invader):
            return seed
    return None
