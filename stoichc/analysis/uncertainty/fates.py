"""What one setting comes to, without its values, so that draws can be compared."""

from collections.abc import Iterable
from typing import NamedTuple

from stoichc.analysis.answer import Json
from stoichc.analysis.attractors import Effort, LimitSet, find_attractor
from stoichc.analysis.equilibria import Census, Outcome, SearchSpace, SteadyState, alternatives, from_roots, regimes_of
from stoichc.analysis.setting import Setting
from stoichc.analysis.uncertainty.cases import LARGE

# As in a map, a proof that does not come at once is given up, and Newton's starts stand in for it.
_STARTS, _PROOF_EFFORT = 40, 0.01
# Enough to name an attractor, as in a map.
_EFFORT = Effort(first=150, chaos_from=2000, longest=40_000, spectrum=40_000)


class End(NamedTuple):
    """`empty` are the plain states at 0, as those may be populations too."""

    outcome: Outcome
    empty: tuple[str, ...] = ()

    def to_dict(self) -> Json:
        return self.outcome.to_dict() | {"empty": list(self.empty)}


Fate = tuple[End, ...]
"""One end, or alternatives between which the start decides, or none where no equilibrium is stable."""


def present_in(fate: Fate) -> frozenset[str]:
    """The species of any of its ends."""
    return frozenset(name for end in fate for name in end.outcome.present)


def fate_of(outcomes: Iterable[SteadyState]) -> Fate:
    from stoichc.analysis.gradients import empty_states  # a plain fit can do without all of continuation

    ends = (End(Outcome.of(one), tuple(empty_states(one))) for one in outcomes)
    return tuple(sorted(ends, key=lambda end: (len(end.outcome.present), end)))


def _settled(found: LimitSet) -> Fate:
    kind = "unbounded" if found.finding.unbounded else found.kind
    return (End(Outcome(found.present * (kind not in ("undecided", "unbounded")), (), kind)),)


def reached(setting: Setting) -> Fate:
    """What the run from the initial state comes to."""
    if not setting.is_autonomous and len(setting.system.states) <= LARGE:
        return _settled(find_attractor(setting, None, _EFFORT))
    from stoichc.analysis.following import reached_states

    found = reached_states(setting)
    return _settled(found.attractor) if found.attractor else fate_of(found)


def searched(setting: Setting, held: Setting) -> tuple[Fate, bool]:
    """Every stable equilibrium, or else what a run settles on; and whether none is missing, by proof.

    `held` is the setting held to its totals.
    """
    space = SearchSpace(held)
    census = Census(space, _STARTS, _PROOF_EFFORT)
    census.take(regimes_of(held, None))
    found = from_roots(space, [root for root in census.roots if not space.is_invaded(root)])
    fate = fate_of(alternatives([one for one in found if one.stability != "unstable"]))
    return fate or _settled(find_attractor(setting, None, _EFFORT)), not census.doubts
