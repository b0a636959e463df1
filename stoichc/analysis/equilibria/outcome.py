"""What tells one outcome from another, apart from its values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from stoichc.analysis.equilibria.steady_state import Equilibrium


class Outcome(NamedTuple):
    """What tells one outcome from another. For an attractor, `stability` is its kind."""

    present: tuple[str, ...]
    limitation: tuple[tuple[str, str], ...]
    stability: str

    @classmethod
    def of(cls, equilibrium: Equilibrium) -> "Outcome":
        return cls(equilibrium.present, tuple(equilibrium.limitation.items()), equilibrium.stability)

    def to_dict(self) -> dict[str, Any]:
        return {"present": list(self.present), "limitation": dict(self.limitation), "stability": self.stability}


Verdict = tuple[Outcome, ...]
"""All the outcomes of one place."""


def verdict_of(outcomes: Sequence[Outcome]) -> Verdict:
    return tuple(sorted(outcomes, key=lambda outcome: (len(outcome.present), outcome)))
