"""Panels of lines against one axis, as SVG. Some reports need no other figure, and matplotlib is slow to load."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.errors import printable
from stoichc.numerals import numeral
from stoichc.output.figures import in_two_lines, plain

# In points, as matplotlib's figures are. A letter is taken to be this share of the font's size wide.
_WIDTH, _FONT, _SMALL, _LETTER = 540, 10, 8.5, 0.62
_GAP, _TITLE, _FOOT, _TICK = 14, 16, 40, 3.5
_MARGIN = 0.05
_STEPS = (1, 2, 2.5, 5, 10)
# Values that differ by less than this share of themselves are drawn as level.
_LEVEL = 1e-9
MOST_LINES, LONGEST_NAME = 8, 28
"""What a panel's key has room for."""


class Line(NamedTuple):
    name: str
    colour: str
    values: Array


class Panel(NamedTuple):
    """`height` is in points."""

    label: str
    height: float
    lines: Sequence[Line]


def ticks(low: float, high: float, most: int) -> dict[float, str]:
    """Round values from `low` to `high`, with their labels."""
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = decade * next((step for step in _STEPS if step * decade * most >= high - low), _STEPS[-1])
    values = [step * count for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    size = max(abs(low), abs(high))
    places = -math.floor(math.log10(step) + 1e-9) + (f"{step:e}".startswith("2.5"))
    if 1e-3 <= size < 1e7:
        labels = [f"{value + 0.0:.{max(places, 0)}f}" for value in values]
    else:
        labels = [numeral(value, max(math.floor(math.log10(size)) + 1 + places, 1)) for value in values]
    return {value: label.replace("-", "−") for value, label in zip(values, labels, strict=True)}


def _limits(lines: Sequence[Line]) -> tuple[float, float]:
    values = np.concatenate([line.values for line in lines])
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    size = max(abs(low), abs(high))
    margin = _MARGIN * (high - low if high - low > _LEVEL * size + 1e-290 else size if size > 1e-290 else 1.0)
    return low - margin, high + margin


def _path(x: Array, y: Array) -> str:
    """It is broken where a value is not finite."""
    known = np.isfinite(y)
    joined = np.append(False, known[:-1])[known].tolist()
    points = zip(joined, x[known].tolist(), y[known].tolist(), strict=True)
    return "".join(f"{'L' if is_joined else 'M'}{across:.2f} {up:.2f}" for is_joined, across, up in points)


def lay_out(title: Sequence[str], x: Array, xlabel: str, panels: Sequence[Panel]) -> dict[str, object]:
    """What the template `line_chart.svg` needs. The `title` is by line, and the rest of the text is labels."""
    limits = [_limits(panel.lines) for panel in panels]
    marks = [ticks(*ends, max(3, int(panel.height / 22))) for panel, ends in zip(panels, limits, strict=True)]
    labels = [in_two_lines(printable(panel.label)).split("\n") for panel in panels]
    label_room = 4 + 1.2 * _FONT * max(map(len, labels))
    left = label_room + 12 + _LETTER * _FONT * max(len(label) for own in marks for label in own.values())
    longest = max(len(plain(line.name)) for panel in panels for line in panel.lines)
    right = _WIDTH - 40 - _LETTER * _SMALL * longest
    top, laid = 8.0 + _TITLE * len(title), []

    def across(values: Array) -> Array:
        places: Array = left + (right - left) * (values - x[0]) / (x[-1] - x[0])
        return places

    for panel, (low, high), own, label in zip(panels, limits, marks, labels, strict=True):
        bottom, scale = top + panel.height, panel.height / (high - low)
        lines = [
            (printable(name), colour, _path(across(x), bottom - scale * (values - low)))
            for name, colour, values in panel.lines
        ]
        heights = [(round(bottom - scale * (value - low), 2), text) for value, text in own.items()]
        laid.append({"top": top, "bottom": bottom, "label": label, "ticks": heights, "lines": lines})
        top = bottom + _GAP
    below = ticks(float(x[0]), float(x[-1]), 8 if max(abs(x[0]), abs(x[-1])) < 1e4 * (x[-1] - x[0]) else 4)
    return {
        "width": _WIDTH,
        "height": top - _GAP + _FOOT,
        "font": _FONT,
        "small": _SMALL,
        "tick": _TICK,
        "left": round(left, 2),
        "right": round(right, 2),
        "label_room": label_room,
        "title": list(map(printable, title)),
        "panels": laid,
        "ticks": list(zip(across(np.array(list(below))).round(2).tolist(), below.values(), strict=True)),
        "xlabel": printable(xlabel),
    }
