"""What a run settles on."""

import math
from functools import cached_property

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors.classification import classify
from stoichc.analysis.attractors.finding import Effort, Finding
from stoichc.analysis.attractors.lags import phase_lags
from stoichc.analysis.attractors.lyapunov import with_whole_spectrum
from stoichc.analysis.attractors.orbit import Orbit
from stoichc.analysis.attractors.transverse import modes_of
from stoichc.analysis.equilibria import SpatialMode, modes_phrase, plain_values, presence_phrase
from stoichc.analysis.initial import Init, initial_state
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import (
    conserved,
    leading_places,
    linkage_of,
    pull_rates,
    pulse_notices,
    reduced,
    species_names,
)
from stoichc.analysis.trajectories import Periodicity, Trajectory, check_schedule, onset_notices, periodicity_of
from stoichc.errors import listing


class LimitSet(Answer):
    """`kind` is equilibrium, cycle, chaos or undecided. Multipliers and exponents are those of the species present."""

    spatial_modes: tuple[SpatialMode, ...] = ()

    def __init__(self, setting: Setting, found: Finding, notices: list[str]) -> None:
        system, y = setting.system, found.orbit.state
        self.setting, self.finding, self.kind = setting, found, found.kind
        self.notices = (*notices, *onset_notices(setting, setting.clock_offset + found.orbit.onsets))
        self.y, self.spatial_modes = y, found.spatial_modes
        alive = [s.state for s in system.species if y[s.state] > 0 or found.summary.greatest[s.state] > 0]
        self.present = species_names(setting, alive)
        self.period = float(found.cycle.period) if found.cycle else None
        self.multipliers = found.cycle.multipliers if found.cycle else np.zeros(0, complex)
        self.lyapunov, self.lyapunov_error = found.lyapunov, found.lyapunov_error
        is_whole = len(self.lyapunov) > 1 or len(self.lyapunov) == len(found.orbit.live) == 1
        for rate in filter(None, pull_rates(setting, found.summary.mean[: len(y)])) if is_whole else ():
            self._leave_out(int(np.abs(self.lyapunov + rate).argmin()))
        absent = {i for i, state in enumerate(system.states) if state.per_capita or i in linkage_of(setting).group_of}
        rates, errors = found.summary.mean[-len(y) :], np.broadcast_to(found.invasion_error, y.shape)
        leading = leading_places(setting, {i: rates[i] for i in absent - {*alive, *setting.excluded}}, self.present)
        self.invasion = {name: float(rates[state]) for name, state in leading.items()}
        self.invasion_error = {name: float(errors[state]) for name, state in leading.items()}
        everything = setting.names.reported
        self.mean, self.minimum, self.maximum = (
            dict(zip(everything, np.where(np.isfinite(row), row, np.nan).tolist(), strict=False))
            for row in found.summary
        )

    def _leave_out(self, place: int) -> None:
        """An exponent that belongs to a conserved total's pull, not to the model."""
        if len(self.multipliers) == len(self.lyapunov):
            self.multipliers = np.delete(self.multipliers, place)
        self.lyapunov, self.lyapunov_error = np.delete(self.lyapunov, place), np.delete(self.lyapunov_error, place)

    @property
    def summary(self) -> str:
        """What happens, in a sentence."""
        setting, unit = self.setting, f" {self.setting.system.time_unit}".rstrip()
        how = {
            "equilibrium": "at an equilibrium",
            "cycle": f"on a cycle of period {self.period or 0:.6g}{unit}",
            "chaos": f"in chaos (largest Lyapunov exponent {self.lyapunov.max(initial=0):.2g})",
        }.get(self.kind)
        if self.finding.unbounded:
            return f"The run does not settle: {self.finding.remark}."
        if how is None:
            return f"The run is undecided: {self.finding.remark or 'it did not settle'}."
        sentence = f"The run settles {how}"
        if setting.system.species:
            sentence += f", where {presence_phrase(setting, self.present)}"
        if self.kind == "equilibrium" and (place := plain_values(setting, self.mean)):
            sentence += f", with {place}"
        invaders = [name for name, rate in self.invasion.items() if rate > 0]
        is_said = self.finding.remark and all(mode["rate"] <= 0 for mode in self.spatial_modes)
        remarks = [
            self.finding.remark,
            "" if is_said else modes_phrase(setting, self.spatial_modes),
            f"{listing(invaders)} could invade" * bool(invaders),
        ]
        return "; ".join([sentence, *filter(None, remarks)]) + "."

    @cached_property
    def phase_lags(self) -> dict[str, float]:
        """On a cycle: the share of the period by which each species' highest peak follows the first one's."""
        return phase_lags(self.finding.orbit, self.period) if self.period and not self.finding.unbounded else {}

    @property
    def time_lags(self) -> dict[str, float]:
        return {name: share * (self.period or 0) for name, share in self.phase_lags.items()}

    @cached_property
    def trajectory(self) -> Trajectory:
        """A stretch on the attractor: two periods of a cycle, or some swings otherwise."""
        orbit = self.finding.orbit
        probe = orbit.copy()
        probe.advance(
            orbit.t + (2 * self.period if self.period else orbit.age or 1), 1e-9, 10**6 if self.period else 1500
        )
        times = np.linspace(0, probe.t - orbit.t, 3001 if self.kind == "chaos" else 601)
        probe, rows = orbit.copy(), []
        for t in times:
            probe.advance(orbit.t + t, 1e-9)
            rows.append(probe.state)
        return Trajectory(self.setting, times, np.array(rows), {}, [], origin=self.setting.clock_offset + orbit.t)

    def columns(self) -> list[Column[Cells]]:
        return self.trajectory.columns()

    def fields(self) -> Json:
        names = ("kind", "present", "period", "multipliers", "lyapunov", "lyapunov_error", "invasion", "invasion_error")
        return {name: getattr(self, name) for name in (*names, "mean", "minimum", "maximum", "y", "summary")} | {
            "conserved": conserved(self.setting),
            "spatial_modes": self.spatial_modes,
            "phase_lags": self.phase_lags,
            "time_lags": self.time_lags,
        }


def typical_sizes(start: Array) -> Array:
    sizes = np.abs(start)
    return np.where(sizes > 0, sizes, sizes.max() or 1.0)


def find_attractor(setting: Setting, init: Init = None, effort: Effort | None = None) -> LimitSet:
    """Notices are left to the caller to announce."""
    start, notices = initial_state(setting, init)
    return attractor_from(reduced(setting, init=init), start, notices, effort)


def timing_of(setting: Setting, start: Array) -> tuple[Periodicity, list[str]]:
    """When the model repeats itself, and the notices about a run without end."""
    if setting.is_autonomous and not setting.system.forcings:
        return Periodicity(0.0, 0.0), []
    notices = [*check_schedule(setting, math.inf), *pulse_notices(setting)]
    return periodicity_of(setting, typical_sizes(start) * np.linspace(0.9, 0.97, len(start))), notices


def attractor_from(setting: Setting, start: Array, notices: list[str], effort: Effort | None = None) -> LimitSet:
    timing, of_schedule = timing_of(setting, start)
    with np.errstate(all="ignore"):
        found = classify(Orbit(setting, start, typical_sizes(start)), timing, effort or Effort(), start)
        if effort and effort.every_exponent and not found.cycle:
            found = with_whole_spectrum(found)
        return LimitSet(setting, found._replace(spatial_modes=modes_of(found, timing)), notices + of_schedule)
