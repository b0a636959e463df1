"""A run as a witness: where it comes to rest is an equilibrium, whatever the search says."""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import (
    Doubt,
    Root,
    SearchSpace,
    SteadyState,
    SteadyStates,
    are_joined,
    in_listed_order,
    is_isolated,
    regime_at,
    undecided,
)
from stoichc.analysis.ties import in_order
from stoichc.analysis.trajectories import Trajectory
from stoichc.errors import StoichError, listing
from stoichc.native.api import FEASIBLE, LATER
from stoichc.numerals import numeral

# A run is at an equilibrium if each state is within this share of its value there, or of its own size for a 0.
_SAME, _ARRIVED = 1e-4, 1e-3
# Equilibria that are closer together than this many times `_ARRIVED` need the attractor to tell them apart.
_CLEAR = 30


def _gap(equilibrium: SteadyState, y: Array, sizes: Array) -> float:
    counted = equilibrium.root.regime.roles < LATER
    scale = np.where(equilibrium.y != 0, np.abs(equilibrium.y), sizes)
    return float((np.abs(y - equilibrium.y) / np.maximum(scale, 1e-300))[..., counted].max(initial=0))


def arrival(run: Trajectory, found: SteadyStates) -> SteadyState | None:
    """The stable equilibrium that a run plainly ends at, if there is one."""
    sizes, late = np.abs(run.y).max(axis=0), run.y[-len(run.y) // 10 :]
    near = [e for e in found if _gap(e, run.y[-1], sizes) < _CLEAR * _ARRIVED]
    return (
        near[0] if len(near) == 1 and near[0].stability == "stable" and _gap(near[0], late, sizes) < _ARRIVED else None
    )


def with_rest_state(found: SteadyStates, y: Array) -> tuple[SteadyStates, SteadyState]:
    """The list with the state that a run rests at, which then stands for its continuum if it is on one."""
    setting, space = found.setting, SearchSpace(found.setting)
    regime = regime_at(setting, y)
    anywhere = SearchSpace(setting, (space.scale, np.full(len(y), -np.inf), np.full(len(y), np.inf)))
    root = anywhere.refine(regime, y)
    if not root or (np.abs(root.y - y) > _SAME * np.abs(y) + 1e-9 * space.scale)[regime.roles < LATER].any():
        root = Root(regime, y, 1e-12 * np.abs(y), FEASIBLE)
    own = [e for e in found if e.root.regime.community == regime.community]

    def gap(equilibrium: SteadyState) -> float:
        # A multiple root is located less well.
        return _gap(equilibrium, root.y, space.scale * (1 if equilibrium.stability == "neutral" else 1e-3))

    twins = in_order((e for e in own if e.isolated), gap)
    if twins and gap(twins[0]) < _SAME:
        return found, twins[0]
    rest = SteadyState(setting, [root], isolated=is_isolated(anywhere, root))
    same = [e for e in own if not (e.isolated or rest.isolated) and are_joined(space, root, e.root)]
    search, notices = found.search.copy(), [] if same else [_why_unlisted(space, rest)]
    if not same and not _outside(space, rest):
        search["proved"] = False
        search["undecided"] = [*search["undecided"], undecided(setting, Doubt(regime, "the run rests there", y, y))]
    search["isolated"] &= rest.isolated
    listed = in_listed_order([rest, *(e for e in found if e not in same)])
    return SteadyStates(setting, listed, search, list(dict.fromkeys([*found.notices, *notices, *rest.notices]))), rest


def _outside(space: SearchSpace, rest: SteadyState) -> list[str]:
    setting, (_, low, high) = space.setting, space.bounds
    faults = [
        f"{state.label.name} = {numeral(rest.y[i])} is "
        + (f"outside its range {numeral(low[i])}..{numeral(high[i])}" if state.kind == "state" else "below 0")
        for i, state in enumerate(setting.system.states)
        if not low[i] <= rest.y[i] <= high[i]
    ]
    left = rest.side.outputs[len(setting.system.values) :]
    return faults + [
        f"{b.nutrient} is overdrawn" for b, amount in zip(setting.system.budgets, left, strict=False) if amount < 0
    ]


def _why_unlisted(space: SearchSpace, rest: SteadyState) -> str:
    if faults := _outside(space, rest):
        where = listing(faults, most=3)
        return f"the run comes to rest where {where}; that state is listed, but no others were looked for there"
    return "the run comes to rest at an equilibrium that the search did not find; it is listed"


def with_run_ends(found: SteadyStates) -> SteadyStates:
    """A continuum that the run from the initial state ends on is given at that point."""
    if found.search["isolated"]:
        return found
    from stoichc.analysis.attractors import find_attractor

    try:
        settled = find_attractor(found.setting)
    except StoichError:
        return found
    listed, rest = with_rest_state(found, settled.y) if settled.kind == "equilibrium" else (found, None)
    return found if rest is None or rest.isolated else listed
