"""What `simulate` gives."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from stoichc.analysis.arrays import Array
from stoichc.analysis.trajectories import Trajectory
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import simulation as view
from stoichc.results.base import Pictured


class Simulation(Pictured[Trajectory]):
    """`t` holds the times, and `y` the states at them: points by states.

    `extinctions` has the time at which each species first died out, if it did so in finite time.

    `derivatives["x"]["r"]` is the derivative of `x` by `r` at each time, for all that `by` named; without `by` there
    are none. A family's name adds an axis for its elements. NaN marks a derivative that does not exist.
    """

    def __init__(self, answer: Trajectory) -> None:
        super().__init__(answer)
        self.t = answer.t
        self.y = answer.y
        self.states = answer.states
        self.stats = answer.stats
        self.extinctions = answer.extinctions
        self.derivatives: Mapping[str, Mapping[str, Array]] = getattr(answer, "derivatives", {})

    def __getitem__(self, name: str) -> Array:
        """A state, derived value or parameter, with a value for each row. A family gives rows by elements."""
        return self._answer[name]

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer, show)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
