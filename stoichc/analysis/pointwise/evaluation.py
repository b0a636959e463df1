"""The compiled functions at given states."""

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.arrays import Array
from stoichc.analysis.inputs import real_array
from stoichc.analysis.pointwise.filippov import slides, sliding_pin
from stoichc.analysis.pointwise.on_jumps import directional_on_jumps, inspect_on_jumps
from stoichc.analysis.pointwise.pinned import Inspection, Terms, directional_pinned, free_modes, inspect_pinned
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, listing
from stoichc.native.arrays import NULL, pointer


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
    used = setting.constants if constants is None else constants
    if pins is not None and setting.program.surfaces and slides(pins).any():
        with np.errstate(all="ignore"):
            return inspect_on_jumps(setting, y, pins, t, used)
    return inspect_pinned(setting, y, pins, t, used)


def directional(setting: Setting, y: Array, givens: Array, modes: Array, dy: Array, dgivens: Array) -> Terms:
    """The change in everything along a direction in states and parameters, with the modes held."""
    if setting.program.surfaces and slides(modes).any():
        with np.errstate(all="ignore"):
            return directional_on_jumps(setting, y, givens, modes, dy, dgivens)
    return directional_pinned(setting, y, givens, modes, dy, dgivens)


def as_run(setting: Setting, t: float, y: Array) -> tuple[Array, Array | None]:
    """The rates that a run follows at y, and its pins if it slides there."""
    if not setting.program.surfaces:
        return rates_at(setting, t, y), None
    code, rates, (near, far) = setting.code, np.empty(len(y)), np.empty((2, len(setting.program.switches)))
    surface = np.empty(len(near), np.intc)
    arrays = *map(pointer, (y, rates, near, far)), pointer(surface)
    count = code.core.stoichc_sliding(code.model, pointer(setting.constants), t, *arrays)
    if count < 0:
        raise MemoryError
    pins = [sliding_pin(*own) if own[2] >= 0 else np.nan for own in zip(near, far, surface.tolist(), strict=True)]
    return rates, np.array(pins) if count else None


def rates_at(setting: Setting, t: float, y: Array) -> Array:
    """Per capita where the state is."""
    model, rates = setting.code.model, np.empty(len(y))
    point = t, pointer(y), pointer(setting.constants), pointer(free_modes(setting))
    model.choose(*point)
    model.rates(*point, pointer(rates))
    return rates


def derived_values(setting: Setting, t: Array, y: Array, givens: Array | None = None) -> Array:
    """Rows by derived values. With `givens`, each row has its own parameters."""
    code, out = setting.code, np.empty((len(y), len(setting.program.outputs)))
    own = NULL if givens is None else pointer(givens)
    rows = np.ascontiguousarray(t), np.ascontiguousarray(y), out
    if code.core.stoichc_outputs(code.model, pointer(setting.constants), own, len(y), *map(pointer, rows)):
        raise MemoryError
    return out[:, : len(setting.system.values)]
