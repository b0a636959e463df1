"""Whether the search for every equilibrium is worth starting, decided before any long work."""

import math
import time

from stoichc import limits
from stoichc.analysis.equilibria import regimes_of
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import bits, reduced, structure_of
from stoichc.errors import InputError
from stoichc.notices import announce

# A search of more than these takes about a minute or longer.
_REGIMES, _COMMUNITIES = 30_000, 5_000
# The proof's work grows as the cube of the states that all act on each other. In space it seldom decides anything.
_COUPLED, _STATES, _IN_SPACE = 150, 2_000, 40
_AT_ONCE = 0.3


def _is_plainly_small(setting: Setting) -> bool:
    system = setting.system
    if len(system.states) > (_IN_SPACE if system.space else _COUPLED):
        return False
    ways = sum(math.log2(max(switch.branches, 1)) for switch in setting.program.switches if not switch.static)
    return len(system.species) + ways <= math.log2(_COMMUNITIES)


def _has_more_limitations(setting: Setting, most: int) -> bool:
    """Of one community alone, as with a `min` in each of many layers. Listing them would take long itself, so a few
    paths through the choices are taken to stand for all."""
    structure, states, switches = structure_of(setting), setting.system.states, setting.program.switches
    absent = bits([*setting.excluded, *(i for i, state in enumerate(states) if state.per_capita)])
    holders = [i if state.holder is None else state.holder for i, state in enumerate(states)]
    roots = [rate for rate, holder in zip(setting.program.rates, holders, strict=True) if not absent >> holder & 1]
    for first, stride in ((0, 0), (1, 0), (0, 1)):
        pins: dict[int, float] = {}
        while math.prod(switches[switch].branches for switch in pins) <= most:
            if (switch := structure.reach(roots, absent, pins).undecided) is None:
                return False
            pins[switch] = (first + stride * len(pins)) % switches[switch].branches
    return True


def _out_of_reach(setting: Setting) -> str | None:
    """What makes a search hopeless, whatever its `max_species`."""
    system, count = setting.system, len(setting.system.states)
    if count > (_STATES if not system.space else _IN_SPACE if system.space.kind == "column" else _COUPLED):
        return f"{count:,} states"
    if _has_more_limitations(setting.unrolled(), limits.REGIMES):
        return f"more than {limits.REGIMES:,} combinations of limitations"
    if count > _COUPLED:
        from stoichc.analysis.following import most_coupled

        if (coupled := most_coupled(setting)) > _COUPLED and coupled > 2 * len(system.species):
            return f"{coupled:,} states that all act on each other"
    return None


def why_search_is_long(setting: Setting) -> str | None:
    """What the model has too many of; None if it is to be searched."""
    if _is_plainly_small(setting):
        return None
    if setting.system.space and len(setting.system.states) > _IN_SPACE:
        return f"{len(setting.system.states):,} states"
    if reason := _out_of_reach(setting):
        return reason
    try:
        regimes = regimes_of(setting.unrolled(), None, _REGIMES).all
    except InputError:
        return f"more than {_REGIMES:,} communities and limitations"
    communities = len({regime.community for regime in regimes})
    return f"{communities:,} communities" if communities > _COMMUNITIES else None


def falling_back(reason: str) -> str:
    return (
        f"with {reason}, a search for every equilibrium would be long; "
        "this is only what a run reaches, as with `--from-run`"
    )


def require_searchable(setting: Setting, max_species: object, instead: str = "equilibria") -> None:
    """For a command that needs every equilibrium: refuses at once, or says at once that it may take long."""
    if not setting.is_autonomous or _is_plainly_small(setting):
        return
    way = f"`{instead} --from-run` (`from_run=True`) takes only what a run reaches"
    if reason := _out_of_reach(setting):
        raise InputError(f"this needs a search for every equilibrium, which with {reason} could take hours; {way}")
    began = time.process_time()
    try:
        if max_species is None:
            regimes_of(reduced(setting), None, _REGIMES)
    except InputError:
        # Where that was plain at once, so is the answer for the whole list.
        if time.process_time() - began > _AT_ONCE:
            announce([f"there are over {_REGIMES:,} regimes to search, which takes minutes and may be refused; {way}"])
