"""A looped model's Jacobian in C: where its entries lie, and their values."""

from stoichc.compiler.c_parts import function
from stoichc.compiler.c_printer import Statement
from stoichc.compiler.space.jacobian import Block, Blocks
from stoichc.compiler.space.looped import starts
from stoichc.compiler.space.loops import POINT, Loops, Modes, Slots, stored
from stoichc.compiler.space.shapes import BY_LINK, GLOBAL, LOCAL


class Entries:
    """There are at `most` so many. Those by link come last, and `preparation` numbers the links that have a weight."""

    def __init__(self, slots: Slots, rates: tuple[int, ...]) -> None:
        self._slots, self._rates, blocks = slots, rates, Blocks(slots.graph, rates, slots.places)
        self._fixed = [block for block in blocks.all if block.shape != BY_LINK]
        self._linked = [block for block in blocks.all if block.shape == BY_LINK]
        self._offsets = starts(self._span(block)[1] for block in self._fixed)
        self.hubs, self.most = blocks.hubs, self._offsets[-1] + len(self._linked) * slots.places**2
        self._numbers, self.preparation = "NULL", []
        if self._linked:
            self._numbers = f"c + {slots.reserve(slots.places**2 + 1)}"
            self.preparation = [f"number_links(c + {slots.of(self._weights())}, {self._numbers});"]

    def _weights(self) -> int:
        graph = self._slots.graph
        sent = [graph.args[n][0] for n in graph.below(self._rates) if graph.ops[n] == "linked" and graph.varies[n]]
        parts = graph.below(sent, lambda node: self._slots.shapes[node] == BY_LINK)
        return next(node for node in parts if graph.ops[node] == "links")

    def _span(self, block: Block) -> tuple[int, int]:
        """The first place that has this entry, and how many do. None has one for a layer past an end."""
        shift = block.column.shift
        return (0, 1) if block.shape == GLOBAL else (max(0, -shift), max(0, self._slots.places - abs(shift)))

    def functions(self, modes: Modes) -> list[str]:
        table = [
            f"    {{{', '.join(map(str, (*block.row[:2], *block.column[:2], *self._span(block))))}}},"
            for block in (*self._fixed, *self._linked)
        ]
        listed = f"return list_entries(blocks, {len(self._fixed)}, {len(self._linked)}, {self._numbers}, row, column);"
        return [
            function(
                "Where the Jacobian's entries lie.",
                "static int model_pattern(const double *c, int *row, int *column)",
                ["static const Block blocks[] = {", *table, "    {0},", "};", listed],
            ),
            function(
                "The rates, and the Jacobian's entries.",
                f"static void model_entries({POINT}, double *restrict rate, double *restrict value)",
                self._values(modes),
            ),
            function(
                "The same, dense.",
                f"static void model_jacobian({POINT}, double *rate, double *jacobian)",
                ["jacobian_from_triplets(stoichc_model(), t, y, c, m, rate, jacobian);"],
            ),
        ]

    def _values(self, modes: Modes) -> list[str]:
        rates = [(stored(f"rate + {at * self._slots.places}", LOCAL), rate) for at, rate in enumerate(self._rates)]
        statements: dict[int, list[Statement]] = {LOCAL: rates, GLOBAL: [], BY_LINK: []}
        for block, at in zip(self._fixed, self._offsets, strict=False):
            first, count = self._span(block)
            partly = f"store_some(value + {at}, i, {first}, {count}, {{}});"
            form = partly if block.column.shift else stored(f"value + {at}", block.shape)
            statements[block.shape].append((form, block.node))
        for number, block in enumerate(self._linked):
            form = f"store_links(value + {self._offsets[-1]}, {number}, {self._numbers}, to, i, {{}});"
            statements[BY_LINK].append((form, block.node))
        loops = Loops(self._slots, modes)
        for shape, own in statements.items():
            loops.write(own, shape)
        return loops.lines()
