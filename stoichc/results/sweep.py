"""What `sweep` gives."""

from functools import partial
from typing import Any

from stoichc.analysis.arrays import Array
from stoichc.analysis.sweeps import FinalStates
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import sweep as view
from stoichc.results.base import Pictured


class Sweep(Pictured[FinalStates]):
    """`y` holds the final states: runs by states, NaN where a run failed. `status` is 0 where it did not.

    With a window, `mean`, `minimum` and `maximum` have an array for each state and derived value. `labels` has the
    columns of a table of runs that are no parameters.
    """

    def __init__(self, answer: FinalStates) -> None:
        super().__init__(answer)
        self.y = answer.y
        self.states = answer.states
        self.labels = {column.name: column.values for column in answer.labels()}
        self.shape = answer.shape
        self.until = answer.until
        self.status = answer.status
        self.reached = answer.reached
        self.window = answer.window
        self.mean = answer.mean
        self.minimum = answer.minimum
        self.maximum = answer.maximum

    @property
    def reasons(self) -> list[str]:
        """Each run's status in words."""
        return self._answer.reasons

    def __getitem__(self, name: str) -> Array:
        """A state, derived value or parameter, with a value for each row. A family gives rows by elements."""
        return self._answer[name]

    def _has_failed(self) -> bool:
        return bool(self.status.all())

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer, show)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
