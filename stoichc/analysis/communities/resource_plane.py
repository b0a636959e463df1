"""The resource plane: its two axes, who consumes them, and the states that a point of it stands for."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.pointwise import inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of, species_names, trophic_levels
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.system import Label, Species
from stoichc.errors import InputError, listing, unknown

# Of a Newton step that leaves the plane; a billionth of it is no step.
_HALVINGS = 30


class Axis(NamedTuple):
    """A state, a derived value, or (with neither) how much of `nutrient` the foods hold."""

    label: Label
    nutrient: str | None = None
    state: int | None = None
    value: int | None = None


class Plane:
    def __init__(self, setting: Setting, names: Sequence[str] | None) -> None:
        self.setting, system = setting, setting.system
        levels = trophic_levels(system)
        counted = [s for s in system.species if s.state not in setting.excluded]
        grazers = [s for s in counted if levels[s.state] == 1 and system.states[s.state].per_capita]
        linked = [s.state for s in counted if levels[s.state] == 1 and s.state in linkage_of(setting).group_of]
        names_of_linked = listing(f"`{name}`" for name in species_names(setting, linked))
        self.linked = f"{names_of_linked} {'has' if len(linked) == 1 else 'have'}" if linked else ""
        if linked and not grazers:
            raise InputError(
                f"isoclines need grazers with a per-capita rate of their own, and {self.linked} a supply; "
                "`thresholds`, `map` and `assembly` take linked species as one population"
            )
        self.foods = [s for s in counted if any(s.state in grazer.foods for grazer in grazers)]
        self.axes = self._named_axes(names) if names is not None else self._own_axes()
        on_axes = {axis.state for axis in self.axes}
        self.consumers = grazers or [s for s in counted if system.states[s.state].per_capita and s.state not in on_axes]
        if not self.consumers:
            raise InputError("isoclines need a species that lives on the plane's resources, and this model has none")

    @property
    def bundled(self) -> bool:
        """Whether the axes are nutrients that come in the foods, in fixed ratios."""
        varies = self.setting.system.graph.varies
        quotas = [food.quotas.get(axis.nutrient or "") for food in self.foods for axis in self.axes]
        return bool(quotas) and all(quota is not None and not varies[quota] for quota in quotas)

    def _own_axes(self) -> list[Axis]:
        system, foods = self.setting.system, self.foods
        nutrients = [name for name in (foods[0].quotas if foods else ()) if all(name in food.quotas for food in foods)]
        biomasses = [Axis(system.states[food.state].label, state=food.state) for food in foods]
        flexible = [name for name in nutrients if system.graph.varies[foods[0].quotas[name]]]
        if len(foods) == 1 and flexible:
            return [biomasses[0], self._held(flexible[0])]
        if len(nutrients) == 2:
            return [self._held(name) for name in nutrients]
        if len(foods) == 2:
            return biomasses
        if not foods and len(system.pools) == 2:
            return self._named_axes(list(system.pools))
        raise InputError(
            "the quotas and `eats` lines do not give two resources; name two states or derived values with `--axes X,Y`"
        )

    def _held(self, nutrient: str) -> Axis:
        """Under the spec's own name, if it has a `let` for this."""
        setting, system = self.setting, self.setting.system
        held = Axis(Label(f"{nutrient} in food", "", "", ""), nutrient)
        probes = [np.random.default_rng(seed).uniform(1, 2, len(system.states)) for seed in (1, 2)]
        for place, value in enumerate(system.values):
            if all(
                np.isclose(inspect(setting, y).values.outputs[place], self._along(held, y), 1e-12, 0) for y in probes
            ):
                return Axis(value.label, nutrient, value=place)
        return held

    def _named_axes(self, names: Sequence[str]) -> list[Axis]:
        known = self.setting.names
        given = [names] if isinstance(names, str) else list(names)
        axes = []
        for name in given:
            if not (known.states.find(name) or known.values.find(name)):
                raise unknown("state or derived value", name, known.reported)
            axes += [Axis(known.states.labels[place], state=place) for place in known.states.find(name)]
            axes += [Axis(known.values.labels[place], value=place) for place in known.values.find(name)]
        if len(axes) != 2 or axes[0] == axes[1]:
            raise InputError(
                f"a plane needs two different axes, not {listing(axis.label.name for axis in axes) or 'none'}"
            )
        nutrients = {name for food in self.foods for name in food.quotas if all(name in f.quotas for f in self.foods)}
        held = {axis.label: axis for axis in map(self._held, sorted(nutrients))}
        return [held.get(axis.label, axis) for axis in axes]

    def number(self, node: int, y: Array) -> float:
        """A quota or a rate, as written, at a state."""
        program = self.setting.program
        return float(
            evaluate(
                program.graph, [program.computed[node]], self.setting.givens, y, 0.0, self.setting.system.forcings
            )[0]
        )

    def content(self, species: Species, axis: Axis, y: Array) -> float:
        """How much of an axis there is in one unit of a species' biomass."""
        if axis.nutrient is None:
            return float(axis.state == species.state)
        return self.number(species.quotas[axis.nutrient], y) if axis.nutrient in species.quotas else np.nan

    def _along(self, axis: Axis, y: Array) -> float:
        if axis.state is not None:
            return float(y[axis.state])
        if axis.value is not None:
            return float(inspect(self.setting, y).values.outputs[axis.value])
        return sum(self.content(food, axis, y) * y[food.state] for food in self.foods)

    def point(self, y: Array) -> Array:
        return np.array([self._along(axis, y) for axis in self.axes])

    def keeps_budgets(self, y: Array) -> bool:
        """Whether each axis that is a closed pool is above 0."""
        closed = [axis for axis in self.axes if axis.state is None and axis.label.name in self.setting.system.pools]
        return all(self._along(axis, y) > 0 for axis in closed)

    def controls(self, consumer: Species, y: Array) -> list[int] | None:
        """Two states that move the point freely from y: foods first, then quotas, and the consumer last."""
        states, foods = self.setting.system.states, {food.state for food in self.foods}
        order = sorted(
            (i for i, s in enumerate(states) if s.kind != "species" or i in foods or i == consumer.state),
            key=lambda i: (i not in foods, states[i].holder not in foods, i == consumer.state),
        )
        here = self.point(y)
        moves = {i: self.point(y + 1e-3 * (abs(y[i]) or 1) * np.eye(len(y))[i]) / here - 1 for i in order}
        moves = {i: move / np.abs(move).max() for i, move in moves.items() if np.abs(move).max() > 1e-12}
        return next(
            ([i, j] for i, j in itertools.combinations(moves, 2) if abs(np.linalg.det([moves[i], moves[j]])) > 1e-7),
            None,
        )


def solve(
    residuals: Callable[[Array], Sequence[float]],
    y: Array,
    free: list[int],
    allowed: Callable[[Array], bool] | None = None,
) -> Array | None:
    """Newton's method by differences on a few states, for residuals of order 1. None if there is no one root."""
    y, sizes = y.copy(), np.where(y[free] != 0, np.abs(y[free]), 1.0)
    for _ in range(60):
        here = np.array(residuals(y))
        steps = 1e-7 * (np.abs(y[free]) + 1e-6 * sizes)
        columns = [
            np.array(residuals(y + step * np.eye(len(y))[i])) - here for i, step in zip(free, steps, strict=True)
        ]
        matrix = np.column_stack(columns)
        rows = np.abs(matrix).max(axis=1, keepdims=True)
        if not (np.isfinite(matrix).all() and rows.all() and np.abs(matrix).max(axis=0).all()):
            return None
        if np.linalg.cond(matrix / rows / np.abs(matrix / rows).max(axis=0)) > 1e6:
            return None
        change = -np.linalg.solve(matrix, here) * steps
        old = y[free]
        for _ in range(_HALVINGS):
            # A positive state falls by at most a factor of 10, which keeps it on the near side of any pole.
            y[free] = np.where(old > 1e-9 * sizes, np.maximum(old + change, old / 10), old + change)
            if allowed is None or allowed(y):
                break
            change /= 2
        else:
            return None
        if (np.abs(change) <= 1e-12 * np.abs(y[free]) + 1e-15 * sizes).all():
            return y
    return None
