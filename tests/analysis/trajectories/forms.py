"""Ordinary ecological forms, each as a spec and again by hand, with a tight reference from SciPy.

The equations by hand keep each free pool as a state, and treat one below 0 as empty, so that they have no poles.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

UNTIL = 60.0


class Form(NamedTuple):
    """`slopes` takes the values in `start`. `decades` bound each parameter's logarithm."""

    text: str
    start: dict
    slopes: object
    decades: dict
    longest_step: float = 0.0

    def draw(self, random):
        return {name: 10 ** random.uniform(*ends) for name, ends in self.decades.items()}

    def reference(self, values):
        """The end of the run, or None if SciPy cannot reach it. Species go as logarithms."""
        logged = np.array([name in ("X", "Y") for name in self.start])

        def slopes(u, t):
            return self.slopes(t, *np.where(logged, np.exp(np.minimum(u, 50)), u).tolist(), **values)

        first = np.where(logged, np.log(np.maximum(list(self.start.values()), 1e-300)), list(self.start.values()))
        atol = np.where(logged, 1e-11, 1e-9 * min(values.get("K", 1), 1e-3))
        options = {"rtol": 1e-11, "atol": atol, "mxstep": 30_000, "hmax": self.longest_step, "full_output": True}
        path, report = odeint(slopes, first, [0, UNTIL], **options)
        if "successful" not in report["message"]:
            return None
        return dict(zip(self.start, np.where(logged, np.exp(np.minimum(path[-1], 50)), path[-1]), strict=True))


def hill(S, K, n):
    return S / K * (n == 1) if S <= 0 else 1 / (1 + (K / S) ** n) if S > K else (S / K) ** n / (1 + (S / K) ** n)


def batch(n, closed):
    pool = "total 10; free S" if closed else "free S = 9.97"
    text = f"""param K = 1; param r = 1; param m = 0.1
    nutrient N {{ {pool} }}
    species X = 0.01 {{ quota N fixed 2; growth r * S^{n} / (K^{n} + S^{n}); loss m }}
    species Y = 0.01 {{ quota N fixed 1; growth 1.3 * r * S^{n} / ((3 * K)^{n} + S^{n}); loss m }}"""

    def slopes(t, X, Y, S, K, r, m):
        first, second = r * hill(S, K, n) - m, 1.3 * r * hill(S, 3 * K, n) - m
        return first, second, -2 * X * first - Y * second

    return Form(text, {"X": 0.01, "Y": 0.01, "S": 9.97}, slopes, {"K": (-9, 3), "r": (-0.5, 0.7), "m": (-6, -1)})


def chemostat(n):
    text = f"""param K = 1; param r = 1; param D = 0.1
    state S = 10; state X = 0.01
    let uptake = r * X * S^{n} / (K^{n} + S^{n})
    d/dt S = D * (10 - S) * (1 + 0.9 * sin(t / 3)) - 2 * uptake
    d/dt X = uptake - D * X"""

    def slopes(t, S, X, K, r, D):
        growth = r * hill(S, K, n)
        return D * (10 - S) * (1 + 0.9 * math.sin(t / 3)) - 2 * growth * X, growth - D

    return Form(text, {"S": 10, "X": 0.01}, slopes, {"K": (-9, 3), "r": (-0.5, 0.7), "D": (-6, 0)})


def holling(n):
    text = f"""param K = 1; param r = 1; param m = 0.1
    producer X = 1 {{ growth r * (1 - X / 3); supply 0.01 }}
    grazer Y = 0.1 {{ eats X at X^{n - 1} / (K^{n} + X^{n}); growth 0.5 * X^{n} / (K^{n} + X^{n}); loss m }}"""

    def slopes(t, A, Y, K, r, m):
        return r * A * (1 - A / 3) + 0.01 - hill(A, K, n) * Y, 0.5 * hill(A, K, n) - m

    return Form(text.replace("X", "A"), {"A": 1, "Y": 0.1}, slopes, {"K": (-9, 3), "r": (-1, 0.3), "m": (-2, -0.3)})


def droop_slopes(t, X, Q, S, K, v, D):
    growth, uptake = 1 - 0.01 / Q, v * hill(S, K, 1)
    return growth - D, uptake - growth * Q, D * (2 - S) - uptake * X


DROOP = Form(
    """param K = 1; param v = 1; param D = 0.1
    nutrient N { free S = 2; inflow 2 * D; outflow D }
    producer X = 0.1 { quota N dynamic Q = 0.02 uptake v * S / (K + S); growth 1 - 0.01 / Q; washout D }""",
    {"X": 0.1, "Q": 0.02, "S": 2},
    droop_slopes,
    {"K": (-9, 3), "v": (-3, 3), "D": (-6, -0.1)},
)

RATIO = Form(
    """param a = 1; param c = 1; param m = 0.1
    producer X = 1 { growth 1 - X / 3 }
    consumer Y = 0.2 { eats X at c / (X + a * Y); growth 0.5 * c * X / (X + a * Y); loss m }""",
    {"X": 1, "Y": 0.2},
    lambda t, X, Y, a, c, m: (1 - X / 3 - c * Y / (X + a * Y), 0.5 * c * X / (X + a * Y) - m),
    {"a": (-1, 11), "c": (-1, 0.3), "m": (-2, 0)},
)


def seasonal_slopes(t, X, C, k, w):
    harvest = k * math.exp(-(((t % 20 - 13) / w) ** 2)) + k * (math.tanh((t - 41) / w) - math.tanh((t - 41.5) / w))
    return 1 - X - harvest, harvest * X


SEASONAL = Form(
    """param k = 1; param w = 1
    let harvest = k * exp(-((mod(t, 20) - 13) / w)^2) + k * (tanh((t - 41) / w) - tanh((t - 41.5) / w))
    species X = 1 { growth 1 - X; loss harvest }
    state C = 0; d/dt C = harvest * X""",
    {"X": 1, "C": 0},
    seasonal_slopes,
    {"k": (-10, 2), "w": (-1.7, 0.3)},
    longest_step=0.02,
)

FORMS = {
    "Monod, closed": batch(1, closed=True),
    "Hill, closed": batch(2, closed=True),
    "Hill, open": batch(2.5, closed=False),
    "Monod, chemostat": chemostat(1),
    "Hill, chemostat": chemostat(4),
    "Holling II": holling(1),
    "Holling III": holling(2),
    "Droop": DROOP,
    "ratio-dependent": RATIO,
    "seasonal": SEASONAL,
}
