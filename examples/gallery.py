"""Redraws the pictures of the README and the tutorial, through the public interface alone.

Usage: python examples/gallery.py [FOLDER]
"""

import re
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from papers import save_light

import stoichc

ROOT = Path(__file__).parents[1]
# Hastings and Powell's chain.
CHAIN = """
param b = 3 "grazer's saturation"
producer plant = 0.8 { growth 1 - plant }
grazer herbivore = 0.2 { eats plant at 5 / (1 + b * plant); growth 5 * plant / (1 + b * plant); loss 0.4 }
consumer carnivore = 8 {
  eats herbivore at 0.1 / (1 + 2 * herbivore)
  growth 0.1 * herbivore / (1 + 2 * herbivore)
  loss 0.01
}
"""


def panel(title):
    figure = Figure(figsize=(5, 3.75), layout="constrained")
    ax = figure.subplots()
    ax.set_title(title, loc="left", fontsize="large")
    return figure, ax


def gallery_map():
    figure, ax = panel("Who wins, over nutrient and light")
    axes = {"S": np.linspace(0.1, 25, 120), "L": np.linspace(50, 1000, 120)}
    stoichc.load("hall2004_base").outcome_map(axes).plot(ax)
    key = ax.get_legend()
    labels = [text.get_text() for text in key.get_texts()]
    figure.legend(key.legend_handles, labels, loc="outside lower center", ncols=2, frameon=False, fontsize=7)
    key.remove()
    return figure


def gallery_orbits():
    figure, ax = panel("A food chain's cascade to chaos")
    stoichc.loads(CHAIN).orbits("b", 2.26, 2.485, show=["carnivore"], points=1200, peaks=50).plot(ax)
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def gallery_column():
    figure, ax = panel("An oscillating deep chlorophyll maximum")
    stoichc.load("huisman2006").with_params(kappa=0.15).simulate(36_000, 900).plot(ax, show=["P"])
    ax.set(xlim=(14_500, 36_000), ylim=(135, 55))  # after the first blooms
    ax.collections[0].set_clim(0, 0.06)
    ax.locator_params(axis="x", nbins=5)
    return figure


def spec_in(page, name):
    """The last spec that a page of the docs shows under this file's name."""
    return stoichc.loads(re.findall(rf"(?s)# {name}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"))[-1])


def as_the_command_draws(result, path, dpi, **options):
    figure = result.plot(**options).figure.figure  # a fit's panels lie in subfigures
    save_light(figure, path, dpi)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (gallery_map, gallery_orbits, gallery_column):
        save_light(draw(), folder / f"{draw.__name__}.png", 128)
    pond = spec_in("README.md", "pond.stoich").thresholds("S")
    as_the_command_draws(pond, folder / "pond.png", 75, show=["algae", "daphnia"])
    supplies = {"Pin": np.linspace(0, 2, 128), "Siin": np.linspace(0, 100, 128)}
    grid = spec_in("docs/tutorial.md", "diatoms.stoich").outcome_map(supplies)
    as_the_command_draws(grid, folder / "tutorial_map.png", 100)
    data = ROOT / "specs" / "diatom_cultures.csv"
    fit = stoichc.load("diatom_cultures").fit(data, ["r", "kP", "kSi"], by="culture")
    as_the_command_draws(fit, folder / "tutorial_fit.png", 75)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs" / "figures")
