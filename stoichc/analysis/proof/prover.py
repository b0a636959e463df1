"""The questions that a proof is made of, and how much work each may take."""

from collections.abc import Callable, Sequence

import numpy as np

from stoichc.analysis.arrays import Array, Bools, marked
from stoichc.analysis.proof.intervals import Along, Boxes, Inputs, Packed, Question, bounds_of
from stoichc.analysis.proof.shares import Shares, by_shares
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import linkage_of
from stoichc.compiler.structure.tape import Op, Tape
from stoichc.compiler.system import replaced_by_totals
from stoichc.native import api

# In terms evaluated, of which a core does some hundred million a second. Intervals alone get about as long as the
# algebra would take; what they leave gets much more, until the whole proof has had its share.
_FIRST_WORK, _SECOND_WORK, _WHOLE_WORK = 6e5, 4e8, 6e8
# Algebra helps most at infinity. So curves that stay short of it get longer without, and clashes that reach it less.
_BOUNDED_CURVE_WORK, _FIRST_CLASH_WORK = 3e6, 1e5
_GLANCE_WORK = 1e4
# What a case's algebra costs, in the same measure, for each row of the tape.
_ALGEBRA_WORK = 1e4
# The end of a range is a rounded formula, such as pi / 2, and a root may lie just on it.
_RANGE_SLACK = 1e-14


def _packed(setting: Setting, totals: int) -> Packed:
    """After the states, it has an input for the total of each linked population."""
    return Packed.of(Tape(setting.program, len(setting.system.states) + totals, len(setting.givens)))


class Prover:
    """For one setting. `low` and `high` bound the states; `effort` multiplies the work that is allowed."""

    def __init__(self, setting: Setting, low: Array, high: Array, effort: float = 1.0) -> None:
        self._setting, self._effort, self._work_left = setting, effort, effort * _WHOLE_WORK
        self._linkage = linkage_of(setting)
        self.shares, totals = Shares(self._linkage.parts, len(low)), len(self._linkage.parts)
        self._packed = setting.code.once(("tape", totals), lambda: _packed(setting, totals))
        tape, exact = self._packed.tape, setting.program.graph.exact
        self._per_capita = np.array([state.per_capita for state in setting.system.states])
        self._inputs = Inputs(np.zeros(tape.first_number, np.intc), np.zeros((3, tape.first_number)))
        self._inputs.table[:2, : len(low)] = low - _RANGE_SLACK * np.abs(low), high + _RANGE_SLACK * np.abs(high)
        givens = [(*bounds_of(given, exact.get(given)), given) for given in setting.givens.tolist()]
        self._inputs.table[:, tape.states : tape.first_mode] = np.reshape(givens, (-1, 3)).T
        self._along = Along()

    def follow(self, places: list[int], low: float, high: float, resolution: float, finest: float) -> None:
        """From now on, these givens are one more unknown, and roots are curves."""
        tape = self._packed.tape.copy()
        first, *others = (tape.states + place for place in places)
        tape.rows = [row._replace(a=first) if row.op == Op.INPUT and row.a in others else row for row in tape.rows]
        self._packed, self._along = Packed.of(tape), Along(first, resolution, finest)
        self._inputs.kinds[first], self._inputs.table[:, first] = api.INPUT_UNKNOWN, (low, high, np.nan)

    def _with(self, unknown: Bools, pins: Array | None) -> Inputs:
        inputs, tape = self._inputs.copy(), self._packed.tape
        inputs.kinds[: len(unknown)] = unknown * (api.INPUT_UNKNOWN + self._per_capita)
        inputs.table[:, (~unknown).nonzero()[0]] = 0
        inputs.table[2, tape.first_mode :] = np.nan if pins is None else pins
        return inputs

    def _question(self, inputs: Inputs, equations: Sequence[int], implied: Sequence[int] = ()) -> Question:
        tape, core = self._packed.tape, self._setting.code.core
        species = {tape.rates[state]: state for state in self._per_capita.nonzero()[0].tolist()}
        return Question(core, self._packed, inputs, equations, implied, tape.budgets, self._along, species)

    def _answer(
        self,
        question: Question,
        is_enough: Callable[[Boxes], bool],
        work_after: Callable[[Boxes], float],
        first_work: tuple[float, float] = (_FIRST_WORK, 0.0),
    ) -> Boxes:
        first = question.solve(*first_work)
        if is_enough(first) or self._work_left <= 0:
            return first

        from stoichc.analysis.proof.algebra import restated

        parts = [first.take(slice(0))._replace(exhausted=False)]
        left = min(self._effort * work_after(first), self._work_left)
        for case, dependent in restated(question, self._setting.program.graph.as_typed):
            boxes = case.solve(_FIRST_WORK if dependent else max(left, _FIRST_WORK))
            parts.append(boxes._replace(exhausted=boxes.exhausted and not dependent))
            spent = boxes.work + _ALGEBRA_WORK * len(self._packed.rows)
            left, self._work_left = left - spent, self._work_left - spent
            if self._work_left < -_WHOLE_WORK * self._effort:
                return first
        return Boxes.joined(parts)

    def roots(self, unknown: Bools, pins: Array, is_hopeless: Callable[[Boxes], bool] = lambda boxes: False) -> Boxes:
        """Of a regime, in which the states that are not `unknown` are 0, or bear on nothing.

        `is_hopeless` looks at what the first attempt left, and can spare the second its long search.
        """
        question, used = self._of_regime(unknown, pins)
        boxes = self._answer(
            question,
            lambda boxes: not boxes.doubtful.any(),
            lambda boxes: _FIRST_WORK if is_hopeless(self.shares.in_states(boxes, used)) else _SECOND_WORK,
            (_FIRST_WORK, _BOUNDED_CURVE_WORK * (self._along.input >= 0)),
        )
        return self.shares.in_states(boxes, used)

    def may_have_roots(self, unknown: Bools, pins: Array) -> bool:
        """False if a glance shows that a regime has none."""
        return bool(len(self._of_regime(unknown, pins)[0].solve(_GLANCE_WORK).status))

    def _of_regime(self, unknown: Bools, pins: Array) -> tuple[Question, list[tuple[int, ...]]]:
        tape = self._packed.tape
        states = unknown.nonzero()[0].tolist()
        replaced = replaced_by_totals(self._setting.system, states)
        equations = [tape.deficits[replaced[i]] if i in replaced else tape.rates[i] for i in states]
        implied = [*(tape.rates[state] for state in replaced), *tape.deficits]
        return self._by_shares(self._question(self._with(unknown, pins), equations, implied), states)

    def _by_shares(self, question: Question, unknown: list[int]) -> tuple[Question, list[tuple[int, ...]]]:
        """With the populations that it has been restated for. Any other keeps the root at which it is absent."""
        rates, used, size = self._packed.tape.rates, [], len(self._per_capita)
        community = [state for state in unknown if self._per_capita[state] or state in self._linkage.group_of]
        for part in self._linkage.unfed(community):
            if restated := by_shares(question, part, [rates[i] for i in part], size + self.shares.parts.index(part)):
                question, rates = restated[0], [restated[1][row] for row in rates]
                used.append(part)
        return question, used

    def quotas(self, unknown: Bools, low: Array, high: Array) -> Boxes:
        """The steady values of absent species' quotas, with the other states anywhere from `low` to `high`."""
        inputs = self._with(unknown, None)
        inputs.fix(np.flatnonzero(~unknown), low[~unknown], high[~unknown])
        question = self._question(inputs, [self._packed.tape.rates[state] for state in np.flatnonzero(unknown)])
        return self._answer(
            question._replace(margins=()), lambda boxes: not boxes.doubtful.any(), lambda boxes: 10 * _FIRST_WORK
        )

    def rules_out(self, species: Sequence[int], pins: Array) -> Boxes:
        """Where these species could all be at rest, whoever else is present. Nowhere, if it has no rows."""
        size = len(self._per_capita)
        allowed = ~marked(self._setting.excluded, size)
        inputs = self._with(allowed, pins)
        inputs.kinds[np.flatnonzero(allowed & ~marked(species, size))] = api.INPUT_UNKNOWN
        question = self._question(inputs, [self._packed.tape.rates[state] for state in species])
        first_work = _FIRST_CLASH_WORK if self._work_left > 0 else _FIRST_WORK, _FIRST_WORK
        boxes = self._answer(question, lambda boxes: not len(boxes.status), lambda boxes: 10 * _FIRST_WORK, first_work)
        return self.shares.in_states(boxes, ())
