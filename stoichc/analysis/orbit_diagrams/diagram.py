"""A run from the initial state at each value of a parameter, and what they add up to."""

import itertools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from stoichc import limits
from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import LimitSet
from stoichc.analysis.gradients import range_along
from stoichc.analysis.initial import Init, given_states
from stoichc.analysis.orbit_diagrams.motion import MANY_STATES, Motion, Question, Watched, motion_of
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import lack_weights, reduced
from stoichc.analysis.threads import thread_count
from stoichc.analysis.trajectories import Coarseness, coarse_grid_over, coarseness_at, has_layers
from stoichc.errors import InputError, StoichError, listing
from stoichc.numerals import numeral
from stoichc.progress import Report

# The values to take by default, for up to so many states; and for more.
_POINTS, _FEWEST_POINTS = {8: 201, 24: 101}, 41
_PEAKS, _FEWEST_PEAKS, _MOST_PEAKS = 100, 20, 100_000
_MOST_REMARKS = 5


class Asked(NamedTuple):
    """The options as the user gave them."""

    watched: Sequence[Watched]
    points: int | None
    peaks: int | None
    init: Init
    threads: int | None


class MotionInterval(NamedTuple):
    """Values in a row, from `start` to `end`, at which the runs do the same. `peaks` is a cycle's count, or else 0."""

    start: float
    end: float
    kind: str
    peaks: int
    present: tuple[str, ...]


class OrbitDiagram(Answer):
    """There is one of the `motions`, and a list of `notices`, for each value `at` which the parameter was set."""

    def __init__(
        self,
        setting: Setting,
        along: str,
        at: Array,
        watched: Sequence[Watched],
        motions: Sequence[Motion],
        notices: Sequence[Sequence[str]],
    ) -> None:
        self.setting, self.along, self.at, self.watched = setting, along, at, tuple(watched)
        self.kinds = tuple(motion.kind for motion in motions)
        self.present = tuple(motion.present for motion in motions)
        self.peaks = {one.name: tuple(motion.peaks[i] for motion in motions) for i, one in enumerate(watched)}
        self.lyapunov = np.array([motion.exponent for motion in motions])
        self.lyapunov_error = np.array([motion.error for motion in motions])
        self.period = np.array([motion.period for motion in motions])
        self.failures = {x: m.remark for x, m in zip(at.tolist(), motions, strict=True) if m.kind == "failed"}
        self.intervals = tuple(_intervals(at, motions))
        self.notices = (*self._gathered(notices), *self._doubts(motions), *self._of_layers(motions))

    def _where(self, values: Sequence[float]) -> str:
        if len(values) <= 3:
            return f"at {self.along} = {listing([numeral(value) for value in values])}"
        return f"at {len(values):,} values of {self.along} from {numeral(values[0])} to {numeral(values[-1])}"

    def _gathered(self, remarks: Sequence[Sequence[str]]) -> list[str]:
        """Each remark once, with the values that it was made at."""
        places, every = dict[str, list[float]](), len(self.at) - len(self.failures)
        for value, own in zip(self.at.tolist(), remarks, strict=True):
            for remark in own:
                places.setdefault(remark, []).append(value)
        said = [remark if len(at) == every else f"{self._where(at)}, {remark}" for remark, at in places.items()]
        others = sorted({value for at in list(places.values())[_MOST_REMARKS:] for value in at})
        return said[:_MOST_REMARKS] + [f"{self._where(others)}, `attractor` has more to say" for _ in others[:1]]

    def _doubts(self, motions: Sequence[Motion]) -> list[str]:
        doubts, values = [], self.at.tolist()
        if self.failures:
            first, why = next(iter(self.failures.items()))
            which = f". At {numeral(first)}" * (len(self.failures) > 1)
            count = f"{len(self.failures):,} of {len(values):,} runs failed"
            doubts.append(f"{count}, {self._where(list(self.failures))}{which}: {why}")
        if unsettled := [x for x, kind in zip(values, self.kinds, strict=True) if kind == "undecided"]:
            doubts.append(
                f"{self._where(unsettled)}, the run had not settled, so its peaks may be a transient's; "
                "more `--peaks` (`peaks=`) make the runs longer"
            )
        return doubts + self._gathered([[m.remark] if m.remark and m.kind != "failed" else [] for m in motions])

    def _of_layers(self, motions: Sequence[Motion]) -> list[str]:
        if not has_layers(self.setting):
            return []
        found = [
            coarseness_at(self.setting.with_params({self.along: value}), *motion.last) if motion.last else Coarseness()
            for value, motion in zip(self.at.tolist(), motions, strict=True)
        ]
        return coarse_grid_over(self.setting, {self.along: self.at}, found)

    def fields(self) -> Json:
        names = ("along", "at", "kinds", "present", "peaks", "lyapunov", "lyapunov_error", "period")
        return {name: getattr(self, name) for name in names} | {
            "intervals": [
                {"from": one.start, "to": one.end, "kind": one.kind, "present": one.present, "peaks": one.peaks}
                for one in self.intervals
            ],
            "failed": len(self.failures),
            "failures": [{"at": at, "why": why} for at, why in self.failures.items()],
        }

    def columns(self) -> list[Column[Cells]]:
        """A row for each peak, and one with no peak where there is none."""
        parts = [
            (place, name, own[place] if len(own[place]) else np.full(1, np.nan))
            for place in range(len(self.at))
            for name, own in self.peaks.items()
        ]
        places, names, heights = zip(*parts, strict=True)
        counts = [len(own) for own in heights]
        rows, time = np.repeat(places, counts), self.setting.system.time_unit
        units = {one.unit for one in self.watched}
        label = self.setting.names.parameters.labels[self.setting.parameter_places(self.along)[0]]
        return [
            Column(self.along, label.unit, self.at[rows]),
            Column("kind", "", np.array(self.kinds, object)[rows]),
            Column("period", time, self.period[rows]),
            Column("lyapunov", time and f"1/{time}", self.lyapunov[rows]),
            Column("lyapunov_error", time and f"1/{time}", self.lyapunov_error[rows]),
            Column("name", "", np.repeat(np.array(names, object), counts)),
            Column("peak", units.pop() if len(units) == 1 else "", np.concatenate(heights)),
        ]


def _intervals(at: Array, motions: Sequence[Motion]) -> list[MotionInterval]:
    keys = [(motion.kind, motion.peak_count, motion.present) for motion in motions]
    groups = [(key, list(places)) for key, places in itertools.groupby(range(len(at)), keys.__getitem__)]
    return [MotionInterval(float(at[places[0]]), float(at[places[-1]]), *key) for key, places in groups]


def _values(setting: Setting, name: str, ends: tuple[float | None, float | None], points: int | None) -> Array:
    low, high = range_along(setting, name, *ends)
    usual = next((count for most, count in _POINTS.items() if len(setting.system.states) <= most), _FEWEST_POINTS)
    count = usual if points is None else inputs.count(points, "`points`", 2)
    if count > limits.ORBIT_POINTS:
        raise InputError(f"`points` has a limit of {limits.ORBIT_POINTS:,}, not {count:,}")
    return np.linspace(low, high, count)


def find_orbits(
    setting: Setting,
    name: str,
    ends: tuple[float | None, float | None],
    asked: Asked,
    of_large: Callable[[Setting, Init], LimitSet],
    progress: Report,
) -> OrbitDiagram:
    """Each run starts afresh, so none depends on another, or on the threads. Notices are left to the caller."""
    places, (watched, points, peaks, init, threads) = setting.parameter_places(name), asked
    at, workers = _values(setting, name, ends, points), thread_count(threads)
    wanted = _PEAKS if peaks is None else inputs.count(peaks, "`peaks`", _FEWEST_PEAKS)
    if wanted > _MOST_PEAKS or wanted * len(at) * len(watched) > limits.OUTPUT_NUMBERS:
        raise InputError(f"{wanted:,} peaks at each of {len(at):,} values are too many; ask for fewer of either")
    given_states(setting, init)  # raises for a wrong name
    held = setting if len(setting.system.states) > MANY_STATES else reduced(setting, places, init)
    stopped = threading.Event()

    def check() -> None:
        if stopped.is_set():
            raise CancelledError

    question = Question(watched, wanted, init, of_large, check)

    def run_at(value: float) -> tuple[Motion, list[str]] | StoichError:
        check()
        own = held.with_overrides(changed := dict.fromkeys(places, value))
        try:
            if own.system.totals and lack_weights(own, own.givens[None])[0]:
                own = reduced(setting.with_overrides(changed), init=init)
            return motion_of(own, question)
        except StoichError as error:
            return error

    # The first run builds what all of them need.
    ends_of_runs = [run_at(float(at[0]))]
    with ThreadPoolExecutor(workers) as pool:
        try:
            for end in pool.map(run_at, at[1:].tolist()):
                ends_of_runs.append(end)
                progress(len(ends_of_runs), len(at))
        finally:
            stopped.set()
    if all(isinstance(end, InputError) for end in ends_of_runs):
        raise InputError(str(ends_of_runs[0]))
    nothing = tuple(np.zeros(0) for _ in watched)
    motions = [Motion("failed", nothing, remark=str(e)) if isinstance(e, StoichError) else e[0] for e in ends_of_runs]
    notices = [end[1] if isinstance(end, tuple) else [] for end in ends_of_runs]
    return OrbitDiagram(setting, setting.names.parameters.own(name), at, watched, motions, notices)
