"""Runs a native loop on threads, while the calling thread watches for Ctrl-C and reports progress."""

import os
import threading
from collections.abc import Callable
from typing import TypeVar

from stoichc.analysis import inputs
from stoichc.native import api

Progress = Callable[[int, int], None]
"""Called now and then with how much is done, and of how much."""

Job = TypeVar("Job", bound=api.SharedJob)

_POLL_SECONDS = 0.1


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return min(inputs.count(threads, "`threads`"), 256)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_shared(function: Callable[[Job], None], job: Job, threads: int, poll: Callable[[], None]) -> None:
    """Each thread calls `function(job)`, which takes work from `job` until none is left or it is cancelled."""
    workers = [threading.Thread(target=function, args=(job,)) for _ in range(threads)]
    job.next = 0
    try:
        for worker in workers:
            worker.start()
        for worker in workers:
            while worker.join(_POLL_SECONDS) or worker.is_alive():  # type: ignore[func-returns-value]
                poll()
    except BaseException:
        job.cancelled = 1
        # C must be out of the arrays before they are freed.
        for worker in workers:
            if worker.ident is not None:
                worker.join()
        raise
