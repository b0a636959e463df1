"""Signs and elasticities."""

import numpy as np

from stoichc.analysis.equilibria import Responses, ResponseTable
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import figures, terminal


def _shown(result: ResponseTable) -> list[str]:
    """The values that there is something to say about."""
    system = result.setting.system
    absent = {system.states[s.state].label.name for s in system.species} - set(result.present)
    return [name for name, value in result.values.items() if name not in absent and not np.isnan(value)]


def _table(part: Responses, names: list[str]) -> list[str]:
    """An elasticity with its sign; the sign alone where the value or the parameter is 0."""

    def cell(name: str, parameter: str) -> str:
        size, sign = part.elasticities[name][parameter], part.signs[name][parameter] or "?"
        return sign if sign == "0" or not abs(size) > 0 else sign + numeral(abs(size), 3)

    parameters = [p for p in next(iter(part.signs.values()), {}) if any(part.signs[name][p] != "0" for name in names)]
    rows = [["value", *(numeral(part.values[name], 5) for name in names)]]
    rows += [[parameter, *(cell(name, parameter) for name in names)] for parameter in parameters]
    idle = [p for p in next(iter(part.signs.values()), {}) if p not in parameters]
    return terminal.wide_table(["", *names], rows, align="<>") + terminal.paragraph(
        f"No effect: {', '.join(idle)}" * bool(idle), "  ", "  "
    )


def text(result: ResponseTable) -> str:
    limits = terminal.bracketed(terminal.limits(result.setting, result.limitation))
    where = f" of {terminal.community(result.present)}" * bool(result.present)
    title = f"Response of the equilibrium{where}{limits}: the sign of each derivative, with the size of its elasticity"
    parts = [[*terminal.paragraph(title), *_table(result.own(), _shown(result))]]
    if result.trophic:
        title = f"Trophic indices: biomass with {listing(result.relative_to_without)} over biomass without"
        parts.append([*terminal.paragraph(title), *_table(result.trophic, list(result.trophic.values))])
    return terminal.sections(terminal.heading(result.setting), *parts)


def draw(result: ResponseTable, canvas: figures.Canvas) -> None:
    from matplotlib.colors import SymLogNorm

    columns = {name: (result.elasticities[name], result.signs[name]) for name in _shown(result)}
    if trophic := result.trophic:
        columns |= {f"{name} index": (trophic.elasticities[name], trophic.signs[name]) for name in trophic.values}
    parameters = [p for p in result.setting.params if any(signs[p] != "0" for _, signs in columns.values())]
    matrix = np.array([[sizes[p] for sizes, _ in columns.values()] for p in parameters]).reshape(
        len(parameters), len(columns)
    )
    [ax] = canvas.panels(1, size=(3 + 0.75 * len(columns), 1.2 + 0.3 * len(parameters)))
    top = max(1.0, np.abs(np.nan_to_num(matrix)).max(initial=0))
    if matrix.size:
        image = ax.imshow(matrix, cmap="RdBu_r", norm=SymLogNorm(0.1, vmin=-top, vmax=top), aspect="auto", alpha=0.6)
        ax.figure.colorbar(image, ax=ax, label="elasticity", format="%g")
    for (row, column), size in np.ndenumerate(matrix):
        sign = list(columns.values())[column][1][parameters[row]] or "?"
        ax.text(column, row, f"{size:+.2g}" if abs(size) > 0 else sign, ha="center", va="center", fontsize="small")
    ax.set_xticks(range(len(columns)), map(figures.literal, columns))
    ax.set_yticks(range(len(parameters)), map(figures.literal, parameters))
    ax.set(xlabel="value", ylabel="parameter")
    canvas.title(f"Elasticities at the equilibrium of {terminal.community(result.present)}")
