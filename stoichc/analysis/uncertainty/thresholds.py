"""An interval for each threshold along a parameter, from where it lies in each of a posterior's draws."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import reduced
from stoichc.analysis.uncertainty.cases import LARGE, At, Case, Trial, cases_of, stated_by_name, why_by_run
from stoichc.analysis.uncertainty.fates import Fate
from stoichc.analysis.uncertainty.outcomes import fate_phrase
from stoichc.analysis.uncertainty.posterior import ENDS, Draws
from stoichc.analysis.uncertainty.stories import Story, matched, positions_of, story_of
from stoichc.notices import announce
from stoichc.numerals import numeral
from stoichc.progress import stage

_USUAL, _BY_RUN, _ENOUGH = 200, 40, 100
_STEPS, _POINTS = 60, 201
# A default prior is said to matter if shifting it moves the median past this share of the draws.
_MATTERS = 0.1


class ThresholdInterval(NamedTuple):
    """`at` is the median, and `low` to `high` the 95% interval; each is None where it lies outside the range.

    The threshold is within the range with this `probability`. In other draws the outcome has changed `below` the range
    already, or has yet to change `above` it; those count towards the interval. `error` is the standard error of its
    ends, from the number of draws. `before` and `after` are the commonest outcomes on either side.
    """

    experiment: str
    description: str
    at: float | None
    low: float | None
    high: float | None
    probability: float
    below: float
    above: float
    error: float
    before: str
    after: str


class Course(NamedTuple):
    """By outcome, its probability at each of the `values` of the parameter."""

    values: Array
    shares: dict[str, Array]


def _quantile(ordered: Array, share: float) -> float:
    place = min(max(share, 0), 1) * (len(ordered) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return float(below + place % 1 * (above - below) if np.isfinite([below, above]).all() else ordered[round(place)])


class ThresholdSpread(Answer):
    """`positions` has, for each of the `thresholds`, its value in each draw. `courses` are by experiment."""

    def __init__(
        self,
        trial: Trial,
        along: str,
        ends: tuple[float, float],
        at: At,
        by_run: bool,
        told: dict[str, list[Story | None]],
    ) -> None:
        self.posterior, self.setting, self.by_run = trial.posterior, trial.posterior.setting, by_run
        self.along, self.ends, self.draws, self.failed = along, ends, len(trial.rows), trial.failures.total()
        self.at = stated_by_name(self.setting, at)
        found = [
            one
            for name, stories in told.items()
            for one in sorted(
                (self._interval(name, stories, *match, trial) for match in matched(stories)),
                key=lambda one: float(np.median(one[1][np.isfinite(one[1])])),
            )
        ]
        self.thresholds, self.positions = tuple(one for one, _ in found), [own for _, own in found]
        self.courses = {name: self._course(stories) for name, stories in told.items()}

    def _interval(
        self, name: str, stories: list[Story | None], words: str, places: dict[int, int], trial: Trial
    ) -> tuple[ThresholdInterval, Array]:
        positions = positions_of(stories, places)
        # What happens only in odd draws is better told by where it does, than by all the draws that it is beyond.
        is_odd = len(places) < ENDS[0] * len(stories)
        ordered = np.sort(positions[np.isfinite(positions) if is_odd else ~np.isnan(positions)])
        at, low, high = (value if math.isfinite(value := _quantile(ordered, q)) else None for q in (0.5, *ENDS))
        blur = math.sqrt(ENDS[0] * ENDS[1] / trial.worth(len(ordered)))
        errors = [(_quantile(ordered, end + blur) - _quantile(ordered, end - blur)) / 2 for end in ENDS]
        before, after = (
            Counter(
                fate_phrase(self.setting, story.fates[places[row] + side])
                for row, story in enumerate(stories)
                if story and row in places
            ).most_common(1)[0][0]
            for side in (0, 1)
        )
        shares = (float(own.mean()) for own in (np.isfinite(positions), positions == -np.inf, positions == np.inf))
        within, below, above = shares
        error = max(filter(math.isfinite, errors), default=math.nan)
        return ThresholdInterval(name, words, at, low, high, within, below, above, error, before, after), positions

    def _course(self, stories: list[Story | None]) -> Course:
        low, high = self.ends
        values = np.geomspace(low, high, _POINTS) if 0 < 100 * low <= high else np.linspace(low, high, _POINTS)
        shares: dict[Fate | None, Array] = defaultdict(lambda: np.zeros(_POINTS))
        for story in stories:
            stretch = np.searchsorted(story.cuts if story else [], values)
            for number, fate in enumerate(story.fates if story else [None]):
                shares[fate] += (stretch == number) / len(stories)
        worded: dict[str, Array] = defaultdict(lambda: np.zeros(_POINTS))
        for fate, own in shares.items():
            worded[fate_phrase(self.setting, fate)] += own
        met = [(phrase, np.minimum(own, 1)) for phrase, own in worded.items() if own.any()]
        return Course(
            values, dict(sorted(met, key=lambda one: round(float(one[1] @ np.arange(_POINTS) / one[1].sum()), 6)))
        )

    def columns(self) -> list[Column[Cells]]:
        unit = self.setting.names.labels(self.along)[0].unit
        cells = {name: [getattr(one, name) for one in self.thresholds] for name in ThresholdInterval._fields}
        return [
            Column(name, unit, np.array(own, float))
            if name in ("at", "low", "high", "error")
            else Column(name, "", own)
            for name, own in cells.items()
        ]

    def fields(self) -> Json:
        return {
            "along": self.along,
            "range": self.ends,
            "thresholds": [one._asdict() for one in self.thresholds],
            "outcomes": [
                {"experiment": name, "at": one.values, "probabilities": one.shares}
                for name, one in self.courses.items()
            ],
            "at": self.at,
            "from_run": self.by_run,
            "draws": self.draws * len(self.courses),
            "failed": self.failed,
        }


def _of_priors(found: ThresholdSpread, trial: Trial, case: Case) -> Iterator[str]:
    """The threshold that a shift of a default prior moves most."""
    swings = []
    for name, weights in trial.shifts(case, found.draws):
        for one, positions in zip(found.thresholds, found.positions, strict=True):
            order = positions.argsort(kind="stable")[: (~np.isnan(positions)).sum()]
            if one.experiment == case.name and len(order) >= found.draws / 2 and one.low != one.high:
                passed = np.cumsum(weights[:, order], axis=1) / weights[:, order].sum(axis=1, keepdims=True)
                if (swing := float(np.ptp(passed[:, len(order) // 2]))) > _MATTERS + 3 / math.sqrt(len(order)):
                    swings.append((swing, name, one, positions[order][(passed >= 0.5).argmax(axis=1)]))
    for _, name, one, medians in sorted(swings, key=lambda swing: -swing[0])[:1]:
        words = [f"at {numeral(at, 3)}" if np.isfinite(at) else "outside the range" for at in medians]
        yield (
            f"the thresholds{f' in {case.name}' * bool(case.name)} hang on the default prior of `{name}`: were it "
            f'lower or higher by its own spread, "{one.description}" would lie {" or ".join(dict.fromkeys(words))}'
        )


def threshold_spread(
    posterior: Draws, name: str, ends: tuple[float | None, float | None], at: At, from_run: bool, draws: int | None
) -> ThresholdSpread:
    """Its notices begin with the posterior's."""
    # A plain fit does without all of continuation.
    from stoichc.analysis.gradients import find_thresholds, range_along
    from stoichc.analysis.uncertainty.from_start import story_from_start

    setting = posterior.fit.setting
    (low, high), places = range_along(setting, name, *ends), setting.parameter_places(name)
    said = why_by_run(setting, from_run)
    cases, notices = cases_of(posterior, at, places)
    if said is None and not any(reduced(case.at(posterior.fit.values), places).system.totals for case in cases):
        cases, notices = cases_of(posterior, at, places, by_start=False)
    trial, unproved = Trial(posterior, draws, _USUAL if said is None else _BY_RUN), []
    cycles = not setting.is_autonomous or len(setting.system.states) <= LARGE

    def story_at(draw: Setting) -> Story:
        if said is not None:
            return story_from_start(draw, name, low, high, cycles)
        diagram = find_thresholds(draw, name, low, high, _STEPS)
        unproved.append(not diagram.search["proved"])
        return story_of(diagram)

    told: dict[str, list[Story | None]] = {case.name: [] for case in cases}
    with stage("thresholds", total := len(cases) * len(trial.rows)) as report:
        for case in cases:
            for story in trial.over(case, story_at):
                told[case.name].append(story)
                report(trial.taken, total)
    notices += [*(said or ()), *trial.notices()]
    found = ThresholdSpread(trial, setting.names.parameters.own(name), (low, high), at, said is not None, told)
    notices += [notice for case in cases for notice in _of_priors(found, trial, case)]
    stories = [story for own in told.values() for story in own if story]
    if sum(() in story.fates for story in stories) > ENDS[0] * len(stories):
        way = "; `--from-run` (`from_run=True`) follows cycles" * (said is None)
        notices.append(f"where no equilibrium is stable, a change in who persists may be missed{way}")
    notices += trial.of_proofs(sum(unproved))
    if len(trial.rows) < _ENOUGH:
        notices.append(
            f"from only {len(trial.rows)} draws, the intervals are too narrow; `--draws` (`draws=`) takes more"
        )
    announce(notices)
    found.notices = (*posterior.notices, *notices)
    return found
