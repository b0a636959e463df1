"""What a large model's run reaches, as the answer of `attractor`."""

from functools import cached_property

import numpy as np

from stoichc.analysis.answer import Json
from stoichc.analysis.attractors import Finding, LimitSet, Orbit
from stoichc.analysis.following.numerics import Flow
from stoichc.analysis.following.reached import Cycle, Irregular, Reached, Rest, reach
from stoichc.analysis.following.reporting import doubts_about, totals_of
from stoichc.analysis.initial import Init
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import Trajectory

_STEPS_TO_SHOW = 500


class LargeLimitSet(LimitSet):
    """It has only the leading multipliers and exponents."""

    def __init__(self, reached: Reached) -> None:
        field, summary = reached.field, reached.summary
        self.reached, self.setting, self.y, self.present = reached, field.own_setting, reached.y, reached.present
        self.kind, self.period, self.notices = reached.kind, reached.period, (*field.notices, *doubts_about(reached))
        self.multipliers, self.lyapunov, error = np.zeros(0, complex), np.zeros(0), 0.0
        remark = reached.remark
        if isinstance(reached, Cycle):
            self.multipliers = np.concatenate([np.ones(int(not field.periodicity.period)), reached.multipliers])
            self.lyapunov = np.log(np.maximum(np.abs(self.multipliers), 1e-300)) / reached.period
            error = reached.noise / np.maximum(np.abs(self.multipliers), 1e-300) * (self.multipliers != 1)
            if reached.swing < 1e-6:  # the forcing leaves it at rest
                self.kind, self.period, self.multipliers = "equilibrium", None, self.multipliers[:0]
        elif isinstance(reached, Irregular):
            self.lyapunov, error = np.array([reached.exponent]), reached.exponent_error
        elif isinstance(reached, Rest):
            self.lyapunov = reached.spectrum.values.real.copy()
        if reached.can_be_followed and reached.growth >= -reached.noise:
            remark = "; ".join(filter(None, [remark, "it is neutral, so it may not attract all that is near it"]))
        self.lyapunov_error = np.zeros(len(self.lyapunov)) + error
        self.invasion = {name: float(one.rate) for name, one in reached.invasion().items()}
        self.invasion_error = {name: float(one.error) for name, one in reached.invasion().items()}
        self.mean, self.minimum, self.maximum = (
            dict(zip(self.setting.names.reported, np.where(np.isfinite(row), row, np.nan).tolist(), strict=False))
            for row in summary
        )
        orbit = Orbit(self.setting, reached.y, field.typical, reached.t, resumed=True)
        self.finding = Finding(self.kind, orbit, summary, self.lyapunov, self.lyapunov_error, remark=remark)
        self.conserved = totals_of(field)

    @cached_property
    def trajectory(self) -> Trajectory:
        reached = self.reached
        age = reached.t - self.setting.clock_start
        flow, span = Flow(reached.field, reached.sizes, 1e-7), age or 1.0
        if isinstance(reached, Cycle):
            span = 2 * reached.period
        elif not isinstance(reached, Rest):
            span = flow.run(reached.y, reached.t, reached.t + age + 1, _STEPS_TO_SHOW).t - reached.t
        times, rows = np.linspace(0, span, 201 if reached.field.is_large else 601), [reached.y]
        for start, end in zip(reached.t + times, reached.t + times[1:], strict=False):
            rows.append(rows[-1] if isinstance(reached, Rest) else flow.run(rows[-1], start, end).y)
        return Trajectory(self.setting, times, np.array(rows), {}, [], origin=self.setting.clock_offset + reached.t)

    def fields(self) -> Json:
        return super().fields() | {"conserved": self.conserved}


@np.errstate(all="ignore")
def large_attractor(setting: Setting, init: Init = None) -> LimitSet:
    """Notices are left to the caller to announce."""
    return LargeLimitSet(reach(setting, init))
