"""Libraries that come with an extra."""

import importlib
from types import ModuleType

from stoichc.errors import ComputationError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ComputationError(f"{purpose} needs {module}; {how_to_install(extra)}") from None


def how_to_install(extra: str) -> str:
    return f'install the extra stoichc[{extra}], as with `pip install ".[{extra}]"` in a clone'
