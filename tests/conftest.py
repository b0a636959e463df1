import atexit
import os
import shutil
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

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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
