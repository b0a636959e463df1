"""Exact derivatives of an equilibrium by the parameters, from the implicit function theorem."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria.roots.search_space import Root
from stoichc.analysis.equilibria.steady_state import SteadyState
from stoichc.analysis.pointwise import directional, inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import breakers
from stoichc.compiler.evaluate import evaluate
from stoichc.errors import ComputationError, listing
from stoichc.native.api import ABSENT, LATER

_ROUND_OFF = 1e-12

Cell = TypeVar("Cell")
Table = dict[str, dict[str, Cell]]
"""By value, then by parameter."""


class Responses(NamedTuple):
    """An elasticity is the percent change in a value for one percent in a parameter. A sign is +, - or 0."""

    values: dict[str, float]
    derivatives: Table[float]
    elasticities: Table[float]
    signs: Table[str | None]


def responses(values: Mapping[str, float], params: Mapping[str, float], derivatives: Array) -> Responses:
    with np.errstate(all="ignore"):
        elasticities = derivatives * list(params.values()) / np.array(list(values.values()))[:, None] + 0.0
    elasticities[derivatives == 0] = 0
    elasticities[~np.isfinite(elasticities)] = np.nan
    signs = np.where(np.isnan(derivatives), None, np.where(derivatives > 0, "+", np.where(derivatives < 0, "-", "0")))  # type: ignore[call-overload]

    def named(matrix: NDArray[Any]) -> Table[Any]:
        return {name: dict(zip(params, row, strict=True)) for name, row in zip(values, matrix.tolist(), strict=True)}

    return Responses(dict(values), named(derivatives), named(elasticities), named(signs))


def on_switches(setting: Setting) -> list[int]:
    """The parameters that sit exactly on a comparison, as a missing link does on `where diet[i,j] > 0`, or on a step
    of a `floor`."""
    program, graph = setting.program, setting.program.graph
    # A `floor` is on a step where it equals its argument.
    pairs = {
        node: (node, *graph.args[node]) if graph.ops[node] == "round_down" else graph.args[node]
        for node in graph.below([*program.rates, *program.outputs])
        if graph.ops[node] in ("less", "at_most", "beats", "round_down") and not graph.varies[node]
    }
    sides = evaluate(graph, [side for pair in pairs.values() for side in pair], setting.givens)
    tied = [node for node, left, right in zip(pairs, sides[::2], sides[1::2], strict=True) if np.any(left == right)]
    slots = {graph.data[node] for node in graph.below(tied) if graph.ops[node] == "given"}
    return sorted(slots.intersection(range(len(setting.params))))


def switch_notices(setting: Setting, places: list[int]) -> tuple[str, ...]:
    names = [f"`{setting.names.parameters.all[place]}`" for place in places]
    named = listing(names, most=5)
    return (f"a change in {named} would cross a condition or a kink, so its derivatives are left out",) * bool(names)


def _derivatives(setting: Setting, root: Root) -> Array:
    """States and derived values by parameters. What is 0 but for round-off is exactly 0."""
    system, seen = setting.system, inspect(setting, root.y, root.regime.pins)
    roles = root.regime.roles
    unknown = [
        i for i, s in enumerate(system.states) if roles[i] not in (ABSENT, LATER) and s.holder not in setting.excluded
    ]
    sizes = np.where(root.y[unknown] != 0, np.abs(root.y[unknown]), 1.0)
    matrix = seen.jacobian[np.ix_(unknown, unknown)]
    rows = np.maximum(np.abs(matrix * sizes).max(axis=1, keepdims=True, initial=0), 1e-300)
    try:
        inverse = sizes[:, None] * np.linalg.inv(matrix * sizes / rows) / rows.T
    except np.linalg.LinAlgError:
        inverse = np.full(matrix.shape, np.inf)
    blur = np.abs(inverse) @ seen.sizes.rates[unknown]
    if not (blur[root.y[unknown] != 0] < 1e7 * sizes[root.y[unknown] != 0]).all() or not np.isfinite(inverse).all():
        raise ComputationError("this equilibrium is on a threshold or is not isolated, so it has no derivatives")
    count, columns = len(system.values), []
    for place, value in enumerate(setting.params.values()):
        givens, direction, dy = setting.givens.copy(), np.zeros(len(setting.givens)), np.zeros(len(root.y))
        givens[place], direction[place] = value, 1
        direct = directional(setting, root.y, givens, seen.modes, dy, direction)
        change = -inverse @ direct.rates[unknown]
        # A change counts if doubling the parameter would move the value by more than its own round-off.
        per_unit = 1 / abs(value) if value else 0.0
        noise = _ROUND_OFF * (blur * per_unit + np.abs(inverse) @ (np.abs(matrix) @ np.abs(change)))
        dy[unknown] = np.where(np.abs(change) <= noise, 0.0, change)
        derived = directional(setting, root.y, givens, seen.modes, dy, direction).outputs[:count]
        speed = max(per_unit, np.abs(dy[unknown] / sizes).max(initial=0))
        columns.append(
            [*dy, *np.where(np.abs(derived) <= _ROUND_OFF * seen.sizes.outputs[:count] * speed, 0.0, derived)]
        )
    table = np.array(columns).reshape(len(setting.params), len(root.y) + count).T
    if (is_rare := roles == LATER).any():  # an absent linked species' quotas are no roots of their own rates
        dy = is_rare * root.y * np.linspace(1, 2, len(roles))
        moved = directional(setting, root.y, setting.givens, seen.modes, dy, 0 * setting.givens).outputs[:count]
        table[np.append(is_rare, moved != 0)] = np.nan
    return table


class ResponseTable(Answer):
    """`derivatives`, `elasticities` and `signs` are by value, then by parameter: `signs["Q"]["L"]`.

    `trophic` has the same tables for the trophic indices, where they were asked for.
    """

    def __init__(self, equilibrium: SteadyState) -> None:
        setting, values, kinks = equilibrium.setting, equilibrium.values, equilibrium.kinks
        self.setting, self._identity = setting, equilibrium.identity()
        self.present, self.limitation = equilibrium.present, equilibrium.limitation
        with np.errstate(all="ignore"):
            self.matrix = _derivatives(setting, equilibrium.root._replace(y=equilibrium.y))
        self.matrix[np.isnan(list(values.values()))] = np.nan
        leaks, switching = breakers(setting), on_switches(setting)
        self.matrix[:, [*leaks, *switching]] = np.nan
        self.values, self.derivatives, self.elasticities, self.signs = responses(values, setting.params, self.matrix)
        self.trophic: Responses | None = None
        self.relative_to_without: tuple[str, ...] = ()
        if leaks:
            names = listing(f"`{setting.names.parameters.all[place]}`" for place in leaks)
            self.notices = (
                f"a change in {names} would break the totals as they stand, so its derivatives are left out",
            )
        self.notices += switch_notices(setting, switching)
        if kinks:
            self.notices += (f"the equilibrium is on a kink of {listing(kinks)}; these derivatives hold on one side",)

    def own(self) -> Responses:
        return Responses(self.values, self.derivatives, self.elasticities, self.signs)

    def columns(self) -> list[Column[Cells]]:
        rows = [
            (f"{name}{suffix}", parameter, part.values[name], *(table[name][parameter] for table in part[1:]))
            for part, suffix in ((self.own(), ""), (self.trophic, " index"))
            if part
            for name in part.values
            for parameter in self.setting.params
        ]
        headers = ("name", "parameter", "value", "derivative", "elasticity", "sign")
        return [Column(header, "", [row[place] for row in rows]) for place, header in enumerate(headers)]

    def fields(self) -> Json:
        trophic = self.trophic._asdict() if self.trophic else None
        return {
            **self._identity,
            **self.own()._asdict(),
            "relative_to_without": self.relative_to_without,
            "trophic": trophic,
        }
