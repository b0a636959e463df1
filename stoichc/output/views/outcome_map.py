"""A map of outcomes."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, cast

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import VERDICTS, Outcome, Verdict, telling_values
from stoichc.analysis.maps import OutcomeGrid
from stoichc.numerals import numeral
from stoichc.output import absence, communities, figures, selection, terminal
from stoichc.output.figures import regions
from stoichc.output.selection import Quantity, Show
from stoichc.output.views.outcome import outcome_lines, telling_means

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from stoichc.analysis.forced import ForcedGrid

_SKETCH = (64, 16)
_MOST_IN_LEGEND, _LEGEND_WIDTH = 24, 64


def _descriptions(result: OutcomeGrid, in_words: bool = False) -> list[list[str]]:
    verdicts = result.verdicts
    if any(outcome.stability not in VERDICTS for verdict in verdicts for outcome in verdict):
        verdicts = [tuple(_beside_attractors(outcome) for outcome in verdict) for verdict in verdicts]
    lines = [
        outcome_lines(result.setting, verdict, _marks(result, number) or _changes(result, number), in_words)
        for number, verdict in enumerate(verdicts)
    ]
    for number, twin in _on_boundaries(result).items():
        lines[number] = [f"exactly on the boundary of {regions.letter(twin)} (neutral)"]
    return lines


def _on_boundaries(result: OutcomeGrid) -> dict[int, int]:
    """Cells that fall exactly on a threshold make a region with no area. For each such, the one that it bounds."""
    region, found = result.region, {}
    corner = region[:-1, :-1]
    wide = set(corner[(corner == region[1:, :-1]) & (corner == region[:-1, 1:])].tolist())
    for number, verdict in enumerate(result.verdicts):
        twin = tuple(one._replace(stability=one.stability.replace("neutral", "stable")) for one in verdict)
        if number not in wide and twin != verdict and twin in result.verdicts and result.verdicts.index(twin) in wide:
            found[number] = result.verdicts.index(twin)
    return found


def _beside_attractors(outcome: Outcome) -> Outcome:
    """There a community's bare name would not say that it is at rest. A run may also rest where nothing is stable."""
    words = {"stable": "equilibrium", "neutral": "neutral equilibrium"} if outcome.present else {}
    words["equilibrium"] = "at rest, but not stable"
    return outcome._replace(stability=words.get(outcome.stability, outcome.stability))


def _changes(result: OutcomeGrid, region: int) -> list[str]:
    """A count of species does not tell regions apart, so each is compared with the likest before it."""
    setting, earlier = result.setting, [(n, v[0].present) for n, v in enumerate(result.verdicts[:region]) if v]
    if len(communities.species_names(setting)) <= selection.FEW or not earlier:
        return []
    marks = []
    for outcome in result.verdicts[region]:
        number, other = min(earlier, key=lambda item: len(set(item[1]) ^ set(outcome.present)))
        changes = communities.difference(outcome.present, other)
        is_counted = communities.community(setting, outcome.present)[0].isdigit()
        marks.append(f"those of {regions.letter(number)} {changes}".rstrip() * is_counted)
    return marks


def _marks(result: OutcomeGrid, region: int) -> list[str]:
    """Outcomes of one name are told apart by their values in one of the region's cells."""
    verdict, cells = result.verdicts[region], np.argwhere(result.region == region)
    if len(set(verdict)) == len(verdict) or not len(cells):
        return []
    i, j = cells[len(cells) // 2].tolist()
    if result.search.get("forced"):
        return [mark and f"such as {mark}" for mark in telling_means(cast("ForcedGrid", result).outcomes(i, j))]
    outcomes = sorted(result.outcomes(i, j), key=lambda outcome: (len(outcome.present), Outcome.of(outcome)))
    marks = [telling_values(outcome, outcomes, 3) for outcome in outcomes]
    return [mark and f"such as {mark}" for mark in marks] if len(marks) == len(verdict) else []


def _ranges(result: OutcomeGrid, show: Show) -> list[str]:
    """What was asked for, from its least to its greatest in each region."""
    quantities = selection.tabled(result.setting, show, result.axes) if show else []
    surfaces = [one.of(result.__getitem__) for one in quantities]
    rows = []
    for number in range(len(result.verdicts) if show else 0):
        inside = (surface[(result.region == number) & np.isfinite(surface)] for surface in surfaces)
        rows.append([regions.letter(number), *(terminal.span(own, 4) if len(own) else "-" for own in inside)])
    return terminal.wide_table(["", *(one.name for one in quantities)], rows, align="<>") if rows else []


def _checked(result: OutcomeGrid) -> list[str]:
    if result.search.get("from_run"):
        return ["Carried from cell to cell from one run; other outcomes are not ruled out."]
    if result.search.get("forced"):
        is_rough = any(one.stability in ("torus", "chaos") for verdict in result.verdicts for one in verdict)
        return terminal.paragraph(
            "Periods count those of the forcing. "
            + "The means and the edges of chaos and tori are rough, from short runs. " * is_rough
            + "Outcomes were found by runs and invasions, and carried from cell to "
            "cell; nothing is proved, so others are not ruled out."
        )
    proved, cells = result.search["proved_cells"], result.region.size
    if proved == cells:
        return ["It is proved in every cell that no outcome is missing."]
    tried = result.search["checked_cells"]
    failed = f", and {tried - proved:,} more could not be decided" * (tried > proved)
    rest = "; the rest come from Newton's method" * (tried < cells)
    return terminal.paragraph(
        f"It is proved in {proved:,} of {cells:,} cells that no outcome is missing{failed}{rest}."
    )


def text(result: OutcomeGrid, show: Show = None) -> str:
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
        terminal.heading(result.setting, list(result.axes), getattr(result, "conserved", ())),
        [title, *sketch],
        terminal.table(["", "share", "outcome"], rows, "<><"),
        _ranges(result, show),
        _checked(result),
    )


def draw(result: OutcomeGrid, canvas: figures.Canvas, show: Show = None, legend: bool = True) -> None:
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
    keys = [_hue_key(verdict, bool(setting.system.species)) for verdict in result.verdicts]
    shades = regions.colours(keys, np.bincount(result.region.ravel()).tolist())
    if show:
        one = selection.chosen(setting, show, result.axes)[0]
        surface, label = _surface(result, one), one.label._replace(name=one.name, unit=one.unit)
        blanks = "; blank where it has no single value" * bool(np.isnan(surface).mean() > 0.01)
        mesh = ax.pcolormesh(xs, ys, surface.T, shading="nearest", cmap="YlGnBu", alpha=0.85, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=figures.described(label) + blanks, location="bottom", aspect=40)
    else:
        _fill(result, ax, shades)
    for boundary in result.boundaries:
        # A single cell, such as a window in chaos, would be all outline.
        is_speck = len(boundary.points) <= 5 and (boundary.points[0] == boundary.points[-1]).all()
        ax.plot(*boundary.points.T, color="0.15", linewidth=0.25 if is_speck else 0.9)
    for line, limit in ((xs, ax.set_xlim), (ys, ax.set_ylim)):
        if len(line) > 1:
            limit(line.min(), line.max())
    unseen = _on_boundaries(result)
    lettered = np.array([unseen.get(number, number) for number in range(len(shades))])[result.region]
    regions.write_letters(ax, *np.meshgrid(xs, ys, indexing="ij"), lettered)
    if legend:
        entries = [
            Patch(
                facecolor="none" if show else shade,
                edgecolor="none" if show else "0.3",
                label=regions.entry(n, lines, _LEGEND_WIDTH),
            )
            for n, (shade, lines) in enumerate(zip(shades[:_MOST_IN_LEGEND], _descriptions(result, True), strict=False))
            if n not in unseen
        ]
        figures.legend(ax, entries, ncols=1, fontsize="small" if len(entries) < 14 else "x-small")
        canvas.remark = f"the legend has {_MOST_IN_LEGEND} of {len(shades)} regions" * (len(shades) > _MOST_IN_LEGEND)
    canvas.title(setting.system.title)


def _hue_key(verdict: Verdict, has_species: bool) -> tuple[Hashable, ...]:
    """Regions with one key are shades of one hue: the limitations of a community, or its periods from 3 up."""
    keys: list[Hashable] = []
    for place, (present, _, manner) in enumerate(verdict):
        if manner in VERDICTS or (manner == "period 1" and (has_species or place)):
            keys.append(present if has_species else place)
        elif manner != "undecided":
            keys.append((present, "long" if manner.startswith("period") and manner[7:] not in ("1", "2") else manner))
    return tuple(keys)


def _surface(result: OutcomeGrid, one: Quantity) -> Array:
    """NaN where the value means nothing."""
    surface = one.of(result.__getitem__)
    for number in range(len(result.verdicts)):
        inside = result.region == number
        if absence.is_void(result.setting, one, lambda name: result[name][inside]):  # noqa: B023 (called at once)
            surface[inside] = np.nan
    return surface


def _fill(result: OutcomeGrid, ax: Axes, shades: list[figures.Colour]) -> None:
    from matplotlib.collections import PolyCollection

    xs, ys = result.axes.values()
    ax.pcolormesh(xs, ys, np.array(shades)[result.region.T], shading="nearest", rasterized=True)
    patches = result.outline.patches
    fills = [shades[region] for region, _ in patches]
    ax.add_collection(
        PolyCollection([p for _, p in patches], facecolors=fills, edgecolors="face", linewidths=0.2, rasterized=True)
    )
