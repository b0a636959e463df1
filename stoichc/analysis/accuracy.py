"""The tolerances and the method of a run, and what to say when a run fails."""

from typing import Any, NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.inputs import Array
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError, listing, unknown

METHODS = ("auto", "explicit", "rosenbrock")
SCIPY_METHODS = ("LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23")

# In the order of the statuses in api.h.
REASONS = (
    "done",
    "blew up",
    "not a number",
    "step too small",
    "too many steps",
    "chattering",
    "negative biomass",
    "impossible initial state",
    "out of memory",
    "endless events",
    "impossible event",
)


class Accuracy(NamedTuple):
    """The struct of the same name in api.h."""

    rtol: float
    max_step: float
    atol: Array
    max_steps: int
    method: int


def accuracy(setting: Setting, start: Array, rtol: Any, atol: Any, max_step: Any, method: str) -> Accuracy:
    relative = inputs.positive(rtol, "`rtol`")
    if not 1e-14 <= relative <= 0.1:
        raise InputError(f"`rtol` must be from 1e-14 to 0.1, not {relative:g}")
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", str(method), METHODS + SCIPY_METHODS)
    if atol is None:
        # From the states' own sizes, so that the answer does not depend on their units.
        sizes = np.abs(start)
        absolute = 0.01 * relative * np.minimum(np.where(sizes > 0, sizes, sizes.max() or 1.0), 1.0)
    elif type(atol) is float and 0 < atol < np.inf:
        absolute = np.full(len(start), atol)
    else:
        absolute = inputs.finite_array(atol, "`atol`")
        if absolute.shape not in ((), start.shape) or (absolute < 0).any():
            raise InputError(
                f"`atol` must be 0 or more: one number, or one for each of {listing(setting.names.states.all)}"
            )
        absolute = np.maximum(np.broadcast_to(absolute, start.shape), 1e-100)
    longest = np.inf if max_step is None or max_step == np.inf else inputs.positive(max_step, "`max_step`")
    return Accuracy(relative, longest, absolute, limits.STEPS, METHODS.index(method))


def why_stopped(setting: Setting, progress: Any) -> str:
    reason = REASONS[progress.status]
    when = f"the run stopped at t = {progress.t:.9g} {setting.system.time_unit}".rstrip()
    if reason == "chattering":
        owner = setting.program.switches[progress.culprit].owner
        return (
            f"{when}: it chatters on a switch{f' in `{owner}`' * bool(owner)}. Each side drives the state back "
            "to the other, so the switch flips without end; let the rate change gradually across it"
        )
    if reason in ("endless events", "impossible event"):
        event = f"the event on line {setting.system.events[progress.culprit].line}"
        if reason == "endless events":
            return f"{when}: {event} fires without end; it must move the state well clear of its own condition"
        return f"{when}: {event} would overdraw a nutrient budget, or make a biomass negative or not a number"
    name = f"`{setting.names.states.all[progress.culprit]}`"
    return f"{when}: " + {
        "blew up": f"{name} blows up, growing without bound",
        "not a number": f"the rate of {name} is not a finite number; look for a division by 0, "
        "or the root or logarithm of a negative number",
        "step too small": f"{name} changes too fast to follow; its rate may become infinite here",
        "too many steps": f"it took {limits.STEPS:,} steps; shorten the run, loosen `rtol`, or try another method",
        "negative biomass": f"{name} is driven to 0 and would go below it, as its losses do not fall with its biomass",
    }.get(reason, reason)
