"""One module for each kind of result, with its `text` and, where a picture suits, its `draw`."""

import importlib
from types import ModuleType

from stoichc.analysis.answer import Result


def view_of(result: Result) -> ModuleType:
    return importlib.import_module(f"{__name__}.{result._view}")


def text(result: Result, **options: bool) -> str:
    return str(view_of(result).text(result, **options))
