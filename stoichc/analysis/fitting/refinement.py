"""From where the starts ended to the best fit and its profiles, either of which can improve the other."""

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.fitting.descent import Descent, descend
from stoichc.analysis.fitting.error_models import LEAST
from stoichc.analysis.fitting.likelihood import Likelihood
from stoichc.analysis.fitting.profiles import RISE95, BetterFit, Side, walk
from stoichc.analysis.fitting.starts import Search
from stoichc.errors import ComputationError
from stoichc.numerals import numeral
from stoichc.progress import stage

# For each unit of the data's relative error.
_PROFILE_RTOL = 1e-5
_POLISHED, _MOST_RESTARTS = 4, 6
# A start's end is worth a look up to the first rise in nll, and is inside an interval if the second is to spare.
_RIVAL_RISE, _SLACK = 8.0, 0.03
_CHALLENGES, _MOST_SEEDS = 4, 10

Ways = list[tuple[int, int]]
"""Each side's unknown, and -1 or 1."""


def _polished(likelihood: Likelihood, x: Array) -> Descent:
    """The best of these, taken as far as it will go."""
    unknowns = likelihood.unknowns
    ends = descend(lambda at, _: likelihood(at), x, (unknowns.low, unknowns.high), 1e-7, 150, damping=0.1)
    best = _nearest_tie(likelihood, ends.x, ends.scores.nll, 1e-4)[None]
    if not np.isfinite(ends.scores.nll[best]).all():
        why = likelihood.failure(x[0])
        raise ComputationError(f"the best fit cannot be run at rtol = {likelihood.precision.rtol:g}: {why}")
    return Descent(ends.x[best], ends.scores.rows(best), ends.converged[best])


def _nearest_tie(likelihood: Likelihood, x: Array, nll: Array, tie: float) -> Ints:
    """Along a ridge every point is as good as the next, and the one nearest the spec's values is the least strange."""
    distances = np.linalg.norm(x - likelihood.unknowns.guess, axis=1)
    return np.asarray(np.where(nll <= nll.min() + tie, distances, np.inf).argmin())


def _distinct(likelihood: Likelihood, found: Search) -> Array:
    """The best few, unless they are plainly worse or the same."""
    kept = [int(_nearest_tie(likelihood, found.x, found.nll, 0.02))]
    for row in np.flatnonzero(found.nll < found.nll[0] + 1).tolist():
        if len(kept) < _POLISHED and (np.abs(found.x[kept] - found.x[row]).max(axis=1) > 0.1).all():
            kept.append(row)
    return found.x[kept]


def refined(likelihood: Likelihood, found: Search) -> tuple[Descent, list[tuple[Side, Side]], list[str]]:
    best = _polished(likelihood, _distinct(likelihood, found))
    _require_possible(likelihood, best.x)
    for _ in range(_MOST_RESTARTS):
        try:
            return best, *_profiles(likelihood, best, found)
        except BetterFit as better:
            best = _polished(likelihood, better.x[None])
    sides, notices = _profiles(likelihood, best, found, is_final=True)
    return best, sides, [*notices, "each round of profiles found a better fit, so this one may not be the best"]


def _as_fine_as_needed(likelihood: Likelihood, sds: Array) -> Likelihood:
    """The runs' errors need only be far below the data's."""
    shares = [
        sd / one.scatter.size if one.scatter.has_sd else (1 + one.scatter.data.max()) ** -0.5
        for one, sd in zip(likelihood.data.series, sds.tolist(), strict=True)
    ]
    rtol = 10.0 ** np.floor(np.log10(_PROFILE_RTOL * min(*shares, 0.5)))
    if rtol <= likelihood.precision.rtol:
        return likelihood
    return likelihood.with_precision(rtol=float(rtol))


def _profiles(
    exact: Likelihood, best: Descent, found: Search, is_final: bool = False
) -> tuple[list[tuple[Side, Side]], list[str]]:
    """An interval takes in every fit that is nearly as good, though a ridge may lie between."""
    x, likelihood = best.x[0], _as_fine_as_needed(exact, best.scores.sd[0])
    least = float(likelihood(best.x).nll[0])
    ways = [(place, way) for place in range(len(x)) for way in (-1, 1)]
    sides = walk(likelihood, [(place, way, x) for place, way in ways], least, is_final)
    rivals = found.x[found.nll < least + _RIVAL_RISE]
    rises = likelihood(rivals, derivatives=False).nll - least if len(rivals) else np.zeros(0)
    notices = _on_rivals(likelihood, rivals[rises < RISE95 - _SLACK], ways, sides)
    known = np.vstack([x, rivals[rises < RISE95 - _SLACK]])
    for _ in range(_CHALLENGES):
        inside = np.vstack([known, *(side.x for side in sides)])
        origins = _beyond(inside, ways, sides)
        closed = [at for at, side in enumerate(sides) if side.ending == "crossed" and at not in origins]
        origins |= _better_ends(likelihood, np.vstack([inside, rivals]), {at: sides[at].x[-1] for at in closed}, least)
        further = walk(likelihood, [(*ways[at], origin) for at, origin in origins.items()], least, is_final)
        for at, side in zip(origins, further, strict=True):
            near = sides[at]
            kept = max(len(near.x) - (near.ending == "crossed"), 1)
            sides[at] = side._replace(x=np.vstack([near.x[:kept], side.x]), rises=np.r_[near.rises[:kept], side.rises])
        if not origins:
            break
    return list(zip(sides[::2], sides[1::2], strict=True)), notices


def _beyond(points: Array, ways: Ways, sides: list[Side]) -> dict[int, Array]:
    """By side, the point that lies furthest past its end, if any does."""
    found = {}
    for at, ((place, way), side) in enumerate(zip(ways, sides, strict=True)):
        point, length = points[(way * points[:, place]).argmax()], abs(side.x[-1, place] - side.x[0, place])
        if way * (point[place] - side.x[-1, place]) > 0.01 * length and side.ending != "bound":
            found[at] = point
    return found


def _on_rivals(likelihood: Likelihood, rivals: Array, ways: Ways, sides: list[Side]) -> list[str]:
    for at, rival in _beyond(rivals, ways, sides).items() if len(rivals) else ():
        place = ways[at][0]
        name, value = likelihood.unknowns.names[place], numeral(likelihood.unknowns.values(rival)[place], 4)
        return [f"another fit, with `{name}` = {value}, is nearly as good; the intervals take in both"]
    return []


def _spread_out(points: Array, count: int) -> Array:
    """Each is the furthest from those before it."""
    scaled = points / np.maximum(np.ptp(points, axis=0), 1e-12)
    kept, distances = list[int](), np.linalg.norm(scaled - scaled[0], axis=1)
    while len(kept) < count and distances.max() > 0:
        kept.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(scaled - scaled[kept[-1]], axis=1))
    return points[kept]


def _better_ends(likelihood: Likelihood, seeds: Array, ends: dict[int, Array], least: float) -> dict[int, Array]:
    """A profile keeps to one valley, and a kink or a symmetry can make another that is lower at its end."""
    unknowns = likelihood.unknowns
    seeds = _spread_out(seeds, min(2 * len(unknowns), _MOST_SEEDS))
    if not ends or not len(seeds) or len(unknowns) == 1:
        return {}
    held = np.repeat(np.eye(len(unknowns), dtype=bool)[[at // 2 for at in ends]], len(seeds), axis=0)
    starts = np.where(held, np.repeat(list(ends.values()), len(seeds), axis=0), np.tile(seeds, (len(ends), 1)))
    with stage("checking the intervals"):
        found = descend(lambda x, _: likelihood(x), starts, (unknowns.low, unknowns.high), 0.01, 15, held)
    rises = found.scores.nll.reshape(len(ends), -1) - least
    return {
        at: found.x[row * len(seeds) + rises[row].argmin()]
        for row, at in enumerate(ends)
        if rises[row].min() < RISE95 - _SLACK
    }


def _require_possible(likelihood: Likelihood, x: Array) -> None:
    predicted = likelihood.predict(likelihood.unknowns.values(x))
    for one, values in zip(likelihood.data.series, predicted, strict=True):
        scatter = one.scatter
        if scatter.kind != "normal" and (wrong := (values[0] <= LEAST) & ~scatter.is_below & (scatter.data > 0)).any():
            at = int(wrong.argmax())
            raise ComputationError(
                f"even at the best fit, `{one.name}` is {numeral(values[0, at])} at t = {one.times[at]:.10g}, so "
                f"{scatter.kind} errors cannot give the {numeral(scatter.data[at])} that was observed; fit or set its "
                f"initial value, or take `--errors {one.name}=normal`"
            )
