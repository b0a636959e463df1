"""Restates a question so that a linked population is its total biomass times each member's share.

Its slopes are 0 wherever it is absent, and that root crosses the others where it invades. Divided by the total, they
are per-capita rates, which do not have that root.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.proof.intervals import Boxes, Packed, Question
from stoichc.compiler.structure.tape import Op, Row, operands
from stoichc.native import api

# A number this small, added to biomasses, only keeps a divisor from being 0 when they are.
_PADDING = 1e-150
_NOTHING = math.inf


class _Term(NamedTuple):
    """The row `whole` is the total, to the power `order`, times the row `rest`. What is 0 has an infinite order."""

    whole: int
    order: float
    rest: int


class _Division:
    def __init__(self, question: Question, members: Sequence[int], total: int) -> None:
        self._old, self._members, self._total = question.packed.tape, members, total
        self._constants, self._numbers = question.constants().tolist(), list(self._old.numbers)
        self.tape = self._old.emptied()
        self.terms: list[_Term] = []
        for place, row in enumerate(self._old.rows):
            term = self._term(row)
            is_zero = self._constants[place] == [0, 0]
            self.terms.append(_Term(term.whole, _NOTHING, self.tape.number(0)) if is_zero else term)

    def lowered(self, term: _Term, order: float) -> int:
        """The term over this power of the total."""
        if order == 0 or term.order in (order, _NOTHING):
            return term.whole if order == 0 else term.rest
        power = int(term.order - order)
        return self.tape.row(Op.MUL if power > 0 else Op.DIV, term.rest, self.tape.power(self._total, abs(power)))

    def _of_order(self, order: float, rest: int) -> _Term:
        whole = rest if order == 0 else self.lowered(_Term(rest, order + 1, rest), 1)
        return _Term(whole, order, rest)

    def _term(self, row: Row) -> _Term:
        tape, old = self.tape, self._old
        if row.op == Op.INPUT:
            place = (
                tape.number(self._numbers[row.a - old.first_number]) if row.a >= old.first_number else tape.row(*row)
            )
            return self._of_order(int(row.a in self._members), place)
        if row.op >= Op.MODE_LEAST:
            tape.costs += [self.terms[cost].whole for cost in old.costs[row.b : row.b + row.c]]
            return self._of_order(0, tape.row(row.op, row.a, len(tape.costs) - row.c, row.c))
        parts = [self.terms[operand] for operand in operands(row)]
        whole = tape.row(row.op, *(part.whole for part in parts), *row[1 + len(parts) :])
        if row.op == Op.PICK and not math.isnan(selector := self._constants[row.a][0]):
            return parts[2 if selector else 1]
        term = self._divided(row, parts, whole) if any(0 != part.order != _NOTHING for part in parts) else None
        return term or _Term(whole, 0, whole)

    def _divided(self, row: Row, parts: list[_Term], whole: int) -> _Term | None:
        tape, first, last = self.tape, parts[0], parts[-1]
        if row.op == Op.ADD:
            kept = [part for part, own in zip(parts, row[1:3], strict=True) if not self._is_padding(own)]
            order = min(part.order for part in kept)
            return self._of_order(order, tape.sum([self.lowered(part, order) for part in kept]))
        if row.op == Op.PICK:
            order = min(part.order for part in parts[1:])
            rest = tape.row(Op.PICK, first.whole, *(self.lowered(part, order) for part in parts[1:]))
            return _Term(whole, order, rest) if order != _NOTHING else None
        if any(part.order == _NOTHING for part in parts):
            return None
        if row.op == Op.NEG:
            return _Term(whole, first.order, tape.row(Op.NEG, first.rest))
        if row.op == Op.MUL:
            order, rest = first.order + last.order, tape.product([first.rest, last.rest])
            return (
                _Term(whole, order, rest) if min(first.order, last.order) == 0 < order else self._of_order(order, rest)
            )
        if row.op == Op.DIV:
            order, rest = first.order - last.order, tape.row(Op.DIV, first.rest, last.rest)
            return _Term(whole, order, rest) if last.order == 0 else self._of_order(order, rest)
        if row.op == Op.POW and (power := self._constants[row.b][0]) in range(1, 17) and not self._constants[row.b][1]:
            return _Term(whole, first.order * power, tape.power(first.rest, int(power)))
        if row.op == Op.MONOD and parts[1].order == 0 and first.order > 0:
            shared = min(first.order, last.order)
            above, added = self.lowered(first, shared), self.lowered(last, shared)
            if shared == first.order:
                return self._of_order(0, tape.row(Op.MONOD, above, parts[1].whole, added))
            below = tape.sum([tape.product([parts[1].whole, above]), added])
            return _Term(whole, first.order - shared, tape.row(Op.DIV, first.rest, below))
        return None

    def _is_padding(self, place: int) -> bool:
        row = self._old.rows[place]
        return row.op == Op.INPUT and row.a >= self._old.first_number and 0 < self._constants[place][0] < _PADDING


def by_shares(
    question: Question, members: Sequence[int], slopes: Sequence[int], total: int
) -> tuple[Question, list[int]] | None:
    """The members' inputs become their shares, and the input `total` their sum. Gives each old row's new place too.

    None if the total is not a plain factor of the members' `slopes`.
    """
    division = _Division(question, members, total)
    tape, terms = division.tape, division.terms
    if any(terms[row].order < 1 for row in slopes):
        return None
    moved = [division.lowered(term, row in slopes) for row, term in enumerate(terms)]
    all_shares = [tape.sum([*members, tape.number(-1)])] * (len(members) > 1)
    inputs = question.inputs.copy()
    inputs.kinds[total], inputs.table[:, total] = api.INPUT_NOT_ZERO, (0, np.inf, np.nan)
    # A bound at 1 would be met by a share that is all but the whole.
    inputs.table[1, list(members)] = 2
    if len(members) == 1:
        inputs.fix(members[0], 1.0, 1.0)
    restated = question._replace(
        packed=Packed.of(tape),
        inputs=inputs,
        equations=[*(moved[row] for row in question.equations), *all_shares],
        implied=[moved[row] for row in question.implied],
        margins=[terms[row].whole for row in question.margins],
        per_capita={moved[row]: state for row, state in question.per_capita.items()}
        | {moved[row]: total for row in slopes},
    )
    return restated, moved


class Shares:
    """The boxes of a model with linked `parts` have more columns after the givens: a total for each part, and then a
    share for each state. Those that a question did not use are NaN."""

    def __init__(self, parts: Sequence[tuple[int, ...]], states: int) -> None:
        self.parts, self._states = parts, states

    def coordinates(self, y: Array) -> Array:
        """Those columns, for rows of states."""
        columns = np.full((len(y), len(self.parts) + self._states * bool(self.parts)), np.nan)
        for number, part in enumerate(self.parts):
            columns[:, number] = y[:, part].sum(axis=1)
            columns[:, len(self.parts) + np.array(part)] = y[:, part] / columns[:, [number]]
        return columns

    def in_states(self, own: Boxes, used: Sequence[tuple[int, ...]]) -> Boxes:
        """From boxes in which the totals follow the states, and the members of the `used` parts are shares."""
        states, count = self._states, len(self.parts)
        if not count:
            return own
        width = own.low.shape[1] - count
        places = np.concatenate([np.arange(states), width + np.arange(count), np.arange(states, width), [-1]])
        tables = []
        for table, outwards in ((own.low, 0.0), (own.high, np.inf), (own.point, None)):
            wider = np.full((len(table), width + count + states), np.nan)
            wider[:, :width] = np.delete(table, slice(states, states + count), axis=1)
            for part in used:
                number, columns = self.parts.index(part), width + count + np.array(part)
                wider[:, width + number], wider[:, columns] = table[:, states + number], table[:, part]
                with np.errstate(all="ignore"):
                    product = table[:, part] * table[:, [states + number]]
                product = product if outwards is None else np.nextafter(product, outwards)
                wider[:, part], places[list(part)] = np.where(table[:, part] == 0, 0, product), columns
            tables.append(wider)
        return own._replace(held=places[own.held], low=tables[0], high=tables[1], point=tables[2])
