"""Identical patches in one state: a disturbance is a sum of patterns, each of which grows or fades by itself.

The patterns are the eigenvectors of the links' Laplacian.
Source: Othmer and Scriven (1971), Instability and dynamic pattern in cellular networks, J Theor Biol 32:507.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from stoichc.analysis.arrays import Array, Complexes
from stoichc.analysis.equilibria.stability.rare import Rare
from stoichc.analysis.pointwise import slope_jacobian
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import released, weights_of
from stoichc.analysis.ties import ranks
from stoichc.errors import listing

# Patches are alike, and patterns keep to themselves, to this share of their values.
_ALIKE = 1e-6
_SAME, _ROUND_OFF = 1e-8, 1e-12
_MOST_PATCHES_NAMED = 6


class SpatialMode(TypedDict):
    """`pattern` has a sign for each patch. Where `count` patterns share a `laplacian` eigenvalue, it is one of them.

    Where links run one way round, that eigenvalue is complex, and this is its real part. A disturbance of this shape
    grows at `rate`, and swings at the angular `frequency`.
    """

    uniform: bool
    pattern: list[int]
    laplacian: float
    count: int
    rate: float
    frequency: float


class Pattern(NamedTuple):
    shape: Complexes
    laplacian: complex
    repeats: int

    def mode(self, growth: complex) -> SpatialMode:
        signs = np.sign(self.shape.real * (np.abs(self.shape.real) > _SAME)).astype(int).tolist()
        return {
            "uniform": bool(np.ptp(self.shape) == 0),
            "pattern": signs,
            "laplacian": self.laplacian.real,
            "count": self.repeats,
            "rate": growth.real,
            "frequency": abs(growth.imag),
        }


def patterns_of(setting: Setting) -> list[Pattern]:
    """The uniform one first. There are none unless each patch receives as much as it sends."""
    space = setting.system.space
    if space is None or space.kind != "patches" or (count := len(space.places)) < 2:
        return []
    weights = np.reshape(setting.evaluate(space.links), (count, count)) if space.links else np.ones((count, count))
    laplacian = np.diag(weights.sum(axis=1)) - weights.T
    size = float(np.abs(laplacian).max())
    if np.abs(laplacian.sum(axis=1)).max() > _ROUND_OFF * size:
        return []
    uneven = np.linalg.svd(np.ones((1, count)))[2][1:].T
    values, vectors = np.linalg.eig(uneven.T @ laplacian @ uneven)
    values = np.where(np.abs(values) < _ROUND_OFF * size, 0, values).astype(complex)
    found = [Pattern(np.full(count, count**-0.5, complex), 0j, 1)]
    for value in values[np.lexsort((-values.imag, ranks(values.real, size)))].tolist():
        if all(min(abs(value - o.laplacian), abs(value.conjugate() - o.laplacian)) > _SAME * size for o in found[1:]):
            span = uneven @ vectors[:, np.abs(values - value) <= _SAME * size]
            # The pattern nearest to a disturbance of one patch does not hang on the basis that LAPACK chose.
            nearest = span @ np.linalg.pinv(span, _ALIKE)
            shape = nearest[:, (np.abs(np.diag(nearest)) > _SAME).argmax()]
            repeats = span.shape[1] * (1 + (abs(value.imag) > _SAME * size))
            found.append(Pattern(shape / np.linalg.norm(shape), value, repeats))
    return found


def is_uniform(setting: Setting, values: Array, within: float = _ALIKE) -> bool:
    """Whether each state has one value in all places."""
    assert setting.system.space
    table = np.nan_to_num(values).reshape(-1, len(setting.system.space.places))
    return bool((np.ptp(table, axis=1) <= within * np.abs(table).max(axis=1)).all())


def by_pattern(matrices: Array, patterns: Sequence[Pattern]) -> list[Complexes] | None:
    """What matrices over the states of all patches do within each pattern. None if they mix the patterns."""
    count = len(patterns[0].shape)
    blocks = matrices.reshape(len(matrices), matrices.shape[1] // count, count, -1, count)
    sizes, found = np.abs(blocks).max(axis=(2, 4), initial=0), []
    for shape, _, _ in patterns:
        moved = blocks @ shape
        found.append(np.einsum("p,mipj->mij", shape.conj(), moved))
        stray = np.abs(moved - found[-1][:, :, None, :] * shape[:, None]).max(axis=2, initial=0)
        if not (stray <= _ALIKE * sizes + _SAME * np.einsum("mii->m", sizes)[:, None, None]).all():
            return None
    return found


def within_totals(block: Complexes, weights: Array, pattern: Pattern) -> Complexes:
    """The eigenvalues of a pattern's block, but for those that only change a conserved total."""
    rows = weights.reshape(len(weights), len(block), len(pattern.shape)) @ pattern.shape
    rows = rows[np.abs(rows).max(axis=1, initial=0) > _SAME * np.abs(weights).max(axis=1, initial=0)]
    if len(rows):
        _, values, directions = np.linalg.svd(rows / np.abs(rows).max(axis=1, keepdims=True))
        free = directions[(values > _SAME).sum() :]
        block = free @ block @ free.conj().T
    return np.linalg.eigvals(block).astype(complex)


def spectra_at(setting: Setting, y: Array, rares: Iterable[Rare]) -> list[tuple[Pattern, Complexes]]:
    """Each pattern with its eigenvalues; nothing unless `y` is a uniform equilibrium of identical, linked patches."""
    if not (patterns := patterns_of(setting)) or not is_uniform(setting, y):
        return []
    bent = [rare for rare in rares if not rare.is_linear]
    apart = setting.excluded.union(*(rare.states for rare in bent))
    live = np.array([not {index, state.holder} & apart for index, state in enumerate(setting.system.states)])
    if not is_uniform(setting, live * 1.0):
        return []
    units = np.repeat(np.abs(y[live][:: len(patterns[0].shape)]), len(patterns[0].shape))
    units[units == 0] = 1
    with np.errstate(all="ignore"):
        jacobian = slope_jacobian(released(setting), 0.0, y)[np.ix_(live, live)] * units / units[:, None]
    blocks = by_pattern(jacobian[None], patterns) if live.any() and np.isfinite(jacobian).all() else None
    if blocks is None or all(np.allclose(block, blocks[0], _SAME, 0) for block in blocks):
        return []
    spectra: list[tuple[Pattern, Complexes]] = []
    for pattern, block in zip(patterns, blocks, strict=True):
        values = within_totals(block[0], weights_of(setting)[:, live] * units, pattern)
        for part in (values.real, values.imag):
            part[np.abs(part) < _ROUND_OFF * np.abs(values).max(initial=0)] = 0
        # No pattern of a rare population grows faster than the whole of it.
        spectra.append((pattern, np.append(values, [rare.rate for rare in bent if not spectra])))
    return [(pattern, values) for pattern, values in spectra if len(values)]


def modes_at(setting: Setting, y: Array, rares: Iterable[Rare]) -> tuple[SpatialMode, ...]:
    return tuple(one.mode(complex(values[values.real.argmax()])) for one, values in spectra_at(setting, y, rares))


def pattern_phrase(setting: Setting, mode: SpatialMode) -> str:
    assert setting.system.space
    places = list(zip(setting.system.space.places, mode["pattern"], strict=True))
    up, down = (listing([str(at) for at, sign in places if sign == way], most=_MOST_PATCHES_NAMED) for way in (1, -1))
    sides = f"patch{'es' * (mode['pattern'].count(1) > 1)} {up} against {down}"
    others = f", one of {mode['count']} like it" * (mode["count"] > 1)
    return f"the pattern of {sides} (Laplacian eigenvalue {mode['laplacian']:.4g}{others})"


def modes_phrase(setting: Setting, modes: Sequence[SpatialMode]) -> str:
    """Whether the uniform mode or a pattern grows; nothing where there are no modes."""
    uniform = max((mode["rate"] for mode in modes if mode["uniform"]), default=-np.inf)
    if not (others := [mode for mode in modes if not mode["uniform"]]):
        return ""
    first = others[ranks([-mode["rate"] for mode in others]).argmin()]
    if first["rate"] <= 0 and uniform <= 0:
        return "neither the uniform mode nor any pattern grows"
    alike = f"the uniform mode grows, at a rate of {uniform:.4g}" if uniform > 0 else "the uniform mode does not grow"
    if first["rate"] <= 0:
        return f"{alike}, and no pattern does"
    joint = "and so does" if uniform > 0 else "but"
    return (
        f"{alike}, {joint} {pattern_phrase(setting, first)}{' does' * (uniform <= 0)}, at a rate of {first['rate']:.4g}"
    )
