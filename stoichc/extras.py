"""Libraries that come with an extra."""

import importlib
from typing import Any

from stoichc.errors import ComputationError


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ComputationError(
            f"{purpose} needs {module}, which the extra `{extra}` brings: "
            f'install stoichc[{extra}], as with `pip install ".[{extra}]"` in a clone'
        ) from None
