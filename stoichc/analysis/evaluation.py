"""The compiled functions at given states."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.arrays import Array
from stoichc.analysis.inputs import real_array
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, listing
from stoichc.native.arrays import NULL, pointer


class Terms(NamedTuple):
    """Rates are per capita where the state is."""

    rates: Array
    guards: Array
    outputs: Array


class Inspection(NamedTuple):
    """`sizes` are those of the terms that each value is made of. `jacobian` is that of the rates."""

    modes: Array
    values: Terms
    sizes: Terms
    jacobian: Array


def free_modes(setting: Setting) -> Array:
    return np.full(len(setting.program.switches), np.nan)


def split_terms(setting: Setting, flat: Array) -> Terms:
    states, switches = len(setting.system.states), len(setting.program.switches)
    return Terms(flat[:states], flat[states : states + switches], flat[states + switches :])


def _checked(setting: Setting, t: float, y: ArrayLike) -> tuple[float, Array]:
    states = np.ascontiguousarray(real_array(y, "`y`"))
    if states.shape != (len(setting.system.states),):
        wanted = listing(setting.names.states.all)
        raise InputError(f"`y` needs one value for each of {wanted}, but its shape is {states.shape}")
    try:
        return float(t), states
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"`t` must be a number, not {t!r:.60}") from None


def slopes(setting: Setting, t: float, y: ArrayLike) -> Array:
    time, states = _checked(setting, t, y)
    code, out = setting.code, np.empty(len(states))
    modes = free_modes(setting)
    code.core.stoichc_slopes(
        code.model, pointer(setting.constants), time, pointer(states), pointer(modes), pointer(out)
    )
    return out


def slope_jacobian(setting: Setting, t: float, y: ArrayLike) -> Array:
    time, states = _checked(setting, t, y)
    code, size = setting.code, len(states)
    arrays = states, free_modes(setting), np.empty(size), np.empty((code.model.jacobian_rows, size + 1))
    code.core.stoichc_slope_jacobian(code.model, pointer(setting.constants), time, *map(pointer, arrays))
    return arrays[-1][:size, :size].copy()


def inspect(
    setting: Setting, y: Array, pins: Array | None = None, t: float = 0.0, constants: Array | None = None
) -> Inspection:
    """Everything about one point. Modes that `pins` leaves NaN take the branch that holds."""
    code, size = setting.code, len(y)
    modes = free_modes(setting) if pins is None else pins.copy()
    terms = size + len(modes) + len(setting.program.outputs)
    out = np.empty(2 * terms + code.model.jacobian_rows * (size + 1))
    used = setting.constants if constants is None else constants
    code.core.stoichc_inspect(code.model, pointer(used), t, pointer(y), pointer(modes), pointer(out))
    jacobian = out[2 * terms :].reshape(-1, size + 1)[:size, :size]
    return Inspection(modes, split_terms(setting, out[:terms]), split_terms(setting, out[terms : 2 * terms]), jacobian)


def rates_at(setting: Setting, t: float, y: Array) -> Array:
    """Per capita where the state is."""
    model, rates = setting.code.model, np.empty(len(y))
    point = t, pointer(y), pointer(setting.constants), pointer(free_modes(setting))
    model.choose(*point)
    model.rates(*point, pointer(rates))
    return rates


def directional(setting: Setting, y: Array, givens: Array, modes: Array, dy: Array, dgivens: Array) -> Terms:
    """The change in everything along a direction in states and parameters, with the modes held."""
    out = np.empty(len(y) + len(modes) + len(setting.program.outputs))
    setting.code.tangent(0.0, pointer(y), pointer(givens), pointer(modes), 0.0, *map(pointer, (dy, dgivens, out)))
    return split_terms(setting, out)


def derived_values(setting: Setting, t: Array, y: Array, givens: Array | None = None) -> Array:
    """Rows by derived values. With `givens`, each row has its own parameters."""
    code, out = setting.code, np.empty((len(y), len(setting.program.outputs)))
    own = NULL if givens is None else pointer(givens)
    rows = np.ascontiguousarray(t), np.ascontiguousarray(y), out
    if code.core.stoichc_outputs(code.model, pointer(setting.constants), own, len(y), *map(pointer, rows)):
        raise MemoryError
    return out[:, : len(setting.system.values)]
