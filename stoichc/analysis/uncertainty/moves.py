"""How the walkers move. Only a sampler that runs imports this, as it imports emcee."""

from collections.abc import Sequence

import numpy as np
from emcee.moves import DEMove, MHMove, Move, RedBlueMove

from stoichc.analysis.arrays import Array
from stoichc.analysis.uncertainty.mixture import Mixture
from stoichc.analysis.uncertainty.priors import Prior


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
        is_possible = np.isfinite(ratios)
        return np.where(is_possible[:, None], new, z), np.where(is_possible, ratios, -np.inf)


def moves_for(priors: Sequence[Prior], mixture: Mixture | None) -> list[tuple[Move, float]]:
    """Each with its weight."""
    is_vague = np.array([not one.of.identifiable for one in priors])
    odds = np.where(is_vague, 5.0, 1.0)

    def redrawn(z: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """One coordinate, afresh from its prior: the way onto and off a plateau of the likelihood."""
        place, new = random.choice(len(odds), p=odds / odds.sum()), z.copy()
        new[:, place] = priors[place].quantiles(random.random_sample(len(z)))
        return new, priors[place].log_density(z[:, place]) - priors[place].log_density(new[:, place])

    moves: list[tuple[Move, float]] = [(DEMove(sigma=0.5), 3), (MHMove(redrawn), 1)]
    if is_vague.sum() > 1:
        moves.append((_AlongValues(priors), 6))
    return [*moves, (MHMove(mixture.propose), 14)] if mixture else moves
