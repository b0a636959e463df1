"""What `stoichc run` gives: a simulation, every equilibrium, and the outcome."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.equilibria import SteadyStates, find_equilibria
from stoichc.analysis.initial import Init, given_states
from stoichc.analysis.setting import Setting
from stoichc.analysis.threads import Progress
from stoichc.analysis.ties import TIE
from stoichc.analysis.trajectories import DEFAULT_UNTIL, Trajectory, last_covered, simulate
from stoichc.errors import ComputationError
from stoichc.notices import announce

if TYPE_CHECKING:
    from stoichc.analysis.attractors import LimitSet


class RunSummary(Answer):
    """`equilibria` is None for a model that depends on time, and `simulation` if `failure` says why.

    `attractor` is there where no equilibrium is stable, or where the run goes to a cycle or chaos instead.
    """

    def __init__(
        self,
        setting: Setting,
        simulation: Trajectory | None,
        found: SteadyStates | None,
        settled: LimitSet | None,
        failure: str | None,
        init: dict[int, float],
        max_species: int | None,
    ) -> None:
        self.setting, self.simulation, self.equilibria, self.failure = setting, simulation, found, failure
        self.attractor, self.init, self.max_species = settled, init, max_species
        self.notices = tuple(notice for part in (simulation, found) if part is not None for notice in part.notices)

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        first = "The model depends on time." if self.equilibria is None else self.equilibria.summary
        if self.attractor and self.equilibria and self.equilibria.outcomes:
            return f"{first} {self.attractor.summary.replace('The run', 'From this start, though, the run', 1)}"
        return f"{first} {self.attractor.summary}" if self.attractor else first

    def columns(self) -> list[Column[Cells]]:
        if self.simulation is None:
            raise ComputationError(self.failure)
        return self.simulation.columns()

    def dimensions(self) -> dict[str, int]:
        return self.simulation.dimensions() if self.simulation else {}

    def fields(self) -> Json:
        found = {"equilibria": [], "search": None} if self.equilibria is None else self.equilibria.fields()
        simulation = self.simulation.fields() if self.simulation else None
        return {
            **found,
            "summary": self.summary,
            "simulation": simulation,
            "attractor": self.attractor and self.attractor.fields(),
            "failure": self.failure,
        }


def _time_to_show(found: SteadyStates | None) -> float:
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
    return _round_up(span)


def _round_up(span: float) -> float:
    span *= 1 - TIE  # a span that is round already stays so
    power = 10.0 ** math.floor(math.log10(span))
    return float(next(step * power for step in (1, 2, 5, 10) if step * power >= span))


def _attractor(setting: Setting, init: Init) -> LimitSet | None:
    from stoichc.analysis.attractors import find_attractor

    try:
        return find_attractor(setting, init)
    except ComputationError:  # the simulation will say why, if it runs that far
        return None


def _has_arrived(run: Trajectory, found: SteadyStates) -> bool:
    """Whether the run ends beside an outcome, or may be circling a neutral one."""
    late, slack = run.y[-len(run.y) // 4 :], 0.02 * np.abs(run.y).max(axis=0)
    return any(e.stability == "neutral" or not (np.abs(late - e.y) > slack).any() for e in found.outcomes)


def summarise_run(
    setting: Setting, until: float | None, init: Init, max_species: int | None, progress: Progress | None
) -> RunSummary:
    found = find_equilibria(setting, max_species, progress=progress) if setting.is_autonomous else None
    simulation, settled, failure = None, None, None
    try:
        if (found is None or not found.outcomes) and last_covered(setting, math.inf) == math.inf:
            settled = _attractor(setting, init)
        swings = settled and settled.period and _round_up(settled.period * (10 if found else 3))
        end = last_covered(setting, swings or _time_to_show(found)) if until is None else until
        simulation = simulate(setting, end, None, init, 1e-8, None, "auto", None)
        if found and found.outcomes and not _has_arrived(simulation, found):
            other = _attractor(setting, init)
            settled = other if other and other.kind in ("cycle", "chaos") else None
    except ComputationError as error:
        if found is None:
            raise
        failure = str(error)
    announce([*(found.notices if found is not None else ()), *filter(None, [failure])])
    return RunSummary(setting, simulation, found, settled, failure, given_states(setting, init), max_species)
