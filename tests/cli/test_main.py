"""The command as a process: pipes and Ctrl-C."""

import os
import select
import signal
import subprocess
import sys
import time

import pytest

import stoichc

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
SPIN = "param a = 1; param b = 1; state x = 1; state y = 0; d/dt x = a * y; d/dt y = -b * x"
LOOPS = {
    "simulate": "spin.simulate(until=1e9)",
    "sweep": "spin.sweep({'a': range(1, 200)}, until=1e9)",
    "equilibria": "pool.equilibria(starts=10**6)",
    "map": "pool.outcome_map({'S': range(1, 2000), 'L': range(1, 2000)})",
}


def test_a_closed_pipe_is_no_error():
    command = [sys.executable, "-m", "stoichc", "simulate", "hall2004_base", "--json", "--points", "20000"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.read(10)
    process.stdout.close()
    assert process.stderr.read() == b"" and process.wait() in (0, 1)


@pytest.mark.parametrize("loop", LOOPS)
def test_ctrl_c_ends_a_native_loop(loop):
    """Left alone, each would take minutes."""
    stoichc.loads(SPIN).sweep({"a": [1]}, until=1)
    stoichc.load("hall2004_pool").simulate()
    script = (
        "import signal, stoichc; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"spin, pool = stoichc.loads({SPIN!r}), stoichc.load('hall2004_pool')\n"
        f"print(flush=True)\nwhile True: {LOOPS[loop]}"
    )
    process = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    try:
        process.stdout.readline()
        time.sleep(0.7)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=10)[1].rstrip().endswith(b"KeyboardInterrupt")
    finally:
        process.kill()


def test_a_terminal_shows_a_silent_call_to_c_and_ctrl_c_ends_it():
    """The call stands for any loop in C that neither reports nor looks for a signal."""
    script = (
        "import hashlib, signal, stoichc.analysis.trajectories, stoichc.cli.main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "stoichc.cli.interrupt._SECONDS_TO_TIDY_UP = 0.1\n"
        "stoichc.analysis.trajectories.simulate = lambda *_: hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)\n"
        "stoichc.cli.main.main(['simulate', 'hall2004_base'])"
    )
    screen, terminal = os.openpty()
    settings = os.environ | {"STOICHC_PROGRESS": "", "TERM": "xterm", "COLUMNS": "80"}
    process = subprocess.Popen([sys.executable, "-c", script], env=settings, stdout=subprocess.PIPE, stderr=terminal)
    try:
        seen = b""
        while b"\rsimulate: integrating, 0:" not in seen:
            assert select.select([screen], [], [], 60)[0], seen
            seen += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == b"" and process.returncode == 130 and b"\n" not in seen
    finally:
        process.kill()
        os.close(screen)
        os.close(terminal)


def test_a_wrong_switch_for_progress_is_named(cli, monkeypatch):
    monkeypatch.setenv("STOICHC_PROGRESS", "quiet")
    assert cli("list") == (2, "", "error: STOICHC_PROGRESS must be `on` or `off`, not `quiet`\n")


def test_a_warm_run_loads_only_what_it_uses():
    command = [sys.executable, "-X", "importtime", "-m", "stoichc", "run", "hall2004_quota"]
    _, warm = (subprocess.run(command, capture_output=True, text=True, check=True, timeout=100) for _ in range(2))
    loaded = {line.split("|")[-1].strip() for line in warm.stderr.splitlines()}
    assert "stoichc.analysis.proof" in loaded
    assert not loaded & {"numpy.ma", "scipy", "sympy", "lark", "pint", "matplotlib", "stoichc.analysis.attractors"}
    assert not loaded & {"rich", "stoichc.progress_display", "subprocess"}
