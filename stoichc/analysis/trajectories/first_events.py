"""The events of a run's first instant, for the stretches of an orbit, which know nothing of where runs begin."""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories.failures import why_stopped
from stoichc.analysis.trajectories.onsets import no_onsets
from stoichc.analysis.trajectories.tolerances import Accuracy
from stoichc.errors import ComputationError
from stoichc.native import api
from stoichc.native.arrays import struct


def after_first_events(setting: Setting, constants: Array, t: float, y: Array, accuracy: Accuracy) -> Array:
    """The state once the events of time t have fired, and none of those before it."""
    system, after, times, onsets = setting.system, np.empty(len(y)), np.array([t]), no_onsets(setting)
    breaches = np.zeros(2 * len(system.budgets) + len(system.appetites) + 1, np.longlong)
    arrays = {"c": constants, "start": y, "times": times, "y": after, "first_breach": breaches, "onsets": onsets}
    job = struct(api.Simulation, model=setting.code.model, count=1, accuracy=accuracy.native(), **arrays, **{"from": t})
    if setting.code.core.stoichc_simulate(job):
        raise ComputationError(why_stopped(setting, job.progress))
    return after
