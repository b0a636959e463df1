"""What limits whom at a state, in few words however many places there are."""

from collections import defaultdict

import numpy as np

from stoichc.analysis.following.reached.base import Reached
from stoichc.analysis.pointwise import as_run
from stoichc.analysis.structure import bits, limitation_by_place, structure_of
from stoichc.errors import listing

_MOST_APART = 12


def limitation_of(reached: Reached) -> dict[str, str]:
    """In a large model, a choice that is made in each layer is given once, with every branch that holds somewhere."""
    field, setting = reached.field, reached.field.setting
    if reached.kind != "equilibrium" or not (setting.system.template or setting.system).choices:
        return {}
    if setting.system.template:
        each = limitation_by_place(field.own_setting, reached.y)
    else:
        absent = np.flatnonzero((reached.absent | field.layout.excluded) & field.layout.is_species).tolist()
        modes = field.values(reached.y).modes
        if not reached.can_be_followed and (pins := as_run(field.own_setting, 0.0, reached.y)[1]) is not None:
            modes = np.where(np.isnan(pins), modes, pins)
        each = structure_of(setting).limitation(bits(absent), modes)
    if not field.is_large:
        return each
    apart = {name for name, alone in zip(field.layout.names, field.layout.per_capita, strict=True) if alone}
    families: dict[str, dict[str, str]] = defaultdict(dict)
    for owner, branch in each.items():
        name, mark, number = owner.partition("#")
        families[owner if name in apart else _unplaced(name, setting.system.space is not None) + mark + number][
            owner
        ] = branch
    folded: dict[str, str] = {}
    for family, members in families.items():
        folded |= members if len(members) <= _MOST_APART else {family: listing(sorted(set(members.values())))}
    return folded


def _unplaced(name: str, is_in_space: bool) -> str:
    """`G[2]` for `G[2,17]` in space, and otherwise the family."""
    return name.rpartition(",")[0] + "]" if is_in_space and "," in name else name.partition("[")[0]
