"""What a run reaches once all that can invade it have."""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.following.numerics import Field
from stoichc.analysis.following.reached.base import Reached
from stoichc.analysis.following.reached.classification import Effort, settle
from stoichc.analysis.following.reached.cycle import Cycle
from stoichc.analysis.following.reached.equilibrium import Rest, solve_rest
from stoichc.errors import ComputationError, listing

_MOST_INVASIONS = 200


def _centre_of(found: Reached) -> Rest | None:
    """Closed orbits around a centre attract nothing, and the start sets their size. The centre stands for them all."""
    if not isinstance(found, Cycle) or found.field.periodicity.period or found.growth < -found.noise:
        return None
    y = solve_rest(found.field, found.summary.mean[: len(found.y)], found.absent)
    centre = None if y is None else Rest(found.field, y, found.absent)
    return centre if centre and centre.stands and centre.growth >= -centre.noise else None


def outcome(
    field: Field, y: Array, t: float | None = None, effort: Effort | None = None, cycles: bool = True
) -> Reached:
    """As `settle`, but whoever can invade does, one after another. A run that fails is undecided, and says why."""
    met: set[bytes] = set()
    try:
        found = settle(field, y, t, effort, cycles)
        while (invaders := found.able_invaders) and len(met) < _MOST_INVASIONS and found.absent.tobytes() not in met:
            met.add(found.absent.tobytes())
            found = settle(field, found.seeded(invaders[:1], field), found.t, effort, cycles)
    except ComputationError as error:
        found, remark = Reached(field, field.start, field.layout.excluded), str(error)
    else:
        if not invaders:
            return _centre_of(found) or found
        found, remark = Reached(field, found.y, found.absent, found.t), "one invasion follows another without end"
    found.remark = remark
    return found


def first_outcome(field: Field, where: str) -> tuple[Reached, list[str]]:
    """What the run from the initial state reaches, once those that could invade it have."""
    found = settle(field, field.start)
    notices = [*field.notices, *filter(None, [found.remark * found.can_be_followed])]
    if centre := _centre_of(found):
        return centre, [*notices, f"at {where} the run goes round a neutral centre, and that is what is followed"]
    if not (invaders := found.able_invaders):
        return found, notices
    who = listing(field.layout.species_among(np.concatenate([one.states for one in invaders])), most=6)
    notices.append(f"{who or 'a state that is at 0'} could invade what the run reaches at {where}, and was let in")
    return outcome(field, found.seeded(invaders[:1], field), found.t), notices
