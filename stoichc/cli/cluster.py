"""The connection behind `--scheduler`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from stoichc.errors import ComputationError
from stoichc.extras import require
from stoichc.progress import stage

if TYPE_CHECKING:
    from stoichc.analysis.sweeps import Workers

_CONNECT_SECONDS, _CLOSE_SECONDS = 10, 1


@contextmanager
def executor_at(address: str | None) -> Iterator[Workers | None]:
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask", "--scheduler")
    with _dask_silenced():
        try:
            with stage("connecting"):
                client = distributed.Client(address, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise ComputationError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            yield client
        finally:
            with suppress(Exception):  # A scheduler that has gone must not hide the result, or the error.
                client.close(timeout=_CLOSE_SECONDS)


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each thing that a lost scheduler breaks. The command's own error says it once."""
    import logging

    logger = logging.getLogger("distributed.client")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before
