"""A spatial model's C functions, which loop over its places. `csrc/api.h` says what each must do."""

import math
from collections.abc import Sequence

from stoichc.compiler import derivatives
from stoichc.compiler.kinks import is_kink, is_loose
from stoichc.compiler.program import Program, Source
from stoichc.compiler.safeguards.fences import fences
from stoichc.compiler.safeguards.pulses import coarseness
from stoichc.compiler.space.jacobian import Blocks
from stoichc.compiler.space.looped import Layout, starts
from stoichc.compiler.space.loops import Loops, Modes, Slots, stored
from stoichc.compiler.space.parts import c_function, c_table, descriptor, state_kind, switch_kinds
from stoichc.compiler.space.shapes import BY_LINK, GLOBAL, LOCAL
from stoichc.compiler.system import System

_POINT = "double t, const double *y, const double *c, const double *m"


class _Emitter:
    def __init__(self, template: System, program: Program) -> None:
        self.system, self.program, self.layout = template, program, Layout(template, program)
        self.graph, self.places = program.graph.copy(), self.layout.places
        self.slots, switches = (
            Slots(self.graph, self.places),
            list(zip(program.switches, self.layout.switches, strict=True)),
        )
        kinks = sum(width for switch, width in switches if is_kink(switch))
        self.loose = frozenset(number for number, (switch, _) in enumerate(switches) if is_loose(switch, kinks))
        self.modes = Modes(starts(self.layout.switches), self.loose)
        self.guards = [switch.guard for switch in program.switches]
        self.terms = [*program.rates, *self.guards, *program.outputs]
        self.term_widths = [*self.layout.rates, *self.layout.switches, *self.layout.outputs]

    def head(self) -> list[str]:
        tables = (c_table(number, forcing) for number, forcing in enumerate(self.system.forcings))
        return [f'enum {{ PLACES = {self.places} }};\n#include "places.h"\n', *tables]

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
        signature = f"static void model_{name}({_POINT}, {more}double *restrict out)"
        return c_function(comment, signature, self.filled("out", nodes, widths))

    def source(self) -> str:
        system, program, layout, graph = self.system, self.program, self.layout, self.graph
        watched, coarse = fences(system, program, graph), coarseness(system, program, graph)
        fence_widths = [self.places if self.slots.shapes[fence.node] else 1 for fence in watched]
        slopes = derivatives.tangents(graph, self.guards, ("state", "time")) if program.surfaces else []
        choosing = Loops(self.slots, self.modes._replace(free=range(len(program.switches))))
        jacobian, prepare_links, sparse = self.jacobian()
        functions = [
            self.at_a_point(
                "Rates of change; per capita for a species with no supply.", "rates", program.rates, layout.rates
            ),
            self.at_a_point(
                "Each is at least 0 while its switch's mode is the true one.", "guards", self.guards, layout.switches
            ),
            c_function(
                "Sets each mode that is NaN to the branch that holds.",
                "static void model_choose(double t, const double *y, const double *c, double *m)",
                self.filled("m", [switch.mode for switch in program.switches], layout.switches, choosing),
            ),
            *jacobian,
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
            self.prepare(prepare_links),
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
        called = "prepare rates guards choose jacobian pattern entries fences coarseness guard_slopes outputs"
        fields = {
            "states": sum(layout.rates),
            "switches": sum(layout.switches),
            "jacobian_rows": sum(layout.rates),
            "givens": len(system.parameters) + len(program.gated),
            "constants": self.slots.size,
            "values": sum(layout.outputs[: len(system.values)]),
            "budgets": len(system.budgets) * self.places,
            "output_count": sum(layout.outputs),
            "events": sum(layout.events),
            "fence_count": sum(fence_widths),
            "has_pulses": int(coarse != graph.zero),
            "can_slide": int(bool(program.surfaces)),
            **sparse,
            **{name: name for name in kinds},
            **{name: f"model_{name}" for name in (*called.split(), "magnitudes", "triggers", "schedule", "fire")},
        }
        return "\n".join(
            [
                *self.head(),
                *functions,
                *declared,
                c_function(
                    "Each state's, switch's and fence's kind.",
                    "__attribute__((constructor)) static void set_kinds(void)",
                    arrays,
                ),
                descriptor(fields),
            ]
        )

    def jacobian(self) -> tuple[list[str], tuple[int, int] | None, dict[str, int]]:
        """Its functions, the places in c of the links' weights and numbers, and its sizes."""
        found, places, graph = Blocks(self.graph, self.program.rates, self.places), self.places, self.graph
        fixed, linked = ([b for b in found.all if (b.shape == BY_LINK) == kind] for kind in (False, True))
        spans = [
            (0, 1) if b.shape == GLOBAL else (max(0, -b.column.shift), max(0, places - abs(b.column.shift)))
            for b in fixed
        ]
        offsets, links = starts(count for _, count in spans), None
        if linked:
            sent = (
                graph.args[node][0]
                for node in graph.below(self.program.rates)
                if graph.ops[node] == "linked" and graph.varies[node]
            )
            weights = next(
                node
                for node in graph.below(sent, lambda node: self.slots.shapes[node] == BY_LINK)
                if graph.ops[node] == "links"
            )
            links = self.slots.of(weights), self.slots.reserve(places**2 + 1)
        numbers = f"c + {links[1]}" if links else "NULL"
        statements = {
            LOCAL: [(stored(f"rate + {k * places}", LOCAL), rate) for k, rate in enumerate(self.program.rates)],
            GLOBAL: [],
        }
        for block, (first, count), at in zip(fixed, spans, offsets, strict=False):
            partly = f"store_some(value + {at}, i, {first}, {count}, {{}});"
            statements[block.shape].append(
                (partly if block.column.shift else stored(f"value + {at}", block.shape), block.node)
            )
        statements[BY_LINK] = [
            (f"store_links(value + {offsets[-1]}, {number}, {numbers}, to, i, {{}});", block.node)
            for number, block in enumerate(linked)
        ]
        loops = Loops(self.slots, self.modes)
        for shape, own in statements.items():
            loops.write(own, shape)
        rows = [
            (*b.row[:2], *b.column[:2], *span)
            for b, span in zip([*fixed, *linked], [*spans, *[(0, 0)] * len(linked)], strict=True)
        ]
        table = [
            "static const Block blocks[] = {",
            *(f"    {{{', '.join(map(str, row))}}}," for row in rows),
            "    {0},",
            "};",
        ]
        functions = [
            c_function(
                "Where the Jacobian's entries lie.",
                "static int model_pattern(const double *c, int *row, int *column)",
                [*table, f"return list_entries(blocks, {len(fixed)}, {len(linked)}, {numbers}, row, column);"],
            ),
            c_function(
                "The rates, and the Jacobian's entries.",
                f"static void model_entries({_POINT}, double *restrict rate, double *restrict value)",
                loops.lines(),
            ),
            c_function(
                "The same, dense.",
                f"static void model_jacobian({_POINT}, double *rate, double *jacobian)",
                ["jacobian_from_triplets(stoichc_model(), t, y, c, m, rate, jacobian);"],
            ),
        ]
        return functions, links, {"hubs": found.hubs, "most_entries": offsets[-1] + len(linked) * places**2}

    def coarseness(self, node: int) -> str:
        loops = Loops(self.slots, self.modes)
        each = loops.array(self.places)
        loops.write([(stored(each, LOCAL), node)], LOCAL)
        loops.say(f"*out = greatest_of({each});")
        signature = f"static void model_coarseness({_POINT}, double dt, double *restrict out)"
        return c_function("Above 1 if a step of dt could pass over a pulse.", signature, loops.lines())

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
        return c_function("Each event's first time and its period.", signature, loops.lines())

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
        return c_function("Sets the states that an event changes.", signature, lines)

    def prepare(self, links: tuple[int, int] | None) -> str:
        loops, slots = Loops(self.slots, self.modes, has_constants=False), self.slots
        for shape in (GLOBAL, LOCAL, BY_LINK):
            own = [
                (stored(f"c + {at}", shape), node) for node, at in slots.offsets.items() if slots.shapes[node] == shape
            ]
            loops.write(own, shape)
        if links:
            loops.say(f"number_links(c + {links[0]}, c + {links[1]});")
        signature = "static void model_prepare(const double *given, double *restrict c)"
        return c_function("What depends on the parameters alone.", signature, loops.lines())


def emit_looped(template: System, program: Program) -> Source:
    return Source("", _Emitter(template, program).source())


def emit_looped_tangent(template: System, program: Program) -> str:
    emitter = _Emitter(template, program)
    signature = (
        "EXPORT void stoichc_tangent(double t, const double *y, const double *given, const double *m, double dt,\n"
        "                            const double *dy, const double *dgiven, double *restrict out)"
    )
    loops = Loops(emitter.slots, emitter.modes, has_constants=False)
    lines = emitter.filled("out", derivatives.tangents(emitter.graph, emitter.terms), emitter.term_widths, loops)
    comment = "The change in each rate, guard and output along (dt, dy, dgiven)."
    return "\n".join([*emitter.head(), c_function(comment, signature, lines)])
