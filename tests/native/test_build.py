"""Faults around the cache and the compiler heal, or give a clear message."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import stoichc

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these faults are made with Linux's own means")
COMMAND = [sys.executable, "-m", "stoichc", "simulate", "m.stoich", "--until", "1"]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A cache of its own, which has the core already, but not m.stoich."""
    stoichc.loads("state x; d/dt x = 1").simulate()
    shutil.copytree(os.environ["STOICHC_CACHE"], tmp_path / "cache", ignore=shutil.ignore_patterns("partial-*", "*zig"))
    monkeypatch.setenv("STOICHC_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    Path("m.stoich").write_text("state x = 0; d/dt x = 4321")
    return tmp_path / "cache"


def run(*before, **changes):
    done = subprocess.run([*before, *COMMAND], env=os.environ | changes, capture_output=True, text=True, timeout=100)
    assert "Traceback" not in done.stderr and (done.returncode or "4321" in done.stdout)
    return done.returncode, " ".join(done.stderr.split())


def compiler(script):
    Path("fake-cc").write_text(f"#!/bin/sh\n{script}\n")
    Path("fake-cc").chmod(0o700)
    return str(Path("fake-cc").resolve())


def test_sixteen_processes_build_at_once(cache):
    processes = [subprocess.Popen(COMMAND, stdout=subprocess.PIPE, text=True) for _ in range(16)]
    assert all("4321" in process.communicate(timeout=200)[0] and process.returncode == 0 for process in processes)


def test_a_killed_build_leaves_nothing_in_the_way(cache):
    slow = compiler(
        f'[ -e "{cache}/../go" ] && exec cc "$@"\necho half > library.so; touch "{cache}/../begun"; sleep 60'
    )
    process = subprocess.Popen(COMMAND, env=os.environ | {"CC": slow}, start_new_session=True)
    while not Path("begun").exists() and process.poll() is None:
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    Path("go").touch()
    assert run(CC=slow) == (0, "")


@pytest.mark.parametrize("damage", ["truncated", "foreign", "index"])
def test_a_damaged_entry_is_rebuilt(cache, damage):
    before = set(cache.iterdir())
    run()
    for path in set(cache.iterdir()) - before:
        if (path.suffix == ".so") != (damage == "index"):
            other = next(library for library in before if library.suffix == ".so")
            path.write_bytes(other.read_bytes() if damage == "foreign" else path.read_bytes()[:40])
    assert run() == (0, "")


def test_a_cache_that_others_can_write_is_not_used(cache):
    cache.chmod(0o777)
    before = set(cache.iterdir())
    status, said = run()
    assert status == 0 and "other users can write" in said and set(cache.iterdir()) == before


def test_a_home_that_cannot_be_written(cache):
    status, said = run(STOICHC_CACHE="", XDG_CACHE_HOME="", HOME=str(Path("m.stoich").resolve()))
    assert status == 0 and "nothing is kept between runs" in said


def test_a_full_disk(cache):
    full = ["sh", "-c", 'trap "" XFSZ; ulimit -f 0; exec "$@"', "sh"]
    status, said = run(*full)
    assert status == 1 and "STOICHC_CACHE" in said
    assert run() == (0, "")
    Path("r.csv").write_text("kept")
    done = subprocess.run([*full, *COMMAND, "--out", "r.csv"], capture_output=True, text=True)
    assert done.returncode == 1 and "cannot write r.csv" in done.stderr and "4321" in done.stdout
    assert Path("r.csv").read_text() == "kept" and not list(Path().glob(".partial*"))


@pytest.mark.parametrize(
    ("script", "cause"),
    [("echo out of luck >&2; exit 3", "out of luck"), ("exit 0", "made no library"), ("echo x > library.so", "load")],
)
def test_a_failing_compiler(cache, script, cause):
    status, said = run(CC=compiler(script))
    assert status == 1 and cause in said
