"""What kind each state is, and which belong together, read from a model's lists alone."""

from collections.abc import Hashable, Iterable

import numpy as np

from stoichc.analysis.arrays import Array, Bools, Ints, marked
from stoichc.analysis.setting import Setting

_GOLDEN = 0.6180339887498949


def scattered(size: int, number: int = 0) -> Array:
    """Numbers from -1 to 1 with no pattern, and the same every time."""
    return np.random.default_rng(number).uniform(-1, 1, size)


def _numbered(keys: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)


class Layout:
    """The states of a `group` share one scale, as the layers of a profile do. `holder` is a quota's species, and for
    any other state the state itself. `names` are without the place."""

    def __init__(self, setting: Setting) -> None:
        states = setting.system.states
        self.size = len(states)
        self.names = [state.label.unplaced for state in states]
        self.per_capita, self.is_species, self.is_plain, self.is_quota = (
            np.array([test(state) for state in states], bool)
            for test in (
                lambda state: state.per_capita,
                lambda state: state.kind == "species",
                lambda state: state.kind == "state",
                lambda state: state.holder is not None,
            )
        )
        self.holds_nutrient = np.array([state.kind in ("species", "detritus") for state in states], bool)
        self.holder = np.array([i if state.holder is None else state.holder for i, state in enumerate(states)], int)
        self.excluded = marked(setting.excluded, self.size)[self.holder]
        self.group = _numbered(
            state.label.name
            if state.per_capita
            else state.label.unplaced
            if state.label.is_placed
            else state.label.family
            for state in states
        )
        self._order = np.argsort(self.group, kind="stable")
        self._firsts = np.flatnonzero(np.diff(self.group[self._order], prepend=-1))

    def greatest(self, values: Array) -> Array:
        """For each state, the greatest size in its group."""
        greatest: Array = np.maximum.reduceat(np.abs(values)[self._order], self._firsts)[self.group]
        return greatest

    def scales(self, y: Array, otherwise: Array | None = None) -> Array:
        """As `greatest`, but never 0."""
        greatest = self.greatest(y)
        return np.where(greatest > 0, greatest, (greatest.max() or 1.0) if otherwise is None else otherwise)

    def spread_over(self, count: int, among: Bools) -> Ints:
        """At most `count` of these states, from all over."""
        places = np.flatnonzero(among)
        if len(places) <= count:
            return places
        return places[np.unique((np.arange(count) * _GOLDEN % 1 * len(places)).astype(int))]

    def species_among(self, states: Bools | Ints) -> tuple[str, ...]:
        """Each is named once."""
        places = np.arange(self.size)[states]
        return tuple(dict.fromkeys(self.names[i] for i in places[self.is_species[places]].tolist()))
