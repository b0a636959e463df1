"""Which kinks a run passes under error control alone, as there are too many to end a step at each."""

from collections.abc import Sequence

from stoichc.compiler.rewriting.switches import Switch

MOST_WATCHED_KINKS = 32


def is_kink(switch: Switch) -> bool:
    """A `min`, `max` or `abs` that the states move."""
    return switch.kind == "least" and switch.stateful


def is_loose(switch: Switch, kinks: int) -> bool:
    """`kinks` is how many the model has, counting every place."""
    return kinks > MOST_WATCHED_KINKS and is_kink(switch)


def loose_switches(switches: Sequence[Switch]) -> frozenset[int]:
    kinks = sum(map(is_kink, switches))
    return frozenset(number for number, switch in enumerate(switches) if is_loose(switch, kinks))
