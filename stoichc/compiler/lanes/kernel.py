"""Which form a model takes in lanes, and the text that its kernel is compiled with."""

from typing import NamedTuple

from stoichc.compiler.program import Program, Source
from stoichc.compiler.rewriting.kinks import loose_switches
from stoichc.compiler.system import System

MOST_INLINE_STATES = 32
"""Past this, or this much code, a kernel with the equations inlined takes longer to build than it is likely to save."""
_LONGEST_INLINE_CODE = 30_000
# Up to this, equations that are called still build in a few seconds, and run faster than loops.
_LONGEST_WRITTEN_CODE = 80_000
# Past this, a vector of runs no longer fits the processor's cache.
_MOST_ROLLED_STATES = 128
# Each event is written out, so past this the build is too slow.
_MOST_EVENTS = 256


class KernelSource(NamedTuple):
    """`head` goes before each unit of csrc/lanes. A rolled model has a unit of `tables`, and no stiff engine."""

    head: str
    tables: str = ""


def _is_inline(system: System, source: Source) -> bool:
    return len(system.states) <= MOST_INLINE_STATES and len(source.equations) <= _LONGEST_INLINE_CODE


def suits_lanes(system: System, program: Program, source: Source) -> bool:
    """Places fill the lanes already. Lanes end a step at every kink, so a large model cannot afford very many."""
    if len(system.events) > _MOST_EVENTS:
        return False
    if source.equations and _is_inline(system, source):
        return True
    is_looped = system.is_template or system.template
    return not is_looped and len(system.states) <= _MOST_ROLLED_STATES and not loose_switches(program.switches)


def needs_rolling(source: Source) -> bool:
    return not 0 < len(source.equations) <= _LONGEST_WRITTEN_CODE


def _settings(window: bool, inline: bool, rolled: bool) -> str:
    flags = {"WINDOW": window, "INLINED": inline, "ROLLED": rolled}
    return "".join(f"#define {name} {flag:d}\n" for name, flag in flags.items()) + '#include "lanes/prelude.h"\n'


def written_kernel(system: System, source: Source, window: bool) -> KernelSource:
    return KernelSource(f"{_settings(window, _is_inline(system, source), False)}{source.equations}\n{source.lanes}\n")


def rolled_kernel(system: System, program: Program, window: bool) -> KernelSource | None:
    from stoichc.compiler.lanes import rolled

    if (made := rolled.emit(system, program, window)) is None:
        return None
    head, tables = made
    return KernelSource(f"{_settings(window, False, True)}{head}\n", tables)
