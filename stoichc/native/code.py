"""A spec's compiled code. Each library is built when it is first needed."""

import functools
import threading
from collections.abc import Callable
from typing import TypeVar, cast

from stoichc.compiler.driver import (
    Spec,
    compile_lanes,
    compile_spec,
    compile_system,
    compile_tangent,
    without_collection,
)
from stoichc.compiler.graph import Graph
from stoichc.compiler.system import System, Total
from stoichc.native import api, sources

T = TypeVar("T")

_core_lock = threading.Lock()


def _load(units: list[str], *optimisation: str) -> object:
    from stoichc.native import build

    return build.load(units, optimisation)


@functools.cache
def _core() -> api.Core:
    return cast(api.Core, _load(sources.including(sources.core_units()), "-O2"))


class Code:
    """Shared by every Model of one spec, whatever its parameters."""

    def __init__(self, spec: Spec, system: System | None = None) -> None:
        """A `system` is the spec's own, unrolled or with totals added."""
        self.spec = spec
        with without_collection():
            self._compiled = compile_spec(spec) if system is None else compile_system(system)
            self.system, self.program, self.source = self._compiled
            if self.system.is_template:
                from stoichc.compiler.space.looped import looped

                self.system, self.program = looped(self.system, self.program)
        self._made: dict[object, object] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[object, ...]:
        if self.system.totals:
            return Code.with_totals, (code_for(self.spec).unrolled(), self.system.graph, self.system.totals)
        return (
            (Code.unrolled, (code_for(self.spec),))
            if self.system.space and not self.system.template
            else (code_for, (self.spec,))
        )

    def unrolled(self) -> "Code":
        """Itself, unless it loops over places."""
        if not (template := self.system.template):
            return self

        from stoichc.compiler.space.unrolling import unrolled

        return self.once("unrolled", lambda: Code(self.spec, unrolled(template)))

    def with_totals(self, graph: Graph, totals: tuple[Total, ...]) -> "Code":
        """`graph` is the system's, with the totals' nodes added."""
        nodes = graph.below(node for total in totals for node in (total.amount, total.pull, *total.weights.values()))
        shape = [(graph.ops[node], graph.args[node], graph.data[node]) for node in nodes]
        key = ("totals", repr(totals), repr(shape))
        return self.once(key, lambda: Code(self.spec, self.system._replace(graph=graph, totals=totals)))

    def once(self, key: object, make: Callable[[], T]) -> T:
        """What `make` gives, worked out once for this spec however many threads ask."""
        if key not in self._made:
            with self._lock:
                if key not in self._made:
                    self._made[key] = make()
        return cast(T, self._made[key])

    @functools.cached_property
    def core(self) -> api.Core:
        """The numerics that serve every model. They are built once, so an edited spec compiles in a blink."""
        with _core_lock:
            return _core()

    @property
    def c_source(self) -> str:
        if self.system.template:
            return self.source.scalar
        return f'#include "scalar.h"\n\n{self.source.equations}\n{self.source.scalar}'

    @property
    def _optimisation(self) -> tuple[str, ...]:
        """Code that loops is short, and worth the optimiser's time. But a guard and its mode must round alike."""
        return ("-O1",) if self.source.equations else ("-O2", "-ffp-contract=off")

    @functools.cached_property
    def model(self) -> api.Model:
        """The Model of api.h."""
        return cast(
            api.ModelLibrary, self.once("model", lambda: _load([self.c_source], *self._optimisation))
        ).stoichc_model()

    @property
    def lanes(self) -> api.Lanes:
        """The plain sweep kernel, of a model that has one."""
        return cast(api.Lanes, self.sweep_kernel(window=False, stiff=False))

    def sweep_kernel(self, window: bool, stiff: bool) -> api.Lanes | None:
        """None if the model does not suit lanes. A `window` has its own, so that other sweeps do not pay for it."""
        source = self.once(("lane source", window), lambda: compile_lanes(self._compiled, window))
        if source is None or (stiff and source.tables):
            return None
        units = sources.including(sources.lane_units(with_stiff=not source.tables), source.head)
        units += [source.tables] * bool(source.tables)
        return cast(api.Lanes, self.once(("lanes", window), lambda: _load(units, "-O2")))

    @property
    def tangent(self) -> api.Tangent:
        library = self.once("tangent", lambda: _load([compile_tangent(self._compiled)], *self._optimisation))
        return cast(api.ModelLibrary, library).stoichc_tangent

    @staticmethod
    def variations(source: str) -> api.VariationLibrary:
        """What a run with derivatives compiles: its busiest formulas, or its whole step."""
        return cast(api.VariationLibrary, _load([source], "-O2"))


@functools.lru_cache(maxsize=16)
def code_for(spec: Spec) -> Code:
    return Code(spec)
