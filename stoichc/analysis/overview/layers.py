"""Whether a column's layers are too thick anywhere in a diagram or a map that the complete search made."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import coarse_grid_over, coarseness_at, has_layers

if TYPE_CHECKING:
    from stoichc.analysis.gradients import BifurcationDiagram
    from stoichc.analysis.maps import OutcomeGrid

# Of a branch's points, and of a map's lines each way, no more than these are looked at. The ends are among them.
_MOST_POINTS, _MOST_LINES = 60, 20


def _some(count: int, most: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()))


def _notices(setting: Setting, states: list[tuple[Mapping[str, float], Array]]) -> list[str]:
    """Each state comes with the values of the parameters there."""
    found = [coarseness_at(setting.with_params(values), setting.start, y) for values, y in states]
    names = states[0][0] if states else ()
    return coarse_grid_over(setting, {name: [values[name] for values, _ in states] for name in names}, found)


def layers_along(setting: Setting, diagram: BifurcationDiagram) -> list[str]:
    """On what is not unstable. A cycle is judged by its mean."""
    if not has_layers(setting):
        return []
    stretches = [(one.at, one.values) for one in diagram.branches if one.stability != "unstable"]
    stretches += [(one.at, one.mean) for one in diagram.cycles if one.stability != "unstable"]
    return _notices(
        setting,
        [
            ({diagram.along: float(at[point])}, np.array([table[name][point] for name in setting.names.states.all]))
            for at, table in stretches
            for point in _some(len(at), _MOST_POINTS)
        ],
    )


def layers_over(setting: Setting, grid: OutcomeGrid) -> list[str]:
    if not has_layers(setting):
        return []
    states, count = list[tuple[Mapping[str, float], Array]](), len(setting.system.states)
    for i in _some(grid.shape[0], _MOST_LINES):
        for j in _some(grid.shape[1], _MOST_LINES):
            values = dict(zip(grid.axes, (float(grid.xs[i]), float(grid.ys[j])), strict=True))
            if setting.is_autonomous and len(grid.verdicts[grid.region[i, j]]) > 1:
                states += [(values, one.y) for one in grid.outcomes(i, j)]
            else:
                states.append((values, grid.surfaces[i * grid.shape[1] + j, :count]))
    return _notices(setting, states)
