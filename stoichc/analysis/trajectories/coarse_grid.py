"""Whether a column's layers are too thick for the profiles that they hold."""

import math
from collections.abc import Iterator

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.bounds import by_place
from stoichc.analysis.evaluation import derived_values
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.system import Space, System

# A profile's second difference over 12 is about the error in its level, as a share of its peak. This is 1%.
_MOST_BEND = 0.12
# The mixing that fitted fluxes add, as a share of the real one.
_MOST_EXTRA_MIXING = 0.05
# A sharp start is soon smoothed out, and is no fault of the grid.
_SETTLING_SHARE, _SAMPLES = 0.1, 24


def coarse_grid_notices(setting: Setting, times: Array, y: Array) -> list[str]:
    """`y` has a row for each time."""
    template = setting.system.template
    if not (template and template.space and template.space.kind == "column") or len(template.space.places) < 3:
        return []
    late = np.flatnonzero(times >= _SETTLING_SHARE * times[-1])
    rows = late[:: -math.ceil(len(late) / _SAMPLES)]
    with np.errstate(all="ignore"):
        faults = [
            *_bends(setting, times[rows], y[rows]),
            *_smearing(setting, template, template.space, times[rows], y[rows]),
        ]
    factor, fault = max(faults, default=(0.0, ""))
    if not factor > 1:
        return []
    count = len(template.space.places)
    more = float(f"{count * min(max(2, 1.5 * factor), 10):.1g}")
    return [f"{count} layers may be too few: {fault}; compare with `--size {template.space.axis}={more:.0f}`"]


def _bends(setting: Setting, times: Array, y: Array) -> Iterator[tuple[float, str]]:
    """How many times finer each profile asks the grid to be: the amounts that move, and what they cast a shade on."""
    system, graph, count = setting.system, setting.system.graph, setting.system.graph.places
    profiles = [
        (state.label.unplaced, y[:, first : first + count])
        for first, state in zip(range(0, y.shape[1], count), system.states[::count], strict=True)
        if state.kind in ("species", "pool", "detritus") and _uses(setting, "shifted", state.rate, state.supply or 0)
    ]
    smooth = [
        first
        for first, value in enumerate(system.values)
        if value.label.members[-1:] == (1,) and value.label.is_placed and _uses(setting, "before", value.node)
        if graph.ops[graph.args[value.node][0]] not in ("min", "max", "if", "abs")
    ]
    values = derived_values(setting, times, y) if smooth else y
    profiles += [(system.values[first].label.unplaced, values[:, first : first + count]) for first in smooth]
    for name, profile in profiles:
        bend = np.nan_to_num(np.abs(np.diff(profile, 2)).max(axis=1) / np.abs(profile).max(axis=1)).max()
        yield math.sqrt(bend / _MOST_BEND), f"the profile of `{name}` bends sharply from one layer to the next"


def _uses(setting: Setting, op: str, *nodes: int) -> bool:
    graph = setting.system.graph
    return any(graph.ops[node] == op for node in graph.below(nodes))


def _smearing(setting: Setting, template: System, space: Space, times: Array, y: Array) -> Iterator[tuple[float, str]]:
    """Where sinking outruns mixing within a layer, the fluxes mix more than the model does."""
    states, thickness = by_place(setting, y.T), float(np.diff(setting.depths)[0])
    for drift in space.drifts:
        roots = [setting.program.constants[node] for node in (drift.speed, drift.mixing)]
        speed, mixing = evaluate(setting.program.graph, roots, setting.givens, states, times, template.forcings)
        half = np.broadcast_to(np.abs(speed) * thickness / 2, states.shape[1:])
        added = np.nan_to_num(half / np.tanh(half / mixing) - mixing)
        slopes = np.abs(np.gradient(states[drift.state], axis=0))
        extra = float((added * slopes).sum() / (mixing * slopes).sum())
        # With no slope to speak of, it does not matter.
        if (slopes.sum(axis=0) > 0.1 * states[drift.state].max(axis=0)).any() and extra > 0:
            share = f"by {extra:.0%}" if extra < 10 else "far"
            name = template.states[drift.state].label.name
            yield (
                math.sqrt(extra / _MOST_EXTRA_MIXING),
                f"as `{name}` sinks, they mix it {share} more than `mixing` does",
            )
