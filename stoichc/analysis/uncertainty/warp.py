"""Coordinates in which a posterior is more nearly normal.

A rate that the data know to be 0.03, give or take 0.015, is normal in its value, but has a long tail in its logarithm,
and a straight ridge between two such rates is bent. A product of rates is the other way about.
"""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools

# A knee is tried at these quantiles, less these.
_QUANTILES, _LESS = (0.02, 0.1, 0.5, 0.9), (1.5, 0.5, 0.0, 0.0)
_SWEEPS, _POINTS = 2, 1500


class Warp(NamedTuple):
    """A logarithm stays so below its `knee`, and goes over into the value above it. With no knee, it is infinite."""

    knees: Array

    def forward(self, z: Array) -> tuple[Array, Array]:
        """The new coordinates, and the logs of their derivatives."""
        is_bent, above = np.isfinite(self.knees), z - self.knees
        ratio = np.exp(above)
        tail = np.log(-np.expm1(-ratio))
        return np.where(is_bent, ratio + tail, z), np.where(is_bent, above - tail, 0)

    def back(self, w: Array) -> Array:
        return np.where(np.isfinite(self.knees), self.knees + np.log(np.logaddexp(0, w)), w)


def crowding(z: Array) -> float:
    """The mean log density of points under their own normal distribution, but for a constant."""
    gaps = z - z.mean(axis=0)
    covariance = gaps.T @ gaps / len(z)
    return -0.5 * float(np.linalg.slogdet(covariance + 1e-10 * np.diag(covariance.diagonal() + 1e-20))[1])


def best_warp(z: Array, is_log: Bools) -> Warp:
    """By one coordinate at a time, from logarithms throughout and from values throughout."""
    z, places = z[:: -(-len(z) // _POINTS)], np.arange(len(is_log))
    bent = np.quantile(z, _QUANTILES, axis=0) - np.array(_LESS)[:, None]
    knees = np.vstack([np.full(len(places), np.inf), np.where(is_log, bent, np.inf)])
    lines, slopes = (np.array(part) for part in zip(*(Warp(own).forward(z) for own in knees), strict=True))
    stretches = slopes.mean(axis=1)

    def score(choice: list[int]) -> float:
        found = crowding(lines[choice, :, places].T) + stretches[choice, places].sum()
        return float(found) if np.isfinite(found) else -np.inf

    ends = []
    for choice in ([0] * len(places), [1] * len(places)):
        for place in np.tile(places[is_log], _SWEEPS).tolist():
            choice = max(([*choice[:place], own, *choice[place + 1 :]] for own in range(len(knees))), key=score)
        ends.append(choice)
    return Warp(knees[max(ends, key=score), places])
