"""Cancels the biomass in a `rest` quota, held / A, so that `A * Q` and `kQ / Q` are right at A = 0."""

from stoichc.compiler.graph import Graph


class Cancellation:
    """A rewriting rule for one biomass. A node's order is the range of powers of it that it may go as."""

    def __init__(self, graph: Graph, biomass: int) -> None:
        self.graph, self.biomass = graph, biomass
        self._orders: dict[int, tuple[int, int]] = {}
        self._scaled: dict[tuple[int, int], int] = {}

    def __call__(self, node: int, args: tuple[int, ...]) -> int:
        op = self.graph.ops[node]
        if op == "mul":
            result = self._product(*args)
        else:
            result = self._quotient(*args) if op == "div" else self.graph.rebuild(node, args)
        self._order(result)  # now, while its operands' orders are known, to keep the recursion shallow
        return result

    def _order(self, node: int) -> tuple[int, int]:
        if node not in self._orders:
            op, args = self.graph.ops[node], self.graph.args[node]
            order = (1, 1) if node == self.biomass else (0, 0)
            if op in ("neg", "add", "mul", "div", "pick"):
                lows, highs = zip(*map(self._order, args[op == "pick" :]), strict=True)
                if op == "mul":
                    order = (sum(lows), sum(highs))
                elif op == "div":
                    order = (lows[0] - highs[1], highs[0] - lows[1])
                else:
                    order = (min(lows), max(highs) if op == "pick" else min(highs))
            self._orders[node] = order
        return self._orders[node]

    def _product(self, left: int, right: int) -> int:
        first, second = self._order(left)[0], self._order(right)[0]
        shift = min(-first, second) if first < 0 < second else -min(first, -second) if second < 0 < first else 0
        return self.graph.mul(self._times(left, shift), self._times(right, -shift))

    def _quotient(self, above: int, below: int) -> int:
        low, high = self._order(below)
        if low < 0 <= high and self.graph.ops[below] == "pick":
            selector, *branches = self.graph.args[below]
            return self.graph.pick(selector, *(self._quotient(above, branch) for branch in branches))
        shift = -high if high < 0 else -max(0, min(low, self._order(above)[0]))
        return self.graph.div(self._times(above, shift), self._times(below, shift))

    def _times(self, node: int, power: int) -> int:
        """node * biomass^power, with the power taken in where it cancels."""
        if power == 0:
            return node
        if (node, power) not in self._scaled:
            step = 1 if power > 0 else -1
            self._scaled[node, power] = self._times(self._step(node, step), power - step)
        return self._scaled[node, power]

    def _step(self, node: int, step: int) -> int:
        graph, args = self.graph, self.graph.args[node]
        if self._order(node)[0] * step >= 0:
            return graph.mul(node, self.biomass) if step > 0 else graph.div(node, self.biomass)
        match graph.ops[node]:
            case "add" | "neg":
                return graph.rebuild(node, tuple(self._times(arg, step) for arg in args))
            case "pick":
                return graph.pick(args[0], self._times(args[1], step), self._times(args[2], step))
            case "mul" if self._order(args[0])[0] * step < 0:
                return graph.mul(self._times(args[0], step), args[1])
            case "mul":
                return graph.mul(args[0], self._times(args[1], step))
            case "div" if self._order(args[0])[0] * step < 0:
                return graph.div(self._times(args[0], step), args[1])
            case "div":
                return graph.div(args[0], self._times(args[1], -step))
        return graph.one  # the biomass itself, divided out
