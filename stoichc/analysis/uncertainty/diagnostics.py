"""Rank-normalised split R-hat and the bulk effective size, of an array of chains by draws.

They are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Bayesian Analysis 16:667. ArviZ has them too,
but takes longer to import than most posteriors take to sample.
"""

import numpy as np

from stoichc.analysis.arrays import Array


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(chains: Array) -> Array:
    from scipy.special import ndtri
    from scipy.stats import rankdata

    scores: Array = ndtri((rankdata(chains).reshape(chains.shape) - 0.375) / (chains.size + 0.25))
    return scores


def _variances(chains: Array) -> tuple[float, float]:
    """Within the chains, and of them all."""
    length, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def r_hat(chains: Array) -> float:
    """The worse of that of the draws and that of their distances from the median."""
    halves = _halves(chains)
    pairs = [_variances(_normal_scores(own)) for own in (halves, np.abs(halves - np.median(halves)))]
    return float(max(np.sqrt(total / within) if within else np.inf for within, total in pairs))


def effective_size(chains: Array) -> float:
    """The autocorrelations are summed by Geyer's initial monotone sequence."""
    scores = _normal_scores(_halves(chains))
    (within, total), length = _variances(scores), scores.shape[1]
    if not within:
        return 1.0
    power = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    correlations = 1 - (within - np.fft.irfft(power.mean(axis=0))[:length] / length) / total
    correlations[0] = 1
    pairs = correlations[: max(length - 1, 2) // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = int(np.append(pairs[:-1] <= 0, True).argmax())
    time = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + max(correlations[2 * kept], 0)
    return float(scores.size / max(time, 1 / np.log10(scores.size)))
