"""A gradient, as text and as a page's tables."""

import math
from collections.abc import Mapping

from stoichc.analysis.arrays import Array
from stoichc.analysis.gradients import BifurcationDiagram
from stoichc.numerals import numeral
from stoichc.output import absence, digest, figures, selection, terminal
from stoichc.output.figures import regions
from stoichc.output.selection import Show
from stoichc.output.views import thresholds_story as story
from stoichc.output.views.thresholds_figure import MOST_PANELS, draw

__all__ = ["draw", "html", "text"]

_MOST_ASIDES = 12


def text(result: BifurcationDiagram, show: Show = None) -> str:
    setting, name, stages = result.setting, result.along, story.stages(result)
    unit = figures.label_of(setting, name).unit
    told = [f"Outcomes along {name}, from {stages[0].start} to {stages[-1].end} {unit}".rstrip(), ""]
    for stage in stages:
        told += terminal.paragraph(f"{name} = {stage.start}: {stage.happens}", hanging="  ") if stage.happens else []
        told += [part for line in stage.lines for part in terminal.paragraph(line, "    | ", "  ")]
    title, header, rows = _values(result, show)
    return terminal.sections(
        terminal.heading(setting, [name], getattr(result, "conserved", ())),
        told,
        [title, *terminal.wide_table([name, *(one.name for one in header)], rows)] if rows else [],
        _cycles(result),
        _asides(result),
        terminal.paragraph(story.assurance(result)) + terminal.doubts(setting, story.undecided(result)),
    )


def html(result: BifurcationDiagram) -> str:
    """The same as tables, in which a spec's text is escaped. The letters are the figure's."""
    from stoichc.output import pages

    return pages.render(
        "thresholds.html",
        setting=result.setting,
        along=figures.label_of(result.setting, result.along),
        stages=[(regions.letter(place), stage) for place, stage in enumerate(story.stages(result, in_words=True))],
        values=_values(result, None, blank_voids=True),
        cycles=story.cycle_rows(result, in_words=True),
        marks=story.cycle_marks(result),
        asides=story.asides(result, in_words=True),
        assurance=story.assurance(result),
        doubts=terminal.doubt_phrases(result.setting, story.undecided(result), in_words=True),
    )


def _values(
    result: BifurcationDiagram, show: Show, blank_voids: bool = False
) -> tuple[str, list[selection.Quantity], list[tuple[str, ...]]]:
    """Those asked for, or a large model's totals, at the ends of each stable stretch: a title, columns and rows."""
    quantities, is_forced = selection.tabled(result.setting, show, [result.along]), bool(result.search.get("forced"))
    if not show and (is_forced or len(quantities) > MOST_PANELS or not selection.is_large(result.setting)):
        return "", [], []
    stretches: list[tuple[Array, Mapping[str, Array]]] = [
        *((branch.at, branch.values) for branch in result.branches if branch.stability != "unstable"),
        *((cycle.at, cycle.mean) for cycle in result.cycles if is_forced and cycle.stability != "unstable"),
    ]
    rows = []
    for at, table in stretches:
        voids = [blank_voids and absence.is_void(result.setting, one, table) for one in quantities]
        measures = [one.of(table) * (math.nan if void else 1) for one, void in zip(quantities, voids, strict=True)]
        rows += [(float(at[end]), [digest.finite(own[end], 5) for own in measures]) for end in (0, -1)]
    title = f"{'Means on stable cycles' if is_forced else 'Stable equilibria'}, at the ends of their branches"
    return title, quantities, list(dict.fromkeys((numeral(at, 5), *rest) for at, rest in sorted(rows)))


def _cycles(result: BifurcationDiagram) -> list[str]:
    if not (rows := story.cycle_rows(result)):
        return []
    marks = [f"{result.along} = {at}: {what}" for at, what in story.cycle_marks(result)]
    table = terminal.table([result.along, "present", "", "period", "its two ends"], rows, "<")
    return ["Cycles", *table, *(line for mark in marks for line in terminal.paragraph(mark, "  ", "  "))]


def _asides(result: BifurcationDiagram) -> list[str]:
    rows = [[f"{result.along} = {at}", who, what] for at, who, what in story.asides(result)]
    more = [f"  and {len(rows) - _MOST_ASIDES} more, in --json"] * (len(rows) > _MOST_ASIDES)
    table = terminal.table(None, rows[:_MOST_ASIDES], "<")
    return ["Thresholds that leave the outcomes as they are", *table, *more] if rows else []
