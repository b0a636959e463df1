"""The colours of lines and marks."""

from collections.abc import Sequence

from stoichc.analysis.setting import Setting
from stoichc.output.communities import species_names
from stoichc.output.selection import Quantity

Colour = str | tuple[float, float, float] | tuple[float, float, float, float]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#009E73", "#0072B2", "#D55E00", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MOST_IN_A_PANEL = 12


def colour(place: int, count: int = 1) -> Colour:
    if count <= len(COLOURS):
        return COLOURS[place % len(COLOURS)]
    from matplotlib import colormaps

    return colormaps["viridis"](0.92 * place / (count - 1))


def css(colour: Colour) -> str:
    """Matplotlib reads a number in quotes as a grey."""
    if isinstance(colour, str) and colour.startswith("#"):
        return colour
    shares = [float(colour)] * 3 if isinstance(colour, str) else colour[:3]
    return "#" + "".join(f"{round(255 * share):02x}" for share in shares)


def colour_of(setting: Setting, name: str, among: Sequence[Quantity] = ()) -> Colour:
    """One of few species has one colour in every figure. Any other value has that of its place `among` its panel's."""
    species, panel = species_names(setting), [one.label.name for one in among]
    if len(species) > MOST_IN_A_PANEL and panel:
        return colour(panel.index(name), len(panel))
    names = species if name in species else [other for other in panel if other not in species]
    first = 0 if name in species or len(names) == len(among) else len(species)
    return "0.25" if len(names) == 1 and name not in species else colour(first + names.index(name), first + len(names))
