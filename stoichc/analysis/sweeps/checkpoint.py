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
from stoichc.errors import InputError, listing, printable
from stoichc.version import VERSION

Arrays = dict[str, NDArray[Any]]
"""A chunk's result, as an .npz file holds it."""

_FORMAT = 1
_FIRST_RELEASE = "1.0.0"  # Its chunks do not name their release.


def fingerprint(setting: Setting, *parts: ArrayLike) -> str:
    """Stands for a job: its spec, its values, and numbers or arrays that say what is to be done."""
    spec = setting.code.spec
    numbers = [setting.givens, sorted(setting.starts.items()), sorted(setting.excluded), *parts]
    pieces = [part if isinstance(part, str) else np.asarray(part, "<f8").tobytes() for part in numbers]
    pieces += [json.dumps(sheet.rows) for sheet in spec.sheets]
    pieces += [f"start {setting.start!r}"] * bool(setting.start)
    return cache.key(spec.text, json.dumps(spec.sizes), *(data for one in spec.series for data in one[1:3]), *pieces)


class Checkpoint:
    """A folder with `checkpoint.json`, which names the job, and an .npz file for each finished chunk."""

    def __init__(self, folder: str | os.PathLike[str], job: str, chunk_size: int, needs: Collection[str] = ()) -> None:
        """A stored chunk counts only if it has the arrays that the job `needs`."""
        self.folder, self.job, self._needs = Path(folder), job, needs
        self._other_releases: set[str] = set()
        manifest = self.folder / "checkpoint.json"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not manifest.exists():
                with replacing(manifest) as temporary:
                    temporary.write_text(json.dumps({"format": _FORMAT, "job": job, "chunk_size": chunk_size}))
            stored = json.loads(manifest.read_text())
            if stored["format"] > _FORMAT:
                raise ValueError(f"a later release than this one, {VERSION}, made it")
            same, self.chunk_size = stored["job"] == job, max(1, int(stored["chunk_size"]))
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
                arrays = dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None
        if not all(name in arrays for name in self._needs):
            return None
        self._other_releases |= {printable(str(arrays.pop("release", _FIRST_RELEASE)))} - {VERSION}
        return arrays

    @property
    def notices(self) -> tuple[str, ...]:
        """About the chunks that have been read."""
        if not self._other_releases:
            return ()
        return (
            f"the checkpoint {self.folder} has chunks from stoichc {listing(sorted(self._other_releases))}, and this "
            f"is {VERSION}; they are used as they are, so choose a new folder to have all from this release",
        )

    def write(self, rows: slice, arrays: Arrays) -> None:
        with replacing(self._path(rows)) as temporary, open(temporary, "wb") as file:
            np.savez(file, release=VERSION, **cast(dict[str, Any], arrays))
