"""Prints the graph as written, in the spec's own notation. Other notations override what differs."""

from collections.abc import Sequence

from stoichc.compiler.system import State, System, element_name, slope_node

CONDITIONAL, EITHER, BOTH, COMPARISON, SUM, PRODUCT, POWER, ATOM = range(8)

Text = tuple[str, int]
"""A printed formula, and how tightly it binds."""


class Notation:
    def __init__(self, system: System) -> None:
        self.system, self.graph = system, system.graph.copy()
        self.labels = {choice.node: choice.branches for choice in system.choices}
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

    def _print(self, node: int) -> Text:
        op, args, data = self.graph.ops[node], self.graph.args[node], self.graph.data[node]
        match op:
            case "const":
                text, rank = self.number(abs(data))
                return (f"-{text}", SUM) if data < 0 else (text, rank)
            case "state" | "param" | "named":
                items = self.system.states if op == "state" else self.system.parameters
                return self.name(data if op == "named" else items[data].label.name), ATOM
            case "time":
                return self.time(), ATOM
            case "included":
                return self._texts[args[0]]
            case "place":
                return self.name("place"), ATOM
            case "shifted" | "at" | "links" | "placed":
                return self._in_space(op, args, data), ATOM
            case "table":
                return self.table(data, self.operand(args[0])), ATOM
            case "add":
                first, *others = (self.operand(arg, SUM) for arg in args)
                return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in others), SUM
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
        return self.function(op, [self.operand(arg) for arg in args], self.labels.get(node, ()))

    def _in_space(self, op: str, args: tuple[int, ...], data: int) -> str:
        space, graph = self.system.space, self.graph
        assert space
        if op == "shifted":
            return self.function("previous" if data < 0 else "next", [self.operand(args[0])], ())[0]
        if op == "at":
            return self.function("at", [self.operand(args[0]), self.name(str(space.places[data]))], ())[0]
        labels = [self.system.parameters[graph.data[arg]].label for arg in args if graph.ops[arg] == "param"]
        if op == "links":
            return self.name(f"{labels[0].family}[{'other,here' if args == space.links else 'here,other'}]")
        keys = {label.members[:-1] for label in labels}
        if [label.members[-1:] for label in labels] == [(place,) for place in space.places] and len(keys) == 1:
            return self.name(element_name(labels[0].family, (*keys.pop(), "here")))
        return self.function("by_place", [self.operand(arg) for arg in args], ())[0]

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
        return "pi" if value == 3.141592653589793 else repr(value).removesuffix(".0"), ATOM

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
        return {"lt": "<", "le": "<="}.get(op, op)

    def conditional(self, test: int, then: int, otherwise: int) -> Text:
        return (
            f"if {self.operand(test, EITHER)} then {self.operand(then, EITHER)} else {self.operand(otherwise)}",
            CONDITIONAL,
        )

    def function(self, name: str, arguments: list[str], labels: Sequence[str]) -> Text:
        if name in ("min", "max") and labels and not labels[0].isdigit():
            arguments = [f"{self.name(label)}: {argument}" for label, argument in zip(labels, arguments, strict=True)]
        return f"{name}({', '.join(arguments)})", ATOM
