"""The search for rest states on jumps. Each set of surfaces is a system of its own, which the proof takes as it is."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria.roots.doubts import Doubt, doubt_of, unsettled_clashes
from stoichc.analysis.equilibria.roots.regimes import Regime, regimes_of
from stoichc.analysis.equilibria.roots.search_space import Root, SearchSpace
from stoichc.analysis.equilibria.roots.surfaces import sliding_pins, surfaces_of
from stoichc.analysis.pointwise import inspect
from stoichc.analysis.proof import Boxes, Prover
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import bits, structure_of
from stoichc.compiler.structure.sliding import Surface, on_surfaces
from stoichc.native.api import ABSENT, FEASIBLE, LATER, ON_BOUND, ON_KINK, SINGULAR, UNKNOWN
from stoichc.native.code import Code

# Sets of surfaces are searched, smallest first, up to this many: all the sets of six.
_MOST_SETS = 63
# Newton's method starts in up to this many of a regime's undecided boxes.
_MOST_STARTS = 24
# The other sides of a corner agree with the blend to this share of their terms, if the jumps simply add up.
_AGREEMENT = 1e-9

Bounds = tuple[Array, Array, Array]


class Sliding(NamedTuple):
    """`model` on these `surfaces`. Its `setting` has one more state for each, and `bounds` has those too."""

    model: Setting
    surfaces: tuple[Surface, ...]
    setting: Setting
    bounds: Bounds

    def possible(self, regimes: list[Regime]) -> list[Regime]:
        """Not those on a switch such as `N > 0` with N absent, which is met everywhere and moved by nothing."""
        structure, margins = structure_of(self.setting), self.setting.program.rates[-len(self.surfaces) :]
        return [
            regime
            for regime in regimes
            if not any(structure.vanishes(m, bits(np.flatnonzero(regime.roles == ABSENT).tolist())) for m in margins)
        ]

    def regime(self, own: Regime, y: Array) -> Regime:
        """The model's form of one of this system's regimes, by y."""
        count = len(self.model.system.states)
        return Regime(own.community, own.roles[:count], sliding_pins(self.model, self.surfaces, y[:count]))

    def boxes(self, own: Boxes) -> Boxes:
        """Without the shares' columns."""
        count, added = len(self.model.system.states), len(self.surfaces)
        low, high, point = (np.delete(table, slice(count, count + added), axis=1) for table in own[2:5])
        held = np.where(own.held < count, own.held, np.where(own.held < count + added, -1, own.held - added))
        return own._replace(held=held, low=low, high=high, point=point)

    def doubt(self, own: Doubt) -> Doubt:
        count = len(self.model.system.states)
        regime = self.regime(own.regime, self.bounds[0])
        return Doubt(regime, f"on a switch, {own.why}", own.low[:count], own.high[:count])


def slidings_of(settings: list[Setting], bounds: Bounds) -> tuple[list[Sliding], bool]:
    """For the first of these settings, each set of the surfaces that any has; and whether that is all the sets."""
    model, surfaces = settings[0], surfaces_of(settings, bounds[0])
    sets = (chosen for size in range(1, len(surfaces) + 1) for chosen in itertools.combinations(surfaces, size))

    def code(chosen: tuple[Surface, ...]) -> Code:
        return Code(model.code.spec, on_surfaces(model.system, chosen))

    found = []
    for chosen in itertools.islice(sets, _MOST_SETS):
        scale, low, high = (np.append(own, [end] * len(chosen)) for own, end in zip(bounds, (0.5, 0, 1), strict=True))
        setting = replace(model, code=model.code.once(("sliding", chosen), partial(code, chosen)))
        found.append(Sliding(model, chosen, setting, (scale, low, high)))
    return found, 2 ** len(surfaces) - 1 <= _MOST_SETS


def too_many_surfaces(slidings: list[Sliding], max_species: int | None) -> Doubt:
    last = slidings[-1]
    own = Doubt(regimes_of(last.setting, max_species).all[0], "", *last.bounds[1:])
    return last.doubt(own)._replace(why="there are too many switches to search for rest states on every set of them")


def settle(space: SearchSpace, regime: Regime, guess: Array) -> Root | None:
    """The rest state by a guess, if both sides lead back to it, and in only one way."""
    root = space.refine(regime, np.where(regime.roles >= LATER, space.scale, guess))
    if not root or not root.flags & FEASIBLE:
        return None
    seen = inspect(space.setting, root.y, regime.pins)
    return root if seen.corner_gap <= _AGREEMENT else None


def _roots(space: SearchSpace, sliding: Sliding, own: Regime, boxes: Boxes) -> Iterator[Root]:
    doubtful = np.flatnonzero(boxes.doubtful)
    for row in [*np.flatnonzero(~boxes.doubtful), *doubtful[:: -(-len(doubtful) // _MOST_STARTS) or 1]]:
        y = boxes.point[row, : len(space.scale)]
        if root := settle(space, sliding.regime(own, y), y):
            is_clear = not (boxes.doubtful[row] or boxes.status[row] & (ON_BOUND | ON_KINK) or root.flags & SINGULAR)
            yield root._replace(distinct=is_clear)


def sliding_rests(space: SearchSpace, max_species: int | None, effort: float) -> tuple[list[Root], list[Doubt]]:
    slidings, is_all = slidings_of([space.setting], space.bounds)
    roots: list[Root] = []
    doubts = [] if is_all else [too_many_surfaces(slidings, max_species)]
    for sliding in slidings:
        prover = Prover(sliding.setting, *sliding.bounds[1:], effort / len(slidings))
        regimes = regimes_of(sliding.setting, max_species)
        more, unsettled = unsettled_clashes(prover, sliding.setting, sliding.bounds, regimes, max_species)
        doubts += map(sliding.doubt, unsettled)
        for own in sliding.possible([*regimes.all, *more]):
            boxes = prover.roots(own.roles == UNKNOWN, own.pins)
            doubts += [sliding.doubt(doubt_of(own, boxes))] if boxes.doubtful.any() else []
            for root in _roots(space, sliding, own, boxes):
                if not any(other.regime.key == root.regime.key and space.same(other, root) for other in roots):
                    roots.append(root)
    return roots, doubts
