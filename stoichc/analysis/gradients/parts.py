"""The parts of a bifurcation diagram, however it was made: branches, thresholds and the intervals between."""

from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

from stoichc.analysis.arrays import Array, Complexes
from stoichc.analysis.equilibria import SpatialMode
from stoichc.analysis.ties import in_order


class Branch(NamedTuple):
    """A stretch of equilibria between thresholds. `values` has an array, as long as `at`, for every name."""

    present: tuple[str, ...]
    limitation: dict[str, str]
    stability: str
    at: Array
    values: dict[str, Array]


class CycleBranch(NamedTuple):
    """A stretch of cycles. The three tables have an array, as long as `at`, for every name.

    `ends` names how it ends, at the first and at the last of `at`. `multipliers` has a row for each of `at`.
    """

    present: tuple[str, ...]
    stability: str
    at: Array
    period: Array
    mean: dict[str, Array]
    minimum: dict[str, Array]
    maximum: dict[str, Array]
    ends: tuple[str | None, str | None] = (None, None)
    multipliers: Complexes | None = None


class Threshold(NamedTuple):
    """`subject` is the invader or the limitation's owner. At an invasion, `present` has the residents.

    The first of its names stands for a linked population.

    A threshold of a cycle has its `period`, and its greatest `values`. One at which a uniform equilibrium of
    identical patches gains or loses a growing mode has that `spatial_mode`. A Hopf point's `criticality` is
    "supercritical", "subcritical" or "degenerate", by the sign of its first `lyapunov_coefficient`.
    """

    at: float
    kind: str
    subject: str | None
    present: tuple[str, ...]
    values: dict[str, float]
    description: str
    changes_outcome: bool
    stability_jumps: bool = False
    period: float | None = None
    spatial_mode: SpatialMode | None = None
    criticality: str | None = None
    lyapunov_coefficient: float | None = None


State = TypeVar("State")


class Interval(NamedTuple, Generic[State]):
    """The `outcomes` are those at one value within it."""

    start: float
    end: float
    outcomes: tuple[State, ...]


def in_rising_order(thresholds: Iterable[Threshold]) -> list[Threshold]:
    """At one value, those that change the outcome come first, and then by who and what they are about."""
    by_values = in_order(thresholds, lambda threshold: list(threshold.values.values()))
    by_name = sorted(
        by_values, key=lambda t: (not t.changes_outcome, len(t.present), t.present, t.kind, t.subject or "")
    )
    return in_order(by_name, lambda threshold: threshold.at)
