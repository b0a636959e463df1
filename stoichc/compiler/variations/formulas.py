"""The formulas that a run with derivatives needs. `Variations` in csrc/api.h says what each must give."""

from collections.abc import Container, Sequence
from itertools import accumulate

from stoichc.compiler import c_parts
from stoichc.compiler.program import Program
from stoichc.compiler.system import System
from stoichc.compiler.variations.changes import bends, changes
from stoichc.compiler.variations.instructions import Instructions
from stoichc.compiler.variations.starting import Starting

# Up to this many instructions, a formula compiles in about a second.
_MOST_COMPILED = 1500
# The same for the rates, where each stage of a step has a copy of them.
_MOST_INLINED = 250
_HEAD, _RATES = '#include "derivatives/instructions.h"\n', "The rates, and their changes."


class Formulas:
    """`moving` are the givens, as in starting.py, that derivatives may be taken by."""

    def __init__(self, system: System, program: Program, moving: Container[int]) -> None:
        self._program, self.graph, self._moving = program, program.graph.copy(), moving
        self._kinds = list(map(c_parts.state_kind, system.states))
        rows = [len(forcing.times) + 1 for forcing in system.forcings]
        self._tables = list(zip(accumulate((4 * count for count in rows), initial=0), rows, strict=False))
        start = Starting(system, program, self.graph)
        self.start = self.of([*start.y, start.faults])
        self.rates, self.rate_bends = self.of(program.rates), self._bends_of(program.rates)
        guards = [switch.guard for switch in program.switches]
        self.guards = self.of(guards)
        self.guard_bends = self._bends_of([s.guard if s.jump else self.graph.zero for s in program.switches])
        times = [node for event in system.events for node in (event.first, event.period)]
        self.schedule = self.of([self.graph.zero if node is None else program.constants[node] for node in times])
        self.events = [self._of_event(event.changes) for event in system.events]
        changed = [node for event in system.events for node in event.changes.values()]
        self.steering = [*start.y, *program.rates, *program.triggers]
        """The nodes that a run follows from."""
        self.steering += [program.constants[node] for node in (*times, *changed) if node is not None]

    def of(self, roots: Sequence[int]) -> Instructions:
        """The values of these nodes, and their changes."""
        return self._listed(roots, changes(self.graph, roots, self._moving))

    def _bends_of(self, roots: Sequence[int]) -> Instructions:
        bent = bends(self.graph, [*roots, *changes(self.graph, roots, self._moving)])
        return self._listed(bent[: len(roots)], bent[len(roots) :])

    def _of_event(self, new: dict[int, int]) -> Instructions:
        values = {state: self._program.constants[node] for state, node in new.items()}
        moved = changes(self.graph, list(values.values()), self._moving, of_time=True)
        return Instructions(self.graph, values, dict(zip(values, moved, strict=True)), self._tables)

    def _listed(self, values: Sequence[int], moved: Sequence[int]) -> Instructions:
        return Instructions(self.graph, dict(enumerate(values)), dict(enumerate(moved)), self._tables)

    def source(self) -> str | None:
        """C for the two formulas that each stage of a step runs, unless they are long."""
        if len(self.rate_bends.varying) > _MOST_COMPILED:
            return None
        rates = self.rates.printed(_RATES, "EXPORT void stoichc_rate_changes")
        bent = self.rate_bends.printed("How both vary as the point moves.", "EXPORT void stoichc_rate_bends")
        return "\n".join([_HEAD, rates, bent])

    def step_source(self) -> str | None:
        """C for a whole explicit step, if the rates are short."""
        if len(self.rates.varying) > _MOST_INLINED:
            return None
        kinds = f"static const char STATE_KIND[] = {{{', '.join(self._kinds)}}};\n"
        rates = self.rates.printed(_RATES, "INLINE void rate_changes")
        sizes = c_parts.enum({"STATES": len(self._kinds)})
        return "\n".join([_HEAD, sizes, kinds, rates, '#include "derivatives/compiled_step.h"\n'])
