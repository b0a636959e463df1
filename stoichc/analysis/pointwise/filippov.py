"""Rates on a jump: Filippov's blend of its two sides, as a smooth system whose roots are the rest states there.

A switch that slides has a pin between two of its modes. The fraction says which is the near side, and which surface
the switch lies on, so such pins go wherever a regime's do.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools

_NEAR_IS_LOWER, _NEAR_IS_UPPER, _PER_SURFACE = 0.25, 0.75, 2.0**-12
# A push that is this small a share of its terms is none.
_NO_PUSH = 1e-9


def sliding_pin(near: float, far: float, surface: int) -> float:
    return min(near, far) + (_NEAR_IS_LOWER if near < far else _NEAR_IS_UPPER) + surface * _PER_SURFACE


def slides(pins: Array) -> Bools:
    """By switch."""
    sliding: Bools = np.floor(pins) < pins
    return sliding


def surfaces_in(pins: Array) -> list[list[int]]:
    """The switches on each surface."""
    members = np.flatnonzero(slides(pins))
    numbers = pins[members] % _NEAR_IS_LOWER
    return [members[numbers == number].tolist() for number in sorted(set(numbers.tolist()))]


def side(pins: Array, far: Iterable[int] = ()) -> Array:
    """The modes with these switches on their far sides, and the other sliding ones on their near sides."""
    modes: Array = np.where(slides(pins), np.floor(pins + 0.5), pins)
    for switch in far:
        modes[switch] = 2 * np.floor(pins[switch]) + 1 - modes[switch]
    return modes


def gaps(near: Array, far: Sequence[Array]) -> Array:
    """With a last axis by surface. Equal values differ by 0 even if they are infinite."""
    return np.stack([np.where(other == near, 0.0, other - near) for other in far], axis=-1)


class Slide(NamedTuple):
    """Each far side's `shares` keep `covectors @ rates` at `-pulls * guard`, which draws a point to the surfaces.

    A jump may move its own guard only through other states, as when the prey's numbers switch the predator's
    harvest. That surface is `indirect`: runs cross it, and may swing ever closer about a rest state on it.
    `pushes` are positive where both sides lead back to a surface. `constraints` are rows that a displacement
    along the surfaces is normal to.
    """

    shares: Array
    jumps: Array
    covectors: Array
    inverse: Array
    pulls: Array
    pushes: Array
    indirect: Bools
    constraints: Array

    def shares_for(self, rates: Array, guards: Array) -> Array:
        """What holds the surfaces against these rates and guards. A rate that bears on none may be infinite."""
        felt = self.covectors.any(axis=0)
        held: Array = -self.inverse @ (self.covectors[:, felt] @ rates[felt] + (self.pulls * guards.T).T)
        return held


def slide_of(rates: Array, jumps: Array, jacobian: Array, guards: Array, normals: Array, biomasses: Array) -> Slide:
    """From the near side's `rates` and `guards`. `biomasses` turn rates into slopes, so are 1 for other states."""
    moves = np.where(biomasses[:, None] == 0, 0.0, biomasses[:, None] * jumps)
    flow = np.nan_to_num(np.where(biomasses[:, None] == 0, 0.0, biomasses[:, None] * jacobian), posinf=0, neginf=0)
    indirect = ~(np.abs((normals * moves.T).sum(axis=1)) > _NO_PUSH * np.abs(normals * moves.T).sum(axis=1))
    rows = np.where(indirect[:, None], normals @ flow, normals)
    matrix, terms = rows @ moves, np.abs(rows * moves.T).sum(axis=1)
    pushes = np.diag(matrix) / terms
    try:
        inverse = np.linalg.inv(matrix) if (np.abs(pushes) > _NO_PUSH).all() else np.nan * matrix
    except np.linalg.LinAlgError:
        inverse = np.nan * matrix
    # The pace of the fastest loop through one state or two: an oscillator may have a diagonal of 0.
    pulls = (np.sqrt(np.abs(flow * flow.T).max()) or 1.0) ** (1 + indirect)
    constraints = np.vstack([normals, rows[indirect]])
    slide = Slide(0 * pulls, jumps, rows * biomasses, inverse, pulls, pushes, indirect, constraints)
    return slide._replace(shares=slide.shares_for(rates, guards))
