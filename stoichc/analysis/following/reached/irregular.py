"""A run that neither rests nor repeats itself, judged by how fast a neighbouring run draws away from it."""

from functools import cached_property

import numpy as np

from stoichc.analysis.arrays import Array, Bools
from stoichc.analysis.attractors import Summary
from stoichc.analysis.following.numerics import Flow, scattered
from stoichc.analysis.following.reached.base import Reached
from stoichc.analysis.following.reached.invasion import Invader, invaders_on_orbit
from stoichc.progress import stage

_BLOCKS, _LOOKS_IN_A_BLOCK = 10, 8
_APART = 1e-5
_UNDECIDED = "it may be quasi-periodic, creep towards a threshold or a centre, or linger ever longer near saddles"


def _mean_and_error(values: Array) -> tuple[Array, Array]:
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


class Irregular(Reached):
    """From y, over the `span`. `exponent` is the largest Lyapunov exponent."""

    def __init__(self, flow: Flow, y: Array, t: float, span: float, absent: Bools) -> None:
        super().__init__(flow.field, y, absent, t)
        self._flow, self.span = flow, span
        residents = self.field.residents(absent)
        live, parts, stretches = np.flatnonzero(residents), [], []
        offset, looks = scattered(len(live)) * (y[live] != 0), (_BLOCKS + 1) * _LOOKS_IN_A_BLOCK
        with stage("Lyapunov exponent", looks, aside=True) as report:
            for look in range(looks):
                offset = offset * (_APART / (np.abs(offset).max(initial=0) or 1.0))
                other = self.field.on_totals(flow.moved(y, live, flow.place(y, live) + offset), residents)
                until = t + span / looks
                other = flow.run(other, t, until).y
                y, t, _, _, summary = flow.run(y, t, until, summarise=True)
                offset = flow.place(other, live) - flow.place(y, live)
                stretches.append(np.log(np.abs(offset).max(initial=1e-300) / _APART))
                parts.append(summary)
                report(look + 1, looks)
        # The first block only turns the offset to the direction that grows fastest.
        blocks = np.reshape(stretches[_LOOKS_IN_A_BLOCK:], (_BLOCKS, -1)).sum(axis=1)
        exponent, error = _mean_and_error(blocks / (span / (_BLOCKS + 1)))
        self.exponent, self.exponent_error, self.end = float(exponent), float(error), (y, t)
        rows = np.array(parts[_LOOKS_IN_A_BLOCK:])
        means, self._errors = _mean_and_error(rows[:, 0].reshape(_BLOCKS, _LOOKS_IN_A_BLOCK, -1).mean(axis=1))
        self.summary = Summary(means, rows[:, 1].min(axis=0), rows[:, 2].max(axis=0))
        is_chaos = blocks.reshape(2, -1).sum(axis=1).min() > 8 and exponent > 4 * error
        self.kind, self.remark = ("chaos", "") if is_chaos else ("undecided", _UNDECIDED)

    @property
    def sizes(self) -> Array:
        return np.maximum(np.abs(self.summary.least), np.abs(self.summary.greatest))[: len(self.y)]

    @cached_property
    def invaders(self) -> list[Invader]:
        means, errors = self.summary.mean[-len(self.y) :], self._errors[-len(self.y) :]
        halves = [
            invaders_on_orbit(self._flow, y, t, self.span / 2, self.absent, means, errors)
            for y, t in ((self.y, self.t), self.end)
        ]
        # For a linked population, two stretches of the run give the error.
        return [
            one._replace(rate=(one.rate + two.rate) / 2, error=max(one.error, abs(one.rate - two.rate) / 2))
            for one, two in zip(*halves, strict=False)
        ]
