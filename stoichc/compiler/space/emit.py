"""A spatial model's C functions, which loop over its places. `csrc/api.h` says what each must do."""

import math
from collections.abc import Sequence

from stoichc.compiler import derivatives
from stoichc.compiler.c_parts import MODEL_FUNCTIONS, entry_point, function, state_kind, switch_kinds, tables, tangent
from stoichc.compiler.program import Program, Source, given_count
from stoichc.compiler.rewriting.kinks import is_kink, is_loose
from stoichc.compiler.safeguards.fences import fences
from stoichc.compiler.safeguards.pulses import coarseness
from stoichc.compiler.space.entries import Entries
from stoichc.compiler.space.looped import Layout, starts
from stoichc.compiler.space.loops import POINT, Loops, Modes, Slots, stored
from stoichc.compiler.space.shapes import BY_LINK, GLOBAL, LOCAL
from stoichc.compiler.system import System


class _Emitter:
    def __init__(self, template: System, program: Program) -> None:
        self.system, self.program, self.layout = template, program, Layout(template, program)
        self.graph, self.places = program.graph.copy(), self.layout.places
        self.slots = Slots(self.graph, self.places)
        switches = list(zip(program.switches, self.layout.switches, strict=True))
        kinks = sum(width for switch, width in switches if is_kink(switch))
        self.loose = frozenset(number for number, (switch, _) in enumerate(switches) if is_loose(switch, kinks))
        self.modes = Modes(starts(self.layout.switches), self.loose)
        self.guards = [switch.guard for switch in program.switches]
        self.terms = [*program.rates, *self.guards, *program.outputs]
        self.term_widths = [*self.layout.rates, *self.layout.switches, *self.layout.outputs]

    def head(self) -> list[str]:
        return [f'enum {{ PLACES = {self.places} }};\n#include "runtime/places.h"\n', *tables(self.system)]

    def filled(self, array: str, nodes: Sequence[int], widths: Sequence[int], loops: Loops | None = None) -> list[str]:
        loops = loops or Loops(self.slots, self.modes)
        shapes = [
            LOCAL if width > 1 or self.slots.shapes[node] else GLOBAL for node, width in zip(nodes, widths, strict=True)
        ]
        items = list(zip(starts(widths), nodes, shapes, strict=False))
        for shape in (GLOBAL, LOCAL):
            loops.write([(stored(f"{array} + {at}", shape), node) for at, node, own in items if own == shape], shape)
        return loops.lines()

    def at_a_point(self, comment: str, name: str, nodes: Sequence[int], widths: Sequence[int], more: str = "") -> str:
        signature = f"static void model_{name}({POINT}, {more}double *restrict out)"
        return function(comment, signature, self.filled("out", nodes, widths))

    def source(self) -> str:
        system, program, layout, graph = self.system, self.program, self.layout, self.graph
        watched, coarse = fences(system, program, graph), coarseness(system, program, graph)
        fence_widths = [self.places if self.slots.shapes[fence.node] else 1 for fence in watched]
        slopes = derivatives.tangents(graph, self.guards, ("state", "time")) if program.surfaces else []
        choosing = Loops(self.slots, self.modes._replace(free=range(len(program.switches))))
        jacobian = Entries(self.slots, program.rates)
        functions = [
            self.at_a_point(
                "Rates of change; per capita for a species with no supply.", "rates", program.rates, layout.rates
            ),
            self.at_a_point(
                "Each is at least 0 while its switch's mode is the true one.", "guards", self.guards, layout.switches
            ),
            function(
                "Sets each mode that is NaN to the branch that holds.",
                "static void model_choose(double t, const double *y, const double *c, double *m)",
                self.filled("m", [switch.mode for switch in program.switches], layout.switches, choosing),
            ),
            *jacobian.functions(self.modes),
            self.at_a_point(
                "Values whose signs a step must mind.", "fences", [fence.node for fence in watched], fence_widths
            ),
            self.coarseness(coarse),
            self.at_a_point("Derived values, then the checks on budgets.", "outputs", program.outputs, layout.outputs),
            self.at_a_point(
                "The size of the terms in each rate, guard and output.",
                "magnitudes",
                derivatives.magnitudes(graph, self.terms),
                self.term_widths,
            ),
            self.at_a_point("Whether each event's condition holds.", "triggers", program.triggers, layout.events),
            self.at_a_point(
                "The change in each guard along (dt, dy), if a run can slide.",
                "guard_slopes",
                slopes,
                layout.switches[: len(slopes)],
                "double dt, const double *dy, ",
            ),
            self.schedule(),
            self.fire(),
            self.prepare(jacobian.preparation),
        ]
        kinds = {
            "state_kind": ([state_kind(state) for state in system.states], layout.rates),
            "switch_kind": (switch_kinds(program, self.loose), layout.switches),
            "fence_kind": ([fence.kind for fence in watched], fence_widths),
        }
        declared = [f"static char {name}[{sum(widths) + 1}];" for name, (_, widths) in kinds.items()]
        arrays = [
            f"memset({name} + {at}, {kind}, {width});"
            for name, (own, widths) in kinds.items()
            for at, kind, width in zip(starts(widths), own, widths, strict=False)
        ]
        fields = {
            "states": sum(layout.rates),
            "switches": sum(layout.switches),
            "jacobian_rows": sum(layout.rates),
            "givens": given_count(system, program),
            "constants": self.slots.size,
            "values": sum(layout.outputs[: len(system.values)]),
            "budgets": len(system.budgets) * self.places,
            "output_count": sum(layout.outputs),
            "events": sum(layout.events),
            "fence_count": sum(fence_widths),
            "has_pulses": int(coarse != graph.zero),
            "can_slide": int(bool(program.surfaces)),
            "hubs": jacobian.hubs,
            "most_entries": jacobian.most,
            **{name: name for name in kinds},
            **{name: f"model_{name}" for name in (*MODEL_FUNCTIONS, "pattern", "entries")},
        }
        on_loading = "__attribute__((constructor)) static void set_kinds(void)"
        functions += [*declared, function("The kind of each state, switch and fence.", on_loading, arrays)]
        return "\n".join([*self.head(), *functions, entry_point(fields)])

    def coarseness(self, node: int) -> str:
        loops = Loops(self.slots, self.modes)
        each = loops.array(self.places)
        loops.write([(stored(each, LOCAL), node)], LOCAL)
        loops.say(f"*out = greatest_of({each});")
        signature = f"static void model_coarseness({POINT}, double dt, double *restrict out)"
        return function("Above 1 if a step of dt could pass over a pulse.", signature, loops.lines())

    def schedule(self) -> str:
        loops, never = Loops(self.slots, self.modes), self.graph.const(math.inf)
        loops.say(f"fill(out, INFINITY, {2 * sum(self.layout.events)});")
        times = [
            (stored(f"out + {2 * at + part}", GLOBAL), never if node is None else self.program.constants[node])
            for event, at in zip(self.system.events, starts(self.layout.events), strict=False)
            for part, node in enumerate((event.first, event.period))
        ]
        loops.write([(form, node) for form, node in times if node != never], GLOBAL)
        signature = "static void model_schedule(const double *c, double *restrict out)"
        return function("Each event's first time and its period.", signature, loops.lines())

    def fire(self) -> str:
        lines = []
        for event, at, width in zip(self.system.events, starts(self.layout.events), self.layout.events, strict=False):
            loops, changes = Loops(self.slots, self.modes), []
            for state, node in event.changes.items():
                row = f"next + {state * self.places}"
                one = f"store_some({row} + event - {at}, i, event - {at}, 1, {{}});"
                changes.append((one if width > 1 else stored(row, LOCAL), self.program.constants[node]))
            loops.write(changes, LOCAL)
            lines += [f"if (event >= {at} && event < {at + width}) {{", *(f"    {line}" for line in loops.lines()), "}"]
        signature = (
            "static void model_fire(int event, double t, const double *y, const double *c, double *restrict next)"
        )
        return function("Sets the states that an event changes.", signature, lines)

    def prepare(self, last_lines: list[str]) -> str:
        loops, slots = Loops(self.slots, self.modes, has_constants=False), self.slots
        for shape in (GLOBAL, LOCAL, BY_LINK):
            own = [
                (stored(f"c + {at}", shape), node) for node, at in slots.offsets.items() if slots.shapes[node] == shape
            ]
            loops.write(own, shape)
        loops.say(*last_lines)
        signature = "static void model_prepare(const double *given, double *restrict c)"
        return function("What depends on the parameters alone.", signature, loops.lines())


def emit_looped(template: System, program: Program) -> Source:
    return Source("", _Emitter(template, program).source())


def emit_looped_tangent(template: System, program: Program) -> str:
    emitter = _Emitter(template, program)
    loops = Loops(emitter.slots, emitter.modes, has_constants=False)
    lines = emitter.filled("out", derivatives.tangents(emitter.graph, emitter.terms), emitter.term_widths, loops)
    return "\n".join([*emitter.head(), tangent(lines)])
