"""A map of outcomes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.equilibria import VERDICTS, Outcome, telling_values
from stoichc.analysis.maps import OutcomeGrid
from stoichc.numerals import numeral
from stoichc.output import figures, regions, terminal
from stoichc.output.views.outcome import outcome_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SKETCH = (64, 16)
_MOST_IN_LEGEND = 26


def _descriptions(result: OutcomeGrid) -> list[list[str]]:
    return [
        outcome_lines(result.setting, verdict, _marks(result, number)) for number, verdict in enumerate(result.verdicts)
    ]


def _marks(result: OutcomeGrid, region: int) -> list[str]:
    """Outcomes of one name are told apart by their values in one of the region's cells."""
    verdict, cells = result.verdicts[region], np.argwhere(result.region == region)
    if len(set(verdict)) == len(verdict) or not len(cells):
        return []
    i, j = cells[len(cells) // 2].tolist()
    outcomes = sorted(result.outcomes(i, j), key=lambda outcome: (len(outcome.present), Outcome.of(outcome)))
    marks = [telling_values(outcome, outcomes, 3) for outcome in outcomes]
    return [mark and f"such as {mark}" for mark in marks] if len(marks) == len(verdict) else []


def _checked(result: OutcomeGrid) -> list[str]:
    proved, cells = result.search["proved_cells"], result.region.size
    if proved == cells:
        return ["It is proved in every cell that no outcome is missing."]
    tried = result.search["checked_cells"]
    failed = f", and {tried - proved:,} more could not be decided" * (tried > proved)
    rest = "; the rest come from Newton's method" * (tried < cells)
    return terminal.paragraph(
        f"It is proved in {proved:,} of {cells:,} cells that no outcome is missing{failed}{rest}."
    )


def text(result: OutcomeGrid) -> str:
    (across, xs), (up, ys) = result.axes.items()
    columns, lines = (
        np.linspace(0, size - 1, min(size, most)).round().astype(int)
        for size, most in zip(result.shape, _SKETCH, strict=True)
    )
    repeat = _SKETCH[0] // len(columns) if len(columns) > 1 else 1
    sketch = [f"{up:>11}"]
    for line in lines[::-1]:
        edge = numeral(float(ys[line]), 4) if line in (lines[0], lines[-1]) else ""
        sketch.append(f"{edge:>11} |" + "".join(regions.letter(n)[-1] * repeat for n in result.region[columns, line]))
    first, last = numeral(xs[0], 4), numeral(xs[-1], 4)
    sketch.append(" " * 13 + first + across.center(repeat * len(columns) - len(first) - len(last)) + last)
    shares = np.bincount(result.region.ravel()) / result.region.size
    rows = [
        ["" if place else regions.letter(number), "" if place else f"{share:.1%}" if share > 5e-4 else "<0.1%", line]
        for number, (share, described) in enumerate(zip(shares, _descriptions(result), strict=True))
        for place, line in enumerate(described)
    ]
    title = f"Outcomes over {across} and {up}: {len(xs)} by {len(ys)} cells, {terminal.plural(len(shares), 'region')}"
    return terminal.sections(
        terminal.heading(result.setting, list(result.axes)),
        [title, *sketch],
        terminal.table(["", "share", "outcome"], rows, "<><"),
        _checked(result),
    )


def draw(result: OutcomeGrid, canvas: figures.Canvas, show: str | None = None, legend: bool = True) -> None:
    from matplotlib.patches import Patch

    result = result.fine
    setting, (xs, ys) = result.setting, result.axes.values()
    [ax] = canvas.panels(1, size=(10 if legend else 6, 4.8))
    ax.spines[["top", "right"]].set_visible(True)
    for name, line, side in zip(result.axes, (xs, ys), "xy", strict=True):
        ax.set(
            **{
                f"{side}label": figures.described(figures.label_of(setting, name)),
                f"{side}scale": figures.scale_for(line),
            }
        )
    keys = [tuple(o.present if o.stability in VERDICTS else o for o in verdict) for verdict in result.verdicts]
    shades = regions.colours(keys if setting.system.species else [tuple(range(len(key))) for key in keys])
    if show:
        surface, label = result[show], figures.label_of(setting, show)
        blanks = "; blank where it has no single value" * bool(np.isnan(surface).mean() > 0.01)
        mesh = ax.pcolormesh(xs, ys, surface.T, shading="nearest", cmap="YlGnBu", alpha=0.85, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=figures.described(label) + blanks, location="bottom", aspect=40)
    else:
        _fill(result, ax, shades)
    for boundary in result.boundaries:
        ax.plot(*boundary.points.T, color="0.15", linewidth=0.9)
    for line, limit in ((xs, ax.set_xlim), (ys, ax.set_ylim)):
        if len(line) > 1:
            limit(line.min(), line.max())
    regions.write_letters(ax, *np.meshgrid(xs, ys, indexing="ij"), result.region)
    if legend:
        entries = [
            Patch(
                facecolor="none" if show else shade,
                edgecolor="none" if show else "0.3",
                label=figures.literal(f"{regions.letter(n)}  " + "\n    ".join(lines)),
            )
            for n, (shade, lines) in enumerate(zip(shades[:_MOST_IN_LEGEND], _descriptions(result), strict=False))
        ]
        ax.legend(
            handles=entries,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            fontsize="small" if len(entries) < 14 else "x-small",
        )
    canvas.title(setting.system.title)


def _fill(result: OutcomeGrid, ax: Axes, shades: list[figures.Colour]) -> None:
    from matplotlib.collections import PolyCollection

    xs, ys = result.axes.values()
    ax.pcolormesh(xs, ys, np.array(shades)[result.region.T], shading="nearest", rasterized=True)
    patches = result.outline.patches
    fills = [shades[region] for region, _ in patches]
    ax.add_collection(
        PolyCollection([p for _, p in patches], facecolors=fills, edgecolors="face", linewidths=0.2, rasterized=True)
    )
