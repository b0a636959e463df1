"""How what a run reaches responds to each parameter."""

from collections.abc import Sequence

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import ResponseTable, SteadyState, on_switches, responses, switch_notices
from stoichc.analysis.following.numerics import Field
from stoichc.analysis.following.reached import Cycle, Reached, Rest, reach
from stoichc.analysis.following.steady_states import LargeSteadyState, steady_state
from stoichc.analysis.pointwise import directional_pinned
from stoichc.analysis.setting import Setting
from stoichc.errors import ComputationError, listing
from stoichc.progress import stage

_ROUND_OFF = 1e-12


class _Table(ResponseTable):
    def __init__(self, reached: Reached, identity: dict[str, object], values: dict[str, float], matrix: Array) -> None:
        self.setting, self._identity, self.matrix = reached.field.own_setting, identity, matrix
        self.present, self.limitation = reached.present, {}
        matrix[np.isnan(list(values.values()))] = np.nan
        self.trophic, self.relative_to_without = None, ()
        if unknown := [
            f"`{name}`" for name, column in zip(self.setting.params, matrix.T, strict=True) if np.isnan(column).all()
        ]:
            self.notices = (
                f"a change in {listing(unknown)} would break the totals, or what is reached, so it has no derivatives",
            )
        matrix[:, switching := on_switches(self.setting)] = np.nan
        self.notices += switch_notices(self.setting, switching)
        self.values, self.derivatives, self.elasticities, self.signs = responses(values, self.setting.params, matrix)


def _on_totals(rest: Rest, place: int, value: float) -> Array:
    """A change in the states that keeps up with what a parameter does to the totals; NaN if it breaks one."""
    field, nudge = rest.field, 1e-4 * (abs(value) or 1.0)
    if not field.totals.exist:
        return np.zeros(len(rest.y))
    sides = [field.at({place: value + sign * nudge}) for sign in ((1, -1) if value else (1, 0))]
    if any(len(side.totals.weights) != len(field.totals.weights) for side in sides):
        return np.full(len(rest.y), np.nan)
    above, below = (side.on_totals(rest.y, field.residents(rest.absent)) for side in sides)
    return np.where(np.abs(above - below) > 1e-11 * np.abs(rest.y), above - below, 0.0) / (nudge * (2 if value else 1))


def _at_rest(rest: Rest) -> Array:
    """By the implicit function theorem, with one sparse factorisation for all the parameters."""
    field, y, setting, linear = rest.field, rest.y, rest.field.own_setting, rest.linear
    if not rest.can_be_followed or (np.abs(rest.spectrum.values) <= rest.noise).any():
        raise ComputationError("this equilibrium is on a threshold or is not isolated, so it has no derivatives")
    solve, seen, count = linear.matrix.solver(), field.values(y), len(setting.system.values)
    matrix, scales = np.empty((len(y) + count, len(setting.params))), field.measures(y, 1e-12)
    with stage("parameters", len(setting.params)) as report:
        for place, value in enumerate(setting.params.values()):
            givens, direction, dy = field.givens.copy(), np.zeros(len(field.givens)), _on_totals(rest, place, value)
            givens[place], direction[place] = value, 1
            push = field.slopes_of(y, directional_pinned(setting, y, givens, seen.modes, dy, direction).rates)
            dy[linear.live] += linear.step(solve, push)
            speed = max(1 / abs(value) if value else 0.0, float(np.abs(dy / scales).max()))
            dy[np.abs(dy) <= _ROUND_OFF * scales * speed] = 0
            derived = directional_pinned(setting, y, givens, seen.modes, dy, direction).outputs[:count]
            derived[np.abs(derived) <= _ROUND_OFF * seen.sizes.outputs[:count] * speed] = 0
            matrix[:, place] = np.concatenate([dy, derived])
            if not setting.is_autonomous and field.at({place: value or 1e-4}).periodicity.period != 0:
                matrix[:, place] = np.nan  # it would start a season
            report(place + 1, len(setting.params))
    layout = field.layout
    matrix[: len(y)][layout.is_quota & rest.absent[layout.holder]] = np.nan
    return matrix


def _on_cycle(cycle: Cycle) -> Array:
    """Of the means, by central differences between cycles on either side."""
    field: Field = cycle.field
    params, count = field.own_setting.params, len(field.setting.names.reported)
    share, matrix = 1e-4 if field.is_tiny else 1e-2, np.full((count, len(params)), np.nan)
    blur = (1e-8 if field.is_tiny else 1e-5) * np.abs(cycle.summary.mean[:count])
    with stage("parameters", len(params)) as report:
        for place, value in enumerate(params.values()):
            nudge = share * (abs(value) or 1.0)
            sides = [field.at({place: value + sign * nudge}) for sign in (1, -1)]
            if all(len(side.totals.weights) == len(field.totals.weights) for side in sides):
                above, below = (cycle.follow(side) for side in sides)
                if above and below:
                    change = (above.summary.mean - below.summary.mean)[:count]
                    matrix[:, place] = np.where(np.abs(change) > blur, change, 0.0) / (2 * nudge)
            report(place + 1, len(params))
    return matrix


@np.errstate(all="ignore")
def responses_at(equilibrium: SteadyState) -> ResponseTable:
    """Of any equilibrium."""
    if not isinstance(equilibrium, LargeSteadyState):
        return ResponseTable(equilibrium)
    table = _Table(equilibrium.rest, equilibrium.identity(), equilibrium.values, _at_rest(equilibrium.rest))
    table.limitation = equilibrium.limitation
    return table


def _table_of(setting: Setting, whose: str) -> ResponseTable:
    found = reach(setting)
    if isinstance(found, Rest):
        table = responses_at(steady_state(found))
    elif isinstance(found, Cycle):
        means = dict(zip(setting.names.reported, found.summary.mean.tolist(), strict=False))
        identity = {"present": found.present, "limitation": {}, "stability": found.verdict, "period": found.period}
        table = _Table(found, identity, means, _on_cycle(found))
        table.notices += (f"{whose} reaches a cycle of period {found.period:.6g}, so the values are means over it",)
    else:
        does = "is chaotic" if found.kind == "chaos" else "comes neither to rest nor to a cycle"
        raise ComputationError(
            f"{whose} {does}, so it has no derivatives; `sweep --window` shows how its means respond"
        )
    invaders = listing(name for name, one in found.invasion().items() if one.rate > 2 * one.error)
    table.notices += tuple(
        filter(None, [found.remark, f"{invaders} could invade what {whose} reaches" * bool(invaders)])
    )
    return table


@np.errstate(all="ignore")
def sensitivity_from_run(setting: Setting, relative_to_without: str | Sequence[str]) -> ResponseTable:
    """Notices are left to the caller to announce."""
    names = [relative_to_without] if isinstance(relative_to_without, str) else list(relative_to_without)
    smaller, result = setting.without(names), _table_of(setting, "the run")
    if names:
        states, reported = setting.system.states, setting.names.reported
        left_out = tuple(
            dict.fromkeys(states[state].label.unplaced for state in sorted(smaller.excluded - setting.excluded))
        )
        other = _table_of(smaller, f"the run without {listing(left_out)}")
        rows = [one.state for one in setting.system.species if other.values[reported[one.state]] > 0]
        above, below = (np.array([table.values[reported[row]] for row in rows])[:, None] for table in (result, other))
        terms = result.matrix[rows] / below, above * other.matrix[rows] / below**2
        change = np.where(np.abs(terms[0] - terms[1]) <= 1e-11 * np.abs(terms[0]), 0.0, terms[0] - terms[1])
        indices = dict(zip((reported[row] for row in rows), (above / below).ravel().tolist(), strict=True))
        result.trophic, result.relative_to_without = responses(indices, setting.params, change), left_out
        result.notices += other.notices
        if not set(left_out) & set(result.present):
            result.notices += (
                f"what the run reaches has no {listing(left_out, 'or')}, so there is no effect to measure",
            )
    return result
