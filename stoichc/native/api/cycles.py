"""csrc/api/cycles.h as types."""

from typing import Protocol

RUN_RESTS, RUN_RETURNS, RUN_WANDERS = range(3)


class CycleFamily:
    near: float
    period: float
    slope: float
    bend: float


class Cycle:
    looseness: float
    orientation: int
    iterations: int
    steps: int
    switches: int
    next_segments: int
    next_origin: float
    doubt: float
    asymmetry: float
    rows: int


class Recurrence:
    steps: int
    closeness: float
    period: float


class Calls(Protocol):
    def stoichc_correct_cycle(self, family: CycleFamily, cycle: Cycle, /) -> int: ...
    def stoichc_survey_cycle(self, family: CycleFamily, cycle: Cycle, /) -> int: ...
    def stoichc_cycle_offshoot(self, family: CycleFamily, cycle: Cycle, twist: float, /) -> int: ...
    def stoichc_find_recurrence(self, job: Recurrence, /) -> int: ...
