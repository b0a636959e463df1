"""What to say when a run fails."""

from stoichc import limits
from stoichc.analysis.setting import Setting
from stoichc.native import api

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


def why_stopped(setting: Setting, progress: api.Progress) -> str:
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
