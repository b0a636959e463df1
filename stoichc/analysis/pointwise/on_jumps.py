"""The compiled functions at a point that slides: those of each side, blended."""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.pointwise.filippov import gaps, side, slide_of, slides, surfaces_in
from stoichc.analysis.pointwise.pinned import Inspection, Terms, directional_pinned, inspect_pinned
from stoichc.analysis.setting import Setting
from stoichc.native.arrays import pointer

_INDIRECT_ROUNDS = 2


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


def inspect_on_jumps(setting: Setting, y: Array, pins: Array, t: float, constants: Array) -> Inspection:
    near, *fars = (inspect_pinned(setting, y, modes, t, constants) for modes in _sides(setting, pins))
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
        corner = inspect_pinned(setting, y, side(pins, np.flatnonzero(slides(pins))), t, constants).values.rates
        corner_gap = float(np.nan_to_num(np.abs(corner - rates - jumps.sum(axis=1)) / sizes.rates).max())
    return Inspection(
        np.where(slides(pins), pins, near.modes),
        Terms(rates + jumps @ shares, margins, outputs),
        sizes._replace(rates=sizes.rates + np.abs(jumps) @ blur),
        jacobian + jumps @ slide.shares_for(jacobian, normals),
        slide,
        corner_gap,
    )


def directional_on_jumps(setting: Setting, y: Array, givens: Array, pins: Array, dy: Array, dgivens: Array) -> Terms:
    """Exact at a rest state. The guards are the near side's."""
    constants = setting.prepare(givens)
    slide, sides = inspect_on_jumps(setting, y, pins, 0.0, constants).slide, _sides(setting, pins)
    assert slide
    seen = [inspect_pinned(setting, y, modes, 0.0, constants) for modes in sides]
    near, *fars = (directional_pinned(setting, y, givens, one.modes, dy, dgivens) for one in seen)
    rates, _, outputs = (own + gaps(own, others) @ slide.shares for own, *others in zip(near, *fars, strict=True))
    shift = slide.shares_for(rates, near.guards[[members[0] for members in surfaces_in(pins)]])
    jumps = gaps(seen[0].values.outputs, [far.values.outputs for far in seen[1:]])
    return Terms(rates + slide.jumps @ shift, near.guards, outputs + jumps @ shift)
