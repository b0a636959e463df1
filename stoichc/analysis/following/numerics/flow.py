"""Runs from any state and time, with the states as coordinates in which errors are all alike."""

from typing import NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.attractors import Summary
from stoichc.analysis.following.numerics.field import Field
from stoichc.analysis.trajectories import Accuracy, no_onsets, relative_for_amounts, why_stopped
from stoichc.errors import ComputationError
from stoichc.native import api
from stoichc.native.arrays import pointer, struct

# Errors count relative to a state down to this share of its group. The thin tail of a population can seed a bloom.
_TAIL, _OTHERS = 1e-30, 1e-4
_LEAST = 1e-200
# States times steps in one call to C, between which Ctrl-C is heard.
_WORK_AT_ONCE, _FEWEST_STEPS = 400_000, 40


class Stretch(NamedTuple):
    """Where a run ended. A row of the `path` has the time, and then the states that were watched."""

    y: Array
    t: float
    steps: int
    path: Array
    summary: Summary | None


class Flow:
    """`sizes` are those that the states reach. Below its `floor`, a state's error is absolute."""

    def __init__(self, field: Field, sizes: Array, rtol: float) -> None:
        layout, self.field, self.rtol = field.layout, field, rtol
        scales = field.scales(sizes)
        self.is_signed = layout.is_plain & ~field.can_vanish
        floors = np.where(field.can_vanish, _TAIL, _OTHERS) * scales
        self.atol = relative_for_amounts(field.setting, sizes, rtol * floors)
        # A state that passes through 0 is not measured by its own size.
        floors = np.where(self.is_signed, scales, np.maximum(self.atol / rtol, _LEAST))
        self.floor = np.where(layout.per_capita, _LEAST, floors)

    def place(self, y: Array, states: Ints) -> Array:
        """The logarithm of a state that is well above its floor, and in proportion to it below."""
        place: Array = np.arcsinh(y[..., states] / self.floor[states])
        return place

    def has_sunk(self, y: Array) -> bool:
        """Whether a species is held at the least value that a run gives, where it would seem to repeat itself."""
        return bool((self.field.layout.per_capita & (y > 0) & (y < 2 * _LEAST)).any())

    def moved(self, y: Array, states: Ints, place: Array) -> Array:
        moved = y.copy()
        moved[states] = self.floor[states] * np.sinh(np.where(self.is_signed[states], place, np.maximum(place, 0)))
        return moved

    def run(
        self,
        y: Array,
        t: float,
        until: float,
        steps: int = limits.STEPS,
        watched: Ints | None = None,
        summarise: bool = False,
        fine: Bools | None = None,
    ) -> Stretch:
        """To `until`, or for `steps` steps. The errors of the `fine` states are relative, however small they are."""
        setting, layout = self.field.setting, self.field.layout
        y, shortfall = y.copy(), np.zeros(len(y))
        atol = self.atol if fine is None else np.where(fine, 1e-280, self.atol)
        accuracy = Accuracy(self.rtol, np.inf, atol, limits.STEPS, 0).for_populations(setting)
        live = np.zeros(0, np.intc) if watched is None else watched.astype(np.intc)
        scale, onsets = np.ones(len(live)), no_onsets(setting)
        path = np.empty((1 if watched is None else steps + 1, len(live) + 1))
        rows = np.tile([[0.0], [np.inf], [-np.inf]], 2 * len(y) + len(setting.system.values)) if summarise else None
        job = struct(
            api.Orbit,
            model=setting.code.model,
            c=self.field.constants,
            accuracy=accuracy.native(),
            t=t,
            until=until,
            resumed=t > setting.clock_start,
            y=y,
            shortfall=shortfall,
            onsets=onsets,
            live_count=len(live),
            live=live,
            scale=scale,
            **({} if rows is None else {"summary": rows}),
        )
        taken, status = 0, api.RUNNING
        while status == api.RUNNING and taken < steps:
            job.steps = min(steps - taken, max(_WORK_AT_ONCE // len(y), _FEWEST_STEPS))
            if watched is not None:
                job.path = pointer(path[taken:])
            status = setting.code.core.stoichc_orbit(job)
            taken += job.progress.steps
        if status not in (0, api.RUNNING):
            raise ComputationError(why_stopped(setting, job.progress, setting.clock_offset))
        y = np.where(layout.per_capita & (y > 0), np.maximum(y * np.exp(-shortfall), _LEAST), y)
        summary = None if rows is None else Summary(rows[0] / (job.t - t), rows[1], rows[2])
        return Stretch(y, job.t, taken, path[: taken + 1], summary)
