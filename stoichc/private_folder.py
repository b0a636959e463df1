"""Folders that only this user can write, and paths to them that nobody else can lead elsewhere."""

import atexit
import contextlib
import os
import shutil
import stat
import tempfile
from pathlib import Path
from typing import NamedTuple

_HAS_OWNERS = hasattr(os, "geteuid")
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH  # an ACL that lets anyone else write shows in the group's bit
_OPEN_FILES = Path("/proc/self/fd")


class PrivateFolder(NamedTuple):
    """`name` is for people, and `path` for use.

    They differ where someone else can write to a folder above, and so could put another folder in this one's place.
    `path` then goes by way of a descriptor, which stays with the folder that was checked.
    """

    name: Path
    path: Path
    status: os.stat_result

    @property
    def can_be_swapped(self) -> bool:
        return self.path != self.name

    def is_intact(self) -> bool:
        try:
            now = self.path.stat()
        except OSError:
            return False
        removed = self.status.st_nlink and not now.st_nlink  # some network disks count no links at all
        return os.path.samestat(now, self.status) and _is_private(now) and not removed

    def read(self, name: str) -> bytes:
        """Raises OSError for a file that someone else could have written, say while the folder was open to all."""
        flags = sum(getattr(os, flag, 0) for flag in ("O_NOFOLLOW", "O_NONBLOCK"))
        with open(self.path / name, "rb", opener=lambda path, usual: os.open(path, usual | flags)) as file:
            status = os.fstat(file.fileno())
            # What was swapped in could be this user's own clone of another's files. Ours are not even readable.
            foreign = self.can_be_swapped and status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
            if foreign or not stat.S_ISREG(status.st_mode) or not _is_private(status):
                raise PermissionError(f"{self.name / name} is not private")
            return file.read()


def _is_private(status: os.stat_result) -> bool:
    return not _HAS_OWNERS or (status.st_uid == os.geteuid() and not status.st_mode & _OTHERS_WRITE)


def _first_exposed(path: Path) -> Path | None:
    """The first folder on the way down to `path` in which another user could replace what is ours."""
    for place in (*reversed(path.parents), path):
        status = place.lstat()
        shared = status.st_mode & _OTHERS_WRITE and not status.st_mode & stat.S_ISVTX
        if shared or status.st_uid not in (os.geteuid(), 0) or not stat.S_ISDIR(status.st_mode):
            return place
    return None


def _make(path: Path) -> None:
    """Unlike `mkdir(parents=True)`, this keeps the umask from opening the parents to the group."""
    if not path.is_dir():
        if path.parent != path and not path.parent.exists():
            _make(path.parent)
        path.mkdir(mode=0o700, exist_ok=True)


def _own_name() -> str:
    return f"stoichc-{os.geteuid()}"


def _hold(name: Path) -> PrivateFolder:
    _make(name)
    if not _HAS_OWNERS:
        return PrivateFolder(name, name, name.stat())
    descriptor = os.open(name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        status, exposed = os.fstat(descriptor), _first_exposed(name.parent)
        if not _is_private(status):
            raise PermissionError(f"other users can write to {name}")
        held = PrivateFolder(name, _OPEN_FILES / str(descriptor) if exposed else name, status)
        if not held.is_intact():
            raise PermissionError(f"other users can write to {exposed or name}")
        if not os.access(held.path, os.W_OK):
            raise PermissionError("it is read-only")
    except OSError:
        os.close(descriptor)
        raise
    return held  # The descriptor stays open, so that neither its number nor the folder's is given to another.


def claim(wanted: str) -> PrivateFolder:
    """That folder; or if it is shared, one of this user's own in it. Raises OSError, which says why neither will do."""
    name = Path(os.path.realpath(wanted))
    _make(name)
    return _hold(name if _is_private(name.stat()) else name / _own_name())


def _temporary_root() -> Path:
    chosen = Path(os.path.realpath(tempfile.gettempdir()))
    return Path(os.path.realpath("/tmp")) if _HAS_OWNERS and _first_exposed(chosen) else chosen


def temporary() -> PrivateFolder:
    """A new one, which is removed when this process ends."""
    name, owner = Path(tempfile.mkdtemp(prefix="stoichc-", dir=_temporary_root())), os.getpid()
    # A forked child must not remove its parent's folder.
    atexit.register(lambda: shutil.rmtree(name, ignore_errors=True) if os.getpid() == owner else None)
    return PrivateFolder(name, name, name.stat())


def scratch() -> PrivateFolder:
    """One among the temporary files, which cannot be swapped. It outlasts the process, unless its name is taken."""
    with contextlib.suppress(OSError):
        name = _temporary_root() / _own_name()
        return _hold(name)._replace(path=name)
    return temporary()
