"""Prints the graph as written, in the spec's own notation. Other notations override what differs."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

from stoichc.compiler.system import State, System, element_name, slope_node

CONDITIONAL, EITHER, BOTH, COMPARISON, SUM, PRODUCT, POWER, ATOM = range(8)

_MOST_LISTED = 6
# The compiler adds the like of this to a divisor, so that 0 / 0 is 0.
_NEGLIGIBLE = 1e-99

Text = tuple[str, int]
"""A printed formula, and how tightly it binds."""


def sum_of(terms: Sequence[str]) -> str:
    """A term that starts with a minus is subtracted."""
    return terms[0] + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:])


class Notation:
    def __init__(self, system: System) -> None:
        self.system, self.graph = system, system.graph.copy()
        self.labels = {choice.node: choice.branches for choice in system.choices}
        self.words = Counter[str]()
        """How often it has printed each word about space."""
        self.omitted: Collection[int] = ()
        """Terms to leave out of sums."""
        self._texts: dict[int, Text] = {}

    def formula(self, root: int) -> str:
        graph = self.graph
        for node in graph.below(
            [root], lambda node: node not in self._texts and graph.ops[node] not in ("named", "param")
        ):
            if node not in self._texts:
                self._texts[node] = self._print(node)
        return self._texts[root][0]

    def slope(self, state: State) -> str:
        return self.formula(slope_node(self.graph, state))

    def definition(self, node: int) -> str:
        """The formula behind a parameter's or a derived value's name."""
        return self.formula(self.graph.args[node][0])

    def operand(self, node: int, least: int = CONDITIONAL) -> str:
        text, rank = self._texts[node]
        return text if rank >= least else self.brackets(text)

    def signed(self, value: float) -> Text:
        text, rank = self.number(abs(value))
        return (f"-{text}", SUM) if value < 0 else (text, rank)

    def _print(self, node: int) -> Text:
        op, args, data = self.graph.ops[node], self.graph.args[node], self.graph.data[node]
        if self.system.is_template and (plainer := self._in_one_place(node)):
            return plainer
        match op:
            case "const":
                return self.signed(data)
            case "state" | "param" | "named":
                items = self.system.states if op == "state" else self.system.parameters
                return self.name(data if op == "named" else items[data].label.name), ATOM
            case "time":
                return self.time(), ATOM
            case "included":
                return self._texts[args[0]]
            case "shifted" | "at" | "links" | "placed":
                return self._in_space(op, args, data), ATOM
            case "table":
                return self.table(data, self.operand(args[0])), ATOM
            case "add":
                terms = [arg for arg in args if not self._is_idle(arg)]
                if len(terms) < 2:
                    return self._texts[terms[0]] if terms else self.number(0.0)
                return sum_of([self.operand(arg, SUM) for arg in terms]), SUM
            case "neg":
                return f"-{self.operand(args[0], PRODUCT)}", SUM
            case "mul" if self.graph.ops[args[0]] == "neg":
                return f"-{self.product(self.graph.args[args[0]][0], args[1])[0]}", SUM
            case "mul":
                return self.product(*args)
            case "div":
                return self.quotient(*args)
            case "pow":
                return self.power(*args)
            case "lt" | "le" | "and" | "or" | "not":
                return self.logic(op, args)
            case "if":
                return self.conditional(*args)
        if op in ("before", "overall", "linked"):
            self._word(op)
        return self.function(op, [self.operand(arg) for arg in args], self.labels.get(node, ()))

    def _is_idle(self, term: int) -> bool:
        return term in self.omitted or (self.system.is_template and 0 < (self.graph.value(term) or 0) < _NEGLIGIBLE)

    def _word(self, word: str) -> str:
        self.words[word] += 1
        return word

    def _in_one_place(self, node: int) -> Text | None:
        """Plainer forms of what the compiler writes about space. A reader counts places from 1."""
        graph, space = self.graph, self.system.space
        op, args = graph.ops[node], graph.args[node]
        ops, place = [graph.ops[arg] for arg in args], self.name("place")
        numbers = [value for arg in args if (value := graph.value(arg)) is not None]
        assert space
        if op == "place" or (op == "add" and "place" in ops and len(args) == 2 and numbers):
            self._word("place")
            shift = sum(numbers) - 1
            return (f"{place} {'-+'[shift > 0]} {self.number(abs(shift))[0]}", SUM) if shift else (place, ATOM)
        if op == "le" and "place" in ops and numbers:
            limit = self.number(numbers[0] + 1)[0]
            if numbers[0] == (0 if ops[0] == "place" else len(space.places) - 1):
                return f"{place} {self.word('is')} {limit}", COMPARISON
            return f" {self.word(op)} ".join([place, limit][:: 1 if ops[0] == "place" else -1]), COMPARISON
        if op == "and" and ops == ["le", "le"] and (pair := graph.args[args[0]]) == graph.args[args[1]][::-1]:
            number = graph.value(pair[0])
            if graph.ops[pair[1]] == "place" and number is not None:
                return f"{place} {self.word('is')} {self.number(number + 1)[0]}", COMPARISON
        return self._fitted(node) if op == "div" and ops[1] == "tanh" else self._one_patch(node) if op == "or" else None

    def _fitted(self, node: int) -> Text | None:
        """size / tanh(size / mixing), where the size is half the speed, kept just off 0."""
        graph, (size, divisor) = self.graph, self.graph.args[node]
        guarded = graph.args[divisor][0]
        if graph.ops[size] != "sqrt" or not any(
            0 < (graph.value(arg) or 0) < _NEGLIGIBLE for arg in graph.args[guarded]
        ):
            return None
        ratio = next(arg for arg in graph.args[guarded] if graph.ops[arg] == "div")
        square = graph.args[graph.args[size][0]][0]
        if graph.ops[square] not in ("pow", "const"):
            return None
        is_known = graph.ops[square] == "const"
        half = (
            self.number(float(f"{graph.data[square] ** 0.5:.14g}"))[0]
            if is_known
            else self.operand(graph.args[square][0])
        )
        return self.function(self._word("fitted"), [half, self.operand(graph.args[ratio][1])], ())

    def _one_patch(self, node: int) -> Text | None:
        """`p == b` comes to a 1 for that patch and a 0 for the others, which is asked to be above or below 0."""
        graph, space = self.graph, self.system.space
        sides = [graph.args[arg] for arg in graph.args[node] if graph.ops[arg] == "lt"]
        if space and len(sides) == 2 and sides[0] == sides[1][::-1] and sides[0][0] == graph.zero:
            flags = graph.args[sides[0][1]] if graph.ops[sides[0][1]] == "placed" else ()
            if flags.count(graph.one) == 1 and flags.count(graph.zero) == len(flags) - 1:
                self.words["by_place"] -= 1
                member = self.name(str(space.places[flags.index(graph.one)]))
                return f"{self.name(self._word('here'))} {self.word('is')} {member}", COMPARISON
        return None

    def _in_space(self, op: str, args: tuple[int, ...], data: int) -> str:
        space = self.system.space
        assert space
        if op == "shifted":
            return self.function(self._word("previous" if data < 0 else "next"), [self.operand(args[0])], ())[0]
        if op == "at":
            return self.function(self._word("at"), [self.operand(args[0]), self.name(str(space.places[data]))], ())[0]
        known = {item.node: item.label for group in (self.system.parameters, self.system.values) for item in group}
        labels = [known[arg] for arg in args if arg in known]
        if op == "links":
            self._word("here")
            return self.name(f"{labels[0].family}[{'other,here' if args == space.links else 'here,other'}]")
        for index in range(len(labels[0].members) if len(labels) == len(args) else 0):
            names = {
                element_name(one.family, (*one.members[:index], "here", *one.members[index + 1 :])) for one in labels
            }
            if len(names) == 1 and tuple(one.members[index] for one in labels) == space.places:
                self._word("here")
                return self.name(names.pop())
        listed = [self.operand(arg) for arg in args]
        if len(listed) > _MOST_LISTED:
            listed[2:-1] = [self.ellipsis()]
        return self.function(self._word("by_place"), listed, ())[0]

    def ellipsis(self) -> str:
        return "..."

    def auxiliaries(self) -> list[tuple[str, int]]:
        """The names that the compiler has given to parts of the equations, such as `dz`, with their nodes."""
        system, graph = self.system, self.graph
        declared = [value.node for value in system.values]
        roots = [*declared, *(node for state in system.states for node in (state.rate, state.supply or graph.zero))]
        named = [node for node in graph.below(roots) if graph.ops[node] == "named"]
        return [(graph.data[node], node) for node in sorted(set(named) - set(declared))]

    def table(self, number: int, time: str) -> str:
        return self.function("table", [time], ())[0]

    def brackets(self, text: str) -> str:
        return f"({text})"

    def number(self, value: float) -> Text:
        return "pi" if value == math.pi else repr(value).removesuffix(".0"), ATOM

    def name(self, name: str) -> str:
        family, bracket, rest = name.partition("[")
        return (family if family.isidentifier() or family.isdigit() else f"`{family}`") + bracket + rest

    def time(self) -> str:
        taken = {
            item.label.name
            for group in (self.system.states, self.system.parameters, self.system.values)
            for item in group
        }
        return "time()" if "t" in taken else "t"

    def product(self, left: int, right: int) -> Text:
        return f"{self.operand(left, PRODUCT)} * {self.operand(right, PRODUCT)}", PRODUCT

    def quotient(self, above: int, below: int) -> Text:
        return f"{self.operand(above, PRODUCT)} / {self.operand(below, POWER)}", PRODUCT

    def power(self, base: int, exponent: int) -> Text:
        return f"{self.operand(base, ATOM)}^{self.operand(exponent, ATOM)}", POWER

    def logic(self, op: str, args: Sequence[int]) -> Text:
        if op == "not":
            return f"{self.word(op)} {self.operand(args[0], SUM)}", BOTH
        rank = {"or": EITHER, "and": BOTH}.get(op, COMPARISON)
        return f" {self.word(op)} ".join(self.operand(arg, rank + 1) for arg in args), rank

    def word(self, op: str) -> str:
        return {"lt": "<", "le": "<=", "is": "=="}.get(op, op)

    def conditional(self, test: int, then: int, otherwise: int) -> Text:
        return (
            f"if {self.operand(test, EITHER)} then {self.operand(then, EITHER)} else {self.operand(otherwise)}",
            CONDITIONAL,
        )

    def function(self, name: str, arguments: list[str], labels: Sequence[str]) -> Text:
        if name in ("min", "max") and labels and not labels[0].isdigit():
            arguments = [f"{self.name(label)}: {argument}" for label, argument in zip(labels, arguments, strict=True)]
        return f"{name}({', '.join(arguments)})", ATOM
