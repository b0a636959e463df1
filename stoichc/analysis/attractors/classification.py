"""Follows an orbit for longer and longer, until it is plain what it settles on."""

import numpy as np

from stoichc import limits
from stoichc.analysis.arrays import Array, Ints, marked
from stoichc.analysis.attractors import shooting
from stoichc.analysis.attractors.finding import Effort, Finding
from stoichc.analysis.attractors.invasion import with_linked_rates
from stoichc.analysis.attractors.lyapunov import irregular
from stoichc.analysis.attractors.orbit import PATH_RTOL, Orbit, Summary
from stoichc.analysis.attractors.recurrence import cycle_through
from stoichc.analysis.attractors.synchrony import in_step
from stoichc.analysis.attractors.unbounded import GrowthWatch, without_bound
from stoichc.analysis.attractors.vanishing import FLOOR, Descent, Lookout, named
from stoichc.analysis.equilibria import INFINITE_SLOPE, Linearisation
from stoichc.analysis.pointwise import NOISE, SWAMPED_ADVICE, as_run, swamped_formulas, swamped_phrase
from stoichc.analysis.structure import pulses_of
from stoichc.analysis.trajectories import Periodicity
from stoichc.errors import ComputationError
from stoichc.progress import Report, stage

_TRACE = 1e-150
# Newton's method does not step in directions weaker than this, which lie along a continuum.
_SINGULAR = 1e-12
# A run may dip and recover once or twice on its way. One that keeps passing the floor cannot be classified.
_MOST_DESCENTS = 3
# A model of more states than this is followed for fewer steps.
_FULL_LENGTH_UP_TO = 50
# Mean rates on a cycle are taken over at least this many laps.
_LAPS, _MOST_LAPS = 8, 1000
# Steps at a time, until the forcing has settled: the path of each lot is held in memory.
_LEAD_IN = 4000
# In e-folds below its peak.
_FAR_BELOW, _OUT_OF_SIGHT = 9, 100
_SUNK = 1e-3
# Steps enough for a summary that only the watch on growth will read.
_GLANCE = 20


def classify(orbit: Orbit, periodicity: Periodicity, effort: Effort, origin: Array) -> Finding:
    """`origin` is the state that the orbit first started from."""
    found = in_step(orbit, origin, periodicity, effort, lambda start: _settle(start, periodicity, effort, origin))
    if found.kind == "undecided" and effort.only_regular:
        return found
    if found.kind == "undecided" and periodicity.period and not found.unbounded:
        found = _over_whole_periods(found, periodicity.period, effort.spectrum)
    return with_linked_rates(found, periodicity, _LEAD_IN if found.kind == "undecided" else effort.spectrum)


def _over_whole_periods(found: Finding, period: float, steps: int) -> Finding:
    """The stretch that was summed up is so many steps long, which may be a mere part of the forcing's period."""
    probe = found.orbit.copy()
    try:
        probe.advance(probe.t + period, PATH_RTOL, limits.STEPS)
        laps = int(np.clip(steps / max(probe.steps, 1), 1, _MOST_LAPS))
        summary = probe.summary(probe.t + laps * period, PATH_RTOL)
    except ComputationError:
        return found.remarking("its means and ranges may cover only a part of the forcing's period")
    return _with_events(found._replace(summary=summary, measured=frozenset()), Periodicity(0.0, period))


def _settle(orbit: Orbit, periodicity: Periodicity, effort: Effort, origin: Array) -> Finding:
    """Where states are small together and their ratios matter, the run is taken again, with more care."""
    lookout, descent = Lookout(orbit), Descent(orbit)
    for _ in range(_MOST_DESCENTS):
        if found := _follow_or_blame(orbit, periodicity, effort, origin, lookout):
            return found
        fate = descent.follow(lookout.since, periodicity.settled)
        if fate and len(fate.gone):
            found = _settle(descent.remainder(fate), periodicity, effort, origin)
            # They must go on falling once the others have settled.
            descent.resume_from(found.orbit, fate.gone)
            lap = found.cycle.period if found.cycle else periodicity.period or 0
            again = descent.follow(found.orbit.t, found.orbit.t + _LAPS * lap)
            if again and np.array_equal(again.gone, fate.gone):
                return descent.at_zero(found, again, fate)
            fate = again
        orbit, lookout.warned, lookout.peaks = descent.placed(), True, descent.peaks.copy()
        if fate:
            break
        orbit.fineness = np.where(marked(lookout.states, len(orbit.y)), np.exp(-FLOOR), 1.0)
    remark = (
        f"{named(orbit, lookout.states)} come very near to 0 together, where the rates have no Jacobian, "
        "and may or may not recover"
    )
    summary = orbit.copy().summary(orbit.t + descent.span, PATH_RTOL)
    return Finding("undecided", orbit, summary, np.zeros(0), np.zeros(0), remark=remark)


def _follow_or_blame(
    orbit: Orbit, periodicity: Periodicity, effort: Effort, origin: Array, lookout: Lookout
) -> Finding | None:
    """Growth without bound ends in overflow, in round-off or in no verdict, and is then the thing to name."""
    growth = GrowthWatch(orbit, origin)
    try:
        with stage("following the run", aside=True) as report:
            found = _follow(orbit, periodicity, effort, origin, lookout, growth, report)
    except ComputationError:
        if not len(runaways := growth.runaways(orbit)):
            raise
        raise ComputationError(f"the run never settles, as {without_bound(orbit, runaways)}") from None
    return found and growth.judged(found, orbit)


def _follow(
    orbit: Orbit,
    periodicity: Periodicity,
    effort: Effort,
    origin: Array,
    lookout: Lookout,
    growth: GrowthWatch,
    report: Report,
) -> Finding | None:
    """None as soon as the lookout sees something."""
    if orbit.setting.system.events:
        orbit.advance(orbit.t, PATH_RTOL)
    for _ in range(limits.STEPS // _LEAD_IN):
        if orbit.t >= periodicity.settled:
            break
        orbit.choose_live()
        if lookout.path(orbit, periodicity.settled, _LEAD_IN) is None:
            return None
    steps, highest, tried = effort.first, np.log(np.abs(origin)), 0
    linked = marked(pulses_of(orbit.setting).linkage.group_of, len(origin))
    cheap = max(0.05, min(1.0, (6 / max(len(orbit.live), 1)) ** 2))
    longest = effort.longest * cheap * min(1.0, _FULL_LENGTH_UP_TO / len(orbit.y))
    while True:
        orbit.choose_live()
        report(min(steps, longest), 2.0 * longest)
        if (path := lookout.path(orbit, _stretch_end(orbit, periodicity), steps)) is None:
            return None
        # An event or a harvest may have removed a species.
        if growth.note(orbit, path) or not np.isfinite(orbit.place).all():
            continue
        dipping = lookout.is_in_a_dip(orbit, path)
        if not orbit.logged.all():
            _rescale(orbit, path)
        logs = np.where(linked[orbit.live] & ~orbit.logged, np.log(np.abs(path[:, 1:]) * orbit.scale), path[:, 1:])
        highest[orbit.live] = np.maximum(highest[orbit.live], logs.max(axis=0))
        fading = _fading(orbit, path[:, 0], logs, highest)
        fading = fading[:0] if lookout.doubts(orbit, fading) else fading
        rest = orbit.without(fading)
        recent = path[len(path) // 4 :, np.append(True, np.isin(orbit.live, rest.live))]
        found = None if dipping else _equilibrium(rest, recent, periodicity)
        # A species may have fallen far only to rest at a small value.
        if (
            not (found or dipping)
            and len(fading)
            and (found := _equilibrium(orbit, path[len(path) // 4 :], periodicity))
        ):
            # One that creeps towards 0 has no rate left either, but then the equilibrium is not stable.
            found, fading = (found, fading[:0]) if (found.lyapunov < 0).all() and not found.remark else (None, fading)
        last = steps >= longest or orbit.t > 1e200
        found = found or (None if dipping else cycle_through(rest, recent, periodicity))
        # A linked species is no logarithm, so Newton's method can take it to 0. Its invasion rate must decide that.
        if found and (sunk := linked & (found.orbit.y < _SUNK * rest.y)).any():
            found, highest[sunk] = None, np.maximum(highest, np.log(orbit.y) + _FAR_BELOW)[sunk]
        if not (found or effort.only_regular) and (last or steps >= effort.chaos_from * 8**tried):
            found, tried = irregular(rest, int(effort.spectrum * cheap), last), tried + 1
        if found and len(runaways := growth.hidden(found)):
            return _undecided(orbit).remarking(f"{named(orbit, runaways)} kept growing until round-off hid it")
        found = found and _with_events(found, periodicity)
        if found and linked[fading].any():
            found = with_linked_rates(found, periodicity, effort.spectrum)
        # A species that was taken as lost must be unable to come back.
        if found and (_rates(found)[fading] <= 0).all() and (found := growth.with_tallies(found, orbit)):
            return found
        if last and effort.only_regular:
            return _undecided(orbit, _GLANCE)
        if last:
            return irregular(orbit, int(effort.spectrum * cheap), last=True) or _undecided(orbit)
        steps *= 2


def _with_events(found: Finding, periodicity: Periodicity) -> Finding:
    """Adds to an absent species' rate what events do to it, as a harvest does. That is measured on a trace of it."""
    orbit, system = found.orbit, found.orbit.setting.system
    absent = [i for i, state in enumerate(system.states) if state.per_capita and not found.summary.greatest[i] > 0]
    apart = orbit.setting.excluded.union(pulses_of(orbit.setting).linkage.group_of)
    changed = [i for i in absent if i not in apart and any(i in e.changes for e in system.events)]
    if not changed:
        return found
    probe, means = orbit.copy(), found.summary.mean.copy()
    probe.y[changed] = _TRACE
    span = (
        found.cycle.period
        if found.cycle
        else (periodicity.period or orbit.age or 1) * (1 if found.kind == "equilibrium" else 50)
    )
    smooth = probe.summary(orbit.t + span, PATH_RTOL, 200_000).mean[-len(orbit.y) :][changed]
    growth = (np.log(probe.y[changed] / _TRACE) - probe.shortfall[changed]) / (probe.t - orbit.t)
    means[-len(orbit.y) :][changed] += np.where(np.abs(growth - smooth) * span > 1e-6, growth - smooth, 0)
    return found._replace(summary=found.summary._replace(mean=means))


def _rates(found: Finding) -> Array:
    rates: Array = found.summary.mean[-len(found.orbit.y) :] + 2 * found.invasion_error
    return rates


def _stretch_end(orbit: Orbit, periodicity: Periodicity) -> float:
    """At rest, steps grow without bound, so a stretch is limited in time too."""
    speed = np.abs(np.nan_to_num(orbit.jacobian(orbit.seen()))).max(initial=0) or np.abs(orbit.velocity()).max(
        initial=0
    )
    span = max(1e3 * orbit.age, 1e4 / speed if 0 < speed < np.inf else 1.0, 100 * (periodicity.period or 0))
    return float(orbit.t + span)


def _rescale(orbit: Orbit, path: Array) -> None:
    """Measures each state against the sizes that it has lately had, unless it is vanishing."""
    late = np.abs(path[len(path) // 2 :, 1:])
    factors = np.where(orbit.logged, 1, late.max(axis=0))
    dwindling = (np.diff(late, axis=0) < 0).all(axis=0) & (late[-1] < late[0] / 2) & (factors < 1)
    factors = np.where((factors > 1e-3) & ~dwindling, factors, 1)
    sizes = orbit.sizes.copy()
    sizes[orbit.live] *= factors
    orbit.resize(sizes)
    path[:, 1:] /= factors


def _fading(orbit: Orbit, times: Array, logs: Array, highest: Array) -> Ints:
    """Species that may be on their way out. Their invasion rates, on what is left, will decide."""
    middle = int(np.searchsorted(times, (times[0] + times[-1]) / 2, side="right"))
    early, late = logs[:middle].max(axis=0), logs[min(middle, len(times) - 1) :].max(axis=0)
    falls = (late < early - 0.1) & (late < highest[orbit.live] - _FAR_BELOW)
    linkage = pulses_of(orbit.setting).linkage
    if not linkage.groups:
        return orbit.live[orbit.logged & falls]
    # A linked species has no shortfall, so it may have sunk out of sight. It goes only with all that supply it.
    falls |= ~orbit.logged & (late < highest[orbit.live] - _OUT_OF_SIGHT) | (late == -np.inf)
    going = orbit.spread(marked(orbit.live[falls], len(orbit.y)).astype(float))
    staying = (state for state in orbit.stocked if not going[state])
    can_go = orbit.logged | np.isin(orbit.live, list(linkage.group_of))
    return orbit.live[falls & can_go & ~np.isin(orbit.live, linkage.community(staying))]


def _equilibrium(orbit: Orbit, path: Array, periodicity: Periodicity) -> Finding | None:
    """Newton's method from the end of the path, which must be right by the root and no longer wandering."""
    if len(path) > 30 and np.abs(path[-10:, 1:] - path[-1, 1:]).max(initial=0) > 1e-2:
        return None
    if lost := _swamped(orbit):
        return lost
    events, at_rest = orbit.setting.system.events, orbit
    pins = as_run(orbit.setting, orbit.t, orbit.y)[1]
    for _ in range(60):
        seen = at_rest.seen(pins)
        jacobian, velocity = at_rest.jacobian(seen), at_rest.velocity(seen)
        if not velocity.any():  # as where a root has taken a state to 0 in finite time
            jacobian = np.nan_to_num(jacobian, posinf=INFINITE_SLOPE, neginf=-INFINITE_SLOPE)
        if not (np.isfinite(jacobian).all() and np.isfinite(velocity).all()):
            return None
        if (np.abs(seen.values.rates) <= NOISE * seen.sizes.rates)[orbit.live].all():
            break
        rows = np.maximum(np.abs(jacobian).max(axis=1), 1e-300)
        place = at_rest.place - np.linalg.lstsq(jacobian / rows[:, None], velocity / rows, rcond=_SINGULAR)[0]
        at_rest = at_rest.moved_to(np.where((np.abs(place) < 1e-13) & ~orbit.logged, 0, place))
        if np.abs(at_rest.place - orbit.place).max() > 1e-4:
            return None
    else:
        return None
    if at_rest is not orbit and (lost := _swamped(at_rest)):
        return lost
    if pins is not None and (seen.values.guards < -NOISE * seen.sizes.guards).any():
        return None
    linear = Linearisation(jacobian, NOISE * np.abs(jacobian).max(initial=0) * (jacobian != 0))
    distance = np.abs(path[-1:, 1:] - at_rest.place).max(initial=0)
    # Around a centre the run must be on the very point. Towards a multiple root it only creeps.
    reach = 1e-7 if linear.eigenvalues[linear.eigenvalues.real == 0].imag.any() else 3e-5
    if (linear.verdict == "neutral" and distance > reach) or (
        linear.verdict == "unstable" and np.ptp(path[:, 1:], axis=0).any()
    ):
        return None
    probe, zeros = at_rest.copy(), np.zeros(len(orbit.live))
    if periodicity.period != 0 or events:  # it is at rest only if time and events leave it so
        summary = probe.summary(probe.t + (periodicity.period or probe.age or 1), PATH_RTOL, 100_000)
        if (np.abs(summary.greatest - summary.least)[orbit.live] > 1e-9 * orbit.sizes[orbit.live]).any():
            return None
        if at_rest.restocked(summary):
            return None
    if periodicity.period == 0:
        row = np.concatenate([at_rest.y, seen.values.outputs[: len(orbit.setting.system.values)], seen.values.rates])
        row[-len(orbit.y) :][np.abs(seen.values.rates) < 1e3 * NOISE * seen.sizes.rates] = 0
        summary = Summary(row, row, row)
    elif (shot := shooting.shoot(at_rest, periodicity.period or 0)) and periodicity.period:
        with np.errstate(divide="ignore"):
            exponents = np.log(np.abs(shooting.cycle_of(shot, forced=True).multipliers)) / periodicity.period
        return Finding("equilibrium", at_rest, summary, exponents, zeros) if (exponents < 1e-9).all() else None
    remark = "" if linear.verdict == "stable" else f"it is {linear.verdict}, so it does not attract all that is near it"
    remark = "it lies on a switch" if seen.slide else remark
    exponents = linear.eigenvalues.real.copy()
    for pull in seen.slide.pulls if seen.slide else ():
        # What leaves a surface is back on it at once.
        if (gaps := np.abs(exponents + pull)).min() < 1e-6 * pull:
            exponents[gaps.argmin()] = -np.inf
    return Finding("equilibrium", at_rest, summary, -np.sort(-exponents), zeros, remark=remark)


def _swamped(orbit: Orbit) -> Finding | None:
    """Where round-off swamps a rate, every point seems to be at rest, and following the run further tells nothing."""
    if not (formulas := swamped_formulas(orbit.setting, orbit.y, orbit.live.tolist(), t=orbit.t)):
        return None
    unknown = np.full(len(orbit.setting.system.values), np.nan)
    row = np.concatenate([orbit.y, unknown, orbit.seen().values.rates])
    remark = f"it comes to where {swamped_phrase(formulas)}, so its values there are rough; {SWAMPED_ADVICE}"
    return Finding("undecided", orbit, Summary(row, row, row), np.zeros(0), np.zeros(0), remark=remark)


def _undecided(orbit: Orbit, steps: int = 1000) -> Finding:
    summary = orbit.copy().summary(orbit.t + orbit.age + 1, PATH_RTOL, steps)
    remark = (
        "events empty a species and fill it again, so chaos cannot be measured; "
        "declare a stage that only holds the population as a `state`"
    )
    return Finding("undecided", orbit, summary, np.zeros(0), np.zeros(0), remark=remark * orbit.is_relayed)
