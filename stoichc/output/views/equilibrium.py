"""One equilibrium."""

from collections.abc import Mapping, Sequence

import numpy as np

from stoichc.analysis.equilibria import SteadyState, modes_phrase
from stoichc.analysis.setting import Setting
from stoichc.analysis.ties import in_order
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import absence, communities, digest, figures, selection, terminal
from stoichc.output.selection import Quantity, Show

_MOST_TERMS = 10
_MOST_RANKS = 100


def reason(equilibrium: SteadyState) -> str:
    """Why the verdict is what it is, in a few words."""
    if not equilibrium.has_jacobian:
        return "no Jacobian"
    invaders = [name for name, rate in equilibrium.invasion.items() if rate > 0]
    if invaders:
        return f"{listing(invaders, most=3)} invade{'s' * (len(invaders) == 1)}"
    if not equilibrium.isolated:
        return "not isolated"
    if equilibrium.stability == "stable" or (equilibrium.sliding and equilibrium.stability == "neutral"):
        return "on a switch" * bool(equilibrium.sliding)
    swings = equilibrium.eigenvalues[0].imag != 0
    if equilibrium.stability == "neutral":
        return "a centre" if swings else "on a threshold"
    return "swings grow" if swings else "a saddle" if (equilibrium.eigenvalues.real < 0).any() else "a source"


def fastest(invasion: Mapping[str, float]) -> list[str]:
    return in_order(invasion, key=lambda name: -np.nan_to_num(invasion[name]))[:_MOST_TERMS]


def details(equilibrium: SteadyState) -> list[list[str]]:
    criteria = equilibrium.routh_hurwitz
    by_criteria = equilibrium.stability_by == "routh-hurwitz"
    size = len(criteria.coefficients if by_criteria else equilibrium.eigenvalues)
    holds = "all hold" * (criteria.verdict == "stable" and by_criteria)

    def terms(letter: str, values: tuple[float, ...]) -> str:
        shown = [f"{letter}{place} = {numeral(value, 4)}" for place, value in enumerate(values, 1)]
        return ", ".join(shown[:_MOST_TERMS]) + ", ..." * (len(shown) > _MOST_TERMS)

    rates = [(name, equilibrium.invasion[name]) for name in fastest(equilibrium.invasion)]
    values = equilibrium.eigenvalues
    rows = [
        ["coefficients", terms("A", criteria.coefficients)],
        ["determinants", terms("D", criteria.determinants)],
        ["criteria", f"{criteria.failed} fails" if criteria.failed else holds],
        ["judged by", "the eigenvalues (too many states for Routh-Hurwitz)" * (not by_criteria)],
        ["eigenvalues", terminal.complex_numbers(values[:_MOST_TERMS]) + ", ..." * (size > _MOST_TERMS)],
        ["invasion rates", ", ".join(f"{name} {numeral(rate, 4)}" for name, rate in rates)],
        ["spatial modes", modes_phrase(equilibrium.setting, equilibrium.spatial_modes)],
        ["on a switch in", ", ".join(equilibrium.sliding)],
        ["on a kink of", ", ".join(equilibrium.kinks)],
    ]
    return [row for row in rows if row[1]]


def text(equilibrium: SteadyState, show: Show = None) -> str:
    why = reason(equilibrium)
    title = (
        f"Equilibrium of {communities.community(equilibrium.setting, equilibrium.present)}: {equilibrium.stability}"
        + f" ({why})" * bool(why)
    )
    if selection.is_large(equilibrium.setting):
        first, *others = digest.at_rest(equilibrium.setting, equilibrium.values, equilibrium.y, show)
        verdict = terminal.table(None, details(equilibrium), "<")
        return terminal.sections([*terminal.paragraph(title), *first], *others, verdict)
    rows = [
        ["values", ", ".join(f"{name} = {numeral(value)}" for name, value in _listed_values(equilibrium, show))],
        ["limitation", communities.limits(equilibrium.setting, equilibrium.limitation)],
        *details(equilibrium),
    ]
    return "\n".join([*terminal.paragraph(title), *terminal.table(None, [row for row in rows if row[1]], "<")])


def _listed_values(equilibrium: SteadyState, show: Show = None) -> list[tuple[str, float]]:
    """A small model's, `let`s and all."""
    setting = equilibrium.setting
    own = selection.named(setting, show) or [one for one in selection.everything(setting) if one.kind != "total"]
    return [(name, equilibrium.values[name]) for one in own for name in one.elements]


def tables(setting: Setting, values: Mapping[str, float]) -> list[digest.Table]:
    """One state, for a page. A small model's has its `let`s too."""
    every = (one for one in selection.everything(setting) if one.kind != "total")
    is_large = selection.is_large(setting)
    quantities = selection.tabled(setting) if is_large else selection.one_by_one(setting, every)
    quantities = absence.meaningful(setting, quantities, values)
    table, rows = digest.rest_table(quantities, values, None if is_large else [one.name for one in quantities])
    fates = digest.fate_phrases(setting, quantities, values) * is_large
    return [table._replace(more=[*table.more, *fates]), *digest.shapes(rows, values, "")]


def draw_ranks(
    setting: Setting, canvas: figures.Canvas, quantities: Sequence[Quantity], values: Mapping[str, float]
) -> None:
    """A web at rest: its species from the most abundant down."""
    title, own = figures.grouped(setting, quantities, one_panel=True)[0]
    ranked = in_order([one for one in own if values[one.name]], key=lambda one: -values[one.name])
    shown = ranked[:_MOST_RANKS]
    sizes, rows = np.array([values[one.name] for one in shown]), range(len(shown))
    [ax] = canvas.panels(1, size=(8, 1.6 + 0.18 * len(shown)))
    ax.plot(sizes, rows, "o", color=figures.COLOURS[0], markersize=5)
    ax.set_yticks(rows, [figures.short_name(one.label, own) for one in shown], fontsize="small")
    ax.grid(axis="y", color="0.92")
    notes = [f"{len(own) - len(ranked):,} at 0"] * (len(ranked) < len(own))
    notes += [f"{len(ranked) - len(shown):,} rarer ones"] * (len(shown) < len(ranked))
    ax.set(xlabel=title + f"; not drawn: {listing(notes)}" * bool(notes), ylim=(max(len(shown), 1) - 0.3, -0.7))
    ax.set_xscale("log" if len(shown) and 0 < 30 * sizes.min() < sizes.max() else "linear")
