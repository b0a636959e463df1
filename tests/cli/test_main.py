"""The command as a process: pipes and Ctrl-C."""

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


def test_a_warm_run_loads_only_what_it_uses():
    command = [sys.executable, "-X", "importtime", "-m", "stoichc", "run", "hall2004_quota"]
    _, warm = (subprocess.run(command, capture_output=True, text=True, check=True, timeout=100) for _ in range(2))
    loaded = {line.split("|")[-1].strip() for line in warm.stderr.splitlines()}
    assert "stoichc.analysis.proof" in loaded
    assert not loaded & {"numpy.ma", "scipy", "sympy", "lark", "pint", "matplotlib", "stoichc.analysis.attractors"}
