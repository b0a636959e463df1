"""Whether a column's layers are too thick for the profiles that they hold."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stoichc.analysis.arrays import Array
from stoichc.analysis.bounds import by_place
from stoichc.analysis.pointwise import derived_values
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.graph import Graph
from stoichc.compiler.system import Space, System
from stoichc.errors import listing
from stoichc.numerals import numeral

# A profile's second difference over 12 is about the error in its level, as a share of its peak. This is 1%.
_MOST_BEND = 0.12
# The mixing that fitted fluxes add, as a share of the real one.
_MOST_EXTRA_MIXING = 0.05
# How far a rate in a layer's middle may be from its mean over the layer, and the column's resistance to mixing from
# the true one, as shares. Both are sampled at so many depths within a layer.
_MOST_RATE_ERROR, _MOST_RESISTANCE_ERROR, _WITHIN_LAYER = 0.01, 0.1, 8
# A sharp start is soon smoothed out, and is no fault of the grid.
_SETTLING_SHARE, _SAMPLES = 0.1, 24
TOO_FEW_LAYERS = "layers may be too few"


class Coarseness(NamedTuple):
    """How many times finer the worst `fault` asks the grid to be. Up to 1, it is fine enough."""

    factor: float = 0.0
    fault: str = ""


def has_layers(setting: Setting) -> bool:
    """Whether it is a column with enough of them to judge."""
    space = setting.system.template and setting.system.template.space
    return bool(space and space.kind == "column" and len(space.places) >= 3)


def coarseness_of(setting: Setting, times: Array, y: Array) -> Coarseness:
    """`y` has a row for each time."""
    template = setting.system.template
    if not (template and template.space and has_layers(setting)):
        return Coarseness()
    late = np.flatnonzero(times >= min(setting.start + _SETTLING_SHARE * (times[-1] - setting.start), times[-1]))
    rows = late[:: -math.ceil(len(late) / _SAMPLES)]
    with np.errstate(all="ignore"):
        faults = [
            *_bends(setting, times[rows], y[rows]),
            *_smearing(setting, template, template.space, times[rows], y[rows]),
        ]
        faults += _between_layers(setting, template, template.space, times[-1], y[-1])
    return Coarseness(*max(faults, default=(0.0, "")))


def coarseness_at(setting: Setting, t: float, y: Array) -> Coarseness:
    """Of one state. One that is not known has no fault."""
    if not has_layers(setting) or np.isnan(y).all():
        return Coarseness()
    return coarseness_of(setting, np.array([t], float), np.nan_to_num(y)[None])


def coarseness_arrays(found: Sequence[Coarseness]) -> dict[str, NDArray[Any]]:
    """As a chunk of work keeps them: not at all, if none is too coarse."""
    if not any(one.factor > 1 for one in found):
        return {}
    return {"coarseness": np.array([one.factor for one in found]), "faults": np.array([one.fault for one in found])}


def coarseness_in(chunk: Mapping[str, NDArray[Any]], count: int) -> list[Coarseness]:
    if "coarseness" not in chunk:
        return [Coarseness()] * count
    return list(map(Coarseness, chunk["coarseness"].tolist(), chunk["faults"].tolist()))


def coarse_grid_notices(setting: Setting, times: Array, y: Array) -> list[str]:
    """Of one run."""
    return _notices(setting, coarseness_of(setting, times, y))


def coarse_grid_over(setting: Setting, varied: Mapping[str, ArrayLike], found: Sequence[Coarseness]) -> list[str]:
    """Of many states, with the values of what is `varied` at which they are too coarse. Each has one for each state."""
    is_coarse = np.array([one.factor > 1 for one in found], bool)
    if not is_coarse.any():
        return []
    lines = {name: np.ravel(values) for name, values in varied.items()}
    worst = max(itertools.compress(found, is_coarse))
    if len(lines) == 1:
        ((name, line),) = lines.items()
        values, which = np.unique(line, return_inverse=True)
        groups = itertools.groupby(zip(np.bincount(which, is_coarse) > 0, values, strict=True), lambda pair: pair[0])
        spans = [_span([value for _, value in group]) for holds, group in groups if holds]
        where = f"at {name} = {listing(spans, most=4)}"
    else:
        spans = [f"{name} = {_span(line[is_coarse])}" for name, line in lines.items()]
        where = f"at {is_coarse.sum():,} of {len(found):,} points, within {listing(spans, most=6)}"
    fault = f"at worst, {worst.fault}" if is_coarse.sum() > 1 else worst.fault
    return [f"{where}, {notice}" for notice in _notices(setting, worst._replace(fault=fault))]


def _span(values: ArrayLike) -> str:
    return " to ".join(dict.fromkeys(numeral(float(end), 4) for end in (np.min(values), np.max(values))))


def _notices(setting: Setting, worst: Coarseness) -> list[str]:
    space = setting.system.template and setting.system.template.space
    if not (space and worst.factor > 1):
        return []
    count = len(space.places)
    more = float(f"{count * min(max(2, 1.5 * worst.factor), 10):.1g}")
    return [f"{count} {TOO_FEW_LAYERS}: {worst.fault}; compare with `--size {space.axis}={more:.0f}`"]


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
    for drift in (drift for drift in space.drifts if drift.speed != template.graph.zero):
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


def _at_offsets(setting: Setting, node: int, offsets: Array, t: float, y: Array) -> Array | None:
    """Layers by offsets from their middles, with the states held; None if the depth has no part in it."""

    def with_offset() -> tuple[Graph, int | None]:
        old, graph, made = setting.program.graph, Graph(), dict[int, int]()
        graph.places, below = old.places, old.below([setting.program.constants[node]])
        for one in below:
            made[one] = graph.node(old.ops[one], tuple(made[arg] for arg in old.args[one]), old.data[one])
            if old.ops[one] == "place":  # the offset comes as one more given
                made[one] = graph.add(made[one], graph.node("given", (), len(setting.givens)))
        return graph, made[below[-1]] if any(old.ops[one] == "place" for one in below) else None

    graph, root = setting.code.once(("with offset", node), with_offset)
    if root is None:
        return None
    givens = np.vstack([np.repeat(setting.givens[:, None], len(offsets), axis=1), offsets])
    values = evaluate(graph, [root], givens, by_place(setting, y[:, None]), t, setting.system.forcings)[0]
    return np.broadcast_to(values, (graph.places, len(offsets)))


def _between_layers(
    setting: Setting, template: System, space: Space, t: float, y: Array
) -> Iterator[tuple[float, str]]:
    """What a rate or a diffusivity does between the depths at which it is taken. No profile need show that."""
    states, within = by_place(setting, y[:, None])[..., 0], (np.arange(_WITHIN_LAYER) + 0.5) / _WITHIN_LAYER
    for species in template.species:
        for word, node in (("growth", species.growth), ("loss", species.loss)):
            if (rates := _at_offsets(setting, node, np.r_[0, within - 0.5], t, y)) is not None:
                biomass, name = states[species.state], template.states[species.state].label.name
                error = abs(biomass @ (rates[:, 1:].mean(axis=1) - rates[:, 0])) / (
                    biomass @ np.abs(rates).mean(axis=1)
                )
                yield (
                    math.sqrt(np.nan_to_num(error) / _MOST_RATE_ERROR),
                    f"the {word} of `{name}` changes sharply within a layer",
                )
    for node in dict.fromkeys(drift.mixing for drift in space.drifts):
        if (mixing := _at_offsets(setting, node, np.r_[0.5, within], t, y)) is not None:
            used, true = (1 / mixing[:-1, 0]).sum(), (1 / mixing[:-1, 1:]).mean(axis=1).sum()
            error = np.nan_to_num(abs(used - true) / min(used, true), posinf=1e6)
            yield error / _MOST_RESISTANCE_ERROR, "the diffusivity changes sharply between two layers"
