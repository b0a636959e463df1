"""The compiled functions at given states."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.arrays import Array
from stoichc.analysis.filippov import Slide, gaps, side, slide_of, slides, sliding_pin, surfaces_in
from stoichc.analysis.inputs import real_array
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, listing
from stoichc.native.arrays import NULL, pointer

_INDIRECT_ROUNDS = 2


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
    if pins is not None and setting.program.surfaces and slides(pins).any():
        with np.errstate(all="ignore"):
            return _on_jumps(setting, y, pins, t, setting.constants if constants is None else constants)
    modes = free_modes(setting) if pins is None else pins.copy()
    terms = size + len(modes) + len(setting.program.outputs)
    out = np.empty(2 * terms + code.model.jacobian_rows * (size + 1))
    used = setting.constants if constants is None else constants
    code.core.stoichc_inspect(code.model, pointer(used), t, pointer(y), pointer(modes), pointer(out))
    jacobian = out[2 * terms :].reshape(-1, size + 1)[:size, :size]
    return Inspection(modes, split_terms(setting, out[:terms]), split_terms(setting, out[terms : 2 * terms]), jacobian)


def _sides(setting: Setting, pins: Array) -> list[Array]:
    """The modes of the near side, and of each surface's far side. A switch that a sliding one bears on is left free."""
    program, members = setting.program, tuple(np.flatnonzero(slides(pins)).tolist())

    def dependents() -> list[int]:
        own = {program.switches[switch].mode for switch in members}
        below = (program.graph.below(program.graph.args[switch.mode]) for switch in program.switches)
        return [switch for switch, nodes in enumerate(below) if switch not in members and not own.isdisjoint(nodes)]

    pins = pins.copy()
    pins[setting.code.once(("dependents", members), dependents)] = np.nan
    return [side(pins, far) for far in ((), *surfaces_in(pins))]


def _normals(setting: Setting, t: float, y: Array, constants: Array, modes: Array) -> Array:
    """The guards' gradients: switches by states."""
    columns, point = np.empty((len(y), len(modes))), (t, pointer(y), pointer(constants), pointer(modes))
    for direction, column in zip(np.eye(len(y)), columns, strict=True):
        setting.code.model.guard_slopes(*point, 0.0, pointer(direction), pointer(column))
    return columns.T


def _on_jumps(setting: Setting, y: Array, pins: Array, t: float, constants: Array) -> Inspection:
    near, *fars = (inspect(setting, y, modes, t, constants) for modes in _sides(setting, pins))
    surfaces, rates = surfaces_in(pins), near.values.rates
    leads = [members[0] for members in surfaces]
    normals, guards = _normals(setting, t, y, constants, near.modes)[leads], near.values.guards[leads]
    jumps, changes = gaps(rates, [far.values.rates for far in fars]), gaps(near.jacobian, [f.jacobian for f in fars])
    biomasses = np.where([state.per_capita for state in setting.system.states], y, 1.0)
    slide = slide_of(rates, jumps, near.jacobian, guards, normals, biomasses)
    # An indirect surface is held through the Jacobian, which is itself the blend's.
    for _ in range(_INDIRECT_ROUNDS * slide.indirect.any()):
        slide = slide_of(rates, jumps, near.jacobian + changes @ slide.shares, guards, normals, biomasses)
    shares, jacobian = slide.shares, near.jacobian + changes @ slide.shares
    margins = np.min([one.values.guards for one in (near, *fars)], axis=0)
    sizes = Terms._make(np.max(part, axis=0) for part in zip(*(one.sizes for one in (near, *fars)), strict=True))
    loose = slide._replace(covectors=np.abs(slide.covectors), inverse=-np.abs(slide.inverse))
    blur = loose.shares_for(sizes.rates, sizes.guards[leads])
    for members, share, push, size in zip(surfaces, shares, slide.pushes, blur, strict=True):
        margins[members], sizes.guards[members] = np.min([share, 1 - share, push]), size
    outputs = near.values.outputs + gaps(near.values.outputs, [far.values.outputs for far in fars]) @ shares
    corner_gap = 0.0
    if len(surfaces) > 1:
        corner = inspect(setting, y, side(pins, np.flatnonzero(slides(pins))), t, constants).values.rates
        corner_gap = float(np.nan_to_num(np.abs(corner - rates - jumps.sum(axis=1)) / sizes.rates).max())
    return Inspection(
        np.where(slides(pins), pins, near.modes),
        Terms(rates + jumps @ shares, margins, outputs),
        sizes._replace(rates=sizes.rates + np.abs(jumps) @ blur),
        jacobian + jumps @ slide.shares_for(jacobian, normals),
        slide,
        corner_gap,
    )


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


def directional(setting: Setting, y: Array, givens: Array, modes: Array, dy: Array, dgivens: Array) -> Terms:
    """The change in everything along a direction in states and parameters, with the modes held."""
    if setting.program.surfaces and slides(modes).any():
        with np.errstate(all="ignore"):
            return _directional_on_jumps(setting, y, givens, modes, dy, dgivens)
    out = np.empty(len(y) + len(modes) + len(setting.program.outputs))
    setting.code.tangent(0.0, pointer(y), pointer(givens), pointer(modes), 0.0, *map(pointer, (dy, dgivens, out)))
    return split_terms(setting, out)


def _directional_on_jumps(setting: Setting, y: Array, givens: Array, pins: Array, dy: Array, dgivens: Array) -> Terms:
    """Exact at a rest state. The guards are the near side's."""
    constants = setting.prepare(givens)
    slide, sides = inspect(setting, y, pins, 0.0, constants).slide, _sides(setting, pins)
    assert slide
    seen = [inspect(setting, y, modes, 0.0, constants) for modes in sides]
    near, *fars = (directional(setting, y, givens, one.modes, dy, dgivens) for one in seen)
    rates, _, outputs = (own + gaps(own, others) @ slide.shares for own, *others in zip(near, *fars, strict=True))
    shift = slide.shares_for(rates, near.guards[[members[0] for members in surfaces_in(pins)]])
    jumps = gaps(seen[0].values.outputs, [far.values.outputs for far in seen[1:]])
    return Terms(rates + slide.jumps @ shift, near.guards, outputs + jumps @ shift)


def derived_values(setting: Setting, t: Array, y: Array, givens: Array | None = None) -> Array:
    """Rows by derived values. With `givens`, each row has its own parameters."""
    code, out = setting.code, np.empty((len(y), len(setting.program.outputs)))
    own = NULL if givens is None else pointer(givens)
    rows = np.ascontiguousarray(t), np.ascontiguousarray(y), out
    if code.core.stoichc_outputs(code.model, pointer(setting.constants), own, len(y), *map(pointer, rows)):
        raise MemoryError
    return out[:, : len(setting.system.values)]
