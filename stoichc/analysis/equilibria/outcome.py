"""What tells one outcome from another, apart from its values."""

from collections.abc import Sequence
from typing import NamedTuple

from stoichc.analysis.answer import Json
from stoichc.analysis.equilibria.steady_state import SteadyState


class Outcome(NamedTuple):
    """What tells one outcome from another. For an attractor, `stability` is its kind."""

    present: tuple[str, ...]
    limitation: tuple[tuple[str, str], ...]
    stability: str

    @classmethod
    def of(cls, equilibrium: SteadyState) -> "Outcome":
        return cls(equilibrium.present, tuple(equilibrium.limitation.items()), equilibrium.stability)

    def to_dict(self) -> Json:
        return {"present": list(self.present), "limitation": dict(self.limitation), "stability": self.stability}


Verdict = tuple[Outcome, ...]
"""All the outcomes of one place."""


def verdict_of(outcomes: Sequence[Outcome]) -> Verdict:
    return tuple(sorted(outcomes, key=lambda outcome: (len(outcome.present), outcome)))
