"""SciPy's solvers know nothing of poles, pulses, sliding or extinction, so each of their runs is held against ours."""

from typing import NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis.arrays import Array
from stoichc.analysis.clock import moment
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories.onsets import no_onsets, onset_notices
from stoichc.analysis.trajectories.scipy_methods import Task, integrate
from stoichc.analysis.trajectories.tolerances import Stats
from stoichc.errors import ComputationError
from stoichc.native import api
from stoichc.native.arrays import struct

# Gaps between the two runs, as shares of a state's greatest size. Past `_DIFFERENT` there is a notice, and past
# `_ABSURD` an error. A gap of `_SUSPECT_TOLERANCES` may be a pulse that was stepped over.
_SUSPECT_TOLERANCES, _DIFFERENT, _ABSURD = 1e3, 0.05, 100
_STEPS_AT_ONCE = 10_000


class Guide(NamedTuple):
    """Our own run at the same times."""

    y: Array
    steps: int
    onsets: Array


def _step_ends(task: Task) -> Array:
    """The times at which our own steps end."""
    setting, y = task.setting, task.start.copy()
    path, shortfall, onsets = np.empty(_STEPS_AT_ONCE + 1), np.zeros(len(y)), no_onsets(setting)
    offset, ends = setting.clock_offset, [np.array([setting.start])]
    arrays = {"y": y, "shortfall": shortfall, "path": path, "onsets": onsets, "c": setting.constants}
    span = {"t": setting.clock_start, "until": task.times[-1] - offset, "steps": _STEPS_AT_ONCE}
    job = struct(api.Orbit, model=setting.code.model, accuracy=task.accuracy.native(), **arrays, **span)
    for _ in range(limits.STEPS // _STEPS_AT_ONCE):
        status = setting.code.core.stoichc_orbit(job)
        ends.append(np.minimum(offset + path[1 : job.progress.steps + 1], task.times[-1]))
        if status != api.RUNNING:
            break
    return np.unique(np.concatenate([*ends, task.times[-1:]]))


def _gaps(task: Task, y: Array, guide: Guide) -> Array:
    sizes = np.abs(guide.y).max(axis=0) + task.accuracy.atol / task.accuracy.rtol
    gaps: Array = np.abs(y - guide.y) / sizes
    return gaps


def checked_run(task: Task, guide: Guide | None) -> tuple[Array, Stats, list[str]]:
    """The states, the counts, and notices. Without a guide, our own run was too long."""
    setting: Setting = task.setting
    if guide is None:
        return *integrate(task), []
    if met := onset_notices(setting, guide.onsets):
        raise ComputationError(
            f"SciPy's {task.method} cannot follow this run; use auto, explicit or rosenbrock: {met[0]}"
        )
    task = task._replace(guide_steps=guide.steps)
    y, stats = integrate(task)
    is_timed = setting.program.timed or setting.code.model.has_pulses
    if _gaps(task, y, guide).max() > min(_DIFFERENT, _SUSPECT_TOLERANCES * task.accuracy.rtol if is_timed else 1):
        y, stats = integrate(task, _step_ends(task))
    gaps = _gaps(task, y, guide)
    if gaps.max() <= _DIFFERENT:
        return y, stats, []
    row = int((gaps > _DIFFERENT).any(axis=1).argmax())
    name = setting.names.states.all[gaps[row].argmax()]
    said = (
        f"from t = {moment(setting, task.times[row])}, SciPy's {task.method} and the method auto disagree on `{name}`"
    )
    if gaps.max() > _ABSURD:
        raise ComputationError(f"{said}, by orders of magnitude; SciPy may have stepped over a pole, so use auto")
    return y, stats, [f"{said}; unless the run is chaotic, tighten `rtol` or use auto"]
