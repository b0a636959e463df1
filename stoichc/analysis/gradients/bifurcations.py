"""Names the thresholds along a gradient, each once, and says what happens there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import SteadyState, pattern_phrase, spectra_at
from stoichc.analysis.gradients.branches import Mark
from stoichc.analysis.gradients.continuation import Tracer
from stoichc.analysis.gradients.criticality import criticality_at
from stoichc.analysis.gradients.gradient import Gradient
from stoichc.analysis.gradients.parts import Branch, Interval, Threshold, in_rising_order
from stoichc.analysis.gradients.wording import invasion_words, limitation_words
from stoichc.analysis.pointwise import rates_at
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import population_of, species_names
from stoichc.analysis.ties import ranks

_TRACE = 1e-10
# A stretch that spans less than this share of its value leans only by round-off.
_UPRIGHT = 1e-13
# A branch turns where the parameter has less than this share of its steps.
_TURNING = 0.01
_PRECEDENCE = ("invasion", "limitation", "branch", "fold", "hopf")


@dataclass(frozen=True)
class Meeting:
    """A mark, with the stretches of its own branch that end there."""

    tracer: Tracer
    mark: Mark
    branches: list[Branch]

    @cached_property
    def kind(self) -> tuple[str, int | None]:
        """The threshold's kind, and the state that it is about."""
        return _kind(self)


def _without_traces(meeting: Meeting) -> Array:
    """The states at a mark. Where the branch ends, the species that it has all but lost are at 0."""
    tracer, point = meeting.tracer, meeting.mark.point
    y, sizes = tracer.values(point)[0], tracer.gradient.sizes_at(point.at)
    if meeting.mark.kind == "margin":
        y[[state for state in tracer.regime.community if y[state] < _TRACE * sizes[state]]] = 0
        y[[state for part in tracer.lacking(point, sizes) for state in part]] = 0
    return y


def _population(meeting: Meeting, state: int) -> list[int]:
    """Those that enter or leave with a species."""
    y = _without_traces(meeting)
    return [i for i in meeting.tracer.linkage.group_of.get(state, [state]) if i == state or y[i] == 0]


def _kind(meeting: Meeting) -> tuple[str, int | None]:
    tracer, (_, kind, index, _) = meeting.tracer, meeting.mark
    if kind != "margin":
        return "branch" if kind == "far" else kind, index if kind == "invasion" else None
    if index < len(tracer.unknown) and tracer.setting.system.states[tracer.unknown[index]].kind == "species":
        if (state := int(tracer.unknown[index])) in tracer.linkage.group_of:
            lacking = tracer.lacking(meeting.mark.point, tracer.gradient.sizes_at(meeting.mark.point.at))
            is_lost = any(state in part for part in lacking)
            return ("invasion", _population(meeting, state)[0]) if is_lost else ("branch", None)
        # Species that vanish together where the rates depend on their ratio cross no invasion rate's 0.
        y = _without_traces(meeting)
        if (y[list(tracer.regime.community)] == 0).sum() > 1:
            rates = rates_at(tracer.gradient.at(meeting.mark.point.at), 0.0, y)
            return ("invasion", state) if np.isfinite(rates[tracer.unknown]).all() else ("branch", None)
        return "invasion", state
    return "limitation" if 0 <= index - 2 * len(tracer.unknown) < len(tracer.pinned) else "branch", None


def name_thresholds(
    gradient: Gradient, meetings: list[Meeting], intervals: list[Interval[SteadyState]]
) -> list[Threshold]:
    groups: list[list[Meeting]] = []
    for meeting in sorted(meetings, key=lambda meeting: meeting.mark.point.at):
        group = next((group for group in groups[-20:] if _coincide(group[0], meeting, gradient)), None)
        if group is None:
            groups.append([meeting])
        else:
            group.append(meeting)
    cuts = [interval.start for interval in intervals[1:]]
    thresholds = []
    for group in groups:
        group.sort(key=_precedence)
        at = group[0].mark.point.at
        slack = (1e-6 if group[0].kind[0] == "branch" else 1e-8) * gradient.span_at(at)
        stands = any(branch.stability != "unstable" for meeting in group for branch in meeting.branches)
        thresholds.append(_threshold(group, stands and any(abs(cut - at) <= slack for cut in cuts)))
    return in_rising_order(thresholds)


def _precedence(meeting: Meeting) -> tuple[int, bool, bool]:
    """The branch that goes straight through gives the most exact position: not one that ends there, or turns."""
    point, (kind, _) = meeting.mark.point, meeting.kind
    turns = kind == "branch" and abs(point.tangent[-1]) < _TURNING * meeting.tracer.units(point.z)[-1]
    return _PRECEDENCE.index(kind), meeting.mark.kind == "margin", bool(turns)


def _coincide(first: Meeting, second: Meeting, gradient: Gradient) -> bool:
    one, other = first.mark.point, second.mark.point
    if abs(one.at - other.at) > 1e-6 * gradient.span_at(one.at):
        return False
    kinds = {first.kind, second.kind}
    alike = len(kinds) == 1 or {kind for kind, _ in kinds} == {"fold", "branch"}
    # Where branches cross, they are located less well.
    slack, reach = (1e-6, 1e-2) if ("branch", None) in kinds else (1e-8, 1e-4)
    near = (np.abs(one.y - other.y) <= reach * (np.abs(one.y) + gradient.sizes_at(one.at))).all()
    return alike and abs(one.at - other.at) <= slack * gradient.span_at(one.at) and bool(near)


def _threshold(group: list[Meeting], changes_outcome: bool) -> Threshold:
    (kind, state), tracer, mark = group[0].kind, group[0].tracer, group[0].mark
    setting, point = tracer.setting, mark.point
    y, invaders = _without_traces(group[0]), [] if state is None else _population(group[0], state)
    y[invaders] = 0
    present = species_names(setting, (species.state for species in setting.system.species if y[species.state] > 0))
    values = dict(zip(setting.names.reported, [*y.tolist(), *tracer.values(point)[1].tolist()], strict=False))
    branches = [branch for meeting in group for branch in meeting.branches]
    below = [branch for branch in branches if _side(branch, point.at) < 0]
    above = [branch for branch in branches if _side(branch, point.at) > 0]
    facts: dict[str, Any] = {"subject": None if state is None else species_names(setting, invaders)[0]}
    if kind == "invasion":
        facts["description"] = _invasion(setting, invaders, mark, below, above)
    elif kind == "limitation":
        facts |= _limitation(group[0], below, above)
    else:
        facts["description"] = _smooth(kind, group[0], below, above)
        facts |= _spatial(group) if setting.system.space else {}
    if kind == "hopf" and (found := criticality_at(tracer, point)):
        facts |= {"criticality": found.name, "lyapunov_coefficient": found.coefficient}
        facts["description"] += f" ({found.name})"
    at = tracer.gradient.rounded(point.at)
    return Threshold(at=at, kind=kind, present=present, values=values, changes_outcome=changes_outcome, **facts)


def _spatial(group: list[Meeting]) -> dict[str, Any]:
    for meeting in group:
        tracer, (point, kind, _, rising) = meeting.tracer, meeting.mark
        # The patterned branch passes through a uniform point too, but not along uniform ones.
        if kind not in ("branch", "hopf") or not tracer.stays_uniform(point):
            continue
        setting, y = tracer.gradient.at(point.at), tracer.values(point)[0]
        spectra = spectra_at(setting, y, tracer.rares(point))
        crossing = [
            (one, complex(value))
            for one, values in spectra
            for value in values
            if bool(value.imag) == (kind == "hopf") or one.laplacian.imag
        ]
        if crossing:
            pattern, value = crossing[ranks([abs(value.real) for _, value in crossing]).argmin()]
            mode, turn = pattern.mode(1j * value.imag), "grow" if rising else "fade"
            what = "uniform oscillations" if mode["uniform"] else f"oscillations in {pattern_phrase(setting, mode)}"
            if kind == "hopf":
                return {"spatial_mode": mode, "description": f"a Hopf point: {what} start to {turn}"}
            what = "the uniform mode" if mode["uniform"] else pattern_phrase(setting, mode)
            return {"spatial_mode": mode, "description": f"a branch point: {what} starts to {turn}"}
    return {}


def _side(branch: Branch, at: float) -> float:
    """Whether a stretch that ends at `at` leaves upwards or downwards. One that stands on it counts as below."""
    if np.ptp(branch.at) < _UPRIGHT * abs(at):
        return -1.0
    offsets = (branch.at if abs(branch.at[0] - at) <= abs(branch.at[-1] - at) else branch.at[::-1]) - at
    clear = offsets[np.abs(offsets) > 1e-3 * np.abs(offsets).max()]
    return float(np.sign(clear[0])) if len(clear) else 0.0


def _invasion(setting: Setting, invaders: list[int], mark: Mark, below: list[Branch], above: list[Branch]) -> str:
    names, own = species_names(setting, invaders), [setting.names.states.all[state] for state in invaders]
    # A species that does not disperse enters one place at a time.
    if not set(population_of(setting, names[0])).issubset(invaders) and setting.system.space:
        names = tuple(own)

    def holds(branch: Branch) -> bool:
        return any(np.median(branch.values[name]) > 0 for name in own)

    is_rising = mark.rising if mark.kind == "invasion" else any(map(holds, above))
    return invasion_words(names, is_rising, any(holds(branch) and branch.stability != "unstable" for branch in below))


def _limitation(meeting: Meeting, below: list[Branch], above: list[Branch]) -> dict[str, Any]:
    tracer = meeting.tracer
    switch = tracer.setting.program.switches[tracer.pinned[meeting.mark.subject - 2 * len(tracer.unknown)]]
    sides = below + above
    changed = (
        [n for n, branch in sides[0].limitation.items() if sides[-1].limitation.get(n, branch) != branch]
        if sides
        else []
    )
    owner = next(iter(changed), switch.owner or None)
    if not (below and above):
        what = "two equilibria" if len(sides) > 1 else "an equilibrium"
        verb = (("vanish", "vanishes"), ("appear", "appears"))[bool(above)][len(sides) < 2]
        return {"subject": owner, "description": f"{what} {verb} at a switch" + f" in {owner}" * bool(owner)}
    description = "a switch flips"
    if changed:
        system, name = tracer.setting.system, changed[0]
        living = {state.label.name for state in system.states if state.label.unplaced in above[0].present}
        description = limitation_words(system, name, below[0].limitation.get(name), above[0].limitation[name], living)
    jumps = below[0].stability != above[0].stability
    description += f", and stability jumps from {below[0].stability} to {above[0].stability}" * jumps
    return {"subject": owner, "description": description, "stability_jumps": jumps}


def _smooth(kind: str, meeting: Meeting, below: list[Branch], above: list[Branch]) -> str:
    if meeting.mark.kind in ("far", "margin"):
        way = ("comes from", "runs off to") if meeting.mark.kind == "far" else ("enters", "leaves")
        return f"an equilibrium {way[not above]} {'infinity' if meeting.mark.kind == 'far' else 'the possible range'}"
    if kind == "fold":
        return "a fold: two equilibria " + ("appear" if above else "meet and vanish")
    if kind == "hopf":
        return "a Hopf point: oscillations " + ("start to grow" if meeting.mark.rising else "start to fade")
    return "a branch point: two branches of equilibria cross"
