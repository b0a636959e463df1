"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stoichc.errors import ComputationError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` once all is written."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".partial-{os.urandom(6).hex()}{path.suffix}")
    try:
        if target.exists() and not target.is_file():  # a pipe or a device is written to, never replaced
            yield target
            return
        yield temporary
        os.replace(temporary, target)
    except OSError as error:
        raise ComputationError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if os.path.exists(temporary):
            temporary.unlink()
