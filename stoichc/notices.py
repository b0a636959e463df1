"""Notices reach a Python user as warnings."""

import sys
import warnings
from collections.abc import Iterable

from stoichc import progress, resources
from stoichc.errors import StoichWarning


def announce(notices: Iterable[str]) -> None:
    """Warns, pointing at the user's own call."""
    for notice in notices:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_code.co_filename.startswith(str(resources.PACKAGE)):
            level, frame = level + 1, frame.f_back
        with progress.paused():
            warnings.warn(notice, StoichWarning, stacklevel=level)
