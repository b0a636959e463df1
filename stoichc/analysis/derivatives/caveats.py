"""Where a run's derivatives do not exist or cannot be trusted, and what to say about it."""

from collections.abc import Sequence

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.clock import moment
from stoichc.analysis.derivatives.batch import RunBatch, Watched
from stoichc.analysis.initial import Init, initial_state
from stoichc.analysis.trajectories import Trajectory, why_stopped
from stoichc.errors import listing
from stoichc.native import api

# Two runs have parted once a state differs by this share of its range, or this many times rtol.
_PARTED, _PARTED_TOLERANCES = 1e-3, 300
_LASTING = {
    api.ON_SWITCH_ITSELF: "the run lies just on a condition or a kink, which a change in {} would take it off",
    api.GRAZING: "the run only grazes a switch, which a change in {} could make it miss",
    api.COINCIDING: "two jumps or events come at one instant, and a change in {} would put either first",
}


def named(names: Sequence[str]) -> str:
    return listing([f"`{name}`" for name in names], most=6)


def reviewed(run: Trajectory, batch: RunBatch, watched: Watched, init: Init, rtol: float) -> tuple[Array, list[str]]:
    """The derivatives, with NaN for those that do not exist, and the notices."""
    assert watched.runs.derivatives is not None
    values, table = watched.runs.values[0], watched.runs.derivatives[0]
    notices = _not_finite(run, batch.by, values, table) + _on_conditions(batch, init, table)
    notices += _doubts(run, batch.by, watched.doubts, table)
    return table, notices + _parting(run, values[:, : run.y.shape[1]], rtol)


def why_not(batch: RunBatch, watched: Watched) -> str:
    setting, progress, status = batch.setting, watched.progress, int(watched.runs.status[0])
    when = f"the derivatives cannot be taken past t = {moment(setting, setting.clock_offset + progress.t, 9)}"
    if status == api.NO_DERIVATIVE:
        return f"{when}, where they are not finite; look for a root, a logarithm or a divisor that is at 0 there"
    if status == api.UNFOLLOWED_SLIDE:
        return (
            f"{when}: the run slides along a switch that acts on its own condition only through other states, or that "
            "an event or another jump reads; let the rate change gradually across it"
        )
    if status in (api.BAD_START, api.NO_MEMORY):
        return f"the derivatives cannot be taken: {batch.why(status)}"
    return f"with its derivatives, {why_stopped(setting, progress, setting.clock_offset)}"


def _not_finite(run: Trajectory, by: Sequence[str], values: Array, table: Array) -> list[str]:
    """A value that is not a number has no derivative either, which needs no word."""
    if np.isfinite(table).all() and np.isfinite(values).all():
        return []
    table[~np.isfinite(values)] = np.nan
    steep = ~np.isfinite(table) & np.isfinite(values)[..., None]
    table[steep] = np.nan
    if not steep.any():
        return []
    first, row, at = np.argwhere(steep)[0].tolist()
    what = f"`{run.setting.names.reported[row]}` by `{by[at]}`"
    return [f"at t = {moment(run.setting, run.t[first])}, the derivative of {what} is not finite; such are left out"]


def _on_conditions(batch: RunBatch, init: Init, table: Array) -> list[str]:
    setting, conditions = batch.setting, batch.library.conditions
    if not conditions:
        return []
    start = dict(zip(setting.names.states.all, initial_state(setting, init)[0].tolist(), strict=True))
    values = np.array([start[name] if name in start else setting.params[name] for name in batch.by])
    steered, shown = conditions.turned(batch.givens, batch.slots, values)
    table[:, :, [at for at in range(len(values)) if steered >> at & 1]] = np.nan
    for row, bits in enumerate(shown, len(start)):
        table[:, row, [at for at in range(len(values)) if bits >> at & 1]] = np.nan
    whole = [name for at, name in enumerate(batch.by) if steered >> at & 1]
    some = [name for at, name in enumerate(batch.by) if name not in whole and any(bits >> at & 1 for bits in shown)]
    return [
        f"a change in {named(names)} would cross a condition or a kink, so {what} are left out"
        for names, what in ((whole, "its derivatives"), (some, "the derivatives of the values that read it"))
        if names
    ]


def _doubts(run: Trajectory, by: Sequence[str], doubts: Array, table: Array) -> list[str]:
    """Leaves out what follows a doubt that lasts."""
    if np.isinf(doubts).all():
        return []
    setting, found = run.setting, dict[int, list[tuple[float, str]]]()
    for at, (name, times) in enumerate(zip(by, doubts + setting.clock_offset, strict=True)):
        kind = min(_LASTING, key=times.__getitem__)
        if times[api.AT_EDGE] < times[kind] and not np.isnan(table[:, :, at]).all():
            found.setdefault(api.AT_EDGE, []).append((times[api.AT_EDGE], name))
        if times[kind] < np.inf and not np.isnan(table[:, :, at]).all():
            found.setdefault(kind, []).append((times[kind], name))
            table[run.t >= times[kind], :, at] = np.nan
    notices = []
    for kind, cases in found.items():
        when, names = moment(setting, min(cases)[0]), named([name for _, name in cases])
        notices.append(
            f"the output at t = {when} falls just on a switch or an event that a change in {names} would move; at "
            "such times the derivatives are those of one side, and the other's may differ"
            if kind == api.AT_EDGE
            else f"at t = {when}, {_LASTING[kind].format(names)}; so from then on its derivatives are left out"
        )
    return notices


def _parting(run: Trajectory, again: Array, rtol: float) -> list[str]:
    """The derivatives come from a second run, with other steps. At a jump, one output may fall on its other side."""
    allowed = max(_PARTED, _PARTED_TOLERANCES * rtol) * np.abs(run.y).max(axis=0)
    apart = (np.abs(again - run.y) > allowed + 1e-3 * rtol).any(axis=1)
    if not apart.any() or (run.setting.system.events and not (apart[1:] & apart[:-1]).any()):
        return []
    when = moment(run.setting, run.t[apart.argmax()])
    return [
        f"by t = {when} two runs with different steps have parted, as they do in chaos, so the derivatives from then "
        "on cannot be trusted; shorten the run or tighten `rtol`"
    ]
