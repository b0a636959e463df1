"""Writes answers as data and as figures."""

import csv
import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stoichc.analysis.answer import Answer
from stoichc.atomic import replacing
from stoichc.errors import InputError, listing
from stoichc.extras import require
from stoichc.output.figures import Drawing, figure_of
from stoichc.output.files import datasets

FIGURES = (".png", ".svg", ".pdf")
_ROWS_AT_ONCE = 10_000
_NEEDS = {".parquet": "pyarrow", ".nc": "h5netcdf"}


def check_target(path: Path, formats: Sequence[str]) -> None:
    """For before the work starts, so that a slip in the path does not cost the result."""
    if path.suffix.lower() not in formats:
        raise InputError(f"cannot write {path}: its extension must be {listing(formats, 'or')}")
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only")
    if module := _NEEDS.get(path.suffix.lower()):
        require(module, "data", f"writing {path}")


def write_text(path: Path, text: str, overwrite: bool = True) -> None:
    if not overwrite and os.path.lexists(path):
        raise InputError(f"{path} exists already; choose another name, or add --force to replace it")
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def to_json(data: Mapping[str, object]) -> str:
    return json.dumps(data, allow_nan=False)


def _write_json(result: Answer, path: Path) -> None:
    path.write_text(to_json(result.to_dict()) + "\n", encoding="utf-8")


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a quote in front, and what is not a number is blank."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip()[:1] in ("=", "+", "-", "@") and len(value) > 1 else value
    return "" if value != value else value


def _write_csv(result: Answer, path: Path) -> None:
    columns = result.columns()
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_cell(column.name) for column in columns)
        for first in range(0, len(columns[0].values), _ROWS_AT_ONCE):
            parts = [column.values[first : first + _ROWS_AT_ONCE] for column in columns]
            cells = [map(_cell, part.tolist() if isinstance(part, np.ndarray) else part) for part in parts]
            writer.writerows(zip(*cells, strict=True))


_WRITERS: dict[str, Callable[[Answer, Path], None]] = {
    ".csv": _write_csv,
    ".json": _write_json,
    ".parquet": datasets.write_parquet,
    ".nc": datasets.write_netcdf,
}
DATA = tuple(_WRITERS)


def write_data(answer: Answer, path: Path, suffix: str) -> None:
    _WRITERS[suffix](answer, path)


def write_figure(draw: Drawing, path: Path | BinaryIO, suffix: str) -> None:
    figure_of(draw).savefig(path, dpi=150, format=suffix[1:])
