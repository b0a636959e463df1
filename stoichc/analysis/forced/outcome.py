"""An outcome of a forced model, as the attractor that a result shows."""

import numpy as np

from stoichc.analysis.answer import Json
from stoichc.analysis.attractors import Cycle, Finding, LimitSet, Summary
from stoichc.analysis.equilibria import Outcome, presence_phrase
from stoichc.analysis.forced.settled import Settled
from stoichc.analysis.ties import leading_first


class ForcedOutcome(LimitSet):
    """`kind` may also be torus. `laps` is a cycle's period in those of the forcing, and None for the others."""

    def __init__(self, found: Settled, period: float) -> None:
        """`period` is that of the forcing."""
        means, exponents, cycle = found.summary.mean.copy(), np.array([found.growth]), None
        for members, rate in found.invasion.items():
            means[-len(found.orbit.y) :][list(members)] = rate
        if found.lap:
            multipliers = leading_first(found.lap.others, np.abs(found.lap.others))
            cycle = Cycle(found.orbit, found.laps * period, multipliers, multipliers, 0.0)
            with np.errstate(divide="ignore"):
                exponents = np.log(np.abs(multipliers)) / cycle.period
        errors = np.full(1 + len(found.orbit.y), 0.0 if cycle else np.nan) if found.errors is None else found.errors
        summary = Summary(means, found.summary.least, found.summary.greatest)
        finding = Finding(
            found.kind, found.orbit, summary, exponents, np.full(len(exponents), errors[0]), errors[1:], cycle
        )
        super().__init__(found.orbit.setting, finding, [])
        self.laps = found.laps or None
        self.outcome = Outcome(self.present, (), f"period {found.laps}" if found.laps else found.kind)
        self.stability = "neutral" if found.is_neutral else "stable"

    @property
    def summary(self) -> str:
        if self.kind != "torus":
            return super().summary
        who = f", where {presence_phrase(self.setting, self.present)}" * bool(self.setting.system.species)
        return f"The run settles on a torus, so it never quite repeats{who}."

    def identity(self) -> Json:
        """What tells one outcome from another."""
        same = {"present": self.present, "limitation": {}, "stability": self.stability}
        return same | {"kind": self.kind, "laps": self.laps, "period": self.period}
