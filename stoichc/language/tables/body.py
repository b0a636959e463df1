"""What stands below a header: rows of units, notes at the side and at the foot, row names, and the data."""

import re
from dataclasses import replace

from stoichc.errors import InputError
from stoichc.language.tables.cells import is_error, is_missing, is_number, is_summary
from stoichc.language.tables.dates import is_date
from stoichc.language.tables.numbers import TYPED
from stoichc.language.tables.table import Row, Table

_MOST_EXTRA_ROWS = 6
# The row of widths and types in the RDB files of the US Geological Survey.
_FIELD_FORMAT = re.compile(r"\d{1,3}[sdn]")
_UNIT_WITH_A_NUMBER = re.compile(r"1 ?/ ?[^\W\d].*|(10 ?(\^|\*\*)|1e)[-+]?\d+ ?[^\d.,].*|10[⁰-⁹¹²³⁻]+.*|10+ [^\W\d].*")


def is_value(cell: str) -> bool:
    """Whether it is a number or a time, or was meant to be."""
    starts_so = re.match(r"[<>≤≥~]?=? ?[-+−]?[.,]?\d", cell) and not _UNIT_WITH_A_NUMBER.fullmatch(cell)
    return bool(starts_so) or is_date(cell) or is_error(cell)


def tidied(table: Table, quoted_names: bool, of_names: bool) -> Table:
    """With a cell for each heading in each row, and only the rows of data.

    In a table `of_names`, a row that has a name is data even if it has no number.
    """
    are_longer = quoted_names and all(len(row.cells) == len(table.header) + 1 for row in table.rows)
    if are_longer and any(row.cells[-1] for row in table.rows):  # R's write.table gives its row names no heading
        table = replace(table, header=["", *table.header])
    table = _without_units(_without_footnotes(table), of_names)
    table = _squared(table)
    if not table.rows:
        raise InputError(f"{table.name} has a header but no rows")
    if (
        not of_names
        and is_summary(name := table.rows[-1].cells[0])
        and table.texts(0).count(name) == 1 < len(table.rows)
    ):
        table.notice(f"{table.place(-1)}: `{name}` looks like a summary, but is read as the other rows are")
    if not of_names and table.header[0] in ("", "Unnamed: 0") and _are_row_names(table, quoted_names):
        rows = [Row(row.line, row.cells[1:]) for row in table.rows]
        return replace(table, header=table.header[1:], rows=rows, units=table.units[1:])
    return table


def _without_footnotes(table: Table) -> Table:
    """Lines of text at the end, such as a source. Where the first column has names, they are rows with no values."""
    rows = table.rows
    end = len(rows)
    while end and not any(rows[end - 1].cells[1:]) and not is_value(rows[end - 1].cells[0]):
        end -= 1
    if end in (0, len(rows)) or len(table.header) < 2 or any(is_missing(row.cells[0]) for row in rows[end:]):
        return table
    are_sentences = all(len(row.cells) == 1 and re.search(r"[:*]|( \S+){3}", row.cells[0]) for row in rows[end:])
    return replace(table, rows=rows[:end]) if are_sentences or is_value(rows[end - 1].cells[0]) else table


def _without_units(table: Table, of_names: bool) -> Table:
    """Files that were joined end to end have these rows, and the header, more than once."""
    extra: list[Row] = []
    for at, row in enumerate(table.rows[: min(_MOST_EXTRA_ROWS, len(table.rows) - 1)]):
        if not _is_extra(row, table.rows[at + 1 : at + 30], of_names):
            break
        extra.append(row)
    again = [table.header, *(row.cells for row in extra if not all(map(is_missing, row.cells)))]
    rows = table.rows[len(extra) :]
    if any(map(is_value, rows[0].cells if rows else ())):
        rows = [row for row in rows if row.cells not in again]
    # A Campbell logger has the units first, and then how each value was worked out.
    units = next((row.cells for row in extra if not all(map(_FIELD_FORMAT.fullmatch, row.cells))), table.units)
    return replace(table, rows=rows, units=units)


def _is_extra(row: Row, below: list[Row], of_names: bool) -> bool:
    """Whether it has words where the rows below have values, and no value itself."""
    if len(row.cells) > 1 and all(map(_FIELD_FORMAT.fullmatch, row.cells)):
        return any(cell[-1] != "d" for cell in row.cells)
    columns = [[other.cells[at] for other in below if at < len(other.cells)] for at in range(len(row.cells))]
    valued = [cell for cell, column in zip(row.cells, columns, strict=True) if any(map(is_value, column))]
    words = [cell for cell in valued if not is_missing(cell) and not is_value(cell)]
    # 1 is the unit of a pure number, where there are real units beside it.
    ones = ("1",) * (len(words) >= max(1, valued.count("1")) and row.cells[0] != "1" and not of_names)
    if any(is_value(cell) and cell not in ones for cell in row.cells):
        return False
    if ones and "1" in valued and not all(re.search("[/°%^]|^(d|days?|h|s|min|yr|UTC)$", word) for word in words[:1]):
        return False
    if of_names:
        names = [cell for cell, column in zip(row.cells, columns, strict=True) if not any(map(is_value, column))]
        return bool(valued) and (any(map(is_missing, names)) if names else bool(words))
    return bool(words) or (any(row.cells) and all(not cell.strip("-=:+ ") for cell in row.cells))


def _squared(table: Table) -> Table:
    """Drops what stands to the right of the last heading, unless the row may have slipped."""
    width = max(at for at, cell in enumerate(table.header, 1) if cell)
    long = [row for row in table.rows if len(row.cells) > width and any(row.cells[width:])]
    if long and table.delimiter != TYPED:
        fitting = [row.cells[width - 1] for row in table.rows if len(row.cells) >= width and not any(row.cells[width:])]
        kinds = {is_value(cell) for cell in fitting[:200] if not is_missing(cell)}
        for row in long:
            has_room = len(row.cells) <= len(table.header)
            is_split = table.delimiter == "," and row.cells[width].isdigit() and is_number(row.cells[width - 1])
            is_note = not is_value(row.cells[width]) and (kinds or {False}) == {is_value(row.cells[width - 1])}
            if is_split if has_room else not (is_note and fitting):
                hint = "; with decimal commas, separate the columns by semicolons" * (table.delimiter == ",")
                raise table.fault(row, f"it has {len(row.cells)} values, but the header has {width}{hint}")
    blank = [""] * width
    rows = [row if len(row.cells) == width else Row(row.line, (row.cells + blank)[:width]) for row in table.rows]
    return replace(table, header=table.header[:width], rows=[row for row in rows if any(row.cells)] if long else rows)


def _are_row_names(table: Table, quoted: bool) -> bool:
    """Or are they times, under no heading? R quotes its row names, and pandas counts from 0."""
    cells = table.texts(0)
    counted = all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells) and (
        quoted or cells == [str(int(cells[0]) + n) for n in range(len(cells))]
    )
    return (counted and (len(table.header) > 2 or quoted)) or not any(cells)
