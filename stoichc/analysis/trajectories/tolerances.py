"""The tolerances and the method of a run."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories.spread_populations import Groups, spread_populations
from stoichc.errors import InputError, listing, unknown
from stoichc.native.arrays import NULL, pointer

METHODS = ("auto", "explicit", "rosenbrock")
SCIPY_METHODS = ("LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23")


Stats = dict[str, str | int]
"""The method of a run, and counts of its steps."""


class _Numbers(NamedTuple):
    rtol: float
    max_step: float
    atol: Array
    max_steps: int
    method: int


class Accuracy(_Numbers):
    """The struct of the same name in api.h. Its `groups` are no part of the tuple, which names a checkpoint."""

    groups: Groups | None = None

    def for_populations(self, setting: Setting) -> "Accuracy":
        """With the absolute tolerance of each spread population falling with its peak."""
        other = Accuracy(*self)
        other.groups = spread_populations(setting, self.rtol)
        return other

    def _replace(self, /, **changes: Any) -> "Accuracy":
        other = Accuracy(**self._asdict() | changes)
        other.groups = self.groups
        return other

    def native(self) -> tuple[object, ...]:
        groups = (pointer(self.groups.group), pointer(self.groups.share)) if self.groups else (NULL, NULL)
        return self.rtol, self.max_step, pointer(self.atol), self.max_steps, self.method, *groups


def accuracy(
    setting: Setting, start: Array, rtol: float, atol: ArrayLike | None, max_step: float | None, method: str
) -> Accuracy:
    relative = inputs.positive(rtol, "`rtol`")
    if not 1e-14 <= relative <= 0.1:
        raise InputError(f"`rtol` must be from 1e-14 to 0.1, not {relative:g}")
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", str(method), METHODS + SCIPY_METHODS)
    if atol is None:
        # From the states' own sizes, so that the answer does not depend on their units. For so few, lists are quicker.
        sizes = list(map(abs, start.tolist()))
        largest = max(sizes) or 1.0
        absolute = np.array([0.01 * relative * min(size or largest, 1.0) for size in sizes])
    elif type(atol) is float and 0 < atol < np.inf:
        absolute = np.full(len(start), atol)
    else:
        absolute = inputs.finite_array(atol, "`atol`")
        if absolute.shape not in ((), start.shape) or (absolute < 0).any():
            raise InputError(
                f"`atol` must be 0 or more: one number, or one for each of {listing(setting.names.states.all)}"
            )
        absolute = np.maximum(np.broadcast_to(absolute, start.shape), 1e-100)
    longest = np.inf if max_step is None or max_step == np.inf else inputs.positive(max_step, "`max_step`")
    wanted = Accuracy(relative, longest, absolute, limits.STEPS, METHODS.index(method))
    return wanted.for_populations(setting) if atol is None else wanted
