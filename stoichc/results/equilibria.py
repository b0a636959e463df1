"""What `equilibria` gives."""

from collections.abc import Sequence
from functools import partial
from typing import Any, overload

from stoichc.analysis.equilibria import SteadyStates
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import equilibria as view
from stoichc.results.base import Pictured, totals_of
from stoichc.results.equilibrium import Equilibrium


class Equilibria(Pictured[SteadyStates], Sequence[Equilibrium]):
    """Smallest community first. `search` says how the search went.

    `attractor` is what the run reaches, where only that was looked for and it is no equilibrium.
    """

    def __init__(self, answer: SteadyStates) -> None:
        super().__init__(answer)
        self.search = answer.search
        self.conserved = totals_of(answer)
        self._found = tuple(map(Equilibrium, answer))
        self.attractor = None
        if settled := view.instead(answer):
            from stoichc.results.attractor import Attractor  # most searches need none, and start sooner without

            self.attractor = Attractor(settled)

    def __len__(self) -> int:
        return len(self._found)

    @overload
    def __getitem__(self, place: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, place: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self._found[place]

    @property
    def outcomes(self) -> tuple[Equilibrium, ...]:
        """Those that are stable or neutral in the whole model, so that nothing can invade them."""
        return tuple(self._found[self._answer.index(outcome)] for outcome in self._answer.outcomes)

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        return self._answer.summary

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer, show)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)


def in_full(result: Equilibria, show: Show = None) -> str:
    """Its text, with every equilibrium however many there are."""
    return view.text(result._answer, show, everything=True)
