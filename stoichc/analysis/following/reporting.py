"""What every answer from a run says alike: that it is no complete list, its totals, and its doubts."""

import numpy as np

from stoichc.analysis.bounds import negative_in_runs
from stoichc.analysis.equilibria import Undecided, undecided_everywhere
from stoichc.analysis.following.numerics import Field
from stoichc.analysis.following.reached import Reached, Rest
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import Conserved, conserved, reduced
from stoichc.analysis.trajectories import Coarseness, coarse_grid_notices, coarseness_at, has_layers
from stoichc.errors import listing

_NOT_A_LIST = "only what a run reaches was looked at, so this is not a complete list"


def only_from_run() -> list[Undecided]:
    return [undecided_everywhere(_NOT_A_LIST)]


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


def coarseness_with_invaders(reached: Reached) -> Coarseness:
    """That a species is absent rests on the profile in which it would invade, so that is judged too."""
    field = reached.field
    if not has_layers(field.own_setting) or reached.is_unknown:
        return Coarseness()
    invaders = reached.invaders if reached.can_be_followed else []
    return coarseness_at(field.own_setting, reached.t, reached.seeded(invaders, field))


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
