"""The per-user cache. Its files are loaded as code, so nobody else may be able to write there."""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from stoichc import private_folder
from stoichc.notices import announce
from stoichc.private_folder import PrivateFolder

_DIGEST_BYTES = 32
_PARTIAL, _COMPILERS_OWN = "partial-", "stoichc-zig"
_OURS = re.compile(rf"([a-z]+-)?[0-9a-f]{{32}}(\.so|\.dll|\.dylib)?|{_PARTIAL}\w{{8}}|{_COMPILERS_OWN}")
# A build that has made no file for this long was killed: no compiler is given so much time.
_ABANDONED_SECONDS = 3600

_claimed: dict[str, PrivateFolder] = {}
_scratches: dict[Path, PrivateFolder] = {}


def key(*parts: str | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()[:32]


def folder() -> Path:
    """The cache's name, to show. It is not for opening files, as it may have come to mean another folder."""
    return _store().name


def _store() -> PrivateFolder:
    """The cache, or a temporary folder where that cannot be used. It is made again if it has gone."""
    wanted = os.environ.get("STOICHC_CACHE")
    if not wanted:
        import platformdirs

        wanted = platformdirs.user_cache_dir("stoichc", appauthor=False)
    if wanted not in _claimed or not _claimed[wanted].is_intact():
        try:
            _claimed[wanted] = private_folder.claim(wanted)
        except OSError as error:
            fault = f"the cache {wanted} cannot be used ({error.strerror or error}), so nothing is kept between runs"
            announce([f"{fault}; set STOICHC_CACHE to a folder that only you can write"])
            _claimed[wanted] = private_folder.temporary()
    return _claimed[wanted]


def _workshop() -> PrivateFolder:
    """Where compilers work. They open files by name, so it must be a folder that cannot be swapped."""
    store = _store()
    if not store.can_be_swapped:
        return store
    if store.name not in _scratches or not _scratches[store.name].is_intact():
        _scratches[store.name] = private_folder.scratch()
    return _scratches[store.name]


@contextlib.contextmanager
def workbench() -> Iterator[Path]:
    """An empty folder for one build, which `clear` leaves alone. Raises OSError."""
    with tempfile.TemporaryDirectory(dir=_workshop().path, prefix=_PARTIAL, ignore_cleanup_errors=True) as made:
        yield Path(made)


def compilers_own(bench: Path) -> Path:
    """Where a compiler that works at this bench may keep code of its own."""
    return bench.parent / _COMPILERS_OWN


def _entries() -> list[Path]:
    """STOICHC_CACHE may name a folder that holds other things too."""
    folders = {_store().path, _workshop().path}
    return [path for place in folders for path in place.iterdir() if _OURS.fullmatch(path.name)]


def _bytes(entry: Path) -> int:
    """Files may come and go meanwhile."""
    total = 0
    for file in [Path(place, name) for place, _, names in os.walk(entry) for name in names] or [entry]:
        with contextlib.suppress(OSError):
            total += file.lstat().st_size
    return total


def size() -> int:
    """In bytes."""
    return sum(map(_bytes, _entries()))


def _is_being_made(entry: Path) -> bool:
    try:
        return entry.name.startswith(_PARTIAL) and time.time() - entry.lstat().st_mtime < _ABANDONED_SECONDS
    except OSError:
        return False


def clear() -> int:
    """Gives the bytes that were freed. What a build in progress needs stays, as does what is in use and locked."""
    freed = 0
    for entry in _entries():
        before = _bytes(entry)
        with contextlib.suppress(OSError):
            if entry.name == _COMPILERS_OWN:
                if any(map(_is_being_made, _entries())):
                    continue
                # In one step, so that a build that starts now does not find half of it.
                entry = entry.rename(entry.with_name(f"{_PARTIAL}{os.urandom(4).hex()}"))
            elif _is_being_made(entry):
                continue
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
            freed += before
    return freed


def _seal(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def read(name: str) -> bytes | None:
    """What `write` stored under this name; None if it is missing, cut short or some other file."""
    try:
        stored = _store().read(name)
    except OSError:
        return None
    data = stored[:-_DIGEST_BYTES]
    return data if stored[-_DIGEST_BYTES:] == _seal(name, data) else None


def write(name: str, data: bytes) -> None:
    """Store `data` and a checksum, whole or not at all. Raises OSError."""
    _put(name, data + _seal(name, data), 0o600)


def _put(name: str, data: bytes, mode: int) -> None:
    place = _store().path
    handle, temporary = tempfile.mkstemp(dir=place, prefix=_PARTIAL)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
        os.chmod(temporary, mode)
        os.replace(temporary, place / name)
    finally:
        Path(temporary).unlink(missing_ok=True)


def _library_file(file: str) -> Path | None:
    """A library is named after its own bytes, so a damaged or foreign file is known by its name."""
    with contextlib.suppress(OSError):
        store = _store()
        if key(store.read(file)) == Path(file).stem:
            return store.path / file
    return None


def read_library(name: str) -> Path | None:
    """A path from which it is safe to load what `write_library` stored under this name."""
    file = read(name)
    return _library_file(file.decode()) if file else None


def write_library(name: str, content: bytes, suffix: str) -> Path:
    """Gives a path to load it from. Raises OSError."""
    file = key(content) + suffix
    if not _library_file(file):  # One that another process has loaded is best left in place.
        try:
            _put(file, content, 0o700)
        except PermissionError:  # Windows locks it, if that process has only just made it.
            if not _library_file(file):
                raise
    write(name, file.encode())
    return _store().path / file
