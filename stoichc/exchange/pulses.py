"""Finds what a solver could step over: the jumps and pulses of the formulas that depend on time alone.

A pulse can hide between any samples of a rate, but not from the formulas inside it: `exp(-(t - 500)^2)` peaks where
`t - 500` crosses 0. So all of them are sampled, ever more finely wherever one jumps, turns, crosses 0 or is steep.
"""

import math
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.initial import initial_state
from stoichc.analysis.setting import Setting
from stoichc.compiler.graph import Graph
from stoichc.errors import listing
from stoichc.exchange.formula_values import made_from, rate_nodes, values_of
from stoichc.exchange.late_start import reach

_FIRST_SAMPLES, _MOST_NUMBERS = 1025, 12_000_000
# As shares of the run: the closest samples, times that count as one, and the briefest pulse that can be landed on.
_FINEST, SAME_INSTANT, _BRIEFEST = 1e-14, 1e-12, 1e-10
# As shares of a formula's range: the most between two samples, what is round-off at a turn, and the least pulse.
_STEEP, _NOISE, _FAINTEST = 1 / 8, 1e-9, 1e-6
_LARGEST_ANGLE = 0.7
_GENTLE = ("time", "state", "named", "included", "add", "neg", "mul", "sin", "cos")


class Pulses(NamedTuple):
    """What happens up to `until`, so long as the `parameters` keep their values.

    `width` is that of the briefest pulse or pause. A smooth pulse is half-way up or down at its `flanks`, and the
    middle half of that climb takes the matching `rises`. Unless `complete`, there may be more.
    """

    until: float
    parameters: list[str]
    width: float
    jumps: Array
    flanks: Array
    rises: Array
    complete: bool

    @property
    def safe_step(self) -> float:
        return float(f"{self.width / 2:.2g}")

    @property
    def moments(self) -> Array:
        """Some times at which the first pulses are under way."""
        return np.concatenate([((self.jumps[1:] + self.jumps[:-1]) / 2)[:100], self.flanks[:100]])

    @property
    def scope(self) -> str:
        values = " and for the exported values of the parameters" * bool(self.parameters)
        return f"This holds only up to t = {self.until:.15g}{values}"

    @property
    def doubt(self) -> str:
        causes = listing([*(f"`{name}`" for name in self.parameters), "the length of the run"], "or", most=6)
        return f"the pulses were located in advance, so export again after a change to {causes}"


def clocks_of(setting: Setting) -> set[int]:
    """The states that rise at a constant rate, and so are time by another name."""
    system = setting.system
    reset = {state for event in system.events for state in event.changes}
    return {
        index
        for index, state in enumerate(system.states)
        if state.kind == "state" and not system.graph.varies[state.rate] and index not in reset
    }


def is_gentle(graph: Graph, node: int) -> bool:
    """Whether an operation makes no pulse out of operands that have none."""
    return graph.ops[node] in _GENTLE or (graph.ops[node] == "div" and not graph.varies[graph.args[node][1]])


def find_pulses(setting: Setting, until: float) -> Pulses | None:
    """None if time enters by nothing but sums and products of waves, which no solver overlooks."""
    system, graph, clocks = setting.system, setting.system.graph, clocks_of(setting)
    roots = [*rate_nodes(system), *(event.condition for event in system.events if event.condition is not None)]
    varying = [node for node in graph.below(roots) if graph.varies[node]]
    by_state = made_from(graph, varying, lambda node: graph.ops[node] == "state" and graph.data[node] not in clocks)
    timed = [node for node in varying if node not in by_state]
    sharp = [node for node in timed if not is_gentle(graph, node)]
    if not sharp:
        return None
    clock_nodes = [node for node in timed if graph.ops[node] == "state"]
    beneath = graph.below([*sharp, *(system.states[graph.data[node]].rate for node in clock_nodes)])
    parameters = [system.parameters[graph.data[node]].label.name for node in beneath if graph.ops[node] == "param"]
    samples = _Samples(setting, [node for node in timed if graph.ops[node] != "named"], clocks, until)
    complete = samples.refine()
    jumps = samples.jumps()
    edges = [_edges(samples.t, curve) for curve in samples.curves()]
    gaps = np.concatenate([np.diff(middles) for middles, _ in edges])
    middles = np.concatenate([jumps, *(middles for middles, _ in edges)])
    rises = np.concatenate([np.zeros(len(jumps)), *(rises for _, rises in edges)])
    scale = reach(setting, until)
    order, instant = np.argsort(middles), SAME_INSTANT * scale
    middles, rises = middles[order], rises[order]
    width = min(gaps[gaps > instant].min(initial=math.inf), _least_gap(middles, rises, scale))
    smooth = rises > instant
    complete = complete and width > _BRIEFEST * scale
    return Pulses(until, parameters, float(width), jumps, middles[smooth], rises[smooth], complete)


class _Samples:
    def __init__(self, setting: Setting, nodes: list[int], clocks: set[int], until: float) -> None:
        self._setting, self._graph, self._nodes = setting, setting.system.graph, nodes
        self._scale = reach(setting, until)
        start, states = initial_state(setting)[0], setting.system.states
        speeds = values_of(setting, [states[index].rate for index in clocks], np.zeros(()), {})
        self._clocks = {index: (start[index], speeds[states[index].rate]) for index in clocks}
        self.t = np.linspace(setting.start, until, max(3, min(_FIRST_SAMPLES, _MOST_NUMBERS // len(nodes))))
        self._values = self._at(self.t)

    def _at(self, t: Array) -> dict[int, Array]:
        clocks = {index: first + speed * (t - self._setting.start) for index, (first, speed) in self._clocks.items()}
        values = values_of(self._setting, self._nodes, t, clocks)
        # Infinities and NaN stand in branches that do not hold.
        return {node: np.clip(np.nan_to_num(value), -1e150, 1e150) for node, value in values.items()}

    def curves(self) -> list[Array]:
        """Each formula over time; for a switch, how far it is from turning too."""
        graph, values = self._graph, self._values
        curves = [values[node] for node in self._nodes]
        for node in self._nodes:
            operands = [values[arg] for arg in graph.args[node]]
            if graph.ops[node] in ("lt", "le"):
                curves.append(operands[0] - operands[1])
            elif graph.ops[node] in ("min", "max"):
                curves += [operand - values[node] for operand in operands]
        return [curve for curve in curves if curve.ndim]

    def _switches(self) -> Bools:
        """For each gap between samples, whether a comparison, `floor` or `mod` jumps in it."""
        graph, found = self._graph, np.zeros(len(self.t) - 1, bool)
        for node in self._nodes:
            if graph.ops[node] in ("lt", "le", "floor", "mod"):
                mode = self._values[node]
                if graph.ops[node] == "mod":
                    with np.errstate(all="ignore"):
                        mode = np.nan_to_num(np.floor(np.divide(*(self._values[arg] for arg in graph.args[node]))))
                mode = np.broadcast_to(mode, self.t.shape)
                found |= mode[1:] != mode[:-1]
        return found

    def _too_coarse(self) -> Bools:
        graph, coarse = self._graph, self._switches()
        for node in self._nodes:
            if graph.ops[node] in ("sin", "cos", "tan", "table"):
                operand = np.broadcast_to(self._values[graph.args[node][0]], self.t.shape)
                if graph.ops[node] == "table":
                    rows = np.searchsorted(self._setting.system.forcings[graph.data[node]].times, operand)
                    coarse |= np.abs(np.diff(rows)) > 1
                else:
                    coarse |= np.abs(np.diff(operand)) > _LARGEST_ANGLE
        for curve in self.curves():
            change, span = np.diff(curve), _span(curve)
            size, direction = np.abs(change), np.sign(change)
            coarse |= (size > _STEEP * span) | (np.sign(curve[1:]) * np.sign(curve[:-1]) < 0)
            turns = (direction[1:] != direction[:-1]) & (np.maximum(size[1:], size[:-1]) > _NOISE * span)
            coarse[1:] |= turns
            coarse[:-1] |= turns
            # A turn in the first or last gap shows in no neighbour.
            coarse[[0, -1]] |= size[[0, -1]] > _NOISE * span
        return coarse & (np.diff(self.t) > _FINEST * self._scale)

    def refine(self) -> bool:
        """Halves the gaps that may hide something. False if that takes too many samples."""
        while len(places := np.flatnonzero(self._too_coarse()) + 1):
            if (len(self.t) + len(places)) * len(self._nodes) > _MOST_NUMBERS:
                return False
            middles = (self.t[places - 1] + self.t[places]) / 2
            self.t = np.insert(self.t, places, middles)
            for node, more in self._at(middles).items():
                if more.ndim:
                    self._values[node] = np.insert(self._values[node], places, more)
        return True

    def jumps(self) -> Array:
        """Each as the shortest decimal that it cannot be told from."""
        finest = _FINEST * self._scale
        times = self.t[1:][self._switches() & (np.diff(self.t) <= finest)]
        times = times[np.diff(times, prepend=self._setting.start) > SAME_INSTANT * self._scale]
        rounded = np.round(times, 10 - math.ceil(math.log10(self._scale)))
        return np.where(np.abs(rounded - times) <= 2 * finest, rounded, times)


def _span(curve: Array) -> float:
    """A formula that is constant but for round-off must not look steep."""
    return float(max(np.ptp(curve), _FAINTEST * np.abs(curve).max(), 1e-290))


def _edges(t: Array, curve: Array) -> tuple[Array, Array]:
    """For each climb and each fall: when it is half-way, and how long its middle half takes."""
    change = np.diff(np.round(curve / (_FAINTEST * _span(curve))))
    travelled = np.concatenate([[0], np.cumsum(np.abs(change))])
    moves = np.flatnonzero(change)
    turns = moves[np.diff(np.sign(change[moves]), prepend=0) != 0]
    begins, heights = travelled[turns], np.diff(travelled[turns], append=travelled[-1])
    begins, heights = begins[heights > 2], heights[heights > 2]
    # The offset keeps clear of level stretches, where the time is not one number.
    early, middle, late = (np.interp(begins + share * heights + 0.01, travelled, t) for share in (0.25, 0.5, 0.75))
    return middle, late - early


def _least_gap(middles: Array, rises: Array, scale: float) -> float:
    """Two formulas can make a pulse between them, as in `(t > 5) * x * (t < 6)`, if their edges are clearly apart."""
    least, blur = math.inf, SAME_INSTANT * scale
    while blur < scale:
        gaps = np.diff(middles[rises <= blur])
        least = min(least, gaps[gaps > 2 * blur].min(initial=math.inf))
        blur *= 4
    return least
