"""What `sobol` gives."""

import math
from functools import partial
from typing import Any

from stoichc.analysis.variance import VarianceShares
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import sobol as view
from stoichc.results.base import Pictured


class Sobol(Pictured[VarianceShares]):
    """`first` and `total` are by value, then by what was varied: `first["A"]["S"]`. They are NaN if there are none.

    `first_intervals` and `total_intervals` have the 95% interval of each. Of the `runs`, so many `failed`, and `used`
    has the number of `samples` that each value's indices rest on.
    """

    def __init__(self, answer: VarianceShares) -> None:
        super().__init__(answer)
        self.first, self.total = answer.indices(0), answer.indices(1)
        self.first_intervals, self.total_intervals = answer.intervals(0), answer.intervals(1)
        self.mean = answer.mean
        self.sd = answer.sd
        self.samples = answer.samples
        self.runs = answer.runs
        self.failed = answer.failed
        self.used = answer.used
        self.until = answer.until
        self.window = answer.window

    def _has_failed(self) -> bool:
        return all(map(math.isnan, self.mean.values()))

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer, show)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
