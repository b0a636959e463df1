"""A Model as plain data, for its pickle. Everything is by name, and nothing in it is a class of ours."""

from typing import NotRequired, TypedDict

import numpy as np

from stoichc.analysis.setting import Setting
from stoichc.compiler.driver import Spec
from stoichc.errors import InputError
from stoichc.language.series import Calendar, Dated, Series, Sheet
from stoichc.native.code import code_for
from stoichc.version import VERSION

# A model is written in the first format that holds it, which more releases can read.
_FORMAT = 3


class StoredModel(TypedDict):
    """`tables` has each forcing's name, times, values and notice; the arrays are little-endian doubles.

    Format 2 adds `sheets`: the file, column, delimiter and numbered rows of each table of a set or a value. Format 3
    adds the options that `choices` of them were made with, and a `start` that is not the spec's.
    `calendar` is needed only to start on another date.
    """

    format: int
    release: str
    text: str
    file: str
    sizes: dict[str, int]
    tables: list[tuple[str, bytes, bytes, str]]
    parameters: dict[str, float]
    initial: dict[str, float]
    without: list[str]
    sheets: NotRequired[list[tuple[str, str | None, str, tuple[tuple[int, tuple[str, ...]], ...]]]]
    start: NotRequired[float]
    choices: NotRequired[list[str]]
    calendar: NotRequired[tuple[str, list[tuple[str, str, bytes]], str]]


def _reordered(doubles: bytes, source: str, target: str) -> bytes:
    return np.frombuffer(doubles, source).astype(target).tobytes()


def store(setting: Setting) -> StoredModel:
    spec, names = setting.code.spec, setting.names
    stored: StoredModel = {
        "format": 3 if any(sheet.choice for sheet in spec.sheets) else 2 if spec.sheets else 1,
        "release": VERSION,
        "text": spec.text,
        "file": spec.file,
        "sizes": dict(spec.sizes),
        "tables": [
            (s.name, _reordered(s.times, "=f8", "<f8"), _reordered(s.values, "=f8", "<f8"), s.notice)
            for s in spec.series
        ],
        "parameters": {names.parameters.all[place]: float(value) for place, value in setting.overrides.items()},
        "initial": {names.states.all[place]: float(value) for place, value in setting.starts.items()},
        "without": [names.states.all[place] for place in sorted(setting.excluded)],
    }
    if setting.first_time is not None:
        stored["format"], stored["start"] = 3, setting.first_time
    if spec.sheets:
        stored["sheets"] = [(sheet.file, sheet.column, sheet.delimiter, sheet.rows) for sheet in spec.sheets]
        stored["choices"] = [sheet.choice for sheet in spec.sheets]
    if (calendar := spec.calendar) != Calendar():
        stored["calendar"] = (
            calendar.epoch,
            [(one.name, one.first, one.after) for one in calendar.dated],
            calendar.notice,
        )
    return stored


def restore(stored: StoredModel) -> Setting:
    if stored["format"] > _FORMAT:
        raise InputError(f"this model was pickled by stoichc {stored['release']}, and this is {VERSION}; upgrade it")
    series = tuple(
        Series(name, _reordered(times, "<f8", "=f8"), _reordered(values, "<f8", "=f8"), notice)
        for name, times, values, notice in stored["tables"]
    )
    sizes, sheets = tuple(sorted(stored["sizes"].items())), tuple(Sheet(*one) for one in stored.get("sheets", ()))
    if "choices" in stored:
        sheets = tuple(sheet._replace(choice=choice) for sheet, choice in zip(sheets, stored["choices"], strict=True))
    epoch, dated, notice = stored.get("calendar", ("", [], ""))
    calendar = Calendar(epoch, tuple(Dated(*one) for one in dated), notice)
    plain = Setting(code_for(Spec(stored["text"], stored["file"], sizes, series, sheets, calendar)))
    parameters, states = plain.names.parameters.index, plain.names.states.index
    return Setting(
        plain.code,
        {parameters[name]: value for name, value in stored["parameters"].items()},
        {states[name]: value for name, value in stored["initial"].items()},
        frozenset(states[name] for name in stored["without"]),
        first_time=stored.get("start"),
    )
