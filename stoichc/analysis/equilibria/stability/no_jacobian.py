"""Points where the rates depend on the direction of approach, as N / (N + P) does at 0, and their verdicts."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array, marked
from stoichc.analysis.equilibria.roots.search_space import search_bounds
from stoichc.analysis.pointwise import NOISE, Inspection, inspect, rates_at
from stoichc.analysis.setting import Setting
from stoichc.errors import listing

# Two distances from the point, both far below any constant of a model. What shrinks between them is 0 in the limit.
_NEAR, _NEARER = 1e-30, 1e-50
_SHRUNK, _NEARING = 1e-3, 0.99
# A share of a rate's terms that is surely more than round-off.
_SURE = 1e-9
# The logarithm of a ratio at which the lesser state counts for nothing.
_WIDEST = 60.0
_RATIOS, _HALVINGS = 241, 45
_DIRECTIONS, _WEIGHTINGS, _STARTS, _TURNS = 400, 400, 4, 600


class Corner(NamedTuple):
    """`growth` is above 0 if some mixture of `states` grows, below 0 if all shrink, and 0 if that is undecided.

    `alone` has the per-capita rate of each in the absence of the others.
    """

    states: list[int]
    growth: float
    alone: Array

    def replace_in(self, jacobian: Array, noise: Array, order: list[int]) -> None:
        """Puts growth rates for the rows and columns that do not exist, so that the usual criteria give the verdict."""
        kept = [state in order for state in self.states]  # a total may stand for one
        places = [order.index(state) for state in itertools.compress(self.states, kept)]
        rates = np.fmin(self.alone, self.growth)[kept]
        rates[rates.argmax()] = self.growth
        for matrix in (jacobian, noise):
            matrix[places, :] = matrix[:, places] = 0
        jacobian[places, places] = np.clip(rates, -1e100, 1e100)

    def notice(self, where: str, names: Sequence[str]) -> str:
        verdict = "it is undecided whether some mixture of them grows"
        if self.growth > 0:
            verdict = "some mixture of them grows, yet other starts may end there"
        elif self.growth < 0:
            verdict = "every mixture of them that was tried shrinks"
        return (
            f"the rates have no Jacobian at {where}, as they depend on the ratios of "
            f"{listing([f'`{names[state]}`' for state in self.states], most=6)}: {verdict}. "
            "Growth rates stand in for their eigenvalues"
        )


def _beside(setting: Setting, y: Array, states: list[int], amounts: Array, t: float) -> Inspection:
    moved = y.copy()
    moved[states] = amounts
    return inspect(setting, moved, t=t)


def _lasts(near: Array, nearer: Array, sizes: Array) -> NDArray[np.bool_]:
    return (np.abs(nearer) > _SHRUNK * np.abs(near)) & (np.abs(nearer) > _SURE * sizes)


def _is_continuous(setting: Setting, y: Array, small: list[int], way: Array, t: float) -> bool:
    """Rates that have a value, away from any jump, tend to it from every side; if only as slowly as N^0.1 does."""
    seen, jumps = inspect(setting, y, t=t), [switch.jump for switch in setting.program.switches]
    if not np.isfinite(seen.values.rates).all() or (np.abs(seen.values.guards[jumps]) < _NEARER).any():
        return False
    # A divisor that is only kept from 0, as by 1e-300, gives a value that the rates do not near.
    near, nearer = (_beside(setting, y, small, way * distance, t) for distance in (_NEAR, _NEARER))
    gaps = [np.abs(other.values.rates - seen.values.rates) for other in (near, nearer)]
    return bool((gaps[1] <= _NEARING * gaps[0] + _SURE * nearer.sizes.rates).all())


def entangled(setting: Setting, y: Array, small: list[int], t: float = 0.0) -> list[int]:
    """Those of the `small` states whose ratios still bear on the rates as they all go to 0."""
    if len(small) < 2:
        return []
    per_capita = np.array([state.per_capita for state in setting.system.states])
    first, second, powers = np.random.default_rng(0).uniform(0.2, 1, (3, len(small)))
    first[::2] *= 10  # so that each side of a `min` of two is met
    second[1::2] *= 10
    # A plain state can follow the others down only if all its terms do.
    terms = [_beside(setting, y, small, first * distance, t).sizes.rates for distance in (_NEAR, _NEARER)]
    follows = per_capita | (terms[1] <= _SHRUNK * terms[0])
    y = np.where(marked(small, len(y)), 0.0, y)
    kept = follows[small]
    small, first, second, powers = np.array(small)[kept].tolist(), first[kept], second[kept], powers[kept]
    if len(small) < 2 or (per_capita[small].all() and _is_continuous(setting, y, small, first, t)):
        return []
    plain = marked(small, len(y)) & ~per_capita
    bends, skews, links = [], [], []
    for distance in (_NEAR, _NEARER):
        one, other, both = (_beside(setting, y, small, way * distance, t) for way in (first, second, first + second))
        # A smooth per-capita rate has one limit, and a smooth slope is additive.
        unit = np.where(plain, distance, 1.0)
        bends.append(
            (one.values.rates + np.where(plain, 1, -1) * other.values.rates - plain * both.values.rates) / unit
        )
        lopsided = [_beside(setting, y, small, distance**way, t) for way in (2 * powers + 0.6, 3 - 2 * powers)]
        skews.append(~plain * (lopsided[0].values.rates - lopsided[1].values.rates))
        sizes = (one.sizes.rates + other.sizes.rates) / unit
        links.append((np.abs(one.jacobian[:, small]) + np.abs(other.jacobian[:, small])) * (distance / unit[:, None]))
    # With a total of 0, no mixture can be.
    if (both.values.outputs[len(setting.system.values) :][: len(setting.system.budgets)] < 0).any():
        return []
    skew_sizes = lopsided[0].sizes.rates + lopsided[1].sizes.rates
    bent = _lasts(bends[0], bends[1], sizes) | _lasts(skews[0], skews[1], skew_sizes)
    # A species that is left out has a rate, but does not act.
    bent[[i for i, state in enumerate(setting.system.states) if {i, state.holder} & setting.excluded]] = False
    if not bent[small].any():
        return []
    acts = _lasts(links[0], links[1], NOISE * sizes[:, None])[small]
    members = bent[small]
    while ((wider := members | acts[members].any(axis=0)) != members).any():
        members = wider
    if not acts[bent[small]].any():  # only lopsided ratios matter, as in N / sqrt(P)
        return small
    return np.array(small)[members].tolist() if members.sum() > 1 else []


class _Cone:
    """The slopes right beside the point, by the mixture of its entangled states."""

    def __init__(self, setting: Setting, y: Array, states: list[int]) -> None:
        self.setting, self.y, self.states = setting, y, states
        self.per_capita = np.array([setting.system.states[state].per_capita for state in states])

    def slopes(self, way: Array, distance: float = _NEARER) -> Array:
        y = self.y.copy()
        y[self.states] = way * distance
        return rates_at(self.setting, 0.0, y)[self.states] * np.where(self.per_capita, way, 1 / distance)

    def lopsided(self, place: int) -> Array:
        way = np.full(len(self.states), np.exp(-_WIDEST))
        way[place] = 1
        return way

    def rays_of_two(self) -> list[Array] | None:
        """Every mixture that keeps its ratio. None if one of the two is driven below 0."""

        def way(ratio: float) -> Array:
            return np.exp([min(ratio, 0), min(-ratio, 0)])

        def turn(ratio: float) -> float:
            first, second = self.slopes(way(ratio)) / way(ratio)
            return float(np.sign(first - second))

        ratios = _WIDEST * np.sinh(np.linspace(-3, 3, _RATIOS)) / np.sinh(3)
        turns, rays = [turn(ratio) for ratio in ratios], []
        for low, high, before, after in zip(ratios, ratios[1:], turns, turns[1:], strict=False):
            if before * after <= 0:
                for _ in range(_HALVINGS * bool(before and after)):
                    middle = (low + high) / 2
                    low, high = (middle, high) if turn(middle) == before else (low, middle)
                rays.append(way(high if after == 0 else low))
        for place in (0, 1):
            slopes = self.slopes(end := self.lopsided(place))
            if abs(slopes[1 - place]) <= _SURE * abs(slopes[place]) + np.exp(-_WIDEST / 2):
                rays.append(end)
            elif slopes[1 - place] < 0:
                return None
        return rays if np.isfinite(turns).all() else None

    def followed(self, way: Array) -> Array:
        """Where a mixture turns to, by Euler's steps: these leave a mixture that keeps its ratios as it is."""
        turnover = max(float(np.abs(self.slopes(self.lopsided(place))).max()) for place in range(len(way)))
        for _ in range(_TURNS):
            slopes = self.slopes(way)
            pace = max(float((-slopes / way).max()), float(np.abs(slopes).max()), turnover)
            if not 0 < pace < np.inf:
                break
            moved = way + slopes / (2 * pace)
            moved = np.maximum(moved / moved.max(), np.exp(-_WIDEST))
            if np.abs(moved / way - 1).max() < _SURE:
                break
            way = moved
        return way

    def growth_along(self, way: Array) -> tuple[float, float]:
        """The least and the greatest per-capita rate of those in a mixture; what has dropped out of it is ignored."""
        slopes = self.slopes(way)
        counts = (way > np.exp(-_WIDEST / 2)) | (np.abs(slopes) > _SURE * np.abs(slopes).max())
        return float((slopes / way)[counts].min()), float((slopes / way)[counts].max())

    def left_vector(self, way: Array) -> Array:
        """What each state is worth to the growth of a mixture."""
        steps = 1e-6 * np.eye(len(way))
        jacobian = np.array([self.slopes(way + step) - self.slopes(way) for step in steps])
        values, vectors = np.linalg.eig(np.nan_to_num(jacobian, posinf=0, neginf=0))
        worth: Array = np.abs(vectors[:, values.real.argmax()])
        return worth + _SURE


def _growth(cone: _Cone, signed: bool) -> float:
    size, random = len(cone.states), np.random.default_rng(0)
    axes = [cone.lopsided(place) for place in range(size)]
    even = np.exp(random.uniform(-2, 0, size))
    slopes = cone.slopes(even)
    if not np.isfinite(slopes).all():
        return 0.0
    doubt = _SURE * float(np.abs(slopes).max())
    # A species that grows alone settles the matter, and cheaply.
    if cone.per_capita.all() and (best := max(cone.slopes(way) @ way for way in axes)) > doubt:
        return float(best)
    # Rays show the flow only if it looks the same at every distance.
    scales = np.allclose(slopes, cone.slopes(even, _NEAR), _SURE, doubt)
    scales = scales and all(np.allclose(cone.slopes(way), cone.slopes(way, _NEAR), _SURE, doubt) for way in axes)
    every_ray = cone.rays_of_two() if size == 2 and scales else None
    rays = every_ray or [cone.followed(way) for way in [*np.exp(random.uniform(-4, 0, (_STARTS, size))), *axes]]
    lows, highs = np.array([cone.growth_along(way) for way in rays]).T
    steady = highs - lows <= _SHRUNK * np.abs(highs) + doubt
    if scales and (lows[steady] > doubt).any():
        return float(lows[steady].max())
    if signed:  # only positive mixtures have been tried
        return 0.0
    if every_ray:
        return float(highs.max()) if highs.max() < -doubt else 0.0
    # Otherwise it takes a weighted sum of the states that falls in every direction.
    spreads = np.geomspace(1, _WIDEST, _DIRECTIONS)[:, None]
    ways = np.vstack([np.exp(-spreads * random.uniform(size=(_DIRECTIONS, size))), rays, axes])
    ways /= ways.max(axis=1, keepdims=True)
    changes = np.array([cone.slopes(way) for way in ways])
    weights = np.vstack([np.exp(random.uniform(-8, 0, (_WEIGHTINGS, size))), [cone.left_vector(way) for way in rays]])
    bound = float((changes @ weights.T / (ways @ weights.T)).max(axis=0).min())
    if not bound < -doubt:
        return 0.0
    return float(highs[steady].max()) if scales and steady.any() else bound


def corner_at(setting: Setting, y: Array, seen: Inspection) -> Corner | None:
    """None if the rates at the equilibrium `y`, where `seen` was taken, do not depend on the direction."""
    states = setting.system.states
    zeros = [i for i in np.flatnonzero(y == 0).tolist() if not {i, states[i].holder} & setting.excluded]
    if len(zeros) < 2:
        return None
    # 0 / 0 shows as what is not a number, unless a switch hides it.
    finite = np.isfinite(seen.values.rates).all() and np.isfinite(seen.jacobian).all()
    if finite and not (np.abs(seen.values.guards) < _NEARER).any():
        return None
    if not (members := entangled(setting, y, zeros)):
        return None
    signed = bool((setting.once("lowest", lambda: search_bounds(setting)[1])[members] < 0).any())
    if finite and signed:  # a kink, whose sides have Jacobians
        return None
    cone = _Cone(setting, y, members)
    alone = np.array([cone.slopes(cone.lopsided(place))[place] for place in range(len(members))])
    return Corner(members, _growth(cone, signed), alone)
