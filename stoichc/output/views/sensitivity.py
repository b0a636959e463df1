"""Signs and elasticities."""

from collections.abc import Sequence

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.equilibria import Responses, ResponseTable, responses
from stoichc.analysis.setting import Setting
from stoichc.analysis.ties import in_order
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import absence, communities, digest, figures, selection, terminal, wording
from stoichc.output.selection import Quantity, Show

_MOST_COLUMNS, _MOST_ROWS, _MOST_IDLE, _MOST_DRAWN = 6, 24, 96, 120
# The most letters of a name that fit below its column.
_UPRIGHT = 8
_ALL = " (all)"


def _shown(result: ResponseTable, show: Show) -> list[Quantity]:
    """The values that there is something to say about."""
    setting, present = result.setting, set(result.present)
    if asked := selection.named(setting, show, parameters=True):
        show = [name for name in selection.as_list(show) if not setting.names.parameters.find(name)]
    if asked or selection.is_large(setting):
        own = selection.tabled(setting, show if asked else None, setting.names.parameters.families)
    else:
        own = selection.one_by_one(setting, (one for one in selection.everything(setting) if one.kind != "total"))
    living = (one for one in own if one.kind != "species" or one.label.unplaced in present)
    return own if asked else [one for one in living if not np.isnan(one.of(result.values))]


def _parameters(setting: Setting, show: Show) -> dict[str, list[int]]:
    """The places that each row stands for. Unless it is asked for, a long family of a large model has one row."""
    names = setting.names.parameters
    if asked := [place for name in selection.as_list(show) for place in names.find(name)]:
        return {names.all[place]: [place] for place in asked}
    rows: dict[str, list[int]] = {}
    for place, label in enumerate(names.labels):
        rows.setdefault(label.family + _ALL if selection.is_long(names, label.family) else label.name, []).append(place)
    return rows


def _summed(terms: Array) -> Array:
    """Along the last axis. What cancels but for round-off is 0."""
    total = terms.sum(axis=-1)
    return np.where(np.abs(total) <= 1e-10 * np.abs(terms).sum(axis=-1), 0.0, total)


def _gathered(setting: Setting, part: Responses, quantities: Sequence[Quantity], show: Show) -> Responses:
    """Of the measures. The sum of a family's elasticities is the response to the same percent change in all of it."""
    rows, params = _parameters(setting, show), np.array(list(setting.params.values()))
    matrix = np.empty((len(quantities), len(rows)))
    for row, one in zip(matrix, quantities, strict=True):
        by_place = one.profile(lambda name: list(part.derivatives[name].values()))
        slopes = np.where(_summed(by_place) == 0, 0.0, one.measure(by_place))
        row[:] = [
            _summed(np.where(params[own] == 0, 0, slopes[own] * params[own])) if name.endswith(_ALL) else slopes[own[0]]
            for name, own in rows.items()
        ]
    sizes = {name: 1.0 if name.endswith(_ALL) else params[own[0]] for name, own in rows.items()}
    return responses({one.name: float(one.of(part.values)) for one in quantities}, sizes, matrix)


def _parts(result: ResponseTable, show: Show, most: int) -> tuple[Responses, Responses | None, list[str]]:
    """The values' own table, that of the trophic indices, and a line on what there is no room for."""
    setting, trophic = result.setting, result.trophic
    own = shown = _shown(result, show)
    is_asked = bool(selection.named(setting, show, parameters=True))
    if selection.is_large(setting) and not is_asked:
        shown = selection.foremost(own, lambda one: float(one.of(result.values)), most)
    if trophic:
        species = shown if is_asked or len(shown) < len(own) else selection.tabled(setting)
        indexed = [one._replace(adds_up=False) for one in species if trophic.values.keys() >= set(one.elements)]
        trophic = _gathered(setting, trophic, indexed, show) if indexed else None
    return _gathered(setting, result.own(), shown, show), trophic, digest.left_off(own, shown)


def _felt(parts: Sequence[Responses], most: int | None) -> tuple[list[str], list[str], int]:
    """The parameters with an effect, or the `most` strongest of them; those with none; and how many are left off."""
    columns = [(part.signs[name], part.elasticities[name]) for part in parts for name in part.values]
    every = list(columns[0][0]) if columns else []
    felt = {
        p: max(np.nan_to_num(abs(sizes[p])) for _, sizes in columns)
        for p in every
        if any(s[p] != "0" for s, _ in columns)
    }
    kept = set(in_order(felt, key=lambda p: -felt[p])[:most])
    return [p for p in felt if p in kept], [p for p in every if p not in felt], len(felt) - len(kept)


def _table(part: Responses, most: int | None) -> list[str]:
    """An elasticity with its sign; the sign alone where the value or the parameter is 0."""

    def cell(name: str, parameter: str) -> str:
        size, sign = part.elasticities[name][parameter], part.signs[name][parameter] or "?"
        return sign if sign == "0" or not abs(size) > 0 else sign + numeral(abs(size), 3)

    names, (parameters, idle, more) = list(part.values), _felt([part], most)
    rows = [["value", *(numeral(part.values[name], 5) for name in names)]]
    rows += [[parameter, *(cell(name, parameter) for name in names)] for parameter in parameters]
    idle[_MOST_IDLE:] = [f"and {len(idle) - _MOST_IDLE:,} more"] * (len(idle) > _MOST_IDLE)
    notes = [f"and {more:,} parameters with less effect" * bool(more), f"No effect: {', '.join(idle)}" * bool(idle)]
    notes += [f"{_ALL.strip()}: the sum over a family, as when all of it changes by the same percent"] * any(
        parameter.endswith(_ALL) for parameter in parameters
    )
    table = terminal.wide_table(["", *names], rows, align="<>")
    return table + [line for note in notes for line in terminal.paragraph(note, "  ", "  ")]


def _most_rows(result: ResponseTable, show: Show) -> int | None:
    is_asked = any(result.setting.names.parameters.find(name) for name in selection.as_list(show))
    return _MOST_ROWS if selection.is_large(result.setting) and not is_asked else None


def _subject(result: ResponseTable) -> str:
    return "the means over the cycle" if "period" in result.fields() else "the equilibrium"


def text(result: ResponseTable, show: Show = None) -> str:
    setting, most = result.setting, _most_rows(result, show)
    limits = terminal.bracketed(communities.limits(setting, result.limitation))
    where = f" of {communities.community(setting, result.present)}" * bool(result.present)
    title = (
        f"Response of {_subject(result)}{where}{limits}: the sign of each derivative, with the size of its elasticity"
    )
    own, trophic, more = _parts(result, show, _MOST_COLUMNS)
    parts = [[*terminal.paragraph(title), *_table(own, most), *more]]
    if trophic:
        title = f"Trophic indices: biomass with {listing(result.relative_to_without)} over biomass without"
        parts.append([*terminal.paragraph(title), *_table(trophic, most)])
    hint = "`--show NAME` picks values or parameters; `--out FILE.csv` writes everything."
    return terminal.sections(terminal.heading(setting), *parts, [hint] * (not show and selection.is_large(setting)))


def draw(result: ResponseTable, canvas: figures.Canvas, show: Show = None) -> None:
    from matplotlib.colors import SymLogNorm

    own, trophic, more = _parts(result, show, _MOST_DRAWN // 3)
    void = set() if show else absence.void_beside(result.setting, result.present)
    columns = {name: (own.elasticities[name], own.signs[name]) for name in own.values if name not in void}
    if trophic:
        columns |= {f"{name} index": (trophic.elasticities[name], trophic.signs[name]) for name in trophic.values}
    parameters = _felt([own, *filter(None, [trophic])], _most_rows(result, show) or _MOST_DRAWN)[0]
    canvas.remark = "".join(more).strip().removeprefix("and ") + " are not drawn; --show picks others" if more else ""
    cells = np.array([[(sizes[p], signs[p] or "?") for sizes, signs in columns.values()] for p in parameters], object)
    cells = cells.reshape(len(parameters), len(columns), 2)
    across, down = ("value", list(columns)), ("parameter", parameters)
    if is_turned := selection.is_large(result.setting) and len(columns) > len(parameters):
        cells, across, down = cells.swapaxes(0, 1), down, across
    matrix = cells[:, :, 0].astype(float)
    [ax] = canvas.panels(1, size=(3 + is_turned + 0.75 * len(across[1]), 1.2 + 0.3 * len(down[1])))
    top = max(1.0, np.abs(np.nan_to_num(matrix)).max(initial=0))
    if matrix.size:
        image = ax.imshow(matrix, cmap="RdBu_r", norm=SymLogNorm(0.1, vmin=-top, vmax=top), aspect="auto", alpha=0.6)
        ax.figure.colorbar(image, ax=ax, label="elasticity", format="{x:g}")
    for (row, column), size in np.ndenumerate(matrix):
        said = f"{size:+.2g}" if abs(size) > 0 else cells[row, column, 1]
        ax.text(column, row, said.replace("-", "−"), ha="center", va="center", fontsize="small")
    slant: figures.Style = {"rotation": 40, "ha": "right"} if max(map(len, across[1]), default=0) > _UPRIGHT else {}
    ax.set_xticks(range(len(across[1])), map(figures.words, across[1]), **slant)
    ax.set_yticks(range(len(down[1])), map(figures.words, down[1]))
    ax.set(xlabel=across[0], ylabel=down[0])
    who = f" of {wording.outcome(result.setting, result.present)}" * bool(result.present)
    canvas.heading(figures.words(f"Elasticities at {_subject(result)}{who}"))
