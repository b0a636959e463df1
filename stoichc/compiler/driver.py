"""The stages of the compiler, in order."""

import contextlib
import functools
import gc
import pickle
import re
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple, TypeVar

from stoichc import cache, resources
from stoichc.compiler.lanes.kernel import KernelSource, needs_rolling, rolled_kernel, suits_lanes, written_kernel
from stoichc.compiler.program import Program, Source, build_program
from stoichc.compiler.system import System
from stoichc.errors import InputError
from stoichc.language.series import Calendar, Series, Sheet

T = TypeVar("T")


class Spec(NamedTuple):
    """All that decides what is compiled. `file` only names the spec in messages."""

    text: str
    file: str
    sizes: tuple[tuple[str, int], ...]
    series: tuple[Series, ...] = ()
    sheets: tuple[Sheet, ...] = ()
    calendar: Calendar = Calendar()


def read_tables(spec: Spec, folder: Path) -> Spec:
    """With the data that it names. A table can change while its spec does not, so it is read every time."""
    if "forcing" in spec.text:
        from stoichc.language.spec_tables.forcing import read_series

        with without_collection():
            series, calendar = read_series(spec.text, spec.file, folder)
        spec = spec._replace(series=series, calendar=calendar)
    if re.search(r"\btable\W*[\"“”„]", spec.text):
        from stoichc.language.spec_tables.sheets import read_sheets

        spec = spec._replace(sheets=read_sheets(spec.text, spec.file, folder))
    return spec


def is_date(text: str) -> bool:
    """Whether it has the form of a date. Digits alone are a number."""
    from stoichc.language import tables

    return tables.is_date(text.strip())


def redated(spec: Spec, when: str | date) -> Spec:
    """The spec as if it said `time start` with this date. Its tables are not read again."""
    from stoichc.language.spec_tables.calendar import on_one_calendar, with_start
    from stoichc.language.tables import moment

    text, statements = with_start(spec.text, spec.file, moment(when if isinstance(when, str) else when.isoformat()))
    series, calendar = on_one_calendar(statements, spec.series, spec.calendar.dated)
    if series and not calendar.dated:
        calendar = Calendar(notice="no table of this model has dates, so the date of the start does not move them")
    return spec._replace(text=text, series=series, calendar=calendar)


class Compiled(NamedTuple):
    """Of a spatial model, the template."""

    system: System
    program: Program
    source: Source


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """A graph is millions of small objects with no cycles, which the collector would walk again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def compile_spec(spec: Spec) -> Compiled:
    """Text to C source. A spec that has been seen before skips every stage, and their imports."""
    tables = (part for one in (*spec.series, (spec.calendar.epoch, spec.calendar.notice)) for part in one)
    try:
        return _cached(
            "spec", (spec.text, repr(spec.sizes), repr(spec.sheets), *tables), lambda: compile_system(lower(spec))
        )
    except RecursionError:
        raise InputError(
            f"{spec.file}: its functions call each other past the limit of nesting; name the inner parts with `let`"
        ) from None


def compile_system(system: System) -> Compiled:
    from stoichc.compiler.emit import emit

    program = build_program(system)
    if system.is_template:
        from stoichc.compiler.space.emit import emit_looped

        return Compiled(system, program, emit_looped(system, program))
    return Compiled(system, program, emit(system, program))


def compile_tangent(compiled: Compiled) -> str:
    """The C of a model's derivatives by parameter."""
    from stoichc.compiler.emit import emit_tangent

    system, program, _ = compiled
    if system.is_template:
        from stoichc.compiler.space.emit import emit_looped_tangent

        return emit_looped_tangent(system, program)
    return f'#include "scalar.h"\n{emit_tangent(system, program)}'


def compile_lanes(compiled: Compiled, window: bool) -> KernelSource | None:
    """None if the model does not suit lanes. A large one is rolled up for them only now, as few are ever swept."""
    system, program, source = compiled
    if not suits_lanes(system, program, source):
        return None
    if not needs_rolling(source):
        return written_kernel(system, source, window)
    with without_collection():
        return _cached(
            "lanes", (source.equations, source.scalar, str(window)), lambda: rolled_kernel(system, program, window)
        )


def lower(spec: Spec) -> System:
    """Text to a System. Raises SpecError with all the errors of every stage."""
    from stoichc.compiler.lowering.indexing import Outside
    from stoichc.compiler.lowering.spec import Lowering
    from stoichc.language.declarations import declare
    from stoichc.language.diagnostics import Report
    from stoichc.language.parsing.parser import parse
    from stoichc.language.units.check import check_units

    report = Report(spec.text, spec.file)
    declarations = declare(parse(report), report)
    units = check_units(declarations, report, spec.series, spec.sheets)
    outside = Outside(dict(spec.sizes), spec.sheets, spec.calendar)
    system = Lowering(declarations, units, outside, spec.series, report).system()
    return system._replace(notices=report.notices())


def _cached(kind: str, inputs: tuple[str | bytes, ...], make: Callable[[], T]) -> T:
    """What `make` gives, which depends on nothing but the `inputs` and the compiler."""
    name = f"{kind}-{cache.key(_compiler_stamp(), *inputs)}"
    if stored := cache.read(name):
        known: T = pickle.loads(stored)
        return known
    made = make()
    with contextlib.suppress(OSError):
        cache.write(name, pickle.dumps(made))
    return made


@functools.cache
def _compiler_stamp() -> str:
    """Changes whenever the compiler does, in a checkout as well as in a release."""
    modules = [file for part in ("language", "compiler") for file in (resources.PACKAGE / part).rglob("*.py")]
    files = [resources.PACKAGE / "limits.py", *modules, *resources.folder("grammar").glob("*.lark")]
    return cache.key(*(file.read_bytes() for file in sorted(files)))
