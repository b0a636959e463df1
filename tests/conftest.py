import atexit
import contextlib
import gc
import os
import shutil
import sys
import tempfile

import pytest
from hypothesis import HealthCheck, settings

# One private cache for the whole test run; the workers of pytest-xdist inherit it.
if "STOICHC_CACHE" not in os.environ:
    os.environ["STOICHC_CACHE"] = tempfile.mkdtemp(prefix="stoichc-tests-")
    atexit.register(shutil.rmtree, os.environ["STOICHC_CACHE"], ignore_errors=True)
# Every build in the tests must be free of warnings.
os.environ.setdefault("STOICHC_CFLAGS", "-Wall -Wextra -Werror")
# On a busy machine, any command could take long enough to log its progress.
os.environ["STOICHC_PROGRESS"] = "off"
os.environ["MPLBACKEND"] = "Agg"
# The workers fill the cores already, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Without bytecode, each worker and each subprocess would compile every module anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# The collector would spend a tenth of the run on walking SymPy and the other libraries, above all as they load.
gc.disable()

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Builds the C core before the workers start, or each would build its own."""
    import stoichc

    with contextlib.suppress(stoichc.StoichError):  # the tests will say what is wrong
        stoichc.loads("state x; d/dt x = 1").simulate(until=1)


def pytest_runtestloop():
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives (status, stdout, stderr)."""
    from stoichc.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as leaving:
            main([str(argument) for argument in arguments])
        return (leaving.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def without_lanes(monkeypatch):
    """The core takes a sweep's runs one at a time. That spares seconds of building, where lanes are not the subject."""
    from stoichc.native.code import Code

    monkeypatch.setattr(Code, "sweep_kernel", lambda *_, **__: None)


@pytest.fixture
def unoptimised(monkeypatch):
    """For a spec that no other test has, and whose long C is called only a few times. The core stays optimised."""
    import stoichc

    stoichc.loads("state x; d/dt x = 1").simulate(until=1)
    monkeypatch.setenv("STOICHC_CFLAGS", f"{os.environ['STOICHC_CFLAGS']} -O0")
