"""Models and data that the tests of fitting share. The data come from closed forms and from SciPy."""

import functools

import numpy as np
from scipy.integrate import solve_ivp

import stoichc

DECAY = """
param e = 0.4; param f = 1; param m = 0; param idle = 1
species N = 50 { growth -e * f - m }
let twice = 2 * N
"""
PREDATION = """
param alpha = 1; param beta = 0.05; param gamma = 1; param delta = 0.05
species hare = 10 { growth alpha - beta * lynx }
species lynx = 10 { growth delta * hare - gamma }
"""
TRUTH = {"alpha": 0.55, "beta": 0.028, "gamma": 0.8, "delta": 0.024, "hare": 34.0, "lynx": 6.0}
load = functools.cache(stoichc.loads)


def decaying(seed=0, count=30, sd=0.1, rate=0.3, first=100):
    t = np.linspace(0, 10, count)
    return {"t": t, "N": first * np.exp(-rate * t + sd * np.random.default_rng(seed).standard_normal(count))}


def cycles(values, t):
    a, b, c, d, *start = values
    run = solve_ivp(
        lambda _, y: [a - b * np.exp(y[1]), d * np.exp(y[0]) - c],
        (0, t[-1]),
        np.log(start),
        "DOP853",
        t,
        rtol=1e-11,
        atol=1e-11,
    )
    return np.exp(run.y)


def cycling(until=20, seed=1, sd=0.2):
    t = np.arange(until + 1.0)
    hare, lynx = cycles(TRUTH.values(), t) * np.exp(sd * np.random.default_rng(seed).standard_normal((2, len(t))))
    return {"t": t, "hare": hare, "lynx": lynx}
