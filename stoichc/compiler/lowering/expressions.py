"""Lowers one formula to graph nodes, with sets and functions written out."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from stoichc.compiler.graph import CONDITIONS, DECIDED, FUNCTIONS, UNPINNED, Graph
from stoichc.compiler.lowering.indexing import Index, Indexing, Outside, Scope
from stoichc.compiler.lowering.spatial import SPATIAL_FUNCTIONS, Spatial
from stoichc.compiler.system import Choice
from stoichc.errors import did_you_mean
from stoichc.language import delays, syntax
from stoichc.language.declarations import NOUNS, Declarations
from stoichc.language.diagnostics import Problem, Report, Span
from stoichc.language.syntax import Expr, Member

_ARGUMENTS = dict.fromkeys((*FUNCTIONS, "abs", "floor", "size", *SPATIAL_FUNCTIONS), 1) | {"mod": 2, "time": 0}
_OVER_SETS = ("sum", "prod", "min", "max")
BUILT_IN = (*_ARGUMENTS, *_OVER_SETS)
# What stands for a term that a `where` leaves out. Infinity would make a guard NaN.
_NEUTRAL = {"sum": 0.0, "prod": 1.0, "min": 1e300, "max": -1e300}
_ELSEWHERE = {
    "ln": "the natural logarithm is `log`",
    "pow": "write a power as `a^b`",
    "power": "write a power as `a^b`",
    "pmin": "did you mean `min`?",
    "pmax": "did you mean `max`?",
    "ifelse": "write `if ... then ... else ...`",
    "c": "write a list in square brackets: `[0.04, 0.08]`",
    "length": "the size of a set is `size(Set)`",
}


class Place(NamedTuple):
    """Where a formula is being lowered. `path` leads through calls and loops, and orders its switches."""

    scope: Scope
    owner: str | None
    path: tuple[int, ...] = ()
    calls: tuple[str, ...] = ()


class Expressions:
    """`refer` gives the node of a declared name."""

    def __init__(
        self, found: Declarations, outside: Outside, report: Report, refer: Callable[[syntax.Reference, Scope], int]
    ) -> None:
        self.found, self.report, self.refer = found, report, refer
        self.graph = Graph()
        self.indexing = Indexing(found, outside, report, self.integer, self._holds)
        self.spatial = Spatial(found, self.graph, self.indexing)
        self.error = self.graph.node("error")
        self.depth = 0
        self._called: set[str] = set()
        self._choices: dict[str, dict[tuple[int, ...], tuple[int, tuple[str, ...]]]] = defaultdict(dict)

    def formula(self, expr: Expr, scope: Scope, owner: str | None = None, repeat: int = 0) -> int:
        """`repeat` counts the times that a line with `for` has been lowered for this owner."""
        return self._lower(expr, Place(scope, owner, (expr.span.start, repeat)))

    def condition(self, expr: Expr, scope: Scope) -> int:
        return self._condition(expr, Place(scope, None))

    def provided(self, conditions: list[Expr], scope: Scope, then: int, otherwise: int) -> int:
        """`then` where each `where` holds."""
        for condition in conditions if then != otherwise else ():
            test = self.condition(condition, scope)
            if not self.graph.varies[test]:
                test = self._unpinned(test)
            then = self.graph.node("if", (test, then, otherwise))
        return then

    def _unpinned(self, test: int) -> int:
        op, args = self.graph.ops[test], self.graph.args[test]
        if op in ("lt", "le"):
            return self.graph.node(op, args, UNPINNED)
        return self.graph.node(op, tuple(map(self._unpinned, args))) if op in CONDITIONS else test

    def _holds(self, condition: Expr, scope: Scope) -> bool | None:
        known = self.graph.value(self.condition(condition, scope))
        return None if known is None else bool(known)

    def integer(self, expr: Expr, scope: Scope) -> int:
        node = self.formula(expr, scope)
        value = self.graph.value(node)
        if value is not None and value.is_integer():
            return int(value)
        if self.error in self.graph.below([node]):
            raise Problem
        hint = "sets and indices are fixed when the spec is compiled; `--size SET=N` changes a set's size"
        message = f"`{self.report.quote(expr.span)}` must be a fixed whole number"
        raise Problem("index", expr.span, message, hint if value is None else "")

    def choices(self) -> tuple[Choice, ...]:
        return tuple(
            Choice(owner if number == 1 else f"{owner}#{number}", *made[path])
            for owner, made in self._choices.items()
            for number, path in enumerate(sorted(made), 1)
        )

    def check_unused_functions(self) -> None:
        for name, function in self.found.functions.items():
            if name not in self._called:
                self._expand(function, [self.error] * len(function.arguments), Place({}, None))

    def _lower(self, expr: Expr, place: Place) -> int:
        self.depth += 1
        try:
            if self.spatial.places and self.spatial.differs_by_patch(expr, place.scope):
                return self.spatial.by_patch(
                    place.scope, lambda scope: self._lower(expr, Place(scope, None, (), place.calls))
                )
            match expr:
                case syntax.Number(value):
                    return self.graph.const(value)
                case syntax.Reference():
                    return self._reference(expr, place)
                case syntax.Chain():
                    return self._chain(expr, place)
                case syntax.Operation("if"):
                    return self._conditional(expr, place)
                case syntax.Operation():
                    return self._operation(expr, place)
                case syntax.Call():
                    return self._call(expr, place)
            if isinstance(expr, syntax.Lookup):
                raise Problem("shape", expr.span, "a table gives the values of an indexed declaration")
            hint = "a list gives the values of an indexed declaration; to group a formula, use round brackets"
            raise Problem("shape", expr.span, "a single value is needed here, but this is a list", hint)
        except Problem as problem:
            self.report.add(problem)
            return self.error
        finally:
            self.depth -= 1

    def _reference(self, use: syntax.Reference, place: Place) -> int:
        name, graph = use.name.text, self.graph
        bound = place.scope.get(name)
        if bound is None and name in self.found.symbols:
            return self.refer(use, place.scope)
        if bound is None and name in self.found.unreadable:
            raise Problem
        if bound is None and name not in ("t", "pi", "π"):
            raise self._unknown(use.name, place)
        if use.subscripts:
            delay = delays.in_index(use, self.found, self.report, self.indexing.names_in(place.scope))
            raise delay or Problem("index", use.span, f"`{name}` is a single value and takes no index")
        if bound is None:
            return graph.node("time") if name == "t" else graph.const(math.pi)
        if not isinstance(bound, Index):
            return bound
        if isinstance(bound.member, str):
            message = f"`{name}` stands for the set member `{bound.member}`, which is not a number"
            raise Problem("index", use.span, message, f"use it as an index, as in `x[{name}]`")
        return graph.const(bound.member)

    def _unknown(self, name: syntax.Name, place: Place) -> Problem:
        text, known = name.text, [*place.scope, *self.found.symbols]
        if text in self.found.nutrients:
            hint = f"name its free pool, as in `nutrient {text} {{ total S; free R }}`, and use that"
            return Problem("name", name.span, f"`{text}` is a nutrient, which has no value of its own", hint)
        if text in self.indexing.named_members:
            return Problem("name", name.span, f"`{text}` is a set member, which can only be an index")
        products = [f"{text[:cut]} * {text[cut:]}" for cut in range(1, min(len(text), 20))]
        product = next((p for p in products if set(p.split(" * ")) <= set(known)), "")
        hint = did_you_mean(text, known) or f"declare it, for example: `param {text} = 1`"
        if text == "e":
            hint = "write `exp(x)` for e^x, or declare `param e = ...`"
        elif product:
            hint += f" A product needs its sign: `{product}`" if hint.endswith("?") else f"; or write `{product}`"
        return Problem("name", name.span, f"there is no parameter, species or value `{text}`", hint)

    def _chain(self, chain: syntax.Chain, place: Place) -> int:
        graph = self.graph
        parts = list(zip(chain.operators, [self._lower(part, place) for part in chain.operands], strict=True))
        if chain.operators[0] == "+":
            return graph.add(*(graph.neg(node) if sign == "-" else node for sign, node in parts))
        result = graph.one
        for (sign, node), part in zip(parts, chain.operands, strict=True):
            if sign == "/" and node == graph.zero:
                raise Problem("value", part.span, "this divides by zero")
            result = graph.mul(result, node) if sign == "*" else graph.div(result, node)
        return result

    def _operation(self, expr: syntax.Operation, place: Place) -> int:
        graph, sign = self.graph, expr.operator
        if sign in ("and", "or", "not"):
            tests = [self._condition(part, place) for part in expr.operands]
            if sign == "not":
                return self._logic("not", *tests)
            return functools.reduce(functools.partial(self._logic, sign), tests)
        members = [self._named_member(part, place) for part in expr.operands]
        if sign in ("==", "!=") and any(member is not None for member in members):
            first, second = (self.indexing.member(part, place.scope) for part in expr.operands)
            return graph.const((first == second) == (sign == "=="))
        nodes = [self._lower(part, place) for part in expr.operands]
        if sign in ("+", "-"):
            return nodes[0] if sign == "+" else graph.neg(nodes[0])
        if sign == "^":
            return graph.pow(*nodes)
        if sign in ("==", "!="):
            equal = self._logic("and", self._logic("le", *nodes), self._logic("le", *nodes[::-1]))
            return equal if sign == "==" else self._logic("not", equal)
        return self._logic("le" if "=" in sign else "lt", *(nodes if "<" in sign else nodes[::-1]))

    def _named_member(self, expr: Expr, place: Place) -> Member | None:
        if not isinstance(expr, syntax.Reference) or expr.subscripts:
            return None
        name, bound = expr.name.text, place.scope.get(expr.name.text)
        if bound is None and name in self.indexing.named_members and name not in self.found.symbols:
            return name
        return bound.member if isinstance(bound, Index) and isinstance(bound.member, str) else None

    def _logic(self, op: str, *nodes: int) -> int:
        values = [self.graph.value(node) for node in nodes]
        if None not in values:
            return self.graph.const(DECIDED[op](*values))
        if op in ("and", "or") and float(op == "or") in values:
            return self.graph.const(op == "or")
        return self.graph.node(op, nodes)

    def _condition(self, expr: Expr, place: Place) -> int:
        """A truth value. A number counts as true where it is not 0, so that a parameter can be a flag."""
        node = inner = self._lower(expr, place)
        while self.graph.ops[inner] == "named":
            inner = self.graph.args[inner][0]
        if self.graph.ops[inner] in CONDITIONS:
            return node
        zero = self.graph.zero
        return self._logic("or", self._logic("lt", zero, node), self._logic("lt", node, zero))

    def _conditional(self, expr: syntax.Operation, place: Place) -> int:
        test = self._condition(expr.operands[0], place)
        # Only the branch that holds is lowered, so `if j > 1 then G[j - 1] else 0` is safe.
        if (known := self.graph.value(test)) is not None:
            return self._lower(expr.operands[1 if known else 2], place)
        then, otherwise = (self._lower(part, place) for part in expr.operands[1:])
        return self._choice("if", (test, then, otherwise), ("else", "then"), expr.span, place)

    def _choice(self, op: str, args: tuple[int, ...], labels: tuple[str, ...], span: Span, place: Place) -> int:
        values = [self.graph.value(arg) for arg in args]
        if place.owner is None and None not in values:
            return self.graph.const(DECIDED[op](*values))
        if place.owner is None:
            return self.graph.node(op, args)
        path = (*place.path, span.start, -1, -span.end)
        node = self.graph.node(op, args, (place.owner, path))
        self._choices[place.owner][path] = (node, labels)
        return node

    def _call(self, call: syntax.Call, place: Place) -> int:
        name, graph = call.name.text, self.graph
        function = None if name in place.scope else self.found.functions.get(name)
        if function is None and name in _OVER_SETS:
            return self._over_sets(call, place)
        if function is None and name not in _ARGUMENTS:
            raise self._unknown_function(call, place)
        wanted = len(function.arguments) if function else _ARGUMENTS[name]
        if len(call.branches) != wanted:
            message = f"`{name}` takes {wanted} argument{'s' * (wanted != 1)}, but has {len(call.branches)} here"
            raise Problem("call", call.span, message, "the decimal mark is a point" * (len(call.branches) > wanted))
        if any(branch.label or branch.binders for branch in call.branches):
            raise Problem("call", call.span, f"`{name}` takes no labels or sets; only sum, prod, min and max do")
        written = [branch.value for branch in call.branches]
        if function:
            if name in place.calls:
                circle = " -> ".join((*place.calls[place.calls.index(name) :], name))
                raise Problem("cycle", call.span, f"the function `{name}` calls itself: {circle}")
            arguments = [self._argument(part, place) for part in written]
            return self._expand(function, arguments, place._replace(path=(*place.path, call.span.start)))
        if name == "size":
            if not isinstance(written[0], syntax.Reference) or written[0].subscripts:
                raise Problem("call", written[0].span, "`size` takes the name of a set")
            return graph.const(len(self.indexing.members(written[0].name)))
        nodes = tuple(self._lower(part, place) for part in written)
        if name in SPATIAL_FUNCTIONS:
            return self.spatial.call(call.name, nodes[0])
        if name == "abs":
            return self._choice("abs", nodes, ("positive", "negative"), call.span, place)
        return graph.call(name, *nodes) if name in FUNCTIONS else self._stepwise(name, nodes)

    def _stepwise(self, name: str, nodes: tuple[int, ...]) -> int:
        values = [value for node in nodes if (value := self.graph.value(node)) is not None]
        if name == "time" or len(values) < len(nodes) or values[1:] == [0]:
            return self.graph.node(name, nodes)
        return self.graph.const(math.floor(values[0]) if name == "floor" else values[0] % values[1])

    def _argument(self, expr: Expr, place: Place) -> Index | int:
        if self.spatial.is_here(expr, place.scope):
            return self.spatial.here
        member = self._named_member(expr, place)
        return self._lower(expr, place) if member is None else Index(member)

    def _expand(self, function: syntax.Function, arguments: list[Index | int], place: Place) -> int:
        self._called.add(function.name.text)
        scope: Scope = {}
        for name, argument in zip(function.arguments, arguments, strict=True):
            if name.text in scope:
                self.report.error("duplicate", name.span, f"the argument `{name.text}` is named twice")
            scope[name.text] = argument
        return self._lower(function.body, place._replace(scope=scope, calls=(*place.calls, function.name.text)))

    def _unknown_function(self, call: syntax.Call, place: Place) -> Problem:
        name = call.name.text
        declared = name in self.found.symbols or name in place.scope
        if not declared and name in self.found.unreadable:
            return Problem()
        indices = self.indexing.names_in(place.scope)
        if (declared or delays.is_delay_word(name)) and (
            delay := delays.in_call(call, self.found, self.report, indices)
        ):
            return delay
        if declared:
            noun = NOUNS[self.found.symbols[name].kind] if name not in place.scope else "a value"
            hint = f"a product needs its sign, `{name} * (...)`, and an index square brackets, `{name}[1]`"
            return Problem("call", call.name.span, f"`{name}` is {noun}, not a function", hint)
        hint = _ELSEWHERE.get(name) or did_you_mean(name, [*self.found.functions, *BUILT_IN])
        return Problem("name", call.name.span, f"there is no function `{name}`", hint)

    def _over_sets(self, call: syntax.Call, place: Place) -> int:
        name, graph = call.name.text, self.graph
        nodes: list[int] = []
        labels: dict[str, None] = {}
        offers: list[tuple[list[Expr], Scope]] = []
        for branch in call.branches:
            for count, (scope, conditions) in enumerate(self.indexing.guarded_loop(branch.binders, place.scope)):
                path = (*place.path, branch.value.span.start, count) if branch.binders else place.path
                term = self._lower(branch.value, Place(scope, place.owner, path, place.calls))
                nodes.append(self.provided(conditions, scope, term, graph.const(_NEUTRAL[name])))
                if name in ("sum", "prod") and not branch.label:
                    continue
                offers.append((conditions, scope))
                members = ",".join(str(self.indexing.member_of(b.variable, scope)) for b in branch.binders)
                label = branch.label.text if branch.label else members or str(len(nodes))
                if label in labels and branch.label:
                    raise Problem("duplicate", branch.label.span, f"two branches are labelled `{label}`")
                labels[f"{label}#{len(nodes)}" if label in labels else label] = None
        if not call.branches:
            raise Problem("call", call.span, f"`{name}` needs at least one argument")
        if not nodes and name in ("min", "max"):
            raise Problem("call", call.span, f"the `where` leaves this `{name}` nothing to choose from")
        if name == "sum":
            return graph.add(*nodes)
        if name == "prod":
            return functools.reduce(graph.mul, nodes, graph.one)
        chosen = self._choice(name, tuple(nodes), tuple(labels), call.span, place)
        if not all(conditions for conditions, _ in offers):
            return chosen
        # The least of nothing is infinite.
        result = graph.mul(graph.const(-1 if name == "min" else 1), graph.call("log", graph.zero))
        for conditions, scope in offers:
            result = self.provided(conditions, scope, chosen, result)
        return result
