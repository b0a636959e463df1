"""A branch of cycles as a result shows it: its stretches, and its thresholds in words."""

import numpy as np

from stoichc.analysis import cycles
from stoichc.analysis.gradients.parts import CycleBranch, Threshold
from stoichc.analysis.structure import species_names
from stoichc.errors import listing

_WORDS = {
    "cycle_fold": "a fold of cycles: two cycles meet",
    "period_doubling": "a period doubling",
    "torus": "a torus is born: the cycle gains a second frequency",
    "branch_point": "two branches of cycles cross",
    "invasion": "the invasion rate of {} on the cycle crosses 0",
    "homoclinic": "a homoclinic loop: the cycle runs into a saddle, and its period grows without bound",
    "heteroclinic": "a heteroclinic loop: the cycle runs into several saddles, and its period grows without bound",
    "saddle_node_on_cycle": "a saddle-node on the cycle: equilibria appear on it{}, and its period grows without bound",
}
# An end's error is mentioned if it would show in the digits that are printed.
_VISIBLE_ERROR = 1e-7


def present_on(point: cycles.Point, without: tuple[int, ...] = ()) -> tuple[str, ...]:
    setting, greatest = point.family.along.setting, point.summary.greatest
    alive = (one.state for one in setting.system.species if greatest[one.state] > 0 and one.state not in without)
    return species_names(setting, alive)


def cycle_branches(branch: cycles.Branch) -> list[CycleBranch]:
    names, found = branch.points[0].family.along.setting.names.reported, []
    for points, stability, ends in branch.pieces():
        summaries = np.array([point.solution.summary for point in points]).transpose(1, 2, 0)
        mean, least, greatest = (dict(zip(names, table, strict=False)) for table in summaries)
        ats, periods = np.array([point.at for point in points]), np.array([point.period for point in points])
        present, multipliers = present_on(points[len(points) // 2]), np.array([point.multipliers for point in points])
        found.append(CycleBranch(present, stability, ats, periods, mean, least, greatest, ends, multipliers))
    return found


def _threshold(at: float, kind: str, point: cycles.Point, states: tuple[int, ...], words: str) -> Threshold:
    setting = point.family.along.setting
    values = dict(zip(setting.names.reported, point.summary.greatest.tolist(), strict=False))
    values |= {setting.names.reported[state]: 0.0 for state in states}
    subject = next(iter(species_names(setting, states)), None)
    return Threshold(at, kind, subject, present_on(point, states), values, words, False, period=point.period)


def cycle_thresholds(branch: cycles.Branch) -> list[Threshold]:
    """Its marks, and then its ends that are no equilibrium's thresholds. A loop has the last cycle's period."""
    along, found = branch.points[0].family.along, []
    for mark in branch.marks:
        words = _WORDS[mark.kind].format(listing(species_names(along.setting, mark.invader)))
        found.append(_threshold(mark.point.at, mark.kind, mark.point, mark.invader, words))
    for end in branch.ends:
        if end.kind in _WORDS:
            detail = listing(species_names(along.setting, end.lost)) if end.lost else " at a kink" * end.is_on_kink
            words = _WORDS[end.kind].format(detail)
            if end.error > max(_VISIBLE_ERROR * abs(end.at), along.tolerance(end.at, 1e-8)):
                words += f" (located to within {end.error:.0e})"
            threshold = _threshold(end.at, end.kind, end.point, end.lost, words)
            found.append(
                threshold._replace(period=end.point.period / 2) if end.kind == "period_doubling" else threshold
            )
    return found
