"""Where the boxes and arrows of a food-web diagram go: nutrients at the foot, and each eater above its food."""

import math
from typing import NamedTuple

import numpy as np

from stoichc.analysis.setting import Setting
from stoichc.output import figures
from stoichc.output.links import Link, links, one_place, trophic_positions

_MOST_BOXES, _MOST_IN_MATRIX = 40, 300
_CROWDED = 12
_HEIGHT, _ROW, _GAP, _LETTER, _WIDEST = 34, 84, 22, 9, 820
_ARROWS = {"eats": "eats", "becomes": "change", "births": "change", "loss": "remains", "waste": "remains"}
_MEANINGS = {
    "change": "Pink arrows are births and changes of stage or form.",
    "remains": "Dotted ones are losses and waste that go to detritus.",
}

Key = str | int
"""A nutrient's name, or a state."""


class Box(NamedTuple):
    """`kind` is nutrient, detritus, present or absent. (x, y) is the centre."""

    name: str
    kind: str
    x: float
    y: float
    width: float


class Arrow(NamedTuple):
    """`path` is for SVG, `kind` is eats, uptake, change or remains, and `ends` are places among the boxes."""

    path: str
    kind: str
    ends: tuple[int, int]


class Diagram(NamedTuple):
    width: float
    height: float
    boxes: list[Box]
    arrows: list[Arrow]
    is_crowded: bool
    key: str


def _names(setting: Setting, states: list[int]) -> dict[int, str]:
    """In a large family, members with names of their own can do without the family's."""
    labels = {state: one_place(setting).states[state].label for state in states}
    families = [label.family for label in labels.values() if label.members]
    is_one = len(set(families)) == 1 and len(families) > 3
    return {
        state: label.members[0]
        if is_one and len(label.members) == 1 and isinstance(label.members[0], str)
        else label.name
        for state, label in labels.items()
    }


def _levels(setting: Setting, found: list[Link]) -> dict[int, float]:
    """In a small web each eater is above all its food. A large one would be a tower so, and goes by half levels."""
    positions = trophic_positions(setting)
    if len(positions) > _CROWDED:
        return {state: round(2 * position) / 2 for state, position in positions.items()}
    levels: dict[int, float] = {}
    for state in sorted(positions, key=positions.__getitem__):
        foods = [link.source for link in found if link.kind == "eats" and link.target == state != link.source]
        levels[state] = 1 + max((levels.get(food, 1) for food in foods), default=0)
    return dict(sorted(levels.items()))


def diagram(setting: Setting, present: set[str]) -> Diagram | None:
    """Of one place. None if there are no species, or too many."""
    system = one_place(setting)
    if not 0 < len(system.species) <= _MOST_BOXES:
        return None
    found = [link for link in links(setting) if link.source != link.target]
    levels, is_crowded = _levels(setting, found), len(system.species) > _CROWDED
    detritus = sorted({state for flow in system.flows for state in flow[1:3]} - set(levels))
    nutrients = dict.fromkeys([*(budget.nutrient for budget in system.budgets), *system.pools.values()])
    labels: dict[Key, str] = {name: name for name in nutrients}
    labels.update(_names(setting, [*detritus, *levels]).items())
    widths = {key: 24.0 + (_LETTER - 2 * is_crowded) * len(label[:24]) for key, label in labels.items()}
    joined: list[tuple[Key, Key, str]] = [(link.source, link.target, _ARROWS[link.kind]) for link in found]
    eaters = {link.target for link in found if link.kind == "eats"}
    joined += [
        (n, s.state, "uptake") for s in system.species for n in s.quotas if n in labels and s.state not in eaters
    ]
    tiers: list[list[Key]] = [[*nutrients, *detritus]]
    tiers += [[state for state in levels if levels[state] == level] for level in sorted(set(levels.values()))]
    gap = (
        _GAP
        + 40 * any(kind == "change" for *_, kind in joined) * (not is_crowded)
        + 60 * bool(detritus) * (not is_crowded)
    )
    rows, centres = [], dict[Key, float]()
    for tier in tiers:
        if is_crowded:  # over the middle of its food, so that fewer arrows cross
            tier.sort(key=lambda key: np.mean([centres[a] for a, b, _ in joined if b == key and a in centres] or [0]))
        for row in figures.evenly(tier, math.ceil(sum(widths[key] + _GAP for key in tier) / _WIDEST)):
            own = max(gap, min(70, (_WIDEST - sum(map(widths.__getitem__, row))) / len(row))) if is_crowded else gap
            left = -(sum(widths[key] + own for key in row) - own) / 2
            for key in row:
                centres[key], left = left + widths[key] / 2, left + widths[key] + own
            rows.append(row)
    width = 2 * max(abs(x) + widths[key] / 2 for key, x in centres.items()) + (20 if is_crowded else 142)
    headroom = 8 + 30 * any(a in rows[-1] and b in rows[-1] for a, b, _ in joined)
    height = _ROW * (len(rows) - 1) + _HEIGHT + headroom + 30 * any(a in rows[0] and b in rows[0] for a, b, _ in joined)

    def kind_of(key: Key) -> str:
        if isinstance(key, str) or key in detritus:
            return "nutrient" if isinstance(key, str) else "detritus"
        return "present" if system.states[key].label.name in present else "absent"

    top = headroom - 4 + _HEIGHT / 2 + _ROW * (len(rows) - 1)
    boxes = {
        key: Box(labels[key][:24], kind_of(key), width / 2 + centres[key], top - _ROW * level, widths[key])
        for level, row in enumerate(rows)
        for key in row
    }
    numbers = {key: number for number, key in enumerate(boxes)}
    arrows = [
        Arrow(_path(boxes[a], boxes[b], is_crowded), kind, (numbers[a], numbers[b]))
        for a, b, kind in dict.fromkeys(joined)
    ]
    notes = ["Solid arrows are feeding, and dashed ones uptake."]
    notes += [meaning for kind, meaning in _MEANINGS.items() if any(arrow.kind == kind for arrow in arrows)]
    notes += ["This is one place."] * bool(system.space) + ["Point at a species to pick out its links."] * is_crowded
    return Diagram(width, height, list(boxes.values()), arrows, is_crowded, " ".join(notes))


def _path(start: Box, end: Box, is_straight: bool) -> str:
    """An arrow that skips a level bends round it. Within a level, it arches over to the right and under to the left."""
    lean = max(-0.3 * end.width, min(0.3 * end.width, 0.15 * (start.x - end.x)))
    way = 1 if end.y > start.y or (end.y == start.y and end.x < start.x) else -1
    x0, y0, x1 = start.x, start.y + way * _HEIGHT / 2, end.x + lean
    if start.y == end.y:
        return f"M{x0 - lean:g},{y0:g} Q{(x0 + end.x) / 2:g},{y0 + way * 44:g} {x1:g},{y0 + 2 * way:g}"
    y1, is_next = end.y - way * (_HEIGHT / 2 + 2), abs(start.y - end.y) == _ROW
    bend = 0.0 if is_straight or is_next else 110
    if way > 0:  # clear of an arrow that comes the other way
        x0, x1, bend = x0 + 8, x1 + 8, 0.6 * bend + 14
    return f"M{x0:g},{y0:g} Q{(x0 + x1) / 2 + bend:g},{(y0 + y1) / 2:g} {x1:g},{y1:g}"


def has_diets(setting: Setting) -> bool:
    """Whether a matrix would be easier to read than arrows."""
    is_many = _CROWDED < len(one_place(setting).species) <= _MOST_IN_MATRIX
    return is_many and any(link.kind == "eats" for link in links(setting))


def draw_diets(setting: Setting, present: set[str], canvas: figures.Canvas) -> None:
    """Eaters by foods, both in order of trophic level."""
    positions, states = trophic_positions(setting), one_place(setting).states
    eaten = [link for link in links(setting) if link.kind == "eats"]
    eaters, foods = (
        sorted(side, key=lambda state: (round(positions.get(state, 0), 6), state))
        for side in ({link.target for link in eaten}, {link.source for link in eaten})
    )
    names, cell = _names(setting, [*eaters, *foods]), min(0.2, 9 / max(len(foods), len(eaters)))
    [ax] = canvas.panels(1, size=(2.4 + cell * len(foods), 1.4 + cell * len(eaters)))
    lasts = [{states[link.source].label.name, states[link.target].label.name} <= present for link in eaten]
    ax.scatter(
        [foods.index(link.source) for link in eaten],
        [eaters.index(link.target) for link in eaten],
        c=[figures.COLOURS[0] if is_kept else "0.7" for is_kept in lasts],
        marker="s",
        s=(55 * cell) ** 2,
        linewidths=0,
        zorder=2,
    )
    for ticks, own, turn in ((ax.set_xticks, foods, 90), (ax.set_yticks, eaters, 0)):
        ticks(
            range(len(own)),
            [figures.literal(names[state][:24]) for state in own],
            rotation=turn,
            fontsize=min(8, 62 * cell),
        )
    ax.set(xlabel="food", ylabel="eater", xlim=(-0.7, len(foods) - 0.3), ylim=(-0.7, len(eaters) - 0.3))
    ax.grid(color="0.93")
    ax.set_axisbelow(True)
    canvas.title("Who eats whom, by trophic level; green if both are present")
