"""Which C compiler to use, and how to run it."""

import contextlib
import functools
import importlib.util
import os
import shlex
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

from stoichc import cache
from stoichc.errors import ComputationError
from stoichc.extras import how_to_install

_COMPILE_SECONDS, _POLL_SECONDS = 900, 0.1
_IS_WINDOWS = sys.platform in ("win32", "cygwin", "msys")
_UNALIGNED_MOVES = "-Wa,-muse-unaligned-vector-move"


class Toolchain(NamedTuple):
    """`identity` changes when the compiler or the processor does."""

    command: tuple[str, ...]
    flags: tuple[str, ...]
    identity: str

    def run(self, arguments: list[str], folder: Path, stop: threading.Event | None = None) -> str:
        """Gives what the compiler printed. `folder` is a `cache.workbench`. Another thread can `stop` it."""
        import subprocess

        # What a compiler keeps, for a moment or as Zig does for good, ends up in our code. It must be as private.
        zig = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(cache.compilers_own(folder)))
        compiler, deadline = f"the C compiler `{shlex.join(self.command)}`", time.monotonic() + _COMPILE_SECONDS
        try:
            process = subprocess.Popen(
                [*self.command, *arguments],
                cwd=folder,
                env=os.environ | zig | {"TMPDIR": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )
        except OSError as error:
            raise ComputationError(f"{compiler} did not run: {error}") from None
        with process:
            try:
                while True:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        printed, complaints = process.communicate(timeout=_POLL_SECONDS)
                        break
                    if time.monotonic() > deadline or (stop and stop.is_set()):
                        raise ComputationError(f"{compiler} did not finish in {_COMPILE_SECONDS} seconds")
            finally:
                process.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
                process.kill()
        if process.returncode:
            said = "\n".join((complaints + printed).decode(errors="replace").splitlines()[:12])
            raise ComputationError(
                f"{compiler} failed with status {process.returncode}; set CC to a working GCC or Clang\n{said}".rstrip()
            )
        return printed.decode(errors="replace")

    def workarounds(self, folder: Path) -> list[str]:
        """Flags that this compiler needs. It must be asked, so this is only for when something is built.

        Windows aligns the stack to 16 bytes, yet GCC stores AVX values there with moves that need 32 or 64 (its bug
        54412). The assembler of binutils 2.38 can make those moves unaligned. With an older one, AVX has to go.
        """
        if not _IS_WINDOWS:
            return []
        (folder / "probe.c").write_text("typedef int probe;\n", encoding="ascii")
        defined = self.run([*self.flags, "-dM", "-E", "probe.c"], folder).split()
        if "__clang__" in defined or "__AVX__" not in defined:
            return []
        try:
            self.run([*self.flags, _UNALIGNED_MOVES, "-c", "probe.c", "-o", "probe.o"], folder)
        except ComputationError:
            return ["-mno-avx"]
        return [_UNALIGNED_MOVES]


def find() -> Toolchain:
    return _find(*(os.environ.get(name, "") for name in ("CC", "STOICHC_CFLAGS", "PATH")))


def _words(text: str, variable: str) -> list[str]:
    try:
        return [word.strip('"') for word in shlex.split(text, posix=os.name != "nt")]
    except ValueError as error:
        raise ComputationError(f"{variable} cannot be read: {error}") from None


@functools.cache
def _find(chosen: str, extra_flags: str, path: str) -> Toolchain:
    if chosen.strip():
        command = [chosen] if shutil.which(chosen, path=path) else _words(chosen, "CC")
        program = shutil.which(command[0], path=path)
        if not program:
            raise ComputationError(f"CC is set to `{chosen}`, but there is no such C compiler")
    else:
        program = next(filter(None, (shutil.which(name, path=path) for name in ("cc", "gcc", "clang"))), None)
        command = [program or ""]
        # A Mac with no compiler still has a `cc`, which only offers to install one.
        if (not program or sys.platform != "linux") and (zig := _zig()):
            program, command = zig, [zig, "cc"]
        if not program:
            raise ComputationError(f"no C compiler was found; {how_to_install('cc')}, or set CC to GCC or Clang")
    program = os.path.abspath(program)
    status = os.stat(program)
    extra = _words(extra_flags, "STOICHC_CFLAGS")
    machine, features = _processor()
    targeted = any(flag.startswith(("-march=", "-mcpu=")) for flag in (*command[1:], *extra))
    native = ["-march=native"] if machine in ("x86_64", "amd64") and not targeted else []
    flags = ["-std=gnu11", "-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden", *native, *extra]
    if sys.platform != "win32":
        flags.append("-fPIC")
    identity = f"{program} {command[1:]} {status.st_size} {status.st_mtime_ns} {sys.platform} {machine} {features}"
    return Toolchain((program, *command[1:]), tuple(flags), identity)


def _zig() -> str | None:
    """The compiler that the `cc` extra brings."""
    package = importlib.util.find_spec("ziglang")
    return shutil.which("zig", path=os.path.dirname(package.origin)) if package and package.origin else None


def _processor() -> tuple[str, str]:
    """The architecture, and what tells this processor from others that share a home folder."""
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as file:
            lines = file.read(8192).split("\n\n")[0].splitlines()
        described = [line for line in lines if line.startswith(("model", "flags", "Features", "CPU part"))]
        return os.uname().machine, " ".join(described)
    except OSError:
        import platform

        return platform.machine().lower(), f"{platform.processor()} {platform.node()}"
