"""Starts that lie in an invariant subspace: states that are equal and stay so, or are 0 and stay so."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.attractors.finding import Effort, Finding
from stoichc.analysis.attractors.orbit import HELD, Orbit
from stoichc.analysis.attractors.transverse import Growth, growths_across
from stoichc.analysis.equilibria import VERDICTS
from stoichc.analysis.pointwise import NOISE, inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import Periodicity
from stoichc.errors import ComputationError, listing

# Unequal rates differ at almost every point, and the run itself checks what these miss.
_PROBES = 3
# A correction in one step that is larger than this is no round-off: an event or a switch has parted the states.
_PARTED = 1e-8
_MOST_NAMES = 4


def in_step(
    orbit: Orbit, origin: Array, periodicity: Periodicity, effort: Effort, settle: Callable[[Orbit], Finding]
) -> Finding:
    """What `settle` finds in the subspace that `origin` lies in, with a remark on what happens across it."""
    start = Orbit(orbit.setting, origin, orbit.sizes)
    leaders = _alike(start)
    while ((leaders := _invariant(start, leaders)) != np.arange(len(origin))).any():
        # A short search takes up a run that is under way.
        confined = (orbit if effort.only_regular else start).confined(leaders)
        try:
            found = settle(confined)
        except ComputationError:
            if confined.drift.max() <= _PARTED:
                raise
        if confined.drift.max() <= _PARTED:
            return _judged(found, leaders, periodicity, effort, settle)
        leaders = _split(leaders, confined.drift > _PARTED)
    return settle(orbit)


def _alike(start: Orbit) -> Ints:
    """Each state's leader: the first that starts equal to it, or HELD if it starts at 0."""
    leaders = np.arange(len(start.y))
    first: dict[tuple[float, bool], int] = {}
    for state, logged in zip(start.live.tolist(), start.logged.tolist(), strict=True):
        leaders[state] = first.setdefault((start.y[state], logged), state) if start.y[state] else HELD
    return leaders


def _split(leaders: Ints, strays: NDArray[np.bool_]) -> Ints:
    """Those that stray from one leader may still keep step with each other."""
    parted = leaders.copy()
    first: dict[int, int] = {}
    for state in np.flatnonzero(strays).tolist():
        parted[state] = first.setdefault(int(leaders[state]), state)
    return parted


def _invariant(start: Orbit, leaders: Ints) -> Ints:
    """The coarsest refinement of the groups in which equal states have equal rates."""
    random, passed = np.random.default_rng(0), 0
    while passed < _PROBES and (leaders != np.arange(len(leaders))).any():
        y, held = start.y.copy(), leaders == HELD
        # Below the start, so that no closed budget is overdrawn.
        y[start.live] = (np.where(y != 0, y, 0.01 * start.sizes) * random.uniform(0.5, 1, len(y)))[start.live]
        seen = inspect(start.setting, np.where(held, 0.0, y[leaders]), t=start.t + passed * random.uniform())
        rates, sizes = seen.values.rates, seen.sizes.rates
        strays = np.abs(rates - np.where(held, 0, rates[leaders])) > NOISE * (sizes + np.where(held, 0, sizes[leaders]))
        leaders, passed = (_split(leaders, strays), 0) if strays.any() else (leaders, passed + 1)
    return leaders


def _judged(
    found: Finding, leaders: Ints, periodicity: Periodicity, effort: Effort, settle: Callable[[Orbit], Finding]
) -> Finding:
    names, told = found.orbit.setting.names.states.all, _worth_telling(found.orbit.setting, leaders)
    if not np.array_equal(leaders, found.orbit.leaders if found.orbit.leaders is not None else ()):
        # Some states have vanished where there is no Jacobian, so there is none across the subspace either.
        equal = _stay_equal(names, told, list(range(len(leaders))))
        return found.remarking(equal and f"{equal}, {_of_differences(Growth([], 0.0, 'neutral'))}")
    growths = growths_across(found, leaders, periodicity, effort)
    if found.kind != "undecided" and all(growth.verdict == "stable" for growth in growths):
        # It attracts from outside the subspace too, so the exponents of the whole model are wanted.
        whole = settle(found.orbit.confined(None))
        found = whole if whole.kind == found.kind else found
    apart = [growth for growth in growths if (leaders[growth.states] != HELD).any()]
    if apart:
        worst = max(apart, key=_badness)
        states = [state for growth in apart for state in growth.states]
        if equal := _stay_equal(names, leaders if worst.verdict == "unstable" else told, states):
            found = found.remarking(f"{equal}, {_of_differences(worst)}")
    for verdict in ("unstable", "neutral"):
        stuck = [g for g in growths if g.verdict == verdict and (leaders[g.states] == HELD).any()]
        if zeros := [names[state] for growth in stuck for state in growth.states if leaders[state] == HELD]:
            fate = "it is undecided whether a trace would grow"
            if verdict == "unstable":
                fate = f"a trace could invade, at a rate of {max(growth.rate for growth in stuck):.3g}"
            stay = "starts at 0 and stays" if len(zeros) == 1 else "start at 0 and stay"
            found = found.remarking(f"{listing(zeros, most=_MOST_NAMES)} {stay} there, but {fate}")
    return found


def _worth_telling(setting: Setting, leaders: Ints) -> Ints:
    """A detritus that equals what it holds, as where all quotas are 1, is one thing and not patches in step."""
    told, states = leaders.copy(), setting.system.states
    for head in set(leaders.tolist()) - {HELD}:
        group = np.flatnonzero(leaders == head)
        if len({states[i].label.family for i in group if states[i].kind == "detritus"}) == len(group):
            told[group] = group
    return told


def _badness(growth: Growth) -> tuple[int, float]:
    return VERDICTS.index(growth.verdict), growth.rate


def _stay_equal(names: tuple[str, ...], leaders: Ints, states: list[int]) -> str:
    heads = sorted({int(leaders[state]) for state in states if leaders[state] not in (state, HELD)})
    groups = [[names[state] for state in np.flatnonzero(leaders == head)] for head in heads]
    equal = [" = ".join(group if len(group) < _MOST_NAMES else [group[0], "...", group[-1]]) for group in groups]
    return f"it is synchronous ({listing(equal, most=_MOST_NAMES)}), as the start is in step" * bool(equal)


def _of_differences(growth: Growth) -> str:
    if growth.verdict == "stable":
        return "and small differences fade"
    if growth.verdict == "neutral":
        return "and it is undecided whether small differences grow or fade"
    return (
        f"but it is unstable to differences, which grow at a rate of {growth.rate:.3g}, "
        "so a start out of step would go elsewhere"
    )
