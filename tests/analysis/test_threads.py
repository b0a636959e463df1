import signal
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from stoichc.analysis.threads import run_shared


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_waits_until_the_threads_have_left_the_arrays(presses):
    left = []

    def work(job):
        for _ in range(presses):
            time.sleep(0.03)  # so that it most likely lands while the caller waits
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while not job.cancelled:
                time.sleep(0.001)
        time.sleep(0.05)
        left.append(True)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_shared(work, SimpleNamespace(cancelled=0), 1, lambda: None)
    finally:
        signal.signal(signal.SIGINT, before)
    assert left
