"""Two species on one resource, with a posterior and thresholds that are known in closed form.

With no supply, A starves at the rate m, so its logarithm is a straight line through a known point. Under a flat prior
on m and a scale-free one on the errors' size, m then has Student's t distribution. With a supply, A needs R* = m / a
and B needs 0.31 / b, and the one that needs less wins.
"""

import functools

import numpy as np
from scipy import stats

import stoichc

SPEC = """
param S = 0 range 0..4
param a = 1; param b = 1; param m = 0.2
state R = 0 range 0..100
d/dt R = S - R - (a * A + b * B) * R
species A = 100 { growth a * R; loss m }
species B = 1 { growth b * R; loss 0.31 }
"""
PRIORS = {"m": "uniform(0.01, 2)", "sd(A)": "loguniform(1e-3, 10)"}
T = np.linspace(0.5, 5, 12)
FALL = 0.3 * T + 0.2 * np.random.default_rng(0).standard_normal(len(T))
DATA = {"t": T, "A": 100 * np.exp(-FALL)}
RATE = T @ FALL / (T @ T)
SQUARES = np.sum((FALL - RATE * T) ** 2)
M = stats.t(len(T) - 1, RATE, np.sqrt(SQUARES / (len(T) - 1) / (T @ T)))


@functools.cache
def fit(*names):
    return stoichc.loads(SPEC).fit(DATA, names or ["m"])


@functools.cache
def posterior():
    return fit().sample(4000, PRIORS)
