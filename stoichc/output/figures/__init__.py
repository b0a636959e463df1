"""What all figures share: their canvas, colours, labels and panels."""

from stoichc.output.figures.canvas import Canvas, Drawing, Style, figure_of, legend, scale_for, stacked
from stoichc.output.figures.colours import COLOURS, Colour, colour, colour_of, css
from stoichc.output.figures.groups import Group, drawn, evenly, grouped, within_reach
from stoichc.output.figures.labels import (
    axis_label,
    described,
    in_two_lines,
    label_of,
    literal,
    per_time,
    pieces,
    plain,
    short_name,
    words,
)

__all__ = [
    "COLOURS",
    "Canvas",
    "Colour",
    "Drawing",
    "Group",
    "Style",
    "axis_label",
    "colour",
    "colour_of",
    "css",
    "described",
    "drawn",
    "evenly",
    "figure_of",
    "grouped",
    "in_two_lines",
    "label_of",
    "legend",
    "literal",
    "per_time",
    "pieces",
    "plain",
    "scale_for",
    "short_name",
    "stacked",
    "within_reach",
    "words",
]
