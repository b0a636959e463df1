"""A process that does one job at a time. So a slow job cannot hold up the page, and a stale one can be ended."""

import asyncio
import contextlib
import os
import pickle
import queue
import struct
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from stoichc.errors import StoichError

_LENGTH = struct.Struct("<Q")
# A job that nobody wants any more gets this long to finish, as a new process takes about half of it to start.
_PATIENCE_SECONDS = 1.0
_BACKGROUND_NICENESS = 15

Job = Callable[[], Any]
"""It is pickled, and so is what it gives."""


class Failure(NamedTuple):
    message: str


def _framed(value: object) -> bytes:
    body = pickle.dumps(value)
    return _LENGTH.pack(len(body)) + body


class Worker:
    """Does the latest job that it was given. One `in_background` gives way to others, and first waits for a lull."""

    def __init__(self, in_background: bool, lull: float = 0.0) -> None:
        self._in_background, self._lull = in_background, lull
        self._process: asyncio.subprocess.Process | None = None
        self._next: tuple[Job, Callable[[Any], None]] | None = None
        self._is_wanted = False
        self._task: asyncio.Task[None] | None = None

    def submit(self, job: Job, deliver: Callable[[Any], None]) -> None:
        """`deliver` gets the job's result or a Failure, unless a later job displaces this one."""
        self._next, self._is_wanted = (job, deliver), False
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._work())

    def withdraw(self) -> None:
        self._next, self._is_wanted = None, False

    async def close(self) -> None:
        self.withdraw()
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        await self._end_process()

    async def _work(self) -> None:
        while waiting := self._next:
            await asyncio.sleep(self._lull)
            if self._next is None or (self._lull and self._next is not waiting):
                continue
            (job, deliver), self._next, self._is_wanted = self._next, None, True
            reply = asyncio.create_task(self._exchange(job))
            try:
                while not (await asyncio.wait([reply], timeout=_PATIENCE_SECONDS))[0] and self._is_wanted:
                    pass
                if reply.done():
                    asyncio.get_running_loop().call_soon(deliver, reply.result())
                    continue
            finally:
                reply.cancel()
                await asyncio.wait([reply])
            await self._end_process()

    async def _exchange(self, job: Job) -> object:
        try:
            self._process = process = self._process or await self._new_process()
            assert process.stdin and process.stdout
            process.stdin.write(_framed(job))
            [length] = _LENGTH.unpack(await process.stdout.readexactly(_LENGTH.size))
            return pickle.loads(await process.stdout.readexactly(length))
        except (OSError, asyncio.IncompleteReadError):
            await self._end_process()
            return Failure("the process that computes this stopped, perhaps for lack of memory")

    async def _new_process(self) -> asyncio.subprocess.Process:
        """In a session of its own, so that interrupting a notebook's cell does not end it."""
        niceness = _BACKGROUND_NICENESS * self._in_background
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", f"from {__name__} import serve_jobs; serve_jobs({niceness})"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "MPLBACKEND": "Agg"},
            start_new_session=True,
        )

    async def _end_process(self) -> None:
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate()


def _done(job: bytes) -> object:
    try:
        return pickle.loads(job)()
    except StoichError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("there is not enough memory")
    except Exception as error:  # the page must outlive a fault of ours too
        traceback.print_exc()
        return Failure(f"stoichc itself failed here, with {error!r}")


def serve_jobs(niceness: int) -> None:
    """The worker's side. It leaves when the page's process does, even in the middle of a job."""
    if hasattr(os, "nice"):
        os.nice(niceness)
    warnings.simplefilter("ignore")  # notices come with the results
    replies, jobs = open(os.dup(1), "wb"), queue.SimpleQueue[bytes]()  # noqa: SIM115
    os.dup2(2, 1)

    def listen() -> None:
        while header := sys.stdin.buffer.read(_LENGTH.size):
            jobs.put(sys.stdin.buffer.read(*_LENGTH.unpack(header)))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        replies.write(_framed(_done(jobs.get())))
        replies.flush()
