"""The list of a setting's equilibria, and how far it is proved."""

from collections.abc import Iterable, Sequence
from typing import TypedDict, overload

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.equilibria.roots.doubts import Doubt
from stoichc.analysis.equilibria.sentence import outcome_sentence
from stoichc.analysis.equilibria.stability.spatial_modes import modes_phrase
from stoichc.analysis.equilibria.steady_state import SteadyState, equilibrium_columns
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import bits, conserved, species_names, structure_of
from stoichc.analysis.ties import in_order
from stoichc.errors import listing
from stoichc.native.api import ABSENT, UNKNOWN

_MOST_ASIDES = 2


class Undecided(TypedDict):
    """`within` has the least and the greatest value of each state that was in doubt."""

    present: list[str]
    limitation: dict[str, str]
    why: str
    within: dict[str, list[float]]


class SearchReport(TypedDict):
    complete: bool
    isolated: bool
    communities: int
    regimes: int
    starts: int
    proved: bool
    undecided: list[Undecided]


def undecided_everywhere(why: str) -> Undecided:
    return {"present": [], "limitation": {}, "why": why, "within": {}}


def undecided(setting: Setting, doubt: Doubt) -> Undecided:
    regime, names = doubt.regime, setting.names.states.all
    absent = np.flatnonzero(regime.roles == ABSENT).tolist()
    limitation = structure_of(setting).limitation(
        bits(absent), np.nan_to_num(regime.pins), among=~np.isnan(regime.pins)
    )
    return {
        "present": list(
            species_names(setting, (one.state for one in setting.system.species if one.state not in absent))
        ),
        "limitation": limitation,
        "why": doubt.why,
        "within": {
            names[i]: [float(doubt.low[i]), float(doubt.high[i])] for i in np.flatnonzero(regime.roles == UNKNOWN)
        },
    }


def in_listed_order(found: Iterable[SteadyState]) -> list[SteadyState]:
    return sorted(in_order(found, lambda e: e.y), key=lambda e: (len(e.present), e.root.regime.community))


class SteadyStates(Answer, Sequence[SteadyState]):
    """Smallest community first. `search` says how the search went."""

    def __init__(self, setting: Setting, found: list[SteadyState], search: SearchReport, notices: list[str]) -> None:
        self.setting, self._found, self.search, self.notices = setting, tuple(found), search, tuple(notices)

    def __len__(self) -> int:
        return len(self._found)

    @overload
    def __getitem__(self, place: int) -> SteadyState: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[SteadyState]: ...
    def __getitem__(self, place: int | slice) -> SteadyState | Sequence[SteadyState]:
        return self._found[place]

    @property
    def outcomes(self) -> tuple[SteadyState, ...]:
        """Those that are stable or neutral in the whole model, so that nothing can invade them."""
        return tuple(equilibrium for equilibrium in self._found if equilibrium.stability != "unstable")

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        uniform = (e for e in self._found if e.stability == "unstable" and not any(r > 0 for r in e.invasion.values()))
        asides = [
            f" At the uniform equilibrium{f' of {listing(e.present)}' * bool(e.present)}, "
            f"{modes_phrase(e.setting, e.spatial_modes)}."
            for e in uniform
            if e.spatial_modes
        ]
        return outcome_sentence(self.outcomes, self.search["proved"]) + "".join(asides[-_MOST_ASIDES:])

    def columns(self) -> list[Column[Cells]]:
        return equilibrium_columns(self.setting, self._found)

    def fields(self) -> Json:
        return {
            "equilibria": [e.to_dict() for e in self._found],
            "summary": self.summary,
            "search": self.search,
            "conserved": conserved(self.setting),
        }
