"""Whether a node has one value, one in each place, or one for each link between two patches."""

from stoichc.compiler.graph import Graph

GLOBAL, LOCAL, BY_LINK = range(3)

_OWN_SHAPES = {
    **dict.fromkeys(("at", "overall"), GLOBAL),
    **dict.fromkeys(("state", "dstate", "place", "placed", "shifted", "before", "linked"), LOCAL),
    "links": BY_LINK,
}


class Shapes:
    """It keeps up with a graph that grows."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._shapes: list[int] = []

    def __getitem__(self, node: int) -> int:
        graph, shapes = self._graph, self._shapes
        for new in range(len(shapes), node + 1):
            own = _OWN_SHAPES.get(graph.ops[new])
            shapes.append(max((shapes[arg] for arg in graph.args[new]), default=GLOBAL) if own is None else own)
        return shapes[node]
