"""csrc/api.h as types. A struct lists the fields that Python reads, or sets after making it."""

from typing import Protocol

from stoichc.native.api import branches, cycles, orbits, peaks, sweeps
from stoichc.native.api.base import Model as Model
from stoichc.native.api.base import Pointer as Pointer
from stoichc.native.api.base import Progress as Progress
from stoichc.native.api.base import SharedJob as SharedJob
from stoichc.native.api.orbits import Orbit as Orbit
from stoichc.native.api.sweeps import Lanes as Lanes
from stoichc.native.api.sweeps import Sweep as Sweep

# The enums of api.h.
DONE, TOO_MANY_STEPS, BAD_START, NO_MEMORY, RUNNING = 0, 4, 7, 8, 11
NO_DERIVATIVE, UNFOLLOWED_SLIDE = 12, 13
AT_EDGE, ON_SWITCH_ITSELF, GRAZING, COINCIDING, DOUBTS = range(5)
STEERS, IS_SHOWN, READS_STATES = 1, 2, 4
ABSENT, UNKNOWN, LATER = range(3)
FEASIBLE, SINGULAR, UNSETTLED, DELICATE = 1, 2, 4, 8
INPUT_FIXED, INPUT_UNKNOWN, INPUT_NOT_ZERO = range(3)
UNDECIDED, INSIDE, ON_BOUND, ON_KINK, ON_JUMP, VANISHING = 0, 1, 2, 4, 8, 16


class Simulation:
    """Its `from` is a keyword of Python's: give it to `struct` as `**{"from": time}`."""

    filled: int
    progress: Progress


class Formula:
    def __getitem__(self, first: int) -> object:
        """The struct itself, to copy into another."""


class Variations:
    compiled_step: Pointer
    may_follow: int
    least_size: float


class Batch(SharedJob):
    progress: Progress
    doubts: Pointer
    run_work: float


class MapJob(SharedJob):
    count: int
    failed: int


class Proof(SharedJob):
    found: Pointer
    found_count: int
    work: float
    status: int
    exhausted: int


class SearchSpace:
    def __getitem__(self, first: int) -> object:
        """The struct itself, to copy into another."""


class Search:
    found: int
    tried: int
    cut_short: int


class Observed:
    def __getitem__(self, first: int) -> object:
        """The struct itself, to copy into another."""


class Evidence:
    unknowns: int


class Tangent(Protocol):
    def __call__(self, t: float, y: Pointer, given: Pointer, m: Pointer, dt: float, /, *arrays: Pointer) -> None: ...


class ModelLibrary(Protocol):
    stoichc_tangent: Tangent

    def stoichc_model(self) -> Model: ...


class VariationLibrary(Protocol):
    stoichc_rate_changes: Pointer
    stoichc_rate_bends: Pointer
    stoichc_compiled_step: Pointer


class Core(branches.Calls, cycles.Calls, orbits.Calls, peaks.Calls, sweeps.Calls, Protocol):
    def stoichc_score(self, evidence: Evidence, points: int, /, *arrays: Pointer | list[Pointer]) -> int: ...
    def stoichc_prepare(self, model: Model, given: Pointer, c: Pointer, /) -> None: ...
    def stoichc_slopes(self, model: Model, c: Pointer, t: float, /, *arrays: Pointer) -> None: ...
    def stoichc_slope_jacobian(self, model: Model, c: Pointer, t: float, /, *arrays: Pointer) -> None: ...
    def stoichc_inspect(self, model: Model, c: Pointer, t: float, /, *arrays: Pointer) -> None: ...
    def stoichc_sliding(self, model: Model, c: Pointer, t: float, /, *arrays: Pointer) -> int: ...
    def stoichc_outputs(self, model: Model, c: Pointer, given: Pointer, count: int, /, *arrays: Pointer) -> int: ...
    def stoichc_eigenvalues(self, matrix: Pointer, n: int, real: Pointer, imaginary: Pointer, /) -> int: ...
    def stoichc_simulate(self, job: Simulation, /) -> int: ...
    def stoichc_abandon(self, job: Simulation, /) -> None: ...
    def stoichc_audit(self, job: Simulation, /) -> int: ...
    def stoichc_begin_batch(self, job: Batch, /) -> int: ...
    def stoichc_share_batch(self, job: Batch, /) -> None: ...
    def stoichc_search(self, space: SearchSpace, roles: Pointer, pins: Pointer, search: Search, /) -> int: ...
    def stoichc_refine(self, space: SearchSpace, roles: Pointer, pins: Pointer, root: Pointer, /) -> int: ...
    def stoichc_prove(self, job: Proof, /) -> None: ...
    def stoichc_release(self, job: Proof, /) -> None: ...
    def stoichc_enclose(self, job: Proof, ends: Pointer, /) -> int: ...
    def stoichc_survey(self, job: MapJob, /) -> None: ...
    def stoichc_spread(self, job: MapJob, /) -> None: ...
    def stoichc_examine(self, job: MapJob, count: int, /, *arrays: Pointer) -> None: ...
