"""Runs emcee's ensembles until they have mixed. NumPy's warnings must be off."""

import math
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.uncertainty.density import Density
from stoichc.analysis.uncertainty.diagnostics import effective_size, r_hat
from stoichc.analysis.uncertainty.mixture import Mixture, imitate
from stoichc.analysis.uncertainty.warp import Warp, best_warp
from stoichc.progress import Report

ENSEMBLES = 4
R_HAT = 1.01

_FEWEST_WALKERS = 48
# In steps: a round of the warm-up, and the first that is kept. The warm-up has this many rounds at least and at most.
_ROUND, _FIRST, _WARM_UPS = 20, 40, (2, 15)
# The effective size to reach: for each draw that is asked for, and for each walker, so that a stuck one is seen.
_BY_DRAW, _BY_WALKER = 1.5, 8
# The runs that may be spent: in all, or for each draw that is asked for.
_RUNS, _RUNS_BY_DRAW = 500_000, 125
# After this share of them, half as many effective draws will do.
_PATIENCE = 0.25
# How many steps are needed is not known in advance. Progress is shown as half done after this many.
_HALF_WAY = 120
_POINTS_IMITATED = 3000


class Walks(NamedTuple):
    """`z` is ensembles by walkers by steps by coordinates. `ess` and `rhat` are by coordinate, of all the steps."""

    z: Array
    ess: Array
    rhat: Array
    steps: int


class _Ensembles:
    """They start apart and never exchange a walker. All that they share is the mixture that proposes moves."""

    def __init__(self, density: Density, seed: int, report: Report) -> None:
        import emcee

        self.density, self.report, self.random = density, report, np.random.default_rng(seed)
        self.walkers = max(_FEWEST_WALKERS, 4 * density.size)
        self.steps = 0
        self.imitation: tuple[Warp, Mixture] | None = None
        starts = [density.starts(self.walkers, self.random) for _ in range(ENSEMBLES)]
        streams = [np.random.RandomState(self.random.integers(2**32)).get_state() for _ in starts]
        self.states = [emcee.State(z, density(z), random_state=own) for z, own in zip(starts, streams, strict=True)]

    def run(self, steps: int) -> tuple[Array, Array]:
        """The points and their log densities, by ensemble, walker and step."""
        import emcee

        from stoichc.analysis.uncertainty.moves import moves_for

        size, moves = self.density.size, moves_for(self.density.priors, self.imitation)
        z, logs = np.empty((ENSEMBLES, self.walkers, steps, size)), np.empty((ENSEMBLES, self.walkers, steps))
        for number, first in enumerate(self.states):
            sampler = emcee.EnsembleSampler(self.walkers, size, self.density, moves=moves, vectorize=True)
            sampler.log_prob_fn = self.density  # emcee's wrapper would print a traceback at Ctrl-C
            states = sampler.sample(first, iterations=steps, store=False, skip_initial_state_check=True)
            for step, state in enumerate(states):
                z[number, :, step], logs[number, :, step], self.states[number] = state.coords, state.log_prob, state
                done = self.steps + (number * steps + step + 1) / ENSEMBLES
                self.report(done / (done + _HALF_WAY), 1.0)
        self.steps += steps
        return z, logs

    def learn(self, z: Array) -> None:
        """The mixture, from these walkers by steps by coordinates."""
        halves = (half.reshape(-1, z.shape[-1]) for half in (z[::2], z[1::2]))
        some, others = (self.random.permutation(half)[:_POINTS_IMITATED] for half in halves)
        warp = best_warp(np.vstack([some, others]), np.array([one.of.scale is None for one in self.density.priors]))
        self.imitation = warp, imitate(warp.forward(some)[0], warp.forward(others)[0])

    def warm_up(self) -> None:
        """Until the density stops rising. A walker that is left far below the rest, in some poor optimum, is moved."""
        size, level = self.density.size, -np.inf
        for turn in range(1, _WARM_UPS[1] + 1):
            z, logs = self.run(_ROUND)
            z, logs = z[:, :, _ROUND // 2 :], logs[:, :, _ROUND // 2 :]
            # Under a normal posterior, the log density is below its peak by half of a chi-squared.
            floors = np.quantile(logs[:, :, -1], 0.9, axis=1, keepdims=True) - (size / 2 + 3 * math.sqrt(size) + 8)
            is_left = logs[:, :, -1] < floors
            for state, left in zip(self.states, is_left, strict=True):
                others = self.random.choice(np.flatnonzero(~left), left.sum())
                state.coords[left], state.log_prob[left] = state.coords[others], state.log_prob[others]
            self.learn(z[~is_left])
            level, before = float(logs[~is_left].mean()), level
            if turn >= _WARM_UPS[0] and level - before < 0.2 * math.sqrt(size) and not is_left.any():
                return


def _judged(z: Array, steps: int) -> Walks:
    """Each walker is a chain for the effective size, and each ensemble one for R-hat."""
    lines = np.moveaxis(z, -1, 0)
    ess = [effective_size(line.reshape(-1, z.shape[2])) for line in lines]
    rhat = [r_hat(line.transpose(0, 2, 1).reshape(ENSEMBLES, -1)) for line in lines]
    return Walks(z, np.array(ess), np.array(rhat), steps)


def is_mixed(walks: Walks) -> bool:
    return bool(walks.rhat.max() < R_HAT and walks.ess.min() > _BY_WALKER / 2 * ENSEMBLES * walks.z.shape[1])


def walk(density: Density, count: int, seed: int, report: Report) -> Walks:
    """Enough steps for `count` nearly independent draws, if the runs allowed will do. All are of one fixed kernel."""
    ensembles = _Ensembles(density, seed, report)
    ensembles.warm_up()
    walkers = ENSEMBLES * ensembles.walkers
    wanted, most = max(_BY_DRAW * count, _BY_WALKER * walkers), max(_RUNS, _RUNS_BY_DRAW * count) // walkers
    density.tried = density.failed = 0
    z = ensembles.run(max(_FIRST, math.ceil(count / walkers) + 2))[0]
    while True:
        walks, length, left = _judged(z, ensembles.steps), z.shape[2], most - ensembles.steps
        short = max(wanted / walks.ess.min(), (walks.rhat.max() - 1) / (0.5 * (R_HAT - 1)))
        will_do = ensembles.steps > _PATIENCE * most and is_mixed(walks) and walks.ess.min() > count / 2
        if short <= 1 or will_do or left <= 0:
            return walks
        if short > 3 and left > 6 * length:  # a better mixture is worth more than the steps so far
            ensembles.learn(z[:, :, length // 4 :].reshape(walkers, -1, density.size))
            z = ensembles.run(2 * length)[0]
        else:
            more = min(math.ceil(length * max(1.1 * min(short, 4) - 1, 0.2)), left)
            z = np.concatenate([z, ensembles.run(more)[0]], axis=2)


def thinned(walks: Walks, length: int) -> Array:
    """Ensembles by draws by coordinates.

    A walker's draws follow each other, so that their correlation shows; but all the early ones come before the late
    ones, so that a drift shows in split R-hat.
    """
    _, walkers, steps, _ = walks.z.shape
    order = np.arange(length)
    walker, step = order % walkers, (order + 1) * steps // length - 1
    step = np.maximum(step, 0)
    rows = np.lexsort((step, walker, order >= length // 2))
    return walks.z[:, walker[rows], step[rows]]
