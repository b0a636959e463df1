"""The compiled functions at one point, with each switch in one mode."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.pointwise.filippov import Slide
from stoichc.analysis.setting import Setting
from stoichc.native.arrays import pointer

NOISE = 32 * np.finfo(float).eps
"""The share of a value's terms that round-off may move it by."""


class Terms(NamedTuple):
    """Rates are per capita where the state is."""

    rates: Array
    guards: Array
    outputs: Array


class Inspection(NamedTuple):
    """`sizes` are those of the terms that each value is made of. `jacobian` is that of the rates.

    On a jump they are those of the `slide`, and a surface's guards are at least 0 while both sides lead back to it.
    `corner_gap` is by what share of their terms several jumps fail to add up.
    """

    modes: Array
    values: Terms
    sizes: Terms
    jacobian: Array
    slide: Slide | None = None
    corner_gap: float = 0.0


def free_modes(setting: Setting) -> Array:
    return np.full(len(setting.program.switches), np.nan)


def split_terms(setting: Setting, flat: Array) -> Terms:
    states, switches = len(setting.system.states), len(setting.program.switches)
    return Terms(flat[:states], flat[states : states + switches], flat[states + switches :])


def inspect_pinned(setting: Setting, y: Array, pins: Array | None, t: float, constants: Array) -> Inspection:
    code, size = setting.code, len(y)
    modes = free_modes(setting) if pins is None else pins.copy()
    terms = size + len(modes) + len(setting.program.outputs)
    out = np.empty(2 * terms + code.model.jacobian_rows * (size + 1))
    code.core.stoichc_inspect(code.model, pointer(constants), t, pointer(y), pointer(modes), pointer(out))
    jacobian = out[2 * terms :].reshape(-1, size + 1)[:size, :size]
    return Inspection(modes, split_terms(setting, out[:terms]), split_terms(setting, out[terms : 2 * terms]), jacobian)


def directional_pinned(setting: Setting, y: Array, givens: Array, modes: Array, dy: Array, dgivens: Array) -> Terms:
    out = np.empty(len(y) + len(modes) + len(setting.program.outputs))
    setting.code.tangent(0.0, pointer(y), pointer(givens), pointer(modes), 0.0, *map(pointer, (dy, dgivens, out)))
    return split_terms(setting, out)
