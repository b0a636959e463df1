"""Cells as numbers: which mark is the decimal one, and which values look like a code for no value."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from stoichc.language.tables.cells import (
    GROUPED,
    NOT_WORKED_OUT,
    CellFault,
    compact,
    is_error,
    is_missing,
    number,
    reads_as_number,
    shapes,
)

TYPED = ""
"""The delimiter of a workbook or a frame. Its numbers were written out here, with a point."""

_CODE = re.compile(r"-?9{2,}(\.9+)?|-9(\.9+)?|-(9{3,}[0-8]|[67]999|8{3,}(\.8+)?|7{3,}(\.7+)?)|-3276[78]|32767|65535")
_FILL = 1e20


def decimal_marks(cells: Sequence[str]) -> list[str]:
    """Those of the numbers that can be read in only one way, in the order in which they come."""
    readings = ([mark for mark in ".," if number(compact(cell), mark) is not None] for cell in shapes(cells))
    return list(dict.fromkeys(marks[0] for marks in readings if len(marks) == 1))


def read_numbers(
    cells: Sequence[str], delimiter: str, elsewhere: Callable[[], list[str]]
) -> tuple[NDArray[np.float64], CellFault | None]:
    """With NaN for those that are missing, and any doubt. `elsewhere` gives the decimal marks of the whole table."""
    if not cells:
        return np.empty(0), None
    forms = shapes(cells)
    gaps, forms = set(filter(is_missing, forms)), [form for form in forms if not is_missing(form)]
    if any(form != compact(form) for form in forms):
        cells, forms = [cell if cell in gaps else compact(cell) for cell in cells], list(map(compact, forms))
    marks = decimal_marks(forms)
    either = {found[1] for form in forms if (found := GROUPED.fullmatch(form))}
    if delimiter == TYPED and "." in either:
        marks = ["."]
    doubt = None
    if either and not marks and len(marks := elsewhere()) != 1:
        marks, doubt = _usual_mark(cells, either, delimiter)
    mark = marks[0] if marks else "."
    if any(number(form, mark) is None for form in forms):
        place = next((at for at, cell in enumerate(cells) if not is_missing(cell) and number(cell, mark) is None), None)
        if place is not None:
            raise CellFault(place, "")
    text = "\n".join(["nan" if cell in gaps else cell for cell in cells])
    plain = text.replace(".", "").replace(",", ".") if mark == "," else text.replace(",", "")
    values = np.array(list(map(float, plain.split("\n"))))
    if np.isinf(values).any():
        raise CellFault(int(np.isinf(values).argmax()), "")
    return values, doubt


def _usual_mark(cells: Sequence[str], either: set[str], delimiter: str) -> tuple[list[str], CellFault | None]:
    """Where no number settles it. Semicolons go with decimal commas, and all else with points."""
    usual = "," if delimiter == ";" else "."
    mark = min(either - {usual}, default=usual)
    place = next(at for at, cell in enumerate(cells) if (found := GROUPED.fullmatch(cell)) and found[1] == mark)
    cell = cells[place]
    readings = f"`{cell}` could be {float(cell.replace(',', '.')):g} or {cell.replace(mark, '')}"
    if mark != usual:
        raise CellFault(place, f"{readings}; write it as a whole number, or with one more decimal, `{cell}0`")
    has_hundreds = any(re.fullmatch("[1-9][0-9]{2}", other) for other in cells)
    is_doubtful = has_hundreds and not any(re.fullmatch("[0-9]{4,}", other) for other in cells)
    return [usual], CellFault(place, f"{readings}, and is read as the first") if is_doubtful else None


def why_no_number(cell: str) -> str:
    """What to add to the message about such a cell."""
    if cell == NOT_WORKED_OUT:
        return ", but a formula that was never worked out; open the workbook in a spreadsheet, and save it"
    if is_error(cell):
        return ", but a spreadsheet's error; mend it there, or empty the cell"
    if re.match(r"[<>≤≥]=? ?[-.,\d]", cell):
        return "; for a value beyond a limit of detection, write the number to use"
    if reads_as_number(cell):
        return " with the decimal mark of the others"
    return ""


def likely_codes(values: NDArray[np.float64]) -> list[float]:
    """Values such as -9999 that stand far from all the others."""
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    ends = {*distinct[:3], *distinct[-3:]}
    codes = [value for value in ends if _CODE.fullmatch(f"{value:.12g}")]
    codes += [value for value in ends if abs(value) >= _FILL]
    others = [value for value in distinct if value not in codes]
    if not others:
        return sorted(code for code in codes if code <= -99 or 9999 <= code < _FILL)
    low, largest = others[0], max(-others[0], others[-1])

    def stands_apart(code: float) -> bool:
        if abs(code) >= _FILL:
            return abs(code) > 1e6 * largest
        # -9 is an ordinary frost, and 99 an ordinary percentage.
        return code < 0 <= low if -10 < code < 0 else abs(code) > 2 * largest or code < min(2 * low, 0)

    return sorted(filter(stands_apart, codes))
