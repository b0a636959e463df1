"""How the walkers move. Only a sampler that runs imports this, as it imports emcee."""

from collections.abc import Sequence

import numpy as np
from emcee.moves import DEMove, MHMove, Move, RedBlueMove

from stoichc.analysis.arrays import Array
from stoichc.analysis.uncertainty.mixture import Mixture
from stoichc.analysis.uncertainty.priors import Prior
from stoichc.analysis.uncertainty.warp import Warp


def _if_finite(old: Array, new: Array, ratios: Array) -> tuple[Array, Array]:
    """emcee takes no proposal that is not finite, so the walker is offered its own place."""
    is_finite = np.isfinite(ratios + new.sum(axis=1))
    return np.where(is_finite[:, None], new, old), np.where(is_finite, ratios, -np.inf)


class _AlongValues(RedBlueMove):
    """Differential evolution of what is not identified, in its values. Where only a sum or a difference is known, the
    ridge is straight in those, but bent in their logarithms."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        super().__init__()
        self.vague = [(place, one.of) for place, one in enumerate(priors) if not one.of.identifiable]

    def get_proposal(self, z: Array, rest: list[Array], random: np.random.RandomState) -> tuple[Array, Array]:
        others, new, ratios = np.concatenate(rest), z.copy(), np.zeros(len(z))
        first = random.randint(len(others), size=len(z))
        second = (first + random.randint(1, len(others), size=len(z))) % len(others)
        share = 10 ** random.uniform(-1, 0.5, len(z))
        for place, one in self.vague:
            values = one.values(others[:, place])
            new[:, place] = one.coordinates(one.values(z[:, place]) + share * (values[first] - values[second]))
            ratios += (z[:, place] - new[:, place]) * (one.scale is None)
        return _if_finite(z, new, ratios)


def moves_for(priors: Sequence[Prior], imitation: tuple[Warp, Mixture] | None) -> list[tuple[Move, float]]:
    """Each with its weight."""
    is_vague = np.array([not one.of.identifiable for one in priors])
    odds = np.where(is_vague, 5.0, 1.0)

    def redrawn(z: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """One coordinate, afresh from its prior: the way onto and off a plateau of the likelihood."""
        place, new = random.choice(len(odds), p=odds / odds.sum()), z.copy()
        new[:, place] = priors[place].quantiles(random.random_sample(len(z)))
        return _if_finite(z, new, priors[place].log_density(z[:, place]) - priors[place].log_density(new[:, place]))

    def imitated(z: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        assert imitation
        warp, mixture = imitation
        old, slopes = warp.forward(z)
        new, ratios = mixture.propose(old, random)
        new = warp.back(new)
        return _if_finite(z, new, ratios + (slopes - warp.forward(new)[1]).sum(axis=1))

    moves: list[tuple[Move, float]] = [(DEMove(sigma=0.5), 3), (MHMove(redrawn), 1)]
    if is_vague.sum() > 1:
        moves.append((_AlongValues(priors), 6))
    return [*moves, (MHMove(imitated), 20)] if imitation else moves
