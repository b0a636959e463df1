"""The posterior's density, and points to start sampling it from."""

from collections.abc import Sequence

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.fitting import Estimate
from stoichc.analysis.uncertainty.priors import Prior
from stoichc.errors import ComputationError

_MOST_OPTIMA, _APART = 8, 0.1
# For each walker, this many points are tried. About an optimum they spread this much more than the posterior does.
_TRIED, _DISPERSED = 6, 1.5
# A looser tolerance is taken if, at this many points, it changes no log likelihood by this much.
_LOOSE, _COMPARED, _UNFELT = (1e-5, 1e-6, 1e-7), 32, 0.005


class Density:
    """Its coordinates are the fit's, and then the logarithms of the errors' sizes. NumPy's warnings must be off.

    Of the points that were `tried`, so many `failed` to run.
    """

    def __init__(self, fit: Estimate, priors: Sequence[Prior]) -> None:
        self.fit, self.priors, self.size = fit, priors, len(priors)
        self.low, self.high = np.array([(one.low, one.high) for one in priors]).T
        self._with_sd = [place for place, one in enumerate(fit.data.series) if one.scatter.has_sd]
        self.tried = self.failed = 0
        self._likelihood = fit.likelihood
        self._loosen()

    def _loosen(self) -> None:
        """A sampler takes no derivatives and seeks no peak, so it may do with runs that are less exact."""
        exact, (centres, factors) = self._likelihood, self._approximations()
        fitted, random = len(self.fit.x), np.random.default_rng(0)
        x = (centres[0] + random.normal(size=(_COMPARED, self.size)) @ factors[0].T)[:, :fitted]
        x = np.vstack([self.fit.x, np.clip(x, self.fit.unknowns.low, self.fit.unknowns.high)])
        nll = exact(x, derivatives=False).nll
        for rtol in (rtol for rtol in _LOOSE if rtol > exact.precision.rtol):
            loose = exact.with_precision(rtol=rtol)
            loose.least_sd = exact.least_sd
            gaps = (loose(x, derivatives=False).nll - nll)[nll < nll[0] + 5 * self.size]
            if len(gaps) > _COMPARED / 4 and np.abs(gaps).max() < _UNFELT:
                self._likelihood = loose
                return

    def __call__(self, z: Array) -> Array:
        """The logarithm, but for a constant, at each row."""
        logs, fitted = np.full(len(z), -np.inf), len(self.fit.x)
        if (is_inside := ((z >= self.low) & (z <= self.high)).all(axis=1)).any():
            own = z[is_inside]
            sd = np.full((len(own), len(self.fit.data.series)), np.nan)
            sd[:, self._with_sd] = np.exp(own[:, fitted:])
            nll = self._likelihood(own[:, :fitted], derivatives=False, sd=sd).nll
            self.tried, self.failed = self.tried + len(own), self.failed + int(np.isinf(nll).sum())
            logs[is_inside] = sum(one.log_density(line) for one, line in zip(self.priors, own.T, strict=True)) - nll
        return np.where(np.isfinite(logs), logs, -np.inf)

    def values(self, z: Array) -> Array:
        lines = (np.clip(one.of.values(z[..., place]), *one.of.bounds) for place, one in enumerate(self.priors))
        return np.stack(list(lines), axis=-1)

    def starts(self, count: int, random: np.random.Generator) -> Array:
        """From about every optimum, along the profiles, and from the prior: the likeliest, and some of each source."""
        tried = _TRIED * count
        centres, factors = self._approximations()
        # The best fit's two approximations get half of the points, and a quarter of all lie elsewhere.
        source = np.where(
            np.arange(tried) % 2, random.integers(len(centres), size=tried), random.integers(2, size=tried)
        )
        z = centres[source] + _DISPERSED * np.einsum(
            "ijk,ik->ij", factors[source], random.normal(size=(tried, self.size))
        )
        profiles = np.vstack([side.x for pair in self.fit.sides for side in pair])
        z[::8, : profiles.shape[1]] = random.choice(profiles, len(z[::8]))
        z[::8] += 1e-3 * random.normal(size=z[::8].shape) @ factors[0].T
        z[4::8] = np.transpose([one.quantiles(random.random(len(z[4::8]))) for one in self.priors])
        source[::8], source[4::8] = -1, -2
        # Mirrored at the bounds, so that the points stay apart.
        width = self.high - self.low
        inside = (z >= self.low) & (z <= self.high)
        z = np.where(inside, z, self.high - np.abs((z - self.low) % (2 * width) - width))
        logs = self(z)
        if np.isfinite(logs).sum() < count:
            raise ComputationError(
                "the posterior cannot be sampled: nearly every run fails, near the best fit and in the prior"
            )
        order = np.argsort(-(logs / _DISPERSED**2 + random.gumbel(size=tried)))[: np.isfinite(logs).sum()]
        firsts = [row for one in np.unique(source) for row in order[source[order] == one][:2].tolist()]
        along = random.permutation(order[source[order] == -1])[: count // 3].tolist()
        return z[list(dict.fromkeys([*firsts[: count // 3], *along, *order.tolist()]))[:count]]

    def _approximations(self) -> tuple[Array, Array]:
        """Normal ones, as centres and factors of covariances: about each optimum, and where the priors draw that."""
        fit, optima = self.fit, [self.fit.x]
        for x in fit.search.x:
            if len(optima) < _MOST_OPTIMA and (np.abs(optima - x).max(axis=1) > _APART).all():
                optima.append(x)
        scores, fitted = fit.likelihood(np.array(optima)), len(fit.x)
        middles, spreads = np.array([(one.centre, one.spread) for one in self.priors]).T
        centres, factors = [], []
        for x, sd, curvature in zip(optima, scores.sd[:, self._with_sd], scores.curvature, strict=True):
            if not np.isfinite(sd).all():
                continue
            own = np.append(x, np.log(sd))
            precision = np.diag([0.0] * fitted + [2.0 * len(fit.data.series[at].times) for at in self._with_sd])
            precision[:fitted, :fitted] = curvature
            rates, axes = np.linalg.eigh(precision * spreads * spreads[:, None])
            factor = spreads[:, None] * axes / np.sqrt(np.maximum(rates, 0) + 1)
            centres += [own, own + factor @ factor.T @ ((middles - own) / spreads**2)]
            factors += [factor, factor]
        return np.array(centres), np.array(factors)
