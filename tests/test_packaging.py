"""The wheel must carry all the code, grammar, C sources and specs; the sdist, all that its README and tests need."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = [".ci", "benchmarks", "csrc", "docs", "editors", "examples", "grammar", "specs", "stoichc", "tests"]


def python(*arguments, folder):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=True).stdout


def files(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path.as_posix() for path in found if not any(part.startswith((".", "__pycache__")) for part in path.parts)}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A folder with `sdist/`, and `site/`, which holds the wheel that was built from it."""
    folder = tmp_path_factory.mktemp("built")
    source = shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
    shutil.copytree(ROOT / ".ci", source / ".ci")
    python("-m", "build", "--no-isolation", "--outdir", folder, folder=source)
    shutil.rmtree(source)
    shutil.unpack_archive(next(folder.glob("*.whl")), folder / "site", "zip")
    python("-m", "tarfile", "--extract", next(folder.glob("*.tar.gz")), "unpacked", folder=folder)
    next((folder / "unpacked").iterdir()).rename(folder / "sdist")
    return folder


def test_a_wheel_built_from_the_sdist_runs_a_bundled_spec_elsewhere(built):
    assert str(built) in python("-c", "import stoichc; print(stoichc.bundled())", folder=built / "site")
    assert "G[1] and G[2] coexist" in python("-m", "stoichc", "run", "hall2004_quota", folder=built / "site")


def test_the_wheel_holds_the_whole_package_and_no_more(built):
    beside = {f"{name}/{file}" for name in ("csrc", "grammar", "specs") for file in files(ROOT / name)}
    wanted = {file for file in files(ROOT / "stoichc") | beside if not file.endswith(".md")}
    assert files(built / "site" / "stoichc") == wanted
    assert [path.name for path in (built / "site").iterdir() if path.suffix != ".dist-info"] == ["stoichc"]


@pytest.mark.parametrize("name", FOLDERS)
def test_the_sdist_holds_each_folder_whole(built, name):
    assert files(built / "sdist" / name) == files(ROOT / name)


def test_the_links_in_the_sdist_lead_somewhere(built):
    for page in [built / "sdist" / "README.md", *(built / "sdist" / "docs").rglob("*.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
