"""The graph of communities, as text, a figure and DOT."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stoichc.analysis.communities import AssemblyGraph, Pair
from stoichc.analysis.structure import population_of
from stoichc.errors import listing, printable
from stoichc.numerals import numeral
from stoichc.output import communities, figures, terminal, wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

_MOST_ROWS = 60
_MOST_LABELS = 24
_MOST_DRAWN = 40
_BOX_WIDTH, _BOX_LINES = 28, 4


def _name(result: AssemblyGraph, place: int | None, in_words: bool = False) -> str:
    """`in_words`, it has its limitation too."""
    if place is None:
        return "nothing lasting"
    present, kind = result.communities[place].present, result.communities[place].kind
    twins = (
        sum(other.present == present and other.kind == kind and other.persistent for other in result.communities) > 1
    )
    if in_words:
        who = wording.outcome(result.setting, present, result.communities[place].limitation)
    else:
        who = communities.community(result.setting, present)
    return who + f" ({kind})" * (kind != "equilibrium") + f" ({place + 1})" * twins


class _Edge(NamedTuple):
    source: int
    invader: str
    rate: float
    target: int | None


def _edges(result: AssemblyGraph) -> list[tuple[_Edge, str]]:
    """One for each linked population, with all its names."""
    joined: dict[tuple[int, int | None, tuple[int, ...]], list[_Edge]] = {}
    for edge in map(_Edge._make, result.edges):
        joined.setdefault((edge.source, edge.target, tuple(population_of(result.setting, edge.invader))), []).append(
            edge
        )
    return [(own[0], listing((edge.invader for edge in own), most=4)) for own in joined.values()]


def _pairs(result: AssemblyGraph, title: str, pairs: tuple[Pair, ...]) -> list[str]:
    rows = [
        [
            " and ".join(pair.species),
            f"with {communities.community(result.setting, pair.background)}" * bool(pair.background),
            "rates " + ", ".join(numeral(r, 4) for r in pair.rates),
        ]
        for pair in pairs[:_MOST_ROWS]
    ]
    return [title, *terminal.table(None, rows, "<")] if rows else []


def text(result: AssemblyGraph) -> str:
    rows = [
        [_name(result, e.source), f"+ {who}", numeral(e.rate, 4), "-> " + _name(result, e.target)]
        for e, who in _edges(result)
    ]
    invasions = ["Invasions", *terminal.table(["community", "invader", "rate", "becomes"], rows[:_MOST_ROWS], "<<><")]
    invasions += [f"  and {len(rows) - _MOST_ROWS} more, in --json"] * (len(rows) > _MOST_ROWS)
    ends = [
        [
            _name(result, place),
            communities.limits(result.setting, result.communities[place].limitation),
            "" if result.communities[place].reachable else "not reached one invasion at a time",
        ]
        for place in result.end_states
    ]
    rankings = [
        [
            f"Communities ranked by {name}, lowest first",
            *terminal.table(
                None,
                [
                    [
                        numeral(levels[p]),
                        _name(result, p),
                        communities.limits(result.setting, result.communities[p].limitation),
                    ]
                    for p in order[:_MOST_ROWS]
                ],
                "><",
            ),
        ]
        for (name, order), levels in zip(result.ranking.items(), result.levels.values(), strict=True)
        if order
    ]
    return terminal.sections(
        terminal.heading(result.setting),
        invasions if rows else [f"No species can invade any community{' that lasts' * bool(result.notices)}."],
        ["End states", *terminal.table(None, ends, "<")] if ends else ["No community is an end state."],
        _pairs(result, "Mutual invasibility: each invades the other", result.mutual_invasibility),
        _pairs(result, "Priority effects: neither invades the other", result.priority_effects),
        *rankings,
    )


def _shown(result: AssemblyGraph) -> list[int | None]:
    lasting: list[int | None] = [place for place, community in enumerate(result.communities) if community.persistent]
    return lasting + [None] * any(edge.target is None for edge in result.edges)


def dot(result: AssemblyGraph) -> str:
    def quoted(*lines: str) -> str:
        return '"' + "\\n".join(printable(t).replace("\\", "\\\\").replace('"', '\\"') for t in lines if t) + '"'

    lines = [f"label={quoted(result.setting.system.title)}", "node [shape=box, style=rounded]"]
    for place in _shown(result):
        limits = "" if place is None else communities.limits(result.setting, result.communities[place].limitation)
        lines.append(
            f"c{place} [label={quoted(_name(result, place), limits)}{', peripheries=2' * (place in result.end_states)}]"
        )
    lines += [
        f"c{e.source} -> c{e.target} [label={quoted(f'+{who}', numeral(e.rate, 3))}]" for e, who in _edges(result)
    ]
    return "digraph assembly {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _layout(result: AssemblyGraph, nodes: list[int | None]) -> dict[int | None, np.ndarray]:
    """A row for each size of community, from the top."""
    sizes = {node: 10**6 if node is None else len(result.communities[node].present) for node in nodes}
    places: dict[int | None, np.ndarray] = {}
    for level, size in enumerate(sorted(set(sizes.values()))):
        row = [node for node in nodes if sizes[node] == size]
        places |= {node: np.array([(column + 0.5) / len(row), -level]) for column, node in enumerate(row)}
    return places


def draw(result: AssemblyGraph, canvas: figures.Canvas) -> None:
    nodes = sorted(_shown(result), key=lambda node: node not in result.end_states)[:_MOST_DRAWN]
    places = _layout(result, sorted(nodes, key=lambda node: -1 if node is None else node))
    levels = [place[1] for place in places.values()]
    widest = max(map(levels.count, levels), default=1)
    [ax] = canvas.panels(1, size=(min(max(7, 2.4 * widest), 24), 1.45 * len(set(levels)) + 0.4))
    ax.set(xlim=(0, 1), ylim=(min(levels, default=0) - 0.7, 0.3))
    ax.axis("off")
    boxes = {}
    for node, place in places.items():
        lines = figures.wrapped(_name(result, node, in_words=True), _BOX_WIDTH).split("\n")
        box = {
            "boxstyle": "round,pad=0.4",
            "facecolor": "#FFF3C4" if node in result.end_states else "white",
            "linewidth": 2 if node in result.end_states else 0.8,
        }
        label = "\n".join(lines[:_BOX_LINES]) + " …" * (len(lines) > _BOX_LINES)
        boxes[node] = ax.text(
            place[0],
            place[1],
            label,
            ha="center",
            va="center",
            fontsize="small" if widest < 9 else "x-small",
            bbox=box,
            zorder=3,
        )
    edges = [(edge, who) for edge, who in _edges(result) if edge.source in places and edge.target in places]
    taken = list(places.values())
    for edge, who in edges:
        start, end = places[edge.source], places[edge.target]
        colour = figures.colour_of(result.setting, edge.invader)
        _arrow(ax, start, end, boxes[edge.source], boxes[edge.target], colour)
        if len(edges) <= _MOST_LABELS:
            spots = [_on_arrow(start, end, share) for share in (0.5, 0.4, 0.6, 0.32, 0.68, 0.25, 0.75)]
            spot = next((s for s in spots if all((np.abs(s - t) > (0.085, 0.11)).any() for t in taken)), spots[0])
            taken.append(spot)
            plate = {"facecolor": "white", "edgecolor": colour, "linewidth": 0.6, "pad": 1.5}
            ax.text(
                spot[0],
                spot[1],
                figures.words(f"+{who} {numeral(edge.rate, 2)}"),
                ha="center",
                va="center",
                fontsize="x-small",
                bbox=plate,
                zorder=4,
            )
    partial = f"; {len(nodes)} of {len(_shown(result))} communities are drawn" * (len(nodes) < len(_shown(result)))
    what = figures.axis_label("Invasions and their rates", figures.per_time(result.setting))
    canvas.heading(f"{what}; end states are shaded{partial}")


def _on_arrow(start: np.ndarray, end: np.ndarray, share: float) -> np.ndarray:
    """An arrow within a row, or past one, bows out to clear the boxes."""
    rows = abs(start[1] - end[1])
    bow = np.array(
        [0, np.sign(start[0] - end[0]) * (0.2 + 1.2 * abs(start[0] - end[0]))] if rows == 0 else [0.3 * (rows > 1), 0]
    )
    point: np.ndarray = start + share * (end - start) + 2 * share * (1 - share) * bow
    return point


def _arrow(ax: Axes, start: np.ndarray, end: np.ndarray, source: Text, target: Text, colour: figures.Colour) -> None:
    from matplotlib.path import Path

    control = 2 * _on_arrow(start, end, 0.5) - (start + end) / 2

    def curve(first: np.ndarray, last: np.ndarray, **_: object) -> Path:
        from matplotlib.bezier import split_path_inout

        path = Path([first, ax.transData.transform(control), last], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
        for text, keep in ((source, 1), (target, 0)):
            box = text.get_window_extent().padded(0.6 * float(text.get_fontsize()) * ax.figure.dpi / 72)
            try:
                path = split_path_inout(path, lambda xy: box.contains(*xy))[keep]  # noqa: B023 (called at once)
            except ValueError:  # the boxes touch
                break
        return path

    style: figures.Style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.2, "connectionstyle": curve}
    ax.annotate("", tuple(end), tuple(start), arrowprops=style, zorder=2)
