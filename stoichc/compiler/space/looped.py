"""A spatial model as it is run: one place's Program, with lists that have an entry for each place."""

from collections.abc import Iterable
from itertools import accumulate

from stoichc.compiler.program import Program
from stoichc.compiler.space.shapes import GLOBAL, Shapes
from stoichc.compiler.space.spreading import spread
from stoichc.compiler.system import System


class Layout:
    """Where each of a template's nodes lies in an array that has all the places."""

    def __init__(self, template: System, program: Program) -> None:
        assert template.space
        self.places = count = len(template.space.places)
        written, computed = Shapes(template.graph), Shapes(program.graph)

        def width(shapes: Shapes, node: int | None) -> int:
            return 1 if node is None or shapes[node] == GLOBAL else count

        self.rates = [count] * len(template.states)
        self.switches = [width(computed, switch.mode) for switch in program.switches]
        self.outputs = [width(written, value.node) for value in template.values]
        self.outputs += [count] * (len(template.budgets) + len(template.appetites))
        self.events = [width(written, event.condition) for event in template.events]


def starts(widths: Iterable[int]) -> list[int]:
    """Of blocks that follow one another; the last is where they end."""
    return list(accumulate(widths, initial=0))


def looped(template: System, program: Program) -> tuple[System, Program]:
    layout = Layout(template, program)

    def each(widths: list[int]) -> list[int]:
        return [number for number, width in enumerate(widths) for _ in range(width)]

    switches, outputs, surfaces = each(layout.switches), each(layout.outputs), set(program.surfaces)
    return spread(template, lambda node, _: node)._replace(template=template), program._replace(
        gated=tuple(state * layout.places for state in program.gated),
        rates=tuple(program.rates[number] for number in each(layout.rates)),
        outputs=tuple(program.outputs[number] for number in outputs),
        switches=tuple(program.switches[number] for number in switches),
        triggers=tuple(program.triggers[number] for number in each(layout.events)),
        timed_outputs=frozenset(at for at, number in enumerate(outputs) if number in program.timed_outputs),
        surfaces=tuple(at for at, number in enumerate(switches) if number in surfaces),
    )
