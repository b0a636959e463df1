"""What `stoichc run` gives: a simulation, every equilibrium, and the outcome."""

import math
from typing import Any

import numpy as np

from stoichc.analysis.equilibria import Equilibria, equilibria
from stoichc.analysis.result import Column, Pictured, announce
from stoichc.analysis.setting import Setting
from stoichc.analysis.simulate import DEFAULT_UNTIL, Simulation, simulate
from stoichc.analysis.threads import Progress
from stoichc.errors import ComputationError


class Overview(Pictured):
    """`equilibria` is None for a model that depends on time. `simulation` is None if `failure` says why."""

    _view = "overview"

    def __init__(
        self, setting: Setting, simulation: Simulation | None, found: Equilibria | None, failure: str | None
    ) -> None:
        self._setting, self.simulation, self.equilibria, self.failure = setting, simulation, found, failure
        self.notices = tuple(notice for part in (simulation, found) if part is not None for notice in part.notices)

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        if self.equilibria is None:
            return "The model depends on time, so it has no equilibria."
        return self.equilibria.summary

    def _failed(self) -> bool:
        return self.failure is not None

    def _columns(self) -> list[Column]:
        if self.simulation is None:
            raise ComputationError(self.failure)
        return self.simulation._columns()

    def _fields(self) -> dict[str, Any]:
        found = {"equilibria": [], "search": None} if self.equilibria is None else self.equilibria._fields()
        simulation = self.simulation._fields() if self.simulation else None
        return {**found, "summary": self.summary, "simulation": simulation, "failure": self.failure}


def _time_to_show(found: Equilibria | None) -> float:
    """Long enough to settle or to show the swings, whatever the unit of time: a round number."""
    if not found:
        return DEFAULT_UNTIL
    values = np.concatenate([equilibrium.eigenvalues for equilibrium in found.outcomes or found[-1:]])
    values = values[(values != 0) & (np.abs(values) < 1e99)]
    if not len(values):
        return DEFAULT_UNTIL
    rates, swing = np.abs(values.real[values.real != 0]), np.abs(values.imag).max()
    span = min(12 / rates.min() if len(rates) else np.inf, 400 / swing if swing else np.inf)
    span = max(span, 100 / swing if swing and (values.real >= 0).any() else 30 / np.abs(values).max())
    power = 10.0 ** math.floor(math.log10(span))
    return float(next(step * power for step in (1, 2, 5, 10) if step * power >= span))


def overview(setting: Setting, until: Any, init: Any, max_species: Any, progress: Progress | None) -> Overview:
    found = None if setting.program.timed else equilibria(setting, max_species, progress=progress)
    simulation, failure = None, None
    try:
        end = _time_to_show(found) if until is None else until
        simulation = simulate(setting, end, None, init, 1e-8, None, "auto", None)
    except ComputationError as error:
        if found is None:
            raise
        failure = str(error)
    announce([*(found.notices if found is not None else ()), *filter(None, [failure])])
    return Overview(setting, simulation, found, failure)
