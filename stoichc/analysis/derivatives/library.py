"""A spec's formulas for derivatives, as C takes them."""

import threading
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.derivatives.conditions import Conditions
from stoichc.analysis.setting import Setting
from stoichc.compiler.driver import without_collection
from stoichc.compiler.evaluate import table_cells
from stoichc.compiler.program import given_count
from stoichc.compiler.variations.formulas import Formulas
from stoichc.compiler.variations.instructions import Instructions
from stoichc.errors import InputError
from stoichc.native import api
from stoichc.native.arrays import NULL, struct, structs
from stoichc.native.code import Code

# Each term of a model becomes about ten instructions, and these take about half a minute to write.
MOST_TERMS = 200_000


class Packed(NamedTuple):
    """A Formula of api.h, with the arrays that it points to."""

    formula: api.Formula
    arrays: tuple[object, ...]


def _packed(instructions: Instructions, compiled: api.Pointer = NULL) -> Packed:
    rows, (plain, wide) = instructions.rows()
    table, numbers = np.array(rows, np.intc), np.array([*instructions.numbers, 0.0])
    formula = struct(
        api.Formula,
        fixed=len(instructions.fixed),
        length=len(rows),
        plain_registers=plain,
        wide_registers=wide,
        rows=table,
        numbers=numbers,
        compiled=compiled,
    )
    return Packed(formula, (table, numbers))


class Reporting(NamedTuple):
    """The fields of a Variations that depend on which derived values it reports, and what they point to."""

    formulas: api.Pointer
    switch_role: NDArray[np.intc]
    packed: list[Packed]


class Library:
    """`moving` are the givens that derivatives may be taken by."""

    def __init__(self, code: Code, moving: Collection[int]) -> None:
        self._program, self._lock = code.program, threading.Lock()
        self._values = len(code.system.values)
        self._last: tuple[tuple[int, ...], Reporting] | None = None
        if (terms := len(code.program.graph.below(code.program.rates))) > MOST_TERMS:
            raise InputError(
                f"this model's rates have {terms:,} terms, and derivatives have a limit of {MOST_TERMS:,}; "
                "make it smaller with `--size`"
            )
        with without_collection():
            self._formulas = formulas = Formulas(code.system, code.program, moving)
            # It is kept, as the formulas point into it.
            self._built = built = code.variations(source) if (source := formulas.source()) else None
            self._before_outputs = [
                _packed(formulas.start),
                _packed(formulas.rates, built.stoichc_rate_changes if built else NULL),
                _packed(formulas.rate_bends, built.stoichc_rate_bends if built else NULL),
                *map(_packed, (formulas.guards, formulas.guard_bends, formulas.schedule)),
            ]
            self._events = list(map(_packed, formulas.events))
        self.tables = np.concatenate([*(table_cells(forcing).ravel() for forcing in code.system.forcings), [0.0]])

    def reporting(self, derived: tuple[int, ...]) -> Reporting:
        with self._lock:
            if self._last is None or self._last[0] != derived:
                outputs = _packed(self._formulas.of([self._program.outputs[place] for place in derived]))
                packed = [*self._before_outputs, outputs, *self._events]
                formulas = structs(api.Formula, [one.formula[0] for one in packed])
                self._last = derived, Reporting(formulas, np.array([*self._switch_roles(derived), 0], np.intc), packed)
            return self._last[1]

    def _switch_roles(self, derived: Sequence[int]) -> list[int]:
        """A switch on parameters alone has none, as `conditions` sees to it."""
        program = self._program
        steering = set(program.graph.below([*program.rates, *program.triggers]))
        shown = set(program.graph.below(program.outputs[place] for place in derived))
        roles = ((api.STEERS, steering), (api.IS_SHOWN, shown))
        return [
            sum(role for role, nodes in roles if one.mode in nodes and not one.static) + api.READS_STATES * one.stateful
            for one in program.switches
        ]

    @property
    def compiled_step(self) -> api.Pointer:
        """It takes a second to build, which pays only over many runs."""
        with self._lock:
            built = self._step_library
        return built.stoichc_compiled_step if built else NULL

    @cached_property
    def _step_library(self) -> api.VariationLibrary | None:
        return Code.variations(source) if (source := self._formulas.step_source()) else None

    @cached_property
    def conditions(self) -> Conditions:
        with self._lock:
            return Conditions(self._formulas.graph, self._formulas.steering, self._program.outputs[: self._values])


def library_for(setting: Setting, slots: Sequence[int]) -> Library:
    """A small model has one for any directions, so that it is compiled once. A large one's leaves out what is still."""
    code = setting.code
    every = range(given_count(code.system, code.program) + 2 * len(code.system.states))
    moving = every if code.source.equations else frozenset(slots)
    return code.once(("derivatives", moving), lambda: Library(code, moving))
