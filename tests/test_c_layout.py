"""Includes and calls in csrc/ run one way, between folders and between files."""

import graphlib
import re
from pathlib import Path, PurePosixPath

CSRC = Path(__file__).parents[1] / "csrc"
# A folder may use only those before it.
FOLDERS = "api . runtime linear model methods integrate sweeps lanes orbits derivatives fitting".split()
FOLDERS += "roots branches cycles proof maps".split()

SOURCES = {file.relative_to(CSRC).as_posix(): file.read_text(encoding="utf-8") for file in CSRC.rglob("*.[ch]")}
CODE = {name: re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL) for name, text in SOURCES.items()}
INCLUDES = {name: set(re.findall(r'^#include "(.+)"', code, re.MULTILINE)) for name, code in CODE.items()}
# The unit that defines each function which other units can call.
DEFINED_IN = {
    function: name
    for name, code in CODE.items()
    for function in re.findall(r"^(?!static|INLINE|OUT_OF_LINE)\w[\w *]*?(\w+)\([^;{]*\)\n\{", code, re.MULTILINE)
}


def uses(name):
    """The files that this one includes or calls into. api/ declares every entry point, and calls none."""
    called = set() if name.startswith("api/") else set(re.findall(r"(\w+)\(", CODE[name]))
    return INCLUDES[name] | {DEFINED_IN[function] for function in called & DEFINED_IN.keys()}


def folder(name):
    return str(PurePosixPath(name).parent)


def test_includes_name_headers_from_the_root():
    headers = {name for name in SOURCES if name.endswith(".h")}
    assert set().union(*INCLUDES.values()) <= headers


def test_includes_form_no_circle():
    graphlib.TopologicalSorter(INCLUDES).prepare()


def test_calls_between_units_form_no_circle():
    assert "integrate/state.c" in uses("integrate/events.c")
    modules = {}
    for name in SOURCES:  # x.c and x.h are one module
        modules.setdefault(name[:-2], set()).update({used[:-2] for used in uses(name)} - {name[:-2]})
    graphlib.TopologicalSorter(modules).prepare()


def test_folders_depend_one_way():
    assert {folder(name) for name in SOURCES} == set(FOLDERS)
    upwards = [
        (name, used)
        for name in SOURCES
        for used in uses(name)
        if FOLDERS.index(folder(used)) > FOLDERS.index(folder(name))
    ]
    assert not upwards


def test_the_top_level_holds_only_the_api_and_the_types_of_number():
    headers = {"api.h", "common.h", "intrinsics.h", "scalar.h", "simd.h", "vector.h", "width.h"}
    assert {name for name in SOURCES if folder(name) == "."} == headers


def test_lines_fit_in_120_columns():
    assert not [(name, line) for name, text in SOURCES.items() for line in text.splitlines() if len(line) > 120]
