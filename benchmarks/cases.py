"""The work that every side does. The peers get equations written by hand, with constants folded in."""

from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    """`lines` are assignments, in order; `dX` is the slope of the state X. `a` and `b` are the swept values."""

    name: str
    spec: str
    changes: dict
    swept: tuple[str, str]
    states: dict[str, float]
    lines: dict[str, str]
    points: np.ndarray
    until: float
    stiff: bool = False


def grid(first, second):
    return np.stack(np.meshgrid(np.linspace(*first, 32), np.linspace(*second, 32), indexing="ij"), -1).reshape(-1, 2)


def hall2006(name, v, light, stiff=False):
    lines = {
        **light,
        "R": "a - Q * AE - 0.04 * AI - 0.04 * G1 - 0.08 * G2",
        "food": "0.0024 * AE",
        "dAE": "AE * (BE * (1 - 0.004 / Q) - 0.05 - 0.004 * (G1 + G2))",
        "dQ": f"{v} * R - BE * (Q - 0.004)",
        "dAI": "AI * (0.25 * BI * R - 0.15)",
        "dG1": "G1 * (min(food - 0.08, 25 * food * Q) - 0.07)",
        "dG2": "G2 * (min(food - 0.07, 12.5 * food * Q) - 0.05)",
    }
    states = {"AE": 20, "Q": 0.01, "AI": 1, "G1": 1, "G2": 1}
    spec = "hall2006_shading" if "K" in light else "hall2006_inedible"
    return Case(name, spec, {"v": v}, ("S", "L"), states, lines, grid((1, 30), (50, 1000)), 2000, stiff)


def huisman():
    K = [[39, 34, 30, 24, 23], [22, 39, 34, 30, 27], [27, 22, 39, 34, 30], [30, 24, 22, 39, 34], [34, 30, 22, 20, 39]]
    C = [[4, 4, 7, 4, 4], [8, 8, 8, 10, 8], [10, 10, 10, 10, 14], [5, 3, 3, 3, 3], [7, 9, 7, 7, 7]]
    S, five = [6, 10, 14, 4, 9], range(5)
    lines = {}
    for i in five:
        least = f"R0 / ({K[0][i] / 100} + R0)"
        for k in range(1, 5):
            least = f"min({least}, R{k} / ({K[k][i] / 100} + R{k}))"
        lines |= {f"mu{i}": least, f"dN{i}": f"N{i} * (mu{i} - a)"}
    for k in five:
        taken = " - ".join(f"{C[k][i] / 100} * mu{i} * N{i}" for i in five)
        lines[f"dR{k}"] = f"a * ({'b' if k == 0 else S[k]} - R{k}) - {taken}"
    states = {f"N{i}": 0.11 + i / 100 for i in five} | {f"R{k}": S[k] for k in five}
    return Case("huisman1999", "huisman1999", {}, ("D", "S[1]"), states, lines, grid((0.2, 0.3), (5, 7)), 200)


QUOTA = Case(
    "hall2004_quota",
    "hall2004_quota",
    {},
    ("S", "L"),
    {"A": 20, "Q": 0.01, "G1": 1, "G2": 1},
    {
        "top": "b / (36 + b)",
        "food": "0.0032 * A",
        "dA": "A * (top * (1 - 0.004 / Q) - 0.004 * (G1 + G2))",
        "dQ": f"0.027 * min((a - Q * A - 0.04 * G1 - 0.08 * G2) * {1 / 1.4}, 1) - top * (Q - 0.004)",
        "dG1": "G1 * (min(food - 0.08, 25 * food * Q) - 0.07)",
        "dG2": "G2 * (min(food - 0.07, 12.5 * food * Q) - 0.05)",
    },
    grid((1, 30), (50, 1000)),
    2000,
)
MONOD = {"BE": "b / (36 + b)", "BI": "b / (100 + b)"}
SHADED = {
    "K": "0.25 * (0.25 + 0.0003 * (AE + AI))",
    "deep": "b * exp(-K)",
    "BE": "log((36 + b) / (36 + deep)) / K",
    "BI": "log((100 + b) / (100 + deep)) / K",
}
INEDIBLE = hall2006("hall2006_inedible", 0.027, MONOD)
SWEEPS = (QUOTA, huisman(), hall2006("hall2006_shading", 0.027, SHADED), hall2006("stiff, v=27", 27, MONOD, stiff=True))
SINGLE = QUOTA._replace(points=np.array([[8.0, 500.0]]))


def errors(y, reference):
    """For each run or output, the largest error over the states. A failure counts as infinite."""
    return np.nan_to_num((np.abs(y - reference) / (np.abs(reference) + 1e-3)).max(axis=-1), nan=np.inf)
