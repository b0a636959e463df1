"""Faults around the cache and the compiler heal, or give a clear message.

Most of these build one line of C. It takes the same way through the cache as the core, in a hundredth of the time.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import stoichc
from stoichc import cache
from stoichc.native import build

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these faults are made with Linux's own means")
SHARED_CACHE = os.environ["STOICHC_CACHE"]


def unit(number=4321):
    return f'__attribute__((visibility("default"))) int stoichc_lane_count(void) {{ return {number}; }}'


def answer(number=4321, units=1):
    library = build.load([unit(number), *["typedef int nothing;"] * (units - 1)], ["-O0"])
    return library.stoichc_lane_count()


IN_A_PROCESS = f"from stoichc.native import build; build.load([{unit()!r}], ['-O0'])"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("STOICHC_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "cache"


@pytest.fixture
def compiler(monkeypatch, tmp_path):
    def use(script):
        (tmp_path / "fake-cc").write_text(f"#!/bin/sh\nhere='{tmp_path}'\n{script}\n")
        (tmp_path / "fake-cc").chmod(0o700)
        monkeypatch.setenv("CC", str(tmp_path / "fake-cc"))

    return use


HELD_UP = 'touch "$here/begun"; until [ -e "$here/go" ]; do sleep 0.02; done; exec cc "$@"'


def wait_until_begun(is_running):
    while not Path("begun").exists():
        assert is_running()
        time.sleep(0.02)


def test_sixteen_processes_build_at_once():
    script = (
        "import os; from stoichc.native import build\n"
        "for _ in range(4): os.fork()\n"
        f"library = build.load([{unit()!r}], ['-O0'])\n"
        "os.write(1, b'%d ' % library.stoichc_lane_count())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=200)
    assert (done.stdout, done.stderr) == ("4321 " * 16, "")


def test_a_killed_build_leaves_nothing_in_the_way_and_is_cleared_in_time(folder, compiler):
    compiler(f"echo half > library.so; {HELD_UP}")
    process = subprocess.Popen([sys.executable, "-c", IN_A_PROCESS], start_new_session=True)
    wait_until_begun(lambda: process.poll() is None)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    Path("go").touch()
    assert answer() == 4321
    [left] = folder.glob("partial-*")
    os.utime(left, (0, 0))
    assert cache.size() == cache.clear() and not list(folder.iterdir())


@pytest.mark.parametrize("units", [1, 3])
def test_ctrl_c_stops_the_compilers(folder, compiler, units):
    compiler(f'echo $$ >> "$here/compilers"; {HELD_UP}')

    def press():
        wait_until_begun(lambda: True)
        time.sleep(0.1)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Thread(target=press, daemon=True).start()
            answer(units=units)
    finally:
        signal.signal(signal.SIGINT, before)
    assert not any(Path("/proc", pid).exists() for pid in Path("compilers").read_text().split())
    assert not list(folder.glob("partial-*"))


def test_clearing_spares_a_build_in_progress(folder, compiler):
    answer(1)
    compiler(f'mkdir "$ZIG_GLOBAL_CACHE_DIR"; {HELD_UP}')
    with ThreadPoolExecutor(1) as pool:
        building = pool.submit(answer)
        try:
            wait_until_begun(lambda: not building.done())
            freed, left = cache.clear(), sorted(path.name[:8] for path in folder.iterdir())
        finally:
            Path("go").touch()
        assert freed and left == ["partial-", "stoichc-"] and building.result() == 4321
    assert cache.clear() and not list(folder.iterdir())


@pytest.mark.parametrize("step", ["read_library", "write_library"])
def test_clearing_just_before_a_library_is_loaded(monkeypatch, step):
    if step == "read_library":
        answer()
    usual, freed = getattr(cache, step), []

    def then_clear(*arguments):
        path = usual(*arguments)
        if not freed:
            freed.append(cache.clear())
        return path

    monkeypatch.setattr(cache, step, then_clear)
    assert answer() == 4321 and freed[0] > 0


def test_a_cache_that_is_removed_is_made_again(folder):
    answer(1)
    shutil.rmtree(folder)
    assert answer(2) == 2 and list(folder.glob("*.so"))


@pytest.mark.parametrize("damage", ["truncated", "foreign", "index"])
def test_a_damaged_entry_is_rebuilt(folder, damage):
    answer(1)
    [other], before = folder.glob("*.so"), set(folder.iterdir())
    answer()
    [path] = [
        path for path in set(folder.iterdir()) - before if path.match("library-*" if damage == "index" else "*.so")
    ]
    whole = path.read_bytes()
    path.write_bytes(other.read_bytes() if damage == "foreign" else whole[:40])
    assert answer() == 4321 and len(path.read_bytes()) == len(whole)


def test_a_home_that_cannot_be_written(monkeypatch):
    Path("file").touch()
    for name, value in {"STOICHC_CACHE": "", "XDG_CACHE_HOME": "", "HOME": str(Path("file").resolve())}.items():
        monkeypatch.setenv(name, value)
    with pytest.warns(stoichc.StoichWarning, match="nothing is kept between runs"):
        assert answer() == 4321


def test_a_full_disk(cli, monkeypatch):
    monkeypatch.setenv("STOICHC_CACHE", SHARED_CACHE)  # It has the core, but no cache has this spec.
    Path("m.stoich").write_text(f"state x = 0; d/dt x = 4321 + x / {time.time_ns()}")
    command = ["simulate", "m.stoich", "--until", "1"]
    full = ["sh", "-c", 'trap "" XFSZ; ulimit -f 0; exec "$@"', "sh", sys.executable, "-m", "stoichc", *command]
    done = subprocess.run(full, capture_output=True, text=True, timeout=100)
    assert done.returncode == 1 and "STOICHC_CACHE" in done.stderr and "Traceback" not in done.stderr
    assert cli(*command)[::2] == (0, "")
    Path("r.csv").write_text("kept")
    done = subprocess.run([*full, "--out", "r.csv"], capture_output=True, text=True, timeout=100)
    assert done.returncode == 1 and "cannot write r.csv" in done.stderr and "4321" in done.stdout
    assert Path("r.csv").read_text() == "kept" and not list(Path().glob(".partial*"))


@pytest.mark.parametrize("units", [1, 3])
@pytest.mark.parametrize(
    ("script", "cause"),
    [("echo out of luck >&2; exit 3", "out of luck"), ("exit 0", "made no library"), ("echo x > library.so", "load")],
)
def test_a_failing_compiler(compiler, script, cause, units):
    compiler(script)
    with pytest.raises(stoichc.ComputationError, match=cause):
        answer(units=units)
