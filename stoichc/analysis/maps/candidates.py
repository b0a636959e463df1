"""Roots that nothing can invade, at many pairs of parameter values, and the C that refines them."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.equilibria import Regime, SearchSpace
from stoichc.analysis.setting import Setting
from stoichc.native import api
from stoichc.native.arrays import pointer, struct

Number = TypeVar("Number", bound=np.generic)


class Candidates(NamedTuple):
    """Roots that nothing can invade, in order of `place`. Flags of 0 mark a guess, yet to be refined."""

    place: Ints
    regime: Ints
    y: Array
    flags: Ints

    def take(self, rows: slice | Ints | Bools) -> "Candidates":
        return Candidates._make(part[rows] for part in self)

    def at(self, place: int) -> "Candidates":
        return self.take(slice(*np.searchsorted(self.place, [place, place + 1])))


class Examiner:
    """`places` holds the elements of the parameters along the first and the second axis."""

    def __init__(
        self,
        setting: Setting,
        places: tuple[list[int], list[int]],
        regimes: list[Regime],
        bounds: tuple[Array, Array, Array],
    ) -> None:
        self.setting, self.places, self.regimes, self.bounds = setting, places, regimes, bounds
        self._axis = np.zeros(len(setting.givens) + 1, np.intc)
        self._axis[places[0]], self._axis[places[1]] = 1, 2
        left_out = [bool({i, state.holder} & setting.excluded) for i, state in enumerate(setting.system.states)]
        self._excluded = np.array(left_out, np.intc)
        self._roles = np.array([regime.roles for regime in self.regimes])
        self._pins = np.array([regime.pins for regime in self.regimes])

    def _job(self, **fields: object) -> api.MapJob:
        space = SearchSpace(self.setting, self.bounds).native[0]
        shared = {"given": self.setting.givens, "axis": self._axis, "excluded": self._excluded}
        return struct(
            api.MapJob, space=space, regimes=len(self.regimes), roles=self._roles, pins=self._pins, **shared, **fields
        )

    def setting_at(self, x: float, y: float) -> Setting:
        return self.setting.with_overrides(
            dict.fromkeys(self.places[0], float(x)) | dict.fromkeys(self.places[1], float(y))
        )

    def givens_at(self, xs: Array, ys: Array) -> Array:
        """Points by givens."""
        givens = np.tile(self.setting.givens, (len(xs), 1))
        givens[:, self.places[0]], givens[:, self.places[1]] = xs[:, None], ys[:, None]
        return givens

    def examine(self, points: Array, found: Candidates) -> tuple[Array, Array]:
        """Refines the guesses in place, and gives each candidate's modes and the Jacobian of its slopes."""
        count, states = found.y.shape
        modes, jacobians = np.empty((count, len(self.setting.program.switches))), np.empty((count, states, states))
        arrays = points[found.place], found.regime, found.y, found.flags, modes, jacobians
        self.setting.code.core.stoichc_examine(self._job(), count, *map(pointer, arrays))
        return modes, jacobians


def by_eigenvalues(jacobians: Array) -> tuple[Bools, Bools, Bools]:
    """Which are beyond doubt stable, which centres, and which unstable."""
    jacobians[~np.isfinite(jacobians).all(axis=(1, 2))] = 0
    values = np.linalg.eigvals(jacobians)
    lead = values[np.arange(len(values)), values.real.argmax(axis=1)]
    size = np.abs(values).max(axis=1)
    is_centre = (np.abs(lead.real) <= 1e-15 * size) & (np.abs(lead.imag) > 1e-3 * size)
    return lead.real < -1e-9 * size, is_centre, lead.real > 1e-9 * size


def distinct_rows(rows: NDArray[Number]) -> tuple[NDArray[Number], Ints]:
    """As numpy.unique along rows, but quick where the same row comes many times running."""
    changes = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
    distinct, which = np.unique(rows[changes], axis=0, return_inverse=True)
    return distinct, which.ravel()[np.cumsum(changes) - 1]
