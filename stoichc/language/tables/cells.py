"""What one cell holds: a name, a number, a spreadsheet's error or nothing."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = {"", "na", "nan", "n/a", "#n/a", "#nv", "#n/d", "<na>", "nat", "null", "none", *"-−–—.?", "--"}
NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
# Its one mark could be a decimal mark, or stand between thousands.
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
# Excel's in any of its languages, LibreOffice's, and a cell that was too narrow when it was saved.
ERROR = re.compile(r"#[¡¿]?[^\Wa-z][^\sa-z,;|\"]{1,14}[!?]|#GETTING_DATA|Err:\d{3}|#{3,}")
NOT_WORKED_OUT = "#FORMULA!"

_BRACKETED = re.compile(r"(.*?\S)(?: ?\((.*)\)| \[([^\]]*)\]|\[([^\]]*[/°%^][^\]]*)\])")
_ZEROS = str.maketrans("23456789", "11111111")


class CellFault(Exception):
    """About the cell at `place` in a list, whose file and line only the caller knows."""

    def __init__(self, place: int, message: str) -> None:
        self.place, self.message = place, message


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or NUMBER.fullmatch(compact(cell)))


def is_plain_number(text: str) -> bool:
    """Whether an option's text stands for a number. `1` is to match 1.0, but `007` is a name."""
    return bool(re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[-+]?\d+)?", text))


def is_error(cell: str) -> bool:
    return bool(ERROR.fullmatch(cell))


def is_summary(cell: str) -> bool:
    return folded(cell).rstrip(":") in ("total", "sum", "mean", "average")


def folded(name: str) -> str:
    """What is left of a name when its case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def name_and_unit(heading: str) -> tuple[str, str]:
    """Of `temp (°C)`, `temp [°C]`, or a HOBO logger's `Temp, °C (LGR S/N: 1)`. In `G[1]` there is no unit."""
    name, unit = heading, ""
    if found := _BRACKETED.fullmatch(heading):
        name, unit = found[1], found[2] or found[3] or found[4] or ""
    if ", " in name and "[" not in name:
        name, _, unit = name.partition(", ")
    return name, unit.strip()


def compact(cell: str) -> str:
    """Without spaces or apostrophes between thousands, and with a plain minus."""
    return re.sub(r"(?<=\d)(?:[^\S\n]|['’])(?=\d{3}\b)", "", cell.replace("−", "-"))


def number(cell: str, mark: str) -> float | None:
    """With `mark` as the decimal mark; None if it is then no number."""
    if not NUMBER.fullmatch(cell):
        return None
    group = "." if mark == "," else ","
    if group in cell and not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?", cell):
        return None
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(cell.replace(group, "").replace(mark, "."))):
            return value
    return None


def reads_as_number(cell: str) -> bool:
    """With one decimal mark or the other."""
    return any(number(compact(cell), mark) is not None for mark in ".,")


def shapes(cells: Iterable[str]) -> list[str]:
    """The distinct cells once every digit but 0 is 1. A long column has few, and they tell its form."""
    return list(dict.fromkeys("\n".join(cells).translate(_ZEROS).split("\n")))
