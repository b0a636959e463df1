"""Runs a native loop on threads, while the calling thread watches for Ctrl-C and reports progress."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from stoichc.analysis import inputs
from stoichc.native import api

Job = TypeVar("Job", bound=api.SharedJob)

_POLL_SECONDS = 0.1


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return min(inputs.count(threads, "`threads`"), 256)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_shared(function: Callable[[Job], None], job: Job, threads: int, poll: Callable[[], None]) -> None:
    """Each thread calls `function(job)`, which takes work from `job` until none is left or it is cancelled."""
    # Thread.join will not do: once Ctrl-C has broken into it, it takes a running thread for finished.
    changed, begun, ended, closed = threading.Condition(), 0, 0, False

    def work() -> None:
        nonlocal begun, ended
        with changed:
            if closed:
                return
            begun += 1
        try:
            function(job)
        finally:
            with changed:
                ended += 1
                changed.notify()

    job.next = 0
    try:
        for _ in range(threads):
            threading.Thread(target=work).start()
        while True:
            with changed:
                if changed.wait_for(lambda: ended == threads, _POLL_SECONDS):
                    return
            poll()
    except BaseException:
        job.cancelled = 1
        # C must be out of the arrays before they are freed, however often Ctrl-C is pressed.
        while not closed or ended < begun:
            with suppress(KeyboardInterrupt), changed:
                closed = True
                changed.wait_for(lambda: ended == begun)
        raise
