"""The resource plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.communities import Niche, NicheDiagram
from stoichc.numerals import numeral
from stoichc.output import communities, figures, terminal
from stoichc.output.figures import regions

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def _pair(vector: np.ndarray | None) -> str:
    return "" if vector is None else f"({numeral(vector[0], 5)}, {numeral(vector[1], 5)})"


def text(result: NicheDiagram) -> str:
    x, y = result.axes
    title = "Resource plane: " + " and ".join(
        a.label.name + terminal.bracketed(a.label.unit) for a in result.plane.axes
    )
    rows = [
        [
            niche.species,
            *(numeral(niche.requirements[axis]) if axis in niche.requirements else "" for axis in result.axes),
            _pair(niche.elbow) * (len(niche.requirements) < 2),
            _pair(niche.impact),
            _pair(niche.boundary_vector),
        ]
        for niche in result.niches
    ]
    bounds = [
        [n.species, f"on {food}", *map(numeral, corner)]
        for n in result.niches
        for food, corner in n.boundary_elbows.items()
    ]
    rests = [
        [communities.community(result.setting, r.present), numeral(r.point[0]), numeral(r.point[1]), r.stability]
        for r in result.equilibria
    ]
    facts = [
        ["supply point", _pair(result.supply_point) * bool(np.isfinite(result.supply_point).all())],
        ["nutritional constraint", " or ".join(f"{y} = {numeral(s)} {x}" for s in result.nutritional_constraint)],
        ["feasibility cone", f"{y}/{x} from {' to '.join(map(numeral, result.cone))}" if result.cone else ""],
        ["isoclines cross at", _pair(result.crossing)],
    ]
    return terminal.sections(
        terminal.heading(result.setting),
        [
            *terminal.paragraph(title),
            *terminal.table(["", f"least {x}", f"least {y}", "elbow", "impact", "boundary vector"], rows, "<>"),
        ],
        ["Boundary isoclines: the least of each on one food alone", *terminal.table(["", "", x, y], bounds, "<<>")]
        if bounds
        else [],
        ["Equilibria", *terminal.table(["", x, y, ""], rests, "<>><")] if rests else [],
        terminal.table(None, [fact for fact in facts if fact[1]], "<"),
    )


def _limits(result: NicheDiagram) -> tuple[np.ndarray, np.ndarray, bool]:
    """The frame's corners, and whether it is logarithmic: where the supply point lies far beyond the isoclines."""
    corners = [c for n in result.niches for c in (n.elbow, *n.boundary_elbows.values()) if c is not None]
    corners += [result.crossing] if result.crossing is not None else []
    rests = [rest.point for rest in result.equilibria]
    known = np.array(corners or rests or [result.supply_point])
    if result.zones is None:
        standing = [rest.point for rest in result.equilibria if rest.stability != "unstable"]
        return np.zeros(2), np.max([2.4 * known.max(axis=0), *(1.25 * point for point in standing)], axis=0), False
    far = np.fmax(1.5 * known.max(axis=0), result.supply_point)
    log = bool((far > 12 * known.min(axis=0)).any())
    return (known.min(axis=0) / 4, 3 * far, True) if log else (np.zeros(2), 1.4 * far, False)


def draw(result: NicheDiagram, canvas: figures.Canvas, legend: bool = True) -> None:
    [ax] = canvas.panels(1, size=(8.6, 4.9))
    low, high, log = _limits(result)
    scale = "log" if log else "linear"
    ax.set(xscale=scale, yscale=scale, xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set(xlabel=figures.described(result.plane.axes[0].label), ylabel=figures.described(result.plane.axes[1].label))
    ray = np.geomspace(low[0] / 100 or 1e-6 * high[0], 100 * high[0], 2)
    entries = _draw_zones(result, ax)
    for slope in result.cone or ():
        ax.plot(
            ray,
            slope * ray,
            color="0.5",
            linewidth=1.6,
            label="feasibility cone" if np.ptp(result.cone or 0) else "the food's ratio",
        )
    for slope in result.nutritional_constraint:
        ax.plot(ray, slope * ray, color="0.35", linestyle=":", label="nutritional constraint")
    for niche in result.niches:
        colour, name = figures.colour_of(result.setting, niche.species), figures.words(niche.species)
        ax.plot(*niche.isocline.T, color=colour, linewidth=2.2, label=f"{name} isocline")
        for corner in niche.boundary_elbows.values() if len(niche.boundary_elbows) > 1 else ():
            legs = np.array([[corner[0], high[1]], corner, [high[0], corner[1]]])
            ax.plot(*legs.T, color=colour, linewidth=0.8, linestyle="--", label=f"{name} boundary isoclines")
        if (
            niche.boundary_vector is not None
            and result.crossing is not None
            and np.isfinite(niche.boundary_vector).all()
        ):
            lengths = np.append(0, np.geomspace(1e-5, 3, 80)) * (high / np.maximum(niche.boundary_vector, 1e-300)).min()
            ax.plot(
                *(result.crossing + np.outer(lengths, niche.boundary_vector)).T,
                color=colour,
                linestyle="-.",
                label=f"{name} boundary vector",
            )
        elif niche.impact is not None and niche.impact.any() and niche.elbow is not None and not log:
            _draw_impact(result, ax, niche, high, colour)
    for rest in result.equilibria:
        steady = rest.stability != "unstable"
        if ((rest.point >= low) & (rest.point <= high)).all():
            ax.plot(
                *rest.point,
                "o",
                mec="k",
                mfc="k" if steady else "w",
                zorder=5,
                label="outcome" if steady else "unstable equilibrium",
            )
    if (result.supply_point <= high).all():
        ax.plot(*result.supply_point, "k*", ms=11, label="supply point")
    if legend:
        figures.legend(
            ax, [*{line.get_label(): line for line in ax.get_legend_handles_labels()[0]}.values(), *entries], ncols=1
        )
    canvas.title(result.setting.system.title)


def _draw_impact(result: NicheDiagram, ax: Axes, niche: Niche, high: np.ndarray, colour: figures.Colour) -> None:
    """From the shared equilibrium if there is one. Each part is scaled to the consumers' mean, to be seen."""
    impacts = np.array([other.impact for other in result.niches if other.impact is not None])
    way = niche.impact / (high if result.cone else np.abs(impacts).mean(axis=0) + ~impacts.any(axis=0))
    shared = [
        r.point
        for r in result.equilibria
        if sum(other.species in r.present for other in result.niches) == 2 and niche.species in r.present
    ]
    start = shared[0] if len(shared) == 1 else niche.elbow
    assert start is not None
    length = min(0.16, 0.9 * (start / high / np.maximum(way / np.hypot(*way), 1e-9)).min())
    ax.annotate(
        "",
        start - length * high * way / np.hypot(*way),
        tuple(start),
        arrowprops={"arrowstyle": "-|>", "color": colour, "linewidth": 1.4, "shrinkA": 0},
    )
    ax.plot([], [], color="0.3", marker=r"$\swarrow$", ms=10, linestyle="", label="impact")


def _draw_zones(result: NicheDiagram, ax: Axes) -> list[Artist]:
    from matplotlib.patches import Patch

    zones = result.zones
    if zones is None:
        return []
    shades = [tuple(0.5 + 0.5 * np.array(shade)) for shade in regions.colours([tuple(o) for o in zones.outcomes])]
    ax.pcolormesh(zones.x, zones.y, np.array(shades)[zones.zone], shading="gouraud", rasterized=True, zorder=0)
    names = [
        " or ".join(" and ".join(names) or "no consumer" for names in outcomes) or "no stable equilibrium"
        for outcomes in zones.outcomes
    ]
    return [
        Patch(facecolor=shade, edgecolor="0.6", label=figures.words(f"supply gives {name}"))
        for shade, name in zip(shades, names, strict=True)
    ]
