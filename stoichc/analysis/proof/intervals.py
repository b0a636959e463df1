"""One question for the interval arithmetic of csrc/proof, and its answer."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.threads import run_shared
from stoichc.compiler.evaluate import Numbers
from stoichc.compiler.structure.tape import Tape
from stoichc.native import api
from stoichc.native.arrays import copied, pointer, struct

# More work than this is done on a thread, so that Ctrl-C can end it.
_BRIEF_WORK = 2e7


def bounds_of(number: float, meant: Fraction | None = None) -> tuple[float, float]:
    """Doubles on both sides of a number as it was typed."""
    if (
        meant is None
        and (number * 1024).is_integer()
        and (abs(number) < 1e6 or (number.is_integer() and abs(number) < 2**53))
    ):
        return number, number
    near = number if meant is None else float(meant)
    return math.nextafter(min(near, number), -math.inf), math.nextafter(max(near, number), math.inf)


class Packed(NamedTuple):
    """A tape as arrays. `numbers` has its numbers' lower ends, upper ends and values."""

    tape: Tape
    rows: Ints
    costs: Ints
    numbers: Array

    @classmethod
    def of(cls, tape: Tape) -> Packed:
        """Raises OverflowError for a number that is too large for a double."""
        numbers = [(*((near, near) if (near := float(n)) == n else bounds_of(near, n)), near) for n in tape.numbers]
        return cls(tape, np.array(tape.rows, np.intc), np.array(tape.costs, np.intc), np.reshape(numbers, (-1, 3)).T)


class Inputs(NamedTuple):
    """For the states, the givens and the modes. `table` has rows for their lower ends, upper ends and values."""

    kinds: Ints
    table: Array

    def copy(self) -> Inputs:
        return Inputs(self.kinds.copy(), self.table.copy())

    def fix(self, places: int | Ints | Bools, low: Numbers, high: Numbers) -> None:
        self.kinds[places] = api.INPUT_FIXED
        self.table[:, places] = low, high, (low + high) / 2


class Along(NamedTuple):
    """The input that roots are followed along. An arc shorter than resolution * |it| + finest is let go."""

    input: int = -1
    resolution: float = 0.0
    finest: float = 0.0


class Boxes(NamedTuple):
    """Verified roots or arcs, and undecided boxes. Columns are the states and the givens."""

    status: Ints
    held: Ints
    low: Array
    high: Array
    point: Array
    work: float = 0.0
    exhausted: bool = False

    @property
    def doubtful(self) -> Bools:
        """A root that may be on either side of a jump, or of a biomass of 0, is not decided."""
        doubtful: Bools = (self.status == api.UNDECIDED) | (self.status & (api.ON_JUMP | api.VANISHING) != 0)
        return doubtful

    def take(self, rows: slice | Ints | Bools) -> Boxes:
        parts = self.status[rows], self.held[rows], self.low[rows], self.high[rows], self.point[rows]
        return Boxes(*parts, exhausted=self.exhausted)

    @classmethod
    def joined(cls, parts: Sequence[Boxes]) -> Boxes:
        status, held, low, high, point = (
            np.concatenate(column) for column in zip(*(p[:5] for p in parts), strict=True)
        )
        return cls(status, held, low, high, point, sum(p.work for p in parts), any(p.exhausted for p in parts))


class Question(NamedTuple):
    """Where are the `equations` 0? The `implied` rows are then 0 too, and the `margins` must be 0 or more."""

    core: api.Core
    packed: Packed
    inputs: Inputs
    equations: Sequence[int]
    implied: Sequence[int] = ()
    margins: Sequence[int] = ()
    along: Along = Along()
    per_capita: Mapping[int, int] = MappingProxyType({})
    """For each row that is a per-capita rate, the input that it is per capita of."""

    @contextmanager
    def _job(self, **fields: object) -> Iterator[api.Proof]:
        tape, rows, costs, numbers = self.packed
        kinds = np.concatenate([self.inputs.kinds, np.zeros(numbers.shape[1], np.intc)])
        low, high, values = np.ascontiguousarray(np.concatenate([self.inputs.table, numbers], axis=1))
        equations, implied, margins = (np.array(part, np.intc) for part in (self.equations, self.implied, self.margins))
        job = struct(
            api.Proof,
            length=len(tape.rows),
            tape=rows,
            cost_count=len(costs),
            costs=costs,
            input_count=len(kinds),
            kinds=kinds,
            low=low,
            high=high,
            values=values,
            equation_count=len(equations),
            equations=equations,
            implied_count=len(implied),
            implied=implied,
            margin_count=len(margins),
            margins=margins,
            along=self.along.input,
            resolution=self.along.resolution,
            finest=self.along.finest,
            **fields,
        )
        try:
            yield job
        finally:
            self.core.stoichc_release(job)

    def solve(self, budget: float, bounded_budget: float = 0.0) -> Boxes:
        width, unknown = self.packed.tape.first_mode, self.inputs.kinds.nonzero()[0]
        with self._job(budget=budget, bounded_budget=bounded_budget) as job:
            if budget > _BRIEF_WORK:
                run_shared(self.core.stoichc_prove, job, 1, lambda: None)
            else:
                self.core.stoichc_prove(job)
            if job.status:
                raise MemoryError
            found = copied(job.found, job.found_count, 2 + 3 * len(unknown))
        if not len(found):  # as in most regimes
            none, nowhere = np.empty(0, int), np.empty((0, width))
            return Boxes(none, none, nowhere, nowhere, nowhere, job.work, bool(job.exhausted))
        table = np.repeat(self.inputs.table[:, None, :width], len(found), axis=1)
        table[:, :, unknown] = found[:, 2:].reshape(len(found), 3, len(unknown)).swapaxes(0, 1)
        status, held = found[:, :2].T.astype(int)
        return Boxes(status, np.append(unknown, -1)[held], table[0], table[1], table[2], job.work, bool(job.exhausted))

    def enclosures(self) -> Array:
        """The two ends of each equation's interval over all the inputs. Tests check the arithmetic by these."""
        ends = np.empty((len(self.equations), 2))
        with self._job() as job:
            if self.core.stoichc_enclose(job, pointer(ends)):
                raise MemoryError
        return ends

    def constants(self) -> Array:
        """For each row of the tape, its value and the width of its interval; NaN where it varies."""
        folded = np.full((len(self.packed.rows), 2), np.nan)
        with self._job(folded=folded, budget=-1) as job:
            self.core.stoichc_prove(job)
        return folded
