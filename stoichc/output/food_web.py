"""Where the boxes and arrows of a food-web diagram go: nutrients at the foot, and each eater above its food."""

from typing import NamedTuple

from stoichc.analysis.setting import Setting
from stoichc.analysis.trophic_levels import trophic_levels

MOST_SPECIES = 30
_HEIGHT, _ROW, _GAP, _LETTER = 34, 84, 22, 9


class Box(NamedTuple):
    """`kind` is nutrient, present or absent. (x, y) is the centre."""

    name: str
    kind: str
    x: float
    y: float
    width: float


class Diagram(NamedTuple):
    """An arrow is an SVG path, and whether it carries a nutrient."""

    width: float
    height: float
    boxes: list[Box]
    arrows: list[tuple[str, bool]]


def diagram(setting: Setting, present: set[str]) -> Diagram:
    system, names = setting.system, setting.names.states.all
    foods = {species.state: [food for food in species.foods if food != species.state] for species in system.species}
    levels = trophic_levels(system)
    pools = [*(budget.nutrient for budget in system.budgets), *system.pools.values()]
    bases: list[str | int] = [*dict.fromkeys(pools)]
    rows: list[list[str | int]] = [[i for i in foods if levels[i] == level] for level in sorted(set(levels.values()))]
    rows = [bases] * bool(bases) + rows
    labels = {key: (key if isinstance(key, str) else names[key]) for row in rows for key in row}
    widths = {key: 24 + _LETTER * len(label[:24]) for key, label in labels.items()}
    spans = [sum(widths[key] + _GAP for key in row) for row in rows]
    width, height = max(spans) + 120, _ROW * (len(rows) - 1) + _HEIGHT + 8
    boxes = {}
    for level, (row, span) in enumerate(zip(rows, spans, strict=True)):
        left = (width - span + _GAP) / 2
        for key in row:
            kind = "nutrient" if key not in foods else "present" if labels[key] in present else "absent"
            boxes[key] = Box(labels[key][:24], kind, left + widths[key] / 2, height - 21 - _ROW * level, widths[key])
            left += widths[key] + _GAP
    arrows = [(_path(boxes[food], boxes[eater]), False) for eater, eaten in foods.items() for food in eaten]
    arrows += [
        (_path(boxes[nutrient], boxes[species.state]), True)
        for species in system.species
        for nutrient in species.quotas
        if nutrient in boxes and not species.foods
    ]
    return Diagram(width, height, list(boxes.values()), arrows)


def _path(start: Box, end: Box) -> str:
    """An arrow that skips a level bends round it."""
    lean = max(-0.3 * end.width, min(0.3 * end.width, 0.15 * (start.x - end.x)))
    x0, y0, x1, y1 = start.x, start.y - _HEIGHT / 2, end.x + lean, end.y + _HEIGHT / 2 + 2
    bend = 0 if start.y - end.y == _ROW else 110
    return f"M{x0:g},{y0:g} Q{(x0 + x1) / 2 + bend:g},{(y0 + y1) / 2:g} {x1:g},{y1:g}"
