"""What `attractor` gives."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from stoichc.analysis.attractors import LimitSet
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import attractor as view
from stoichc.results.base import Pictured, totals_of
from stoichc.results.simulation import Simulation


class Attractor(Pictured[LimitSet]):
    """`kind` is equilibrium, cycle, torus, chaos or undecided. Multipliers and exponents leave out absent species."""

    def __init__(self, answer: LimitSet) -> None:
        super().__init__(answer)
        self.kind = answer.kind
        self.conserved = totals_of(answer)
        self.present = answer.present
        self.y = answer.y
        self.period = answer.period
        self.multipliers = answer.multipliers
        self.lyapunov = answer.lyapunov
        self.lyapunov_error = answer.lyapunov_error
        self.invasion = answer.invasion
        self.invasion_error = answer.invasion_error
        self.mean = answer.mean
        self.minimum = answer.minimum
        self.maximum = answer.maximum

    @property
    def summary(self) -> str:
        """What happens, in a sentence."""
        return self._answer.summary

    @property
    def spatial_modes(self) -> Sequence[Mapping[str, Any]]:
        """Where identical patches are all alike: the uniform mode and each pattern, with its `rate`."""
        return self._answer.spatial_modes

    @property
    def phase_lags(self) -> Mapping[str, float]:
        """On a cycle: the share of the period by which each species' highest peak follows the first one's."""
        return self._answer.phase_lags

    @property
    def time_lags(self) -> Mapping[str, float]:
        """The same, in time."""
        return self._answer.time_lags

    @cached_property
    def trajectory(self) -> Simulation:
        """A stretch on the attractor: two periods of a cycle, or some swings otherwise."""
        return Simulation(self._answer.trajectory)

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer, show)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
