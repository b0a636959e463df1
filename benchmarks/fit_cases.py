"""Models with simulated data, and their likelihoods by SciPy alone."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

POINTS, SPREAD, SEED = 16, 0.1, 14
TIGHT = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-15}
# The derivative of a formula is the imaginary part of its value this far from the real axis, over this.
COMPLEX_STEP = 1e-30


class FitCase(NamedTuple):
    """`lines` are as for a Case. `truth` has what is fitted: parameters, and states for their initial values.

    A peer's name is ours without the brackets. The errors of the `observed` states are lognormal, with this `sd`.
    """

    name: str
    spec: str
    states: dict[str, float]
    lines: dict[str, str]
    truth: dict[str, float]
    observed: tuple[str, ...]
    times: tuple[float, ...]
    sd: float

    def __hash__(self):
        return hash(self.name)

    @property
    def logs(self):
        return np.log(list(self.truth.values()))

    @property
    def points(self):
        """The logarithms at which likelihoods are timed: around the truth, where a fit spends its time."""
        return self.logs + SPREAD * np.random.default_rng(SEED).standard_normal((POINTS, len(self.truth)))

    @property
    def columns(self):
        return [list(self.states).index(name) for name in self.observed]

    def start(self, values):
        """These two work on numbers and on a peer's symbols."""
        return [dict(zip(self.truth, values, strict=True)).get(name, first) for name, first in self.states.items()]

    def slopes(self, y, values, least):
        names = dict(zip(map(plain, [*self.truth, *self.states]), [*values, *y], strict=True)) | {"min": least}
        for name, formula in self.lines.items():
            names[name] = eval(_compiled(formula), names)
        return [names[f"d{plain(name)}"] for name in self.states]


@functools.cache
def _compiled(formula):
    return compile(formula, "a formula", "eval")


def plain(name):
    return name.replace("[", "").replace("]", "")


SMOOTH = FitCase(
    "Lotka-Volterra",
    """param a = 0.55; param b = 0.028; param c = 0.8; param d = 0.024
    species hare = 34 { growth a - b * lynx }
    species lynx = 6 { growth d * hare - c }""",
    {"hare": 34, "lynx": 6},
    {"dhare": "(a - b * lynx) * hare", "dlynx": "(d * hare - c) * lynx"},
    {"a": 0.55, "b": 0.028, "c": 0.8, "d": 0.024, "hare": 34, "lynx": 6},
    ("hare", "lynx"),
    tuple(np.arange(21.0)),
    0.22,
)
KINKED = FitCase(
    "hall2004_quota",
    "hall2004_quota",
    {"A": 20, "Q": 0.01, "G[1]": 1, "G[2]": 1},
    {
        "top": f"{500 / 536} * u",
        "food1": "0.8 * f1 * A",
        "food2": "0.8 * f2 * A",
        "dA": "A * (top * (1 - 0.004 / Q) - f1 * G1 - f2 * G2)",
        "dQ": f"vmax * min((12 - Q * A - 0.04 * G1 - 0.08 * G2) * {1 / 1.4}, 1) - top * (Q - 0.004)",
        "dG1": "G1 * (min(food1 - 0.08, 25 * food1 * Q) - delta1)",
        "dG2": "G2 * (min(food2 - 0.07, 12.5 * food2 * Q) - delta2)",
    },
    {"u": 1, "vmax": 0.027, "f[1]": 0.004, "f[2]": 0.004, "delta[1]": 0.07, "delta[2]": 0.05},
    ("A", "Q", "G[1]", "G[2]"),
    tuple(np.arange(0.0, 61.0, 2.0)),
    0.15,
)


def trajectory(case, logs):
    """The observed states, times by series; and their derivatives by the logarithms, on a last axis."""
    count = len(case.states)
    values = np.exp(logs[:, None] + 1j * COMPLEX_STEP * np.eye(len(logs)))

    def joined(rows):
        rows = np.array([np.broadcast_to(row, len(logs)) for row in rows])
        return np.append(rows[:, 0].real, rows.imag / COMPLEX_STEP)

    def slopes(t, z):
        y = z[:count, None] + 1j * COMPLEX_STEP * z[count:].reshape(count, -1)
        return joined(case.slopes(y, values, lambda a, b: np.where(np.real(a) < np.real(b), a, b)))

    z = solve_ivp(slopes, (0, case.times[-1]), joined(case.start(values)), t_eval=case.times, **TIGHT).y.T
    return z[:, case.columns], z[:, count:].reshape(len(z), count, -1)[:, case.columns]


@functools.cache
def data(case):
    """Times by series."""
    exact = trajectory(case, case.logs)[0]
    return exact * np.exp(case.sd * np.random.default_rng(SEED).standard_normal(exact.shape))


def likelihood(case, logs, sd=None):
    """Minus its logarithm, and then the gradient of that. Without `sd`, each series has the one that suits it best."""
    y, by_logs = trajectory(case, logs)
    misses = np.log(y / data(case))
    sd = sd or np.sqrt(np.mean(misses**2, axis=0))
    nll = np.sum((misses / sd) ** 2 / 2 + np.log(np.sqrt(2 * np.pi) * sd * data(case)))
    return np.array([nll, *np.tensordot(misses / sd**2 / y, by_logs)])
