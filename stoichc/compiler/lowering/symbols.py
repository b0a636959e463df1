"""The node of every declared element. Definitions come in any order, so each is lowered when first used."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from stoichc import limits
from stoichc.compiler.graph import OVER_PLACES
from stoichc.compiler.lowering.expressions import Expressions
from stoichc.compiler.lowering.indexing import Family, Key, Outside, Scope, binders_of
from stoichc.compiler.lowering.places import Grid
from stoichc.compiler.lowering.size import check_size
from stoichc.compiler.system import element_name
from stoichc.errors import listing
from stoichc.language import syntax
from stoichc.language.declarations import NOUNS, Declarations, Symbol
from stoichc.language.diagnostics import Problem, Report, Span

Element = tuple[str, Key]

_DEEPEST = 80


class _Postponed(Exception):
    """A long chain of definitions unwinds, so that its far end is lowered first from a shallow stack."""

    def __init__(self, chain: list[Element]) -> None:
        self.chain = chain


class Symbols:
    """`remainder` gives the node of a closed pool, a `rest` quota or a forcing, which have no formula."""

    def __init__(
        self, found: Declarations, outside: Outside, report: Report, remainder: Callable[[Element], int]
    ) -> None:
        self.found, self.report, self._remainder = found, report, remainder
        self.expressions = Expressions(found, outside, report, self._refer)
        self.graph, self.indexing = self.expressions.graph, self.expressions.indexing
        self.spatial = self.expressions.spatial
        self.families: dict[str, Family] = {}
        self.nutrients: dict[str, Family] = {}
        self.states: dict[Element, int] = {}
        self.parameters: dict[Element, int] = {}
        self._nodes: dict[Element, int] = {}
        self._open: dict[Element, None] = {}
        self._sets_known = False
        for declared in list(found.sets.values()):
            with self.reporting():
                self.indexing.members(declared.name)
        if found.space:
            with self.reporting():
                self.spatial.lay_out(outside.sizes.get(found.space.name.text), self.expressions.integer)
        if self.spatial.places and isinstance(found.space, syntax.Column):
            self.spatial.grid = self._column_grid
        self._grid: Grid | None = None
        self._sets_known = True
        check_size(found, self.indexing.sets, report)
        self._list_elements()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except Problem as problem:
            self.report.add(problem)

    def _column_grid(self) -> Grid:
        column, places, graph = self.found.space, self.spatial.places, self.graph
        assert isinstance(column, syntax.Column) and places
        if self._grid is None:
            self._grid = places.grid(graph.zero, graph.one)  # stands while the ends are read, which may not use it
            self._grid = places.grid(*(self.fixed(end, {}, "an end of the column") for end in column.ends))
        return self._grid

    def _list_elements(self) -> None:
        for name, nutrient in self.found.nutrients.items():
            with self.reporting():
                self.nutrients[name] = self.indexing.family(nutrient.head)
        owned: dict[Element, list[Element]] = {}
        for name, symbol in self.found.symbols.items():
            with self.reporting():
                if symbol.owner:
                    self.families[name] = self._owned_family(symbol, owned)
                elif symbol.kind not in ("set", "def", "place"):
                    self.families[name] = self.indexing.family(symbol.head)
        places = len(self.spatial.places.members) if self.spatial.places else 1
        for element in self.elements("param"):
            self.parameters[element] = len(self.parameters)
        for element in self.elements("species", "detritus", "open", "state"):
            if self.spatial.places and self.spatial.places.set in self.families[element[0]].sets:
                message = f"`{element[0]}` exists in each place already, so each place will have all its elements"
                span = self.found.symbols[element[0]].head.span
                self.report.notice(span, message, "for one in each place, leave out the index")
            for state in (element, *owned.get(element, ())):
                self.states[state] = len(self.states)
            if len(self.states) * places > limits.STATES:
                span = self.found.symbols[element[0]].head.span
                self.report.error("limit", span, f"a model can have at most {limits.STATES:,} states")

    def _owned_family(self, symbol: Symbol, owned: dict[Element, list[Element]]) -> Family:
        """The elements of a quota or a free pool: one for each time that its line is repeated."""
        assert symbol.owner
        name, is_quota = symbol.head.name.text, symbol.kind in ("dynamic", "rest", "holds")
        owner = (self.families if is_quota else self.nutrients).get(symbol.owner.name.text)
        if owner is None:
            raise Problem
        scopes: dict[Key, Scope] = {}
        owners: dict[Key, Element] = {}
        for owner_key, outer in owner.scopes.items():
            for scope in self.indexing.lines(symbol.head, symbol.loop, outer):
                key = tuple(self.indexing.member(part, scope) for part in symbol.head.subscripts)
                if key in scopes:
                    indices = ", ".join(index for index in scope if not index.startswith("#")) or "j"
                    message = f"this line is repeated, so it declares `{element_name(name, key)}` more than once"
                    raise Problem("index", symbol.head.span, message, f"index it: `{name}[{indices}]`")
                scopes[key], owners[key] = scope, (owner.name, owner_key)
        for key in scopes if symbol.kind in ("dynamic", "holds") else ():
            owned.setdefault(owners[key], []).append((name, key))
        return Family(name, scopes, self._sets_of(symbol))

    def _sets_of(self, symbol: Symbol) -> tuple[str, ...]:
        """Those of a quota's or a pool's indices, if each is a whole set."""
        assert symbol.owner
        binders = binders_of(symbol.owner, binders_of(symbol.head, symbol.loop))
        sets = {binder.variable.text: binder.set.text for binder in binders if not binder.where}
        indices = [
            part.variable.text if isinstance(part, syntax.Binder) else part.name.text
            for part in symbol.head.subscripts
            if isinstance(part, syntax.Binder | syntax.Reference)
        ]
        whole = tuple(sets[index] for index in indices if index in sets)
        return whole if len(whole) == len(symbol.head.subscripts) else ()

    def elements(self, *kinds: str) -> Iterator[Element]:
        for name, family in self.families.items():
            if self.found.symbols[name].kind in kinds:
                yield from ((name, key) for key in family.scopes)

    def family(self, name: str) -> Family:
        if name not in self.families:
            raise Problem
        return self.families[name]

    def _refer(self, use: syntax.Reference, scope: Scope) -> int:
        name = use.name.text
        kind = self.found.symbols[name].kind
        if kind in ("set", "def"):
            hint = f"its size is `size({name})`" if kind == "set" else f"call it: `{name}(...)`"
            raise Problem("name", use.span, f"`{name}` is {NOUNS[kind]}, but a value is needed here", hint)
        if not self._sets_known:
            return self.graph.node("state")
        if kind == "place":
            return self._depth(use, scope)
        may_be_placed = self.spatial.places and kind != "param"
        head, place = self.spatial.split(self.family(name), use, scope) if may_be_placed else (use, None)
        node = self._used((name, self.indexing.element(self.family(name), head, scope)), use)
        if place is None or not self.spatial.places:
            return node
        return self.spatial.places.at(node, self.spatial.number_of(place, scope))

    def _depth(self, use: syntax.Reference, scope: Scope) -> int:
        if not self.spatial.grid:
            raise Problem
        depth, places = self.spatial.grid().depth, self.spatial.places
        assert places
        if len(use.subscripts) > 1:
            raise Problem("index", use.span, f"`{use.name.text}` takes at most one index, the layer")
        return depth if not use.subscripts else places.at(depth, self.spatial.number_of(use.subscripts[0], scope))

    def _used(self, element: Element, use: syntax.Reference) -> int:
        if element in self._open:
            chain = list(self._open)
            circle = [element_name(*link) for link in (*chain[chain.index(element) :], element)]
            shown = circle if len(circle) < 9 else [*circle[:4], "...", *circle[-3:]]
            message = f"`{circle[0]}` is defined in terms of itself: {' -> '.join(shown)}"
            raise Problem("cycle", use.span, message, "what depends on its own past is a `state`, with a `d/dt`")
        if element not in self._nodes and self.expressions.depth > _DEEPEST:
            raise _Postponed([*self._open, element])
        return self.node(element)

    def define_all(self) -> None:
        for element in self.elements("param", "let", "forcing", "closed", "rest"):
            waiting = [element]
            while waiting:
                try:
                    self.node(waiting[-1])
                    waiting.pop()
                except _Postponed as postponed:
                    waiting = postponed.chain
                    self._open = dict.fromkeys(waiting[:-1])

    def node(self, element: Element) -> int:
        if element in self.states:
            return self.graph.node("state", (), self.states[element])
        if element not in self._nodes:
            self._open[element] = None
            self._nodes[element] = self.expressions.error
            try:
                with self.reporting():
                    self._nodes[element] = self._define(element)
            except _Postponed:
                del self._nodes[element]
                raise
            del self._open[element]
        return self._nodes[element]

    def _define(self, element: Element) -> int:
        symbol, label = self.found.symbols[element[0]], element_name(*element)
        if symbol.kind == "param":
            formula = self.constant(element, f"the parameter `{label}`", "for a value that changes, use `let`")
            return self.graph.node("param", (formula,), self.parameters[element])
        if symbol.value is None:
            return self.graph.node("named", (self._remainder(element),), label)
        family = self.families[element[0]]
        written = self.indexing.entry(symbol.value, family, element[1])
        value = self.expressions.formula(written, family.scopes[element[1]], label)
        return self.graph.node("named", (value,), label)

    def constant(self, element: Element, what: str, hint: str = "") -> int:
        """The value after an element's `=`, which may depend on parameters alone."""
        value, family = self.found.symbols[element[0]].value, self.families[element[0]]
        assert value
        return self.fixed(self.indexing.entry(value, family, element[1]), family.scopes[element[1]], what, hint)

    def start(self, value: syntax.Expr, family: Family, key: Key, scope: Scope, what: str) -> int:
        """A state's first value, which may depend on the place too, or be a list by place."""
        places = self.spatial.places
        is_matrix = isinstance(value, syntax.Lookup) and value.column is None
        inner = value if not key or is_matrix else self.indexing.entry(value, family, key)
        is_listed = isinstance(inner, syntax.Values | syntax.Lookup) and not (is_matrix and len(key) > 1)
        if not (places and is_listed):
            return self.fixed(self.indexing.entry(value, family, key), scope, what, by_place=True)
        head, sets = (key, family.sets) if is_matrix else ((), ())
        spread = Family(family.name, {(*head, member): {} for member in places.members}, (*sets, places.set))
        return places.placed(
            [self.fixed(self.indexing.entry(inner, spread, own), scope, what) for own in spread.scopes]
        )

    def fixed(self, expr: syntax.Expr, scope: Scope, what: str, hint: str = "", by_place: bool = False) -> int:
        node, places = self.expressions.formula(expr, scope), self.spatial.places
        if self.graph.varies[node]:
            self._refuse_varying(node, expr.span, what, hint)
        if places and not by_place and self._uses_places(node):
            hint = f"index it by `{places.set}`, or use `let`" if places.kind == "patches" else "use `let`"
            message = f"{what} is the same in every place, but this depends on the place"
            raise Problem("value", expr.span, message, hint * what.startswith("the parameter"))
        return node

    def _uses_places(self, node: int) -> bool:
        below = self.graph.below([node], lambda other: self.graph.ops[other] != "param")
        return any(self.graph.ops[other] in ("place", *OVER_PLACES) for other in below)

    def _refuse_varying(self, node: int, span: Span, what: str, hint: str) -> None:
        graph, names = self.graph, [element_name(*element) for element in self.states]
        causes = [
            "time" if graph.ops[leaf] == "time" else f"`{names[graph.data[leaf]]}`"
            for leaf in graph.below([node])
            if graph.ops[leaf] in ("state", "time")
        ]
        message = f"{what} can depend on parameters only, but this depends on {listing(causes, most=4)}"
        raise Problem("value", span, message, hint)
