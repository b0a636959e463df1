"""What `stoichc run` gives: a simulation, every equilibrium, and the outcome."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.clock import end_time
from stoichc.analysis.equilibria import (
    SteadyState,
    SteadyStates,
    alternatives,
    check_parameters,
    find_equilibria,
    outcome_phrase,
)
from stoichc.analysis.initial import Init, given_states
from stoichc.analysis.overview.routes import attractor_of, goes_by_run
from stoichc.analysis.overview.witness import arrival, with_rest_state
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import conserved, reduced
from stoichc.analysis.ties import TIE
from stoichc.analysis.trajectories import DEFAULT_UNTIL, Trajectory, last_covered, onset_notices, simulate
from stoichc.errors import ComputationError
from stoichc.notices import announce
from stoichc.progress import Report

if TYPE_CHECKING:
    from stoichc.analysis.attractors import LimitSet
    from stoichc.analysis.following import ReachedStates

# A large model's run is reported at fewer times, but no fewer than these.
_MOST_NUMBERS, _FEWEST_POINTS = 1_000_000, 101


class _Verdict(NamedTuple):
    """`reached` is the equilibrium that the run settles at. `trouble` is why it could not be followed for ever."""

    equilibria: SteadyStates | None
    attractor: LimitSet | None = None
    reached: SteadyState | None = None
    trouble: str | None = None


class RunSummary(Answer):
    """`equilibria` is None for a model that depends on time, and `simulation` if `failure` says why.

    `attractor` is there unless the run settles at an outcome. `reached` is its place among the equilibria.
    """

    def __init__(
        self,
        setting: Setting,
        simulation: Trajectory | None,
        verdict: _Verdict,
        failure: str | None,
        init: dict[int, float],
        max_species: int | None,
    ) -> None:
        self.setting, self.simulation, self.failure = setting, simulation, failure
        self.init, self.max_species, self._verdict = init, max_species, verdict
        self.equilibria, settled, reached, _ = verdict
        self.reached = None if reached is None or self.equilibria is None else self.equilibria.index(reached)
        self.attractor = None if reached and reached.stability != "unstable" else settled
        holder = self.equilibria if self.equilibria is not None else settled or self
        self.conserved = getattr(holder, "conserved", None) or conserved(holder.setting)
        self.notices = tuple(n for part in (simulation, self.equilibria) if part is not None for n in part.notices)
        # The run may meet these only after the time that is shown.
        if settled and not (simulation and simulation.last_onset >= 0):
            self.notices += tuple(onset_notices(setting, setting.clock_offset + settled.finding.orbit.onsets))

    @property
    def summary(self) -> str:
        """The outcome in a sentence, and what this start does if that leaves it open or says otherwise."""
        found, settled, reached, trouble = self._verdict
        first = "The model depends on time." if found is None else found.summary
        outcomes = alternatives(found.outcomes) if found else []
        run = "From this start, though, the run" if outcomes else "The run"
        if reason := trouble or self.failure:
            return f"{first} {run} could not be followed to rest: {reason.replace('the run', 'it', 1)}."
        if reached and [reached] == outcomes:
            return first + " This run ends at those values." * (not reached.isolated)
        if reached in outcomes and reached and self.reached is not None:
            which = f"equilibrium {self.reached + 1}: {outcome_phrase(reached, outcomes)}"
            return f"{first} From this start, the run reaches {which}."
        if reached and self.reached is not None and not self.attractor:
            return f"{first} This run ends at equilibrium {self.reached + 1}: {outcome_phrase(reached, outcomes)}."
        if reached and not reached.has_jacobian:
            run = "The run, though,"
        return f"{first} {settled.summary.replace('The run', run, 1)}" if settled else first

    def columns(self) -> list[Column[Cells]]:
        if self.simulation is None:
            raise ComputationError(self.failure)
        return self.simulation.columns()

    def dimensions(self) -> dict[str, int]:
        return self.simulation.dimensions() if self.simulation else {}

    def dates(self) -> NDArray[np.datetime64] | None:
        return self.simulation.dates() if self.simulation else None

    def fields(self) -> Json:
        found = {"equilibria": [], "search": None} if self.equilibria is None else self.equilibria.fields()
        simulation = self.simulation.fields() if self.simulation else None
        return {
            **found,
            "summary": self.summary,
            "simulation": simulation,
            "attractor": self.attractor and self.attractor.fields(),
            "failure": self.failure,
            "reached": self.reached,
            "conserved": self.conserved,
        }


class ReachedSummary(RunSummary):
    """With only the equilibrium that the run reaches, if any."""

    def __init__(self, setting: Setting, simulation: Trajectory, found: ReachedStates, init: dict[int, float]) -> None:
        super().__init__(
            setting, simulation, _Verdict(found, found.attractor, next(iter(found), None)), None, init, None
        )
        self.notices, self._found = tuple(dict.fromkeys(self.notices)), found

    @property
    def summary(self) -> str:
        return self._found.summary


def _is_regular(equilibrium: SteadyState) -> bool:
    """One of a large model has no `side`."""
    return not hasattr(equilibrium, "side") or equilibrium.side.regular


def _time_to_show(found: SteadyStates | None) -> float:
    """Long enough to settle or to show the swings, whatever the unit of time: a round number."""
    if not found:
        return DEFAULT_UNTIL
    # An infinite slope sets no time scale.
    values = np.concatenate([e.eigenvalues[: None if _is_regular(e) else 0] for e in found.outcomes or found[-1:]])
    values = values[(values != 0) & np.isfinite(values)]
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


def _witnessed(setting: Setting, found: SteadyStates | None, init: Init) -> _Verdict:
    try:
        settled = attractor_of(setting, init)
    except ComputationError as error:
        return _Verdict(found, trouble=str(error))
    if found is None or settled.kind != "equilibrium":
        return _Verdict(found, settled)
    listed, reached = with_rest_state(found, settled.y)
    return _Verdict(listed, settled, reached)


def _simulated(setting: Setting, verdict: _Verdict, until: float | None, init: Init) -> Trajectory:
    found, settled = verdict.equilibria, verdict.attractor
    swings = settled and settled.period and _round_up(settled.period * (10 if found else 3))
    end = last_covered(setting, setting.start + (swings or _time_to_show(found))) if until is None else until
    points = int(np.clip(_MOST_NUMBERS // (100 * len(setting.system.states)) * 100 + 1, _FEWEST_POINTS, 1001))
    run = simulate(setting, end, points, init, 1e-8, None, "auto", None)
    # What ends in finite time has no eigenvalue to tell how long it takes.
    if until is None and run.last_onset > 0 and (brief := setting.start + _round_up(1.5 * run.last_onset)) < end:
        at_rest = np.isclose(run.y[run.t >= brief], run.y[-1], rtol=TIE, atol=0).all()
        return simulate(setting, brief, points, init, 1e-8, None, "auto", None) if at_rest else run
    return run


def _from_run(setting: Setting, until: float | None, init: Init, said: tuple[str, ...]) -> RunSummary:
    from stoichc.analysis.following import reached_states

    found = reached_states(setting, init)
    simulation = _simulated(setting, _Verdict(found, found.attractor), until, init)
    summary = ReachedSummary(setting, simulation, found, given_states(setting, init))
    announce(notice for notice in summary.notices if notice not in simulation.notices)
    summary.notices = (*said, *summary.notices)
    return summary


def summarise_run(
    setting: Setting,
    until: float | None,
    init: Init,
    max_species: int | None,
    progress: Report | None,
    from_run: bool = False,
) -> RunSummary:
    said = goes_by_run(setting, from_run, max_species=max_species)
    if until is not None:
        end_time(setting, until)
    # A run that ends with its table reaches nothing.
    if said is not None and last_covered(setting, math.inf) == math.inf:
        return _from_run(setting, until, init, said)
    found = None
    if setting.is_autonomous:
        check_parameters(setting)
        found = find_equilibria(reduced(setting, init=init), max_species, progress=progress)
    verdict, simulation, failure = _Verdict(found), None, None
    try:
        if found and found.outcomes:
            simulation = _simulated(setting, verdict, until, init)
            verdict = verdict._replace(reached=arrival(simulation, found))
        if not verdict.reached and last_covered(setting, math.inf) == math.inf:
            verdict = _witnessed(setting, found, init)
        if simulation is None or (until is None and verdict.equilibria is not found):
            simulation = _simulated(setting, verdict, until, init)
    except ComputationError as error:
        if found is None:
            raise
        failure = str(error)
    summary = RunSummary(setting, simulation, verdict, failure, given_states(setting, init), max_species)
    said = simulation.notices if simulation else ()
    announce([*(notice for notice in summary.notices if notice not in said), *filter(None, [failure])])
    return summary
