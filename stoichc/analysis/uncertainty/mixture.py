"""A mixture of Student's t distributions that imitates the posterior, and proposals that leave it as it is."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Ints, marked
from stoichc.analysis.uncertainty.warp import crowding

_MOST_CUTTINGS, _CUTS, _POINTS_BY_DIMENSION = 6, (0.1, 0.3, 0.5, 0.7, 0.9), 10
# To cut a normal distribution loses up to 0.19, which the parts win back once they overlap.
_WORTH_CUTTING = 0.0
_ITERATIONS = 8
# More parts must raise the mean log density, at points that they were not fitted to, by this much.
_GAIN = 0.03
# The share of a broad part, which covers what the others miss; and of proposals that stay near where they are.
_BROAD, _LOCAL = 0.04, 0.3


class Mixture(NamedTuple):
    """`factors` are Cholesky's, of each part's scale matrix."""

    weights: Array
    centres: Array
    factors: Array
    inverses: Array

    @property
    def freedom(self) -> float:
        """In many dimensions, few degrees would put most of the draws at the wrong distance."""
        return 4.0 + self.centres.shape[1]

    def terms(self, z: Array) -> tuple[Array, Array]:
        """Parts by points: the log of the weighted density, but for a constant; and the squared distance."""
        squares = (((z - self.centres[:, None]) @ self.inverses.transpose(0, 2, 1)) ** 2).sum(axis=2)
        heights = np.log(self.weights) + np.log(np.einsum("kii->ki", self.inverses)).sum(axis=1)
        return heights[:, None] - 0.5 * (self.freedom + z.shape[1]) * np.log1p(squares / self.freedom), squares

    def log_density(self, z: Array) -> Array:
        logs: Array = np.logaddexp.reduce(self.terms(z)[0])
        return logs

    def propose(self, z: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """New points, and the logs of Hastings' ratios.

        Most are fresh draws. The others are Crank-Nicolson steps within the normal distribution that the point may have
        come from, which are still accepted where the imitation is poor. Both are reversible under the mixture.
        """
        (count, size), (logs, squares) = z.shape, self.terms(z)
        is_local = random.random_sample(count) < _LOCAL
        odds = np.where(is_local, logs, np.log(self.weights)[:, None])
        part = (odds + random.gumbel(size=odds.shape)).argmax(axis=0)
        distance = is_local * squares[part, np.arange(count)]
        stretch = np.sqrt((self.freedom + distance) / random.chisquare(self.freedom + is_local * size))
        step = np.where(is_local, 10 ** -random.random_sample(count), 1)[:, None]
        noise = np.einsum("ijk,ik->ij", self.factors[part], random.standard_normal(z.shape)) * stretch[:, None]
        new = self.centres[part] + np.sqrt(1 - step**2) * (z - self.centres[part]) + step * noise
        return new, np.logaddexp.reduce(logs) - self.log_density(new)


def _from_shares(z: Array, shares: Array) -> Mixture:
    """`shares` are parts by points. A part with few points is widened, as it has not seen its whole extent."""
    size = z.shape[1]
    shares = shares[shares.sum(axis=1) > min(size + 1, len(z) - 1)]
    counts = shares.sum(axis=1)
    centres = shares @ z / counts[:, None]
    gaps = z - centres[:, None]
    scales = (gaps * shares[:, :, None]).transpose(0, 2, 1) @ gaps / counts[:, None, None]
    rates, axes = np.linalg.eigh(scales)
    rates = np.maximum(rates, 1e-8) * (1 + 2 * size / counts[:, None])
    factors = np.linalg.cholesky((axes * rates[:, None]) @ axes.transpose(0, 2, 1))
    return Mixture(counts / counts.sum(), centres, factors, np.linalg.inv(factors))


def _improved(mixture: Mixture, z: Array) -> Mixture:
    """By expectation and maximisation."""
    for _ in range(_ITERATIONS if len(mixture.weights) > 1 else 1):
        logs = mixture.terms(z)[0]
        mixture = _from_shares(z, np.exp(logs - np.logaddexp.reduce(logs)))
    return mixture


def _best_cut(z: Array, lines: Array, rows: Ints) -> tuple[float, list[Ints]]:
    """Across one of the `lines`: what it gains in mean log density, and the two sides. A bent ridge gains the most."""
    best, whole = (-np.inf, [rows]), crowding(z[rows])
    for order in rows[lines[rows].argsort(axis=0, kind="stable").T]:
        for share in _CUTS:
            sides = np.split(order, [int(share * len(order))])
            if min(map(len, sides)) >= _POINTS_BY_DIMENSION * z.shape[1]:
                gain = sum(len(own) / len(rows) * (crowding(z[own]) + np.log(len(own) / len(rows))) for own in sides)
                best = max(best, (gain - whole, sides), key=lambda cut: cut[0])
    return best


def imitate(some: Array, others: Array) -> Mixture:
    """Of two independent sets of points. The first is cut into ever more parts, and the second says when to stop."""
    both = np.vstack([some, others])
    middle, spread = both.mean(axis=0), np.maximum(both.std(axis=0), 1e-14)
    scaled, size = (both - middle) / spread, len(middle)
    root = np.linalg.cholesky(scaled.T @ scaled / len(both) + 1e-12 * np.eye(size))
    white = np.linalg.solve(root, scaled.T).T
    fitted, held = white[: len(some)], white[len(some) :]
    best, parts = _from_shares(fitted, np.ones((1, len(fitted)))), [np.arange(len(fitted))]
    for _ in range(_MOST_CUTTINGS):
        cuts = [_best_cut(fitted, some, rows) for rows in parts]
        least = min(_WORTH_CUTTING, max(gain for gain, _ in cuts))
        parts = [
            own for rows, (gain, sides) in zip(parts, cuts, strict=True) for own in (sides if gain >= least else [rows])
        ]
        mixture = _improved(_from_shares(fitted, np.array([marked(own, len(fitted)) for own in parts], float)), fitted)
        if (gain := (mixture.log_density(held) - best.log_density(held)).mean()) > _GAIN:
            best = mixture
        elif gain < -_GAIN or least < _WORTH_CUTTING:
            break
    best, back = _improved(best, white), spread[:, None] * root
    factors = back @ np.concatenate([best.factors, 1.5 * np.eye(size)[None]])
    centres = middle + np.vstack([best.centres, np.zeros(size)]) @ back.T
    return Mixture(np.append((1 - _BROAD) * best.weights, _BROAD), centres, factors, np.linalg.inv(factors))
