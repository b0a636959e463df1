"""Sets, vectors and matrices from tables: the cells that a spec names, and which of them belongs to which member."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stoichc.errors import InputError, did_you_mean, listing
from stoichc.language import syntax
from stoichc.language.diagnostics import Report
from stoichc.language.parsing.parser import parse
from stoichc.language.series import Sheet
from stoichc.language.syntax import Member
from stoichc.language.tables import (
    IN_A_SPEC,
    Row,
    Table,
    folded,
    heads,
    is_error,
    is_missing,
    is_number,
    is_summary,
    number,
    read_grid,
    read_table,
)


class Axis(NamedTuple):
    set: str
    members: Sequence[Member]


Source = tuple[str, str | None, str]


def source_of(lookup: syntax.Lookup) -> Source:
    """What tells one sheet from another: its file, its column and its options."""
    options = repr(tuple(lookup.choice)) if lookup.choice != syntax.Choice() else ""
    return lookup.file.text, lookup.column.text if lookup.column else None, options


def by_source(sheets: Sequence[Sheet]) -> dict[Source, Sheet]:
    return {(sheet.file, sheet.column, sheet.choice): sheet for sheet in sheets}


def read_sheets(text: str, file: str, folder: Path) -> tuple[Sheet, ...]:
    """Paths are taken from `folder`. A table that cannot be read gives its error, for the compiler to report."""
    lookups = syntax.records(parse(Report(text, file)).statements, syntax.Lookup)
    sheets = []
    for (name, column, options), choice in {source_of(lookup): lookup.choice for lookup in lookups}.items():
        try:
            table = _chosen(folder / name, column, choice)
            rows = [*([Row(0, table.header)] if table.header else []), *table.rows]
            cells = tuple((row.line, tuple(row.cells)) for row in rows)
            sheets.append(Sheet(name, column, table.delimiter, cells, choice=options))
        except InputError as error:
            sheets.append(Sheet(name, column, error=str(error), choice=options))
    return tuple(sheets)


def _chosen(path: Path, column: str | None, choice: syntax.Choice) -> Table:
    """A cell that has a code for no value is emptied."""
    if column is None:
        table = read_grid(path, IN_A_SPEC, choice.sheet)
    else:
        table = read_table(path, lambda cell: heads(cell, column), f"column `{column}`", IN_A_SPEC, choice.sheet, True)
        table = table.where(choice.where)
        table.column(column)

    def is_code(cell: str) -> bool:
        return cell in choice.missing or any(number(cell, mark) in choice.missing for mark in ".,")

    if choice.missing:
        table.rows = [Row(line, ["" if is_code(cell) else cell for cell in cells]) for line, cells in table.rows]
    return table


def _table(sheet: Sheet) -> Table:
    if sheet.error:
        raise InputError(sheet.error)
    rows = [Row(line, list(cells)) for line, cells in sheet.rows]
    header = [] if sheet.column is None else rows.pop(0).cells
    return Table(str(Path(sheet.file)), sheet.delimiter, header, rows)


def _member(cell: str) -> Member:
    text = " ".join(unicodedata.normalize("NFKC", cell).split())
    return int(text) if re.fullmatch(r"0|-?[1-9][0-9]{0,15}", text) else text


def members_of(sheet: Sheet) -> tuple[Member, ...]:
    """A set's. They are numbers only if all are."""
    table = _table(sheet)
    column = table.columns_of(sheet.column or "")[0]
    found: dict[Member, Row] = {}
    for row in table.rows:
        if not row.cells[column] or row.cells[column] in ("NA", "#N/A", "NaN"):
            raise table.fault(row, f"it has no name in the column `{table.header[column]}`")
        if is_error(row.cells[column]):
            raise table.fault(row, f"`{row.cells[column]}` is a spreadsheet's error, not a name")
        if row is table.rows[-1] and is_summary(row.cells[column]):
            raise table.fault(row, f"`{row.cells[column]}` looks like a summary, and would be a member; take it out")
        if (first := found.setdefault(member := _member(row.cells[column]), row)) is not row:
            raise table.fault(row, f"`{member}` is on line {first.line} too, and a set has each member once")
    return tuple(found) if all(isinstance(member, int) for member in found) else tuple(map(str, found))


def values_of(
    sheet: Sheet, axes: Sequence[Axis], keys: Sequence[str] = (), notice: Callable[[str], None] | None = None
) -> dict[tuple[Member, ...], float]:
    """By the members of each axis. `keys` are the headings of the columns that those sets were read from."""
    table = _table(sheet)
    if sheet.column is not None:
        cells = _in_column(table, table.columns_of(sheet.column)[0], axes, keys)
    elif len(axes) == 2:
        table, cells = _in_matrix(_trimmed(table), *axes)
    else:
        raise InputError(f'with no `column "..."`, {sheet.file} is read as a matrix, which takes two indices')
    values = table.numbers_at([row for row, _ in cells], [column for _, column in cells])
    if notice and table.notices:
        notice(table.notices[0])
    for place in np.flatnonzero(np.isnan(values)).tolist():
        row, column = cells[place]
        raise table.fault(row, f"it has no value in the column `{table.header[column]}`; if that is 0, write 0")
    return dict(zip(itertools.product(*(axis.members for axis in axes)), values.tolist(), strict=True))


def _matches(names: Sequence[str], axis: Axis) -> int:
    return len(set(map(folded, names)) & {folded(str(member)) for member in axis.members})


def _has_names(axis: Axis) -> bool:
    return isinstance(axis.members[0], str)


def _places(table: Table, names: Sequence[str], axis: Axis, what: str) -> list[int]:
    """Where each member stands among the names."""
    places: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        places.setdefault(str(_member(name)), []).append(place)
    wanted = list(map(str, axis.members))
    if len(alike := {folded(member): member for member in wanted}) == len(wanted):
        for name in [name for name in places if alike.get(folded(name), name) != name]:
            places.setdefault(alike[folded(name)], []).extend(places.pop(name))
    if missing := [member for member in wanted if member not in places]:
        close = did_you_mean(missing[0], places.keys() - set(wanted))
        shown = listing((f"`{member}`" for member in missing), most=4)
        raise InputError(f"{table.name} has no {what} for {shown} of the set `{axis.set}`{f'; {close}' * bool(close)}")
    for member in (member for member in wanted if len(places[member]) > 1):
        raise InputError(f"{table.name} has more than one {what} for `{member}`")
    return [places[member][0] for member in wanted]


def _in_order(table: Table, count: int, axis: Axis, what: str) -> list[int]:
    if count != len(axis.members):
        raise InputError(
            f"{table.name} has {count} {what}{'s' * (count != 1)}, but the set `{axis.set}` has {len(axis.members)} "
            "members; with no names to go by, there must be one for each"
        )
    return list(range(count))


def _key_column(table: Table, free: list[int], axis: Axis, keys: Sequence[str]) -> int | None:
    """The column that names the members. Numbers name them only under the set's own heading, or as the first column."""
    cells = {at: [row.cells[at] for row in table.rows] for at in free}
    for at in (at for heading in (*keys, axis.set) for at in table.columns_of(heading) if at in free):
        if _matches(cells[at], axis):
            return at
    if not _has_names(axis):
        first = int(table.header[0] in ("", "Unnamed: 0"))  # past R's or pandas' row names
        ids = [_member(cell) for cell in cells.get(first, ())]
        are_ids = all(isinstance(one, int) for one in ids) and len(set(ids)) == len(ids) > 1
        # Counting from 0 is pandas' way to number rows.
        counts_rows = ids == list(range(len(ids))) and axis.members[0] != 0
        return first if are_ids and not counts_rows and 2 * _matches(cells[first], axis) > len(axis.members) else None
    named = [at for at in free if _matches(cells[at], axis) or not all(map(is_number, filter(None, cells[at])))]
    whole = [at for at in named if _matches(cells[at], axis) == len(axis.members)]
    if len({tuple(map(folded, cells[at])) for at in whole}) > 1:
        both = listing(f"`{table.header[at]}`" for at in whole)
        raise InputError(f"in {table.name}, the columns {both} each name the members; head the right one `{axis.set}`")
    return max(named, key=lambda at: _matches(cells[at], axis), default=None)


def _in_column(table: Table, column: int, axes: Sequence[Axis], keys: Sequence[str]) -> list[tuple[Row, int]]:
    if len(axes) != 1:
        hint = "for a matrix, leave out `column`" if axes else "index the name by a set"
        raise InputError(f"a column of {table.name} gives a value for each member of one set; {hint}")
    key = _key_column(table, [at for at in range(len(table.header)) if at != column], axes[0], keys)
    if key is None:
        return [(table.rows[at], column) for at in _in_order(table, len(table.rows), axes[0], "row")]
    names = [row.cells[key] for row in table.rows]
    return [(table.rows[at], column) for at in _places(table, names, axes[0], "row")]


def _is_label(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell) and not cell.startswith("#")


def _edges(table: Table, down: Axis, across: Axis) -> tuple[bool, bool]:
    """Whether the first row, and the first column, hold names."""
    top, *body = (row.cells for row in table.rows)
    width = max(map(len, body), default=len(top))
    has_top = any(map(_is_label, top[1:])) or (len(top) == width == 1 and _is_label(top[0]))
    has_side = any(_is_label(cells[0]) for cells in body) or (_is_label(top[0]) and not body and not has_top)
    # Numbers can be names too: the corner is then no number, or there is none.
    has_corner = not is_number(top[0])
    if body and (len(top) == width - 1 or (has_corner and not (has_top or has_side))):
        return True, True
    is_taller, is_wider = len(body) == len(down.members), width == len(across.members) + 1
    return has_top or (has_side and is_taller and not top[0]), has_side or (has_top and (not top[0] or is_wider))


def _trimmed(table: Table) -> Table:
    """Without the titles above a matrix, and its empty columns."""
    filled = [sum(map(bool, row.cells)) for row in table.rows]
    is_title = [
        count == 1 < max(filled) - 1 and _is_label(row.cells[0]) for count, row in zip(filled, table.rows, strict=True)
    ]
    rows = table.rows[is_title.index(False) :]
    used = {at for row in rows for at, cell in enumerate(row.cells) if cell}
    return replace(table, rows=[Row(row.line, [c for at, c in enumerate(row.cells) if at in used]) for row in rows])


def _in_matrix(table: Table, down: Axis, across: Axis) -> tuple[Table, list[tuple[Row, int]]]:
    """The table with headings, for its messages, and its cells row by row."""
    has_top, has_side = _edges(table, down, across)
    body = table.rows[has_top:]
    if not body:
        raise InputError(f"{table.name} has a header but no rows")
    for row in (row for row in body if not has_top and any(map(_is_label, row.cells[1:]))):
        raise table.fault(row, "it has text where numbers belong; the names of the columns must be in the first row")
    width = max(len(row.cells) for row in table.rows)
    header = [str(at + 1) for at in range(width)]
    if has_top:
        top = table.rows[0].cells
        header = [""] * (has_side and len(top) == width - 1) + top
    for row in (row for row in body if len(row.cells) < width or len(header) < width):
        raise table.fault(row, f"it has {len(row.cells)} values, but others have {min(width, len(header))}")

    def places(names: Sequence[str] | None, count: int, axis: Axis, what: str) -> list[int]:
        if names and (_has_names(axis) or all(map(is_number, names))):
            return _places(table, names, axis, what)
        return _in_order(table, count, axis, what)

    tops, sides = header[has_side:] if has_top else None, [row.cells[0] for row in body] if has_side else None
    # A square table that is named on one edge has the same order on the other.
    if down.set == across.set and len(body) == width - has_side:
        tops, sides = tops or sides, sides or tops
    columns, rows = places(tops, width - has_side, across, "column"), places(sides, len(body), down, "row")
    cells = [(body[row], column + has_side) for row in rows for column in columns]
    return replace(table, header=header, rows=body), cells
