"""What a proof leaves undecided."""

import itertools
from typing import NamedTuple

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria.roots.regimes import Regime, Regimes, regimes_with
from stoichc.analysis.proof import Boxes, Prover
from stoichc.analysis.setting import Setting
from stoichc.native.api import ON_JUMP, UNDECIDED

# Where a clash cannot be ruled out, its regimes are searched one by one if there are no more than this.
_MOST_CLASHING_REGIMES = 100

OUT_OF_WORK = "the proof ran out of work"
SINGULAR_THERE = "the equations are singular or undefined there, as on a continuum or a threshold"


class Doubt(NamedTuple):
    """A part of a regime that may hold more roots. `low` and `high` bound its states."""

    regime: Regime
    why: str
    low: Array
    high: Array


def doubt_of(regime: Regime, boxes: Boxes) -> Doubt:
    count, rows = len(regime.roles), boxes.doubtful
    why = OUT_OF_WORK if boxes.exhausted else SINGULAR_THERE
    if (boxes.status[rows] != UNDECIDED).all():
        why = "a root cannot be told from " + ("a jump" if (boxes.status[rows] & ON_JUMP).any() else "a biomass of 0")
    return Doubt(regime, why, boxes.low[rows, :count].min(axis=0), boxes.high[rows, :count].max(axis=0))


def unsettled_clashes(
    prover: Prover, setting: Setting, bounds: tuple[Array, Array, Array], regimes: Regimes, max_species: int | None
) -> tuple[list[Regime], list[Doubt]]:
    """The regimes that pruning left out without right; or, where those are too many, a doubt."""
    known = {regime.key for regime in regimes.all}
    more: dict[tuple[tuple[int, ...], bytes], Regime] = {}
    doubts = []
    for clash in regimes.clashes:
        if not len(prover.rules_out(clash.species, clash.pins).status):
            continue
        own = list(itertools.islice(regimes_with(setting, clash, max_species), _MOST_CLASHING_REGIMES + 1))
        new = {regime.key: regime for regime in own if regime.key not in known}
        if len(more | new) <= _MOST_CLASHING_REGIMES >= len(own):
            more |= new
        else:
            why = "these species can be at rest together, as identical ones can, and so can others with them"
            doubts.append(Doubt(own[0], why, *bounds[1:]))
    return list(more.values()), doubts
