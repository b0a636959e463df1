"""The thresholds along a parameter with their intervals, and the probability of each outcome along it."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from typing import TYPE_CHECKING

from stoichc.analysis.uncertainty import FAILED, ThresholdInterval, ThresholdSpread
from stoichc.numerals import numeral
from stoichc.output import figures, terminal
from stoichc.output.figures import COLOURS, Canvas, literal, wrapped
from stoichc.output.terminal import paragraph, plural
from stoichc.output.views.fitting.chances import held_at, percent, source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RARE = 0.025
# A threshold that moves by less than this share of itself does not move.
_FIXED = 1e-6
_MOST_EXPERIMENTS, _MOST_COLOURS = 6, 6


def _common(found: ThresholdSpread, experiment: str) -> list[ThresholdInterval]:
    return [one for one in found.thresholds if one.experiment == experiment and one.probability >= _RARE]


def title(found: ThresholdSpread, experiment: str, write_unit: Callable[[str], str] = str) -> str:
    low, high = map(numeral, found.ends)
    unit = f" {write_unit(figures.label_of(found.setting, found.along).unit)}".rstrip()
    return (
        f"Thresholds{f' in {experiment}' * bool(experiment)} along {found.along}, from {low} to {high}{unit}"
        f"{held_at(found)}, in {plural(found.draws, 'draw')}"
    )


def _place(found: ThresholdSpread, one: ThresholdInterval) -> str:
    """With the digits that the interval's width calls for."""
    known = [value for value in (one.low, one.at, one.high) if value is not None]
    size, width = max(map(abs, known), default=0), max(known, default=0) - min(known, default=0)
    if one.at is not None and len(known) == 3 and width <= _FIXED * size:
        return f"at {found.along} = {numeral(one.at, 5)}, whatever the draw"
    digits = max(3, math.ceil(math.log10(size / width)) + 2) if width else 3
    first, last = (f"{word} {numeral(end)}" for word, end in zip(("below", "above"), found.ends, strict=True))
    low, high = (
        outside if end is None else numeral(end, digits) for end, outside in ((one.low, first), (one.high, last))
    )
    middle = (last if one.above > one.below else first) if one.at is None else f"= {numeral(one.at, digits)}"
    if one.at is None and (one.low is None) != (one.high is None):
        return f"at {found.along} {middle}, or as {f'low as {low}' if one.high is None else f'high as {high}'}"
    return f"at {found.along} {middle}, {low} to {high}"


def _share(one: ThresholdInterval) -> str:
    if one.probability == 1:
        return ""
    outside = (("below it", one.below), ("above it, if anywhere,", one.above))
    others = "".join(f", {where} in {percent(share)}" for where, share in outside if share)
    return f"{'within the range ' * bool(others)}in {percent(one.probability)} of draws{others}"


def rows(found: ThresholdSpread, experiment: str) -> list[tuple[str, str, str, str]]:
    """For each threshold: what happens, where, in how many of the draws, and the outcome beyond if that is new."""
    return [
        (one.description, _place(found, one), _share(one), one.after * (one.after != one.before))
        for one in _common(found, experiment)
    ]


def remark(found: ThresholdSpread, experiment: str) -> str:
    own = [one for one in found.thresholds if one.experiment == experiment]
    if not own:
        return "The outcome does not change in any draw."
    rare = len(own) - len(_common(found, experiment))
    return f"Also, each in under {_RARE:.1%} of draws: {plural(rare, 'other threshold')}, in --json." * bool(rare)


def at_first(found: ThresholdSpread, experiment: str) -> str:
    phrase, shares = max(found.courses[experiment].shares.items(), key=lambda item: item[1][0])
    return f"at first, {phrase}" + f" ({percent(shares[0])})" * bool(shares[0] < 1 - 1e-9)


def key(found: ThresholdSpread) -> str:
    blurs = [
        one.error / (one.high - one.low)
        for one in found.thresholds
        if one.low is not None and one.high is not None and one.probability >= _RARE and 0 < one.error < math.inf
        if one.high - one.low > _FIXED * abs(one.high)
    ]
    ends = (
        f", whose ends the number of draws leaves open by about {statistics.median(blurs):.0%} of its width"
        if blurs
        else ""
    )
    return f"Each has its median and its 95% interval{ends}. {source(found)}"


def lines(found: ThresholdSpread) -> list[list[str]]:
    parts = []
    for name in found.courses:
        part = [*paragraph(title(found, name)), *paragraph(at_first(found, name), "    | ", "  ")]
        for what, where, share, after in rows(found, name):
            part += paragraph(f"{what}{',' * (':' in what or ',' in what)} {where}", "  ", "  ")
            part += [line for own in (share, after and f"then {after}") for line in paragraph(own, "    | ", "  ")]
        parts.append(part + paragraph(remark(found, name)))
    return [*parts, paragraph(key(found))]


def text(found: ThresholdSpread) -> str:
    return terminal.sections(terminal.heading(found.setting), *lines(found))


def draw(found: ThresholdSpread, canvas: Canvas) -> None:
    """The user's Axes gets the probabilities alone."""
    from matplotlib.patches import Patch

    names = list(found.courses)[: _MOST_EXPERIMENTS if canvas.given is None else 1]
    if len(names) < len(found.courses):
        canvas.remark = f"{len(names)} of {len(found.courses)} experiments are drawn"
    areas: dict[str, float] = {}
    for name in names:
        for phrase, shares in found.courses[name].shares.items():
            areas[phrase] = areas.get(phrase, 0) + shares.sum() * (phrase != FAILED)
    main = [phrase for phrase in areas if phrase in sorted(areas, key=lambda own: -areas[own])[:_MOST_COLOURS]]
    colours = dict(zip((phrase for phrase in main if phrase != FAILED), COLOURS, strict=False))
    heights = [own for name in names for own in (2.0, 0.25 + 0.36 * len(_common(found, name)))]
    axes = canvas.panels(
        len(heights), size=(9, (sum(heights) + 0.7) / len(heights)), sharex=True, height_ratios=heights
    )
    for number, name in enumerate(names):
        _probabilities(found, axes[2 * number], name, colours)
        if canvas.given is None:
            _intervals(found, axes[2 * number + 1], name)
    axes[-1].set_xlabel(figures.described(figures.label_of(found.setting, found.along)))
    keys = [Patch(color=own, alpha=0.8, label=wrapped(phrase, 60)) for phrase, own in colours.items()]
    keys += [Patch(color="0.8", label="others")] * (len(colours) < len(areas))
    if canvas.given is None:
        canvas.key(keys, 2)
    else:
        figures.legend(axes[0], keys)
    canvas.title(found.setting.system.title)


def _probabilities(found: ThresholdSpread, ax: Axes, experiment: str, colours: dict[str, str]) -> None:
    from matplotlib.ticker import PercentFormatter

    values, shares = found.courses[experiment]
    own = [colours.get(phrase, "0.8") for phrase in shares]
    ax.stackplot(values, *shares.values(), colors=own, alpha=0.8, linewidth=0)
    ax.set(xscale=figures.scale_for(values), xlim=found.ends, ylim=(0, 1), ylabel="probability")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_title(literal(experiment), fontsize="medium")


def _intervals(found: ThresholdSpread, ax: Axes, experiment: str) -> None:
    own, (first, last) = _common(found, experiment), found.ends
    for place, one in enumerate(own):
        ends = first if one.low is None else one.low, last if one.high is None else one.high
        ax.plot(ends, [place, place], color="0.2", linewidth=2)
        for value, marker in (
            (one.at, "o"),
            (first if one.low is None else None, "<"),
            (last if one.high is None else None, ">"),
        ):
            if value is not None:
                ax.plot(value, place, marker, color="0.2", markersize=5, clip_on=False)
    labels = (one.description + f" ({percent(one.probability)})" * (one.probability < 1) for one in own)
    ax.set_yticks(range(len(own)), [wrapped(label, 32) for label in labels], fontsize="small")
    ax.set_ylim(max(len(own), 1) - 0.5, -0.5)
    ax.grid(axis="y", color="0.92")
