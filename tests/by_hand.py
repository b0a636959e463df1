"""The published models' equations, written out by hand as the papers give them, free of the compiler.

Each takes the states, the parameters, and the functions to use, so that it serves numbers and sympy alike.
"""

import json
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import stoichc

NUMBERS = SimpleNamespace(min=min, exp=math.exp, log=math.log)


def reference(name):
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


def hall2004(y, p, m):
    A, *G = y
    grazers = range(1, len(G) + 1)
    P = p.get("P", 0)
    Q = (p["S"] - sum(p[f"q[{j}]"] * G[j - 1] for j in grazers) - p.get("qP", 0) * P) / A
    beta = p["L"] / (p["b"] + p["L"])
    slopes = [A * (p["u"] * beta * (1 - p["kQ"] / Q) - sum(p[f"f[{j}]"] * G[j - 1] for j in grazers))]
    for j in grazers:
        food, q = p[f"e[{j}]"] * p[f"f[{j}]"] * A, p[f"q[{j}]"]
        if f"d[{j}]" in p:
            rate = food * m.min(1, Q / q) - p[f"d[{j}]"]
        else:
            rate = m.min(food - p[f"r[{j}]"], food * Q / q) - p[f"delta[{j}]"] - p.get(f"fP[{j}]", 0) * P
        slopes.append(G[j - 1] * rate)
    return slopes


def hall2004_quota(y, p, m):
    A, Q, *G = y
    R = p["S"] - Q * A - p["q[1]"] * G[0] - p["q[2]"] * G[1]
    top = p["u"] * p["L"] / (p["b"] + p["L"])
    slopes = [
        A * (top * (1 - p["kQ"] / Q) - p["f[1]"] * G[0] - p["f[2]"] * G[1]),
        p["vmax"] * m.min(R / p["h"], 1) - top * (Q - p["kQ"]),
    ]
    for j in (1, 2):
        food = p[f"e[{j}]"] * p[f"f[{j}]"] * A
        slopes.append(G[j - 1] * (m.min(food - p[f"r[{j}]"], food * Q / p[f"q[{j}]"]) - p[f"delta[{j}]"]))
    return slopes


def hall2006(y, p, m):
    AE, Q, AI, *QI, G1, G2 = y
    R = p["S"] - Q * AE - (QI[0] if QI else p["qI"]) * AI - p["q[1]"] * G1 - p["q[2]"] * G2

    def light(b):
        if "kbg" not in p:
            return p["L"] / (b + p["L"])
        depth = (p["kbg"] + p["k"] * (AE + AI)) * p["z"]
        return m.log((b + p["L"]) / (b + p["L"] * m.exp(-depth))) / depth

    edible, inedible = p["uE"] * light(p["bE"]), p["uI"] * light(p["bI"])
    slopes = [
        AE * (edible * (1 - p["kQ"] / Q) - p["mE"] - p["f[1]"] * G1 - p["f[2]"] * G2),
        p["v"] * R - edible * (Q - p["kQ"]),
        AI * (inedible * (1 - p["kQI"] / QI[0] if QI else R) - p["mI"]),
        *(p["vI"] * R - inedible * (quota - p["kQI"]) for quota in QI),
    ]
    for j, G in ((1, G1), (2, G2)):
        eaten = p[f"f[{j}]"] * AE
        growth = m.min(p[f"eC[{j}]"] * eaten - p[f"r[{j}]"], p[f"eR[{j}]"] * eaten * Q / p[f"q[{j}]"])
        slopes.append(G * (growth - p[f"d[{j}]"]))
    return slopes


def hall2007_chain(y, p, m):
    P, H, C = y
    Q, food = (p["S"] - p["qH"] * H - p["qC"] * C) / P, p["eH"] * p["aH"] * P
    return [
        P * (p["r"] * (1 - p["kQ"] / Q) - p["aH"] * H),
        H * (m.min(food - p["rH"], food * Q / p["qH"]) - p["mH"] - p["aC"] * C),
        C * (p["eC"] * p["aC"] * H - p["mC"]),
    ]


def herbivores(y, p, m):
    *V, H1, H2 = y
    plants, H = range(1, len(V) + 1), {1: H1, 2: H2}
    resources = [k for k in ("R1", "R2") if f"QH[1,{k}]" in p]

    def intake(i, k):
        return sum(p[f"g[{i},{j}]"] * V[j - 1] * p[f"QV[{j},{k}]"] for j in plants) / p[f"QH[{i},{k}]"]

    return [
        *(p[f"S[{j}]"] - V[j - 1] * (p[f"a[{j}]"] + sum(p[f"g[{i},{j}]"] * H[i] for i in H)) for j in plants),
        *(H[i] * (m.min(intake(i, resources[0]), intake(i, resources[-1])) - p[f"m[{i}]"]) for i in H),
    ]


def rosenzweig_macarthur(y, p, m):
    n, predator = y
    return [n * (1 - n / p["k"]) - predator * n / (n + 1), predator * (2 * n / (n + 1) - 1)]


def loladze2000(state, p, m):
    x, y = state
    held, f = p["P"] - p["theta"] * y, p["c"] * x / (p["a"] + x)
    return [
        p["b"] * x * (1 - x / m.min(p["K"], held / p["q"])) - f * y,
        (p["e"] * m.min(1, held / x / p["theta"]) * f - p["d"]) * y,
    ]


def huisman1999(y, p, m):
    five = range(1, 6)
    N, R = dict(zip(five, y[:5], strict=True)), dict(zip(five, y[5:], strict=True))
    mu = {i: m.min(*(R[k] / (p[f"K[{k},{i}]"] + R[k]) for k in five)) for i in five}
    return [
        *(N[i] * (mu[i] - p["D"]) for i in five),
        *(p["D"] * (p[f"S[{k}]"] - R[k]) - sum(p[f"C[{k},{i}]"] * mu[i] * N[i] for i in five) for k in five),
    ]


def auto_pp2(state, p, m):
    x, y = state
    return [3 * x * (1 - x) - x * y - p["p"] * (1 - m.exp(-5 * x)), y * (3 * x - 1)]


EQUATIONS = {
    **dict.fromkeys(["hall2004_base", "hall2004_pool", "hall2004_respiration", "hall2004_predator"], hall2004),
    **dict.fromkeys(["hall2006_inedible", "hall2006_inedible_quota", "hall2006_shading"], hall2006),
    **dict.fromkeys(["herbivore_ratio", "herbivore_one_plant", "herbivore_one_resource"], herbivores),
    **{
        f.__name__: f
        for f in (hall2004_quota, hall2007_chain, rosenzweig_macarthur, loladze2000, huisman1999, auto_pp2)
    },
}


def rhs(name, params):
    params = dict(params)
    return lambda t, y: np.array(EQUATIONS[name](list(y), params, NUMBERS))


def scattered(model, rng, decades=1.0):
    """The model with each parameter moved by up to this many powers of 10."""
    return model.with_params({k: v * 10 ** rng.uniform(-decades, decades) for k, v in model.params.items()})


def signature(outcomes):
    """Outcomes, as objects or as JSON, in a form that compares."""
    plain = [outcome if isinstance(outcome, dict) else outcome.to_dict() for outcome in outcomes]
    return sorted((sorted(o["present"]), sorted(o["limitation"].items()), o["stability"]) for o in plain)


def hard(name, **options):
    """A model of tests/data/hard."""
    return stoichc.load(Path(__file__).parent / "data" / "hard" / f"{name}.stoich", **options)
