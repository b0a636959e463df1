"""The per-user cache. Its files are loaded as code, so nobody else may be able to write there."""

import atexit
import contextlib
import functools
import hashlib
import os
import re
import shutil
import stat
import tempfile
import warnings
from pathlib import Path

from stoichc.errors import StoichWarning

_DIGEST_BYTES = 32
_OURS = re.compile(r"([a-z]+-)?[0-9a-f]{32}(\.so|\.dll|\.dylib)?|partial-\w{8}|stoichc-zig")


def key(*parts: str | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()[:32]


def folder() -> Path:
    """The cache folder, or a private temporary one where that cannot be used."""
    chosen = os.environ.get("STOICHC_CACHE")
    if not chosen:
        import platformdirs

        chosen = platformdirs.user_cache_dir("stoichc", appauthor=False)
    return _usable(chosen)


@functools.cache
def _usable(wanted: str) -> Path:
    try:
        path = Path(wanted).resolve()
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        fault = _exposure(path) or ("" if os.access(path, os.W_OK) else "it is read-only")
    except OSError as error:
        fault = error.strerror or str(error)
    if not fault:
        return path
    warnings.warn(
        f"the cache {wanted} cannot be used ({fault}), so nothing is kept between runs; "
        "set STOICHC_CACHE to a folder that only you can write",
        StoichWarning,
        stacklevel=2,
    )
    temporary = tempfile.mkdtemp(prefix="stoichc-")
    owner = os.getpid()  # A forked child must not remove its parent's folder.
    atexit.register(lambda: shutil.rmtree(temporary, ignore_errors=True) if os.getpid() == owner else None)
    return Path(temporary)


def _exposure(path: Path) -> str:
    """Why another user could put files in `path`, or ""."""
    if not hasattr(os, "geteuid"):
        return ""
    for place in (path, *path.parents):
        status = place.stat()
        private_group = place != path and status.st_gid == os.getegid() == os.geteuid()
        shared = status.st_mode & (stat.S_IWOTH if private_group else stat.S_IWOTH | stat.S_IWGRP)
        sticky = place != path and status.st_mode & stat.S_ISVTX
        if status.st_uid not in (os.geteuid(), 0) or (shared and not sticky):
            return f"other users can write to {place}"
    return ""


def _entries() -> list[Path]:
    """STOICHC_CACHE may name a folder that holds other things too."""
    return [path for path in folder().iterdir() if _OURS.fullmatch(path.name)]


def size() -> int:
    """In bytes."""
    return sum(file.stat().st_size for path in _entries() for file in (path, *path.rglob("*")) if file.is_file())


def clear() -> int:
    """Gives the bytes that were freed. What is in use and locked stays."""
    before = size()
    for path in _entries():
        with contextlib.suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    return before - size()


def _seal(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def read(name: str) -> bytes | None:
    """What `write` stored under this name; None if it is missing, cut short or some other file."""
    try:
        stored = (folder() / name).read_bytes()
    except OSError:
        return None
    data = stored[:-_DIGEST_BYTES]
    return data if stored[-_DIGEST_BYTES:] == _seal(name, data) else None


def write(name: str, data: bytes) -> None:
    """Store `data` and a checksum, whole or not at all. Raises OSError."""
    handle, temporary = tempfile.mkstemp(dir=folder(), prefix="partial-")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data + _seal(name, data))
        os.replace(temporary, folder() / name)
    finally:
        Path(temporary).unlink(missing_ok=True)
