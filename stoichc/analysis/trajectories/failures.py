"""What to say when a run fails."""

from stoichc import limits
from stoichc.analysis.clock import moment
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import owner_anywhere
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


def why_stopped(setting: Setting, progress: api.Progress, offset: float = 0.0) -> str:
    """`offset` is the time at which the clock of `progress` reads 0."""
    reason = REASONS[progress.status]
    when = f"the run stopped at t = {moment(setting, offset + progress.t, 9)} {setting.system.time_unit}".rstrip()
    if reason == "chattering":
        return (
            f"{when}: it chatters on the switch in `{owner_anywhere(setting, progress.culprit)}`, and there is no one "
            "way to slide along it, as where two switches gate one flux; let a rate change gradually across it"
        )
    if reason == "too many steps":
        if progress.culprit >= 0:
            scarce = setting.system.budgets[progress.culprit].nutrient
            return f"{when}, after {limits.STEPS:,} steps: {blurred_pool(scarce)}"
        return f"{when}: it took {limits.STEPS:,} steps; shorten the run, loosen `rtol`, or try another method"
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
        "negative biomass": f"{name} is driven to 0 and would go below it, as its losses outrun its supply",
    }.get(reason, reason)


def blurred_pool(nutrient: str) -> str:
    return (
        f"free {nutrient} is so scarce that the round-off in its total bears on the rates; "
        "give its pool an initial value in place of the `total`, which makes it a state"
    )
