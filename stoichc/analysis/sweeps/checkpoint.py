"""Finished chunks kept on disk, so that a killed job resumes."""

import json
import os
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stoichc import cache
from stoichc.analysis.setting import Setting
from stoichc.atomic import replacing
from stoichc.errors import InputError

Arrays = dict[str, NDArray[Any]]
"""A chunk's result, as an .npz file holds it."""

_FORMAT = 1


def fingerprint(setting: Setting, *parts: ArrayLike) -> str:
    """Stands for a job: its spec, its values, and numbers or arrays that say what is to be done."""
    spec = setting.code.spec
    numbers = [setting.givens, sorted(setting.starts.items()), sorted(setting.excluded), *parts]
    pieces = [part if isinstance(part, str) else np.asarray(part, "<f8").tobytes() for part in numbers]
    return cache.key(spec.text, json.dumps(spec.sizes), *(data for one in spec.series for data in one[1:3]), *pieces)


class Checkpoint:
    """A folder with `checkpoint.json`, which names the job, and an .npz file for each finished chunk."""

    def __init__(self, folder: str | os.PathLike[str], job: str, chunk_size: int, needs: Collection[str] = ()) -> None:
        """A stored chunk counts only if it has the arrays that the job `needs`."""
        self.folder, self.job, self._needs = Path(folder), job, needs
        manifest = self.folder / "checkpoint.json"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not manifest.exists():
                with replacing(manifest) as temporary:
                    temporary.write_text(json.dumps({"format": _FORMAT, "job": job, "chunk_size": chunk_size}))
            stored = json.loads(manifest.read_text())
            same, self.chunk_size = (
                (stored["format"], stored["job"]) == (_FORMAT, job),
                max(1, int(stored["chunk_size"])),
            )
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{folder} cannot be used as a checkpoint: {getattr(error, 'strerror', error)}") from None
        if not same:
            raise InputError(f"{folder} is the checkpoint of another model, grid or setting; choose another folder")

    def _path(self, rows: slice) -> Path:
        return self.folder / f"{self.job[:12]}-{rows.start}-{rows.stop}.npz"

    def read(self, rows: slice) -> Arrays | None:
        """None if the chunk is missing or damaged."""
        try:
            with open(self._path(rows), "rb") as file, np.load(file) as stored:
                return dict(stored) if all(name in stored for name in self._needs) else None
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def write(self, rows: slice, arrays: Arrays) -> None:
        with replacing(self._path(rows)) as temporary, open(temporary, "wb") as file:
            np.savez(file, **cast(dict[str, Any], arrays))
