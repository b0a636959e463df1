"""What a run reaches, whatever its kind."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.attractors import Summary
from stoichc.analysis.following.numerics import Field
from stoichc.analysis.following.reached.invasion import Invader

# An invader starts at this share of its usual size: too little to push the residents aside.
_SEED = 1e-5


class Reached:
    """`kind` is equilibrium, cycle, chaos or undecided. It is at `y` at the time `t`, with the `absent` states at 0.

    `growth` is the rate at which the residents' worst disturbance grows, to within `noise`.
    """

    kind = "undecided"
    period: float | None = None
    remark = ""
    can_be_followed = False

    def __init__(
        self, field: Field, y: Array, absent: Bools, t: float | None = None, earlier: "Reached | None" = None
    ) -> None:
        self.field, self.y, self.absent = field, y, absent
        self.t = field.setting.clock_start if t is None else t
        self.earlier_invaders: Sequence[Invader] = vars(earlier).get("invaders", ()) if earlier else ()

    @property
    def is_unknown(self) -> bool:
        """Whether it is only where a run stopped, with nothing measured."""
        return type(self) is Reached

    @cached_property
    def summary(self) -> Summary:
        seen = self.field.values(self.y, self.t).values
        row = np.concatenate([self.y, seen.outputs[: len(self.field.setting.system.values)], seen.rates])
        return Summary(row, row, row)

    @cached_property
    def invaders(self) -> list[Invader]:
        return []

    @property
    def growth(self) -> float:
        return -np.inf

    @property
    def noise(self) -> float:
        return 0.0

    @property
    def sizes(self) -> Array:
        """Of the states, whatever the phase."""
        return self.y

    @property
    def is_stable(self) -> bool:
        """Among the residents. What is neutral counts."""
        return self.growth <= self.noise

    @property
    def able_invaders(self) -> list[Invader]:
        """The fastest first."""
        return sorted((one for one in self.invaders if one.rate > 2 * one.error), key=lambda one: -one.rate)

    @property
    def stands(self) -> bool:
        return not self.able_invaders and self.is_stable

    @property
    def verdict(self) -> str:
        """In the whole model, invaders and all."""
        if not self.stands:
            return "unstable"
        is_tied = any(one.rate == 0 for one in self.invaders)
        return "neutral" if is_tied or self.growth >= -self.noise else "stable"

    @cached_property
    def present(self) -> tuple[str, ...]:
        return self.field.layout.species_among(~self.absent & ~self.field.layout.excluded)

    def invasion(self) -> dict[str, Invader]:
        """By species. One that could settle in several places apart has the rate of the best."""
        layout, present = self.field.layout, set(self.present)
        ranked = sorted(self.invaders, key=lambda one: np.nan_to_num(one.rate))
        best = {name: one for one in ranked for name in layout.species_among(one.states) if name not in present}
        return {name: best[name] for name in layout.species_among(self.absent) if name in best}

    def follow(self, field: Field, before: "Reached | None" = None, share: float = 0.0) -> "Reached | None":
        """What this becomes in a field close by, if Newton's method finds that near its guess. The guess lies beyond
        this by a `share` of the way from `before`."""
        return None

    def without(self, gone: Bools) -> "Reached":
        """A first guess, to be followed."""
        raise NotImplementedError

    def disturbed(self) -> Array:
        """A state just beside it, from which a run leaves if it is unstable."""
        return self.y

    def seeded(self, invaders: Sequence[Invader], field: Field, y: Array | None = None) -> Array:
        """With a little of each of these."""
        y = (self.y if y is None else y).copy()
        for invader in invaders:
            states, size = invader.states, _SEED * field.typical[invader.states].max()
            y[invader.quotas[0]] = invader.quotas[1]
            # It must clear any threshold of extinction, and fit in what the budgets leave.
            for factor in (1, 1e2, 1e4, *(100.0**-power for power in range(1, 12))):
                y[states] = factor * size * np.maximum(invader.shape, 1e-6)
                thinned = y.copy()
                thinned[states] /= 10
                if field.is_within_budgets(y, self.t) and (factor < 1 or not field.fires(thinned, self.t)):
                    break
        return y

    def departure(self, field: Field) -> Array:
        """Where a run starts that is to find what comes after this, in a field close by."""
        if self.is_unknown:  # nothing is known of who could invade, so all may try
            return np.where(self.absent & ~field.layout.excluded, 100 * _SEED * field.typical, self.y)
        return self.seeded(self.able_invaders[:1], field, self.y if self.is_stable else self.disturbed())
