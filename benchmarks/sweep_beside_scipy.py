"""Times a sweep beside SciPy's odeint, in one run and at the same tolerances."""

import time

import numpy as np
from scipy.integrate import odeint

import stoichc

model = stoichc.load("hall2004_quota")
S, L = (grid.ravel() for grid in np.meshgrid(np.linspace(1, 30, 8), np.linspace(50, 1000, 8)))


def slopes(y, t, S, L):
    A, Q, G1, G2 = y
    top, food = L / (36 + L), 0.0032 * A
    return [
        A * (top * (1 - 0.004 / Q) - 0.004 * (G1 + G2)),
        0.027 * min((S - Q * A - 0.04 * G1 - 0.08 * G2) / 1.4, 1) - top * (Q - 0.004),
        G1 * (min(food - 0.08, food * Q / 0.04) - 0.07),
        G2 * (min(food - 0.07, food * Q / 0.08) - 0.05),
    ]


def by_scipy(rtol=1e-8, atol=1e-10):
    runs = (
        odeint(slopes, model.initial, [0, 2000], p, rtol=rtol, atol=atol, mxstep=10**7) for p in zip(S, L, strict=True)
    )
    return np.array([run[-1] for run in runs])


def by_stoichc():
    return model.sweep({"S": S, "L": L}, until=2000, rtol=1e-8, atol=1e-10, threads=1).y


reference = by_scipy(1e-13, 1e-16)
by_stoichc()
for side in (by_stoichc, by_scipy):
    began = time.perf_counter()
    errors = (np.abs(side() - reference) / (np.abs(reference) + 1e-3)).max(axis=1)
    each = (time.perf_counter() - began) / len(S)
    print(f"{side.__name__:11} {each * 1e6:8.0f} us a run   error {np.median(errors):.0e} / {errors.max():.0e}")
