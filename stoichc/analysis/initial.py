"""Initial states that fit their nutrient budgets, for one run or for many at once."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.bounds import by_place, negative_constants
from stoichc.analysis.inputs import finite_array, mapping
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import Numbers, evaluate
from stoichc.compiler.system import System
from stoichc.errors import InputError, listing

Init = Mapping[str, ArrayLike] | ArrayLike | None
"""Some states by name, or all of them in order."""


class Start(NamedTuple):
    """`y` is states by runs. `faults` maps each reason for refusal to the runs that it holds for."""

    y: Array
    notices: list[str]
    faults: dict[str, Bools]


def given_states(setting: Setting, init: Init) -> dict[int, float]:
    """What the user gave: some states by name, or all of them in order."""
    states = setting.names.states
    if init is None:
        return {}
    if isinstance(init, np.ndarray) or not hasattr(init, "keys"):
        values = finite_array(init, "`init`")
        if values.shape != (len(states.all),):
            raise InputError(f"`init` needs a value for each of {listing(states.all)}, or a mapping by name")
        return dict(enumerate(values.tolist()))
    named = mapping(cast(Mapping[str, ArrayLike], init), "`init`")
    for name in named:
        if not states.find(name) and setting.names.values.find(name):
            raise InputError(f"`{name}` is derived from the states, so it has no initial value of its own")
    return dict(states.assignments(named))


def starting_from(setting: Setting, init: Init) -> Setting:
    """For an analysis that takes no `init`, and whose conserved totals must follow it."""
    return replace(setting, starts={**setting.starts, **given_states(setting, init)})


def initial_state(setting: Setting, init: Init = None) -> tuple[Array, list[str]]:
    """One run's initial state and the notices about it. Raises InputError where it is impossible."""

    def work_out() -> tuple[Array, list[str]]:
        setting.check_formulas()
        start = initial_states(setting, setting.givens, given_states(setting, init), 1)
        if start.faults:
            raise InputError(next(iter(start.faults)))
        return start.y[:, 0].copy(), start.notices + _negative_losses(setting)

    return setting.once("initial", work_out) if init is None else work_out()


def _one_place(setting: Setting) -> System:
    return setting.system.template or setting.system


def _negative_losses(setting: Setting) -> list[str]:
    system, program = _one_place(setting), setting.program
    steady = [species for species in system.species if not system.graph.varies[species.loss]]
    losses = evaluate(program.graph, [program.computed[species.loss] for species in steady], setting.givens)
    return [
        f"the losses of `{system.states[species.state].label.name}` are negative, so they make it grow"
        for species, loss in zip(steady, losses, strict=True)
        if (loss < 0).any()
    ]


def initial_states(setting: Setting, givens: Array, given: Mapping[int, Numbers], runs: int) -> Start:
    start = Start(np.empty((len(setting.system.states), runs)), [], {})
    values = setting.evaluate((state.initial for state in _one_place(setting).states), givens)
    for rows, value in zip(by_place(setting, start.y), values, strict=True):
        rows[:] = value
    for index, own in {**setting.starts, **dict.fromkeys(setting.excluded, 0.0)}.items():
        start.y[index] = own
    with np.errstate(all="ignore"):
        for index in (index for index in given if setting.system.states[index].kind == "total"):
            start.y[index] = given[index]
        _scale_to_fit(setting, givens, start, given)
        for index, value_given in given.items():
            start.y[index] = value_given
        _check(setting, givens, start)
    return start


def _budgets(setting: Setting, givens: Array, y: Array) -> list[tuple[Array, Array, Bools]]:
    """For each budget and run: the total, what is held of it, and whether that is too much."""
    found: list[tuple[Array, Array, Bools]] = []
    shape = (setting.system.graph.places, y.shape[1])
    for budget in _one_place(setting).budgets:
        roots = [setting.program.computed[node] for node in (budget.total, budget.left)]
        point = givens, by_place(setting, y), setting.start
        values = evaluate(setting.program.graph, roots, *point, setting.system.forcings)
        total, left = (np.broadcast_to(value, shape) for value in values)
        starved = False if budget.rest is None else (left <= 0) & ((total > 0) | (y[budget.rest] > 0))
        found += zip(total, total - left, (left < -1e-12 * abs(total)) | starved, strict=True)
    return found


def _scale_to_fit(setting: Setting, givens: Array, start: Start, given: Mapping[int, Numbers]) -> None:
    factors = np.ones_like(start.y)
    for budget, (total, held, over) in zip(setting.system.budgets, _budgets(setting, givens, start.y), strict=True):
        own = [state for state in budget.holders if state not in given]
        if own and over.any() and np.any(over & (total >= 0)):
            share = np.where(over, np.where(total > 0, 0.5 * total / held, 0.0), 1.0)
            factors[own] = np.minimum(factors[own], share)
            where = "in some runs, " if len(share) > 1 else "in some places, " * bool(setting.system.space)
            fate = "so nothing lives" if not share.any() else "so they are scaled down to hold half of it"
            notice = f"{where}the spec's initial biomasses do not fit the total {budget.nutrient}, {fate}"
            start.notices.extend({notice}.difference(start.notices))
    start.y[:] *= factors


def _check(setting: Setting, givens: Array, start: Start) -> None:
    def refuse(runs: Bools | np.bool_, reason: str, *values: Array) -> None:
        if np.any(runs):
            runs = np.broadcast_to(runs, start.y.shape[1])
            shown = (f"{np.broadcast_to(value, runs.shape)[runs.argmax()]:.6g}" for value in values)
            start.faults[reason % tuple(shown)] = runs

    def quoted(name: str) -> str:
        return "`" + name.replace("%", "%%") + "`"

    system, program = setting.system, setting.program
    start.faults.update(
        {fault: np.broadcast_to(runs, start.y.shape[1]) for fault, runs in negative_constants(setting, givens).items()}
    )
    doubtful = ~(np.isfinite(start.y) & (start.y >= 0)).all(axis=1)
    for index in sorted(setting.excluded.union(np.flatnonzero(doubtful).tolist())):
        state, y = system.states[index], start.y[index]
        name = quoted(state.label.name)
        refuse(~np.isfinite(y), f"the initial value of {name} is %s", y)
        refuse((y < 0) & (state.kind not in ("state", "total")), f"{name} cannot start below 0, at %s", y)
        refuse((y != 0) & (index in setting.excluded), f"{name} has been left out, so it cannot start at %s", y)
    fixed = [
        (species.state, nutrient, program.computed[node])
        for species in _one_place(setting).species
        for nutrient, node in species.quotas.items()
        if not system.graph.varies[node]
    ]
    for (holder, nutrient, _), quota in zip(fixed, evaluate(program.graph, [f[2] for f in fixed], givens), strict=True):
        name = quoted(_one_place(setting).states[holder].label.name)
        refuse(np.less(quota, 0), f"the quota of {quoted(nutrient)} in {name} cannot be negative, %s", quota)
    for budget, (total, held, over) in zip(system.budgets, _budgets(setting, givens, start.y), strict=True):
        if not over.any() and (total >= 0).all():
            continue
        name = quoted(budget.nutrient)
        refuse(~(total >= 0), f"the total of {name} must be 0 or more, not %s", total)
        rest = "" if budget.rest is None else f", which leaves {quoted(system.states[budget.rest].label.name)} nothing"
        refuse(over, f"the initial state holds %s of {name}, but the total is %s{rest}", held, total)
