"""Parameters that sit just on a condition among parameters, as a missing link does on `where diet[i,j] > 0`."""

from collections.abc import Sequence

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.graph import Graph

_CONDITIONS = ("less", "at_most", "beats", "round_down")
# A value is moved by this share of itself, or from 0 by this much, to see whether a condition turns.
_NUDGE = 1e-10
_AT_ONCE = 64


class Conditions:
    """Those below `steering`, which are the nodes that a run follows from, and below its `outputs`."""

    def __init__(self, graph: Graph, steering: Sequence[int], outputs: Sequence[int]) -> None:
        self._graph, self._steering, self._outputs = graph, steering, outputs
        self._nodes = graph.below([*steering, *outputs])
        varying: set[int] = set()
        for node in self._nodes:
            if graph.ops[node] in ("state", "time") or not varying.isdisjoint(graph.args[node]):
                varying.add(node)
        fixed = [node for node in self._nodes if node not in varying]
        self._tests = [node for node in fixed if graph.ops[node] in _CONDITIONS]
        self._selectors = sorted({graph.args[n][0] for n in self._nodes if graph.ops[n] == "pick"} - varying)

    def __bool__(self) -> bool:
        return bool(self._tests)

    def turned(self, givens: Array, slots: Sequence[int], values: Array) -> tuple[int, list[int]]:
        """A bit for each direction whose least change turns one that bears on the run; and on each output."""
        graph, bits = self._graph, self._turned_tests(givens, slots, values)
        if not any(bits.values()):
            return 0, []
        chosen = dict(zip(self._selectors, evaluate(graph, self._selectors, givens), strict=True))
        for node in self._nodes:
            args = graph.args[node]
            if graph.ops[node] == "pick" and args[0] in chosen:
                args = (args[0], args[2] if chosen[args[0]] else args[1])
            for arg in args if node not in bits else ():
                bits[node] = bits.get(node, 0) | bits.get(arg, 0)
        steered = 0
        for node in self._steering:
            steered |= bits.get(node, 0)
        return steered, [bits.get(node, 0) for node in self._outputs]

    def _turned_tests(self, givens: Array, slots: Sequence[int], values: Array) -> dict[int, int]:
        bits = dict.fromkeys(self._tests, 0)
        for first in range(0, len(slots), _AT_ONCE):
            own, here = slots[first : first + _AT_ONCE], values[first : first + _AT_ONCE]
            moved = np.tile(givens[:, None], 2 * len(own) + 1)
            for side in (0, 1):
                moved[own, 1 + side + 2 * np.arange(len(own))] = here + (2 * side - 1) * _NUDGE * (
                    abs(here) + (here == 0)
                )
            for node, found in zip(self._tests, evaluate(self._graph, self._tests, moved), strict=True):
                for column in np.flatnonzero(found[1:] != found[0]).tolist() if found.ndim else ():
                    bits[node] |= 1 << (first + column // 2)
        return bits
