"""Gradients of rates at a random point, in exact arithmetic modulo a prime.

Rates whose gradients are dependent there are dependent as functions, for all values of the parameters.
No tolerance is involved, so no scale of units can make independent rates look dependent.
"""

import random

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.structure import Pins, Structure

PRIME = 2**31 - 1

Residues = NDArray[np.int64]


class Gradients:
    def __init__(self, structure: Structure) -> None:
        self._structure, self._graph = structure, structure.graph
        self._random = random.Random(0)
        self._draws: dict[tuple[int, int], int] = {}
        self._nothing = np.zeros(len(structure.system.states), np.int64)
        self._pin_free: dict[int, tuple[int, Residues]] = {}

    def _draw(self, node: int, part: int = -1) -> int:
        if (node, part) not in self._draws:
            self._draws[node, part] = self._random.randrange(1, PRIME)
        return self._draws[node, part]

    def of(self, root: int, pins: Pins) -> Residues:
        graph, known = self._graph, {}
        for node in graph.below([root], lambda node: node not in self._pin_free and graph.ops[node] != "mode"):
            if node in self._pin_free:
                known[node] = self._pin_free[node]
            elif graph.ops[node] == "mode":
                known[node] = (int(pins.get(graph.data[node], self._draw(node))), self._nothing)
            else:
                known[node] = self._combine(node, [known[arg] for arg in graph.args[node]], pins)
                if all(arg in self._pin_free for arg in graph.args[node]):
                    self._pin_free[node] = known[node]
        return known[root][1]

    def _combine(self, node: int, parts: list[tuple[int, Residues]], pins: Pins) -> tuple[int, Residues]:
        op, data, values = self._graph.ops[node], self._graph.data[node], [value for value, _ in parts]
        if op == "state":
            unit = self._nothing.copy()
            unit[data] = 1
            return self._draw(node), unit
        if op == "pick" and (branch := self._structure.branch(self._graph.args[node][0], pins)) is not None:
            return parts[2 if branch else 1]
        if op in ("add", "neg"):
            slopes = [1 if op == "add" else -1] * len(parts)
            value = slopes[0] * sum(values)
        elif op == "mul":
            value, slopes = values[0] * values[1], values[::-1]
        elif op == "div":
            inverse = pow(values[1], PRIME - 2, PRIME)
            value, slopes = values[0] * inverse, [inverse, -values[0] * inverse * inverse]
        else:
            # Any other function is taken as arbitrary: what is dependent then is dependent for the real one.
            value, slopes = self._draw(node), [self._draw(node, part) for part in range(len(parts))]
        terms = [g * (s % PRIME) % PRIME for s, (_, g) in zip(slopes, parts, strict=True) if g is not self._nothing]
        return value % PRIME, np.sum(terms, axis=0) % PRIME if terms else self._nothing


def without_direction(rows: Residues, pivot: Residues, states: int) -> Residues:
    """`rows`, with `pivot` taken out of their first `states` columns. One that is then 0 depends on the pivots."""
    column = pivot[:states].argmax()
    return (rows * pivot[column] - np.outer(rows[:, column], pivot)) % PRIME
