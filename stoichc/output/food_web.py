"""A food web as boxes and arrows: nutrients at the foot, and each eater above its food."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import clamps
from stoichc.output import communities, figures, pages, typeset, wording
from stoichc.output.links import Link, links, one_place, trophic_positions

_MOST_BOXES = 40
CROWDED = 12
_HEIGHT, _ROW, _GAP, _LETTER, _WIDEST = 34, 84, 22, 9, 820
_MOST_LINES, _LINE, _SMALL_LETTER, _LONGEST = 2, 14, 6.2, 24
_ARROWS = {"eats": "eats", "becomes": "change", "births": "change", "loss": "remains", "waste": "remains"}
_MEANINGS = {
    "change": "Pink arrows are births and changes of stage or form.",
    "remains": "Dotted ones are losses and waste that go to detritus.",
}

Key = str | int
"""A nutrient's name, or a state."""


class Box(NamedTuple):
    """`kind` is nutrient, detritus, present, absent or left-out. (x, y) is the centre. `name` is a figure's label."""

    name: str
    title: str
    limits: list[str]
    kind: str
    x: float
    y: float
    width: float
    height: float


class Arrow(NamedTuple):
    """`path` is for SVG, `kind` is eats, uptake, change or remains, and `ends` are places among the boxes.

    It `is_idle` if either end is absent.
    """

    path: str
    kind: str
    ends: tuple[int, int]
    is_idle: bool


class Diagram(NamedTuple):
    width: float
    height: float
    boxes: list[Box]
    arrows: list[Arrow]
    is_crowded: bool
    key: str


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"


def short_names(setting: Setting, states: list[int]) -> dict[int, str]:
    """As labels. In a large family, members with names of their own can do without the family's."""
    labels = {state: one_place(setting).states[state].label for state in states}
    families = [label.family for label in labels.values() if label.members]
    is_one = len(set(families)) == 1 and len(families) > 3
    return {
        state: figures.literal(_cut(label.members[0]))
        if is_one and len(label.members) == 1 and isinstance(label.members[0], str)
        else figures.words(_cut(label.name))
        for state, label in labels.items()
    }


def _levels(setting: Setting, found: list[Link]) -> dict[int, float]:
    """In a small web each eater is above all its food. A large one would be a tower so, and goes by half levels."""
    positions = trophic_positions(setting)
    if len(positions) > CROWDED:
        return {state: round(2 * position) / 2 for state, position in positions.items()}
    levels: dict[int, float] = {}
    for state in sorted(positions, key=positions.__getitem__):
        foods = [link.source for link in found if link.kind == "eats" and link.target == state != link.source]
        levels[state] = 1 + max((levels.get(food, 1) for food in foods), default=0)
    return dict(sorted(levels.items()))


def _limits(setting: Setting, branches: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """By species, what these choices' branches mean for it, in whichever place."""
    holders, found = wording.holders(setting), dict[str, dict[str, None]]()
    for choice, branch in branches:
        owner = choice.partition("#")[0]
        for one in wording.branches_in(branch):
            said = "uptake " * (owner in holders) + wording.condition(setting, choice, one)
            found.setdefault(holders.get(owner, owner), {})[said] = None
    return {name: list(said) for name, said in found.items()}


def _room(setting: Setting) -> tuple[dict[str, float], int]:
    """The width by species, and the lines, that any limitation needs: so that the boxes stay put as it changes."""
    system, holders = one_place(setting), wording.holders(setting)
    species, unsaid = communities.species_names(setting), {*clamps(system), *communities.fixed_choices(setting)}
    choices = [one for one in system.choices if one.name not in unsaid]
    said = _limits(setting, ((one.name, branch) for one in choices for branch in one.branches))
    owners = [holders.get(owner := one.name.partition("#")[0], owner) for one in choices]
    lines = max((owners.count(name) for name in species), default=0) * (1 + bool(system.space))
    widths = {name: 14 + _SMALL_LETTER * max(len(_cut(line)) for line in own) for name, own in said.items()}
    return widths, min(lines, _MOST_LINES)


def _arranged(
    tiers: list[list[Key]], widths: dict[Key, float], joined: list[tuple[Key, Key, str]], gap: float, is_crowded: bool
) -> tuple[list[list[Key]], dict[Key, float]]:
    """The rows from the foot up, and how far the centre of each box is from the middle."""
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
    return rows, centres


def diagram(setting: Setting, present: Collection[str], limitation: Mapping[str, str] | None = None) -> Diagram | None:
    """Of one place. None if there are no species, or too many."""
    system = one_place(setting)
    if not 0 < len(system.species) <= _MOST_BOXES:
        return None
    found = [link for link in links(setting) if link.source != link.target]
    levels, is_crowded = _levels(setting, found), len(system.species) > CROWDED
    detritus = sorted({state for flow in system.flows for state in flow[1:3]} - set(levels))
    nutrients = dict.fromkeys([*(budget.nutrient for budget in system.budgets), *system.pools.values()])
    labels: dict[Key, str] = {name: figures.words(_cut(name)) for name in nutrients}
    labels.update(short_names(setting, [*detritus, *levels]).items())
    names = {key: key if isinstance(key, str) else system.states[key].label.name for key in labels}
    needs, lines = ({}, 0) if limitation is None else setting.code.once("room for limits", lambda: _room(setting))
    widths = {
        key: max(24.0 + (_LETTER - 2 * is_crowded) * len(figures.plain(label)), needs.get(names[key], 0))
        for key, label in labels.items()
    }
    joined: list[tuple[Key, Key, str]] = [(link.source, link.target, _ARROWS[link.kind]) for link in found]
    eaters = {link.target for link in found if link.kind == "eats"}
    joined += [
        (n, s.state, "uptake") for s in system.species for n in s.quotas if n in labels and s.state not in eaters
    ]
    tiers: list[list[Key]] = [[*nutrients, *detritus]]
    tiers += [[state for state in levels if levels[state] == level] for level in sorted(set(levels.values()))]
    more = 40 * any(kind == "change" for *_, kind in joined) + 60 * bool(detritus)
    rows, centres = _arranged(tiers, widths, joined, _GAP + more * (not is_crowded), is_crowded)
    tall, step = _HEIGHT + _LINE * lines, _ROW + _LINE * lines
    width = 2 * max(abs(x) + widths[key] / 2 for key, x in centres.items()) + (20 if is_crowded else 142)
    above, below = (4 + 30 * any(a in row and b in row for a, b, _ in joined) for row in (rows[-1], rows[0]))
    foot = above + tall / 2 + step * (len(rows) - 1)
    left_out = {setting.names.states.labels[state].unplaced for state in setting.excluded}
    limits = _limits(setting, (one[:2] for one in communities.limit_groups(setting, limitation))) if limitation else {}

    def box(key: Key, y: float) -> Box:
        name = names[key]
        kind = "present" if name in present else "left-out" if name in left_out else "absent"
        kind = "nutrient" if isinstance(key, str) else "detritus" if key in detritus else kind
        own = limits.get(name, []) if kind == "present" else []
        title = ", ".join([typeset.name(name), *(own or [kind.replace("-", " ")])])
        shown = [_cut(line) for line in own[:lines] if name in needs]
        height = tall if name in needs and key in levels else _HEIGHT
        return Box(labels[key], title, shown, kind, width / 2 + centres[key], y, widths[key], height)

    boxes = {key: box(key, foot - step * level) for level, row in enumerate(rows) for key in row}
    numbers = {key: number for number, key in enumerate(boxes)}
    gone = {key for key, one in boxes.items() if one.kind in ("absent", "left-out")}
    arrows = [
        Arrow(_path(boxes[a], boxes[b], step, is_crowded), kind, (numbers[a], numbers[b]), a in gone or b in gone)
        for a, b, kind in dict.fromkeys(joined)
    ]
    notes = ["Solid arrows are feeding, and dashed ones uptake."]
    notes += [meaning for kind, meaning in _MEANINGS.items() if any(arrow.kind == kind for arrow in arrows)]
    notes += ["This is one place."] * bool(system.space) + ["Point at a species to pick out its links."] * is_crowded
    return Diagram(width, foot + tall / 2 + below, list(boxes.values()), arrows, is_crowded, " ".join(notes))


def svg(setting: Setting, present: Collection[str], limitation: Mapping[str, str] | None = None) -> str | None:
    """A file, which can also stand in a page. With an equilibrium's `limitation`, each box says what limits it."""
    web = diagram(setting, present, limitation)
    return web and pages.render("food_web.svg", web=web)


def _path(start: Box, end: Box, step: float, is_straight: bool) -> str:
    """An arrow that skips a level bends round it. Within a level, it arches over to the right and under to the left."""
    lean = max(-0.3 * end.width, min(0.3 * end.width, 0.15 * (start.x - end.x)))
    way = 1 if end.y > start.y or (end.y == start.y and end.x < start.x) else -1
    x0, y0, x1 = start.x, start.y + way * start.height / 2, end.x + lean
    if start.y == end.y:
        y1 = end.y + way * (end.height / 2 + 2)
        return f"M{x0 - lean:g},{y0:g} Q{(x0 + end.x) / 2:g},{y0 + way * 44:g} {x1:g},{y1:g}"
    y1, is_next = end.y - way * (end.height / 2 + 2), abs(start.y - end.y) == step
    bend = 0.0 if is_straight or is_next else 110
    if way > 0:  # clear of an arrow that comes the other way
        x0, x1, bend = x0 + 8, x1 + 8, 0.6 * bend + 14
    return f"M{x0:g},{y0:g} Q{(x0 + x1) / 2 + bend:g},{(y0 + y1) / 2:g} {x1:g},{y1:g}"
