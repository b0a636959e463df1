"""What a run reaches, as the answer of `equilibria`."""

import numpy as np

from stoichc.analysis.answer import Json
from stoichc.analysis.attractors import LimitSet, find_attractor
from stoichc.analysis.equilibria import (
    Regime,
    Root,
    RouthHurwitz,
    SearchReport,
    SearchSpace,
    SteadyState,
    SteadyStates,
    is_isolated,
    outcome_phrase,
    presence_phrase,
    regime_at,
)
from stoichc.analysis.following.limit_set import LargeLimitSet
from stoichc.analysis.following.numerics import Field
from stoichc.analysis.following.reached import Rest, distance, limitation_of, settle
from stoichc.analysis.following.reporting import doubts_about, held_setting, only_from_run, totals_of
from stoichc.analysis.initial import Init
from stoichc.analysis.setting import Setting
from stoichc.errors import listing
from stoichc.native.api import ABSENT, FEASIBLE, LATER, UNKNOWN
from stoichc.numerals import numeral

# Up to here, a cycle or chaos is given with all its exponents.
_ALL_EXPONENTS = 40


class RunReport(SearchReport):
    from_run: bool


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
        self.stability, self.stability_by = rest.verdict, "eigenvalues"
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
