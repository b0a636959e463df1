"""How biomass and free nutrients move between places: as rates of leaving, and what arrives from the others.

In a column the fluxes are fitted to the exponential profile that sinking and mixing make. So they are second order
on a fine grid, and take nothing from an empty layer on any.
Source: Scharfetter and Gummel (1969), Large-signal analysis of a silicon Read diode oscillator.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from stoichc.compiler.lowering.indexing import Scope
from stoichc.compiler.lowering.web import Web
from stoichc.compiler.system import Drift, Space
from stoichc.language import syntax
from stoichc.language.declarations import NOUNS
from stoichc.language.diagnostics import Problem

# A speed counts as at least this share of mixing's, which is below round-off, so that no speed is not 0 / 0.
_LEAST_SPEED, _NEARLY_ZERO = 1e-9, 1e-200

Lines = dict[str, syntax.Movement]


class Routes(NamedTuple):
    """`leaving` for other places and `lost` across the ends are per capita. `entering` is the flux in across those.

    For anything that travels this way, `arriving` gives the flux from other places, and `net` that less what leaves.
    """

    leaving: int
    arriving: Callable[[int], int]
    net: Callable[[int], int]
    lost: int
    entering: int


class Transport:
    def __init__(self, web: Web) -> None:
        self.web, self.graph, self.places = web, web.graph, web.places
        self._links: tuple[int, ...] = ()
        self._drifts: list[Drift] = []
        self._column_lines: Lines = {}
        with web.symbols.reporting():
            if isinstance(space := web.found.space, syntax.Patches) and space.links and self.places:
                self._links = self._read_links(space.links, space.set.text)
            elif isinstance(space, syntax.Column) and self.places:
                self._column_lines = self._by_word(space.lines)
                if mixing := self._column_lines.get("mixing"):
                    self._diffusivity(mixing, {})
                span, fault = space.ends[0].span.to(space.ends[1].span), "the bottom of a column must lie below its top"
                thickness = self.graph.args[web.symbols.spatial.column().thickness][0]
                web.at_least_zero(self.graph.sub(thickness, self.graph.const(_NEARLY_ZERO)), span, fault)

    def space(self, unit: str) -> Space | None:
        places = self.places
        if places and places.kind == "column":
            grid = self.web.symbols.spatial.column()
            return Space("column", places.set, places.members, unit, (grid.top, grid.bottom), (), tuple(self._drifts))
        return Space("patches", places.set, places.members, links=self._links) if places else None

    def _read_links(self, name: syntax.Name, patches: str) -> tuple[int, ...]:
        web = self.web
        hint = f"declare `param {name.text}[{patches}, {patches}] = ...`"
        symbol = web.found.wanted(name, ("param",), f"there is no parameter `{name.text}`", hint)
        if symbol.kind != "param" or web.symbols.family(name.text).sets != (patches, patches):
            what = NOUNS[symbol.kind] if symbol.kind != "param" else "indexed otherwise"
            raise Problem("shape", name.span, f"links are a parameter by [from, to], but `{name.text}` is {what}", hint)
        keys = web.symbols.family(name.text).scopes
        links = tuple(web.symbols.node((name.text, key)) for key in keys)
        weights = self.graph.node("links", links)
        web.at_least_zero(weights, name.span, f"the weight of a link in `{name.text}` cannot be negative")
        return links

    def _by_word(self, lines: Iterable[object]) -> Lines:
        found: Lines = {}
        for line in (line for line in lines if isinstance(line, syntax.Movement)):
            word = line.word.text
            kind = "patches" if word == "disperses" else "column"
            if found.setdefault(word, line) is not line:
                raise Problem("duplicate", line.word.span, f"this already has a `{word}` line")
            if not self.places and (self.web.found.space or {"column", "patches"} & self.web.found.unreadable):
                raise Problem
            if not self.places or self.places.kind != kind:
                example = "`patches p in Lakes`" if kind == "patches" else "`column z = 0..100 { layers 50; mixing 1 }`"
                other = "`disperses` moves things between patches, and `mixing` and `sinks` in a column"
                message = f"`{word}` needs {'a ' * (kind == 'column')}`{kind}`"
                raise Problem("value", line.word.span, message, other if self.places else f"add one, such as {example}")
        return found

    def routes(self, lines: Iterable[object], scope: Scope, name: str, state: int | None = None) -> Routes:
        """Of the species, detritus or pool with these lines."""
        zero = self.graph.zero
        with self.web.symbols.reporting():
            own = self._by_word(lines)
            if "disperses" in own:
                return self._between_patches(own["disperses"], scope, name)
            if self.places and self.places.kind == "column":
                return self._in_column(own, scope, name, state)
        return Routes(zero, lambda _: zero, lambda _: zero, zero, zero)

    def _between_patches(self, line: syntax.Movement, scope: Scope, name: str) -> Routes:
        graph, count = self.graph, len(self.places.members) if self.places else 0
        rate = self.web.formula(line.value, scope, name)
        self.web.at_least_zero(rate, line.value.span, "the rate of `disperses` cannot be negative")
        weight, degree = graph.one, graph.const(count - 1)
        if self._links:
            turned = tuple(self._links[to * count + source] for source in range(count) for to in range(count))
            weight = graph.node("links", self._links)
            degree = graph.node("named", (graph.node("linked", (graph.node("links", turned),)),), "outlets")

        def arriving(amount: int) -> int:
            sent = graph.mul(weight, graph.mul(rate, amount))
            return graph.zero if graph.zero in (sent, degree) else graph.node("linked", (sent,))

        def net(amount: int) -> int:
            return graph.sub(arriving(amount), graph.mul(graph.mul(rate, degree), amount))

        return Routes(graph.mul(rate, degree), arriving, net, graph.zero, graph.zero)

    def neighbours(self, amount: int) -> int:
        """Its sum over the places that it can arrive from."""
        graph = self.graph
        if self.places and self.places.kind == "column":
            return graph.add(self._shifted(amount, -1), self._shifted(amount, 1))
        return graph.node("linked", (graph.mul(graph.node("links", self._links), amount) if self._links else amount,))

    def _shifted(self, node: int, way: int) -> int:
        return node if node == self.graph.zero else self.graph.node("shifted", (node,), way)

    def _at_face(self, node: int, way: int, is_end: bool = False) -> int:
        """A value where a layer meets the one below (way 1) or above (-1); or the end of the column."""
        graph, places, grid = self.graph, self.places, self.web.symbols.spatial.column()
        assert places
        inner = graph.below([node], lambda other: places.is_local(other) and other != grid.depth)
        if any(graph.ops[other] in ("state", "before") for other in inner):
            return node if is_end else graph.mul(graph.const(0.5), graph.add(node, self._shifted(node, way)))
        moved = {grid.depth: graph.add(grid.depth, graph.mul(graph.const(way / 2), grid.thickness))}
        for other in (other for other in inner if other != grid.depth and places.is_local(other)):
            args = tuple(moved.get(arg, arg) for arg in graph.args[other])
            moved[other] = args[0] if graph.ops[other] == "named" else graph.rebuild(other, args)
        return moved.get(node, node)

    def _diffusivity(self, line: syntax.Movement, scope: Scope) -> int:
        mixing = self.web.formula(line.value, scope)
        for node in (mixing, self._at_face(mixing, 1, is_end=True)):
            self.web.at_least_zero(node, line.value.span, "the diffusivity of `mixing` cannot be negative")
        return mixing

    def _crossing(self, mixing: int, speed: int, distance: int) -> tuple[int, int]:
        """The shares of a layer that go down and up each unit of time, between two points this far apart."""
        graph, thickness = self.graph, self.web.symbols.spatial.column().thickness
        both, half = graph.div(mixing, distance), graph.mul(graph.const(0.5), speed)
        if speed != graph.zero:
            if both == graph.zero:
                known = graph.value(half)
                both = graph.node("abs", (half,)) if known is None else graph.const(abs(known))
            else:
                two, least = graph.const(2), graph.mul(graph.const(_LEAST_SPEED), both)
                size = graph.call("sqrt", graph.add(graph.pow(half, two), graph.pow(least, two)))
                ratio = graph.div(size, graph.add(both, graph.const(_NEARLY_ZERO**0.5)))
                both = graph.div(size, graph.call("tanh", graph.add(ratio, graph.const(_NEARLY_ZERO))))
        return graph.div(graph.add(both, half), thickness), graph.div(graph.sub(both, half), thickness)

    def _in_column(self, own: Lines, scope: Scope, name: str, state: int | None) -> Routes:
        graph, places, thickness = self.graph, self.places, self.web.symbols.spatial.column().thickness
        assert places
        line, last = own.get("mixing") or self._column_lines.get("mixing"), len(places.members) - 1
        mixing = self._diffusivity(line, scope if "mixing" in own else {}) if line else graph.zero
        speed = self.web.formula(own["sinks"].value, scope, name) if "sinks" in own else graph.zero
        if state is not None and (speed, mixing) != (graph.zero, graph.zero):
            self._drifts.append(Drift(state, speed, mixing))
        # Both directions come from the face below, so that a jump in depth cannot fall between them.
        shares = self._crossing(self._at_face(mixing, 1), self._at_face(speed, 1), thickness)
        names = (
            (f"down_{name}", f"up_{name}")
            if speed != graph.zero
            else (f"mix_{name}" if "mixing" in own else "mix",) * 2
        )
        down, up = (
            share if share == graph.zero else graph.node("named", (share,), word)
            for word, whole in zip(names, shares, strict=True)
            for share in [places.only_in(0, last - 1, whole, graph.zero)]
        )

        def arriving(amount: int) -> int:
            return graph.add(self._shifted(graph.mul(down, amount), -1), graph.mul(up, self._shifted(amount, 1)))

        def net(amount: int) -> int:
            """By differences, as on a fine grid the round-off in what leaves and arrives would add up."""
            mixed = graph.mul(up, graph.sub(amount, self._shifted(amount, 1)))
            downwards = graph.add(mixed, graph.mul(graph.zero if down == up else graph.sub(down, up), amount))
            return graph.sub(self._shifted(downwards, -1), downwards)

        lost, entering = [], []
        for word, way, place in (("surface", -1, 0), ("bottom", 1, last)):
            at_end = self._at_face(mixing, way, is_end=True), self._at_face(speed, way, is_end=True)
            outwards = inwards = graph.zero
            if word in own:
                value = self._at_face(self.web.formula(own[word].value, scope, name), way, is_end=True)
                fault = f"the value at the {word} cannot be negative"
                self.web.at_least_zero(places.at(value, place), own[word].value.span, fault)
                outwards, inwards = self._crossing(*at_end, graph.mul(graph.const(0.5), thickness))[::way]
                inwards = graph.mul(inwards, value)
            elif "sinks" in own and own["sinks"].out:
                outwards = self._crossing(graph.zero, at_end[1], thickness)[way < 0]
            lost.append(places.only_in(place, place, outwards, graph.zero))
            entering.append(places.only_in(place, place, inwards, graph.zero))
        return Routes(graph.add(down, self._shifted(up, -1)), arriving, net, graph.add(*lost), graph.add(*entering))
