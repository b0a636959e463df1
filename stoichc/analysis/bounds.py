"""Rates of flow, diffusivities and shares, which mean nothing below 0."""

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.setting import Setting
from stoichc.compiler.evaluate import Numbers, evaluate
from stoichc.compiler.system import Bound
from stoichc.errors import InputError

# Shares of a value's own greatest size: what round-off, and what a run's error, can take it below 0 by.
_ROUND_OFF, _RUN_ERROR = 1e-12, 1e-5
_NUMBERS_AT_ONCE = 2_000_000


def by_place(setting: Setting, y: Array) -> Array:
    """States by runs, as `evaluate` takes them."""
    return y.reshape(-1, setting.system.graph.places, y.shape[-1]) if setting.system.template else y


def _fault(setting: Setting, bound: Bound) -> str:
    return f"{setting.code.spec.file}:{bound.line}:{bound.column}: {bound.fault}"


def _by_run(value: Array) -> Array:
    """With places and links in the rows."""
    return value.reshape(-1, value.shape[-1]) if value.ndim else value.reshape(1, 1)


def negative_constants(setting: Setting, givens: Array) -> dict[str, Bools]:
    """Each fault that the parameters have, with the runs that have it."""
    bounds = [bound for bound in setting.system.bounds if not setting.system.graph.varies[bound.node]]
    faults: dict[str, Bools] = {}
    for bound, value in zip(bounds, map(_by_run, setting.evaluate((b.node for b in bounds), givens)), strict=True):
        if (runs := (value < -_ROUND_OFF * np.abs(value).max(axis=0)).any(axis=0)).any():
            faults[_fault(setting, bound)] = runs | faults.get(_fault(setting, bound), False)
    return faults


def refuse_negative_constants(setting: Setting) -> None:
    for fault in negative_constants(setting, setting.givens) if setting.system.bounds else ():
        raise InputError(fault)


def negative_in_runs(setting: Setting, t: Numbers, y: Array, givens: Array) -> dict[str, int]:
    """Each fault among the values that change, with the first row of `y` that has it.

    `givens` are one run's, or have a column for each row.
    """
    system, faults = setting.system, dict[str, int]()
    bounds = [bound for bound in system.bounds if system.graph.varies[bound.node]]
    roots, least = [setting.program.constants[bound.node] for bound in bounds], np.zeros((len(bounds), len(y)))
    sizes, size = np.zeros(len(bounds)), max(1, _NUMBERS_AT_ONCE // y.shape[1])
    for rows in (slice(first, first + size) for first in range(0, len(y) if bounds else 0, size)):
        point = (
            givens[:, rows] if givens.ndim > 1 else givens,
            by_place(setting, y[rows].T),
            np.broadcast_to(t, len(y))[rows],
        )
        for number, value in enumerate(evaluate(setting.program.graph, roots, *point, system.forcings)):
            value = np.nan_to_num(_by_run(value), posinf=0, neginf=0)
            least[number, rows], sizes[number] = value.min(axis=0), max(sizes[number], np.abs(value).max())
    for bound, below in zip(bounds, least < -_RUN_ERROR * sizes[:, None], strict=True):
        if below.any():
            faults.setdefault(_fault(setting, bound), int(below.argmax()))
    return faults
