"""The bundled showcases' equations, written out by hand. Each gives its slopes by name, from the states by name."""

import csv

import numpy as np

import stoichc


def column_flux(x, dz, mixing, speed=0.0, surface=None, bottom=None, out=False):
    """Downwards through each face, the two ends too: that of the exponential profile between two points."""

    def between(upper, lower, distance, mixing):
        peclet = speed * distance / mixing
        return speed * (upper + (upper - lower) / np.expm1(peclet)) if speed else mixing * (upper - lower) / distance

    mixing = np.broadcast_to(mixing, len(x) + 1)
    top = 0 if surface is None else between(surface, x[0], dz / 2, mixing[0])
    end = speed * x[-1] * out if bottom is None else between(x[-1], bottom, dz / 2, mixing[-1])
    return np.r_[top, between(x[:-1], x[1:], dz, mixing[1:-1]), end]


def transport(x, dz, *how, **ends):
    return -np.diff(column_flux(x, dz, *how, **ends)) / dz


def stage_grazer(s, p):
    free = p.S - s.DP - p.qx * s.x - p.qJ * s.J - p.qA * s.A
    built = p.e * p.f * s.x * min(1, p.qx / p.qJ)
    return {
        "x": s.x * (p.u * free / (p.h + free) - p.l - p.f * (s.J + s.A)),
        "J": built * (s.J + s.A) - (p.g + p.d) * s.J,
        "A": p.g * s.J - p.d * s.A,
        "D": p.d * (s.J + s.A) - p.k * s.D,
        "DP": p.d * (p.qJ * s.J + p.qA * s.A) - p.k * s.DP,
    }


def npzd(s, p):
    growth, grazing = p.u * s.N / (p.kN + s.N) * s.P, p.g * s.P / (p.kP + s.P) * s.Z
    dead = p.lP * s.P + p.w * grazing + p.lZ * s.Z
    return {
        "N": p.m * (p.N0 - s.N) - growth + (1 - p.w - p.e) * grazing + p.r * s.DN,
        "P": growth - grazing - (p.lP + p.m) * s.P,
        "Z": p.e * grazing - p.lZ * s.Z,
        "D": dead - (p.r + p.s + p.m) * s.D,
        "DN": dead - (p.r + p.s + p.m) * s.DN,
    }


def _light(top, background, shading, biomass, dz):
    return top * np.exp(-dz * (np.cumsum(background + shading * biomass) - (background + shading * biomass) / 2))


def huisman2006(s, p):
    dz, mixing = p.zB / len(s.P), 0.36 * p.kappa
    light = _light(p.Iin, p.Kbg, p.k, s.P, dz)
    growth = p.mu * np.minimum(s.N / (p.HN + s.N), light / (p.HI + light))
    return {
        "P": (growth - p.m) * s.P + transport(s.P, dz, mixing, p.v),
        "N": p.alpha * (p.eps * p.m - growth) * s.P + transport(s.N, dz, mixing, bottom=p.NB),
    }


def droop_column(s, p):
    dz, total = 20 / len(s.A), getattr(s, "total phosphorus")
    light, free = _light(p.Iin, p.Kbg, p.k, s.A, dz), total - s.Q * s.A - p.q * s.G
    uptake = p.vmax * (p.Qmax - s.Q) / (p.Qmax - p.kQ) * free / (p.h + free)
    algae = s.A * (p.u * (1 - p.kQ / s.Q) * light / (p.HI + light) - p.l - p.f * s.G) + transport(s.A, dz, p.D, p.v)
    carried = transport(s.Q * s.A, dz, p.D, p.v)
    held = uptake * s.A - (p.l + p.f * s.G) * s.Q * s.A + carried
    return {
        "A": algae,
        "Q": (held - s.Q * algae) / s.A,
        "G": s.G * (p.e * p.f * s.A * np.minimum(1, s.Q / p.q) - p.d) + transport(s.G, dz, p.D),
        "total phosphorus": carried + transport(free + p.q * s.G, dz, p.D),
    }


def two_lakes(s, p):
    growth, grazing = p.u * s.R / (p.h + s.R) * s.A, p.f * s.A * s.G
    recycled = (p.qA - p.e * p.qG) * grazing + p.qG * p.d * s.G
    return {
        "R": p.a * (p.S - s.R) - p.qA * growth + recycled + p.dR * (s.R[::-1] - s.R),
        "A": growth - grazing - p.a * s.A,
        "G": p.e * grazing - (p.d + p.a) * s.G + p.dG * (s.G[::-1] - s.G),
    }


def allometric_web(s, p):
    def numbers(table):
        with open(stoichc.bundled()["allometric_web"].with_name(f"allometric_web_{table}.csv")) as file:
            return np.array([row[1:] for row in csv.reader(file)][1:], float)

    diet, mass = numbers("diet"), numbers("traits")[:, 0]
    eats = diet.any(axis=1)
    shares = diet / np.maximum(diet.sum(axis=1, keepdims=True), 1) * s.B**2
    metabolism = eats * p.ax * mass**-0.25
    gains = (metabolism * p.y * s.B / (p.B0**2 + shares.sum(axis=1)))[:, None] * shares
    eaten = gains.sum(axis=0) / np.where(eats, 0.85, 0.45)
    return {"B": ~eats * p.r * s.B * (1 - s.B / p.K) + gains.sum(axis=1) - eaten - metabolism * s.B}


def diatom_cultures(s, p):
    grown = p.r * s.A * np.minimum(s.P / (p.kP + s.P), s.Si / (p.kSi + s.Si))
    return {
        "A": grown - p.D * s.A,
        "P": p.D * (p.Pin - s.P) - p.qP @ grown,
        "Si": p.D * (p.Siin - s.Si) - p.qSi @ grown,
    }


SLOPES = {
    f.__name__: f for f in (stage_grazer, npzd, huisman2006, droop_column, two_lakes, allometric_web, diatom_cultures)
}
