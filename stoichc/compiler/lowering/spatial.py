"""What formulas can say about space: the depth or the patch, values in one place, and sums over places."""

from collections.abc import Callable, Container

from stoichc import limits
from stoichc.compiler.graph import Graph
from stoichc.compiler.lowering.indexing import Family, Index, Indexing, Scope
from stoichc.compiler.lowering.places import Grid, Places
from stoichc.errors import InputError
from stoichc.language import syntax
from stoichc.language.declarations import Declarations
from stoichc.language.diagnostics import Problem
from stoichc.language.syntax import Expr

SPATIAL_FUNCTIONS = ("above", "overall")
_USUAL_LAYERS = 100


class Spatial:
    """With no `column` or `patches`, it has no `places`. `here` stands for the patch as a function's argument."""

    def __init__(self, found: Declarations, graph: Graph, indexing: Indexing) -> None:
        self._found, self._graph, self._indexing = found, graph, indexing
        self.places: Places | None = None
        self.grid: Callable[[], Grid] | None = None
        self.here = graph.node("here") if found.space else -1

    def lay_out(self, layers: int | None, integer: Callable[[Expr, Scope], int]) -> None:
        """`layers` is what the user asks for in place of the spec's."""
        space = self._found.space
        assert space
        name = space.name.text
        if isinstance(space, syntax.Patches):
            self.places = Places(self._graph, "patches", name, space.set.text, self._indexing.members(space.set))
            return
        given = [line for line in space.lines if line.word.text == "layers"]
        count = integer(given[0].value, {}) if given else _USUAL_LAYERS
        if not 1 <= count <= limits.SET_MEMBERS:
            code = "limit" if count > 0 else "value"
            raise Problem(code, given[0].value.span, f"a column has from 1 to {limits.SET_MEMBERS:,} layers")
        if layers is not None and layers > limits.SET_MEMBERS:
            raise InputError(
                f"the size of `{name}` must be from 1 to the limit of {limits.SET_MEMBERS:,}, not {layers}"
            )
        self._indexing.sets[name] = tuple(range(1, (layers or count) + 1))
        self.places = Places(self._graph, "column", name, name, self._indexing.sets[name])

    def is_here(self, expr: Expr | syntax.Binder, scope: Scope) -> bool:
        """Whether it is the index of the patches."""
        if not (self.places and self.places.kind == "patches" and isinstance(expr, syntax.Reference)):
            return False
        name = expr.name.text
        return not expr.subscripts and (scope[name] == self.here if name in scope else name == self.places.index)

    def _mentions_here(self, expr: Expr, scope: Scope) -> bool:
        return any(self.is_here(use, scope) for use in syntax.records(expr, syntax.Reference))

    def differs_by_patch(self, expr: Expr, scope: Scope) -> bool:
        """Whether a formula must be written out for each patch, as it uses the patch as a member of its set."""
        if isinstance(expr, syntax.Reference):
            return self.is_here(expr, scope) or any(self._mentions_here(part, scope) for part in expr.subscripts)
        if not isinstance(expr, syntax.Operation):
            return False
        if expr.operator in ("==", "!="):
            return any(self.is_here(part, scope) for part in expr.operands)
        # `if p > 1 then A[p - 1] else 0` has no meaning but patch by patch.
        indices = (part for use in syntax.records(expr, syntax.Reference) for part in use.subscripts)
        return expr.operator == "if" and any(
            self._mentions_here(part, scope) and not self.is_here(part, scope) for part in indices
        )

    def by_patch(self, scope: Scope, lower: Callable[[Scope], int]) -> int:
        places, graph = self.places, self._graph
        assert places
        names = [name for name, bound in ({places.index: self.here} | scope).items() if bound == self.here]
        nodes = [lower(scope | dict.fromkeys(names, Index(member))) for member in places.members]
        own = {graph.args[node][0] if graph.ops[node] == "at" else None for node in nodes}
        if len(own) == 1 and None not in own and [graph.data[node] for node in nodes] == list(range(len(nodes))):
            return graph.args[nodes[0]][0]
        return places.placed([places.at(node, number) for number, node in enumerate(nodes)])

    def split(
        self, family: Family, use: syntax.Head | syntax.Reference, bound: Container[str]
    ) -> tuple[syntax.Head, Expr | syntax.Binder | None]:
        """A use without the index of its place, and that index unless it is "here". `bound` are the other indices."""
        if not self.places or len(use.subscripts) != len(family.axes) + 1:
            return syntax.Head(*use), None
        *kept, last = use.subscripts
        name = last.name.text if isinstance(last, syntax.Reference) and not last.subscripts else None
        return syntax.Head(use.name, tuple(kept), use.span), None if name == self.places.index not in bound else last

    def number_of(self, index: Expr | syntax.Binder, scope: Scope) -> int:
        places = self.places
        assert places
        member = self._indexing.member(index, scope)
        if member not in places.numbers:
            over = Family("", {(one,): {} for one in places.members}, (places.set,)).describe(0)
            raise Problem("index", index.span, f"there is no place `{member}`: this index runs over {over}")
        return places.numbers[member]

    def column(self) -> Grid:
        assert self.grid
        return self.grid()

    def call(self, function: syntax.Name, operand: int) -> int:
        graph, places = self._graph, self.places
        if not places and self._found.space:
            raise Problem
        if not places or (function.text == "above" and places.kind != "column"):
            needs = "a `column`" + " or `patches`" * (function.text == "overall")
            raise Problem(
                "call", function.span, f"`{function.text}` needs {needs}", "over a set, write `sum(j in Set: ...)`"
            )
        if self.grid is None:
            return graph.node("overall", (operand,))
        if function.text == "overall":
            return graph.mul(self.grid().thickness, graph.node("overall", (operand,)))
        half = graph.mul(graph.const(0.5), operand)
        return graph.mul(self.grid().thickness, graph.add(graph.node("before", (operand,)), half))
