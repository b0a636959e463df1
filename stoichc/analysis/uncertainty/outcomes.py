"""The probability of each outcome, as its share of a posterior's draws."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.equilibria import check_parameters, presence_phrase
from stoichc.analysis.fitting import Z95
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import reduced, species_names
from stoichc.analysis.uncertainty.cases import LARGE, At, Case, Trial, cases_of, stated_by_name, why_by_run
from stoichc.analysis.uncertainty.fates import End, Fate, reached, searched
from stoichc.analysis.uncertainty.posterior import Draws
from stoichc.errors import listing
from stoichc.notices import announce
from stoichc.progress import stage

FAILED = "could not be worked out"

# Unless a number is asked for, draws are taken in batches, until each share has this standard error.
_USUAL, _OF_A_LARGE_MODEL, _BATCH, _FEWEST, _ERROR = 1000, 100, 100, 400, 0.01
# A default prior is said to matter if shifting it moves a probability by this much, beyond its error.
_MATTERS = 0.05
_HOW = {
    "neutral": "at a neutral equilibrium",
    "unstable": "at an unstable equilibrium",
    "cycle": "on a cycle",
    "chaos": "in chaos",
}
_NO_END = {"undecided": "the run is undecided", "unbounded": "the run grows without bound"}


class Chance(NamedTuple):
    """`low` to `high` is the 95% interval that the number of draws leaves. `experiment` is "" if there is only one.

    `kinds` divide the probability by what limits whom: each has its `outcomes`, and its own `probability`.
    """

    experiment: str
    description: str
    probability: float
    low: float
    high: float
    kinds: tuple[Json, ...]


def _phrase(setting: Setting, end: End) -> str:
    present, _, kind = end.outcome
    if kind in _NO_END:
        return _NO_END[kind]
    if setting.system.species:
        parts = [presence_phrase(setting, present), _HOW.get(kind, "") * bool(present)]
    else:
        parts = [f"the system settles {_HOW.get(kind, 'at an equilibrium')}"]
    return ", ".join(filter(None, [*parts, f"with {listing(end.empty, most=4)} at 0" * bool(end.empty)]))


def fate_phrase(setting: Setting, fate: Fate | None) -> str:
    """Who persists, and how. What limits them is left out."""
    if not fate:
        return FAILED if fate is None else "no stable equilibrium"
    counts = Counter(_phrase(setting, end) for end in fate)
    if len(counts) == 1:
        return next(iter(counts)) + f", in {len(fate)} alternative states" * (len(fate) > 1)
    phrases = [phrase + f" (in {count} ways)" * (count > 1) for phrase, count in counts.items()]
    return f"the start decides: {'; or '.join(phrases)}"


def _wilson(share: float, count: float) -> tuple[float, float]:
    pull = Z95**2 / count
    reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + way * reach) / (1 + pull) for way in (-1, 1))
    return min(max(low, 0.0), share), max(min(high, 1.0), share)


def _keyed(experiment: str, name: str) -> str:
    return f"{experiment}: {name}" if experiment else name


class OutcomeChances(Answer):
    """`persistence` is by experiment, and then by species: the probability that it is there, whatever the start."""

    def __init__(self, trial: Trial, at: At, by_run: bool, fates: dict[str, list[Fate | None]]) -> None:
        self.posterior, self.setting, self.by_run = trial.posterior, trial.posterior.setting, by_run
        setting, self.at = self.setting, stated_by_name(self.setting, at)
        self.draws, self.failed = {name: len(own) for name, own in fates.items()}, trial.failures.total()
        self.chances = tuple(one for name, own in fates.items() for one in self._chances(name, own, trial))
        everyone = species_names(setting, (s.state for s in setting.system.species if s.state not in setting.excluded))
        self.persistence = {
            name: {
                who: sum(all(who in end.outcome.present for end in fate) for fate in own if fate) / len(own)
                for who in everyone
            }
            for name, own in fates.items()
        }

    def _chances(self, name: str, fates: list[Fate | None], trial: Trial) -> Iterator[Chance]:
        groups: dict[str, list[tuple[Fate | None, int]]] = {}
        for fate, count in Counter(fates).most_common():
            groups.setdefault(fate_phrase(self.setting, fate), []).append((fate, count))
        totals = Counter({phrase: sum(count for _, count in own) for phrase, own in groups.items()})
        for phrase, total in totals.most_common():
            kinds: list[Json] = [
                {"outcomes": [end.to_dict() for end in fate], "probability": count / len(fates)}
                for fate, count in groups[phrase]
                if fate
            ]
            share = total / len(fates)
            yield Chance(name, phrase, share, *_wilson(share, trial.worth(len(fates))), tuple(kinds))

    @property
    def probabilities(self) -> dict[str, float]:
        return {_keyed(one.experiment, one.description): one.probability for one in self.chances}

    @property
    def keyed_persistence(self) -> dict[str, float]:
        return {_keyed(name, who): share for name, own in self.persistence.items() for who, share in own.items()}

    def columns(self) -> list[Column[Cells]]:
        return [Column(name, "", [getattr(one, name) for one in self.chances]) for name in Chance._fields[:-1]]

    def fields(self) -> Json:
        return {
            "outcomes": [one._asdict() for one in self.chances],
            "probabilities": self.probabilities,
            "persistence": self.keyed_persistence,
            "at": self.at,
            "from_run": self.by_run,
            "draws": sum(self.draws.values()),
            "failed": self.failed,
        }


def _is_enough(phrases: Sequence[str]) -> bool:
    count = len(phrases)
    if count < _FEWEST or count % _BATCH:
        return False
    return all(own * (count - own) <= _ERROR**2 * count**3 for own in Counter(phrases).values())


def _of_priors(trial: Trial, case: Case, phrases: Sequence[str]) -> Iterator[str]:
    """The outcome that a shift of a default prior changes most."""
    swings = [
        (float(np.ptp(shares)), name, phrase, shares)
        for name, weights in trial.shifts(case, len(phrases))
        for phrase in dict.fromkeys(phrases)
        if np.ptp(shares := weights @ (np.array(phrases) == phrase)) > _MATTERS + 3 / math.sqrt(len(phrases))
    ]
    for _, name, phrase, shares in sorted(swings, key=lambda swing: -round(swing[0], 9))[:1]:
        yield (
            f"the probabilities{f' in {case.name}' * bool(case.name)} hang on the default prior of `{name}`: were it "
            f'lower or higher by its own spread, "{phrase}" would have {shares[0]:.0%} or {shares[1]:.0%}'
        )


def outcome_chances(posterior: Draws, at: At, from_run: bool, draws: int | None) -> OutcomeChances:
    """Its notices begin with the posterior's."""
    cases, notices = cases_of(posterior, at)
    said = why_by_run(cases[0].setting, from_run)
    is_large = said is not None and len(posterior.setting.system.states) > LARGE
    trial, unproved = Trial(posterior, draws, _OF_A_LARGE_MODEL if is_large else _USUAL), []

    def fate_at(setting: Setting) -> Fate:
        if said is not None:
            return reached(setting)
        check_parameters(setting)
        fate, is_proved = searched(setting, reduced(setting))
        unproved.append(not is_proved)
        return fate

    fates: dict[str, list[Fate | None]] = {}
    with stage("outcomes", len(cases) * len(trial.rows)) as report:
        for number, case in enumerate(cases):
            own, phrases, known = fates.setdefault(case.name, []), list[str](), dict[Fate | None, str]()
            for fate in trial.over(case, fate_at):
                own.append(fate)
                phrases.append(known.get(fate) or known.setdefault(fate, fate_phrase(case.setting, fate)))
                report(number * len(trial.rows) + len(own), len(cases) * len(trial.rows))
                if draws is None and _is_enough(phrases):
                    break
            notices += _of_priors(trial, case, phrases)
        report(len(cases) * len(trial.rows), len(cases) * len(trial.rows))
    if all(other == own for other in fates.values()) and len(cases_of(posterior, at, by_start=False)[0]) == 1:
        # The experiments differ only in how they start, and that makes no difference.
        fates = {"": own}
    notices += [*(said or ()), *trial.notices()]
    notices += trial.of_proofs(sum(unproved))
    found = OutcomeChances(trial, at, said is not None, fates)
    announce(notices)
    found.notices = (*posterior.notices, *notices)
    return found
