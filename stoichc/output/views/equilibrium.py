"""One equilibrium."""

import numpy as np

from stoichc.analysis.equilibria import SteadyState
from stoichc.analysis.ties import in_order
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import terminal

_MOST_TERMS = 10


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


def details(equilibrium: SteadyState) -> list[list[str]]:
    criteria = equilibrium.routh_hurwitz
    size = len(criteria.coefficients)

    def terms(letter: str, values: tuple[float, ...]) -> str:
        shown = [f"{letter}{place} = {numeral(value, 4)}" for place, value in enumerate(values, 1)]
        return ", ".join(shown[:_MOST_TERMS]) + ", ..." * (size > _MOST_TERMS)

    rates = in_order(equilibrium.invasion.items(), key=lambda item: -np.nan_to_num(item[1]))[:_MOST_TERMS]
    values = equilibrium.eigenvalues
    rows = [
        ["coefficients", terms("A", criteria.coefficients)],
        ["determinants", terms("D", criteria.determinants)],
        ["criteria", f"{criteria.failed} fails" if criteria.failed else "all hold" * (criteria.verdict == "stable")],
        ["eigenvalues", terminal.complex_numbers(values[:_MOST_TERMS]) + ", ..." * (size > _MOST_TERMS)],
        ["invasion rates", ", ".join(f"{name} {numeral(rate, 4)}" for name, rate in rates)],
        ["on a switch in", ", ".join(equilibrium.sliding)],
        ["on a kink of", ", ".join(equilibrium.kinks)],
    ]
    return [row for row in rows if row[1]]


def text(equilibrium: SteadyState) -> str:
    why = reason(equilibrium)
    title = f"Equilibrium of {terminal.community(equilibrium.present)}: {equilibrium.stability}" + f" ({why})" * bool(
        why
    )
    values = ", ".join(f"{name} = {numeral(value)}" for name, value in equilibrium.values.items())
    rows = [
        ["values", values],
        ["limitation", terminal.limits(equilibrium.setting, equilibrium.limitation)],
        *details(equilibrium),
    ]
    return "\n".join([*terminal.paragraph(title), *terminal.table(None, [row for row in rows if row[1]], "<")])
