"""The installed package must carry its grammar, C sources and specs."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_wheel_built_from_the_sdist_runs_a_bundled_spec_elsewhere(tmp_path):
    def run(*arguments, folder=tmp_path):
        return subprocess.run(
            [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=True
        ).stdout

    source = shutil.copytree(ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
    run("-m", "build", "--no-isolation", "--outdir", tmp_path, folder=source)
    shutil.rmtree(source)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    assert str(tmp_path) in run("-c", "import stoichc; print(stoichc.bundled())", folder=tmp_path / "site")
    assert "G[1] and G[2] coexist" in run("-m", "stoichc", "run", "hall2004_quota", folder=tmp_path / "site")
