"""All the equilibria of a model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stoichc.analysis.equilibria import SteadyState, SteadyStates
from stoichc.numerals import numeral
from stoichc.output import absence, communities, digest, figures, selection, terminal, wording
from stoichc.output.figures import profiles
from stoichc.output.selection import Quantity, Show
from stoichc.output.views import attractor
from stoichc.output.views.equilibrium import details, draw_ranks, reason

if TYPE_CHECKING:
    from stoichc.analysis.attractors import LimitSet

_MOST_LISTED = 40
_MOST_DETAILED = 3
_MOST_COLUMNS = 12
_LABEL_WIDTH = 56
_METHODS = {"routh-hurwitz": "Routh-Hurwitz", "eigenvalues": "Eigenvalues"}

Numbered = list[tuple[int, SteadyState]]


def listed(result: SteadyStates, most: int) -> Numbered:
    """Numbered. Where there are very many, those that can be invaded give way."""
    numbered = list(enumerate(result, 1))
    ranked = sorted(
        numbered, key=lambda item: (item[1].stability == "unstable", max([0, *item[1].invasion.values()]) > 0)
    )
    return sorted(ranked[:most], key=lambda item: item[0])


def instead(result: SteadyStates) -> LimitSet | None:
    """What a run reaches, if only that was looked for and it is no equilibrium."""
    return getattr(result, "attractor", None)


def parts(result: SteadyStates, most: int = _MOST_LISTED, show: Show = None) -> list[list[str]]:
    system, search, chosen = result.setting.system, result.search, listed(result, most)
    count = terminal.plural(len(result), "equilibrium", "equilibria")
    title = f"{count}, proved complete" if search["proved"] else f"{count}, not proved complete"
    doubts = terminal.doubts(result.setting, search["undecided"])
    if search.get("from_run"):
        title, doubts = "What the run reaches", []
    if not result:
        return [] if instead(result) else [[title], doubts]
    rows = [
        [
            str(number),
            communities.community(result.setting, e.present) if system.species else "",
            communities.limits(result.setting, e.limitation),
            e.stability,
            _failed(e),
            reason(e),
        ]
        for number, e in chosen
    ]
    verdicts = [title, *terminal.table(["#", "present", "limitation", "verdict", "fails", "why"], rows, "><")]
    if len(chosen) < len(result):
        verdicts.append(f"  and {len(result) - len(chosen):,} more; --all lists them")
    uninvadable = [(n, e) for n, e in chosen if not any(rate > 0 for rate in e.invasion.values())]
    detailed = ([(n, e) for n, e in uninvadable if e.stability != "unstable"] or uninvadable)[:_MOST_DETAILED]
    detailed = chosen if search.get("from_run") else detailed
    return [
        verdicts,
        *_values(result, chosen, detailed or chosen[-1:], show),
        doubts,
        *(
            [f"{_METHODS[e.stability_by]} at {n}: {e.stability}", *terminal.table(None, details(e), "<")]
            for n, e in detailed
        ),
    ]


def _values(result: SteadyStates, chosen: Numbered, detailed: Numbered, show: Show) -> list[list[str]]:
    """Of a large model: the measures of all if they are few, and the `detailed` ones in full."""
    setting = result.setting
    quantities, is_large = selection.tabled(setting, show), selection.is_large(setting)
    if len(quantities) <= _MOST_COLUMNS or show:
        rows = [[str(n), *(numeral(float(one.of(e.values))) for one in quantities)] for n, e in chosen]
        found = [terminal.wide_table(["#", *(one.name for one in quantities)], rows)]
    else:
        names = [one.name for one in quantities] * (not is_large)
        rows = [[str(n), ", ".join(f"{k} = {numeral(e.values[k])}" for k in names if e.values[k])] for n, e in chosen]
        found = [terminal.table(["#", "values that are not 0"], rows, "><")] if names else []
    if not is_large or (show and len(chosen) > 1 and not any(one.axis for one in quantities)):
        return found
    found *= len(chosen) > 1
    for n, e in detailed:
        first, *others = digest.at_rest(setting, e.values, e.y, show)
        found += [[f"Values at {n}", *first], *others]
    return found


def _failed(equilibrium: SteadyState) -> str:
    return (equilibrium.routh_hurwitz.failed or "").replace(" ", "")


def text(result: SteadyStates, show: Show = None, everything: bool = False) -> str:
    body = parts(result, len(result) if everything else _MOST_LISTED, show)
    return terminal.sections(
        terminal.heading(result.setting, found=getattr(result, "conserved", ())),
        *body,
        *(attractor.parts(settled, show) if (settled := instead(result)) else []),
        terminal.paragraph(result.summary),
        digest.hint(result.setting, show),
    )


def draw(result: SteadyStates, canvas: figures.Canvas, show: Show = None, log: bool = False) -> None:
    setting, quantities = result.setting, figures.drawn(result.setting, show)
    is_large = selection.is_large(setting) and len(result) > 0
    if settled := instead(result):
        attractor.draw(settled, canvas, show, log)
    elif is_large and any(one.axis for one in quantities):
        found = _to_draw(result, canvas, len(figures.COLOURS))
        styles = [
            {
                "color": figures.colour(place + (len(found) == 1)),
                "linestyle": "--" if e.stability == "unstable" else "-",
            }
            | ({"label": _label(n, e, _LABEL_WIDTH // 2)} if len(found) > 1 else {})
            for place, (n, e) in enumerate(found)
        ]
        profiles.side_by_side(setting, canvas, quantities, log, *zip((e.values for _, e in found), styles, strict=True))
    elif is_large and len(quantities) > selection.FEW:
        [(number, first)] = listed(result, 1)
        canvas.remark = f"Equilibrium {number} of {len(result):,} is drawn." * (len(result) > 1)
        draw_ranks(setting, canvas, quantities, first.values)
    else:
        _draw_rows(
            result, canvas, *figures.grouped(setting, selection.one_by_one(setting, quantities), True, bool(show))[0]
        )
    canvas.heading(figures.words(result.summary))


def _to_draw(result: SteadyStates, canvas: figures.Canvas, most: int) -> Numbered:
    if len(result) > most:
        canvas.remark = f"{most} of {len(result):,} equilibria are drawn."
    return listed(result, most)


def _label(number: int, e: SteadyState, width: int) -> str:
    """The limitation of a large model is too long for one."""
    limitation = None if selection.is_large(e.setting) else e.limitation
    who = f". {wording.outcome(e.setting, e.present, limitation)}" * bool(e.setting.system.species)
    return figures.wrapped(f"{number}{who}: {e.stability}", width)


def _draw_rows(result: SteadyStates, canvas: figures.Canvas, title: str, own: list[Quantity]) -> None:
    """A row for each equilibrium, with a mark for each biomass."""
    chosen, labels = _to_draw(result, canvas, selection.FEW), [one.label for one in own]
    [ax] = canvas.panels(1, size=(9, 1.4 + 0.4 * len(chosen)))
    living = all(label.unplaced in e.present or e.values[label.name] == 0 for _, e in chosen for label in labels)
    for place, label in enumerate(labels):
        shown = [(row, e) for row, (_, e) in enumerate(chosen) if e.values[label.name] or not living]
        shown = [(row, e) for row, e in shown if not absence.is_void(result.setting, own[place], e.values)]
        colour, offset = figures.colour_of(result.setting, label.name, own), 0.4 * (place / len(labels) - 0.4)
        style: figures.Style = {"edgecolors": colour, "marker": "osD^v"[place % 5], "zorder": 3}
        fills = ["white" if e.stability == "unstable" else colour for _, e in shown]
        ax.scatter(
            [e.values[label.name] for _, e in shown], [row + offset for row, _ in shown], facecolors=fills, **style
        )
        ax.scatter([], [], facecolors=colour, label=figures.words(label.name), **style)
    for row, (_, e) in enumerate(chosen):
        ax.axhspan(row - 0.45, row + 0.45, color="#F5F5F5" if e.stability == "unstable" else "#FFF3C4", linewidth=0)
    ax.set_yticks(range(len(chosen)), [_label(n, e, _LABEL_WIDTH) for n, e in chosen], fontsize="small")
    any_alive = living and any(e.present for _, e in chosen)
    ax.set(xlabel=title, xscale="log" if any_alive else "linear", ylim=(max(len(chosen), 1) - 0.5, -0.5))
    figures.legend(ax)
