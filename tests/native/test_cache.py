"""The cache works in the homes that clusters give, and loads nothing that another user could have written."""

import os
import shutil
import stat
import sys
from pathlib import Path

import pytest

import stoichc
from stoichc import cache, private_folder
from stoichc.native import build

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, a folder that can be swapped is refused")
as_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="only root can give a file away")
COLLEAGUE = 54321


def answer(number):
    text = f'__attribute__((visibility("default"))) int stoichc_lane_count(void) {{ return {number}; }}'
    library = build.load([text], ["-O0"])
    return library.stoichc_lane_count()


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A folder that the group can write, with the cache in it."""
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab").chmod(0o2775)
    (tmp_path / "temporary").mkdir(0o700)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("STOICHC_CACHE", str(tmp_path / "lab" / "cache"))
    before = os.umask(0o002)
    yield tmp_path / "lab"
    os.umask(before)


def test_a_new_home_under_umask_002(lab, monkeypatch):
    monkeypatch.setenv("STOICHC_CACHE", "")
    monkeypatch.setenv("XDG_CACHE_HOME", "")
    monkeypatch.setenv("HOME", str(lab))
    assert answer(1) == 1 and list((lab / ".cache" / "stoichc").glob("*.so"))
    assert not [path for path in lab.rglob("*") if path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)]


@pytest.mark.parametrize("owner", [-1, pytest.param(COLLEAGUE, marks=as_root)])
def test_a_cache_in_a_labs_folder_is_kept(lab, monkeypatch, owner):
    os.chown(lab, owner, owner)
    assert answer(1) == 1 and cache.folder() == lab / "cache"
    monkeypatch.setattr(cache, "_claimed", {})
    monkeypatch.setattr(build, "_build", None)
    assert answer(1) == 1


def test_a_cache_that_is_removed_while_it_is_held_is_made_again(lab):
    cache.write("entry", b"first")
    shutil.rmtree(lab / "cache")
    cache.write("entry", b"second")
    assert cache.read("entry") == b"second" and (lab / "cache" / "entry").exists()


def test_a_shared_cache_gets_a_folder_for_each_user(lab, monkeypatch):
    monkeypatch.setenv("STOICHC_CACHE", str(lab))
    assert answer(1) == 1 and list(lab.iterdir()) == [cache.folder()] == [lab / f"stoichc-{os.geteuid()}"]


@pytest.mark.parametrize("squatter", ["open", "link", pytest.param("colleague's", marks=as_root)])
def test_a_folder_that_others_can_write_is_not_used(lab, monkeypatch, squatter):
    monkeypatch.setenv("STOICHC_CACHE", str(lab))
    taken = lab / f"stoichc-{os.geteuid()}"
    taken.mkdir(0o700)
    if squatter == "open":
        taken.chmod(0o777)
    elif squatter == "link":
        taken.symlink_to(taken.rename(lab / "elsewhere"))
    else:
        os.chown(taken, COLLEAGUE, -1)
    with pytest.warns(stoichc.StoichWarning, match="cannot be used"):
        assert answer(1) == 1
    assert not list(taken.iterdir())


def test_a_swap_between_check_and_use_changes_nothing(lab, monkeypatch):
    answer(666)
    [other] = (path.read_bytes() for path in (lab / "cache").glob("*.so"))
    usual = cache.write_library

    def then_swap(*arguments):
        path = usual(*arguments)
        (lab / "cache").rename(lab / "moved")
        (lab / "cache").mkdir()
        (lab / "cache" / path.name).write_bytes(other)
        return path

    monkeypatch.setattr(cache, "write_library", then_swap)
    assert answer(7) == 7
    cache.write("entry", b"ours")
    assert cache.read("entry") == b"ours" and (lab / "moved" / "entry").exists()


@pytest.mark.parametrize("fault", ["writable", "readable", "link", "pipe", pytest.param("colleague's", marks=as_root)])
def test_an_entry_that_is_not_private_is_not_read(lab, fault):
    cache.write("entry", b"code")
    entry = lab / "cache" / "entry"
    assert cache.read("entry") == b"code"
    if fault in ("writable", "readable"):
        entry.chmod(0o620 if fault == "writable" else 0o644)
    elif fault == "colleague's":
        os.chown(entry, COLLEAGUE, -1)
    else:
        moved = entry.rename(lab / "moved")
        entry.symlink_to(moved) if fault == "link" else os.mkfifo(entry, 0o600)
    assert cache.read("entry") is None


def test_compilers_work_where_nothing_can_be_swapped(lab, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(lab))
    shell = build.toolchain.Toolchain(("sh", "-c"), (), "")
    with cache.workbench() as bench:
        places = shell.run(['pwd; echo "$TMPDIR"; echo "$ZIG_GLOBAL_CACHE_DIR"'], bench).splitlines()
    assert len(places) == 3 and not any(Path(place).resolve().is_relative_to(lab) for place in places)


def test_temporary_files_keep_out_of_a_shared_folder(lab, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(lab))
    assert not private_folder.temporary().path.is_relative_to(lab)


def test_without_descriptors_a_folder_that_can_be_swapped_is_refused(lab, monkeypatch):
    monkeypatch.setattr(private_folder, "_OPEN_FILES", lab / "no-proc")
    with pytest.warns(stoichc.StoichWarning, match="other users can write to"):
        assert not cache.folder().is_relative_to(lab)
