"""Results as terminal text, files and figures."""

import importlib
from typing import Any

_PRESENTERS = {
    "text": ("views", "text"),
    "plot": ("figures", "plot"),
    "save": ("files", "save"),
    "dot": ("views.assembly", "dot"),
    "model": ("views.model", "text"),
    "equations": ("equations", "show"),
    "latex": ("views.formulas", "document"),
    "model html": ("pages", "model_in_notebook"),
    "html": ("pages", "result_in_notebook"),
    "pandas": ("datasets", "to_pandas"),
    "xarray": ("datasets", "to_xarray"),
}


def present(form: str, *arguments: Any, **options: Any) -> Any:
    """The one way into this package for results. Nothing is imported until it is needed."""
    module, function = _PRESENTERS[form]
    return getattr(importlib.import_module(f"stoichc.output.{module}"), function)(*arguments, **options)
