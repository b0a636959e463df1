"""What a forced model can settle on at one place, and what tells one such thing from another."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.attractors import Orbit, Summary
from stoichc.analysis.equilibria import Outcome
from stoichc.analysis.maps import NEUTRAL, Lap
from stoichc.analysis.structure import species_names

KINDS = ("cycle", "torus", "chaos", "undecided")
MOST_NAMED_LAPS = 8


class Settled(NamedTuple):
    """`laps` is a cycle's period, in those of the forcing; 0 for the other `KINDS`. `alive` are states.

    `growth` is that of the worst disturbance or invader, in e-folds a cycle; of the others, it is the largest
    Lyapunov exponent. A cycle has its `lap`, unless it was read from a checkpoint. A run that has been measured has
    the `errors` of that exponent, and then of each state's mean rate.
    """

    kind: str
    laps: int
    alive: tuple[int, ...]
    orbit: Orbit
    summary: Summary
    growth: float
    invasion: dict[tuple[int, ...], float]
    lap: Lap | None = None
    errors: Array | None = None

    @property
    def is_neutral(self) -> bool:
        return bool(self.laps) and self.growth > -NEUTRAL

    @property
    def outcome(self) -> Outcome:
        return Outcome(species_names(self.orbit.setting, self.alive), (), manner(self.kind, self.laps))

    def _compared(self, other: "Settled") -> tuple[Array, Array, Array]:
        live = self.orbit.live
        own, others = np.array(self.summary)[:, live], np.array(other.summary)[:, live]
        return own, others, np.maximum(np.abs(own), np.abs(others)).max(axis=0, initial=0) + 1e-3 * self.orbit.scale

    def distance(self, other: "Settled") -> float:
        """As a share of their sizes. It is by means and ranges, which are the same from each of a cycle's laps."""
        own, others, sizes = self._compared(other)
        return float((np.abs(own - others) / (sizes + 1e-300)).max(initial=0))

    def is_like(self, other: "Settled", within: float) -> bool:
        if (self.alive, self.laps) != (other.alive, other.laps):
            return False
        if self.laps:
            return (self.is_neutral and other.is_neutral) or self.distance(other) <= within
        # Of a run that never repeats, only the ranges are known well enough: two that overlap are taken for one.
        own, others, sizes = self._compared(other)
        return bool((np.maximum(own[1], others[1]) <= np.minimum(own[2], others[2]) + 0.1 * sizes).all())


def manner(kind: str, laps: int) -> str:
    """The periods of a cascade's last doublings and of narrow windows have one name."""
    if not laps:
        return kind
    return f"period {laps}" if laps <= MOST_NAMED_LAPS else f"period over {MOST_NAMED_LAPS}"


def alive_on(orbit: Orbit, summary: Summary) -> tuple[int, ...]:
    """With those that an event brings in for a part of each lap."""
    species = (one.state for one in orbit.setting.system.species)
    return tuple(state for state in species if orbit.y[state] > 0 or summary.greatest[state] > 0)


def of_lap(lap: Lap, laps: int) -> Settled:
    return Settled(
        "cycle", laps, alive_on(lap.start, lap.summary), lap.start, lap.summary, lap.growth, lap.invasion, lap
    )
