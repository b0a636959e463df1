"""What a run reaches, as the answers of `equilibria` and `attractor`."""

from functools import cached_property

import numpy as np

from stoichc.analysis.answer import Json
from stoichc.analysis.attractors import Finding, LimitSet, Orbit, find_attractor
from stoichc.analysis.bounds import negative_in_runs
from stoichc.analysis.equilibria import (
    Regime,
    Root,
    RouthHurwitz,
    SearchReport,
    SearchSpace,
    SteadyState,
    SteadyStates,
    Undecided,
    is_isolated,
    outcome_phrase,
    presence_phrase,
    regime_at,
)
from stoichc.analysis.following.cycles import Cycle
from stoichc.analysis.following.field import Field
from stoichc.analysis.following.flow import Flow
from stoichc.analysis.following.irregular import Irregular
from stoichc.analysis.following.limitation import limitation_of
from stoichc.analysis.following.reached import Reached
from stoichc.analysis.following.rests import Rest, distance
from stoichc.analysis.following.settling import settle
from stoichc.analysis.initial import Init
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import Conserved, conserved, reduced
from stoichc.analysis.trajectories import Trajectory, coarse_grid_notices
from stoichc.errors import listing
from stoichc.native.api import ABSENT, FEASIBLE, LATER, UNKNOWN
from stoichc.numerals import numeral

# Up to here, a cycle or chaos is given with all its exponents.
_ALL_EXPONENTS = 40
_STEPS_TO_SHOW = 500
NOT_A_LIST = "only what a run reaches was looked at, so this is not a complete list"


class RunReport(SearchReport):
    from_run: bool


def only_from_run() -> list[Undecided]:
    return [{"present": [], "limitation": {}, "why": NOT_A_LIST, "within": {}}]


def held_setting(field: Field) -> Setting:
    """For a result: that of a small model is held to its totals, as for the complete search."""
    if field.is_large or not field.setting.is_autonomous:
        return field.own_setting
    start = field.own_setting.names.states.all
    return reduced(field.own_setting, init={start[state]: value for state, value in field.init.items()} or None)


def totals_of(field: Field) -> list[Conserved]:
    if not field.is_large:
        return conserved(held_setting(field))
    names, totals = field.setting.names.states.all, field.totals
    found: list[Conserved] = [
        {"weights": {names[i]: float(f"{row[i]:.10g}") for i in np.flatnonzero(row)}, "total": float(row @ field.start)}
        for row in totals.weights
    ]
    for state in np.flatnonzero(totals.frozen).tolist():
        found.append({"weights": {names[state]: 1.0}, "total": float(field.start[state])})
    return found


def verdict_on(reached: Reached) -> str:
    """In the whole model, invaders and all."""
    if not reached.stands:
        return "unstable"
    is_tied = any(one.rate == 0 for one in reached.invaders)
    return "neutral" if is_tied or reached.growth >= -reached.noise else "stable"


class LargeSteadyState(SteadyState):
    """Its `eigenvalues` are the leading ones: the residents', and each absent population's rate."""

    def __init__(self, rest: Rest) -> None:
        field, layout, spectrum = rest.field, rest.field.layout, rest.spectrum
        self.rest, self.setting, self.y, self.present = rest, field.own_setting, rest.y, rest.present
        roles = np.where(rest.absent[layout.holder], np.where(layout.is_quota, LATER, ABSENT), UNKNOWN).astype(np.intc)
        community = tuple(np.flatnonzero(layout.is_species & ~rest.absent).tolist())
        self.root = Root(Regime(community, roles, field.values(rest.y).modes), rest.y, 0 * rest.y, FEASIBLE)
        self.roots, self.kinks, self.sliding, self.has_jacobian = [self.root], (), (), rest.can_be_followed
        self.limitation = limitation_of(rest)
        self.stability, self.stability_by = verdict_on(rest), "eigenvalues"
        self.resident_stability = "stable" if rest.growth < -rest.noise else "neutral" if rest.is_stable else "unstable"
        self.invasion = {name: float(one.rate) for name, one in rest.invasion().items()}
        values = np.concatenate([spectrum.values, [one.rate for one in rest.invaders]])
        values.real[np.abs(values.real) <= rest.noise] = 0
        self.eigenvalues = values[np.argsort(-values.real, kind="stable")]
        self.isolated = not (spectrum.values[np.abs(spectrum.values) <= rest.noise]).size
        row = rest.summary.mean[: len(self.setting.names.reported)].copy()
        row[[len(self.y) + i for i in self.setting.program.timed_outputs if len(self.y) + i < len(row)]] = np.nan
        self.values = dict(
            zip(self.setting.names.reported, np.where(np.isfinite(row), row, np.nan).tolist(), strict=True)
        )
        self.notices = tuple(doubts_about(rest))

    @property
    def routh_hurwitz(self) -> RouthHurwitz:
        return RouthHurwitz((), (), self.stability, None)


def doubts_about(reached: Reached) -> list[str]:
    setting, times, rows = reached.field.own_setting, np.array([reached.t]), reached.y[None]
    notices = [*coarse_grid_notices(setting, times, rows), *negative_in_runs(setting, times, rows, setting.givens)]
    if not isinstance(reached, Rest):
        return notices
    if not reached.can_be_followed:
        return [*notices, "the run stands still where the rates have no Jacobian, so it is judged by the run alone"]
    rough = [name for name, one in reached.invasion().items() if not one.error <= 1e-3 * abs(one.rate)]
    doubts = {
        "the search for the leading eigenvalues was cut short, so one may be missing": not reached.spectrum.sure,
        "an absent species' quota does not rest, so its invasion rate is rough": not reached.has_steady_quotas,
        f"the invasion rate of {listing(rough)} did not settle, and is a rough one": bool(rough),
    }
    return notices + [doubt for doubt, holds in doubts.items() if holds]


def steady_state(rest: Rest) -> SteadyState:
    """A small model's is the one that the complete search would give."""
    if rest.field.is_large or not rest.field.setting.is_autonomous:
        return LargeSteadyState(rest)
    setting, y = held_setting(rest.field), rest.y
    space = SearchSpace(setting, (rest.field.typical, np.full(len(y), -np.inf), np.full(len(y), np.inf)))
    regime = regime_at(setting, y)
    root = space.refine(regime, y)
    if root is None or distance(rest.field, root.y, y, regime.roles < LATER) > 1e-4:
        root = Root(regime, y, 1e-12 * np.abs(y), FEASIBLE)
    return SteadyState(setting, [root], isolated=is_isolated(space, root))


class LargeLimitSet(LimitSet):
    """It has only the leading multipliers and exponents."""

    def __init__(self, reached: Reached) -> None:
        field, summary = reached.field, reached.summary
        self.reached, self.setting, self.y, self.present = reached, field.own_setting, reached.y, reached.present
        self.kind, self.period, self.notices = reached.kind, reached.period, (*field.notices, *doubts_about(reached))
        self.multipliers, self.lyapunov, error = np.zeros(0, complex), np.zeros(0), 0.0
        remark = reached.remark
        if isinstance(reached, Cycle):
            self.multipliers = np.concatenate([np.ones(int(not field.periodicity.period)), reached.multipliers])
            self.lyapunov = np.log(np.maximum(np.abs(self.multipliers), 1e-300)) / reached.period
            error = reached.noise / np.maximum(np.abs(self.multipliers), 1e-300) * (self.multipliers != 1)
            if reached.swing < 1e-6:  # the forcing leaves it at rest
                self.kind, self.period, self.multipliers = "equilibrium", None, self.multipliers[:0]
        elif isinstance(reached, Irregular):
            self.lyapunov, error = np.array([reached.exponent]), reached.exponent_error
        elif isinstance(reached, Rest):
            self.lyapunov = reached.spectrum.values.real.copy()
        if reached.can_be_followed and reached.growth >= -reached.noise:
            remark = "; ".join(filter(None, [remark, "it is neutral, so it may not attract all that is near it"]))
        self.lyapunov_error = np.zeros(len(self.lyapunov)) + error
        self.invasion = {name: float(one.rate) for name, one in reached.invasion().items()}
        self.invasion_error = {name: float(one.error) for name, one in reached.invasion().items()}
        self.mean, self.minimum, self.maximum = (
            dict(zip(self.setting.names.reported, np.where(np.isfinite(row), row, np.nan).tolist(), strict=False))
            for row in summary
        )
        orbit = Orbit(self.setting, reached.y, field.typical, reached.t, resumed=True)
        self.finding = Finding(self.kind, orbit, summary, self.lyapunov, self.lyapunov_error, remark=remark)
        self.conserved = totals_of(field)

    @cached_property
    def trajectory(self) -> Trajectory:
        reached = self.reached
        age = reached.t - self.setting.clock_start
        flow, span = Flow(reached.field, reached.sizes, 1e-7), age or 1.0
        if isinstance(reached, Cycle):
            span = 2 * reached.period
        elif not isinstance(reached, Rest):
            span = flow.run(reached.y, reached.t, reached.t + age + 1, _STEPS_TO_SHOW).t - reached.t
        times, rows = np.linspace(0, span, 201 if reached.field.is_large else 601), [reached.y]
        for start, end in zip(reached.t + times, reached.t + times[1:], strict=False):
            rows.append(rows[-1] if isinstance(reached, Rest) else flow.run(rows[-1], start, end).y)
        return Trajectory(self.setting, times, np.array(rows), {}, [], origin=self.setting.clock_offset + reached.t)

    def fields(self) -> Json:
        return super().fields() | {"conserved": self.conserved}


def reach(setting: Setting, init: Init = None) -> Reached:
    field = Field(setting, init)
    return settle(field, field.start)


@np.errstate(all="ignore")
def large_attractor(setting: Setting, init: Init = None) -> LimitSet:
    """Notices are left to the caller to announce."""
    return LargeLimitSet(reach(setting, init))


def _in_brief(found: SteadyState) -> str:
    """Of many values, those that stand for the whole model say the most."""
    setting, system = found.setting, found.setting.system
    labels = [*(state.label for state in system.states if state.kind == "state"), *(one.label for one in system.values)]
    whole = [label.name for label in labels if not label.members and np.isfinite(found.values[label.name])]
    values = listing((f"{name} = {numeral(found.values[name])}" for name in whole), most=4)
    who = presence_phrase(setting, found.present) if system.species else ""
    return ", ".join(filter(None, [who, f"with {values}" * bool(values)]))


class ReachedStates(SteadyStates):
    """The one equilibrium that a run reaches. Where it reaches none, the `attractor` says what it does."""

    def __init__(self, field: Field, found: Rest | LimitSet) -> None:
        listed = [steady_state(found)] if isinstance(found, Rest) else []
        self.attractor = found if isinstance(found, LimitSet) else None
        self.conserved, self._remark = totals_of(field), found.remark if isinstance(found, Rest) else ""
        search: RunReport = {
            "complete": False,
            "isolated": all(one.isolated for one in listed),
            "communities": len(listed),
            "regimes": len(listed),
            "starts": 0,
            "proved": False,
            "undecided": only_from_run(),
            "from_run": True,
        }
        notices = [*field.notices, *(n for part in (*listed, *filter(None, [self.attractor])) for n in part.notices)]
        super().__init__(held_setting(field), listed, search, list(dict.fromkeys(notices)))

    @property
    def summary(self) -> str:
        caveat = "This is only what this run reaches: other outcomes are not ruled out."
        if self.attractor:
            return f"{self.attractor.summary} {caveat}"
        [found] = self
        invaders = listing((name for name, rate in found.invasion.items() if rate > 0), most=6)
        verdict = found.resident_stability if invaders else found.stability
        has_species = bool(self.setting.system.species)
        where = outcome_phrase(found, joint=": {}").replace("the system rests at", "at" * (not has_species))
        if isinstance(found, LargeSteadyState):
            where = _in_brief(found)
        parts = [f"The run reaches {'an' if verdict == 'unstable' else 'a'} {verdict} equilibrium"]
        parts[0] += f", {'where ' * has_species}{where}" * bool(where)
        parts += [self._remark, f"{invaders} could invade it" * bool(invaders)]
        parts += ["nothing can invade it" * bool(found.invasion and not invaders)]
        return f"{'; '.join(filter(None, parts))}. {caveat}"

    def fields(self) -> Json:
        return super().fields() | {"attractor": self.attractor and self.attractor.fields(), "conserved": self.conserved}


@np.errstate(all="ignore")
def reached_states(setting: Setting, init: Init = None) -> ReachedStates:
    """Notices are left to the caller to announce."""
    field = Field(setting, init)
    is_small = field.layout.size <= _ALL_EXPONENTS
    found = settle(field, field.start)
    if isinstance(found, Rest) and not (is_small and found.remark):
        return ReachedStates(field, found)
    if not is_small:
        return ReachedStates(field, LargeLimitSet(found))
    settled = find_attractor(setting, init)
    if settled.kind == "equilibrium" and setting.is_autonomous and not settled.finding.remark:
        return ReachedStates(field, Rest(field, settled.y, field.staying_absent(settled.y, settled.y == 0)))
    return ReachedStates(field, settled)
