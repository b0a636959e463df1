"""Totals that a model's equations conserve, fixed from its initial state."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np

from stoichc.analysis.arrays import Array, Bools, marked
from stoichc.analysis.initial import Init, given_states, initial_states
from stoichc.analysis.pointwise import slope_jacobian, slopes
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure.linkage import linkage_of
from stoichc.analysis.ties import TIE, ranks
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.system import Total
from stoichc.native.code import code_for

# Rates at random states that are dependent to within this may hide a total. Exact algebra then decides.
_DEPENDENT = 1e-7


class Conserved(TypedDict):
    weights: dict[str, float]
    total: float


def reduced(setting: Setting, moving: Collection[int] = (), init: Init = None) -> Setting:
    """The setting held to its totals: those that remain whatever the values of the `moving` parameters."""
    if moving or init is not None:
        return _reduced(setting, moving, init)
    return setting if setting.extras is not None else setting.once("reduced", lambda: _reduced(setting, (), None))


def released(setting: Setting) -> Setting:
    """The setting as it was written, with no totals looked for, and with formulas for each of its places."""
    code = code_for(setting.code.spec) if setting.extras else setting.code
    return replace(setting, code=code, extras=None, moving=frozenset()).unrolled()


def _reduced(setting: Setting, moving: Collection[int], init: Init) -> Setting:
    plain = replace(released(setting), moving=frozenset(moving))
    given = given_states(plain, init)
    start = np.nan_to_num(initial_states(plain, plain.givens, given, 1).y[:, 0])
    if not _may_conserve(plain, start):
        return replace(plain, extras=())

    from stoichc.compiler.structure.invariants import conserved_weights

    system, graph = plain.system, plain.system.graph.copy()
    found = conserved_weights(
        system, graph, plain.overrides, moving, plain.excluded, np.flatnonzero(start == 0).tolist()
    )
    if not found:
        return replace(plain, extras=())
    members = sorted({state for _, weights in found for state in weights})
    own = plain.evaluate(system.states[state].initial for state in members)
    # An initial value that is the spec's own follows its formula, and so may follow a parameter.
    follows = [
        i not in given and i not in plain.starts and start[i] == value for i, value in zip(members, own, strict=True)
    ]
    starts = {i: graph.node("extra", (system.states[i].initial,), place) for place, i in enumerate(members)}
    totals = []
    for number, (pivot, weights) in enumerate(found):
        amount = graph.add(*(graph.mul(weight, starts[state]) for state, weight in weights.items()))
        is_empty = pivot is None and not start[list(weights)].any()
        pull = graph.node("extra", (graph.one,), len(members) + number)
        totals.append(
            Total(weights, graph.zero if is_empty else amount, pivot, pull, _pulled(plain, number, found, start))
        )
    extras = [np.nan if own else float(start[i]) for i, own in zip(members, follows, strict=True)]
    held = replace(
        plain,
        code=plain.code.with_totals(graph, tuple(totals)),
        starts={**plain.starts, **given},
        extras=(*extras, *[1.0] * len(totals)),
    )
    rate = _typical_rate(plain, start)
    if lack_weights(held, held.givens[None])[0]:
        # Along an analysis, other values of the parameters will have them.
        return replace(held, extras=(*extras, *[rate] * len(totals))) if moving else replace(plain, extras=())
    return replace(held, extras=(*extras, *(rate / (speed or 1) for speed in pull_rates(held, start))))


def lack_weights(setting: Setting, givens: Array) -> Bools:
    """For each row of givens: whether a weight's formula divides by 0 there, so that the totals do not apply."""
    roots = [setting.program.computed[node] for total in setting.system.totals for node in total.weights.values()]
    lacking = np.zeros(len(givens), bool)
    for weight in evaluate(setting.program.graph, roots, givens.T):
        lacking |= ~np.isfinite(weight)
    return lacking


def _pulled(
    setting: Setting, number: int, found: list[tuple[int | None, dict[int, int]]], start: Array
) -> tuple[int, ...]:
    """The pivot, and those that start in step with it, so that they stay so."""
    pivot, weights = found[number]
    if pivot is None:
        return tuple(weights)
    shared = {state for other, (_, members) in enumerate(found) if other != number for state in members}
    alike = (i for i in weights if (weights[i], start[i]) == (weights[pivot], start[pivot]) and i not in shared)
    linked = linkage_of(setting).group_of
    return tuple(i for i in alike if not setting.system.states[i].per_capita and (i in linked) == (pivot in linked))


def pull_rates(setting: Setting, y: Array) -> list[float]:
    """How fast each total is drawn back at y. That adds an exponent, below 0, to the model's own."""
    totals, per_capita = setting.system.totals, [state.per_capita for state in setting.system.states]
    strengths = weights_of(setting) ** 2 * np.where(per_capita, y, 1)
    pulls = setting.givens[len(setting.givens) - len(totals) :]
    return [
        float(pull * row[list(total.pulled)].sum()) for total, row, pull in zip(totals, strengths, pulls, strict=True)
    ]


def breakers(setting: Setting) -> list[int]:
    """The parameters at whose present value alone the totals hold as they stand, such as a leak of 0."""

    def among(places: list[int]) -> list[int]:
        from stoichc.compiler.structure.invariants import totals_hold

        if totals_hold(setting.system, setting.overrides, places, setting.excluded):
            return []
        half = len(places) // 2
        return among(places[:half]) + among(places[half:]) if half else places

    return among(list(range(len(setting.params)))) if setting.system.totals else []


def _may_conserve(setting: Setting, start: Array) -> bool:
    states = setting.system.states
    counted = np.array([not {index, state.holder} & setting.excluded for index, state in enumerate(states)])
    sizes = np.where(start != 0, start, np.abs(start).max() or 1.0) * ~marked(setting.excluded, len(states))
    numbers = np.arange(1, len(states) + 1)
    samples = range(1, len(states) + 3)
    rates = np.array(
        [slopes(setting, k * 0.7548776662, sizes * np.exp(np.sin(k * k * numbers + k) - 0.5)) for k in samples]
    )[:, counted]
    if not np.isfinite(rates).all() or not np.abs(rates).max(axis=0).all():
        return True
    values = np.linalg.svd(rates / np.abs(rates).max(axis=0), compute_uv=False)
    return bool(len(values) and values[-1] < _DEPENDENT * values[0])


def _typical_rate(setting: Setting, y: Array) -> float:
    """A pull of the model's own speed makes it neither stiff nor slow."""
    with np.errstate(all="ignore"):
        rates = np.abs(np.diag(slope_jacobian(setting, 0.0, y)))
    rates = rates[np.isfinite(rates) & (rates > 0)]
    return float(np.sort(rates)[len(rates) // 2]) if len(rates) else 1.0


def _values(setting: Setting, nodes: Iterable[int]) -> list[float]:
    roots = [setting.program.computed[node] for node in nodes]
    return [float(value) for value in evaluate(setting.program.graph, roots, setting.givens)]


def weights_of(setting: Setting) -> Array:
    """Totals by states."""
    weights = np.zeros((len(setting.system.totals), len(setting.system.states)))
    for row, total in zip(weights, setting.system.totals, strict=True):
        row[list(total.weights)] = _values(setting, total.weights.values())
    return weights


def conserved(setting: Setting) -> list[Conserved]:
    names, totals = setting.names.states.all, setting.system.totals
    amounts = _values(setting, (total.amount for total in totals))
    return [
        {"weights": {names[state]: float(row[state]) for state in total.weights}, "total": amount}
        for total, row, amount in zip(totals, weights_of(setting), amounts, strict=True)
    ]


def followed(setting: Setting, total: Total, varied: Iterable[str]) -> dict[str, float]:
    """Those of these parameters that the total or its weights change with, and their values."""
    nodes = (total.amount, *total.weights.values())
    own, found = _values(setting, nodes), {}
    for name in varied:
        places = setting.names.parameters.find(name)
        value = setting.params[setting.names.parameters.all[places[0]]]
        nudged = setting.with_overrides(dict.fromkeys(places, 1.001 * value or 0.001))
        if not np.allclose(_values(nudged, nodes), own, rtol=TIE, atol=0):
            found[name] = value
    return found


def moves_within(rows: Array, y: Array, pivots: Sequence[int | None]) -> tuple[list[int], Array]:
    """The states that are free to move while `rows` times the states stay as they are, and how all of them move when
    one of those does. Each row fixes its pivot; or where that is None, the state with the largest part in it."""
    rows, fixed = rows.copy(), {}
    for number, (row, given) in enumerate(zip(rows, pivots, strict=True)):
        if row.any():
            pivot = int(ranks(-np.abs(row * y if (row * y).any() else row)).argmin()) if given is None else given
            row /= row[pivot]
            others = np.arange(len(rows)) != number
            rows[others] -= np.outer(rows[others, pivot], row)
            fixed[pivot] = number
    free = [place for place in range(len(y)) if place not in fixed]
    moves = np.eye(len(y))[:, free]
    moves[list(fixed)] = -rows[list(fixed.values())][:, free]
    return free, moves


def totals_among(setting: Setting, y: Array, live: list[int]) -> tuple[Array, list[int | None]]:
    """The totals' weights on the `live` states, and their pivots' places there. An empty total holds nothing back."""
    weights, totals = weights_of(setting)[:, live], setting.system.totals
    weights[[total.pivot is None and not (row * y[live]).any() for total, row in zip(totals, weights, strict=True)]] = 0
    return weights, [None if total.pivot is None else live.index(total.pivot) for total in totals]
