"""One equilibrium."""

from collections.abc import Mapping, Sequence
from typing import Any

from stoichc.analysis.equilibria import RouthHurwitz, SteadyState
from stoichc.notices import announce
from stoichc.output.selection import Show
from stoichc.output.views import equilibrium as view
from stoichc.results.base import Result
from stoichc.results.sensitivity import Sensitivity


class Equilibrium(Result[SteadyState]):
    """`values` has every state and derived value. `invasion` has the per-capita rate of each absent species."""

    def __init__(self, answer: SteadyState) -> None:
        super().__init__(answer)
        self.y = answer.y
        self.present = answer.present
        self.limitation = answer.limitation
        self.values = answer.values
        self.stability = answer.stability
        self.stability_by = answer.stability_by
        self.eigenvalues = answer.eigenvalues
        self.invasion = answer.invasion
        self.isolated = answer.isolated
        self.kinks = answer.kinks
        self.sliding = answer.sliding

    @property
    def routh_hurwitz(self) -> RouthHurwitz:
        """The coefficients and determinants of the whole model's characteristic polynomial."""
        return self._answer.routh_hurwitz

    @property
    def spatial_modes(self) -> Sequence[Mapping[str, Any]]:
        """Where identical patches are all alike: the uniform mode and each pattern, with its `rate`."""
        return self._answer.spatial_modes

    def sensitivity(self) -> Sensitivity:
        """The derivative of every value by every parameter."""
        from stoichc.analysis.following import responses_at

        table = responses_at(self._answer)
        announce(table.notices)
        return Sensitivity(table)

    def __getitem__(self, name: str) -> float:
        """A state, derived value or parameter."""
        return self._answer[name]

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer, show)
