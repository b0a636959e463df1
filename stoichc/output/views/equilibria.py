"""All the equilibria of a model."""

from stoichc.analysis.equilibria import SteadyState, SteadyStates
from stoichc.numerals import numeral
from stoichc.output import figures, terminal
from stoichc.output.views.equilibrium import details, reason

_MOST_LISTED = 40
_MOST_DETAILED = 3
_MOST_COLUMNS = 12


def listed(result: SteadyStates, most: int) -> list[tuple[int, SteadyState]]:
    """Numbered. Where there are very many, those that can be invaded give way."""
    numbered = list(enumerate(result, 1))
    ranked = sorted(
        numbered, key=lambda item: (item[1].stability == "unstable", max([0, *item[1].invasion.values()]) > 0)
    )
    return sorted(ranked[:most], key=lambda item: item[0])


def parts(result: SteadyStates, most: int = _MOST_LISTED) -> list[list[str]]:
    system, search, chosen = result.setting.system, result.search, listed(result, most)
    count = terminal.plural(len(result), "equilibrium", "equilibria")
    title = f"{count}, proved complete" if search["proved"] else f"{count}, not proved complete"
    doubts = terminal.doubts(result.setting, search["undecided"])
    if not result:
        return [[title], doubts]
    rows = [
        [
            str(number),
            terminal.community(e.present) if system.species else "",
            terminal.limits(result.setting, e.limitation),
            e.stability,
            _failed(e),
            reason(e),
        ]
        for number, e in chosen
    ]
    verdicts = [title, *terminal.table(["#", "present", "limitation", "verdict", "fails", "why"], rows, "><")]
    if len(chosen) < len(result):
        verdicts.append(f"  and {len(result) - len(chosen):,} more; --all lists them")
    names = [state.label.name for state in system.states] + [v.label.name for v in system.values if v.kind != "let"]
    if len(names) <= _MOST_COLUMNS:
        values = terminal.wide_table(
            ["#", *names], [[str(n), *(numeral(e.values[k]) for k in names)] for n, e in chosen]
        )
    else:
        nonzero = [
            [str(n), ", ".join(f"{k} = {numeral(e.values[k])}" for k in names if e.values[k])] for n, e in chosen
        ]
        values = terminal.table(["#", "values that are not 0"], nonzero, "><")
    uninvadable = [(n, e) for n, e in chosen if not any(rate > 0 for rate in e.invasion.values())]
    detailed = [(n, e) for n, e in uninvadable if e.stability != "unstable"] or uninvadable
    return [
        verdicts,
        values,
        doubts,
        *(
            [f"Routh-Hurwitz at {n}: {e.stability}", *terminal.table(None, details(e), "<")]
            for n, e in detailed[:_MOST_DETAILED]
        ),
    ]


def _failed(equilibrium: SteadyState) -> str:
    return (equilibrium.routh_hurwitz.failed or "").replace(" ", "")


def text(result: SteadyStates, everything: bool = False) -> str:
    body = parts(result, len(result) if everything else _MOST_LISTED)
    return terminal.sections(terminal.heading(result.setting), *body, terminal.paragraph(result.summary))


def draw(result: SteadyStates, canvas: figures.Canvas) -> None:
    """A row for each equilibrium, with a mark for each biomass."""
    chosen = listed(result, 24)
    title, labels = figures.grouped(result.setting, None, one_panel=True)[0]
    [ax] = canvas.panels(1, size=(8, 1.4 + 0.38 * len(chosen)))
    living = all(label.name in e.present or e.values[label.name] == 0 for _, e in chosen for label in labels)
    for place, label in enumerate(labels):
        shown = [(row, e) for row, (_, e) in enumerate(chosen) if e.values[label.name] or not living]
        colour, offset = figures.colour_of(result.setting, label.name, labels), 0.4 * (place / len(labels) - 0.4)
        style: figures.Style = {"edgecolors": colour, "marker": "osD^v"[place % 5], "zorder": 3}
        fills = ["white" if e.stability == "unstable" else colour for _, e in shown]
        ax.scatter(
            [e.values[label.name] for _, e in shown], [row + offset for row, _ in shown], facecolors=fills, **style
        )
        ax.scatter([], [], facecolors=colour, label=figures.literal(label.name), **style)
    for row, (_, e) in enumerate(chosen):
        ax.axhspan(row - 0.45, row + 0.45, color="#F5F5F5" if e.stability == "unstable" else "#FFF3C4", linewidth=0)
    names = [
        f"{terminal.community(e.present) if result.setting.system.species else n}: {e.stability}" for n, e in chosen
    ]
    ax.set_yticks(range(len(chosen)), map(figures.literal, names))
    any_alive = living and any(e.present for _, e in chosen)
    ax.set(xlabel=title, xscale="log" if any_alive else "linear", ylim=(max(len(chosen), 1) - 0.5, -0.5))
    figures.legend(ax)
    canvas.title(result.summary)
