"""Writes results. A file appears whole or not at all."""

import csv
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stoichc.analysis.answer import Pictured, Result
from stoichc.atomic import replacing
from stoichc.errors import InputError, listing
from stoichc.extras import require
from stoichc.output import datasets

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


def to_json(data: dict[str, Any]) -> str:
    return json.dumps(data, allow_nan=False)


def _write_json(result: Result, path: Path) -> None:
    path.write_text(to_json(result.to_dict()) + "\n", encoding="utf-8")


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a quote in front, and what is not a number is blank."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip()[:1] in ("=", "+", "-", "@") and len(value) > 1 else value
    return "" if value != value else value


def _write_csv(result: Result, path: Path) -> None:
    columns = result._columns()
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_cell(column.name) for column in columns)
        for first in range(0, len(columns[0].values), _ROWS_AT_ONCE):
            parts = [column.values[first : first + _ROWS_AT_ONCE] for column in columns]
            cells = [map(_cell, part.tolist() if isinstance(part, np.ndarray) else part) for part in parts]
            writer.writerows(zip(*cells, strict=True))


def _write_figure(result: Result, path: Path, **options: Any) -> None:
    from stoichc.output.figures import plot

    plot(result, None, interactive=False, **options).figure.savefig(path, dpi=150, format=path.suffix[1:].lower())


def _write_report(result: Any, path: Path) -> None:
    from stoichc.output.report import write_report

    write_report(result, path)


def _writers(kind: type[Result]) -> dict[str, Callable[..., None]]:
    writers: dict[str, Callable[..., None]] = {".csv": _write_csv, ".json": _write_json}
    writers |= {".parquet": datasets.write_parquet, ".nc": datasets.write_netcdf}
    if kind._view == "overview":
        writers[".html"] = _write_report
    if hasattr(kind, "to_latex"):
        writers[".tex"] = lambda result, path: path.write_text(result.to_latex() + "\n", encoding="utf-8")
        writers[".txt"] = lambda result, path: path.write_text(f"{result!r}\n", encoding="utf-8")
    if hasattr(kind, "to_dot"):
        writers[".dot"] = lambda result, path: path.write_text(result.to_dot(), encoding="utf-8")
    return writers | dict.fromkeys(FIGURES if issubclass(kind, Pictured) else (), _write_figure)


def formats(kind: type[Result]) -> list[str]:
    return list(_writers(kind))


def save(result: Result, target: str | os.PathLike[str], **figure_options: Any) -> None:
    path = Path(target)
    check_target(path, formats(type(result)))
    suffix = path.suffix.lower()
    with replacing(path) as temporary:
        _writers(type(result))[suffix](result, temporary, **(figure_options if suffix in FIGURES else {}))
