"""Ctrl-C ends a command even while it is in a long call to C, where Python cannot raise."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130
_SECONDS_TO_TIDY_UP = 2.0


@contextmanager
def prompt_exit() -> Iterator[None]:
    """The usual way out gets a moment first. Files are renamed into place, so none is left half written."""
    if os.name != "posix" or threading.current_thread() is not threading.main_thread():
        yield
        return
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    finished = threading.Event()

    def watch() -> None:
        with open(signals, "rb", buffering=0) as pipe:
            while numbers := pipe.read(64):
                if signal.SIGINT in numbers and not finished.wait(_SECONDS_TO_TIDY_UP):
                    os.write(2, b"\n" * os.isatty(2))
                    os._exit(INTERRUPTED)

    threading.Thread(target=watch, name="stoichc-interrupt", daemon=True).start()
    before = signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(before)
        os.close(wakeup)
