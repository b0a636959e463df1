"""One chunk of a sweep, from its parameter values to its final states. It can be sent to another machine."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.bounds import negative_constants, negative_in_runs
from stoichc.analysis.initial import initial_states
from stoichc.analysis.pointwise import SWAMPED_ADVICE, divides_by_zero, swamped_formulas, swamped_phrase
from stoichc.analysis.setting import Setting
from stoichc.analysis.sweeps.checkpoint import Arrays
from stoichc.analysis.threads import run_shared
from stoichc.analysis.trajectories import (
    METHODS,
    Accuracy,
    blurred_pool,
    coarseness_arrays,
    coarseness_at,
    has_layers,
    no_onsets,
    onset_notices,
)
from stoichc.compiler.evaluate import Numbers
from stoichc.native import api
from stoichc.native.arrays import pointer, struct

# Of a chunk's runs, about this many are looked at for a divisor of 0, and this many of those that have one, closely.
_MOST_SCREENED, _MOST_SUSPECTS = 1000, 8
# Screening holds each node's value in each run, so a large model has fewer runs screened.
_MOST_NODE_VALUES = 1_000_000


class Plan(NamedTuple):
    """Runs go from `start` to `until`. `window` is how long before the end to keep means and extremes for, or 0."""

    setting: Setting
    until: float
    window: float
    accuracy: Accuracy
    threads: int
    start: float = 0.0


def run_chunk(
    plan: Plan, givens: Array, starts: Mapping[int, Numbers], report: Callable[[int], None] | None = None
) -> Arrays:
    """`givens` is runs by givens, and `starts` has the initial values that the user gave, by state.

    Gives `y`, `status`, `reached` and `notices`; and with a window, `summary`: runs by (mean, least, greatest) by
    (states, derived values). A column that is too coarse adds its `coarseness_arrays`.
    """
    setting, runs, core = plan.setting, len(givens), plan.setting.code.core
    start = initial_states(setting, givens.T, starts, runs)
    y, status, reached = np.ascontiguousarray(start.y.T), np.full(runs, api.RUNNING, np.intc), np.empty(runs)
    # A window's means take in the derived values, which may read the time though the rates do not.
    offset = plan.start if setting.is_autonomous and not (plan.window and setting.program.timed_outputs) else 0.0
    first, last = plan.start - offset, plan.until - offset
    reached[:] = first
    for refused in start.faults.values():
        status[refused] = api.BAD_START
    ends: Arrays = {"y": y, "status": status, "reached": reached}
    shortfall, onsets = np.zeros(y.shape), no_onsets(setting)
    pace, passed_on = np.zeros(runs), np.zeros(runs, np.intc)
    job = struct(
        api.Sweep,
        model=setting.code.model,
        accuracy=plan.accuracy.native(),
        count=runs,
        given=givens,
        shortfall=shortfall,
        onsets=onsets,
        pace=pace,
        passed_on=passed_on,
        **ends,
    )

    def work(function: Callable[[api.Sweep], None]) -> None:
        if (status == api.RUNNING).any():
            run_shared(
                function, job, min(plan.threads, runs), lambda: report(job.finished // parts) if report else None
            )

    job.start, job.until, parts = first, max(first, last - plan.window), 1 + bool(plan.window)
    if job.until > first and (lanes := _kernel(plan, window=False)):
        work(lanes.stoichc_lanes)
    work(core.stoichc_sweep)
    if plan.window:
        columns = y.shape[1] + len(setting.system.values)
        summary = np.full((runs, 3, columns + y.shape[1]), np.nan)
        ends["summary"] = summary[:, :, :columns]
        status[status == api.DONE] = api.RUNNING
        job.start, job.until, job.resumed, job.summary = job.until, last, 1, pointer(summary)
        if lanes := _kernel(plan, window=True):
            work(lanes.stoichc_lanes)
        work(core.stoichc_sweep)
    reached[:] = np.where(status == api.DONE, plan.until, offset + reached)
    y *= np.exp(-shortfall)
    y[status != 0] = np.nan
    notices = [*start.notices, *onset_notices(setting, onsets, in_a_sweep=True), *_end_notices(plan, ends, givens)]
    return {**ends, **_layers(setting, ends, givens), "notices": np.array(notices, str)}


def _kernel(plan: Plan, window: bool) -> api.Lanes | None:
    return plan.setting.code.sweep_kernel(window, stiff=plan.accuracy.method == METHODS.index("rosenbrock"))


def _of_run(setting: Setting, givens: Array) -> Setting:
    own = givens[: len(setting.system.parameters)].tolist()
    return setting.with_overrides({place: value for place, value in enumerate(own) if value == value})


def _swamped_notices(setting: Setting, ends: Arrays, givens: Array) -> list[str]:
    screened = min(_MOST_SCREENED, 1 + _MOST_NODE_VALUES // len(setting.program.graph.ops))
    runs = np.flatnonzero(ends["status"] == api.DONE)[:: 1 + len(givens) // screened]
    y, t = ends["y"], ends["reached"]
    for run in runs[divides_by_zero(setting, y[runs], givens[runs], t[runs])][:_MOST_SUSPECTS]:
        if formulas := swamped_formulas(_of_run(setting, givens[run]), y[run], range(y.shape[1]), t=t[run]):
            return [f"some runs end where {swamped_phrase(formulas)}, so they are slow and rough; {SWAMPED_ADVICE}"]
    return []


def _layers(setting: Setting, ends: Arrays, givens: Array) -> Arrays:
    """Where each run ends."""
    runs = range(len(givens)) if has_layers(setting) else ()
    return coarseness_arrays(
        [coarseness_at(_of_run(setting, givens[i]), ends["reached"][i], ends["y"][i]) for i in runs]
    )


def _end_notices(plan: Plan, ends: Arrays, givens: Array) -> list[str]:
    """A sweep keeps no trajectories, so budgets and appetites are checked where each run ends."""
    system, code, y, labels = plan.setting.system, plan.setting.code, ends["y"], plan.setting.names.states.labels
    breached = np.zeros((len(y), 2 * len(system.budgets) + len(system.appetites)), np.intc)
    code.core.stoichc_audit_ends(
        code.model, plan.accuracy.rtol, len(y), *map(pointer, (givens, ends["reached"], y, breached))
    )
    pools = [index for index, state in enumerate(system.states) if state.kind == "pool"]
    overdrawn = [budget.nutrient for place, budget in enumerate(system.budgets) if breached[:, place].any()]
    overdrawn += [f"`{labels[i].unplaced}`" for i in pools if (y[:, i] < -1e4 * plan.accuracy.atol[i]).any()]
    first = len(system.budgets) + len(system.appetites)
    blurred = [budget.nutrient for place, budget in enumerate(system.budgets, first) if breached[:, place].any()]
    notices = [f"in some runs, {name} is taken up even when none is left" for name in overdrawn]
    notices += [f"in some runs, {blurred_pool(name)}" for name in blurred]
    for fault in negative_in_runs(plan.setting, ends["reached"], y, givens.T):
        notices.append(f"{fault}, and that fails at the end of some runs")
    notices += [f"{fault}, so some runs were not started" for fault in negative_constants(plan.setting, givens.T)]
    notices += _swamped_notices(plan.setting, ends, givens)
    return notices + [
        f"in some runs, `{labels[appetite.state].unplaced}` builds in more {appetite.nutrient} than it eats"
        for place, appetite in enumerate(system.appetites, len(system.budgets))
        if (breached[:, place] * y[:, appetite.state] > 0).any()
    ]
