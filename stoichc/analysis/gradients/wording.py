"""The words that all kinds of diagram have for an invasion and for a change of limitation."""

from collections.abc import Collection, Sequence

from stoichc.analysis.structure import SLIDING, clamps
from stoichc.compiler.system import System
from stoichc.errors import listing

_MOST_NAMES = 4


def invasion_words(names: Sequence[str], is_rising: bool, was_there: bool = True) -> str:
    """Where their invasion rate passes 0."""
    who, is_one = listing(names, most=_MOST_NAMES), len(names) == 1
    if is_rising:
        return f"{who} invade{'s' * is_one}"
    return f"{who} {'is' if is_one else 'are'} displaced" if was_there else f"{who} can no longer invade"


def limitation_words(system: System, owner: str, before: str | None, after: str, living: Collection[str]) -> str:
    """Where a choice goes from one branch to another. Only the `living` species are said to be limited."""
    if (bound := clamps(system).get(owner)) is not None:
        return f"a clamp in {owner} {'starts' if after == bound else 'ceases'} to bind"
    if after == SLIDING:
        return f"the equilibrium starts to slide on the switch in {owner}"
    if before == SLIDING:
        return f"the equilibrium leaves the switch in {owner}, to its {after} side"
    is_minimum = all(system.graph.ops[choice.node] == "min" for choice in system.choices if choice.name == owner)
    of_species = is_minimum and owner.partition("#")[0] in living and not after.isdigit()
    return f"{owner} turns {after} limited" if of_species else f"{owner} switches to {after}"
